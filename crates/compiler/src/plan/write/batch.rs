//! Batches inserts that differ only in their row into one statement.

use postern_model::catalog::{Ident, TableName, Type};
use postern_model::definition::system;
use postern_query::SqlOperator;

use crate::plan::read::count;
use crate::plan::{
    Alias, Builtin, Cond, FromClause, FromItem, Insert, Mutation, Order, Plan, Quantifier, Select,
    Shape, Term, Trailer, array_literal,
};

/// Everything about an insert except its row. Plans with equal keys can be batched.
#[derive(PartialEq, Eq, Hash)]
pub struct BatchKey<'a> {
    table: &'a TableName,
    columns: &'a [(Ident, Type)],
    rows: Option<&'a Select>,
    shape: &'a Shape,
    trailer: Trailer,
    actor: Option<&'a str>,
}

impl Plan {
    /// `None` unless the plan inserts one record that the request alone has allowed, and returns
    /// that record or nothing. Only then can a batch's result be split among its requests.
    pub fn batch_key(&self) -> Option<BatchKey<'_>> {
        let (insert, rows) = (self.insert()?, self.statement.rows.as_ref());
        let is_plain = insert.rows.len() == 1
            && insert.guard == Cond::TRUE
            && insert.conflict.is_none()
            && insert.id_position().is_some()
            && matches!(&self.statement.total, Some(Term::One(all))
                if all.from.filter == Cond::TRUE)
            && rows.is_none_or(Select::keeps_every_row);
        is_plain.then(|| BatchKey {
            table: &insert.table,
            columns: &insert.columns,
            rows,
            shape: &self.shape,
            trailer: self.trailer,
            actor: self.actor(),
        })
    }

    /// The size in bytes of the values that the plan inserts.
    pub fn inserted_bytes(&self) -> usize {
        let rows = self.insert().into_iter().flat_map(|insert| &insert.rows);
        rows.flatten().flatten().map(String::len).sum()
    }

    /// One statement for plans of one [`BatchKey`], which gives their records in the same order. Each
    /// plan comes with the id of its space.
    pub fn batched(plans: &[(&Self, &str)]) -> Option<Self> {
        let mut batched =
            Self { is_batched: true, is_of_one_record: false, ..Self::clone(plans.first()?.0) };
        let Some(Mutation::Insert(insert)) = &mut batched.statement.mutation else { return None };
        let is_pooled = std::mem::take(&mut insert.is_pooled);
        let rows = plans.iter().map(|(plan, space)| {
            let values = plan.insert()?.rows.first()?.iter().cloned();
            Some(values.chain(is_pooled.then(|| Some((*space).to_owned()))).collect())
        });
        insert.rows = rows.collect::<Option<_>>()?;
        insert.columns.extend(is_pooled.then(|| (Ident::new(system::SPACE), Type::TEXT)));
        let (id, ids) = (Term::Column(Alias::TARGET, Ident::new(system::ID)), insert.ids()?);
        let is_known = Cond::Compare(id.clone(), SqlOperator::Eq, Quantifier::Any, ids.clone());
        batched.statement.total =
            Some(count(FromClause::one(FromItem::Written, Alias::TARGET, is_known)));
        if let Some(select) = &mut batched.statement.rows {
            // SQL promises no order of its own, and no caller may get another's record.
            let term = Builtin::Position.of([ids, id]);
            select.order = vec![Order { term, descending: false, nulls: None }];
        }
        Some(batched)
    }

    fn insert(&self) -> Option<&Insert> {
        match &self.statement.mutation {
            Some(Mutation::Insert(insert)) => Some(insert),
            _ => None,
        }
    }
}

impl Insert {
    fn id_position(&self) -> Option<usize> {
        self.columns.iter().position(|(name, ty)| name == system::ID && *ty == Type::TEXT)
    }

    /// The ids of the rows, unless two are equal, as those of two spaces may be.
    fn ids(&self) -> Option<Term> {
        let position = self.id_position()?;
        let ids: Vec<_> = self.rows.iter().map(|row| row.get(position)?.as_ref()).collect();
        let are_distinct = (0..ids.len()).all(|at| !ids[..at].contains(&ids[at]));
        are_distinct.then(|| Term::bind(array_literal(ids), Type::TEXT.array()))
    }
}

impl Select {
    /// Whether this select over the written rows gives exactly one record for each of them.
    fn keeps_every_row(&self) -> bool {
        self.from.filter == Cond::TRUE && self.from.joins.len() == 1 && !self.merges_or_cuts_rows()
    }

    /// Whether the result for one row depends on the other rows.
    pub(super) fn merges_or_cuts_rows(&self) -> bool {
        !self.group.is_empty() || self.limit.is_some() || self.offset > 0 || self.value.aggregates()
    }
}

impl Term {
    /// Whether the term aggregates the rows of its own select.
    fn aggregates(&self) -> bool {
        match self {
            Self::Call(Builtin::Aggregate(_) | Builtin::CountRows, _) => true,
            Self::Call(_, terms) | Self::Record(terms) => terms.iter().any(Self::aggregates),
            Self::Cast(term, _) | Self::Guarded(_, term) => term.aggregates(),
            _ => false,
        }
    }
}
