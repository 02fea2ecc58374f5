//! Tells the hashes in an import's column of passwords from the passwords themselves.
//!
//! A hash or a placeholder that was taken for a password would let in whoever has seen or can guess
//! it, and lock out the account's owner. So whatever is doubtful is refused.

use postern_model::definition::Fault;
use postern_text::password_hash::{self, Form};

use crate::passwords::Passwords;

/// What exports have in place of a missing password. The last is "REDACTED" in Base64.
const PLACEHOLDERS: [&str; 8] =
    ["", "null", "[null]", r"\N", "none", "undefined", "redacted", "UkVEQUNURUQ="];
/// Django marks an account without a password by `!` and this many random characters.
const DJANGO_MARK_LENGTH: usize = 40;

const COSTLY: &str = "This hash cannot be used. Use bcrypt with a cost of 4 to 14, or Argon2 with up \
    to 76 MiB and 8 passes.";
const BROKEN: &str = "This hash cannot be used, as it is cut short or has other text in it.";
const FOREIGN: &str = "This looks like a hash, but not of bcrypt or Argon2, so it cannot be used. \
    Leave it out, and its owner can ask for a reset.";
const MIXED: &str = "The column has both hashes and other text, which would become passwords. Leave \
    a value empty for an account without one, or import the two kinds apart.";

pub(super) enum Given<'a> {
    Nothing,
    /// It is stored as it is.
    Hash(&'a str),
    Password,
}

/// What a column's values have been so far.
#[derive(Clone, Default)]
pub(super) struct PasswordColumn {
    has_hashes: bool,
    has_passwords: bool,
}

impl PasswordColumn {
    pub(super) fn read<'a>(&mut self, text: &'a str) -> Result<Given<'a>, Fault> {
        let given = classify(text).map_err(refusal)?;
        self.has_hashes |= matches!(given, Given::Hash(_));
        self.has_passwords |= matches!(given, Given::Password);
        if self.has_hashes && self.has_passwords { Err(refusal(MIXED)) } else { Ok(given) }
    }
}

fn classify(text: &str) -> Result<Given<'_>, &'static str> {
    if is_placeholder(text.trim()) {
        return Ok(Given::Nothing);
    }
    let hash = password_hash::unwrapped(text);
    match password_hash::form(hash) {
        None => Ok(Given::Password),
        Some(Form::Supported) if Passwords::is_usable(hash) => Ok(Given::Hash(hash)),
        Some(Form::Supported) if Passwords::is_well_formed(hash) => Err(COSTLY),
        Some(Form::Supported) => Err(BROKEN),
        Some(Form::Foreign | Form::Bare) => Err(FOREIGN),
    }
}

fn is_placeholder(text: &str) -> bool {
    let is_djangos = text.strip_prefix('!').is_some_and(|mark| {
        mark.len() == DJANGO_MARK_LENGTH && mark.bytes().all(|it| it.is_ascii_alphanumeric())
    });
    is_djangos || PLACEHOLDERS.iter().any(|it| it.eq_ignore_ascii_case(text))
}

fn refusal(message: &'static str) -> Fault {
    Fault::new("validation_invalid_hash", message)
}
