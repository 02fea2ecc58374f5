//! Which request a task is serving, for what it writes to the node's log and to a space's.
//!
//! A tracing span would write out its fields for every request, though most log nothing.

use std::net::IpAddr;
use std::sync::{Arc, OnceLock};

use http::HeaderValue;
use postern_compiler::plan::Caller;
use postern_control::tenant::Space;
use tracing::level_filters::LevelFilter;

tokio::task_local! {
    static CURRENT: LogContext;
}

pub struct LogContext {
    id: HeaderValue,
    space: OnceLock<Arc<Space>>,
    address: OnceLock<IpAddr>,
    caller: OnceLock<Arc<Caller>>,
}

impl LogContext {
    fn new(id: HeaderValue) -> Self {
        Self { id, space: OnceLock::new(), address: OnceLock::new(), caller: OnceLock::new() }
    }

    pub fn scope<F: Future>(id: HeaderValue, work: F) -> impl Future<Output = F::Output> {
        CURRENT.scope(Self::new(id), work)
    }

    /// Runs `log` for a cache hit, which has no scope of its own, if debug logging is on.
    pub fn debugging(id: &HeaderValue, space: &Arc<Space>, log: impl FnOnce()) {
        if LevelFilter::current() >= LevelFilter::DEBUG {
            CURRENT.sync_scope(Self { space: space.clone().into(), ..Self::new(id.clone()) }, log);
        }
    }

    /// Returns `None` outside a request.
    pub fn with<T>(read: impl FnOnce(&Self) -> T) -> Option<T> {
        CURRENT.try_with(read).ok()
    }

    // A request that is tried again finds the same space, address and caller.
    pub fn found(space: &Arc<Space>) {
        Self::with(|context| context.space.set(Arc::clone(space)).is_ok());
    }

    pub fn traced(address: IpAddr) {
        Self::with(|context| context.address.set(address).is_ok());
    }

    pub fn identified(caller: &Arc<Caller>) {
        Self::with(|context| context.caller.set(Arc::clone(caller)).is_ok());
    }

    pub fn id(&self) -> &HeaderValue {
        &self.id
    }

    pub fn space(&self) -> Option<&Arc<Space>> {
        self.space.get()
    }

    pub fn address(&self) -> Option<IpAddr> {
        self.address.get().copied()
    }

    pub fn caller(&self) -> Option<&Caller> {
        self.caller.get().map(AsRef::as_ref)
    }

    /// The names and values to add to a log line. There are none outside a request.
    pub fn fields() -> Vec<(&'static str, String)> {
        let fields = Self::with(|Self { id, space, .. }| {
            let id = id.to_str().ok().map(|id| ("request", id.to_owned()));
            id.into_iter().chain(space.get().map(|it| ("space", it.lineage.to_string()))).collect()
        });
        fields.unwrap_or_default()
    }
}
