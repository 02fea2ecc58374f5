//! Building selects, and asking what a statement reads.

use std::iter::once;

use postern_model::catalog::{Collection, Ident};
use postern_query::SqlOperator;

use super::{Alias, Cond, FromClause, FromItem, Join, Quantifier, Select, Statement, Term};

impl Statement {
    /// Whether the statement needs the columns of the rows that it writes, and not just their
    /// number.
    pub fn reads_written(&self) -> bool {
        self.rows.is_some()
            || self.produced.is_some()
            || self.total.as_ref().is_some_and(|total| total.mentions(Alias::TARGET))
    }
}

impl Select {
    pub(in crate::plan) fn new(value: Term, from: FromClause) -> Self {
        let (group, order, ranges) = (Vec::new(), Vec::new(), Vec::new());
        Self { value, from, group, order, limit: None, offset: 0, ranges }
    }

    /// Whether the last field of each selected record is the row's version.
    pub fn reads_version(&self) -> bool {
        let Term::Record(fields) = &self.value else { return false };
        matches!(fields.last(), Some(Term::Version(_)))
    }

    /// Whether it reads only the table of `target`, and its filter gives the value of a whole key.
    pub fn has_one_row_at_most(&self, target: &Collection) -> bool {
        let is_alone = matches!(self.from.joins.as_slice(), [only] if only.alias == Alias::TARGET);
        let is_given = |key: &Vec<Ident>| {
            !key.is_empty() && key.iter().all(|column| self.from.filter.fixes(column))
        };
        is_alone && !target.is_view && once(&target.key).chain(&target.unique).any(is_given)
    }
}

impl FromClause {
    pub(in crate::plan) fn one(source: FromItem, alias: Alias, filter: Cond) -> Self {
        Self { joins: vec![Join { source, alias, outer: None }], filter, lock: None }
    }

    pub(in crate::plan) fn narrow(&mut self, cond: Cond) {
        self.filter = Cond::all([std::mem::replace(&mut self.filter, Cond::TRUE), cond]);
    }

    pub(in crate::plan) fn mentions(&self, alias: Alias) -> bool {
        self.filter.mentions(alias)
            || self.joins.iter().any(|join| {
                join.outer.as_ref().is_some_and(|on| on.mentions(alias))
                    || join.source.argument().is_some_and(|it| it.mentions(alias))
            })
    }
}

impl Cond {
    /// Whether it holds for only one value of the target's column.
    fn fixes(&self, column: &Ident) -> bool {
        match self {
            Self::And(parts) => parts.iter().any(|part| part.fixes(column)),
            Self::Compare(
                Term::Column(Alias::TARGET, name),
                SqlOperator::Eq,
                Quantifier::One,
                Term::Bind(_) | Term::Space,
            ) => name == column,
            _ => false,
        }
    }
}

impl FromItem {
    /// The term that the rows are made from, if it may refer to other rows.
    fn argument(&self) -> Option<&Term> {
        match self {
            Self::Items(term) | Self::JsonItems(term) | Self::Function { argument: term, .. } => {
                Some(term)
            }
            Self::Table(_) | Self::Select(_) | Self::Rows(..) | Self::Written | Self::Numbered => {
                None
            }
        }
    }
}
