//! The rows of a reply, and the checks that bound their size.
//!
//! Each row is converted to the bytes that the protocol carries, so a compressed value counts at its
//! full size. The row is then sent as those bytes, so it is converted only once.

use std::fmt::Display;

use postern_model::catalog::Type;

use super::MAX_REPLY_BYTES;
use super::writer::SqlWriter;
use crate::plan::{Select, Term};

/// The allowance with which a statement is compiled.
pub const SMALL_REPLY_BYTES: usize = 256 << 10;

/// So many rows, of which each is a small reply, are still within the limit of a reply.
pub(super) const FEW_ROWS: u64 = (MAX_REPLY_BYTES / SMALL_REPLY_BYTES) as u64;

/// The SQLSTATE of a statement whose rows have passed its allowance, but not yet
/// [`MAX_REPLY_BYTES`]. The error's detail is the size that they had reached.
pub const OUTGROWN: &str = "PGROW";

/// Gives the size of a held reply in its first column, and on the next run the reply in its second.
pub const FETCH_HELD: &str = "FETCH postern_reply";
pub const CLOSE_HELD: &str = "CLOSE postern_reply";

const PAGE_START: &str = "(SELECT page FROM (SELECT ";
const PAGE_BYTES: &str = "pg_column_size(page)";

/// How the size of a reply is checked while PostgreSQL builds it.
#[derive(Clone, Copy)]
pub(super) enum SizeCheck {
    /// The statement stops at the first row past its allowance.
    RunningTotal,
    /// The same for a write of one row, whose size is the total. That spares PostgreSQL a window function.
    WrittenRow,
    /// It stops at a row that is no small reply by itself, and the total is checked at the end. That
    /// needs no window function either, but is only for [`FEW_ROWS`] and a given allowance.
    EachRow,
    /// There is at most one row, so there is no total to check. It too needs a given allowance.
    OnlyRow,
}

impl SqlWriter {
    /// The rows of the select `rows`, within an allowance that is bound here.
    pub(super) fn reply(&mut self, rows: &str, check: SizeCheck) {
        let (small, most) = (SMALL_REPLY_BYTES, MAX_REPLY_BYTES);
        let allowance = self.capture(|sql| sql.bind(Some(small.to_string()), &Type::BIGINT));
        match check {
            SizeCheck::RunningTotal | SizeCheck::WrittenRow => {
                let limit = format!("coalesce({allowance}, {most})");
                self.push(PAGE_START);
                if matches!(check, SizeCheck::WrittenRow) {
                    self.array_of_small_rows(&limit, rows);
                } else {
                    self.totalled_array(&limit, most, |sql| sql.push(rows));
                }
                self.push(" AS page OFFSET 0) AS reply WHERE CASE WHEN ");
                self.show(format_args!("{allowance} IS NOT NULL OR {PAGE_BYTES} <= {small}"));
                self.push(" THEN true ELSE postern.hold_reply(page) END)");
            }
            SizeCheck::EachRow => {
                self.push(PAGE_START);
                self.array_of_small_rows(small, rows);
                self.push(" AS page OFFSET 0) AS reply WHERE CASE WHEN ");
                self.show(format_args!("{PAGE_BYTES} <= {allowance} THEN true "));
                self.show(format_args!(
                    "ELSE postern.stop_reply({PAGE_BYTES}, {most}) IS NULL END)"
                ));
            }
            SizeCheck::OnlyRow => self.array_of_small_rows(allowance, rows),
        }
    }

    /// A list inside a row. PostgreSQL builds all of a row's lists before the row can be measured,
    /// so each is bounded by its part of the limit.
    pub(super) fn embedded_list(&mut self, select: &Select) {
        let most = self.list_bytes();
        self.totalled_array(most, most, |sql| sql.select(select));
    }

    /// An array of the rows, which fails if any one of them passes `limit`.
    fn array_of_small_rows(&mut self, limit: impl Display, rows: &str) {
        self.checked_rows("length(item)", limit, MAX_REPLY_BYTES, |sql| sql.push(rows));
        self.push(")");
    }

    fn totalled_array(&mut self, limit: impl Display, most: usize, rows: impl FnOnce(&mut Self)) {
        self.checked_rows("sum(length(item)) OVER so_far", limit, most, rows);
        self.push(" WINDOW so_far AS (ROWS UNBOUNDED PRECEDING))");
    }

    /// The start of an array of the rows, which fails once `size` passes `limit`.
    fn checked_rows(
        &mut self,
        size: &str,
        limit: impl Display,
        most: usize,
        rows: impl FnOnce(&mut Self),
    ) {
        self.show(format_args!("ARRAY(SELECT CASE WHEN {size} > {limit} "));
        self.show(format_args!("THEN postern.stop_reply({size}, {most}) ELSE item END "));
        self.between("FROM (SELECT record_send(item) FROM (", ") AS listed(item) ", rows);
        self.push("OFFSET 0) AS sent(item)");
    }
}

/// How many of the values of a row are lists of rows, or single rows that hold such lists.
pub(super) fn count_lists(row: &Term) -> usize {
    match row {
        Term::Record(fields) => fields.iter().map(count_lists).sum(),
        Term::Guarded(_, term) => count_lists(term),
        Term::One(select) => count_lists(&select.value).min(1),
        Term::Many(_) => 1,
        _ => 0,
    }
}
