//! Plans one rule or filter.
//!
//! Each related row that the expression mentions is a variable, which ranges over the related rows
//! or, where there are none, over one missing row. Comparisons are planned against those variables,
//! and [`variables`] then binds each in the smallest `EXISTS` that holds all its uses.

mod clause;
mod compare;
mod each;
mod geo;
mod operand;
mod path;
mod request;
mod single;
mod strftime;
mod variables;

use postern_model::catalog::Compat;
use postern_query::{
    Comparison, Expr, Function, Is, Modifier, Object, Operand, Operator, Path, Predicate,
    PredicateKind, Root, Style,
};

use self::operand::{Known, Provenance, Resolved};
pub(super) use self::path::is_only_key;
pub(super) use self::single::OneValue;
use self::variables::Variables;
use super::planner::Planner;
use super::row_ref::RowRef;
use super::value::Datum;
use super::{Caller, Cond, Error};

/// The most comparisons in an expression, counting one for each item of a list in the request.
const MAX_COMPARISONS: usize = 20_000;

/// Who wrote the expression.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trust {
    /// A rule, written by a superuser. It can read every field and row.
    Rule,
    /// A filter or sort from the caller. It can read only what the caller may.
    Client,
}

/// Plans one rule, filter or sort key against one row.
pub(super) struct ExprPlanner<'p, 'a> {
    planner: &'p mut Planner<'a>,
    row: RowRef<'a>,
    trust: Trust,
    body: Option<&'a Object>,
    /// For each embed of the read: its key, the condition that it has a row, and how many copies of
    /// other embeds that condition holds.
    embeds: &'p [(&'a str, Cond, usize)],
    variables: Variables<'a>,
    /// The lists in the request that currently stand for just one of their items.
    pinned: Vec<(&'a Path, Datum)>,
    /// Whether the comparison being planned shares its rows with others, as one with a `?` does.
    any: bool,
    comparisons: usize,
}

impl<'p, 'a> ExprPlanner<'p, 'a> {
    pub(super) fn new(planner: &'p mut Planner<'a>, row: RowRef<'a>, trust: Trust) -> Self {
        Self {
            planner,
            row,
            trust,
            body: None,
            embeds: &[],
            variables: Variables::default(),
            pinned: Vec::new(),
            any: true,
            comparisons: 0,
        }
    }

    pub(super) fn with_body(self, body: Option<&'a Object>) -> Self {
        Self { body, ..self }
    }

    pub(super) fn with_embeds(self, embeds: &'p [(&'a str, Cond, usize)]) -> Self {
        Self { embeds, ..self }
    }

    pub(super) fn condition(mut self, expr: &'a Expr) -> Result<Cond, Error> {
        let lists = self.lists_to_pin(expr);
        self.for_items(&lists, expr)
    }

    /// The caller, as the collection whose row is judged sees it.
    fn caller(&self) -> &'a Caller {
        self.planner.caller_toward(self.row.collection)
    }

    fn is_standard(&self) -> bool {
        self.planner.catalog.compat == Compat::Standard
    }

    /// Plans every part, even after one has decided the result, so that no error is hidden.
    fn expr(&mut self, expr: &'a Expr) -> Result<Cond, Error> {
        let mut each = |parts: &'a [Expr]| -> Result<Vec<_>, _> {
            parts.iter().map(|part| self.expr(part)).collect()
        };
        match expr {
            Expr::And(parts) => each(parts).map(Cond::all),
            Expr::Or(parts) => each(parts).map(Cond::any),
            Expr::Not(inner) => self.expr(inner).map(|cond| self.variables.bind(cond).negated()),
            Expr::Compare(comparison) => self.comparison(comparison),
            Expr::Predicate(predicate) => self.predicate(predicate),
        }
    }

    fn predicate(&mut self, predicate: &Predicate) -> Result<Cond, Error> {
        let embed = self.embeds.iter().find(|(key, ..)| *key == predicate.subject.column);
        match (embed, &predicate.kind) {
            (Some((_, has_row, repeats)), PredicateKind::Is(Is::Null)) => {
                self.planner.repeat(*repeats)?;
                Ok(has_row.clone().negated())
            }
            (Some((key, ..)), _)
                if self.planner.find_column(self.row.collection, key).is_none() =>
            {
                Err(Error::EmbedTest((*key).to_owned()))
            }
            _ => self.planner.predicate(self.row, predicate),
        }
    }

    fn comparison(&mut self, comparison: &'a Comparison) -> Result<Cond, Error> {
        let (cond, skips_missing) = self.one_pair(comparison, comparison.any)?;
        if comparison.any {
            return Ok(self.variables.for_some(cond));
        }
        if !skips_missing {
            return Ok(self.variables.for_every(cond));
        }
        if self.is_standard() || !self.variables.has_private() {
            return Ok(self.variables.for_some_and_every(cond));
        }
        // PocketBase joins a relation once for the whole expression. So the one value that must
        // match has to come from the row that the `?` conditions share, and those conditions cannot
        // match a row that this comparison skips.
        let none_fails = self.variables.for_every_present(cond);
        let (shared, _) = self.one_pair(comparison, true)?;
        Ok(Cond::all([self.variables.for_some(shared), none_fails]))
    }

    /// Compares one value from each side, and tells whether missing values are skipped. If
    /// `is_shared`, the values come from the related rows that the whole expression shares.
    fn one_pair(
        &mut self,
        comparison: &'a Comparison,
        is_shared: bool,
    ) -> Result<(Cond, bool), Error> {
        self.any = is_shared;
        let left = self.side(&comparison.left)?;
        let right = match self.bare_word(&comparison.right) {
            Some(text) => text,
            None => self.side(&comparison.right)?,
        };
        let right = self.as_pocketbase_means(&left, right);
        let is_given = |it: &Resolved| matches!(it, Resolved::Known(it) if it.is_present());
        // A missing value equals an empty one, so it is skipped only where that cannot matter.
        let skips_missing = match comparison.operator {
            Operator::Eq => is_given(&left) || is_given(&right),
            operator => operator != Operator::Ne,
        };
        Ok((self.compare_lists(left, right, comparison)?, skips_missing))
    }

    /// One side of a comparison. Without `?`, it ranges over its rows by itself.
    fn side(&mut self, operand: &'a Operand) -> Result<Resolved, Error> {
        let mark = self.variables.mark();
        let value = self.operand(operand)?;
        if !self.any {
            // The length of a missing value is 0, so it must not be skipped.
            let is_length =
                matches!(operand, Operand::Path(it) if it.modifier == Some(Modifier::Length));
            self.variables.make_anonymous(mark, is_length);
        }
        Ok(value)
    }

    /// PocketBase compares a list as JSON text, so its rules test for a non-empty list with `!=
    /// "[]"`. If `"[]"` were read as an item, that test would hold for every row.
    fn as_pocketbase_means(&self, left: &Resolved, right: Resolved) -> Resolved {
        match &right {
            Resolved::Known(Known {
                datum: Datum::Text(text),
                provenance: Provenance::Literal,
                ..
            }) if text == "[]" && left.is_list() && !self.is_standard() => {
                Resolved::known(Datum::Missing, Provenance::Literal)
            }
            _ => right,
        }
    }

    /// Compares the items of whichever sides are lists.
    fn compare_lists(
        &mut self,
        left: Resolved,
        right: Resolved,
        how: &Comparison,
    ) -> Result<Cond, Error> {
        let right = self.items(right)?;
        let is_search = matches!(how.operator, Operator::Like | Operator::NotLike) && !how.any;
        if !(is_search && left.is_list()) {
            let left = self.items(left)?;
            return self.compare_pairs(&left, how.operator, how.any, &right, how);
        }
        // A list contains a text when one of its items does.
        let contains = self.for_some_item(left.clone(), |expr_planner, items| {
            expr_planner.compare_pairs(items, Operator::Like, true, &right, how)
        })?;
        if how.operator == Operator::Like {
            return Ok(contains);
        }
        let is_there = match &left {
            Resolved::Known(_) => Cond::TRUE,
            Resolved::Stored(list) => list.is_null().failing(),
        };
        let is_held = if right.iter().all(|it| it.provenance() == Provenance::Literal) {
            Cond::TRUE
        } else {
            self.for_some_item(left, |expr_planner, items| {
                Ok(Cond::any(items.iter().map(|item| expr_planner.caller_has(item))))
            })?
        };
        let sought = right.iter().map(|it| self.is_comparable(it));
        Ok(Cond::all(sought.chain([is_there, is_held, contains.failing()])))
    }

    fn for_some_item(
        &mut self,
        list: Resolved,
        test: impl FnOnce(&mut Self, &[Resolved]) -> Result<Cond, Error>,
    ) -> Result<Cond, Error> {
        let mark = self.variables.mark();
        let items = self.items(list)?;
        let cond = test(self, &items)?;
        Ok(self.variables.for_some_since(mark, cond))
    }

    fn compare_pairs(
        &mut self,
        left: &[Resolved],
        operator: Operator,
        any: bool,
        right: &[Resolved],
        how: &Comparison,
    ) -> Result<Cond, Error> {
        self.comparisons += left.len() * right.len();
        if self.comparisons > MAX_COMPARISONS {
            return Err(Error::TooComplex { what: "comparisons", limit: MAX_COMPARISONS });
        }
        let pairs = left.iter().flat_map(|left| right.iter().map(move |right| (left, right)));
        let conds = pairs.map(|(left, right)| self.compare(left, operator, right, how));
        let conds = conds.collect::<Result<Vec<_>, _>>()?;
        Ok(if any { Cond::any(conds) } else { Cond::all(conds) })
    }

    fn operand(&mut self, operand: &'a Operand) -> Result<Resolved, Error> {
        match operand {
            Operand::Literal(literal) => Ok(Resolved::known(literal.into(), Provenance::Literal)),
            Operand::Clock(clock, shift) => {
                Ok(Resolved::known(self.planner.clock(*clock, *shift), Provenance::Literal))
            }
            Operand::Path(path) => self.path(path),
            Operand::Call(call) => match call.function {
                Function::GeoDistance => self.geo_distance(call),
                Function::Strftime => self.strftime(call),
            },
        }
    }

    /// In a filter of the Records dialect, a word that names no field is text.
    fn bare_word(&self, operand: &Operand) -> Option<Resolved> {
        let Operand::Path(Path { root: Root::Row, steps, modifier: None, .. }) = operand else {
            return None;
        };
        let [word] = steps.as_slice() else { return None };
        let is_text = self.planner.style == Style::Records
            && self.trust == Trust::Client
            && self.planner.find_column(self.row.collection, &word.text).is_none();
        is_text.then(|| {
            Resolved::Known(Known::new(Datum::Text(word.text.clone()), Provenance::Literal))
        })
    }
}
