//! Domain names, and the names that spaces get under a wildcard domain.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use url::Host;

use super::{Lineage, SpacePath};

const MAX_BYTES: usize = 253;
const MAX_LABEL_BYTES: usize = 63;
/// Stands between the slugs in a space's label.
const JOINT: &str = "--";

/// A host name of two or more labels, in lower case and in ASCII.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Domain(String);

#[derive(Debug, thiserror::Error)]
#[error("use a host name such as api.example.com, with no scheme, port, path or wildcard")]
pub struct BadDomain;

impl Domain {
    /// The name in a `Host` header, unless it is an address or has one label. Every request comes
    /// here, so those are told apart before anything is allocated.
    pub fn of_host(host: &str) -> Option<Self> {
        let name = host.split(':').next()?.trim_end_matches('.');
        let (_, top) = name.rsplit_once('.')?;
        let is_name = name.len() <= MAX_BYTES && !top.bytes().all(|byte| byte.is_ascii_digit());
        is_name.then(|| Self(name.to_ascii_lowercase()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// What stands before `parent` in this name.
    pub(super) fn under(&self, parent: &Self) -> Option<&str> {
        self.0.strip_suffix(&parent.0)?.strip_suffix('.')
    }

    /// The names of a space under this domain, the most readable first. One is made of its id. The
    /// other is `space--project--org`, if that is a valid label which no other slugs could give.
    pub(super) fn names_of(&self, lineage: &Lineage) -> impl Iterator<Item = Self> {
        let slugs =
            [&lineage.space.slug, &lineage.project.slug, &lineage.org.slug].map(String::as_str);
        let joined = slugs.join(JOINT);
        // Authorities refuse a label with two hyphens after two characters, the form of `xn--`.
        let is_usable = slugs.iter().all(|slug| is_label(slug) && !slug.contains(JOINT))
            && is_label(&joined)
            && joined.get(2..4) != Some(JOINT);
        let labels =
            is_usable.then_some(joined).into_iter().chain([lineage.space.id.to_ascii_lowercase()]);
        labels.map(move |label| Self(format!("{label}.{self}")))
    }
}

/// The space whose slugs a label of [`Domain::names_of`] is made of.
pub(super) fn path_in(label: &str) -> Option<SpacePath> {
    let mut slugs = label.split(JOINT);
    let (space, project, org) = (slugs.next()?, slugs.next()?, slugs.next()?);
    SpacePath::new([org, project, space]).ok()
}

fn is_label(text: &str) -> bool {
    (1..=MAX_LABEL_BYTES).contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        && text.trim_matches('-') == text
}

impl FromStr for Domain {
    type Err = BadDomain;

    fn from_str(text: &str) -> Result<Self, BadDomain> {
        let Ok(Host::Domain(name)) = Host::parse(text.trim().trim_end_matches('.')) else {
            return Err(BadDomain);
        };
        Self::of_host(&name).filter(|it| it.0.split('.').all(is_label)).ok_or(BadDomain)
    }
}

impl TryFrom<String> for Domain {
    type Error = BadDomain;

    fn try_from(text: String) -> Result<Self, BadDomain> {
        text.parse()
    }
}

impl fmt::Display for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
