//! Finding, creating, changing and deleting spaces.

use std::sync::Arc;
use std::time::Instant;

use postern_crypto::{Digest, Sealer};
use postern_pg::db::{Connection, Database};
use postern_pg::feed::ChangeEvent;
use postern_resources::memory::MemoryBudget;
use postern_text::input::precondition::Precondition;

use super::attach::{self, Attach, AttachChange, default_profile, detached, row_security};
use super::cache::SpaceCache;
use super::change::NewSecrets;
use super::draft::{CommitFirst, Transactions};
use super::limit::Limiters;
use super::space::jwt_secret_purpose;
use super::space_loader::SpaceLoader;
use super::space_table::{self, StoredSecrets};
use super::traffic::TrafficBySpace;
use super::{
    Admin, Domains, Draft, Error, Hosts, Key, Lineage, Saved, ScopePath, SourceName, Sources,
    Space, SpaceChange, SpaceId, SpaceInfo, SpacePath, Usage, Valkey, dependents, erasure, fence,
    plan_limits, pool_table, touch,
};

/// Every space of the installation.
#[derive(Clone)]
pub struct Spaces {
    /// The main database, which lists every space and its source.
    db: Database,
    sources: Sources,
    sealer: Sealer,
    cache: Arc<SpaceCache>,
    domains: Arc<Domains>,
    loader: Arc<SpaceLoader>,
    usage: Arc<Usage>,
}

/// The options of a request to delete a space.
#[derive(Debug, Default)]
pub struct Deletion {
    /// Whether objects that depend on the space's tables are dropped too. Only the operator can ask
    /// for that.
    pub cascade: bool,
    pub precondition: Precondition,
}

/// A change that has been checked against the space's source, with the facts read there.
struct CheckedChange<'a> {
    change: &'a SpaceChange,
    source: SourceName,
    attach: Option<Vec<AttachChange>>,
    has_collections: bool,
}

/// What a space attached before a change, and all the entries that it has ever had.
struct PreviousAttachments {
    attached: Vec<Attach>,
    known: Vec<Attach>,
}

impl Spaces {
    pub fn new(
        sources: Sources,
        sealer: Sealer,
        valkey: Option<Valkey>,
        memory: MemoryBudget,
        hosts: Hosts,
    ) -> Self {
        let (db, limiters) = (sources.main().db.clone(), Limiters::start(valkey));
        let cache = Arc::new(SpaceCache::new(sources.main().feed.health().clone()));
        let usage = Arc::new(Usage::new(db.clone()));
        let domains = Arc::new(Domains::new(db.clone(), hosts));
        let loader = SpaceLoader {
            sources: sources.clone(),
            sealer: sealer.clone(),
            cache: cache.clone(),
            domains: domains.clone(),
            limiters,
            memory,
            traffic: TrafficBySpace::new(),
            usage: usage.clone(),
        };
        Self { db, sources, sealer, cache, domains, loader: Arc::new(loader), usage }
    }

    pub fn domains(&self) -> &Domains {
        &self.domains
    }

    pub fn usage(&self) -> &Arc<Usage> {
        &self.usage
    }

    /// Reports this node's usage and measures its spaces, until the future is dropped.
    pub async fn track_usage(&self) {
        self.usage.track(|path| async move { self.get(&path).await }).await;
    }

    /// The space, including every change made on this node and every change that the feeds have
    /// reported.
    pub async fn get(&self, path: &SpacePath) -> Result<Arc<Space>, Error> {
        self.cache.get(path, |permit| self.loader.load(path, permit)).await
    }

    /// Whether [`Self::get`] would still give this revision to a request that came at `asked`.
    pub fn is_current(&self, space: &Space, asked: Instant) -> bool {
        space.source.keep_open();
        self.cache.is_fresh(space, asked)
    }

    /// Like [`Self::get`], but fails unless `admin` may manage the space. Use it for a space that
    /// is named outside the route's path, which the admin guard has not checked.
    pub async fn get_as(&self, admin: &Admin, path: &SpacePath) -> Result<Arc<Space>, Error> {
        let info = self.info(path).await?;
        info.authorize(admin)?;
        self.get(&info.lineage.path_of_ids()).await
    }

    /// The space as it will be once `draft` is committed. Use it only inside the draft's
    /// transaction, and never cache it.
    pub async fn preview(&self, draft: &mut Draft) -> Result<Space, Error> {
        self.loader.preview(draft).await
    }

    /// Makes the next request read the space again. Call it once a change has been committed.
    pub fn forget(&self, id: &SpaceId) {
        self.cache.forget(id.as_str());
    }

    /// Forgets the spaces that a feed says have changed.
    pub fn on_change(&self, event: &ChangeEvent) {
        self.domains.on_change(event);
        if let ChangeEvent::Changes(batch) = event {
            batch.spaces.iter().for_each(|id| self.cache.forget(id));
        }
    }

    pub async fn info(&self, path: &SpacePath) -> Result<SpaceInfo, Error> {
        Ok(self.loader.find(path).await?.info)
    }

    /// Up to `limit` spaces whose paths hold `search`, in the order of their slugs.
    pub async fn list(
        &self,
        within: Option<&ScopePath>,
        search: &str,
        after: Option<&SpacePath>,
        limit: u16,
    ) -> Result<Vec<SpaceInfo>, Error> {
        space_table::list(&mut self.db.get().await?, within, search, after, limit).await
    }

    /// Fails if deleting the space would drop objects outside it.
    pub async fn check_dependents(&self, admin: &Admin, space: &SpaceInfo) -> Result<(), Error> {
        let source = self.sources.open(&space.source).await?;
        dependents::check(&mut source.db.get().await?, admin, space).await
    }

    /// Deletes a space with all that it manages. Its attached schemas stay as they are.
    pub async fn delete(
        &self,
        admin: &Admin,
        path: &SpacePath,
        deletion: &Deletion,
    ) -> Result<SpaceId, Error> {
        let mut transactions = self.begin(&self.info(path).await?.source).await?;
        let info = space_table::lock(&mut transactions.directory, path).await?.info;
        if info.source != transactions.source.name {
            return Err(Error::NotFound);
        }
        let id = info.id();
        info.authorize(admin)?;
        info.require_tenants("deleted")?;
        deletion.precondition.check(Some(&info.entity_tag()))?;
        fence::pass(transactions.home(), &id).await?;
        if !(info.is_pooled() || deletion.cascade && admin.is_operator()) {
            dependents::lock(transactions.home(), &info).await?;
            dependents::check(transactions.home(), admin, &info).await?;
        }
        if !admin.is_operator() {
            plan_limits::keep_limits(&mut transactions.directory, &info).await?;
        }
        if info.is_pooled() {
            erasure::begin(transactions.home(), &id, &info.lineage.project_space().id()).await?;
        } else {
            space_table::drop_schema(transactions.home(), &id).await?;
        }
        space_table::delete(&mut transactions.directory, &id).await?;
        if let Some(source) = &mut transactions.in_source {
            space_table::delete(source, &id).await?;
        }
        attach::sync_watches(transactions.home(), &info.options.attach, &[]).await?;
        // The source commits first: if the second commit fails, the directory still lists the
        // space, and the deletion can be retried.
        let source = transactions.source.clone();
        transactions.commit(CommitFirst::Source).await?;
        source.new_jobs.notify_one();
        self.forget(&id);
        self.usage.close(&id).await;
        Ok(id)
    }

    /// Changes a space, first creating it and its parents if need be.
    pub async fn put(
        &self,
        admin: &Admin,
        path: &SpacePath,
        change: &SpaceChange,
    ) -> Result<Draft, Error> {
        let (source, id) = match self.info(path).await {
            _ if !admin.covers(&path.into()) => return Err(Error::NotFound),
            Err(Error::NotFound) => {
                let allotted = plan_limits::defaults_for(&mut self.db.get().await?, path).await?;
                (change.source(admin, &allotted.source)?, None)
            }
            Ok(found) => (change.keep_source(admin, found.source.clone())?, Some(found.id())),
            Err(error) => return Err(error),
        };
        let mut transactions = self.begin(&source).await.map_err(|error| match error {
            Error::NoSource => {
                let reason = format!("the source {source} is not registered: add it, or name another here or in `spaceDefaults`");
                Error::invalid("source", reason)
            }
            other => other,
        })?;
        let checked = CheckedChange::new(transactions.home(), admin, change, source, id).await?;
        let sets_attach = checked.attach.is_some() && admin.is_operator();
        let (mut saved, before) =
            self.save(&mut transactions.directory, admin, path, checked).await?;
        let (id, new) = (saved.info.id(), &saved.info.options.attach);
        let is_new = match &mut transactions.in_source {
            Some(source) => space_table::put_stub(source, &saved.info).await?,
            None => saved.created,
        };
        let home = transactions.home();
        if is_new && !saved.info.is_pooled() {
            space_table::create_schema(home, &id).await?;
        }
        attach::clear_unconfined_rules(home, &id, &before.known, new).await?;
        attach::roles::lock_where_removed(home, &id, &before.known, new).await?;
        attach::sync_watches(home, &before.attached, new).await?;
        if sets_attach {
            let attachments: Vec<_> = new.iter().cloned().map(Attach::into_attachment).collect();
            saved.exposures = super::exposures(home, &attachments).await?;
        }
        Ok(Draft { saved, transactions })
    }

    /// Creates a space beside `sibling` and with its `compat`, for an account of their project. The account
    /// is held to `maxSpaces` as a key of the project is.
    pub async fn create_beside(&self, sibling: &Space, slug: &str) -> Result<Draft, Error> {
        let Lineage { org, project, .. } = &sibling.lineage;
        let path = SpacePath::new([&org.slug, &project.slug, slug]);
        let path = path.and_then(|path| path.slugs().map(|_| path.clone()));
        let path = path.map_err(|bad| Error::invalid("slug", bad.to_string()))?;
        let taken = || Error::Conflict(format!("the slug {slug} is taken"));
        match self.info(&path).await {
            Err(Error::NotFound) => {}
            found => return Err(found.err().unwrap_or_else(taken)),
        }
        let admin = Admin::Customer(Arc::new(Key::of_accounts((&sibling.lineage).into())));
        let draft = self.put(&admin, &path, &SpaceChange::with_compat(sibling.compat)).await?;
        if draft.saved.created { Ok(draft) } else { Err(taken()) }
    }

    async fn begin(&self, source: &SourceName) -> Result<Transactions, Error> {
        Ok(Transactions::begin(self.sources.main(), self.sources.open(source).await?).await?)
    }

    /// Writes the space's row in the directory.
    async fn save(
        &self,
        connection: &mut Connection,
        admin: &Admin,
        path: &SpacePath,
        checked: CheckedChange<'_>,
    ) -> Result<(Saved, PreviousAttachments), Error> {
        let CheckedChange { change, source, attach, has_collections } = checked;
        let created = match space_table::lock(connection, path).await {
            Err(Error::NotFound) => {
                change.precondition.check(None)?;
                space_table::create(connection, path, &source).await?
            }
            found => found.map(|_| false)?,
        };
        // Read it afresh: another request may have been the one to create it.
        let stored = space_table::lock(connection, path).await?;
        let mut old = stored.info;
        old.authorize(admin)?;
        if created {
            if old.is_pooled() {
                pool_table::check_placement(connection, &old.lineage.project_space().id(), &source)
                    .await?;
            }
            old.options = plan_limits::admit_space(connection, admin, &old.lineage).await?;
        } else {
            change.precondition.check(Some(&old.entity_tag()))?;
        }
        if old.source != source {
            return Err(Error::Conflict(format!("{path} has just been put in {}", old.source)));
        }
        let id = old.id();
        let attached = old.options.attach.clone();
        let detached = detached::all(connection, &id).await?;
        let attach = match attach {
            Some(given) => given.iter().map(|entry| entry.resolve(&attached, &detached)).collect(),
            None => attached.clone(),
        };
        let options = change.apply(old.options.clone(), attach, has_collections)?;
        old.options.authorize_change(admin, &options)?;
        attach::check_names(&options.attach)?;
        if !(options.attach.is_empty() && options.domains.is_empty()) {
            old.require_tenants("given attachments or domains")?;
        }
        if options.domains != old.options.domains {
            self.domains.assign(connection, &id, &options.domains).await?;
        }
        detached::update(connection, &id, &attached, &options.attach).await?;

        let (secrets, generated) = change.secrets(created)?;
        let secrets = self.rotate(&id, stored.secrets, secrets)?;
        space_table::update(connection, &id, &options, &secrets).await?;
        let revision = touch(connection, &id).await?;
        let info = SpaceInfo { options, revision, ..old };
        let known = [attached.clone(), detached].concat();
        let saved = Saved { info, created, generated, exposures: Vec::new() };
        Ok((saved, PreviousAttachments { attached, known }))
    }

    /// Replaces the stored secrets with the `new` ones. A secret that is sent again unchanged
    /// replaces nothing, so that repeating a request keeps the overlap.
    fn rotate(
        &self,
        id: &SpaceId,
        old: StoredSecrets,
        new: NewSecrets,
    ) -> Result<StoredSecrets, Error> {
        let purpose = jwt_secret_purpose(id);
        let current = self.sealer.open(&purpose, &old.sealed_jwt_secret.current).ok();
        let jwt_secret = new.jwt_secret.filter(|secret| Some(secret) != current.as_ref());
        let sealed = jwt_secret.map(|secret| self.sealer.seal(&purpose, &secret)).transpose()?;
        let digest = new.server_key.map(|key| Digest::of(key.expose()).as_bytes().to_vec());
        let digest = digest.filter(|digest| *digest != old.server_key_digest.current);
        Ok(StoredSecrets {
            sealed_jwt_secret: old.sealed_jwt_secret.rotate(sealed, new.overlap),
            server_key_digest: old.server_key_digest.rotate(digest, new.overlap),
        })
    }
}

impl<'a> CheckedChange<'a> {
    /// `id` is the space's id, or `None` for a new space.
    async fn new(
        home: &mut Connection,
        admin: &Admin,
        change: &'a SpaceChange,
        source: SourceName,
        id: Option<SpaceId>,
    ) -> Result<Self, Error> {
        let mut attach = change.attach();
        // The checks are skipped for a key. It cannot change attachments anyway, and the errors
        // would tell it which schemas exist.
        if let Some(given) = attach.as_mut().filter(|_| admin.is_operator()) {
            attach::check(home, given).await?;
            if change.is_archived {
                row_security::complete(home, given).await?;
            }
        }
        let has_collections = match id {
            Some(id) => default_profile::has_collections(home, &id).await?,
            None => false,
        };
        Ok(Self { change, source, attach, has_collections })
    }
}
