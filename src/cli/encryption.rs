//! The value in the database by which a node checks that it has the key of the stored secrets.

use anyhow::{bail, ensure};
use postern_crypto::{Sealer, Secret};
use postern_pg::db::{Connection, Database};

const PURPOSE: &str = "encryption check";
/// Stands before the check while the key is being changed, so that no node can open it.
const CHANGING: &str = "changing ";

/// Returns the first of `preferred` and `fallback` that the database was sealed with. A new
/// database takes `preferred`, and so does any if `reset` is set.
pub(super) async fn choose_key(
    database: &Database,
    preferred: Secret,
    fallback: Option<Secret>,
    reset: bool,
) -> anyhow::Result<Secret> {
    let proposal = Sealer::new(&preferred)?.seal(PURPOSE, &Secret::new(""))?;
    let sql = "INSERT INTO postern.encryption_check AS stored (sealed) VALUES ($1)
               ON CONFLICT (only_row) DO UPDATE
               SET sealed = CASE WHEN $2 THEN excluded.sealed ELSE stored.sealed END
               RETURNING sealed";
    let row = database.get().await?.query_one(sql, &[&proposal, &reset]).await?;
    ensure!(
        !row.get::<_, &str>(0).starts_with(CHANGING),
        "the encryption key is being changed: run `postern rekey` again, with the same two keys"
    );
    for key in [Some(preferred), fallback].into_iter().flatten() {
        if Sealer::new(&key)?.open(PURPOSE, row.get(0)).is_ok() {
            return Ok(key);
        }
    }
    bail!(
        "the secrets in this database are encrypted with another key. Set POSTERN_ENCRYPTION_KEY \
         to that key, which by default is the admin key of the first start. If it is lost, start \
         once with --reset-encryption-key and set the spaces' secrets again"
    )
}

/// Keeps nodes from starting until [`end_change`]. Returns `false` if the database has the `new` key
/// already.
pub(super) async fn begin_change(
    connection: &mut Connection,
    old: &Sealer,
    new: &Sealer,
) -> anyhow::Result<bool> {
    let row = connection.query_one("SELECT sealed FROM postern.encryption_check", &[]).await?;
    // A change that was cut off can be finished only with the same two keys.
    let (stored, purpose): (&str, _) =
        (row.get(0), format!("{PURPOSE} for {:x?}", new.derive(PURPOSE)));
    if let Some(begun) = stored.strip_prefix(CHANGING) {
        ensure!(
            old.open(&purpose, begun).is_ok(),
            "a change between two other keys must be finished first"
        );
        return Ok(true);
    }
    if new.open(PURPOSE, stored).is_ok() {
        return Ok(false);
    }
    ensure!(
        old.open(PURPOSE, stored).is_ok(),
        "POSTERN_ENCRYPTION_KEY is not the key that the secrets have now"
    );
    store(connection, &format!("{CHANGING}{}", old.seal(&purpose, &Secret::new(""))?)).await?;
    Ok(true)
}

/// Call it in the transaction that changes the secrets of the main database.
pub(super) async fn end_change(connection: &mut Connection, new: &Sealer) -> anyhow::Result<()> {
    store(connection, &new.seal(PURPOSE, &Secret::new(""))?).await
}

async fn store(connection: &mut Connection, sealed: &str) -> anyhow::Result<()> {
    connection.execute("UPDATE postern.encryption_check SET sealed = $1", &[&sealed]).await?;
    Ok(())
}
