//! `/api/settings`: a space's settings, and test routes for its mail server and bucket.

use axum::body::Body;
use axum::http::StatusCode;
use axum::http::header::ETAG;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use postern_engine::api::{Settings, SettingsError};
use postern_engine::files;
use postern_engine::mail::{self, Message};
use postern_engine::store;
use postern_model::definition::json::read;
use postern_model::definition::{AuthOptions, Fault, Faults, MailTemplate, SUPERUSERS};
use postern_text::input;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::{ApiError, Superuser};
use crate::{Call, precondition};

const MAX_BODY_BYTES: usize = 32 << 10;
/// Says where a test mail went. It is a header because PocketBase's reply has no body.
const MAIL_VIA: &str = "postern-mail-via";

#[derive(Default, Deserialize)]
#[serde(default)]
struct EmailTest {
    email: String,
    template: String,
    collection: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct BucketTest {
    filesystem: String,
}

pub(super) fn routes() -> Router {
    Router::new()
        .route("/api/settings", get(view).patch(update))
        .route("/api/settings/test/email", post(test_email))
        .route("/api/settings/test/s3", post(test_bucket))
}

async fn view(Superuser(call): Superuser) -> Result<Response, ApiError> {
    let settings = call.space.settings().await?;
    Ok(show(&settings))
}

async fn update(Superuser(call): Superuser, body: Body) -> Result<Response, ApiError> {
    let patch = submitted(&call, body).await?;
    let settings = call.space.change_settings(&patch, &precondition(call.headers())).await?;
    Ok(show(&settings))
}

fn show(settings: &Settings) -> Response {
    ([(ETAG, settings.tag.to_string())], Json(settings.to_json())).into_response()
}

async fn test_email(Superuser(call): Superuser, body: Body) -> Result<Response, ApiError> {
    let message = sample_message(&call, &submitted(&call, body).await?).await?;
    match call.space.test_mail(&message).await {
        Ok(via) => Ok((StatusCode::NO_CONTENT, [(MAIL_VIA, via.as_str())]).into_response()),
        Err(mail::Error::Address) => {
            let fault = Fault::new("validation_is_email", "Use an email address.");
            Err(invalid(&Faults::one("email", fault)))
        }
        Err(error) => Err(error.into()),
    }
}

async fn test_bucket(Superuser(call): Superuser, body: Body) -> Result<StatusCode, ApiError> {
    let test: BucketTest = submitted(&call, body).await?;
    let settings = call.space.settings().await?;
    let bucket = match test.filesystem.as_str() {
        "storage" => &settings.s3,
        "backups" => &settings.backups.s3,
        other => {
            return Err(invalid(&Faults::one(
                "filesystem",
                unknown(other, "Use storage or backups."),
            )));
        }
    };
    if !bucket.enabled {
        return Err(ApiError::bad_request("S3 is not enabled in the settings."));
    }
    let outcome = call.space.test_bucket(bucket).await;
    outcome.map_err(|error| ApiError::from_cause(StatusCode::BAD_REQUEST, error))?;
    Ok(StatusCode::NO_CONTENT)
}

/// Fills one of a collection's email templates with dummy values that cannot sign anyone in.
async fn sample_message(call: &Call, test: &EmailTest) -> Result<Message, ApiError> {
    let name = if test.collection.is_empty() { SUPERUSERS } else { &test.collection };
    let definition = match call.session().await?.find(name).await {
        Ok(collection) => collection.definition().cloned(),
        Err(error) if error.class() == store::Class::NotFound => None,
        Err(error) => return Err(error.into()),
    };
    let Some(auth) = definition.as_ref().and_then(|definition| definition.auth()) else {
        let fault = Fault::new("validation_invalid_auth_collection", "Use an auth collection.");
        return Err(invalid(&Faults::one("collection", fault)));
    };
    let mut faults = Faults::new();
    faults.check("email", Fault::unless_length(&test.email, 1, 255));
    match faults.check("template", template(auth, &test.template)) {
        Some(template) if faults.is_empty() => {
            Ok(Message::new(&test.email, &template.subject, &template.body)
                .with("TOKEN", "TEST_TOKEN")
                .with("OTP", "123456")
                .with("OTP_ID", "TEST_OTP_ID")
                .with("ALERT_INFO", "This is a test.")
                .with("RECORD:email", &test.email))
        }
        _ => Err(invalid(&faults)),
    }
}

fn template<'a>(auth: &'a AuthOptions, name: &str) -> Result<&'a MailTemplate, Fault> {
    match name {
        "verification" => Ok(&auth.verification_template),
        "password-reset" => Ok(&auth.reset_password_template),
        "email-change" => Ok(&auth.confirm_email_change_template),
        "otp" => Ok(&auth.otp.email_template),
        "login-alert" => Ok(&auth.auth_alert.email_template),
        _ => Err(unknown(
            name,
            "Use verification, password-reset, email-change, otp or login-alert.",
        )),
    }
}

fn unknown(choice: &str, message: &str) -> Fault {
    if choice.is_empty() { Fault::required() } else { Fault::new("validation_in_invalid", message) }
}

/// Reads a small JSON object, and reports each key that does not fit.
pub(super) async fn submitted<T: DeserializeOwned>(call: &Call, body: Body) -> Result<T, ApiError> {
    let bytes = call.json_body(body, MAX_BODY_BYTES).await?;
    let object = input::json::parse(if bytes.is_empty() { b"{}" } else { &bytes })
        .map_err(|_| ApiError::bad_request("The body must be a JSON object."))?;
    read(&object).map_err(|faults| invalid(&faults))
}

pub(super) fn invalid(faults: &Faults) -> ApiError {
    ApiError::bad_request(format!("Some values are not valid. {faults}")).with_faults(faults)
}

impl From<SettingsError> for ApiError {
    fn from(error: SettingsError) -> Self {
        match error {
            SettingsError::Invalid(faults) => invalid(&faults),
            SettingsError::Precondition(cause) => {
                Self::from_cause(StatusCode::PRECONDITION_FAILED, cause)
            }
            SettingsError::Database(error) => error.into(),
            other => Self::internal(other),
        }
    }
}

impl From<files::Error> for ApiError {
    fn from(error: files::Error) -> Self {
        match error {
            files::Error::Database(error) => error.into(),
            files::Error::Settings(error) => error.into(),
            other => {
                tracing::error!(error = %other, "a file could not be stored or read");
                Self::new(StatusCode::SERVICE_UNAVAILABLE, "The file storage is unavailable.")
            }
        }
    }
}
