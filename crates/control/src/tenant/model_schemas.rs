//! The OpenAPI schemas of the types of `postern-model` that appear in a space's options.
//!
//! They are mirrored here so that the model and the compiler need not depend on utoipa.

#![expect(dead_code, reason = "these types exist only for their schemas")]

use utoipa::ToSchema;

/// Which reading of the rule language applies where Postern and PocketBase differ.
#[derive(ToSchema)]
#[schema(as = Compat, rename_all = "lowercase")]
pub enum CompatSchema {
    Standard,
    Pocketbase,
}

/// Lets rules open tables that have row-level security.
#[derive(ToSchema)]
#[schema(as = RowSecurity, rename_all = "lowercase")]
pub(super) enum RowSecuritySchema {
    Bypass,
}

/// Confines the space to the rows whose `column` holds `value`.
#[derive(ToSchema)]
#[schema(as = Tenant)]
#[serde(deny_unknown_fields)]
pub(super) struct TenantSchema {
    column: String,
    #[schema(inline)]
    value: TenantValue,
    /// The tables without the column, and the functions, that are served all the same.
    #[schema(required = false, max_items = 1000)]
    common: Vec<String>,
}

#[derive(ToSchema)]
#[serde(untagged)]
enum TenantValue {
    Text(String),
    Integer(i64),
}

/// The database roles that requests run under, so that grants and policies decide.
#[derive(ToSchema)]
#[schema(as = Roles, rename_all = "camelCase")]
#[serde(deny_unknown_fields)]
pub(super) struct RolesSchema {
    /// The role of a caller with no credential. Without it, guests get 401.
    guest: Option<String>,
    /// The role of a signed-in caller whose token names none. The default is `guest`.
    user: Option<String>,
    /// The role of superusers and of customers' keys. The default is `user`.
    admin: Option<String>,
    /// The claim that names a role, or a dotted path to it. The default is `role`.
    #[schema(max_length = 255)]
    claim: Option<String>,
    /// The roles that a token may name, besides the guest's.
    #[schema(required = false, max_items = 100)]
    allow: Vec<String>,
    /// A function that runs before each statement, as `name` or `schema.name`.
    pre_request: Option<String>,
}

/// Whether each space of a project has a schema of its own, or all share one set of tables.
#[derive(ToSchema)]
#[schema(as = Layout, rename_all = "lowercase")]
pub enum LayoutSchema {
    Schema,
    Pooled,
}
