//! Builds a case, runs it as each caller, and compares the stages with the snapshot.

use postern_compiler::plan::{self, Plan, Request};
use postern_compiler::sql;
use postern_model::catalog::{Action, Catalog, Layout};
use postern_query::{
    Argument, Change, Conflict, Embed, Expansion, Item, Link, Predicate, PredicateKind, Query,
    Read, Rendering, Resolution, Row, RowList, Selector, Sort, SortKey, SqlOperator, Style, Target,
    Write, parse_expr,
};
use serde_json::Value;

use crate::{print_ast, print_plan, space, text};

pub(crate) struct Case {
    collection: &'static str,
    action: Action,
    rule: Option<&'static str>,
    layout: Layout,
    operation: Operation,
}

#[allow(clippy::large_enum_variant, reason = "there are only a few dozen cases")]
enum Operation {
    Read(Query),
    Write(Write),
}

/// Reads select only `id`, to keep the snapshots short.
fn only_id() -> Read {
    Read::of(vec![Item::column("id")])
}

pub(crate) fn list(collection: &'static str) -> Case {
    let operation = Operation::Read(Query::list(Style::Table, only_id()));
    Case::new(collection, Action::List, operation)
}

/// A list of these fields in the style of PostgREST.
pub(crate) fn select(collection: &'static str, fields: &[&str]) -> Case {
    let read = Read::of(fields.iter().map(|name| Item::column(name)).collect());
    Case { operation: Operation::Read(Query::list(Style::Postgrest, read)), ..list(collection) }
}

/// A list of whole records, or of whole rows.
pub(crate) fn whole(collection: &'static str, style: Style) -> Case {
    let query = Query::list(style, Read::of(vec![Item::All]));
    Case { operation: Operation::Read(query), ..list(collection) }
}

/// An insert that returns their ids.
pub(crate) fn insert_all(collection: &'static str, rows: &[Value]) -> Case {
    let mut list = RowList::default();
    for row in rows {
        list.push(space::object(row).into()).unwrap();
    }
    let change = Change::Insert { rows: list, conflict: None };
    let write = Write { change, returning: Some(only_id()), style: Style::Postgrest };
    Case::new(collection, Action::Create, Operation::Write(write))
}

pub(crate) fn view(collection: &'static str, id: &str) -> Case {
    let operation = Operation::Read(Query::record(Style::Table, id, only_id().select));
    Case::new(collection, Action::View, operation)
}

pub(crate) fn insert(collection: &'static str, row: &Value) -> Case {
    write(collection, Action::Create, Change::insert(space::object(row)))
}

pub(crate) fn upsert(collection: &'static str, row: &Value) -> Case {
    let rows = Row::from(space::object(row)).into();
    let conflict = Some(Conflict { columns: Vec::new(), resolution: Resolution::Merge });
    write(collection, Action::Create, Change::Insert { rows, conflict })
}

pub(crate) fn update(collection: &'static str, id: &str, row: &Value) -> Case {
    let change = Change::Update { target: Target::record(id), row: space::object(row).into() };
    write(collection, Action::Update, change)
}

pub(crate) fn delete(collection: &'static str, id: &str) -> Case {
    write(collection, Action::Delete, Change::Delete { target: Target::record(id) })
}

fn write(collection: &'static str, action: Action, change: Change) -> Case {
    let operation = Operation::Write(Write { change, returning: None, style: Style::Table });
    Case::new(collection, action, operation)
}

impl Case {
    fn new(collection: &'static str, action: Action, operation: Operation) -> Self {
        Self { collection, action, rule: None, layout: Layout::Schema, operation }
    }

    pub(crate) fn rule(self, rule: &'static str) -> Self {
        Self { rule: Some(rule), ..self }
    }

    /// A filter in the rule language.
    pub(crate) fn filter(self, filter: &str) -> Self {
        self.with_read(|read| read.filter = Some(parse_expr(filter).unwrap()))
    }

    /// The filter `column=operator.value`.
    pub(crate) fn operator(self, column: &str, operator: SqlOperator, value: &str) -> Self {
        self.predicate(column, operator, Argument::One(value.to_owned()))
    }

    /// As [`operator`](Self::operator), for any kind of argument.
    pub(crate) fn predicate(self, column: &str, operator: SqlOperator, argument: Argument) -> Self {
        let kind = PredicateKind::Compare(operator, argument);
        let predicate = Predicate { subject: Selector::column(column), kind };
        self.with_read(|read| read.filter = Some(predicate.into()))
    }

    pub(crate) fn embed(self, table: &str) -> Self {
        let (key, link) = (table.to_owned(), Link { name: table.to_owned(), hint: None });
        let embed = Embed { key, link, read: only_id(), inner: false, spread: false };
        self.with_read(|read| read.select.push(Item::Embed(embed)))
    }

    pub(crate) fn expand(self, relation: &str) -> Self {
        let expansion = Expansion { relation: relation.to_owned(), nested: Vec::new() };
        self.with_read(|read| read.select.push(Item::Expand(vec![expansion])))
    }

    /// Has the aggregate `routine` make a body of the rows.
    pub(crate) fn handled_by(self, routine: &str, media_type: &str) -> Self {
        let (routine, media_type) = (routine.to_owned(), media_type.to_owned());
        self.with_read(|read| read.rendering = Some(Rendering::Aggregated { routine, media_type }))
    }

    pub(crate) fn shuffled(self) -> Self {
        let sort = Sort { key: SortKey::Random, descending: false, nulls: None };
        self.with_read(|read| read.order.push(sort))
    }

    fn with_read(mut self, change: impl FnOnce(&mut Read)) -> Self {
        let Operation::Read(query) = &mut self.operation else { panic!("the case is a write") };
        change(&mut query.read);
        self
    }

    pub(crate) fn pooled(self) -> Self {
        Self { layout: Layout::Pooled, ..self }
    }

    pub(crate) fn check(&self, name: &str) {
        let catalog = space::catalog_in(self.layout, self.collection, self.action, self.rule);
        let mut sections = vec![format!("== AST\n{}", self.ast(&catalog))];
        // Callers with the same outcome share a section.
        let mut outcomes: Vec<(Vec<&str>, String)> = Vec::new();
        for (caller, request) in space::requests() {
            let outcome = match self.plan(&catalog, &request) {
                Ok(plan) => stages(&plan),
                Err(error) => format!("error: {error}"),
            };
            match outcomes.iter_mut().find(|(_, known)| *known == outcome) {
                Some((callers, _)) => callers.push(caller),
                None => outcomes.push((vec![caller], outcome)),
            }
        }
        sections.extend(
            outcomes.iter().map(|(callers, it)| format!("== {}\n{it}", callers.join(", "))),
        );
        insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
            insta::assert_snapshot!(name, sections.join("\n\n"));
        });
    }

    fn ast(&self, catalog: &Catalog) -> String {
        let rule = catalog.find(self.collection).unwrap().rules.get(self.action);
        let operation = match &self.operation {
            Operation::Read(query) => print_ast::query(self.collection, query),
            Operation::Write(write) => print_ast::write(self.collection, write),
        };
        format!("{operation}\n{}", text::node(self.action.key(), [print_ast::rule(rule)]))
    }

    fn plan(&self, catalog: &Catalog, request: &Request) -> Result<Plan, plan::Error> {
        let collection = catalog.find(self.collection).unwrap();
        match &self.operation {
            Operation::Read(query) => plan::read(catalog, request, collection, query),
            Operation::Write(write) => {
                plan::write(catalog, request, collection, write).next().unwrap().map(|it| it.plan)
            }
        }
    }
}

fn stages(plan: &Plan) -> String {
    let sql = sql::compile(plan);
    let values = sql.values("<space>").zip(1..);
    let values = values.map(|(value, number)| format!("\n${number} = {}", text::value(value)));
    let lines = std::iter::once(text::wrapped(&sql.text)).chain(values);
    format!("-- plan\n{}\n-- SQL\n{}", print_plan::plan(plan), lines.collect::<String>())
}
