//! The HTTP server. It finds each request's space and caller, applies the limits, and passes the
//! request to a dialect. It also serves the admin API, the health checks and the console.
//!
//! A request to a space passes through these modules, in order:
//!
//! | module | job |
//! |---|---|
//! | `server` | Accepts connections, and shuts down gracefully |
//! | `dispatch` | Assigns a request id, finds the `domains` of spaces, tries the `response_cache`, and strips the tenant prefix |
//! | `router` | CORS, compression and routing |
//! | `dialect_layer` | Sets the caching headers of the response, and counts it |
//! | `admission` | Finds the space and the caller, applies rate limits, and builds the `Call` |
//!
//! On its way out, a large response passes through `spool`, so that a slow client holds no memory.

mod address;
mod admin;
mod admission;
mod config;
mod console;
mod context;
mod cors;
mod dependencies;
mod dialect_layer;
mod dispatch;
mod domains;
mod fallback;
#[cfg(fuzzing)]
pub mod fuzzing;
mod health;
mod identity;
mod limit;
mod metrics;
mod no_cache;
mod problem;
mod request_info;
mod request_log;
mod response_cache;
mod response_settings;
mod router;
mod run_to_end;
mod server;
mod socket;
mod space_lookup;
mod spool;

pub use self::config::Config;
pub use self::server::serve;
