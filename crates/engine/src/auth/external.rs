//! Tokens that an external service signs, with the space's `jwtSecret` or with a key of its own.

use std::sync::Arc;

use jiff::Timestamp;
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use postern_compiler::plan::Caller;
use postern_control::tenant::{Jwks, JwtExpiry, PreviousSecret, Space};
use postern_crypto::Secret;
use postern_query::Object;
use serde_json::Value;

use super::Error;
use super::headers::external_caller;

const MAX_TOKEN_BYTES: usize = 16 << 10;
/// How far the issuer's clock may run ahead of ours, in seconds. Expiry gets no such grace.
const CLOCK_SKEW: f64 = 30.0;

/// The contents of an external token whose signature has been verified.
#[derive(Clone)]
pub(super) struct ExternalToken {
    pub caller: Arc<Caller>,
    /// `exp`, in Unix seconds, which may have a fraction. It is infinite if the token has none.
    pub expires: f64,
}

/// The caller that the claims of an external token describe.
pub fn caller(mut claims: Object) -> Result<Caller, Error> {
    let id = match claims.get("sub") {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(id)) if !id.contains('\0') => id.clone(),
        Some(Value::Number(id)) => id.to_string(),
        Some(_) => return Err(Error::BadClaims("its `sub` claim must be a text or a number")),
    };
    // The gateway sets `@request.auth.id` and `@request.auth.type`, so a token must not.
    let token = ["id", "type"].into_iter().filter_map(|name| claims.shift_remove_entry(name));
    Ok(Caller { token: Some(token.collect()), ..external_caller(&id, claims) })
}

impl ExternalToken {
    /// Reads the claims of a token whose signature has been checked.
    fn from_claims(claims: Object, expiry: JwtExpiry) -> Result<Self, Error> {
        let expires = match claims.get("exp") {
            None if expiry == JwtExpiry::Optional => Some(f64::INFINITY),
            claim => claim.and_then(Value::as_f64),
        };
        let expires = expires.ok_or(Error::BadClaims("it needs a number as its `exp` claim"))?;
        check_optional_claims(&claims).map_err(Error::BadClaims)?;
        Ok(Self { caller: Arc::new(caller(claims)?), expires })
    }

    pub(super) fn unexpired(self) -> Result<Self, Error> {
        if now() < self.expires { Ok(self) } else { Err(Error::ExpiredToken) }
    }
}

/// Checks the registered claims that a token may leave out.
fn check_optional_claims(claims: &Object) -> Result<(), &'static str> {
    let has_begun = |start: &Value| start.as_f64().is_some_and(|at| at <= now() + CLOCK_SKEW);
    let is_audience = |audience: &Value| match audience {
        Value::Array(names) => names.iter().all(Value::is_string),
        name => name.is_string(),
    };
    let claim = |name: &str| claims.get(name).filter(|value| !value.is_null());
    if !claim("nbf").is_none_or(has_begun) {
        Err("the time in its `nbf` claim has not come")
    } else if !claim("iat").is_none_or(Value::is_number) {
        Err("its `iat` claim must be a number")
    } else if !claim("aud").is_none_or(is_audience) {
        Err("its `aud` claim must be a text or a list of texts")
    } else {
        Ok(())
    }
}

/// The token's header, which is not verified yet.
pub(super) fn header(token: &[u8]) -> Result<Header, Error> {
    if token.len() > MAX_TOKEN_BYTES {
        return Err(Error::BadToken("it is longer than 16 KiB"));
    }
    jsonwebtoken::decode_header(token).map_err(|error| token_error(&error))
}

/// Checks an HS256 token against the space's secret. No other space has that secret, so the
/// audience needs no check.
pub(super) fn verify(space: &Space, token: &[u8]) -> Result<ExternalToken, Error> {
    verify_with(&space.jwt_secret, space.jwt_expiry, token)
}

fn verify_with(secret: &Secret, expiry: JwtExpiry, token: &[u8]) -> Result<ExternalToken, Error> {
    let key =
        DecodingKey::from_secret(secret.expose().as_bytes()).map_err(|it| token_error(&it))?;
    ExternalToken::from_claims(decode(token, &key, Algorithm::HS256)?, expiry)?.unexpired()
}

/// Checks a token against the previous secret, while its grace period lasts.
pub(super) fn verify_with_old_secret(space: &Space, token: &[u8]) -> Option<ExternalToken> {
    let secret = space.old_jwt_secret.as_ref().and_then(PreviousSecret::get)?;
    verify_with(secret, space.jwt_expiry, token).ok()
}

/// Validates the claims of a token that the space's provider has signed. The provider signs tokens
/// for other applications with the same keys, so the issuer and audience must match.
pub(super) fn validate_claims(jwks: &Jwks, claims: Object) -> Result<ExternalToken, Error> {
    if claims.get("iss").and_then(Value::as_str) != Some(&jwks.issuer) {
        return Err(Error::BadClaims("its `iss` claim is not this space's issuer"));
    }
    let fault = match (&jwks.audience, claims.get("aud"), claims.get("client_id")) {
        (None, None, _) => None,
        (Some(ours), Some(audience), _) if has_audience(audience, ours) => None,
        // Cognito's access tokens have no audience, and name the client that they were issued to.
        (Some(ours), None, Some(client)) => {
            (client != ours).then_some("its `client_id` claim is not this space's audience")
        }
        _ => Some("its `aud` claim is not this space's audience"),
    };
    match fault {
        Some(fault) => Err(Error::BadClaims(fault)),
        None => ExternalToken::from_claims(claims, JwtExpiry::Required)?.unexpired(),
    }
}

/// Whether an `aud` claim, which is a string or a list, includes `name`.
pub(super) fn has_audience(audience: &Value, name: &str) -> bool {
    audience == name || audience.as_array().is_some_and(|all| all.iter().any(|one| one == name))
}

/// Checks only the signature. [`ExternalToken`] checks the times, because expiry must be checked
/// again on each use of a cached token.
pub(super) fn decode(
    token: &[u8],
    key: &DecodingKey,
    algorithm: Algorithm,
) -> Result<Object, Error> {
    let mut validation = Validation::new(algorithm);
    validation.required_spec_claims.clear();
    validation.validate_exp = false;
    validation.validate_aud = false;
    Ok(jsonwebtoken::decode(token, key, &validation).map_err(|error| token_error(&error))?.claims)
}

pub(super) fn token_error(error: &jsonwebtoken::errors::Error) -> Error {
    Error::BadToken(match error.kind() {
        ErrorKind::ExpiredSignature => return Error::ExpiredToken,
        ErrorKind::InvalidSignature => "it was not signed with this space's key",
        ErrorKind::InvalidAlgorithm => "this space has no key for its algorithm",
        _ => "it is not a signed JWT",
    })
}

/// Signs `claims` as an external service would.
pub fn mint(space: &Space, claims: &Object) -> jsonwebtoken::errors::Result<String> {
    let key = EncodingKey::from_secret(space.jwt_secret.expose().as_bytes())?;
    jsonwebtoken::encode(&Header::new(Algorithm::HS256), claims, &key)
}

pub(super) fn now() -> f64 {
    Timestamp::now().as_duration().as_secs_f64()
}
