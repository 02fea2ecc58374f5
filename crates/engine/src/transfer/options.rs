//! Which of an archive's options the new space gets.

use postern_control::tenant::{Admin, Options, SpaceChange};
use postern_model::catalog::MAIN;
use postern_model::definition::json::object;
use postern_query::Object;
use serde::Deserialize;
use serde_json::Value;

use super::Error;

/// A copy is meant to be used, even if its original is suspended. A domain is one space's alone.
const NEVER_CARRIED: [&str; 2] = ["suspended", "domains"];
/// With these options, a clone would write to its original's tables or admit its original's
/// callers.
const NEVER_CLONED: [&str; 3] = ["attach", "trustedNetworks", "jwks"];
const DEFAULT_PROFILE: &str = "defaultProfile";

/// Where an archive comes from.
#[derive(Clone, Copy)]
pub enum ArchiveOrigin {
    /// The archive was just made from a space of this installation.
    Clone,
    /// The archive is untrusted, so the operator must say what happens to its operator-only
    /// options.
    Upload(Option<OperatorOptions>),
}

/// What becomes of the options that only the operator may set.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum OperatorOptions {
    Keep,
    Drop,
}

pub(super) fn carried(
    mut options: Object,
    origin: ArchiveOrigin,
    admin: &Admin,
    notes: &mut Vec<String>,
) -> Result<SpaceChange, Error> {
    options.retain(|name, _| !NEVER_CARRIED.contains(&name.as_str()));
    // A `SpaceChange` can also set a space's secrets and source, which an archive must not choose.
    let defaults = object(&Options::default());
    if let Some(name) = options.keys().find(|name| !defaults.contains_key(*name)) {
        return Err(Error::Invalid(format!("options: there is no {name:.100}")));
    }
    let choice = match origin {
        ArchiveOrigin::Clone => {
            options.retain(|name, _| !NEVER_CLONED.contains(&name.as_str()));
            Some(if admin.is_operator() { OperatorOptions::Keep } else { OperatorOptions::Drop })
        }
        ArchiveOrigin::Upload(choice) => {
            choice.or((!admin.is_operator()).then_some(OperatorOptions::Drop))
        }
    };
    if !keeps_default_profile(&options, origin, admin) {
        options.remove(DEFAULT_PROFILE);
    }
    if choice == Some(OperatorOptions::Keep) {
        admin.require_operator("keep the operator's options")?;
    } else if let Some(names) = drop_operator_options(&mut options, &defaults) {
        if choice.is_none() {
            return Err(Error::Invalid(format!(
                "the archive sets {names}, which only the operator can: if you trust it, pass \
                 `operatorOptions=keep` (`--operator-options keep`), and otherwise `drop`"
            )));
        }
        notes.push(format!("left out, as only the operator sets them: {names}"));
    }
    let mut change: SpaceChange = serde_json::from_value(Value::Object(options))
        .map_err(|error| Error::Invalid(format!("options: {error}")))?;
    change.is_archived = matches!(origin, ArchiveOrigin::Upload(_));
    Ok(change)
}

/// Whether the default profile still chooses among schemas that the new space may have.
fn keeps_default_profile(options: &Object, origin: ArchiveOrigin, admin: &Admin) -> bool {
    let Some(name) = options.get(DEFAULT_PROFILE) else { return false };
    let mut attached = options.get("attach").and_then(Value::as_array).into_iter().flatten();
    match origin {
        ArchiveOrigin::Clone => name == MAIN && admin.is_operator(),
        ArchiveOrigin::Upload(_) => attached.any(|entry| name == MAIN || entry["as"] == *name),
    }
}

/// Removes the operator-only options, and returns the names of those that were not at their
/// defaults.
fn drop_operator_options(options: &mut Object, defaults: &Object) -> Option<String> {
    let mut names = Vec::new();
    options.retain(|name, value| {
        let is_operators = !Admin::is_customers_option(name);
        if is_operators && defaults.get(name) != Some(value) {
            names.push(format!("`{name}`"));
        }
        !is_operators
    });
    (!names.is_empty()).then(|| names.join(", "))
}
