//! What a node does for pooled projects as a whole.

use postern_compiler::plan;
use postern_control::tenant::{self, Admin, ScopeChange, ScopeInfo, ScopePath, SourceName};
use postern_model::catalog::{Catalog, Rule};
use postern_pg::jobs::{Failure, Handler, Job};

use crate::schema::{self, Owner, pool};
use crate::store::Freshness;
use crate::{Engine, space_by_id};

impl Engine {
    /// Creates or changes an org or a project, and returns whether it was created. A project that has
    /// become pooled gets its tables now, so that making its spaces runs no DDL.
    pub async fn put_scope(
        &self,
        admin: &Admin,
        path: &ScopePath,
        change: &ScopeChange,
    ) -> Result<(ScopeInfo, bool), schema::Error> {
        if let Some(rule) = change.space_create_rule() {
            self.check_space_create_rule(admin, path, &Rule::new(Some(rule))).await?;
        }
        let (info, created) = self.control.scopes.put(admin, path, change).await?;
        if let Some(own) = info.project_space() {
            let (sources, sealer) = (&self.control.sources, &self.control.sealer);
            pool::prepare_source(sources, sealer, &own, &SourceName::default()).await?;
            self.invalidate(&own.id());
        }
        Ok((info, created))
    }

    /// The rule is judged on the record of the account that asks. A project that has no accounts yet can
    /// only have its syntax checked.
    async fn check_space_create_rule(
        &self,
        admin: &Admin,
        path: &ScopePath,
        rule: &Rule,
    ) -> Result<(), schema::Error> {
        let own = match self.control.scopes.get(admin, path).await {
            Err(tenant::Error::NoScope) => None,
            found => found?.project_space(),
        };
        let mut catalog = None;
        if let Some(own) = own {
            let space = self.control.spaces.get(&own.path_of_ids()).await?;
            let session = self.data.store.session(space, Freshness::Fresh).await;
            catalog = Some(session.map_err(|_| schema::Error::Busy)?.catalog().clone());
        }
        check_rule(catalog.as_deref(), rule).map_err(|error| {
            schema::Error::Refused(format!("spaceCreateRule: the rule is not valid: {error}"))
        })
    }
}

fn check_rule(catalog: Option<&Catalog>, rule: &Rule) -> Result<(), plan::Error> {
    if let Some((catalog, accounts)) = catalog.and_then(|it| Some((it, it.accounts()?))) {
        return plan::check_rule(catalog, accounts, rule);
    }
    let source = rule.source().filter(|source| !source.is_empty());
    source.map_or(Ok(()), |source| Ok(postern_query::parse_expr(source).map(drop)?))
}

/// Finishes the changes to pooled projects that their own nodes did not.
pub(crate) struct PoolSettler(pub Engine);

impl Handler for PoolSettler {
    type Error = schema::Error;

    async fn run(&self, job: &Job) -> Result<(), schema::Error> {
        let control = &self.0.control;
        let own = space_by_id::of_job(&control.spaces, &control.sources.main().db, job).await?;
        let owner = Owner::of(&own);
        for source in pool::copies(&control.sources, &owner).await? {
            pool::prepare_source(&control.sources, &control.sealer, &own.lineage, &source.name)
                .await?;
        }
        pool::settle_indexes(&control.sources, &owner).await
    }

    fn on_retry(&self, job: &Job, error: &Failure<schema::Error>) {
        tracing::info!(project = job.space.as_deref(), %error, "a change to a project is not finished yet");
    }

    fn on_give_up(&self, job: &Job, error: &Failure<schema::Error>) {
        tracing::error!(project = job.space.as_deref(), %error, "a change to a project was left unfinished");
    }
}
