//! An operand by itself, which must have one value: a sort key, or what a field is set to.

use postern_query::Operand;

use super::ExprPlanner;
use super::operand::{Resolved, Stored};
use crate::plan::predicate::Typed;
use crate::plan::value::Datum;
use crate::plan::{Error, Select, Term};

pub(in crate::plan) enum OneValue {
    Known(Datum),
    Stored(Term),
}

impl<'a> ExprPlanner<'_, 'a> {
    /// An operand as a sort key, and whether it may be NULL.
    pub(in crate::plan) fn sort_key(
        mut self,
        operand: &'a Operand,
    ) -> Result<(Typed, bool), Error> {
        let Resolved::Stored(Stored { term, ty, nullable, .. }) = self.operand(operand)? else {
            return Err(Error::invalid("a sort key must name a field"));
        };
        if self.variables.has_many() {
            return Err(Error::invalid("a sort key must have one value for each record"));
        }
        let Typed { term, ty } = Typed { term, ty }.comparable();
        Ok((Typed { term: self.looked_up(term), ty }, nullable))
    }

    /// An operand as the value that a field is set to.
    pub(in crate::plan) fn one_value(mut self, operand: &'a Operand) -> Result<OneValue, Error> {
        match self.operand(operand)? {
            Resolved::Known(known) => Ok(OneValue::Known(known.datum)),
            Resolved::Stored(_) if self.variables.has_many() => {
                Err(Error::invalid("it must have one value, and ranges over many records or items"))
            }
            Resolved::Stored(stored) => Ok(OneValue::Stored(self.looked_up(stored.term))),
        }
    }

    /// The term, read from the related rows that it mentions.
    fn looked_up(&self, term: Term) -> Term {
        match self.variables.joined() {
            Some(from) => Term::One(Box::new(Select::new(term, from))),
            None => term,
        }
    }
}
