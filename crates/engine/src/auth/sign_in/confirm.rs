//! Verifying an address, resetting a password and changing an address, each by a mailed token.

use postern_model::definition::{Fault, Faults, TokenKind, system};
use serde_json::json;

use super::deferred_mail::MailPermit;
use super::ownership::OldPassword;
use super::{AccountError, AccountMail, Method, Result, SignIn};
use crate::auth::{Account, Claims};

impl SignIn<'_> {
    pub async fn request_verification(&self, email: &str) -> Result<()> {
        let permit = self.mail_permit().await?;
        let Some(account) = self.find_recipient("verification", email).await? else {
            return Ok(());
        };
        let event = self.event("onRecordRequestVerificationRequest", Some(&account), || json!({}));
        self.around(event, |_| async {
            if account.is_verified() {
                return Ok(());
            }
            self.mail_token(permit, &account, &AccountMail::Verification)
        })
        .await
    }

    pub async fn confirm_verification(&self, token: &str) -> Result<()> {
        let (account, _) = self.mailed_token_owner(TokenKind::Verification, token).await?;
        let fields = || json!({});
        let event = self.event("onRecordConfirmVerificationRequest", Some(&account), fields);
        self.around(event, |_| async move {
            if self.caller_id().is_ok_and(|id| id == account.id()) {
                self.verify_as_owner(account).await.map(drop)
            } else {
                self.verify_address_only(&account).await
            }
        })
        .await
    }

    pub async fn request_password_reset(&self, email: &str) -> Result<()> {
        self.allow(Method::Password)?;
        let permit = self.mail_permit().await?;
        let Some(account) = self.find_recipient("reset", email).await? else { return Ok(()) };
        let event = self.event("onRecordRequestPasswordResetRequest", Some(&account), || json!({}));
        let mail = |_| async { self.mail_token(permit, &account, &AccountMail::PasswordReset) };
        self.around(event, mail).await
    }

    pub async fn confirm_password_reset(&self, token: &str, password: &str) -> Result<()> {
        let (account, _) = self.mailed_token_owner(TokenKind::PasswordReset, token).await?;
        let fields = || json!({});
        let event = self.event("onRecordConfirmPasswordResetRequest", Some(&account), fields);
        self.around(event, |_| async {
            let values = [(system::PASSWORD, password.into())];
            let account = self.update_account(&account, &values).await?;
            if !self.is_ownership_proved(&account).await? {
                self.reclaim(&account, OldPassword::Proved).await?;
            }
            Ok(())
        })
        .await
    }

    /// Mails a token to the caller's new address, unless another account has that address.
    pub async fn request_email_change(&self, new_email: &str) -> Result<()> {
        let (account, _) = self.signed_in_account(&mut self.session().await?).await?;
        if account.email() == new_email {
            let fault = Fault::new("validation_not_in_invalid", "This is the present address.");
            return Err(Faults::one("newEmail", fault).into());
        }
        let permit = self.mail_permit().await?;
        // The hook runs whether or not the address is taken, so that it cannot reveal which.
        let fields = || json!({ "newEmail": new_email });
        let event = self.event("onRecordRequestEmailChangeRequest", Some(&account), fields);
        self.around(event, |changes| async move {
            let new_email = changes.text("newEmail").unwrap_or(new_email);
            let holder = self.find_recipient("change", new_email).await?;
            if holder.is_some_and(|it| it.id() != account.id()) {
                return Ok(());
            }
            self.mail_token(permit, &account, &AccountMail::EmailChange(new_email.to_owned()))
        })
        .await
    }

    /// The password is asked for, so that a stolen auth token cannot move the account.
    pub async fn confirm_email_change(&self, token: &str, password: &str) -> Result<()> {
        let (account, claims) = self.mailed_token_owner(TokenKind::EmailChange, token).await?;
        let new_email = claims.new_email.ok_or_else(bad_token)?;
        let identity = if account.email().is_empty() { account.id() } else { account.email() };
        if !self.try_password(identity, Some(&account), password).await? {
            let fault = Fault::new("validation_invalid_password", "The password is wrong.");
            return Err(Faults::one(system::PASSWORD, fault).into());
        }
        let fields = || json!({ "newEmail": new_email });
        let event = self.event("onRecordConfirmEmailChangeRequest", Some(&account), fields);
        self.around(event, |changes| async move {
            let new_email = changes.text("newEmail").unwrap_or(&new_email);
            let values = [(system::EMAIL, new_email.into()), (system::VERIFIED, true.into())];
            self.verify_as_owner(self.update_account(&account, &values).await?).await.map(drop)
        })
        .await
    }

    fn mail_token(&self, permit: MailPermit, account: &Account, mail: &AccountMail) -> Result<()> {
        permit.enqueue_later(self.account_mail(account, mail)?);
        Ok(())
    }

    /// The account of this collection that a mailed token was issued for, provided that the
    /// account's address has not changed since.
    async fn mailed_token_owner(&self, kind: TokenKind, token: &str) -> Result<(Account, Claims)> {
        let accounts = self.services.accounts;
        let claims = accounts.signer(&self.space.id, kind).read(token).ok();
        let claims = claims
            .filter(|it| it.collection_id == self.auth_collection.id())
            .ok_or_else(bad_token)?;
        match accounts.token_owner(&mut self.session().await?, kind, &claims).await? {
            Some(account) if claims.email.as_deref() == Some(account.email()) => {
                Ok((account, claims))
            }
            _ => Err(bad_token()),
        }
    }
}

fn bad_token() -> AccountError {
    let fault = Fault::new("validation_invalid_token", "The token is invalid, used or expired.");
    Faults::one("token", fault).into()
}
