//! Reads the rows of an insert that took several statements, as if it had taken one.
//!
//! An aggregate, an order or a limit applies to all of the rows. In that case each statement
//! returns its rows whole, and one more statement receives them all and does the read.

use postern_model::catalog::{Catalog, Collection, Type};
use postern_query::{Object, Write};

use super::WritePlanner;
use crate::plan::recorder::SealedRequest;
use crate::plan::{
    Alias, Cond, Error, Format, FromClause, FromItem, Plan, Request, Select, Shape, Slot,
    Statement, Term, Trailer, array_literal,
};

const ROW: &str = "row";

impl WritePlanner<'_> {
    pub(super) fn defers_reading(self) -> Result<bool, Error> {
        let is_table = self.write.style.is_table();
        let Some(read) = self.write.returning.as_ref().filter(|_| self.is_split && is_table) else {
            return Ok(false);
        };
        let (rows, ..) = self.read(&mut self.planner(), FromItem::Written, read)?;
        Ok(!read.order.is_empty() || rows.merges_or_cuts_rows())
    }
}

/// Every written row, under no rule.
pub(super) fn whole_rows() -> (Select, Shape, Trailer) {
    let written = FromClause::one(FromItem::Written, Alias::TARGET, Cond::TRUE);
    let rows = Select::new(Term::Record(vec![Term::RowText(Alias::TARGET)]), written);
    let slot = Slot { key: ROW.to_owned(), format: Format::Plain, optional: false };
    (rows, Shape(vec![slot]), Trailer::None)
}

/// Plans what `write` returns, from the `rows` that its steps gave.
pub fn read_written(
    catalog: &Catalog,
    request: &Request,
    collection: &Collection,
    write: &Write,
    rows: &[Object],
) -> Result<Plan, Error> {
    let request = SealedRequest::new(request);
    let write_planner = WritePlanner { catalog, request, collection, write, is_split: true };
    let read = write.returning.as_ref().ok_or_else(|| Error::invalid("nothing is to be read"))?;
    let texts = array_literal(rows.iter().map(|row| row.get(ROW)?.as_str()));
    let source = FromItem::Rows(collection.table.clone(), Term::bind(texts, Type::TEXT.array()));
    let mut planner = write_planner.planner();
    let (rows, shape, trailer) = write_planner.read(&mut planner, source, read)?;
    Ok(planner.finish(Statement { rows: Some(rows), ..Statement::default() }, shape, trailer))
}
