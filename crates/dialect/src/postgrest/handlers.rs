//! Custom media types: the handlers that a schema offers for a request, and the bodies they make.

use axum::http::HeaderValue;
use bytes::Bytes;
use postern_engine::api::plan::{self, Request};
use postern_engine::store::{rendered_from, scan};
use postern_model::catalog::{
    Catalog, Collection, HandlerInput, MediaContent, MediaDomain, Overload, Returns, Routine,
};
use postern_query::{Item, Read, Rendering};

use super::error::Error;

/// The custom types to which PostgREST adds a charset.
const WITH_CHARSET: [&str; 6] = [
    "application/json",
    "application/geo+json",
    "application/openapi+json",
    "text/csv",
    "text/plain",
    "text/xml",
];

/// One way to answer in a custom media type.
#[derive(Debug, Clone)]
pub(super) struct Handler {
    domain: MediaDomain,
    /// The aggregate that makes the body from rows. Without one, the body is a function's result.
    aggregate: Option<String>,
    /// Whether it is for any table, and so gives way to a handler of this table.
    is_generic: bool,
}

/// What a request could be answered with, besides JSON and CSV.
#[derive(Debug, Default)]
pub(super) struct Offer {
    handlers: Vec<Handler>,
    /// Whether the result is of plain values, which cannot be GeoJSON features.
    pub is_scalar: bool,
}

impl Offer {
    /// The handlers for `read` of `collection`. One that is locked to the caller does not count.
    pub(super) fn for_rows(
        catalog: &Catalog,
        request: &Request,
        collection: &Collection,
        read: &Read,
    ) -> Self {
        let is_open = |routine: &Routine| {
            plan::admit_call(request, routine).is_ok()
                && request.caller.is_granted(routine.grants.as_ref())
        };
        let handler = |routine: &Routine, overload: &Overload| {
            let is_generic = overload.handler_input(collection)? == HandlerInput::Any;
            let (domain, aggregate) = (overload.media_type.clone()?, Some(routine.name().into()));
            (is_generic || read.select == [Item::All]).then_some(Handler {
                domain,
                aggregate,
                is_generic,
            })
        };
        let mut handlers = Vec::new();
        for routine in
            catalog.aggregates().iter().filter(|it| it.db == collection.db && is_open(it))
        {
            handlers.extend(routine.overloads.iter().filter_map(|it| handler(routine, it)));
        }
        Self { handlers, is_scalar: false }
    }

    /// The handlers for `read` of what `overload` returns.
    pub(super) fn for_result(
        catalog: &Catalog,
        request: &Request,
        (routine, overload): (&Routine, &Overload),
        read: &Read,
    ) -> Self {
        let Returns::Row(_, table) = &overload.returns else {
            let domain = overload.media_type.clone().filter(|_| !overload.is_set);
            let own = domain.map(|domain| Handler { domain, aggregate: None, is_generic: false });
            return Self { handlers: own.into_iter().collect(), is_scalar: true };
        };
        match table.as_ref().and_then(|id| catalog.get(id)) {
            Some(table) => Self::for_rows(catalog, request, table, read),
            None => Self::for_rows(catalog, request, &routine.table_of(Vec::new()), read),
        }
    }

    /// The handler for a media range: the table's own for that type, or else its own for `*/*`, or
    /// else one for any table.
    pub(super) fn handler(&self, essence: &str) -> Option<&Handler> {
        let find = |name: &str, is_generic: bool| {
            self.handlers.iter().find(|it| it.domain.name == name && it.is_generic == is_generic)
        };
        find(essence, false)
            .or_else(|| find(MediaDomain::ANY, false))
            .or_else(|| find(essence, true))
    }
}

impl Handler {
    pub(super) fn rendering(&self) -> Option<Rendering> {
        let routine = self.aggregate.clone()?;
        Some(Rendering::Aggregated { routine, media_type: self.domain.name.clone() })
    }

    pub(super) fn content_type(&self) -> HeaderValue {
        let value = match self.domain.name.as_str() {
            MediaDomain::ANY => None,
            name if WITH_CHARSET.contains(&name) => format!("{name}; charset=utf-8").parse().ok(),
            name => name.parse().ok(),
        };
        value.unwrap_or(HeaderValue::from_static("application/octet-stream"))
    }

    /// How many rows the aggregate was given, if there is an aggregate.
    pub(super) fn row_count(&self, page: &[u8]) -> Option<u64> {
        let count = self.aggregate.as_ref().and(scan::items(page).next())?;
        serde_json::from_slice(scan::entries(count).next()?.1).ok()
    }

    /// The body, from the JSON of a page that holds the handler's one result. NULL gives an empty
    /// body.
    pub(super) fn body(&self, page: &Bytes) -> Result<Bytes, Error> {
        let mut results = scan::items(page);
        let value = match (results.next(), results.next()) {
            (None, _) => None,
            (Some(only), None) if self.aggregate.is_none() => Some(only),
            (Some(only), None) => scan::entries(only).last().map(|(_, body)| body),
            (Some(_), Some(_)) => return Err(Error::Unacceptable(self.domain.name.clone())),
        };
        let Some(value) = value.filter(|it| *it != b"null") else { return Ok(Bytes::new()) };
        let text = (self.domain.content != MediaContent::Json).then(|| scan::string(value));
        Ok(match (text.flatten(), self.domain.content) {
            (Some(hex), MediaContent::Bytes) => rendered_from(page, from_hex(&hex)),
            (Some(text), _) => rendered_from(page, text.into_owned()),
            (None, _) => page.slice_ref(value),
        })
    }
}

/// Decodes the hex format of `bytea`.
fn from_hex(text: &str) -> Vec<u8> {
    let digits = text.strip_prefix("\\x").unwrap_or(text).as_bytes();
    let byte = |pair: &[u8; 2]| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
    digits.as_chunks().0.iter().filter_map(byte).collect()
}
