//! Estimates, from above, the memory that a request takes for its body, before it is parsed.
//!
//! The estimates of rows split a body as the parser does. So where they stop at malformed JSON, the
//! parser stops too.

use postern_engine::record::ValueUse;
use postern_model::catalog::Collection;
use postern_query::RowList;
use postern_resources::cpu;
use postern_text::input::json::{self, MEMBER_BYTES};
use postern_text::input::urlencoded::MAX_FORM_VALUES;
use serde_json::Error;

use super::rows::{is_array, is_large, value_use};

/// How many copies of a string can exist at once: in the body, the row, what rules read, the plan,
/// the statement's parameters and the connection's buffer.
pub const TEXT_COPIES: usize = 8;
/// How many copies of a tree of values can exist at once: as it was sent, cast, stored in the row,
/// and read by a rule.
const TREE_COPIES: usize = 5;
/// One value of a row that is parsed, in all its copies.
const CELL_TREE_BYTES: usize = MEMBER_BYTES * TREE_COPIES;
/// One value of a row in the plan of an insert.
const CELL_BYTES: usize = 48;
/// The most rows that are planned at once.
const STATEMENT_ROWS: usize = 10_000;
/// A row in a list, beside its text.
const ROW_BYTES: usize = 64;

/// JSON that is parsed whole. What the parser refuses without allocating costs nothing.
pub fn tree(text: &[u8]) -> usize {
    cpu::in_proportion(text.len(), || json::check(text).map_or(0, |()| part(text)))
}

/// JSON that is parsed without a check of its own.
fn part(text: &[u8]) -> usize {
    json::tree_bytes(text) * TREE_COPIES
}

/// A URL-encoded form, or a query string, as pairs of texts.
pub(crate) fn pairs(text: &[u8]) -> usize {
    let pairs = text.split(|byte| *byte == b'&').filter(|pair| !pair.is_empty());
    pairs.take(MAX_FORM_VALUES).count() * CELL_TREE_BYTES
}

/// The keys of a row, if they are not part of the body's text.
pub(crate) fn keys<'a>(keys: impl Iterator<Item = &'a str>) -> usize {
    keys.map(|key| CELL_TREE_BYTES + key.len() * TREE_COPIES).sum()
}

/// A text from a form or a CSV file, which a column that is not text may parse.
pub(crate) fn text(collection: Option<&Collection>, key: &str, text: &str) -> usize {
    match value_use(collection, key, text) {
        ValueUse::Text | ValueUse::Ignored => 0,
        ValueUse::Document | ValueUse::Parsed => json::embedded_tree_bytes(text) * TREE_COPIES,
    }
}

/// A body for [`rows::one`](super::rows::one) or [`rows::each`](super::rows::each).
pub(crate) fn rows(body: &[u8], collection: Option<&Collection>) -> RowsCost {
    cpu::in_proportion(body.len(), || scan_rows(body, collection))
}

fn scan_rows(body: &[u8], collection: Option<&Collection>) -> RowsCost {
    let mut cost = RowsCost::default();
    if !is_large(body) {
        cost.largest = part(body);
        cost.rows = body.split(|byte| *byte == b'{').count();
    } else if json::check(body).is_err() {
        // It is refused before anything is parsed.
    } else if is_array(body) {
        drop(json::items(body, |item| {
            cost.add_json(item.as_bytes(), collection);
            Ok::<_, Error>(())
        }));
    } else {
        cost.add_json(body, collection);
    }
    cost
}

/// A batch. It is parsed whole, but its requests are written one at a time.
pub(crate) fn batch(body: &[u8]) -> usize {
    cpu::in_proportion(body.len(), || scan_batch(body))
}

fn scan_batch(body: &[u8]) -> usize {
    if json::check(body).is_err() {
        return 0;
    }
    let mut largest = 0;
    drop(json::members(body, |_, requests| {
        if !is_array(requests.as_bytes()) {
            return Ok(());
        }
        json::items(requests.as_bytes(), |request| {
            largest = largest.max(json::tree_bytes(request.as_bytes()));
            Ok::<_, Error>(())
        })
    }));
    json::tree_bytes(body) + largest * (TREE_COPIES - 1)
}

/// The cost of rows that are parsed, validated and planned one at a time.
#[derive(Default)]
pub(crate) struct RowsCost {
    pub rows: usize,
    /// The trees of the row that costs most, and those of all rows.
    largest: usize,
    total: usize,
    /// The number of values in the widest row, and in all rows.
    widest: usize,
    cells: usize,
}

impl RowsCost {
    /// Adds a row of so many `cells`, whose values cost `trees`.
    pub(crate) fn add(&mut self, cells: usize, trees: usize) {
        let trees = trees + cells * CELL_TREE_BYTES;
        self.rows += 1;
        (self.largest, self.total) = (self.largest.max(trees), self.total + trees);
        (self.widest, self.cells) = (self.widest.max(cells), self.cells + cells);
    }

    fn add_json(&mut self, row: &[u8], collection: Option<&Collection>) {
        if !is_large(row) {
            let (trees, colons) = (part(row), row.split(|byte| *byte == b':').count() - 1);
            let cells = colons.min(trees / CELL_TREE_BYTES);
            return self.add(cells, trees - cells * CELL_TREE_BYTES);
        }
        let (mut cells, mut trees) = (0, 0);
        drop(json::members(row, |key, value| {
            cells += 1;
            trees += match (value_use(collection, &key, value), value.starts_with('"')) {
                (ValueUse::Ignored, _) | (ValueUse::Document, false) | (ValueUse::Text, true) => 0,
                _ => part(value.as_bytes()),
            };
            Ok::<_, Error>(())
        }));
        self.add(cells, trees);
    }

    pub(crate) fn bytes(&self) -> usize {
        // The first rows of a list stay parsed, both before and after they are validated.
        let parsed = self
            .total
            .saturating_sub(self.largest)
            .min(RowList::MAX_PARSED_VALUES * CELL_TREE_BYTES);
        let planned = self.cells.min(self.widest * STATEMENT_ROWS) * CELL_BYTES;
        self.largest + parsed + planned + self.rows * ROW_BYTES
    }
}
