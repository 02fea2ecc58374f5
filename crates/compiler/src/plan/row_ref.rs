//! A reference to a row that a rule checks or a query reads, and how its columns and relations are
//! reached.

use jiff::Timestamp;
use postern_model::catalog::{Collection, Column, Generated, Ident, Relation, Type};
use postern_query::{Object, SqlOperator};

use super::tree::tenant_value;
use super::value::{Datum, record_id};
use super::{Alias, Builtin, Cond, Quantifier, Term};

/// A row of a collection: stored under an alias, or not yet in the table.
#[derive(Clone, Copy)]
pub(super) struct RowRef<'a> {
    pub collection: &'a Collection,
    pub kind: RowKind<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum RowKind<'a> {
    Stored(Alias),
    /// A row behind an outer join, which may therefore be missing.
    Joined(Alias),
    /// A row that is not in the table: these values as if written at this time, with defaults for
    /// the other columns.
    New(&'a Object, Timestamp),
}

impl<'a> RowRef<'a> {
    pub(super) fn stored(collection: &'a Collection, alias: Alias) -> Self {
        Self { collection, kind: RowKind::Stored(alias) }
    }

    /// The row that the request names.
    pub(super) fn target(collection: &'a Collection) -> Self {
        Self::stored(collection, Alias::TARGET)
    }

    pub(super) fn term(self, column: &Column) -> Term {
        let (values, now) = match self.kind {
            RowKind::Stored(alias) | RowKind::Joined(alias) => {
                return Term::column(alias, &column.name, &column.ty);
            }
            RowKind::New(values, now) => (values, now),
        };
        if let Some(tenant) = self.collection.confinement().filter(|_| column.is_tenant_column) {
            return tenant_value(tenant);
        }
        match (values.get(column.name.as_str()), &column.generated) {
            (Some(value), _) => {
                let value = Datum::from(value).accept(&column.ty, || now);
                value.unwrap_or(Datum::Missing).bind(&column.ty)
            }
            (None, Some(Generated::Expression(sql))) => {
                let inputs = self.collection.columns.iter().filter(|it| {
                    !matches!(it.generated, Some(Generated::Expression(_)))
                        && sql.contains(&it.name.as_str().replace('"', "\"\""))
                });
                let inputs = inputs.map(|it| (it.name.clone(), self.term(it))).collect();
                Term::Computed(sql.clone(), inputs).of_type(&column.ty)
            }
            (None, _) => default(column),
        }
    }

    /// The terms of the named key columns.
    pub(super) fn terms(self, names: &[Ident]) -> Vec<Term> {
        let term = |name: &Ident| match self.collection.column(name.as_str()) {
            Some(column) => self.term(column),
            None => Datum::Missing.bind(&Type::TEXT),
        };
        names.iter().map(term).collect()
    }

    pub(super) fn may_be_null(self, column: &Column) -> bool {
        column.nullable || !matches!(self.kind, RowKind::Stored(_))
    }

    /// The condition that this is the record with `id`. An id that does not fit the key's type
    /// matches no record.
    pub(super) fn has_id(self, id: &str) -> Cond {
        let columns = self.collection.id_columns();
        let Some(parts) = record_id::split(id, columns.len()) else { return Cond::FALSE };
        Cond::all(columns.into_iter().zip(parts).map(|(column, part)| {
            match Datum::Text(part).fit_stored(&column.ty) {
                Some(value) => Cond::equal(self.term(column), value.bind(&column.ty)),
                None => Cond::FALSE,
            }
        }))
    }

    /// The condition that `related`, a row of the relation's target, is linked to this row.
    pub(super) fn is_linked(self, relation: &Relation, related: RowRef<'_>) -> Cond {
        let is_list = relation.columns.iter().any(|name| self.is_list(name));
        let quantifier = if is_list { Quantifier::Any } else { Quantifier::One };
        related.is_reached(relation, quantifier, self.terms(&relation.columns))
    }

    /// The condition that the relation leads from the values `keys` to this row.
    pub(super) fn is_reached(
        self,
        relation: &Relation,
        quantifier: Quantifier,
        keys: Vec<Term>,
    ) -> Cond {
        let own = relation.target_columns.iter().zip(self.terms(&relation.target_columns));
        Cond::all(own.zip(keys).map(|((name, term), key)| {
            if self.is_list(name) {
                Cond::compare(term, SqlOperator::Contains, Builtin::ArrayOf.of([key]))
            } else {
                Cond::Compare(term, SqlOperator::Eq, quantifier, key)
            }
        }))
    }

    fn is_list(self, name: &Ident) -> bool {
        self.collection.column(name.as_str()).is_some_and(|column| column.ty.item().is_some())
    }

    /// The row's version. It changes with every write to a table's row, and with every change to
    /// the public columns of a view's row.
    pub(super) fn version(self, alias: Alias) -> Term {
        // Reading `xmin` takes the privilege to select from the table as a whole.
        let has_column_grants =
            self.collection.grants.as_ref().is_some_and(|it| it.has_column_grants);
        if self.collection.is_view || has_column_grants {
            // Restricted columns are left out, because their values could be guessed from the
            // digest.
            let open =
                self.collection.columns.iter().filter(|it| it.is_open() && it.denied_to.is_empty());
            let values = open.map(|column| Term::Column(alias, column.name.clone()));
            return Builtin::Digest.of([Term::Record(values.collect())]);
        }
        Term::Version(alias)
    }
}

/// What a column holds when nothing is written to it.
pub(super) fn default(column: &Column) -> Term {
    match &column.default {
        Some(sql) => Term::Computed(sql.clone(), Vec::new()).cast(column.ty.clone()),
        None => Datum::Missing.bind(&column.ty),
    }
}
