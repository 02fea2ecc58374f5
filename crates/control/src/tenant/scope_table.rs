//! Adds rows to `postern.orgs` and `postern.projects`.

use postern_pg::db::Connection;
use ulid::Ulid;

use super::name::is_slug;
use super::{Error, ScopePath};

/// Creates whichever of the org and the project are missing, and returns whether the last part of
/// `path` was created.
pub(super) async fn create(connection: &mut Connection, path: &ScopePath) -> Result<bool, Error> {
    const ORG: &str = "INSERT INTO postern.orgs (id, slug) VALUES ($1, $2) ON CONFLICT DO NOTHING";
    const PROJECT: &str = "INSERT INTO postern.projects (id, org_id, slug)
        SELECT $1, id, $3 FROM postern.orgs WHERE slug = $2 FOR KEY SHARE
        ON CONFLICT DO NOTHING";
    path.check(is_slug).map_err(|bad| Error::invalid("path", bad.to_string()))?;
    let new_id = || Ulid::generate().to_string();
    let mut made = connection.execute(ORG, &[&new_id(), &path.org()]).await?;
    if let Some(project) = path.project() {
        made = connection.execute(PROJECT, &[&new_id(), &path.org(), &project]).await?;
    }
    Ok(made == 1)
}
