//! Reads, through the plan cache and the result cache.

use std::sync::Arc;
use std::time::Instant;

use postern_compiler::plan::Request;
use postern_model::catalog::{Collection, CollectionId};
use postern_query::Query;
use postern_resources::memory::MemoryAccount;

use super::batch::BatchOutcome;
use super::batch_item::BatchItem;
use super::execute::Server;
use super::plans::Prepared;
use super::reserved::{UNRESERVED_BYTES, guarded};
use super::{CacheStatus, Error, Freshness, Page, Session};

impl Session {
    /// As [`read`](Self::read), for a caller that runs the hooks on the result.
    pub(crate) async fn read_for_hooks(
        &mut self,
        request: &Request,
        collection: &Collection,
        query: &Query,
    ) -> Result<Page, Error> {
        match self.read_once(request, &collection.id, query).await {
            Err(error) if self.recovers_from(&error).await => {
                Box::pin(self.read_once(request, &collection.id, query)).await
            }
            result => result,
        }
        .inspect(|page| self.backend.count_read(page.len))
        .inspect_err(Error::log)
    }

    async fn read_once(
        &mut self,
        request: &Request,
        id: &CollectionId,
        query: &Query,
    ) -> Result<Page, Error> {
        self.dry_run.iter().for_each(|dry_run| dry_run.reading(request, query));
        let request = &*self.acting(request);
        let collection = self.catalog.get(id).ok_or(Error::NoCollection)?;
        let prepared = self.backend.prepare(&self.catalog, request, collection, query)?;
        if self.depth > 0 || self.time_zone.is_some() || !self.backend.may_cache(&prepared) {
            return self.fetch(request, &prepared).await;
        }
        if self.freshness == Freshness::Fresh || self.dry_run.is_some() {
            return Ok(Page {
                cache: CacheStatus::Refreshed,
                ..self.fetch(request, &prepared).await?
            });
        }
        let key = match self.backend.cached_result(&self.catalog, &prepared) {
            Ok(page) if page.json.len() <= UNRESERVED_BYTES => return Ok(page),
            Ok(page) => return Box::pin(with_room_to_render(page, self.memory())).await,
            Err(key) => key,
        };
        let asked = Instant::now();
        let page = self.fetch(request, &prepared).await?;
        self.backend.shared().result_cache.put(key, &page, asked + prepared.ttl);
        Ok(Page { cache: CacheStatus::Miss, ..page })
    }

    async fn fetch(&mut self, request: &Request, prepared: &Arc<Prepared>) -> Result<Page, Error> {
        let outcome = if prepared.lookup.is_some() && !self.space().db().has_replicas() {
            self.try_batch(BatchItem::Lookup(prepared.clone())).await
        } else {
            BatchOutcome::Alone(None)
        };
        match outcome {
            BatchOutcome::Sent(result) => self.conclude(result),
            BatchOutcome::Alone(_permit) => {
                Box::pin(self.run_on(request, &prepared.compiled, Server::Any)).await
            }
        }
    }
}

/// The cache accounts for a cached page, but not for the reply that each request renders from it.
async fn with_room_to_render(page: Page, memory: &MemoryAccount) -> Result<Page, Error> {
    let reservation = memory.reserve(page.json.len()).await?;
    Ok(Page { json: guarded(page.json, reservation), ..page })
}
