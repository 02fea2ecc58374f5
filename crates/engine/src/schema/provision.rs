//! Gives a new space its built-in collections.

use postern_control::tenant::Draft;
use postern_control::tenant::pool::Lock;
use postern_crypto::Sealer;

use super::owner::Owner;
use super::pool::PoolTransactions;
use super::{Error, execute};

/// Creates a space's built-in collections, in the transaction that saves the space. A pooled space gets
/// those of its project, which takes no DDL once its source has a space of that project.
pub async fn provision(draft: &mut Draft, sealer: &Sealer) -> Result<(), Error> {
    let info = &draft.saved.info;
    let (lineage, source) = (info.lineage.clone(), info.source.clone());
    if info.is_pooled() {
        let (directory, home) = draft.both();
        let mut transactions = PoolTransactions { directory, home: home.map(|it| (&source, it)) };
        return transactions.catch_up(sealer, &lineage, Lock::Placement).await;
    }
    let owner = Owner::new(info.id(), info.layout);
    execute::add_built_in(draft.connection(), sealer, &owner).await
}
