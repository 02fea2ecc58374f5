//! Warnings about rules.

use serde_json::json;

use super::{ADMIN, staff};
use crate::harness::{Gateway, Space, get, patch, post};

#[tokio::test]
async fn suspect_rules_are_named() {
    let cases: &[(&str, &str, &[&str])] = &[
        ("deleteRule", "", &["public_write"]),
        ("listRule", "", &[]),
        ("viewRule", "@request.auth.role != 'banned'", &["guest_passes"]),
        ("viewRule", "@request.auth.id != '' && @request.auth.role != 'banned'", &[]),
        ("viewRule", "salary = 0 || login = @request.auth.id", &[]),
        ("updateRule", "login = @request.auth.id", &["changeable_grant"]),
        ("updateRule", "login = @request.auth.id && login:changed = false", &[]),
        ("viewRule", "@request.auth.roles = 'admin'", &["all_match"]),
        ("viewRule", "@collection.team.id = team_id", &["all_match"]),
        ("viewRule", "@collection.team.lead ?= @request.auth.id", &["no_index"]),
        ("listRule", "login = @request.auth.id", &["no_index"]),
        ("listRule", "id = @request.auth.id", &[]),
    ];
    let check = |rule, source| {
        post("/api/collections/person/check-rule")
            .by(ADMIN)
            .body(json!({ "rule": rule, "source": source }))
    };
    let scenarios = cases.iter().map(|(rule, source, codes)| {
        let warnings: Vec<_> = codes.iter().map(|code| json!({ "code": code })).collect();
        check(*rule, *source).expect(200).json(json!({ "error": null, "warnings": warnings }))
    });
    let misspelt = check("listRule", "id = 1 && logn = 'a'")
        .expect(200)
        .json(json!({ "error": { "position": 10 } }));
    staff().await.check(scenarios.chain([misspelt])).await;
}

#[tokio::test]
async fn an_index_that_starts_with_the_tenant_column_serves_its_next_column() {
    const TABLE: &str =
        "CREATE TABLE notes (id int PRIMARY KEY, shop text, owner text, editor text);
        CREATE INDEX ON notes (shop, owner, editor)";
    let (pooled, shared) =
        (Space::pooled(&Gateway::shared()).await, Space::attached("db", TABLE).await);
    let fields = ["owner", "editor"].map(|name| json!({"name": name, "type": "text"}));
    let indexes = ["CREATE INDEX by_owner ON notes (owner, editor)"];
    pooled.collection(json!({"name": "notes", "fields": fields, "indexes": indexes})).await;
    let tenant = json!({"column": "shop", "value": "a"});
    shared.configure(json!({"attach": [{"schema": shared.schema, "tenant": tenant}]})).await;
    let check = |column: &str| {
        let body = json!({"rule": "listRule", "source": format!("{column} = @request.auth.id")});
        post("/api/collections/notes/check-rule").by(ADMIN).body(body).expect(200)
    };
    for space in [pooled, shared] {
        space.check([check("owner").lacks("no_index"), check("editor").contains("no_index")]).await;
    }
}

#[tokio::test]
async fn saving_warns_and_the_space_lists_its_warnings() {
    let space = Space::new().await;
    let own = "id = @request.auth.id";
    space.collection(json!({ "name": "users", "type": "auth", "fields": [{ "name": "role", "type": "text" }], "createRule": "" })).await;
    space
        .collection(json!({ "name": "secrets", "listRule": "@request.auth.role = 'admin'" }))
        .await;
    let warning = json!([{ "collection": "users", "rule": "updateRule", "code": "changeable_grant", "message": "<re:role>" }]);
    let save = |rule: String| {
        patch("/api/collections/users").by(ADMIN).body(json!({ "updateRule": rule })).expect(200)
    };
    space
        .check([
            save(own.to_owned()).json(json!({ "warnings": warning })),
            get("/api/lint").by(ADMIN).expect(200).json(json!({ "items": warning })),
            get("/api/lint").expect(401),
            save(format!("{own} && role:changed = false")).json(json!({ "warnings": "<absent>" })),
        ])
        .await;
}

#[tokio::test]
async fn paths_from_the_request_are_followed() {
    let space = Space::new().await;
    let to = |name: &str, target: &str, most: u32| json!({"name": name, "type": "relation", "collectionId": target, "maxSelect": most});
    space.collection(json!({"id": "users", "name": "users", "type": "auth"})).await;
    space
        .collection(json!({"id": "club", "name": "club", "fields": [to("owner", "users", 1)]}))
        .await;
    space
        .collection(
            json!({"name": "seat", "fields": [to("who", "users", 1), to("club", "club", 1)]}),
        )
        .await;
    let fields =
        json!([{"name": "banned", "type": "bool"}, to("clubs", "club", 9), to("home", "club", 1)]);
    space.rules("users", json!({"fields": fields})).await;

    let cases = [
        ("@request.auth.seat_via_who.club = id", Some(("all_match", "[?]="))),
        ("@request.auth.seat_via_who.club ?= id", None),
        ("@request.auth.clubs.id = id", Some(("all_match", "[?]="))),
        ("@request.auth.clubs = id", Some(("all_match", "[?]="))),
        ("@request.auth.home = id", None),
        ("@request.auth.baned != true", Some(("unknown_name", "baned.*banned"))),
        ("@request.auth.banned != true", None),
        ("@request.auth.home.onwer != ''", Some(("unknown_name", "onwer.*owner"))),
        ("@request.auth.department = 'sales'", None),
        ("@request.body.onwer:isset = false", Some(("unknown_name", "onwer.*owner"))),
        ("@request.body.owner:isset = false", None),
    ];
    let check = |(rule, found): (&str, Option<(&str, &str)>)| {
        let body =
            json!({"rule": "deleteRule", "source": format!("@request.auth.id != '' && {rule}")});
        let warning =
            found.map(|(code, text)| json!({"code": code, "message": format!("<re:{text}>")}));
        let request = post("/api/collections/club/check-rule").by(ADMIN).body(body);
        request.expect(200).json(json!({"error": null, "warnings": Vec::from_iter(warning)}))
    };
    space.check(cases.map(check)).await;

    let guarded = json!({"fields": [{"name": "owner", "readRule": "@request.auth.baned != true"}]});
    let warning = json!({"warnings": [{"rule": "readRule", "code": "unknown_name"}]});
    space
        .run(patch("/api/collections/club").by(ADMIN).body(guarded).expect(200).json(warning))
        .await;
}
