//! Reads an archive, without trusting the sizes or paths in it.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use futures_util::{Stream, stream};
use postern_crypto::Digester;
use tar::{EntryType, Header};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader};

use super::error::at_most;
use super::format::{
    BLOCK, END, End, MANIFEST, MAX_LINE_BYTES, MAX_MANIFEST_BYTES, TRAILER, padding,
};
use super::{Entry, Error, Manifest};

const CHUNK_BYTES: usize = 256 << 10;
/// The size limit of a long path, and of the last entry.
const MAX_SMALL_BYTES: u64 = 1024;
/// The end of the year 9999, after which a time cannot be written in HTTP.
const LAST_SECOND: u64 = 253_402_300_799;

pub struct Reader<R> {
    input: BufReader<R>,
    digester: Digester,
    /// The unread bytes of the current entry: its content, and then its padding.
    left: u64,
    padding: usize,
}

struct EntryHeader {
    path: String,
    size: u64,
    modified: SystemTime,
}

/// Reads a whole archive, and fails unless it is complete and intact.
pub async fn verify(input: impl AsyncRead + Unpin) -> Result<(), Error> {
    let (mut reader, _) = Reader::open(input).await?;
    while reader.entry().await?.is_some() {}
    Ok(())
}

impl<R: AsyncRead + Unpin> Reader<R> {
    pub async fn open(input: R) -> Result<(Self, Manifest), Error> {
        let input = BufReader::with_capacity(CHUNK_BYTES, input);
        let mut reader = Self { input, digester: Digester::default(), left: 0, padding: 0 };
        match reader.header().await {
            Ok(it) if it.entry_type().is_file() && *it.path_bytes() == *MANIFEST.as_bytes() => {}
            Ok(_) => return Err(Error::OtherTar),
            Err(error @ Error::Io(_)) => return Err(error),
            Err(_) => return Err(Error::NotAnArchive),
        }
        let json = reader.read_to_end(MAX_MANIFEST_BYTES, "the manifest").await?;
        Ok((reader, Manifest::parse(&json)?))
    }

    /// The next entry. Returns `None` only after the archive's checksum has been verified.
    pub async fn entry(&mut self) -> Result<Option<Entry>, Error> {
        while self.chunk().await?.is_some() {}
        let EntryHeader { path, size, modified } = self.head().await?;
        if path == END {
            return self.end().await.map(|()| None);
        }
        let unknown = || Error::Damaged(format!("{path:?} has no place in it"));
        Entry::at(&path, size, modified).map(Some).ok_or_else(unknown)
    }

    /// The rest of the current entry.
    pub fn chunks(&mut self) -> impl Stream<Item = Result<Bytes, Error>> {
        stream::try_unfold(self, |reader| async move {
            Ok(reader.chunk().await?.map(|chunk| (chunk, reader)))
        })
    }

    async fn chunk(&mut self) -> Result<Option<Bytes>, Error> {
        let length = usize::try_from(self.left).unwrap_or(usize::MAX).min(CHUNK_BYTES);
        let mut chunk = vec![0; length];
        self.input.read_exact(&mut chunk).await?;
        self.consume(&chunk);
        Ok((length > 0).then(|| chunk.into()))
    }

    /// The next line of the current entry.
    pub async fn line(&mut self) -> Result<Option<Vec<u8>>, Error> {
        let (mut line, most) = (Vec::new(), self.left.min(MAX_LINE_BYTES + 2));
        (&mut self.input).take(most).read_until(b'\n', &mut line).await?;
        self.consume(&line);
        at_most(MAX_LINE_BYTES, line.len().saturating_sub(1) as u64, "a record")?;
        Ok(Some(line).filter(|line| !line.is_empty()))
    }

    async fn end(&mut self) -> Result<(), Error> {
        let found = self.digester.clone().finish().to_hex();
        let end = serde_json::from_slice(&self.read_to_end(MAX_SMALL_BYTES, END).await?);
        if !end.is_ok_and(|End { sha256 }| sha256 == found) {
            return Err(Error::Damaged(
                "its contents or their order do not match its checksum".to_owned(),
            ));
        }
        self.skip(self.padding).await?;
        self.skip(TRAILER.len()).await
    }

    async fn head(&mut self) -> Result<EntryHeader, Error> {
        let mut header = self.header().await?;
        let mut path = header.path_bytes().into_owned();
        if header.entry_type() == EntryType::GNULongName {
            // A long path is not content, so the checksum excludes it.
            let digester = self.digester.clone();
            path = self.read_to_end(MAX_SMALL_BYTES, "a path").await?;
            path.pop_if(|last| *last == 0);
            self.digester = digester;
            header = self.header().await?;
        }
        let path = String::from_utf8_lossy(&path).into_owned();
        if header.entry_type() != EntryType::Regular {
            return Err(Error::Damaged(format!("{path:?} is no plain file")));
        }
        let seconds = header.mtime().unwrap_or_default().min(LAST_SECOND);
        Ok(EntryHeader {
            path,
            size: self.left,
            modified: UNIX_EPOCH + Duration::from_secs(seconds),
        })
    }

    async fn header(&mut self) -> Result<Header, Error> {
        self.skip(self.padding).await?;
        let mut header = Header::new_old();
        self.input.read_exact(header.as_mut_bytes()).await?;
        if header.as_bytes()[..] == TRAILER[..BLOCK] {
            return Err(Error::Truncated);
        }
        let stated = header.cksum().ok();
        header.set_cksum();
        let size = header.entry_size().ok().filter(|_| stated == header.cksum().ok());
        self.left = size.ok_or_else(|| Error::Damaged("an entry's header is broken".to_owned()))?;
        self.padding = padding(self.left);
        Ok(header)
    }

    async fn read_to_end(&mut self, most: u64, what: &'static str) -> Result<Vec<u8>, Error> {
        at_most(most, self.left, what)?;
        let mut content = Vec::new();
        while let Some(chunk) = self.chunk().await? {
            content.extend_from_slice(&chunk);
        }
        Ok(content)
    }

    async fn skip(&mut self, bytes: usize) -> Result<(), Error> {
        self.input.read_exact(&mut vec![0; bytes]).await?;
        Ok(())
    }

    fn consume(&mut self, content: &[u8]) {
        self.digester.update(content);
        self.left -= content.len() as u64;
    }
}
