//! The body of a script's request, and the files that it holds.
//!
//! A file waits on the node's disk as any upload does. A script names it by its place in a list.

use std::convert::Infallible;

use bytes::Bytes;
use http::StatusCode;
use percent_encoding::percent_decode_str;
use postern_query::Object;
use serde::{Deserialize, Serialize};

use crate::hooks::{Host, Thrown};
use crate::record::FieldUpload;
use crate::reply::payload::Payload;

/// The largest file that a script may read or make.
const MAX_FILE_BYTES: usize = 6 << 20;
/// A script that holds this many files can make no more.
const MAX_FILES: usize = 64;

#[derive(Deserialize)]
pub(super) struct NewFile {
    name: String,
    content: Payload,
}

/// `file.js` has its other side.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct StagedFile {
    handle: usize,
    name: String,
    original_name: String,
    size: u64,
}

#[derive(Serialize)]
pub(super) struct DescribedBody {
    content: Payload,
    fields: Option<Object>,
    files: Vec<(String, StagedFile)>,
}

impl Host<'_> {
    /// Lets the script use a file.
    pub(crate) fn hold(&mut self, held: FieldUpload) -> StagedFile {
        let upload = &held.upload;
        let (name, original_name) = (upload.name().to_owned(), upload.original_name().to_owned());
        let file =
            StagedFile { handle: self.uploads.len(), name, original_name, size: upload.size() };
        self.uploads.push(held);
        file
    }

    pub(super) fn held(&self, handle: usize) -> Result<&FieldUpload, Thrown> {
        self.uploads.get(handle).ok_or_else(|| Thrown::failure("the file is of another request"))
    }

    /// The library asks once, and keeps the answer.
    pub(super) fn describe_body(&mut self) -> Result<DescribedBody, Thrown> {
        let body = self.body.take().ok_or_else(|| {
            let message = "this hook can read only a body with a Content-Length of at most 1 MiB";
            Thrown::with_status(StatusCode::PAYLOAD_TOO_LARGE, message)
        })?;
        let files = body.uploads.into_iter().map(|it| (it.key.clone(), self.hold(it))).collect();
        Ok(DescribedBody { content: Payload(body.content), fields: body.fields, files })
    }

    pub(super) async fn read_file(&mut self, handle: usize) -> Result<Payload, Thrown> {
        let upload = self.held(handle)?.upload.clone();
        if upload.size() > MAX_FILE_BYTES as u64 {
            return Err(too_large());
        }
        Ok(Payload(upload.read().await.map_err(Thrown::internal)?.into()))
    }

    pub(super) async fn stage_file(&mut self, file: NewFile) -> Result<StagedFile, Thrown> {
        self.stage(&file.name, file.content.0).await
    }

    pub(super) async fn download_file(&mut self, url: &str) -> Result<StagedFile, Thrown> {
        self.count_request()?;
        let outbound = &self.engine.identity.outbound;
        let download = self.in_time(async { Ok(outbound.download(url, MAX_FILE_BYTES).await?) });
        let content = download.await?;
        let path = url.split(['?', '#']).next().unwrap_or_default();
        let name = percent_decode_str(path.rsplit('/').next().unwrap_or_default());
        self.stage(&name.decode_utf8_lossy(), content).await
    }

    async fn stage(&mut self, name: &str, content: Bytes) -> Result<StagedFile, Thrown> {
        if content.is_empty() {
            return Err(Thrown::failure("cannot create an empty file"));
        } else if content.len() > MAX_FILE_BYTES {
            return Err(too_large());
        } else if self.uploads.len() >= MAX_FILES {
            return Err(Thrown::failure(format_args!("a hook may hold at most {MAX_FILES} files")));
        }
        let chunks = futures_util::stream::iter([Ok::<_, Infallible>(content)]);
        let staged = self.engine.data.files.stage(name, chunks, u64::MAX).await;
        Ok(self.hold(FieldUpload::new("", staged.map_err(Thrown::internal)?)))
    }
}

fn too_large() -> Thrown {
    let mebibytes = MAX_FILE_BYTES >> 20;
    Thrown::failure(format_args!("a hook can read or make only files of at most {mebibytes} MiB"))
}
