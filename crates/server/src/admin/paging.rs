//! Cursor pagination, which the admin API's paged lists share.

use std::collections::BTreeMap;

use axum::Json;
use axum::extract::{FromRequestParts, Query};
use axum::http::request::Parts;
use postern_control::tenant::ScopePath;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::openapi::schema::{ArrayBuilder, ObjectBuilder, SchemaType, Type};
use utoipa::openapi::{Content, Ref, RefOr, Response, ResponseBuilder};
use utoipa::{IntoParams, IntoResponses, ToSchema};

use super::state::AdminState;
use crate::problem::Problem;

const DEFAULT_PAGE: u16 = 100;
const MAX_PAGE: u16 = 1000;

/// The query string of a paged list. `C` is the type of the cursor, and `S` that of the search.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Paging<C, S = NoSearch> {
    /// Already narrowed to what the admin may see.
    pub scope: Option<ScopePath>,
    pub after: Option<C>,
    pub search: Option<S>,
    limit: Option<u16>,
}

/// The search of a list that cannot be searched. No text parses as one.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(super) enum NoSearch {}

impl TryFrom<String> for NoSearch {
    type Error = &'static str;

    fn try_from(_: String) -> Result<Self, Self::Error> {
        Err("this list cannot be searched")
    }
}

/// The description of [`Paging`], in which a cursor of any type is a string.
#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "it exists only for its description")]
pub(super) struct PageParams {
    /// Only what lies within this `org` or `org/project`. A key sees no more than its own.
    scope: Option<String>,
    /// The `next` of the page before.
    after: Option<String>,
    /// The most items in a page.
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<u16>,
}

#[derive(Serialize)]
pub(super) struct Page<T> {
    items: Vec<T>,
    /// The `after` of the next page, if there is one.
    next: Option<String>,
}

/// Written out because the derive would copy the schema of `T` in place of referring to it.
impl<T: ToSchema> IntoResponses for Page<T> {
    fn responses() -> BTreeMap<String, RefOr<Response>> {
        let next = ObjectBuilder::new()
            .schema_type(SchemaType::from_iter([Type::String, Type::Null]))
            .description(Some("The `after` of the next page, if there is one."));
        let page = ObjectBuilder::new()
            .property("items", ArrayBuilder::new().items(Ref::from_schema_name(T::name())))
            .required("items")
            .property("next", next)
            .required("next");
        let response = ResponseBuilder::new()
            .description("A page.")
            .content("application/json", Content::new(Some(page)));
        BTreeMap::from([("200".to_owned(), response.into())])
    }
}

impl<C, S> Paging<C, S> {
    /// How many items to ask for: one more than a page, which tells whether another follows.
    pub(super) fn wanted(&self) -> u16 {
        self.size() + 1
    }

    pub(super) fn page<T>(
        &self,
        mut items: Vec<T>,
        cursor: impl Fn(&T) -> String,
    ) -> Json<Page<T>> {
        let has_more = items.len() > self.size().into();
        items.truncate(self.size().into());
        let next = items.last().filter(|_| has_more).map(cursor);
        Json(Page { items, next })
    }

    fn size(&self) -> u16 {
        self.limit.unwrap_or(DEFAULT_PAGE)
    }
}

impl<C: DeserializeOwned, S: DeserializeOwned> FromRequestParts<AdminState> for Paging<C, S> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &AdminState) -> Result<Self, Problem> {
        let admin = super::guard::admin(parts)?;
        let paging: Self = query(parts)?;
        if !(1..=MAX_PAGE).contains(&paging.size()) {
            return Err(Problem::bad_request(format!("limit: must be from 1 to {MAX_PAGE}")));
        }
        Ok(Self { scope: admin.narrow(paging.scope)?, ..paging })
    }
}

pub(super) fn query<T: DeserializeOwned>(parts: &Parts) -> Result<T, Problem> {
    let query = Query::try_from_uri(&parts.uri);
    query.map(|Query(it)| it).map_err(|rejection| Problem::bad_request(rejection.body_text()))
}
