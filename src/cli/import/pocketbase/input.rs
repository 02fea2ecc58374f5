//! An app's data as it is given: a folder, or the zip file of a backup. It is only ever read.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use anyhow::{Context, bail};
use bytes::Bytes;
use futures_util::{Stream, stream};
use postern_engine::transfer::archive::{FileName, Writer};
use rusqlite::Connection;
use tokio::io::AsyncWrite;
use zip::ZipArchive;
use zip::result::ZipError;

use super::database::{self, DATABASE, LOG};
use super::hooks;
use crate::cli::hooks::Folder;

const STORAGE: &str = "storage";
const CHUNK_BYTES: u64 = 256 << 10;

pub(super) struct Input {
    pub database: Connection,
    pub storage: Storage,
    pub hooks: Folder,
    is_backup: bool,
    /// The folder that `pb_data` is in. It is unknown for a backup that has been moved.
    app_dir: Option<PathBuf>,
}

/// Files by their key, which is `{collection id}/{record id}/{name}`.
pub(super) enum Storage {
    Folder(PathBuf),
    Zip { zip: ZipArchive<Arc<File>>, prefix: String },
}

impl Input {
    pub(super) fn open(path: &Path, storage: Option<&Path>) -> anyhow::Result<Self> {
        let found = |path: &Path| {
            path.canonicalize().with_context(|| format!("cannot read {}", path.display()))
        };
        let (given, path) = (std::path::absolute(path)?, found(path)?);
        let mut input = if path.is_dir() { Self::folder(&path) } else { Self::backup(&path) }?;
        // `pb_data` may be a link to another disk, with the hooks beside the link.
        let beside_link = given.parent().filter(|_| given.join(DATABASE).is_file());
        for app_dir in input.app_dir.as_deref().into_iter().chain(beside_link) {
            let folder = app_dir.join(hooks::FOLDER);
            if input.hooks.files.is_empty() && folder.is_dir() {
                input.hooks = Folder::read(&folder)?;
            }
        }
        if let Some(folder) = storage {
            input.storage = Storage::Folder(found(folder)?);
        }
        Ok(input)
    }

    fn folder(path: &Path) -> anyhow::Result<Self> {
        let candidates = [path.to_owned(), path.join("pb_data")];
        let Some(data) = candidates.into_iter().find(|it| it.join(DATABASE).is_file()) else {
            bail!("{} has no {DATABASE}: name a pb_data folder, or a backup", path.display());
        };
        let storage = data.join(STORAGE);
        Ok(Self {
            database: database::open(|to| database::copy(&data, to))?,
            storage: Storage::Folder(storage.canonicalize().unwrap_or(storage)),
            hooks: Folder::default(),
            is_backup: false,
            app_dir: data.parent().map(Path::to_owned),
        })
    }

    fn backup(path: &Path) -> anyhow::Result<Self> {
        let mut zip = ZipArchive::new(Arc::new(File::open(path)?))
            .with_context(|| format!("{} is no folder, and no zip file", path.display()))?;
        // A zip file that a person made has the folder itself in it.
        let roots = zip.file_names().flatten().filter_map(|name| {
            let root = name.strip_suffix(DATABASE)?;
            (root.is_empty() || root.ends_with('/')).then(|| root.to_owned())
        });
        let root = roots.min_by_key(String::len);
        let root = root.with_context(|| format!("{} has no {DATABASE}", path.display()))?;
        let database = database::open(|to| {
            for name in [DATABASE, LOG] {
                match zip.by_name(&format!("{root}{name}")) {
                    Err(ZipError::FileNotFound) => {}
                    entry => drop(io::copy(&mut entry?, &mut File::create(to.join(name))?)?),
                }
            }
            Ok(())
        })?;
        let hooks = zipped_hooks(&mut zip, &root)?;
        let storage = Storage::Zip { zip, prefix: format!("{root}{STORAGE}/") };
        // PocketBase keeps its backups in `pb_data/backups`.
        let data = path.ancestors().nth(2).filter(|data| data.join(DATABASE).is_file());
        let app_dir = data.and_then(Path::parent).map(Path::to_owned);
        Ok(Self { database, storage, hooks, is_backup: true, app_dir })
    }

    /// Notes on the parts of the app, besides its data, that are not imported.
    pub(super) fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if self.hooks.files.is_empty() && self.is_backup {
            notes.push("any hooks that the app has, which a backup does not show".to_owned());
        }
        if self.app_dir.as_ref().is_some_and(|app_dir| app_dir.join("pb_public").is_dir()) {
            notes.push("pb_public, as Postern serves no static site".to_owned());
        }
        notes
    }
}

/// The hooks beside the folder `root`, in a zip file that a person made of the whole app.
fn zipped_hooks(zip: &mut ZipArchive<Arc<File>>, root: &str) -> anyhow::Result<Folder> {
    let app_dir = root.trim_end_matches('/').trim_end_matches(|it| it != '/');
    let folder = format!("{app_dir}{}/", hooks::FOLDER);
    let names = zip.file_names().flatten();
    let names = names.filter_map(|name| Some(name.strip_prefix(&folder)?.to_owned()));
    let names: Vec<_> = names.filter(|name| Folder::wants(name)).collect();
    let mut hooks = Folder::default();
    for name in names {
        hooks.add(&name, zip.by_name(&format!("{folder}{name}"))?)?;
    }
    Ok(hooks.fitted())
}

impl Storage {
    pub(super) fn has(&self, key: &str) -> bool {
        match self {
            Self::Folder(folder) => within(folder, key).is_ok_and(|path| path.is_file()),
            Self::Zip { zip, prefix } => zip.index_for_name(&format!("{prefix}{key}")).is_some(),
        }
    }

    pub(super) async fn copy(
        &self,
        key: &str,
        name: &FileName,
        writer: &mut Writer<impl AsyncWrite + Unpin>,
    ) -> anyhow::Result<()> {
        match self {
            Self::Folder(folder) => {
                let file = File::open(within(folder, key)?)?;
                let about = file.metadata()?;
                writer.file(name, about.len(), about.modified()?, chunks(file)).await?;
            }
            Self::Zip { zip, prefix } => {
                let mut zip = zip.clone();
                let entry = zip.by_name(&format!("{prefix}{key}"))?;
                writer.file(name, entry.size(), SystemTime::now(), chunks(entry)).await?;
            }
        }
        Ok(())
    }
}

/// A key comes from the database, and must not lead to some other file of this machine.
fn within(folder: &Path, key: &str) -> io::Result<PathBuf> {
    let path = folder.join(key).canonicalize()?;
    if path.starts_with(folder) { Ok(path) } else { Err(io::ErrorKind::NotFound.into()) }
}

fn chunks(mut source: impl Read) -> impl Stream<Item = io::Result<Bytes>> {
    stream::iter(std::iter::from_fn(move || {
        let mut chunk = Vec::new();
        let read = source.by_ref().take(CHUNK_BYTES).read_to_end(&mut chunk);
        read.map(|length| (length > 0).then(|| chunk.into())).transpose()
    }))
}
