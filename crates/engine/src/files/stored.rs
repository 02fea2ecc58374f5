//! Uploads between their entry in the registry and the end of the write that claims them.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use postern_control::settings::S3;
use postern_control::tenant::{Source, SpaceId};
use postern_pg::db;

use super::storage::Storage;
use super::{Error, Upload, registry, within};

/// Well within the hour after which the sweeper deletes an unclaimed upload.
const STORE_TIMEOUT: Duration = Duration::from_mins(30);
const PARALLEL_UPLOADS: usize = 4;

/// Uploads that wait for a record to claim them. Keep this value until the transaction has ended:
/// dropping it deletes the uploads that are still unclaimed.
#[must_use]
pub(crate) struct StoredUploads {
    source: Arc<Source>,
    space: SpaceId,
    names: Vec<String>,
    uncommitted: Option<Box<Uncommitted>>,
}

/// Entries that a rollback may take out of the registry, where the sweeper must still find them.
struct Uncommitted {
    bucket: Option<S3>,
    uploads: Vec<Upload>,
}

impl StoredUploads {
    /// The uploads must already be in the registry.
    pub(super) fn registered(source: &Arc<Source>, space: &SpaceId, uploads: &[Upload]) -> Self {
        let names = uploads.iter().map(|upload| upload.name().to_owned()).collect();
        Self { source: source.clone(), space: space.clone(), names, uncommitted: None }
    }

    /// Notes that they were registered in a transaction that is still open.
    pub(super) fn uncommitted(mut self, bucket: Option<&S3>, uploads: &[Upload]) -> Self {
        let entries = Uncommitted { bucket: bucket.cloned(), uploads: uploads.to_vec() };
        self.uncommitted = Some(Box::new(entries));
        self
    }

    /// The task outlives a client that hangs up, so no write lands after its entry is swept.
    pub(super) async fn put(self, storage: Storage, uploads: Vec<Upload>) -> Result<Self, Error> {
        let task = tokio::spawn(async move {
            within(STORE_TIMEOUT, put_all(&storage, &self.space, uploads)).await.map(|()| self)
        });
        task.await.map_err(io::Error::other)?
    }

    /// Leaves it to the caller to release the uploads.
    pub(super) fn into_names(mut self) -> Vec<String> {
        std::mem::take(&mut self.names)
    }
}

impl Drop for StoredUploads {
    fn drop(&mut self) {
        if self.names.is_empty() {
            return;
        }
        let Ok(runtime) = tokio::runtime::Handle::try_current() else { return };
        let (source, space) = (self.source.clone(), self.space.clone());
        let (names, uncommitted) = (std::mem::take(&mut self.names), self.uncommitted.take());
        // If this fails, the uploads in the registry still fall due within the hour.
        runtime.spawn(db::Share::inherit(async move {
            let mut connection = source.db.get().await?;
            if let Some(Uncommitted { bucket, uploads }) = uncommitted.as_deref() {
                registry::register_again(&mut connection, &space, bucket.as_ref(), uploads).await?;
            }
            if registry::release_unclaimed(&mut connection, &space, &names).await? > 0 {
                source.unused_files.notify_one();
            }
            Ok::<_, db::Error>(())
        }));
    }
}

/// Lets every upload end, even after one has failed, so that none is left half written.
async fn put_all(storage: &Storage, space: &SpaceId, uploads: Vec<Upload>) -> Result<(), Error> {
    let puts = stream::iter(uploads).map(|upload| async move { storage.put(space, &upload).await });
    let outcomes: Vec<_> = puts.buffer_unordered(PARALLEL_UPLOADS).collect().await;
    outcomes.into_iter().collect()
}
