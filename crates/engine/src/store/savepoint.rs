//! Savepoints, so that a script can catch a failed statement and go on with its transaction.

use super::{Error, Session};

/// A point that a transaction can return to. Outside a transaction it stands for nothing.
#[must_use]
pub(crate) struct Savepoint {
    is_set: bool,
}

impl Session {
    pub(crate) fn is_in_transaction(&self) -> bool {
        self.depth > 0
    }

    pub(crate) async fn savepoint(&mut self) -> Result<Savepoint, Error> {
        let is_set = self.is_in_transaction();
        if is_set {
            self.connection().await?.batch("SAVEPOINT script").await?;
        }
        Ok(Savepoint { is_set })
    }

    /// Keeps or undoes what was done since `savepoint`.
    pub(crate) async fn end_savepoint(
        &mut self,
        savepoint: Savepoint,
        keeps: bool,
    ) -> Result<(), Error> {
        // Some failures end the whole transaction, and its savepoints with it.
        if savepoint.is_set && self.is_in_transaction() {
            let sql = if keeps { "RELEASE script" } else { "ROLLBACK TO script; RELEASE script" };
            self.connection().await?.batch(sql).await?;
        }
        Ok(())
    }

    /// Ends `savepoint` after a statement that a database role may not have been granted. Returns
    /// `None` if so.
    pub(crate) async fn unless_denied<T>(
        &mut self,
        savepoint: Savepoint,
        outcome: Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        self.end_savepoint(savepoint, outcome.is_ok()).await?;
        match outcome {
            Err(Error::Denied { .. }) => Ok(None),
            other => other.map(Some),
        }
    }
}
