//! Migrates a space's tables and views from the stored definitions to new ones, in dependency
//! order.

use std::collections::HashMap;
use std::time::Duration;

use postern_compiler::tenant_sql::{self, Index};
use postern_model::catalog::Ident;
use postern_model::catalog::managed::{Guarantees, StoredCollection};
use postern_model::definition::Definition;
use postern_pg::db::Connection;

use super::object::{ObjectKind, SchemaObject};
use super::owner::Owner;
use super::table::Table;
use super::validate::{Shape, ValidDefinition};
use super::{Error, history, indexes, triggers, vectors};
use crate::files::tracking;

/// Short, because requests queue up behind a change that waits for their table.
pub(super) const LIMIT_LOCK_WAITS: &str = "SET LOCAL lock_timeout = '5s'";
const BRIEF_WAIT: Duration = Duration::from_millis(100);
const BRIEF_ATTEMPTS: u32 = 50;

pub(super) struct Migration<'a> {
    pub owner: &'a Owner,
    pub old: &'a [StoredCollection],
    pub new: &'a [ValidDefinition],
}

/// A table that is new, or whose definition has changed.
struct TableChange<'a> {
    before: Option<&'a StoredCollection>,
    table: Table<'a>,
    indexes: &'a [Index],
}

impl<'a> Migration<'a> {
    /// Runs the migration, and returns the guarantees of each new or changed table, by collection
    /// id.
    ///
    /// The requests of every space queue behind a change that waits for a pooled table. So there it waits
    /// only briefly, and then lets go of all its locks for as long before it tries again.
    pub(super) async fn run(
        &self,
        connection: &mut Connection,
    ) -> Result<HashMap<String, Guarantees>, Error> {
        if !self.owner.schema.is_pooled() {
            return self.attempt(connection).await;
        }
        let brief =
            format!("SAVEPOINT migration; SET LOCAL lock_timeout = {}", BRIEF_WAIT.as_millis());
        for _ in 0..BRIEF_ATTEMPTS {
            connection.batch(&brief).await?;
            match self.attempt(connection).await {
                Err(Error::Busy) => {
                    connection.batch("ROLLBACK TO migration").await?;
                    self.hold_off_vacuum(connection).await?;
                }
                Ok(guarantees) => {
                    return Ok(connection.batch(LIMIT_LOCK_WAITS).await.map(|()| guarantees)?);
                }
                failed => return failed,
            }
            tokio::time::sleep(BRIEF_WAIT).await;
        }
        Err(Error::Busy)
    }

    /// Autovacuum yields only to a lock that has waited for a second, which a brief wait never has. This
    /// lock may wait that long, since no read or write queues behind it.
    async fn hold_off_vacuum(&self, connection: &mut Connection) -> Result<(), Error> {
        let changed = self.changes().into_iter().filter_map(|it| Some(&*it.before?.definition));
        let tables = changed.chain(self.deleted()).filter(|it| !it.is_view());
        let lock =
            |it| format!("LOCK {} IN SHARE UPDATE EXCLUSIVE MODE;", self.table(it).name().quoted());
        let locks: String = tables.map(lock).collect();
        Ok(connection.batch(&format!("{LIMIT_LOCK_WAITS}; {locks}")).await?)
    }

    async fn attempt(
        &self,
        connection: &mut Connection,
    ) -> Result<HashMap<String, Guarantees>, Error> {
        let (old_objects, new_objects, changes) =
            (self.old_objects(), self.new_objects(), self.changes());
        let recreates_views = self.recreates_views(&changes);

        for TableChange { before, table, .. } in &changes {
            let Some(before) = before else { continue };
            self.table(&before.definition).check_values(connection, table.definition).await?;
        }
        let mut removals = Vec::from_iter(self.drop_views().filter(|_| recreates_views));
        removals
            .extend(missing(&old_objects, &new_objects).into_iter().map(|(_, it)| it.drop.clone()));
        for deleted in self.deleted() {
            removals.extend(triggers::delete_identities(self.table(deleted)));
            removals.push(format!("DROP TABLE IF EXISTS {}", self.table(deleted).name().quoted()));
        }
        run(connection, &[removals, self.renames(&changes)].concat()).await?;
        self.release_files(connection, &changes).await?;

        let mut guarantees = self.view_guarantees();
        for change in &changes {
            guarantees.insert(change.table.definition.id.clone(), change.run(connection).await?);
        }
        for (owner, object) in missing(&new_objects, &old_objects) {
            let sql = self.creation(connection, owner, object).await?;
            build(connection, &sql, owner, "indexes").await?;
        }
        for definition in self.new.iter().map(|it| &it.definition).filter(|it| !it.is_view()) {
            vectors::build_missing(connection, self.table(definition)).await?;
        }
        if recreates_views {
            self.create_views(connection).await?;
        }
        Ok(guarantees)
    }

    /// The SQL that adds an object. In a pooled schema it reads no rows, if that can be avoided.
    async fn creation(
        &self,
        connection: &mut Connection,
        of: &'a Definition,
        object: &SchemaObject,
    ) -> Result<String, Error> {
        match &object.kind {
            _ if !self.owner.schema.is_pooled() => Ok(object.create.clone()),
            ObjectKind::Index(index) => {
                Ok(indexes::within_change(connection, self.table(of), object, index).await?)
            }
            // The column is new and empty, or another key or a trigger has checked it until now.
            ObjectKind::ForeignKey => Ok(format!("{} NOT VALID", object.create)),
            ObjectKind::Other => Ok(object.create.clone()),
        }
    }

    /// Builds the new indexes that the tables as they are now can have, while they take writes. The
    /// migration then only renames them.
    pub(super) async fn build_ahead(&self, connection: &mut Connection) -> Result<(), Error> {
        let (old_objects, new_objects) = (self.old_objects(), self.new_objects());
        for (definition, object) in missing(&new_objects, &old_objects) {
            let old = self.old_definitions().find(|old| old.id == definition.id);
            if let (ObjectKind::Index(index), Some(old)) = (&object.kind, old) {
                let built = indexes::build_ahead(
                    connection,
                    old,
                    self.table(definition),
                    &object.name,
                    index,
                )
                .await;
                built.map_err(|error| Error::at_key(definition, "indexes", error))?;
            }
        }
        Ok(())
    }

    /// Releases the files of removed fields and collections. This must follow dropping the old
    /// triggers, which locks their tables: until then a write could still claim a file for a
    /// removed field.
    async fn release_files(
        &self,
        connection: &mut Connection,
        changes: &[TableChange<'a>],
    ) -> Result<(), Error> {
        let has_files =
            |it: &StoredCollection| it.definition.fields.iter().any(|it| it.file().is_some());
        for TableChange { table, .. } in
            changes.iter().filter(|it| it.before.is_some_and(has_files))
        {
            let (id, now) = (&table.definition.id, Some(table.definition));
            tracking::release(connection, &self.owner.id, id, now).await?;
        }
        for deleted in self.deleted() {
            tracking::release(connection, &self.owner.id, &deleted.id, None).await?;
        }
        Ok(())
    }

    fn view_guarantees(&self) -> HashMap<String, Guarantees> {
        let views = self.new.iter().filter_map(|ValidDefinition { definition, shape }| {
            let Shape::View { guarantees, .. } = shape else { return None };
            Some((definition.id.clone(), guarantees.clone()))
        });
        views.collect()
    }

    async fn create_views(&self, connection: &mut Connection) -> Result<(), Error> {
        for ValidDefinition { definition, shape } in self.new {
            if let Shape::View { select, .. } = shape {
                let sql =
                    format!("CREATE VIEW {} AS {select}", self.table(definition).name().quoted());
                build(connection, &sql, definition, "viewQuery").await?;
            }
        }
        Ok(())
    }

    fn table(&self, definition: &'a Definition) -> Table<'a> {
        Table { owner: self.owner, definition }
    }

    fn old_definitions(&self) -> impl Iterator<Item = &'a Definition> + use<'a> {
        self.old.iter().map(|stored| &*stored.definition)
    }

    /// The definitions whose tables must be dropped.
    fn deleted(&self) -> Vec<&'a Definition> {
        let stays = |old: &Definition| self.new.iter().any(|it| it.definition.id == old.id);
        self.old_definitions().filter(|old| !old.is_view() && !stays(old)).collect()
    }

    fn changes(&self) -> Vec<TableChange<'a>> {
        let changes = self.new.iter().filter_map(|ValidDefinition { definition, shape }| {
            let Shape::Table { indexes } = shape else { return None };
            let before = self.old.iter().find(|old| old.definition.id == definition.id);
            let is_same = before.is_some_and(|StoredCollection { definition: old, .. }| {
                (&old.name, &old.fields, &old.indexes)
                    == (&definition.name, &definition.fields, &definition.indexes)
            });
            (!is_same).then(|| TableChange { before, table: self.table(definition), indexes })
        });
        changes.collect()
    }

    pub(super) fn old_objects(&self) -> Vec<(&'a Definition, SchemaObject)> {
        let all: Vec<_> = self.old_definitions().collect();
        let mut objects = Vec::new();
        for old in self.old_definitions().filter(|old| !old.is_view()) {
            let indexes: Vec<_> =
                old.indexes.iter().flat_map(|it| tenant_sql::index(it, old)).collect();
            objects.extend(
                self.table(old).objects(&indexes, &all).into_iter().map(|object| (old, object)),
            );
        }
        objects
    }

    fn new_objects(&self) -> Vec<(&'a Definition, SchemaObject)> {
        let all: Vec<_> = self.new.iter().map(|it| &it.definition).collect();
        let mut objects = Vec::new();
        for ValidDefinition { definition, shape } in self.new {
            if let Shape::Table { indexes } = shape {
                let own = self.table(definition).objects(indexes, &all);
                objects.extend(own.into_iter().map(|object| (definition, object)));
            }
        }
        objects
    }

    /// Views are cheap to create, so all are recreated if any view or existing table changes.
    fn recreates_views(&self, changes: &[TableChange]) -> bool {
        let query = |it: &'a Definition| Some((&it.id, (&it.name, it.view_query()?)));
        let old: HashMap<_, _> = self.old_definitions().filter_map(query).collect();
        let new = self.new.iter().filter_map(|it| query(&it.definition)).collect();
        old != new
            || changes.iter().any(|change| change.before.is_some())
            || !self.deleted().is_empty()
    }

    fn drop_views(&self) -> Option<String> {
        let views = self.old_definitions().filter(|old| old.is_view());
        let names: Vec<_> =
            views.map(|view| self.table(view).name().quoted().to_string()).collect();
        (!names.is_empty()).then(|| format!("DROP VIEW IF EXISTS {}", names.join(", ")))
    }

    /// The statements that rename tables. Each goes through a temporary name that no collection can
    /// have, since two tables may swap names.
    fn renames(&self, changes: &[TableChange<'a>]) -> Vec<String> {
        let (mut first, mut then) = (Vec::new(), Vec::new());
        for (position, TableChange { before, table, .. }) in changes.iter().enumerate() {
            let Some(before) = before.filter(|it| it.definition.name != table.definition.name)
            else {
                continue;
            };
            let (old, new) = (self.table(&before.definition).name(), table.name().name);
            let interim = Ident::new(&format!("renaming {position}"));
            first.push(format!("ALTER TABLE {} RENAME TO {}", old.quoted(), interim.quoted()));
            then.push(format!(
                "ALTER TABLE {} RENAME TO {}",
                table.sibling(&interim),
                new.quoted()
            ));
        }
        [first, then].concat()
    }
}

impl TableChange<'_> {
    async fn run(&self, connection: &mut Connection) -> Result<Guarantees, Error> {
        let statements = match self.before {
            Some(before) => self.table.alterations(&before.definition),
            None => vec![self.table.create()],
        };
        build(connection, &statements.join(";\n"), self.table.definition, "fields").await?;
        if let Some(StoredCollection { definition: old, .. }) = self.before {
            history::erase_removed(connection, old, self.table).await?;
            vectors::drop_outdated(connection, old, self.table).await?;
        }
        let known: Vec<_> = self
            .before
            .iter()
            .flat_map(|before| {
                let names = before.guarantees.not_null.iter();
                names.filter_map(|name| Some(before.definition.field(name.as_str())?.id.as_str()))
            })
            .collect();
        let not_null = self.table.require_relations(connection, &known).await?;
        let unique =
            self.indexes.iter().filter(|it| it.unique && !it.partial && it.width == it.keys.len());
        let unique = unique.map(|index| index.keys.iter().map(|name| Ident::new(name)).collect());
        Ok(Guarantees { not_null, unique: unique.collect(), ..Guarantees::default() })
    }
}

/// The `objects` whose name and version do not occur in `others`.
fn missing<'p, T>(
    objects: &'p [(T, SchemaObject)],
    others: &'p [(T, SchemaObject)],
) -> Vec<&'p (T, SchemaObject)> {
    let versions: HashMap<_, _> =
        others.iter().map(|(_, object)| (&object.name, &object.version)).collect();
    let differs =
        |(_, object): &&(T, SchemaObject)| versions.get(&object.name) != Some(&&object.version);
    objects.iter().filter(differs).collect()
}

/// Runs statements that can fail only because of objects made outside Postern, such as a view on a
/// table.
async fn run(connection: &mut Connection, statements: &[String]) -> Result<(), Error> {
    let outcome = connection.batch(&statements.join(";\n")).await;
    outcome.map_err(Error::of_statement)
}

/// Runs SQL that was generated from `key` of a definition, and reports a refusal under that key.
async fn build(
    connection: &mut Connection,
    sql: &str,
    owner: &Definition,
    key: &str,
) -> Result<(), Error> {
    connection.batch(sql).await.map_err(|error| Error::at_key(owner, key, error))
}
