//! What PostgreSQL does by itself when an attached table is read or written: policies and triggers.

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Traits {
    pub policies: Policies,
    /// Whether a trigger may intercept an update or a delete, which then reports no affected row.
    pub may_skip_rows: bool,
    /// Whether the rows of a table with `may_skip_rows` can be locked.
    pub is_lockable: bool,
}

/// Whether a table, or one that a view reads, has row-level security.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Policies {
    #[default]
    None,
    /// The table has policies. Postern does not apply them for a caller, so only superusers may use
    /// the table.
    Binding,
    /// The attachment says [`RowSecurity::Bypass`](super::attached::RowSecurity::Bypass).
    Bypassed,
    /// The attachment has [`Roles`](super::Roles), so PostgreSQL applies the policies to each caller.
    Applied,
}
