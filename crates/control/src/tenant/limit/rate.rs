//! A space's `rateLimit`, as the operator writes it.

use std::num::NonZeroU32;
use std::time::Duration;

use governor::Quota;
use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

const DEFAULT_PER_SECOND: f64 = 1000.0;
/// governor counts nanoseconds in 64 bits, which a slower bucket could overflow.
const MAX_REFILL: Duration = Duration::from_hours(24 * 365 * 100);
const MAX_ROUTES: usize = 50;
const MAX_NAME_BYTES: usize = 256;
const METHODS: [&str; 5] = ["GET", "POST", "PUT", "PATCH", "DELETE"];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", try_from = "RateLimitInput")]
pub struct RateLimit {
    #[serde(flatten)]
    pub(super) space: Rate,
    pub(super) per_caller: Option<Rate>,
    pub(super) routes: Vec<RouteLimit>,
}

/// A limit on some of a space's requests.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct RouteLimit {
    #[serde(flatten)]
    pub selector: Selector,
    #[serde(flatten)]
    pub total: Option<Rate>,
    pub per_caller: Option<Rate>,
}

/// Selects the requests that match every field that is set.
#[derive(Clone, Debug, Default, PartialEq, Hash, Serialize)]
pub(super) struct Selector {
    method: Option<String>,
    path: Option<String>,
    pub collection: Option<String>,
}

/// The parts of a request that a route's limit can select by.
#[derive(Clone, Copy)]
pub struct RateTarget<'a> {
    pub method: &'a str,
    /// Without the tenant prefix, and still percent-encoded.
    pub path: &'a str,
    /// The canonical name of the collection that the path refers to.
    pub collection: Option<&'a str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", try_from = "RateInput")]
pub(super) struct Rate {
    per_second: f64,
    burst: NonZeroU32,
}

/// The rate of a space's requests: in total, for each caller, and on particular routes.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields, expecting = "an object or null")]
#[schema(as = RateLimit)]
pub(crate) struct RateLimitInput {
    #[schema(exclusive_minimum = 0)]
    per_second: Option<f64>,
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 4_294_967_295_u32)]
    burst: Option<NonZeroU32>,
    #[schema(value_type = Option<RateInput>)]
    per_caller: Option<Rate>,
    routes: Option<Vec<RouteLimitInput>>,
}

/// A limit on the requests that match all of `method`, `path` and `collection` that are given.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields, expecting = "an object")]
#[schema(as = RouteLimit)]
struct RouteLimitInput {
    method: Option<String>,
    path: Option<String>,
    collection: Option<String>,
    #[schema(exclusive_minimum = 0)]
    per_second: Option<f64>,
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 4_294_967_295_u32)]
    burst: Option<NonZeroU32>,
    #[schema(value_type = Option<RateInput>)]
    per_caller: Option<Rate>,
}

/// A token bucket. `burst` defaults to two seconds' worth.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields, expecting = "an object or null")]
#[schema(as = Rate)]
struct RateInput {
    #[schema(exclusive_minimum = 0)]
    per_second: f64,
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 4_294_967_295_u32)]
    burst: Option<NonZeroU32>,
}

impl Default for RateLimit {
    fn default() -> Self {
        Self { space: Rate::new(DEFAULT_PER_SECOND, None), per_caller: None, routes: Vec::new() }
    }
}

impl TryFrom<RateLimitInput> for RateLimit {
    type Error = &'static str;

    fn try_from(given: RateLimitInput) -> Result<Self, Self::Error> {
        let routes = given.routes.unwrap_or_default();
        if routes.len() > MAX_ROUTES {
            return Err("`routes` may hold at most 50 limits");
        }
        let per_second = given.per_second.unwrap_or(DEFAULT_PER_SECOND);
        Ok(Self {
            space: Rate::new(per_second, given.burst).checked()?,
            per_caller: given.per_caller,
            routes: routes.into_iter().map(RouteLimit::try_from).collect::<Result<_, _>>()?,
        })
    }
}

impl TryFrom<RouteLimitInput> for RouteLimit {
    type Error = &'static str;

    fn try_from(given: RouteLimitInput) -> Result<Self, Self::Error> {
        let RouteLimitInput { method, path, collection, per_second, burst, per_caller } = given;
        if per_second.is_none() && (burst.is_some() || per_caller.is_none()) {
            return Err("a route needs `perSecond`, or else `perCaller` alone");
        }
        let total = per_second.map(|rate| Rate::new(rate, burst).checked()).transpose()?;
        Ok(Self { selector: Selector { method, path, collection }.checked()?, total, per_caller })
    }
}

impl TryFrom<RateInput> for Rate {
    type Error = &'static str;

    fn try_from(given: RateInput) -> Result<Self, Self::Error> {
        Self::new(given.per_second, given.burst).checked()
    }
}

impl Selector {
    fn checked(self) -> Result<Self, &'static str> {
        let is_invalid = |name: &String| {
            name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control)
        };
        if self == Self::default() {
            Err("a route needs a `method`, a `path` or a `collection`")
        } else if self.method.as_deref().is_some_and(|method| !METHODS.contains(&method)) {
            Err("`method` must be GET, POST, PUT, PATCH or DELETE")
        } else if self.path.iter().chain(&self.collection).any(is_invalid) {
            Err("`path` and `collection` must have 1 to 256 bytes, and no control character")
        } else if self.path.as_ref().is_some_and(|path| !path.starts_with('/')) {
            Err("`path` must start with /")
        } else {
            Ok(self)
        }
    }

    pub(super) fn matches(&self, target: RateTarget<'_>) -> bool {
        let method = if target.method == "HEAD" { "GET" } else { target.method };
        let is_named =
            |name: &str| target.collection.is_some_and(|it| it.eq_ignore_ascii_case(name));
        self.method.as_deref().is_none_or(|it| it == method)
            && self.collection.as_deref().is_none_or(is_named)
            && self.path.as_deref().is_none_or(|pattern| starts_with(target.path, pattern))
    }
}

/// Whether `path` starts with `pattern`, comparing whole segments after percent-decoding and
/// without regard to case. `*` matches any one segment.
fn starts_with(path: &str, pattern: &str) -> bool {
    let mut segments = path.split('/').map(|it| percent_decode_str(it).decode_utf8_lossy());
    pattern.trim_end_matches('/').split('/').all(|wanted| {
        segments.next().is_some_and(|segment| wanted == "*" || segment.eq_ignore_ascii_case(wanted))
    })
}

impl Rate {
    /// The burst defaults to two seconds' worth.
    fn new(per_second: f64, burst: Option<NonZeroU32>) -> Self {
        #[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "it saturates")]
        let default = NonZeroU32::new((per_second * 2.0).ceil() as u32);
        Self { per_second, burst: burst.or(default).unwrap_or(NonZeroU32::MIN) }
    }

    /// So many requests at once, and as many again in each period.
    pub(super) fn within(requests: u32, seconds: u32) -> Self {
        Self::new(f64::from(requests) / f64::from(seconds), NonZeroU32::new(requests))
    }

    fn checked(self) -> Result<Self, &'static str> {
        if !(self.per_second > 0.0 && self.per_second <= 1e9) {
            return Err("`perSecond` must be above 0, and at most 1000000000");
        }
        if f64::from(self.burst.get()) / self.per_second > MAX_REFILL.as_secs_f64() {
            return Err("`burst` would take over 100 years to refill at this `perSecond`");
        }
        Ok(self)
    }

    pub(super) fn quota(self) -> Quota {
        let period = Duration::try_from_secs_f64(self.per_second.recip()).ok();
        let quota = period.and_then(Quota::with_period);
        quota.unwrap_or(Quota::per_second(self.burst)).allow_burst(self.burst)
    }
}
