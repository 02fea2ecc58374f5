//! Keys that a body leaves out, and keys that are not known.

use serde_json::{Value, json};

use super::{create, fault, read, update};
use crate::harness::{Space, Who, get, put};

const STAFF: &str = "/api/collections/staff/records";
const UNKNOWN: &str = "validation_unknown_key";

async fn with_staff(compat: &str) -> Space {
    let space = Space::with(json!({"compat": compat})).await;
    let fields = json!([
        {"name": "salary", "type": "number", "readRule": null, "writeRule": null, "max": 9000},
        {"name": "note", "type": "text", "hidden": true},
        {"name": "boss", "type": "relation", "collectionId": "s", "onDelete": "restrict"},
    ]);
    let staff = json!({"id": "s", "name": "staff", "listRule": "", "fields": fields, "history_enabled": true});
    space.collection(staff).await;
    space.record("staff", json!({"salary": 7000, "note": "leaving"})).await;
    space
}

fn bare_fields() -> Value {
    json!({"fields": [
        {"name": "salary", "type": "number"},
        {"name": "note", "type": "text"},
        {"name": "boss", "type": "relation", "collectionId": "s"},
    ]})
}

#[tokio::test]
async fn a_key_that_a_field_leaves_out_keeps_its_value() {
    let space = with_staff("standard").await;
    let before = space.run(read("staff").expect(200)).await.json();
    let with = |salary: Value, note: Value| json!({"fields": [salary, note, {"name": "boss"}]});
    let unset =
        with(json!({"name": "salary", "max": null}), json!({"name": "note", "hidden": null}));
    let opened = with(json!({"name": "salary", "readRule": ""}), json!({"name": "note"}));
    let kept = json!({"fields": [{}, {"max": null, "readRule": null}, {"hidden": true}, {}]});
    space
        .check([
            update("staff", bare_fields()).expect(200).exactly(before),
            get(STAFF).expect(200).count(1).lacks("salary").lacks("leaving"),
            update("staff", unset).expect(200).json(kept),
            update("staff", opened).expect(200),
            get(STAFF).expect(200).column("salary", [7000]).lacks("leaving"),
        ])
        .await;
}

#[tokio::test]
async fn an_import_keeps_the_keys_that_it_leaves_out() {
    let space = with_staff("standard").await;
    let mut staff = bare_fields();
    staff["name"] = "staff".into();
    let import = put("/api/collections/import").body(json!({"collections": [staff]}));
    space
        .check([
            import.by(&Who::Operator).expect(204),
            get(STAFF).expect(200).count(1).lacks("salary").lacks("leaving"),
        ])
        .await;
}

#[tokio::test]
async fn under_compat_only_the_keys_of_pocketbase_are_reset() {
    let salary = json!({"max": null, "readRule": null, "writeRule": null});
    let fields = json!([{}, salary, {"hidden": false}, {"onDelete": "restrict"}]);
    let expected = json!({"fields": fields, "history_enabled": true});
    with_staff("pocketbase")
        .await
        .run(update("staff", bare_fields()).expect(200).json(expected))
        .await;
}

#[tokio::test]
async fn cascade_delete_can_be_turned_off_by_a_client_that_knows_only_it() {
    for compat in ["standard", "pocketbase"] {
        let space = Space::with(json!({"compat": compat})).await;
        let link =
            json!({"name": "up", "type": "relation", "collectionId": "n", "onDelete": "cascade"});
        let mut shown =
            space.collection(json!({"id": "n", "name": "nodes", "fields": [link]})).await;
        shown["fields"][1]["cascadeDelete"] = false.into();
        let off = json!({"fields": [{}, {"cascadeDelete": false, "onDelete": "<absent>"}]});
        space.run(update("nodes", shown).expect(200).json(off)).await;
    }
}

#[tokio::test]
async fn a_provider_and_its_mapped_fields_keep_what_is_left_out() {
    let space = Space::new().await;
    let own = json!({"name": "gitlab", "clientId": "a", "clientSecret": "hush",
        "authURL": "https://git.example.com/auth", "tokenURL": "https://git.example.com/token"});
    let oauth2 = json!({"enabled": true, "providers": [own], "mappedFields": {"name": "nick"}});
    let fields = json!([{"name": "nick", "type": "text"}]);
    space
        .collection(json!({"name": "users", "type": "auth", "fields": fields, "oauth2": oauth2}))
        .await;
    let change = json!({"name": "users", "fields": [], "oauth2": {"providers": [{"name": "gitlab", "clientId": "b"}]}});
    let kept = json!({"oauth2": {
        "providers": [{"clientId": "b", "tokenURL": own["tokenURL"]}], "mappedFields": {"name": "nick"},
    }});
    let import = put("/api/collections/import").body(json!({"collections": [change]}));
    space
        .check([import.by(&Who::Operator).expect(204), read("users").expect(200).json(kept)])
        .await;
}

/// A body with one unknown key, that key's path, what the refusal offers, and whether it guards data.
fn misspellings() -> Vec<(Value, &'static str, &'static str, bool)> {
    let field =
        |key: &str, value: Value| json!({"fields": [{"name": "f", "type": "file", key: value}]});
    let providers = json!([{"name": "google", "clientID": "a"}]);
    vec![
        (json!({"listrule": ""}), "listrule", "listRule", true),
        (json!({"historyEnabled": true}), "historyEnabled", "history_enabled", true),
        (json!({"mfa": {"rules": ""}}), "mfa.rules", "rule", true),
        (field("readrule", Value::Null), "fields.0.readrule", "readRule", true),
        (field("hiden", true.into()), "fields.0.hiden", "hidden", true),
        (field("Protected", true.into()), "fields.0.Protected", "protected", true),
        (field("fallback", "x".into()), "fields.0.fallback", "maxSelect, maxSize", false),
        (field("values", json!(["a"])), "fields.0.values", "mimeTypes", false),
        (json!({"indexs": []}), "indexs", "indexes", false),
        (json!({"viewQuery": ""}), "viewQuery", "Its options are", false),
        (json!({"authToken": {"duraton": 60}}), "authToken.duraton", "duration", false),
        (
            json!({"oauth2": {"providers": providers}}),
            "oauth2.providers.0.clientID",
            "clientId",
            false,
        ),
    ]
}

#[tokio::test]
async fn an_unknown_key_is_refused_with_a_suggestion() {
    let space = Space::new().await;
    space.collection(json!({"name": "users", "type": "auth"})).await;
    for (body, path, offer, _) in misspellings() {
        let mut new = body.clone();
        (new["name"], new["type"]) = ("people".into(), "auth".into());
        let import = put("/api/collections/import").body(json!({"collections": [new]}));
        space
            .check([
                create(new).expect(400).json(fault(path, UNKNOWN)).contains(offer),
                update("users", body).expect(400).json(fault(path, UNKNOWN)).contains(offer),
                import.by(&Who::Operator).expect(400).contains(path),
            ])
            .await;
    }
    let import = json!({"collections": [{"name": "people"}], "deletemissing": true});
    let import = put("/api/collections/import").body(import).by(&Who::Operator);
    space.check([import.expect(400).contains("deleteMissing"), read("people").expect(404)]).await;
}

#[tokio::test]
async fn under_compat_only_a_near_miss_of_a_guard_is_refused() {
    let space = Space::with(json!({"compat": "pocketbase"})).await;
    space.collection(json!({"name": "users", "type": "auth"})).await;
    let scenarios = misspellings().into_iter().map(|(body, path, _, is_guard)| {
        let request = update("users", body);
        if is_guard { request.expect(400).json(fault(path, UNKNOWN)) } else { request.expect(200) }
    });
    space.check(scenarios).await;
}

#[tokio::test]
async fn an_import_refuses_a_misspelt_rule_of_an_attached_table() {
    let space = Space::attached("shop", "CREATE TABLE item (id int PRIMARY KEY, cost int)").await;
    let fields = json!([{"name": "cost", "readrule": null}]);
    let item =
        json!({"attached": {"db": "shop", "table": "item"}, "listRule": "", "fields": fields});
    let import = put("/api/collections/import").body(json!({"collections": [item]}));
    space.run(import.by(&Who::Operator).expect(400).contains("readRule")).await;
}

#[tokio::test]
async fn what_is_shown_can_be_sent_back() {
    let space = with_staff("standard").await;
    let provider =
        json!({"name": "google", "clientId": "a", "clientSecret": "b", "extra": {"any": 1}});
    let oauth2 = json!({"enabled": true, "providers": [provider]});
    space
        .collection(json!({"name": "users", "type": "auth", "oauth2": oauth2, "deleteRule": ""}))
        .await;
    let query = "SELECT id, note, boss FROM staff";
    space.collection(json!({"name": "notes", "type": "view", "viewQuery": query})).await;
    for name in ["staff", "users", "notes", "_superusers"] {
        let shown = space.run(read(name).expect(200)).await.json();
        space.run(update(name, shown.clone()).expect(200).exactly(shown)).await;
    }
}
