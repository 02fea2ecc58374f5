//! Changes to managed collections.
//!
//! Every change takes the same path, in one transaction: a [`SchemaChange`] is applied to the space's
//! definitions, the result is validated, and the database is migrated from the old definitions to
//! the new. Start reading at [`Editor`].

mod change;
mod dangling;
mod describe;
pub mod document;
mod editor;
pub(crate) mod erase;
mod error;
mod execute;
mod history;
mod indexes;
mod loss;
mod members;
mod migrate;
mod multi_relation;
mod object;
mod options;
mod owner;
pub(crate) mod pool;
mod provision;
mod refill;
mod renames;
mod restore;
mod rules;
mod space_create_rule;
mod table;
mod table_objects;
mod tag;
mod transaction;
mod triggers;
mod validate;
mod vectors;
mod view_fields;
mod webhooks;

pub use self::change::{POCKETBASE_ONLY, SchemaChange};
pub use self::describe::describe;
pub use self::editor::{Applied, Editor};
pub use self::error::Error;

pub use self::options::ChangeOptions;
pub(crate) use self::owner::Owner;
pub use self::provision::provision;
pub(crate) use self::refill::{Refill, adopt};
pub(crate) use self::restore::Restoration;
pub(crate) use self::rules::rule_faults;
pub use self::tag::entity_tag;
pub use self::transaction::Transaction;
pub(crate) use self::webhooks::follow_restore as follow_webhooks;
use crate::object_names as names;
