//! Keeps the copies of a pooled project's collections and hooks alike in all its sources.
//!
//! The main database has the authority. A change is made in every copy before any commits, so that
//! one space's rows can refuse it for all. The main database commits first, and a copy that then fails
//! to is brought up to date by a job, or before it is next changed.

use std::sync::Arc;
use std::time::Duration;

use postern_control::tenant::pool::{self, Lock, Pool};
use postern_control::tenant::{self, Lineage, Source, SourceName, Sources};
use postern_crypto::Sealer;
use postern_model::catalog::{Catalog, Compat, managed};
use postern_model::definition::Convention;
use postern_pg::db::{self, Connection, Database};
use postern_pg::jobs::{self, Queue};
use postern_pg::loader::definitions;

use super::migrate::{LIMIT_LOCK_WAITS, Migration};
use super::owner::Owner;
use super::{ChangeOptions, Error, SchemaChange, execute, indexes, webhooks};
use crate::scripts;

/// Enough to rewrite a large table, or to index it.
pub(super) const STATEMENT_TIMEOUT: Duration = Duration::from_mins(10);

/// Finishes what a change has left undone, should its node have died. A job's space is the project's own.
pub(crate) const QUEUE: Queue = Queue {
    kind: "settle_pool",
    concurrency: 2,
    concurrency_per_space: 1,
    timeout: Duration::from_hours(1),
    max_attempts: 12,
    first_retry: Duration::from_secs(10),
};
const SETTLE_AFTER: Duration = Duration::from_secs(10);

/// The transactions in which a pooled project is changed through one of its spaces.
pub(crate) struct PoolTransactions<'a> {
    pub directory: &'a mut Connection,
    /// The source of that space, unless it is `main`.
    pub home: Option<(&'a SourceName, &'a mut Connection)>,
}

impl PoolTransactions<'_> {
    /// Makes sure that the home has the project's present tables. With [`Lock::Change`], they then stay
    /// as they are until the transactions end.
    pub(crate) async fn catch_up(
        &mut self,
        sealer: &Sealer,
        space: &Lineage,
        lock: Lock,
    ) -> Result<(), Error> {
        let owner = Owner::of_pool(space);
        if self.is_current(&owner, lock).await? {
            return Ok(());
        }
        let mut version = find(self.directory, &owner, Lock::Change).await?.version;
        if version == 0 {
            version = 1;
            execute::add_built_in(self.directory, sealer, &owner).await?;
            pool::set_version(self.directory, &owner.id, version).await?;
            tenant::touch(self.directory, &owner.id).await?;
        }
        let Some((source, copy)) = &mut self.home else { return Ok(()) };
        pool::add_copy(self.directory, (source, copy), &space.project_space()).await?;
        replicate(self.directory, copy, &owner, version).await
    }

    async fn is_current(&mut self, owner: &Owner, lock: Lock) -> Result<bool, Error> {
        let Pool { version, sources, .. } = find(self.directory, owner, lock).await?;
        let Some((source, copy)) = &mut self.home else { return Ok(version > 0) };
        let copy = pool::find(copy, &owner.id, Lock::None).await?;
        Ok(sources.contains(source) && copy.is_some_and(|copy| copy.version == version))
    }

    /// Makes what the home now has the project's next version, there and in the main database. Returns
    /// the other sources, which have yet to get it.
    pub(crate) async fn publish(&mut self, owner: &Owner) -> Result<Pool, Error> {
        let mut pool = find(self.directory, owner, Lock::Change).await?;
        pool.version += 1;
        let mut home = SourceName::default();
        if let Some((source, connection)) = &mut self.home {
            replicate(connection, self.directory, owner, pool.version).await?;
            pool::set_version(connection, &owner.id, pool.version).await?;
            home.clone_from(source);
        }
        pool::set_version(self.directory, &owner.id, pool.version).await?;
        settle_later(self.directory, owner).await?;
        self.pin_if_needed(owner, &pool, &home).await?;
        pool.sources.retain(|source| *source != home);
        Ok(pool)
    }

    async fn pin_if_needed(
        &mut self,
        owner: &Owner,
        pool: &Pool,
        home: &SourceName,
    ) -> Result<(), Error> {
        let stored = definitions::stored(self.directory, owner.id.as_str()).await?;
        let shared = stored.iter().find(|it| it.definition.scope.is_project());
        match (shared, &pool.pinned_to) {
            (Some(shared), None) if !pool::pin(self.directory, &owner.id, home).await? => {
                let name = &shared.definition.name;
                Err(Error::Refused(format!(
                    "{name} has project scope, which needs all spaces of the project in one source: \
                     move the others to {home} first"
                )))
            }
            (None, Some(_)) => Ok(pool::unpin(self.directory, &owner.id).await?),
            _ => Ok(()),
        }
    }
}

/// Begins a transaction for a change to a schema.
pub(crate) async fn begin(connection: &mut Connection) -> Result<(), db::Error> {
    connection.begin_with_timeout(STATEMENT_TIMEOUT).await?;
    connection.batch(LIMIT_LOCK_WAITS).await
}

/// Gives `to` the collections and hooks that `from` has, as their `version`.
pub(super) async fn replicate(
    from: &mut Connection,
    to: &mut Connection,
    owner: &Owner,
    version: i64,
) -> Result<(), Error> {
    let id = owner.id.as_str();
    tenant::touch(to, &owner.id).await?;
    let (old, wanted) = (definitions::stored(to, id).await?, definitions::stored(from, id).await?);
    let (options, schema) = (ChangeOptions::new(Convention::Standard), owner.schema.clone());
    let validated = execute::validate_change(
        SchemaChange::Provision,
        &options,
        execute::definitions(&wanted),
        schema,
    );
    Migration { owner, old: &old, new: &validated.await?.1 }.run(to).await?;
    definitions::copy(from, to, id).await?;
    let [before, after] = [old, wanted]
        .map(|it| Catalog::new(Compat::Standard, managed::collections(&it, &owner.schema)));
    webhooks::follow_in_pool(to, owner, &before, &after).await?;
    scripts::copy(from, to, &owner.id).await.map_err(|error| Error::Hooks(error.into()))?;
    Ok(pool::set_version(to, &owner.id, version).await?)
}

/// Gives `source` the project's present tables, in transactions of its own.
pub(crate) async fn prepare_source(
    sources: &Sources,
    sealer: &Sealer,
    space: &Lineage,
    source: &SourceName,
) -> Result<(), Error> {
    let mut copy = None;
    if !source.is_main() {
        begin(copy.insert(sources.open(source).await?.db.get().await?)).await?;
    }
    let mut directory = sources.main().db.get().await?;
    begin(&mut directory).await?;
    let home = copy.as_mut().map(|copy| (source, copy));
    PoolTransactions { directory: &mut directory, home }
        .catch_up(sealer, space, Lock::Placement)
        .await?;
    directory.commit().await?;
    if let Some(mut copy) = copy {
        copy.commit().await?;
    }
    Ok(())
}

/// The databases that have a copy of the project's tables, `main` first.
pub(crate) async fn copies(sources: &Sources, owner: &Owner) -> Result<Vec<Arc<Source>>, Error> {
    let pool = find(&mut sources.main().db.get().await?, owner, Lock::None).await?;
    let mut all = vec![sources.main().clone()];
    for name in &pool.sources {
        all.push(sources.open(name).await?);
    }
    Ok(all)
}

/// Builds the indexes that `change` would add, in every source, while the tables take writes.
pub(super) async fn build_ahead(
    sources: &Sources,
    owner: &Owner,
    change: &SchemaChange,
    options: &ChangeOptions,
) -> Result<(), Error> {
    let mut change = change.clone();
    change.take_attached();
    settle_later(&mut sources.main().db.get().await?, owner).await?;
    for source in copies(sources, owner).await? {
        let mut connection = patient(&source.db).await?;
        let old = definitions::stored(&mut connection, owner.id.as_str()).await?;
        let validated = execute::validate_change(
            change.clone(),
            options,
            execute::definitions(&old),
            owner.schema.clone(),
        );
        // The change itself reports what is wrong with it.
        let Ok((_, new)) = validated.await else { return Ok(()) };
        Migration { owner, old: &old, new: &new }.build_ahead(&mut connection).await?;
    }
    Ok(())
}

/// Builds the indexes that the sources lack. Fails with [`Error::Busy`] if another build is in the way.
pub(crate) async fn settle_indexes(sources: &Sources, owner: &Owner) -> Result<(), Error> {
    for source in copies(sources, owner).await? {
        let mut connection = patient(&source.db).await?;
        let old = definitions::stored(&mut connection, owner.id.as_str()).await?;
        let migration = Migration { owner, old: &old, new: &[] };
        if !indexes::settle(&mut connection, owner, &migration.old_objects()).await? {
            return Err(Error::Busy);
        }
    }
    Ok(())
}

/// A connection outside the pool, on which an index may take long to build.
async fn patient(db: &Database) -> Result<Connection, db::Error> {
    db.dedicated(STATEMENT_TIMEOUT).map_err(|error| db::Error::Driver(error.into()))?.get().await
}

/// Queues the job that finishes a change, unless one is waiting for its first attempt.
async fn settle_later(directory: &mut Connection, owner: &Owner) -> Result<(), db::Error> {
    const POSTPONE: &str = "UPDATE postern.jobs SET due = now() + make_interval(secs => $3) WHERE id IN (
        SELECT id FROM postern.jobs WHERE (space_id, kind, attempts) = ($1, $2, 0) FOR UPDATE SKIP LOCKED)";
    let id = owner.id.as_str();
    if directory.execute(POSTPONE, &[&id, &QUEUE.kind, &SETTLE_AFTER.as_secs_f64()]).await? > 0 {
        return Ok(());
    }
    jobs::enqueue_after(directory, &QUEUE, Some(id), "", SETTLE_AFTER).await
}

async fn find(directory: &mut Connection, owner: &Owner, lock: Lock) -> Result<Pool, Error> {
    Ok(pool::find(directory, &owner.id, lock).await?.ok_or(tenant::Error::NotFound)?)
}
