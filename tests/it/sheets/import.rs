//! Imported records are as valid as any others.

use serde_json::json;

use super::{assert_refused, count, run, things};
use crate::harness::{Space, Who, assert_subset, eventually, get, post};

const CSV: &str = "import csv -";

#[tokio::test]
async fn a_collection_is_created_from_the_data_only_when_asked() {
    let space = Space::new().await;
    let file = format!("ID;Name;Preis;Notes\n7;Ann;1,5;{}\n;Bob;2;\n", "x".repeat(6000));
    assert_refused(run(&space, "people", CSV, &file), "--create");
    let said = run(&space, "people", "import csv - --create", &file).unwrap();
    let expected = "Created people with id (text), name (text), preis (number), notes (text)\n\
        Imported 2 records into people\n";
    assert_eq!(said, expected);
    run(&space, "people", "import json - --create", r#"[{"NAME": "Cy", "preis": 3}]"#).unwrap();
    let list = || get("/api/collections/people/records");
    space
        .check([
            list().expect(403),
            list().by(&Who::Operator).expect(200).json(json!({"items": [
                {"id": "7", "name": "Ann", "preis": 1.5},
                {"id": "<re:^[a-z0-9]{15}$>", "name": "Bob", "preis": 2},
                {"name": "Cy", "preis": 3, "notes": ""},
            ]})),
        ])
        .await;
}

#[tokio::test]
async fn values_are_cast_and_filled_in_as_through_the_api() {
    let space = Space::new().await;
    things(&space, "things").await;
    let file = "Id,TITLE,Size,Tags,Parent,Peers,Sold,Extra,Created\n\
        aaaaaaaaaaaaaaa,007,LARGE,A; a,bbbbbbbbbbbbbbb,\"bbbbbbbbbbbbbbb, aaaaaaaaaaaaaaa\",Y,plain,\n\
        bbbbbbbbbbbbbbb,Bare,,,,,,,2 Jan 2020\n";
    run(&space, "things", CSV, file).unwrap();
    space.record("things", json!({"title": "Bare"})).await;
    let list = space.send(get("/api/collections/things/records")).await.json();
    let [full, bare, made] = [0, 1, 2].map(|at| list["items"][at].clone());
    let expected = json!({
        "title": "007", "slug": "<re:^s-[0-9]{12}$>", "size": "Large", "tags": ["a"], "sold": true,
        "parent": "bbbbbbbbbbbbbbb", "peers": ["bbbbbbbbbbbbbbb", "aaaaaaaaaaaaaaa"],
        "extra": "plain", "created": "<re:^20>",
    });
    assert_subset(&full, &expected);
    assert_eq!(bare["created"], "2020-01-02 00:00:00.000Z");
    for (key, value) in made.as_object().unwrap() {
        assert!(["id", "slug", "created"].contains(&key.as_str()) || bare[key] == *value, "{key}");
    }
    let history = get("/api/v1/things/aaaaaaaaaaaaaaa/history").by(&Who::Operator);
    space.run(history.expect(200).contains(r#""actor_type":"admin""#).contains("007")).await;
}

#[tokio::test]
async fn a_bad_value_is_refused_with_its_line_and_column_and_nothing_is_kept() {
    let space = Space::new().await;
    things(&space, "things").await;
    space.record("things", json!({"title": "Old", "slug": "taken"})).await;
    let cases = [
        ("price", "-1001", "Use at least -1000."),
        ("price", "n/a", "\"n/a\" is not a number"),
        ("price", "007", "\"007\" would lose digits"),
        ("price", "9007199254740993", "\"9007199254740993\" would lose digits"),
        ("sold", "maybe", "\"maybe\" is not true or false"),
        ("due", "45000", "\"45000\" is not a date"),
        ("mail", "nobody", "Use a valid email address."),
        ("size", "Huge", "\"Huge\" is not among"),
        ("slug", "taken", "Another record has this value."),
        ("slug", "a\0b", "Leave out NUL characters."),
        ("id", "short", "Use at least 15 characters."),
        ("parent", "nosuch", "No record of things has the id \"nosuch\"."),
        ("peers", "nosuch", "No record of things has the id \"nosuch\"."),
        ("extra", "{oops", "\"{oops\" is not valid JSON"),
        ("near", "[1]", "Use exactly 2 numbers."),
        ("photos", "a.png", "files cannot be imported"),
        ("prize", "1", "the collection has no field \"prize\" (did you mean \"price\"?)"),
    ];
    for (column, value, complaint) in cases {
        let file = format!("title,{column}\n\"Two\nlines\",\n\nBad,{value}\nLast,\n");
        let complaint = format!("line 5, column \"{column}\": {complaint}");
        assert_refused(run(&space, "things", CSV, &file), &complaint);
    }
    assert_refused(run(&space, "things", CSV, "price\n1"), "line 2: no column fills title.");
    assert_eq!(count(&space, "things").await, 1);
    assert_eq!(count(&space, &format!("postern.history WHERE space_id = '{}'", space.id)).await, 1);
    run(&space, "things", "import csv - --type price=number", "title,price\nBond,007").unwrap();
}

#[tokio::test]
async fn imported_accounts_sign_in() {
    let space = Space::new().await;
    space.collection(json!({"name": "members", "type": "auth"})).await;
    let file = "E-Mail,Password,Verified\nann@example.com,open sesame,yes\nbob@example.com,,no\n";
    run(&space, "members", CSV, file).unwrap();
    for (row, complaint) in [
        ("ANN@example.com,", "column \"email\": Another record has this value."),
        ("cy@example.com,short", "column \"password\": Use at least 8 characters."),
    ] {
        assert_refused(run(&space, "members", CSV, &format!("email,password\n{row}")), complaint);
    }
    let sign_in = |identity: &str, password: &str| {
        post("/api/collections/members/auth-with-password")
            .body(json!({"identity": identity, "password": password}))
    };
    let verified = json!({"record": {"verified": true}});
    space
        .check([
            sign_in("ann@example.com", "open sesame").expect(200).json(verified),
            sign_in("bob@example.com", "open sesame").expect(400),
            sign_in("bob@example.com", "").expect(400),
        ])
        .await;
    let exported = run(&space, "members", "export csv", "").unwrap();
    assert!(exported.starts_with("id,email,emailVisibility,verified\n"), "{exported}");
}

#[tokio::test]
async fn no_node_serves_a_list_from_before_the_import() {
    let space = Space::new().await;
    space
        .collection(
            json!({"name": "notes", "listRule": "", "fields": [{"name": "text", "type": "text"}]}),
        )
        .await;
    let other = space.via(&space.gateway.sibling().start());
    let list = async |space: &Space| space.send(get("/api/collections/notes/records")).await;
    for node in [&space, &other] {
        let is_cached = async || list(node).await.header("cache-status") == Some("postern; hit");
        eventually("the list is cached", is_cached).await;
    }
    run(&space, "notes", CSV, "text\none\ntwo").unwrap();
    assert_eq!(list(&space).await.json()["totalItems"], 2);
    eventually("the other node hears", async || list(&other).await.json()["totalItems"] == 2).await;

    // The feed has one entry for the import, and goes on having one for each later write.
    space.record("notes", json!({"text": "three"})).await;
    let feed = format!(
        "SELECT operation FROM postern.changes WHERE schema_name = '{}' ORDER BY seq",
        space.schema
    );
    assert_eq!(space.select(&feed).await, json!([{"operation": "WRITE"}, {"operation": "INSERT"}]));
}

#[tokio::test]
async fn attached_tables_and_views_are_refused() {
    let space = Space::attached("shop", "CREATE TABLE items (id int PRIMARY KEY)").await;
    let view = json!({"name": "admins", "type": "view", "viewQuery": "SELECT id FROM _superusers"});
    space.collection(view).await;
    assert_refused(run(&space, "items", "import csv - --create", "id\n1"), "is an attached table");
    assert_refused(run(&space, "admins", CSV, "id\n1"), "is a view");
    let route = format!("/admin/v1/spaces/{}/collections/items/import", space.path());
    let direct = post(route).raw("text/plain", "{\"fields\": [\"id\"]}\n[1]\n{\"rows\": 1}\n");
    space.run(direct.by(&Who::Operator).expect(400).contains("is an attached table")).await;
    assert_eq!(count(&space, "items").await, 0);
}

#[tokio::test]
async fn a_customer_cannot_import_past_its_quota() {
    let space = Space::with(json!({"quota": {"storedRows": 3, "storedBytes": 2_000_000}})).await;
    let mint = post(format!("/admin/v1/orgs/{}/keys", space.org)).body(json!({"name": "ci"}));
    let key = space.send(mint.by(&Who::Operator)).await.string("/key");
    let import = |file: &str| {
        run(&space, "notes", &format!("import csv - --create --admin-key {key}"), file)
    };
    assert_refused(import(&format!("text\n{}", "x".repeat(2_000_000))), "quota of `storedBytes`");
    import("text\na\nb").unwrap();
    assert_refused(import("text\nc\nd"), "quota of `storedRows`");
    import("text\nc").unwrap();
    assert_eq!(count(&space, "notes").await, 3);
}
