//! The attached part of the catalog: the table `people` with functions that take its rows, and the
//! table `leads`, which has roles.

use postern_model::catalog::{
    Action, Collection, Column, Grants, Ident, Kind, MediaDomain, Overload, Parameter,
    Representation, Returns, Roles, Routine, Rule, TableName, Type,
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

/// Guests have no role, and the role of users is not granted its `budget`.
pub(crate) fn leads() -> Collection {
    let (member, staff) = (Ident::new("member"), Ident::new("staff"));
    let budget = Column { denied_to: vec![member.clone()], ..Column::new("budget", Type::INT) };
    let roles = Roles { user: Some(member), admin: Some(staff), ..Roles::default() }.into();
    let grants =
        Grants { roles, pre_request: None, denied_to: Vec::new(), has_column_grants: true };
    let table = TableName { schema: Ident::new("crm"), name: Ident::new("leads") };
    let mut leads = Collection {
        columns: vec![Column::new("id", Type::INT), budget],
        key: vec![Ident::new("id")],
        grants: Some(grants),
        ..Collection::outline("crm".to_owned(), table)
    };
    leads.rules.set(Action::List, Rule::Public);
    leads
}

/// The computed field `grade`, the computed relationship `boss`, and the handler `roster`.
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
    let mut roster = routine("roster", Returns::Value, Type::TEXT);
    roster.overloads[0].media_type = MediaDomain::new("text/plain", &Type::TEXT);
    roster.overloads[0].is_aggregate = true;
    vec![
        roster,
        routine("grade", Returns::Value, Type::INT),
        routine("boss", Returns::Row(people().columns, Some(people().id)), row.clone()),
    ]
}
