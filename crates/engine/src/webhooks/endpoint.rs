//! One signed request to a webhook's URL.

use std::time::Duration;

use bytes::Bytes;
use http::StatusCode;
use http::header::{CONTENT_TYPE, RETRY_AFTER};
use jiff::Timestamp;
use postern_control::outbound::{self, Outbound, Reply};
use postern_control::tenant::Space;
use postern_crypto::Sealer;
use postern_pg::db;
use serde::Serialize;

use super::signature::SigningKey;
use super::webhook::WebhookId;

/// Where a webhook's requests go, and what signs them.
pub(super) struct Endpoint {
    url: String,
    /// The present key and one that it has just replaced, without those that cannot be decrypted.
    keys: Vec<SigningKey>,
}

/// How one request went. The body of the reply is never kept.
#[derive(Serialize)]
pub struct Attempt {
    /// The HTTP status, if there was a reply.
    pub(super) response: Option<u16>,
    /// `None` if the endpoint accepted the request.
    pub(super) error: Option<String>,
    #[serde(skip)]
    pub(super) retry_after: Option<Duration>,
}

impl Endpoint {
    /// Returns `None` if the space has no such webhook.
    pub(super) async fn load(
        space: &Space,
        sealer: &Sealer,
        id: &WebhookId,
    ) -> Result<Option<Self>, db::Error> {
        const SQL: &str = "SELECT url, array_remove(
                ARRAY[sealed_secret, CASE WHEN old_secret_until > now() THEN old_secret END], NULL)
            FROM postern.webhooks WHERE space_id = $1 AND id = $2";
        let mut connection = space.connection().await?;
        let row = connection.query_opt(SQL, &[&space.id.as_str(), &id.as_str()]).await?;
        let Some(row) = row else { return Ok(None) };
        let secrets = row.try_get::<_, Vec<&str>>(1)?.into_iter();
        let keys = secrets.flat_map(|text| SigningKey::open(sealer, &space.id, id, text)).collect();
        Ok(Some(Self { url: row.try_get(0)?, keys }))
    }

    pub(super) async fn post(&self, outbound: &Outbound, message_id: &str, body: Bytes) -> Attempt {
        if self.keys.is_empty() {
            return Attempt::unanswered("the secret cannot be decrypted: replace it".to_owned());
        }
        let timestamp = Timestamp::now().as_second().to_string();
        let signatures: Vec<_> =
            self.keys.iter().map(|key| key.sign(message_id, &timestamp, &body)).collect();
        let sent = outbound.notify(&self.url, |request| {
            request
                .header(CONTENT_TYPE, "application/json")
                .header("webhook-id", message_id)
                .header("webhook-timestamp", timestamp)
                .header("webhook-signature", signatures.join(" "))
                .body(body)
        });
        match sent.await {
            Ok(reply) => Attempt::answered(&reply),
            Err(error) => Attempt::unanswered(error.to_string()),
        }
    }
}

impl Attempt {
    fn answered(Reply { status, headers, .. }: &Reply) -> Self {
        let seconds = headers.get(RETRY_AFTER).and_then(|it| it.to_str().ok()?.parse().ok());
        Self {
            response: Some(status.as_u16()),
            error: (!status.is_success()).then(|| outbound::Error::Status(*status).to_string()),
            retry_after: seconds.map(Duration::from_secs),
        }
    }

    fn unanswered(error: String) -> Self {
        Self { response: None, error: Some(error), retry_after: None }
    }

    /// Whether the endpoint has said that it wants no more requests.
    pub(super) fn is_gone(&self) -> bool {
        self.response == Some(StatusCode::GONE.as_u16())
    }
}
