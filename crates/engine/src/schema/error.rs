//! Why a change of schema was not made.

use postern_control::tenant;
use postern_crypto::SealError;
use postern_model::definition::{Definition, Fault, Faults};
use postern_pg::db::{self, SqlState};
use postern_text::input::precondition::PreconditionFailed;

use crate::scripts;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("there is no such collection")]
    NotFound,
    /// The invalid collection is not necessarily the one that was changed.
    #[error("the collection {name} would not be valid. {faults}")]
    Invalid { id: String, name: String, faults: Faults },
    #[error("{0}")]
    Refused(String),
    #[error("this would drop {}, which takes ?allowDrop=true", .0.join(", "))]
    WouldDrop(Vec<String>),
    #[error("the archive's collections differ from those of the pooled project: {}", .0.join(", "))]
    Differs(Vec<String>),
    #[error(transparent)]
    Precondition(#[from] PreconditionFailed),
    #[error("another change or a long transaction is in the way; try again")]
    Busy,
    #[error("only the operator or a key may change what the spaces of a pooled project share")]
    OfProject,
    #[error(transparent)]
    Tenant(tenant::Error),
    #[error(transparent)]
    Hooks(Box<scripts::Error>),
    #[error(transparent)]
    Database(db::Error),
    #[error(transparent)]
    Seal(#[from] SealError),
    #[error("the check of a change was cut short: {0}")]
    Check(#[from] tokio::task::JoinError),
}

impl Error {
    pub(super) fn invalid(definition: &Definition, faults: Faults) -> Self {
        Self::Invalid { id: definition.id.clone(), name: definition.name.clone(), faults }
    }

    /// Converts the error of a statement that PostgreSQL may refuse because of existing rows or
    /// objects.
    pub(crate) fn of_statement(error: db::Error) -> Self {
        refusal(&error).map_or_else(|| error.into(), Self::Refused)
    }

    /// Reports PostgreSQL's refusal of a statement as a fault of `key` in the definition that the
    /// statement came from.
    pub(super) fn at_key(definition: &Definition, key: &str, error: db::Error) -> Self {
        match refusal(&error) {
            Some(reason) => {
                let fault = Fault::new("validation_refused_by_database", reason);
                Self::invalid(definition, Faults::one(key, fault))
            }
            None => error.into(),
        }
    }
}

impl From<tenant::Error> for Error {
    fn from(error: tenant::Error) -> Self {
        match error {
            tenant::Error::Database(error) => error.into(),
            other => Self::Tenant(other),
        }
    }
}

impl From<db::Error> for Error {
    fn from(error: db::Error) -> Self {
        match error.code() {
            Some(&SqlState::LOCK_NOT_AVAILABLE | &SqlState::T_R_DEADLOCK_DETECTED)
                if error.fence_message().is_none() =>
            {
                Self::Busy
            }
            _ => Self::Database(error),
        }
    }
}

/// PostgreSQL's reason, where the statement or the data is at fault and the installation is not.
fn refusal(error: &db::Error) -> Option<String> {
    /// The SQLSTATE classes for an unsupported feature, bad data, a violated constraint, a
    /// dependent object, a bad statement and an exceeded limit.
    const CLASSES: [&str; 6] = ["0A", "22", "23", "2B", "42", "54"];
    let db::Error::Postgres(error) = error else { return None };
    let code = error.code();
    let is_refusal = CLASSES.iter().any(|class| code.code().starts_with(class))
        && *code != SqlState::INSUFFICIENT_PRIVILEGE;
    let detail = error.detail().map(|detail| format!(" {detail}")).unwrap_or_default();
    is_refusal.then(|| format!("PostgreSQL refused it: {}.{detail}", error.message()))
}
