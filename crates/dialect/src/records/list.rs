//! Lists of records: a page of them, or those nearest to a vector.

use axum::Extension;
use axum::body::Body;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use postern_engine::api::plan;
use postern_engine::store;
use postern_model::catalog::Action;
use postern_query::{Query, Rows, Style};

use super::error::Error;
use super::resource::Resource;
use super::search;
use crate::Refusal;
use crate::common::{Listing, Uploads, read_form};

pub(super) async fn list(mut resource: Resource) -> Response {
    let outcome = resource.list().await;
    resource.respond(outcome)
}

/// Lists records with the parameters in the body, since a long vector does not fit in a URL.
pub(super) async fn search(mut resource: Resource, body: Body) -> Response {
    let outcome = resource.search(body).await;
    resource.respond(outcome)
}

impl Resource {
    async fn search(&mut self, body: Body) -> Result<Response, Error> {
        if self.id != "search" {
            return Err(Refusal::WrongMethod.into());
        }
        self.admit()?;
        let form = read_form(&self.call, body, Uploads::Refused).await?;
        let mut parameters = search::parameters(form.row.values)?;
        parameters.extend_from_slice(self.call.query());
        self.call.request.query = parameters.into();
        self.list().await
    }

    async fn list(&mut self) -> Result<Response, Error> {
        self.admit()?;
        let (request, fields) = (&self.call.request, self.fields()?);
        let mut listing = Listing::parse(request)?;
        let query = listing.query(Style::Records);
        let page = if let Some(near) = search::near(request, &query.read)? {
            listing.per_page = near.limit;
            let query = Query { rows: Rows::Nearest(near.into()), count: false, ..query };
            let mut page =
                self.call.space.read(&mut self.session, request, &self.collection, &query).await?;
            page.total = Some(page.len as u64);
            page
        } else {
            self.call.space.read(&mut self.session, request, &self.collection, &query).await?
        };
        let body = listing.envelope("data", &page, fields.as_ref())?;
        Ok(([(CONTENT_TYPE, "application/json")], Extension(page.cache), body).into_response())
    }

    fn admit(&self) -> Result<(), store::Error> {
        Ok(plan::admit(&self.call.request, &self.collection, Action::List)?)
    }
}
