//! The operator's settings for an existing schema that a space serves.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Ident, Roles};

/// An existing schema that a space serves.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Attachment {
    pub schema: Ident,
    /// The name that the schema is served under.
    pub db: String,
    pub cache_ttl: Duration,
    /// Whether the schema's tables get triggers that put their changes on the change feed.
    pub watch: bool,
    /// The space's own tenant, if the schema's tables hold the rows of many tenants.
    pub tenant: Option<Tenant>,
    pub row_security: Option<RowSecurity>,
    /// The database roles that requests run under. Without them, all run as the gateway's own.
    pub roles: Option<Arc<Roles>>,
}

/// Which rows of a shared schema are a space's.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with a `column` and a `value`")]
pub struct Tenant {
    pub column: Ident,
    #[serde(deserialize_with = "text_or_integer")]
    pub value: String,
    /// The functions, and the tables without the tenant column, that are served to every tenant.
    #[serde(default)]
    pub common: Vec<Ident>,
}

/// How an attachment treats tables that have row-level security.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RowSecurity {
    /// Policies are ignored, and Postern's rules alone decide.
    Bypass,
}

impl Attachment {
    /// Whether a function, or a table without the tenant's column, is served.
    pub fn serves_to_all_tenants(&self, name: &Ident) -> bool {
        self.tenant.as_ref().is_none_or(|tenant| tenant.common.contains(name))
    }
}

fn text_or_integer<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    match serde_json::Value::deserialize(deserializer)? {
        serde_json::Value::String(text) => Ok(text),
        serde_json::Value::Number(number) if number.is_i64() => Ok(number.to_string()),
        _ => Err(serde::de::Error::custom("expected text or a whole number")),
    }
}
