//! The secrets that a document holds, as steps of its plan.

use postern_model::definition::TokenKind;
use postern_query::Object;
use serde_json::Value;

use super::collection::text;
use super::plan::{ObjectKind, PlanStep, StepAction};

/// The keys of secret settings, which can be set but are never shown.
const SECRETS: [&str; 2] = ["password", "secret"];

/// A step for each secret in a collection's `body`.
pub(super) fn of_collection(body: &Object) -> Vec<PlanStep> {
    let name = text(body, "name");
    let tokens = TokenKind::ALL.into_iter().map(TokenKind::key);
    let tokens = tokens.filter(|key| body.get(*key).is_some_and(|it| it["secret"].is_string()));
    let providers =
        body.get("oauth2").and_then(|it| it["providers"].as_array()).into_iter().flatten();
    let providers =
        providers.filter(|it| it["clientSecret"].is_string()).filter_map(|it| it["name"].as_str());
    let of = |owner: &str| secret(format!("{name}.{owner}"));
    tokens.map(of).chain(providers.map(of)).collect()
}

pub(super) fn of_settings(settings: &Object) -> impl Iterator<Item = PlanStep> {
    let has_secret = |section: &Value| {
        SECRETS.iter().any(|key| section[key].is_string() || section["s3"][key].is_string())
    };
    settings
        .iter()
        .filter(move |(_, section)| has_secret(section))
        .map(|(name, _)| secret(name.clone()))
}

fn secret(name: String) -> PlanStep {
    PlanStep::new(StepAction::Update, ObjectKind::Secret, name)
}
