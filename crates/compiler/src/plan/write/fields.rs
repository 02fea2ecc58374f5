//! The write rules of single fields.

use postern_model::catalog::Rule;
use postern_query::Row;

use crate::plan::planner::Planner;
use crate::plan::row_ref::RowRef;
use crate::plan::{AssertFailure, Cond, Error};

impl<'a> Planner<'a> {
    /// Asserts that the caller may write each field that they sent; the failure names the field. A
    /// row that does not pass `allowed` is refused by the collection's rule instead, so that it
    /// reveals nothing about the field rules.
    pub(in crate::plan) fn may_send(
        &mut self,
        row_ref: RowRef<'a>,
        row: &'a Row,
        allowed: &Cond,
    ) -> Result<Cond, Error> {
        if self.has_passed_write_rules() {
            return Ok(Cond::TRUE);
        }
        let mut assertions = Vec::new();
        for column in row_ref.collection.columns.iter().filter(|it| it.rules.write != Rule::Public)
        {
            let name = column.name.as_str();
            let field = row_ref.collection.definition().and_then(|it| it.field(name));
            if field.is_some_and(|field| field.autofill.has_formula()) {
                // The value is the server's, and not the caller's.
                continue;
            }
            if row.body().contains_key(name) || row.defaults.iter().any(|it| it == name) {
                let passes =
                    self.field_rule(row_ref, column, &column.rules.write, Some(row.body()))?;
                let may_send = Cond::any([allowed.clone().failing(), passes]);
                assertions.push(may_send.asserted(|| AssertFailure::Field(name.to_owned())));
            }
        }
        Ok(Cond::all(assertions))
    }
}
