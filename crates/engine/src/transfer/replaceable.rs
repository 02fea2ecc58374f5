//! Whether a space's schema can be rebuilt from an archive, and the old one dropped, with no loss.

use postern_control::tenant::{self, Space};
use postern_model::catalog::managed::StoredCollection;
use postern_pg::db::Connection;
use postern_pg::loader;

use super::{Error, left_behind};

const MAX_NAMED: usize = 10;

/// Returns the space's collections, unless something was made in SQL in or on top of its schema. A
/// pooled space has none that would be replaced.
pub(super) async fn collections(
    connection: &mut Connection,
    space: &Space,
) -> Result<Vec<StoredCollection>, Error> {
    if space.is_pooled() {
        return Ok(Vec::new());
    }
    let stored = loader::definitions::stored(connection, space.id.as_str()).await?;
    let mut objects = left_behind::find(connection, space, &stored).await?;
    objects.truncate(MAX_NAMED);
    if tenant::has_dependents(connection, &space.id).await? {
        objects.push("objects in other schemas that depend on the space's tables".to_owned());
    }
    if objects.is_empty() { Ok(stored) } else { Err(Error::MadeInSql(objects)) }
}
