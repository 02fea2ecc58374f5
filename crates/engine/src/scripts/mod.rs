//! Stores each space's hook files and environment, and gives workers that have loaded them.
//!
//! What the scripts then do is the subject of [`hooks`](crate::hooks).

mod change;
mod error;
mod service;
mod stored;

pub use self::change::{Change, Files, Variable};
pub use self::error::Error;
pub use self::service::Scripts;
pub(crate) use self::service::{Prepared, copy};
pub use self::stored::Stored;
