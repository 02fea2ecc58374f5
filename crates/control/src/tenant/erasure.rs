//! The spaces whose rows are yet to be deleted from the tables of a pooled project.

use std::time::Duration;

use postern_pg::db::{Connection, Error};
use postern_pg::jobs::{self, Queue};

use super::SpaceId;

/// A job's payload is the id of the space.
pub const QUEUE: Queue = Queue {
    kind: "erase_space",
    concurrency: 1,
    concurrency_per_space: 1,
    timeout: Duration::from_mins(10),
    max_attempts: 100,
    first_retry: Duration::from_secs(1),
};

/// Refuses further writes to the space's rows in this database, and queues their deletion.
pub(super) async fn begin(
    home: &mut Connection,
    space: &SpaceId,
    project: &SpaceId,
) -> Result<(), Error> {
    const SQL: &str = "INSERT INTO postern.erasures (space_id, project_id) VALUES ($1, $2)
        ON CONFLICT (space_id) DO UPDATE SET finished = NULL";
    // The lock of the fence waits for the writes in flight.
    const WAIT: &str = "SELECT pg_advisory_xact_lock(postern.fence_key($1))";
    home.execute(WAIT, &[&space.as_str()]).await?;
    home.execute(SQL, &[&space.as_str(), &project.as_str()]).await?;
    jobs::enqueue(home, &QUEUE, None, space.as_str()).await
}

/// Ends the erasure of a space that is moving back. Its load deletes the rows that are left.
pub(super) async fn cancel(home: &mut Connection, space: &SpaceId) -> Result<(), Error> {
    const SQL: &str = "DELETE FROM postern.erasures WHERE space_id = $1";
    home.execute(SQL, &[&space.as_str()]).await.map(drop)
}

/// The space's project, if its rows are still to be deleted. They are until the transaction ends.
pub async fn lock(home: &mut Connection, space: &SpaceId) -> Result<Option<SpaceId>, Error> {
    const SQL: &str = "SELECT project_id FROM postern.erasures WHERE space_id = $1 AND finished IS NULL FOR UPDATE";
    let row = home.query_opt(SQL, &[&space.as_str()]).await?;
    row.map(|row| Ok(SpaceId::new(row.try_get(0)?))).transpose()
}

/// Notes that no row is left, and forgets the spaces that every node knows to be gone by now.
pub async fn finish(home: &mut Connection, space: &SpaceId) -> Result<(), Error> {
    const SQL: &str = "WITH forgotten AS (
            DELETE FROM postern.erasures WHERE space_id IN (
                SELECT space_id FROM postern.erasures WHERE finished < now() - interval '1 minute'
                FOR UPDATE SKIP LOCKED)
        ) UPDATE postern.erasures SET finished = now() WHERE space_id = $1";
    home.execute(SQL, &[&space.as_str()]).await.map(drop)
}
