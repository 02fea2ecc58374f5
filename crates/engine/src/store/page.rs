//! The result of a read or a write.

use std::fmt;

use bytes::Bytes;
use postern_pg::db;
use postern_query::Object;

use super::Error;
use super::reserved::guarded;

#[derive(Debug, Clone)]
pub struct Page {
    /// The rows as a JSON array, ready to send. Large JSON holds a reservation of memory.
    pub json: Bytes,
    pub len: usize,
    /// The count that a read asked for, or the rows that a write affected.
    pub total: Option<u64>,
    /// How many rows an upsert that merges has added, or a volatile function gave.
    pub produced: Option<u64>,
    /// Where the next page starts, if a cursor was asked for and there is one.
    pub cursor: Option<String>,
    /// The version of a single record, which changes with every write.
    pub version: Option<String>,
    pub cache: CacheStatus,
}

/// What the result cache did, in the terms of RFC 9211.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum CacheStatus {
    Hit,
    Miss,
    /// The client asked for a fresh reply.
    Refreshed,
    /// This reply is not one that may be cached.
    #[default]
    Bypass,
}

impl Page {
    /// What a write of no rows gives.
    pub fn empty() -> Self {
        let (json, cache) = (Bytes::from_static(b"[]"), CacheStatus::Bypass);
        Self { json, len: 0, total: Some(0), produced: None, cursor: None, version: None, cache }
    }

    /// The JSON of the row, if there is exactly one.
    pub fn first(&self) -> Option<Bytes> {
        (self.len == 1).then(|| self.rows())
    }

    pub fn objects(&self) -> Result<Vec<Object>, Error> {
        serde_json::from_slice(&self.json).map_err(|error| db::Error::Driver(error.into()).into())
    }

    fn rows(&self) -> Bytes {
        self.json.slice(1..self.json.len() - 1)
    }

    /// The pages of a write's statements, as one.
    pub(crate) fn join(mut pages: Vec<Self>) -> Self {
        if pages.len() <= 1 {
            return pages.pop().unwrap_or_else(Self::empty);
        }
        let rows: Vec<_> = pages.iter().filter(|page| page.len > 0).map(Self::rows).collect();
        let mut json = Vec::with_capacity(rows.iter().map(|it| it.len() + 1).sum::<usize>() + 2);
        json.push(b'[');
        for (index, rows) in rows.iter().enumerate() {
            json.extend((index > 0).then_some(b','));
            json.extend_from_slice(rows);
        }
        json.push(b']');
        Self {
            // The parts keep their reservations alive.
            json: guarded(json.into(), rows),
            len: pages.iter().map(|page| page.len).sum(),
            total: pages.iter().map(|page| page.total).sum(),
            produced: pages.iter().map(|page| page.produced).sum(),
            ..Self::empty()
        }
    }
}

impl CacheStatus {
    /// The value of the `Cache-Status` header.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Hit => "postern; hit",
            Self::Miss => "postern; fwd=miss",
            Self::Refreshed => "postern; fwd=request",
            Self::Bypass => "postern; fwd=bypass",
        }
    }
}

impl fmt::Display for CacheStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
