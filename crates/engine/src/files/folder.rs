//! Keeps the files of an installation in one folder.
//!
//! A node with a folder of its own would store files that no other node can serve, and would
//! unregister files that it has not deleted. So the first folder that gets a file is given a random
//! mark, and the database stores that mark.

use std::io;
use std::path::{Path, PathBuf};

use object_store::path::Path as Key;
use postern_crypto::{LOWER_ALPHANUMERIC, random_text};
use postern_pg::db::Connection;

use super::storage::Storage;
use super::{Error, registry};

const FOLDER: &str = "marks";
const MARK_LENGTH: usize = 20;
const EXPLANATION: &str =
    "Postern knows by this file's name that a database's files are here. Copy it with them.\n";

/// The marks of a storage folder: a file for each database whose files it holds. Tools that copy
/// folders often leave out what is empty or hidden, so a mark is neither.
pub(super) struct Marks {
    disk: Storage,
    folder: PathBuf,
}

impl Marks {
    /// `disk` is the storage that keeps its files under `root`.
    pub(super) fn of(disk: Storage, root: &Path) -> Self {
        Self { disk, folder: root.join(FOLDER) }
    }

    /// Fails if the files of this database are in some other folder.
    pub(super) async fn check(&self, connection: &mut Connection) -> Result<(), Error> {
        let mark = if let Some(mark) = registry::mark(connection).await? {
            mark
        } else {
            let offer = random_text(LOWER_ALPHANUMERIC, MARK_LENGTH);
            self.disk.put_bytes(&Key::from_iter([FOLDER, &offer]), EXPLANATION.into()).await?;
            registry::offer_mark(connection, &offer).await?
        };
        let path = self.folder.join(mark);
        if tokio::fs::try_exists(&path).await? { Ok(()) } else { Err(Error::OtherFolder(path)) }
    }

    pub(super) async fn list(&self) -> io::Result<Vec<String>> {
        let mut entries = match tokio::fs::read_dir(&self.folder).await {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries?,
        };
        let mut marks = Vec::new();
        while let Some(entry) = entries.next_entry().await? {
            marks.extend(entry.file_name().into_string());
        }
        Ok(marks)
    }
}
