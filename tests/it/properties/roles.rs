//! Random callers and requests at once, under database roles. Each gets the rows that a plain
//! connection gets under the same role and claims.

use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use tokio_postgres::Client;
use tokio_postgres::error::SqlState;

use super::dice::Dice;
use super::trial::Trial;
use crate::harness::{Launch, PgBouncer, Postgres, Request, Space, Who, get, patch};
use crate::roles::{App, rest, rpc};

const REQUESTS: usize = 200;
const AT_ONCE: usize = 24;

const MORE_NOTES: &str = "INSERT INTO notes
    SELECT n, 'note ' || n, (ARRAY['ann', 'bob', 'cat'])[n % 3 + 1], n % 7 = 0, nullif(n % 5 % 3, 0)
    FROM generate_series(6, 40) AS n";

/// A request, and the query that says what it must return.
struct Case {
    request: Request,
    sql: String,
    /// `None` for the operator.
    claims: Option<Value>,
}

impl Case {
    fn new(dice: &mut Dice, app: &App) -> Self {
        let (request, sql) = Self::question(dice);
        let sub = dice.pick(&["ann", "bob", "cat", "dan"]);
        let as_user = Some(json!({"role": app.user, "sub": sub}));
        let (who, claims) = match dice.below(8) {
            0 => (Who::Guest, Some(json!({"role": app.guest}))),
            1 => (app.by_service(), Some(json!({"role": app.service}))),
            2 => (Who::Operator, None),
            3 => (Who::headers(sub, ""), as_user),
            _ => (Who::user(sub), as_user),
        };
        let request =
            if dice.one_in(5) { request.header("cache-control", "no-cache") } else { request };
        Self { request: request.by(&who), sql, claims }
    }

    fn question(dice: &mut Dice) -> (Request, String) {
        let id = 1 + dice.below(40);
        let notes = format!("SELECT id FROM notes WHERE id >= {id} ORDER BY id");
        match dice.below(10) {
            0 => (rest("who"), "TABLE who".to_owned()),
            1 => (rest("ledger"), "TABLE ledger".to_owned()),
            2 => (rest("teams?select=id"), "SELECT id FROM teams ORDER BY id".to_owned()),
            3 => (rest(&format!("rpc/my_notes?select=id&id=gte.{id}")), notes),
            4 => (rpc("linger", json!({})), "SELECT uid() AS value".to_owned()),
            5 => {
                let update =
                    patch(format!("/rest/v1/notes?id=eq.{id}&select=id")).body(json!({"votes": 1}));
                let sql = format!("UPDATE notes SET votes = 1 WHERE id = {id} RETURNING id");
                (update.header("prefer", "return=representation"), sql)
            }
            6 => {
                let list = get("/api/collections/notes/records?fields=title&perPage=50&sort=id");
                let sql = format!("SELECT title FROM notes WHERE id >= {id} ORDER BY id");
                (list.query("filter", format!("id >= {id}")), sql)
            }
            _ => (rest(&format!("notes?select=id&id=gte.{id}")), notes),
        }
    }

    /// The rows, or null if the role is denied.
    async fn expected(&self, client: &mut Client) -> Value {
        let transaction = client.transaction().await.unwrap();
        if let Some(claims) = &self.claims {
            let sql =
                "SELECT set_config('role', $1, true), set_config('request.jwt.claims', $2, true)";
            transaction
                .execute(sql, &[&claims["role"].as_str(), &claims.to_string()])
                .await
                .unwrap();
        }
        let sql = format!(
            "WITH rows AS ({}) SELECT coalesce(json_agg(rows), '[]')::text FROM rows",
            self.sql
        );
        match transaction.query_one(&sql, &[]).await {
            Err(error) if error.code() == Some(&SqlState::INSUFFICIENT_PRIVILEGE) => Value::Null,
            row => serde_json::from_str(row.unwrap().get(0)).unwrap(),
        }
    }
}

async fn rows(space: &Space, request: Request) -> Value {
    let reply = space.send(request).await;
    if matches!(reply.status, 401 | 403) {
        return Value::Null;
    }
    match reply.expect(200).json() {
        rows @ Value::Array(_) => rows,
        mut page @ Value::Object(_) => page["items"].take(),
        value => json!([{"value": value}]),
    }
}

#[tokio::test]
async fn no_caller_gets_anothers_role_claims_or_rows() {
    let mut postgres = Postgres::create();
    postgres.start(&[]);
    let bouncer = PgBouncer::start(&postgres, "default_pool_size = 3");
    let [direct, pooled] = [postgres.url(), bouncer.url()].map(|url| {
        let launch = Launch::new().env("DATABASE_URL", url).env("POSTERN_POOL_SIZE", "8");
        launch.env("POSTERN_ADMIN_KEY", "the-key-of-both-nodes").start()
    });
    let app = App::on(&direct).await;
    app.space.sql(MORE_NOTES).await;
    let entry = json!({"schema": app.space.schema, "cacheTtl": 60, "roles": app.roles()});
    app.space.configure(json!({"attach": [entry], "rateLimit": null})).await;
    // A space without roles shares the connections, and must find nothing left on them.
    let plain = Space::on(&direct).await;
    plain.configure(json!({"attach": [{"schema": app.space.schema}], "rateLimit": null})).await;

    let (mut trial, mut client) = (Trial::new(), app.space.connect().await);
    while let Some(mut dice) = trial.round() {
        for gateway in [&direct, &pooled] {
            let mut cases = Vec::new();
            for _ in 0..REQUESTS {
                let (space, case) = if dice.one_in(6) {
                    let (request, sql) = (rest("who").by(&Who::Operator), "TABLE who".to_owned());
                    (&plain, Case { request, sql, claims: None })
                } else {
                    (&app.space, Case::new(&mut dice, &app))
                };
                cases.push((space.via(gateway), case.expected(&mut client).await, case));
            }
            let mut outcomes = stream::iter(cases).map(judge).buffer_unordered(AT_ONCE);
            while let Some((is_telling, failure)) = outcomes.next().await {
                trial.case(is_telling, failure);
            }
        }
    }
    trial.conclude(50);
}

/// Whether the case runs under a role, and how it has failed if it has.
async fn judge((space, expected, case): (Space, Value, Case)) -> (bool, Option<String>) {
    let title = case.request.to_string();
    let found = rows(&space, case.request).await;
    let failure = (found != expected).then(|| format!("{title}: {found}, and not {expected}"));
    (case.claims.is_some(), failure)
}
