//! The media types of a reply: choosing one, and writing rows in it.

use axum::http::HeaderValue;
use bytes::Bytes;
use postern_engine::store::{Page, rendered_from, scan};
use postern_query::Rendering;

use super::accept::{Accept, MediaRange};
use super::csv;
use super::error::Error;
use super::handlers::{Handler, Offer};

#[derive(Debug, Clone)]
pub(super) enum MediaType {
    Array {
        stripped: bool,
    },
    /// Exactly one row, as an object.
    Object {
        stripped: bool,
    },
    Csv,
    GeoJson,
    Custom(Box<Handler>),
}

impl MediaType {
    pub(super) const JSON: Self = Self::Array { stripped: false };

    /// Chooses the type that the request ranks highest, among the built-in ones and `offer`.
    pub(super) fn negotiate(accept: Accept<'_>, offer: &Offer) -> Result<Self, Error> {
        accept.choose(|range| Self::for_range(range, offer))
    }

    /// A handler may replace any built-in type but PostgREST's own `vnd.pgrst` ones.
    fn for_range(range: MediaRange<'_>, offer: &Offer) -> Option<Self> {
        if let Some(own) = range.essence.strip_prefix("application/vnd.pgrst.") {
            let stripped = range.parameter("nulls") == Some("stripped");
            return match own {
                "array+json" | "array" => Some(Self::Array { stripped }),
                "object+json" | "object" => Some(Self::Object { stripped }),
                _ => None,
            };
        }
        if let Some(handler) = offer.handler(range.essence) {
            return Some(Self::Custom(handler.clone().into()));
        }
        match range.essence {
            "*/*" | "application/*" | "application/json" => Some(Self::JSON),
            "text/*" | "text/csv" => Some(Self::Csv),
            "application/geo+json" if !offer.is_scalar => Some(Self::GeoJson),
            _ => None,
        }
    }

    /// What the statement must make of the rows for this type.
    pub(super) fn rendering(&self) -> Option<Rendering> {
        match self {
            Self::GeoJson => Some(Rendering::Features),
            Self::Custom(handler) => handler.rendering(),
            Self::Array { .. } | Self::Object { .. } | Self::Csv => None,
        }
    }

    pub(super) fn content_type(&self) -> HeaderValue {
        HeaderValue::from_static(match self {
            Self::Array { stripped: false } => "application/json; charset=utf-8",
            Self::Array { stripped: true } => {
                "application/vnd.pgrst.array+json;nulls=stripped; charset=utf-8"
            }
            Self::Object { stripped: false } => "application/vnd.pgrst.object+json; charset=utf-8",
            Self::Object { stripped: true } => {
                "application/vnd.pgrst.object+json;nulls=stripped; charset=utf-8"
            }
            Self::Csv => "text/csv; charset=utf-8",
            Self::GeoJson => "application/geo+json; charset=utf-8",
            Self::Custom(handler) => return handler.content_type(),
        })
    }

    pub(super) fn is_object(&self) -> bool {
        matches!(self, Self::Object { .. })
    }

    pub(super) fn is_custom(&self) -> bool {
        matches!(self, Self::Custom(_))
    }

    /// How many rows a page in this type stands for.
    pub(super) fn row_count(&self, page: &Page) -> u64 {
        let aggregated = match self {
            Self::Custom(handler) => handler.row_count(&page.json),
            _ => None,
        };
        aggregated.unwrap_or(page.len as u64)
    }

    /// Fails if this type is a single object and there is not exactly one row.
    pub(super) fn check_row_count(&self, rows: u64) -> Result<(), Error> {
        if self.is_object() && rows != 1 { Err(Error::NotOne(rows)) } else { Ok(()) }
    }

    /// Converts a JSON array of rows, whose count [`Self::check_row_count`] has accepted. CSV needs
    /// `json_keys` to know the JSON columns, in which `"1"` differs from `1`.
    pub(super) fn render(&self, rows: Bytes, json_keys: &[String]) -> Result<Bytes, Error> {
        match self {
            Self::Array { stripped: false } => Ok(rows),
            Self::Object { stripped: false } => Ok(only_item(&rows)),
            Self::Array { stripped: true } => Ok(strip(&rows)),
            Self::Object { stripped: true } => Ok(strip(&only_item(&rows))),
            Self::Csv => Ok(rendered_from(&rows, csv::write(&rows, json_keys)?)),
            Self::GeoJson => Ok(feature_collection(&rows)),
            Self::Custom(handler) => handler.body(&rows),
        }
    }
}

/// The only item of a JSON array, or `null` if it has none.
pub(super) fn only_item(rows: &Bytes) -> Bytes {
    let inner = rows.strip_prefix(b"[").and_then(|rest| rest.strip_suffix(b"]"));
    inner.filter(|it| !it.is_empty()).map_or(Bytes::from_static(b"null"), |it| rows.slice_ref(it))
}

fn strip(json: &Bytes) -> Bytes {
    rendered_from(json, scan::without_nulls(json))
}

fn feature_collection(features: &Bytes) -> Bytes {
    let parts: [&[u8]; 3] = [br#"{"type":"FeatureCollection","features":"#, features, b"}"];
    rendered_from(features, parts.concat())
}
