//! Builds the services of one node.

use std::ops::Deref;
use std::sync::Arc;

use postern_control::outbound::{Guard, Outbound};
use postern_control::settings::{Defaults, SettingsStore};
use postern_control::tenant::{Audit, Hosts, Keys, Scopes, Sources, Space, SpaceId, Spaces};
use postern_crypto::{SealError, Sealer};
use postern_pg::db::Database;
use postern_pg::feed::Feed;
use postern_resources::memory::{MemoryAccount, MemoryBudget, Spool};

use crate::auth::sign_in::DeferredMail;
use crate::auth::{Accounts, Authenticator, KeySets};
use crate::config::Config;
use crate::cron;
use crate::files::{self, Files};
use crate::logs::Logs;
use crate::mail::{self, Fallback, Mailer};
use crate::passwords::Passwords;
use crate::realtime::{self, Realtime};
use crate::record::Writer;
use crate::schema::Editor;
use crate::scripts::Scripts;
use crate::store::Store;
use crate::transfer;
use crate::webhooks::Webhooks;

/// How many times the memory budget the spool may take on disk.
const SPOOL_BUDGETS: usize = 8;

/// The services that all requests of a node share. It is cheap to clone.
///
/// Only the server holds one. A dialect gets a [`SpaceApi`](crate::api::SpaceApi) in its place.
#[derive(Clone)]
pub struct Engine(Arc<Services>);

pub struct Services {
    pub control: ControlServices,
    pub data: DataServices,
    pub identity: IdentityServices,
    pub memory: MemoryBudget,
    /// The account for what a request holds before its space is known.
    pub unadmitted: MemoryAccount,
    /// Where request bodies wait while they arrive.
    pub spool: Spool,
}

/// The directory of tenants, in the main database.
pub struct ControlServices {
    pub sources: Sources,
    pub scopes: Scopes,
    pub spaces: Spaces,
    pub keys: Keys,
    pub audit: Audit,
    pub sealer: Sealer,
}

/// What spaces hold.
pub struct DataServices {
    pub store: Store,
    pub settings: SettingsStore,
    pub files: Files,
    pub mailer: Mailer,
    pub logs: Logs,
    pub realtime: Realtime,
    pub scripts: Scripts,
    pub cron_runs: cron::Counters,
    /// The scheduled backups.
    pub backup_runs: cron::Counters,
    /// Limits the backups and restores that are asked for.
    pub(crate) backup_limiter: transfer::TransferLimiter,
    pub webhooks: Webhooks,
    pub(crate) records: Writer,
}

/// Checking credentials, and signing in.
pub struct IdentityServices {
    pub auth: Arc<Authenticator>,
    pub accounts: Accounts,
    pub key_sets: Arc<KeySets>,
    pub passwords: Passwords,
    pub(crate) deferred_mail: DeferredMail,
    pub(crate) outbound: Outbound,
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error(transparent)]
    Seal(#[from] SealError),
    #[error(transparent)]
    Files(#[from] files::Error),
}

impl Engine {
    /// Needs a Tokio runtime, and a database whose migrations have been applied.
    pub fn new(config: &Config, db: Database) -> Result<Self, StartError> {
        let memory = MemoryBudget::new(config.memory_bytes);
        let spool_bytes = config.memory_bytes.saturating_mul(SPOOL_BUDGETS);
        let spool = Spool::new(config.data_dir.clone(), spool_bytes);
        let control = ControlServices::new(config, db, memory.clone())?;
        let (sealer, guard) = (&control.sealer, Guard::allowing(&config.outbound_allow));
        let outbound = Outbound::new(guard.clone());
        let sender = config.smtp.as_ref().map(|(_, from)| from);
        let settings =
            SettingsStore::new(sealer.clone(), Defaults::new(&config.public_url, sender));
        let (folder, bucket) = (&config.data_dir, config.bucket.as_ref());
        let files = Files::open(settings.clone(), outbound.clone(), folder, bucket)?;
        let mailer = new_mailer(config, &control, &settings, guard);
        let identity = IdentityServices::new(config, sealer, &mailer, outbound);
        let store = Store::new(config.cache_bytes);
        let realtime = new_realtime(config, &control, &identity, &store);
        let records = Writer::new(files.clone(), identity.passwords.clone(), sealer.clone());
        let logs = Logs::new(settings.clone());
        let scripts = Scripts::new(sealer.clone(), memory.clone());
        let (spaces, outbound) = (control.spaces.clone(), identity.outbound.clone());
        let webhooks = Webhooks::new(spaces, store.clone(), sealer.clone(), outbound, logs.clone());
        let (cron_runs, backup_runs, backup_limiter) = Default::default();
        let data = DataServices {
            store,
            settings,
            files,
            mailer,
            logs,
            realtime,
            scripts,
            cron_runs,
            backup_runs,
            backup_limiter,
            webhooks,
            records,
        };
        let unadmitted = memory.account("(unadmitted)");
        Ok(Self(Arc::new(Services { control, data, identity, memory, unadmitted, spool })))
    }

    /// Drops what this node has cached of a space. Call it after committing a change to the space,
    /// its rules, collections or settings, and before acknowledging the change.
    pub fn invalidate(&self, space: &SpaceId) {
        self.control.spaces.forget(space);
        self.data.store.forget(space);
    }

    /// As [`invalidate`](Self::invalidate), after a change to collections or hooks, which in a pooled
    /// project are those of all its spaces.
    pub fn invalidate_schema(&self, space: &Space) {
        self.invalidate(&space.id);
        self.invalidate(&space.owner().id);
    }

    pub fn editor<'a>(&'a self, space: &'a Space) -> Editor<'a> {
        Editor { sealer: &self.control.sealer, sources: &self.control.sources, space }
    }

    /// What exporting and importing a space use.
    pub fn transfer(&self) -> transfer::Services {
        transfer::Services {
            files: self.data.files.clone(),
            scripts: self.data.scripts.clone(),
            sealer: self.control.sealer.clone(),
            settings: self.data.settings.clone(),
            sources: self.control.sources.clone(),
            spaces: self.control.spaces.clone(),
        }
    }
}

impl Deref for Engine {
    type Target = Services;

    fn deref(&self) -> &Services {
        &self.0
    }
}

impl ControlServices {
    fn new(config: &Config, db: Database, memory: MemoryBudget) -> Result<Self, SealError> {
        let sealer = Sealer::new(config.encryption_key.as_ref().unwrap_or(&config.admin_key))?;
        let sources = Sources::new(db.clone(), sealer.clone());
        let hosts = Hosts::new(&config.public_url, config.wildcard_domain.clone());
        Ok(Self {
            spaces: Spaces::new(
                sources.clone(),
                sealer.clone(),
                config.valkey.clone(),
                memory,
                hosts,
            ),
            scopes: Scopes::new(sources.clone(), sealer.clone()),
            keys: Keys::new(db.clone()),
            audit: Audit::new(db),
            sources,
            sealer,
        })
    }

    /// The main database. A space's own data may be in another.
    pub fn db(&self) -> &Database {
        &self.sources.main().db
    }

    /// The change feed of the main database.
    pub fn feed(&self) -> &Feed {
        &self.sources.main().feed
    }
}

impl IdentityServices {
    fn new(config: &Config, sealer: &Sealer, mailer: &Mailer, outbound: Outbound) -> Self {
        Self {
            auth: Arc::new(Authenticator::new(&config.admin_key, sealer.clone())),
            accounts: Accounts::new(sealer.clone()),
            key_sets: Arc::new(KeySets::new(outbound.clone())),
            passwords: Passwords::default(),
            deferred_mail: DeferredMail::new(mailer.clone()),
            outbound,
        }
    }
}

fn new_mailer(
    config: &Config,
    control: &ControlServices,
    settings: &SettingsStore,
    guard: Guard,
) -> Mailer {
    let fallback = Fallback::new(config.smtp.clone(), &config.data_dir);
    let local_name = config.smtp_local_name.clone();
    let local_name = local_name.unwrap_or_else(|| mail::default_local_name(&config.public_url));
    let (sealer, spaces) = (control.sealer.clone(), control.spaces.clone());
    Mailer::new(sealer, spaces, settings.clone(), guard, fallback, local_name)
}

fn new_realtime(
    config: &Config,
    control: &ControlServices,
    identity: &IdentityServices,
    store: &Store,
) -> Realtime {
    let services = realtime::Services {
        accounts: identity.accounts.clone(),
        auth: identity.auth.clone(),
        key_sets: identity.key_sets.clone(),
        keys: control.keys.clone(),
        sealer: control.sealer.clone(),
        spaces: control.spaces.clone(),
        store: store.clone(),
    };
    Realtime::new(services, config.streams)
}
