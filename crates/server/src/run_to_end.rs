//! Finishes a request whose client has hung up.
//!
//! The server drops such a request. A script would then stop half way, and a write that is
//! committed would lose the hooks that follow it.

use std::pin::Pin;
use std::task::{Context, Poll};

use axum::response::Response;
use futures_util::future::BoxFuture;
use tokio::runtime::Handle;

/// Runs in place, and moves to a task of its own only if it is dropped before its end.
pub(crate) struct RunToEnd(Option<BoxFuture<'static, Response>>);

impl RunToEnd {
    pub(crate) fn new(work: impl Future<Output = Response> + Send + 'static) -> Self {
        Self(Some(Box::pin(work)))
    }
}

impl Future for RunToEnd {
    type Output = Response;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Response> {
        // It is taken out while it runs, so that work which has panicked is not resumed.
        let Some(mut work) = self.0.take() else { return Poll::Pending };
        let poll = work.as_mut().poll(context);
        if poll.is_pending() {
            self.0 = Some(work);
        }
        poll
    }
}

impl Drop for RunToEnd {
    fn drop(&mut self) {
        if let Some(work) = self.0.take()
            && let Ok(runtime) = Handle::try_current()
        {
            runtime.spawn(work);
        }
    }
}
