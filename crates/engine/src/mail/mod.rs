//! Outgoing mail. A request only puts a message in the outbox, so a slow server never holds it up.
//! The mail worker of any node then delivers the message, at least once.

mod capped_stream;
mod composed;
#[cfg(fuzzing)]
pub mod fuzzing;
mod greeting;
mod html;
mod message;
mod mime;
mod outbox;
mod smtp;
mod stats;
mod worker;

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lettre::Address;
use postern_control::outbound::{self, Guard};
use postern_control::settings::{self, Meta, SettingsStore, Smtp};
use postern_control::tenant::{self, Source, Space, SpaceId, Spaces};
use postern_crypto::{SealError, Sealer, Secret};
use postern_pg::db::{self, Connection};
use postern_pg::jobs;
use serde::{Deserialize, Serialize};

pub(crate) use self::composed::{Attachment, Mail};
pub use self::greeting::{default_local_name, local_name};
pub use self::message::Message;
pub(crate) use self::message::Occasion;
use self::mime::{Sender, compose, write_to};
pub(crate) use self::outbox::QUEUE;
use self::smtp::Client;
pub use self::smtp::server_from_url;
use self::stats::Counters;
pub use self::stats::Stats;
pub(crate) use self::worker::MailHooks;

/// When a client that found the outbox full should ask again, in seconds.
pub const RETRY_AFTER_FULL: u64 = 60;

/// Why a message could not be queued or sent.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the address is not one that mail can be sent to")]
    Address,
    #[error("the space's outbox is full; try again later")]
    Full,
    #[error("the mail cannot be sent: {0}")]
    Invalid(String),
    #[error("a mailer hook failed: {reason}")]
    Hook { reason: String, may_pass: bool },
    #[error("the letter cannot be read")]
    Damaged,
    #[error(transparent)]
    Outbound(#[from] outbound::Error),
    /// The text may quote what a tenant's server said, so it is escaped and cut short.
    #[error("the SMTP server failed: {:.600}", .0.to_string().escape_debug().to_string())]
    Smtp(#[from] lettre::transport::smtp::Error),
    #[error("the SMTP server offers no TLS, and a password is not sent without it")]
    Unencrypted,
    #[error("the SMTP server did not answer in time")]
    TimedOut,
    #[error("the mail could not be handed over: {0}")]
    Io(#[from] io::Error),
    #[error(transparent)]
    Seal(#[from] SealError),
    #[error(transparent)]
    Settings(#[from] settings::Error),
    #[error(transparent)]
    Tenant(#[from] tenant::Error),
    #[error(transparent)]
    Database(#[from] db::Error),
}

/// Why a mail is sent.
#[derive(Clone, Copy)]
pub(crate) enum Reason {
    /// A client asked for it, and can be told to ask again.
    Requested,
    /// The mail warns an account's owner, so requested mail must not be able to crowd it out.
    Notice,
}

impl Reason {
    /// How many messages of a space may be waiting before one with this reason is refused.
    fn max_waiting(self) -> i64 {
        match self {
            Self::Requested => 1000,
            Self::Notice => 10_000,
        }
    }
}

/// What the outbox holds.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Queued {
    /// It is rendered, and passed through the mailer hooks, when its turn comes.
    Template(Message),
    Composed(Mail),
}

/// Where mail goes if its space has no SMTP server of its own.
#[derive(Debug, Clone)]
pub enum Fallback {
    /// The installation's server, and the one address that it sends as.
    Server(Smtp, Address),
    /// No server: each mail becomes a file in this folder.
    Folder(PathBuf),
}

impl Fallback {
    pub fn new(server: Option<(Smtp, Address)>, data_dir: &Path) -> Self {
        match server {
            Some((server, from)) => Self::Server(server, from),
            None => Self::Folder(folder(data_dir)),
        }
    }
}

/// The way that a mail takes.
#[derive(Debug, Clone, Copy)]
pub enum Via {
    Space,
    Installation,
    /// It is written to a file, and reaches nobody.
    Folder,
}

impl Via {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Space => "space",
            Self::Installation => "installation",
            Self::Folder => "folder",
        }
    }
}

/// Queues and delivers the mail of every space.
#[derive(Clone)]
pub struct Mailer(Arc<Inner>);

struct Inner {
    sealer: Sealer,
    spaces: Spaces,
    settings: SettingsStore,
    guard: Guard,
    fallback: Fallback,
    client: Client,
    counters: Counters,
}

impl Mailer {
    pub fn new(
        sealer: Sealer,
        spaces: Spaces,
        settings: SettingsStore,
        guard: Guard,
        fallback: Fallback,
        local_name: String,
    ) -> Self {
        Self(Arc::new(Inner {
            sealer,
            spaces,
            settings,
            guard,
            fallback,
            client: Client::new(local_name),
            counters: Counters::default(),
        }))
    }

    /// Fails with [`Error::Full`] unless the space's outbox can take one more message.
    pub(crate) async fn check_capacity(&self, space: &Space, reason: Reason) -> Result<(), Error> {
        has_room(&mut space.db().get().await?, &space.id, reason).await
    }

    /// Puts a message in the outbox, even if the outbox has filled up since
    /// [`Self::check_capacity`]: by now the client may have been told that the message will be
    /// sent.
    pub(crate) async fn enqueue(
        &self,
        source: &Source,
        space: &SpaceId,
        message: &Message,
    ) -> Result<(), Error> {
        mime::address(&message.to)?;
        let queued = Queued::Template(message.clone());
        self.put(&mut source.db.get().await?, space, &queued).await?;
        source.new_jobs.notify_one();
        Ok(())
    }

    /// Puts a script's mail in the outbox, in the transaction of `connection` if it has one. What
    /// can be seen to be wrong with the mail is reported now, while the script can still learn it.
    pub(crate) async fn submit(
        &self,
        connection: &mut Connection,
        space: &Space,
        app: &Meta,
        queued: &Queued,
    ) -> Result<(), Error> {
        match queued {
            Queued::Template(message) => drop(mime::address(&message.to)?),
            Queued::Composed(mail) => {
                mail.check()?;
                compose(mail, app, Sender::Space)?;
            }
        }
        has_room(connection, &space.id, Reason::Requested).await?;
        self.put(connection, &space.id, queued).await
    }

    async fn put(
        &self,
        connection: &mut Connection,
        space: &SpaceId,
        queued: &Queued,
    ) -> Result<(), Error> {
        let text = serde_json::to_string(queued).map_err(|_| Error::Damaged)?;
        let sealed = self.0.sealer.seal(&purpose(space), &Secret::new(text))?;
        jobs::enqueue(connection, &QUEUE, Some(space.as_str()), &sealed).await?;
        Ok(())
    }

    /// Sends a message through the space's own server at once, so that a failure can be shown. If
    /// the space has no server, the message is queued as usual, as the installation's server is
    /// shared.
    pub async fn test(&self, space: &Space, message: &Message) -> Result<Via, Error> {
        let settings = self.0.settings.get(space).await?;
        if settings.smtp.enabled {
            return self.send(space, &message.render(&settings.meta)).await.map(|()| Via::Space);
        }
        self.check_capacity(space, Reason::Requested).await?;
        self.enqueue(&space.source, &space.id, message).await?;
        Ok(match self.0.fallback {
            Fallback::Server(..) => Via::Installation,
            Fallback::Folder(_) => Via::Folder,
        })
    }

    /// Logs and counts a mail that will never be sent.
    pub(crate) fn give_up(&self, space: &SpaceId, error: &impl Display) {
        self.0.counters.count_dropped();
        tracing::error!(%space, %error, "a mail could not be sent, and was dropped");
    }

    pub async fn stats(&self) -> Stats {
        self.0.counters.read().await
    }

    async fn send(&self, space: &Space, mail: &Mail) -> Result<(), Error> {
        let Inner { settings, guard, fallback, client, .. } = &*self.0;
        let settings = settings.get(space).await?;
        let mime = |sender| compose(mail, &settings.meta, sender);
        match fallback {
            _ if settings.smtp.enabled => {
                client.send(&settings.smtp, guard, &mime(Sender::Space)?).await
            }
            Fallback::Server(server, from) => {
                client.send(server, &Guard::open(), &mime(Sender::Installation(from))?).await
            }
            Fallback::Folder(folder) => {
                let path =
                    write_to(folder.join(space.path().as_str()), &mime(Sender::Space)?).await?;
                tracing::info!(path = %path.display(), "no SMTP server is set, so a mail was written to a file");
                Ok(())
            }
        }
    }

    fn unseal(&self, space: &SpaceId, sealed: &str) -> Result<Queued, Error> {
        let text = self.0.sealer.open(&purpose(space), sealed)?;
        serde_json::from_str(text.expose()).map_err(|_| Error::Damaged)
    }
}

async fn has_room(
    connection: &mut Connection,
    space: &SpaceId,
    reason: Reason,
) -> Result<(), Error> {
    let waiting = outbox::waiting(connection, space).await?;
    if waiting < reason.max_waiting() { Ok(()) } else { Err(Error::Full) }
}

/// Where mail is written when there is no server to send it through.
pub fn folder(data_dir: &Path) -> PathBuf {
    data_dir.join("mail")
}

/// Binds a sealed message to its space, so that it cannot be opened as another space's.
fn purpose(space: &SpaceId) -> String {
    format!("{space}/outbox")
}
