//! A space as requests see it.

use std::borrow::Cow;
use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use ipnet::IpNet;
use postern_crypto::{Digest, Sealer, Secret};
use postern_model::catalog::{
    Attachment, Collection, Compat, Ident, Layout, MAIN, ManagedSchema, Rule, TableName,
};
use postern_pg::db::{self, Connection, Database, Share};
use postern_pg::loader;
use postern_resources::memory::MemoryAccount;

use super::attach::Attach;
use super::limit::Limiters;
use super::space_table::{SpaceRow, StoredSecrets};
use super::traffic::TrafficBySpace;
use super::{
    Domain, Error, Hooks, Jwks, JwtExpiry, Limiter, Lineage, Meter, PreviousSecret, Quota,
    RuleLimiter, Source, SpaceId, SpaceInfo, SpacePath, Suspension, Traffic,
};

/// One revision of a space.
pub struct Space {
    pub id: SpaceId,
    pub lineage: Lineage,
    pub layout: Layout,
    /// The own space of a pooled project, as it is in this space's source. It is unset in that space itself.
    pub project: Option<Arc<Self>>,
    /// Which accounts may make a space. It is locked in all but a project's own space.
    pub space_create_rule: Rule,
    schema: Ident,
    /// Goes up with every change to the space, its rules, collections or settings.
    pub revision: i64,
    pub source: Arc<Source>,
    /// The revision of the space's row in its own source, which a statement there can check.
    pub source_revision: i64,
    /// The era of the change feeds from before the space was read. Revisions may go backwards from
    /// one era to the next, after a failover.
    pub era: u64,
    /// Every host name at which the space is served. The first is the one for links.
    pub domains: Vec<Domain>,
    pub attachments: Vec<Attachment>,
    /// The `as` name of the schema that a PostgREST request uses unless it names one. That schema
    /// may be detached.
    pub default_profile: String,
    pub compat: Compat,
    pub cache_enabled: bool,
    /// The most rows that one reply may hold.
    pub max_rows: u32,
    pub trusted_networks: Vec<IpNet>,
    pub jwt_secret: Secret,
    pub old_jwt_secret: Option<PreviousSecret<Secret>>,
    pub server_key: Digest,
    pub old_server_key: Option<PreviousSecret<Digest>>,
    pub jwks: Option<Jwks>,
    pub jwt_expiry: JwtExpiry,
    /// Set if the space has hook files.
    pub hooks: Option<Arc<Hooks>>,
    /// The operator's limits.
    pub limiter: Option<Arc<Limiter>>,
    /// The space's own limits.
    pub rule_limiter: Option<Arc<RuleLimiter>>,
    /// The space's share of the connection pool. Work done for the space runs in its scope.
    pub share: Arc<Share>,
    /// The space's use of the node's memory budget, which all its revisions share.
    pub memory: MemoryAccount,
    pub traffic: Arc<Traffic>,
    pub meter: Arc<Meter>,
    /// The lowest level that the space's log keeps. It is unset until the log has read this
    /// revision's settings, which a request does not wait for.
    pub log_level: OnceLock<i64>,
    pub quota: Quota,
    pub suspension: Option<Arc<Suspension>>,
    /// Set by the cache. A space without a stamp never counts as fresh.
    pub(super) stamp: Option<LoadStamp>,
}

/// The time and the cache's count of changes from *before* a space was read, so that a change
/// which lands during the load leaves the loaded space stale.
pub(super) struct LoadStamp {
    pub at: Instant,
    pub changes_seen: u64,
    /// Where the cache records the changes of this space.
    pub stripe: usize,
}

/// The source that a space lives in, and its state when the space was loaded.
pub(super) struct Placement {
    pub source: Arc<Source>,
    /// The revision of the space's stub row, if the source is not `main`.
    pub revision: Option<i64>,
    pub era: u64,
}

impl Space {
    pub(super) fn open(
        stored: SpaceRow,
        placement: Placement,
        sealer: &Sealer,
        limiters: &Limiters,
        traffic: &TrafficBySpace,
        meter: Arc<Meter>,
        memory: MemoryAccount,
    ) -> Result<Self, Error> {
        let id = stored.info.id();
        let SpaceInfo { lineage, layout, options, revision, .. } = stored.info;
        let open = |text: &String| sealer.open(&jwt_secret_purpose(&id), text);
        let StoredSecrets { sealed_jwt_secret: jwt_secret, server_key_digest: server_key } =
            stored.secrets;
        Ok(Self {
            jwt_secret: open(&jwt_secret.current)?,
            old_jwt_secret: jwt_secret.old.and_then(|old| old.read(|text| open(text).ok())),
            old_server_key: server_key.old.and_then(|old| old.read(|it| Digest::from_bytes(it))),
            jwks: options.jwks,
            jwt_expiry: options.jwt_expiry,
            hooks: None,
            server_key: Digest::from_bytes(&server_key.current)
                .ok_or_else(|| Error::Damaged("its server key is no digest".to_owned()))?,
            limiter: options.rate_limit.map(|limit| limiters.limiter(&id, limit)),
            rule_limiter: stored.rate_limits.map(|it| limiters.rule_limiter(&id, it)),
            share: limiters.share(&id, options.share, placement.source.db.limits(), layout),
            memory,
            traffic: traffic.of(&id),
            meter,
            log_level: OnceLock::new(),
            quota: options.quota,
            suspension: options.suspended.map(Arc::new),
            domains: options.domains,
            attachments: options.attach.into_iter().map(Attach::into_attachment).collect(),
            default_profile: options.default_profile.unwrap_or_else(|| MAIN.to_owned()),
            compat: options.compat,
            cache_enabled: options.cache.enabled,
            max_rows: options.max_rows,
            trusted_networks: options.trusted_networks,
            layout,
            project: None,
            space_create_rule: Rule::new(stored.space_create_rule.as_deref()),
            schema: id.schema(),
            id,
            lineage,
            revision: revision + placement.revision.unwrap_or(0),
            source_revision: placement.revision.unwrap_or(revision),
            source: placement.source,
            era: placement.era,
            stamp: None,
        })
    }

    /// The database that holds the space's collections, settings, files, history and mail.
    pub fn db(&self) -> &Database {
        self.source.keep_open();
        &self.source.db
    }

    /// A connection to that database, charged to the space's share.
    pub async fn connection(&self) -> Result<Connection, db::Error> {
        self.share.clone().scope(self.db().get()).await
    }

    /// Makes this a space of the pooled project whose own space is `project`.
    pub(super) fn join(&mut self, project: Arc<Self>) {
        self.revision += project.revision;
        self.era = self.era.min(project.era);
        self.hooks.clone_from(&project.hooks);
        self.project = Some(project);
    }

    pub fn is_pooled(&self) -> bool {
        self.layout == Layout::Pooled
    }

    /// The space whose collections and hooks this one has: its project's own, or itself.
    pub fn owner(&self) -> &Self {
        self.project.as_deref().unwrap_or(self)
    }

    /// The space that the collection's history, files, tokens and mail belong to.
    pub fn home_of<'a>(self: &'a Arc<Self>, collection: &Collection) -> &'a Arc<Self> {
        self.project.as_ref().filter(|_| collection.scope().is_project()).unwrap_or(self)
    }

    /// The name under which the change feed has the space's managed rows. Unless the space is pooled,
    /// it is the schema of their tables.
    pub fn feed_schema(&self) -> &Ident {
        &self.schema
    }

    /// The name under which the change feed has the space's rows of a collection.
    pub fn feed_table<'a>(&self, collection: &'a Collection) -> Cow<'a, TableName> {
        if !collection.is_pooled() {
            return Cow::Borrowed(&collection.table);
        }
        Cow::Owned(TableName { schema: self.schema.clone(), name: collection.table.name.clone() })
    }

    /// The schema that holds the space's managed collections.
    pub fn schema(&self) -> ManagedSchema {
        ManagedSchema { name: self.owner().schema.clone(), layout: self.layout }
    }

    pub fn catalog_loader(&self) -> loader::CatalogLoader<'_> {
        loader::CatalogLoader {
            space_id: self.id.as_str(),
            owner_id: self.owner().id.as_str(),
            schema: self.schema(),
            attachments: &self.attachments,
            compat: self.compat,
        }
    }

    /// The space's path of slugs.
    pub fn path(&self) -> SpacePath {
        self.lineage.path()
    }

    /// Roughly how many bytes the space takes in memory, for weighing cache entries.
    pub fn weight(&self) -> usize {
        1024 + self.jwt_secret.expose().len()
            + (self.attachments.len() + self.domains.len()) * 256
            + self.hooks.as_deref().filter(|_| self.project.is_none()).map_or(0, Hooks::weight)
            + size_of_val(self.trusted_networks.as_slice())
    }
}

impl fmt::Debug for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Space({} at revision {})", self.path(), self.revision)
    }
}

pub(super) fn jwt_secret_purpose(id: &SpaceId) -> String {
    format!("{id}/jwtSecret")
}
