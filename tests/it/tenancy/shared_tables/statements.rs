//! The SQL that keeps a space to its rows.

use std::fmt::Write as _;

use postern_compiler::plan::{self, Plan, Request};
use postern_compiler::sql::{self, Sql};
use postern_query::{
    Change, Conflict, Query, Read, Resolution, Row, Style, Target, Write, parse_expr,
};
use serde_json::{Value, json};

use super::{acme, tenant};
use crate::engine::statements::catalog;

fn row(values: &Value) -> Row {
    values.as_object().cloned().unwrap().into()
}

#[tokio::test]
async fn every_table_of_a_statement_is_confined() {
    let space = acme().await;
    let catalog = catalog(&space, serde_json::from_value(tenant("acme")).unwrap()).await;
    let (request, mut report) =
        (Request::new(plan::Caller::of(plan::Privilege::System)), String::new());
    let mut note = |title: &str, plan: &Plan| {
        let Sql { text, binds, .. } = sql::compile(plan);
        let binds: Vec<_> = binds.iter().flatten().collect();
        writeln!(report, "{title}\n  {text}\n  {binds:?}\n").unwrap();
    };
    for (table, filter) in [
        ("invoice", "customer.country.name = 'Norway'"),
        ("card", "board.title != 'plans'"),
        ("country", "@collection.invoice.title ?= name"),
    ] {
        let read = Read { filter: Some(parse_expr(filter).unwrap()), ..Read::default() };
        let query = Query::list(Style::Table, read);
        let plan = plan::read(&catalog, &request, catalog.find(table).unwrap(), &query);
        note(&format!("list {table} where {filter}"), &plan.unwrap());
    }
    let insert = |values: Value, conflict| Change::Insert { rows: row(&values).into(), conflict };
    let merge = || Some(Conflict { columns: Vec::new(), resolution: Resolution::Merge });
    let update = |values: Value| Change::Update { target: Target::record("1"), row: row(&values) };
    for (title, table, change) in [
        ("insert into", "invoice", insert(json!({"id": 1, "customer": 2}), None)),
        ("upsert into", "card", insert(json!({"id": 1, "board": 2}), merge())),
        ("update", "invoice", update(json!({"title": "new"}))),
        ("delete from", "customer", Change::Delete { target: Target::record("1") }),
    ] {
        let write = Write { change, returning: None, style: Style::Table };
        for step in plan::write(&catalog, &request, catalog.find(table).unwrap(), &write) {
            note(&format!("{title} {table}"), &step.unwrap().plan);
        }
    }
    let report = report.replace(&space.schema, "crm");
    insta::assert_snapshot!(report);
}
