//! Row counts from the query planner's statistics, which read no rows.

use postern_compiler::plan::{self, Request};
use postern_compiler::sql;
use postern_model::catalog::Collection;
use postern_model::catalog::attached::Policies;
use postern_query::Query;
use serde_json::Value as Json;

use super::run::Effects;
use super::wire::Raw;
use super::{Error, Session, via};

impl Session {
    /// How many rows PostgreSQL expects a list to have. Returns `None` if a rule or a policy hides
    /// rows or values, or if the query is invalid, in which case the read itself reports the error.
    pub async fn estimate(
        &mut self,
        request: &Request,
        collection: &Collection,
        query: &Query,
    ) -> Result<Option<u64>, Error> {
        let Ok(Some(plan)) = plan::estimate(self.catalog(), request, collection, query) else {
            return Ok(None);
        };
        let mut read = plan.collections().iter().filter_map(|id| self.catalog.get(id));
        if !request.caller.is_operator() && read.any(|it| it.traits().policies == Policies::Applied)
        {
            return Ok(None);
        }
        let scope = self.scope(request, plan.environment()?, Effects::None, None);
        let (explain, space) = (sql::explain(&plan), self.space_id().clone());
        let rows = via::rows(self.connection().await?, scope.as_ref(), &explain, &space).await;
        let row = rows.and_then(via::only);
        self.release();
        Ok(row.ok().and_then(|row| {
            let explained: Json =
                serde_json::from_slice(row.try_get::<_, Raw>(0).ok()?.bytes).ok()?;
            // Newer servers may write a fraction.
            let rows = explained.pointer("/0/Plan/Plan Rows")?.as_number()?.as_str();
            rows.split('.').next()?.parse().ok()
        }))
    }
}
