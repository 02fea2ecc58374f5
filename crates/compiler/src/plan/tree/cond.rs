//! The constructors of conditions. They fold constants, so whatever the request alone decides
//! never reaches the SQL.

use postern_query::{Is, SqlOperator};

use super::{Alias, AssertFailure, Cond, FromClause, Quantifier, Term, lookup};

impl Quantifier {
    /// Joins the comparisons with each of several values.
    pub(in crate::plan) fn join(self, each: impl IntoIterator<Item = Cond>) -> Cond {
        if self == Self::Any { Cond::any(each) } else { Cond::all(each) }
    }
}

impl Cond {
    pub const TRUE: Self = Self::Const(true);
    pub const FALSE: Self = Self::Const(false);

    pub(in crate::plan) fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(true, parts)
    }

    pub(in crate::plan) fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(false, parts)
    }

    /// `neutral` is the constant that changes nothing: true for AND, false for OR.
    fn join(neutral: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match part {
                Self::Const(value) if value == neutral => {}
                Self::Const(_) => return part,
                Self::And(inner) if neutral => kept.extend(inner),
                Self::Or(inner) if !neutral => kept.extend(inner),
                other => kept.push(other),
            }
        }
        match kept.len() {
            0 | 1 => kept.pop().unwrap_or(Self::Const(neutral)),
            _ if neutral => Self::And(kept),
            _ => Self::Or(kept),
        }
    }

    pub(in crate::plan) fn compare(left: Term, operator: SqlOperator, right: Term) -> Self {
        match (operator, left.known_text(), right.known_text()) {
            (SqlOperator::Eq, Some(left), Some(right)) => Self::Const(left == right),
            _ => Self::Compare(left, operator, Quantifier::One, right),
        }
    }

    pub(in crate::plan) fn equal(left: Term, right: Term) -> Self {
        Self::compare(left, SqlOperator::Eq, right)
    }

    pub(in crate::plan) fn exists(from: FromClause) -> Self {
        if from.filter == Self::FALSE {
            return Self::FALSE;
        }
        lookup::by_keys(&from).unwrap_or_else(|| Self::Exists(Box::new(from)))
    }

    pub(in crate::plan) fn asserted(self, failure: impl FnOnce() -> AssertFailure) -> Self {
        if self == Self::TRUE { self } else { Self::Assert(Box::new(self), failure()) }
    }

    /// SQL's `NOT`.
    pub(in crate::plan) fn negated(self) -> Self {
        match self {
            Self::Const(value) => Self::Const(!value),
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }

    /// Holds exactly where `self` does not, unknown included.
    pub(in crate::plan) fn failing(self) -> Self {
        match self {
            Self::And(parts) => Self::any(parts.into_iter().map(Self::failing)),
            Self::Or(parts) => Self::all(parts.into_iter().map(Self::failing)),
            Self::NotTrue(inner) => *inner,
            other if other.is_two_valued() => other.negated(),
            other => Self::NotTrue(Box::new(other)),
        }
    }

    fn is_two_valued(&self) -> bool {
        match self {
            Self::Not(inner) => inner.is_two_valued(),
            Self::Const(_) | Self::Is(..) | Self::Exists(_) | Self::NotTrue(_) => true,
            _ => false,
        }
    }

    /// Whether the condition cannot hold when the row of `alias` is missing.
    pub(in crate::plan) fn requires(&self, alias: Alias) -> bool {
        match self {
            Self::And(parts) => parts.iter().any(|part| part.requires(alias)),
            Self::Or(parts) => parts.iter().all(|part| part.requires(alias)),
            Self::Compare(_, SqlOperator::DistinctFrom, ..) => false,
            Self::Compare(left, _, Quantifier::One | Quantifier::Any, right) => {
                left.requires(alias) || right.requires(alias)
            }
            Self::Is(term, Is::True | Is::False) => term.requires(alias),
            Self::Not(inner) => match inner.as_ref() {
                Self::Is(term, Is::Null) => term.requires(alias),
                Self::Compare(_, _, Quantifier::One, _) => inner.requires(alias),
                _ => false,
            },
            Self::Exists(from) => from.filter.requires(alias),
            _ => false,
        }
    }

    pub(in crate::plan) fn mentions(&self, alias: Alias) -> bool {
        match self {
            Self::Const(_) => false,
            Self::And(parts) | Self::Or(parts) => parts.iter().any(|part| part.mentions(alias)),
            Self::Not(inner) | Self::NotTrue(inner) | Self::Assert(inner, _) => {
                inner.mentions(alias)
            }
            Self::Compare(left, _, _, right) | Self::Matches(left, right) => {
                left.mentions(alias) || right.mentions(alias)
            }
            Self::Is(term, _) => term.mentions(alias),
            Self::Exists(from) => from.mentions(alias),
        }
    }

    /// Folds `IS NULL` to false for the terms that are known to hold a value.
    pub(in crate::plan) fn assuming_not_null(self, has_value: &impl Fn(&Term) -> bool) -> Self {
        let each =
            |parts: Vec<Self>| parts.into_iter().map(|part| part.assuming_not_null(has_value));
        match self {
            Self::And(parts) => Self::all(each(parts)),
            Self::Or(parts) => Self::any(each(parts)),
            Self::Not(inner) => inner.assuming_not_null(has_value).negated(),
            Self::Is(term, Is::Null) if has_value(&term) => Self::FALSE,
            other => other,
        }
    }
}
