//! The names of the fields and columns that Postern itself adds.

pub const ID: &str = "id";
pub const PASSWORD: &str = "password";
pub const TOKEN_KEY: &str = "tokenKey";
pub const EMAIL: &str = "email";
pub const EMAIL_VISIBILITY: &str = "emailVisibility";
pub const VERIFIED: &str = "verified";

/// The column that numbers rows in the order of their insertion.
pub const SEQ: &str = "_seq";
/// The column that holds when a row was inserted.
pub const CREATED: &str = "_created";
/// The column that holds when a row was last written, by any means.
pub const UPDATED: &str = "_updated";
/// The column of a pooled table that holds the id of the row's space.
pub const SPACE: &str = "_space";

/// The fields of `_members`.
pub const ACCOUNT: &str = "account";
pub const ROLES: &str = "roles";
