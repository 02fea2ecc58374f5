//! The control plane: which tenants exist, where their data lives, and what they may use.
//!
//! An *org* has *projects*, and a project has *spaces*. A space is one application's backend. It
//! lives in a *source*, which is a PostgreSQL database. The source `main` is also the *directory*:
//! it lists every space, with the options that the operator has set on it.
//!
//! - [`tenant`] stores and caches orgs, projects, spaces and sources, and has their keys, rate
//!   limits, quotas, usage and audit log.
//! - [`settings`] holds what a space's own superusers configure, such as its SMTP server.
//! - [`outbound`] connects to hosts that tenants name, and keeps them off the operator's network.
//!
//! Start reading at [`tenant::Space`], which every request carries, and then at [`tenant::Spaces`],
//! which loads and changes it. This crate knows nothing of records, rules or HTTP routes.

pub mod cron;
pub mod outbound;
pub mod settings;
pub mod tenant;
