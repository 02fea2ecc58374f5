//! Finds rules that are valid and probably not what their author meant.

mod exposure;
mod lookups;
mod names;

use postern_model::catalog::attached::Policies;
use postern_model::catalog::{Action, Catalog, Collection, Column, Reader, Rule};
use postern_query::{Comparison, Expr, Literal, Modifier, Operand, Operator, Path, Root, Style};
use serde::Serialize;

pub use self::lookups::{Indexes, advice};
use super::language::{ExprPlanner, Trust};
use super::planner::Planner;
use super::recorder::SealedRequest;
use super::row_ref::RowRef;
use super::rule::check_row_security;
use super::{Caller, Cond, Request};

#[derive(Debug, Serialize)]
pub struct Warning {
    pub collection: String,
    pub rule: &'static str,
    pub code: &'static str,
    pub message: String,
}

impl Warning {
    fn new(of: &Collection, rule: &'static str, code: &'static str, message: String) -> Self {
        Self { collection: of.name().to_owned(), rule, code, message }
    }
}

/// The warnings about a collection: its five rules, its other rules and its fields.
pub fn lint_collection(
    catalog: &Catalog,
    indexes: &Indexes,
    collection: &Collection,
) -> Vec<Warning> {
    if collection.definition().is_some_and(|definition| definition.system) {
        return Vec::new();
    }
    let of = |action| lint(catalog, indexes, collection, action, collection.rules.get(action));
    let mut warnings: Vec<_> = Action::BASIC.into_iter().flat_map(of).collect();
    let mut add = |rule, code, messages: Vec<String>| {
        warnings.extend(messages.into_iter().map(|it| Warning::new(collection, rule, code, it)));
    };
    for (key, rule) in other_rules(collection) {
        add(key, "unknown_name", names::misspelt(catalog, collection, rule));
    }
    add(Action::View.key(), "open_file", exposure::open_files(collection));
    add(Action::List.key(), "exposed_field", exposure::exposed_fields(catalog, collection));
    warnings
}

/// The rules of an auth collection besides the five, and those of fields, each with its key.
fn other_rules(collection: &Collection) -> impl Iterator<Item = (&'static str, &Rule)> {
    let actions = Action::ALL.into_iter().filter(|action| !Action::BASIC.contains(action));
    let of_fields = (collection.columns.iter())
        .flat_map(|it| [("readRule", &it.rules.read), ("writeRule", &it.rules.write)]);
    actions.map(|action| (action.key(), collection.rules.get(action))).chain(of_fields)
}

/// The warnings about `rule`, were it the rule of `collection` for `action`.
pub fn lint(
    catalog: &Catalog,
    indexes: &Indexes,
    collection: &Collection,
    action: Action,
    rule: &Rule,
) -> Vec<Warning> {
    let guest = Request::new(Caller::default());
    let linter = Linter { catalog, guest: SealedRequest::new(&guest), collection, action, rule };
    let mut found = Vec::new();
    found.extend(linter.public_write().map(|it| ("public_write", it)));
    found.extend(linter.row_security().map(|it| ("row_security", it)));
    found.extend(linter.guest_passes().map(|it| ("guest_passes", it)));
    found.extend(linter.changeable_grants().map(|it| ("changeable_grant", it)));
    found.extend(linter.all_matches().map(|it| ("all_match", it)));
    let misspelt = names::misspelt(catalog, collection, rule);
    found.extend(misspelt.into_iter().map(|it| ("unknown_name", it)));
    // Rules other than the list rule start from one record, so only their lookups in other
    // collections need an index.
    let missing = lookups::unindexed(catalog, indexes, collection, rule, action == Action::List);
    found.extend(
        missing.into_iter().map(|index| ("no_index", format!("the rule needs an index: {index}"))),
    );
    let warning = |(code, message)| Warning::new(collection, action.key(), code, message);
    found.into_iter().map(warning).collect()
}

struct Linter<'a> {
    catalog: &'a Catalog,
    guest: SealedRequest<'a>,
    collection: &'a Collection,
    action: Action,
    rule: &'a Rule,
}

impl<'a> Linter<'a> {
    fn with_expr_planner<T>(&self, ask: impl FnOnce(ExprPlanner<'_, 'a>) -> T) -> T {
        let mut planner = Planner::new(self.catalog, self.guest, Style::Table, self.collection);
        ask(ExprPlanner::new(&mut planner, RowRef::target(self.collection), Trust::Rule))
    }

    fn text(&self, comparison: &Comparison) -> &'a str {
        comparison.span.text(self.rule.source().unwrap_or_default())
    }

    fn comparisons(&self) -> Vec<&'a Comparison> {
        self.rule.expr().map(Expr::comparisons).unwrap_or_default()
    }

    fn public_write(&self) -> Option<String> {
        let verb = match self.action {
            // Under roles, grants and policies decide.
            _ if self.collection.grants.is_some() => return None,
            // A public create rule on an auth collection is how people sign up.
            Action::Create if is_auth(self.collection) => return None,
            Action::Create => "create records",
            Action::Update => "change any record",
            Action::Delete => "delete any record",
            _ => return None,
        };
        (*self.rule == Rule::Public).then(|| format!("anyone, signed in or not, can {verb}"))
    }

    fn row_security(&self) -> Option<String> {
        if let Err(error) = check_row_security(self.collection, self.rule) {
            return Some(format!("the rule lets no one in, as {error}"));
        }
        let is_bypassed = self.collection.traits().policies == Policies::Bypassed;
        (is_bypassed && *self.rule != Rule::Locked).then(|| {
            "the attachment says rowSecurity: \"bypass\", so the policies of row-level security \
             do not apply: this rule must say all that they do"
                .to_owned()
        })
    }

    fn guest_passes(&self) -> Option<String> {
        let comparison = self.passed_by_guests(self.rule.expr()?)?;
        Some(format!(
            "`{}` can hold for a guest, who has no such value: add @request.auth.id != \"\"",
            self.text(comparison)
        ))
    }

    /// A comparison on `@request.auth` that a guest can satisfy, if no other condition keeps guests
    /// out.
    fn passed_by_guests(&self, expr: &'a Expr) -> Option<&'a Comparison> {
        if self.with_expr_planner(|expr_planner| expr_planner.condition(expr)).ok()? == Cond::FALSE
        {
            return None;
        }
        match expr {
            Expr::And(parts) | Expr::Or(parts) => {
                parts.iter().find_map(|part| self.passed_by_guests(part))
            }
            Expr::Compare(comparison) => {
                let is_empty = |side: &Operand| match side {
                    Operand::Literal(Literal::Text(text)) => text.is_empty(),
                    other => *other == Operand::Literal(Literal::Null),
                };
                let asks_for_guests = is_empty(&comparison.left) || is_empty(&comparison.right);
                (reads(comparison, &Root::Auth) && !asks_for_guests).then_some(comparison)
            }
            Expr::Not(_) | Expr::Predicate(_) => None,
        }
    }

    fn changeable_grants(&self) -> impl Iterator<Item = String> {
        let is_open = self.action == Action::Update && *self.rule != Rule::Locked;
        let columns = self.collection.columns.iter().filter(move |_| is_open);
        columns.filter(|column| self.may_change(column) && self.grants(column)).map(|column| {
            let name = column.name.as_str();
            format!(
                "\"{name}\" decides who has access, and whoever may update can change it: \
                 add {name}:changed = false"
            )
        })
    }

    fn may_change(&self, column: &Column) -> bool {
        let is_watched = |path: &Path| {
            starts_with(path, column)
                && (path.root == Root::Body || path.modifier == Some(Modifier::Changed))
        };
        column.generated.is_none()
            && column.access(Reader::Client).exists()
            && column.rules.write == Rule::Public
            && !self.collection.key.contains(&column.name)
            && !self
                .collection
                .definition()
                .and_then(|it| it.field(column.name.as_str()))
                .is_some_and(|it| it.system || it.autofill.has_formula())
            && !self.rule.expr().into_iter().flat_map(Expr::paths).any(is_watched)
    }

    /// Whether the column decides access: the update rule compares it with the caller, or some rule
    /// reads it from the caller's record.
    fn grants(&self, column: &Column) -> bool {
        let is_field = |root: Root, path: &Path| path.root == root && starts_with(path, column);
        let links_to_caller = |comparison: &&Comparison| {
            let is_looked_up = sides(comparison)
                .any(|it| matches!(it.root, Root::Auth | Root::Member | Root::Collection { .. }));
            is_looked_up && sides(comparison).any(|path| is_field(Root::Row, path))
        };
        let rules = self
            .catalog
            .collections()
            .iter()
            .flat_map(|it| Action::ALL.map(|action| it.rules.get(action)));
        let mut paths = rules.filter_map(Rule::expr).flat_map(Expr::paths);
        self.comparisons().iter().any(links_to_caller)
            || (is_auth(self.collection) && paths.any(|path| is_field(Root::Auth, path)))
    }

    /// Whether the operand is a path from the caller that has many values for some users.
    fn user_has_many(&self, operand: &Operand) -> bool {
        let Operand::Path(
            path @ Path { root: Root::Auth, modifier: None | Some(Modifier::Lower), .. },
        ) = operand
        else {
            return false;
        };
        let mut steps =
            self.catalog.user_collections().flat_map(|it| self.catalog.follow(it, path.names()));
        steps.any(|step| step.is_many())
    }

    fn all_matches(&self) -> impl Iterator<Item = String> {
        let is_suspect = |it: &&'a Comparison| {
            let is_many = |side: &'a Operand| {
                let is_each =
                    matches!(side, Operand::Path(path) if path.modifier == Some(Modifier::Each));
                !is_each
                    && (self.with_expr_planner(|expr_planner| expr_planner.finds_many(side))
                        || self.user_has_many(side))
            };
            let has_literal =
                [&it.left, &it.right].iter().any(|side| matches!(side, Operand::Literal(_)));
            let is_roles = sides(it).any(|path| {
                path.root == Root::Auth
                    && path.modifier.is_none()
                    && path.steps.last().is_some_and(|it| it.text == "roles")
            });
            !it.any
                && it.operator == Operator::Eq
                && (is_roles || (!has_literal && (is_many(&it.left) || is_many(&it.right))))
        };
        self.comparisons().into_iter().filter(is_suspect).map(|comparison| {
            format!(
                "`{}` holds only if all of many values match: ?= asks for one",
                self.text(comparison)
            )
        })
    }
}

fn is_auth(collection: &Collection) -> bool {
    collection.definition().is_some_and(|definition| definition.auth().is_some())
}

fn sides(comparison: &Comparison) -> impl Iterator<Item = &Path> {
    [&comparison.left, &comparison.right].into_iter().filter_map(|side| match side {
        Operand::Path(path) => Some(path),
        _ => None,
    })
}

fn reads(comparison: &Comparison, root: &Root) -> bool {
    sides(comparison).any(|path| path.root == *root)
}

fn starts_with(path: &Path, column: &Column) -> bool {
    path.steps.first().is_some_and(|step| column.name == *step.text)
}
