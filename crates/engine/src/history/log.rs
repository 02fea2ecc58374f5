//! Some of a collection's entries in `postern.history`: those of one record, or its deletes.

use jiff::Timestamp;
use postern_compiler::plan::Request;
use postern_compiler::sql::MAX_REPLY_BYTES;
use postern_model::catalog::Collection;
use postern_model::definition::Definition;
use postern_pg::db::{self, Row, ToSql};
use postern_resources::memory::Reservation;

use super::Error;
use super::entry::Entry;
use crate::store::{self, Session};

/// An entry is held as a row, as an [`Entry`], as JSON and in the reply.
const RESERVED_PER_BYTE: usize = 4;

/// The record's entries within the retention period. If `$5` is set, only those of the record that
/// was created at that time.
const OF_RECORD: &str = "FROM postern.history AS h
    WHERE space_id = $1 AND collection_id = $2 AND record_id = $3
      AND ($4 = 0 OR at > now() - make_interval(days => $4))
      AND ($5::text IS NULL OR born = $5::text::timestamptz)";

/// The last entries of deleted records, within the retention period, in which one of the fields `$5`
/// holds the text `$3`.
const DELETES: &str = "FROM postern.history AS h
    WHERE space_id = $1 AND collection_id = $2 AND op = 'delete'
      AND ($4 = 0 OR at > now() - make_interval(days => $4))
      AND NOT EXISTS (
          SELECT FROM postern.history AS later
          WHERE (later.space_id, later.collection_id, later.record_id)
              = (h.space_id, h.collection_id, h.record_id) AND later.id > h.id)
      AND ($3::text = '' OR EXISTS (
          SELECT FROM jsonb_each_text(h.snapshot)
          WHERE key = ANY ($5::text[]) AND strpos(lower(value), lower($3)) > 0))";

pub(super) struct Log<'a> {
    pub definition: &'a Definition,
    subject: Subject<'a>,
}

enum Subject<'a> {
    /// `born` is a creation time, which selects one of the records that have had this id.
    Record { id: &'a str, born: Option<String> },
    /// `fields` has the ids of the fields to search.
    Deletes { search: &'a str, fields: Vec<&'a str> },
}

impl<'a> Log<'a> {
    pub(super) fn of(collection: &'a Collection, id: &'a str) -> Result<Self, Error> {
        let definition = with_history(collection)?;
        if id.contains('\0') {
            return Err(Error::NoRecord);
        }
        Ok(Self { definition, subject: Subject::Record { id, born: None } })
    }

    /// The deleted records that hold `search` in one of the fields that `searched` names.
    pub(super) fn of_deletes(
        collection: &'a Collection,
        search: &'a str,
        searched: &[&str],
    ) -> Result<Self, Error> {
        let definition = with_history(collection)?;
        let fields = searched.iter().filter_map(|name| Some(definition.field(name)?.id.as_str()));
        Ok(Self { definition, subject: Subject::Deletes { search, fields: fields.collect() } })
    }

    pub(super) fn born_at(mut self, time: Timestamp) -> Self {
        if let Subject::Record { born, .. } = &mut self.subject {
            *born = Some(time.to_string());
        }
        self
    }

    fn entries(&self) -> &'static str {
        match self.subject {
            Subject::Record { .. } => OF_RECORD,
            Subject::Deletes { .. } => DELETES,
        }
    }

    pub(super) async fn count(&self, session: &mut Session) -> Result<u64, Error> {
        let rows = self.query(session, &format!("SELECT count(*) {}", self.entries()), &[]).await?;
        let count = rows.first().map(|row| row.try_get(0)).transpose().map_err(db::Error::from)?;
        Ok(count.map_or(0, i64::unsigned_abs))
    }

    /// A page of entries, newest first, and memory for them and their reply. The entries are
    /// measured before they are fetched.
    pub(super) async fn page(
        &self,
        session: &mut Session,
        limit: u64,
        offset: u64,
    ) -> Result<(Vec<Entry>, Reservation), Error> {
        let (ids, bytes) = self.measure(session, limit, offset).await?;
        if bytes > MAX_REPLY_BYTES {
            return Err(store::Error::TooLarge.into());
        }
        let reservation = session.memory().reserve(RESERVED_PER_BYTE * bytes).await;
        let reservation = reservation.map_err(store::Error::from)?;
        let entries = self.entries();
        let sql = format!("SELECT to_json(h)::text {entries} AND id = ANY ($6) ORDER BY id DESC");
        let rows = self.query(session, &sql, &[&ids]).await?;
        Ok((rows.iter().map(entry).collect::<Result<_, _>>()?, reservation))
    }

    /// The ids of a page's entries, and about how many bytes they take.
    async fn measure(
        &self,
        session: &mut Session,
        limit: u64,
        offset: u64,
    ) -> Result<(Vec<i64>, usize), Error> {
        let sql = format!(
            "SELECT id, octet_length(snapshot::text) \
             FROM (SELECT id, snapshot {} ORDER BY id DESC LIMIT $6 OFFSET $7) AS page",
            self.entries()
        );
        let [limit, offset] = [limit, offset].map(|it| i64::try_from(it).unwrap_or(i64::MAX));
        let (mut ids, mut bytes) = (Vec::new(), 0);
        for row in self.query(session, &sql, &[&limit, &offset]).await? {
            ids.push(row.try_get(0).map_err(db::Error::from)?);
            bytes += row.try_get::<_, i32>(1).map_err(db::Error::from)?.unsigned_abs() as usize;
        }
        Ok((ids, bytes))
    }

    /// The last entry made up to the end of this second.
    pub(super) async fn last_by(
        &self,
        session: &mut Session,
        second: i64,
    ) -> Result<Option<Entry>, Error> {
        let sql = format!(
            "SELECT to_json(h)::text {} AND floor(extract(epoch FROM at)) <= $6::int8 \
             ORDER BY id DESC LIMIT 1",
            self.entries()
        );
        self.query(session, &sql, &[&second]).await?.first().map(entry).transpose()
    }

    /// Removes the last entry, which the session's open transaction has made.
    pub(super) async fn retract(&self, session: &mut Session) -> Result<(), Error> {
        let sql = format!("DELETE {0} AND id = (SELECT max(id) {0})", self.entries());
        self.query(session, &sql, &[]).await.map(drop)
    }

    async fn query(
        &self,
        session: &mut Session,
        sql: &str,
        more: db::Params<'_>,
    ) -> Result<Vec<Row>, Error> {
        let space = session.space();
        let space =
            if self.definition.scope.is_project() { &space.owner().id } else { &space.id }.clone();
        let days = i32::from(self.definition.history.retention_days);
        let [third, fifth]: [&(dyn ToSql + Sync); 2] = match &self.subject {
            Subject::Record { id, born } => [id, born],
            Subject::Deletes { search, fields } => [search, fields],
        };
        let own: db::Params = &[&space.as_str(), &self.definition.id, third, &days, fifth];
        Ok(session.connection().await?.query(sql, &[own, more].concat()).await?)
    }
}

/// Fails if the history is the project's, and the caller is not above its spaces.
pub(super) fn check_scope(request: &Request, collection: &Collection) -> Result<(), Error> {
    let is_allowed = !collection.scope().is_project() || request.caller.manages_project();
    is_allowed.then_some(()).ok_or(Error::OfProject)
}

fn with_history(collection: &Collection) -> Result<&Definition, Error> {
    let definition = collection.definition().filter(|it| it.history.enabled && !it.is_view());
    definition.map(AsRef::as_ref).ok_or(Error::Off)
}

fn entry(row: &Row) -> Result<Entry, Error> {
    let json = row.try_get(0).map_err(db::Error::from)?;
    Ok(serde_json::from_str(json).map_err(|error| db::Error::Driver(error.into()))?)
}
