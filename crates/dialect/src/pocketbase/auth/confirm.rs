//! The routes that request a token by email, and the routes that redeem one.

use axum::body::Body;
use axum::http::StatusCode;
use postern_engine::auth::SignIn;
use postern_model::definition::Fault;

use super::input::Input;
use super::{ApiError, AuthCall};

type NoContent = Result<StatusCode, ApiError>;

pub(super) async fn request_verification(auth: AuthCall, body: Body) -> NoContent {
    let sign_in = auth.sign_in()?;
    sign_in.request_verification(&read_email(&sign_in, &auth, body, "email").await?).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn request_password_reset(auth: AuthCall, body: Body) -> NoContent {
    let sign_in = auth.sign_in()?;
    sign_in.request_password_reset(&read_email(&sign_in, &auth, body, "email").await?).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn request_email_change(auth: AuthCall, body: Body) -> NoContent {
    let sign_in = auth.sign_in()?;
    sign_in.caller_id()?;
    sign_in.request_email_change(&read_email(&sign_in, &auth, body, "newEmail").await?).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn verification(auth: AuthCall, body: Body) -> NoContent {
    let sign_in = auth.sign_in()?;
    let mut input = Input::of(&sign_in, &auth.call, body).await?;
    let token = input.required("token");
    input.finish()?;
    sign_in.confirm_verification(&token).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn password_reset(auth: AuthCall, body: Body) -> NoContent {
    let sign_in = auth.sign_in()?;
    let mut input = Input::of(&sign_in, &auth.call, body).await?;
    let (token, password) = (input.required("token"), input.required("password"));
    if input.required("passwordConfirm") != password {
        let fault = Fault::new("validation_values_mismatch", "This differs from the password.");
        input.faults.add("passwordConfirm", fault);
    }
    input.finish()?;
    sign_in.confirm_password_reset(&token, &password).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn email_change(auth: AuthCall, body: Body) -> NoContent {
    let sign_in = auth.sign_in()?;
    let mut input = Input::of(&sign_in, &auth.call, body).await?;
    let (token, password) = (input.required("token"), input.required("password"));
    input.finish()?;
    sign_in.confirm_email_change(&token, &password).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn read_email(
    sign_in: &SignIn<'_>,
    auth: &AuthCall,
    body: Body,
    key: &str,
) -> Result<String, ApiError> {
    let mut input = Input::of(sign_in, &auth.call, body).await?;
    let email = input.email(key);
    input.finish()?;
    Ok(email)
}
