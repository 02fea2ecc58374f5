//! Runs a script's own SQL, and the lookups of formulas.

use postern_compiler::plan::{self, Plan, RawPlan, Request};
use postern_compiler::tenant_sql::Verb;
use serde_json::Value;

use super::run::Compiled;
use super::{Error, Page, Session};

/// What a script's statement gave.
pub(crate) struct RawResult {
    pub columns: Vec<String>,
    /// The keys of its rows are the positions of the columns, from 1. The total of a write is the
    /// number of rows that it affected.
    pub page: Page,
}

impl Session {
    /// Runs one statement in SQLite's syntax. If it fails, an open transaction can go on.
    pub(crate) async fn raw(
        &mut self,
        request: &Request,
        text: &str,
        parameters: &[Value],
    ) -> Result<RawResult, Error> {
        let mut planned = plan::raw(&self.catalog, request, text, parameters);
        // The statement may name a collection or a field that another node has just added.
        if planned.is_err() && self.refresh().await? {
            planned = plan::raw(&self.catalog, request, text, parameters);
        }
        let RawPlan { plan, columns, write } = planned?;
        let mut written = None;
        if let Some((id, verb)) = &write {
            let collection = self.catalog.get(id).ok_or(Error::NoCollection)?.clone();
            match verb {
                Verb::Insert => self.meter_of(&collection).check_insert()?,
                Verb::Update => self.meter_of(&collection).check_update()?,
                Verb::Delete => {}
            }
            self.note(written.insert(collection), *verb == Verb::Delete);
        }
        let compiled = Compiled::new(&plan)?;
        let savepoint = self.savepoint().await?;
        let result = self.run(request, &compiled).await.inspect_err(Error::log);
        self.end_savepoint(savepoint, result.is_ok()).await?;
        let page = result?;
        match written {
            Some(collection) => self.meter_of(&collection).wrote(page.total.unwrap_or(0)),
            None => self.space().meter.read(page.len),
        }
        Ok(RawResult { columns, page })
    }

    /// The one value that the plan of a formula reads.
    pub(crate) async fn value(&mut self, request: &Request, plan: &Plan) -> Result<Value, Error> {
        let page = self.run(request, &Compiled::new(plan)?).await.inspect_err(Error::log)?;
        let values = page.objects()?.into_iter().flat_map(serde_json::Map::into_values);
        Ok(values.last().unwrap_or_default())
    }
}
