//! The objects that were created with SQL in a space's schema, such as triggers. An archive carries
//! no SQL, so it only lists them.

use postern_control::tenant::Space;
use postern_model::catalog::managed::{self, StoredCollection};
use postern_model::definition::system;
use postern_pg::db::{self, Connection};

use super::archive::Manifest;

const MAX_NOTES: usize = 1000;
const MAX_NOTE_CHARACTERS: usize = 300;

/// Lists the objects as PostgreSQL describes them, without the name of the schema.
pub(super) async fn find(
    connection: &mut Connection,
    space: &Space,
    stored: &[StoredCollection],
) -> Result<Vec<String>, db::Error> {
    let (schema, mut columns) = (space.schema(), Vec::new());
    let collections = managed::collections(stored, &schema);
    let (ids, names): (Vec<_>, Vec<_>) =
        collections.iter().map(|it| (it.id.as_str(), it.name())).unzip();
    for table in &collections {
        columns.extend(
            table.columns.iter().map(|it| format!("{}.{}", table.name(), it.name.as_str())),
        );
    }
    let pooled = collections.iter().filter(|it| it.is_pooled());
    columns.extend(pooled.map(|it| format!("{}.{}", it.name(), system::SPACE)));
    let values: db::Params = &[&schema.name.as_str(), &ids, &names, &columns];
    let rows = connection.query(include_str!("left_behind.sql"), values).await?;
    let prefix = format!("{}.", schema.name.as_str());
    rows.iter().map(|row| Ok(row.try_get::<_, &str>(0)?.replace(&prefix, ""))).collect()
}

/// A note for each object. The archive is untrusted, so the text is made safe to print in a
/// terminal.
pub fn notes(manifest: &Manifest) -> Vec<String> {
    let note = |object: &String| {
        let shown = object.chars().filter(|it| !it.is_control()).take(MAX_NOTE_CHARACTERS);
        format!("left behind, as it was made in SQL: {}", shown.collect::<String>())
    };
    let mut notes: Vec<_> = manifest.left_behind.iter().take(MAX_NOTES).map(note).collect();
    let more = manifest.left_behind.len() - notes.len();
    notes.extend((more > 0).then(|| format!("{more} more objects made in SQL are left behind")));
    notes
}
