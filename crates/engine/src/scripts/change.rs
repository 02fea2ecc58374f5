//! New files or variables for a space, and their limits.

use std::collections::BTreeMap;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::Error;

const MAX_FILES: usize = 500;
const MAX_FILE_BYTES: usize = 4 << 20;
const MAX_NAME_BYTES: usize = 255;
const MAX_VARIABLES: usize = 100;
const MAX_VALUE_BYTES: usize = 16 << 10;

/// The text of each file, by its path below the folder of hooks.
pub type Files = BTreeMap<String, String>;

/// A part that is given replaces the stored one, and a part that is left out stays. It may hold
/// secrets, so it has no `Debug`.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Change {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub files: Option<Files>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub env: Option<BTreeMap<String, Variable>>,
}

pub enum Variable {
    Value(String),
    /// `true` in JSON: the stored value stays. Nobody can read it in order to send it again.
    Kept,
}

impl Change {
    /// Fails if the change exceeds a limit, or has a bad name.
    pub fn check(&self) -> Result<(), Error> {
        self.files.as_ref().map_or(Ok(()), check_files).map_err(Error::Invalid)?;
        self.env.as_ref().map_or(Ok(()), check_env).map_err(Error::Invalid)
    }
}

fn check_files(files: &Files) -> Result<(), String> {
    if files.len() > MAX_FILES {
        return Err(format!("there are more than {MAX_FILES} files"));
    }
    if files.values().map(String::len).sum::<usize>() > MAX_FILE_BYTES {
        return Err(format!("the files hold more than {} MB in all", MAX_FILE_BYTES >> 20));
    }
    files.keys().find(|name| !Change::is_file_name(name)).map_or(Ok(()), |name| {
        Err(format!(
            "{} is no name for a file: it must be a relative path such as lib/util.js, of at most \
             {MAX_NAME_BYTES} bytes, without `.`, `..`, `:` or `\\`",
            quoted(name)
        ))
    })
}

impl Change {
    /// Whether `name` is a relative path that stays inside its folder on every system.
    pub fn is_file_name(name: &str) -> bool {
        name.len() <= MAX_NAME_BYTES
            && !name.contains(|it: char| it.is_control() || matches!(it, ':' | '\\'))
            && name.split('/').all(|part| !matches!(part, "" | "." | ".."))
    }
}

fn check_env(env: &BTreeMap<String, Variable>) -> Result<(), String> {
    if env.len() > MAX_VARIABLES {
        return Err(format!("there are more than {MAX_VARIABLES} variables"));
    }
    for (name, variable) in env {
        let is_word = name.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'_');
        if !is_word || !(1..=MAX_NAME_BYTES).contains(&name.len()) {
            let name = quoted(name);
            return Err(format!("{name} is no name for a variable: use letters, digits and `_`"));
        }
        if matches!(variable, Variable::Value(value) if value.len() > MAX_VALUE_BYTES) {
            return Err(format!("the value of {name} is longer than {} kB", MAX_VALUE_BYTES >> 10));
        }
    }
    Ok(())
}

/// A name that has not been checked, cut short.
fn quoted(name: &str) -> String {
    format!("{:?}", &name[..name.floor_char_boundary(100)])
}

impl Serialize for Variable {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Value(value) => serializer.serialize_str(value),
            Self::Kept => serializer.serialize_bool(true),
        }
    }
}

impl<'de> Deserialize<'de> for Variable {
    /// The error does not repeat the value, which may be a secret.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            Value::String(value) => Ok(Self::Value(value)),
            Value::Bool(true) => Ok(Self::Kept),
            _ => Err(D::Error::custom("expected a string, or true to keep the stored value")),
        }
    }
}
