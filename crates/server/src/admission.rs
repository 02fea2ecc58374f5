//! Admits a request to a dialect: finds its space and its caller, and applies the rate limits.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::{MatchedPath, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method};
use axum::middleware::Next;
use axum::response::Response;
use jiff::Timestamp;
use postern_compiler::plan::{self, Caller, Context};
use postern_control::tenant::{RateClient, Space};
use postern_dialect::BadToken;
use postern_dialect::ingest::RequestMemory;
use postern_dialect::{Call, Refusal, RequestHeaders};
use postern_engine::api::SpaceApi;
use postern_engine::auth;
use postern_engine::hooks::Interception;
use postern_engine::logs::LogContext;
use postern_engine::store::{Freshness, FreshnessCheck, PendingCheck, Recorder};
use postern_pg::db::Share;

use super::context::DialectContext;
use super::identity::{self, CallerLookup};
use super::limit::{self, Charge};
use super::request_info::RequestInfo;
use super::response_settings::PendingSettings;
use super::run_to_end::RunToEnd;
use super::space_lookup::Address;
use super::{address, space_lookup};

const API_KEY: HeaderName = HeaderName::from_static("apikey");

/// One request on its way into a dialect, and what is known about it so far.
pub(crate) struct Admission<'a> {
    pub context: &'a DialectContext,
    /// Once the space is known, even a refused request counts as its traffic.
    pub space: Option<Arc<Space>>,
    pub charge: Charge,
    /// Set while the response may be cached: its recorder, and when the credentials expire.
    pub cacheable: Option<(Recorder, Instant)>,
    /// Set if the space's scripts have a route or middlewares for the request.
    interception: Option<Box<Interception>>,
    /// Whether an earlier attempt has counted the request against the space's `rateLimits`.
    is_counted_by_rules: bool,
}

/// How a request is being served. All but the first are for a `no-cache` request.
pub(crate) enum Attempt {
    Ordinary,
    /// From cached rules and identity, which the first statement checks.
    Optimistic(Arc<FreshnessCheck>),
    /// After `Optimistic` has failed. The rate limits have already counted the request.
    Retry,
    /// After catching up with the change feed.
    CaughtUp,
}

impl Attempt {
    fn freshness(self, caller: &Arc<Caller>) -> (Freshness, Option<PendingCheck>) {
        match self {
            Self::Ordinary => (Freshness::Cached, None),
            Self::Optimistic(freshness_check) => {
                (Freshness::Fresh, Some(PendingCheck { freshness_check, caller: caller.clone() }))
            }
            Self::Retry | Self::CaughtUp => (Freshness::Fresh, None),
        }
    }
}

impl<'a> Admission<'a> {
    pub(crate) fn new(context: &'a DialectContext) -> Self {
        Self {
            context,
            space: None,
            charge: Charge::default(),
            cacheable: None,
            interception: None,
            is_counted_by_rules: false,
        }
    }

    pub(crate) async fn serve(
        &mut self,
        request: Request,
        next: Next,
        attempt: Attempt,
    ) -> Response {
        let (mut parts, body) = request.into_parts();
        match self.call(&mut parts, attempt).await {
            Ok((call, share)) => {
                let settings = PendingSettings::of(&call, &parts.headers);
                let mut response = if let Some(interception) = self.interception.take() {
                    let serve =
                        postern_dialect::scripts::serve(*interception, call, (parts, body), next);
                    RunToEnd::new(share.scope(serve)).await
                } else {
                    let has_hooks = self.space.as_ref().is_some_and(|it| it.hooks.is_some());
                    let must_end = has_hooks && !parts.method.is_safe();
                    parts.extensions.insert(call);
                    let serve = share.scope(next.run(Request::from_parts(parts, body)));
                    if must_end { RunToEnd::new(serve).await } else { serve.await }
                };
                if let Some((settings, space)) = settings.zip(self.space.as_ref()) {
                    settings.apply(space, &mut response);
                }
                response
            }
            Err(mut refusal) => {
                if let Some(space) = &self.space {
                    let (keys, path) = (&self.context.engine.control.keys, space.path());
                    refusal =
                        Box::pin(identity::conceal(keys, refusal, &path, &parts.headers)).await;
                }
                self.context.refuse(&refusal)
            }
        }
    }

    async fn call(
        &mut self,
        parts: &mut Parts,
        attempt: Attempt,
    ) -> Result<(Call, Arc<Share>), Refusal> {
        let DialectContext { engine, config, .. } = self.context;
        let info = parts.extensions.remove();
        let RequestInfo { peer, prefix, host, recorder, refusal } =
            info.ok_or_else(|| Refusal::internal("a request was not dispatched"))?;
        let url_bytes = parts.uri.path_and_query().map_or(0, |url| url.as_str().len());
        if prefix.len() + url_bytes > config.limits.url_bytes {
            return Err(Refusal::UrlTooLong(config.limits.url_bytes));
        }

        let space = self
            .current_space(Address { host: host.as_deref(), prefix: &prefix }, parts, &attempt)
            .await?;
        self.space = Some(space.clone());
        if let Some(refusal) = refusal {
            return Err(*refusal);
        }
        self.interception = interception(&space, parts);
        // Read first, since a credential may expire while the request is being served.
        let expiry = || engine.identity.auth.identity_valid_until(&space, &parts.headers);
        self.cacheable = recorder.and_then(|recorder| Some((recorder, expiry()?)));
        let client = address::trace(peer, &parts.headers, &config.trusted_proxies);
        LogContext::traced(client.address);
        let now = Timestamp::now();
        let mut api = SpaceApi::new(engine.clone(), space.clone(), client, self.recorder(), now);
        let caller = space.share.clone().scope(self.caller(&space, &api, parts, &attempt)).await?;
        LogContext::identified(&caller);
        if let Some(refusal) = identity::standing_refusal(&space, &caller) {
            Box::pin(postern_dialect::admit_to_own_account(&api, &caller, parts, refusal)).await?;
        }
        if self.interception.is_some() && matches!(attempt, Attempt::Optimistic(_)) {
            // A script must not run twice. Any refusal makes the node catch up and serve it anew.
            return Err(Refusal::UnknownRoute);
        }
        let rate_client = RateClient { address: client.address, is_guest: caller.is_guest() };
        self.charge.client = (!caller.is_superuser()).then_some(rate_client);
        if !std::mem::replace(&mut self.is_counted_by_rules, true) {
            self.charge.apply_rules(&space, parts.method.as_str(), parts.uri.path())?;
        }

        let headers = RequestHeaders::new(parts.headers.clone(), self.recorder());
        let keys = engine.identity.auth.key_filter(&space);
        let headers = Arc::new(headers.sent(parts.uri.clone(), client.address, keys));
        let query = (self.context.dialect.parse_query)(parts.uri.query().unwrap_or_default());
        let request = plan::Request {
            caller,
            method: method_name(&parts.method).ok_or(Refusal::WrongMethod)?,
            context: Context::Default,
            headers: headers.clone(),
            query: query.map_err(Refusal::BadQuery)?,
            now: now.into(),
            write_rules: plan::WriteRules::Pending,
        };
        (api.freshness, api.pending_check) = attempt.freshness(&request.caller);
        (api.rate_key, api.rate_client) = (self.charge.rate_key, self.charge.client);
        let (limits, memory) = (config.limits, RequestMemory::default());
        Ok((
            Call {
                space: api,
                request,
                headers,
                prefix,
                is_on_domain: host.is_some(),
                limits,
                memory,
            },
            space.share.clone(),
        ))
    }

    async fn current_space(
        &self,
        address: Address<'_>,
        parts: &Parts,
        attempt: &Attempt,
    ) -> Result<Arc<Space>, Refusal> {
        let space = self.space(address, parts).await?;
        if space.source.name.is_main() || !matches!(attempt, Attempt::Retry | Attempt::CaughtUp) {
            return Ok(space);
        }
        // So far the node has caught up only with the main database.
        Box::pin(space.source.feed.catch_up()).await;
        Box::pin(self.space(address, parts)).await
    }

    async fn space(&self, address: Address<'_>, parts: &Parts) -> Result<Arc<Space>, Refusal> {
        let DialectContext { engine, config, dialect, .. } = self.context;
        let default = config.default_space.as_ref();
        let space = space_lookup::space(&engine.control, default, address, &parts.headers).await?;
        LogContext::found(&space);
        let path = parts.uri.path().strip_prefix(dialect.root).unwrap_or_default();
        if dialect.path_names_project && !space_lookup::is_in_project(&space, path) {
            return Err(Refusal::UnknownSpace);
        }
        Ok(space)
    }

    async fn caller(
        &mut self,
        space: &Arc<Space>,
        api: &SpaceApi,
        parts: &mut Parts,
        attempt: &Attempt,
    ) -> Result<Arc<Caller>, Refusal> {
        let engine = &self.context.engine;
        let identity = engine.identity.auth.identify(space, &parts.headers, api.client.origin);
        limit::check_suspension(space, identity.as_ref().ok())?;
        // A failed credential is counted before it is refused, so that guessing is limited too.
        let rate_key = limit::rate_key(identity.as_ref().ok(), api.client.address);
        self.charge = Charge::of(&engine.data.store, space, rate_key, parts).await?;
        if !matches!(attempt, Attempt::Retry) {
            self.charge.apply(space, parts.method.as_str(), parts.uri.path())?;
        }
        let headers = &parts.headers;
        let caller = match identity {
            Ok(identity) => CallerLookup { engine, space, api, headers }.resolve(identity).await,
            Err(error) => Err(error.into()),
        };
        // Responses to superusers and to refused tokens are never cached.
        self.cacheable.take_if(|_| !caller.as_ref().is_ok_and(|it| !it.is_superuser()));
        match caller {
            Err(Refusal::Credential(error)) if self.treats_as_guest(&error, headers) => {
                limit::check_suspension(space, None)?;
                Ok(engine.identity.auth.guest())
            }
            result => result,
        }
    }

    fn recorder(&self) -> Option<Recorder> {
        self.cacheable.as_ref().map(|(recorder, _)| recorder.clone())
    }

    /// Whether this dialect treats a request with that error as a guest's.
    fn treats_as_guest(&self, error: &auth::Error, headers: &HeaderMap) -> bool {
        error.concerns_token()
            && match self.context.dialect.bad_token {
                // A script's route may have a scheme of its own for `Authorization`.
                _ if self.interception.as_ref().is_some_and(|it| it.is_route()) => true,
                BadToken::Refused => false,
                BadToken::Guest => true,
                BadToken::GuestIfApiKey => {
                    headers.get(API_KEY).map(HeaderValue::as_bytes) == auth::bearer(headers)
                }
            }
    }
}

fn interception(space: &Space, parts: &Parts) -> Option<Box<Interception>> {
    space.hooks.as_ref()?;
    let built_in = parts.extensions.get().map(MatchedPath::as_str);
    Interception::of(space, parts.method.as_str(), parts.uri.path(), built_in).map(Box::new)
}

fn method_name(method: &Method) -> Option<&'static str> {
    let names = ["GET", "POST", "PATCH", "PUT", "DELETE", "HEAD", "OPTIONS"];
    names.into_iter().find(|name| method == name)
}
