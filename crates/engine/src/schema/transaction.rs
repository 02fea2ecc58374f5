//! The transaction of a change to a space's collections or hooks.

use std::ops::{Deref, DerefMut};

use postern_control::tenant::pool::Lock;
use postern_control::tenant::{self, Sources, Space};
use postern_crypto::Sealer;
use postern_pg::db::Connection;

use super::Error;
use super::owner::Owner;
use super::pool::{self, PoolTransactions};

/// A transaction in the space's source, which no other change to its collections runs beside. Dropping
/// it rolls back.
pub struct Transaction {
    home: Connection,
    /// The transaction in the main database, for a pooled space that lives elsewhere.
    directory: Option<Connection>,
}

impl Transaction {
    pub(super) async fn begin(
        sources: &Sources,
        sealer: &Sealer,
        space: &Space,
    ) -> Result<Self, Error> {
        let mut this = Self { home: space.connection().await?, directory: None };
        pool::begin(&mut this.home).await?;
        if space.is_pooled() {
            if !space.source.name.is_main() {
                pool::begin(this.directory.insert(sources.main().db.get().await?)).await?;
            }
            this.of_pool(space).catch_up(sealer, &space.lineage, Lock::Change).await?;
            tenant::touch(&mut this.home, &space.owner().id).await?;
        }
        tenant::touch(&mut this.home, &space.id).await?;
        Ok(this)
    }

    /// Commits the change, and in a pooled project makes it in every other source too.
    pub(super) async fn commit(mut self, sources: &Sources, space: &Space) -> Result<(), Error> {
        let mut copies = Vec::new();
        if space.is_pooled() {
            let owner = Owner::of(space);
            let published = self.of_pool(space).publish(&owner).await?;
            for name in &published.sources {
                let mut copy = sources.open(name).await?.db.get().await?;
                pool::begin(&mut copy).await?;
                pool::replicate(&mut self.home, &mut copy, &owner, published.version).await?;
                copies.push(copy);
            }
        }
        for mut connection in self.directory.into_iter().chain([self.home]).chain(copies) {
            connection.commit().await?;
        }
        Ok(())
    }

    pub(super) async fn rollback(self) -> Result<(), Error> {
        for mut connection in self.directory.into_iter().chain([self.home]) {
            connection.rollback().await?;
        }
        Ok(())
    }

    /// The transaction in the main database, if the space is a pooled one.
    pub(super) fn directory(&mut self) -> &mut Connection {
        self.directory.as_mut().unwrap_or(&mut self.home)
    }

    fn of_pool<'a>(&'a mut self, space: &'a Space) -> PoolTransactions<'a> {
        match &mut self.directory {
            Some(directory) => {
                PoolTransactions { directory, home: Some((&space.source.name, &mut self.home)) }
            }
            None => PoolTransactions { directory: &mut self.home, home: None },
        }
    }
}

impl Deref for Transaction {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.home
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.home
    }
}
