//! A space with the reply cache and one without answer alike, whatever is written in between.

use serde_json::json;

use super::ask::{Ask, difference, told};
use super::dice::Dice;
use super::generator::{Generator, Purpose};
use super::schema::{PEOPLE, Storage, TABLES};
use super::stage::{self, DB, Stage};
use super::trial::Trial;
use super::world::{self, Row, World};
use crate::harness::{Request, Who, delete, operators, patch, post, put};

const ASKS: usize = 7;
const WRITES: usize = 12;

/// The two spaces were not written at one moment.
const TIMES: &[&str] = &["created", "updated", "nextCursor"];

/// A write to one row, or to a table's rules, which can be made in both spaces.
struct Write {
    way: usize,
    table: &'static str,
    id: String,
    changes: Row,
    new: Row,
    rule: String,
}

impl Write {
    fn new(dice: &mut Dice, world: &World, serial: usize) -> Self {
        let table = dice.pick(&TABLES);
        Self {
            way: dice.below(9),
            table,
            id: world::id(&dice.pick(&world.tables[table])).to_owned(),
            changes: world.changes(dice, table),
            new: world.new_row(dice, table, serial),
            rule: Generator::new(dice, world, table, Purpose::ReadRule).expression().to_string(),
        }
    }

    fn request(&self, db: &str) -> Request {
        let Self { table, id, changes, rule, .. } = self;
        let record = format!("/api/collections/{table}/records/{id}");
        match self.way {
            0 => patch(format!("/api/collections/{table}")).body(json!({"listRule": rule})),
            1 => patch(record).body(changes),
            2 => patch(format!("/api/v1/{table}/{id}")).body(changes),
            3 => patch(format!("/rest/v1/{table}?id=gte.{id}")).body(changes),
            4 => put(operators(&format!("{db}/{table}?id=eq.{id}"))).body(changes),
            5 => {
                let update = json!({"method": "PATCH", "url": record, "body": changes});
                post("/api/batch").body(json!({"requests": [update]}))
            }
            6 if *table != PEOPLE => stage::create(table, &self.new),
            // These also unset the keys that other tables hold.
            7 => delete(format!("/rest/v1/{table}?id=eq.{id}")),
            _ => delete(record),
        }
    }
}

async fn stages(dice: &mut Dice, world: &World) -> [Stage; 2] {
    let stage =
        async |enabled: bool| Stage::new(world, json!({"cache": {"enabled": enabled}})).await;
    let stages = <[Stage; 2]>::from(tokio::join!(stage(true), stage(false)));
    let watch = dice.one_in(2);
    let rules = TABLES.map(|table| {
        let rule = Generator::new(dice, world, table, Purpose::ReadRule).expression();
        (table, format!("{rule} || score > 0"))
    });
    for Stage { space, .. } in &stages {
        if world.storage == Storage::Attached {
            let schema =
                json!({"schema": space.schema, "as": DB, "cacheTtl": 3600, "watch": watch});
            space.configure(json!({"attach": [schema]})).await;
        }
        let batch = patch("/api/settings").body(json!({"batch": {"enabled": true, "timeout": 60}}));
        space.run(batch.by(&Who::Operator).expect(200)).await;
        for (table, rule) in &rules {
            space.rules(table, json!({"listRule": rule, "viewRule": rule})).await;
        }
    }
    stages
}

async fn answers_alike(storage: Storage, db: &str) {
    let mut trial = Trial::new();
    while let Some(mut dice) = trial.round() {
        let world = World::new(&mut dice, storage);
        let callers = world.callers(&mut dice);
        let [cached, plain] = stages(&mut dice, &world).await;
        let asks: Vec<_> = (0..ASKS).map(|_| Ask::new(&mut dice, &world)).collect();
        for serial in 100..100 + WRITES {
            // Each is asked twice, so that one caller's reply lies ready when the next one comes.
            for ask in asks.iter().flat_map(|ask| [ask, ask]) {
                let (caller, header) = (dice.pick(&callers), dice.pick(&["ash", "1"]));
                let request = || ask.request().header("x-word", header);
                let (one, other) =
                    tokio::join!(cached.send(request(), &caller), plain.send(request(), &caller));
                // By the last of these, the node keeps the whole reply for the next round.
                let mut failure = difference(&told(&one, TIMES), &told(&other, TIMES));
                for _ in 0..2 {
                    let again = cached.send(request(), &caller).await;
                    failure = failure.or(difference(&told(&again, TIMES), &told(&other, TIMES)));
                }
                let is_hit = one.header("cache-status") == Some("postern; hit");
                trial.case(is_hit, failure.map(|it| format!("{ask:?} by {caller:?}\n  {it}")));
            }
            let write = Write::new(&mut dice, &world, serial);
            let request = || write.request(db).by(&Who::Operator);
            let (one, other) =
                tokio::join!(cached.space.send(request()), plain.space.send(request()));
            assert!(one.status == other.status && one.status < 500, "{one}\n{other}");
        }
    }
    trial.conclude(5);
}

#[tokio::test]
async fn on_managed_collections() {
    answers_alike(Storage::Managed, "main").await;
}

#[tokio::test]
async fn on_attached_tables() {
    answers_alike(Storage::Attached, DB).await;
}

#[tokio::test]
async fn on_a_pooled_project() {
    answers_alike(Storage::Pooled, "main").await;
}
