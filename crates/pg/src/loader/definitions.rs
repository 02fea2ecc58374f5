//! Reads and writes the definitions of managed collections, in `postern.collections`.

use std::sync::Arc;
use std::time::SystemTime;

use jiff::Timestamp;
use postern_model::catalog::managed::{Guarantees, StoredCollection};
use postern_model::definition::{Definition, SealedSecrets};
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::db::{self, Connection, Row};

/// The space's definitions, the oldest first.
pub async fn stored(
    connection: &mut Connection,
    space_id: &str,
) -> Result<Vec<StoredCollection>, db::Error> {
    let sql = "SELECT definition::text, secrets::text, guarantees::text, named \
        FROM postern.collections WHERE space_id = $1 ORDER BY position";
    let rows = connection.query(sql, &[&space_id]).await?;
    let read = |row: &Row| {
        let definition = Definition::from_json(&parse(row, 0)?);
        let mut definition = definition.map_err(|faults| db::Error::Driver(faults.into()))?;
        definition.restore_secrets(space_id, parse(row, 1)?);
        let named = Timestamp::try_from(row.try_get::<_, SystemTime>(3)?).unwrap_or_default();
        Ok(StoredCollection { definition: Arc::new(definition), guarantees: parse(row, 2)?, named })
    };
    rows.iter().map(read).collect()
}

/// Stores a definition, whose table or view must be made to match in the same transaction.
pub async fn save(
    connection: &mut Connection,
    space_id: &str,
    definition: &Definition,
    secrets: &SealedSecrets,
    guarantees: &Guarantees,
) -> Result<(), db::Error> {
    let sql =
        "INSERT INTO postern.collections AS old (space_id, id, definition, secrets, guarantees)
        VALUES ($1, $2, $3::text::json, $4::text::jsonb, $5::text::jsonb)
        ON CONFLICT (space_id, id) DO UPDATE SET
            definition = excluded.definition,
            secrets = excluded.secrets,
            guarantees = excluded.guarantees,
            named = CASE WHEN old.definition ->> 'name' = excluded.definition ->> 'name'
                THEN old.named ELSE excluded.named END";
    let texts = [json!(definition), json!(secrets), json!(guarantees)].map(|it| it.to_string());
    let [json, secrets, guarantees] = &texts;
    connection.execute(sql, &[&space_id, &definition.id, json, secrets, guarantees]).await.map(drop)
}

/// Deletes all of the space's definitions except those whose ids are in `kept`.
pub async fn delete_others(
    connection: &mut Connection,
    space_id: &str,
    kept: &[&str],
) -> Result<(), db::Error> {
    let sql = "DELETE FROM postern.collections WHERE space_id = $1 AND id <> ALL ($2)";
    connection.execute(sql, &[&space_id, &kept]).await.map(drop)
}

/// Gives another database the definitions that `from` has, with their secrets still sealed.
pub async fn copy(
    from: &mut Connection,
    to: &mut Connection,
    space_id: &str,
) -> Result<(), db::Error> {
    const READ: &str = "SELECT id, definition::text, secrets::text, guarantees::text, named::text
        FROM postern.collections WHERE space_id = $1 ORDER BY position";
    const WRITE: &str =
        "INSERT INTO postern.collections (space_id, id, definition, secrets, guarantees, named)
        VALUES ($1, $2, $3::text::json, $4::text::jsonb, $5::text::jsonb, $6::text::timestamptz)
        ON CONFLICT (space_id, id) DO UPDATE SET (definition, secrets, guarantees, named)
            = (excluded.definition, excluded.secrets, excluded.guarantees, excluded.named)";
    let rows = from.query(READ, &[&space_id]).await?;
    let ids = rows.iter().map(|row| row.try_get(0)).collect::<Result<Vec<_>, _>>()?;
    delete_others(to, space_id, &ids).await?;
    for row in &rows {
        let texts = (0..row.len()).map(|at| row.try_get(at)).collect::<Result<Vec<&str>, _>>()?;
        let values: Vec<_> = [&space_id].into_iter().chain(&texts).map(|it| it as _).collect();
        to.execute(WRITE, &values).await?;
    }
    Ok(())
}

fn parse<T: DeserializeOwned>(row: &Row, column: usize) -> Result<T, db::Error> {
    serde_json::from_str(row.try_get(column)?).map_err(|error| db::Error::Driver(error.into()))
}
