//! A space as the admin API shows it.

use postern_model::catalog::Layout;
use postern_text::input::precondition::EntityTag;
use serde::Serialize;
use utoipa::ToSchema;

use super::model_schemas::LayoutSchema;
use super::{Admin, Error, Lineage, Options, Scope, SourceName, SpaceId, Suspension};

/// A space's names, source and options, without its secrets.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Space)]
pub struct SpaceInfo {
    #[serde(flatten)]
    #[schema(inline)]
    pub lineage: Lineage,
    pub source: SourceName,
    /// That of its project.
    #[schema(value_type = LayoutSchema)]
    pub layout: Layout,
    #[serde(flatten)]
    #[schema(inline)]
    pub options: Options,
    pub revision: i64,
}

impl SpaceInfo {
    /// The `ETag`. It changes with the space's options, but not with its collections or settings.
    pub fn entity_tag(&self) -> EntityTag {
        EntityTag::of(&(&self.lineage.space.id, &self.options))
    }

    pub fn id(&self) -> SpaceId {
        self.lineage.id()
    }

    pub fn is_pooled(&self) -> bool {
        self.layout == Layout::Pooled
    }

    /// Fails for a project's own space. `what` completes "it cannot be …".
    pub(super) fn require_tenants(&self, what: &str) -> Result<(), Error> {
        if !self.lineage.is_project_space() {
            return Ok(());
        }
        let path = &self.lineage;
        Err(Error::Conflict(format!("{path} is its project's own space, and cannot be {what}")))
    }

    /// Fails unless the space is within the admin's scope and, for a key, has not been suspended by
    /// the operator.
    pub fn authorize(&self, admin: &Admin) -> Result<(), Error> {
        if !admin.owns(&Scope::from(&self.lineage)) {
            return Err(Error::NotFound);
        }
        if self.options.suspended.as_ref().is_some_and(Suspension::is_by_operator) {
            return admin.require_operator("manage a space that the operator has suspended");
        }
        Ok(())
    }
}
