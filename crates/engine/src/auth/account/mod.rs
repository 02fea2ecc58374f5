//! The accounts (records) of auth collections, and their tokens.

mod caller_cache;
mod collection;
mod error;
pub(crate) mod membership;
mod token;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use moka::sync::Cache;
use postern_compiler::plan::{Caller, Privilege};
use postern_control::tenant::SpaceId;
use postern_crypto::{Digest, Sealer, constant_time_eq};
use postern_model::catalog::CollectionId;
use postern_model::definition::TokenKind;

use self::caller_cache::CallerCache;
pub(crate) use self::collection::fold_case;
pub use self::collection::{Account, AuthCollection};
pub use self::error::AccountError;
pub use self::token::Claims;
pub(crate) use self::token::TokenSigner;
use crate::store::Session;

/// The lifetime of a file token for the operator or a key, which have no collection to set one.
const OPERATOR_FILE_SECONDS: u32 = 180;
const MAX_BCRYPT_COSTS: u64 = 10_000;
const BCRYPT_COST_AGE: Duration = Duration::from_mins(10);

/// Issues the tokens of accounts, and finds the account behind one.
#[derive(Clone)]
pub struct Accounts {
    sealer: Sealer,
    callers: CallerCache,
    /// The highest bcrypt cost in each collection. It is cached because finding it takes a scan.
    pub(super) bcrypt_costs: Cache<(SpaceId, CollectionId), Option<u32>>,
}

impl Accounts {
    pub fn new(sealer: Sealer) -> Self {
        let bcrypt_costs =
            Cache::builder().max_capacity(MAX_BCRYPT_COSTS).time_to_live(BCRYPT_COST_AGE).build();
        Self { sealer, callers: CallerCache::new(), bcrypt_costs }
    }

    /// The caller that the claims of an auth token name, unless the token has been revoked.
    pub async fn caller(
        &self,
        session: &mut Session,
        claims: &Claims,
    ) -> Result<Option<Arc<Caller>>, AccountError> {
        let id = CollectionId::new(&claims.collection_id);
        if session.catalog().get(&id).is_none() {
            // Another node may have made the collection a moment ago.
            session.refresh().await?;
        }
        let epoch = session.catalog().get(&id).and_then(|own| match session.catalog().members() {
            Some(members) if own.scope().is_project() => session.epoch(&[own, members]),
            _ => session.epoch(&[own]),
        });
        if let Some(caller) =
            epoch.and_then(|epoch| self.callers.get(session.space_id(), claims, epoch))
        {
            return Ok(Some(caller));
        }
        let account = self.token_owner(session, TokenKind::Auth, claims).await?;
        let caller = account.map(|account| Arc::new(account.caller));
        if let (Some(caller), Some(epoch)) = (&caller, epoch) {
            self.callers.put(session.space_id(), claims, epoch, caller.clone());
        }
        Ok(caller)
    }

    /// As [`caller`](Self::caller) for each of the claims, with one read for each collection.
    pub(crate) async fn callers(
        &self,
        session: &mut Session,
        all: &[&Claims],
    ) -> Result<Vec<Option<Arc<Caller>>>, AccountError> {
        let (catalog, mut callers) = (session.catalog().clone(), vec![None; all.len()]);
        for id in all.iter().map(|it| it.collection_id.as_str()).collect::<HashSet<_>>() {
            let collection = catalog.get(&CollectionId::new(id));
            let Some(auth_collection) = collection.and_then(|it| AuthCollection::of(it)) else {
                continue;
            };
            let ids =
                all.iter().filter(|it| it.collection_id == id).map(|it| it.id.clone()).collect();
            let accounts = auth_collection.get_all(session, ids).await?;
            let accounts: HashMap<_, _> = accounts.iter().map(|it| (it.id(), it)).collect();
            for (claims, caller) in all.iter().zip(&mut callers) {
                if let Some(account) = accounts.get(claims.id.as_str())
                    && claims.collection_id == id
                    && self.is_unrevoked(auth_collection, account, claims)?
                {
                    *caller = Some(Arc::new(account.caller.clone()));
                }
            }
        }
        Ok(callers)
    }

    /// Whether an auth token of this account is still valid, that is, has not been revoked.
    pub(crate) fn is_unrevoked(
        &self,
        auth_collection: AuthCollection<'_>,
        account: &Account,
        claims: &Claims,
    ) -> Result<bool, AccountError> {
        Ok(constant_time_eq(self.stamp(auth_collection, account, TokenKind::Auth)?, &claims.stamp))
    }

    /// A short-lived token with which `caller` may open protected files, and do nothing else.
    pub async fn file_token(
        &self,
        session: &mut Session,
        caller: &Caller,
    ) -> Result<String, AccountError> {
        let signer = self.signer(&session.space().id, TokenKind::File);
        if caller.privilege == Privilege::Operator || caller.key_id().is_some() {
            let mut claims = Claims::new(TokenKind::File, OPERATOR_FILE_SECONDS);
            caller.key_id().unwrap_or_default().clone_into(&mut claims.id);
            return Ok(signer.sign(&claims)?);
        }
        let collection =
            caller.collection.as_ref().and_then(|id| session.catalog().get(id)).cloned();
        let (Some(auth_collection), Some(id)) =
            (collection.as_deref().and_then(AuthCollection::of), &caller.id)
        else {
            return Err(AccountError::NotSignedIn);
        };
        let account = auth_collection.get(session, id).await?.ok_or(AccountError::NotSignedIn)?;
        let signer =
            self.signer(&session.space().home_of(auth_collection.collection).id, TokenKind::File);
        Ok(signer.sign(&self.claims(auth_collection, &account, TokenKind::File, None)?)?)
    }

    /// The caller that a file token was issued to, unless the token is forged, expired or revoked.
    /// The operator is a superuser with no id. For the token of a key, this does not check that the
    /// key still exists: the key directory must be asked.
    pub async fn file_caller(
        &self,
        session: &mut Session,
        token: &str,
    ) -> Result<Option<Arc<Caller>>, AccountError> {
        let Ok(claims) =
            TokenSigner::read_in(&self.sealer, session.space(), TokenKind::File, token.as_bytes())
        else {
            return Ok(None);
        };
        if claims.collection_id.is_empty() {
            let id = Some(claims.id).filter(|id| !id.is_empty());
            return Ok(Some(Arc::new(Caller::of_key(id))));
        }
        let account = self.token_owner(session, TokenKind::File, &claims).await?;
        Ok(account.map(|account| Arc::new(account.caller)))
    }

    /// The claims of a valid token of one of the types `names`, or of any type if there are none.
    pub(crate) async fn verify_any(
        &self,
        session: &mut Session,
        token: &str,
        names: &[String],
    ) -> Result<Option<Claims>, AccountError> {
        use TokenKind::{Auth, EmailChange, File, PasswordReset, Verification};
        let is_wanted =
            |kind| names.is_empty() || names.iter().any(|it| it == token::type_name(kind));
        for kind in [Auth, File, Verification, PasswordReset, EmailChange] {
            if is_wanted(kind)
                && let Ok(claims) =
                    TokenSigner::read_in(&self.sealer, session.space(), kind, token.as_bytes())
            {
                return Ok(self.token_owner(session, kind, &claims).await?.map(|_| claims));
            }
        }
        Ok(None)
    }

    pub(super) fn signer(&self, space: &SpaceId, kind: TokenKind) -> TokenSigner {
        TokenSigner::new(&self.sealer, space, kind)
    }

    /// The claims of a new token. It lasts for `seconds` if given, and otherwise for as long as the
    /// collection's options say.
    pub(super) fn claims(
        &self,
        auth_collection: AuthCollection<'_>,
        account: &Account,
        kind: TokenKind,
        seconds: Option<u32>,
    ) -> Result<Claims, AccountError> {
        let mut claims =
            Claims::new(kind, seconds.unwrap_or(auth_collection.options.token(kind).duration));
        account.id().clone_into(&mut claims.id);
        auth_collection.id().clone_into(&mut claims.collection_id);
        claims.stamp = self.stamp(auth_collection, account, kind)?;
        Ok(claims)
    }

    /// The account that verified claims name, unless its stamp has changed, which revokes the
    /// token.
    pub(super) async fn token_owner(
        &self,
        session: &mut Session,
        kind: TokenKind,
        claims: &Claims,
    ) -> Result<Option<Account>, AccountError> {
        let collection = session.catalog().get(&CollectionId::new(&claims.collection_id)).cloned();
        let Some(auth_collection) = collection.as_deref().and_then(AuthCollection::of) else {
            return Ok(None);
        };
        let Some(account) = auth_collection.get(session, &claims.id).await? else {
            return Ok(None);
        };
        Ok(constant_time_eq(self.stamp(auth_collection, &account, kind)?, &claims.stamp)
            .then_some(account))
    }

    fn stamp(
        &self,
        auth_collection: AuthCollection<'_>,
        account: &Account,
        kind: TokenKind,
    ) -> Result<String, AccountError> {
        let secret = auth_collection.options.token(kind).secret.open(&self.sealer)?;
        let digest =
            Digest::keyed(secret.expose().as_bytes(), &[account.token_key.expose().as_bytes()]);
        Ok(URL_SAFE_NO_PAD.encode(digest.as_bytes()))
    }
}
