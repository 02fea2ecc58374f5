//! Sends a compiled plan to PostgreSQL.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::sync::{LazyLock, OnceLock};

use ahash::RandomState;
use postern_compiler::plan::{self, Environment, Plan, Shape, Trailer};
use postern_compiler::sql::{self, CachedVersions, Sql};
use postern_control::tenant::{Space, SpaceId};
use postern_model::catalog::Collection;
use postern_pg::db::{self, Row, StatementKind};
use postern_pg::feed::TransactionId;

use super::encode::{self, Failure};
use super::via::{StatementScope, Via, only, text_values};
use super::wire::{Raw, TextValue};
use super::{Error, Page};

/// The most parameters that the protocol carries, less those of a freshness check.
const MAX_BINDS: usize = i16::MAX as usize - 4;

/// The allowance of a batch. Its members run alone if their records take more.
const BATCH_BYTES: usize = 2 << 20;

/// A write with more bytes of values than this is likely to return more than a small reply.
const SMALL_WRITE_BYTES: usize = sql::SMALL_REPLY_BYTES / 4;

/// A plan as SQL, and how to read what that returns.
#[derive(Debug)]
pub(super) struct Compiled {
    sql: Sql,
    /// What to send in its place while the allowance is that of a small reply.
    for_small_reply: Option<Sql>,
    shape: Shape,
    trailer: Trailer,
    /// The index of the allowance among the bind values, if the statement returns records.
    allowance: Option<usize>,
    environment: Option<Environment>,
    effects: Effects,
    /// Cached, since every lookup in the result cache needs it.
    hash: OnceLock<u64>,
    kind: OnceLock<StatementKind>,
}

/// A statement's result, and its transaction id if it wrote.
pub(super) type Answer<T = Page> = (T, Option<TransactionId>);

/// What a statement has returned, with its records still in PostgreSQL's form.
pub(super) struct Returned {
    /// Has the records in its second column.
    pub row: Row,
    pub total: Option<u64>,
    pub produced: Option<u64>,
    pub transaction: Option<TransactionId>,
}

/// What a statement may do besides returning rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Effects {
    None,
    /// It reads through functions, which may set the response.
    Response,
    Writes,
}

/// What is sent together with a statement.
#[derive(Clone, Copy)]
pub(super) enum Preamble<'a> {
    /// The statement fails unless these versions, if any, are current.
    Check(Option<&'a CachedVersions<'a>>),
    Scope(&'a StatementScope),
}

impl Compiled {
    pub(super) fn new(plan: &Plan) -> Result<Self, plan::Error> {
        Self::with(sql::compile(plan), plan)
    }

    /// As [`new`](Self::new), with more work now and less for PostgreSQL on each run.
    pub(super) fn for_reuse(plan: &Plan, collection: &Collection) -> Result<Self, plan::Error> {
        let for_small_reply = sql::compile_for_small_reply(plan, collection);
        Ok(Self { for_small_reply, ..Self::new(plan)? })
    }

    /// The lookup `plan`, once with each list of values.
    pub(super) fn for_each(plan: &Plan, values: &[Vec<Option<&str>>]) -> Option<Self> {
        Self::with(sql::batched_lookup(plan, values)?, plan).ok()
    }

    fn with(sql: Sql, plan: &Plan) -> Result<Self, plan::Error> {
        if sql.binds.len() > MAX_BINDS {
            return Err(plan::Error::TooComplex { what: "values", limit: MAX_BINDS });
        }
        let (shape, trailer) = (plan.shape().clone(), plan.trailer());
        Ok(Self {
            allowance: plan.statement().rows.as_ref().and(sql.binds.len().checked_sub(1)),
            sql,
            for_small_reply: None,
            shape,
            trailer,
            environment: plan.environment()?.cloned(),
            effects: match (&plan.statement().mutation, plan.function_use()) {
                (Some(_), _) => Effects::Writes,
                (None, Some(_)) => Effects::Response,
                (None, None) => Effects::None,
            },
            hash: OnceLock::new(),
            kind: OnceLock::new(),
        })
    }

    /// Notes that the statement reads a view, which may call functions.
    pub(super) fn through_views(self) -> Self {
        Self { effects: Effects::Response, ..self }
    }

    /// Whether it may be sent by [`Via::Any`].
    pub(super) fn may_share(&self, space: &Space) -> bool {
        self.is_repeatable() && !(self.writes() && space.db().commits_wait())
    }

    /// Whether it has no effect if it is rolled back. A write that runs a schema's own functions or
    /// triggers may have some.
    fn is_repeatable(&self) -> bool {
        !self.writes() || self.environment.is_none()
    }

    pub(super) fn writes(&self) -> bool {
        self.effects == Effects::Writes
    }

    pub(super) fn effects(&self) -> Effects {
        self.effects
    }

    pub(super) fn environment(&self) -> Option<&Environment> {
        self.environment.as_ref()
    }

    pub(super) fn has_records(&self) -> bool {
        self.allowance.is_some()
    }

    /// Whether the statement may be tried with a small allowance, and run again if that fails.
    pub(super) fn may_try_small(&self) -> bool {
        let is_small_write = || self.is_repeatable() && self.weight() <= SMALL_WRITE_BYTES;
        !self.writes() || !self.has_records() || is_small_write()
    }

    /// Whether a transaction must be known to be open before the statement is sent. If one that was
    /// begun in the same round trip failed to, the write would be committed as the gateway's role.
    pub(super) fn needs_transaction(&self) -> bool {
        self.writes() && self.environment.as_ref().is_some_and(|it| it.role.is_some())
    }

    /// The bind values of the plan itself, in `space`.
    pub(super) fn values<'a>(&'a self, space: &'a SpaceId) -> Option<Vec<Option<&'a str>>> {
        Some(self.sql.values(space.as_str()).take(self.allowance?).collect())
    }

    pub(super) fn kind(&self, space: &Space) -> StatementKind {
        *self
            .kind
            .get_or_init(|| StatementKind::of(&self.sql.text, space.owner().feed_schema().as_str()))
    }

    fn identity(&self) -> (&Sql, &Shape, Trailer) {
        (&self.sql, &self.shape, self.trailer)
    }

    pub(super) fn sql(&self) -> &Sql {
        &self.sql
    }

    /// About how many bytes its SQL and values take.
    pub(super) fn weight(&self) -> usize {
        let binds = self.sql.binds.iter().map(|bind| 24 + bind.as_ref().map_or(0, String::len));
        let forms = 1 + usize::from(self.for_small_reply.is_some());
        forms * (self.sql.text.len() + binds.sum::<usize>()) + self.shape.weight()
    }

    /// See [`Sql`] for what `allowance` does.
    pub(super) async fn run(
        &self,
        via: Via<'_>,
        space: &SpaceId,
        preamble: Preamble<'_>,
        allowance: Option<usize>,
    ) -> Result<Returned, Error> {
        let row = self.fetch(via, space, preamble, allowance).await?;
        let [total, produced] =
            [number(&row, 0)?, number(&row, 2)?].map(|it| it.map(i64::unsigned_abs));
        Ok(Returned { total, produced, transaction: number(&row, 3)?.map(TransactionId), row })
    }

    /// Encodes what the statement returned, in at most `room` bytes.
    pub(super) fn page(&self, records: Option<Raw<'_>>, room: usize) -> Result<Page, Failure> {
        let encode = |records| encode::page(records, &self.shape, self.trailer, room);
        records.map_or_else(|| Ok(Page::empty()), encode)
    }

    /// Runs a batch of `count` statements that were merged into this one, and returns a page each.
    pub(super) async fn run_for_each(
        &self,
        via: Via<'_>,
        space: &SpaceId,
        cached_versions: Option<&CachedVersions<'_>>,
        count: usize,
    ) -> Result<Answer<Vec<Page>>, Error> {
        let returned =
            self.run(via, space, Preamble::Check(cached_versions), Some(BATCH_BYTES)).await?;
        let pages = match returned.records()? {
            Some(records) => {
                encode::each(records, &self.shape, self.trailer, encode::escaped_len(BATCH_BYTES))
            }
            None => Some(vec![Page::empty(); count]),
        };
        let pages = pages.filter(|it| it.len() == count).ok_or(Error::Changed)?;
        Ok((pages, returned.transaction))
    }

    async fn fetch(
        &self,
        via: Via<'_>,
        space: &SpaceId,
        preamble: Preamble<'_>,
        allowance: Option<usize>,
    ) -> Result<Row, Error> {
        let is_small = allowance == Some(sql::SMALL_REPLY_BYTES);
        let form = self.for_small_reply.as_ref().filter(|_| is_small).unwrap_or(&self.sql);
        let (sql, scope) = match preamble {
            Preamble::Check(None) => (Cow::Borrowed(form), None),
            Preamble::Check(Some(it)) => (Cow::Owned(sql::with_freshness_check(form, it)), None),
            Preamble::Scope(scope) => (Cow::Borrowed(form), Some(scope)),
        };
        let (mut values, mut digits) = (text_values(&sql, space), itoa::Buffer::new());
        if let Some(value) = self.allowance.and_then(|index| values.get_mut(index)) {
            *value = TextValue(allowance.map(|bytes| digits.format(bytes)));
        }
        match via.send(scope, &sql.text, &values).await.and_then(only) {
            Err(Error::Database(db::Error::Postgres(error))) => Err(match error.code().code() {
                sql::STALE => Error::Behind,
                sql::REFUSED_MERGE => Error::Refused,
                sql::FORBIDDEN_FIELD => Error::ForbiddenField(error.message().to_owned()),
                _ => db::Error::Postgres(error).into(),
            }),
            result => result,
        }
    }
}

pub(super) fn number(row: &Row, index: usize) -> Result<Option<i64>, db::Error> {
    Ok(if index < row.len() { row.try_get(index)? } else { None })
}

impl Returned {
    pub(super) fn records(&self) -> Result<Option<Raw<'_>>, db::Error> {
        Ok(self.row.try_get(1)?)
    }
}

impl PartialEq for Compiled {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Compiled {}

impl Hash for Compiled {
    fn hash<H: Hasher>(&self, state: &mut H) {
        static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);
        self.hash.get_or_init(|| HASHER.hash_one(self.identity())).hash(state);
    }
}
