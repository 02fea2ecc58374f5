//! How the end of a run becomes the error of the read, write or sign-in that it was for.

use http::StatusCode;
use postern_query::Object;
use serde::Deserialize;

use super::{Error, Host, Reply, Thrown};
use crate::store::{self, HookFailure};

/// The gateway's own error from `e.next()`. If it comes back out of the hooks, each dialect reports
/// it as it would without them.
pub(super) struct Pending<E>(Option<(String, E)>);

impl<E> Default for Pending<E> {
    fn default() -> Self {
        Self(None)
    }
}

impl<E: From<store::Error>> Pending<E> {
    /// Keeps `error`, of which the script is told `thrown`.
    pub(super) fn keep(&mut self, thrown: Thrown, error: E) -> Thrown {
        self.0 = Some((thrown.message.clone(), error));
        thrown
    }

    /// The error for a run that has failed. A failure of the hook's own is logged.
    pub(super) fn settle(self, host: &Host<'_>, error: Error) -> E {
        match (self.0, &error) {
            (Some((message, own)), Error::Thrown(thrown)) if thrown.message == message => own,
            _ => {
                host.log_error(&error);
                store::Error::from(error).into()
            }
        }
    }
}

impl From<Error> for store::Error {
    fn from(error: Error) -> Self {
        let (status, message, data) = (error.status(), error.to_string(), error.data());
        Self::Hook(Box::new(HookFailure { status, message, data, reply: None }))
    }
}

/// A hook has answered a request itself. A dialect that cannot send the reply refuses the request,
/// with the reply's own status and message if that is an error.
pub(super) fn answered(reply: Reply, may_send: bool) -> store::Error {
    #[derive(Deserialize)]
    struct Refusal {
        message: String,
    }
    let status = StatusCode::from_u16(reply.status).ok().filter(|_| is_refusal(&reply));
    let own = status.and_then(|_| serde_json::from_slice::<Refusal>(&reply.body()).ok());
    let usual = "a hook has answered the request itself, which only PocketBase's routes pass on";
    store::Error::Hook(Box::new(HookFailure {
        status: status.unwrap_or(StatusCode::FORBIDDEN),
        message: own.map_or_else(|| usual.to_owned(), |it| it.message),
        data: Object::new(),
        reply: may_send.then_some(reply),
    }))
}

pub(super) fn is_refusal(reply: &Reply) -> bool {
    reply.status >= StatusCode::BAD_REQUEST.as_u16()
}
