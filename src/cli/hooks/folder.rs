//! A folder of hooks on disk.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use anyhow::{Context, ensure};
use postern_engine::scripts::{Change, Files};

/// These only keep a wrong folder from filling the memory. The gateway's own limits are lower.
const MAX_BYTES: u64 = 64 << 20;
const MAX_ENTRIES: usize = 100_000;
const MAX_DEPTH: usize = 16;
const PACKAGES: &str = "node_modules";

/// The text files of a folder, without hidden ones and declarations of types.
#[derive(Default, PartialEq, Eq)]
pub(crate) struct Folder {
    pub files: Files,
    /// Notes on the files that are not among them.
    pub left_out: Vec<String>,
    /// The files that a link leads to from outside the folder.
    pub linked: Vec<String>,
    bytes: u64,
}

impl Folder {
    pub(crate) fn read(root: &Path) -> anyhow::Result<Self> {
        let root =
            root.canonicalize().with_context(|| format!("cannot read {}", root.display()))?;
        let mut folder = Self::default();
        for name in list(&root)? {
            let failed = || format!("cannot read {}", name.escape_debug());
            let path = root.join(&name).canonicalize().with_context(failed)?;
            folder.add(&name, File::open(&path).with_context(failed)?)?;
            if !path.starts_with(&root) {
                folder.linked.push(name);
            }
        }
        Ok(folder.fitted())
    }

    /// Whether a file of this name belongs to the hooks. Of a package, only its code does.
    pub(crate) fn wants(name: &str) -> bool {
        let is_code = matches!(extension(name), "js" | "cjs" | "json");
        !name.split('/').any(|part| part.is_empty() || part.starts_with('.'))
            && !name.ends_with(".d.ts")
            && (is_code || !is_in_package(name))
    }

    pub(crate) fn add(&mut self, name: &str, file: impl Read) -> anyhow::Result<()> {
        let (mut bytes, shown) = (Vec::new(), name.escape_debug());
        let read = file.take(MAX_BYTES - self.bytes + 1).read_to_end(&mut bytes);
        self.bytes += read.with_context(|| format!("cannot read {shown}"))? as u64;
        ensure!(self.bytes <= MAX_BYTES, "the folder of hooks holds over {} MB", MAX_BYTES >> 20);
        if is_script(name) || str::from_utf8(&bytes).is_ok() {
            self.files.insert(name.to_owned(), String::from_utf8_lossy(&bytes).into_owned());
        } else {
            self.left_out.push(format!("{shown}, which is not text"));
        }
        Ok(())
    }

    /// Leaves the packages out if they are too many or too large. Often they are only tools.
    pub(crate) fn fitted(mut self) -> Self {
        let change = Change { files: Some(self.files), env: None };
        let fits = change.check().is_ok();
        self.files = change.files.unwrap_or_default();
        if !fits && self.files.extract_if(.., |name, _| is_in_package(name)).count() > 0 {
            self.left_out.push(format!("{PACKAGES}, which exceeds the limits of a space's hooks"));
        }
        self
    }

    /// The names and texts of the app's own scripts.
    pub(crate) fn scripts(&self) -> impl Iterator<Item = (&String, &String)> {
        self.files.iter().filter(|(name, _)| is_script(name) && !is_in_package(name))
    }
}

fn list(root: &Path) -> anyhow::Result<Vec<String>> {
    let (mut waiting, mut names, mut seen) = (vec![String::new()], Vec::new(), 0);
    while let Some(prefix) = waiting.pop() {
        let place = root.join(&prefix);
        let failed = || format!("cannot read {}", place.display());
        ensure!(prefix.matches('/').count() <= MAX_DEPTH, "{} is nested too deep", place.display());
        for entry in fs::read_dir(&place).with_context(failed)? {
            let entry = entry.with_context(failed)?;
            let (path, own) = (entry.path(), entry.file_name().display().to_string());
            let name = format!("{prefix}{own}");
            seen += 1;
            ensure!(seen <= MAX_ENTRIES, "{} has over {MAX_ENTRIES} files", root.display());
            if path.is_dir() && !own.starts_with('.') {
                waiting.push(format!("{name}/"));
            } else if path.is_file() && Folder::wants(&name) {
                names.push(name);
            }
        }
    }
    names.sort();
    Ok(names)
}

fn extension(name: &str) -> &str {
    name.rsplit_once('.').map_or("", |(_, extension)| extension)
}

fn is_script(name: &str) -> bool {
    matches!(extension(name), "js" | "cjs" | "ts")
}

fn is_in_package(name: &str) -> bool {
    name.split('/').any(|part| part == PACKAGES)
}
