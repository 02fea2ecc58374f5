//! Moves a space to another source. [`Moves`] has the steps, and this loads the records.

use std::sync::Arc;

use postern_control::tenant::{
    self, Lineage, Move, Moves, SourceName, Space, SpaceInfo, SpacePath, StorageBudget,
};
use postern_pg::db::Connection;
use tokio::io::DuplexStream;

use super::archive::Reader;
use super::destination::Destination;
use super::load::{Loader, Report};
use super::{Contents, Error, Services, Snapshot, replaceable, secrets};
use crate::files;
use crate::schema::pool;

const PIPE_BYTES: usize = 2 << 20;

/// Moves the space, unless it lives in `to` already. Run it to its end: if it is dropped, the space
/// takes no writes until some node settles the move.
pub async fn relocate(
    services: &Services,
    path: &SpacePath,
    to: &SourceName,
) -> Result<SpaceInfo, Error> {
    let info = services.spaces.info(path).await?;
    if info.source == *to {
        return Ok(info);
    }
    let (id, path, moves) = (info.id(), info.lineage.path_of_ids(), Moves(&services.sources));
    let (lineage, is_pooled) = (info.lineage.clone(), info.is_pooled());
    let begun = moves.begin(info, to).await?;
    let outcome =
        Box::pin(copy_and_switch(services, &path, begun, is_pooled.then_some((&lineage, to))))
            .await;
    if let Err(error) = moves.settle(&id).await {
        tracing::warn!(space = %id, %error, "a move could not be settled, and will be later");
    }
    outcome?;
    Ok(services.spaces.info(&path).await?)
}

/// `pooled` has the space and its new source, if that needs the tables of the space's project.
async fn copy_and_switch(
    services: &Services,
    path: &SpacePath,
    begun: Move,
    pooled: Option<(&Lineage, &SourceName)>,
) -> Result<(), Error> {
    let copied = async {
        if let Some((space, to)) = pooled {
            pool::prepare_source(&services.sources, &services.sealer, space, to).await?;
        }
        copy(services, path, &begun).await
    };
    let (space, target) = match Box::pin(copied).await {
        Ok(copied) => copied,
        Err(error) => {
            begun.abandon().await;
            return Err(error);
        }
    };
    Ok(begun.finish(target, || services.spaces.forget(&space.id)).await?)
}

/// Returns the open transaction in which the new source has the space's records.
async fn copy(
    services: &Services,
    path: &SpacePath,
    begun: &Move,
) -> Result<(Arc<Space>, Connection), Error> {
    let mut target = begun.prepare().await.map_err(|error| match error {
        tenant::Error::Database(error) => Error::of_lock(error),
        other => other.into(),
    })?;
    // This node's cache may have yet to hear of an earlier move.
    services.spaces.forget(&begun.space_id());
    let space = services.spaces.get(path).await?;
    let contents = Contents { data: true, secrets: false };
    let snapshot = Snapshot::take(services, space.clone(), contents).await?.without_files();
    let (sink, source) = tokio::io::duplex(PIPE_BYTES);
    tokio::try_join!(snapshot.write(sink, u64::MAX), load(services, &space, source, &mut target))?;
    Ok((space, target))
}

async fn load(
    services: &Services,
    space: &Space,
    archive: DuplexStream,
    connection: &mut Connection,
) -> Result<(), Error> {
    let replaced = replaceable::collections(&mut space.db().get().await?, space).await?;
    let (reader, mut manifest) = Reader::open(archive).await?;
    secrets::replace_missing(&mut manifest, &mut Vec::new());
    files::release_from_records(connection, &space.id).await?;
    let destination =
        Destination::open(connection, &services.sealer, space, manifest.collections, &replaced)
            .await?;
    let (quota, report) = (StorageBudget::default(), &mut Report::default());
    Loader { space, connection, reader, quota, report }.run(destination, None).await
}
