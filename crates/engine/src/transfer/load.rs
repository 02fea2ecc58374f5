//! Loads the files and rows of an archive into collections that have none.

use std::io;
use std::time::SystemTime;

use postern_control::tenant::{Space, StorageBudget};
use postern_pg::db::{Connection, CopyRows, SqlState};
use serde::Serialize;
use tokio::fs::File;
use tokio::io::{AsyncRead, AsyncSeekExt};

use super::Error;
use super::archive::{self, Entry, FileName, Manifest, Reader, RowKind};
use super::destination::Destination;
use super::rows::ArchivedTable;
use crate::files::{self, FileImport, StageError};
use crate::record::bulk::CopyError;

#[derive(Default, Serialize)]
pub struct Report {
    records: u64,
    history: u64,
    files: u64,
    /// What was left out, or needs attention.
    pub(super) notes: Vec<String>,
}

pub(super) struct Loader<'a, R> {
    pub space: &'a Space,
    pub connection: &'a mut Connection,
    pub reader: Reader<R>,
    pub quota: StorageBudget,
    pub report: &'a mut Report,
}

/// Opens an archive, after verifying its checksum.
pub(super) async fn open(mut file: File) -> Result<(Reader<File>, Manifest), archive::Error> {
    file.rewind().await.map_err(archive::Error::Io)?;
    archive::verify(&mut file).await?;
    file.rewind().await.map_err(archive::Error::Io)?;
    Reader::open(file).await
}

impl<R: AsyncRead + Unpin> Loader<'_, R> {
    /// Loads the rest of the archive, and checks its relations. Without `file_import`, its files are
    /// passed over.
    pub(super) async fn run(
        mut self,
        destination: Destination,
        mut file_import: Option<FileImport>,
    ) -> Result<(), Error> {
        while let Some(entry) = self.reader.entry().await? {
            self.space.source.keep_open();
            match (entry, &mut file_import) {
                (Entry::File { .. }, None) => {}
                (Entry::File { name, size, uploaded }, Some(file_import)) => {
                    self.quota.take(0, size)?;
                    self.file(file_import, &name, uploaded).await?;
                }
                (Entry::Page { rows, collection }, file_import) => {
                    if let Some(file_import) = file_import {
                        file_import.flush().await.map_err(duplicate_name)?;
                    }
                    self.page(&destination, rows, &collection).await?;
                }
            }
        }
        Ok(destination.finish(self.connection).await?)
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
        destination: &Destination,
        rows: RowKind,
        collection: &str,
    ) -> Result<(), Error> {
        let part = format!("the {} of {}", rows.folder(), collection.escape_debug());
        let invalid = |reason| Error::Invalid(format!("{part}: {reason}"));
        let definition = destination.table(collection);
        let definition = definition.ok_or_else(|| invalid("it has no such table".to_owned()))?;
        let table = ArchivedTable::new(rows, self.space, definition);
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
            Error::Invalid("two files have one name, or one is still being deleted".to_owned())
        }
        other => other.into(),
    }
}
