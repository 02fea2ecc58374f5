//! Viewing, creating, changing and deleting one record.

use axum::body::{Body, Bytes};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, ETAG, IF_MATCH};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use postern_engine::api::plan::AssertFailure;
use postern_engine::record::{self, FieldUpload};
use postern_engine::store::{CheckedRow, Class, Page, rendered_from};
use postern_model::catalog::{Action, Collection};
use postern_query::{Change, Object, Query, Read, Style, Target, Write};
use serde_json::json;

use super::error::Error;
use super::resource::Resource;
use super::tag::{self, EntityTag};
use crate::common::{self, Fields, Form, Uploads, read_form};

pub(super) async fn view(mut resource: Resource) -> Response {
    let outcome = resource.view().await;
    resource.respond(outcome)
}

pub(super) async fn create(mut resource: Resource, body: Body) -> Response {
    let outcome = resource.create(body).await;
    resource.respond(outcome)
}

pub(super) async fn update(mut resource: Resource, body: Body) -> Response {
    let outcome = resource.update(body).await;
    resource.respond(outcome)
}

pub(super) async fn delete(mut resource: Resource) -> Response {
    let outcome = resource.delete().await;
    resource.respond(outcome)
}

/// The reply body for one record, with its entity tag.
pub(super) struct RecordReply {
    body: Bytes,
    tag: EntityTag,
}

impl RecordReply {
    pub(super) fn of(page: &Page, fields: Option<&Fields>) -> Result<Option<Self>, Error> {
        let (Some(record), Some(version)) = (page.first(), &page.version) else { return Ok(None) };
        let record = Fields::applied(fields, record)?;
        let body = rendered_from(&record, [br#"{"data":"#, &*record, b"}"].concat());
        Ok(Some(Self { tag: EntityTag::new(version, &body), body }))
    }
}

impl IntoResponse for RecordReply {
    fn into_response(self) -> Response {
        let tag = self.tag.header().map(|tag| [(ETAG, tag)]);
        (tag, [(CONTENT_TYPE, "application/json")], self.body).into_response()
    }
}

impl Resource {
    async fn view(&mut self) -> Result<Response, Error> {
        let page = self.read().await?;
        if page.len > 1 {
            return Err(Error::new(StatusCode::BAD_REQUEST, AssertFailure::SharedId.message()));
        }
        let Some(reply) = RecordReply::of(&page, self.fields()?.as_ref())? else {
            self.version().await?;
            return Err(rule_not_met(&self.collection, Action::View));
        };
        let cache = Extension(page.cache);
        if reply.tag.is_cached(self.call.headers()) {
            let tag = reply.tag.header().map(|tag| [(ETAG, tag)]);
            return Ok((StatusCode::NOT_MODIFIED, tag, cache, ()).into_response());
        }
        Ok((cache, reply).into_response())
    }

    async fn create(&mut self, body: Body) -> Result<Response, Error> {
        let Form { row, uploads } = self.form(Action::Create, body).await?;
        let fields = self.fields()?;
        let change = Change::insert(row);
        let page = self.write(change, Some(self.returning()?), &uploads).await?;
        let reply = RecordReply::of(&page, fields.as_ref())?
            .map_or_else(no_data, RecordReply::into_response);
        Ok((StatusCode::CREATED, reply).into_response())
    }

    async fn update(&mut self, body: Body) -> Result<Response, Error> {
        let Form { row, uploads } = self.form(Action::Update, body).await?;
        let fields = self.fields()?;
        // Only a failed precondition needs the values again.
        let values = self.call.headers().contains_key(IF_MATCH).then(|| row.values.clone());
        let change = Change::Update { target: self.target(), row };
        let page = self.write(change, Some(self.returning()?), &uploads).await?;
        match RecordReply::of(&page, fields.as_ref())? {
            Some(reply) => Ok(reply.into_response()),
            None if page.total != Some(0) => Ok(no_data()),
            None => Err(self.explain_no_match(Action::Update, values.as_ref()).await?),
        }
    }

    async fn delete(&mut self) -> Result<Response, Error> {
        match self.write(Change::Delete { target: self.target() }, None, &[]).await {
            Ok(page) if page.total == Some(0) => {
                Err(self.explain_no_match(Action::Delete, None).await?)
            }
            Ok(_) => Ok(no_data()),
            Err(record::Error::Store(error)) if error.class() == Class::Conflict => {
                let blockers =
                    record::blockers(&mut self.session, &self.collection, &self.id, &error);
                let counts = blockers.await?.into_iter().map(|(name, count)| (name, count.into()));
                let message = "other records still point at this one";
                Err(Error::new(StatusCode::CONFLICT, message).with_details(counts.collect()))
            }
            Err(error) => Err(error.into()),
        }
    }

    pub(super) fn returning(&self) -> Result<Read, Error> {
        Ok(Read::of(common::select(&self.call.request)?))
    }

    fn target(&self) -> Target {
        Target::Record {
            id: self.id.clone(),
            versions: tag::expected_versions(self.call.headers()),
        }
    }

    /// Reads the body, after checking that the action is not closed to the caller.
    async fn form(&mut self, action: Action, body: Body) -> Result<Form, Error> {
        record::admit(&self.call.request, &self.collection, &[action])?;
        if self.call.is_refused_unread(&self.session, &self.collection, action, &body) {
            return Err(match action {
                Action::Create => {
                    record::Error::refused_by(&self.collection, &[Action::Create]).into()
                }
                _ => self.explain_no_match(action, None).await?,
            });
        }
        Ok(read_form(&self.call, body, Uploads::For(&self.collection)).await?)
    }

    async fn read(&mut self) -> Result<Page, Error> {
        let query = Query::record(Style::Records, &self.id, self.returning()?.select);
        Ok(self
            .call
            .space
            .read(&mut self.session, &self.call.request, &self.collection, &query)
            .await?)
    }

    async fn write(
        &mut self,
        change: Change,
        returning: Option<Read>,
        uploads: &[FieldUpload],
    ) -> Result<Page, record::Error> {
        let Self { call, session, collection, .. } = self;
        let write = Write { change, returning, style: Style::Records };
        call.space.records().write_with(session, &call.request, collection, write, uploads).await
    }

    /// Reads the record's version, bypassing rules. Fails with a 404 if there is no such record.
    async fn version(&mut self) -> Result<String, Error> {
        self.session.version_of(&self.collection, &self.id).await?.ok_or_else(Error::no_record)
    }

    /// Works out why a write matched no row. The rule is checked before the precondition, so that a
    /// caller who may not write never learns the entity tag.
    async fn explain_no_match(
        &mut self,
        action: Action,
        body: Option<&Object>,
    ) -> Result<Error, Error> {
        let version = self.version().await?;
        let expected = tag::expected_versions(self.call.headers());
        let subject = CheckedRow::Stored { id: &self.id, body };
        if expected.is_none_or(|versions| versions.contains(&version))
            || !self.session.permits(&self.call.request, &self.collection, action, &subject).await?
        {
            return Ok(rule_not_met(&self.collection, action));
        }
        // A caller who may write the record but not view it still gets a tag to retry with.
        let page = self.read().await.unwrap_or_else(|_| Page::empty());
        let reply = RecordReply::of(&page, self.fields()?.as_ref())?;
        Ok(Error::precondition_failed(
            reply.map_or_else(|| EntityTag::new(&version, b""), |it| it.tag).header(),
        ))
    }
}

/// The reply to a write that leaves no record to show: a delete, or one that a trigger took over.
fn no_data() -> Response {
    Json(json!({ "data": null })).into_response()
}

fn rule_not_met(collection: &Collection, action: Action) -> Error {
    let or_policy = if collection.grants.is_some() { " or a policy of its table" } else { "" };
    Error::refused(format!("the collection's {}{or_policy} does not allow this", action.key()))
}
