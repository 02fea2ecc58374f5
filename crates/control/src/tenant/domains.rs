//! Which space is served at a host name.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use ahash::RandomState;
use moka::sync::Cache;
use postern_pg::db::{Connection, Database};
use postern_pg::feed::{ChangeEvent, Invalidation};
use tokio::sync::Semaphore;
use tokio::time::timeout;
use url::Url;

use super::domain::{self, Domain};
use super::{Error, Lineage, SpaceId, SpacePath};

const MAX_DOMAINS: usize = 20;
const MAX_CACHED: u64 = 50_000;
/// Bounds how long a change goes unseen while the change feed is down.
const MAX_AGE: Duration = Duration::from_mins(1);
/// Anyone can send any `Host`, so only this many lookups run at a time.
const MAX_LOOKUPS: usize = 2;
const MAX_WAIT: Duration = Duration::from_secs(10);

/// What the operator has said about the installation's own names.
#[derive(Clone, Debug, Default)]
pub struct Hosts {
    /// The gateway's name, which no space can have.
    own: Option<Domain>,
    /// The domain under which every space has a name.
    wildcard: Option<Domain>,
}

/// A host name that is for one space and nothing else.
#[derive(Debug)]
pub struct SpaceHost {
    pub name: Domain,
    /// Where to look for the space, which is served only if the name is among its `domains`.
    pub path: Option<SpacePath>,
}

pub struct Domains {
    db: Database,
    hosts: Hosts,
    /// Each name's space, with the generation from before it was looked up.
    cache: Cache<Domain, (u64, Option<SpacePath>), RandomState>,
    generation: AtomicU64,
    lookups: Semaphore,
}

impl Hosts {
    pub fn new(public_url: &str, wildcard: Option<Domain>) -> Self {
        let own = Url::parse(public_url).ok().and_then(|url| Domain::of_host(url.domain()?));
        Self { own, wildcard }
    }

    fn label<'a>(&self, name: &'a Domain) -> Option<&'a str> {
        name.under(self.wildcard.as_ref()?)
    }

    fn reserves(&self, name: &Domain) -> bool {
        self.own.as_ref() == Some(name) || self.label(name).is_some()
    }
}

impl Domains {
    pub(super) fn new(db: Database, hosts: Hosts) -> Self {
        let cache = Cache::builder().max_capacity(MAX_CACHED).time_to_live(MAX_AGE);
        let cache = cache.build_with_hasher(RandomState::new());
        Self {
            db,
            hosts,
            cache,
            generation: AtomicU64::new(0),
            lookups: Semaphore::new(MAX_LOOKUPS),
        }
    }

    pub fn is_own(&self, name: &Domain) -> bool {
        self.hosts.own.as_ref() == Some(name)
    }

    /// Returns `None` for a name at which the whole gateway is served.
    pub async fn resolve(&self, name: Domain) -> Result<Option<Arc<SpaceHost>>, Error> {
        if self.is_own(&name) {
            return Ok(None);
        }
        let label = self.hosts.label(&name);
        let path =
            match label.and_then(domain::path_in).map(Some).or_else(|| self.cached(&name).ok()) {
                Some(path) => path,
                None => Box::pin(self.look_up(&name, label)).await?,
            };
        let is_for_a_space = path.is_some() || label.is_some();
        Ok(is_for_a_space.then(|| Arc::new(SpaceHost { name, path })))
    }

    /// Makes this node look names up again. Call it once a space has been given a domain.
    pub fn forget(&self) {
        self.generation.fetch_add(1, SeqCst);
    }

    pub(super) fn on_change(&self, event: &ChangeEvent) {
        let is_domains = |change: &Invalidation| change.names() == ("postern", Some("domains"));
        if !matches!(event, ChangeEvent::Changes(batch) if !batch.invalidations.iter().any(is_domains))
        {
            self.forget();
        }
    }

    /// All names of a space that has been `given` some. The first is the one for links.
    pub(super) fn of_space(&self, lineage: &Lineage, mut given: Vec<Domain>) -> Vec<Domain> {
        given.retain(|name| !self.hosts.reserves(name));
        given.extend(self.hosts.wildcard.iter().flat_map(|it| it.names_of(lineage)));
        given
    }

    /// Makes `names` the space's only ones, in the transaction that changes it.
    pub(super) async fn assign(
        &self,
        directory: &mut Connection,
        space: &SpaceId,
        names: &[Domain],
    ) -> Result<(), Error> {
        const CLEAR: &str = "DELETE FROM postern.domains WHERE space_id = $1";
        const ADD: &str =
            "INSERT INTO postern.domains (name, space_id) VALUES ($1, $2) ON CONFLICT DO NOTHING";
        if names.len() > MAX_DOMAINS {
            return Err(Error::invalid(
                "domains",
                format!("a space may have at most {MAX_DOMAINS}"),
            ));
        }
        directory.execute(CLEAR, &[&space.as_str()]).await?;
        for (position, name) in names.iter().enumerate() {
            if self.hosts.reserves(name) {
                let reason =
                    format!("{name} is the gateway's own name, or under its wildcard domain");
                return Err(Error::invalid("domains", reason));
            }
            if names[..position].contains(name) {
                return Err(Error::invalid("domains", format!("{name} is listed twice")));
            }
            if directory.execute(ADD, &[&name.as_str(), &space.as_str()]).await? == 0 {
                return Err(Error::Conflict(format!("another space has the domain {name}")));
            }
        }
        Ok(())
    }

    fn cached(&self, name: &Domain) -> Result<Option<SpacePath>, NotCached> {
        let entry = self.cache.get(name).filter(|(seen, _)| *seen == self.generation.load(SeqCst));
        entry.map(|(_, path)| path).ok_or(NotCached)
    }

    /// Under the wildcard domain, `label` is taken for the id of a space.
    async fn look_up(
        &self,
        name: &Domain,
        label: Option<&str>,
    ) -> Result<Option<SpacePath>, Error> {
        const SQL: &str = "SELECT p.org_id, p.id, s.id
            FROM postern.spaces s JOIN postern.projects p ON p.id = s.project_id
            WHERE s.id = coalesce($2, (SELECT space_id FROM postern.domains WHERE name = $1))";
        let _permit = timeout(MAX_WAIT, self.lookups.acquire()).await.map_err(|_| Error::Busy)?;
        // Another request may have looked it up meanwhile.
        if let Ok(path) = self.cached(name) {
            return Ok(path);
        }
        let (generation, id) = (self.generation.load(SeqCst), label.map(str::to_ascii_uppercase));
        let path = match self.db.get().await?.query_opt(SQL, &[&name.as_str(), &id]).await? {
            Some(row) => SpacePath::new([row.try_get(0)?, row.try_get(1)?, row.try_get(2)?]).ok(),
            None => None,
        };
        self.cache.insert(name.clone(), (generation, path.clone()));
        Ok(path)
    }
}

struct NotCached;
