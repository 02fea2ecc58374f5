//! What can go wrong in a read or a write, sorted so that each dialect can give its own status.

use postern_compiler::plan;
use postern_control::tenant::StorageQuotaExceeded;
use postern_model::catalog::Action;
use postern_pg::db::{self, DbError, SqlState};
use postern_resources::memory::MemoryExhausted;

use super::BadResponse;

use super::hook_failure::HookFailure;

/// Its text is safe to show to the caller.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Plan(#[from] plan::Error),
    #[error("the collection's rule does not allow this write")]
    Refused,
    /// [`Refused`](Self::Refused), once it is known whose rules were applied.
    #[error("the {} of \"{collection}\" does not allow this write", rule_names(actions))]
    RefusedBy { collection: String, actions: &'static [Action] },
    #[error("the writeRule of the field \"{0}\" does not allow this write")]
    ForbiddenField(String),
    #[error(transparent)]
    Full(#[from] StorageQuotaExceeded),
    #[error(transparent)]
    Memory(#[from] MemoryExhausted),
    #[error("the reply would be larger than 64 MiB: ask for fewer rows or fields")]
    TooLarge,
    #[error("there is no such collection")]
    NoCollection,
    #[error("{}", explain(.0))]
    Database(#[from] db::Error),
    /// A grant or a policy has refused the caller's database role, which may be that of guests.
    #[error("{}", cause.message())]
    Denied { cause: Box<DbError>, is_guest: bool },
    /// A function has tried to write in a request that only reads.
    #[error("{}", .0.message())]
    WritingRead(Box<DbError>),
    #[error(transparent)]
    Response(#[from] BadResponse),
    /// A value came back in another type than the catalog has for it.
    #[error("the table changed while it was being read")]
    Changed,
    /// A statement failed its freshness check, and had no effect.
    #[error("this node is behind the others: try again")]
    Behind,
    #[error("the transaction has been rolled back")]
    RolledBack,
    #[error(transparent)]
    Hook(Box<HookFailure>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    /// The request is wrong, and will be wrong again.
    Invalid,
    /// A rule is locked or was not met.
    Locked,
    /// Never allowed to this caller, whatever the rules.
    Forbidden,
    UnknownName,
    NotFound,
    ReadOnly,
    /// The request conflicts with existing rows, through a unique or a foreign key.
    Conflict,
    TimedOut,
    Unavailable,
    Internal,
}

impl Error {
    pub fn class(&self) -> Class {
        use plan::Error as Plan;
        match self {
            Self::Plan(
                Plan::Locked { .. }
                | Plan::BrokenRule { .. }
                | Plan::Uncallable { .. }
                | Plan::NoRole { .. },
            )
            | Self::Denied { is_guest: true, .. }
            | Self::Refused
            | Self::RefusedBy { .. } => Class::Locked,
            Self::Plan(Plan::Forbidden | Plan::Hooked { .. } | Plan::RoleNotAllowed)
            | Self::Denied { .. }
            | Self::ForbiddenField(_)
            | Self::Full(_) => Class::Forbidden,
            Self::Plan(Plan::UnknownField { .. }) => Class::UnknownName,
            Self::Plan(Plan::ReadOnly(_) | Plan::WritingCall(_)) | Self::WritingRead(_) => {
                Class::ReadOnly
            }
            Self::Plan(_) | Self::TooLarge => Class::Invalid,
            Self::NoCollection => Class::NotFound,
            Self::Hook(failure) => match failure.status.as_u16() {
                503 => Class::Unavailable,
                504 => Class::TimedOut,
                500.. => Class::Internal,
                _ => Class::Forbidden,
            },
            Self::Database(error) => classify(error),
            Self::Changed | Self::Behind | Self::Memory(_) => Class::Unavailable,
            Self::RolledBack | Self::Response(_) => Class::Internal,
        }
    }

    /// Whether signing in may help, if it is a database role that has been refused or is missing.
    pub fn needs_sign_in(&self) -> Option<bool> {
        match self {
            Self::Denied { is_guest, .. } | Self::Plan(plan::Error::NoRole { is_guest }) => {
                Some(*is_guest)
            }
            Self::Plan(plan::Error::RoleNotAllowed) => Some(false),
            _ => None,
        }
    }

    /// PostgreSQL's own error, if the request caused it.
    pub fn refusal(&self) -> Option<&DbError> {
        match self {
            Self::Database(error @ db::Error::Postgres(refusal)) if blames_request(error) => {
                Some(refusal)
            }
            Self::Denied { cause, .. } | Self::WritingRead(cause) => Some(cause),
            _ => None,
        }
    }

    /// What a function or a trigger said with `RAISE`, all of which its author meant to be read.
    pub fn raised(&self) -> Option<&DbError> {
        match self {
            Self::Database(db::Error::Postgres(error)) | Self::Denied { cause: error, .. }
                if is_raised(error) =>
            {
                Some(error)
            }
            _ => None,
        }
    }

    /// PostgreSQL's error for a materialised view that has no data yet.
    pub fn unpopulated(&self) -> Option<&DbError> {
        match self {
            Self::Database(db::Error::Postgres(error)) if is_unpopulated(error) => Some(error),
            _ => None,
        }
    }

    /// Whether DDL from outside, since the catalog was read, could be the cause.
    pub(super) fn may_be_stale(&self) -> bool {
        match self {
            Self::Plan(error) => error.may_be_stale(),
            Self::Database(error) => {
                error.code().is_some_and(|code| matches!(&code.code()[..2], "42" | "3F" | "22"))
            }
            Self::NoCollection | Self::Changed => true,
            Self::Refused
            | Self::RefusedBy { .. }
            | Self::Denied { .. }
            | Self::WritingRead(_)
            | Self::Response(_)
            | Self::ForbiddenField(_)
            | Self::Full(_)
            | Self::Memory(_)
            | Self::TooLarge
            | Self::Behind
            | Self::Hook(_)
            | Self::RolledBack => false,
        }
    }

    /// Logs the causes that are not sent to the caller.
    pub(super) fn log(&self) {
        match self {
            Self::Plan(
                error @ (plan::Error::BrokenRule { cause, .. }
                | plan::Error::Uncallable { cause: Some(cause), .. }),
            ) => {
                tracing::warn!(%cause, "{error}");
            }
            Self::Database(error) if !blames_request(error) && error.fence_message().is_none() => {
                tracing::error!(%error, "a statement failed");
            }
            _ => {}
        }
    }
}

fn rule_names(actions: &[Action]) -> String {
    actions.iter().map(|action| action.key()).collect::<Vec<_>>().join(" or the ")
}

fn classify(error: &db::Error) -> Class {
    let code = match error {
        db::Error::Unavailable(_) => return Class::Unavailable,
        db::Error::TimedOut => return Class::TimedOut,
        db::Error::Driver(_) => return Class::Internal,
        db::Error::Postgres(refusal) if is_unpopulated(refusal) => return Class::Unavailable,
        db::Error::Postgres(refusal) if is_bad_shape(refusal) => return Class::Invalid,
        db::Error::Postgres(refusal) => refusal.code().code(),
    };
    match code {
        "23505" | "23503" | "23001" | "23P01" => Class::Conflict,
        "42501" => Class::Forbidden,
        // A view that cannot be written, or a materialised one.
        "55000" | "42809" => Class::ReadOnly,
        // An operator, cast, grouping, conflict target or search that the request got wrong.
        "42883" | "42725" | "42846" | "42804" | "42803" | "42P10" | "42704" | "42601" | "42701"
        | "428C9" | "0A000" => Class::Invalid,
        "25006" | "55P03" => Class::Unavailable,
        _ => match &code[..2] {
            // Data, constraints, a view's check, limits, and what a trigger raises.
            "21" | "22" | "23" | "44" | "54" | "P0" => Class::Invalid,
            // Deadlocks, and a server that is short of something.
            "40" | "53" => Class::Unavailable,
            _ if matches!(error, db::Error::Postgres(refusal) if is_raised(refusal)) => {
                Class::Invalid
            }
            _ => Class::Internal,
        },
    }
}

fn is_raised(error: &DbError) -> bool {
    error.routine() == Some("exec_stmt_raise")
}

/// The code alone is not enough: a write to a read-only view has it too.
fn is_unpopulated(error: &DbError) -> bool {
    *error.code() == SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE
        && error.routine() == Some("ExecOpenScanRelation")
}

/// PostGIS calls a shape that it cannot read an internal error.
fn is_bad_shape(error: &DbError) -> bool {
    *error.code() == SqlState::INTERNAL_ERROR && error.file() == Some("lwgeom_pg.c")
}

fn blames_request(error: &db::Error) -> bool {
    matches!(classify(error), Class::Invalid | Class::Conflict | Class::ReadOnly)
}

fn explain(error: &db::Error) -> &str {
    if let Some(message) = error.fence_message() {
        return message;
    }
    match error {
        db::Error::Postgres(refusal) if blames_request(error) || is_unpopulated(refusal) => {
            refusal.message()
        }
        db::Error::TimedOut => "the statement took too long and was cancelled",
        db::Error::Postgres(refusal) if refusal.routine() == Some("check_enable_rls") => {
            "row-level security would hide rows from the gateway's database role, \
             which needs BYPASSRLS for this"
        }
        _ if error.code() == Some(&SqlState::INSUFFICIENT_PRIVILEGE) => {
            "the gateway's database role has no privilege for this"
        }
        _ if classify(error) == Class::Unavailable => {
            "the database is unavailable: try again shortly"
        }
        _ => "the database could not run the request",
    }
}
