//! Refuses the writes to a space while it is restored or moved. `sql/0035_fences.sql` says how.

use postern_pg::db::{Connection, Database, Error};

use super::SpaceId;

/// Begins a transaction, until whose end no other can write to the space. It fails with
/// `LOCK_NOT_AVAILABLE` if the writes in flight take long, or if the space is fenced already.
pub async fn hold(db: &Database, space: &SpaceId) -> Result<Connection, Error> {
    let mut connection = db.get().await?;
    // The triggers are committed first, so that writes fail at once and do not wait for a lock.
    call(&mut connection, "SELECT FROM postern.add_fence_triggers($1, $2)", space).await?;
    connection.begin().await?;
    call(&mut connection, "SELECT FROM postern.hold_fence($1, $2)", space).await?;
    Ok(connection)
}

/// Removes the triggers that [`hold`] has left on tables that are still in use.
pub async fn tidy(db: &Database, space: &SpaceId) -> Result<(), Error> {
    call(&mut db.get().await?, "SELECT FROM postern.drop_fence_triggers($1, $2)", space).await
}

/// Fences the space until [`lift`], whatever becomes of this node.
pub(super) async fn raise(db: &Database, space: &SpaceId) -> Result<(), Error> {
    let mut connection = hold(db, space).await?;
    connection.execute("INSERT INTO postern.fences VALUES ($1)", &[&space.as_str()]).await?;
    connection.commit().await
}

/// Returns whether there was a fence.
pub(super) async fn lift(connection: &mut Connection, space: &SpaceId) -> Result<bool, Error> {
    const SQL: &str = "DELETE FROM postern.fences WHERE space_id = $1";
    Ok(connection.execute(SQL, &[&space.as_str()]).await? > 0)
}

/// Fails if the space is fenced. Otherwise it cannot be until the connection's transaction ends.
pub(super) async fn pass(connection: &mut Connection, space: &SpaceId) -> Result<(), Error> {
    connection.execute("SELECT FROM postern.pass_fence($1)", &[&space.as_str()]).await.map(drop)
}

async fn call(connection: &mut Connection, sql: &str, space: &SpaceId) -> Result<(), Error> {
    connection.execute(sql, &[&space.as_str(), &space.schema().as_str()]).await.map(drop)
}
