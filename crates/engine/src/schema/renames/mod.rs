//! Keeps the meaning of every rule when the fields and collections that it names are renamed.
//!
//! The planner alone cannot detect a stale name. It accepts any name under `@request.auth` and
//! `@request.body`, since a token or a body may hold anything, so a rule with an old name would
//! still be valid.

mod paths;

use std::borrow::Cow;
use std::sync::Arc;

use postern_model::catalog::{Action, Catalog, Collection, Column, Origin, Routine, Rule};
use postern_model::definition::{Definition, Faults, Formula, Kind, RuleTexts, SetOn};
use postern_query::Path;

use self::paths::{Catalogs, StaleRule};
use super::Error;
use super::rules::{action_fault, field_fault, invalid};

/// The collections and functions whose rules were rewritten, with their new rules.
#[derive(Default)]
pub(super) struct Rewritten {
    pub collections: Vec<Collection>,
    pub routines: Vec<Routine>,
}

/// What to do with an unchanged rule that uses a name which the change renames.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OldNames {
    Rewrite,
    /// The rules come from a file, which would put the old names back when it is next applied.
    Refuse,
}

impl Rewritten {
    /// Rewrites the rules of `after`. Fails, naming the rule, if one cannot keep the meaning that
    /// it had in `before`.
    pub(super) fn of(
        before: &Catalog,
        after: &Catalog,
        old_names: OldNames,
    ) -> Result<Self, Error> {
        let rewriter = RuleRewriter {
            catalogs: Catalogs { before, after, is_body_a_record: true },
            old_names,
        };
        let mut rewritten = Self::default();
        for collection in after.collections() {
            rewritten.collections.extend(rewriter.collection(collection)?);
        }
        for routine in after.routines() {
            rewritten.routines.extend(rewriter.routine(routine)?);
        }
        Ok(rewritten)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.collections.is_empty() && self.routines.is_empty()
    }

    /// Gives a definition its new rules, if it has any.
    pub(super) fn apply_to(&self, definition: &mut Definition) {
        let Some(collection) = self.collections.iter().find(|it| it.id.as_str() == definition.id)
        else {
            return;
        };
        let text = |action| collection.rules.get(action).source().map(str::to_owned);
        let [list, view, create, update, delete] = Action::BASIC.map(text);
        definition.rules = RuleTexts { list, view, create, update, delete };
        if let Kind::Auth(options) = &mut definition.kind {
            (options.auth_rule, options.manage_rule) = (text(Action::Auth), text(Action::Manage));
            options.mfa.rule = text(Action::Mfa).unwrap_or_default();
        }
        for field in &mut definition.fields {
            if let Some(column) = collection.column(&field.name) {
                field.rules = column.rules.texts();
            }
            if let Some(revised) = collection.definition().and_then(|it| it.field(&field.name)) {
                field.autofill = revised.autofill.clone();
            }
        }
    }
}

struct RuleRewriter<'a> {
    catalogs: Catalogs<'a>,
    old_names: OldNames,
}

impl RuleRewriter<'_> {
    fn collection(&self, new: &Collection) -> Result<Option<Collection>, Error> {
        let old = self.catalogs.before.get(&new.id).map(AsRef::as_ref);
        let (mut revised, mut faults) = (Cow::Borrowed(new), Faults::new());
        for action in Action::ALL {
            let before = old.map(|old: &Collection| old.rules.get(action));
            match self.rule(old, before, new.rules.get(action)) {
                Ok(None) => {}
                Ok(Some(rule)) => revised.to_mut().rules.set(action, rule),
                Err(stale) => faults.merge(action_fault(action, &stale)),
            }
        }
        let columns = new.columns.iter().enumerate();
        for (index, column) in columns.filter(|(_, it)| has_condition(it)) {
            let before = old.and_then(|old| predecessor(old, new, column)).map(|it| &it.rules);
            match self.rule(old, before.map(|it| &it.read), &column.rules.read) {
                Ok(None) => {}
                Ok(Some(rule)) => revised.to_mut().columns[index].rules.read = rule,
                Err(stale) => faults.merge(field_fault(index, "readRule", &stale)),
            }
            match self.rule(old, before.map(|it| &it.write), &column.rules.write) {
                Ok(None) => {}
                Ok(Some(rule)) => revised.to_mut().columns[index].rules.write = rule,
                Err(stale) => faults.merge(field_fault(index, "writeRule", &stale)),
            }
        }
        if let Some(definition) = self.formulas(old, new, &mut faults) {
            let is_pooled = revised.is_pooled();
            revised.to_mut().origin =
                Origin::Managed { definition: Arc::new(definition), is_pooled };
        }
        faults.into_result().map_err(|faults| invalid(new, faults))?;
        Ok(match revised {
            Cow::Owned(collection) => Some(collection),
            Cow::Borrowed(_) => None,
        })
    }

    /// The definition of `new`, if any of its formulas needs new names.
    fn formulas(
        &self,
        old: Option<&Collection>,
        new: &Collection,
        faults: &mut Faults,
    ) -> Option<Definition> {
        let (definition, mut revised) = (new.definition()?, None);
        let fields = definition.fields.iter().enumerate();
        for (index, field) in fields.filter(|(_, field)| field.autofill.has_formula()) {
            let before = old.and_then(|old| old.definition()?.field_by_id(&field.id));
            for when in SetOn::BOTH {
                let before = before.map(|before| before.autofill.formula(when));
                match self.formula(old, before, field.autofill.formula(when)) {
                    Ok(None) => {}
                    Ok(Some(formula)) => {
                        let revised = revised.get_or_insert_with(|| Definition::clone(definition));
                        *revised.fields[index].autofill.formula_mut(when) = formula;
                    }
                    Err(stale) => faults.merge(field_fault(index, when.key(), &stale)),
                }
            }
        }
        revised
    }

    fn routine(&self, new: &Routine) -> Result<Option<Routine>, Error> {
        let old = self.catalogs.before.routine(&new.db, new.name());
        let rule = self.rule(None, old.map(|it| &it.rule), &new.rule).map_err(|stale| {
            Error::Refused(format!("the rule of the function {} would break: {stale}", new.name()))
        })?;
        Ok(rule.map(|rule| Routine { rule, ..new.clone() }))
    }

    /// The rule with its new names, if it needs any. `owner` is the rule's collection before the
    /// change.
    fn rule(
        &self,
        owner: Option<&Collection>,
        old: Option<&Rule>,
        new: &Rule,
    ) -> Result<Option<Rule>, StaleRule> {
        let (Some(source), Some(expr)) = (new.source(), new.expr()) else { return Ok(None) };
        let is_unchanged = old.and_then(Rule::source) == Some(source);
        let paths: Vec<_> = expr.paths().collect();
        let Some(text) = self.rewrite(owner, source, &paths, is_unchanged)? else {
            return Ok(None);
        };
        // A field may have a name that a rule reads as a value, such as `True` or `12`.
        let rule = Rule::new(Some(&text));
        if rule.expr().is_none_or(|new| new.paths().count() != paths.len()) {
            return Err(StaleRule::Unwritable);
        }
        Ok(Some(rule))
    }

    /// As [`rule`](Self::rule), for a `setOnCreate` or a `setOnUpdate`.
    fn formula(
        &self,
        owner: Option<&Collection>,
        old: Option<&Formula>,
        new: &Formula,
    ) -> Result<Option<Formula>, StaleRule> {
        Ok(self.rewrite(owner, new.source(), &new.paths(), old == Some(new))?.map(Formula::from))
    }

    /// `source` with the new names of its `paths`, if it needs any.
    fn rewrite(
        &self,
        owner: Option<&Collection>,
        source: &str,
        paths: &[&Path],
        is_unchanged: bool,
    ) -> Result<Option<String>, StaleRule> {
        if !is_unchanged || self.old_names == OldNames::Refuse {
            return match paths.iter().find(|it| self.catalogs.is_orphaned(owner, it, is_unchanged))
            {
                Some(path) => Err(StaleRule::Gone(path.span.text(source).to_owned())),
                None => Ok(None),
            };
        }
        let mut edits = Vec::new();
        for path in paths {
            edits.extend(self.catalogs.edits(owner, path, path.span.text(source))?);
        }
        if edits.is_empty() {
            return Ok(None);
        }
        // Replace from the end, so that the earlier offsets stay valid.
        let mut text = source.to_owned();
        for (name, new) in edits.into_iter().rev() {
            text.replace_range(name.span.range(), &new);
        }
        Ok(Some(text))
    }
}

fn has_condition(column: &Column) -> bool {
    column.rules.read.expr().or(column.rules.write.expr()).is_some()
}

/// The column of `old` that became `column` in `new`.
fn predecessor<'a>(old: &'a Collection, new: &Collection, column: &Column) -> Option<&'a Column> {
    let name = column.name.as_str();
    match old.definition().zip(new.definition()) {
        Some((before, after)) => old.column(&before.field_by_id(&after.field(name)?.id)?.name),
        None => old.column(name),
    }
}

/// A filter on the records of `owner`, with its new names if it needs any. Its `@request.body` is no
/// such record, and stays as it is. The error says why it cannot keep its meaning.
pub(super) fn rewrite_filter(
    before: &Catalog,
    after: &Catalog,
    owner: &Collection,
    filter: &Rule,
) -> Result<Option<Rule>, String> {
    let catalogs = Catalogs { before, after, is_body_a_record: false };
    let rewriter = RuleRewriter { catalogs, old_names: OldNames::Rewrite };
    rewriter.rule(Some(owner), Some(filter), filter).map_err(|stale| stale.to_string())
}
