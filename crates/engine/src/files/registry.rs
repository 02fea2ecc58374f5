//! The registry of files: the statements on `postern.files`, apart from those of its triggers.

use std::time::SystemTime;

use postern_control::settings::{S3, SealedBucket};
use postern_control::tenant::SpaceId;
use postern_pg::db::{Connection, Error, Row};

use super::Upload;

/// The first key of the advisory locks that pause the sweeping of a space. The second key is a hash
/// of the space's id.
const SWEEP_LOCK: i32 = 0x6669_6c65;

const REGISTER: &str =
    "INSERT INTO postern.files (space_id, bucket, due, name, size, media_type, uploaded)
    SELECT $1, $2, now() + interval '1 hour', name, size, type, least(uploaded, now())
    FROM unnest($3::text[], $4::bigint[], $5::text[], $6::timestamptz[])
        AS upload (name, size, type, uploaded)";

/// A file's row in the registry.
pub(super) struct FileEntry {
    pub space: SpaceId,
    pub name: String,
    /// The space's own bucket, if the file is in one.
    pub bucket: Option<SealedBucket>,
    pub size: u64,
    pub media_type: String,
    pub uploaded: SystemTime,
    pub sweeps: i32,
}

impl FileEntry {
    fn read(row: &Row) -> Result<Self, Error> {
        let document: Option<String> = row.try_get("document")?;
        let bucket = document.zip(row.try_get("secret")?);
        Ok(Self {
            space: SpaceId::new(row.try_get("space_id")?),
            name: row.try_get("name")?,
            bucket: bucket.map(|(document, secret)| SealedBucket { document, secret }),
            size: row.try_get::<_, i64>("size")?.unsigned_abs(),
            media_type: row.try_get("media_type")?,
            uploaded: row.try_get("uploaded")?,
            sweeps: row.try_get("sweeps")?,
        })
    }
}

/// Registers uploads that are about to be stored.
pub(super) async fn register(
    connection: &mut Connection,
    space: &SpaceId,
    bucket: Option<&S3>,
    uploads: &[Upload],
) -> Result<(), Error> {
    insert(connection, REGISTER, space, bucket, uploads).await
}

/// Registers those of the uploads whose entries have been rolled back.
pub(super) async fn register_again(
    connection: &mut Connection,
    space: &SpaceId,
    bucket: Option<&S3>,
    uploads: &[Upload],
) -> Result<(), Error> {
    insert(connection, &format!("{REGISTER} ON CONFLICT DO NOTHING"), space, bucket, uploads).await
}

async fn insert(
    connection: &mut Connection,
    sql: &str,
    space: &SpaceId,
    bucket: Option<&S3>,
    uploads: &[Upload],
) -> Result<(), Error> {
    let names: Vec<_> = uploads.iter().map(Upload::name).collect();
    let sizes: Vec<_> = uploads.iter().map(|upload| upload.size().cast_signed()).collect();
    let types: Vec<_> = uploads.iter().map(Upload::media_type).collect();
    let times: Vec<_> = uploads.iter().map(Upload::uploaded).collect();
    let location = bucket.map(S3::location);
    connection.execute(sql, &[&space.as_str(), &location, &names, &sizes, &types, &times]).await?;
    Ok(())
}

/// Makes the named uploads due at once, unless a record has claimed them. Returns how many are due.
pub(super) async fn release_unclaimed(
    connection: &mut Connection,
    space: &SpaceId,
    names: &[String],
) -> Result<u64, Error> {
    let sql = "UPDATE postern.files SET due = now()
               WHERE space_id = $1 AND name = ANY ($2) AND due IS NOT NULL AND sweeps = 0";
    connection.execute(sql, &[&space.as_str(), &names]).await
}

/// Keeps a stored upload that no record will hold, until [`release`]. Returns `false` if the sweeper
/// has taken it.
pub(crate) async fn hold(
    connection: &mut Connection,
    space: &SpaceId,
    name: &str,
) -> Result<bool, Error> {
    let sql =
        "UPDATE postern.files SET due = NULL WHERE space_id = $1 AND name = $2 AND sweeps = 0";
    Ok(connection.execute(sql, &[&space.as_str(), &name]).await? == 1)
}

/// Makes files due that were [held](hold).
pub(crate) async fn release(
    connection: &mut Connection,
    space: &SpaceId,
    names: &[&str],
) -> Result<(), Error> {
    let sql = "UPDATE postern.files SET due = now() WHERE space_id = $1 AND name = ANY ($2)";
    connection.execute(sql, &[&space.as_str(), &names]).await.map(drop)
}

/// Makes the files of all records due, so that the records which replace those can claim them.
pub(crate) async fn release_from_records(
    connection: &mut Connection,
    space: &SpaceId,
) -> Result<(), Error> {
    let sql = "UPDATE postern.files SET due = now()
               WHERE space_id = $1 AND due IS NULL AND collection_id IS NOT NULL";
    connection.execute(sql, &[&space.as_str()]).await.map(drop)
}

/// Returns those of `names` that are in use. The others are forgotten unless the sweeper has taken
/// them, since their objects may never have been stored in full.
pub(super) async fn reusable(
    connection: &mut Connection,
    space: &SpaceId,
    names: &[&str],
) -> Result<Vec<String>, Error> {
    let sql = "WITH forgotten AS (
                   DELETE FROM postern.files
                   WHERE space_id = $1 AND name = ANY ($2) AND due IS NOT NULL AND sweeps = 0
               ) SELECT name FROM postern.files WHERE space_id = $1 AND name = ANY ($2) AND due IS NULL";
    let rows = connection.query(sql, &[&space.as_str(), &names]).await?;
    rows.iter().map(|row| Ok(row.try_get(0)?)).collect()
}

/// The entry of a file that a record or a backup holds.
pub(super) async fn in_use(
    connection: &mut Connection,
    space: &SpaceId,
    name: &str,
) -> Result<Option<FileEntry>, Error> {
    let sql = "SELECT f.*, b.document::text, b.secret
               FROM postern.files f
               LEFT JOIN postern.buckets b ON (b.space_id, b.location) = (f.space_id, f.bucket)
               WHERE f.space_id = $1 AND f.name = $2 AND f.due IS NULL";
    connection
        .query_opt(sql, &[&space.as_str(), &name])
        .await?
        .as_ref()
        .map(FileEntry::read)
        .transpose()
}

/// Up to `limit` entries of files that records hold, ordered by name and starting after `last`.
pub(super) async fn in_use_after(
    connection: &mut Connection,
    space: &SpaceId,
    last: &str,
    limit: u16,
) -> Result<Vec<FileEntry>, Error> {
    let sql = "SELECT f.*, b.document::text, b.secret
               FROM postern.files f
               LEFT JOIN postern.buckets b ON (b.space_id, b.location) = (f.space_id, f.bucket)
               WHERE f.space_id = $1 AND f.name > $2 AND f.due IS NULL
                   AND f.collection_id IS NOT NULL ORDER BY f.name LIMIT $3";
    let rows = connection.query(sql, &[&space.as_str(), &last, &i64::from(limit)]).await?;
    rows.iter().map(FileEntry::read).collect()
}

/// Stops every node from sweeping the files of a space, until the transaction ends.
pub(crate) async fn pause_sweeping(
    connection: &mut Connection,
    space: &SpaceId,
) -> Result<(), Error> {
    let sql = "SELECT pg_advisory_xact_lock_shared($1::int, hashtext($2::text))";
    connection.execute(sql, &[&SWEEP_LOCK, &space.as_str()]).await.map(drop)
}

/// Claims entries that are due. Each falls due again, after twice as long every time, in case its
/// deletion fails or this node dies. A node that keeps files on disk passes its folder's `marks`,
/// so that it leaves the files of another folder to a node that has that folder.
pub(super) async fn take_due(
    connection: &mut Connection,
    marks: Option<&[String]>,
    limit: u16,
) -> Result<Vec<FileEntry>, Error> {
    let sql = "WITH picked AS MATERIALIZED (
                   SELECT space_id, name FROM postern.files WHERE due <= now()
                   AND (bucket IS NOT NULL OR NOT EXISTS (
                       SELECT FROM postern.file_storage WHERE mark <> ALL ($3::text[])))
                   AND hashtext(space_id)::oid NOT IN (
                       SELECT objid FROM pg_catalog.pg_locks
                       WHERE locktype = 'advisory' AND classid = $2::int::oid AND objsubid = 2)
                   ORDER BY due LIMIT $1 FOR UPDATE SKIP LOCKED
               ), taken AS (
                   UPDATE postern.files f
                   SET sweeps = sweeps + 1, due = now() + interval '2 minutes' * 2 ^ least(sweeps, 12)
                   FROM picked WHERE (f.space_id, f.name) = (picked.space_id, picked.name)
                   RETURNING f.*
               )
               SELECT f.*, b.document::text, b.secret
               FROM taken f
               LEFT JOIN postern.buckets b ON (b.space_id, b.location) = (f.space_id, f.bucket)";
    let rows = connection.query(sql, &[&i64::from(limit), &SWEEP_LOCK, &marks]).await?;
    rows.iter().map(FileEntry::read).collect()
}

/// The mark of the folder that holds the files, if any has been stored on disk.
pub(super) async fn mark(connection: &mut Connection) -> Result<Option<String>, Error> {
    let row = connection.query_opt("SELECT mark FROM postern.file_storage", &[]).await?;
    Ok(row.map(|row| row.try_get(0)).transpose()?)
}

/// Stores `mark` unless another node has just stored one, and returns the mark that is stored.
pub(super) async fn offer_mark(connection: &mut Connection, mark: &str) -> Result<String, Error> {
    let sql = "INSERT INTO postern.file_storage AS first (mark) VALUES ($1)
               ON CONFLICT (only_row) DO UPDATE SET mark = first.mark RETURNING mark";
    Ok(connection.query_one(sql, &[&mark]).await?.try_get(0)?)
}

/// Removes entries whose objects have been deleted.
pub(super) async fn remove(
    connection: &mut Connection,
    entries: &[&FileEntry],
) -> Result<(), Error> {
    let sql = "DELETE FROM postern.files
               WHERE (space_id, name) IN (SELECT * FROM unnest($1::text[], $2::text[]))";
    let spaces: Vec<_> = entries.iter().map(|entry| entry.space.as_str()).collect();
    let names: Vec<_> = entries.iter().map(|entry| entry.name.as_str()).collect();
    connection.execute(sql, &[&spaces, &names]).await.map(drop)
}

/// Deletes the credentials of deleted spaces' buckets, once no file is left in them.
pub(super) async fn forget_buckets(connection: &mut Connection) -> Result<(), Error> {
    let sql = "DELETE FROM postern.buckets b
               WHERE NOT EXISTS (SELECT FROM postern.spaces s WHERE s.id = b.space_id)
               AND NOT EXISTS (SELECT FROM postern.files f
                               WHERE (f.space_id, f.bucket) = (b.space_id, b.location))";
    connection.execute(sql, &[]).await.map(drop)
}
