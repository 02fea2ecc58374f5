//! The settings of PocketBase that would do nothing here, and so cannot be turned on.

use postern_model::definition::{Fault, Faults};
use serde_json::{Map, Value};

const BACKUPS: &str = "run `postern space export` on a timer, or use PostgreSQL's own backups";
const PROXIES: &str = "the operator sets the gateway's `trusted_proxies`";

/// A section, the path of a setting within it, and what to use instead.
const INEFFECTIVE: [(&str, &str, &str); 4] = [
    ("backups", "cron", BACKUPS),
    ("backups", "s3.enabled", BACKUPS),
    ("trustedProxy", "headers", PROXIES),
    ("trustedProxy", "useLeftmostIP", PROXIES),
];

/// Removes each ineffective setting that is turned on from imported settings, and returns a note
/// about each.
pub fn remove_ineffective(settings: &mut Map<String, Value>) -> Vec<String> {
    let remove = |(section, path, advice): (&str, &str, &str)| {
        turned_on(settings, section, path)?;
        let (parents, key) = path.rsplit_once('.').unwrap_or(("", path));
        let mut parents = parents.split_terminator('.');
        let parent = parents.try_fold(settings.get_mut(section)?, |json, key| json.get_mut(key))?;
        parent.as_object_mut()?.shift_remove(key);
        Some(format!("the setting {section}.{path} has no effect, and is left out: {advice}"))
    };
    INEFFECTIVE.into_iter().filter_map(remove).collect()
}

/// Rejects the ineffective settings that `new` turns on. A value that an earlier release stored may
/// be sent back unchanged.
pub(super) fn check(old: &Map<String, Value>, new: &Map<String, Value>) -> Result<(), Faults> {
    let mut faults = Faults::new();
    for (section, path, advice) in INEFFECTIVE {
        let value = turned_on(new, section, path);
        if value.is_none() || value == turned_on(old, section, path) {
            continue;
        }
        let message = format!("This setting has no effect in Postern: {advice}.");
        let mut keys = path.rsplit('.');
        let fault = Fault::new("validation_unsupported_setting", message);
        let fault = Faults::one(keys.next().unwrap_or(path), fault);
        faults.nest(section, keys.fold(fault, Faults::under));
    }
    faults.into_result()
}

fn turned_on<'a>(settings: &'a Map<String, Value>, section: &str, path: &str) -> Option<&'a Value> {
    let value = path.split('.').try_fold(settings.get(section)?, |json, key| json.get(key))?;
    let is_on = match value {
        Value::Bool(truth) => *truth,
        Value::String(text) => !text.is_empty(),
        Value::Array(items) => !items.is_empty(),
        _ => false,
    };
    is_on.then_some(value)
}
