//! Keeps a write within the space's rows of shared tables, whoever the caller is.
//!
//! Every mutation passes through here once it is otherwise complete. The written rows are then
//! checked in the same statement, so that the effects of defaults and triggers are checked too.

use postern_model::catalog::attached::Confinement;
use postern_model::catalog::{Direction, ForeignKey, Ident};

use postern_query::Is;

use super::WritePlanner;
use crate::plan::planner::Planner;
use crate::plan::row_ref::RowRef;
use crate::plan::tree::{any_of_other_tenants, confined, rows_of};
use crate::plan::value::Datum;
use crate::plan::{
    Alias, AssertFailure, Cond, Error, FromClause, FromItem, Insert, Lock, Mutation, Term,
};

impl<'a> WritePlanner<'a> {
    /// Restricts `mutation` to the space's rows, and refuses to give a row to another tenant.
    pub(super) fn confine(self, mutation: &mut Mutation) -> Result<(), Error> {
        if let Some(tenant) = self.collection.confinement() {
            set_tenant(mutation, tenant)?;
        }
        let narrow = |filter: &mut Cond| {
            let given = std::mem::replace(filter, Cond::TRUE);
            *filter = confined(self.collection, Alias::TARGET, given);
        };
        match mutation {
            Mutation::Insert(insert) => {
                let Some(conflict) = &mut insert.conflict else { return Ok(()) };
                conflict.merge.iter_mut().for_each(narrow);
            }
            Mutation::Update { filter, .. } | Mutation::Delete { filter, .. } => narrow(filter),
            Mutation::Call(_) | Mutation::Raw(_) => {}
        }
        Ok(())
    }

    /// Asserts that each written row still belongs to the space, and refers only to the space's
    /// rows.
    pub(super) fn assert_confined(
        self,
        planner: &mut Planner<'a>,
        mutation: &Mutation,
    ) -> Result<Cond, Error> {
        if self.collection.is_pooled() {
            // No caller can name the column, and every foreign key includes it.
            return Ok(Cond::TRUE);
        }
        let may_change = |name: &Ident| match mutation {
            Mutation::Update { set, .. } => {
                set.iter().any(|(written, _)| written == name)
                    || self
                        .collection
                        .column(name.as_str())
                        .is_some_and(|it| it.generated.is_some())
            }
            _ => true,
        };
        if matches!(mutation, Mutation::Delete { .. }) {
            return self.assert_unreferenced(planner);
        }
        let belongs = confined(self.collection, Alias::TARGET, Cond::TRUE);
        let mut assertions = vec![belongs.asserted(|| AssertFailure::Tenant)];
        for key in self
            .collection
            .cross_tenant_keys()
            .iter()
            .filter(|key| key.columns.iter().any(may_change))
        {
            assertions.push(
                self.points_within(planner, key)?.asserted(|| AssertFailure::Key(key.name.clone())),
            );
        }
        Ok(Cond::all(assertions))
    }

    /// The condition that the written row's foreign key is NULL, or refers to a row of the space.
    /// It fails before PostgreSQL's own check does, so another tenant's row cannot be told from a
    /// missing one.
    fn points_within(self, planner: &mut Planner<'a>, key: &ForeignKey) -> Result<Cond, Error> {
        let values = RowRef::target(self.collection).terms(&key.columns);
        let mut alternatives: Vec<_> =
            values.iter().map(|it| Cond::Is(it.clone(), Is::Null)).collect();
        let Some(target) = self.catalog.collections().iter().find(|it| it.table == key.target)
        else {
            return Ok(Cond::any(alternatives));
        };
        let alias = planner.alias_for(target)?;
        let named = RowRef::stored(target, alias).terms(&key.target_columns);
        let is_named = Cond::all(named.into_iter().zip(values).map(|(a, b)| Cond::equal(a, b)));
        if target.id == self.collection.id {
            // The rest of the statement cannot see the written rows in the table, so they are
            // searched separately.
            alternatives.push(Cond::exists(FromClause::one(
                FromItem::Written,
                alias,
                is_named.clone(),
            )));
        }
        // The row is locked, or it could be deleted and another tenant could take its id.
        // Under roles it cannot be, since a role may lock only the rows that it may update.
        let lock = target.grants.is_none().then_some(Lock::Key);
        alternatives.push(Cond::exists(FromClause { lock, ..rows_of(target, alias, is_named) }));
        Ok(Cond::any(alternatives))
    }

    /// Asserts that no common row, and no row of another tenant, refers to a deleted row, because a
    /// cascade would change it. Only a write from outside Postern can have made such a reference.
    fn assert_unreferenced(self, planner: &mut Planner<'a>) -> Result<Cond, Error> {
        let (deleted, mut assertions) = (RowRef::target(self.collection), Vec::new());
        for relation in
            self.collection.relations.iter().filter(|it| it.direction == Direction::Back)
        {
            let source = planner.target_of(relation)?;
            if source.cross_tenant_keys().iter().any(|key| key.name == relation.constraint) {
                let alias = planner.alias_for(source)?;
                let link = deleted.is_linked(relation, RowRef::stored(source, alias));
                let is_free = any_of_other_tenants(source, alias, link).negated();
                assertions.push(is_free.asserted(|| AssertFailure::Referenced));
            }
        }
        Ok(Cond::all(assertions))
    }
}

/// Gives an attached table's new rows to the tenant, and refuses to give any row to another.
fn set_tenant(mutation: &mut Mutation, tenant: &Confinement) -> Result<(), Error> {
    let stamped = || Error::Stamped(tenant.column.as_str().to_owned());
    let value = Datum::Text(tenant.value.clone()).fit(&tenant.ty).ok_or_else(stamped)?;
    match mutation {
        Mutation::Insert(insert) => {
            if let Some(conflict) = insert.conflict.as_mut().filter(|it| tenant.scopes(&it.columns))
            {
                conflict.columns.push(tenant.column.clone());
            }
            set_tenant_column(insert, tenant, value.input(&tenant.ty).as_ref())
        }
        Mutation::Update { set, .. } => {
            // Clients send back what they have read, and an empty update sets a column to itself.
            let same =
                [value.bind(&tenant.ty), Term::column(Alias::TARGET, &tenant.column, &tenant.ty)];
            let is_same = |value: &Option<Term>| value.as_ref().is_some_and(|it| same.contains(it));
            let moves = set.iter().any(|(name, value)| *name == tenant.column && !is_same(value));
            if moves { Err(stamped()) } else { Ok(()) }
        }
        Mutation::Delete { .. } | Mutation::Call(_) | Mutation::Raw(_) => Ok(()),
    }
}

/// Gives each row the tenant's value, and refuses one that came with another.
fn set_tenant_column(
    insert: &mut Insert,
    tenant: &Confinement,
    tenant_value: Option<&String>,
) -> Result<(), Error> {
    let known = insert.columns.iter().position(|(name, _)| *name == tenant.column);
    let position = known.unwrap_or(insert.columns.len());
    if known.is_none() {
        insert.columns.push((tenant.column.clone(), tenant.ty.clone()));
    }
    for row in &mut insert.rows {
        row.resize(insert.columns.len(), None);
        if row[position].as_ref().is_some_and(|sent| Some(sent) != tenant_value) {
            return Err(Error::Stamped(tenant.column.as_str().to_owned()));
        }
        row[position] = tenant_value.cloned();
    }
    Ok(())
}
