//! From a request's credentials to its caller.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ahash::RandomState;
use http::HeaderMap;
use jiff::Timestamp;
use jsonwebtoken::Algorithm;
use moka::sync::Cache;
use postern_compiler::plan::{Caller, Privilege};
use postern_control::tenant::{Key, PreviousSecret, Scope, Space, SpaceId};
use postern_crypto::{Digest, Sealer, Secret};
use postern_model::definition::TokenKind;

use super::account::TokenSigner;
use super::external::{self, ExternalToken};
use super::{Claims, Error, KeyFilter, KeySetError, KeySets, headers};

const TOKEN_CACHE_BYTES: u64 = 16 << 20;
/// A cached token is verified again after this long, as its provider may have withdrawn the key.
const TOKEN_MAX_AGE: Duration = Duration::from_mins(1);

/// As much as can be learned from a request's credentials without any I/O.
pub enum Identity {
    Known(Arc<Caller>),
    /// A correctly signed token of an auth collection, which may since have been revoked.
    Record(Arc<Claims>),
    /// A token that must still be verified against the JWKS of the space's provider.
    Unchecked,
    /// A token that looks like the API key of an org or project, and must still be looked up.
    Key,
}

/// Checks credentials, and caches the tokens that it has verified.
pub struct Authenticator {
    admin_key: Digest,
    sealer: Sealer,
    operator: Arc<Caller>,
    guest: Arc<Caller>,
    tokens: Cache<TokenKey, CachedToken, RandomState>,
}

/// Changing a secret raises the space's revision, so tokens that were verified under the old secret
/// are no longer found.
#[derive(PartialEq, Eq, Hash)]
struct TokenKey {
    space: SpaceId,
    revision: i64,
    token: Digest,
}

#[derive(Clone)]
struct CachedToken {
    signed: VerifiedToken,
    checked: Instant,
    weight: u32,
}

/// The contents of a token whose signature has been verified.
#[derive(Clone)]
enum VerifiedToken {
    External(ExternalToken),
    Record(Arc<Claims>),
}

impl VerifiedToken {
    /// The time until the token expires, at most [`TOKEN_MAX_AGE`], or `None` if it has expired.
    fn time_left(&self) -> Option<Duration> {
        let expires = match self {
            Self::External(verified) => verified.expires,
            #[expect(clippy::cast_precision_loss, reason = "Unix seconds fit")]
            Self::Record(claims) => claims.expires() as f64,
        };
        let seconds = (expires - external::now()).min(TOKEN_MAX_AGE.as_secs_f64());
        Duration::try_from_secs_f64(seconds).ok()
    }

    fn identity(self) -> Result<Identity, Error> {
        match self {
            Self::External(verified) => Ok(Identity::Known(verified.unexpired()?.caller)),
            Self::Record(claims) if claims.has_expired(Timestamp::now()) => {
                Err(Error::ExpiredToken)
            }
            Self::Record(claims) => Ok(Identity::Record(claims)),
        }
    }
}

impl Authenticator {
    pub fn new(admin_key: &Secret, sealer: Sealer) -> Self {
        Self {
            admin_key: Digest::of(admin_key.expose()),
            sealer,
            operator: Arc::new(Caller::of(Privilege::Operator)),
            guest: Arc::new(Caller::of(Privilege::Guest)),
            tokens: Cache::builder()
                .max_capacity(TOKEN_CACHE_BYTES)
                .weigher(|_, token: &CachedToken| token.weight)
                .time_to_live(TOKEN_MAX_AGE)
                .build_with_hasher(RandomState::new()),
        }
    }

    pub fn is_operator(&self, headers: &HeaderMap) -> bool {
        headers::bearer(headers).is_some_and(|token| Digest::of(token) == self.admin_key)
    }

    pub fn key_filter(&self, space: &Space) -> KeyFilter {
        KeyFilter::new(self.admin_key, space)
    }

    pub fn guest(&self) -> Arc<Caller> {
        Arc::clone(&self.guest)
    }

    /// Identifies the caller. Every credential that is sent must be valid, and a token takes
    /// precedence over identity headers. This does no I/O, because it runs before the rate limit.
    pub fn identify(
        &self,
        space: &Space,
        headers: &HeaderMap,
        origin: Option<IpAddr>,
    ) -> Result<Identity, Error> {
        let trusted = headers::trusted_caller(space, headers, origin)?;
        match headers::bearer(headers) {
            Some(token) => self.identify_token(space, token),
            None => Ok(Identity::Known(trusted.map_or_else(|| self.guest(), Arc::new))),
        }
    }

    /// The time until which [`Self::identify`] will give the same result for these headers in this
    /// revision of the space. `None` if there is no such guarantee, as for a token that is not
    /// cached.
    pub fn identity_valid_until(&self, space: &Space, headers: &HeaderMap) -> Option<Instant> {
        let now = Instant::now();
        if space.old_server_key.as_ref().and_then(PreviousSecret::get).is_some() {
            return None;
        }
        let Some(token) = headers::bearer(headers) else { return Some(now + TOKEN_MAX_AGE) };
        let known = self.tokens.get(&TokenKey::new(space, Digest::of(token)))?;
        Some((known.checked + TOKEN_MAX_AGE).min(now + known.signed.time_left()?))
    }

    /// The caller behind an [`Identity::Unchecked`] token.
    pub async fn check(
        &self,
        key_sets: &KeySets,
        space: &Space,
        token: &[u8],
    ) -> Result<Arc<Caller>, KeySetError> {
        let jwks = space.jwks.as_ref().ok_or(Error::BadToken("this space has no `jwks`"))?;
        let verified = external::validate_claims(jwks, key_sets.claims(&jwks.url, token).await?)?;
        let caller = Arc::clone(&verified.caller);
        let key = TokenKey::new(space, Digest::of(token));
        self.cache_token(key, token, VerifiedToken::External(verified));
        Ok(caller)
    }

    fn identify_token(&self, space: &Space, token: &[u8]) -> Result<Identity, Error> {
        let digest = Digest::of(token);
        if digest == self.admin_key {
            return Ok(Identity::Known(Arc::clone(&self.operator)));
        }
        if Key::resembles(token) {
            return Ok(Identity::Key);
        }
        let key = TokenKey::new(space, digest);
        if let Some(cached) = self.tokens.get(&key) {
            return cached.signed.identity();
        }
        // The header only picks which of the space's keys to try; each fixes its own algorithm.
        let header = external::header(token)?;
        if TokenSigner::recognises(&header) {
            let claims = TokenSigner::read_in(&self.sealer, space, TokenKind::Auth, token);
            let claims = claims.map_err(|error| external::token_error(&error))?;
            return self.cache_token(key, token, VerifiedToken::Record(claims.into())).identity();
        }
        if header.alg != Algorithm::HS256 && space.jwks.is_some() {
            return Ok(Identity::Unchecked);
        }
        let signed = match external::verify(space, token) {
            Ok(verified) => self.cache_token(key, token, VerifiedToken::External(verified)),
            // This token is not cached, so that it stops working as soon as the old secret does.
            Err(error) => VerifiedToken::External(
                external::verify_with_old_secret(space, token).ok_or(error)?,
            ),
        };
        signed.identity()
    }

    fn cache_token(&self, key: TokenKey, token: &[u8], signed: VerifiedToken) -> VerifiedToken {
        // Parsed claims take several times as much memory as their text.
        let weight = (512 + token.len() * 8).try_into().unwrap_or(u32::MAX);
        self.tokens
            .insert(key, CachedToken { signed: signed.clone(), checked: Instant::now(), weight });
        signed
    }
}

/// The superuser that a request with `key` acts as, if the space is in the key's scope.
pub fn key_caller(key: &Key, space: &Space) -> Option<Arc<Caller>> {
    key.scope
        .covers(&Scope::from(&space.lineage).path_of_ids())
        .then(|| Arc::new(Caller::of_key(Some(key.id.as_str().to_owned()))))
}

impl TokenKey {
    fn new(space: &Space, token: Digest) -> Self {
        Self { space: space.id.clone(), revision: space.revision, token }
    }
}
