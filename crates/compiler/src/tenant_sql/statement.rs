//! The statement of a script: a `SELECT`, an `INSERT`, an `UPDATE` or a `DELETE`, with parameters.

use postern_model::catalog::ManagedSchema;
use postern_model::definition::Definition;
use serde_json::Value as Json;
use sqlparser::ast::{Query, SetExpr, Statement};

use super::fragment::{Fragment, PARAMETER_MARK, SPACE_PARAMETER};
use super::mutation::{Mutation, Verb};
use super::parameter::Parameter;
use super::scope::{Column, Space, Translator};
use super::value::Type;
use super::{Error, json, parse, select};

const EXPECTED: &str = "SELECT, INSERT, UPDATE or DELETE";

#[derive(Debug)]
pub struct RawStatement {
    pub sql: RawSql,
    /// The names of the columns that it returns.
    pub columns: Vec<String>,
    /// The id of the collection that it writes, and how.
    pub write: Option<(String, Verb)>,
}

/// SQL whose columns `c1`, `c2` and so on each hold JSON as text. Only a translation makes one.
#[derive(Debug, Clone)]
pub struct RawSql {
    text: String,
    parameters: Vec<Parameter>,
}

pub enum Piece<'a> {
    Text(&'a str),
    /// A value to bind, with its index among the statement's parameters.
    Parameter(usize, &'a Parameter),
    /// The id of the space.
    Space,
}

impl RawSql {
    pub fn pieces(&self) -> impl Iterator<Item = Piece<'_>> {
        self.text.split(PARAMETER_MARK).enumerate().filter_map(|(position, text)| {
            if position.is_multiple_of(2) {
                return Some(Piece::Text(text));
            }
            if text == SPACE_PARAMETER {
                return Some(Piece::Space);
            }
            let index: usize = text.parse().ok()?;
            Some(Piece::Parameter(index, self.parameters.get(index)?))
        })
    }
}

/// Translates `text`, which may use `collections`, all of them in `schema`. Its `?1` is the first
/// of `parameters`.
pub fn statement(
    text: &str,
    parameters: &[Json],
    schema: &ManagedSchema,
    collections: &[&Definition],
) -> Result<RawStatement, Error> {
    let parsed = parse::statement(text, EXPECTED)?;
    let parameters = (1..).zip(parameters).map(|(position, json)| Parameter::new(position, json));
    let parameters = parameters.collect::<Result<Vec<_>, _>>()?;
    let mut translator = Translator::new(Some(Space { schema, collections }));
    translator.parameters = Some(&parameters);

    let (sql, columns, write) = match &parsed {
        Statement::Query(query) if inner_write(query).is_none() => {
            let rows = translator.query(query)?;
            let (from, columns) = translator.derive(&rows);
            let sql = Fragment::fill("SELECT $1 FROM $2", &[&outputs(&columns)?, &from]);
            (sql, names(columns, Some(&query.body)), None)
        }
        write => {
            let Mutation { verb, collection, sql, returning } = translator.write(write)?;
            let list =
                if returning.is_empty() { Fragment::fixed("1") } else { outputs(&returning)? };
            let sql = Fragment::fill("$1 RETURNING $2", &[&sql, &list]);
            (sql, names(returning, None), Some((collection.id.clone(), verb)))
        }
    };
    Ok(RawStatement { sql: RawSql { text: sql.finish()?, parameters }, columns, write })
}

impl<'a> Translator<'a> {
    fn write(&mut self, statement: &Statement) -> Result<Mutation<'a>, Error> {
        let wrong = || Error::WrongStatement(EXPECTED);
        match statement {
            Statement::Insert(insert) => self.insert(insert),
            Statement::Update(update) => self.update(update),
            Statement::Delete(delete) => self.delete(delete),
            Statement::Query(query) => {
                let (with, write) =
                    query.with.as_ref().zip(inner_write(query)).ok_or_else(wrong)?;
                let is_cut = query.order_by.is_some() || query.limit_clause.is_some();
                Error::unless_absent(&[(is_cut, "ORDER BY or LIMIT after a write")])?;
                let with = self.with(with)?;
                let write = self.descend(|this| this.write(write))?;
                Ok(Mutation { sql: Fragment::join([with, write.sql], ""), ..write })
            }
            _ => Err(wrong()),
        }
    }
}

/// The write that follows a `WITH`.
fn inner_write(query: &Query) -> Option<&Statement> {
    match query.body.as_ref() {
        SetExpr::Insert(write) | SetExpr::Update(write) | SetExpr::Delete(write) => Some(write),
        _ => None,
    }
}

/// The columns as SQLite would give them: a boolean is 0 or 1, and an unset field is `''`.
fn outputs(columns: &[Column]) -> Result<Fragment, Error> {
    let list = (1..).zip(columns).map(|(position, Column { value, .. })| {
        let json = match value.ty {
            Type::Vector => value.sql.within("@to_jsonb($1)"),
            _ => json::member(value)?,
        };
        Ok(Fragment::fill("($1)::text AS $2", &[&json, &Fragment::numbered("c", position)]))
    });
    Ok(Fragment::join(list.collect::<Result<Vec<_>, Error>>()?, ", "))
}

/// As in SQLite, a column without a name goes by its expression, such as `count(*)`.
fn names(columns: Vec<Column>, body: Option<&SetExpr>) -> Vec<String> {
    let items = body.and_then(SetExpr::as_select).map(|select| select.projection.as_slice());
    let items = items.filter(|items| items.len() == columns.len()).unwrap_or_default();
    let name = |(index, Column { name, .. }): (usize, _)| match items
        .get(index)
        .and_then(select::item_expr)
    {
        Some(expr) if name.is_empty() => expr.to_string(),
        _ => name,
    };
    columns.into_iter().enumerate().map(name).collect()
}
