//! The representations of domains, in replies and in filters. Those of a body are in
//! `write/inputs.rs`.

use postern_model::catalog::{Collection, Representation, TableName, Type};
use postern_query::{Argument, Is, SqlOperator, Style};

use super::planner::Planner;
use super::value::array_literal;
use super::{Cond, Error, FromClause, FromItem, Quantifier, Select, Term};

impl Planner<'_> {
    /// The representation of a type, if the request's style uses it.
    pub(super) fn representation<'t>(&self, ty: &'t Type) -> Option<&'t Representation> {
        ty.representation().filter(|_| self.style == Style::Postgrest)
    }

    /// A value of `collection` as the JSON that its domain makes of it, if the domain makes any.
    pub(super) fn formatted(
        &mut self,
        collection: &Collection,
        value: &Term,
        ty: &Type,
    ) -> Option<Term> {
        let function = self.representation(ty)?.to_json.as_ref()?;
        self.use_functions(collection);
        // PostgreSQL chooses the function by the domain, which a cast to the base type would hide.
        let of_domain = if let Term::Cast(inner, _) = value { inner.as_ref() } else { value };
        Some(of_domain.clone().passed_to(function))
    }

    /// Compares `subject`, of the domain `ty`, with what `parser` makes of a filter's texts.
    pub(super) fn compare_parsed(
        &mut self,
        subject: Term,
        ty: &Type,
        parser: &TableName,
        operator: SqlOperator,
        argument: &Argument,
    ) -> Result<Cond, Error> {
        let parse = |text: Term| text.passed_to(parser).cast(ty.clone());
        let (quantifier, texts) = match argument {
            Argument::One(text) => {
                return Ok(Cond::compare(subject, operator, self.probed(parse(Term::text(text)))));
            }
            Argument::Any(texts) => (Quantifier::Any, texts),
            Argument::All(texts) => (Quantifier::All, texts),
        };
        if ty.item().is_some() {
            // PostgreSQL has no arrays of arrays, so each value is compared separately.
            let each = texts.iter().map(|text| {
                Cond::compare(subject.clone(), operator, self.probed(parse(Term::text(text))))
            });
            return Ok(quantifier.join(each));
        }
        let alias = self.alias()?;
        let list = Term::bind(array_literal(texts.iter().map(Some)), Type::TEXT.array());
        let items = FromClause::one(FromItem::Items(list), alias, Cond::TRUE);
        let values = Term::Many(Select::new(parse(Term::Item(alias)), items).into());
        Ok(Cond::Compare(subject, operator, quantifier, self.probed(values)))
    }

    /// Evaluates `value` before any row is read. Otherwise, whether a bad text makes the statement
    /// fail would depend on rows that the caller may not see.
    fn probed(&mut self, value: Term) -> Term {
        self.probes.push(Term::Truth(Cond::Is(value.clone(), Is::Null).into()));
        value
    }
}
