//! What hooks keep for as long as a session's transaction lasts.

use futures_util::future::BoxFuture;
use postern_script::Lease;

/// It is told whether the transaction has committed.
pub(super) type Callback = Box<dyn FnOnce(bool) -> BoxFuture<'static, ()> + Send + Sync>;

/// What is kept until a session's transaction ends. Dropping the session runs no callback.
#[derive(Default)]
pub(super) struct TransactionHooks {
    pub worker: Option<Lease>,
    pub callbacks: Vec<Callback>,
}
