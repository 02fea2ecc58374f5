//! The steps of a change to managed collections: check it, migrate the tables, store the result.

use std::collections::HashMap;

use jiff::Timestamp;
use postern_control::tenant::{Space, SpaceId};
use postern_crypto::Sealer;
use postern_model::catalog::ManagedSchema;
use postern_model::catalog::managed::{Guarantees, StoredCollection};
use postern_model::definition::{Convention, Definition};
use postern_pg::db::Connection;
use postern_pg::loader;

use super::migrate::Migration;
use super::owner::Owner;
use super::renames::Rewritten;
use super::validate::{self, ValidDefinition};
use super::{ChangeOptions, Error, SchemaChange, rules};

/// Creates the built-in collections that `owner` lacks.
pub(super) async fn add_built_in(
    connection: &mut Connection,
    sealer: &Sealer,
    owner: &Owner,
) -> Result<(), Error> {
    let options = ChangeOptions::new(Convention::Standard);
    apply_change(connection, sealer, owner, SchemaChange::Provision, &options).await.map(drop)
}

/// Validates `change`, migrates the tables and saves the definitions. Returns the ids of the
/// submitted collections.
pub(super) async fn apply_change(
    connection: &mut Connection,
    sealer: &Sealer,
    owner: &Owner,
    change: SchemaChange,
    options: &ChangeOptions,
) -> Result<Vec<String>, Error> {
    let old = loader::definitions::stored(connection, owner.id.as_str()).await?;
    let (submitted, new) =
        validate_change(change, options, definitions(&old), owner.schema.clone()).await?;
    let guarantees = Migration { owner, old: &old, new: &new }.run(connection).await?;
    let mut new: Vec<_> = new.into_iter().map(|valid| valid.definition).collect();
    save(connection, sealer, &owner.id, &old, &mut new, &guarantees).await?;
    Ok(submitted)
}

/// Stores rules that were rewritten for renames. Their meaning is the same, so no table changes,
/// and a rewritten `authRule` revokes no token.
pub(super) async fn save_rewritten(
    connection: &mut Connection,
    sealer: &Sealer,
    space: &Space,
    rewritten: &Rewritten,
) -> Result<(), Error> {
    let (owner, space) = (&space.owner().id, &space.id);
    let old = loader::definitions::stored(connection, owner.as_str()).await?;
    let mut new = definitions(&old);
    for definition in &mut new {
        rewritten.apply_to(definition);
    }
    save(connection, sealer, owner, &old, &mut new, &HashMap::new()).await?;
    for table in rewritten.collections.iter().filter(|it| !it.is_managed()) {
        rules::save_all(connection, space, table).await?;
    }
    for routine in &rewritten.routines {
        loader::save_routine_rule(routine, connection, space.as_str(), &routine.rule).await?;
    }
    Ok(())
}

pub(super) fn definitions(stored: &[StoredCollection]) -> Vec<Definition> {
    stored.iter().map(|it| Definition::clone(&it.definition)).collect()
}

/// Returns the ids that `change` submits, and every definition that the space would then have,
/// validated.
pub(super) async fn validate_change(
    change: SchemaChange,
    options: &ChangeOptions,
    old: Vec<Definition>,
    schema: ManagedSchema,
) -> Result<(Vec<String>, Vec<ValidDefinition>), Error> {
    let options = options.clone();
    // A tenant's patterns and SQL can take a while to check.
    let check = tokio::task::spawn_blocking(move || {
        let draft = change.draft(old.clone(), &options)?;
        Ok::<_, Error>((draft.submitted.clone(), validate::schema(draft, &old, &options, &schema)?))
    });
    check.await?
}

/// Stores `new` as the space's definitions, and updates the timestamps of those that differ from
/// `old`.
async fn save(
    connection: &mut Connection,
    sealer: &Sealer,
    space: &SpaceId,
    old: &[StoredCollection],
    new: &mut [Definition],
    guarantees: &HashMap<String, Guarantees>,
) -> Result<(), Error> {
    let kept: Vec<_> = new.iter().map(|definition| definition.id.as_str()).collect();
    loader::definitions::delete_others(connection, space.as_str(), &kept).await?;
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
        loader::definitions::save(connection, space.as_str(), definition, &secrets, guarantees)
            .await?;
    }
    Ok(())
}
