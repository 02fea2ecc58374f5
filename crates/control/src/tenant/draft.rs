//! A change to a space that has not been committed, in the one or two databases that it spans.

use std::sync::Arc;

use postern_pg::db::{self, Connection};

use super::{Error, Exposure, GeneratedSecrets, Source, SpaceInfo};

/// The outcome of [`Spaces::put`](super::Spaces::put).
#[derive(Debug)]
pub struct Saved {
    pub info: SpaceInfo,
    pub created: bool,
    pub generated: GeneratedSecrets,
    /// What guests can reach, if the change has set `attach`.
    pub exposures: Vec<Exposure>,
}

/// The uncommitted work of [`Spaces::put`](super::Spaces::put). Dropping it rolls back.
#[must_use]
pub struct Draft {
    pub saved: Saved,
    pub(super) transactions: Transactions,
}

impl Draft {
    /// The database that the space lives in.
    pub fn source(&self) -> &Arc<Source> {
        &self.transactions.source
    }

    /// The transaction in the space's own source.
    pub fn connection(&mut self) -> &mut Connection {
        self.transactions.home()
    }

    /// The transaction in `main`.
    pub fn directory(&mut self) -> &mut Connection {
        &mut self.transactions.directory
    }

    /// The transaction in `main`, and that in the space's source if it is another.
    pub fn both(&mut self) -> (&mut Connection, Option<&mut Connection>) {
        (&mut self.transactions.directory, self.transactions.in_source.as_mut())
    }

    /// Commits both transactions. A new space commits in its source first, so that the directory
    /// never points at a space that is missing. A change commits in the directory first, so that it
    /// is there when the source's new revision makes the nodes reload the space.
    pub async fn commit(self) -> Result<Saved, Error> {
        let first = if self.saved.created { CommitFirst::Source } else { CommitFirst::Directory };
        self.transactions.commit(first).await?;
        Ok(self.saved)
    }
}

pub(super) struct Transactions {
    pub source: Arc<Source>,
    pub directory: Connection,
    /// The transaction in the space's source, unless that source is `main`.
    pub in_source: Option<Connection>,
}

/// Which database commits first. The two commits are not atomic, so they are ordered to do no harm
/// if only the first happens.
#[derive(Clone, Copy)]
pub(super) enum CommitFirst {
    Source,
    Directory,
}

impl Transactions {
    /// Connects to the source first, so that waiting for a source that is down does not hold a
    /// connection to `main`.
    pub(super) async fn begin(main: &Source, source: Arc<Source>) -> Result<Self, db::Error> {
        let in_source = if source.name.is_main() { None } else { Some(begin(&source).await?) };
        Ok(Self { directory: begin(main).await?, in_source, source })
    }

    pub(super) fn home(&mut self) -> &mut Connection {
        self.in_source.as_mut().unwrap_or(&mut self.directory)
    }

    pub(super) async fn commit(self, first: CommitFirst) -> Result<(), db::Error> {
        let Self { mut directory, in_source, .. } = self;
        let Some(in_source) = in_source else { return directory.commit().await };
        let [mut first, mut second] = match first {
            CommitFirst::Source => [in_source, directory],
            CommitFirst::Directory => [directory, in_source],
        };
        // Spawned, so that a client that disconnects cannot cancel the second commit.
        let both = tokio::spawn(async move {
            first.commit().await?;
            second.commit().await
        });
        both.await.map_err(|error| db::Error::Driver(error.into()))?
    }
}

async fn begin(source: &Source) -> Result<Connection, db::Error> {
    let mut connection = source.db.get().await?;
    connection.begin().await?;
    Ok(connection)
}
