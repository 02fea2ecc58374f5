//! PostgreSQL, running what the planner made of a rule or a filter, agrees with the reference.

use serde_json::json;

use super::dice::Dice;
use super::generator::{Generator, Purpose};
use super::reference::{Judge, Rules};
use super::schema::{NOTES, PEOPLE, POSTS, SECRET, Storage, TEAMS};
use super::stage::{self, Stage};
use super::trial::Trial;
use super::world::{self, Caller, Row, World};
use crate::harness::{Request, get, patch, post};

const READ_RULES: usize = 14;
const FILTERS_PER_RULE: usize = 3;
const WRITE_RULES: usize = 8;
const HEADERS: &[Option<&str>] = &[None, Some("ash"), Some("a%"), Some("1")];

struct Round<'a> {
    trial: &'a mut Trial,
    dice: Dice,
    world: &'a World,
    stage: Stage,
    is_standard: bool,
}

impl<'a> Round<'a> {
    fn judge(&mut self, caller: &'a Caller) -> Judge<'a> {
        let (world, is_standard, header) = (self.world, self.is_standard, self.dice.pick(HEADERS));
        Judge { world, is_standard, caller, header, body: None, before: None, related: None }
    }

    /// Gives a table a new list rule, and lists it with and without filters.
    async fn read(&mut self, rules: &mut Rules, callers: &'a [Caller]) {
        let table = self.dice.pick(&[TEAMS, PEOPLE, POSTS, POSTS, NOTES]);
        let rule =
            Generator::new(&mut self.dice, self.world, table, Purpose::ReadRule).expression();
        let list = |table| get(format!("/api/collections/{table}/records?fields=id"));
        self.stage.show(table, &rule.to_string()).await;
        for caller in callers {
            let judge = self.judge(caller);
            let case = format!("listRule {rule}");
            self.compare(list(table), &judge, table, &case, |row| judge.holds(&rule, row)).await;
        }
        // Rules that hide nearly all would leave the filters little to find.
        if self.dice.one_in(2) {
            self.stage.show(table, "").await;
            rules.remove(table);
        } else {
            rules.insert(table, rule);
        }
        for _ in 0..FILTERS_PER_RULE {
            let table = self.dice.pick(&[TEAMS, PEOPLE, POSTS, POSTS, NOTES]);
            let filter =
                Generator::new(&mut self.dice, self.world, table, Purpose::Filter).expression();
            let caller = &callers[self.dice.below(callers.len())];
            let judge = Judge { related: Some(rules), ..self.judge(caller) };
            let passes = |row: &Row| judge.lists(rules, table, row) && judge.holds(&filter, row);
            let under: Vec<_> =
                rules.iter().map(|(table, rule)| format!("{table}: {rule}")).collect();
            let case = format!("filter {filter}\n  under {under:?}");
            let request = list(table).query("filter", filter.to_string());
            self.compare(request, &judge, table, &case, passes).await;
        }
    }

    /// Gives posts a rule for writing, and tries it on every post and on a new one.
    async fn write(&mut self, callers: &'a [Caller]) {
        let rule =
            Generator::new(&mut self.dice, self.world, POSTS, Purpose::WriteRule).expression();
        let rules =
            json!({"listRule": "", "createRule": rule.to_string(), "updateRule": rule.to_string()});
        self.stage.space.rules(POSTS, rules).await;
        for caller in callers {
            let mut body = self.world.changes(&mut self.dice, POSTS);
            body.remove(SECRET);
            let judge = Judge { body: Some(&body), ..self.judge(caller) };
            let update = patch("/rest/v1/posts?id=neq.none&select=id").body(&body);
            let update = update.header("prefer", "tx=rollback, return=representation");
            let passes = |row: &Row| Judge { before: Some(row), ..judge }.holds(&rule, row);
            let case = format!("updateRule {rule}\n  with {}", json!(body));
            self.compare(update, &judge, POSTS, &case, passes).await;

            let storage = self.world.storage;
            let unset =
                storage.fields(POSTS).into_iter().map(|it| (it.name.into(), storage.unset(it)));
            let unset: Row = unset.collect();
            let mut sent = body.clone();
            sent.insert("id".to_owned(), "anewpost0000000".into());
            let row: Row = unset.clone().into_iter().chain(sent.clone()).collect();
            let expected = Judge { before: Some(&unset), ..judge }.holds(&rule, &row);
            let create = post("/rest/v1/posts").body(sent).header("prefer", "tx=rollback");
            let reply = self.stage.send(with_header(create, &judge), caller).await;
            let agrees =
                if expected { reply.status == 201 } else { [401, 403].contains(&reply.status) };
            let failure =
                format!("createRule {rule}\n  with {}\n  {}: {reply}", json!(body), who(&judge));
            self.trial.case(expected, (!agrees).then_some(failure));
        }
    }

    async fn compare(
        &mut self,
        request: Request,
        judge: &Judge<'_>,
        table: &str,
        case: &str,
        passes: impl Fn(&Row) -> bool,
    ) {
        let rows = &self.world.tables[table];
        let expected: Vec<_> = rows.iter().filter(|row| passes(row)).collect();
        let reply = self.stage.send(with_header(request, judge), judge.caller).await;
        let fault = stage::ids(&reply).map_or_else(Some, |found| {
            let is_found = |row| found.iter().any(|id| id == world::id(row));
            let wrong = rows.iter().find(|row| is_found(*row) != expected.contains(row));
            let wrong = wrong.map(|row| format!("passes: {} for {}", is_found(row), json!(row)));
            wrong.or((found.len() != expected.len()).then(|| format!("rows repeat: {found:?}")))
        });
        let failure = fault.map(|fault| format!("{table} {case}\n  {}\n  {fault}", who(judge)));
        self.trial.case((1..rows.len()).contains(&expected.len()), failure);
    }
}

fn with_header(request: Request, judge: &Judge<'_>) -> Request {
    judge.header.into_iter().fold(request, |request, word| request.header("x-word", word))
}

fn who(judge: &Judge<'_>) -> String {
    format!("by {:?} with the header {:?}", judge.caller, judge.header)
}

async fn agrees(storage: Storage, compat: &str) {
    let mut trial = Trial::new();
    while let Some(mut dice) = trial.round() {
        let is_standard = compat == "standard";
        let world = World::new(&mut dice, storage);
        let callers = world.callers(&mut dice);
        let stage = Stage::new(&world, json!({"compat": compat})).await;
        let mut round = Round { trial: &mut trial, dice, world: &world, stage, is_standard };
        let mut rules = Rules::new();
        for _ in 0..READ_RULES {
            round.read(&mut rules, &callers).await;
        }
        for _ in 0..WRITE_RULES {
            round.write(&callers).await;
        }
    }
    trial.conclude(20);
}

#[tokio::test]
async fn on_managed_collections() {
    agrees(Storage::Managed, "standard").await;
}

#[tokio::test]
async fn on_managed_collections_under_compat() {
    agrees(Storage::Managed, "pocketbase").await;
}

#[tokio::test]
async fn on_attached_tables() {
    agrees(Storage::Attached, "standard").await;
}

#[tokio::test]
async fn on_attached_tables_under_compat() {
    agrees(Storage::Attached, "pocketbase").await;
}

#[tokio::test]
async fn on_a_pooled_project() {
    agrees(Storage::Pooled, "standard").await;
}
