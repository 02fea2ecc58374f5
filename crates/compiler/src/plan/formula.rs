//! Plans a field's `setOnCreate` or `setOnUpdate`.

use postern_model::catalog::{Catalog, Collection, Type};
use postern_model::definition::{Field, FieldKind, SetOn};
use postern_query::{Object, Root, Style};
use serde_json::Value as Json;

use super::language::{ExprPlanner, OneValue, Trust};
use super::planner::Planner;
use super::recorder::SealedRequest;
use super::row_ref::RowRef;
use super::value::Datum;
use super::{
    Builtin, Caller, Cond, Error, Format, FromClause, Plan, Privilege, Request, Select, Shape,
    Slot, Statement, Term, Trailer,
};

#[derive(Debug)]
pub enum FormulaPlan {
    /// The request alone decides the value. It is `null` if the request has none.
    Known(Json),
    /// The value is the only one in the only record that this plan reads.
    Lookup(Plan),
}

/// Plans the formula that sets `field` in a write whose `@request.body` is `body`.
pub fn formula(
    catalog: &Catalog,
    request: &Request,
    collection: &Collection,
    (field, when): (&Field, SetOn),
    body: Option<&Object>,
) -> Result<FormulaPlan, Error> {
    let formula = field.autofill.formula(when);
    let Some(operand) = formula.operand() else { return Ok(FormulaPlan::Known(Json::Null)) };
    let operand = operand.map_err(Clone::clone)?;
    let paths = operand.paths();
    if let Some(path) = paths.iter().find(|path| path.root == Root::Row) {
        let name = path.span.text(formula.source()).trim();
        let message =
            format!("the record cannot be read here: use @request.body.{name}, or quotes");
        return Err(Error::invalid(message));
    }
    let mut planner = Planner::new(catalog, SealedRequest::new(request), Style::Table, collection);
    let is_own_id = paths.iter().any(|it| it.root == Root::Auth && it.names().eq(["id"]));
    if is_own_id && !may_point_at(field, planner.caller()) {
        return Ok(FormulaPlan::Known(Json::Null));
    }
    let value = ExprPlanner::new(&mut planner, RowRef::target(collection), Trust::Rule)
        .with_body(body)
        .one_value(operand)
        .map_err(|error| error.locate(formula.source()))?;
    Ok(match value {
        OneValue::Known(Datum::Part(_, time)) if matches!(field.kind, FieldKind::Date(_)) => {
            FormulaPlan::Known(Datum::Time(time).json())
        }
        OneValue::Known(datum) => FormulaPlan::Known(datum.json()),
        OneValue::Stored(term) => FormulaPlan::Lookup(lookup(planner, term)),
    })
}

/// Resolves a formula that is about to be saved, as each kind of caller would have it planned.
pub fn check_formula(
    catalog: &Catalog,
    collection: &Collection,
    of: (&Field, SetOn),
) -> Result<(), Error> {
    let accounts = catalog.user_collections().map(|accounts| Some(accounts.id.clone()));
    accounts.chain([None]).try_for_each(|accounts| {
        let caller = Caller { collection: accounts, ..Caller::of(Privilege::User) };
        formula(catalog, &Request::new(caller), collection, of, None).map(drop)
    })
}

/// Whether the caller's id may name a record in `field`. The id of an account of another collection
/// could equal that of someone else, and a superuser's names no one.
fn may_point_at(field: &Field, caller: &Caller) -> bool {
    field.relation().is_none_or(|relation| match &caller.collection {
        Some(own) => own.as_str() == relation.collection_id,
        None => !caller.is_superuser(),
    })
}

fn lookup(planner: Planner<'_>, term: Term) -> Plan {
    let record = Term::Record(vec![Builtin::ToJson.of([term]).cast(Type::TEXT)]);
    let from = FromClause { joins: Vec::new(), filter: Cond::TRUE, lock: None };
    let statement = Statement { rows: Some(Select::new(record, from)), ..Statement::default() };
    let slot = Slot { key: "value".to_owned(), format: Format::Json, optional: false };
    planner.finish(statement, Shape(vec![slot]), Trailer::None)
}
