//! Lists the indexes, foreign keys and triggers that a collection's table needs.

use postern_compiler::tenant_sql::Index;
use postern_model::catalog::{Column, Ident};
use postern_model::definition::{Definition, Field, OnDelete, options::Relation, system};

use super::multi_relation::MultiRelation;
use super::object::{IndexSql, ObjectKind, SchemaObject};
use super::table::Table;
use super::{names, triggers};

impl Table<'_> {
    /// Every object that the table needs. `all` includes the targets of its relations.
    pub(super) fn objects(self, indexes: &[Index], all: &[&Definition]) -> Vec<SchemaObject> {
        let order = names::object("key", self.definition, Column::SEQUENCE);
        let mut objects = triggers::all(self);
        objects.push(self.index(
            order,
            false,
            &format!("({})", self.key(Column::SEQUENCE)),
            String::new(),
        ));
        objects.extend(self.definition.auth().map(|_| self.email_index()));
        objects.extend(indexes.iter().map(|index| self.tenant_index(index)));
        for (field, relation) in self.definition.relations() {
            let Some(target) = all.iter().find(|it| it.id == relation.collection_id) else {
                continue;
            };
            let target = Table { definition: target, ..self };
            objects.push(self.relation_index(field));
            if self.is_pooled() && !target.is_pooled() && !field.is_multiple() {
                objects.push(self.index_across_spaces(field));
            }
            if field.is_multiple() {
                objects.extend(MultiRelation { source: self, field, relation, target }.objects());
            } else {
                objects.push(self.foreign_key(field, relation, target));
            }
        }
        let is_key = |field: &&Field| {
            field.relation().is_some() || indexes.iter().any(|it| it.keys.contains(&field.name))
        };
        let keys = self.definition.fields.iter().filter(is_key);
        let keys = keys.filter(|it| self.is_pooled() && !it.is_multiple() && it.name != system::ID);
        objects.extend(keys.map(|field| self.statistics(field)));
        objects
    }

    /// Has PostgreSQL learn whether a field's value implies the space, as an author does. Otherwise it
    /// expects one row for the two together, and so takes any index that has both for as good as the best.
    fn statistics(self, field: &Field) -> SchemaObject {
        let name = names::object("stat", self.definition, &field.id);
        let (qualified, column) = (self.sibling(&name), Ident::new(&field.name));
        SchemaObject {
            create: format!(
                "CREATE STATISTICS {qualified} (dependencies) ON {}, {} FROM {}",
                system::SPACE,
                column.quoted(),
                self.name().quoted()
            ),
            drop: format!("DROP STATISTICS IF EXISTS {qualified}"),
            kind: ObjectKind::Other,
            name,
            version: String::new(),
        }
    }

    fn index(self, name: Ident, is_unique: bool, body: &str, version: String) -> SchemaObject {
        let index = IndexSql { is_unique, target: format!("{} {body}", self.name().quoted()) };
        SchemaObject {
            create: index.create("", &name),
            drop: format!("DROP INDEX IF EXISTS {}", self.sibling(&name)),
            kind: ObjectKind::Index(index),
            name,
            version,
        }
    }

    /// The second key is NULL for a blank address, so blanks do not conflict. A partial index would
    /// have the same effect, but a prepared statement could not use it to find an address.
    fn email_index(self) -> SchemaObject {
        let keys = format!(
            r#"lower({0} COLLATE "default"), (CASE WHEN {0} <> '' THEN true END)"#,
            system::EMAIL
        );
        self.index(
            names::email_index(self.definition),
            true,
            &format!("({})", self.key(&keys)),
            String::new(),
        )
    }

    fn tenant_index(self, index: &Index) -> SchemaObject {
        // The same index text may come to refer to another column, or to a column of another type,
        // so the version includes the fields' ids and multiplicity.
        let columns = self.definition.fields.iter().filter_map(|field| {
            let is_used = index.body.contains(&Ident::new(&field.name).quoted().to_string());
            is_used.then_some((&field.id, field.is_multiple()))
        });
        let version = format!("{} {} {:?}", index.unique, index.body, columns.collect::<Vec<_>>());
        let body = format!("({}", self.key(index.body.strip_prefix('(').unwrap_or(&index.body)));
        self.index(names::tenant_index(self.definition, &index.name), index.unique, &body, version)
    }

    /// The index on a relation. For a single relation, it also returns the rows that point at one
    /// record in insertion order.
    fn relation_index(self, field: &Field) -> SchemaObject {
        let column = Ident::new(&field.name);
        let body = if field.is_multiple() {
            format!("USING gin ({})", column.quoted())
        } else {
            format!(
                "({})",
                self.key(&format!("{} ASC NULLS FIRST, {}", column.quoted(), Column::SEQUENCE))
            )
        };
        let name = names::object("rel", self.definition, &field.id);
        self.index(name, false, &body, field.is_multiple().to_string())
    }

    /// Finds the rows of all spaces that point at a record of the project, as deleting that record must.
    fn index_across_spaces(self, field: &Field) -> SchemaObject {
        let body = format!("({})", Ident::new(&field.name).quoted());
        self.index(names::object("all", self.definition, &field.id), false, &body, String::new())
    }

    /// Deferrable, so that a bulk load can insert rows in any order.
    fn foreign_key(self, field: &Field, relation: &Relation, target: Self) -> SchemaObject {
        let action = match relation.action() {
            OnDelete::Cascade => "CASCADE",
            OnDelete::SetNull if !field.required => "SET NULL",
            OnDelete::SetNull | OnDelete::Restrict => "NO ACTION",
        };
        let name = names::foreign_key(self.definition, field);
        let alter = format!("ALTER TABLE {}", self.name().quoted());
        let column = Ident::new(&field.name).quoted().to_string();
        // Without the list, PostgreSQL would unset the space's column too.
        let unset = if action == "SET NULL" { format!("({column})") } else { String::new() };
        SchemaObject {
            create: format!(
                "{alter} ADD CONSTRAINT {} FOREIGN KEY ({}) REFERENCES {} ({}) \
                 ON DELETE {action} {unset} DEFERRABLE",
                name.quoted(),
                target.key(&column),
                target.name().quoted(),
                target.key(system::ID),
            ),
            kind: ObjectKind::ForeignKey,
            drop: format!("{alter} DROP CONSTRAINT IF EXISTS {}", name.quoted()),
            name,
            version: action.to_owned(),
        }
    }
}
