//! The engine's side of a space's hooks: it runs their entries, and answers the calls that they make.
//!
//! The other side is the JavaScript library in `postern-script`. Each occasion for a hook, such as
//! `routes`, `reads` or `writes`, takes a `host` and has it `run` an entry, whose `calls` act on the
//! host's session. Start reading at `run.rs`.

mod bootstrap;
mod calls;
mod cron;
mod error;
mod failure;
mod host;
mod incoming;
mod mailer;
mod reads;
mod routes;
mod routing;
mod row;
mod run;
mod sign_in;
mod upsert;
mod writes;

pub use self::bootstrap::bootstrap;
pub(crate) use self::calls::sign_in_services;
pub(crate) use self::cron::CronRunner;
pub use self::error::{Error, Thrown};
pub(crate) use self::host::Host;
pub use self::incoming::Body;
pub(crate) use self::incoming::Incoming;
pub(crate) use self::reads::{has_read_hooks, read};
pub use self::routes::{Outcome, Passed};
pub use self::routing::Interception;
pub use crate::reply::Reply;
