//! The engine's side of a space's hooks: it runs their entries, and answers the calls that they make.
//!
//! The other side is the JavaScript library in `postern-script`. Start reading at `run.rs`, and
//! then at `call.rs`, which lists all that a script can ask for.

mod access;
mod accounts;
mod app;
mod call;
mod cron;
mod error;
mod failure;
mod files;
mod finders;
mod host;
mod incoming;
mod mail;
mod outbound;
mod reads;
mod routes;
mod routing;
mod row;
mod run;
mod saves;
mod security;
mod sign_in;
mod sql;
mod writes;

pub(crate) use self::accounts::sign_in_services;
pub use self::app::bootstrap;
pub(crate) use self::cron::CronRunner;
pub use self::error::{Error, Thrown};
pub(crate) use self::host::Host;
pub use self::incoming::Body;
pub(crate) use self::incoming::Incoming;
pub(crate) use self::reads::{has_read_hooks, read};
pub use self::routes::{Outcome, Passed};
pub use self::routing::Interception;
pub use crate::reply::Reply;
use crate::reply::payload;
