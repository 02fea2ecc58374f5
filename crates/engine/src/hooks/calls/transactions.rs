//! A script's transactions. `transaction.js` has the other side, and runs the hooks that wait for one.

use crate::hooks::{Host, Thrown};
use crate::store::{self, Savepoint};

const MAX_NESTED_TRANSACTIONS: usize = 32;

impl Host<'_> {
    pub(super) async fn begin(&mut self) -> Result<(), Thrown> {
        if self.transactions.len() >= MAX_NESTED_TRANSACTIONS {
            let limit = MAX_NESTED_TRANSACTIONS;
            return Err(Thrown::failure(format_args!("transactions nest at most {limit} deep")));
        }
        self.check_transaction()?;
        let savepoint = if self.session.is_in_transaction() {
            Some(self.session.savepoint().await?)
        } else {
            self.session.begin().await?;
            None
        };
        self.transactions.push(savepoint);
        Ok(())
    }

    pub(super) async fn end_transaction(&mut self, commits: bool) -> Result<(), Thrown> {
        match self.transactions.pop().ok_or_else(|| Thrown::failure("no transaction is open"))? {
            _ if commits && !self.session.is_in_transaction() => {
                return Err(store::Error::RolledBack.into());
            }
            Some(savepoint) => self.session.end_savepoint(savepoint, commits).await?,
            None if commits => self.session.commit().await?,
            None => self.session.rollback().await,
        }
        Ok(())
    }

    /// Call it before a write whose failure a script may catch.
    pub(in crate::hooks) async fn guard_transaction(&mut self) -> Result<Savepoint, store::Error> {
        self.check_transaction()?;
        self.session.savepoint().await
    }

    /// Fails if the script's transaction or the gateway's has been lost, through a failure that the
    /// script has caught. A write would then take effect at once.
    pub(in crate::hooks) fn check_transaction(&self) -> Result<(), store::Error> {
        let needs_one = self.began_in_transaction || !self.transactions.is_empty();
        if needs_one && !self.session.is_in_transaction() {
            return Err(store::Error::RolledBack);
        }
        Ok(())
    }
}
