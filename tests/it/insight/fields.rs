//! `readRule` and `writeRule` on a field.

use serde_json::{Value, json};

use super::{ADMIN, OWN, staff};
use crate::harness::{Space, Who, get, operators, patch, post, put};

async fn open_staff(fields: Value) -> Space {
    let space = staff().await;
    space.rules("team", json!({ "listRule": "", "viewRule": "" })).await;
    let rules = json!({ "listRule": "", "viewRule": "", "createRule": "", "updateRule": "id < 3", "fields": fields });
    space.rules("person", rules).await;
    space
}

#[tokio::test]
async fn an_unreadable_value_is_absent_and_cannot_be_inferred() {
    let space = open_staff(json!([{ "name": "salary", "readRule": OWN }])).await;
    let ask = |path: &str| get(path).by(&Who::user("ann")).expect(200).lacks("900");
    let rows = json!([{ "salary": 500 }, { "salary": "<absent>" }, { "salary": "<absent>" }]);
    space
        .check([
            ask(&operators("hr/person?pg=0&ps=9")).json(rows.clone()),
            ask("/rest/v1/person").json(rows.clone()),
            ask("/api/collections/person/records").json(json!({ "items": rows })),
            ask("/api/v1/person").json(json!({ "data": rows })),
            ask("/rest/v1/person?salary=gt.0").ids([1]),
            ask("/rest/v1/person?salary=is.null").ids([2, 3]),
            ask("/rest/v1/person?order=salary.desc.nullslast").ids([1, 2, 3]),
            ask("/rest/v1/person?select=salary.sum()").exactly(json!([{ "sum": 500 }])),
            ask("/rest/v1/person?select=salary::text,count()"),
            ask("/rest/v1/team?select=id,person(salary)&id=eq.2")
                .exactly(json!([{ "id": 2, "person": [{}] }])),
            ask("/api/collections/team/records?filter=person_via_team_id.salary?%3E0").ids([1]),
            ask("/api/collections/person/records?sort=-salary&perPage=1&cursor=")
                .ids([2])
                .lacks("WyI5MDAi"),
            get("/rest/v1/person?select=salary,login&order=id.desc")
                .by(&Who::user("ann"))
                .header("accept", "text/csv")
                .expect(200)
                .contains("cyd,\nbob,\nann,500"),
            get("/rest/v1/person?id=eq.3")
                .by(&Who::user("cyd"))
                .expect(200)
                .json(json!([{ "salary": null }])),
            get("/rest/v1/person").by(ADMIN).expect(200).contains("900"),
        ])
        .await;
}

#[tokio::test]
async fn an_unreadable_key_leads_nowhere() {
    let space = open_staff(json!([{ "name": "team_id", "readRule": OWN }])).await;
    let ask = |path: &str| get(path).by(&Who::user("ann")).expect(200);
    space
        .check([
            ask("/rest/v1/person?select=team(id)")
                .exactly(json!([{ "team": { "id": 1 } }, { "team": null }, { "team": null }])),
            ask("/rest/v1/team?select=person(id)")
                .exactly(json!([{ "person": [{ "id": 1 }] }, { "person": [] }])),
            ask("/api/collections/person/records?expand=team_id").lacks("blue"),
            ask("/api/collections/person/records?filter=team_id.name!=''").ids([1]),
            ask("/api/collections/person/records?filter=team_id.id=1").ids([1]),
            ask("/api/collections/team/records?filter=person_via_team_id.login?='bob'").count(0),
        ])
        .await;
}

#[tokio::test]
async fn a_planned_count_tells_nothing_of_an_unreadable_key() {
    let space = open_staff(json!([{ "name": "team_id", "readRule": "id < 100" }])).await;
    space.sql("INSERT INTO person (id, team_id) SELECT generate_series(4, 200), 1").await;
    for team in [1, 2] {
        let hide = format!("UPDATE person SET team_id = {team} WHERE id >= 100; ANALYZE person");
        space.sql(&hide).await;
        let blue = get("/rest/v1/person?select=id,team!inner(id)&team.id=eq.2");
        let planned = blue.header("prefer", "count=planned");
        space.check([planned.expect(200).header("content-range", "0-0/1")]).await;
    }
}

#[tokio::test]
async fn a_forbidden_write_names_the_field() {
    let space =
        open_staff(json!([{ "name": "salary", "writeRule": "team_id.lead = @request.auth.id" }]))
            .await;
    let ann = Who::user("ann");
    let raise = |filter: &str| put(operators(&format!("hr/person?{filter}&set=salary.1"))).by(&ann);
    let hire = |row: Value| post("/rest/v1/person").by(&ann).body(row);
    let merge = |row: Value| hire(row).header("prefer", "resolution=merge-duplicates");
    space
        .check([
            raise("id=gt.0").expect(403).contains("salary"),
            patch("/api/collections/person/records/2")
                .by(&ann)
                .body(json!({ "salary": 1 }))
                .expect(403)
                .json(json!({ "data": { "salary": "<any>" } })),
            hire(json!({ "id": 4, "team_id": 2, "salary": 1 })).expect(403).contains("salary"),
            merge(json!({ "id": 2, "team_id": 1, "salary": 1 })).expect(403).contains("salary"),
            get("/rest/v1/person")
                .expect(200)
                .column("salary", [json!(500), json!(900), Value::Null]),
            raise("id=eq.1").expect(200).json(json!({ "rows_affected": 1 })),
            raise("id=eq.3").expect(200).json(json!({ "rows_affected": 0 })),
            patch("/api/v1/person/2").by(&ann).body(json!({ "note": "x" })).expect(200),
            hire(json!({ "id": 4, "team_id": 1, "salary": 1 })).expect(201),
        ])
        .await;
}

#[tokio::test]
async fn a_renamed_column_does_not_shed_its_rules() {
    let space = open_staff(json!([{ "name": "salary", "readRule": null }])).await;
    space.sql("ALTER TABLE person RENAME salary TO pay").await;
    space.check([get("/rest/v1/person?select=pay").expect(401)]).await;
    let moved = json!([{ "name": "salary", "readRule": "" }, { "name": "pay", "readRule": null }]);
    space.rules("person", json!({ "fields": moved })).await;
    space.check([get("/rest/v1/person?select=id,pay").expect(200).count(3).lacks("pay")]).await;
}

#[tokio::test]
async fn a_managed_field_keeps_its_rules_in_history_and_views() {
    let space = Space::new().await;
    let fields = |rule: &str| json!([{ "name": "login", "type": "text" }, { "name": "pin", "type": "text", "readRule": rule }]);
    let definition = |rule| json!({ "name": "cards", "fields": fields(rule), "viewRule": "", "history_enabled": true });
    let misspelt = post("/api/collections").by(ADMIN).body(definition("logn = @request.auth.id"));
    space
        .run(
            misspelt
                .expect(400)
                .json(json!({ "data": { "fields": { "2": { "readRule": "<any>" } } } })),
        )
        .await;
    space.collection(definition(OWN)).await;
    let view = json!({ "name": "all_cards", "type": "view", "viewQuery": "SELECT id, pin FROM cards", "listRule": "" });
    space.collection(view).await;
    let card = space.record("cards", json!({ "login": "ann", "pin": "pin-4711" })).await;
    let path = format!("/api/v1/cards/{}", card["id"].as_str().unwrap());
    for path in [format!("{path}/history"), path] {
        let ask = |user| get(&path).by(&Who::user(user)).expect(200);
        space
            .check([ask("ann").contains("pin-4711"), ask("bob").lacks("pin-").lacks("\"pin\"")])
            .await;
    }
    space.check([get("/api/v1/all_cards").expect(200).count(1).lacks("pin-4711")]).await;
}
