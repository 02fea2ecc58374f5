//! Random rows, and those who ask for them.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::dice::Dice;
use super::schema::{Field, Kind, PEOPLE, POSTS, Storage, TABLES, TAGS};

/// Few, so that comparisons often hold.
pub const WORDS: &[&str] = &["", "ash", "ash", "Ash", "elm", "oak", "ashen", "a_h", "o'k"];
pub const DATES: &[&str] =
    &["2001-02-03 04:05:06.000Z", "2001-02-03 04:05:06.001Z", "2901-01-01 00:00:00.000Z"];

pub type Row = Map<String, Value>;

#[derive(Clone)]
pub struct World {
    pub storage: Storage,
    pub tables: BTreeMap<&'static str, Vec<Row>>,
}

#[derive(Debug, Clone)]
pub enum Caller {
    Guest,
    /// Has an outside token with these claims, its `id` among them.
    Outsider(Row),
    /// Has signed in as the person with this id.
    Person(String),
}

pub fn id(row: &Row) -> &str {
    row["id"].as_str().unwrap()
}

pub fn number(dice: &mut Dice) -> Value {
    dice.pick(&[json!(-1), json!(0), json!(1), json!(1), json!(2.5), json!(10)])
}

impl World {
    pub fn new(dice: &mut Dice, storage: Storage) -> Self {
        let mut world = Self { storage, tables: TABLES.map(|table| (table, Vec::new())).into() };
        for table in TABLES {
            for serial in 0..if table == POSTS { 10 } else { 5 } {
                let row = world.new_row(dice, table, serial);
                world.tables.get_mut(table).unwrap().push(row);
            }
        }
        world
    }

    pub fn row(&self, table: &str, key: &Value) -> Option<&Row> {
        self.tables[table].iter().find(|row| row["id"] == *key)
    }

    pub fn new_row(&self, dice: &mut Dice, table: &'static str, serial: usize) -> Row {
        let value = |field: Field| match field.kind {
            Kind::Id => json!(format!("{table:0<12}{serial:03}")),
            _ => self.value(dice, field),
        };
        let fields = self.storage.fields(table);
        fields.iter().map(|it| it.name.to_owned()).zip(fields.iter().copied().map(value)).collect()
    }

    /// Some of the fields of a row, as a write would send them.
    pub fn changes(&self, dice: &mut Dice, table: &'static str) -> Row {
        let mut row = self.new_row(dice, table, 0);
        row.retain(|name, _| name != "id" && !dice.one_in(3));
        row
    }

    pub fn value(&self, dice: &mut Dice, field: Field) -> Value {
        let ids = |table| self.tables[table].iter().map(id).collect::<Vec<_>>();
        match field.kind {
            _ if dice.one_in(5) => self.storage.unset(field),
            Kind::Id | Kind::Text => dice.pick(WORDS).into(),
            Kind::Number => number(dice),
            Kind::Bool => dice.one_in(2).into(),
            Kind::Date => dice.pick(DATES).into(),
            Kind::List => dice.some(TAGS, 3).into(),
            Kind::Json => {
                let inner = [number(dice), dice.pick(WORDS).into(), json!("1"), Value::Null];
                if dice.one_in(6) { json!({}) } else { json!({"key": dice.pick(&inner)}) }
            }
            Kind::One(table) if ids(table).is_empty() => self.storage.unset(field),
            Kind::One(table) => dice.pick(&ids(table)).into(),
            Kind::Many(table) => dice.some(&ids(table), 3).into(),
        }
    }

    /// A guest, and three who have the ids of people.
    pub fn callers(&self, dice: &mut Dice) -> Vec<Caller> {
        let caller = |(serial, person): (usize, &Row)| {
            if self.storage.is_managed() && serial > 0 {
                return Caller::Person(id(person).to_owned());
            }
            let mut claims = self.changes(dice, PEOPLE);
            claims.remove("team");
            claims.insert("id".to_owned(), person["id"].clone());
            Caller::Outsider(claims)
        };
        self.tables[PEOPLE].iter().take(3).enumerate().map(caller).chain([Caller::Guest]).collect()
    }
}
