//! Changing what a caller may not read changes no reply that they get.
//!
//! A change may touch what rules consult, too, as long as their verdicts stay as they were.

use serde_json::{Value, json};

use super::ask::{Ask, difference, told};
use super::dice::Dice;
use super::expression::Expression;
use super::generator::{Generator, Purpose};
use super::reference::{Judge, Rules};
use super::schema::{Kind, NOTES, PEOPLE, POSTS, SECRET, Storage, TABLES};
use super::stage::{self, Stage};
use super::trial::Trial;
use super::world::{self, Caller, Row, World};
use crate::harness::{Request, Who, delete, patch};

const ASKS: usize = 80;
const CHANGES: usize = 50;

/// The fields of posts that get a read rule.
const GUARDED: [&str; 2] = ["score", "team"];

/// The Records dialect tells when a readable row was last written, whichever field it was.
const TOLD_BY_CONTRACT: &[&str] = &["updated"];

/// A caller, and the rules that hide things from them.
struct Viewer {
    caller: Caller,
    rules: Rules,
    field_rule: Expression,
}

impl Viewer {
    fn new(dice: &mut Dice, world: &World) -> Self {
        let callers = world.callers(dice);
        let caller = dice.pick(&callers);
        let mut splitting = |table| loop {
            let rule = Generator::new(dice, world, table, Purpose::ReadRule).expression();
            let rows = &world.tables[table];
            let shown = rows.iter().filter(|row| judge(world, &caller).holds(&rule, row)).count();
            if (2..rows.len() - 1).contains(&shown) {
                break rule;
            }
        };
        let rules = TABLES.map(|table| (table, splitting(table))).into();
        let field_rule = splitting(POSTS);
        Self { caller, rules, field_rule }
    }

    fn lists(&self, world: &World, table: &str, row: &Row) -> bool {
        judge(world, &self.caller).lists(&self.rules, table, row)
    }

    /// All that the caller can read, their own account included.
    fn view(&self, world: &World) -> Vec<Row> {
        let mut view = Vec::new();
        for (table, row) in
            TABLES.iter().flat_map(|it| world.tables[it].iter().map(move |row| (*it, row)))
        {
            let is_own = matches!(&self.caller, Caller::Person(id) if id == world::id(row));
            let is_listed = self.lists(world, table, row);
            let is_guarded =
                table == POSTS && !judge(world, &self.caller).holds(&self.field_rule, row);
            let mut seen = row.clone();
            seen.retain(|name, _| {
                name != SECRET && !(is_guarded && GUARDED.contains(&name.as_str()))
            });
            view.extend(is_listed.then(|| seen.clone()));
            view.extend(is_own.then_some(seen));
        }
        view
    }
}

fn judge<'a>(world: &'a World, caller: &'a Caller) -> Judge<'a> {
    Judge {
        world,
        is_standard: true,
        caller,
        header: None,
        body: None,
        before: None,
        related: None,
    }
}

/// Makes a random change to the world, and gives the request that makes it in the space.
fn change(dice: &mut Dice, world: &mut World, serial: usize) -> Request {
    let table = dice.pick(&TABLES);
    let index = dice.below(world.tables[table].len());
    let path =
        format!("/api/collections/{table}/records/{}", world::id(&world.tables[table][index]));
    if table != PEOPLE && dice.one_in(5) {
        let row = world.new_row(dice, table, serial);
        world.tables.get_mut(table).unwrap().push(row.clone());
        return stage::create(table, &row);
    }
    // Nothing refers to a note. One whose id is asked for stays: a reply may tell that it exists.
    if table == NOTES && index >= 5 {
        world.tables.get_mut(table).unwrap().remove(index);
        return delete(path);
    }
    let field = dice.pick(&world.storage.fields(table)[1..]);
    let is_huge = field.kind == Kind::Number && dice.one_in(2);
    let value: Value = if is_huge { json!(1e18) } else { world.value(dice, field) };
    world.tables.get_mut(table).unwrap()[index].insert(field.name.to_owned(), value.clone());
    patch(path).body(json!({field.name: value}))
}

async fn replies(stage: &Stage, asks: &[Ask], caller: &Caller) -> Vec<String> {
    let mut replies = Vec::new();
    for ask in asks {
        replies.push(told(&stage.send(ask.request(), caller).await, TOLD_BY_CONTRACT));
    }
    replies
}

async fn keeps_secrets(storage: Storage) {
    let mut trial = Trial::new();
    while let Some(mut dice) = trial.round() {
        let mut world = World::new(&mut dice, storage);
        let viewer = Viewer::new(&mut dice, &world);
        let stage = Stage::new(&world, json!({"cache": {"enabled": false}})).await;
        for (table, rule) in &viewer.rules {
            stage.show(table, &rule.to_string()).await;
        }
        for field in GUARDED {
            stage.show_field(POSTS, field, &viewer.field_rule.to_string()).await;
        }
        let asks: Vec<_> = (0..ASKS).map(|_| Ask::new(&mut dice, &world)).collect();
        let before = replies(&stage, &asks, &viewer.caller).await;

        let (view, mut made) = (viewer.view(&world), 0);
        while made < CHANGES {
            let mut changed = world.clone();
            let request = change(&mut dice, &mut changed, 100 + made);
            if viewer.view(&changed) == view {
                let reply = stage.space.send(request.by(&Who::Operator)).await;
                assert!(reply.status < 300, "{reply}");
                (world, made) = (changed, made + 1);
            }
        }
        if storage.is_managed() {
            let own = if let Caller::Person(id) = &viewer.caller { id } else { "" };
            let others = format!("id <> '{own}' AND {}", stage.space.own_rows());
            let sql = format!("UPDATE people SET email = 'changed' || email WHERE {others}");
            stage.space.sql(&sql).await;
        }

        let after = replies(&stage, &asks, &viewer.caller).await;
        for ((ask, before), after) in asks.iter().zip(before).zip(after) {
            let failure = difference(&before, &after).map(|it| format!("{ask:?}\n  {it}"));
            trial.case(before.starts_with('2') && before.contains("\"id\""), failure);
        }
    }
    trial.conclude(15);
}

#[tokio::test]
async fn on_managed_collections() {
    keeps_secrets(Storage::Managed).await;
}

#[tokio::test]
async fn on_attached_tables() {
    keeps_secrets(Storage::Attached).await;
}

#[tokio::test]
async fn on_a_pooled_project() {
    keeps_secrets(Storage::Pooled).await;
}
