//! What is each space's own, though the tables are shared.

use futures_util::future::join_all;
use serde_json::json;

use super::{NOTES, OPERATOR, SAME, has_titles, pair, person, sign_in};
use crate::harness::{
    Gateway, Source, Space, Who, connect, delete, eventually, get, patch, post, put,
};
use crate::hooks;
use crate::realtime::Subscriber;
use crate::transfer::move_to;

#[tokio::test]
async fn the_layout_is_chosen_while_a_project_has_no_spaces() {
    let [space, _] = pair().await;
    let layout =
        |name| put("/admin/v1/projects/{org}/{project}").body(json!({"layout": name})).by(OPERATOR);
    space
        .check([
            layout("pooled").expect(200).json(json!({"layout": "pooled", "spaces": 2})),
            layout("schema").expect(409),
            layout("shared").expect(400).contains("pooled"),
        ])
        .await;
}

#[tokio::test]
async fn ids_unique_values_relations_and_history_are_each_spaces_own() {
    let [a, b] = pair().await;
    let only_in_b = b.record("notes", json!({"title": "child", "parent": SAME})).await;
    let note = format!("{NOTES}/{SAME}");
    a.check([
        post(NOTES).body(json!({"id": SAME})).expect(400).contains("id"),
        post(NOTES).body(json!({"code": "one"})).expect(400).contains("validation_not_unique"),
        post(NOTES).body(json!({"parent": only_in_b["id"]})).expect(400).contains("parent"),
        get(&note).query("expand", "notes_via_parent").expect(200).lacks("child").lacks("_space"),
        get("/rest/v1/notes").expect(200).count(1).lacks("_space"),
        get("/rest/v1/notes?select=_space").expect(400),
        get(NOTES).query("filter", "_space != ''").expect(400),
        post("/rest/v1/notes").body(json!({"_space": b.id})).expect(400),
        post("/rest/v1/notes")
            .header("prefer", "resolution=merge-duplicates")
            .body(json!({"id": SAME, "title": "merged"}))
            .expect(200),
        get(format!("/api/v1/notes/{SAME}/history")).by(OPERATOR).expect(200).lacks("second"),
        delete(&note).expect(204),
        delete("/api/collections/notes/truncate").by(OPERATOR).expect(204),
    ])
    .await;
    has_titles(&a, &[]).await;
    has_titles(&b, &["child", "second"]).await;
}

#[tokio::test]
async fn a_user_of_one_space_is_nobody_in_another() {
    let [a, b] = pair().await;
    a.collection(json!({"name": "users", "type": "auth", "viewRule": "id = @request.auth.id"}))
        .await;
    let of_a = person(&a, "users", SAME).await;
    b.run(sign_in("users", &format!("{SAME}@example.com")).expect(400)).await;
    let of_b = person(&b, "users", SAME).await;
    let own = || get(format!("/api/collections/users/records/{SAME}"));
    b.run(own().by(&of_b).expect(200)).await;
    assert_ne!(b.send(own().by(&of_a)).await.status, 200);
}

#[tokio::test]
async fn requests_that_share_a_statement_get_their_own_spaces_rows() {
    let spaces = pair().await;
    for space in &spaces {
        space.configure(json!({"cache": {"enabled": false}, "rateLimit": null})).await;
    }
    let turn = async |serial: usize| {
        let (space, id) = (&spaces[serial % 2], format!("{:015}", serial / 2));
        let own = json!({"id": id, "title": space.slug});
        space.run(post(NOTES).body(&own).expect(200).json(own.clone())).await;
        space.run(get(format!("{NOTES}/{id}")).expect(200).json(own)).await;
    };
    join_all((0..60).map(turn)).await;
    for space in &spaces {
        let own = get(NOTES).query("filter", format!("title = '{}'", space.slug));
        space.run(own.expect(200).json(json!({"totalItems": 31}))).await;
    }
}

#[tokio::test]
async fn a_write_ends_only_its_own_spaces_cached_replies_and_reaches_only_its_streams() {
    let [a, b] = pair().await;
    let is_hit = async |space: &Space| {
        space.send(get(NOTES)).await.header("cache-status") == Some("postern; hit")
    };
    let mut streams = [
        Subscriber::to(&a, &Who::Guest, &["notes"]).await,
        Subscriber::to(&b, &Who::Guest, &["notes"]).await,
    ];
    eventually("both lists are cached", async || is_hit(&a).await && is_hit(&b).await).await;
    a.run(patch(format!("{NOTES}/{SAME}")).body(json!({"title": "by a"})).expect(200)).await;
    streams[0].hears(&["update by a"]).await;
    has_titles(&a, &["by a"]).await;
    assert!(is_hit(&b).await);

    b.sql(&format!("UPDATE notes SET title = 'by SQL' WHERE _space = '{}'", b.id)).await;
    streams[1].hears(&["update by SQL"]).await;
    b.run(get(NOTES).expect(200).column("title", ["by SQL"])).await;
}

#[tokio::test]
async fn a_view_and_the_sql_of_a_hook_see_one_space() {
    let [a, b] = pair().await;
    b.record("notes", json!({"title": "more"})).await;
    let query = "SELECT 'all' AS id, count(*) AS notes FROM notes";
    a.collection(json!({"name": "totals", "type": "view", "viewQuery": query, "listRule": ""}))
        .await;
    let route = r#"routerAdd("POST", "/shout", (e) => {
        $app.db().newQuery("UPDATE notes SET title = upper(title)").execute();
        return e.noContent(204);
    })"#;
    hooks::put(&a, &[("main.pb.js", route)]).await;
    for (space, notes) in [(&a, 1), (&b, 2)] {
        let totals = get("/api/collections/totals/records");
        space.run(totals.expect(200).column("notes", [notes])).await;
    }
    b.run(post("/shout").expect(204)).await;
    has_titles(&a, &["prod"]).await;
    has_titles(&b, &["MORE", "SECOND"]).await;
}

#[tokio::test]
async fn a_deleted_spaces_rows_are_erased_in_steps_and_a_new_one_starts_empty() {
    let [a, b] = pair().await;
    let fill = "INSERT INTO notes (_space, id, parent) SELECT";
    b.sql(&format!("{fill} '{}', n, '{SAME}' FROM generate_series(1, 2500) AS n", b.id)).await;
    a.run(delete(format!("/admin/v1/spaces/{}", b.path())).by(OPERATOR).expect(204)).await;
    b.run(get(NOTES).expect(404)).await;
    has_titles(&a.beside("second").await, &[]).await;

    let left = format!(
        "SELECT 1 FROM notes WHERE _space = '{id}'
         UNION ALL SELECT 1 FROM postern.history WHERE space_id = '{id}' LIMIT 1",
        id = b.id
    );
    eventually("the rows are gone", async || a.select(&left).await == json!([])).await;
    has_titles(&a, &["prod"]).await;
}

#[tokio::test]
async fn a_cron_job_of_the_project_runs_once_in_each_space_that_has_not_removed_it() {
    let [a, b] = pair().await;
    let script = r#"cronAdd("yearly", "0 0 1 1 *", () => {
        $app.save(new Record($app.findCollectionByNameOrId("notes"), {title: "by cron"}));
    });
    routerAdd("POST", "/opt-out", (e) => {
        cronRemove("yearly");
        return e.noContent(204);
    });"#;
    hooks::put(&a, &[("main.pb.js", script)]).await;
    let (later, exempt) = (a.beside("later").await, a.beside("exempt").await);
    exempt.run(post("/opt-out").expect(204)).await;

    let project = format!("postern.owner_of('{}')", a.managed);
    a.sql(&format!("UPDATE postern.crons SET next_run = now() WHERE space_id = {project}")).await;
    let runs = "SELECT _space FROM notes WHERE title = 'by cron'";
    let count = async || a.select(runs).await.as_array().unwrap().len();
    eventually("it has run three times", async || count().await >= 3).await;
    let waiting = format!(
        "SELECT id FROM postern.jobs
         WHERE kind = 'cron' AND space_id IN (SELECT * FROM postern.spaces_of({project}))"
    );
    assert_eq!(a.select(&waiting).await, json!([]));
    has_titles(&a, &["by cron", "prod"]).await;
    has_titles(&b, &["by cron", "second"]).await;
    has_titles(&later, &["by cron"]).await;
    assert_eq!(count().await, 3);
}

#[tokio::test]
async fn a_run_that_falls_due_while_a_space_moves_is_made_in_its_new_source() {
    let ([moving, staying], source) = (pair().await, Source::on(&Gateway::shared()).await);
    let script = r#"cronAdd("yearly", "0 0 1 1 *", () => {
        $app.save(new Record($app.findCollectionByNameOrId("notes"), {title: "by cron"}));
    });"#;
    hooks::put(&moving, &[("main.pb.js", script)]).await;
    let obstacle = connect(&source.url).await;
    obstacle.batch_execute("BEGIN; LOCK postern.history IN EXCLUSIVE MODE").await.unwrap();
    let has_run =
        async |space: &Space| space.send(get(NOTES).by(OPERATOR)).await.text().contains("by cron");
    let meanwhile = async {
        let fence = format!("SELECT 1 FROM postern.fences WHERE space_id = '{}'", moving.id);
        eventually("the move has begun", async || staying.select(&fence).await != json!([])).await;
        let project = format!("postern.owner_of('{}')", staying.managed);
        staying
            .sql(&format!("UPDATE postern.crons SET next_run = now() WHERE space_id = {project}"))
            .await;
        eventually("the other space has its run", async || has_run(&staying).await).await;
        obstacle.batch_execute("ROLLBACK").await.unwrap();
    };
    tokio::join!(staying.run(move_to(&moving, &source.name).expect(200)), meanwhile);
    eventually("the moved space has its run", async || has_run(&moving).await).await;
    has_titles(&moving, &["by cron", "prod"]).await;
}
