//! `/admin/v1/sources` and `postern source`.

use serde_json::json;
use url::Url;

use super::{connections, notes, source, with_notes};
use crate::harness::{Gateway, Launch, Source, Space, Who, connect, delete, eventually, get, put};

const PASSWORD: &str = "a-password-to-keep";

#[tokio::test]
async fn a_url_is_stored_encrypted_and_never_shown() {
    let gateway = Launch::with_database().await.env("POSTERN_LOG", "debug").start();
    let mut url = Url::parse(&gateway.create_database().await).unwrap();
    if url.password().is_none() {
        url.query_pairs_mut().append_pair("password", PASSWORD);
    }
    let password = url.password().unwrap_or(PASSWORD).to_owned();
    let source = Source::at(&gateway, url.to_string()).await;
    let (space, main) = (source.space().await, Space::on(&gateway).await);
    let profile = json!({
        "name": source.name, "location": format!("<re:@.+{}$>", url.path()),
        "connections": 3, "idleTimeout": 60, "spaces": 1,
    });
    let shown = |request| get(request).by(&Who::Operator).expect(200).lacks(&password);
    main.check([
        source.put(json!({"connections": 3})).expect(200).json(profile.clone()).lacks(&password),
        shown(source.path()).json(profile.clone()),
        shown("/admin/v1/sources".to_owned()).json(json!({"items": [profile]})),
        shown(format!("/admin/v1/spaces/{}", space.path())).json(json!({"source": source.name})),
        shown(format!("/admin/v1/spaces/{}", main.path())).json(json!({"source": "main"})),
        get(source.path()).expect(401),
    ])
    .await;
    let stored = main.select("SELECT * FROM postern.sources").await.to_string();
    assert!(stored.contains(&source.name) && !stored.contains(&password), "{stored}");
    assert!(!gateway.log().contains(&password));
    let stub = space.select("SELECT sealed_jwt_secret FROM postern.spaces").await;
    assert_eq!(stub, json!([{"sealed_jwt_secret": ""}]));
}

#[tokio::test]
async fn a_database_has_one_name_and_one_owner() {
    let (source, other) = (source().await, Gateway::shared());
    let (gateway, others_source) = (&source.gateway, Source::on(&other).await);
    let add = |url: &str| put("/admin/v1/sources/new").body(json!({"url": url})).by(&Who::Operator);
    let mut respelt = Url::parse(&source.url).unwrap();
    respelt.query_pairs_mut().append_pair("connect_timeout", "9");
    let untouched = gateway.create_database().await;
    Space::on(gateway)
        .await
        .check([
            add(respelt.as_str()).expect(400).contains(&source.name),
            add(gateway.database_url()).expect(400).contains("main database"),
            add(other.database_url()).expect(400).contains("another installation"),
            add(&others_source.url).expect(400).contains("another installation"),
            get("/admin/v1/sources/new").by(&Who::Operator).expect(404),
            source.put(json!({"url": untouched})).expect(400).contains("not the database"),
            source.put(json!({"url": respelt.as_str()})).expect(200),
        ])
        .await;
    let control = "SELECT FROM pg_namespace WHERE nspname = 'postern'";
    assert!(connect(&untouched).await.query(control, &[]).await.unwrap().is_empty());
    let refusal = Launch::new().env("DATABASE_URL", &source.url).refusal();
    assert!(refusal.contains("is a source"), "{refusal}");

    gateway.send(delete(source.path()).by(&Who::Operator)).await.expect(204);
    Source::at(&other, source.url).await;
}

#[tokio::test]
async fn bad_requests_are_told_why() {
    let source = Source::on(&Gateway::shared()).await;
    let (space, main) = (source.space().await, Space::new().await);
    let operator = |path: String, body| put(path).body(body).by(&Who::Operator);
    let add = |name: &str, body| operator(format!("/admin/v1/sources/{name}"), body).expect(400);
    let set = |path: String, source: &str| {
        operator(format!("/admin/v1/spaces/{path}"), json!({"source": source}))
    };
    let mut missing = Url::parse(&source.url).unwrap();
    missing.set_path("no_such_database");
    main.check([
        add("main", json!({"url": source.url})).contains("DATABASE_URL"),
        add("Upper", json!({"url": source.url})).contains("slug"),
        add("bad", json!({})).contains("url: is required"),
        add("bad", json!({"url": "mysql://ann:hush@db"})).contains("postgres://").lacks("hush"),
        add("bad", json!({"url": missing.as_str()})).contains("does not exist"),
        add("bad", json!({"url": "x".repeat(4097)})).contains("4096 bytes"),
        add(&source.name, json!({"connections": 0})).contains("1 to 1000"),
        add(&source.name, json!({"idleTimeout": 1})).contains("2 to 86400"),
        add(&source.name, json!({"pool": 1})).contains("unknown field"),
        set(format!("{}/shop/dev", main.org), "none").expect(400).contains("not registered"),
        set(space.path(), "main").expect(400).contains("postern space move"),
        set(main.path(), &source.name).expect(400).contains("postern space move"),
        set(space.path(), &source.name).expect(200),
        delete(source.path()).by(&Who::Operator).expect(409).contains("still has spaces"),
    ])
    .await;
}

#[tokio::test]
async fn there_are_at_most_a_thousand() {
    let source = source().await;
    let fill =
        "INSERT INTO postern.sources (name, id, sealed_url, location, connections, idle_seconds)
        SELECT n, n, '', '', 1, 60 FROM generate_series(2, 1000) AS n";
    source.gateway.connect().await.batch_execute(fill).await.unwrap();
    let add = put("/admin/v1/sources/more").body(json!({"url": source.url})).by(&Who::Operator);
    assert!(source.gateway.send(add).await.expect(409).text().contains("at most 1000"));
}

#[tokio::test]
async fn every_node_follows_a_change_and_lets_go_of_a_deleted_source() {
    let source = source().await;
    let here = with_notes(source.space().await).await;
    let there = here.via(&source.gateway.sibling().start());
    there.run(notes().expect(200).count(1)).await;

    let mut url = Url::parse(&source.url).unwrap();
    url.query_pairs_mut().append_pair("application_name", "renamed");
    here.run(source.put(json!({"url": url.as_str()})).expect(200)).await;
    eventually("the old URL is out of use", async || connections(&source).await == 0).await;
    here.record("notes", json!({"title": "second"})).await;
    there.run(notes().expect(200).count(2)).await;

    here.run(source.put(json!({"url": source.url})).expect(200)).await;
    eventually("both nodes are back", async || {
        there.run(notes().expect(200)).await;
        connections(&source).await > 0
    })
    .await;
    let space = format!("/admin/v1/spaces/{}", here.path());
    here.check([space, source.path()].map(|it| delete(it).by(&Who::Operator).expect(204))).await;
    eventually("the database can be dropped", async || connections(&source).await == 0).await;
}

#[tokio::test]
async fn the_command_adds_lists_and_deletes() {
    let gateway = Launch::with_database().await.start();
    let run = |args: &[&str]| {
        let output = gateway.command().args(args).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    run(&["source", "add", "eu", &gateway.create_database().await, "--connections", "4"]);
    assert!(run(&["source", "add", "eu", "--idle-timeout", "9"]).contains(r#""connections": 4"#));
    assert!(run(&["space", "create", "a/b/c", "--source", "eu"]).contains(r#""source": "eu""#));
    let list = run(&["source", "list"]);
    assert!(list.starts_with("eu\t") && list.ends_with("\t1\n"), "{list}");
    run(&["space", "delete", "a/b/c", "--yes"]);
    run(&["source", "delete", "eu"]);
    assert_eq!(run(&["source", "list"]), "");
}
