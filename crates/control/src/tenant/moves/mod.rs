//! Moves a space to another source, so that it is whole in one place wherever the move is cut off.
//!
//! 1. The move is recorded in `postern.moves`, and the space is fenced in its old source.
//! 2. The space is built in the new source, in one transaction.
//! 3. The directory is changed to name the new source. This commit is the move.
//! 4. The move is settled: the copy that the directory names is unfenced, and the other is erased.
//!
//! The last step follows a failure too, and any node takes it for a node that has died.

mod rows;

use std::sync::Arc;
use std::time::Duration;

use postern_pg::db::{self, Connection};
use postern_pg::feed::triggers;

use super::{
    Error, Source, SourceName, Sources, SpaceId, SpaceInfo, erasure, fence, pool_table, space_table,
};

/// How long the old copy goes on answering the reads that began before the move.
const GRACE: Duration = Duration::from_secs(2);
/// Enough to load, or to delete, the history of a large space.
const STATEMENT_TIMEOUT: Duration = Duration::from_hours(1);

/// The moves of the installation.
pub struct Moves<'a>(pub &'a Sources);

/// A move that this node is making. However it ends, [`Moves::settle`] must follow.
#[must_use]
pub struct Move {
    /// The transaction that locks the move's row, and that will change the directory.
    directory: Connection,
    space: SpaceInfo,
    from: Arc<Source>,
    to: Arc<Source>,
}

impl Moves<'_> {
    /// Records a move of `space` to another source than its own.
    pub async fn begin(&self, space: SpaceInfo, to: &SourceName) -> Result<Move, Error> {
        const RECORD: &str = "INSERT INTO postern.moves
            VALUES ($1, $2, $3, now() + make_interval(secs => $4)) ON CONFLICT DO NOTHING";
        // The space may have been moved since it was read.
        const LOCK: &str = "SELECT FROM postern.moves m JOIN postern.spaces s ON s.id = m.space_id
            WHERE (m.space_id, m.from_source, m.to_source) = ($1, $2, $3)
              AND s.source IS NOT DISTINCT FROM nullif($2, 'main')
            FOR UPDATE OF m SKIP LOCKED";
        check_movable(&space)?;
        let from = self.0.open(&space.source).await?;
        let to = self.0.open(to).await.map_err(|error| match error {
            Error::NoSource => Error::invalid("source", format!("{to} is not registered")),
            other => other,
        })?;
        let (id, mut directory) = (space.id(), self.0.main().db.get().await?);
        let values: db::Params =
            &[&id.as_str(), &from.name.as_str(), &to.name.as_str(), &GRACE.as_secs_f64()];
        check_unpinned(&mut directory, &space).await?;
        check_copies(&mut directory, [&from, &to], &space).await?;
        let is_recorded = directory.execute(RECORD, values).await? == 1;
        directory.begin().await?;
        if !is_recorded || directory.query_opt(LOCK, &values[..3]).await?.is_none() {
            return Err(Error::Conflict(format!("{} is being moved already", space.lineage)));
        }
        Ok(Move { directory, space, from, to })
    }

    /// Settles the moves whose nodes have died.
    pub async fn settle_abandoned(&self) -> Result<(), Error> {
        const SQL: &str = "SELECT space_id FROM postern.moves WHERE settle_after <= now()";
        let due = self.0.main().db.get().await?.query(SQL, &[]).await?;
        let mut outcome = Ok(());
        for row in due {
            outcome = outcome.and(self.settle(&SpaceId::new(row.try_get(0)?)).await);
        }
        outcome
    }

    /// Ends the move of a space, unless another node has it in hand. Each step can be repeated.
    pub async fn settle(&self, id: &SpaceId) -> Result<(), Error> {
        const LOCK: &str = "SELECT from_source, to_source,
                (SELECT coalesce(source, 'main') FROM postern.spaces WHERE id = $1)
            FROM postern.moves WHERE space_id = $1 FOR UPDATE SKIP LOCKED";
        let mut directory = self.0.main().db.get().await?;
        directory.begin().await?;
        let Some(row) = directory.query_opt(LOCK, &[&id.as_str()]).await? else { return Ok(()) };
        let (from, to, home): (&str, &str, Option<&str>) =
            (row.try_get(0)?, row.try_get(1)?, row.try_get(2)?);
        let home = self.open(home).await?;
        if let Some(Source { db, .. }) = home.as_deref()
            && fence::lift(&mut db.get().await?, id).await?
        {
            fence::tidy(db, id).await?;
        }
        for name in [from, to] {
            if home.as_ref().is_none_or(|home| home.name.as_str() != name)
                && let Some(other) = self.open(Some(name)).await?
            {
                retire(&other, home.as_deref(), id).await?;
            }
        }
        directory.execute("DELETE FROM postern.moves WHERE space_id = $1", &[&id.as_str()]).await?;
        Ok(directory.commit().await?)
    }

    /// The source of that name, unless it has been deleted.
    async fn open(&self, name: Option<&str>) -> Result<Option<Arc<Source>>, Error> {
        let Some(Ok(name)) = name.map(|name| SourceName::try_from(name.to_owned())) else {
            return Ok(None);
        };
        match self.0.open(&name).await {
            Err(Error::NoSource) => Ok(None),
            opened => opened.map(Some),
        }
    }
}

impl Move {
    pub fn space_id(&self) -> SpaceId {
        self.space.id()
    }

    /// Lets go of the move, so that it can be settled at once.
    pub async fn abandon(mut self) {
        // If this fails the connection is closed, which does the same a moment later.
        self.directory.rollback().await.ok();
    }

    /// Fences the space, and begins the transaction that builds it in the new source. The caller must
    /// load the collections and their records in it.
    pub async fn prepare(&self) -> Result<Connection, Error> {
        let id = self.space.id();
        fence::raise(&self.from.db, &id).await?;
        let mut target = self.to.db.get().await?;
        target.begin_with_timeout(STATEMENT_TIMEOUT).await?;
        erase(&self.to, &mut target, &id).await?;
        erasure::cancel(&mut target, &id).await?;
        if !self.to.name.is_main() {
            space_table::put_stub(&mut target, &self.space).await?;
        }
        if !self.space.is_pooled() {
            space_table::create_schema(&mut target, &id).await?;
        }
        self.copy(&rows::BEFORE_RECORDS, &mut target).await?;
        Ok(target)
    }

    /// Completes the new copy, and makes it the space. Returns once the old one can be erased.
    /// `on_switch` is called as soon as the space has moved.
    pub async fn finish(
        mut self,
        mut target: Connection,
        on_switch: impl FnOnce(),
    ) -> Result<(), Error> {
        self.copy(&rows::AFTER_RECORDS, &mut target).await?;
        let lineage = &self.space.lineage;
        let owner =
            if self.space.is_pooled() { lineage.project_space().id() } else { lineage.id() };
        triggers::sync_webhooks(&mut target, &owner.schema()).await?;
        self.copy(&[rows::CRON_RUNS], &mut target).await?;
        target.commit().await?;
        drop(target);
        self.switch().await?;
        on_switch();
        self.to.webhook_work.notify_one();
        drop(self);
        tokio::time::sleep(GRACE).await;
        Ok(())
    }

    async fn copy(&self, tables: &[rows::Rows], target: &mut Connection) -> Result<(), db::Error> {
        let mut origin = self.from.db.get().await?;
        origin.begin_with_timeout(STATEMENT_TIMEOUT).await?;
        origin.batch("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY").await?;
        for rows in tables {
            rows.copy(&mut origin, target, &self.space.id()).await?;
        }
        origin.commit().await
    }

    async fn switch(&mut self) -> Result<(), Error> {
        const STUB: &str = "SELECT revision FROM postern.spaces WHERE id = $1 FOR SHARE";
        const SWITCH: &str = "WITH postponed AS (
                UPDATE postern.moves SET settle_after = clock_timestamp() + make_interval(secs => $4)
                WHERE space_id = $1
            ) UPDATE postern.spaces SET source = $2, revision = revision + $3 + 1 WHERE id = $1";
        let Self { directory, space, from, to } = self;
        let id = space.id();
        check_movable(&space_table::lock(directory, &space.lineage.path_of_ids()).await?.info)?;
        check_unpinned(directory, space).await?;
        // A space's revision includes that of its stub, and must not go backwards.
        let mut left_behind = 0_i64;
        if !from.name.is_main() {
            left_behind =
                from.db.get().await?.query_one(STUB, &[&id.as_str()]).await?.try_get(0)?;
        }
        directory
            .execute(
                SWITCH,
                &[&id.as_str(), &to.name.to_column(), &left_behind, &GRACE.as_secs_f64()],
            )
            .await?;
        Ok(directory.commit().await?)
    }
}

/// Fails if the space's project stays in one source.
async fn check_unpinned(directory: &mut Connection, space: &SpaceInfo) -> Result<(), Error> {
    let project = space.lineage.project_space().id();
    let pool = pool_table::find(directory, &project, pool_table::Lock::Placement).await?;
    if pool.is_none_or(|pool| pool.pinned_to.is_none()) {
        return Ok(());
    }
    let problem = format!("the project of {} has collections of project scope", space.lineage);
    Err(Error::Conflict(format!("{problem}, so its spaces stay in {}", space.source)))
}

/// Fails if the sources show a move that the directory does not know of, because it was restored from
/// before that. A copy in `to` is then the newer one, and this move would erase it.
async fn check_copies(
    directory: &mut Connection,
    [from, to]: [&Source; 2],
    space: &SpaceInfo,
) -> Result<(), Error> {
    const MOVE: &str = "SELECT FROM postern.moves WHERE space_id = $1";
    let id = space.id();
    // The directory cannot be older than what is in its own database.
    let problem = if directory.query_opt(MOVE, &[&id.as_str()]).await?.is_some() {
        return Ok(());
    } else if !to.name.is_main() && has_stub(to, &id).await? {
        format!("{} already has a copy of {}, which the move would erase", to.name, space.lineage)
    } else if !from.name.is_main() && !has_stub(from, &id).await? {
        format!("{} is no longer in {}", space.lineage, from.name)
    } else {
        return Ok(());
    };
    Err(Error::Conflict(format!("{problem}: the main database may be from before an earlier move")))
}

async fn has_stub(source: &Source, id: &SpaceId) -> Result<bool, db::Error> {
    const SQL: &str = "SELECT FROM postern.spaces WHERE id = $1";
    Ok(source.db.get().await?.query_opt(SQL, &[&id.as_str()]).await?.is_some())
}

fn check_movable(space: &SpaceInfo) -> Result<(), Error> {
    space.require_tenants("moved")?;
    if space.options.attach.is_empty() {
        return Ok(());
    }
    let problem = format!("{} has attached schemas, which stay in {}", space.lineage, space.source);
    Err(Error::Conflict(format!("{problem}: detach them first")))
}

/// Erases the space from a source that it does not live in, and hands its jobs to its `home`.
async fn retire(source: &Source, home: Option<&Source>, id: &SpaceId) -> Result<(), Error> {
    let mut connection = source.db.get().await?;
    connection.begin_with_timeout(STATEMENT_TIMEOUT).await?;
    connection.batch("SET LOCAL lock_timeout = '5s'").await?;
    let Some(home) = home else {
        erase(source, &mut connection, id).await?;
        return Ok(connection.commit().await?);
    };
    let mut at_home = home.db.get().await?;
    at_home.begin().await?;
    rows::JOBS.copy(&mut connection, &mut at_home, id).await?;
    erase(source, &mut connection, id).await?;
    // If only the first commit happens, a job is run twice, which is better than never.
    at_home.commit().await?;
    home.new_jobs.notify_one();
    Ok(connection.commit().await?)
}

/// In `main`, the space's row is its entry in the directory, and stays.
async fn erase(source: &Source, connection: &mut Connection, id: &SpaceId) -> Result<(), Error> {
    fence::lift(connection, id).await?;
    match pool_table::project_of(connection, id).await? {
        Some(project) => erasure::begin(connection, id, &project).await?,
        None => space_table::drop_schema(connection, id).await?,
    }
    rows::erase(connection, id).await?;
    if !source.name.is_main() {
        space_table::delete(connection, id).await?;
    }
    Ok(())
}
