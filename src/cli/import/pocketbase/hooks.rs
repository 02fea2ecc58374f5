//! The rules that are locked when an app comes without its hooks.
//!
//! A hook can refuse what a rule allows. Without it, that rule would let more through.

use postern_model::catalog::Action;
use postern_query::Object;
use serde_json::Value;

use super::script::Script;

pub(super) const FOLDER: &str = "pb_hooks";

const READS: &[Action] = &[Action::List, Action::View];
const WRITES: &[Action] = &[Action::Create, Action::Update, Action::Delete, Action::Manage];
const BOTH: &[Action] =
    &[Action::List, Action::View, Action::Create, Action::Update, Action::Delete, Action::Manage];

/// Actions that a script may have refused, on the collections with these names or ids, or on all.
struct Guard<'a> {
    actions: &'static [Action],
    collections: Option<Vec<&'a str>>,
}

/// Locks each rule of `collections` that the script in `file` may have tightened, and returns a note
/// for each.
pub(super) fn lock(file: &str, script: &Script<'_>, collections: &mut [Object]) -> Vec<String> {
    let (guards, mut locked) = (guards(script), Vec::new());
    for body in collections.iter_mut().filter(|body| body["system"] != true) {
        let [name, id] = ["name", "id"].map(|key| body[key].as_str().unwrap_or("").to_owned());
        let guards = guards.iter().filter(|guard| guard.covers(&name, &id));
        for key in guards.flat_map(|guard| guard.actions).map(|action| action.key()) {
            if let Some(Value::String(old)) = body.get_mut(key).map(Value::take) {
                locked
                    .push(format!("{name}.{key}, which was {old:?}, for want of {FOLDER}/{file}"));
            }
        }
    }
    locked
}

impl Guard<'_> {
    fn covers(&self, name: &str, id: &str) -> bool {
        let is_meant = |tag: &&str| tag.eq_ignore_ascii_case(name) || *tag == id;
        self.collections.as_ref().is_none_or(|tags| tags.iter().any(is_meant))
    }
}

/// Any collection that a script names may be one whose writes it checks, by whatever means.
fn guards<'a>(script: &'a Script<'_>) -> Vec<Guard<'a>> {
    let named = Guard { actions: WRITES, collections: Some(script.strings().collect()) };
    let handlers = script.calls().filter_map(|call| {
        Some(Guard { actions: guarded_by(call.function)?, collections: call.tags() })
    });
    handlers.chain([named]).collect()
}

/// What a handler can refuse, by the function that sets it.
fn guarded_by(function: &str) -> Option<&'static [Action]> {
    let event = function.strip_prefix("onRecord").or_else(|| function.strip_prefix("onModel"));
    let is_write = |event: &str| {
        ["Create", "Update", "Delete", "Validate"].iter().any(|verb| event.starts_with(verb))
    };
    match function {
        "routerUse" => Some(BOTH),
        "onBatchRequest" => Some(WRITES),
        "onRecordsListRequest" | "onRecordViewRequest" | "onRecordEnrich" => Some(READS),
        _ if function.starts_with("onRealtime") || function == "onFileDownloadRequest" => {
            Some(READS)
        }
        _ if function.starts_with("onRecordAuth") => Some(&[Action::Auth]),
        _ => event.is_some_and(is_write).then_some(WRITES),
    }
}
