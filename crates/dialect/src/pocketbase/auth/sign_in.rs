//! The routes that lead to an auth token.

use axum::body::Body;
use axum::response::Response;
use postern_engine::auth::sign_in::{Authorization, Method};
use serde_json::json;

use super::input::Input;
use super::reply::{self, AuthReply};
use super::{ApiError, AuthCall};
use crate::pocketbase::Superuser;

/// A hundred years, because people use long-lived impersonation tokens as API keys.
const MAX_IMPERSONATION_SECONDS: u32 = 100 * 366 * 86_400;

pub(super) async fn with_password(auth: AuthCall, body: Body) -> Result<Response, ApiError> {
    let (sign_in, reply) = (auth.sign_in()?, AuthReply::to(&auth)?);
    sign_in.allow(Method::Password)?;
    let mut input = Input::of(&sign_in, &auth.call, body).await?;
    let (identity, password) = (input.required("identity"), input.required("password"));
    let (field, mfa_id) = (input.optional("identityField"), mfa_id(&auth, &mut input));
    input.finish()?;
    let outcome = sign_in.with_password(&identity, field.as_deref(), &password, mfa_id.as_deref());
    reply.of(outcome.await?).await
}

pub(super) async fn request_code(auth: AuthCall, body: Body) -> Result<Response, ApiError> {
    let sign_in = auth.sign_in()?;
    sign_in.allow(Method::Otp)?;
    let mut input = Input::of(&sign_in, &auth.call, body).await?;
    let email = input.email("email");
    input.finish()?;
    Ok(reply::no_store(json!({ "otpId": sign_in.request_code(&email).await? })))
}

pub(super) async fn with_code(auth: AuthCall, body: Body) -> Result<Response, ApiError> {
    let (sign_in, reply) = (auth.sign_in()?, AuthReply::to(&auth)?);
    sign_in.allow(Method::Otp)?;
    let mut input = Input::of(&sign_in, &auth.call, body).await?;
    let (otp_id, code) = (input.required("otpId"), input.required("password"));
    let mfa_id = mfa_id(&auth, &mut input);
    input.finish()?;
    reply.of(sign_in.with_code(&otp_id, &code, mfa_id.as_deref()).await?).await
}

pub(super) async fn with_oauth2(auth: AuthCall, body: Body) -> Result<Response, ApiError> {
    let (sign_in, mut reply) = (auth.sign_in()?, AuthReply::to(&auth)?);
    sign_in.allow(Method::OAuth2)?;
    let mut input = Input::of(&sign_in, &auth.call, body).await?;
    let redirect_url = input.optional("redirectURL").or_else(|| input.optional("redirectUrl"));
    let authorization = Authorization {
        provider: &input.required("provider"),
        code: &input.required("code"),
        verifier: &input.optional("codeVerifier").unwrap_or_default(),
        redirect_url: &redirect_url.unwrap_or_default(),
    };
    let (create_data, mfa_id) = (input.object("createData"), mfa_id(&auth, &mut input));
    input.finish()?;
    let signed_in = sign_in.with_oauth2(&authorization, create_data, mfa_id.as_deref()).await?;
    reply.meta = Some(signed_in.meta);
    reply.of(signed_in.outcome).await
}

pub(super) async fn refresh(auth: AuthCall) -> Result<Response, ApiError> {
    let (sign_in, reply) = (auth.sign_in()?, AuthReply::to(&auth)?);
    reply.with_token(sign_in.refresh().await?).await
}

pub(super) async fn impersonate(auth: AuthCall, body: Body) -> Result<Response, ApiError> {
    Superuser::require(&auth.call)?;
    Superuser::require_for(&auth.call, &auth.collection)?;
    let (sign_in, reply) = (auth.sign_in()?, AuthReply::to(&auth)?);
    let mut input = Input::of(&sign_in, &auth.call, body).await?;
    let seconds = input.seconds("duration", MAX_IMPERSONATION_SECONDS);
    input.finish()?;
    reply
        .with_token(sign_in.impersonate(auth.id.as_deref().unwrap_or_default(), seconds).await?)
        .await
}

/// The SDK sends `mfaId` in the query string, and other clients send it in the body.
fn mfa_id(auth: &AuthCall, input: &mut Input) -> Option<String> {
    let in_query = auth.call.param("mfaId").filter(|id| !id.is_empty());
    in_query.map(str::to_owned).or_else(|| input.optional("mfaId"))
}
