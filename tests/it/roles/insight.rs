//! What lint, explain, plans, OpenAPI documents and the reply to attaching say about roles.

use serde_json::{Value, json};

use super::{App, rest};
use crate::harness::{Who, get, post};

fn found(list: &Value, key: &str) -> Vec<String> {
    let entries = list.as_array().unwrap().iter();
    entries
        .map(|it| format!("{} {}", it["code"].as_str().unwrap(), it[key].as_str().unwrap()))
        .collect()
}

#[tokio::test]
async fn what_guests_can_reach_is_listed() {
    let app = App::new().await;
    let exposed =
        ["definer_function team_count", "no_row_security prices", "owner_view note_count"];
    assert_eq!(found(&app.attach(json!({})).await.json()["warnings"], "name"), exposed);
    let lint = async || {
        let reply = app.space.run(get("/api/lint").by(&Who::Operator).expect(200)).await;
        found(&reply.json()["items"], "collection")
    };
    assert_eq!(lint().await, exposed);

    let keys = ["listRule", "viewRule", "createRule", "updateRule", "deleteRule"];
    app.space.rules("prices", keys.into_iter().map(|key| (key, Value::Null)).collect()).await;
    app.space.sql("REVOKE EXECUTE ON FUNCTION team_count FROM PUBLIC").await;
    assert_eq!(lint().await, ["owner_view note_count"]);

    let sql = "CREATE VIEW counted WITH (security_invoker) AS SELECT * FROM note_count;
        CREATE VIEW uncounted WITH (security_invoker) AS SELECT * FROM note_count;
        GRANT SELECT ON counted TO PUBLIC";
    app.space.sql(sql).await;
    app.attach(json!({})).await;
    assert_eq!(lint().await, ["owner_view counted", "owner_view note_count"]);
}

#[tokio::test]
async fn explain_shows_the_role_and_its_policies() {
    let app = App::new().await;
    let superuser = app.superuser().await;
    let explain = |request: Value| post("/api/explain").body(request).by(&superuser);
    let named = |names: &[&str]| names.iter().map(|name| json!({"name": name})).collect::<Value>();
    let (ann, service) =
        (json!({"claims": {"sub": "ann"}}), json!({"claims": {"role": app.service}}));
    app.space.check([
        explain(json!({"path": "/rest/v1/notes"})).expect(200).json(json!({
            "role": app.guest,
            "affected": 1,
            "policies": [
                {"name": "not_withdrawn", "permissive": false},
                {"name": "published", "command": "SELECT", "using": "is_public"},
            ],
        })),
        explain(json!({"path": "/rest/v1/notes", "as": ann})).expect(200).json(json!({
            "role": app.user,
            "affected": 3,
            "policies": named(&["not_withdrawn", "of_team", "own", "published"]),
        })),
        explain(json!({"method": "POST", "path": "/rest/v1/notes", "as": ann, "body": {"id": 9, "owner": "bob"}}))
            .expect(200).json(json!({"result": {"status": 403}, "policies": named(&["own"])})),
        explain(json!({"path": "/api/v1/ledger/1", "as": ann})).expect(200)
            .json(json!({"result": {"status": 403}, "role": app.user, "holds": null})),
        explain(json!({"path": "/rest/v1/ledger", "as": service})).expect(403).lacks("paid"),
        explain(json!({"path": "/rest/v1/notes", "as": service})).by(&Who::Operator).expect(200)
            .json(json!({"role": app.service, "affected": 5, "policies": []})),
    ]).await;
}

/// A plan counts the rows that a policy removes, and so tells whether a hidden row has some value.
#[tokio::test]
async fn only_the_operator_sees_plans() {
    let app = App::new().await;
    let superuser = app.superuser().await;
    let plan =
        || rest("notes?id=eq.4").header("accept", "application/vnd.pgrst.plan; options=analyze");
    let explain = || post("/api/explain").body(json!({"path": "/rest/v1/notes"}));
    app.space
        .check([
            plan().by(&superuser).expect(406).contains("roles"),
            plan().by(&Who::Operator).expect(200).contains("Scan"),
            explain().by(&superuser).expect(200).json(json!({"plan": null, "sql": "<any>"})),
            explain().by(&Who::Operator).expect(200).contains("Scan"),
        ])
        .await;
}

#[tokio::test]
async fn no_role_gets_the_document_of_another() {
    let app = App::new().await;
    let (superuser, ann) = (app.superuser().await, Who::user("ann"));
    for path in ["/openapi.json", "/rest/v1/"] {
        app.space
            .check([
                get(path).by(&app.by_service()).expect(200).contains("ledger"),
                get(path).by(&ann).expect(200).contains("profiles").lacks("ledger"),
                get(path).expect(200).contains("prices").lacks("profiles"),
                get(path).by(&Who::Operator).expect(200).contains("ledger"),
                get(path).by(&superuser).expect(200).lacks("ledger"),
            ])
            .await;
    }
}
