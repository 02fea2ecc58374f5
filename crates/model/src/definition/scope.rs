//! Whose rows a collection holds: each space's, or the whole project's.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scope {
    #[default]
    Space,
    /// All spaces of a pooled project share one set of rows.
    Project,
}

impl Scope {
    pub fn is_project(self) -> bool {
        self == Self::Project
    }
}
