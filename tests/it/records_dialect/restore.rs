//! Putting a snapshot back.

use serde_json::json;

use super::conditional::tag_of;
use super::{add, change, define, id, with_docs};
use crate::harness::{Request, Space, Who, delete, get, post};

const FAR_FUTURE: &str = "4102444800";

fn restore(record: &str, at: &str) -> Request {
    post(format!("{record}/restore")).query("at", at).by(&Who::Operator)
}

#[tokio::test]
async fn the_last_snapshot_of_that_second_is_put_back() {
    let space = with_docs().await;
    let doc = add(&space, "docs", "a", json!({"owner": "ann", "title": "one", "pin": "1"})).await;
    space
        .sql(&format!(
            "UPDATE postern.history SET at = to_timestamp(1000.999) WHERE space_id = '{}'",
            space.id
        ))
        .await;
    change(&space, &doc, json!({"title": "two", "pin": "2"})).await;
    let ops = json!([{"op": "update", "actor_type": "admin"}, {"op": "update"}, {"op": "create"}]);
    space
        .check([
            restore(&doc, "1000").by(&Who::user("ann")).expect(403),
            restore(&doc, "1000").by(&Who::Guest).expect(401),
            restore(&doc, "").expect(400),
            restore(&doc, "99999999999999999999").expect(400),
            restore(&doc, "999").expect(404),
            restore(&doc, "1000").expect(200).json(json!({"data": {"title": "one", "pin": "1"}})),
            get(format!("{doc}/history"))
                .by(&Who::Operator)
                .expect(200)
                .json(json!({"data": {"data": ops}})),
        ])
        .await;
}

#[tokio::test]
async fn if_match_needs_a_live_record_at_that_version() {
    let space = with_docs().await;
    let doc = add(&space, "docs", "a", json!({"title": "one"})).await;
    let age = "UPDATE postern.history SET at = to_timestamp(1000) WHERE space_id =";
    space.sql(&format!("{age} '{}'", space.id)).await;
    let stale = tag_of(&space, &doc).await;
    change(&space, &doc, json!({"title": "two"})).await;
    let current = tag_of(&space, &doc).await;
    let only_at = |tag: &str| restore(&doc, "1000").header("if-match", tag);
    let read = || get(&doc).by(&Who::Operator);
    space
        .check([
            only_at(&stale).expect(412),
            read().expect(200).json(json!({"data": {"title": "two"}})),
            only_at(&current).expect(200).json(json!({"data": {"title": "one"}})),
        ])
        .await;

    let last = tag_of(&space, &doc).await;
    space
        .check([
            delete(&doc).by(&Who::Operator).expect(200),
            only_at(&last).expect(412),
            only_at(&last).query("undelete", "true").expect(412),
            read().expect(404),
        ])
        .await;
}

#[tokio::test]
async fn a_deleted_record_comes_back_as_it_was() {
    let space = Space::new().await;
    let teams = define(&space, "teams", "", json!([]), json!({})).await;
    let fields = json!([
        {"name": "team", "type": "relation", "collectionId": teams},
        {"name": "tags", "type": "select", "values": ["a", "b"], "maxSelect": 2},
        {"name": "due", "type": "date"},
        {"name": "unset", "type": "date"},
        {"name": "since", "type": "autodate", "onCreate": true},
        {"name": "meta", "type": "json"},
        {"name": "place", "type": "geoPoint"},
        {"name": "v", "type": "vector", "dimensions": 2},
    ]);
    define(&space, "things", "", fields, json!({"history_enabled": true})).await;
    let team = add(&space, "teams", "t", json!({})).await;
    let values = json!({"team": id("t"), "tags": ["b", "a"], "due": "2030-01-02 03:04:05.678Z",
        "meta": {"a": [1]}, "place": {"lat": 1, "lon": 2}, "v": [0.5, 1]});
    let thing = add(&space, "things", "a", values).await;
    let mut before = space.run(get(&thing).expect(200)).await.json();
    before["data"].as_object_mut().unwrap().remove("updated");

    let undelete = || restore(&thing, FAR_FUTURE).query("undelete", "true");
    let entries =
        json!([{"op": "update"}, {"op": "delete"}, {"op": "create", "snapshot": before["data"]}]);
    space
        .check([
            delete(&thing).expect(200),
            restore(&thing, FAR_FUTURE).expect(409),
            delete(&team).expect(200),
            undelete().expect(422).json(json!({"details": {"team": "<any>"}})),
            post("/api/v1/teams").body(json!({"id": id("t")})).expect(201),
            undelete().expect(200).json(before),
            get(format!("{thing}/history")).expect(200).json(json!({"data": {"data": entries}})),
        ])
        .await;
}

#[tokio::test]
async fn an_account_comes_back_without_its_password() {
    let space = Space::new().await;
    define(&space, "people", "", json!([]), json!({"type": "auth", "history_enabled": true})).await;
    let account =
        json!({"email": "a@a.test", "password": "long enough", "passwordConfirm": "long enough"});
    let person = add(&space, "people", "a", account).await;
    let sign_in = || {
        let credentials = json!({"identity": "a@a.test", "password": "long enough"});
        post("/api/collections/people/auth-with-password").body(credentials)
    };
    space
        .check([
            restore(&person, FAR_FUTURE).expect(200),
            sign_in().expect(200),
            delete(&person).by(&Who::Operator).expect(200),
            restore(&person, FAR_FUTURE).query("undelete", "1").expect(200).contains("a@a.test"),
            sign_in().expect(400),
        ])
        .await;
}
