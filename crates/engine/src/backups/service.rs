//! Makes, lists, deletes and restores the backups of one space.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::TryStreamExt;
use postern_control::tenant::{Space, StorageBudget, fence};
use tokio::fs::File;
use tokio::io::{AsyncWriteExt, DuplexStream};
use tokio::time::timeout;
use tokio_util::io::ReaderStream;

use super::Error;
use super::key::Key;
use super::table::{self, Backup, Origin};
use crate::files::{self, StoredUploads, Upload};
use crate::logs::{Entry, Level};
use crate::transfer::{Contents, LostFiles, Restore, Snapshot, archive, withhold_secrets};
use crate::{Engine, cron, hooks};

const PIPE_BYTES: usize = 256 << 10;
const WAIT_FOR_TURN: Duration = Duration::from_secs(30);

/// The backups of one space, as one caller may use them.
#[derive(Clone)]
pub struct SpaceBackups {
    pub(crate) engine: Engine,
    pub(crate) space: Arc<Space>,
    pub(crate) actor: Actor,
}

/// Who uses the backups.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Actor {
    /// No quota applies to the operator.
    Operator,
    Key,
    /// A superuser, or the schedule that one has set.
    Superuser,
}

impl Actor {
    fn may_set_hooks(self) -> bool {
        self != Self::Superuser
    }
}

/// An archive in the space's storage, which is swept unless it is added to the backups.
struct StoredArchive {
    file: String,
    _stored: StoredUploads,
}

impl SpaceBackups {
    pub async fn list(&self) -> Result<Vec<Backup>, Error> {
        Ok(table::list(&mut self.space.db().get().await?, &self.space.id).await?)
    }

    /// Makes a backup. Without a name it gets one from the time.
    pub async fn create(self, name: Option<&str>) -> Result<(), Error> {
        let key = name.map_or_else(|| Ok(Key::generate("backup")), Key::chosen)?;
        self.in_turn(|this| async move { this.make(&key, Origin::Trusted).await }).await
    }

    /// Keeps an uploaded archive as a backup, under the name of its file.
    pub async fn upload(self, upload: Upload) -> Result<(), Error> {
        let key = Key::of_file(upload.original_name())?;
        let origin = if self.actor.may_set_hooks() { Origin::Trusted } else { Origin::Untrusted };
        self.in_turn(move |this| async move {
            let budget = this.check_room(&key).await?;
            archive::verify(upload.open().await.map_err(Error::of_disk)?).await?;
            let upload = Box::pin(this.without_secrets(&key, upload)).await?;
            this.add(&key, this.store(upload, budget).await?, origin).await
        })
        .await
    }

    /// The file that a backup is in.
    pub async fn open(&self, name: &str) -> Result<files::Object, Error> {
        Ok(self.find(name).await?.0)
    }

    pub async fn delete(&self, name: &str) -> Result<(), Error> {
        let key = Key::of_file(name).map_err(|_| Error::NotFound)?;
        let mut connection = self.space.db().get().await?;
        connection.begin().await?;
        let was_there = table::remove(&mut connection, &self.space.id, &key).await?;
        connection.commit().await?;
        self.space.source.unused_files.notify_one();
        if was_there { Ok(()) } else { Err(Error::NotFound) }
    }

    /// Replaces the space's data with a backup's, and keeps what it replaces as another backup.
    pub async fn restore(self, name: &str) -> Result<(), Error> {
        let ((object, is_trusted), name) = (self.find(name).await?, name.to_owned());
        self.in_turn(move |this| async move {
            let outcome =
                Box::pin(this.replace_data(&object, is_trusted && this.actor.may_set_hooks()))
                    .await;
            let Self { engine, space, .. } = &this;
            if outcome.is_ok() {
                let entry = Entry::new(Level::Info, "A backup was restored").with("type", "backup");
                engine.data.logs.record(space, entry.with("key", name));
            } else if let Err(error) = fence::tidy(space.db(), &space.id).await {
                tracing::debug!(%error, "the triggers of a failed restore stay");
            }
            outcome
        })
        .await
    }

    /// Makes a backup, and if it is a scheduled one, drops those that are then too many.
    pub(super) async fn make(&self, key: &Key, origin: Origin) -> Result<(), Error> {
        let budget = self.check_room(key).await?;
        let stored = self.store(self.export(key, LostFiles::Refused).await?, budget).await?;
        self.add(key, stored, origin).await
    }

    async fn replace_data(&self, backup: &files::Object, with_hooks: bool) -> Result<(), Error> {
        let (Self { engine, space, .. }, key) = (self, Key::generate("@before_restore"));
        let (services, budget) = (engine.transfer(), self.check_room(&key).await?);
        let quota = match self.actor {
            Actor::Operator => StorageBudget::default(),
            Actor::Key | Actor::Superuser => StorageBudget::of_new(space),
        };
        let file = self.download(backup).await?;
        let mut restore = Restore::load(&services, space, file, quota, with_hooks).await?;
        // The space takes no writes by now, so this has every one that was acknowledged. A lost
        // file must not stand in the way of the restore that is to repair the space.
        let replaced = self.store(self.export(&key, LostFiles::Emptied).await?, budget).await?;
        table::add(restore.connection(), &space.id, &key, &replaced.file, Origin::Trusted).await?;
        let changes_hooks = restore.changes_hooks();
        restore.commit().await?;
        engine.invalidate(&space.id);
        if changes_hooks {
            // A failure is in the space's log, and leaves the hooks in force.
            hooks::bootstrap(engine, engine.control.spaces.get(&space.path()).await?).await.ok();
        }
        Ok(())
    }

    /// Runs `work` once few enough others do. It runs as a task, so that it ends even if its client
    /// hangs up, and outside the space's share of the pool, as it holds several connections at once.
    async fn in_turn<F>(self, work: impl FnOnce(Self) -> F) -> Result<(), Error>
    where
        F: Future<Output = Result<(), Error>> + Send + 'static,
    {
        let turn = self.engine.data.backup_limiter.acquire(&self.space.lineage.org.id);
        let Ok(Ok(turn)) = timeout(WAIT_FOR_TURN, turn).await else { return Err(Error::Busy) };
        let work = Box::pin(timeout(cron::BACKUP_QUEUE.timeout, work(self)));
        let task = tokio::spawn(async move {
            let _turn = turn;
            work.await.unwrap_or(Err(Error::TimedOut))
        });
        task.await.map_err(|error| Error::of_disk(io::Error::other(error)))?
    }

    async fn find(&self, name: &str) -> Result<(files::Object, bool), Error> {
        let key = Key::of_file(name).map_err(|_| Error::NotFound)?;
        let entry = table::find(&mut self.space.db().get().await?, &self.space.id, &key).await?;
        let entry = entry.ok_or(Error::NotFound)?;
        let object = self.engine.data.files.find(&self.space, &entry.file).await?;
        Ok((object.ok_or(Error::NotFound)?, entry.is_trusted))
    }

    /// Fails early if the space cannot take another backup, and returns how much it may still store.
    async fn check_room(&self, key: &Key) -> Result<StorageBudget, Error> {
        table::check_room(&mut self.space.db().get().await?, &self.space.id, key).await?;
        if self.actor == Actor::Operator {
            return Ok(StorageBudget::default());
        }
        let mut budget = StorageBudget::of(&self.space).await?.of_bytes();
        budget.take(0, 1)?;
        Ok(budget)
    }

    /// Writes the space's archive to the node's disk. It has no secrets, as any superuser can read it.
    async fn export(&self, key: &Key, lost_files: LostFiles) -> Result<Upload, Error> {
        let (services, contents) =
            (self.engine.transfer(), Contents { data: true, secrets: false });
        let snapshot = Snapshot::take(&services, self.space.clone(), contents).await?;
        let snapshot = snapshot.without_projects_hooks().with_lost_files(lost_files);
        let (sink, source) = tokio::io::duplex(PIPE_BYTES);
        let write = async { Ok(snapshot.write(sink, u64::MAX).await.map(drop)?) };
        Ok(tokio::try_join!(write, self.stage(key, source))?.1)
    }

    /// The operator's exports have secrets, which a superuser must not get by a download.
    async fn without_secrets(&self, key: &Key, upload: Upload) -> Result<Upload, Error> {
        let file = upload.open().await.map_err(Error::of_disk)?;
        let (reader, mut manifest) = archive::Reader::open(file).await?;
        if !withhold_secrets(&mut manifest) {
            return Ok(upload);
        }
        // Reading has upgraded the manifest of an earlier format.
        manifest.format = archive::FORMAT;
        let (sink, source) = tokio::io::duplex(PIPE_BYTES);
        let write = async {
            let mut writer = archive::Writer::start(sink, &manifest, u64::MAX).await?;
            writer.copy(reader).await?;
            Ok::<_, Error>(writer.finish().await.map(drop)?)
        };
        Ok(tokio::try_join!(write, self.stage(key, source))?.1)
    }

    async fn stage(&self, key: &Key, archive: DuplexStream) -> Result<Upload, Error> {
        let chunks = ReaderStream::with_capacity(archive, PIPE_BYTES);
        let staged = self.engine.data.files.stage(key.as_str(), chunks, u64::MAX).await;
        staged.map_err(|error| Error::of_disk(io::Error::other(error)))
    }

    /// Copies a backup to the node's disk, so that no transaction waits for a bucket.
    async fn download(&self, backup: &files::Object) -> Result<File, Error> {
        let mut chunks = backup.read().await?;
        let copy = async {
            let mut file = self.engine.data.files.scratch().await?;
            while let Some(chunk) = chunks.try_next().await? {
                file.write_all(&chunk).await?;
            }
            file.flush().await.map(|()| file)
        };
        copy.await.map_err(Error::of_disk)
    }

    async fn store(
        &self,
        upload: Upload,
        mut budget: StorageBudget,
    ) -> Result<StoredArchive, Error> {
        let Self { engine, space, .. } = self;
        budget.take(0, upload.size())?;
        let (file, settings) = (upload.name().to_owned(), engine.data.settings.get(space).await?);
        let stored = engine.data.files.store_in(&settings.backups.s3, space, &[upload]).await?;
        Ok(StoredArchive { file, _stored: stored })
    }

    async fn add(&self, key: &Key, archive: StoredArchive, origin: Origin) -> Result<(), Error> {
        let Self { engine, space, .. } = self;
        let settings = engine.data.settings.get(space).await?;
        let mut connection = space.db().get().await?;
        connection.begin().await?;
        table::add(&mut connection, &space.id, key, &archive.file, origin).await?;
        if origin == Origin::Scheduled {
            table::prune(&mut connection, &space.id, settings.backups.max_kept()).await?;
        }
        Ok(connection.commit().await?)
    }
}
