//! The replies to PostgreSQL's own errors.

use std::collections::HashMap;
use std::ops::Range;

use axum::http::HeaderName;
use postern_engine::api::db::{self, DbError};
use postern_engine::store::{self, Class};
use serde::Deserialize;

use super::error_body::ErrorResponse;

/// The final HTTP statuses, which are the only ones that a function may raise.
const FINAL: Range<u16> = 200..600;

/// The reply to a failed statement, unless the error's class tells the client more than PostgREST's
/// status would: a conflict, a view that cannot be written, or a failure that is worth a retry.
pub(super) fn response(error: &store::Error) -> Option<ErrorResponse> {
    if let Some(raised) = error.raised() {
        return Some(from_raise(raised));
    }
    let store::Error::Database(db::Error::Postgres(cause)) = error else { return None };
    let code = cause.code().code();
    let status = match (error.class(), code) {
        // PostGIS calls a shape that it cannot read an internal error.
        (Class::Invalid, "XX000") => 400,
        // The body of an upsert has the same key twice.
        (_, "21000") if cause.routine() == Some("ExecOnConflictUpdate") => 400,
        (Class::Invalid | Class::Internal, _) | (_, "53400") => status(code),
        _ => return None,
    };
    // PostgreSQL's own detail is left out, as it quotes rows that the caller may not read.
    Some(ErrorResponse::new(status, code, error))
}

/// The status that PostgREST gives to a SQLSTATE.
fn status(code: &str) -> u16 {
    match (code, code.split_at_checked(2).unwrap_or_default()) {
        // The second is a limit that the request has passed, such as that on a reply's size.
        ("P0001" | "54000", _) => 400,
        ("42501", _) | (_, ("0L" | "0P" | "28", _)) => 403,
        ("42883" | "42P01", _) => 404,
        ("25006", _) => 405,
        ("23503" | "23505", _) => 409,
        ("21000" | "42P17" | "53400", _) => 500,
        ("57P01", _) | (_, ("08" | "53", _)) => 503,
        (_, ("PT", digits)) => digits.parse().ok().filter(|it| FINAL.contains(it)).unwrap_or(500),
        (_, (class, _)) => {
            const FAULTS: [&str; 15] = [
                "09", "25", "2D", "38", "39", "3B", "40", "54", "55", "57", "58", "F0", "HV", "P0",
                "XX",
            ];
            if FAULTS.contains(&class) { 500 } else { 400 }
        }
    }
}

/// Converts a `RAISE` in a function or a trigger, whose author meant the text for the client.
fn from_raise(error: &DbError) -> ErrorResponse {
    const UNREADABLE: &str = "Could not parse JSON in the \"RAISE SQLSTATE 'PGRST'\" error";
    match error.code().code() {
        "PGRST" => from_pgrst_raise(error)
            .unwrap_or_else(|| ErrorResponse::new(500, "PGRST121", UNREADABLE)),
        code => ErrorResponse::new(status(code), code, error.message())
            .details(error.detail())
            .hint(error.hint().map(str::to_owned)),
    }
}

/// `SQLSTATE 'PGRST'`: the message is the body, and the detail holds the status and headers.
fn from_pgrst_raise(error: &DbError) -> Option<ErrorResponse> {
    #[derive(Deserialize)]
    struct Head {
        status: u16,
        #[serde(default)]
        headers: HashMap<String, String>,
    }
    let Head { status, headers } = serde_json::from_str(error.detail()?).ok()?;
    let status = Some(status).filter(|it| FINAL.contains(it))?;
    let response = ErrorResponse::with_body(status, serde_json::from_str(error.message()).ok()?);
    // Spaces share an origin, so an error may not set cookies or loosen the gateway's headers.
    let names =
        headers.iter().filter_map(|(name, value)| Some((HeaderName::try_from(name).ok()?, value)));
    let own = names
        .filter(|(name, _)| name.as_str().starts_with("x-") && !store::is_gateways_header(name));
    Some(own.fold(response, |response, (name, value)| response.header(name, value)))
}
