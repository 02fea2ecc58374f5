//! Signing in with an identity and a password.

use postern_model::definition::{Fault, Faults};
use serde_json::{Value, json};

use super::{AccountError, Method, Result, SignIn, SignInOutcome};
use crate::auth::account::{Account, fold_case};
use crate::passwords::Passwords;
use crate::throttle::Activity;

impl SignIn<'_> {
    /// Looks for `identity` in `field`, or else in each of the identity fields in turn.
    pub async fn with_password(
        &self,
        identity: &str,
        field: Option<&str>,
        password: &str,
        mfa_id: Option<&str>,
    ) -> Result<SignInOutcome> {
        self.allow(Method::Password)?;
        let account = self.find_by_identity(identity, field).await?;
        let event = self.event("onRecordAuthWithPasswordRequest", account.as_ref(), || {
            json!({ "identity": identity, "identityField": field.unwrap_or_default(), "password": password })
        });
        self.around(event, |changes| async move {
            let account = self.chosen(&changes, account).await?;
            let password = changes.text("password").unwrap_or(password);
            self.pass_password(identity, account, password, mfa_id).await
        })
        .await
    }

    async fn pass_password(
        &self,
        identity: &str,
        account: Option<Account>,
        password: &str,
        mfa_id: Option<&str>,
    ) -> Result<SignInOutcome> {
        let is_right = self.try_password(identity, account.as_ref(), password).await?;
        let mut account = account.filter(|_| is_right).ok_or(AccountError::WrongPassword)?;
        if Passwords::is_outdated(account.password_hash.expose(), password) {
            self.rehash(&account, password).await?;
        }
        let factors = self.factors(&account, Method::Password, mfa_id).await?;
        if factors.include(Method::Otp) {
            account = self.verify_as_owner(account).await?;
        }
        self.complete(account, factors, Value::Null).await
    }

    /// Checks a password. A wrong one is counted against `identity` even if no account has that
    /// identity.
    pub(super) async fn try_password(
        &self,
        identity: &str,
        account: Option<&Account>,
        password: &str,
    ) -> Result<bool> {
        let throttle = self.throttle(Activity::Password, fold_case(identity).as_bytes());
        throttle.check(&mut self.connection().await?).await?;
        let hash = account.map(|account| account.password_hash.expose());
        let is_right = self.services.passwords.verify(password, hash).await?;
        if !is_right && let Some(cost) = self.highest_bcrypt_cost().await? {
            self.services.passwords.pad(hash, cost).await?;
        }
        throttle.record_guess(&mut self.connection().await?, is_right).await?;
        Ok(is_right)
    }

    /// The highest cost among the imported bcrypt hashes that the collection still has.
    async fn highest_bcrypt_cost(&self) -> Result<Option<u32>> {
        let costs = &self.services.accounts.bcrypt_costs;
        let key = (self.space.id.clone(), self.auth_collection.collection.id.clone());
        if let Some(cost) = costs.get(&key) {
            return Ok(cost);
        }
        let cost = self.auth_collection.highest_bcrypt_cost(&mut self.session().await?).await?;
        costs.insert(key, cost);
        Ok(cost)
    }

    async fn find_by_identity(
        &self,
        identity: &str,
        only: Option<&str>,
    ) -> Result<Option<Account>> {
        let fields = &self.auth_collection.options.password_auth.identity_fields;
        if only.is_some_and(|only| !fields.iter().any(|field| field == only)) {
            let message = format!("Use one of {}.", fields.join(", "));
            let fault = Fault::new("validation_in_invalid", message);
            return Err(Faults::one("identityField", fault).into());
        }
        let mut session = self.session().await?;
        let mut first = None;
        // Every field is tried even after a match, so that the timing does not reveal a match.
        for field in fields.iter().filter(|field| only.is_none_or(|only| only == *field)) {
            let found = self.auth_collection.find(&mut session, field, identity).await?;
            first = first.or(found);
        }
        Ok(first)
    }
}
