//! Which space a request names: by its prefix, by its headers, or by default.

use std::borrow::Cow;
use std::sync::Arc;

use axum::http::{HeaderMap, HeaderName};
use postern_control::tenant::{Space, SpacePath};
use postern_dialect::Refusal;
use postern_engine::ControlServices;

use super::identity;

const PREFIX: &str = "/t/";
const HEADERS: [HeaderName; 3] = [
    HeaderName::from_static("x-org-id"),
    HeaderName::from_static("x-project-id"),
    HeaderName::from_static("x-space-id"),
];

/// The `/t/{org}/{project}/{space}` that `path` starts with, if more follows it.
pub(crate) fn prefix_of(path: &str) -> Option<&str> {
    let bytes = path.strip_prefix(PREFIX)?.bytes().enumerate();
    let (end, _) = bytes.filter(|(_, byte)| *byte == b'/').nth(2)?;
    path.get(..PREFIX.len() + end)
}

/// The space of a request. Where both its prefix and its headers name one, they must agree.
pub(crate) async fn space(
    control: &ControlServices,
    default: Option<&SpacePath>,
    prefix: &str,
    headers: &HeaderMap,
) -> Result<Arc<Space>, Refusal> {
    let in_headers = named_by(headers)?;
    let path = match (prefix.strip_prefix(PREFIX), in_headers) {
        (Some(path), _) => Cow::Owned(path.parse().map_err(|_| Refusal::UnknownSpace)?),
        (None, Some(names)) => {
            Cow::Owned(SpacePath::new(names).map_err(|_| Refusal::UnknownSpace)?)
        }
        (None, None) => Cow::Borrowed(default.ok_or(Refusal::NoSpace)?),
    };
    let space = match control.spaces.get(&path).await {
        Ok(space) => space,
        Err(error) => {
            return Err(
                Box::pin(identity::conceal(&control.keys, error.into(), &path, headers)).await
            );
        }
    };
    if in_headers.is_some_and(|names| !space.lineage.has_name(names)) {
        return Err(Refusal::UnknownSpace);
    }
    Ok(space)
}

/// Whether a request names no space, and so is for the default one.
pub(crate) fn is_for_default(prefix: &str, headers: &HeaderMap) -> bool {
    prefix.is_empty() && matches!(named_by(headers), Ok(None))
}

/// Whether `path` starts with the space's `{org}/{project}`.
pub(crate) fn is_in_project(space: &Space, path: &str) -> bool {
    let mut names = path.split('/');
    [&space.lineage.org, &space.lineage.project]
        .into_iter()
        .all(|level| names.next().is_some_and(|name| level.has_name(name)))
}

fn named_by(headers: &HeaderMap) -> Result<Option<[&str; 3]>, Refusal> {
    let values = HEADERS.map(|name| {
        let mut values = headers.get_all(name).iter();
        (values.next(), values.next())
    });
    match values {
        [(None, _), (None, _), (None, _)] => Ok(None),
        [(Some(org), None), (Some(project), None), (Some(space), None)] => {
            Ok(Some([org, project, space].map(|name| name.to_str().unwrap_or_default())))
        }
        _ => Err(Refusal::PartlyNamed),
    }
}
