//! How orgs, projects and spaces are named: by slug, or by ULID.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use postern_model::catalog::Ident;
use serde::{Deserialize, Serialize};
use ulid::{ULID_LEN, Ulid};
use utoipa::ToSchema;

const MAX_SLUG_LEN: usize = 63;
const SCHEMA_PREFIX: &str = "postern_";

/// The slug of the space that a pooled project has for what all its spaces share.
const PROJECT_SPACE: &str = "_project";

#[derive(Debug, thiserror::Error)]
pub enum BadName {
    #[error("a space is written org/project/space")]
    Shape,
    #[error("the {0}'s slug must be 1 to {MAX_SLUG_LEN} lower-case letters, digits, `-` or `_`")]
    Slug(&'static str),
}

/// The ULID of a space. Unlike a slug, it is never reused.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SpaceId(Arc<str>);

impl SpaceId {
    /// An id that was read from a control table.
    pub fn new(id: &str) -> Self {
        Self(id.into())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The schema that holds the space's managed collections.
    pub fn schema(&self) -> Ident {
        Ident::new(&format!("{SCHEMA_PREFIX}{}", self.0.to_ascii_lowercase()))
    }

    /// Whether `schema` is the control schema, or is or could become some space's own.
    pub fn reserves(schema: &str) -> bool {
        schema == "postern"
            || schema.strip_prefix(SCHEMA_PREFIX).is_some_and(|id| Ulid::from_string(id).is_ok())
    }
}

impl fmt::Display for SpaceId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The id and the slug of an org, a project or a space.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Named {
    pub id: String,
    pub slug: String,
}

impl Named {
    pub fn has_name(&self, name: &str) -> bool {
        self.slug == name || self.id == name
    }
}

/// A space and its parents.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Lineage {
    pub org: Named,
    pub project: Named,
    pub space: Named,
}

impl Lineage {
    pub fn id(&self) -> SpaceId {
        SpaceId::new(&self.space.id)
    }

    /// The path of slugs.
    pub fn path(&self) -> SpacePath {
        SpacePath(self.to_string())
    }

    /// The path of ids, which cannot match a later space that reuses the slugs.
    pub fn path_of_ids(&self) -> SpacePath {
        SpacePath(format!("{}/{}/{}", self.org.id, self.project.id, self.space.id))
    }

    /// Whether this is a pooled project's own space, which has the project's id.
    pub fn is_project_space(&self) -> bool {
        self.space.id == self.project.id
    }

    /// The own space of this space's project, which only a pooled project has.
    pub fn project_space(&self) -> Self {
        Self::of_project_space(self.org.clone(), self.project.clone())
    }

    pub(super) fn of_project_space(org: Named, project: Named) -> Self {
        let space = Named { id: project.id.clone(), slug: PROJECT_SPACE.to_owned() };
        Self { org, project, space }
    }

    pub fn has_name(&self, [org, project, space]: [&str; 3]) -> bool {
        self.org.has_name(org) && self.project.has_name(project) && self.space.has_name(space)
    }
}

impl fmt::Display for Lineage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}/{}", self.org.slug, self.project.slug, self.space.slug)
    }
}

/// `org/project/space`, each part a slug or a ULID.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct SpacePath(String);

impl SpacePath {
    pub fn new(parts: [&str; 3]) -> Result<Self, BadName> {
        check(parts, |part| is_slug(part) || is_id(part))?;
        Ok(Self(parts.join("/")))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn parts(&self) -> [&str; 3] {
        let mut parts = self.0.split('/');
        std::array::from_fn(|_| parts.next().unwrap_or_default())
    }

    /// The parts, if all are slugs, as those of a new space must be.
    pub(super) fn slugs(&self) -> Result<[&str; 3], BadName> {
        check(self.parts(), is_slug).map(|()| self.parts())
    }
}

impl FromStr for SpacePath {
    type Err = BadName;

    fn from_str(text: &str) -> Result<Self, BadName> {
        let mut parts = text.split('/');
        match std::array::from_fn(|_| parts.next()) {
            [Some(org), Some(project), Some(space), None] => Self::new([org, project, space]),
            _ => Err(BadName::Shape),
        }
    }
}

impl TryFrom<String> for SpacePath {
    type Error = BadName;

    fn try_from(text: String) -> Result<Self, BadName> {
        text.parse()
    }
}

impl fmt::Display for SpacePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

fn check(parts: [&str; 3], is_valid: impl Fn(&str) -> bool) -> Result<(), BadName> {
    let mut levels = ["org", "project", "space"].into_iter().zip(parts);
    levels.try_for_each(|(level, part)| is_valid(part).then_some(()).ok_or(BadName::Slug(level)))
}

pub(super) fn is_slug(text: &str) -> bool {
    (1..=MAX_SLUG_LEN).contains(&text.len())
        && text.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_'))
}

pub(super) fn is_id(text: &str) -> bool {
    text.len() == ULID_LEN && text.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9'))
}
