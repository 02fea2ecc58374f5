//! How large a statement's reply may be, and the memory that is reserved for it.

use postern_compiler::sql::{MAX_REPLY_BYTES, OUTGROWN, SMALL_REPLY_BYTES};
use postern_pg::db;
use postern_resources::cpu;
use postern_resources::memory::{MemoryAccount, MemoryExhausted, Reservation};

use super::encode::{self, Failure};
use super::reserved::{UNRESERVED_BYTES, guarded};
use super::run::{Answer, Compiled, Returned};
use super::{Error, Page};

/// The memory that each byte of records needs: the driver's buffer, which grows by doubling, and
/// then the JSON beside it.
const RESERVED_PER_BYTE: usize = 3;

/// The room for the JSON of a small reply, which is written before any memory is reserved.
const SMALL_JSON_BYTES: usize = encode::escaped_len(SMALL_REPLY_BYTES);

pub(super) struct Allowance {
    bytes: usize,
    reservation: Option<Reservation>,
}

/// Whether a statement can still be undone, or had no effect, if its reply is refused.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effect {
    Reversible,
    Committed,
}

impl Allowance {
    /// Needs no reservation: the pool bounds how many such replies arrive at once.
    pub(super) const SMALL: Self = Self { bytes: SMALL_REPLY_BYTES, reservation: None };

    pub(super) async fn reserve(
        memory: &MemoryAccount,
        bytes: usize,
    ) -> Result<Self, MemoryExhausted> {
        let bytes = bytes.min(MAX_REPLY_BYTES);
        Ok(Self { bytes, reservation: Some(memory.reserve(RESERVED_PER_BYTE * bytes).await?) })
    }

    pub(super) fn try_reserve(memory: &MemoryAccount, bytes: usize) -> Option<Self> {
        let bytes = bytes.min(MAX_REPLY_BYTES);
        Some(Self { bytes, reservation: Some(memory.try_reserve(RESERVED_PER_BYTE * bytes).ok()?) })
    }

    /// For a reply of which only a lower bound is known. It takes the most that is free, so that one
    /// more run is usually enough, and waits only if that is less than `least`.
    pub(super) async fn at_least(
        memory: &MemoryAccount,
        least: usize,
    ) -> Result<Self, MemoryExhausted> {
        let sizes = std::iter::successors(Some(MAX_REPLY_BYTES), |bytes| Some(bytes / 2));
        let mut sizes = sizes.take_while(|bytes| *bytes > least);
        match sizes.find_map(|bytes| Self::try_reserve(memory, bytes)) {
            Some(allowance) => Ok(allowance),
            None => Self::reserve(memory, least).await,
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    /// The least allowance to try next, if `error` says that this one was too small.
    pub(super) fn next_after(&self, error: &Error) -> Option<usize> {
        let reached = outgrown_at(error).filter(|_| self.bytes < MAX_REPLY_BYTES)?;
        Some(reached.max(2 * self.bytes))
    }

    /// Encodes a statement's records. A large page keeps enough of the reservation for its JSON and
    /// for one reply that is rendered from it.
    pub(super) async fn answer(
        mut self,
        memory: &MemoryAccount,
        compiled: &Compiled,
        returned: Returned,
        effect: Effect,
    ) -> Result<Answer, Error> {
        let page = self.encode(memory, compiled, &returned).await?;
        let Returned { row, total, produced, transaction } = returned;
        drop(row);
        let mut page = Page { total, produced, ..page };
        // A client that was refused after its write was committed would send the write again.
        if page.json.len() > UNRESERVED_BYTES && effect == Effect::Reversible {
            self.resize(memory, 2 * page.json.len()).await?;
            page.json = guarded(page.json, self.reservation);
        }
        Ok((page, transaction))
    }

    async fn encode(
        &mut self,
        memory: &MemoryAccount,
        compiled: &Compiled,
        returned: &Returned,
    ) -> Result<Page, Error> {
        let records = returned.records()?;
        let bytes = records.map_or(0, |records| records.bytes.len());
        let mut room = encode::expected_len(bytes).max(SMALL_JSON_BYTES);
        loop {
            room = match cpu::in_proportion(bytes, || compiled.page(records, room)) {
                Ok(page) => return Ok(page),
                Err(Failure::Changed) => return Err(Error::Changed),
                Err(Failure::TooLarge) => return Err(Error::TooLarge),
                Err(Failure::Needs(len)) => len,
            };
            self.resize(memory, 2 * (bytes + room)).await?;
        }
    }

    async fn resize(
        &mut self,
        memory: &MemoryAccount,
        bytes: usize,
    ) -> Result<(), MemoryExhausted> {
        let reservation = self.reservation.get_or_insert_with(|| memory.empty());
        reservation.shrink_to(bytes);
        Box::pin(reservation.grow_to(bytes)).await
    }
}

/// The size that a reply had reached, if `error` says that it passed its allowance.
pub(super) fn outgrown_at(error: &Error) -> Option<usize> {
    let Error::Database(db::Error::Postgres(error)) = error else { return None };
    error.detail().filter(|_| error.code().code() == OUTGROWN)?.parse().ok()
}
