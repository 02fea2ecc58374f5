//! The call behind `$app.db()`.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;

use super::finders::raw;
use crate::hooks::host::superuser;
use crate::hooks::{Host, Thrown};

#[derive(Deserialize)]
pub(super) struct Statement {
    /// In SQLite's syntax, with `?1` for the first of `values`.
    text: String,
    values: Vec<Value>,
}

#[derive(Serialize)]
pub(super) struct Outcome {
    columns: Vec<String>,
    /// Each row is an object whose keys are the positions of the columns, from 1.
    rows: Box<RawValue>,
    affected: u64,
}

impl Host<'_> {
    pub(super) async fn sql(&mut self, statement: Statement) -> Result<Outcome, Thrown> {
        self.check_transaction()?;
        let result = self.session.raw(&superuser(), &statement.text, &statement.values).await?;
        let affected = result.page.total.unwrap_or_default();
        Ok(Outcome { columns: result.columns, rows: raw(&result.page.json)?, affected })
    }
}
