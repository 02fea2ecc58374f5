//! What a script is told of an HTTP request. `request.js` has the other side.

use std::borrow::Cow;

use bytes::Bytes;
use percent_encoding::percent_decode_str;
use postern_compiler::plan::{Caller, Request};
use postern_model::catalog::{Catalog, CollectionId};
use postern_model::definition::{SUPERUSERS, Scope};
use postern_query::Object;
use serde::Serialize;

use crate::record::FieldUpload;

#[derive(Serialize)]
pub(crate) struct Incoming<'a> {
    method: &'static str,
    /// Decoded, so that a check of the path cannot be evaded by encoding a letter.
    path: Cow<'a, str>,
    target: &'a str,
    query: &'a [(String, String)],
    headers: Vec<(&'a str, &'a str)>,
    address: String,
    context: &'static str,
    auth: Option<Auth<'a>>,
    values: Cow<'a, Object>,
    /// The route's path, and the values that it took from the request's.
    pub pattern: &'a str,
    pub params: &'a [(String, String)],
    /// The body, if a dialect has read it already.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub body: Option<&'a Object>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Auth<'a> {
    /// `None` for a user whom a token of another provider, or a trusted server, names.
    collection: Option<&'a str>,
    id: &'a str,
    claims: &'a Object,
    /// Whether it is more than a guest to the collections of project scope.
    is_of_project: bool,
}

/// The body of a request to a route or a middleware.
#[derive(Default)]
pub struct Body {
    /// Empty for a multipart form.
    pub content: Bytes,
    /// The text fields, if it is a form.
    pub fields: Option<Object>,
    pub uploads: Vec<FieldUpload>,
}

impl<'a> Incoming<'a> {
    pub(crate) fn of(request: &'a Request, catalog: &'a Catalog) -> Self {
        let head = request.headers.head().unwrap_or_default();
        let path = head.target.split_once('?').map_or(head.target, |(path, _)| path);
        Self {
            method: request.method,
            path: percent_decode_str(path).decode_utf8_lossy(),
            target: head.target,
            query: &request.query,
            headers: head.headers,
            address: head.address.map(|address| address.to_string()).unwrap_or_default(),
            context: request.context.as_str(),
            auth: Auth::of(&request.caller, catalog),
            values: head.values.map(Cow::Borrowed).unwrap_or_default(),
            pattern: "",
            params: &[],
            body: None,
        }
    }
}

impl<'a> Auth<'a> {
    /// The operator and a key have no record, and appear as one of the superusers.
    fn of(caller: &'a Caller, catalog: &'a Catalog) -> Option<Self> {
        let superusers = || catalog.find(SUPERUSERS).filter(|_| caller.is_superuser());
        let collection = caller.collection.as_ref().or_else(|| superusers().map(|it| &it.id));
        (!caller.is_guest()).then(|| Self {
            collection: collection.map(CollectionId::as_str),
            id: caller.id.as_deref().unwrap_or_default(),
            claims: &caller.claims,
            is_of_project: !caller.toward(Scope::Project).is_guest(),
        })
    }
}
