//! Prints a plan compactly. Operators, and anything with no arm of its own, print as `Debug`.

use postern_compiler::plan::{
    Alias, Builtin, Cond, FromClause, FromItem, Insert, Join, Mutation, Plan, Quantifier, Select,
    Statement, Term,
};

use crate::text::{node, value};

pub(crate) fn plan(plan: &Plan) -> String {
    let Statement { mutation: change, total, produced, rows } = plan.statement();
    let names = plan.collections().iter().map(|id| id.as_str().to_owned());
    let caching = if plan.cache_condition().is_some() { "cacheable" } else { "uncacheable" };
    let role = plan.environment().ok().flatten().and_then(|it| it.role.as_ref());
    let lines = [
        role.map(|it| format!("(role {})", it.name.as_str())),
        change.as_ref().map(mutation),
        total.as_ref().map(|it| node("total", [term(it)])),
        produced.as_ref().map(|it| node("produced", [term(it)])),
        rows.as_ref().map(|it| select("rows", it)),
        plan.answer().map(|answer| format!("(answer {answer})")),
        change.is_none().then(|| format!("{} {caching}", node("reads", names))),
    ];
    lines.into_iter().flatten().collect::<Vec<_>>().join("\n")
}

fn mutation(mutation: &Mutation) -> String {
    match mutation {
        Mutation::Insert(it) => insert(it),
        Mutation::Update { table, set, filter } => {
            let set = set
                .iter()
                .map(|(name, new)| node(&format!("set {}", name.as_str()), new.iter().map(term)));
            node(&format!("update {}", table.name.as_str()), set.chain(clause("where", filter)))
        }
        Mutation::Delete { table, filter } => {
            node(&format!("delete {}", table.name.as_str()), clause("where", filter))
        }
        Mutation::Raw(_) => "raw".to_owned(),
        Mutation::Call(call) => format!("{call:?}"),
    }
}

fn insert(insert: &Insert) -> String {
    let rows = insert.rows.iter().map(|row| {
        let fields = insert.columns.iter().zip(row);
        node(
            "row",
            fields.map(|((name, _), it)| format!("{}={}", name.as_str(), value(it.as_deref()))),
        )
    });
    let merge = insert.conflict.iter().map(|it| node("merge-if", it.merge.iter().map(cond)));
    let parts = rows.chain(clause("guard", &insert.guard)).chain(merge);
    node(&format!("insert {}", insert.table.name.as_str()), parts)
}

fn select(head: &str, select: &Select) -> String {
    let mut parts = vec![term(&select.value)];
    parts.extend(from(&select.from));
    parts.extend(select.group.iter().map(|it| node("group", [term(it)])));
    let order = select.order.iter();
    parts
        .extend(order.map(|it| node(if it.descending { "desc" } else { "asc" }, [term(&it.term)])));
    parts.extend(select.limit.map(|limit| format!("(limit {limit})")));
    node(head, parts)
}

fn from(from: &FromClause) -> Vec<String> {
    let lock = from.lock.map(|lock| format!("(lock {lock:?})"));
    from.joins.iter().map(join).chain(clause("where", &from.filter)).chain(lock).collect()
}

fn join(join: &Join) -> String {
    let item = match &join.source {
        FromItem::Table(table) => table.name().name.as_str().to_owned(),
        FromItem::Items(list) | FromItem::JsonItems(list) => node("items", [term(list)]),
        FromItem::Function { name, argument, .. } => node(name.name.as_str(), [term(argument)]),
        other => format!("{other:?}"),
    };
    let head = if join.outer.is_some() { "left-join" } else { "from" };
    node(head, [item, alias(join.alias)].into_iter().chain(join.outer.iter().map(cond)))
}

/// A condition under a heading, unless it is simply true.
fn clause(head: &str, condition: &Cond) -> Option<String> {
    (*condition != Cond::TRUE).then(|| node(head, [cond(condition)]))
}

fn cond(whole: &Cond) -> String {
    match whole {
        Cond::Const(value) => value.to_string(),
        Cond::And(parts) => node("and", parts.iter().map(cond)),
        Cond::Or(parts) => node("or", parts.iter().map(cond)),
        Cond::Not(inner) => node("not", [cond(inner)]),
        Cond::NotTrue(inner) => node("not-true", [cond(inner)]),
        Cond::Compare(left, operator, Quantifier::One, right) => {
            node(&format!("{operator:?}"), [term(left), term(right)])
        }
        Cond::Compare(left, operator, quantifier, right) => {
            node(&format!("{operator:?}-{quantifier:?}"), [term(left), term(right)])
        }
        Cond::Is(it, is) => node(&format!("is-{is:?}"), [term(it)]),
        Cond::Matches(vector, query) => node("matches", [term(vector), term(query)]),
        Cond::Exists(rows) => node("exists", from(rows)),
        Cond::Assert(inner, failure) => node(&format!("assert {failure:?}"), [cond(inner)]),
    }
}

fn term(whole: &Term) -> String {
    match whole {
        Term::Column(row, name) => format!("{}.{}", alias(*row), name.as_str()),
        Term::Item(row) => format!("{}.item", alias(*row)),
        Term::Version(row) => node("version", [alias(*row)]),
        Term::Row(row) => format!("{}.*", alias(*row)),
        Term::Position(row) => node("position", [alias(*row)]),
        Term::Function(name, argument) => node(name.name.as_str(), [term(argument)]),
        Term::Bind(bind) => format!("{}:{}", value(bind.text.as_deref()), bind.ty.sql()),
        Term::Cast(inner, ty) => node(&format!("cast {}", ty.sql()), [term(inner)]),
        Term::Typed(inner, _) => term(inner),
        Term::Call(Builtin::Random(_), _) => "(Random)".to_owned(),
        Term::Call(builtin, arguments) => node(&format!("{builtin:?}"), arguments.iter().map(term)),
        Term::Guarded(condition, inner) => node("when", [cond(condition), term(inner)]),
        Term::Truth(condition) => node("truth", [cond(condition)]),
        Term::Computed(sql, _) => node("computed", [sql.clone()]),
        Term::Record(fields) => node("record", fields.iter().map(term)),
        Term::One(it) => select("one", it),
        Term::Many(it) => select("many", it),
        other => format!("{other:?}"),
    }
}

fn alias(alias: Alias) -> String {
    format!("t{}", alias.number())
}
