//! The single write path of every dialect: cast the values, validate them, fill in defaults, store
//! the row. Start reading at [`Records`].
//!
//! The planner compiles the rule of a write into the statement that makes it. This module evaluates
//! the rule separately only before it reports a fault, hashes a password or stores a file, so that
//! a caller whom the rule refuses learns nothing and causes no slow work.

mod account;
mod address;
mod attached;
mod auth_fields;
mod autofill;
mod blockers;
pub mod bulk;
mod cast;
mod check;
mod context;
mod create;
mod delete;
mod draft;
mod error;
mod formulas;
#[cfg(fuzzing)]
pub mod fuzzing;
mod id;
mod modifier;
mod old_password;
mod records;
mod save;
mod stage;
mod submission;
mod update;
mod upload;
mod value_use;
mod violation;
mod writer;

pub use self::address::is_email;
pub(crate) use self::autofill::autofill_faults;
pub use self::blockers::blockers;
pub use self::cast::parse_bool;
pub(crate) use self::context::{WriteContext, end_transaction};
pub use self::error::Error;
pub(crate) use self::id::of as id_of;
pub(crate) use self::modifier::has_modifiers;
pub use self::records::Records;
pub(crate) use self::records::WriteHooks;
pub(crate) use self::save::Save;
pub(crate) use self::stage::{Staged, generate};
pub use self::upload::{FieldUpload, takes_file};
pub use self::value_use::ValueUse;
pub(crate) use self::writer::Writer;
pub use self::writer::admit;
