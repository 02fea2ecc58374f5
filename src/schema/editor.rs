//! Carries out a change of schema in one transaction.

use std::collections::HashMap;
use std::time::Duration;

use jiff::Timestamp;

use super::blueprint::{self, Blueprint};
use super::migrate::Migration;
use super::{Change, Error, rules};
use crate::catalog::managed::{self, Guarantees, Stored};
use crate::catalog::{Catalog, Column, Ident};
use crate::crypto::Sealer;
use crate::db::{Connection, SqlState};
use crate::definition::Definition;
use crate::tenant::{self, Space, SpaceId};

/// Enough to rewrite a large table, or to index it.
const STATEMENT_TIMEOUT: Duration = Duration::from_mins(10);
/// Short, because requests queue up behind a change that waits for their table.
const LIMIT_LOCK_WAITS: &str = "SET LOCAL lock_timeout = '5s'";

/// Changes the managed collections of one space. The caller then drops what is cached of it.
pub struct Editor<'a> {
    pub sealer: &'a Sealer,
    pub space: &'a Space,
}

/// A change that awaits its commit.
pub struct Applied {
    pub submitted: Vec<Definition>,
    pub before: Catalog,
    pub after: Catalog,
}

impl Editor<'_> {
    /// Makes all of `change` or none of it, and gives the collections that it submitted.
    pub async fn apply(&self, change: Change) -> Result<Vec<Definition>, Error> {
        let mut connection = self.begin().await?;
        let applied = self.apply_in(&mut connection, change).await?;
        self.commit(connection, &applied).await?;
        Ok(applied.submitted)
    }

    pub(super) async fn commit(
        &self,
        mut connection: Connection,
        applied: &Applied,
    ) -> Result<(), Error> {
        connection.commit().await?;
        if retypes_columns(&applied.before, &applied.after) {
            self.space.db().forget_statements();
        }
        Ok(())
    }

    /// Makes `change` in a transaction from [`begin`](Self::begin), which the caller commits.
    pub async fn apply_in(
        &self,
        connection: &mut Connection,
        mut change: Change,
    ) -> Result<Applied, Error> {
        let (before, space) = (self.catalog(connection).await?, &self.space.id);
        for body in change.take_attached() {
            rules::import(connection, space, &before, &body).await?;
        }
        let submitted = carry_out(connection, self.sealer, space, change).await?;
        let after = self.catalog(connection).await?;
        rules::check(&before, &after)?;
        Ok(Applied { submitted, before, after })
    }

    /// Deletes every record of a collection, with all that deleting each one would bring about.
    pub async fn truncate(&self, id: &str) -> Result<(), Error> {
        let mut connection = self.begin().await?;
        let all = managed::stored(&mut connection, self.space.id.as_str()).await?;
        let found = all.iter().find(|it| it.definition.id == id).ok_or(Error::NotFound)?;
        let Definition { name, .. } = &*found.definition;
        if found.definition.is_view() {
            return Err(Error::Refused(format!("{name} is a view, and has no records of its own")));
        }
        if found.definition.is_superusers() {
            return Err(Error::Refused("the last superuser cannot be deleted".to_owned()));
        }
        let table = managed::table(&self.space.schema(), &found.definition);
        let sql = format!("DELETE FROM {}; SET CONSTRAINTS ALL IMMEDIATE", table.quoted());
        match connection.batch(&sql).await {
            Err(error) if error.code() == Some(&SqlState::FOREIGN_KEY_VIOLATION) => {
                Err(Error::Refused(format!("other records still need some of those in {name}")))
            }
            Err(error) => Err(error.into()),
            Ok(()) => Ok(connection.commit().await?),
        }
    }

    /// Begins a transaction that keeps other changes of the space waiting.
    pub async fn begin(&self) -> Result<Connection, Error> {
        let mut connection = self.space.connection().await?;
        connection.begin_with_timeout(STATEMENT_TIMEOUT).await?;
        connection.batch(LIMIT_LOCK_WAITS).await?;
        tenant::touch(&mut connection, &self.space.id).await?;
        Ok(connection)
    }

    pub(super) async fn catalog(&self, connection: &mut Connection) -> Result<Catalog, Error> {
        Ok(self.space.catalog_source().load(connection).await?)
    }
}

/// Whether the text of a prepared statement may now stand for values of other types.
fn retypes_columns(before: &Catalog, after: &Catalog) -> bool {
    before.collections().iter().any(|old| {
        let Some(new) = after.table(&old.db, old.name()) else { return false };
        let retyped =
            |old: &Column| new.column(old.name.as_str()).is_some_and(|new| new.ty != old.ty);
        old.columns.iter().any(retyped)
    })
}

/// Gives a space the collections that every space has, in the transaction that saves the space.
pub async fn provision(
    connection: &mut Connection,
    sealer: &Sealer,
    space: &SpaceId,
) -> Result<(), Error> {
    carry_out(connection, sealer, space, Change::Provision).await.map(drop)
}

async fn carry_out(
    connection: &mut Connection,
    sealer: &Sealer,
    space: &SpaceId,
    change: Change,
) -> Result<Vec<Definition>, Error> {
    let old = managed::stored(connection, space.as_str()).await?;
    let definitions = old.iter().map(|it| Definition::clone(&it.definition)).collect();
    let (submitted, new) = design(change, definitions, space.schema()).await?;
    let guarantees = Migration { space, old: &old, new: &new }.run(connection).await?;
    let mut new: Vec<_> = new.into_iter().map(|blueprint| blueprint.definition).collect();
    save(connection, sealer, space, &old, &mut new, &guarantees).await?;
    new.retain(|definition| submitted.contains(&definition.id));
    Ok(new)
}

/// The ids that `change` submits, and the checked blueprints of all that the space then has.
pub(super) async fn design(
    change: Change,
    old: Vec<Definition>,
    schema: Ident,
) -> Result<(Vec<String>, Vec<Blueprint>), Error> {
    // A tenant's patterns and SQL can take a while to check.
    let check = tokio::task::spawn_blocking(move || {
        let draft = change.draft(old.clone())?;
        Ok::<_, Error>((draft.submitted.clone(), blueprint::check(draft, &old, &schema)?))
    });
    check.await?
}

/// Makes `new` the space's stored definitions, dating those that differ from `old`.
async fn save(
    connection: &mut Connection,
    sealer: &Sealer,
    space: &SpaceId,
    old: &[Stored],
    new: &mut [Definition],
    guarantees: &HashMap<String, Guarantees>,
) -> Result<(), Error> {
    let kept: Vec<_> = new.iter().map(|definition| definition.id.as_str()).collect();
    managed::delete_others(connection, space.as_str(), &kept).await?;
    let (now, none) = (Timestamp::now(), Guarantees::default());
    for definition in new {
        let before = old.iter().find(|it| it.definition.id == definition.id);
        if before.is_some_and(|before| *before.definition == *definition) {
            continue;
        }
        (definition.created, definition.updated) = (definition.created.or(Some(now)), Some(now));
        let secrets = definition.seal_secrets(sealer, space.as_str())?;
        let unchanged = before.map_or(&none, |before| &before.guarantees);
        let guarantees = guarantees.get(&definition.id).unwrap_or(unchanged);
        managed::save(connection, space.as_str(), definition, &secrets, guarantees).await?;
    }
    Ok(())
}
