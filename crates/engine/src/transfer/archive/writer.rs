//! Writes an archive.

use std::io;
use std::pin::pin;
use std::time::{SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use futures_util::{Stream, TryStreamExt};
use postern_crypto::Digester;
use tar::{Builder, EntryType, Header};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};

use super::error::at_most;
use super::format::{END, End, MANIFEST, MAX_LINE_BYTES, MAX_MANIFEST_BYTES, TRAILER, padding};
use super::{Entry, Error, FileName, Manifest, Reader, RowKind};

/// A tar entry starts with its size, so lines are gathered into pages of about this much.
const PAGE_BYTES: usize = 1 << 20;

/// Enforces the same limits as the [`Reader`](super::Reader), so that every archive it writes can
/// be read.
pub struct Writer<W> {
    sink: W,
    digester: Digester,
    /// How many more bytes of content may be written, out of `max_bytes`.
    remaining: u64,
    max_bytes: u64,
    page: Option<Page>,
    pages: u64,
}

struct Page {
    rows: RowKind,
    collection: String,
    lines: Vec<u8>,
}

impl<W: AsyncWrite + Unpin> Writer<W> {
    /// Begins an archive whose entries will hold at most `max_bytes` bytes.
    pub async fn start(sink: W, manifest: &Manifest, max_bytes: u64) -> Result<Self, Error> {
        let json = serde_json::to_vec_pretty(manifest).map_err(io::Error::other)?;
        at_most(MAX_MANIFEST_BYTES, json.len() as u64, "the manifest")?;
        let digester = Digester::default();
        let mut writer =
            Self { sink, digester, remaining: max_bytes, max_bytes, page: None, pages: 0 };
        writer.put(MANIFEST, &json).await?;
        Ok(writer)
    }

    /// Adds a file, which must come before the record that holds it.
    pub async fn file(
        &mut self,
        name: &FileName,
        size: u64,
        uploaded: SystemTime,
        chunks: impl Stream<Item = io::Result<Bytes>>,
    ) -> Result<(), Error> {
        self.header(&name.path(), size, uploaded).await?;
        let (mut chunks, mut written) = (pin!(chunks), 0);
        while let Some(chunk) = chunks.try_next().await.map_err(Error::Io)? {
            written += chunk.len() as u64;
            if written > size {
                break;
            }
            self.content(&chunk).await?;
        }
        if written != size {
            let reason = format!("the file {} does not have its {size} bytes", name.as_str());
            return Err(io::Error::other(reason).into());
        }
        Ok(self.sink.write_all(&TRAILER[..padding(size)]).await?)
    }

    /// Adds a record or an entry of history, as one line of JSON.
    pub async fn line(&mut self, rows: RowKind, collection: &str, json: &str) -> Result<(), Error> {
        at_most(MAX_LINE_BYTES, json.len() as u64, "a record")?;
        let is_done = |page: &Page| {
            page.lines.len() >= PAGE_BYTES || page.rows != rows || page.collection != collection
        };
        if self.page.as_ref().is_some_and(is_done) {
            self.end_page().await?;
        }
        let new = || Page { rows, collection: collection.to_owned(), lines: Vec::new() };
        let lines = &mut self.page.get_or_insert_with(new).lines;
        lines.extend_from_slice(json.as_bytes());
        lines.push(b'\n');
        Ok(())
    }

    /// Adds the entries that `reader` has left.
    pub async fn copy<R: AsyncRead + Unpin>(&mut self, mut reader: Reader<R>) -> Result<(), Error> {
        while let Some(entry) = reader.entry().await? {
            match entry {
                Entry::File { name, size, uploaded } => {
                    self.end_page().await?;
                    let chunks = reader.chunks().map_err(io::Error::other);
                    self.file(&name, size, uploaded, chunks).await?;
                }
                Entry::Page { rows, collection } => {
                    while let Some(line) = reader.line().await? {
                        let json = String::from_utf8(line)
                            .map_err(|_| Error::Damaged("a record is not UTF-8".to_owned()))?;
                        self.line(rows, &collection, json.trim_end()).await?;
                    }
                }
            }
        }
        Ok(())
    }

    pub async fn finish(mut self) -> Result<W, Error> {
        self.end_page().await?;
        let end = End { sha256: self.digester.clone().finish().to_hex() };
        self.put(END, &serde_json::to_vec(&end).map_err(io::Error::other)?).await?;
        self.sink.write_all(&TRAILER).await?;
        self.sink.flush().await?;
        Ok(self.sink)
    }

    async fn end_page(&mut self) -> Result<(), Error> {
        let Some(Page { rows, collection, lines }) = self.page.take() else { return Ok(()) };
        self.pages += 1;
        self.put(&rows.path(&collection, self.pages), &lines).await
    }

    async fn put(&mut self, path: &str, content: &[u8]) -> Result<(), Error> {
        let size = content.len() as u64;
        self.header(path, size, SystemTime::now()).await?;
        self.content(content).await?;
        Ok(self.sink.write_all(&TRAILER[..padding(size)]).await?)
    }

    async fn header(&mut self, path: &str, size: u64, modified: SystemTime) -> Result<(), Error> {
        let too_large = Error::TooLarge { what: "the archive", most: self.max_bytes };
        self.remaining = self.remaining.checked_sub(size).ok_or(too_large)?;
        let mut header = Header::new_gnu();
        header.set_entry_type(EntryType::Regular);
        header.set_mode(0o600);
        header.set_uid(0);
        header.set_gid(0);
        header.set_size(size);
        header.set_mtime(modified.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs());
        // Given no content, the builder writes just the header, preceded by an extra entry if the
        // path is long.
        let mut builder = Builder::new(Vec::new());
        builder.append_data(&mut header, path, io::empty())?;
        Ok(self.sink.write_all(builder.get_ref()).await?)
    }

    async fn content(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.digester.update(bytes);
        self.sink.write_all(bytes).await
    }
}
