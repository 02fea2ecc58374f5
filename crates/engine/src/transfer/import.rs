//! Creates a space from an archive, in one transaction.

use std::io;
use std::time::SystemTime;

use postern_control::settings;
use postern_control::tenant::{self, Admin, Saved, Space, SpaceChange, SpacePath, StorageBudget};
use postern_model::catalog::Catalog;
use postern_model::definition::Convention;
use postern_pg::db::{Connection, CopyRows, SqlState};
use serde::Serialize;
use tokio::fs::File;
use tokio::io::AsyncSeekExt;

use super::Services;
use super::archive::{self, Entry, FileName, Manifest, Reader, RowKind};
use super::rows::ArchivedTable;
use super::{ArchiveOrigin, Error, STATEMENT_TIMEOUT, attached, left_behind, options, secrets};
use crate::files::{self, FileImport, StageError};
use crate::record::bulk::CopyError;
use crate::schema::{self, Restoration};
use crate::scripts::Stored;
use crate::webhooks;

/// A request to create a space from an archive.
pub struct Import<'a> {
    pub services: &'a Services,
    pub admin: &'a Admin,
    pub path: &'a SpacePath,
    pub origin: ArchiveOrigin,
    /// Options that override those of the archive.
    pub change: SpaceChange,
}

pub struct Imported {
    pub saved: Saved,
    pub report: Report,
}

#[derive(Default, Serialize)]
pub struct Report {
    records: u64,
    history: u64,
    files: u64,
    /// What was left out, or needs attention.
    notes: Vec<String>,
}

impl Import<'_> {
    /// Fails if the name is taken. Call this before the archive is uploaded or made, to fail early.
    pub async fn check_name(&self) -> Result<(), Error> {
        match self.services.spaces.info(self.path).await {
            Err(tenant::Error::NotFound) => Ok(()),
            Err(error) => Err(error.into()),
            Ok(_) => Err(Error::Exists(self.path.clone())),
        }
    }

    /// Imports the archive. It is read from a file so that no transaction waits for a client, and
    /// so that its checksum can be verified before any of it is used.
    pub async fn run(self, mut file: File) -> Result<Imported, Error> {
        let Self { services, admin, path, origin, change } = self;
        file.rewind().await.map_err(archive::Error::Io)?;
        archive::verify(&mut file).await?;
        file.rewind().await.map_err(archive::Error::Io)?;
        let (reader, mut manifest) = Reader::open(file).await?;

        let mut report = Report::default();
        secrets::replace_missing(&mut manifest, &mut report.notes);
        report.notes.extend(settings::remove_ineffective(&mut manifest.settings));
        report.notes.extend(left_behind::notes(&manifest));
        let options = std::mem::take(&mut manifest.options);
        let change =
            change.over(options::carried(options.clone(), origin, admin, &mut report.notes)?);
        let mut draft = services.spaces.put(admin, path, &change).await?;
        if !draft.saved.created {
            return Err(Error::Exists(path.clone()));
        }
        let space = services.spaces.preview(&mut draft).await?;
        report.notes.extend(attached::drop_unconfined(&mut manifest, &options, &space));
        let connection = draft.connection();
        connection.set_local_timeout(STATEMENT_TIMEOUT).await?;
        let quota = StorageBudget::of_new(&space);
        ArchiveLoader { services, space: &space, connection, reader, quota, report: &mut report }
            .run(manifest)
            .await?;
        let saved = draft.commit().await?;
        Ok(Imported { saved, report })
    }
}

struct ArchiveLoader<'a> {
    services: &'a Services,
    space: &'a Space,
    connection: &'a mut Connection,
    reader: Reader<File>,
    quota: StorageBudget,
    report: &'a mut Report,
}

impl ArchiveLoader<'_> {
    async fn run(mut self, mut manifest: Manifest) -> Result<(), Error> {
        let Self { services, space, .. } = self;
        let initial = services.settings.load(self.connection, space).await?;
        let settings = initial.revised(&manifest.settings, Convention::Archive)?;
        if let Some(hooks) = manifest.hooks.take() {
            let hooks = services.scripts.prepare(space, Stored::default(), hooks).await?;
            hooks.write(self.connection, space).await?;
        }
        let collections = std::mem::take(&mut manifest.collections);
        let restoration =
            Restoration::begin(self.connection, &services.sealer, &space.id, collections).await?;
        attached::restore(self.connection, space, &manifest).await?;

        let mut file_import =
            services.files.file_import(self.connection, space, &settings.s3).await?;
        while let Some(entry) = self.reader.entry().await? {
            space.source.keep_open();
            match entry {
                Entry::File { name, size, uploaded } => {
                    self.quota.take(0, size)?;
                    self.file(&mut file_import, &name, uploaded).await?;
                }
                Entry::Page { rows, collection } => {
                    file_import.flush().await.map_err(duplicate_name)?;
                    self.page(&restoration, rows, &collection).await?;
                }
            }
        }
        restoration.finish(self.connection).await?;
        // The settings are saved last, because the file intake registers the same bucket from
        // another transaction.
        services.settings.put(self.connection, space, &settings).await?;
        let catalog = space.catalog_loader().load(self.connection).await?;
        self.report.notes.extend(broken_rules(&catalog));
        let (sealer, archived) = (&services.sealer, &manifest.webhooks);
        let notes = webhooks::archive::restore(self.connection, sealer, space, &catalog, archived);
        self.report.notes.extend(notes.await?);
        Ok(())
    }

    async fn file(
        &mut self,
        file_import: &mut FileImport,
        name: &FileName,
        uploaded: SystemTime,
    ) -> Result<(), Error> {
        let upload = file_import.stage(name.as_str(), uploaded, self.reader.chunks()).await;
        let upload = upload.map_err(|error| match error {
            StageError::Source(error) => Error::from(error),
            other => files::Error::Disk(io::Error::other(other.to_string())).into(),
        })?;
        self.report.files += 1;
        file_import.add(upload).await.map_err(duplicate_name)
    }

    async fn page(
        &mut self,
        restoration: &Restoration<'_>,
        rows: RowKind,
        collection: &str,
    ) -> Result<(), Error> {
        let part = format!("the {} of {}", rows.folder(), collection.escape_debug());
        let invalid = |reason| Error::Invalid(format!("{part}: {reason}"));
        let definition = restoration.table(collection);
        let definition = definition.ok_or_else(|| invalid("it has no such table".to_owned()))?;
        let table = ArchivedTable::new(rows, &self.space.id, definition);
        let (mut loader, mut batch) = (table.loader(), CopyRows::default());
        let rejected = |error: CopyError| Error::in_part(&part, error.cause);
        while let Some(line) = self.reader.line().await? {
            match rows {
                RowKind::Records => self.report.records += 1,
                RowKind::History => self.report.history += 1,
                RowKind::Unproved => {}
            }
            self.quota.take(u64::from(rows == RowKind::Records), line.len() as u64)?;
            table.add(&line, &mut batch).map_err(invalid)?;
            if batch.is_full() {
                loader.send(self.connection, batch.take()).await.map_err(rejected)?;
            }
        }
        loader.send(self.connection, batch.take()).await.map_err(rejected)
    }
}

fn duplicate_name(error: files::Error) -> Error {
    match error {
        files::Error::Database(error) if error.code() == Some(&SqlState::UNIQUE_VIOLATION) => {
            Error::Invalid("two files have one name".to_owned())
        }
        other => other.into(),
    }
}

/// A note for each collection with a rule that depends on something missing here, such as an
/// attached table. The rule is kept for its author to fix, and refuses every request until then.
fn broken_rules(catalog: &Catalog) -> Vec<String> {
    let nothing = Catalog::new(catalog.compat, Vec::new());
    let notes = catalog.collections().iter().filter_map(|collection| {
        let faults = schema::rule_faults(&nothing, catalog, collection).into_result().err()?;
        Some(format!("{} refuses requests until it is mended. {faults}", collection.name()))
    });
    notes.collect()
}
