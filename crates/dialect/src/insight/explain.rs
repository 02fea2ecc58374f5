//! `POST /api/explain`: what a request would do for some caller, and why.

use axum::Json;
use axum::body::Body;
use postern_engine::api::plan::{self};
use postern_engine::store::{CheckedRow, DryRun, Notes, Session};
use postern_model::catalog::{Action, Collection, Hook};
use postern_query::Row;
use serde_json::{Value, json};

use super::replay::Described;
use super::roles;
use crate::Call;
use crate::pocketbase::{ApiError, Superuser, read_json};

pub(super) async fn explain(
    Superuser(superuser): Superuser,
    body: Body,
) -> Result<Json<Value>, ApiError> {
    let described: Described = read_json(&superuser, body).await?;
    let dry_run = DryRun::default();
    let call = described.call(&superuser, &dry_run).await?;
    refuse_skipping_projects_hooks(&superuser, &call).await?;
    let result = described.replay(call.clone()).await?;
    let notes = dry_run.take();
    if let Some(collection) = &notes.collection {
        Superuser::require_for(&superuser, collection)?;
    }
    let mut session = superuser.session().await?;
    let shows_plan = superuser.may_see_plans(&session);
    let mut explanation = json!({
        "collection": null,
        "rule": null,
        "role": null,
        "policies": [],
        "sql": notes.sql.as_ref().map(|sql| &sql.text),
        "values": notes.sql.as_ref().map(|sql| &sql.binds),
        "plan": notes.plan.as_ref().filter(|_| shows_plan),
        "advice": [],
        "result": result,
        "affected": notes.affected,
        "holds": null,
        "clauses": [],
    });
    let (Some(collection), Some(entries)) = (&notes.collection, explanation.as_object_mut()) else {
        return Ok(Json(explanation));
    };
    let action = notes.action.unwrap_or_else(|| infer_action(&call, &described, collection));
    let (rule, indexes) = (collection.rules.get(action), session.indexes().await?);
    let advice = plan::advice(session.catalog(), &indexes, collection, rule, notes.list.as_ref());
    entries.extend([
        ("collection".to_owned(), json!(collection.name())),
        ("rule".to_owned(), json!({ "name": action.key(), "source": rule.source() })),
        ("advice".to_owned(), json!(advice)),
    ]);
    entries.extend(roles::describe(&mut session, &call.request.caller, collection, action).await?);
    entries.extend(
        evaluate_rule(&mut session, &call, &described, &notes, (collection, action)).await?,
    );
    Ok(Json(explanation))
}

/// Infers the action of a request that was rejected before it reached the store.
fn infer_action(call: &Call, described: &Described, collection: &Collection) -> Action {
    match call.request.method {
        "POST" => Action::Create,
        "PUT" | "PATCH" => Action::Update,
        "DELETE" => Action::Delete,
        _ if record_in_path(described, collection).is_some() => Action::View,
        _ => Action::List,
    }
}

/// The record id at the end of a path in the PocketBase or the Records dialect.
fn record_in_path(described: &Described, collection: &Collection) -> Option<String> {
    let id = match described.path().split('/').collect::<Vec<_>>().as_slice() {
        ["", "api", "collections", _, "records", id] | ["", "api", "v1", _, id] => *id,
        _ => return None,
    };
    let has_ids = !collection.id_columns().is_empty();
    has_ids.then(|| percent_encoding::percent_decode_str(id).decode_utf8_lossy().into_owned())
}

/// Evaluates the rule against the new row or the named record, and returns the reply's `holds` and
/// `clauses` entries.
async fn evaluate_rule(
    session: &mut Session,
    call: &Call,
    described: &Described,
    notes: &Notes,
    (collection, action): (&Collection, Action),
) -> Result<Vec<(String, Value)>, ApiError> {
    let sent = || described.body.as_ref().and_then(Value::as_object).cloned().map(Row::from);
    let row = notes.row.clone().or_else(sent);
    let id = described.record.clone().or_else(|| record_in_path(described, collection));
    let subject = match (action, &row, &id) {
        (Action::Create, Some(row), _) => CheckedRow::New(row),
        (_, _, Some(id)) => CheckedRow::Stored { id, body: row.as_ref().map(Row::body) },
        _ => return Ok(Vec::new()),
    };
    let page = match session.clauses(&call.request, collection, action, subject).await {
        // The caller's role cannot read the record, and `result` says why.
        Err(error) if error.needs_sign_in().is_some() || error.raised().is_some() => {
            return Ok(Vec::new());
        }
        result => result?,
    };
    let Some(mut evaluated) = page.objects()?.pop() else { return Ok(Vec::new()) };
    if let Some(Value::Object(clauses)) = evaluated.remove("clauses") {
        evaluated.insert("clauses".to_owned(), clauses.into_values().collect());
    }
    Ok(evaluated.into_iter().collect())
}

/// A dry run has no hooks, so an expansion would show what the project's hooks hide from its spaces.
async fn refuse_skipping_projects_hooks(superuser: &Call, call: &Call) -> Result<(), ApiError> {
    if !call.request.query.iter().any(|(name, _)| name == "expand") {
        return Ok(());
    }
    let session = superuser.session().await?;
    let catalog = session.catalog();
    let mut enriched =
        catalog.collections().iter().filter(|it| catalog.hooks(it).has(Hook::Enrich));
    enriched.try_for_each(|collection| Superuser::require_for(superuser, collection))
}
