//! The reply to a sign-in: a token and the record, or an `mfaId` for the second factor.

use axum::Json;
use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use postern_engine::api::plan::Request;
use postern_engine::auth::AccountError;
use postern_engine::auth::sign_in::{Grant, SignInOutcome};
use postern_engine::store::rendered_from;
use postern_query::{Query, Read, Rows, Style};
use serde_json::{Value, json};

use super::{ApiError, AuthCall};
use crate::common::{self, Fields};

/// How to render the reply. It is built before the sign-in runs, so that a bad `expand` or `fields`
/// does not use up a one-time code.
pub(super) struct AuthReply<'a> {
    auth: &'a AuthCall,
    query: Query,
    fields: Option<Fields>,
    pub meta: Option<Value>,
}

impl<'a> AuthReply<'a> {
    pub(super) fn to(auth: &'a AuthCall) -> Result<Self, ApiError> {
        let request = &auth.call.request;
        let read = Read::of(common::select(request)?);
        let query = Query { rows: Rows::Own, read, style: Style::PocketBase, count: false };
        Ok(Self { auth, query, fields: Fields::of(request)?, meta: None })
    }

    pub(super) async fn of(self, outcome: SignInOutcome) -> Result<Response, ApiError> {
        match outcome {
            SignInOutcome::Granted(grant) => self.with_token(grant).await,
            SignInOutcome::SecondMethod { mfa_id } => {
                Ok((StatusCode::UNAUTHORIZED, no_store(json!({ "mfaId": mfa_id }))).into_response())
            }
        }
    }

    /// Replies with the token and the record, which is read and expanded as the new token's holder.
    pub(super) async fn with_token(self, grant: Grant) -> Result<Response, ApiError> {
        let AuthCall { call, collection, .. } = self.auth;
        let request =
            Request { caller: call.space.admitted(grant.caller).await?, ..call.request.clone() };
        let page =
            call.space.read(&mut call.session().await?, &request, collection, &self.query).await?;
        let record = page.first().ok_or(AccountError::Changed)?;

        // The record may be large with its expansions, so it stays text.
        let meta = self.meta.map(|meta| format!(r#","meta":{meta}"#)).unwrap_or_default();
        let rest = format!(r#","token":{}{meta}}}"#, Value::from(grant.token));
        let body = rendered_from(&record, [br#"{"record":"#, &*record, rest.as_bytes()].concat());
        let body = Fields::applied(self.fields.as_ref(), body)?;
        Ok(([(CACHE_CONTROL, "no-store"), (CONTENT_TYPE, "application/json")], body)
            .into_response())
    }
}

/// A JSON reply that no cache may keep.
pub(super) fn no_store(body: Value) -> Response {
    ([(CACHE_CONTROL, "no-store")], Json(body)).into_response()
}
