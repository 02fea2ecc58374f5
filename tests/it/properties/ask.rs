//! Random reads in each of the four dialects.

use serde_json::Value;

use super::dice::Dice;
use super::generator::{Generator, Purpose};
use super::schema::{Field, Hop, Kind, PEOPLE, POSTS, TABLES};
use super::stage::DB;
use super::world::{self, DATES, WORDS, World};
use crate::harness::{Reply, Request, get, operators, patch};

/// Conditions that PostgreSQL fails on, or would: whether it does must not tell of hidden rows.
const FAILING_TESTS: &[&str] =
    &["like.as\\", "ilike.e\\", "match.(", "imatch(any).{a,(}", "fts.a b &"];
const FAILING_FILTERS: &[&str] = &[
    "strftime('%Y', score) != ''",
    "strftime('%Y', score, '+300 years') != ''",
    "geoDistance(1e308, score, -1e308, 0) > 0",
    "geoDistance(1e-200, score, 0, score) >= 0",
];

/// A request that changes nothing, and can be sent again.
#[derive(Debug, Clone, Default)]
pub struct Ask {
    path: String,
    query: Vec<(String, String)>,
    /// An update that sets nothing, and is rolled back.
    is_update: bool,
}

struct Asker<'a> {
    dice: &'a mut Dice,
    world: &'a World,
    ask: Ask,
}

impl Ask {
    pub fn new(dice: &mut Dice, world: &World) -> Self {
        let table = if dice.one_in(3) { POSTS } else { dice.pick(&TABLES) };
        let mut asker = Asker { dice, world, ask: Self::default() };
        match asker.dice.below(6) {
            0 => asker.operators(table),
            1 => asker.records(&format!("/api/v1/{table}"), table),
            2 | 3 => asker.records(&format!("/api/collections/{table}/records"), table),
            _ => asker.postgrest(table),
        }
        asker.ask
    }

    pub fn request(&self) -> Request {
        let request = if self.is_update {
            patch(&self.path).body(serde_json::json!({}))
        } else {
            get(&self.path)
        };
        let undone = if self.is_update { "tx=rollback, return=representation, " } else { "" };
        let request = request.header("prefer", format!("{undone}count=planned"));
        self.query.iter().fold(request, |request, (name, value)| request.query(name, value))
    }
}

/// All that a reply says, but for the keys in `ignored`.
pub fn told(reply: &Reply, ignored: &[&str]) -> String {
    fn strip(json: &mut Value, ignored: &[&str]) {
        match json {
            Value::Array(items) => items.iter_mut().for_each(|item| strip(item, ignored)),
            Value::Object(entries) => entries.retain(|key, value| {
                strip(value, ignored);
                !ignored.contains(&key.as_str())
            }),
            _ => {}
        }
    }
    assert!(reply.status < 500, "{reply}");
    let mut json = reply.json();
    strip(&mut json, ignored);
    format!("{} {} {json}", reply.status, reply.header("content-range").unwrap_or_default())
}

/// Two replies, from a little before where they part.
pub fn difference(one: &str, other: &str) -> Option<String> {
    let same = one.chars().zip(other.chars()).take_while(|(a, b)| a == b).count();
    let [a, b] = [one, other]
        .map(|it| it.chars().skip(same.saturating_sub(80)).take(240).collect::<String>());
    (one != other).then(|| format!("{a}\n  {b}"))
}

impl Asker<'_> {
    fn add(&mut self, name: impl Into<String>, value: impl Into<String>) {
        self.ask.query.push((name.into(), value.into()));
    }

    /// A field of a plain type, perhaps one that the caller may not read.
    fn column(&mut self, table: &'static str) -> Field {
        let mut fields = self.world.storage.fields(table);
        fields.retain(|it| !it.is_list() && it.kind != Kind::Json);
        self.dice.pick(&fields)
    }

    /// A column, and a comparison that the operator dialect and PostgREST's spell alike.
    fn test(&mut self, table: &'static str) -> (&'static str, String) {
        let field = self.column(table);
        let value = match field.kind {
            Kind::Number => world::number(self.dice).to_string(),
            Kind::Bool => "true".to_owned(),
            Kind::Date => self.dice.pick(DATES).to_owned(),
            Kind::Text => self.dice.pick(WORDS).to_owned(),
            _ => world::id(&self.dice.pick(&self.world.tables[field.target().unwrap_or(table)]))
                .to_owned(),
        };
        (field.name, format!("{}.{value}", self.dice.pick(&["eq", "lt", "gt"])))
    }

    fn operators(&mut self, table: &'static str) {
        let db = if self.world.storage.is_managed() { "main" } else { DB };
        self.ask.path = operators(&format!("{db}/{table}?pg=0&ps=4"));
        let (order, (column, test)) = (self.column(table).name, self.test(table));
        self.add("oy", format!("{order}.ds"));
        self.add(column, test);
    }

    fn records(&mut self, path: &str, table: &'static str) {
        let first = self.dice.pick(&self.world.storage.hops(table));
        let second = self.dice.pick(&self.world.storage.hops(first.target()));
        self.add("expand", format!("{}.{}", first.name(), second.name()));
        if self.dice.one_in(5) {
            self.ask.path =
                format!("{path}/{}", world::id(&self.dice.pick(&self.world.tables[table])));
            return;
        }
        self.ask.path = format!("{path}?perPage=4");
        let mut generator = Generator::new(self.dice, self.world, table, Purpose::Filter);
        let (mut filter, key) = (generator.expression().to_string(), generator.path());
        if self.dice.one_in(5) {
            filter = format!("({filter}) && {}", self.dice.pick(FAILING_FILTERS));
        } else if table == PEOPLE && self.dice.one_in(3) {
            filter += " || email ~ 'changed'";
        }
        self.add("filter", filter);
        if !key.has_many_rows() && !key.field.is_list() {
            self.add("sort", format!("-{key},id"));
        }
        if self.dice.one_in(3) {
            self.add("cursor", "");
        }
    }

    fn postgrest(&mut self, table: &'static str) {
        self.ask.path = format!("/rest/v1/{table}");
        let (column, test) = self.test(table);
        self.add(column, test);
        match self.dice.below(8) {
            0 => self.add("select", "count(),score.sum(),name.max()"),
            1 => self.ask.is_update = true,
            2 | 3 => {
                let test = self.dice.pick(FAILING_TESTS);
                self.add("name", test);
            }
            _ => self.embed(table),
        }
    }

    fn embed(&mut self, table: &'static str) {
        let hop = self.dice.pick(&self.world.storage.hops(table));
        let link = match hop {
            Hop::Forward(field) => field.name.to_owned(),
            Hop::Back(field) => format!("{}!{}", field.table, field.name),
        };
        let join = self.dice.pick(&["", "", "!inner"]);
        let inner = if hop.is_many() && self.dice.one_in(4) { "count()" } else { "*" };
        self.add("select", format!("*,other:{link}{join}({inner})"));
        let (column, test) = self.test(hop.target());
        match self.dice.below(5) {
            0 => self.add("other", "is.null"),
            1 if !hop.is_many() => self.add("order", format!("other({column}).desc")),
            2 => self.add(format!("other.{column}"), test),
            _ => {}
        }
    }
}
