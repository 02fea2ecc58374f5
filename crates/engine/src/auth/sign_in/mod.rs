//! The ways to sign in to an auth collection, and to prove, reset or change an account's secrets.
//!
//! No step holds a database connection while it waits for a password to be checked or a provider
//! to answer, and none shows by its reply or its timing whether an account exists.

mod alert;
mod confirm;
mod deferred_mail;
mod email;
mod grant;
mod hooks;
mod links;
mod mfa;
mod oauth2;
mod otp;
mod ownership;
mod password;
mod tokens;
mod update;

use std::net::IpAddr;
use std::sync::{Arc, OnceLock};

use postern_compiler::plan::{Context, Request};
use postern_control::outbound::Outbound;
use postern_control::tenant::{Space, client_network};
use postern_crypto::{Digest, Sealer};
use postern_model::catalog::Collection;
use postern_model::definition::TokenKind;
use postern_pg::db::{Connection, Database};
use postern_query::{Comparison, Expr, Literal, Object, Path};

pub use self::deferred_mail::DeferredMail;
use self::deferred_mail::MailPermit;
pub use self::grant::{Grant, SignInOutcome};
pub(crate) use self::hooks::{Event, SignInHooks, Step};
pub use self::oauth2::{Authorization, AuthorizationRequest, OAuth2Outcome, PostedNames, Profile};
pub(crate) use self::tokens::{AccountMail, TokenRequest};
use super::{Account, AccountError, Accounts, AuthCollection, Claims, KeySets};
use crate::files::Files;
use crate::passwords::Passwords;
use crate::record::Records;
use crate::store::{Freshness, Session, Store};
use crate::throttle::{Activity, Attempt, Throttle};

type Result<T, E = AccountError> = std::result::Result<T, E>;

/// The parts of the gateway that signing in uses.
#[derive(Clone, Copy)]
pub struct Services<'a> {
    pub accounts: &'a Accounts,
    pub deferred_mail: &'a DeferredMail,
    pub db: &'a Database,
    pub files: &'a Files,
    pub(crate) hooks: &'a dyn SignInHooks,
    pub key_sets: &'a KeySets,
    pub outbound: &'a Outbound,
    pub passwords: &'a Passwords,
    pub records: Records<'a>,
    pub sealer: &'a Sealer,
    pub store: &'a Store,
}

/// One request to one auth collection.
pub struct SignIn<'a> {
    services: Services<'a>,
    space: &'a Arc<Space>,
    auth_collection: AuthCollection<'a>,
    request: &'a Request,
    /// The request's bearer token, which is empty if there is none.
    token: &'a str,
    address: IpAddr,
    /// The request's body, if the space has hooks that could read it.
    body: OnceLock<Object>,
}

/// A way to sign in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Password,
    Otp,
    OAuth2,
    /// Any method of a script's own.
    Script,
}

impl<'a> SignIn<'a> {
    pub fn new(
        services: Services<'a>,
        space: &'a Arc<Space>,
        collection: &'a Collection,
        request: &'a Request,
        token: &'a str,
        address: IpAddr,
    ) -> Result<Self> {
        let auth_collection =
            AuthCollection::of(collection).ok_or(AccountError::NoAuthCollection)?;
        Ok(Self {
            services,
            // No single space has a say in the tokens, the codes or the mail of the project's accounts.
            space: space.home_of(collection),
            auth_collection,
            request,
            token,
            address,
            body: OnceLock::new(),
        })
    }

    pub fn auth_collection(&self) -> AuthCollection<'a> {
        self.auth_collection
    }

    /// Fails unless the collection has this method enabled.
    pub fn allow(&self, method: Method) -> Result<()> {
        let options = self.auth_collection.options;
        let (enabled, name) = match method {
            Method::Password => (options.password_auth.enabled, "a password"),
            Method::Otp => (options.otp.enabled, "a one-time code"),
            Method::OAuth2 => (options.oauth2.enabled, "OAuth2"),
            Method::Script => return Ok(()),
        };
        if enabled { Ok(()) } else { Err(AccountError::Disabled(name)) }
    }

    /// The id of the caller, which must be a record of this collection.
    pub fn caller_id(&self) -> Result<&'a str> {
        let caller = &self.request.caller;
        match &caller.id {
            _ if caller.is_guest() => Err(AccountError::NotSignedIn),
            Some(id) if caller.collection.as_ref() == Some(&self.auth_collection.collection.id) => {
                Ok(id)
            }
            _ => Err(AccountError::OtherCollection),
        }
    }

    /// The caller's account, found by checking the request's token again. If the account were read
    /// by id, a token that was revoked a moment ago could still be exchanged for lasting access.
    async fn signed_in_account(&self, session: &mut Session) -> Result<(Account, Claims)> {
        self.caller_id()?;
        let accounts = self.services.accounts;
        let claims = accounts.signer(&self.space.id, TokenKind::Auth).read(self.token);
        let claims = claims.map_err(|_| AccountError::NotSignedIn)?;
        let account = accounts.token_owner(session, TokenKind::Auth, &claims).await?;
        Ok((account.ok_or(AccountError::NotSignedIn)?, claims))
    }

    async fn session(&self) -> Result<Session> {
        Ok(self.services.store.session(Arc::clone(self.space), Freshness::Cached).await?)
    }

    async fn connection(&self) -> Result<Connection> {
        Ok(self.services.db.get().await?)
    }

    /// Reserves capacity for one email. Call this before looking up the account, so that a full
    /// outbox refuses known and unknown addresses alike.
    async fn mail_permit(&self) -> Result<MailPermit> {
        Ok(self.services.deferred_mail.reserve(self.space).await?)
    }

    fn throttle(&self, activity: Activity, account: &[u8]) -> Throttle {
        let source = client_network(self.address).to_string();
        let attempt =
            Attempt { activity, collection: self.auth_collection.id(), account, client: &source };
        Throttle::new(self.services.sealer, &self.space.id, attempt)
    }

    /// The digest under which `parts` is stored in a control table, specific to this collection and
    /// `purpose`. It is keyed, so that short codes cannot be recovered from a copy of the database.
    fn digest(&self, purpose: &str, parts: &[&[u8]]) -> Digest {
        let scope = format!("{}/sign-in/{purpose}/{}", self.space.id, self.auth_collection.id());
        Digest::keyed(&self.services.sealer.derive(&scope), parts)
    }
}

impl Method {
    const ALL: [Self; 4] = [Self::Password, Self::Otp, Self::OAuth2, Self::Script];

    fn context(self) -> Context {
        match self {
            Self::Password => Context::Password,
            Self::Otp => Context::Otp,
            Self::OAuth2 => Context::OAuth2,
            Self::Script => Context::Default,
        }
    }

    fn as_str(self) -> &'static str {
        self.context().as_str()
    }
}

/// A filter for the records that have these values in these fields.
fn all_equal<'a>(values: impl IntoIterator<Item = (&'a str, &'a str)>) -> Expr {
    let equal = |(field, value): (&str, &str)| {
        Comparison::equal(Path::field(field), Literal::Text(value.to_owned())).into()
    };
    Expr::And(values.into_iter().map(equal).collect())
}
