//! What keeps one space from crowding out the others: its rate limits and its share of the pool.
//!
//! `rate` and `share` are the options as the operator writes them. A [`Limiter`] enforces the rates
//! on one node, and `shared_buckets` makes them hold across nodes if there is a [`Valkey`] server.
//! `rules` are the limits that the space sets for itself, within those.

mod labels;
mod limiter;
mod limiters;
mod rate;
mod rules;
mod share;
mod shared_buckets;
mod valkey;

pub use self::limiter::{Limiter, RateKey, client_network};
pub(super) use self::limiters::Limiters;
pub use self::rate::RateTarget;
pub(super) use self::rate::{RateLimit, RateLimitInput};
pub use self::rules::{RateClient, RateLimitSettings, RuleLimiter};
pub(super) use self::share::ShareLimit;
pub use self::valkey::{BadValkeyUrl, Valkey};
