//! The tokens of an account, and the mails that carry them or a code.

use postern_model::definition::TokenKind;
use serde::Deserialize;

use super::{Result, SignIn};
use crate::auth::Account;
use crate::mail::{Message, Occasion};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum TokenRequest {
    Auth,
    /// An auth token that cannot be refreshed, with its lifetime in seconds.
    Static(Option<u32>),
    Verification,
    PasswordReset,
    /// With the new address.
    EmailChange(String),
    File,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum AccountMail {
    Verification,
    PasswordReset,
    /// With the new address, which gets the mail.
    EmailChange(String),
    Otp {
        id: String,
        code: String,
    },
    /// With the time and the device of the sign-in.
    AuthAlert(String),
}

impl SignIn<'_> {
    pub(crate) fn issue(&self, account: &Account, wanted: &TokenRequest) -> Result<String> {
        let (kind, seconds) = match wanted {
            TokenRequest::Auth => (TokenKind::Auth, None),
            TokenRequest::Static(seconds) => (TokenKind::Auth, *seconds),
            TokenRequest::Verification => (TokenKind::Verification, None),
            TokenRequest::PasswordReset => (TokenKind::PasswordReset, None),
            TokenRequest::EmailChange(_) => (TokenKind::EmailChange, None),
            TokenRequest::File => (TokenKind::File, None),
        };
        let accounts = self.services.accounts;
        let mut claims = accounts.claims(self.auth_collection, account, kind, seconds)?;
        match kind {
            TokenKind::Auth => claims.refreshable = Some(matches!(wanted, TokenRequest::Auth)),
            TokenKind::File => {}
            _ => claims.email = Some(account.email().to_owned()),
        }
        if let TokenRequest::EmailChange(new_email) = wanted {
            claims.new_email = Some(new_email.clone());
        }
        Ok(accounts.signer(&self.space.id, kind).sign(&claims)?)
    }

    pub(crate) fn account_mail(&self, account: &Account, mail: &AccountMail) -> Result<Message> {
        let options = self.auth_collection.options;
        let token = |wanted| self.issue(account, &wanted).map(|token| ("TOKEN", "token", token));
        // Each value has its placeholder in the template, and its name for the hook.
        let (name, template, values) = match mail {
            AccountMail::Verification => (
                "Verification",
                &options.verification_template,
                vec![token(TokenRequest::Verification)?],
            ),
            AccountMail::PasswordReset => (
                "PasswordReset",
                &options.reset_password_template,
                vec![token(TokenRequest::PasswordReset)?],
            ),
            AccountMail::EmailChange(to) => {
                let token = token(TokenRequest::EmailChange(to.clone()))?;
                let values = vec![token, ("NEW_EMAIL", "newEmail", to.clone())];
                ("EmailChange", &options.confirm_email_change_template, values)
            }
            AccountMail::Otp { id, code } => {
                let values =
                    vec![("OTP_ID", "otpId", id.clone()), ("OTP", "password", code.clone())];
                ("OTP", &options.otp.email_template, values)
            }
            AccountMail::AuthAlert(info) => (
                "AuthAlert",
                &options.auth_alert.email_template,
                vec![("ALERT_INFO", "info", info.clone())],
            ),
        };
        let to = if let AccountMail::EmailChange(to) = mail { to } else { account.email() };
        let message = self.compose(account, to, template);
        let message = values.iter().fold(message, |message, it| message.with(it.0, &it.2));
        Ok(message.about(Occasion {
            hook: format!("onMailerRecord{name}Send"),
            collection: self.auth_collection.id().to_owned(),
            record: account.id().to_owned(),
            meta: values.into_iter().map(|(_, key, value)| (key.to_owned(), value)).collect(),
        }))
    }
}
