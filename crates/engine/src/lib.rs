//! What a request does, with no HTTP server in it.
//!
//! The server builds one [`Engine`] for the node. For each request it gives a dialect an
//! [`api::SpaceApi`], through which the dialect reaches the modules below.
//!
//! | module | job |
//! |---|---|
//! | [`store`] | Runs plans on PostgreSQL, behind the caches. Start reading here |
//! | [`record`] | The one write path: casting, validation, modifiers, passwords and uploads |
//! | [`schema`] | Changes to managed collections, and a schema as one document |
//! | [`auth`], [`passwords`], [`throttle`] | Credentials, sign-in flows, and limits on guessing |
//! | [`files`], [`mail`] | Stored files and thumbnails; the mail outbox |
//! | [`hooks`] | Runs a space's scripts, and answers their calls |
//! | [`scripts`] | Each space's hook files, and the workers that run them |
//! | [`cron`], [`webhooks`] | When cron jobs run; signed requests about writes |
//! | [`history`] | Past versions of records |
//! | [`logs`] | Each space's own log |
//! | [`realtime`] | Streams of change events, each under its subscriber's rules |
//! | [`transfer`] | A whole space as an archive: exports, imports, restores and moves |
//! | [`rekey`] | Encrypts the stored secrets under a new key |
//! | [`backups`] | The archives that a space keeps of itself |

pub mod api;
pub mod auth;
mod background;
pub mod backups;
mod config;
pub mod cron;
mod engine;
pub mod files;
pub mod history;
pub mod hooks;
pub mod logs;
pub mod mail;
pub mod memberships;
mod object_names;
pub mod passwords;
mod pools;
pub mod realtime;
pub mod record;
pub mod rekey;
mod reply;
pub mod schema;
pub mod scripts;
mod space_by_id;
pub mod store;
mod system;
pub mod throttle;
pub mod transfer;
mod weak_map;
pub mod webhooks;

pub use self::config::Config;
pub use self::engine::{
    ControlServices, DataServices, Engine, IdentityServices, Services, StartError,
};
