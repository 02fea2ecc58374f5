//! The names of backups.

use jiff::Timestamp;
use postern_crypto::{LOWER_ALPHANUMERIC, random_text};

use super::Error;

const MAX_BYTES: usize = 150;
const RANDOM_LENGTH: usize = 4;

/// A name that is safe in a URL and in a quoted header value. PocketBase's clients end it in `.zip`,
/// which does not change what is in the file.
pub(super) struct Key(String);

impl Key {
    /// A name that starts with `prefix` and the time. Only Postern's own start with `@`.
    pub(super) fn generate(prefix: &str) -> Self {
        let (time, random) = (Timestamp::now(), random_text(LOWER_ALPHANUMERIC, RANDOM_LENGTH));
        Self(format!("{prefix}_{}_{random}.tar", time.strftime("%Y%m%d%H%M%S")))
    }

    pub(super) fn chosen(name: &str) -> Result<Self, Error> {
        let is_allowed =
            |it: char| it.is_ascii_lowercase() || it.is_ascii_digit() || "_-".contains(it);
        Self::checked(name, is_allowed)
            .ok_or(Error::BadName("use up to 150 of a-z, 0-9, _ and -, ending in .tar or .zip"))
    }

    /// The name of an uploaded file, which a browser may have changed to `name (1).tar`.
    pub(super) fn of_file(name: &str) -> Result<Self, Error> {
        Self::checked(name, |it| it.is_ascii_alphanumeric() || "_-.@ ()".contains(it)).ok_or(Error::BadName(
            "name the file with up to 150 of A-Z, a-z, 0-9, spaces and _-.@(), ending in .tar or .zip in \
             lower case. Decompress a .gz file first",
        ))
    }

    fn checked(name: &str, is_allowed: impl Fn(char) -> bool) -> Option<Self> {
        let stem = name.strip_suffix(".tar").or_else(|| name.strip_suffix(".zip"))?;
        let is_valid = !stem.is_empty() && name.len() <= MAX_BYTES && stem.chars().all(is_allowed);
        is_valid.then(|| Self(name.to_owned()))
    }

    pub(super) fn as_str(&self) -> &str {
        &self.0
    }
}
