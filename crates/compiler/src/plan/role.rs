//! The database role that a statement runs under, and the limits that this puts on its plan.

use postern_model::catalog::{Catalog, Collection, Column, Grants, Ident, Roles, Rule, TableName};
use postern_query::{Expr, Path, Root};

use super::language::is_only_key;
use super::planner::Planner;
use super::{Caller, Error, Privilege, Request};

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

    fn of_schema(schema: &Ident) -> Self {
        Self { schema: schema.clone(), role: None, pre_request: None, is_read_only: false }
    }
}

impl Caller {
    /// The caller's database role, or `None` for the operator, who keeps the gateway's own.
    pub fn role<'a>(&self, roles: &'a Roles) -> Result<Option<&'a Ident>, Error> {
        // The fields of an account are not asked, since its user may be able to write them.
        let claimed = self.token.as_ref().and_then(|_| roles.claimed(&self.claims));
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
}

/// Whether the caller's role has any privilege on a table or function. Without roles, it has.
pub fn is_granted(request: &Request, grants: Option<&Grants>) -> bool {
    grants.is_none_or(|grants| {
        let role = request.caller.role(&grants.roles);
        role.is_ok_and(|role| role.is_none_or(|role| !grants.denied_to.contains(role)))
    })
}

/// Refuses a rule under roles that follows a relation of the caller's account. Planning the rule
/// for a guest, who has no account, does not find such a path.
pub(super) fn check_account_paths(
    catalog: &Catalog,
    collection: &Collection,
    rule: &Rule,
) -> Result<(), Error> {
    let related = |path: &Path| {
        let (first, rest) = path.steps.split_first().filter(|it| !it.1.is_empty())?;
        let mut relations = catalog.user_collections().filter_map(|it| it.relation(&first.text));
        catalog.get(&relations.find(|relation| !is_only_key(relation, rest))?.target)
    };
    let paths =
        rule.expr().filter(|_| collection.grants.is_some()).into_iter().flat_map(Expr::paths);
    match paths.filter(|path| path.root == Root::Auth).find_map(related) {
        Some(other) => Err(crossing(collection, other)),
        None => Ok(()),
    }
}

/// Fails unless a statement about `own` can also use `other`. A statement has only one role.
pub(super) fn check_same_roles(own: &Collection, other: &Collection) -> Result<(), Error> {
    let agree = Grants::agree(own.grants.as_ref(), other.grants.as_ref());
    if agree { Ok(()) } else { Err(crossing(own, other)) }
}

fn crossing(own: &Collection, other: &Collection) -> Error {
    Error::invalid(format!(
        "\"{}\" cannot reach \"{}\", as they are not attached with the same `roles`",
        own.name(),
        other.name()
    ))
}

impl Planner<'_> {
    /// Notes that the statement runs functions or triggers of `schema`.
    pub(super) fn calls_into(&mut self, schema: &Ident) {
        if let Ok(environment) = &mut self.environment {
            environment.get_or_insert_with(|| Environment::of_schema(schema));
        }
    }

    /// Whether the caller's role may select other columns of the table, but not this one.
    pub(super) fn is_denied(&self, column: &Column) -> bool {
        let Ok(Some(Environment { role: Some(role), .. })) = &self.environment else {
            return false;
        };
        column.denied_to.contains(&role.name)
    }
}
