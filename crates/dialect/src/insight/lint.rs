//! Lint routes: warnings about a space's saved rules, and about the draft of one rule.

use axum::Json;
use axum::body::Body;
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use postern_engine::api::plan;
use postern_model::catalog::{Action, Rule};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::pocketbase::{ApiError, Superuser, read_json};

pub(super) async fn all_rules(Superuser(call): Superuser) -> Result<Json<Value>, ApiError> {
    let mut session = call.session().await?;
    session.refresh().await?;
    let exposed = session.exposures().await?.into_iter().map(|it| plan::Warning {
        collection: it.name,
        rule: "roles",
        code: it.code,
        message: it.message,
    });
    let (indexes, catalog) = (session.indexes().await?, session.catalog());
    let all =
        catalog.collections().iter().flat_map(|it| plan::lint_collection(catalog, &indexes, it));
    Ok(Json(json!({ "items": exposed.chain(all).collect::<Vec<_>>() })))
}

#[derive(Deserialize)]
struct Draft {
    rule: String,
    source: Option<String>,
}

pub(super) async fn check_rule(
    Superuser(call): Superuser,
    name: Result<Path<String>, PathRejection>,
    body: Body,
) -> Result<Json<Value>, ApiError> {
    let Draft { rule: key, source } = read_json(&call, body).await?;
    let action = Action::ALL.into_iter().find(|action| action.key() == key);
    if action.is_none() && !["readRule", "writeRule"].contains(&key.as_str()) {
        return Err(ApiError::bad_request("`rule` must name a rule, such as listRule."));
    }
    let mut session = call.session().await?;
    let collection = session.find(&name.map_err(|_| ApiError::not_found())?).await?;
    let rule = Rule::new(source.as_deref());
    if let Err(error) = plan::check_rule(session.catalog(), &collection, &rule) {
        let position =
            error.span().map(|span| span.characters_before(source.as_deref().unwrap_or_default()));
        let error = json!({ "message": error.to_string(), "position": position });
        return Ok(Json(json!({ "error": error, "warnings": [] })));
    }
    let (indexes, catalog) = (session.indexes().await?, session.catalog());
    let warnings = action.map(|action| plan::lint(catalog, &indexes, &collection, action, &rule));
    Ok(Json(json!({ "error": null, "warnings": warnings.unwrap_or_default() })))
}
