//! A request body of any length, read one chunk at a time or kept in a file.

use std::time::Duration;

use axum::body::{Body, BodyDataStream, Bytes};
use futures_util::StreamExt;
use postern_dialect::Refusal;
use postern_engine::files::Files;
use tokio::fs::File;
use tokio::io::{AsyncWriteExt, BufWriter};
use tokio::time::timeout;

pub(super) const BUFFER_BYTES: usize = 256 << 10;

pub(super) struct Upload {
    chunks: BodyDataStream,
    chunk_timeout: Duration,
}

impl Upload {
    /// `chunk_timeout` is how long to wait for each chunk.
    pub(super) fn new(body: Body, chunk_timeout: Duration) -> Self {
        Self { chunks: body.into_data_stream(), chunk_timeout }
    }

    pub(super) async fn next(&mut self) -> Result<Option<Bytes>, Refusal> {
        let chunk = timeout(self.chunk_timeout, self.chunks.next()).await;
        chunk.map_err(|_| Refusal::BodyTimedOut)?.transpose().map_err(|_| Refusal::BodyBroken)
    }

    /// Writes the rest of the body to `file`, unless it has more than `most` bytes.
    pub(super) async fn save(
        &mut self,
        mut file: BufWriter<File>,
        most: u64,
    ) -> Result<File, Refusal> {
        let mut size = 0;
        while let Some(chunk) = self.next().await? {
            size += chunk.len() as u64;
            if size > most {
                return Err(Refusal::BodyTooLarge(most.try_into().unwrap_or(usize::MAX)));
            }
            file.write_all(&chunk).await.map_err(Refusal::internal)?;
        }
        file.flush().await.map_err(Refusal::internal)?;
        Ok(file.into_inner())
    }
}

/// A file on the node's disk, which is gone once it is closed.
pub(super) async fn scratch(files: &Files) -> Result<BufWriter<File>, Refusal> {
    let file = files.scratch().await.map_err(Refusal::internal)?;
    Ok(BufWriter::with_capacity(BUFFER_BYTES, file))
}
