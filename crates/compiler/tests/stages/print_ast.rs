//! Prints the AST compactly. Operators, and anything with no arm of its own, print as `Debug`.

use postern_model::catalog::Rule;
use postern_query::{
    Change, Expr, Item, Literal, Operand, Path, Query, Read, Root, Row, Target, Write,
};

use crate::text::{node, value};

pub(crate) fn query(collection: &str, query: &Query) -> String {
    node(&format!("{:?} {collection}", query.rows), clauses(&query.read))
}

pub(crate) fn write(collection: &str, write: &Write) -> String {
    let values = |row: &Row| serde_json::to_string(&row.values).unwrap();
    let (verb, parts) = match &write.change {
        Change::Insert { rows, conflict } => {
            let conflict = conflict.iter().map(|it| format!("on-conflict={:?}", it.resolution));
            ("Insert", rows.iter_from(0).map(|row| values(&row.unwrap())).chain(conflict).collect())
        }
        Change::Update { target, row } => ("Update", vec![rows(target), values(row)]),
        Change::Delete { target } => ("Delete", vec![rows(target)]),
    };
    node(&format!("{verb} {collection}"), parts)
}

pub(crate) fn rule(rule: &Rule) -> String {
    rule.expr().map_or_else(|| format!("{rule:?}"), expr)
}

fn rows(target: &Target) -> String {
    match target {
        Target::Filter(filter) => expr(filter),
        Target::Record { id, .. } => value(Some(id)),
    }
}

fn clauses(read: &Read) -> Vec<String> {
    let mut clauses = vec![node("select", read.select.iter().map(item))];
    clauses.extend(read.filter.iter().map(|filter| node("filter", [expr(filter)])));
    clauses.extend(read.order.iter().map(|sort| format!("(sort {:?})", sort.key)));
    clauses.extend(read.rendering.iter().map(|it| format!("(render {it:?})")));
    clauses
}

fn item(item: &Item) -> String {
    match item {
        Item::Field(field) => field.key.clone(),
        Item::Embed(embed) => node(&format!("embed {}", embed.link.name), clauses(&embed.read)),
        Item::Expand(all) => node("expand", all.iter().map(|it| it.relation.clone())),
        other => format!("{other:?}"),
    }
}

fn expr(whole: &Expr) -> String {
    match whole {
        Expr::And(parts) => node("and", parts.iter().map(expr)),
        Expr::Or(parts) => node("or", parts.iter().map(expr)),
        Expr::Not(inner) => node("not", [expr(inner)]),
        Expr::Compare(it) => {
            let head = format!("{}{:?}", if it.any { "any-" } else { "" }, it.operator);
            node(&head, [operand(&it.left), operand(&it.right)])
        }
        Expr::Predicate(it) => node(&it.subject.column, [format!("{:?}", it.kind)]),
    }
}

fn operand(whole: &Operand) -> String {
    match whole {
        Operand::Literal(Literal::Null) => "null".to_owned(),
        Operand::Literal(Literal::Bool(flag)) => flag.to_string(),
        Operand::Literal(Literal::Number(digits)) => digits.clone(),
        Operand::Literal(Literal::Text(text)) => value(Some(text)),
        Operand::Path(it) => path(it),
        Operand::Clock(clock, shift) => format!("@{clock:?}{shift:+}s"),
        Operand::Call(it) => node(&format!("{:?}", it.function), it.arguments.iter().map(operand)),
    }
}

fn path(path: &Path) -> String {
    let root = match &path.root {
        Root::Row => String::new(),
        Root::Collection { name, .. } => format!("@Collection({}).", name.text),
        other => format!("@{other:?}."),
    };
    let modifier = path.modifier.map(|it| format!(":{it:?}")).unwrap_or_default();
    format!("{root}{}{modifier}", path.names().collect::<Vec<_>>().join("."))
}
