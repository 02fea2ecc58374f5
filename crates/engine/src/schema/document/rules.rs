//! The rules of attached tables and functions in a document. Any that it does not list are locked,
//! or left to grants and policies if their attachment has roles.

use std::collections::HashSet;

use postern_model::catalog::{Action, Catalog, Collection, FieldRules, Grants, Routine, Rule};
use postern_model::definition::json::object;
use postern_query::Object;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::plan::{ObjectKind, PlanStep};
use crate::schema::Error;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub(super) struct TableRules {
    db: String,
    table: String,
    /// Whether the rules count on grants and policies, and so must not be applied without them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    under_roles: bool,
    list_rule: Option<String>,
    view_rule: Option<String>,
    create_rule: Option<String>,
    update_rule: Option<String>,
    delete_rule: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    fields: Vec<ColumnRules>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct ColumnRules {
    name: String,
    #[serde(default = "public")]
    read_rule: Option<String>,
    #[serde(default = "public")]
    write_rule: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub(super) struct FunctionRule {
    db: String,
    name: String,
    /// As for a table.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    under_roles: bool,
    rule: Option<String>,
}

#[expect(clippy::unnecessary_wraps, reason = "it is the default of a rule, which may be locked")]
fn public() -> Option<String> {
    Some(String::new())
}

impl TableRules {
    /// The rules of each attached table that has any.
    pub(super) fn all(catalog: &Catalog) -> Vec<Self> {
        let mut all: Vec<_> = tables(catalog).map(|it| (Self::of(it), Self::none(it))).collect();
        all.sort_by_key(|(it, _)| (it.db.clone(), it.table.clone()));
        all.into_iter().filter(|(own, none)| own != none).map(|(own, _)| own).collect()
    }

    fn none(table: &Collection) -> Self {
        let unset = || Rule::unset(table.grants.as_ref()).source().map(str::to_owned);
        Self {
            db: table.db.clone(),
            table: table.name().to_owned(),
            under_roles: table.grants.is_some(),
            list_rule: unset(),
            view_rule: unset(),
            create_rule: unset(),
            update_rule: unset(),
            delete_rule: unset(),
            fields: Vec::new(),
        }
    }

    fn of(table: &Collection) -> Self {
        let [list_rule, view_rule, create_rule, update_rule, delete_rule] =
            Action::BASIC.map(|action| table.rules.get(action).source().map(str::to_owned));
        let ruled = table.columns.iter().filter(|column| column.rules != FieldRules::default());
        let fields = ruled.map(|column| {
            let (name, texts) = (column.name.as_str().to_owned(), column.rules.texts());
            ColumnRules { name, read_rule: texts.read, write_rule: texts.write }
        });
        let fields = fields.collect();
        Self {
            list_rule,
            view_rule,
            create_rule,
            update_rule,
            delete_rule,
            fields,
            ..Self::none(table)
        }
    }

    /// Adds a public entry for each field that `other` lists and these rules do not.
    fn covering(mut self, other: &Self) -> Self {
        let mut covered: HashSet<_> = self.fields.iter().map(|it| it.name.clone()).collect();
        for ColumnRules { name, .. } in &other.fields {
            if covered.insert(name.clone()) {
                self.fields.push(ColumnRules {
                    name: name.clone(),
                    read_rule: public(),
                    write_rule: public(),
                });
            }
        }
        self
    }

    /// The rules as JSON with the fields keyed by name, which is how a plan compares them.
    fn keyed(&self) -> Object {
        let rules =
            |it: &ColumnRules| json!({"readRule": it.read_rule, "writeRule": it.write_rule});
        let mut json = object(self);
        json.shift_remove("underRoles");
        json.insert(
            "fields".to_owned(),
            self.fields.iter().map(|it| (&it.name, rules(it))).collect(),
        );
        json
    }

    /// For each table whose rules differ from those `listed`: the step, and the import body that
    /// performs it.
    pub(super) fn changes(
        listed: &[Self],
        catalog: &Catalog,
    ) -> Result<Vec<(PlanStep, Object)>, Error> {
        let is = |it: &Self, table: &Collection| it.db == table.db && it.table == table.name();
        let names = listed.iter().map(|it| (&*it.db, &*it.table));
        check_listed("table", names, |db, name| {
            catalog.table(db, name).is_some_and(|it| !it.is_managed())
        })?;
        for Self { db, table, .. } in listed.iter().filter(|it| it.under_roles) {
            check_has_roles(db, table, catalog.table(db, table).and_then(|it| it.grants.as_ref()))?;
        }
        let change = |table: &Collection| {
            let new = listed.iter().find(|it| is(it, table)).cloned();
            let new = new.unwrap_or_else(|| Self::none(table)).covering(&Self::of(table));
            let (old, name) = (Self::of(table).covering(&new), format!("{}.{}", new.db, new.table));
            let step = PlanStep::update(ObjectKind::Table, name, &old.keyed(), &new.keyed())?;
            let mut body = object(&new);
            body.retain(|key, _| key != "db" && key != "table" && key != "underRoles");
            body.insert("attached".to_owned(), json!({"db": new.db, "table": new.table}));
            Some((step, body))
        };
        let mut changes: Vec<_> = tables(catalog).filter_map(change).collect();
        changes.sort_by(|a, b| a.0.name.cmp(&b.0.name));
        Ok(changes)
    }
}

impl FunctionRule {
    /// The rule of each function that has one.
    pub(super) fn all(catalog: &Catalog) -> Vec<Self> {
        let ruled = catalog.routines().filter(|it| it.rule != Rule::unset(it.grants.as_ref()));
        let entry = |it: &Routine| Self {
            db: it.db.clone(),
            name: it.name().to_owned(),
            under_roles: it.grants.is_some(),
            rule: it.rule.source().map(str::to_owned),
        };
        let mut all: Vec<_> = ruled.map(entry).collect();
        all.sort_by_key(|it| (it.db.clone(), it.name.clone()));
        all
    }

    /// For each function whose rule differs from the one `listed`: the step, and the function with
    /// its new rule.
    pub(super) fn changes(
        listed: &[Self],
        catalog: &Catalog,
    ) -> Result<Vec<(PlanStep, Routine)>, Error> {
        let names = listed.iter().map(|it| (&*it.db, &*it.name));
        check_listed("function", names, |db, name| catalog.routine(db, name).is_some())?;
        for Self { db, name, .. } in listed.iter().filter(|it| it.under_roles) {
            check_has_roles(db, name, catalog.routine(db, name).and_then(|it| it.grants.as_ref()))?;
        }
        let change = |routine: &Routine| {
            let entry = listed.iter().find(|it| it.db == routine.db && it.name == routine.name());
            let unset = Rule::unset(routine.grants.as_ref());
            let rule = entry.map_or(unset.source(), |it| it.rule.as_deref());
            let [old, new] = [routine.rule.source(), rule].map(|it| object(&json!({"rule": it})));
            let name = format!("{}.{}", routine.db, routine.name());
            let step = PlanStep::update(ObjectKind::Function, name, &old, &new)?;
            Some((step, Routine { rule: Rule::new(rule), ..routine.clone() }))
        };
        Ok(catalog.routines().filter_map(change).collect())
    }
}

fn tables(catalog: &Catalog) -> impl Iterator<Item = &Collection> {
    catalog.collections().iter().map(AsRef::as_ref).filter(|it: &&Collection| !it.is_managed())
}

fn check_has_roles(db: &str, name: &str, grants: Option<&Grants>) -> Result<(), Error> {
    grants.map(drop).ok_or_else(|| {
        Error::Refused(format!(
            "the rules of {db}.{name} were written under `roles`, which {db} is not attached with"
        ))
    })
}

/// Refuses a list that names something twice, or names something that the space does not have.
fn check_listed<'a>(
    noun: &str,
    names: impl Iterator<Item = (&'a str, &'a str)>,
    exists: impl Fn(&str, &str) -> bool,
) -> Result<(), Error> {
    let mut seen = HashSet::new();
    for (db, name) in names {
        if !exists(db, name) {
            return Err(Error::Refused(format!("this space has no attached {noun} {db}.{name}")));
        }
        if !seen.insert((db, name)) {
            return Err(Error::Refused(format!("the {noun} {db}.{name} is listed twice")));
        }
    }
    Ok(())
}
