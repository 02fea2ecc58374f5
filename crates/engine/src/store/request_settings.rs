//! Tells an attached schema's own SQL who is asking and how, in the settings that PostgREST uses.

use std::borrow::Cow;
use std::collections::BTreeMap;

use postern_compiler::plan::{Caller, Environment, Head, Request, Role};
use postern_compiler::sql::{self, Sql};
use postern_control::tenant::Space;
use postern_model::definition::system;
use postern_pg::db::Setup;
use serde::Serialize;
use serde_json::Value;

/// PostgREST serves from `/`, and functions compare `request.path` with its paths.
const POSTGREST_ROOT: &str = "/rest/v1";

const CLAIMS: &str = "request.jwt.claims";
const AUTHORIZATION: &str = "authorization";
const COOKIE: &str = "cookie";

const MAX_SETTINGS: usize = 10;

type Claims<'a> = BTreeMap<&'a str, Cow<'a, Value>>;

/// The name and the value of a header or a cookie.
type Pair<'a> = (&'a str, &'a str);

/// The role and the settings for the statements of one request.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct RequestSettings {
    environment: Option<Environment>,
    values: Vec<(&'static str, String)>,
}

impl RequestSettings {
    pub(super) fn new(environment: &Environment, request: &Request) -> Self {
        let caller = request.caller.acts_for.as_ref().unwrap_or(&request.caller);
        let Head { target, headers, .. } = request.headers.head().unwrap_or_default();
        let (role, token) = (environment.role.as_ref(), account_token(caller, &headers));
        let mut values = Vec::with_capacity(MAX_SETTINGS);
        values.extend([
            (CLAIMS, json(&claims(caller, role))),
            ("request.headers", without(token, shown_headers(caller, &headers))),
            ("request.cookies", without(token, cookies(&headers))),
            ("request.method", request.method.to_owned()),
            ("request.path", path(target).to_owned()),
        ]);
        if let Some(Role { name, .. }) = role {
            values.extend([("role", name.as_str().to_owned()), ("row_security", "on".to_owned())]);
        }
        Self { environment: Some(environment.clone()), values }
    }

    pub(super) fn set(&mut self, name: &'static str, value: &str) {
        self.values.push((name, value.to_owned()));
    }

    /// They name the role too.
    pub(super) fn claims(&self) -> &str {
        self.values.iter().find(|(name, _)| *name == CLAIMS).map_or("", |(_, value)| value)
    }

    pub(super) fn role(&self) -> Option<&Role> {
        self.environment.as_ref()?.role.as_ref()
    }

    /// The statements that make the settings, and then call the `preRequest` function.
    pub(super) fn into_setup(mut self, space: &Space) -> Vec<Setup> {
        self.values.push(("postern.space", space.path().to_string()));
        let environment = self.environment.as_ref();
        let pre_request = environment
            .and_then(|it| Some(sql::pre_request(it.pre_request.as_ref()?, it.role.as_ref())));
        let settings = sql::settings(environment.map(|it| &it.schema), self.values);
        [settings].into_iter().chain(pre_request).map(setup).collect()
    }
}

pub(super) fn setup(Sql { text, binds, .. }: Sql) -> Setup {
    Setup { sql: text, values: binds }
}

/// The claims of the caller's token, or those that a token for the caller would have.
fn claims<'a>(caller: &'a Caller, role: Option<&Role>) -> Claims<'a> {
    let mut claims = if caller.collection.is_some() {
        account_claims(caller)
    } else {
        let all = caller.claims.iter().chain(caller.token.iter().flatten());
        all.map(|(name, value)| (name.as_str(), Cow::Borrowed(value))).collect()
    };
    if let Some(id) = &caller.id {
        claims.entry("sub").or_insert_with(|| Cow::Owned(id.as_str().into()));
    }
    if let Some(role) = role {
        claims.insert("role", Cow::Owned(role.name.as_str().into()));
    }
    claims
}

/// Policies trust claims, so an account's fields, which its user may be able to write, are left
/// out. So is an address that has not been verified.
fn account_claims(caller: &Caller) -> Claims<'_> {
    let is_verified = caller.claims.get(system::VERIFIED) == Some(&Value::Bool(true));
    let email = caller.claims.get(system::EMAIL).filter(|_| is_verified).map(Cow::Borrowed);
    let collection = caller.collection.as_ref().map(|id| Cow::Owned(id.as_str().into()));
    let all = [("collectionId", collection), ("email", email)].into_iter();
    all.filter_map(|(name, value)| Some((name, value?))).collect()
}

/// The token with which an account has signed in. Clients also send it in other headers, such as
/// `apikey`, and in cookies.
fn account_token<'a>(caller: &Caller, headers: &[Pair<'a>]) -> Option<&'a str> {
    caller.collection.as_ref()?;
    let &(_, value) = headers.iter().find(|(name, _)| *name == AUTHORIZATION)?;
    value.split_whitespace().next_back()
}

/// The headers but for cookies, and for an `Authorization` that is not an external token.
fn shown_headers<'a>(caller: &Caller, headers: &[Pair<'a>]) -> impl Iterator<Item = Pair<'a>> {
    let is_external = caller.token.is_some();
    let is_shown = move |name: &str| name != COOKIE && (name != AUTHORIZATION || is_external);
    headers.iter().copied().filter(move |(name, _)| is_shown(name))
}

fn cookies<'a>(headers: &[Pair<'a>]) -> impl Iterator<Item = Pair<'a>> {
    let lists = headers.iter().filter(|(name, _)| *name == COOKIE);
    let pairs = lists.flat_map(|&(_, list)| list.split(';')).filter_map(|it| it.split_once('='));
    pairs.map(|(name, value)| (name.trim(), value.trim()))
}

/// A JSON object of the pairs whose value does not hold `token`.
fn without<'a>(token: Option<&str>, pairs: impl Iterator<Item = Pair<'a>>) -> String {
    let shown = pairs.filter(|(_, value)| !token.is_some_and(|token| value.contains(token)));
    json(&shown.collect())
}

fn json(object: &BTreeMap<&str, impl Serialize>) -> String {
    // Only keys that are not text could make it fail.
    serde_json::to_string(object).unwrap_or_default()
}

fn path(target: &str) -> &str {
    let path = target.split_once('?').map_or(target, |(path, _)| path);
    path.strip_prefix(POSTGREST_ROOT).unwrap_or(path)
}
