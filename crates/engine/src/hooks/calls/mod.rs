//! Answers the calls that a script makes. Start reading at `dispatch.rs`, which lists them all.
//!
//! Nothing here runs an entry of the library.

mod access;
mod accounts;
mod app;
mod cascades;
mod cron;
mod dispatch;
mod files;
mod finders;
mod mail;
mod outbound;
mod saves;
mod security;
mod settings;
mod show;
mod sql;
mod transactions;

pub(crate) use self::accounts::sign_in_services;
pub(super) use self::files::StagedFile;
pub(super) use self::finders::{RecordRef, raw};
pub(super) use self::mail::ScriptMail;
pub(super) use self::saves::Changes;
