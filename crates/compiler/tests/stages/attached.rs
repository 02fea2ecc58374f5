//! The attached part of the catalog: the table `people`, and functions that take its rows.

use postern_model::catalog::{
    Action, Collection, Column, Ident, Kind, Overload, Parameter, Representation, Returns, Routine,
    Rule, TableName, Type,
};

const DB: &str = "hr";

fn named(name: &str) -> TableName {
    TableName { schema: Ident::new(DB), name: Ident::new(name) }
}

/// Its `badge` is of a domain with a representation, and its `pay` has a read rule.
pub(crate) fn people() -> Collection {
    let representation = Representation {
        to_json: Some(named("show_badge")),
        from_json: None,
        from_text: Some(named("parse_badge")),
    };
    let badge = Column::new("badge", Type::INT.domain().with_representation(representation));
    let mut pay = Column::new("pay", Type::INT);
    pay.rules.read = Rule::new(Some("@request.auth.id != ''"));
    let mut people = Collection {
        columns: vec![Column::new("id", Type::INT), badge, pay, Column::new("on", Type::BOOL)],
        key: vec![Ident::new("id")],
        ..Collection::outline(DB.to_owned(), named("people"))
    };
    people.rules.set(Action::List, Rule::new(Some("on = true")));
    people.rules.set(Action::Create, Rule::Public);
    people
}

/// The computed field `grade`, and the computed relationship `boss`.
pub(crate) fn routines() -> Vec<Routine> {
    let TableName { schema, name } = named("people");
    let row = Type::named(&schema, &name, Kind::Composite([].into()));
    let routine = |name, returns, result| {
        let parameter =
            Parameter { name: None, ty: row.clone(), has_default: false, is_variadic: false };
        let overload = Overload {
            signature: "people".to_owned(),
            parameters: vec![parameter],
            is_volatile: false,
            returns,
            is_set: false,
            declared_rows: 0,
            result,
            media_type: None,
            is_aggregate: false,
        };
        let (db, name) = (DB.to_owned(), named(name));
        Routine { db, name, rule: Rule::Public, grants: None, overloads: vec![overload] }
    };
    vec![
        routine("grade", Returns::Value, Type::INT),
        routine("boss", Returns::Row(people().columns, Some(people().id)), row.clone()),
    ]
}
