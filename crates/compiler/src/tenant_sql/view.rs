//! The query of a view collection, and the fields that it gives.

use std::borrow::Borrow;
use std::collections::BTreeSet;
use std::sync::Arc;

use postern_model::catalog::ManagedSchema;
use postern_model::definition::{Definition, Field, system};
use sqlparser::ast::{SetExpr, Statement};

use super::fragment::Fragment;
use super::scope::{Column, Space, Translator, named};
use super::value::Type;
use super::{Error, field, parse, select};

const MAX_NAME_BYTES: usize = 63;

/// The fields, as `collection.field`, that a column is computed from and that not everyone may see.
pub type Withheld = BTreeSet<Arc<str>>;

#[derive(Debug)]
pub struct View {
    /// A `SELECT` with a column for each field, in the type that a table would give it.
    pub sql: String,
    /// As in PocketBase, a field is hidden only if it selects a hidden field unchanged.
    pub fields: Vec<Field>,
    /// The restricted fields behind each of `fields`, in the same order.
    pub withheld: Vec<Withheld>,
    /// Whether one more column, `_seq`, keeps the order that the query gives its rows.
    pub ordered: bool,
}

impl View {
    /// Each field, with the restricted fields that it is computed from.
    pub fn columns(&self) -> impl Iterator<Item = (&Field, &Withheld)> {
        self.fields.iter().zip(&self.withheld)
    }
}

/// Translates a view's `query`, which may read `collections`, all of them in `schema`.
///
/// In a pooled schema the query is run once for each space, whose id is the view's first column.
pub fn view(
    query: &str,
    schema: &ManagedSchema,
    collections: &[impl Borrow<Definition>],
) -> Result<View, Error> {
    let Statement::Query(query) = parse::statement(query, "SELECT")? else {
        return Err(Error::WrongStatement("SELECT"));
    };
    let collections: Vec<&Definition> = collections.iter().map(Borrow::borrow).collect();
    let mut translator = Translator::new(Some(Space { schema, collections: &collections }));
    let rows = translator.query(&query)?;
    if has_wildcard(&query.body) {
        return Err(Error::Shape("a view must name each of its columns: * is for subqueries"));
    }
    let (from, columns) = translator.derive(&rows);

    let mut fields = Vec::<Field>::new();
    let mut list = Vec::new();
    for (position, Column { name, value }) in columns.iter().enumerate() {
        let name = if name.eq_ignore_ascii_case(system::ID) { system::ID } else { name };
        if !is_field_name(name) {
            return Err(Error::Unnamed(position + 1));
        }
        if fields.iter().any(|field| field.name.eq_ignore_ascii_case(name)) {
            return Err(Error::Duplicate(name.to_owned()));
        }
        let (field, sql) = field::output(name, value)?;
        list.push(Fragment::fill("$1 AS $2", &[&sql, &Fragment::name(name)]));
        fields.push(field);
    }
    if !fields.iter().any(|field| field.name == system::ID) {
        return Err(Error::Shape(
            "a view needs a column named id, such as (ROW_NUMBER() OVER ()) AS id",
        ));
    }
    // Numbering keeps filters from reaching the tables' indexes, so it is done only where the order
    // of the ids would be wrong: after `ORDER BY`, and for numbers, which as text put 10 before 2.
    let has_numbered_ids =
        named(&columns, system::ID).is_some_and(|id| id.value.ty == Type::Integer);
    let ordered = query.order_by.is_some() || has_numbered_ids;
    list.extend(ordered.then(|| Fragment::name(system::SEQ).within("@row_number() OVER () AS $1")));
    let mut sql = Fragment::fill("SELECT $1 FROM $2", &[&Fragment::join(list, ", "), &from]);
    if schema.is_pooled() {
        let template =
            "SELECT space.id AS $1, own.* FROM postern.spaces AS space, LATERAL ($2) AS own";
        sql = Fragment::fill(template, &[&Fragment::name(system::SPACE), &sql]);
    }
    let sql = sql.finish()?;
    let withheld = columns.iter().map(|column| column.value.sql.withheld().clone()).collect();
    Ok(View { sql, fields, withheld, ordered })
}

/// With `*`, a field added to a collection would appear in the view unasked.
fn has_wildcard(body: &SetExpr) -> bool {
    match body {
        SetExpr::Select(list) => {
            list.projection.iter().any(|item| select::item_expr(item).is_none())
        }
        SetExpr::Query(query) => has_wildcard(&query.body),
        SetExpr::SetOperation { left, .. } => has_wildcard(left),
        _ => false,
    }
}

fn is_field_name(name: &str) -> bool {
    (1..=MAX_NAME_BYTES).contains(&name.len())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}
