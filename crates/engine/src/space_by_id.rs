//! Loads a space by its id, which is all that background work knows of it.

use std::sync::Arc;

use postern_control::tenant::{Error, Space, SpacePath, Spaces};
use postern_pg::db::{self, Database};
use postern_pg::jobs::Job;

/// `db` is the database that the space lives in.
pub(crate) async fn load(spaces: &Spaces, db: &Database, id: &str) -> Result<Arc<Space>, Error> {
    spaces.get(&path_of(db, id).await?.ok_or(Error::NotFound)?).await
}

pub(crate) async fn of_job(spaces: &Spaces, db: &Database, job: &Job) -> Result<Arc<Space>, Error> {
    load(spaces, db, job.space.as_deref().unwrap_or_default()).await
}

/// The path by which a space is loaded, unless the space has been deleted.
async fn path_of(db: &Database, id: &str) -> Result<Option<SpacePath>, db::Error> {
    const SQL: &str = "SELECT p.org_id, s.project_id
        FROM postern.spaces s JOIN postern.projects p ON p.id = s.project_id WHERE s.id = $1";
    let Some(row) = db.get().await?.query_opt(SQL, &[&id]).await? else { return Ok(None) };
    let path = SpacePath::new([row.try_get(0)?, row.try_get(1)?, id]);
    path.map(Some).map_err(|error| db::Error::Driver(error.into()))
}
