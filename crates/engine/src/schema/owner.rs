//! Whose collections a change is to: a space's, or those of a pooled project.

use postern_control::tenant::{Lineage, Space, SpaceId};
use postern_model::catalog::{Layout, ManagedSchema};

/// The space that has a set of definitions, and the schema that has their tables.
#[derive(Clone)]
pub(crate) struct Owner {
    pub id: SpaceId,
    pub schema: ManagedSchema,
}

impl Owner {
    pub(crate) fn new(id: SpaceId, layout: Layout) -> Self {
        Self { schema: ManagedSchema { name: id.schema(), layout }, id }
    }

    pub(crate) fn of(space: &Space) -> Self {
        Self::new(space.owner().id.clone(), space.layout)
    }

    /// The pooled project that `space` is in.
    pub(crate) fn of_pool(space: &Lineage) -> Self {
        Self::new(space.project_space().id(), Layout::Pooled)
    }
}
