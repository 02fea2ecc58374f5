//! Moving a space to another source.

use postern_model::catalog::Layout;
use serde_json::{Value, json};

use super::neighbour::Neighbour;
use super::{OPERATOR, PASSWORD, back_up, key, move_to, restore, run, shop, sign_in};
use crate::harness::{
    Gateway, Launch, Source, Space, Traffic, Who, connect, eventually, get, post,
};
use crate::hooks;
use crate::realtime::Subscriber;
use crate::settings::change;
use crate::webhooks::Receiver;

/// The control tables and pooled tables of a database that have rows of the space, and its own schema
/// if that is there.
pub async fn traces(url: &str, space: &Space) -> Vec<String> {
    const TABLES: &str = "SELECT table_name::text,
            format('SELECT FROM %I.%I WHERE %I = $1', table_schema, table_name, column_name)
        FROM information_schema.columns
        WHERE table_schema = 'postern' AND column_name = 'space_id'
           OR table_schema::text = $1 AND column_name = '_space' ORDER BY 1";
    let (client, mut found) = (connect(url).await, Vec::new());
    for row in client.query(TABLES, &[&space.managed]).await.unwrap() {
        let sql: &str = row.get(1);
        found.extend(
            (!client.query(sql, &[&space.id]).await.unwrap().is_empty()).then(|| row.get(0)),
        );
    }
    let sql = "SELECT nspname::text FROM pg_namespace WHERE nspname ~ $1";
    found.extend(
        client
            .query(sql, &[&space.id.to_lowercase()])
            .await
            .unwrap()
            .iter()
            .map(|row| row.get::<_, String>(0)),
    );
    // A request that began before the move may log itself where the space was.
    found.retain(|table| !table.starts_with("log"));
    // This entry outlasts the rows, to refuse the writes of a node that is behind.
    found.retain(|table| table != "erasures");
    found
}

pub async fn assert_has_left(url: &str, space: &Space) {
    if space.is_pooled() {
        eventually("a job erases the rows", async || traces(url, space).await.is_empty()).await;
    }
    assert_eq!(traces(url, space).await, [""; 0]);
}

async fn lists(space: &Space) -> Vec<Value> {
    let mut lists = Vec::new();
    for path in ["/api/backups", "/api/crons", "/api/webhooks"] {
        lists.push(space.run(get(path).by(OPERATOR).expect(200)).await.json());
    }
    lists
}

#[tokio::test]
async fn a_space_moves_between_sources_whole_under_writes_to_two_nodes() {
    Box::pin(move_there_and_back(Layout::Schema)).await;
}

#[tokio::test]
async fn a_pooled_space_moves_between_sources_whole_and_leaves_its_neighbour() {
    Box::pin(move_there_and_back(Layout::Pooled)).await;
}

async fn move_there_and_back(layout: Layout) {
    let gateway = Launch::with_database().await.start();
    let (eu, us) = (Source::on(&gateway).await, Source::on(&gateway).await);
    let space = shop::stock(Space::in_layout(&gateway, layout, json!({})).await).await;
    let receiver = Receiver::start().await;
    let ann =
        Who::signed_in(&space.run(sign_in("users", "ann@example.com", PASSWORD).expect(200)).await);
    hooks::put(&space, &[("a.pb.js", r#"cronAdd("yearly", "0 3 1 1 *", () => {})"#)]).await;
    Traffic::prepare(&space).await;
    let webhook = json!({"url": receiver.url, "collections": ["empty"]});
    assert!(space.send(post("/api/webhooks").body(webhook).by(OPERATOR)).await.status < 300);
    space.run(back_up("a.tar").expect(204)).await;
    let neighbour = Neighbour::of(&space).await;
    let (original, listed) = (shop::portrait(&space).await, lists(&space).await);
    let at_home = traces(gateway.database_url(), &space).await;

    let printed = run(&gateway, &format!("space move {} --source {}", space.path(), eu.name));
    assert!(printed.succeeded, "{}", printed.remarks);
    shop::assert_alike(&shop::portrait(&space).await, &original);
    assert_eq!(traces(&eu.url, &space).await, at_home);
    assert_has_left(gateway.database_url(), &space).await;

    let sibling =
        gateway.sibling().env("POSTERN_DATA_DIR", gateway.data_dir().join("sibling")).start();
    let (traffic, elsewhere) = (Traffic::start(&space), space.via(&sibling));
    traffic.add(&elsewhere);
    for (source, left) in [(us.name.as_str(), &eu.url), ("main", &us.url)] {
        let mut subscriber = Subscriber::to(&elsewhere, OPERATOR, &["empty/*"]).await;
        traffic.until_written().await;
        space.run(move_to(&space, source).expect(200).json(json!({"source": source}))).await;
        subscriber.ends().await;
        assert_has_left(left, &space).await;
    }
    assert_eq!(traffic.missing_in(&elsewhere).await, [].into());
    assert_eq!(lists(&space).await, listed);
    elsewhere.run(get("/api/collections/notes/records").by(&ann).expect(200).count(2)).await;
    space.record("empty", json!({})).await;
    receiver.wait_for(1).await;
    space.run(restore("a.tar").expect(204)).await;
    shop::assert_alike(&shop::portrait(&space).await, &original);
    neighbour.assert_untouched(&gateway).await;
}

#[tokio::test]
async fn a_move_that_would_leave_something_behind_is_refused() {
    let source = Source::on(&Gateway::shared()).await;
    let (space, attached) =
        (Space::new().await, Space::attached("shop", "CREATE TABLE t (id int)").await);
    space.collection(json!({"name": "notes"})).await;
    space.sql("CREATE VIEW by_hand AS SELECT 1").await;
    space
        .check([
            move_to(&attached, &source.name).expect(409).contains("attached schemas"),
            move_to(&space, &source.name).expect(409).contains("by_hand"),
            move_to(&space, "nowhere").expect(400).contains("not registered"),
            move_to(&space, &source.name).by(&key(&space).await).expect(403),
            change(json!({"logs": {"maxDays": 7}})).expect(200),
        ])
        .await;
    space.record("notes", json!({})).await;
    assert_eq!(traces(&source.url, &space).await, [""; 0]);
}
