//! What an app's hooks need and will not find: functions that are not served, and variables.

use std::collections::{BTreeMap, BTreeSet};

use postern_engine::scripts::Variable;

use super::hooks::FOLDER;
use super::script::{Script, ScriptCall};

/// A note for each call in `script` that is not served.
pub(super) fn unserved(file: &str, script: &Script<'_>) -> anyhow::Result<Vec<String>> {
    let calls = script.calls().filter_map(|call| Some((global_name(&call)?, call.line)));
    let (names, lines): (Vec<_>, Vec<_>) = calls.unzip();
    let unserved = BTreeSet::from_iter(postern_script::worker::unserved(&names)?);
    let found = names.iter().zip(lines).filter(|(name, _)| unserved.contains(*name));
    Ok(found.map(|(name, line)| format!("{FOLDER}/{file}:{line}: {name}")).collect())
}

/// A note for each variable that `script` reads and `env` lacks.
pub(super) fn unset_variables(
    file: &str,
    script: &Script<'_>,
    env: &BTreeMap<String, Variable>,
) -> BTreeSet<String> {
    let reads = script.calls().filter(|it| (it.receiver, it.function) == (Some("$os"), "getenv"));
    let names = reads.filter_map(|it| it.first_string()).filter(|name| !env.contains_key(*name));
    names
        .map(|name| format!("{FOLDER}/{file} reads {name}, which is empty without --env"))
        .collect()
}

/// The function's name from the global scope. Apps nearly always call the app of an event `app`,
/// and that of a transaction `txApp`.
fn global_name(call: &ScriptCall<'_>) -> Option<String> {
    match call.receiver {
        None => Some(call.function.to_owned()),
        Some("app" | "txApp") => Some(format!("$app.{}", call.function)),
        Some(global) if global.starts_with('$') => Some(format!("{global}.{}", call.function)),
        Some(_) => None,
    }
}
