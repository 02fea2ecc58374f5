//! Sets up what goes with a statement that runs under a role, or that runs a schema's own SQL.

use std::borrow::Cow;
use std::sync::Arc;

use postern_compiler::plan::{Caller, Environment, Privilege, Request};
use postern_compiler::sql::{self, CachedVersions};
use postern_pg::db::Scope;

use super::request_settings::{RequestSettings, setup};
use super::run::Effects;
use super::via::StatementScope;
use super::{ResponseSettings, Session};

impl Session {
    /// Makes the gateway's own reads of tables with roles run under the role of `request`. They
    /// would otherwise run under that of superusers.
    #[must_use]
    pub fn on_behalf_of(mut self, request: &Request) -> Self {
        self.requester = Some(Box::new(request.clone()));
        self
    }

    /// Makes the session record how its statements change the response.
    pub(crate) fn with_response(mut self, response: Option<ResponseSettings>) -> Self {
        self.response = response;
        self
    }

    /// Runs later statements in a time zone, and keeps their results out of the cache.
    pub fn set_time_zone(&mut self, name: &str) {
        self.time_zone = Some(name.into());
    }

    /// `request`, or if it is the gateway's own, one that also says whom the gateway acts for.
    pub(super) fn acting<'a>(&self, request: &'a Request) -> Cow<'a, Request> {
        let is_own = request.caller.privilege == Privilege::System;
        let Some(requester) = self.requester.as_deref().filter(|_| is_own) else {
            return Cow::Borrowed(request);
        };
        let acts_for = Some(requester.caller.clone());
        let caller = Arc::new(Caller { acts_for, ..Caller::of(Privilege::System) });
        Cow::Owned(Request { caller, ..requester.clone() })
    }

    /// The scope of a statement, or `None` if it needs none. The scope makes the check of
    /// `cached_versions`, which a role has no privilege to make.
    pub(super) fn scope(
        &self,
        request: &Request,
        environment: Option<&Environment>,
        effects: Effects,
        cached_versions: Option<&CachedVersions<'_>>,
    ) -> Option<StatementScope> {
        if environment.is_none() && self.time_zone.is_none() {
            return None;
        }
        let mut settings =
            environment.map(|it| RequestSettings::new(it, request)).unwrap_or_default();
        if let Some(zone) = &self.time_zone {
            settings.set("TimeZone", zone);
        }
        // The setting cannot be undone, so a read makes it only in a transaction of its own.
        let is_safe = effects != Effects::Writes && matches!(request.method, "GET" | "HEAD");
        let is_read_only =
            environment.is_some_and(|it| it.is_read_only || (is_safe && self.depth == 0));
        if is_read_only {
            settings.set("transaction_read_only", "on");
        }
        let reports =
            environment.is_some_and(|it| effects != Effects::None || it.pre_request.is_some());
        let (role, response) =
            (settings.role().cloned(), self.response.clone().filter(|_| reports));
        let scope = Scope {
            check: cached_versions.map(|it| setup(sql::freshness_check(it))),
            writer: (effects == Effects::Writes).then(|| settings.claims().to_owned()),
            setup: settings.into_setup(self.space()),
            report: response.as_ref().map(|_| sql::RESPONSE_SETTINGS),
        };
        Some(StatementScope { scope: Arc::new(scope), role, is_read_only, response })
    }

    /// The scope in which a subscriber's events are judged and rendered.
    pub(super) fn subscriber_scope(&self, settings: &RequestSettings) -> StatementScope {
        let setup = settings.clone().into_setup(self.space());
        let scope = Arc::new(Scope { check: None, setup, report: None, writer: None });
        StatementScope {
            scope,
            role: settings.role().cloned(),
            is_read_only: false,
            response: None,
        }
    }
}
