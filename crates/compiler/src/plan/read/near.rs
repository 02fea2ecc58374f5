//! Ranks rows by the cosine similarity of a vector field.
//!
//! The ids of the nearest rows are chosen first, under the rule and the filter, so that only those
//! rows are read and expanded.

use postern_model::catalog::{Column, Pgvector, Type};
use postern_model::definition::system;
use postern_query::{Finite, Is, Near, Nulls, SqlOperator};

use super::Level;
use super::output::Output;
use crate::plan::planner::Planner;
use crate::plan::value::array_literal;
use crate::plan::{Builtin, Cond, Error, Format, Order, Quantifier, Select, Shape, Term, Trailer};

/// How many candidates an index search keeps in view. pgvector takes up to 1000.
const MIN_BREADTH: u64 = 200;
const MAX_BREADTH: u64 = 1000;

/// A smaller component changes no score, and would underflow in a product.
const NEGLIGIBLE: f64 = 1e-20;

impl<'a> Planner<'a> {
    /// The records of `level` that are nearest, the best first, each with its score.
    pub(super) fn nearest(
        &mut self,
        mut level: Level<'a>,
        near: &Near,
    ) -> Result<(Select, Shape, Trailer), Error> {
        let collection = level.row_ref.collection;
        let column = self.column(collection, &near.field)?;
        let dimensions = dimensions(&level, column, near)?;
        let (stored, wanted) = (self.masked(level.row_ref, column)?, unit_vector(&near.vector)?);
        let id = level.row_ref.term(self.column(collection, system::ID)?);

        let (score, distance) = match &self.catalog.pgvector {
            Some(pgvector) => {
                let ty = pgvector.vector(dimensions);
                let vectors = [stored.clone().cast(ty.clone()), wanted.cast(ty)];
                let distance = Term::Distance(pgvector.clone(), vectors.into());
                let is_indexed =
                    dimensions <= Pgvector::MAX_INDEXED_DIMENSIONS && !collection.is_pooled();
                (Builtin::Similarity.of([distance.clone()]), is_indexed.then_some(distance))
            }
            None => (Builtin::Cosine.of([stored.clone(), wanted]), None),
        };
        let ties =
            collection.natural_order().into_iter().map(|it| ascending(level.row_ref.term(it)));
        let best = Order { term: score.clone(), descending: true, nulls: Some(Nulls::Last) };
        let order: Vec<_> = std::iter::once(best).chain(ties).collect();

        let mut candidates = Select::new(id.clone(), level.from.clone());
        candidates.limit = Some(near.limit);
        candidates.from.narrow(Cond::Is(stored, Is::Null).negated());
        let ids_in = |order| Term::Many(Select { order, ..candidates.clone() }.into());
        let ids = match distance {
            Some(distance) => Builtin::IndexSearch.of([
                ids_in(vec![ascending(distance)]),
                ids_in(order.clone()),
                Term::bind(near.limit.to_string(), Type::BIGINT),
                Term::text(
                    near.limit.saturating_mul(2).clamp(MIN_BREADTH, MAX_BREADTH).to_string(),
                ),
            ]),
            None => ids_in(order.clone()),
        };

        let least = Term::bind(format!("{:e}", near.min_score.get()), Type::DOUBLE);
        level.from.narrow(Cond::Compare(id, SqlOperator::Eq, Quantifier::Any, ids));
        level.from.narrow(Cond::compare(score.clone(), SqlOperator::Ge, least));
        level.outputs.push(Output::new(Near::SCORE, score, Format::Plain));
        let (select, shape) = level.into_select(Vec::new(), Vec::new());
        Ok((Select { order, limit: Some(near.limit), offset: 0, ..select }, shape, Trailer::None))
    }
}

fn ascending(term: Term) -> Order {
    Order { term, descending: false, nulls: None }
}

/// The field's number of dimensions, which the query vector must have too.
fn dimensions(level: &Level<'_>, column: &Column, near: &Near) -> Result<u32, Error> {
    let name = column.name.as_str();
    let definition = level.row_ref.collection.definition();
    match definition.and_then(|definition| definition.field(name)?.dimensions()) {
        None => Err(Error::invalid(format!("\"{name}\" is not a vector field"))),
        Some(dimensions) if u32::try_from(near.vector.len()) == Ok(dimensions) => Ok(dimensions),
        Some(dimensions) => Err(Error::invalid(format!(
            "\"{name}\" has {dimensions} dimensions, and the vector to search for has {}",
            near.vector.len()
        ))),
    }
}

/// The vector scaled to length 1, which has the same cosines and cannot overflow in a product.
fn unit_vector(vector: &[Finite]) -> Result<Term, Error> {
    let largest = vector.iter().map(|it| it.get().abs()).fold(0.0, f64::max);
    if largest == 0.0 {
        return Err(Error::invalid("a vector of zeros has no direction to search in"));
    }
    let scaled = || vector.iter().map(|it| it.get() / largest);
    let length = scaled().map(|it| it * it).sum::<f64>().sqrt();
    let components = scaled().map(|it| if it.abs() < NEGLIGIBLE { 0.0 } else { it / length });
    let text = array_literal(components.map(|it| Some(format!("{it:e}"))));
    Ok(Term::bind(text, Type::DOUBLE.array()))
}
