//! Creates all the collections of a space at once, ready for the rows of an archive.

use jiff::Timestamp;
use postern_control::tenant::SpaceId;
use postern_crypto::Sealer;
use postern_model::catalog::managed::{Guarantees, StoredCollection};
use postern_model::catalog::{Column, Layout};
use postern_model::definition::{Convention, Definition, SealedSecrets, date};
use postern_pg::db::{self, Connection};
use postern_pg::feed;
use postern_pg::loader;
use postern_query::Object;
use serde_json::Value;

use super::execute::validate_change;
use super::migrate::Migration;
use super::owner::Owner;
use super::table::Table;
use super::{ChangeOptions, Error, SchemaChange};

/// Collections that are being filled, in the transaction that creates or replaces their schema.
///
/// Until [`finish`](Self::finish), rows may come in any order and reach neither the change feed nor
/// the history. They may also leave a required relation unset, as rows that predate the requirement
/// do.
pub(crate) struct Restoration {
    owner: Owner,
    built: Vec<RestoredCollection>,
}

struct RestoredCollection {
    definition: Definition,
    secrets: SealedSecrets,
    guarantees: Guarantees,
}

impl Restoration {
    /// The JSON key for the time at which a collection got its current name.
    pub(crate) const NAMED: &'static str = "named";

    /// Validates `collections` like any other import, and creates them with their original
    /// timestamps. Each keeps the secrets of the collection that it `replaces`.
    pub(crate) async fn begin(
        connection: &mut Connection,
        sealer: &Sealer,
        space: &SpaceId,
        collections: Vec<Object>,
        replaces: &[StoredCollection],
    ) -> Result<Self, Error> {
        let owner = Owner::new(space.clone(), Layout::Schema);
        let dates: Vec<_> = collections.iter().map(Dates::of).collect();
        let change = SchemaChange::Import { collections, delete_missing: true };
        let options = ChangeOptions::new(Convention::Archive);
        let (order, mut new) =
            validate_change(change, &options, Definition::built_in().into(), owner.schema.clone())
                .await?;
        let mut guarantees =
            Migration { owner: &owner, old: &[], new: &new }.run(connection).await?;
        new.sort_by_cached_key(|it| order.iter().position(|id| *id == it.definition.id));

        let mut restoration = Self { owner, built: Vec::new() };
        for mut definition in new.into_iter().map(|valid| valid.definition) {
            let dates = dates.iter().find(|dates| dates.name == definition.name);
            let now = Some(Timestamp::now());
            definition.created = dates.and_then(|dates| dates.created).or(now);
            definition.updated = dates.and_then(|dates| dates.updated).or(now);
            if let Some(present) = replaces.iter().find(|it| it.definition.id == definition.id) {
                definition.adopt_secrets(&present.definition);
            }
            let secrets = definition.seal_secrets(sealer, space.as_str())?;
            let guarantees = guarantees.remove(&definition.id).unwrap_or_default();
            let built = RestoredCollection { definition, secrets, guarantees };
            built.save(connection, space).await?;
            if let Some(named) = dates.and_then(|dates| dates.named) {
                built.set_named(connection, space, named).await?;
            }
            if !built.definition.is_view() {
                built.prepare_for_load(connection, &restoration.owner).await?;
            }
            restoration.built.push(built);
        }
        connection.batch("SET CONSTRAINTS ALL DEFERRED").await?;
        Ok(restoration)
    }

    /// The collection of that name, unless it is a view.
    pub(crate) fn table(&self, name: &str) -> Option<&Definition> {
        let mut all = self.built.iter().map(|built| &built.definition);
        all.find(|it| it.name == name && !it.is_view())
    }

    /// Checks the rows' relations, and restores the tables' constraints, triggers and sequences.
    pub(crate) async fn finish(self, connection: &mut Connection) -> Result<(), Error> {
        connection.batch("SET CONSTRAINTS ALL IMMEDIATE").await.map_err(Error::of_statement)?;
        for built in self.built.into_iter().filter(|built| !built.definition.is_view()) {
            built.finish_load(connection, &self.owner).await?;
        }
        Ok(())
    }
}

impl RestoredCollection {
    async fn prepare_for_load(
        &self,
        connection: &mut Connection,
        owner: &Owner,
    ) -> Result<(), Error> {
        let table = Table { owner, definition: &self.definition }.name();
        let columns = self.guarantees.not_null.iter();
        let mut actions: Vec<_> =
            columns.map(|column| format!("ALTER {} DROP NOT NULL", column.quoted())).collect();
        actions.extend(self.definition.history.enabled.then(|| "DISABLE TRIGGER history".into()));
        if !actions.is_empty() {
            let sql = format!("ALTER TABLE {} {}", table.quoted(), actions.join(", "));
            connection.batch(&sql).await?;
        }
        Ok(feed::triggers::suppress_rows(connection, &table).await?)
    }

    async fn finish_load(
        mut self,
        connection: &mut Connection,
        owner: &Owner,
    ) -> Result<(), Error> {
        let table = Table { owner, definition: &self.definition };
        let (name, sequence) = (table.name().quoted().to_string(), Column::SEQUENCE);
        if self.definition.history.enabled {
            connection.batch(&format!("ALTER TABLE {name} ENABLE TRIGGER history")).await?;
        }
        let advance_sequence = format!(
            "SELECT setval(pg_get_serial_sequence($1, $2), max({sequence})) FROM {name}
             HAVING max({sequence}) > 0"
        );
        if connection.execute(&advance_sequence, &[&name, &sequence]).await? > 0 {
            connection.batch(&format!("ANALYZE {name}")).await?;
        }
        let not_null = table.require_relations(connection, &[]).await?;
        if not_null != self.guarantees.not_null {
            self.guarantees.not_null = not_null;
            self.save(connection, &owner.id).await?;
        }
        Ok(())
    }

    async fn save(&self, connection: &mut Connection, space: &SpaceId) -> Result<(), db::Error> {
        let Self { definition, secrets, guarantees } = self;
        loader::definitions::save(connection, space.as_str(), definition, secrets, guarantees).await
    }

    async fn set_named(
        &self,
        connection: &mut Connection,
        space: &SpaceId,
        named: Timestamp,
    ) -> Result<(), db::Error> {
        const SQL: &str = "UPDATE postern.collections SET named = $3::text::timestamptz
            WHERE space_id = $1 AND id = $2";
        let values: db::Params = &[&space.as_str(), &self.definition.id, &named.to_string()];
        connection.execute(SQL, values).await.map(drop)
    }
}

/// The timestamps of an archived collection, which any other change would take from the clock.
struct Dates {
    name: String,
    created: Option<Timestamp>,
    updated: Option<Timestamp>,
    named: Option<Timestamp>,
}

impl Dates {
    fn of(body: &Object) -> Self {
        let text = |key| body.get(key).and_then(Value::as_str).unwrap_or_default();
        let past = Timestamp::UNIX_EPOCH..Timestamp::now();
        let date = |key| date::parse(text(key)).filter(|date| past.contains(date));
        let [created, updated, named] = ["created", "updated", Restoration::NAMED].map(date);
        Self { name: text("name").to_owned(), created, updated, named }
    }
}
