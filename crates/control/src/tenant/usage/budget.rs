//! The storage quota for a bulk write, which is so large that the meter would notice too late.

use postern_pg::db;

use super::table;
use crate::tenant::{Space, StorageQuotaExceeded};

/// How many more rows and bytes a space may store. The default is unlimited.
#[derive(Clone, Copy, Default)]
pub struct StorageBudget {
    rows: Option<i64>,
    bytes: Option<i64>,
}

impl StorageBudget {
    /// Measures the space. This takes a connection, so call it before holding one.
    pub async fn of(space: &Space) -> Result<Self, db::Error> {
        if !space.quota.limits_storage() {
            return Ok(Self::default());
        }
        let size = table::measure(space).await?;
        Ok(Self {
            rows: space.quota.stored_rows.map(|most| most - size.stored_rows),
            bytes: space.quota.stored_bytes.map(|most| most - size.stored_bytes),
        })
    }

    /// The budget of a space that is being created, and so cannot be measured yet.
    pub fn of_new(space: &Space) -> Self {
        Self { rows: space.quota.stored_rows, bytes: space.quota.stored_bytes }
    }

    /// The budget for what adds no rows, and so may be stored by a space that has too many.
    pub fn of_bytes(self) -> Self {
        Self { rows: None, ..self }
    }

    /// Subtracts new rows from the budget, or fails if they exceed it.
    pub fn take(&mut self, rows: u64, bytes: u64) -> Result<(), StorageQuotaExceeded> {
        for (remaining, wanted, name) in
            [(&mut self.rows, rows, "storedRows"), (&mut self.bytes, bytes, "storedBytes")]
        {
            let Some(remaining) = remaining else { continue };
            *remaining = remaining.saturating_sub_unsigned(wanted);
            if *remaining < 0 {
                return Err(StorageQuotaExceeded(name));
            }
        }
        Ok(())
    }
}
