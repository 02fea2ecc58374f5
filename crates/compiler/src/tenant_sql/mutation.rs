//! `UPDATE` and `DELETE`, and what they share with `INSERT`.

use postern_model::definition::{Definition, system};
use sqlparser::ast::{
    Assignment, AssignmentTarget, Delete, Expr, FromTable, Ident, ObjectName, SelectItem,
    TableFactor, TableWithJoins, Update, UpdateTableFromKind,
};

use super::fragment::Fragment;
use super::from::Relation;
use super::scope::{Column, ScopeTable, Translator};
use super::{Error, assignment, parse};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verb {
    Insert,
    Update,
    Delete,
}

/// A translated write, up to its `RETURNING`.
pub(super) struct Mutation<'a> {
    pub verb: Verb,
    pub collection: &'a Definition,
    pub sql: Fragment,
    pub returning: Vec<Column>,
}

impl<'a> Translator<'a> {
    pub(super) fn update(&mut self, update: &Update) -> Result<Mutation<'a>, Error> {
        let Update {
            update_token: _,
            optimizer_hints: _,
            table,
            on_cluster,
            assignments,
            from,
            selection,
            returning,
            output,
            or,
            order_by,
            limit,
            settings,
        } = update;
        Error::unless_absent(&[
            (or.is_some(), "UPDATE OR"),
            (!order_by.is_empty() || limit.is_some(), "ORDER BY or LIMIT in an UPDATE"),
            (on_cluster.is_some() || output.is_some() || settings.is_some(), "this form of UPDATE"),
        ])?;
        let (target, fields) = self.only_table(table)?;
        let collection = target.collection;
        // As in PostgreSQL, the tables of `FROM` cannot see the one that is written.
        let from = match from {
            Some(UpdateTableFromKind::AfterSet(tables)) => self.table_list(tables)?,
            Some(UpdateTableFromKind::BeforeSet(_)) => {
                return Err(Error::Shape("put FROM after SET"));
            }
            None => Fragment::default(),
        };
        self.scope.tables.insert(0, fields);
        let set = self.assignments(collection, assignments)?;
        let filter = self.own_rows(&target, selection.as_ref())?;
        let sql =
            Fragment::fill("UPDATE $1 SET $2$3$4", &[&target.aliased(), &set, &from, &filter]);
        let returning = self.returning(returning.as_deref())?;
        Ok(Mutation { verb: Verb::Update, collection, sql, returning })
    }

    pub(super) fn delete(&mut self, delete: &Delete) -> Result<Mutation<'a>, Error> {
        let Delete {
            delete_token: _,
            optimizer_hints: _,
            tables,
            from: FromTable::WithFromKeyword(from) | FromTable::WithoutKeyword(from),
            on_cluster,
            using,
            selection,
            returning,
            output,
            order_by,
            limit,
            settings,
        } = delete;
        Error::unless_absent(&[
            (!order_by.is_empty() || limit.is_some(), "ORDER BY or LIMIT in a DELETE"),
            (using.is_some(), "USING"),
            (on_cluster.is_some() || output.is_some() || settings.is_some(), "this form of DELETE"),
        ])?;
        let ([], [table]) = (tables.as_slice(), from.as_slice()) else {
            return Err(Error::Shape("a DELETE takes one collection"));
        };
        let (target, fields) = self.only_table(table)?;
        let collection = target.collection;
        self.scope.tables.push(fields);
        let filter = self.own_rows(&target, selection.as_ref())?;
        let sql = Fragment::fill("DELETE FROM $1$2", &[&target.aliased(), &filter]);
        let returning = self.returning(returning.as_deref())?;
        Ok(Mutation { verb: Verb::Delete, collection, sql, returning })
    }

    /// As [`collection`](Self::collection), for the one that a statement writes.
    pub(super) fn target(
        &mut self,
        name: &ObjectName,
        alias: Option<&Ident>,
    ) -> Result<(Relation<'a>, ScopeTable), Error> {
        let (target, mut fields) = self.collection(parse::bare_name(name)?)?;
        let collection = target.collection;
        let refused = |reason| Err(Error::Unwritable(collection.name.clone(), reason));
        if collection.is_view() {
            return refused("it is a view");
        }
        if collection.is_superusers() {
            return refused("save or delete its records instead");
        }
        if let Some(alias) = alias {
            fields.name.clone_from(&alias.value);
        }
        Ok((target, fields))
    }

    /// The `WHERE` of an update or a delete, which reaches only the space's own rows.
    fn own_rows(
        &mut self,
        target: &Relation<'_>,
        filter: Option<&Expr>,
    ) -> Result<Fragment, Error> {
        if !self.is_pooled(target.collection) {
            return self.condition_clause(" WHERE $1", filter);
        }
        let filter = self.condition_clause(" AND ($1)", filter)?;
        let parts = [&target.alias, &Fragment::name(system::SPACE), &self.space_id(), &filter];
        Ok(Fragment::fill(" WHERE $1.$2 = $3$4", &parts))
    }

    /// The list of `SET`.
    pub(super) fn assignments(
        &mut self,
        collection: &Definition,
        assignments: &[Assignment],
    ) -> Result<Fragment, Error> {
        let mut list = Fragment::default();
        for (position, Assignment { target, value }) in assignments.iter().enumerate() {
            let AssignmentTarget::ColumnName(name) = target else {
                return Err(Error::refused("list of fields", target));
            };
            let field = assignment::writable(collection, parse::bare_name(name)?)?;
            if field.name == system::ID {
                return Err(Error::Unwritable(field.name.clone(), "an id cannot be changed"));
            }
            let value = assignment::stored(field, &self.expr(value)?)?;
            let template = if position == 0 { "$1 = $2" } else { ", $1 = $2" };
            list.push(&Fragment::fill(template, &[&Fragment::name(&field.name), &value]));
        }
        Ok(list)
    }

    /// The columns of `RETURNING`, which sees only the first table in scope: the one written.
    pub(super) fn returning(&mut self, items: Option<&[SelectItem]>) -> Result<Vec<Column>, Error> {
        self.scope.tables.truncate(1);
        items.map_or(Ok(Vec::new()), |items| self.list(items, &[]))
    }

    fn only_table(&mut self, table: &TableWithJoins) -> Result<(Relation<'a>, ScopeTable), Error> {
        match &table.relation {
            TableFactor::Table { name, alias, args: None, .. } if table.joins.is_empty() => {
                self.target(name, alias.as_ref().map(|alias| &alias.name))
            }
            _ => Err(Error::refused("target", table)),
        }
    }
}
