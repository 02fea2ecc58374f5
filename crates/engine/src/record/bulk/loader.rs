//! Copies batches into a table, and finds the row that a constraint refused.

use postern_control::tenant::{Space, StorageBudget};
use postern_model::catalog::{Catalog, Collection, Column, ForeignKey, Ident};
use postern_model::definition::{Definition, Field, system};
use postern_pg::db::{self, Connection, CopyRows, SqlState};
use postern_pg::feed::triggers;

use super::copy::{CopyError, CopyLoader};
use super::encoder::{self, Encoder, Formulas, LoadTime};
use super::{BadRow, Error};
use crate::passwords::Passwords;
use crate::record::{self, violation};
use crate::store;

/// Relations are checked at the end, so that a row may point at a later one.
const BEGIN: &str = "SET CONSTRAINTS ALL DEFERRED; SET LOCAL postern.actor = 'admin:'";
const NOW: &str =
    "SELECT now::text, date_trunc('milliseconds', now)::text FROM clock_timestamp() AS now";

/// Loads new records into one managed collection, within a single transaction.
pub struct BulkLoader<'a> {
    connection: &'a mut Connection,
    collection: &'a Collection,
    definition: &'a Definition,
    /// The id that each row gets, if the table is pooled.
    space: Option<&'a str>,
    load_time: LoadTime,
    copy: CopyLoader,
    quota: StorageBudget,
}

impl<'a> BulkLoader<'a> {
    /// Starts a load in the connection's transaction, which the caller commits after
    /// [`finish`](Self::finish).
    pub async fn begin(
        connection: &'a mut Connection,
        space: &'a Space,
        collection: &'a Collection,
        quota: StorageBudget,
    ) -> Result<Self, Error> {
        let definition = Self::target(collection)?;
        connection.batch(BEGIN).await?;
        triggers::suppress_rows(connection, &space.feed_table(collection)).await?;
        let now = connection.query_one(NOW, &[]).await?;
        let text = |column| now.try_get::<usize, String>(column).map_err(db::Error::from);
        let load_time = LoadTime { exact: text(0)?, autodate: text(1)? };
        let space = collection.is_pooled().then_some(space.id.as_str());
        let columns = encoder::columns(definition).chain(space.map(|_| system::SPACE));
        let columns = columns.map(|name| Ident::new(name).quoted().to_string());
        let copy = CopyLoader::new(&collection.table, columns);
        Ok(Self { connection, collection, definition, space, load_time, copy, quota })
    }

    fn target(collection: &Collection) -> Result<&Definition, Error> {
        let name = collection.name();
        match collection.definition() {
            Some(view) if view.is_view() => Err(Error::InvalidTarget(format!(
                "{name} is a view, and has no records of its own"
            ))),
            Some(definition) => Ok(definition),
            None => Err(Error::Attached(name.to_owned())),
        }
    }

    /// An encoder for input rows that hold the values of the fields `names`, in that order.
    pub fn encoder(
        &self,
        catalog: &'a Catalog,
        names: &[String],
        passwords: &'a Passwords,
    ) -> Result<Encoder<'a>, Error> {
        let formulas = Formulas::new(catalog, self.collection);
        Encoder::new(
            self.definition,
            formulas,
            names,
            passwords,
            self.load_time.clone(),
            self.space,
        )
    }

    /// Counts a batch against the quota of the space, and loads it.
    pub async fn copy(&mut self, mut batch: CopyRows) -> Result<(), Error> {
        if batch.rows() > 0 {
            let (rows, text) = (batch.rows(), batch.take());
            self.quota.take(rows, text.len() as u64)?;
            let sent = self.copy.send(self.connection, text).await;
            sent.map_err(|error| self.explain(error))?;
        }
        Ok(())
    }

    /// Checks the deferred relations, and returns the number of records loaded.
    pub async fn finish(mut self, catalog: &Catalog) -> Result<u64, Error> {
        let checked =
            self.connection.batch("SAVEPOINT loaded; SET CONSTRAINTS ALL IMMEDIATE").await;
        let Err(error) = checked else { return Ok(self.copy.loaded()) };
        if error.code() == Some(&SqlState::FOREIGN_KEY_VIOLATION) {
            self.connection.batch("ROLLBACK TO loaded").await?;
            let collection = self.collection;
            for key in &collection.foreign_keys {
                let target = catalog.collections().iter().find(|it| it.table == key.target);
                self.check_relation(key, target.is_some_and(|it| it.is_pooled())).await?;
            }
        }
        Err(error.into())
    }

    /// Fails with the first loaded row that violates `key`. PostgreSQL does not report which row
    /// broke a deferred constraint.
    async fn check_relation(
        &mut self,
        key: &ForeignKey,
        target_is_pooled: bool,
    ) -> Result<(), Error> {
        let [column] = key.columns.as_slice() else { return Ok(()) };
        let is_list = self.definition.field(column.as_str()).is_some_and(Field::is_multiple);
        let ids = if is_list {
            column.quoted().to_string()
        } else {
            format!("ARRAY[{}]", column.quoted())
        };
        let own =
            self.space.map(|id| format!("{} = '{id}' AND", system::SPACE)).unwrap_or_default();
        let related = if target_is_pooled { own.as_str() } else { "" };
        let sql = format!(
            "SELECT place, wanted FROM (
                SELECT row_number() OVER (ORDER BY {}) AS place, {ids} AS ids
                FROM {} WHERE {own} {} = $1::text::timestamptz
            ) AS loaded, unnest(ids) AS item (wanted)
            WHERE wanted IS NOT NULL AND NOT EXISTS (SELECT FROM {} AS t WHERE {related} t.id = item.wanted)
            ORDER BY place LIMIT 1",
            Column::SEQUENCE,
            self.collection.table.quoted(),
            Column::CREATED,
            key.target.quoted(),
        );
        let Some(found) = self.connection.query_opt(&sql, &[&self.load_time.exact]).await? else {
            return Ok(());
        };
        let row = found.try_get::<_, i64>(0).map_err(db::Error::from)?.unsigned_abs();
        let id: &str = found.try_get(1).map_err(db::Error::from)?;
        let reason = format!("No record of {} has the id {id:?}.", key.target.name.as_str());
        Err(BadRow { row, field: Some(column.as_str().to_owned()), reason }.into())
    }

    /// Reports the row and the field of a failed batch, if the data is what caused the failure.
    fn explain(&self, CopyError { row, cause }: CopyError) -> Error {
        let error = store::Error::from(cause);
        let Some(row) = row.filter(|_| error.refusal().is_some()) else { return error.into() };
        let explained = violation::explain(error.into(), self.collection);
        let named = match &explained {
            record::Error::Invalid(faults) => faults.leaves().pop(),
            _ => None,
        };
        let reason = named.as_ref().map_or_else(|| explained.to_string(), |(_, it)| it.to_string());
        BadRow { row, field: named.map(|(field, _)| field), reason }.into()
    }
}
