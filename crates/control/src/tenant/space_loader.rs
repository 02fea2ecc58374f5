//! Reads a space from the directory and from its source.

use std::sync::Arc;

use postern_crypto::Sealer;
use postern_resources::memory::MemoryBudget;

use super::cache::{LookupPermit, SpaceCache};
use super::limit::Limiters;
use super::space::Placement;
use super::space_table::{self, SpaceRow};
use super::traffic::TrafficBySpace;
use super::{Domains, Draft, Error, Hooks, Lineage, SourceName, Sources, Space, SpacePath, Usage};

pub(super) struct SpaceLoader {
    pub sources: Sources,
    pub sealer: Sealer,
    pub cache: Arc<SpaceCache>,
    pub domains: Arc<Domains>,
    pub limiters: Arc<Limiters>,
    pub memory: MemoryBudget,
    pub traffic: TrafficBySpace,
    pub usage: Arc<Usage>,
}

impl SpaceLoader {
    pub(super) async fn load(
        &self,
        path: &SpacePath,
        permit: LookupPermit,
    ) -> Result<Space, Error> {
        let mut space = self.load_in(path, None, permit).await?;
        if space.is_pooled() && !space.lineage.is_project_space() {
            space.join(self.project_in(&space.lineage, &space.source.name).await?);
        }
        // A pooled space can be measured only once it knows its project's tables.
        self.usage.apply_quota(&space).await?;
        Ok(space)
    }

    /// The own space of the project of `space`, with the collections and hooks that `source` has.
    async fn project_in(&self, space: &Lineage, source: &SourceName) -> Result<Arc<Space>, Error> {
        let key = SpacePath::new([&space.org.id, &space.project.id, source.as_str()]);
        let key = key.map_err(|bad| Error::Damaged(bad.to_string()))?;
        let path = space.project_space().path_of_ids();
        let load = |permit| async {
            let project = self.load_in(&path, Some(source), permit).await?;
            self.usage.apply_quota(&project).await?;
            Ok(project)
        };
        self.cache.project(&key, load).await
    }

    /// Loads the space as `source` has it, which by default is the one that it lives in.
    async fn load_in(
        &self,
        path: &SpacePath,
        source: Option<&SourceName>,
        permit: LookupPermit,
    ) -> Result<Space, Error> {
        let main = self.sources.main().clone();
        let mut home = Placement { era: main.feed.health().era(), source: main, revision: None };
        let mut stored = self.find(path).await?;
        drop(permit);
        let name = source.unwrap_or(&stored.info.source).clone();
        if !name.is_main() {
            let (id, opened) = (stored.info.id(), self.sources.open(&name).await?);
            let era = self.sources.main().feed.health().era().max(opened.feed.health().era());
            let revision = space_table::revision(&mut opened.db.get().await?, &id).await?;
            home = Placement { source: opened, revision: Some(revision), era };
            // A change commits in the directory first, so reading the row again now gives
            // everything that `revision` covers.
            stored = self.find(path).await?;
            if stored.info.id() != id {
                return Err(Error::NotFound);
            }
            if source.is_none() && stored.info.source != name {
                // The space has just moved.
                return Box::pin(self.load_in(path, None, None)).await;
            }
            stored.rate_limits =
                space_table::rate_limits(&mut home.source.db.get().await?, &id).await?;
        }
        let owns_hooks = !stored.info.is_pooled() || stored.info.lineage.is_project_space();
        let may_have_hooks = owns_hooks && (stored.has_hooks || !name.is_main());
        let mut space = self.open(stored, home)?;
        if may_have_hooks {
            space.hooks = Hooks::find(&mut space.db().get().await?, &space.id).await?;
        }
        Ok(space)
    }

    pub(super) async fn preview(&self, draft: &mut Draft) -> Result<Space, Error> {
        let lineage = draft.saved.info.lineage.clone();
        let mut space = self.open_in(draft, &lineage).await?;
        if space.is_pooled() && !lineage.is_project_space() {
            space.join(Arc::new(self.open_in(draft, &lineage.project_space()).await?));
        }
        Ok(space)
    }

    async fn open_in(&self, draft: &mut Draft, space: &Lineage) -> Result<Space, Error> {
        let stored = space_table::find(draft.directory(), &space.path_of_ids()).await?;
        let source = draft.source().clone();
        self.open(stored, Placement { era: source.feed.health().era(), source, revision: None })
    }

    fn open(&self, stored: SpaceRow, home: Placement) -> Result<Space, Error> {
        let Self { sealer, limiters, traffic, usage, .. } = self;
        let meter = usage.meter(&stored.info.id(), &stored.info.lineage);
        let memory = self.memory.account(stored.info.id().as_str());
        let mut space = Space::open(stored, home, sealer, limiters, traffic, meter, memory)?;
        if !space.lineage.is_project_space() {
            space.domains =
                self.domains.of_space(&space.lineage, std::mem::take(&mut space.domains));
        }
        Ok(space)
    }

    pub(super) async fn find(&self, path: &SpacePath) -> Result<SpaceRow, Error> {
        space_table::find(&mut self.sources.main().db.get().await?, path).await
    }
}
