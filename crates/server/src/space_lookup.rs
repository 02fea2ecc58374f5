//! Which space a request names: by its host, by its prefix, by its headers, or by default.

use std::borrow::Cow;
use std::sync::Arc;

use axum::http::{HeaderMap, HeaderName};
use postern_control::tenant::{Space, SpaceHost, SpacePath, Spaces};
use postern_dialect::Refusal;
use postern_engine::ControlServices;

use super::identity;

const PREFIX: &str = "/t/";
const HEADERS: [HeaderName; 3] = [
    HeaderName::from_static("x-org-id"),
    HeaderName::from_static("x-project-id"),
    HeaderName::from_static("x-space-id"),
];

/// What a request's URL says about its space.
#[derive(Clone, Copy, Default)]
pub(crate) struct Address<'a> {
    pub host: Option<&'a SpaceHost>,
    pub prefix: &'a str,
}

/// The `/t/{org}/{project}/{space}` that `path` starts with, if more follows it.
pub(crate) fn prefix_of(path: &str) -> Option<&str> {
    let bytes = path.strip_prefix(PREFIX)?.bytes().enumerate();
    let (end, _) = bytes.filter(|(_, byte)| *byte == b'/').nth(2)?;
    path.get(..PREFIX.len() + end)
}

/// The space of a request. Where its headers name one too, they must agree with its host or prefix.
pub(crate) async fn space(
    control: &ControlServices,
    default: Option<&SpacePath>,
    Address { host, prefix }: Address<'_>,
    headers: &HeaderMap,
) -> Result<Arc<Space>, Refusal> {
    let in_headers = named_by(headers)?;
    if let Some(host) = host {
        let space = Box::pin(at_host(&control.spaces, host)).await?;
        let agrees = in_headers.is_none_or(|names| space.lineage.has_name(names));
        return agrees.then_some(space).ok_or(Refusal::UnknownSpace);
    }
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

/// The space that is served at `host`. The space itself has the last word, as what the node knows of
/// the name may be a moment old.
pub(crate) async fn at_host(spaces: &Spaces, host: &SpaceHost) -> Result<Arc<Space>, Refusal> {
    let space = spaces.get(host.path.as_ref().ok_or(Refusal::UnknownSpace)?).await?;
    space.domains.contains(&host.name).then_some(space).ok_or(Refusal::UnknownSpace)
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
