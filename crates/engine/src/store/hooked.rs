//! What a session does for hooks: it refuses the reads that would go round one, and tells them when
//! a transaction ends.

use futures_util::future::BoxFuture;
use postern_compiler::plan::{self, Context, Request};
use postern_model::catalog::{Catalog, Collection, Hook};
use postern_query::{Expansion, Item, Query, Rows};
use postern_script::Lease;

use super::{Error, Page, Session};

impl Session {
    /// Reads without running hooks, and so refuses a client's read that has any.
    pub async fn read(
        &mut self,
        request: &Request,
        collection: &Collection,
        query: &Query,
    ) -> Result<Page, Error> {
        if self.catalog.has_hooks() && !request.caller.toward(collection.scope()).is_superuser() {
            check_read(&self.catalog, collection, query)?;
        }
        self.read_for_hooks(request, collection, query).await
    }

    /// Refuses a client who asks for records of `collection` where no hook can run.
    pub fn admit_without_hooks(
        &self,
        request: &Request,
        collection: &Collection,
    ) -> Result<(), Error> {
        let hook = self.catalog.hooks(collection).hiding();
        match hook.filter(|_| !request.caller.toward(collection.scope()).is_superuser()) {
            Some(hook) => Err(plan::Error::hooked(collection, hook).into()),
            None => Ok(()),
        }
    }

    /// Refuses a subscription whose events would go round a hook.
    pub fn admit_events(
        &self,
        request: &Request,
        collection: &Collection,
        query: &Query,
    ) -> Result<(), Error> {
        let request = Request { context: Context::Realtime, ..request.clone() };
        match plan::visibility(&self.catalog, &request, collection, query) {
            Err(error @ plan::Error::Hooked { .. }) => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// Keeps a worker for the transaction that is about to begin.
    pub(crate) fn keep_worker(&mut self, worker: Lease) {
        self.hooks.get_or_insert_default().worker = Some(worker);
    }

    /// The worker that was kept. If no transaction has begun after all, it is given up.
    pub(crate) fn kept_worker(&mut self) -> Option<Lease> {
        let worker = &mut self.hooks.as_mut()?.worker;
        if self.depth > 0 { worker.clone() } else { worker.take() }
    }

    /// Runs `callback` when the open transaction has ended.
    pub(crate) fn after_transaction(
        &mut self,
        callback: impl FnOnce(bool) -> BoxFuture<'static, ()> + Send + Sync + 'static,
    ) {
        self.hooks.get_or_insert_default().callbacks.push(Box::new(callback));
    }

    pub(super) async fn run_callbacks(&mut self, is_committed: bool) {
        for callback in self.hooks.take().map(|it| it.callbacks).unwrap_or_default() {
            callback(is_committed).await;
        }
    }

    /// Whether the request is only being explained, so that no hook may run for it.
    pub(crate) fn is_dry_run(&self) -> bool {
        self.dry_run.is_some()
    }
}

fn check_read(catalog: &Catalog, collection: &Collection, query: &Query) -> Result<(), Error> {
    let hooks = catalog.hooks(collection);
    let own = match query.rows {
        // Only the write path asks for these, and it answers for the hooks itself.
        Rows::Written(_) => return Ok(()),
        Rows::Own => None,
        _ => hooks.guarding_reads().map(|hook| (collection, hook)),
    };
    let enriched = || Some((enriched(catalog, collection, &query.read.select)?, "onRecordEnrich"));
    match own.or_else(enriched) {
        Some((collection, hook)) => Err(plan::Error::hooked(collection, hook).into()),
        None => Ok(()),
    }
}

/// The first collection with an `onRecordEnrich` hook whose records `select` shows.
pub(crate) fn enriched<'a>(
    catalog: &'a Catalog,
    collection: &'a Collection,
    select: &[Item],
) -> Option<&'a Collection> {
    let expansions = select.iter().find_map(|item| match item {
        Item::Expand(expansions) => Some(expansions.as_slice()),
        _ => None,
    });
    enriched_within(catalog, collection, expansions.unwrap_or_default())
}

fn enriched_within<'a>(
    catalog: &'a Catalog,
    collection: &'a Collection,
    expansions: &[Expansion],
) -> Option<&'a Collection> {
    if catalog.hooks(collection).has(Hook::Enrich) {
        return Some(collection);
    }
    expansions.iter().find_map(|expansion| {
        let target = catalog.get(&collection.relation(&expansion.relation)?.target)?;
        enriched_within(catalog, target, &expansion.nested)
    })
}
