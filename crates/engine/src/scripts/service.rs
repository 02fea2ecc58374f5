//! Loads a space's hooks into workers, and tries new ones before they are stored.

use std::sync::Arc;
use std::time::Duration;

use ahash::RandomState;
use moka::future::Cache;
use postern_control::tenant::{Registry, Space, SpaceId};
use postern_crypto::Sealer;
use postern_pg::db::Connection;
use postern_resources::memory::MemoryBudget;
use postern_script::{Error as ScriptError, Lease, Limits, LoadError, Script, Step, Workers};
use postern_text::input::precondition::Precondition;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use ulid::Ulid;

use super::{Change, Error, Stored};

const CACHE_BYTES: u64 = 32 << 20;
const CACHE_IDLE: Duration = Duration::from_mins(10);
/// Every node keeps the registry of every space in use.
const MAX_REGISTRY_BYTES: usize = 128 << 10;

/// The hooks of every space. It is cheap to clone.
#[derive(Clone)]
pub struct Scripts {
    pub workers: Workers,
    sealer: Sealer,
    /// By space and version. A version never changes.
    cache: Cache<(SpaceId, String), Arc<Script>, RandomState>,
}

/// Hooks that have loaded, and can be stored.
pub(crate) struct Prepared {
    version: String,
    hooks: Stored,
}

/// What the library's entry `registered` returns.
#[derive(Deserialize)]
struct Registered {
    ok: Registry,
}

impl Scripts {
    pub(crate) fn new(sealer: Sealer, memory: MemoryBudget) -> Self {
        let cache = Cache::builder()
            .max_capacity(CACHE_BYTES)
            .weigher(|_, script: &Arc<Script>| script.weight().try_into().unwrap_or(u32::MAX))
            .time_to_idle(CACHE_IDLE)
            .build_with_hasher(RandomState::new());
        Self { workers: Workers::new(memory), sealer, cache }
    }

    /// A worker that has loaded the space's hooks: the one that has been [lent](Lease::lend) to the
    /// caller, if there is one. Otherwise this may take a connection and wait for a worker, so the
    /// caller should not be in a transaction.
    pub async fn lease(&self, space: &Space, limits: Limits) -> Result<Lease, ScriptError> {
        if let Some(lease) = Lease::lent(space.id.as_str()) {
            return Ok(lease);
        }
        let none = || ScriptError::Unavailable("the space has no hooks".to_owned());
        let version = &space.hooks.as_ref().ok_or_else(none)?.version;
        let key = (space.id.clone(), version.clone());
        let script = match self.cache.get(&key).await {
            Some(script) => script,
            None => Box::pin(self.cache.try_get_with(key, self.read(space, version)))
                .await
                .map_err(Arc::unwrap_or_clone)?,
        };
        self.workers.lease(&script, space.share.tenant_id(), limits).await
    }

    async fn read(&self, space: &Space, version: &str) -> Result<Arc<Script>, ScriptError> {
        let read = async {
            let found =
                Stored::find(&mut space.connection().await?, &space.owner().id, version).await?;
            // The hooks have been replaced twice since the request began.
            self.script(space, version, &found.ok_or(ScriptError::Busy)?)
        };
        read.await.map(Arc::new).map_err(|error| match error {
            Error::Script(error) => error,
            Error::LostVariable(_) => ScriptError::Unavailable(error.to_string()),
            _ => {
                tracing::warn!(space = %space.lineage, %error, "cannot read the hooks");
                ScriptError::Unavailable("the hooks could not be read".to_owned())
            }
        })
    }

    fn script(&self, space: &Space, version: &str, hooks: &Stored) -> Result<Script, Error> {
        let env = hooks.open_env(&space.owner().id, &self.sealer)?;
        let env = env.iter().map(|(name, value)| (*name, value.expose())).collect();
        Ok(Script::new(&space.lineage.org.id, space.id.as_str(), version, &hooks.files, &env))
    }

    /// Changes the space's hooks, unless they do not load. The transaction must be that of a
    /// [schema change](crate::schema::Editor::begin), whose lock prevents a lost update.
    pub async fn put(
        &self,
        connection: &mut Connection,
        space: &Space,
        change: Change,
        precondition: &Precondition,
    ) -> Result<Stored, Error> {
        let old = Stored::current(connection, &space.owner().id).await?;
        precondition.check(Some(&old.entity_tag()))?;
        let prepared = self.prepare(space, old, change).await?;
        prepared.write(connection, space).await?;
        Ok(prepared.hooks)
    }

    /// Applies `change` to `old`, and has a worker load the result.
    pub(crate) async fn prepare(
        &self,
        space: &Space,
        old: Stored,
        change: Change,
    ) -> Result<Prepared, Error> {
        let mut hooks = old.changed(change, &space.owner().id, &self.sealer)?;
        let version = Ulid::generate().to_string();
        if !hooks.files.is_empty() {
            let (script, tenant) = (self.script(space, &version, &hooks)?, space.share.tenant_id());
            let mut lease = self.workers.lease(&script, tenant, Limits::REQUEST).await?;
            if let Some(error) = ask::<Option<LoadError>>(&mut lease, "checkSyntax").await? {
                return Err(ScriptError::Load(error).into());
            }
            hooks.registry = ask::<Registered>(&mut lease, "registered").await?.ok;
        }
        Ok(Prepared { version, hooks })
    }
}

impl Prepared {
    /// Stores the hooks, in a transaction that has touched the space's [owner](Space::owner).
    pub(crate) async fn write(
        &self,
        connection: &mut Connection,
        space: &Space,
    ) -> Result<(), Error> {
        self.write_for(connection, &space.owner().id).await
    }

    async fn write_for(&self, connection: &mut Connection, owner: &SpaceId) -> Result<(), Error> {
        self.hooks.write(connection, owner, &self.version).await?;
        Ok(crate::cron::replace(connection, owner, &self.hooks.registry.crons).await?)
    }
}

/// Gives another source the hooks that a pooled project has in `from`, unless it has them.
pub(crate) async fn copy(
    from: &mut Connection,
    to: &mut Connection,
    project: &SpaceId,
) -> Result<(), Error> {
    let Some(version) = Stored::version(from, project).await? else { return Ok(()) };
    if Stored::version(to, project).await?.as_ref() == Some(&version) {
        return Ok(());
    }
    Prepared { version, hooks: Stored::current(from, project).await? }.write_for(to, project).await
}

/// Runs an entry that takes no input and makes no call.
async fn ask<T: DeserializeOwned>(lease: &mut Lease, entry: &str) -> Result<T, Error> {
    let invalid =
        || Error::Invalid("the files have broken the library that they run on".to_owned());
    let Step::Done(json) = lease.start(entry, "null").await? else { return Err(invalid()) };
    if json.len() > MAX_REGISTRY_BYTES {
        let most = MAX_REGISTRY_BYTES >> 10;
        return Err(Error::Invalid(format!(
            "the list of what the files register exceeds {most} kB"
        )));
    }
    serde_json::from_str(&json).map_err(|_| invalid())
}
