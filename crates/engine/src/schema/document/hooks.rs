//! The hook files in a document. Their variables are each space's own, and are not in it.

use postern_crypto::Digest;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::plan::{Difference, ObjectKind, PlanStep, StepAction};
use crate::scripts::Files;

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct HookFiles {
    pub files: Files,
}

impl HookFiles {
    /// A step for each file that differs from `old`. It holds digests, so that the plan's own digest
    /// covers the text without repeating it.
    pub(super) fn steps(&self, old: &Files) -> Vec<PlanStep> {
        let gone = old.keys().filter(|name| !self.files.contains_key(*name));
        let step = |name: &String| {
            let texts = [old.get(name), self.files.get(name)];
            let action = match texts {
                [from, to] if from == to => return None,
                [None, _] => StepAction::Create,
                [_, None] => StepAction::Delete,
                _ => StepAction::Update,
            };
            let mut step = PlanStep::new(action, ObjectKind::Hook, name.clone());
            if action != StepAction::Delete {
                let [from, to] = texts.map(|text| json!(text.map(|it| Digest::of(it).to_hex())));
                step.changes.push(Difference { key: "sha256".to_owned(), from, to });
            }
            Some(step)
        };
        gone.chain(self.files.keys()).filter_map(step).collect()
    }
}
