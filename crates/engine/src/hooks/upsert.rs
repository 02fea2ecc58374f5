//! Decides whether a row of an upsert runs the hooks of an update or those of a create.

use std::collections::{BTreeSet, HashSet};

use postern_model::catalog::Ident;
use postern_model::definition::system;
use postern_pg::db;
use postern_query::{
    Argument, Change, Conflict, Expr, Item, Object, Predicate, PredicateKind, Read, Resolution,
    Row, Selector, SqlOperator, Style, Write,
};
use serde_json::Value;

use super::row::RowWriter;
use crate::record::{self, Error};
use crate::store::{self, Page, Session};

/// The text of a row's value in each column of a key.
pub(super) type KeyValues = Vec<String>;

/// What an upsert does with a row.
enum Effect {
    Created,
    Ignored,
    /// It updates the record with this id, which has been locked.
    Merged(String),
}

impl RowWriter<'_> {
    /// Unless the row `is_alone`, the caller has reserved all keys of the collection.
    pub(super) async fn upsert(
        &self,
        session: &mut Session,
        mut row: Row,
        conflict: &Conflict,
        is_alone: bool,
        earlier_keys: &mut HashSet<KeyValues>,
    ) -> Result<Page, Error> {
        let (collection, key) = (self.context.collection, self.conflict_key(conflict)?);
        let values = self.key_values(session, &row, key).await?;
        if is_alone {
            self.reserve(session, values.as_ref()).await?;
        }
        let is_repeated = values.as_ref().is_some_and(|it| !earlier_keys.insert(it.clone()));
        if is_repeated && conflict.resolution != Resolution::Ignore {
            return Err(Error::Bulk("an upsert cannot write one record twice"));
        }
        let tried = if collection.is_managed() {
            None
        } else {
            self.try_out(session, &mut row, key, conflict).await?
        };
        let effect = match (tried, values) {
            (Some(effect), _) => effect,
            (None, Some(values)) => {
                self.look_up(session, has_values(key, values), conflict).await?
            }
            (None, None) => Effect::Created,
        };
        self.follow(session, effect, row).await
    }

    async fn reserve(
        &self,
        session: &mut Session,
        values: Option<&KeyValues>,
    ) -> Result<(), Error> {
        let (collection, caller) = (self.context.collection, &self.context.request.caller);
        let key = match values {
            Some(values) => values.concat(),
            None if collection.is_managed() => return Ok(()),
            // A default that gives the same key twice is most often the caller's id.
            None => caller.id.clone().unwrap_or_default(),
        };
        Ok(session.reserve_key(collection, &key).await?)
    }

    async fn follow(
        &self,
        session: &mut Session,
        effect: Effect,
        mut row: Row,
    ) -> Result<Page, Error> {
        let page = match effect {
            Effect::Created => {
                let page = self.create(session, row).await?;
                return Ok(Page { produced: page.total, ..page });
            }
            Effect::Ignored => {
                // Whoever may not create the row must not learn that it is there.
                self.context.stage(session, None, row, &[]).await?.ok_or(Error::REFUSED)?;
                Page::empty()
            }
            Effect::Merged(id) => {
                let collection = self.context.collection;
                if collection.is_managed() {
                    row.values.remove(system::ID);
                }
                // A record keeps its primary key, whose default would be a new one.
                row.defaults.retain(|name| !collection.key.iter().any(|column| *column == **name));
                self.try_change(session, &id, None, Some(row)).await?.ok_or(Error::REFUSED)?
            }
        };
        Ok(Page { produced: Some(0), ..page })
    }

    /// `None` if the row lacks one of the values, or if a filter cannot name one.
    async fn key_values<'a>(
        &self,
        session: &mut Session,
        row: &Row,
        key: &'a [Ident],
    ) -> Result<Option<KeyValues>, Error> {
        let filled = self.context.filled_values(session, row, key).await?;
        let values = filled.as_ref().unwrap_or(&row.values);
        let is_json = |name| self.context.collection.column(name).is_some_and(|it| it.ty.is_json());
        let text = |name: &'a Ident| match values.get(name.as_str())? {
            Value::Null | Value::Array(_) => None,
            Value::String(text) if !is_json(name.as_str()) => Some(text.clone()),
            other => Some(other.to_string()),
        };
        Ok(key.iter().map(text).collect())
    }

    async fn look_up(
        &self,
        session: &mut Session,
        has_key: Expr,
        conflict: &Conflict,
    ) -> Result<Effect, Error> {
        let gateway = crate::system::request();
        match self.ids(session, &gateway, Style::Table, has_key).await?.pop() {
            None => Ok(Effect::Created),
            Some(_) if conflict.resolution == Resolution::Ignore => Ok(Effect::Ignored),
            Some(id) => self.merged_into(session, id).await,
        }
    }

    /// Makes the upsert and undoes it. In an attached table, a default or a trigger may give the row
    /// its key, a policy may hide the record that has it, and a merge needs the right to insert.
    /// Returns `None` if that tells nothing, as when the row has a fault that a hook may mend.
    async fn try_out(
        &self,
        session: &mut Session,
        row: &mut Row,
        key: &[Ident],
        conflict: &Conflict,
    ) -> Result<Option<Effect>, Error> {
        if conflict.resolution == Resolution::Ignore {
            let Some(tried) = self.try_insert(session, row, Some(conflict), None).await? else {
                return Ok(None);
            };
            // An insert that a trigger takes over counts no row either, but breaks no constraint.
            let is_duplicate = tried.total == Some(0)
                && self.try_insert(session, row, None, None).await?.is_none();
            return Ok(Some(if is_duplicate { Effect::Ignored } else { Effect::Created }));
        }
        let collection = self.context.collection;
        let id = collection.id_columns().into_iter().map(|column| &column.name);
        let names: BTreeSet<_> = id.chain(key).map(Ident::as_str).collect();
        let read = Read::of(names.into_iter().map(Item::column).collect());
        let Some(tried) = self.try_insert(session, row, Some(conflict), Some(read)).await? else {
            return Ok(None);
        };
        if tried.produced != Some(0) {
            return Ok(Some(Effect::Created));
        }
        let Some(stored) = tried.objects()?.pop() else { return Ok(None) };
        let Some(id) = record::id_of(collection, &stored) else { return Ok(None) };
        take_key(row, key, &stored);
        self.merged_into(session, id).await.map(Some)
    }

    /// `None` if PostgreSQL refuses the row's values.
    async fn try_insert(
        &self,
        session: &mut Session,
        row: &Row,
        conflict: Option<&Conflict>,
        returning: Option<Read>,
    ) -> Result<Option<Page>, Error> {
        let change = Change::Insert { rows: row.clone().into(), conflict: conflict.cloned() };
        let write = Write { change, returning, style: Style::Table };
        match session.try_write(self.context.request, self.context.collection, &write).await {
            Err(store::Error::Database(db::Error::Postgres(_))) => Ok(None),
            tried => Ok(tried?),
        }
    }

    /// The record may be deleted while its lock is awaited.
    async fn merged_into(&self, session: &mut Session, id: String) -> Result<Effect, Error> {
        let is_there = session.lock(self.context.collection, &id).await?;
        Ok(if is_there { Effect::Merged(id) } else { Effect::Created })
    }

    fn conflict_key(&self, Conflict { columns, .. }: &Conflict) -> Result<&[Ident], Error> {
        let (collection, caller) = (self.context.collection, &self.context.request.caller);
        let is_tenant =
            |name: &&String| collection.column(name).is_some_and(|it| it.is_tenant_column);
        let named: Vec<_> = columns.iter().filter(|name| !is_tenant(name)).collect();
        let is_usable = |name: &Ident| {
            let column = collection.column(name.as_str());
            named.iter().any(|it| *it == name.as_str())
                && column.is_some_and(|column| caller.access_to(column).is_granted())
        };
        let mut keys = std::iter::once(&collection.key).chain(&collection.unique);
        let key = keys.find(|key| {
            columns.is_empty() || (key.len() == named.len() && key.iter().all(is_usable))
        });
        key.filter(|key| !key.is_empty()).map(Vec::as_slice).ok_or(Error::Bulk(
            "an upsert into a collection that has hooks must go by a unique key that you may read",
        ))
    }
}

/// Gives `row` the key that the table has made of its values. Rules still judge what was sent.
fn take_key(row: &mut Row, key: &[Ident], stored: &Object) {
    row.body = Some(row.body().clone());
    row.defaults.retain(|name| !key.iter().any(|column| *column == **name));
    for name in key {
        if let Some((sent, made)) = row.values.get_mut(name.as_str()).zip(stored.get(name.as_str()))
        {
            sent.clone_from(made);
        }
    }
}

fn has_values(key: &[Ident], values: KeyValues) -> Expr {
    let equals = |(name, text): (&Ident, String)| {
        let kind = PredicateKind::Compare(SqlOperator::Eq, Argument::One(text));
        Expr::from(Predicate { subject: Selector::column(name.as_str()), kind })
    };
    Expr::And(key.iter().zip(values).map(equals).collect())
}
