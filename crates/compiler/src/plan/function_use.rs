//! What the planner notes for the sake of a schema's own functions.

/// Says that a read or a write calls functions that the gateway did not write: computed fields and
/// relationships, or those of a domain. They may read any table, so the result is never cached.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct FunctionUse {
    /// Whether one of them is a volatile computed field or relationship, and so may write.
    pub is_volatile: bool,
}

/// Where the rows of the collection that the request names come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TargetRows {
    Stored,
    Written,
    /// The result of a function, to which the list rule does not apply.
    Returned,
}
