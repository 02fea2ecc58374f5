//! Secrets and signatures, as the Standard Webhooks specification defines them.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use postern_control::tenant::SpaceId;
use postern_crypto::{Digest, SealError, Sealer, Secret};

use super::webhook::WebhookId;

const PREFIX: &str = "whsec_";

/// The key that signs one webhook's requests.
pub(super) struct SigningKey(Vec<u8>);

impl SigningKey {
    pub(super) fn generate() -> Self {
        Self(rand::random::<[u8; 32]>().into())
    }

    /// The key as receivers' libraries take it.
    pub(super) fn secret(&self) -> Secret {
        Secret::new(format!("{PREFIX}{}", STANDARD.encode(&self.0)))
    }

    pub(super) fn seal(
        &self,
        sealer: &Sealer,
        space: &SpaceId,
        id: &WebhookId,
    ) -> Result<String, SealError> {
        sealer.seal(&purpose(space, id), &self.secret())
    }

    pub(super) fn open(
        sealer: &Sealer,
        space: &SpaceId,
        id: &WebhookId,
        sealed_text: &str,
    ) -> Result<Self, SealError> {
        let secret = sealer.open(&purpose(space, id), sealed_text)?;
        let encoded = secret.expose().strip_prefix(PREFIX).ok_or(SealError::Open)?;
        STANDARD.decode(encoded).map(Self).map_err(|_| SealError::Open)
    }

    /// One entry of the header `webhook-signature`.
    pub(super) fn sign(&self, message_id: &str, timestamp: &str, body: &[u8]) -> String {
        let parts: [&[u8]; 5] = [message_id.as_bytes(), b".", timestamp.as_bytes(), b".", body];
        format!("v1,{}", STANDARD.encode(Digest::hmac(&self.0, &parts).as_bytes()))
    }
}

fn purpose(space: &SpaceId, id: &WebhookId) -> String {
    format!("{space}/webhooks/{id}")
}
