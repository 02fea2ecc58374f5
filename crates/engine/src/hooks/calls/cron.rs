//! Answers `cronAdd` and `cronRemove` from a running script.

use postern_control::tenant::Cron;
use serde::Deserialize;

use crate::hooks::{Host, Thrown};
use crate::{cron, store};

/// What a running script gave to `cronAdd`.
#[derive(Deserialize)]
pub(super) struct NewCron {
    id: String,
    expression: String,
    /// The handler's source.
    handler: String,
}

impl Host<'_> {
    pub(super) async fn add_cron(&mut self, new: NewCron) -> Result<(), Thrown> {
        let NewCron { id, expression, handler } = new;
        let (space, cron) = (self.space().id.clone(), Cron { id, expression });
        self.begin().await?;
        let added =
            cron::add(self.session.connection().await?, &space, &cron, Some(&handler)).await;
        self.end_transaction(added.is_ok()).await?;
        Ok(added?)
    }

    pub(super) async fn remove_cron(&mut self, id: &str) -> Result<(), Thrown> {
        let space = self.space().id.clone();
        self.begin().await?;
        let removed = cron::remove(self.session.connection().await?, &space, id).await;
        self.end_transaction(removed.is_ok()).await?;
        Ok(removed?)
    }
}

impl From<cron::Error> for Thrown {
    fn from(error: cron::Error) -> Self {
        match error {
            cron::Error::Database(error) => store::Error::from(error).into(),
            other => Self::failure(other),
        }
    }
}
