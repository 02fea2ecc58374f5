//! A decimal is exact wherever it is written, compared, added or shown.

use serde_json::{Value, json};

use super::{ADMIN, id, open, refused};
use crate::harness::{Request, Space, Who, get, operators, patch, post};
use crate::realtime::Subscriber;

const BILLS: &str = "/api/collections/bills/records";
/// A double cannot tell these apart.
const LARGE: &str = "12345678901234567890.12";
const NEXT: &str = "12345678901234567890.13";

fn number(digits: &str) -> Value {
    serde_json::from_str(digits).unwrap()
}

async fn bills(compat: &str) -> Space {
    let space = Space::with(json!({"compat": compat})).await;
    let fields = json!([
        {"name": "fee", "type": "decimal", "min": -5},
        {"name": "count", "type": "number", "default": 3},
    ]);
    let update = format!("fee != {NEXT}");
    open(
        &space,
        json!({"name": "bills", "fields": fields, "updateRule": update, "history_enabled": true}),
    )
    .await;
    for (name, fee) in [("a", NEXT), ("b", LARGE), ("c", "0.1"), ("d", "0.2")] {
        space.record("bills", json!({"id": id(name), "fee": number(fee)})).await;
    }
    space
}

#[tokio::test]
async fn it_keeps_its_digits_in_filters_rules_sorts_sums_and_views() {
    let space = bills("standard").await;
    let query = "SELECT 'all' AS id, sum(fee) AS sum, total(fee * count) AS gross, max(fee) AS most, \
        round(sum(fee * 0.19), 2) AS tax, count(*) FILTER (WHERE fee = 12345678901234567890.12) AS hits FROM bills";
    let view = json!({"name": "totals", "type": "view", "viewQuery": query, "listRule": ""});
    assert_eq!(space.collection(view).await["fields"][1]["type"], "decimal");
    let filter = |filter: &str| get(BILLS).query("filter", filter).expect(200);
    let [a, b, c, d] = ["a", "b", "c", "d"].map(id);
    let fees = || ["0.10", "0.20", LARGE, NEXT].map(number);
    let exactly = |request: Request| {
        fees().iter().fold(request.expect(200), |it, fee| it.contains(&format!("\"fee\":{fee}")))
    };
    space
        .check([
            exactly(get(BILLS).query("sort", "fee")).ids([&*c, &d, &b, &a]),
            exactly(get("/api/v1/bills")),
            exactly(get("/rest/v1/bills")),
            exactly(get(operators("main/bills?pg=0&ps=9"))),
            filter(&format!("fee = {LARGE}")).ids([&*b]),
            filter(&format!("fee > '{LARGE}'")).ids([&*a]),
            filter("fee > 0.1 && fee < 0.2001").ids([&*d]),
            filter("fee = 0.101").count(0),
            get(format!("/rest/v1/bills?fee=gt.{LARGE}")).expect(200).ids([&*a]),
            get("/rest/v1/bills?select=fee.sum()&fee=lt.1")
                .by(ADMIN)
                .expect(200)
                .contains(r#""sum":0.30"#),
            get("/api/v1/totals")
                .expect(200)
                .contains(r#""sum":24691357802469135780.55"#)
                .contains(r#""gross":74074073407407407341.65"#)
                .contains(r#""tax":4691357982469135798.30"#)
                .contains(&format!("\"most\":{NEXT}"))
                .contains(r#""hits":1"#),
            get("/rest/v1/totals?sum=eq.24691357802469135780.54").expect(200).count(0),
            patch(format!("{BILLS}/{a}")).body(json!({"count": 1})).expect(404),
            patch(format!("{BILLS}/{b}")).body(json!({"fee+": 0.01})).expect(200).contains(NEXT),
            get(format!("/api/v1/bills/{b}/history"))
                .by(ADMIN)
                .expect(200)
                .contains(LARGE)
                .contains(NEXT),
        ])
        .await;
}

#[tokio::test]
async fn a_value_is_stored_as_it_is_or_refused() {
    // Under `compat` too, where a number field takes what it cannot read for 0.
    let space = bills("pocketbase").await;
    let mut subscriber = Subscriber::to(&space, &Who::Guest, &["bills/*"]).await;
    let create = |fee: Value| post(BILLS).body(json!({"fee": fee}));
    let edit = |name, body| patch(format!("{BILLS}/{}", id(name))).body(body);
    space
        .check([
            create(LARGE.into()).expect(200).contains(&format!("\"fee\":{LARGE}")),
            create(number("1.500")).expect(200).contains(r#""fee":1.50"#).lacks("1.500"),
            create(number("2e1")).expect(200).contains(r#""fee":20.00"#),
            create(Value::Null).expect(200).contains(r#""fee":0.00"#),
            post(BILLS).body(json!({})).expect(200).contains(r#""fee":0.00"#),
            refused(create(json!(0.1 + 0.2)), "scale_constraint"),
            refused(create(number("1e20")), "precision_constraint"),
            refused(create("12,5".into()), "invalid_type"),
            refused(create(number("-5.01")), "min_number_constraint"),
            post("/rest/v1/bills")
                .body(json!({"fee": 1.005}))
                .expect(400)
                .contains("at most 2 digits"),
            edit("c", json!({"fee+": 0.2})).expect(200).contains(r#""fee":0.30"#),
            edit("c", json!({"fee-": "0.35"})).expect(200).contains(r#""fee":-0.05"#),
            refused(edit("c", json!({"fee+": 0.001})), "scale_constraint"),
            refused(edit("b", json!({"fee+": "90000000000000000000"})), "precision_constraint"),
        ])
        .await;
    assert_eq!(subscriber.event().await.data["record"]["fee"], number(LARGE));
}
