//! Encrypts the secrets in a database under a new key. No node may be running on it.

use std::collections::BTreeMap;
use std::time::Duration;

use postern_crypto::{SealError, Sealer};
use postern_pg::db::{self, Connection};

const FETCH_BYTES: i32 = 1 << 20;
const STATEMENT_TIMEOUT: Duration = Duration::from_mins(30);

/// A column of a control table that holds sealed texts.
struct SealedColumn {
    table: &'static str,
    column: &'static str,
    /// SQL for the purpose that a row's text is sealed for, or NULL if it is not sealed.
    purpose: &'static str,
    form: Form,
}

#[derive(Clone, Copy)]
enum Form {
    Text,
    /// An object of this SQL type. Each key completes the purpose of its value.
    Object(&'static str),
}

const COLUMNS: [SealedColumn; 12] = [
    text("spaces", "sealed_jwt_secret", "id || '/jwtSecret'"),
    text("spaces", "old_jwt_secret", "id || '/jwtSecret'"),
    text("sources", "sealed_url", "'source/' || name || '/url'"),
    text("settings", "smtp_password", "space_id || '/smtp.password'"),
    text("settings", "s3_secret", "space_id || '/s3.secret'"),
    text("settings", "backups_s3_secret", "space_id || '/backups.s3.secret'"),
    text("buckets", "secret", "space_id || '/s3.secret'"),
    text("webhooks", "sealed_secret", "space_id || '/webhooks/' || id"),
    text("webhooks", "old_secret", "space_id || '/webhooks/' || id"),
    text("jobs", "payload", "CASE kind WHEN 'mail' THEN space_id || '/outbox' END"),
    object("collections", "secrets", "jsonb", "space_id || '/collections/' || id || '/'"),
    object("hooks", "env", "json", "space_id || '/hooks.env.'"),
];

const fn text(table: &'static str, column: &'static str, purpose: &'static str) -> SealedColumn {
    SealedColumn { table, column, purpose, form: Form::Text }
}

const fn object(
    table: &'static str,
    column: &'static str,
    ty: &'static str,
    purpose: &'static str,
) -> SealedColumn {
    SealedColumn { table, column, purpose, form: Form::Object(ty) }
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Database(#[from] db::Error),
    #[error(transparent)]
    Seal(#[from] SealError),
    #[error("a stored secret is damaged: {0}")]
    Damaged(#[from] serde_json::Error),
}

/// A change of key. What is under the new key already stays, so a change can be repeated.
pub struct Rekey {
    old: Sealer,
    new: Sealer,
    /// How many secrets have been encrypted anew.
    pub changed: u64,
    /// How many open with neither key, having been lost with an earlier one.
    pub unreadable: u64,
}

impl Rekey {
    pub fn new(old: Sealer, new: Sealer) -> Self {
        Self { old, new, changed: 0, unreadable: 0 }
    }

    /// Changes all secrets of one database, in a transaction that the caller commits.
    pub async fn run(&mut self, connection: &mut Connection) -> Result<(), Error> {
        connection.begin_with_timeout(STATEMENT_TIMEOUT).await?;
        for column in &COLUMNS {
            self.change_column(connection, column).await?;
        }
        Ok(())
    }

    async fn change_column(
        &mut self,
        connection: &mut Connection,
        sealed: &SealedColumn,
    ) -> Result<(), Error> {
        const FETCH: &str = "SELECT postern.fetch_lines('lines', $1)";
        let SealedColumn { table, column, purpose, form } = *sealed;
        let ty = if let Form::Object(ty) = form { ty } else { "text" };
        // The lock keeps each row where it is, so that its ctid finds it again.
        let declare = format!(
            "LOCK TABLE postern.{table} IN EXCLUSIVE MODE;
             DECLARE lines NO SCROLL CURSOR FOR
             SELECT json_build_array(ctid::text, {purpose}, {column}::text)::text FROM postern.{table}
             WHERE {column}::text NOT IN ('', '{{}}') AND {purpose} IS NOT NULL"
        );
        let update = format!(
            "UPDATE postern.{table} AS stored SET {column} = new.value::{ty}
             FROM unnest($1::text[]::tid[], $2::text[]) AS new(place, value) WHERE stored.ctid = new.place"
        );
        connection.batch(&declare).await?;
        loop {
            let (mut places, mut values) = (Vec::new(), Vec::new());
            for row in connection.query(FETCH, &[&FETCH_BYTES]).await? {
                let line = row.try_get(0).map_err(db::Error::from)?;
                let [place, purpose, value]: [String; 3] = serde_json::from_str(line)?;
                places.push(place);
                values.push(self.change_value(form, &purpose, value)?);
            }
            if places.is_empty() {
                return Ok(connection.batch("CLOSE lines").await?);
            }
            connection.execute(&update, &[&places, &values]).await?;
        }
    }

    fn change_value(
        &mut self,
        form: Form,
        purpose: &str,
        mut value: String,
    ) -> Result<String, Error> {
        if let Form::Text = form {
            self.reseal(purpose, &mut value)?;
            return Ok(value);
        }
        let mut object: BTreeMap<String, String> = serde_json::from_str(&value)?;
        for (key, sealed) in &mut object {
            self.reseal(&format!("{purpose}{key}"), sealed)?;
        }
        Ok(serde_json::to_string(&object)?)
    }

    fn reseal(&mut self, purpose: &str, sealed: &mut String) -> Result<(), SealError> {
        if let Ok(secret) = self.old.open(purpose, sealed) {
            *sealed = self.new.seal(purpose, &secret)?;
            self.changed += 1;
        } else if self.new.open(purpose, sealed).is_err() {
            self.unreadable += 1;
        }
        Ok(())
    }
}
