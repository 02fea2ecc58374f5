//! Reads an app's collections, and drops the inessential parts that Postern would refuse.
//!
//! A part that cannot be dropped without losing data, such as a field whose name PostgreSQL cannot
//! have, is kept for the gateway to refuse.

use anyhow::{Context, anyhow, ensure};
use postern_compiler::tenant_sql;
use postern_engine::schema::POCKETBASE_ONLY;
use postern_model::catalog::ManagedSchema;
use postern_model::definition::{Definition, Provider, RuleTexts, TokenKind};
use postern_query::Object;
use rusqlite::{Connection, Row};
use serde::Deserialize;
use serde_json::Value;

/// The options of a field that have no part in how its values are stored.
const DISPENSABLE: [&str; 4] = ["pattern", "autogeneratePattern", "thumbs", "help"];

/// Returns every collection as JSON, and the definitions of the collections that store records.
pub(super) fn read(
    database: &Connection,
    notes: &mut Vec<String>,
) -> anyhow::Result<(Vec<Object>, Vec<Definition>)> {
    let mut statement = database
        .prepare("SELECT * FROM _collections ORDER BY rowid")
        .context("this is not the database of a PocketBase app")?;
    ensure!(
        statement.column_index("fields").is_ok(),
        "this app is from before PocketBase 0.23: start a newer PocketBase on a copy of it first"
    );
    let mut bodies: Vec<_> = statement.query_and_then([], body)?.collect::<Result<_, _>>()?;
    bodies.retain(|body| !POCKETBASE_ONLY.iter().any(|name| body["name"] == *name));

    let mut tables = Vec::new();
    for body in bodies.iter_mut().filter(|body| body["type"] != "view") {
        let mut note = |what| notes.push(format!("{}: {what}", text(&body["name"])));
        let mut trimmed = body.clone();
        trim_providers(&mut trimmed, &mut note);
        trim_fields(&mut trimmed, &mut note)?;
        trim_indexes(&mut trimmed, &mut note)?;
        *body = trimmed;
        tables.push(definition(body)?);
    }
    trim_views(&mut bodies, tables.clone(), notes)?;
    Ok((bodies, tables))
}

/// A row of `_collections`, as PocketBase's API would give it, with the providers' secrets.
fn body(row: &Row) -> anyhow::Result<Object> {
    let json = |column| -> anyhow::Result<Value> {
        Ok(serde_json::from_slice(row.get_ref(column)?.as_bytes()?)?)
    };
    let mut body = json("options")?.as_object().cloned().unwrap_or_default();
    let rules = RuleTexts::default().entries().map(|(key, _)| key);
    for key in ["id", "name", "type", "created", "updated"].into_iter().chain(rules) {
        body.insert(key.to_owned(), row.get::<_, Option<String>>(key)?.into());
    }
    body.insert("system".to_owned(), row.get::<_, bool>("system")?.into());
    for key in ["fields", "indexes"] {
        body.insert(key.to_owned(), json(key)?);
    }
    for kind in TokenKind::ALL {
        body.get_mut(kind.key()).and_then(Value::as_object_mut).map(|it| it.remove("secret"));
    }
    Ok(body)
}

fn definition(body: &Object) -> anyhow::Result<Definition> {
    Definition::submitted(body, &[])
        .map_err(|faults| anyhow!("cannot read the collection {}. {faults}", body["name"]))
}

fn trim_providers(body: &mut Object, note: &mut impl FnMut(String)) {
    let providers = body.get_mut("oauth2").and_then(|oauth2| oauth2.get_mut("providers"));
    let Some(providers) = providers.and_then(Value::as_array_mut) else { return };
    providers.retain(|json| {
        let name = text(&json["name"]).escape_debug();
        let provider = Provider::deserialize(&without_nulls(json)).ok();
        let provider =
            provider.filter(|it| !it.auth_url().is_empty() && !it.token_url().is_empty());
        match &provider {
            None => note(format!("the OAuth2 provider {name}, which has no preset and no URLs")),
            Some(provider) if provider.gives_unverified_email() => note(format!(
                "the trust in addresses from the OAuth2 provider {name}, which does not say that \
                 they are verified: linked users sign in as before, but none is linked by address"
            )),
            Some(_) => {}
        }
        provider.is_some()
    });
}

/// PocketBase writes `null` for a setting that was never given.
fn without_nulls(json: &Value) -> Value {
    let keys = json.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    keys.map(|(key, value)| (key.clone(), value.clone())).collect::<Object>().into()
}

fn trim_fields(body: &mut Object, note: &mut impl FnMut(String)) -> anyhow::Result<()> {
    let definition = definition(body)?;
    for (path, fault) in definition.faults(None, &[]).leaves() {
        let path: Vec<_> = path.split('.').collect();
        let ["fields", position, option, ..] = path[..] else { continue };
        let field = position.parse().ok().and_then(|at: usize| definition.fields.get(at));
        let Some(field) = field.filter(|_| DISPENSABLE.contains(&option)) else { continue };
        let fields = body["fields"].as_array_mut().into_iter().flatten();
        let json = fields.filter(|it| it["name"] == field.name).find_map(Value::as_object_mut);
        if json.and_then(|json| json.shift_remove(option)).is_some() {
            note(format!("the {option} of {}: {}", field.name, fault.message.escape_debug()));
        }
    }
    Ok(())
}

fn trim_indexes(body: &mut Object, note: &mut impl FnMut(String)) -> anyhow::Result<()> {
    let mut definition = definition(body)?;
    let mut indexes = std::mem::take(&mut definition.indexes);
    indexes.retain(|statement| {
        let refused = |error: &_| note(format!("the index {statement:?}: {error}"));
        tenant_sql::index(statement, &definition).inspect_err(refused).is_ok()
    });
    body["indexes"] = indexes.into();
    Ok(())
}

/// Drops the views that cannot be translated. A view may read a later one, so failures are retried
/// as long as any view succeeds.
fn trim_views(
    bodies: &mut Vec<Object>,
    mut known: Vec<Definition>,
    notes: &mut Vec<String>,
) -> anyhow::Result<()> {
    let views = bodies.iter().filter(|body| body["type"] == "view").map(definition);
    let mut waiting = views.collect::<Result<Vec<_>, _>>()?;
    let failures = loop {
        let (before, mut failures) = (waiting.len(), Vec::new());
        waiting.retain(|view| match translated(view, &known) {
            Ok(view) => {
                known.push(view);
                false
            }
            Err(reason) => {
                failures.push(format!("the view {}: {reason}", view.name));
                true
            }
        });
        if waiting.len() == before {
            break failures;
        }
    };
    bodies.retain(|body| !waiting.iter().any(|view| body["name"] == view.name));
    notes.extend(failures);
    Ok(())
}

fn translated(view: &Definition, known: &[Definition]) -> anyhow::Result<Definition> {
    let query = view.view_query().unwrap_or_default();
    let derived = tenant_sql::view(query, &ManagedSchema::of_space("space"), known)?;
    Ok(view.with_view_fields(derived.fields)?)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
