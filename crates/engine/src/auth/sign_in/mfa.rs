//! Multi-factor authentication: requiring a second, different sign-in method.

use postern_crypto::{Digest, LOWER_ALPHANUMERIC, random_text};
use postern_model::catalog::Action;

use super::{AccountError, Method, Result, SignIn};
use crate::auth::Account;

const ID_LENGTH: usize = 30;

const BEGIN: &str = "
    INSERT INTO postern.first_factors (space_id, id, method, expires_at)
    VALUES ($1, $2, $3, now() + make_interval(secs => $4))";

const COMPLETE: &str = "
    DELETE FROM postern.first_factors
    WHERE space_id = $1 AND id = $2 AND method <> $3 AND expires_at > now()
    RETURNING method";

/// The methods that an account has passed in one sign-in.
#[derive(Clone, Copy)]
pub(super) struct Factors {
    first: Option<Method>,
    pub last: Method,
}

impl Factors {
    pub(super) fn include(self, method: Method) -> bool {
        self.last == method || self.first == Some(method)
    }
}

impl SignIn<'_> {
    /// Combines `last` with the first method, which `mfa_id` stands for, and consumes that id.
    pub(super) async fn factors(
        &self,
        account: &Account,
        last: Method,
        mfa_id: Option<&str>,
    ) -> Result<Factors> {
        let Some(mfa_id) = mfa_id.filter(|_| self.auth_collection.options.mfa.enabled) else {
            return Ok(Factors { first: None, last });
        };
        let (space, id) = (self.space.id.as_str(), self.attempt_digest(account, mfa_id));
        let mut connection = self.connection().await?;
        let row = connection.query_opt(COMPLETE, &[&space, &id.as_bytes(), &last.as_str()]).await?;
        let row = row.ok_or(AccountError::WrongAttempt)?;
        let first: &str = row.try_get("method").map_err(postern_pg::db::Error::from)?;
        Ok(Factors { first: Method::ALL.into_iter().find(|it| it.as_str() == first), last })
    }

    pub(super) async fn needs_second_method(
        &self,
        account: &Account,
        factors: Factors,
    ) -> Result<bool> {
        if !self.auth_collection.options.mfa.enabled || factors.first.is_some() {
            return Ok(false);
        }
        let session = &mut self.session().await?;
        self.passes_rule(session, account, Action::Mfa, factors.last.context()).await
    }

    /// Records that `account` has passed `method`, under the id that is returned.
    pub(super) async fn save_first_method(
        &self,
        account: &Account,
        method: Method,
    ) -> Result<String> {
        let mfa_id = random_text(LOWER_ALPHANUMERIC, ID_LENGTH);
        let (space, id) = (self.space.id.as_str(), self.attempt_digest(account, &mfa_id));
        let seconds = f64::from(self.auth_collection.options.mfa.duration);
        let mut connection = self.connection().await?;
        connection.execute(BEGIN, &[&space, &id.as_bytes(), &method.as_str(), &seconds]).await?;
        Ok(mfa_id)
    }

    /// The stored id of an MFA attempt. It depends on the account and its token key, so the attempt
    /// cannot be used by another account, or after the account's tokens are revoked.
    fn attempt_digest(&self, account: &Account, mfa_id: &str) -> Digest {
        self.digest("mfa", &[mfa_id, account.id(), account.token_key.expose()].map(str::as_bytes))
    }
}
