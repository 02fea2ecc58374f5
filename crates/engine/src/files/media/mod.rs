//! Detects a file's type from its content.
//!
//! `mimetype-detector` names nearly all the types that PocketBase knows, and `file-format` tells
//! apart some more kinds of audio, video and images. Both mistake too many texts for something
//! else, such as `BMW,3` for a bitmap, so the module `text` decides when to trust them.

mod archive;
mod binary;
mod json;
mod names;
mod text;

use std::io::{self, Read, Seek};

pub(super) use self::names::{Media, is_safe_inline};

/// How much of a file is looked at, besides the directory of a zip file.
const HEAD_BYTES: u64 = 8192;

impl Media {
    /// `name` is used only to tell one kind of plain text from another.
    pub(super) fn detect(mut content: impl Read + Seek, name: &str) -> io::Result<Self> {
        let mut head = Vec::new();
        content.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        let is_cut = head.len() as u64 == HEAD_BYTES;
        Ok(text::detect(&head, is_cut, name).unwrap_or_else(|| binary::detect(&head, content)))
    }
}

/// The type of a file that is in memory.
pub(crate) fn media_type(content: &[u8], name: &str) -> io::Result<String> {
    Ok(Media::detect(io::Cursor::new(content), name)?.kind)
}
