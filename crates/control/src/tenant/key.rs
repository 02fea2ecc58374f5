//! An API key of one org or project.

use postern_pg::db::{self, Row};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Scope;
use super::name::is_id;
use super::timestamp::rfc3339;

/// The prefix tells a key from a token without a lookup, and lets a secret scanner find a key that
/// has leaked.
pub(super) const PREFIX: &str = "postern_key_";

/// The ULID of a key, which is no secret.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct KeyId(String);

/// A key of an org or a project, without its secret.
#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Key {
    #[schema(value_type = String)]
    pub id: KeyId,
    pub name: String,
    #[serde(flatten)]
    #[schema(inline)]
    pub scope: Scope,
    #[schema(format = DateTime)]
    created_at: String,
}

impl KeyId {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for KeyId {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        is_id(&text).then_some(Self(text)).ok_or("a key's id is 26 capitals and digits")
    }
}

impl Key {
    /// Whether a bearer token has the form of a key.
    pub fn resembles(token: &[u8]) -> bool {
        token.starts_with(PREFIX.as_bytes())
    }

    /// What the accounts of a project act under when they make a space. It is stored nowhere.
    pub(super) fn of_accounts(project: Scope) -> Self {
        let id = KeyId(project.id().to_owned());
        Self { id, name: String::new(), scope: project, created_at: String::new() }
    }

    pub(super) fn from_row(row: &Row) -> Result<Self, db::Error> {
        Ok(Self {
            id: KeyId(row.try_get("key_id")?),
            name: row.try_get("name")?,
            scope: Scope::from_row(row)?,
            created_at: rfc3339(row.try_get("created_at")?),
        })
    }
}
