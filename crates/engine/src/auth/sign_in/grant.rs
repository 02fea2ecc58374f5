//! The last step of every sign-in: the rules, then a token.

use std::sync::Arc;

use postern_compiler::plan::{Caller, CheckedRow, Context, Privilege, Request};
use postern_model::catalog::Action;
use serde_json::{Value, json};

use super::mfa::Factors;
use super::{AccountError, Method, Result, SignIn, Step, TokenRequest};
use crate::auth::Account;
use crate::store::Session;

const AUTH_HOOK: &str = "onRecordAuthRequest";

/// The result of passing one sign-in method.
pub enum SignInOutcome {
    Granted(Grant),
    /// The client must pass a second method, and send `mfa_id` with that request.
    SecondMethod {
        mfa_id: String,
    },
}

/// An auth token, and the caller that it identifies.
pub struct Grant {
    pub token: String,
    pub caller: Arc<Caller>,
}

impl SignIn<'_> {
    /// Exchanges the request's token for a new one. An impersonation token is returned unchanged,
    /// so that its lifetime is never extended.
    pub async fn refresh(&self) -> Result<Grant> {
        let (account, claims) = self.signed_in_account(&mut self.session().await?).await?;
        let event = self.event("onRecordAuthRefreshRequest", Some(&account), || json!({}));
        self.around(event, |_| async {
            let token = if claims.refreshable == Some(true) {
                self.admit(&mut self.session().await?, &account).await?
            } else {
                self.token.to_owned()
            };
            self.grant(&account, token).await
        })
        .await
    }

    /// Issues a token for any account, without checking a rule. The route must admit only
    /// superusers.
    pub async fn impersonate(&self, id: &str, seconds: Option<u32>) -> Result<Grant> {
        let account = self.auth_collection.get(&mut self.session().await?, id).await?;
        let account = account.ok_or(AccountError::NoAccount)?;
        self.grant(&account, self.issue(&account, &TokenRequest::Static(seconds))?).await
    }

    /// Completes a sign-in in which `account` has passed `factors`. `meta` is what the reply will
    /// say of the method.
    pub(super) async fn complete(
        &self,
        account: Account,
        factors: Factors,
        meta: Value,
    ) -> Result<SignInOutcome> {
        self.check_auth_rule(&mut self.session().await?, &account, factors.last.context()).await?;
        let token = self.issue(&account, &TokenRequest::Auth)?;
        let fields =
            || json!({ "token": token, "authMethod": factors.last.as_str(), "meta": meta });
        if let Some(event) = self.event(AUTH_HOOK, Some(&account), fields) {
            let finish = async { Ok(Value::from(self.finish(&account, factors).await?)) };
            let step: Step<'_> = Box::new(|_| Box::pin(finish));
            self.services.hooks.around(self.space, event, step).await?;
            // The hook writes the reply, so only a script that has broken the library comes here.
            return Err(AccountError::Changed);
        }
        Ok(match self.finish(&account, factors).await? {
            Some(mfa_id) => SignInOutcome::SecondMethod { mfa_id },
            None => SignInOutcome::Granted(Grant { token, caller: Arc::new(account.caller) }),
        })
    }

    /// Returns an `mfaId` if the account must pass a second method, and otherwise notes the device.
    async fn finish(&self, account: &Account, factors: Factors) -> Result<Option<String>> {
        if self.needs_second_method(account, factors).await? {
            return self.save_first_method(account, factors.last).await.map(Some);
        }
        self.alert_on_new_device(account).await?;
        Ok(None)
    }

    /// As [`finish`](Self::finish), for a method that a script names. No name means no sign-in.
    pub(crate) async fn finish_named(
        &self,
        account: &Account,
        method: &str,
        mfa_id: Option<&str>,
    ) -> Result<Option<String>> {
        if method.is_empty() {
            return Ok(None);
        }
        let method = Method::ALL.into_iter().find(|it| it.as_str() == method);
        let factors = self.factors(account, method.unwrap_or(Method::Script), mfa_id).await?;
        self.finish(account, factors).await
    }

    /// A new auth token, if the account passes the collection's `authRule`.
    pub(crate) async fn admit(&self, session: &mut Session, account: &Account) -> Result<String> {
        self.check_auth_rule(session, account, Context::Default).await?;
        self.issue(account, &TokenRequest::Auth)
    }

    async fn check_auth_rule(
        &self,
        session: &mut Session,
        account: &Account,
        context: Context,
    ) -> Result<()> {
        let is_met = self.passes_rule(session, account, Action::Auth, context).await?;
        if is_met { Ok(()) } else { Err(AccountError::RuleNotMet) }
    }

    /// Evaluates a rule against the account. These rules are about the account and not about the
    /// caller, so a superuser's credentials on the request do not bypass them.
    pub(super) async fn passes_rule(
        &self,
        session: &mut Session,
        account: &Account,
        action: Action,
        context: Context,
    ) -> Result<bool> {
        let requester = &*self.request.caller;
        let caller =
            Caller { privilege: requester.privilege.min(Privilege::User), ..requester.clone() };
        let request = Request { caller: Arc::new(caller), context, ..self.request.clone() };
        let subject = CheckedRow::Stored { id: account.id(), body: None };
        Ok(session.permits(&request, self.auth_collection.collection, action, &subject).await?)
    }

    /// Hands out a token for which no method was passed.
    async fn grant(&self, account: &Account, token: String) -> Result<Grant> {
        let fields = || json!({ "token": token, "authMethod": "", "meta": null });
        let event = self.event(AUTH_HOOK, Some(account), fields);
        self.around(event, |_| async { Ok(()) }).await?;
        Ok(Grant { token, caller: Arc::new(account.caller.clone()) })
    }
}
