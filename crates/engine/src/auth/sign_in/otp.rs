//! Signing in with a code that was sent by mail.

use postern_crypto::{DIGITS, Digest, LOWER_ALPHANUMERIC, constant_time_eq, random_text};
use postern_pg::db;
use serde_json::{Value, json};

use super::deferred_mail::MailPermit;
use super::mfa::Factors;
use super::ownership::OldPassword;
use super::{AccountError, AccountMail, Method, Result, SignIn, SignInOutcome};
use crate::auth::account::{Account, fold_case};
use crate::throttle::Activity;

const ID_LENGTH: usize = 15;
const MAX_TRIES: i32 = 5;

const ISSUE: &str = "
    INSERT INTO postern.one_time_codes (space_id, id, recipient, record_id, code, expires_at)
    VALUES ($1, $2, $3, $4, $5, now() + make_interval(secs => $6))";

/// A try is counted before the code is compared, so that concurrent tries cannot exceed the limit.
const TRY: &str = "
    UPDATE postern.one_time_codes SET tries = tries + 1
    WHERE space_id = $1 AND id = $2 AND tries < $3 AND expires_at > now()
    RETURNING recipient, record_id, code";

const USE: &str = "DELETE FROM postern.one_time_codes WHERE space_id = $1 AND id = $2";

struct IssuedCode {
    recipient: Vec<u8>,
    record_id: String,
    code: Vec<u8>,
}

impl SignIn<'_> {
    /// Mails a code if an account has this address, and in any case returns an id for it.
    pub async fn request_code(&self, email: &str) -> Result<String> {
        self.allow(Method::Otp)?;
        let permit = self.mail_permit().await?;
        let account = self.find_recipient("otp", email).await?;
        let code = random_text(DIGITS, self.auth_collection.options.otp.length);
        let fields = || json!({ "password": code });
        let event = self.event("onRecordRequestOTPRequest", account.as_ref(), fields);
        self.around(event, |changes| async move {
            let account = self.chosen(&changes, account).await?;
            let code = changes.text("password").map_or(code, str::to_owned);
            self.send_code(permit, email, account, code).await
        })
        .await
    }

    async fn send_code(
        &self,
        permit: MailPermit,
        email: &str,
        account: Option<Account>,
        code: String,
    ) -> Result<String> {
        let options = &self.auth_collection.options.otp;
        let otp_id = random_text(LOWER_ALPHANUMERIC, ID_LENGTH);
        let id = self.code_id(&otp_id);
        let recipient = self.digest("otp/recipient", &[fold_case(email).as_bytes()]);
        let digest = self.code_digest(&otp_id, &code, account.as_ref());
        let values: db::Params = &[
            &self.space.id.as_str(),
            &id.as_bytes(),
            &recipient.as_bytes(),
            &account.as_ref().map_or("", Account::id),
            &digest.as_bytes(),
            &f64::from(options.duration),
        ];
        self.connection().await?.execute(ISSUE, values).await?;

        if let Some(account) = account {
            let mail = AccountMail::Otp { id: otp_id.clone(), code };
            permit.enqueue_later(self.account_mail(&account, &mail)?);
        }
        Ok(otp_id)
    }

    pub async fn with_code(
        &self,
        otp_id: &str,
        code: &str,
        mfa_id: Option<&str>,
    ) -> Result<SignInOutcome> {
        self.allow(Method::Otp)?;
        let account = self.redeem(otp_id, code).await?;
        let fields = || json!({ "otp": { "id": otp_id } });
        let event = self.event("onRecordAuthWithOTPRequest", Some(&account), fields);
        self.around(event, |changes| async move {
            let account = self.chosen(&changes, Some(account)).await?;
            let mut account = account.ok_or(AccountError::WrongCode)?;
            let factors = self.factors(&account, Method::Otp, mfa_id).await?;
            if !self.is_ownership_proved(&account).await? {
                account = self.reclaim_by_code(account, factors).await?;
            }
            self.complete(account, factors, Value::Null).await
        })
        .await
    }

    /// Gives an account whose ownership is unproved to the user who received the code. The password
    /// is kept only if it is known to be the owner's, or if MFA makes it useless alone.
    async fn reclaim_by_code(&self, account: Account, factors: Factors) -> Result<Account> {
        if account.is_verified() && self.caller_id().is_ok_and(|id| id == account.id()) {
            return self.verify_as_owner(account).await;
        }
        if factors.include(Method::Password) {
            return self.reclaim(&account, OldPassword::Proved).await;
        }
        if self.needs_second_method(&account, factors).await? {
            return self.reclaim(&account, OldPassword::Unproved).await;
        }
        let reclaimed = self.reclaim(&account, OldPassword::Removed).await?;
        // A user who has verified the account may be relying on its password.
        if account.is_verified() {
            self.notify_password_removed(&account);
        }
        Ok(reclaimed)
    }

    async fn redeem(&self, otp_id: &str, code: &str) -> Result<Account> {
        let id = self.code_id(otp_id);
        let issued = self.count_try(id).await?.ok_or(AccountError::WrongCode)?;
        let account =
            self.auth_collection.get(&mut self.session().await?, &issued.record_id).await?;
        let digest = self.code_digest(otp_id, code, account.as_ref());
        let account = account.filter(|_| constant_time_eq(digest.as_bytes(), &issued.code));
        let throttle = self.throttle(Activity::Code, &issued.recipient);
        let mut connection = self.connection().await?;
        throttle.record_guess(&mut connection, account.is_some()).await?;
        let account = account.ok_or(AccountError::WrongCode)?;

        let space = self.space.id.as_str();
        let used = connection.execute(USE, &[&space, &id.as_bytes()]).await?;
        if used == 1 { Ok(account) } else { Err(AccountError::WrongCode) }
    }

    async fn count_try(&self, id: Digest) -> Result<Option<IssuedCode>, db::Error> {
        let space = self.space.id.as_str();
        let mut connection = self.services.db.get().await?;
        let row = connection.query_opt(TRY, &[&space, &id.as_bytes(), &MAX_TRIES]).await?;
        let Some(row) = row else { return Ok(None) };
        Ok(Some(IssuedCode {
            recipient: row.try_get("recipient")?,
            record_id: row.try_get("record_id")?,
            code: row.try_get("code")?,
        }))
    }

    fn code_id(&self, otp_id: &str) -> Digest {
        self.digest("otp/id", &[otp_id.as_bytes()])
    }

    /// The digest includes the `tokenKey`, so a code stops working when the account's address or
    /// password changes.
    fn code_digest(&self, otp_id: &str, code: &str, account: Option<&Account>) -> Digest {
        let token_key = account.map_or("", |account| account.token_key.expose());
        self.digest("otp/code", &[otp_id, code, token_key].map(str::as_bytes))
    }
}
