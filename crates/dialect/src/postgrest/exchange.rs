//! The state of one request: its negotiated headers, its session and its transaction.

use std::sync::Arc;

use axum::body::Body;
use axum::http::header::{CONTENT_RANGE, CONTENT_TYPE, VARY};
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use postern_engine::api::plan;
use postern_engine::store::{self, Page, Session};
use postern_model::catalog::{Action, Collection, Routine};
use postern_query::{Arguments, Read, Suggestion};

use super::accept::Accept;
use super::error::Error;
use super::handlers::Offer;
use super::media::MediaType;
use super::parameters::{self, Parameters};
use super::prefer::Preferences;
use super::query_plan::PlanRequest;
use super::range::ContentRange;
use super::{csv, profile};
use crate::Call;

const PREFERENCE_APPLIED: HeaderName = HeaderName::from_static("preference-applied");

pub(super) struct Exchange<'a> {
    pub call: &'a Call,
    pub session: Session,
    /// The schema that the request's profile selects.
    pub db: &'a str,
    accept: Accept<'a>,
    /// It is negotiated once the table or function is known, which may have handlers of its own.
    pub media: MediaType,
    /// Each method clears the preferences that it ignores, so that `Preference-Applied` is true.
    pub preferences: Preferences<'a>,
    /// Whether [`Self::begin`] has opened a transaction.
    in_transaction: bool,
    /// For a CSV reply, the keys that are JSON columns.
    json_keys: Vec<String>,
}

impl<'a> Exchange<'a> {
    pub(super) async fn open(call: &'a Call, plan: Option<&'a PlanRequest>) -> Result<Self, Error> {
        let (db, preferences) = (profile::choose(call)?, Preferences::parse(call.headers())?);
        let mut session = call.session().await?;
        if plan.is_some() && !call.may_see_plans(&session) {
            return Err(Error::PlanForOperator);
        }
        if let Some(zone) = preferences.time_zone {
            session.set_time_zone(zone);
        }
        let accept =
            plan.map_or(Accept::Header(call.headers()), |it| Accept::Planned(&it.media_type));
        let (media, json_keys) = (MediaType::JSON, Vec::new());
        Ok(Self { call, session, db, accept, media, preferences, in_transaction: false, json_keys })
    }

    pub(super) async fn collection(&mut self, name: &str) -> Result<Arc<Collection>, Error> {
        match self.session.table(self.db, name).await {
            Err(store::Error::NoCollection) => {
                let (db, hint) = (self.db.to_owned(), self.hint(name));
                Err(Error::NoTable { db, name: name.to_owned(), hint })
            }
            found => Ok(found?),
        }
    }

    /// Looks up the table `name`, parses the query string for it, and chooses the media type.
    pub(super) async fn table(
        &mut self,
        name: &str,
    ) -> Result<(Arc<Collection>, Parameters), Error> {
        let collection = self.collection(name).await?;
        let pairs = self.call.query().iter().filter(|pair| !is_skipped(&collection, &pair.0));
        let mut parameters = Parameters::parse(pairs)?;
        let read = &mut parameters.read;
        let offer = Offer::for_rows(self.session.catalog(), &self.call.request, &collection, read);
        self.negotiate(&offer, read)?;
        if matches!(self.media, MediaType::Csv) {
            self.json_keys = csv::json_keys(&collection, &read.select);
        }
        Ok((collection, parameters))
    }

    /// Looks up the function `name`, which must not be locked to the caller.
    pub(super) async fn routine(&mut self, name: &str) -> Result<Arc<Routine>, Error> {
        let db = self.db;
        let routine = self.session.routine(|catalog| catalog.routine(db, name)).await?;
        let routine = routine.filter(|it| it.functions().next().is_some());
        let routine =
            routine.ok_or_else(|| Error::NoFunction { db: db.into(), name: name.into() })?;
        plan::admit_call(&self.call.request, &routine).map_err(store::Error::from)?;
        Ok(routine)
    }

    /// Chooses the media type for the result of a call.
    pub(super) fn negotiate_result(
        &mut self,
        routine: &Routine,
        arguments: &Arguments,
        read: &mut Read,
    ) -> Result<(), Error> {
        // If no overload fits, the call itself says so, after it has looked for a newer catalog.
        let overload = match routine.overloads.as_slice() {
            [only] => Some(only),
            _ => plan::overload_for(routine, arguments).ok(),
        };
        let (catalog, request) = (self.session.catalog(), &self.call.request);
        let offer = overload.map(|it| Offer::for_result(catalog, request, (routine, it), read));
        self.negotiate(&offer.unwrap_or_default(), read)
    }

    fn negotiate(&mut self, offer: &Offer, read: &mut Read) -> Result<(), Error> {
        self.media = MediaType::negotiate(self.accept, offer)?;
        // A `HEAD` has no body for a handler to make.
        read.rendering = self.media.rendering().filter(|_| !self.is_head());
        Ok(())
    }

    pub(super) fn is_head(&self) -> bool {
        self.call.request.method == "HEAD"
    }

    /// How many rows were read for `page`.
    pub(super) fn row_count(&self, page: &Page) -> u64 {
        if self.is_head() { page.len as u64 } else { self.media.row_count(page) }
    }

    /// Converts a JSON array of rows to the negotiated media type.
    pub(super) fn render(&self, rows: Bytes) -> Result<Bytes, Error> {
        self.media.render(rows, &self.json_keys)
    }

    /// Suggests another schema or a similar name for an unknown table. Only tables that the caller
    /// may list are suggested.
    fn hint(&self, name: &str) -> Option<String> {
        let all = self.session.catalog().collections().iter();
        let request = &self.call.request;
        let granted = all.filter(|it| request.caller.is_granted(it.grants.as_ref()));
        let open = granted.filter(|it| plan::admit(request, it, Action::List).is_ok());
        if let Some(elsewhere) = open.clone().find(|it| it.name() == name) {
            return Some(format!(
                "It is in the schema '{}': send that as the profile",
                elsewhere.db
            ));
        }
        let near = Suggestion::among(name, open.filter(|it| it.db == self.db).map(|it| it.name()));
        near.0.map(|table| format!("Perhaps you meant the table '{}.{table}'", self.db))
    }

    /// Starts a transaction if the write may have to be undone: for a single-object reply or one in
    /// a custom media type, for `max-affected` or for `tx=rollback`.
    pub(super) async fn begin(&mut self) -> Result<(), Error> {
        let Preferences { max_affected, .. } = self.preferences;
        let may_be_refused = self.media.is_object() || self.media.is_custom();
        if may_be_refused || max_affected.is_some() || self.preferences.rolls_back() {
            self.session.begin().await?;
            self.in_transaction = true;
        }
        Ok(())
    }

    /// Commits or rolls back the transaction of [`Self::begin`]. If too many rows were affected,
    /// this fails, and dropping the session rolls back.
    pub(super) async fn end(&mut self, affected: u64) -> Result<(), Error> {
        if self.preferences.max_affected.is_some_and(|max| affected > max) {
            return Err(Error::TooManyAffected(affected));
        }
        if self.preferences.rolls_back() {
            // The reply must be the one that a commit would give.
            self.session.check_deferred().await?;
            self.session.rollback().await;
        } else if self.in_transaction {
            self.session.commit().await?;
        }
        Ok(())
    }

    /// Builds the reply and its headers. `body` must already be in the negotiated media type.
    pub(super) fn reply(
        &self,
        status: StatusCode,
        content_range: Option<ContentRange>,
        body: Option<Bytes>,
    ) -> Response {
        let has_body = body.is_some();
        let mut response = (status, body.map(Body::from).unwrap_or_default()).into_response();
        let headers = response.headers_mut();
        headers.insert(VARY, const { HeaderValue::from_static("Accept, Prefer, Range") });
        if has_body {
            headers.insert(CONTENT_TYPE, self.media.content_type());
            profile::announce(self.call, self.db, headers);
        }
        if self.media.is_custom() {
            store::confine_response(headers);
        }
        let optional = [
            (CONTENT_RANGE, content_range.map(|content_range| content_range.to_string())),
            (PREFERENCE_APPLIED, self.preferences.applied()),
        ];
        for (name, value) in optional {
            headers
                .extend(value.and_then(|it| HeaderValue::try_from(it).ok()).map(|it| (name, it)));
        }
        response
    }
}

/// Whether a parameter is not a filter because a rule, or Supabase's own gateway, reads it.
fn is_skipped(collection: &Collection, name: &str) -> bool {
    let is_read = |action: &Action| collection.rules.get(*action).reads_parameter(name);
    collection.column(name).is_none()
        && !parameters::is_reserved(name)
        && (name == parameters::API_KEY || Action::BASIC.iter().any(is_read))
}
