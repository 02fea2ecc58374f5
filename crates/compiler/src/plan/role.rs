//! The database role that a statement runs under, and the limits that this puts on its plan.

use postern_model::catalog::{Collection, Column, Grants, Ident, Roles, TableName};

use super::{Caller, Error, Privilege};

/// How to set up the transaction of a statement that runs an attached schema's own SQL: its
/// policies, functions or triggers. That SQL is also told about the request.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Environment {
    /// The schema to put first on the `search_path`, for SQL that uses unqualified names.
    pub schema: Ident,
    /// `None` for the gateway's own role.
    pub role: Option<Role>,
    pub pre_request: Option<TableName>,
    /// Whether the statement is a call that must not write.
    pub is_read_only: bool,
}

/// A database role that a caller has been given.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Role {
    pub name: Ident,
    /// Whether it is the role of guests, so that signing in may lift a refusal.
    pub is_guests: bool,
}

impl Environment {
    /// The environment in which `caller` uses `collection`, if that has roles.
    pub(super) fn under_roles(
        caller: &Caller,
        collection: &Collection,
    ) -> Result<Option<Self>, Error> {
        let Some(Grants { roles, pre_request, .. }) = &collection.grants else { return Ok(None) };
        let role = caller.role(roles)?.map(|name| Role {
            name: name.clone(),
            is_guests: roles.guest.as_ref() == Some(name) && !caller.is_superuser(),
        });
        let pre_request = pre_request.clone();
        Ok(Some(Self { role, pre_request, ..Self::of_schema(&collection.table.schema) }))
    }

    pub(super) fn of_schema(schema: &Ident) -> Self {
        Self { schema: schema.clone(), role: None, pre_request: None, is_read_only: false }
    }
}

impl Caller {
    /// The caller's database role, or `None` for the operator, who keeps the gateway's own.
    pub fn role<'a>(&self, roles: &'a Roles) -> Result<Option<&'a Ident>, Error> {
        // The fields of an account are not asked, since its user may be able to write them.
        let in_token = |rest| roles.claimed(&self.claims).or_else(|| roles.claimed(rest));
        let claimed = self.token.as_ref().and_then(in_token);
        let role = match (self.privilege, &self.acts_for, claimed) {
            (Privilege::Operator, ..) => return Ok(None),
            (Privilege::System, Some(caller), _) => return caller.role(roles),
            (Privilege::System | Privilege::Superuser, ..) => roles.of_admin(),
            (.., Some(claimed)) => {
                let allowed = claimed.as_str().and_then(|name| roles.allowed(name));
                Some(allowed.ok_or(Error::RoleNotAllowed)?)
            }
            (Privilege::User, ..) => roles.of_user(),
            (Privilege::Guest, ..) => roles.guest.as_ref(),
        };
        role.map(Some).ok_or(Error::NoRole { is_guest: self.is_guest() })
    }

    /// Whether the caller's role has any privilege on a table or function. Without roles, it has.
    pub fn is_granted(&self, grants: Option<&Grants>) -> bool {
        grants.is_none_or(|grants| self.has_role_outside(&grants.denied_to, &grants.roles))
    }

    /// Whether no grant on columns keeps the caller's role from this one.
    pub fn may_select(&self, collection: &Collection, column: &Column) -> bool {
        let grants = collection.grants.as_ref();
        grants.is_none_or(|grants| self.has_role_outside(&column.denied_to, &grants.roles))
    }

    fn has_role_outside(&self, denied: &[Ident], roles: &Roles) -> bool {
        self.role(roles).is_ok_and(|role| role.is_none_or(|role| !denied.contains(role)))
    }
}

/// Fails unless a statement about `own` can also use `other`. A statement has only one role.
pub(super) fn check_same_roles(own: &Collection, other: &Collection) -> Result<(), Error> {
    let agree = Grants::agree(own.grants.as_ref(), other.grants.as_ref());
    if agree { Ok(()) } else { Err(crossing(own, other)) }
}

pub(super) fn crossing(own: &Collection, other: &Collection) -> Error {
    Error::invalid(format!(
        "\"{}\" cannot reach \"{}\", as they are not attached with the same `roles`",
        own.name(),
        other.name()
    ))
}
