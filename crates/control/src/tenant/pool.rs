//! The tables that the spaces of a pooled project share, and their copy in each source.
//!
//! The project has a space of its own, which owns the schema. `sql/0037_pools.sql` says more.

use postern_crypto::{Digest, Sealer, Secret};
use postern_model::catalog::Layout;
use postern_pg::db::Connection;

pub use super::pool_table::{
    Lock, Pool, find, pin, set_space_create_rule, set_version, space_create_rule, unpin,
};
use super::rotation::RotatingSecret;
use super::space::jwt_secret_purpose;
use super::space_table::{self, StoredSecrets};
use super::{
    Admin, Error, Lineage, Options, SourceName, Sources, SpaceInfo, dependents, pool_table,
};

/// Makes the project of `own` a pooled one, with no collections yet.
pub(super) async fn create(
    directory: &mut Connection,
    sealer: &Sealer,
    own: &Lineage,
) -> Result<(), Error> {
    let id = own.id();
    // No one is shown these, so no outside token or identity header works in this space.
    let jwt_secret = sealer.seal(&jwt_secret_purpose(&id), &Secret::generate())?;
    let digest = Digest::of(Secret::generate().expose()).as_bytes().to_vec();
    let secrets = StoredSecrets {
        sealed_jwt_secret: RotatingSecret { current: jwt_secret, old: None },
        server_key_digest: RotatingSecret { current: digest, old: None },
    };
    space_table::create_for_project(directory, own).await?;
    space_table::update(directory, &id, &Options::default(), &secrets).await?;
    space_table::create_schema(directory, &id).await?;
    Ok(set_version(directory, &id, 0).await?)
}

/// Gives a source what a copy of the project's tables is made in, unless it has that, and lists the
/// source in the directory.
pub async fn add_copy(
    directory: &mut Connection,
    (source, copy): (&SourceName, &mut Connection),
    own: &Lineage,
) -> Result<(), Error> {
    if space_table::put_stub(copy, &info(own, source)).await? {
        space_table::create_schema(copy, &own.id()).await?;
    }
    Ok(pool_table::add_source(directory, &own.id(), source).await?)
}

/// Drops the collections and hooks of a project that has no spaces, in every source.
pub(super) async fn remove(
    directory: &mut Connection,
    sources: &Sources,
    admin: &Admin,
    own: &Lineage,
) -> Result<(), Error> {
    let Some(pool) = find(directory, &own.id(), Lock::Everything).await? else { return Ok(()) };
    let mut copies = Vec::new();
    for name in &pool.sources {
        let mut copy = sources.open(name).await?.db.get().await?;
        copy.begin().await?;
        drop_tables(&mut copy, admin, &info(own, name)).await?;
        copies.push(copy);
    }
    drop_tables(directory, admin, &info(own, &SourceName::default())).await?;
    for mut copy in copies {
        copy.commit().await?;
    }
    Ok(())
}

async fn drop_tables(home: &mut Connection, admin: &Admin, own: &SpaceInfo) -> Result<(), Error> {
    dependents::lock(home, own).await?;
    dependents::check(home, admin, own).await?;
    space_table::drop_schema(home, &own.id()).await?;
    space_table::delete(home, &own.id()).await
}

fn info(own: &Lineage, source: &SourceName) -> SpaceInfo {
    let (lineage, source, options) = (own.clone(), source.clone(), Options::default());
    SpaceInfo { lineage, source, layout: Layout::Pooled, options, revision: 0 }
}
