//! Why an archive could not be read or written.

use std::io;

use super::format::{FORMAT, MANIFEST};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "this is not the archive of a space, which is a plain tar file. If it is compressed, \
         decompress it first. For a backup of PocketBase, use `postern import pocketbase`"
    )]
    NotAnArchive,
    #[error(
        "this tar file does not begin with {MANIFEST}. An archive that was unpacked and packed again \
         cannot be read: use the one that Postern wrote"
    )]
    OtherTar,
    #[error("the archive has format {0}, and this release reads up to {FORMAT}: upgrade Postern")]
    Newer(u32),
    #[error("the archive is cut short")]
    Truncated,
    #[error("the archive is damaged: {0}")]
    Damaged(String),
    #[error("{what} is larger than {most} bytes")]
    TooLarge { what: &'static str, most: u64 },
    #[error(transparent)]
    Io(io::Error),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof { Self::Truncated } else { Self::Io(error) }
    }
}

pub(super) fn at_most(most: u64, size: u64, what: &'static str) -> Result<(), Error> {
    if size <= most { Ok(()) } else { Err(Error::TooLarge { what, most }) }
}
