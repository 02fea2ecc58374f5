//! Building selects, and asking what a statement reads.

use super::{Alias, Cond, FromClause, FromItem, Join, Select, Statement, Term};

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
