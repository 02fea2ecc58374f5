//! The same hook files and requests, on the real PocketBase and on Postern: the replies agree.
//!
//! Each module covers a part of the JavaScript API, with its hook files beside it.

mod accounts;
mod cron;
mod library;
mod mock;
mod pair;
mod records;
mod routes;
mod sql;

pub(crate) use self::mock::Mock;
pub(crate) use self::pair::{App, Pair, case};
