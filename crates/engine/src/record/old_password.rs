//! Checks the `oldPassword` of an update, and limits guesses at it.

use postern_crypto::Secret;
use postern_model::definition::{Definition, Fault, Faults};

use super::Error;
use super::auth_fields::OLD_PASSWORD;
use super::context::{WriteContext, end_transaction};
use crate::store::Session;
use crate::throttle::{self, Activity, Attempt, Throttle};

/// The old password that the caller submitted, and the stored hash to check it against.
pub(super) struct PasswordCheck {
    pub password: Secret,
    pub hash: Option<String>,
}

impl WriteContext<'_> {
    /// Verifies the old password of the account `id`, and returns the hash that it matched. The
    /// throttle uses the session's connection, because waiting for a second connection while a
    /// batch holds one could starve the pool.
    pub(super) async fn verify_old_password(
        &self,
        session: &mut Session,
        definition: &Definition,
        id: &str,
        PasswordCheck { password, hash }: PasswordCheck,
    ) -> Result<Option<String>, Error> {
        let attempt = Attempt {
            activity: Activity::OldPassword,
            collection: &definition.id,
            account: id.as_bytes(),
            client: self.request.caller.id.as_deref().unwrap_or_default(),
        };
        let throttle =
            Throttle::new(self.sealer, &session.space().home_of(self.collection).id, attempt);
        session.begin().await?;
        let allowed = throttle.check(session.connection().await?).await;
        end_transaction(session, allowed.map_err(refusal)).await?;

        let is_right = self.passwords.verify(password.expose(), hash.as_deref()).await?;
        if !is_right {
            // An enclosing batch will fail anyway. Rolling it back first keeps the failed attempt
            // from being rolled back with it.
            session.rollback().await;
        }
        session.begin().await?;
        let settled = throttle.record_guess(session.connection().await?, is_right).await;
        end_transaction(session, settled.map_err(refusal)).await?;
        if is_right { Ok(hash) } else { Err(wrong()) }
    }
}

pub(super) fn wrong() -> Error {
    let fault = Fault::new("validation_invalid_old_password", "This is not the present password.");
    Faults::one(OLD_PASSWORD, fault).into()
}

fn refusal(error: throttle::Error) -> Error {
    match error {
        throttle::Error::Reached(wait) => {
            let fault = Fault::new("validation_too_many_attempts", error.to_string());
            Faults::one(OLD_PASSWORD, fault.with("retryAfter", wait.as_secs())).into()
        }
        throttle::Error::Database(error) => error.into(),
    }
}
