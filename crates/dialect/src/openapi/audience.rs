//! The callers who get the same document.

use postern_model::catalog::Ident;

use crate::Call;

/// What a document needs to know of its caller. A rule that is locked to one user is locked to
/// all, but each database role has grants of its own.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Audience {
    is_superuser: bool,
    is_operator: bool,
    /// The caller's role, if any, in each attachment that has roles.
    roles: Vec<Option<Ident>>,
}

impl Audience {
    pub(super) fn of(call: &Call) -> Self {
        let caller = &call.request.caller;
        let all = call.space.attachments().iter().filter_map(|it| it.roles.as_deref());
        Self {
            is_superuser: caller.is_superuser(),
            is_operator: caller.is_operator(),
            roles: all.map(|roles| caller.role(roles).ok().flatten().cloned()).collect(),
        }
    }
}
