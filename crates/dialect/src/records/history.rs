//! The routes of a record's history.

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use postern_engine::history::{self, Entries, Restore};
use postern_engine::store::rendered_from;

use super::error::Error;
use super::one::RecordReply;
use super::resource::Resource;
use crate::common::{BadParameter, Listing, flag, non_empty};

const DEFAULT_PER_PAGE: u64 = 50;

pub(super) async fn list(mut resource: Resource) -> Response {
    let outcome = resource.history().await;
    resource.respond(outcome)
}

pub(super) async fn restore(mut resource: Resource) -> Response {
    let outcome = resource.restore().await;
    resource.respond(outcome)
}

impl Resource {
    async fn history(&mut self) -> Result<Response, Error> {
        let Self { call, session, collection, id } = self;
        let listing = Listing::parse_with(&call.request, DEFAULT_PER_PAGE)?;
        let window = (listing.per_page, listing.offset());
        let Entries { json, total } =
            history::read(session, &call.request, collection, id, window).await?;
        let (page, per_page) = (listing.page, listing.per_page);
        let pages = total.div_ceil(per_page);
        let tail = format!(
            r#","page":{page},"perPage":{per_page},"totalItems":{total},"totalPages":{pages}}}}}"#
        );
        let body = [br#"{"data":{"data":"#, &*json, tail.as_bytes()].concat();
        Ok(([(CONTENT_TYPE, "application/json")], rendered_from(&json, body)).into_response())
    }

    async fn restore(&mut self) -> Result<Response, Error> {
        let (returning, fields) = (self.returning()?, self.fields()?);
        let Self { call, session, collection, id } = self;
        let request = &call.request;
        let at = non_empty(request, "at").and_then(|at| at.parse().ok());
        let restore = Restore {
            id,
            at: at.ok_or_else(|| BadParameter::new("at", "give a time in whole Unix seconds"))?,
            undelete: flag(request, "undelete")?.unwrap_or(false),
            versions: super::tag::expected_versions(call.headers()),
            returning,
        };
        let page = history::restore(call.space.records(), session, request, collection, restore);
        let reply = RecordReply::of(&page.await?, fields.as_ref())?;
        Ok(reply.ok_or_else(Error::no_record)?.into_response())
    }
}
