//! The cost of a rule and a filter that no cache holds: parsing, planning and writing the SQL.

use std::sync::Arc;

use anyhow::Context;
use divan::{Bencher, black_box};
use jiff::Timestamp;
use postern_compiler::plan::{self, Caller, Privilege, Request};
use postern_compiler::sql::{self, Sql};
use postern_model::catalog::managed::{self, Guarantees, StoredCollection};
use postern_model::catalog::{Catalog, Compat, ManagedSchema};
use postern_model::definition::Definition;
use postern_query::{Query, Read, Style};
use serde_json::json;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const RULE: &str = "author = @request.auth.id || status = 'published'";
const FILTER: &str = "score > 10 && title ~ 'rust'";

fn main() {
    divan::main();
}

/// The rule is parsed each time too, though a request finds it parsed in the catalog.
#[divan::bench(min_time = 1)]
fn a_rule_and_a_filter(bencher: Bencher) {
    measure(bencher, FILTER);
}

#[divan::bench(args = [4, 16, 64, 256], min_time = 0.5)]
fn comparisons_in_the_filter(bencher: Bencher, count: usize) {
    let comparisons: Vec<_> = (0..count).map(|n| format!("score > {n}")).collect();
    measure(bencher, &comparisons.join(" && "));
}

#[expect(clippy::expect_used, reason = "a failure must not be timed as a success")]
fn measure(bencher: Bencher, filter: &str) {
    let catalog = catalog().expect("a valid collection");
    let caller = Caller { id: Some("u00000000000007".to_owned()), ..Caller::of(Privilege::User) };
    let request = Request::new(caller);
    bencher.bench_local(|| compile(&catalog, &request, black_box(filter)).expect("a valid filter"));
}

fn compile(catalog: &Catalog, request: &Request, filter: &str) -> anyhow::Result<Sql> {
    black_box(postern_query::parse_expr(black_box(RULE))?);
    let filter = Some(postern_query::parse_expr(filter)?);
    let query =
        Query::list(Style::PocketBase, Read { filter, ..Read::of(vec![postern_query::Item::All]) });
    let posts = catalog.find("posts").context("no posts")?;
    Ok(sql::compile(&plan::read(catalog, request, posts, &query)?))
}

fn catalog() -> anyhow::Result<Catalog> {
    let texts = ["title", "body", "status", "author"].map(|it| json!({"name": it, "type": "text"}));
    let fields = [&texts[..], &[json!({"name": "score", "type": "number"})]].concat();
    let body = json!({"name": "posts", "fields": fields, "listRule": RULE});
    let definition = Definition::submitted(body.as_object().context("no object")?, &[])?;
    let (definition, guarantees) = (Arc::new(definition), Guarantees::default());
    let stored = [StoredCollection { definition, guarantees, named: Timestamp::now() }];
    Ok(Catalog::new(
        Compat::default(),
        managed::collections(&stored, &ManagedSchema::of_space("app")),
    ))
}
