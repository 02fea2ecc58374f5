//! The status and the code that PostgREST gives to each error.

use axum::http::StatusCode;
use axum::http::header::{CONTENT_RANGE, WWW_AUTHENTICATE};
use postern_engine::api::plan::{self, Caller, Choice};
use postern_engine::store::{self, BadResponse, Class};
use postern_engine::{auth, record};
use postern_model::catalog::Ident;
use serde_json::{Value, json};

use super::error::{BadRange, Error};
use super::error_body::ErrorResponse;
use super::range::ContentRange;
use super::sql_error;
use crate::{Refusal, usual_status};

/// PostgreSQL's `insufficient_privilege`, which stands for every refusal by a rule.
const DENIED: &str = "42501";

impl ErrorResponse {
    pub(super) fn of(error: &Error, caller: &Caller) -> Self {
        let mut response = from_error(error);
        // A denied guest gets a 401 in place of a 403, since signing in may help.
        if response.body.code == DENIED
            && response.status == StatusCode::FORBIDDEN
            && needs_sign_in(error).unwrap_or(caller.is_guest())
        {
            response.status = StatusCode::UNAUTHORIZED;
        }
        response
    }
}

impl From<&Refusal> for ErrorResponse {
    fn from(refusal: &Refusal) -> Self {
        if let Refusal::Credential(error) = refusal
            && error.concerns_token()
        {
            return from_token(error);
        }
        let status = refusal.status().as_u16();
        let code = match status {
            401 => "PGRST301",
            403 => DENIED,
            404 => "PGRST125",
            405 => "PGRST117",
            408 | 413 => "PGRST102",
            // PostgREST has no rate limit. This is PostgreSQL's `configuration_limit_exceeded`.
            429 => "53400",
            503 => "PGRST000",
            500.. => "PGRSTX00",
            _ => "PGRST100",
        };
        Self::new(status, code, refusal)
    }
}

/// A bad token, with the challenge of RFC 6750. No such message holds a quote or a backslash.
fn from_token(error: &auth::Error) -> ErrorResponse {
    let is_signed = matches!(error, auth::Error::BadClaims(_) | auth::Error::ExpiredToken);
    let challenge = format!(r#"Bearer error="invalid_token", error_description="{error}""#);
    ErrorResponse::new(401, if is_signed { "PGRST303" } else { "PGRST301" }, error)
        .header(WWW_AUTHENTICATE, &challenge)
}

fn from_error(error: &Error) -> ErrorResponse {
    let of = |status, code| ErrorResponse::new(status, code, error);
    match error {
        Error::Syntax { cause, .. } => of(400, "PGRST100").details(cause.to_string()),
        Error::NotANumber(_) | Error::TooManyParameters(_) | Error::WriteOffset => {
            of(400, "PGRST100")
        }
        // PostgREST gives this code when the `safeupdate` extension is loaded.
        Error::NoFilter => of(400, "21000"),
        Error::CallMethod(_) => of(405, "PGRST101"),
        Error::Body(_) => of(400, "PGRST102"),
        Error::Range(range @ BadRange::PastTheEnd { total, .. }) => of(416, "PGRST103")
            .details(range.to_string())
            .header(CONTENT_RANGE, &ContentRange::none(Some(*total)).to_string()),
        Error::Range(range) => of(416, "PGRST103").details(range.to_string()),
        Error::PutFilter => of(405, "PGRST105"),
        Error::Profile { served, .. } => {
            of(406, "PGRST106").hint(format!("Only the following schemas are exposed: {served}"))
        }
        Error::Unacceptable(_) | Error::PlanForOperator | Error::Render(_) => of(406, "PGRST107"),
        Error::NotEmbedded(name) => of(400, "PGRST108")
            .hint(format!("Verify that '{name}' is included in the 'select' query parameter.")),
        Error::PutWindow => of(400, "PGRST114"),
        Error::PutKey => of(400, "PGRST115"),
        Error::NotOne(rows) => {
            of(406, "PGRST116").details(format!("The result contains {rows} rows"))
        }
        Error::Method(_) => of(405, "PGRST117"),
        Error::Preferences(list) => {
            of(400, "PGRST122").details(format!("Invalid preferences: {list}"))
        }
        Error::CallRollback => of(400, "PGRST122"),
        Error::TooManyAffected(rows) => {
            of(400, "PGRST124").details(format!("The query affects {rows} rows"))
        }
        Error::NotASet => of(400, "PGRST128"),
        Error::NoFunction { .. } => of(404, "PGRST202"),
        Error::NoTable { hint, .. } => of(404, "PGRST205").hint(hint.clone()),
        Error::UnknownKey { .. } | Error::Record(record::Error::UnknownColumn(_)) => {
            of(400, "PGRST204")
        }
        Error::Refusal(refusal) => refusal.into(),
        Error::Store(error) | Error::Record(record::Error::Store(error)) => from_store(error),
        Error::Record(record::Error::Invalid(faults)) => of(400, "23514").details(faults.to_json()),
        Error::Record(error) => from_class(error.class(), None, error),
    }
}

/// Under roles, it is the caller's role that makes them a guest: a token may have no `sub`.
fn needs_sign_in(error: &Error) -> Option<bool> {
    match error {
        Error::Store(error) | Error::Record(record::Error::Store(error)) => error.needs_sign_in(),
        _ => None,
    }
}

fn from_store(error: &store::Error) -> ErrorResponse {
    let of = |status, code| Some(ErrorResponse::new(status, code, error));
    let own = match error {
        store::Error::Plan(cause) => from_plan(cause),
        store::Error::Response(BadResponse::Headers) => of(500, "PGRST111"),
        store::Error::Response(BadResponse::Status) => of(500, "PGRST112"),
        // PostgreSQL's code for a configured limit. Signing in would not help.
        store::Error::Full(_) => of(403, "53400"),
        // PostgreSQL's code for an exception that a trigger has raised.
        store::Error::Hook(failure) => {
            let details = Some(failure.data.clone()).filter(|data| !data.is_empty());
            Some(ErrorResponse::new(failure.status.as_u16(), "P0001", failure).details(details))
        }
        _ => sql_error::response(error),
    };
    own.unwrap_or_else(|| {
        let code = error.refusal().or(error.unpopulated()).map(|refusal| refusal.code().code());
        from_class(error.class(), code, error)
    })
}

fn from_class(class: Class, code: Option<&str>, message: &impl ToString) -> ErrorResponse {
    let code = code.unwrap_or(match class {
        Class::Invalid => "PGRST100",
        Class::Locked | Class::Forbidden => DENIED,
        Class::UnknownName => "42703",
        Class::NotFound => "PGRST205",
        Class::ReadOnly => "55000",
        Class::Conflict => "23000",
        Class::TimedOut => "57014",
        Class::Unavailable => "PGRST000",
        Class::Internal => "PGRSTX00",
    });
    ErrorResponse::new(usual_status(class).as_u16(), code, message)
}

/// Converts a planner error that has a code of its own. Returns `None` for any other.
fn from_plan(error: &plan::Error) -> Option<ErrorResponse> {
    use plan::Error as Plan;
    let of = |status, code| ErrorResponse::new(status, code, error);
    Some(match error {
        Plan::TypeMismatch { ty, .. } => of(400, if ty.is_time() { "22007" } else { "22P02" }),
        Plan::NoGeometry => of(400, "22023"),
        Plan::NoRole { is_guest: true } => of(401, "PGRST302"),
        Plan::Generated(_) => of(400, "428C9"),
        Plan::TooComplex { .. } => of(400, "54001"),
        Plan::WritingCall(_) => of(405, "25006"),
        Plan::NotEmbedded(_) => of(400, "PGRST108"),
        Plan::OrderByMany(_) => of(400, "PGRST118"),
        Plan::SpreadAggregate(_) => of(400, "PGRST127"),
        Plan::NotText(_) => of(404, "42883"),
        Plan::UnknownType(_) => of(400, "42704"),
        Plan::EmbedTest(_) => of(400, "PGRST120"),
        Plan::NoLink { .. } => of(400, "PGRST200"),
        Plan::AmbiguousLink { from, to, choices } => {
            let hints: Vec<_> =
                choices.iter().map(|it| format!("'{}!{}'", it.target, it.hint)).collect();
            of(300, "PGRST201")
                .details(choices.iter().map(|choice| describe(from, choice)).collect::<Value>())
                .hint(format!("Try changing '{to}' to one of the following: {}.", hints.join(", ")))
        }
        Plan::NoOverload { signatures, .. } => {
            of(404, "PGRST202").hint(format!("It takes ({})", signatures.join(") or (")))
        }
        Plan::AmbiguousCall { signatures, .. } => of(300, "PGRST203").details(signatures.clone()),
        _ => return None,
    })
}

fn describe(from: &str, choice: &Choice) -> Value {
    let Choice { target, hint, cardinality, columns } = choice;
    let [own, other] = [&columns.0, &columns.1]
        .map(|names| names.iter().map(Ident::as_str).collect::<Vec<_>>().join(", "));
    json!({
        "cardinality": cardinality,
        "embedding": format!("{from} with {target}"),
        "relationship": format!("{hint} using {from}({own}) and {target}({other})"),
    })
}
