//! Exports a consistent snapshot of a space, without blocking writes to its records.

use std::sync::Arc;

use futures_util::{StreamExt, stream};
use postern_control::tenant::Space;
use postern_model::catalog::managed::StoredCollection;
use postern_model::definition::Definition;
use postern_model::definition::json::object;
use postern_pg::db::{self, Connection, SqlState, ToSql};
use postern_pg::loader;
use tokio::io::AsyncWrite;

use super::Services;
use super::archive::{self, FileName, Manifest, RowKind, Writer};
use super::rows::ArchivedTable;
use super::{Error, STATEMENT_TIMEOUT, attached, left_behind, secrets};
use crate::files;
use crate::schema::Restoration;
use crate::scripts::Stored;
use crate::webhooks;

const FETCH_BYTES: i32 = 1 << 20;

/// What an archive has besides options, settings, collections and rules.
#[derive(Clone, Copy)]
pub struct Contents {
    /// Records, history and files.
    pub data: bool,
    pub secrets: bool,
}

/// A space at one moment. Until it is dropped, the space's tables cannot be altered and its files
/// are not swept.
pub struct Snapshot {
    services: Services,
    space: Arc<Space>,
    connection: Connection,
    manifest: Manifest,
    /// The collections whose rows are exported.
    tables: Vec<Arc<Definition>>,
    has_files: bool,
    lost_files: LostFiles,
}

/// What becomes of a file that a record holds, and that the storage does not.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LostFiles {
    /// The export fails, so that an archive without the file never passes for a whole one.
    Refused,
    /// The archive holds it as an empty file, since a record cannot be loaded without its files.
    Emptied,
}

impl Snapshot {
    pub async fn take(
        services: &Services,
        space: Arc<Space>,
        contents: Contents,
    ) -> Result<Self, Error> {
        let options = object(&services.spaces.info(&space.path()).await?.options);
        let mut connection = space.db().get().await?;
        let stored = begin_snapshot(&mut connection, &space).await?;

        let settings = services.settings.load(&mut connection, &space).await?;
        let mut manifest = Manifest { options, ..Manifest::default() };
        manifest.settings = services.settings.changes(&space, &settings);
        if contents.secrets {
            settings.add_secrets(&mut manifest.settings, |secret| !secret.expose().is_empty());
        }
        for StoredCollection { definition, named, .. } in &stored {
            let mut json = definition.to_json();
            json.insert(Restoration::NAMED.to_owned(), named.to_string().into());
            if contents.secrets {
                secrets::add_to_collection(&mut json, definition, &services.sealer);
            }
            manifest.collections.push(json);
        }
        let hooks = Stored::current(&mut connection, &space.owner().id).await?;
        manifest.hooks =
            hooks.into_change(&space.owner().id, contents.secrets.then_some(&services.sealer));
        attached::describe(&mut connection, &space, &mut manifest).await?;
        manifest.webhooks = webhooks::archive::describe(&mut connection, &space).await?;
        manifest.left_behind = left_behind::find(&mut connection, &space, &stored).await?;

        let definitions = stored.into_iter().map(|stored| stored.definition);
        let tables = definitions
            .filter(|it| contents.data && !it.is_view() && !it.scope.is_project())
            .collect();
        Ok(Self {
            services: services.clone(),
            space,
            connection,
            manifest,
            tables,
            has_files: contents.data,
            lost_files: LostFiles::Refused,
        })
    }

    /// Leaves the files out, for a copy that can use the stored ones.
    pub(super) fn without_files(self) -> Self {
        Self { has_files: false, ..self }
    }

    pub(crate) fn with_lost_files(self, lost_files: LostFiles) -> Self {
        Self { lost_files, ..self }
    }

    /// Leaves out a pooled project's hooks, for a reader who has a say in this space only.
    pub(crate) fn without_projects_hooks(mut self) -> Self {
        self.manifest.hooks.take_if(|_| self.space.is_pooled());
        self
    }

    /// Writes the archive, unless it would hold more than `most` bytes.
    pub async fn write<W: AsyncWrite + Unpin>(mut self, sink: W, most: u64) -> Result<W, Error> {
        let mut writer = Writer::start(sink, &self.manifest, most).await?;
        let tables = std::mem::take(&mut self.tables);
        if self.has_files {
            self.write_files(&mut writer).await?;
        }
        for rows in RowKind::ALL {
            for definition in &tables {
                self.write_rows(&mut writer, rows, definition).await?;
            }
        }
        self.connection.commit().await?;
        Ok(writer.finish().await?)
    }

    async fn write_files(
        &mut self,
        writer: &mut Writer<impl AsyncWrite + Unpin>,
    ) -> Result<(), Error> {
        let (files, mut last) = (&self.services.files, String::new());
        loop {
            let page = files.list(&mut self.connection, &self.space, &last).await?;
            let Some(object) = page.last() else { return Ok(()) };
            object.name().clone_into(&mut last);
            for object in page {
                write_file(writer, &object, self.lost_files).await?;
            }
        }
    }

    async fn write_rows(
        &mut self,
        writer: &mut Writer<impl AsyncWrite + Unpin>,
        rows: RowKind,
        definition: &Definition,
    ) -> Result<(), Error> {
        const FETCH: &str = "SELECT postern.fetch_lines('lines', $1)";
        let table = ArchivedTable::new(rows, &self.space, definition);
        let (select, values) = table.select();
        let values: Vec<_> = values.into_iter().map(|it| it as &(dyn ToSql + Sync)).collect();
        let declare = format!("DECLARE lines NO SCROLL CURSOR FOR {select}");
        self.connection.execute(&declare, &values).await?;
        loop {
            self.space.source.keep_open();
            let lines = self.connection.query(FETCH, &[&FETCH_BYTES]).await?;
            if lines.is_empty() {
                return Ok(self.connection.batch("CLOSE lines").await?);
            }
            for line in &lines {
                let json = line.try_get(0).map_err(db::Error::from)?;
                writer.line(rows, &definition.name, json).await?;
            }
        }
    }
}

async fn write_file(
    writer: &mut Writer<impl AsyncWrite + Unpin>,
    object: &files::Object,
    lost_files: LostFiles,
) -> Result<(), Error> {
    let bad_name = || archive::Error::Damaged(format!("a file is named {:?}", object.name()));
    let name = FileName::new(object.name()).ok_or_else(bad_name)?;
    let (size, chunks) = match object.read_if_stored().await? {
        Some(chunks) => (object.size(), chunks),
        None if lost_files == LostFiles::Emptied => (0, stream::empty().boxed()),
        None => return Err(Error::LostFile(object.name().to_owned())),
    };
    Ok(writer.file(&name, size, object.uploaded(), chunks).await?)
}

/// Begins the snapshot's transaction, and returns the collections as of the snapshot.
///
/// A rewritten table looks empty to an earlier snapshot, so the tables are locked first. Locking
/// needs their names, which are read beforehand and checked against the snapshot afterwards.
async fn begin_snapshot(
    connection: &mut Connection,
    space: &Space,
) -> Result<Vec<StoredCollection>, Error> {
    let names = |stored: &[StoredCollection]| {
        let tables = stored.iter().filter(|it| !it.definition.is_view());
        let names = tables.map(|it| space.schema().table(&it.definition));
        names.map(|name| name.quoted().to_string()).collect::<Vec<_>>().join(", ")
    };
    let locked = names(&loader::definitions::stored(connection, space.owner().id.as_str()).await?);
    if locked.is_empty() {
        return Err(Error::Busy);
    }
    connection.begin_with_timeout(STATEMENT_TIMEOUT).await?;
    let begin = format!(
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY;
         SET LOCAL lock_timeout = '5s'; SET LOCAL cursor_tuple_fraction = 1;
         LOCK TABLE {locked} IN ACCESS SHARE MODE"
    );
    connection.batch(&begin).await.map_err(|error| match error.code() {
        Some(
            &SqlState::UNDEFINED_TABLE
            | &SqlState::LOCK_NOT_AVAILABLE
            | &SqlState::T_R_DEADLOCK_DETECTED,
        ) => Error::Busy,
        _ => error.into(),
    })?;
    files::pause_sweeping(connection, &space.id).await?;
    let stored = loader::definitions::stored(connection, space.owner().id.as_str()).await?;
    if names(&stored) == locked { Ok(stored) } else { Err(Error::Busy) }
}
