//! Drives the `postern` binary over HTTP, on a real PostgreSQL. Start at `harness`.
#![cfg(test)]
#![allow(unreachable_pub, reason = "nothing outside this binary can use its items")]

pub mod harness;

mod agreement;
mod cluster;
mod collections;
mod console;
mod descriptions;
mod engine;
mod feed;
mod fields;
mod files;
mod hooks;
mod insight;
mod isolation;
mod jobs;
mod limits;
#[cfg(target_os = "linux")]
mod load;
mod logs;
mod mail;
mod outbound;
mod pitfalls;
mod pocketbase_records;
mod pooled;
mod postgrest;
mod program;
mod properties;
mod realtime;
mod records_dialect;
mod roles;
mod settings;
mod sheets;
mod sign_in;
mod tenancy;
mod tenant_sql;
mod transfer;
mod webhooks;
