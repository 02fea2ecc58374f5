//! Values of a body that only PostgreSQL can read: those of a domain with a parser, and dates in
//! unusual spellings.
//!
//! A statement of its own converts them before the write is planned. So rules judge the value that
//! is stored, and no second spelling of it can slip past them.

use jiff::Timestamp;
use postern_model::catalog::{Catalog, Collection, Column, TableName, Type};
use postern_query::{Row, Style};
use serde_json::Value as Json;

use crate::plan::planner::Planner;
use crate::plan::recorder::SealedRequest;
use crate::plan::value::{Datum, array_literal, has_other_spellings};
use crate::plan::{
    Builtin, Cond, Error, Format, FromClause, FromItem, Plan, Request, Select, Shape, Slot,
    Statement, Term, Trailer,
};

/// The text that [`convert_inputs`] needs, if only PostgreSQL can read the row's value for `column`.
/// `has_time_zone` says that the session's time zone is not UTC.
pub fn unconverted_input(column: &Column, row: &Row, has_time_zone: bool) -> Option<String> {
    let value = || row.values.get(column.name.as_str()).filter(|it| !it.is_null());
    if parser(column).is_some() {
        return value().map(Json::to_string);
    }
    let ty = Some(&column.ty).filter(|ty| has_other_spellings(ty))?;
    let value = Datum::from(value()?);
    // Any time will do, since the result is not used.
    match value.accept(ty, || Timestamp::UNIX_EPOCH) {
        Some(_) if has_time_zone => value.local_time(ty),
        Some(_) => None,
        None => value.other_spelling(ty),
    }
}

/// Plans one object, which holds for each of the columns a list of the values of its texts.
pub fn convert_inputs(
    catalog: &Catalog,
    request: &Request,
    collection: &Collection,
    inputs: &[(&Column, Vec<String>)],
) -> Result<Plan, Error> {
    let mut planner =
        Planner::new(catalog, SealedRequest::new(request), Style::Postgrest, collection);
    let (mut lists, mut slots) = (Vec::new(), Vec::new());
    for (column, texts) in inputs {
        let alias = planner.alias()?;
        let mut value = Term::Item(alias);
        if let Some(parser) = parser(column) {
            planner.calls_into(&collection.table.schema);
            value = value.cast(Type::JSON).passed_to(parser);
        }
        let json = Builtin::ToJson.of([value.cast(column.ty.clone())]).cast(Type::TEXT);
        let texts = Term::bind(array_literal(texts.iter().map(Some)), Type::TEXT.array());
        let items = FromClause::one(FromItem::Items(texts), alias, Cond::TRUE);
        lists.push(Term::Many(Select::new(json, items).into()));
        let (key, format) = (column.name.as_str().to_owned(), Format::List(Format::Json.into()));
        slots.push(Slot { key, format, optional: false });
    }
    let nothing = FromClause { joins: Vec::new(), filter: Cond::TRUE, lock: None };
    let rows = Some(Select::new(Term::Record(lists), nothing));
    Ok(planner.finish(Statement { rows, ..Statement::default() }, Shape(slots), Trailer::None))
}

fn parser(column: &Column) -> Option<&TableName> {
    column.ty.representation()?.from_json.as_ref()
}
