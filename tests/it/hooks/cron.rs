//! When cron jobs are due, and what becomes of their runs. `webhooks::killed` has two nodes.

use serde_json::{Value, json};

use super::{change, put};
use crate::harness::{Space, Who, eventually, get, post};

const OPERATOR: &Who = &Who::Operator;

async fn next_runs(space: &Space, format: &str) -> Vec<Value> {
    let sql = format!(
        "SELECT to_char(next_run AT TIME ZONE 'UTC', '{format}') AS next
         FROM postern.crons WHERE space_id = '{}' ORDER BY id",
        space.id
    );
    space.select(&sql).await.as_array().unwrap().iter().map(|row| row["next"].clone()).collect()
}

#[tokio::test]
async fn an_expression_is_read_as_pocketbase_reads_it() {
    let space = Space::new().await;
    let cases = [
        ("@yearly", r"^01-01 ... 00:00:00$"),
        ("@annually", r"^01-01 ... 00:00:00$"),
        ("@monthly", r"^..-01 ... 00:00:00$"),
        ("@weekly", r" Sun 00:00:00$"),
        ("@daily", r" 00:00:00$"),
        ("@midnight", r" 00:00:00$"),
        ("@hourly", r":00:00$"),
        ("* * * * *", r":00$"),
        ("*/20 03 * * 1-5/2", r" (Mon|Wed|Fri) 03:[024]0:00$"),
        ("7,10-50/40 * */10 */6 *", r"^0[17]-[0-3]1 ... ..:(07|10|50):00$"),
        // Both the day of the month and the day of the week must match.
        ("30 12 29 2 1", r"^02-29 Mon 12:30:00$"),
        ("0 0 31 2 *", r"^never$"),
    ];
    let add = |(index, case): (usize, &(&str, &str))| {
        format!("cronAdd('{index:02}', '{}', () => {{}});", case.0)
    };
    put(&space, &[("main.pb.js", &cases.iter().enumerate().map(add).collect::<String>())]).await;
    let found = next_runs(&space, "MM-DD Dy HH24:MI:SS").await;
    assert_eq!(found.len(), cases.len());
    for ((expression, pattern), next) in cases.iter().zip(found) {
        let next = next.as_str().unwrap_or("never");
        assert!(regex::Regex::new(pattern).unwrap().is_match(next), "{expression}: {next}");
    }

    let file =
        |source: String| change(&space, json!({"files": {"jobs.pb.js": source}})).expect(400);
    let bad = [
        "* * * *",
        "* * * * * *",
        "60 * * * *",
        "* * 0 * *",
        "* * * * 7",
        "5/2 * * * *",
        "9-1 * * * *",
        "@reboot",
    ];
    let bad = bad.map(|it| {
        file(format!("\ncronAdd('a', '{it}', () => {{}})")).contains("jobs.pb.js").contains(it)
    });
    space.check(bad).await;
    space
        .check([
            file("cronAdd('', '@daily', () => {})".into()).contains("1 to 255 bytes"),
            file("for (let i = 0; i <= 100; i++) cronAdd(i, '@daily', () => {})".into())
                .contains("100"),
            get("/api/crons").by(OPERATOR).expect(200).count(cases.len()),
        ])
        .await;
    put(&space, &[]).await;
    assert!(next_runs(&space, "YYYY").await.is_empty());
}

#[tokio::test]
async fn a_due_job_runs_once_and_its_failure_is_logged() {
    let space = Space::new().await;
    space.collection(json!({"name": "runs"})).await;
    let script = r#"cronAdd("nightly", "0 0 1 1 *", () => {
        $app.save(new Record($app.findCollectionByNameOrId("runs")));
        throw new Error("out of paper");
    });"#;
    put(&space, &[("main.pb.js", script)]).await;
    let miss = "UPDATE postern.crons SET next_run = now() - interval '3 years' WHERE space_id =";
    space.sql(&format!("{miss} '{}'", space.id)).await;
    let logged = || get("/api/logs").query("filter", "data.jobId = 'nightly'").by(OPERATOR);
    eventually("it fails", async || space.send(logged()).await.text().contains("out of paper"))
        .await;
    assert_eq!(space.select("SELECT count(*) FROM runs").await, json!([{"count": 1}]));
    let jobs = format!("SELECT id FROM postern.jobs WHERE space_id = '{}'", space.id);
    assert_eq!(space.select(&jobs).await, json!([]));
    assert_eq!(next_runs(&space, "MM-DD HH24:MI").await, ["01-01 00:00"]);

    let waiting = "INSERT INTO postern.jobs (kind, space_id, payload, due) SELECT 'cron',";
    let rest = "'nightly', now() + interval '1 hour' FROM generate_series(1, 200)";
    space.sql(&format!("{waiting} '{}', {rest}", space.id)).await;
    let run = |id: &str| post(format!("/api/crons/{id}")).by(OPERATOR);
    space.check([run("nightly").expect(429), run("%00").expect(404)]).await;
}
