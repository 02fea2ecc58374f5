//! Replaces a space's data with an archive's, in one transaction.
//!
//! The transaction renames the space's schema, and builds a new one under the old name. No other
//! transaction sees either until it commits, so reads go on from the old tables, while the fence
//! refuses writes. In a pooled project it deletes the space's rows instead, and leaves the collections
//! and the hooks, which are the project's.

use std::time::Duration;

use postern_control::settings::Settings;
use postern_control::tenant::{self, Space, StorageBudget, fence};
use postern_model::catalog::{Catalog, Ident};
use postern_pg::db::{self, Connection, SqlState};
use postern_pg::feed::triggers;
use tokio::fs::File;

use super::archive::Manifest;
use super::destination::Destination;
use super::load::{self, Loader, Report};
use super::{Error, STATEMENT_TIMEOUT, Services, replaceable, secrets};
use crate::files;
use crate::schema::{self};
use crate::scripts::{Change, Prepared, Stored};

/// Reads queue behind the locks that dropping the old tables takes, so each attempt is short.
const LOCK_WAIT: Duration = Duration::from_millis(200);
const DROP_ATTEMPTS: u32 = 150;

/// An archive that has been loaded and checked beside the space's data. Dropping it rolls back.
#[must_use]
pub(crate) struct Restore<'a> {
    services: &'a Services,
    space: &'a Space,
    connection: Connection,
    before: Catalog,
    settings: Settings,
    /// Set if the hook files are to be replaced.
    hooks: Option<Prepared>,
}

impl<'a> Restore<'a> {
    /// The space takes no writes from now until the restore ends.
    pub(crate) async fn load(
        services: &'a Services,
        space: &'a Space,
        file: File,
        quota: StorageBudget,
        with_hooks: bool,
    ) -> Result<Self, Error> {
        if space.lineage.is_project_space() {
            return Err(Error::Invalid("a project's own space cannot be restored".to_owned()));
        }
        let (reader, mut manifest) = load::open(file).await?;
        let mut connection = fence::hold(space.db(), &space.id).await.map_err(Error::of_lock)?;
        connection.set_local_timeout(STATEMENT_TIMEOUT).await?;
        let replaced = replaceable::collections(&mut connection, space).await?;
        let before = space.catalog_loader().load(&mut connection).await?;
        let present = services.settings.load(&mut connection, space).await?;
        let settings =
            services.settings.restored(space, present, std::mem::take(&mut manifest.settings))?;
        let hooks = if with_hooks && !space.is_pooled() {
            changed_hooks(services, space, &mut connection, &mut manifest).await?
        } else {
            None
        };

        let file_import = services.files.file_import(&mut connection, space, &settings.s3).await?;
        if !space.is_pooled() {
            set_aside(&mut connection, space).await?;
        }
        files::release_from_records(&mut connection, &space.id).await?;
        secrets::replace_missing(&mut manifest, &mut Vec::new());
        let destination = Destination::open(
            &mut connection,
            &services.sealer,
            space,
            manifest.collections,
            &replaced,
        )
        .await?;
        let report = &mut Report::default();
        let loader = Loader { space, connection: &mut connection, reader, quota, report };
        loader.run(destination.following_deletions(), Some(file_import.restoring())).await?;
        Ok(Self { services, space, connection, before, settings, hooks })
    }

    /// The restore's transaction, which alone may write to the space.
    pub(crate) fn connection(&mut self) -> &mut Connection {
        &mut self.connection
    }

    pub(crate) fn changes_hooks(&self) -> bool {
        self.hooks.is_some()
    }

    /// Switches to the loaded data. Afterwards, the caller must invalidate the space's caches.
    pub(crate) async fn commit(self) -> Result<(), Error> {
        let Self { services, space, mut connection, before, settings, hooks } = self;
        tenant::touch(&mut connection, &space.id).await?;
        services.settings.put(&mut connection, space, &settings).await?;
        if let Some(hooks) = hooks {
            hooks.write(&mut connection, space).await?;
        }
        if space.is_pooled() {
            connection.commit().await?;
        } else {
            let after = space.catalog_loader().load(&mut connection).await?;
            schema::follow_webhooks(&mut connection, &space.id, &before, &after).await?;
            triggers::sync_webhooks(&mut connection, &space.schema().name).await?;
            drop_old_tables(&mut connection, space).await?;
            connection.commit().await?;
            space.db().forget_statements();
        }
        space.source.unused_files.notify_one();
        Ok(())
    }
}

/// The archive's hook files with the space's variables, unless the space has those files.
async fn changed_hooks(
    services: &Services,
    space: &Space,
    connection: &mut Connection,
    manifest: &mut Manifest,
) -> Result<Option<Prepared>, Error> {
    let present = Stored::current(connection, &space.id).await?;
    let files = manifest.hooks.take().and_then(|hooks| hooks.files).unwrap_or_default();
    if files == present.files {
        return Ok(None);
    }
    let change = Change { files: Some(files), env: None };
    Ok(Some(services.scripts.prepare(space, present, change).await?))
}

/// Leaves the space without collections, in the eyes of this transaction.
async fn set_aside(connection: &mut Connection, space: &Space) -> Result<(), db::Error> {
    const FORGET: &str = "DELETE FROM postern.collections WHERE space_id = $1";
    let (schema, old) = (space.schema().name, old_schema(space));
    let sql =
        format!("ALTER SCHEMA {0} RENAME TO {1}; CREATE SCHEMA {0}", schema.quoted(), old.quoted());
    connection.batch(&sql).await?;
    connection.execute(FORGET, &[&space.id.as_str()]).await.map(drop)
}

/// A statement that waits for one of the old tables finds the new one after the commit.
async fn drop_old_tables(connection: &mut Connection, space: &Space) -> Result<(), Error> {
    let sql = format!(
        "SET LOCAL lock_timeout = {}; DROP SCHEMA {} CASCADE",
        LOCK_WAIT.as_millis(),
        old_schema(space).quoted()
    );
    connection.batch("SAVEPOINT old_tables").await?;
    for _ in 0..DROP_ATTEMPTS {
        match connection.batch(&sql).await {
            Err(error)
                if matches!(
                    error.code(),
                    Some(&SqlState::LOCK_NOT_AVAILABLE | &SqlState::T_R_DEADLOCK_DETECTED)
                ) =>
            {
                connection.batch("ROLLBACK TO old_tables").await?;
                tokio::time::sleep(LOCK_WAIT).await;
            }
            outcome => return Ok(outcome?),
        }
    }
    Err(Error::InUse)
}

fn old_schema(space: &Space) -> Ident {
    Ident::new(&format!("{}_replaced", space.schema().name.as_str()))
}
