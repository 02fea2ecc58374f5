//! Keeps settings in PostgreSQL with their secrets sealed, and the ones in use in memory.

use std::sync::Arc;
use std::time::Duration;

use postern_crypto::{Sealer, Secret};
use postern_model::definition::Convention;
use postern_model::definition::json::object;
use postern_pg::db::{self, Connection};
use postern_text::input::precondition::{EntityTag, Precondition};
use serde_json::{Map, Value, json};

use super::document::SUPERUSER_IPS;
use super::{Defaults, Error, S3, Settings, proxy};
use crate::tenant::{self, Space, SpaceId};

const CACHE_BYTES: u64 = 16 << 20;
const CACHE_IDLE: Duration = Duration::from_mins(10);
const SMTP_PASSWORD: &str = "smtp.password";
const S3_SECRET: &str = "s3.secret";
const BACKUPS_S3_SECRET: &str = "backups.s3.secret";
/// What a restore leaves as it is: the servers whose secrets no backup holds, and who may come in.
const KEPT_BY_RESTORE: [&str; 5] = ["smtp", "s3", "backups", SUPERUSER_IPS, proxy::SECTION];

/// Reads and changes the settings of every space.
#[derive(Clone)]
pub struct SettingsStore {
    sealer: Sealer,
    defaults: Arc<Defaults>,
    /// Keyed by space, feed era and revision. A change gives the space a new revision, so no entry
    /// needs invalidating. The era is in the key because after a failover the same revision may
    /// stand for other settings.
    cache: moka::sync::Cache<(SpaceId, u64, i64), Arc<Settings>>,
}

/// A row of `postern.buckets`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct SealedBucket {
    pub document: String,
    pub secret: String,
}

impl SettingsStore {
    pub fn new(sealer: Sealer, defaults: Defaults) -> Self {
        let cache = moka::sync::Cache::builder()
            .max_capacity(CACHE_BYTES)
            .weigher(|_, settings: &Arc<Settings>| weight(settings))
            .time_to_idle(CACHE_IDLE)
            .build();
        Self { sealer, defaults: Arc::new(defaults), cache }
    }

    /// The settings, at least as recent as `space`. A cache miss takes a connection, so the caller
    /// must not be holding one.
    pub async fn get(&self, space: &Space) -> Result<Arc<Settings>, Error> {
        let key = (space.id.clone(), space.era, space.revision);
        if let Some(settings) = self.cache.get(&key) {
            return Ok(settings);
        }
        let settings = Arc::new(self.load(&mut space.db().get().await?, space).await?);
        self.cache.insert(key, settings.clone());
        Ok(settings)
    }

    /// Changes the values that `patch` holds. The space has a new revision afterwards.
    pub async fn patch(
        &self,
        space: &Space,
        patch: &Map<String, Value>,
        convention: Convention,
        precondition: &Precondition,
    ) -> Result<Settings, Error> {
        let mut connection = space.db().get().await?;
        connection.begin().await?;
        // This comes first because it locks the space's row, which prevents a lost update.
        tenant::touch(&mut connection, &space.id).await?;
        let old = self.load(&mut connection, space).await?;
        precondition.check(Some(&old.tag))?;
        self.put(&mut connection, space, &old.revised(patch, convention)?).await?;
        let new = self.load(&mut connection, space).await?;
        connection.commit().await?;
        Ok(new)
    }

    /// Stores `settings`, in a transaction that has [touched](tenant::touch) the space.
    pub async fn put(
        &self,
        connection: &mut Connection,
        space: &Space,
        settings: &Settings,
    ) -> Result<(), Error> {
        self.save(connection, space, settings).await?;
        settings.backups.schedule(connection, &space.id).await?;
        self.record_buckets(connection, &space.id, [&settings.backups.s3, &settings.s3]).await
    }

    /// The settings that a space with the `present` ones has after restoring the `archived`.
    pub fn restored(
        &self,
        space: &Space,
        present: Settings,
        mut archived: Map<String, Value>,
    ) -> Result<Settings, Error> {
        let Settings { smtp, s3, backups, superuser_ips, .. } = present;
        let base = Settings {
            smtp,
            s3,
            backups,
            superuser_ips,
            ..Settings::initial(space, &self.defaults)
        };
        archived.retain(|section, _| !KEPT_BY_RESTORE.contains(&section.as_str()));
        base.revised(&archived, Convention::Archive)
    }

    /// The values that differ from the space's defaults, without secrets.
    pub fn changes(&self, space: &Space, settings: &Settings) -> Map<String, Value> {
        settings.changes_from(&Settings::initial(space, &self.defaults))
    }

    /// Decrypts the stored configuration of a bucket that a space uses, or once used.
    pub fn open_bucket(&self, space: &SpaceId, sealed: &SealedBucket) -> Result<S3, Error> {
        let bucket = serde_json::from_str(&sealed.document).map_err(|_| Error::Damaged)?;
        Ok(S3 { secret: self.open(space, S3_SECRET, &sealed.secret), ..bucket })
    }

    /// The settings as the connection's transaction sees them.
    pub async fn load(
        &self,
        connection: &mut Connection,
        space: &Space,
    ) -> Result<Settings, Error> {
        let sql = "SELECT document::text, smtp_password, s3_secret, backups_s3_secret
                   FROM postern.settings WHERE space_id = $1";
        let initial = Settings::initial(space, &self.defaults);
        let Some(row) = connection.query_opt(sql, &[&space.id.as_str()]).await? else {
            return Ok(initial);
        };
        let text = |column: &str| row.try_get::<_, &str>(column).map_err(db::Error::from);
        let changes = serde_json::from_str(text("document")?).map_err(|_| Error::Damaged)?;
        let mut settings = initial.patched(&changes).map_err(|_| Error::Damaged)?;
        settings.smtp.password = self.open(&space.id, SMTP_PASSWORD, text("smtp_password")?);
        settings.s3.secret = self.open(&space.id, S3_SECRET, text("s3_secret")?);
        if let Some(sealed) = row.try_get("backups_s3_secret").map_err(db::Error::from)? {
            settings.backups.s3.secret = self.open(&space.id, BACKUPS_S3_SECRET, sealed);
        }
        // The tag is computed from the sealed secrets, so it reveals nothing about them.
        let stored = [text("document")?, text("smtp_password")?, text("s3_secret")?];
        settings.tag = EntityTag::of(&stored);
        Ok(settings)
    }

    async fn save(
        &self,
        connection: &mut Connection,
        space: &Space,
        settings: &Settings,
    ) -> Result<(), Error> {
        let sql = "INSERT INTO postern.settings
                       (space_id, document, smtp_password, s3_secret, rate_limits, backups_s3_secret)
                   VALUES ($1, $2::text::json, $3, $4, $5, $6)
                   ON CONFLICT (space_id) DO UPDATE SET document = excluded.document,
                       smtp_password = excluded.smtp_password, s3_secret = excluded.s3_secret,
                       rate_limits = excluded.rate_limits,
                       backups_s3_secret = excluded.backups_s3_secret";
        let document = Value::Object(self.changes(space, settings)).to_string();
        let password = self.seal(&space.id, SMTP_PASSWORD, &settings.smtp.password)?;
        let secret = self.seal(&space.id, S3_SECRET, &settings.s3.secret)?;
        let limits = settings.rate_limits.enabled.then(|| json!(settings.rate_limits).to_string());
        let of_backups = self.seal(&space.id, BACKUPS_S3_SECRET, &settings.backups.s3.secret)?;
        connection
            .execute(
                sql,
                &[&space.id.as_str(), &document, &password, &secret, &limits, &of_backups],
            )
            .await?;
        Ok(())
    }

    /// Records the space's current buckets, and drops the records that are no longer needed. Files
    /// stay in the bucket that they were put in, so an old bucket's keys are kept for as long as it
    /// holds any.
    async fn record_buckets(
        &self,
        connection: &mut Connection,
        space: &SpaceId,
        buckets: [&S3; 2],
    ) -> Result<(), Error> {
        let forget = "DELETE FROM postern.buckets b
                      WHERE space_id = $1 AND location <> ALL ($2) AND NOT EXISTS (
                          SELECT FROM postern.files f WHERE f.space_id = $1 AND f.bucket = b.location)";
        let used: Vec<_> = buckets.into_iter().filter(|bucket| bucket.enabled).collect();
        let locations: Vec<_> = used.iter().map(|bucket| bucket.location()).collect();
        connection.execute(forget, &[&space.as_str(), &locations]).await?;
        for bucket in used {
            self.record_bucket(connection, space, bucket).await?;
        }
        Ok(())
    }

    /// Records how to reach a bucket, before files are put in it.
    pub async fn record_bucket(
        &self,
        connection: &mut Connection,
        space: &SpaceId,
        bucket: &S3,
    ) -> Result<(), Error> {
        let sql = "INSERT INTO postern.buckets (space_id, location, document, secret)
                   VALUES ($1, $2, $3::text::json, $4)
                   ON CONFLICT (space_id, location)
                   DO UPDATE SET document = excluded.document, secret = excluded.secret";
        let document = Value::Object(object(bucket)).to_string();
        let secret = self.seal(space, S3_SECRET, &bucket.secret)?;
        connection.execute(sql, &[&space.as_str(), &bucket.location(), &document, &secret]).await?;
        Ok(())
    }

    fn seal(&self, space: &SpaceId, setting: &str, secret: &Secret) -> Result<String, Error> {
        Ok(self.sealer.seal(&format!("{space}/{setting}"), secret)?)
    }

    /// A secret that was lost with an old encryption key reads as unset, so it can be set again.
    fn open(&self, space: &SpaceId, setting: &str, sealed: &str) -> Secret {
        self.sealer.open(&format!("{space}/{setting}"), sealed).unwrap_or_else(|error| {
            tracing::warn!(%space, setting, %error, "a secret must be set again");
            Secret::new("")
        })
    }
}

/// About how many bytes settings hold: a parsed document is several times its text.
fn weight(settings: &Settings) -> u32 {
    let text = Value::Object(settings.to_json()).to_string();
    u32::try_from(text.len() * 8).unwrap_or(u32::MAX)
}
