//! Orgs, projects and spaces: their names, the databases they live in, what the operator sets on
//! them, their keys, limits and usage, and the log of what is done to them.
//!
//! A request starts at [`Spaces::get`], which returns a cached [`Space`]. An admin request goes
//! through [`Spaces::put`], [`Scopes`], [`Keys`] or [`Sources`], on behalf of an [`Admin`].
//!
//! Each group of modules below imports only from itself and the groups above it.

// Names, errors and small helpers.
mod domain;
mod error;
mod model_schemas;
mod name;
mod patch;
mod rotation;
mod scope;
mod source_name;
mod timestamp;

// Who is asking, and the record of what they did.
mod admin;
mod audit;
mod key;

// The options of a space, and the counters that enforce them.
mod attach;
mod change;
mod jwks;
mod limit;
mod meter;
mod options;
mod quota;
mod space_info;
mod suspension;
mod traffic;

// The control tables.
mod dependents;
mod domains;
pub mod erasure;
pub mod fence;
mod hooks;
mod keys;
mod plan_limits;
mod pool_table;
mod scope_table;
mod source;
mod space_table;

// The spaces in use on this node.
mod cache;
mod draft;
mod moves;
pub mod pool;
mod scopes;
mod space;
mod space_loader;
mod spaces;
mod usage;

pub use self::admin::Admin;
pub use self::attach::exposure::{Exposure, exposures};
pub use self::audit::{Audit, AuditAction, AuditEntry};
pub use self::change::{GeneratedSecrets, SpaceChange};
pub use self::dependents::has_dependents;
pub use self::domain::{BadDomain, Domain};
pub use self::domains::{Domains, Hosts, SpaceHost};
pub use self::draft::{Draft, Saved};
pub use self::error::Error;
pub use self::hooks::{Cron, Hook, Hooks, Registry, Route};
pub use self::jwks::Jwks;
pub use self::key::{Key, KeyId};
pub use self::keys::Keys;
pub use self::limit::{
    BadValkeyUrl, Limiter, RateClient, RateKey, RateLimitSettings, RateTarget, RuleLimiter, Valkey,
    client_network,
};
pub use self::meter::{Meter, StoredSize};
pub use self::model_schemas::{CompatSchema, LayoutSchema};
pub use self::moves::{Move, Moves};
pub use self::name::{BadName, Lineage, Named, SpaceId, SpacePath};
pub use self::options::{JwtExpiry, Options};
pub use self::plan_limits::PlanLimits;
pub use self::quota::{MonthlyQuotaExceeded, Quota, StorageQuotaExceeded};
pub use self::rotation::PreviousSecret;
pub use self::scope::{Scope, ScopePath};
pub use self::scopes::{ScopeChange, ScopeInfo, Scopes};
pub use self::source::{Registration, Source, SourceInfo, Sources, is_source, source_databases};
pub use self::source_name::SourceName;
pub use self::space::Space;
pub use self::space_info::SpaceInfo;
pub use self::space_table::touch;
pub use self::spaces::{Deletion, Spaces};
pub use self::suspension::Suspension;
pub use self::traffic::{RequestOutcome, Traffic, TrafficReport};
pub use self::usage::{StorageBudget, Usage, UsageHistory};
