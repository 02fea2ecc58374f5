//! The database roles under which an attachment's requests run, and what those roles are granted.

use std::sync::Arc;

use postern_query::Object;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Ident, TableName};

/// The claim that names a role, where `allow` is given without `claim`.
const DEFAULT_CLAIM: &str = "role";

/// The `roles` of an attachment.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields, default)]
#[serde(expecting = "an object such as {\"guest\": \"anon\", \"user\": \"authenticated\"}")]
pub struct Roles {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guest: Option<Ident>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user: Option<Ident>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub admin: Option<Ident>,
    /// The name of the claim that names a role, or a dotted path to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub claim: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub allow: Vec<Ident>,
    /// A function, as `name` or `schema.name`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pre_request: Option<String>,
}

/// What the roles of an attachment may do with one of its tables or functions.
///
/// PostgreSQL enforces the privileges. The catalog has them only so that statements and
/// descriptions can leave out what a role cannot use.
#[derive(Debug, Clone)]
pub struct Grants {
    pub roles: Arc<Roles>,
    pub pre_request: Option<TableName>,
    /// The roles that have no privilege on it at all.
    pub denied_to: Vec<Ident>,
    /// Whether some role may select columns of the table, but not the table as a whole.
    pub has_column_grants: bool,
}

impl Roles {
    /// The role of a signed-in caller whose token names none.
    pub fn of_user(&self) -> Option<&Ident> {
        self.user.as_ref().or(self.guest.as_ref())
    }

    /// The role of superusers, and of customers' keys.
    pub fn of_admin(&self) -> Option<&Ident> {
        self.admin.as_ref().or(self.of_user())
    }

    /// Every role that a caller may be given, once each.
    pub fn names(&self) -> Vec<&str> {
        let fixed = [&self.guest, &self.user, &self.admin].into_iter().flatten();
        let mut names: Vec<_> = fixed.chain(&self.allow).map(Ident::as_str).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The value with which a token's claims name a role, if they name one.
    pub fn claimed<'a>(&self, claims: &'a Object) -> Option<&'a Value> {
        let default = (!self.allow.is_empty()).then_some(DEFAULT_CLAIM);
        in_object(claims, self.claim.as_deref().or(default)?).filter(|value| !value.is_null())
    }

    /// The role `name`, if a token may name it. The guest's role is always allowed, since anyone
    /// has it without a token, and Supabase's anonymous key names it.
    pub fn allowed(&self, name: &str) -> Option<&Ident> {
        self.allow.iter().chain(&self.guest).find(|role| *role == name)
    }

    /// The `preRequest` function, which is in `attached` unless it names another schema.
    pub fn pre_request_in(&self, attached: &Ident) -> Option<TableName> {
        let written = self.pre_request.as_deref()?;
        let (schema, name) = written.split_once('.').unwrap_or((attached.as_str(), written));
        Some(TableName { schema: Ident::new(schema), name: Ident::new(name) })
    }
}

impl Grants {
    /// Whether one statement can use two things, which it can only under the same roles.
    pub fn agree(one: Option<&Self>, other: Option<&Self>) -> bool {
        let [one, other] = [one, other].map(|it| it.map(|it| (&it.roles, &it.pre_request)));
        one == other
    }
}

/// The value at a dotted path. A key may have dots of its own, as Auth0's URLs do.
fn in_object<'a>(object: &'a Object, path: &str) -> Option<&'a Value> {
    let below = |(at, _)| within(object.get(path.get(..at)?)?, path.get(at + 1..)?);
    object.get(path).or_else(|| path.match_indices('.').find_map(below))
}

fn within<'a>(value: &'a Value, path: &str) -> Option<&'a Value> {
    match (value, path.split_once('.')) {
        (Value::Object(object), _) => in_object(object, path),
        (Value::Array(items), None) => items.get(path.parse::<usize>().ok()?),
        (Value::Array(items), Some((index, rest))) => {
            within(items.get(index.parse::<usize>().ok()?)?, rest)
        }
        _ => None,
    }
}
