//! A collection's table itself: creating it, and changing its columns without losing a value.

use postern_model::catalog::{Column, Ident, TableName, managed};
use postern_model::definition::{Definition, Fault, Faults, Field, FieldKind, Fixed, system};
use postern_pg::db::{self, Connection};

use super::owner::Owner;
use super::{Error, names};

/// How many spaces PostgreSQL is told that a pooled table has. Left to its sample, it would see only a
/// very large space, and plan to scan the whole table for every other.
const ASSUMED_SPACES: u32 = 1000;

/// The table of a collection.
#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    pub owner: &'a Owner,
    pub definition: &'a Definition,
}

impl Table<'_> {
    pub(super) fn name(self) -> TableName {
        self.owner.schema.table(self.definition)
    }

    pub(super) fn is_pooled(self) -> bool {
        self.owner.schema.pools(self.definition)
    }

    /// The list of a key's columns, which in a pooled table begins with that of the space.
    pub(super) fn key(self, columns: &str) -> String {
        if self.is_pooled() { format!("{}, {columns}", system::SPACE) } else { columns.to_owned() }
    }

    /// The id of the space that a trigger is told the rows belong to. It is empty if each row has its own.
    pub(super) fn space(&self) -> &str {
        if self.is_pooled() { "" } else { self.owner.id.as_str() }
    }

    /// The qualified name of another object in the table's schema.
    pub(super) fn sibling(self, name: &Ident) -> String {
        format!("{}.{}", self.owner.schema.name.quoted(), name.quoted())
    }

    pub(super) fn create(self) -> String {
        let fields = self.definition.fields.iter();
        let columns =
            fields.map(|field| self.declaration(&managed::column(field), &sql_type(field)));
        let own = managed::own_columns().map(|column| self.declaration(&column, column.ty.sql()));
        let space =
            self.is_pooled().then(|| format!(r#"{} text COLLATE "C" NOT NULL"#, system::SPACE));
        let create = format!(
            "CREATE TABLE {} ({}, CONSTRAINT {} PRIMARY KEY ({}))",
            self.name().quoted(),
            space.into_iter().chain(columns).chain(own).collect::<Vec<_>>().join(", "),
            names::primary_key(self.definition).quoted(),
            self.key(system::ID),
        );
        if !self.is_pooled() {
            return create;
        }
        let assume = format!("ALTER {} SET (n_distinct = {ASSUMED_SPACES})", system::SPACE);
        format!("{create};\n{}", self.alter(&assume))
    }

    /// The statements that turn the columns of `old` into this table's.
    pub(super) fn alterations(self, old: &Definition) -> Vec<String> {
        let new = self.definition;
        let (mut first, mut then) = (Vec::new(), Vec::new());
        for (position, before) in old.fields.iter().enumerate() {
            match new.field_by_id(&before.id) {
                None => first.push(format!("DROP COLUMN {}", quoted(&before.name))),
                // Go through a temporary name that no field can have, since two fields may swap
                // names.
                Some(field) if field.name != before.name => {
                    let interim = quoted(&format!("renaming {position}"));
                    first.push(format!("RENAME COLUMN {} TO {interim}", quoted(&before.name)));
                    then.push(format!("RENAME COLUMN {interim} TO {}", quoted(&field.name)));
                }
                Some(_) => {}
            }
        }
        for field in &new.fields {
            then.extend(match old.field_by_id(&field.id) {
                Some(before) => conversion(before, field),
                None => self.addition(field),
            });
        }
        first.into_iter().chain(then).map(|action| self.alter(&action)).collect()
    }

    /// Refuses a change that would lose values in this table, which still has the old definition.
    pub(super) async fn check_values(
        self,
        connection: &mut Connection,
        new: &Definition,
    ) -> Result<(), Error> {
        for (position, field) in new.fields.iter().enumerate() {
            let Some(before) = self.definition.field_by_id(&field.id) else { continue };
            let Some((condition, key, problem)) = incompatible_values(before, field) else {
                continue;
            };
            if let Some((id, space)) = self.find(connection, &condition).await? {
                let place = space.map(|id| format!(" of the space {id}")).unwrap_or_default();
                let message = format!("The record {id}{place} has {problem} in {}.", before.name);
                let fault =
                    Fault::new("validation_values_would_be_lost", message).with("recordId", id);
                let faults = Faults::one(key, fault).under(position).under("fields");
                return Err(Error::invalid(new, faults));
            }
        }
        Ok(())
    }

    /// Sets NOT NULL on each required single relation that no row leaves unset, and returns their
    /// names. `known` has the ids of the fields that were already NOT NULL.
    ///
    /// A pooled table has none, since any space may yet bring rows that predate the requirement.
    pub(super) async fn require_relations(
        self,
        connection: &mut Connection,
        known: &[&str],
    ) -> Result<Vec<Ident>, Error> {
        let mut not_null = Vec::new();
        for field in self.definition.fields.iter().filter(|_| !self.owner.schema.is_pooled()) {
            if field.relation().is_none() || field.is_multiple() {
                continue;
            }
            let column = quoted(&field.name);
            let was = known.contains(&field.id.as_str());
            let is = field.required
                && (was || self.find(connection, &format!("{column} IS NULL")).await?.is_none());
            if is != was {
                let verb = if is { "SET" } else { "DROP" };
                connection.batch(&self.alter(&format!("ALTER {column} {verb} NOT NULL"))).await?;
            }
            not_null.extend(is.then(|| Ident::new(&field.name)));
        }
        Ok(not_null)
    }

    /// The id of a row that meets `condition`, and in a pooled table the id of its space. The table
    /// stays locked until the transaction ends, so no other such row can appear.
    async fn find(
        self,
        connection: &mut Connection,
        condition: &str,
    ) -> Result<Option<(String, Option<String>)>, Error> {
        let (table, space) = (self.name(), if self.is_pooled() { "_space" } else { "NULL" });
        // Take the same lock as `ALTER TABLE`. Upgrading a weaker lock later would deadlock with a
        // write that has locked its row and has yet to change it.
        connection.batch(&format!("LOCK TABLE {}", table.quoted())).await?;
        let sql = format!("SELECT id, {space} FROM {} WHERE {condition} LIMIT 1", table.quoted());
        let row = connection.query_opt(&sql, &[]).await?;
        let Some(row) = row else { return Ok(None) };
        let ids = row.try_get(0).and_then(|id| Ok((id, row.try_get(1)?)));
        Ok(Some(ids.map_err(db::Error::from)?))
    }

    fn alter(self, action: &str) -> String {
        format!("ALTER TABLE {} {action}", self.name().quoted())
    }

    /// The actions that add a column. Existing rows get the zero value, which for an autodate
    /// differs from the column's default.
    fn addition(self, field: &Field) -> Vec<String> {
        let (column, ty) = (managed::column(field), sql_type(field));
        if column.nullable && column.default.is_some() {
            let unset = Column { default: None, ..column.clone() };
            return vec![
                format!("ADD COLUMN {}", self.declaration(&unset, &ty)),
                set_default(&column),
            ];
        }
        vec![format!("ADD COLUMN {}", self.declaration(&column, &ty))]
    }

    fn declaration(self, column: &Column, ty: &str) -> String {
        let not_null = if column.nullable { "" } else { " NOT NULL" };
        let value = match (&column.generated, &column.default) {
            (Some(_), _) => {
                let sequence = names::object("seq", self.definition, column.name.as_str());
                format!(" GENERATED ALWAYS AS IDENTITY (SEQUENCE NAME {})", self.sibling(&sequence))
            }
            (None, Some(default)) => format!(" DEFAULT {default}"),
            (None, None) => String::new(),
        };
        format!("{} {ty}{not_null}{value}", column.name.quoted())
    }
}

/// The actions that give the column of `before`, already renamed, the type and default of `field`.
fn conversion(before: &Field, field: &Field) -> Vec<String> {
    let (old, new) = (managed::column(before), managed::column(field));
    let name = quoted(&field.name);
    let ty = sql_type(field);
    if old.ty == new.ty {
        let rescaled = (sql_type(before) != ty).then(|| format!("ALTER {name} TYPE {ty}"));
        let default = (old.default != new.default).then(|| set_default(&new));
        return rescaled.into_iter().chain(default).collect();
    }
    let value = match (field.is_multiple(), new.nullable) {
        (true, _) => format!("CASE WHEN {name} <> '' THEN ARRAY[{name}] ELSE '{{}}' END"),
        (false, true) => format!("{name}[1]"),
        (false, false) => format!("coalesce({name}[1], '')"),
    };
    let verb = if new.nullable { "DROP" } else { "SET" };
    vec![
        format!("ALTER {name} DROP DEFAULT, ALTER {name} DROP NOT NULL"),
        format!("ALTER {name} TYPE {ty} USING {value}"),
        format!("ALTER {name} {verb} NOT NULL, {}", set_default(&new)),
    ]
}

/// If the new column cannot hold every old value: a SQL condition that finds such rows, the option
/// at fault, and a description of the problem.
fn incompatible_values(
    before: &Field,
    field: &Field,
) -> Option<(String, &'static str, &'static str)> {
    let length = format!("cardinality({})", quoted(&before.name));
    match &field.kind {
        FieldKind::Vector(vector) if before.kind != field.kind => {
            let condition = format!("{length} <> {}", vector.dimensions);
            Some((condition, "dimensions", "a vector of another length"))
        }
        FieldKind::Decimal(decimal) if sql_type(before) != sql_type(field) => {
            let condition =
                format!("scale(trim_scale({})) > {}", quoted(&before.name), decimal.scale);
            Some((condition, "scale", "more digits after the decimal point"))
        }
        _ if before.is_multiple() && !field.is_multiple() => {
            Some((format!("{length} > 1"), "maxSelect", "more than one value"))
        }
        _ => None,
    }
}

fn set_default(column: &Column) -> String {
    match &column.default {
        Some(default) => format!("ALTER {} SET DEFAULT {default}", column.name.quoted()),
        None => format!("ALTER {} DROP DEFAULT", column.name.quoted()),
    }
}

/// The type of a field's column, as its declaration spells it.
pub(super) fn sql_type(field: &Field) -> String {
    let ty = managed::column(field).ty;
    match &field.kind {
        FieldKind::Decimal(it) => {
            format!("numeric({}, {})", Fixed::WHOLE_DIGITS + it.scale, it.scale)
        }
        // Text compares by its bytes, as in PocketBase, whatever the database's own collation is.
        _ if ty.item().unwrap_or(&ty).is_text() => format!(r#"{} COLLATE "C""#, ty.sql()),
        _ => ty.sql().to_owned(),
    }
}

fn quoted(name: &str) -> String {
    Ident::new(name).quoted().to_string()
}
