//! The calls with which a script makes and checks an account's tokens and password, and signs it
//! in. `auth.js` has the other side.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;

use http::StatusCode;
use postern_compiler::plan::{Caller, Request};
use postern_control::tenant::Space;
use postern_model::catalog::Collection;
use serde::{Deserialize, Serialize};

use super::access::NamedHeaders;
use super::finders::RecordRef;
use crate::Engine;
use crate::auth::sign_in::TokenRequest;
use crate::auth::{self, Account, AccountError, AuthCollection, SignIn};
use crate::hooks::{Host, Thrown};
use crate::record::Records;

#[derive(Deserialize)]
pub(super) struct NewToken {
    account: RecordRef,
    kind: TokenRequest,
}

#[derive(Deserialize)]
pub(super) struct TokenCheck {
    token: String,
    /// The types of token that count: all of them, if there are none.
    kinds: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct TokenOwner {
    collection: String,
    id: String,
}

#[derive(Deserialize)]
pub(super) struct PasswordCheck {
    account: RecordRef,
    password: String,
}

/// A sign-in by a script's own method, with what the rules and the alert read of its request.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct SigningIn {
    account: RecordRef,
    method: String,
    mfa_id: Option<String>,
    address: String,
    query: Vec<(String, String)>,
    headers: NamedHeaders,
}

pub(crate) fn sign_in_services<'a>(engine: &'a Engine, space: &'a Space) -> auth::Services<'a> {
    let (data, identity) = (&engine.data, &engine.identity);
    auth::Services {
        accounts: &identity.accounts,
        deferred_mail: &identity.deferred_mail,
        db: space.db(),
        files: &data.files,
        hooks: engine,
        key_sets: &identity.key_sets,
        outbound: &identity.outbound,
        passwords: &identity.passwords,
        records: Records { writer: &data.records, hooks: engine },
        sealer: &engine.control.sealer,
        store: &data.store,
    }
}

impl Host<'_> {
    pub(super) async fn new_token(&mut self, wanted: NewToken) -> Result<String, Thrown> {
        let (collection, account) = self.account(&wanted.account).await?;
        self.as_gateway(&collection, |it| it.issue(&account, &wanted.kind))
    }

    pub(super) async fn token_owner(
        &mut self,
        check: TokenCheck,
    ) -> Result<Option<TokenOwner>, Thrown> {
        let accounts = &self.engine.identity.accounts;
        let claims = accounts.verify_any(self.session, &check.token, &check.kinds).await;
        let claims = claims.map_err(|error| Thrown::from(&error))?;
        Ok(claims.map(|it| TokenOwner { collection: it.collection_id, id: it.id }))
    }

    pub(super) async fn check_password(&mut self, check: PasswordCheck) -> Result<bool, Thrown> {
        let (_, account) = self.account(&check.account).await?;
        let hash = Some(account.password_hash.expose());
        let is_right = self.engine.identity.passwords.verify(&check.password, hash).await;
        is_right.map_err(|error| Thrown::from(&AccountError::from(error)))
    }

    /// Checks the collection's `authRule`, and issues a token.
    pub(super) async fn begin_sign_in(&mut self, signing_in: SigningIn) -> Result<String, Thrown> {
        let (collection, account) = self.account(&signing_in.account).await?;
        let (space, (request, address)) = (self.space().clone(), signing_in.into_request());
        let services = sign_in_services(self.engine, &space);
        let token = async {
            let sign_in = SignIn::new(services, &space, &collection, &request, "", address)?;
            sign_in.admit(self.session, &account).await
        };
        token.await.map_err(|error| Thrown::from(&error))
    }

    /// Returns an `mfaId` if the account must pass a second method.
    pub(super) async fn finish_sign_in(
        &mut self,
        mut signing_in: SigningIn,
    ) -> Result<Option<String>, Thrown> {
        // MFA and alerts take connections of their own.
        if self.session.is_in_transaction() && !signing_in.method.is_empty() {
            return Err(Thrown::failure("a sign-in with a method cannot be in a transaction"));
        }
        let (collection, account) = self.account(&signing_in.account).await?;
        let (method, mfa_id) = (std::mem::take(&mut signing_in.method), signing_in.mfa_id.take());
        let (space, (request, address)) = (self.space().clone(), signing_in.into_request());
        let services = sign_in_services(self.engine, &space);
        let finish = async {
            let sign_in = SignIn::new(services, &space, &collection, &request, "", address)?;
            sign_in.finish_named(&account, &method, mfa_id.as_deref()).await
        };
        finish.await.map_err(|error| Thrown::from(&error))
    }

    pub(super) async fn account(
        &mut self,
        wanted: &RecordRef,
    ) -> Result<(Arc<Collection>, Account), Thrown> {
        let missing = || Thrown::failure("this needs a saved record of an auth collection");
        let collection = self.known(&wanted.collection)?;
        let account = AuthCollection::of(&collection)
            .ok_or_else(missing)?
            .get(self.session, &wanted.id)
            .await;
        let account = account.map_err(|error| Thrown::from(&error))?.ok_or_else(missing)?;
        Ok((collection, account))
    }

    /// Uses a part of the sign-in flows that reads nothing of a request.
    pub(super) fn as_gateway<T>(
        &self,
        collection: &Collection,
        work: impl FnOnce(&SignIn<'_>) -> Result<T, AccountError>,
    ) -> Result<T, Thrown> {
        let (request, space) = (crate::system::request(), self.space());
        let services = sign_in_services(self.engine, space);
        let sign_in = SignIn::new(services, space, collection, &request, "", UNKNOWN_ADDRESS);
        sign_in.and_then(|it| work(&it)).map_err(|error| Thrown::from(&error))
    }
}

const UNKNOWN_ADDRESS: IpAddr = IpAddr::V4(Ipv4Addr::UNSPECIFIED);

impl SigningIn {
    fn into_request(self) -> (Request, IpAddr) {
        let (query, headers) = (self.query.into(), Arc::new(self.headers));
        let request = Request { method: "POST", query, headers, ..Request::new(Caller::default()) };
        (request, self.address.parse().unwrap_or(UNKNOWN_ADDRESS))
    }
}

impl From<&AccountError> for Thrown {
    fn from(error: &AccountError) -> Self {
        use AccountError as E;
        match error {
            E::Record(error) => error.into(),
            E::Invalid(faults) => Self { data: faults.to_json(), ..Self::failure(error) },
            E::RuleNotMet => Self::with_status(StatusCode::FORBIDDEN, error),
            E::WrongAttempt => Self::with_status(StatusCode::BAD_REQUEST, error),
            E::Database(_) | E::Seal(_) | E::Sign(_) => Self::internal(error),
            E::Password(_) | E::Store(_) => {
                Self::with_status(StatusCode::SERVICE_UNAVAILABLE, error)
            }
            _ => Self::failure(error),
        }
    }
}
