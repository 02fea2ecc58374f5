//! Connections to PostgreSQL, and the migrations of the control tables.
//!
//! Start at [`Database`], which runs a statement in one of two ways:
//!
//! - [`Database::get`] checks out a [`Connection`] for the caller alone. `direct` sends its
//!   statements to PostgreSQL itself, and `pooler` sends them through PgBouncer or the like.
//! - [`Database::query`] runs one statement. Under load, the `scheduler` puts quick statements of
//!   many requests in a `pipeline` on one connection, guided by the statistics in `latency`.
//!
//! Either way a statement may run in a [`Scope`], which gives it a role and settings of its own.
//! Its connection comes from a `pool` and counts against a tenant's [`Share`] of it.
//! The pool closes connections as needed to bound the `footprint` of PostgreSQL's backends.
//! [`private`] runs a PostgreSQL of Postern's own when no database is given.

mod address;
mod cancel;
mod connection;
mod connector;
mod copy;
mod database;
mod direct;
mod error;
mod footprint;
mod lanes;
mod latency;
mod lock_table;
mod migrate;
mod pipeline;
mod pool;
mod pooler;
pub mod private;
mod query;
mod replicas;
mod scheduler;
mod scope;
mod script;
mod share;
mod statements;
mod sync;

pub use deadpool_postgres::BuildError;
pub use tokio_postgres::{
    Row,
    error::{DbError, SqlState},
    types::ToSql,
};

pub use self::address::{Address, AddressError};
pub use self::connection::Connection;
pub use self::copy::CopyRows;
pub use self::database::Database;
pub use self::error::{Error, Outage};
pub use self::latency::StatementKind;
pub use self::lock_table::watch_lock_table;
pub use self::migrate::{MigrateError, check_version, migrate};
pub use self::pool::{Limits, Usage};
pub use self::query::Params;
pub use self::scope::{Scope, Setup};
pub use self::share::Share;
