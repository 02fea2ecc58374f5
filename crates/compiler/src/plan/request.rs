//! What rules may know of a request.

use std::borrow::Cow;
use std::sync::Arc;

use jiff::Timestamp;
use postern_model::catalog::Collection;
use postern_query::Object;

use super::{Caller, Standing};

/// The value of `@request`, except for the body, which comes with each row that is written.
#[derive(Clone)]
pub struct Request {
    pub caller: Arc<Caller>,
    /// The HTTP method, in upper case.
    pub method: &'static str,
    pub context: Context,
    pub headers: Arc<dyn Headers>,
    /// The decoded query string, in order.
    pub query: Arc<[(String, String)]>,
    pub now: RequestTime,
    pub write_rules: WriteRules,
}

/// Whether a write has yet to pass its rules. No dialect can name this type.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum WriteRules {
    #[default]
    Pending,
    /// They were judged on what the client sent, before a hook changed it.
    Passed,
}

/// The time of a request. Other crates can set it but not read it, since a read that is not
/// recorded would let a response that depends on the clock be cached.
#[derive(Debug, Clone, Copy)]
pub struct RequestTime(pub(super) Timestamp);

impl From<Timestamp> for RequestTime {
    fn from(time: Timestamp) -> Self {
        Self(time)
    }
}

/// A request's headers, without tying the planner to an HTTP library.
pub trait Headers: Send + Sync {
    /// The value of a header, by its name in lower case with `_` for `-`.
    fn get(&self, name: &str) -> Option<&str>;

    /// The HTTP request that the headers came with, if there was one.
    fn head(&self) -> Option<Head<'_>> {
        None
    }
}

/// All of an HTTP request but its body, for code that reads more of it than a rule can.
#[derive(Default)]
pub struct Head<'a> {
    /// The path and the query as they were sent, without the space's prefix.
    pub target: &'a str,
    pub address: Option<std::net::IpAddr>,
    /// Those that hold a key are left out.
    pub headers: Vec<(&'a str, &'a str)>,
    /// What a script's middlewares have set.
    pub values: Option<&'a Object>,
}

/// `@request.context`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Context {
    #[default]
    Default,
    Batch,
    Expand,
    OAuth2,
    Otp,
    Password,
    ProtectedFile,
    Realtime,
}

impl Request {
    /// A request with no headers and no query string.
    #[allow(clippy::disallowed_methods, reason = "the planner reads this time via the recorder")]
    pub fn new(caller: Caller) -> Self {
        Self {
            caller: Arc::new(caller),
            method: "GET",
            context: Context::Default,
            headers: Arc::new(NoHeaders),
            query: Arc::default(),
            now: Timestamp::now().into(),
            write_rules: WriteRules::Pending,
        }
    }

    /// The request as `collection` sees it: a guest's, unless the caller counts there.
    pub fn toward(&self, collection: &Collection) -> Cow<'_, Self> {
        if self.caller.toward(collection.scope()).is_guest() && !self.caller.is_guest() {
            return Cow::Owned(Self { caller: Arc::default(), ..self.clone() });
        }
        Cow::Borrowed(self)
    }

    /// The request of an account of the project, apart from the space that it was sent to.
    pub fn without_membership(&self) -> Self {
        let mut caller = Caller::clone(&self.caller);
        if caller.is_account() {
            caller.standing = Standing::Outsider;
        }
        Self { caller: Arc::new(caller), ..self.clone() }
    }

    /// The first value of a query parameter.
    pub fn parameter(&self, name: &str) -> Option<&str> {
        self.query.iter().find(|pair| pair.0 == name).map(|pair| pair.1.as_str())
    }
}

struct NoHeaders;

impl Headers for NoHeaders {
    fn get(&self, _: &str) -> Option<&str> {
        None
    }
}

impl Context {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Batch => "batch",
            Self::Expand => "expand",
            Self::OAuth2 => "oauth2",
            Self::Otp => "otp",
            Self::Password => "password",
            Self::ProtectedFile => "protectedFile",
            Self::Realtime => "realtime",
        }
    }
}
