//! Runs the request that an explain body describes through its own dialect, as a dry run.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::body::Body;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, HeaderName, HeaderValue, Request, Uri};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use postern_engine::api::plan::{self, Caller};
use postern_engine::auth::{AuthCollection, external};
use postern_engine::store::DryRun;
use postern_query::Object;
use postern_text::input::urlencoded;
use serde::Deserialize;
use serde_json::{Value, json};
use tower::ServiceExt;

use crate::pocketbase::{ApiError, Superuser};
use crate::{ALL, Dialect};
use crate::{Call, Refusal};

const METHODS: [&str; 5] = ["GET", "POST", "PUT", "PATCH", "DELETE"];
const NOT_IN_PATH: &AsciiSet =
    &CONTROLS.add(b' ').add(b'"').add(b'#').add(b'<').add(b'>').add(b'`');

/// The size limit on the reply body that is shown. A larger body is shown as null.
const MAX_REPLY_BYTES: usize = 16 << 20;

/// The body of `POST /api/explain`: a description of the request to explain.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Described {
    method: Option<String>,
    path: String,
    #[serde(default)]
    headers: BTreeMap<String, String>,
    pub body: Option<Value>,
    #[serde(rename = "as", default)]
    identity: Identity,
    /// The id of a record against which to evaluate each clause of the rule.
    pub record: Option<String>,
}

/// The caller to impersonate: token claims, a record of an auth collection, or by default a guest.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Identity {
    claims: Option<Object>,
    collection: Option<String>,
    id: Option<String>,
}

impl Described {
    pub(super) fn path(&self) -> &str {
        self.path.split_once('?').map_or(&self.path, |(path, _)| path)
    }

    /// Builds the [`Call`] that the described request would have become after admission.
    pub(super) async fn call(&self, superuser: &Call, dry_run: &DryRun) -> Result<Call, ApiError> {
        let wanted = self.method.as_deref().unwrap_or("GET");
        let method = METHODS.into_iter().find(|method| method.eq_ignore_ascii_case(wanted));
        let method = method.ok_or_else(|| {
            ApiError::bad_request("`method` must be GET, POST, PUT, PATCH or DELETE.")
        })?;
        let query = self.path.split_once('?').map_or("", |(_, query)| query);
        let headers = Arc::new(superuser.headers.explaining(self.header_map()?, self.uri()?));
        let request = plan::Request {
            method,
            headers: headers.clone(),
            query: urlencoded::query(query).map_err(Refusal::BadQuery)?,
            ..plan::Request::new(self.identity.caller(superuser).await?)
        };
        super::roles::check_impersonation(superuser, &request.caller)?;
        let mut space = superuser.space.clone();
        (space.pending_check, space.dry_run) = (None, Some(dry_run.clone()));
        Ok(Call { space, request, headers, ..superuser.clone() })
    }

    fn uri(&self) -> Result<Uri, ApiError> {
        let encoded = utf8_percent_encode(self.path(), NOT_IN_PATH).to_string();
        encoded.parse().map_err(|_| ApiError::bad_request("`path` is not a valid path."))
    }

    fn header_map(&self) -> Result<HeaderMap, ApiError> {
        let mut map = HeaderMap::new();
        for (name, value) in &self.headers {
            let header = HeaderName::try_from(name).ok().zip(HeaderValue::try_from(value).ok());
            let (name, value) = header.ok_or_else(|| {
                ApiError::bad_request("`headers` holds one that HTTP cannot carry.")
            })?;
            map.insert(name, value);
        }
        // The body is always sent as JSON, because a rollback could not undo a stored upload.
        map.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        Ok(map)
    }

    fn dialect(&self) -> Result<&'static Dialect, ApiError> {
        let dialect = ALL.iter().find(|dialect| self.path().starts_with(dialect.root));
        dialect.filter(|dialect| (dialect.is_plain)(self.path())).ok_or_else(|| {
            ApiError::bad_request(
                "`path` must be a route that reads or writes rows, without the tenant prefix.",
            )
        })
    }

    /// Sends the request through its dialect's router, and returns the reply's status and body.
    pub(super) async fn replay(&self, call: Call) -> Result<Value, ApiError> {
        let router = (self.dialect()?.routes)();
        let body = self.body.as_ref().map_or_else(Body::empty, |body| body.to_string().into());
        let request = Request::builder().method(call.request.method).uri(self.uri()?).body(body);
        let mut request =
            request.map_err(|_| ApiError::bad_request("`path` is not a valid path."))?;
        *request.headers_mut() = call.headers().clone();
        request.extensions_mut().insert(call);
        let Ok(response) = router.oneshot(request).await;
        let status = response.status().as_u16();
        let bytes =
            axum::body::to_bytes(response.into_body(), MAX_REPLY_BYTES).await.unwrap_or_default();
        let text = || (!bytes.is_empty()).then(|| String::from_utf8_lossy(&bytes)).into();
        let body = serde_json::from_slice::<Value>(&bytes).unwrap_or_else(|_| text());
        Ok(json!({ "status": status, "body": body }))
    }
}

impl Identity {
    async fn caller(&self, superuser: &Call) -> Result<Caller, ApiError> {
        let (name, id) = match self {
            Self { claims: None, collection: None, id: None } => return Ok(Caller::default()),
            Self { claims: Some(claims), collection: None, id: None } => {
                return external::caller(claims.clone())
                    .map_err(|error| ApiError::bad_request(error.to_string()));
            }
            Self { claims: None, collection: Some(name), id: Some(id) } => (name, id),
            _ => {
                return Err(ApiError::bad_request(
                    "`as` takes either `claims`, or `collection` and `id`.",
                ));
            }
        };
        let mut session = superuser.session().await?;
        let collection = session.catalog().find(name).cloned();
        let account = match collection.as_deref().and_then(AuthCollection::of) {
            Some(auth_collection) => {
                Superuser::require_for(superuser, auth_collection.collection)?;
                auth_collection.get(&mut session, id).await?
            }
            None => None,
        };
        account
            .map(|account| account.caller)
            .ok_or_else(|| ApiError::bad_request("`as` names no record of an auth collection."))
    }
}
