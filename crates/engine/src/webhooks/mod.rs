//! Webhooks: signed HTTP requests that tell other services of writes to records.
//!
//! A write takes three steps to its endpoint:
//!
//! 1. A trigger copies the row to `postern.webhook_events`, in the write's own transaction. Only
//!    the tables that have a webhook get the trigger.
//! 2. The job in `prepare` applies the filter, and replaces the event with a delivery that holds
//!    the request's body.
//! 3. The job in `send` posts the delivery until it is accepted, or has been tried for three days.
//!
//! `dispatch` queues those jobs, and `manage` serves a superuser's requests. Start reading there.

pub(crate) mod archive;
mod change;
mod deliveries;
mod dispatch;
mod endpoint;
mod error;
mod events;
mod filter;
mod manage;
mod page;
mod payload;
mod prepare;
mod retention;
mod retry;
mod send;
mod service;
mod signature;
pub(crate) mod table;
mod webhook;

pub use self::change::WebhookChange;
pub use self::deliveries::Deliveries;
pub(crate) use self::dispatch::on_change;
pub use self::endpoint::Attempt;
pub use self::error::Error;
pub(crate) use self::events::{change_fields, merge_into_create};
pub(crate) use self::filter::check as check_filter;
pub use self::manage::SpaceWebhooks;
pub use self::service::Webhooks;
pub(crate) use self::webhook::Webhook;
pub use self::webhook::{ShownWebhook, WebhookId};
