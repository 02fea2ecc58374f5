//! A request that has been admitted: its space, its caller and what it asks.

use std::sync::Arc;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use postern_engine::api::plan::{self, Request};
use postern_engine::api::{SettingsError, SpaceApi};
use postern_engine::auth::{self, AccountError, SignIn};
use postern_engine::store::{self, Session};
use postern_model::catalog::{Action, Collection};

use crate::ingest::{self, RequestMemory};
use crate::{Limits, Refusal, RequestHeaders};

/// A body of up to this size is cheaper to read than to plan its rule a second time.
const SMALL_BODY_BYTES: u64 = 64 << 10;

/// An extractor for the handlers of a dialect. It can be taken once from a request.
#[derive(Clone)]
pub struct Call {
    pub space: SpaceApi,
    pub request: Request,
    pub headers: Arc<RequestHeaders>,
    /// `/t/{org}/{project}/{space}` as the client wrote it, or empty.
    pub prefix: String,
    /// Whether the request was sent to a host name that the space has to itself.
    pub is_on_domain: bool,
    pub limits: Limits,
    /// What is reserved for the body, and for all that is made from it.
    pub memory: RequestMemory,
}

impl Call {
    pub(crate) async fn session(&self) -> Result<Session, store::Error> {
        let session = self.space.session().await?;
        Ok(if self.has_roles() { session.on_behalf_of(&self.request) } else { session })
    }

    /// The path under which all of the space is, at the request's host.
    pub(crate) fn own_prefix(&self) -> String {
        if self.is_on_domain { String::new() } else { self.space.prefix() }
    }

    /// Whether this superuser may see PostgreSQL's plans. Their estimates and counts also cover the
    /// rows of other tenants, and those that policies hide.
    pub(crate) fn may_see_plans(&self, session: &Session) -> bool {
        self.request.caller.is_operator()
            || !(self.has_roles() || session.catalog().has_shared_tables())
    }

    fn has_roles(&self) -> bool {
        self.space.attachments().iter().any(|it| it.roles.is_some())
    }

    pub(crate) fn headers(&self) -> &HeaderMap {
        self.headers.map()
    }

    /// The decoded query string, in order.
    pub(crate) fn query(&self) -> &[(String, String)] {
        &self.request.query
    }

    /// The first value of a query parameter.
    pub(crate) fn param(&self, name: &str) -> Option<&str> {
        self.request.parameter(name)
    }

    /// Whether `body` may be large, and the rule will refuse this caller whatever it holds.
    pub(crate) fn is_refused_unread(
        &self,
        session: &Session,
        collection: &Collection,
        action: Action,
        body: &Body,
    ) -> bool {
        body.size_hint().upper().is_none_or(|size| size > SMALL_BODY_BYTES)
            && plan::refuses_caller(session.catalog(), &self.request, collection, action)
    }

    /// The whole body, within the node's limits of size, time and memory. Before parsing it,
    /// [`reserve`](Self::reserve) its [cost](ingest::cost).
    pub(crate) async fn body(&self, body: Body) -> Result<Bytes, Refusal> {
        self.body_within(body, self.limits.body_bytes).await
    }

    /// The whole body, for a route that has a size limit of its own.
    pub(crate) async fn body_within(&self, body: Body, max_bytes: usize) -> Result<Bytes, Refusal> {
        let (timeout, buffer) = (self.limits.body_timeout, self.space.spool_buffer());
        let (bytes, memory) = ingest::receive(body, max_bytes, timeout, buffer).await?;
        self.memory.keep(memory).await;
        Ok(bytes)
    }

    /// The whole body, with the memory reserved to parse all of it as JSON.
    pub(crate) async fn json_body(&self, body: Body, max_bytes: usize) -> Result<Bytes, Refusal> {
        let bytes = self.body_within(body, max_bytes).await?;
        self.reserve(ingest::cost::tree(&bytes)).await?;
        Ok(bytes)
    }

    /// Reserves `bytes` more for as long as this call lives.
    pub(crate) async fn reserve(&self, bytes: usize) -> Result<(), Refusal> {
        self.memory.add(self.space.memory(), bytes).await
    }

    /// The sign-in flows of `collection`, for this request.
    pub(crate) fn sign_in<'a>(
        &'a self,
        collection: &'a Collection,
    ) -> Result<SignIn<'a>, AccountError> {
        let token = auth::bearer(self.headers()).and_then(|token| str::from_utf8(token).ok());
        self.space.sign_in(collection, &self.request, token.unwrap_or_default())
    }
}

/// Fails unless the space allows superusers at the client's address.
pub async fn admit_superuser(space: &SpaceApi) -> Result<(), Refusal> {
    match space.admits_superuser().await {
        Ok(true) => Ok(()),
        Ok(false) => Err(Refusal::SuperuserAddress),
        Err(SettingsError::Database(error)) => Err(error.into()),
        Err(error) => Err(Refusal::internal(error)),
    }
}

impl<S: Sync> FromRequestParts<S> for Call {
    type Rejection = StatusCode;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, StatusCode> {
        let missing = || Refusal::internal("a handler took a call that was not there").status();
        parts.extensions.remove().ok_or_else(missing)
    }
}
