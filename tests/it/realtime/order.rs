//! A row that one statement writes twice ends with its latest values, whichever trigger runs first.

use postern_model::catalog::Layout;
use serde_json::{Value, json};

use super::watched::watched;
use super::{Subscriber, id_of, remove};
use crate::harness::{Gateway, Space, Who, get, post};
use crate::webhooks::Receiver;

/// The events that `subscriber` gets before the one for a record with the title `end`.
async fn events_until_end(subscriber: &mut Subscriber) -> Vec<Value> {
    let mut events = Vec::new();
    loop {
        let event = subscriber.event().await.data;
        if event["record"]["title"] == "end" {
            return events;
        }
        events.push(event);
    }
}

/// Makes `tasks` with a single and a multiple relation to one person. Returns the ids of that person
/// and of the task.
async fn task_of_one_person(space: &Space, cascades: bool) -> (String, String) {
    let people = id_of(&space.collection(json!({"name": "people"})).await);
    let fields = json!([
        {"name": "title", "type": "text"},
        // The triggers' own SQL has these names too.
        {"name": "t", "type": "text"}, {"name": "changed", "type": "text"},
        {"name": "leased", "type": "text"},
        {"name": "lead", "type": "relation", "collectionId": people},
        {
            "name": "helpers", "type": "relation", "collectionId": people, "maxSelect": 5,
            "cascadeDelete": cascades,
        },
    ]);
    space.collection(json!({"name": "tasks", "fields": fields, "history_enabled": true})).await;
    let person = id_of(&space.record("people", json!({})).await);
    let task = space.record("tasks", json!({"lead": person, "helpers": [person]})).await;
    (person, id_of(&task))
}

#[tokio::test]
async fn deleting_a_record_that_two_relations_hold_ends_with_both_cleared() {
    for layout in [Layout::Schema, Layout::Pooled] {
        let space = Space::in_layout(&Gateway::shared(), layout, json!({})).await;
        let ((person, task), receiver) =
            (task_of_one_person(&space, false).await, Receiver::start().await);
        let webhook = json!({"url": receiver.url, "collections": ["tasks"], "events": ["update"]});
        space.run(post("/api/webhooks").body(webhook).by(&Who::Operator).expect(200)).await;
        let mut subscriber = Subscriber::to(&space, &Who::Operator, &["tasks/*"]).await;
        remove(&space, "people", &person).await;
        space.record("tasks", json!({"title": "end"})).await;

        let last = events_until_end(&mut subscriber).await.pop().unwrap();
        assert_eq!([&last["record"]["lead"], &last["record"]["helpers"]], [&json!(""), &json!([])]);
        let history = get(format!("/api/v1/tasks/{task}/history?perPage=1")).by(&Who::Operator);
        space.run(history.expect(200).contains("update").lacks(&person)).await;
        let requests = receiver.wait_for(2).await;
        let mut sent: Vec<Value> = requests.iter().map(|it| it.body.parse().unwrap()).collect();
        sent.sort_by_key(|it| {
            it["timestamp"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap()
        });
        assert_eq!(sent[1]["data"]["record"]["helpers"], json!([]), "{sent:?}");
    }
}

#[tokio::test]
async fn no_update_follows_the_deletion_of_a_record_by_a_cascade() {
    for layout in [Layout::Schema, Layout::Pooled] {
        let space = Space::in_layout(&Gateway::shared(), layout, json!({})).await;
        let (person, task) = task_of_one_person(&space, true).await;
        let mut subscriber = Subscriber::to(&space, &Who::Operator, &["tasks/*"]).await;
        remove(&space, "people", &person).await;
        space.record("tasks", json!({"title": "end"})).await;

        assert_eq!(events_until_end(&mut subscriber).await.pop().unwrap()["action"], "delete");
        let deleted = get("/api/collections/tasks/deleted").by(&Who::Operator);
        space.run(deleted.expect(200).contains(&task)).await;
    }
}

#[tokio::test]
async fn no_update_follows_a_deletion_when_single_relations_both_clear_and_cascade() {
    for layout in [Layout::Schema, Layout::Pooled] {
        let space = Space::in_layout(&Gateway::shared(), layout, json!({})).await;
        let people = id_of(&space.collection(json!({"name": "people"})).await);
        let relation = |name, cascades| json!({"name": name, "type": "relation", "collectionId": people, "cascadeDelete": cascades});
        let title = json!({"name": "title", "type": "text"});
        let fields = [title, relation("a", false), relation("b", true), relation("c", false)];
        space.collection(json!({"name": "tasks", "fields": fields})).await;
        let person = id_of(&space.record("people", json!({})).await);
        space.record("tasks", json!({"a": person, "b": person})).await;
        let mut subscriber = Subscriber::to(&space, &Who::Operator, &["tasks/*"]).await;
        remove(&space, "people", &person).await;
        space.record("tasks", json!({"title": "end"})).await;
        assert_eq!(events_until_end(&mut subscriber).await.pop().unwrap()["action"], "delete");
    }
}

#[tokio::test]
async fn a_watched_row_that_its_own_trigger_writes_again_ends_as_it_is_stored() {
    const TABLES: [&str; 2] = [
        "CREATE TABLE t (id int PRIMARY KEY, gone int, title text); ALTER TABLE t DROP gone",
        "CREATE TABLE t (id int PRIMARY KEY, title text) PARTITION BY HASH (id);
         CREATE TABLE part PARTITION OF t FOR VALUES WITH (MODULUS 1, REMAINDER 0)",
    ];
    const TRIGGER: &str = "
        CREATE FUNCTION amend() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            UPDATE t SET title = 'amended' WHERE id = NEW.id AND title = 'draft';
            DELETE FROM t WHERE id = NEW.id AND title = 'spam';
            RETURN NULL;
        END $$;
        CREATE TRIGGER amend AFTER INSERT OR UPDATE ON t FOR EACH ROW EXECUTE FUNCTION amend()";
    let cases: [(_, &[_]); 4] = [
        (
            "INSERT INTO t VALUES (1, 'draft'), (2, 'plain')",
            &["update amended", "create amended", "create plain"],
        ),
        ("UPDATE t SET title = 'draft' WHERE id = 2", &["update amended"]),
        ("UPDATE t SET title = 'spam' WHERE id = 2", &["delete spam"]),
        (
            "INSERT INTO t VALUES (3, 'spam'), (4, 'last')",
            &["delete spam", "create spam", "delete spam", "create last"],
        ),
    ];
    for table in TABLES {
        let space = watched(&Gateway::shared(), &format!("{table}; {TRIGGER}")).await;
        let mut subscriber = Subscriber::to(&space, &Who::Operator, &["t/*"]).await;
        for (sql, events) in cases {
            space.sql(sql).await;
            subscriber.hears(events).await;
        }
    }
}
