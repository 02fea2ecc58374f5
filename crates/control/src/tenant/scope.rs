//! A scope: an org, or one project of it.

use std::fmt;
use std::str::FromStr;

use postern_pg::db::{self, Row};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::name::{is_id, is_slug};
use super::{BadName, Lineage, Named, SpacePath};

/// The ids and slugs of an org, or of a project and its org.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Scope {
    pub org: Named,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub project: Option<Named>,
}

/// `org` or `org/project`, each part a slug or a ULID.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct ScopePath {
    org: String,
    project: Option<String>,
}

impl Scope {
    /// From a row that starts with the id and slug of the org, and then of the project or NULLs.
    pub(super) fn from_row(row: &Row) -> Result<Self, db::Error> {
        let project = row.try_get::<_, Option<_>>(2)?.zip(row.try_get(3)?);
        Ok(Self {
            org: Named { id: row.try_get(0)?, slug: row.try_get(1)? },
            project: project.map(|(id, slug)| Named { id, slug }),
        })
    }

    /// The id of the project, or else of the org.
    pub fn id(&self) -> &str {
        &self.project.as_ref().unwrap_or(&self.org).id
    }

    /// The space that this project has of its own if it is pooled. An org has none.
    pub(super) fn project_space(&self) -> Option<Lineage> {
        Some(Lineage::of_project_space(self.org.clone(), self.project.clone()?))
    }

    pub(super) fn project_id(&self) -> Option<&str> {
        self.project.as_ref().map(|project| project.id.as_str())
    }

    /// The path of slugs.
    pub fn path(&self) -> ScopePath {
        let project = self.project.as_ref().map(|project| project.slug.clone());
        ScopePath { org: self.org.slug.clone(), project }
    }

    /// The path of ids, which cannot match a later org or project that reuses the slugs.
    pub fn path_of_ids(&self) -> ScopePath {
        ScopePath { org: self.org.id.clone(), project: self.project_id().map(str::to_owned) }
    }

    /// Whether everything that `path` names lies within this scope.
    pub fn covers(&self, path: &ScopePath) -> bool {
        let is_named = |project: &Named| path.project().is_some_and(|it| project.has_name(it));
        self.org.has_name(path.org()) && self.project.as_ref().is_none_or(is_named)
    }
}

impl From<&Lineage> for Scope {
    fn from(lineage: &Lineage) -> Self {
        Self { org: lineage.org.clone(), project: Some(lineage.project.clone()) }
    }
}

impl ScopePath {
    pub fn new(org: &str, project: Option<&str>) -> Result<Self, BadName> {
        let path = Self { org: org.to_owned(), project: project.map(str::to_owned) };
        path.check(|part| is_slug(part) || is_id(part))?;
        Ok(path)
    }

    pub fn org(&self) -> &str {
        &self.org
    }

    pub fn project(&self) -> Option<&str> {
        self.project.as_deref()
    }

    /// The org and project of an optional filter, as values for a statement.
    pub(super) fn filter(path: Option<&Self>) -> (Option<&str>, Option<&str>) {
        (path.map(Self::org), path.and_then(Self::project))
    }

    pub(super) fn check(&self, is_valid: impl Fn(&str) -> bool) -> Result<(), BadName> {
        if !is_valid(self.org()) {
            return Err(BadName::Slug("org"));
        }
        self.project().is_none_or(is_valid).then_some(()).ok_or(BadName::Slug("project"))
    }
}

/// The project of a space.
impl From<&SpacePath> for ScopePath {
    fn from(path: &SpacePath) -> Self {
        let [org, project, _] = path.parts();
        Self { org: org.to_owned(), project: Some(project.to_owned()) }
    }
}

impl FromStr for ScopePath {
    type Err = BadName;

    fn from_str(text: &str) -> Result<Self, BadName> {
        match text.split_once('/') {
            Some((org, project)) => Self::new(org, Some(project)),
            None => Self::new(text, None),
        }
    }
}

impl TryFrom<String> for ScopePath {
    type Error = BadName;

    fn try_from(text: String) -> Result<Self, BadName> {
        text.parse()
    }
}

impl From<ScopePath> for String {
    fn from(path: ScopePath) -> Self {
        path.to_string()
    }
}

impl fmt::Display for ScopePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.org)?;
        self.project().map_or(Ok(()), |project| write!(f, "/{project}"))
    }
}
