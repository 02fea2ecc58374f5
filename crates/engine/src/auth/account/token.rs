//! Signing and reading the JWTs of auth collections.
//!
//! A token is checked in two steps. First comes the signature, made with a key for one space and
//! one kind of token. That needs no I/O, so a forgery costs the database nothing. Then the token's
//! stamp is compared with that of the account as it is now, which detects revocation.

use std::hash::Hash;

use jiff::Timestamp;
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use postern_control::tenant::{Space, SpaceId};
use postern_crypto::Sealer;
use postern_model::definition::TokenKind;
use serde::{Deserialize, Serialize};

/// The `kid` header that distinguishes Postern's own tokens from externally signed ones.
const KEY_ID: &str = "postern";

/// The claims of a token. PocketBase's clients read all of them except the stamp.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Claims {
    pub id: String,
    pub collection_id: String,
    #[serde(rename = "type")]
    kind: String,
    exp: i64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(in crate::auth) refreshable: Option<bool>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(in crate::auth) email: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(in crate::auth) new_email: Option<String>,
    /// A digest of the record's `tokenKey` and the collection's secret for this kind.
    pub(super) stamp: String,
}

/// Signs and reads the tokens of one kind in one space.
pub(crate) struct TokenSigner {
    key: [u8; 32],
}

impl Claims {
    /// The key under which requests are rate limited. It includes the stamp, so that a revoked
    /// token cannot use up the account's limit.
    pub fn rate_key(&self) -> impl Hash {
        (&self.collection_id, &self.id, &self.stamp)
    }

    pub fn expires(&self) -> i64 {
        self.exp
    }

    pub(crate) fn has_expired(&self, now: Timestamp) -> bool {
        self.exp < now.as_second()
    }

    /// Claims that name no account yet.
    pub(super) fn new(kind: TokenKind, seconds: u32) -> Self {
        Self {
            id: String::new(),
            collection_id: String::new(),
            kind: type_name(kind).to_owned(),
            exp: Timestamp::now().as_second() + i64::from(seconds),
            refreshable: None,
            email: None,
            new_email: None,
            stamp: String::new(),
        }
    }
}

impl TokenSigner {
    pub(crate) fn new(sealer: &Sealer, space: &SpaceId, kind: TokenKind) -> Self {
        Self { key: sealer.derive(&format!("{space}/tokens/{}", type_name(kind))) }
    }

    /// Whether a token with this header claims to have been signed by Postern.
    pub(crate) fn recognises(header: &Header) -> bool {
        header.kid.as_deref() == Some(KEY_ID)
    }

    pub(crate) fn sign(&self, claims: &Claims) -> jsonwebtoken::errors::Result<String> {
        let header = Header { kid: Some(KEY_ID.to_owned()), ..Header::new(Algorithm::HS256) };
        jsonwebtoken::encode(&header, claims, &EncodingKey::from_secret(&self.key)?)
    }

    /// The claims of a token of `space`, or of one that its project has issued to an account.
    pub(crate) fn read_in(
        sealer: &Sealer,
        space: &Space,
        kind: TokenKind,
        token: &[u8],
    ) -> jsonwebtoken::errors::Result<Claims> {
        match (Self::new(sealer, &space.id, kind).read(token), &space.project) {
            (Err(error), Some(project)) if *error.kind() == ErrorKind::InvalidSignature => {
                let claims = Self::new(sealer, &project.id, kind).read(token)?;
                // The token of an operator's file names no collection, and is for one space only.
                if claims.collection_id.is_empty() { Err(error) } else { Ok(claims) }
            }
            (read, _) => read,
        }
    }

    /// The claims of a token that this signer made, unless it has expired.
    pub(crate) fn read(&self, token: impl AsRef<[u8]>) -> jsonwebtoken::errors::Result<Claims> {
        let mut validation = Validation::new(Algorithm::HS256);
        validation.leeway = 0;
        let key = DecodingKey::from_secret(&self.key)?;
        Ok(jsonwebtoken::decode(token, &key, &validation)?.claims)
    }
}

pub(super) fn type_name(kind: TokenKind) -> &'static str {
    match kind {
        TokenKind::Auth => "auth",
        TokenKind::PasswordReset => "passwordReset",
        TokenKind::EmailChange => "emailChange",
        TokenKind::Verification => "verification",
        TokenKind::File => "file",
    }
}
