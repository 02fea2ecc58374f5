//! Calls of the functions of attached schemas.

use std::sync::Arc;

use bytes::Bytes;
use postern_compiler::plan::{self, CallPlan, Request};
use postern_control::tenant::{self, SpaceId};
use postern_model::catalog::{Catalog, Returns, Routine, Rule};
use postern_pg::feed::Invalidation;
use postern_pg::loader;
use postern_query::Invocation;

use super::run::Compiled;
use super::session::Notifier;
use super::{DryRun, Error, Page, Session, rendered_from, scan};

/// What a function gave.
#[derive(Debug)]
pub struct FunctionResult {
    /// Its rows, or its bare values.
    pub page: Page,
    /// It returns any number of results, and not one.
    pub is_set: bool,
    pub is_void: bool,
}

impl Session {
    /// The functions that `find` picks from the catalog, or from a newer one if it picks none.
    pub async fn routine(
        &mut self,
        find: impl Fn(&Catalog) -> Option<&Arc<Routine>>,
    ) -> Result<Option<Arc<Routine>>, Error> {
        if find(self.catalog()).is_none() {
            self.refresh().await?;
        }
        Ok(find(self.catalog()).cloned())
    }

    /// Sets a function's rule, which the caller has checked. Returns the space to invalidate.
    pub async fn set_call_rule(
        &mut self,
        routine: &Routine,
        rule: &Rule,
    ) -> Result<SpaceId, Error> {
        let space = self.space().id.clone();
        self.begin().await?;
        let connection = self.connection().await?;
        tenant::touch(connection, &space).await?;
        loader::save_routine_rule(routine, connection, space.as_str(), rule).await?;
        self.commit().await?;
        Ok(space)
    }

    pub async fn call(
        &mut self,
        request: &Request,
        routine: &Routine,
        invocation: &Invocation,
    ) -> Result<FunctionResult, Error> {
        let may_repeat = self.depth == 0;
        let mut result = self.call_once(request, routine, invocation).await;
        if let Err(error) = &result
            && may_repeat
            && !matches!(error, Error::Changed)
            && self.recovers_from(error).await
            && let Some(newer) = self.catalog().routine(&routine.db, routine.name()).cloned()
        {
            result = self.call_once(request, &newer, invocation).await;
        }
        result.inspect_err(Error::log)
    }

    async fn call_once(
        &mut self,
        request: &Request,
        routine: &Routine,
        invocation: &Invocation,
    ) -> Result<FunctionResult, Error> {
        let CallPlan { overload, permit, plan } =
            plan::call(self.catalog(), request, routine, invocation)?;
        let function = || routine.name().to_owned();
        if !self.ask(request, &permit).await? {
            return Err(plan::Error::Uncallable { function: function(), cause: None }.into());
        }
        let compiled = Compiled::new(&plan)?;
        self.dry_run.iter().for_each(DryRun::calling);
        if overload.is_volatile && !invocation.read_only {
            self.touch_everything();
        }
        let mut page = match self.run_in_transaction(request, &compiled).await {
            Err(Error::WritingRead(_)) => return Err(plan::Error::WritingCall(function()).into()),
            result => result?,
        };
        if !matches!(overload.returns, Returns::Row(..)) {
            page.json = bare_values(&page.json);
        }
        self.space().meter.read(page.len);
        let is_void = matches!(overload.returns, Returns::Nothing);
        Ok(FunctionResult { page, is_set: overload.is_set, is_void })
    }

    async fn run_in_transaction(
        &mut self,
        request: &Request,
        compiled: &Compiled,
    ) -> Result<Page, Error> {
        self.begin().await?;
        let result = self.run(request, compiled).await;
        if result.is_ok() {
            self.commit().await?;
        } else {
            self.rollback().await;
        }
        result
    }

    /// Notes what the computed fields of a write may change.
    pub(super) fn note_functions(&mut self, plan: &plan::Plan) {
        if plan.function_use().is_some_and(|it| it.is_volatile) {
            self.touch_everything();
        }
    }

    /// Nothing tells which tables a function writes, so all of the space's count as written.
    fn touch_everything(&mut self) {
        let space = self.space().clone();
        let schemas = space
            .attachments
            .iter()
            .map(|it| it.schema.clone())
            .chain([space.feed_schema().clone()]);
        self.touched
            .extend(schemas.map(|schema| (Invalidation::Schema(schema), Notifier::Gateway)));
    }
}

/// `[{"value": 1}]` as `[1]`.
fn bare_values(rows: &Bytes) -> Bytes {
    let mut values = Vec::with_capacity(rows.len());
    values.push(b'[');
    for (_, value) in scan::items(rows).flat_map(scan::entries) {
        scan::separate(&mut values);
        values.extend_from_slice(value);
    }
    values.push(b']');
    rendered_from(rows, values)
}
