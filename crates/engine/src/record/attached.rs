//! Writes to an attached table, which is validated only by its own constraints.
//!
//! A table-style write is passed on unchanged. A record-style write is first converted to a row,
//! because clients send back what they read, including keys that are not columns and `""` for unset
//! values.

use postern_model::catalog::{Action, Collection, Column};
use postern_model::definition::{Fault, Faults};
use postern_query::{Change, Object, Query, Row, RowList, Target};
use serde_json::Value;

use super::context::{WriteContext, end_transaction};
use super::modifier::{self, EditOp};
use super::{Error, id};
use crate::store::{self, CheckedRow, Page, Session};

/// A change by a modifier, such as `stock-`.
pub(super) struct ColumnEdit<'a> {
    pub column: &'a Column,
    op: EditOp,
    operand: Value,
}

impl WriteContext<'_> {
    pub(super) async fn write_attached(
        &self,
        session: &mut Session,
        change: Change,
    ) -> Result<Page, Error> {
        match change {
            _ if self.style.is_table() => self.run(session, change).await,
            Change::Insert { rows, conflict } => {
                let mut converted = RowList::default();
                for row in rows.into_rows() {
                    converted.push(self.new_row(session, row?).await?)?;
                }
                let id = converted.first().and_then(|row| id::of(self.collection, &row.values));
                let page = self.run(session, Change::Insert { rows: converted, conflict }).await?;
                Ok(self.or_read_back(session, page, id).await)
            }
            Change::Update { target: Target::Record { id, versions }, mut row } => {
                id::to_columns(self.collection, &id, &mut row.values)?;
                let target = Target::Record { id: id.clone(), versions };
                let page = self.change_row(session, target, row).await?;
                let id = (page.total != Some(0)).then_some(id);
                Ok(self.or_read_back(session, page, id).await)
            }
            Change::Update { target, row } => self.change_row(session, target, row).await,
            Change::Delete { .. } => self.run(session, change).await,
        }
    }

    /// Reads the record `id` if the write returned none, as happens when a trigger takes over the
    /// write. The read is subject to the view rule, because the row may be another user's that the
    /// trigger left alone.
    async fn or_read_back(&self, session: &mut Session, written: Page, id: Option<String>) -> Page {
        let (0, Some(id), Some(read)) = (written.len, id, &self.returning) else { return written };
        let query = Query::record(self.style, id, read.select.clone());
        // The write has succeeded, whether or not its record can be shown.
        match Box::pin(session.read(self.request, self.collection, &query)).await {
            Ok(Page { json, len, version, .. }) => Page { json, len, version, ..written },
            Err(_) => written,
        }
    }

    async fn change_row(
        &self,
        session: &mut Session,
        target: Target,
        row: Row,
    ) -> Result<Page, Error> {
        let (mut row, edits) = split_modifiers(self.collection, row);
        if let Target::Record { id, .. } = &target {
            id::omit_repeated(self.collection, id, &mut row.values);
        }
        if edits.is_empty() {
            return self.run(session, Change::Update { target, row }).await;
        }
        session.begin().await?;
        let outcome = self.update_with_modifiers(session, target, row, &edits).await;
        end_transaction(session, outcome).await
    }

    async fn new_row(&self, session: &mut Session, mut row: Row) -> Result<Row, Error> {
        id::to_key(self.collection, &mut row.values);
        let (mut row, edits) = split_modifiers(self.collection, row);
        let Err(faults) = apply_modifiers(&mut row, &edits, &Object::new()) else { return Ok(row) };
        let is_permitted = self.permits(session, Action::Create, &CheckedRow::New(&row)).await?;
        Err(if is_permitted { faults.into() } else { store::Error::Refused.into() })
    }

    async fn update_with_modifiers(
        &self,
        session: &mut Session,
        target: Target,
        mut row: Row,
        edits: &[ColumnEdit<'_>],
    ) -> Result<Page, Error> {
        let Target::Record { id, .. } = &target else {
            return Err(Error::Bulk("a modifier changes one record at a time"));
        };
        let mut columns: Vec<_> = edits.iter().map(|edit| edit.column.name.as_str()).collect();
        columns.sort_unstable();
        columns.dedup();
        let Some(mut stored) = self.lock(session, id, &columns).await? else {
            return Ok(Page::empty());
        };
        let outcome = match self.remove_unreadable(session, id, &mut stored).await?.first() {
            Some(name) => Err(Faults::one(name, modifier::unreadable())),
            None => apply_modifiers(&mut row, edits, &stored),
        };
        if let Err(faults) = outcome {
            let subject = CheckedRow::Stored { id, body: Some(row.body()) };
            let is_permitted = self.permits(session, Action::Update, &subject).await?;
            return if is_permitted { Err(faults.into()) } else { Ok(Page::empty()) };
        }
        self.run(session, Change::Update { target, row }).await
    }
}

/// Splits a record into plain column values and the modifiers that must still be applied.
pub(super) fn split_modifiers(collection: &Collection, record: Row) -> (Row, Vec<ColumnEdit<'_>>) {
    let (mut values, mut body, mut edits) = (Object::new(), Object::new(), Vec::new());
    for (key, value) in record.values {
        let (name, op) = if collection.column(&key).is_some() {
            (&*key, EditOp::Set)
        } else {
            modifier::split(&key)
        };
        match collection.column(name).filter(|column| takes(column, op)) {
            Some(column) if column.generated.is_some() => {}
            Some(column) if op != EditOp::Set => {
                edits.push(ColumnEdit { column, op, operand: value })
            }
            Some(column) => {
                let is_unset = value == "" && !holds_empty_text(collection, column);
                let value = if is_unset { Value::Null } else { value };
                values.insert(key.clone(), value.clone());
                body.insert(key, value);
            }
            None => drop(body.insert(key, value)),
        }
    }
    edits.sort_by_key(|edit| edit.op);
    (Row { values, body: Some(body), ..record }, edits)
}

fn takes(column: &Column, op: EditOp) -> bool {
    let is_list = column.ty.item().is_some();
    match op {
        EditOp::Set => true,
        EditOp::Add | EditOp::Remove => is_list || column.ty.is_number(),
        EditOp::Prepend => is_list,
        EditOp::Generate => false,
    }
}

fn holds_empty_text(collection: &Collection, column: &Column) -> bool {
    let is_relation = collection.foreign_keys.iter().any(|key| key.columns.contains(&column.name));
    (column.ty.is_text() || column.ty.is_json()) && !is_relation
}

pub(super) fn apply_modifiers(
    row: &mut Row,
    edits: &[ColumnEdit],
    stored: &Object,
) -> Result<(), Faults> {
    for ColumnEdit { column, op, operand } in edits {
        let name = column.name.as_str();
        let current = row.values.get(name).or_else(|| stored.get(name)).unwrap_or(&Value::Null);
        let value = if column.ty.is_number() {
            let fault = || Fault::new("validation_not_a_number", "Use a plain decimal number.");
            sum(current, operand, *op).ok_or_else(|| Faults::one(name, fault()))?
        } else {
            modifier::edit_list(*op, modifier::items(current), modifier::items(operand)).into()
        };
        row.body.get_or_insert_default().insert(name.to_owned(), value.clone());
        row.values.insert(name.to_owned(), value);
    }
    Ok(())
}

/// Adds or subtracts in decimal, so that a `numeric` or `bigint` column loses no digit.
fn sum(current: &Value, operand: &Value, op: EditOp) -> Option<Value> {
    let ((left, left_scale), (right, right_scale)) = (decimal(current)?, decimal(operand)?);
    let scale = left_scale.max(right_scale);
    let widen = |digits: i128, from: u32| digits.checked_mul(10_i128.checked_pow(scale - from)?);
    let (left, right) = (widen(left, left_scale)?, widen(right, right_scale)?);
    let total =
        if op == EditOp::Remove { left.checked_sub(right) } else { left.checked_add(right) }?;
    let text = if scale == 0 { total.to_string() } else { with_point(total, scale)? };
    text.parse().ok().map(Value::Number)
}

/// The digits of a number, and how many of them follow its point.
fn decimal(value: &Value) -> Option<(i128, u32)> {
    let text = match value {
        Value::Null => "0",
        Value::Number(number) => number.as_str(),
        other => other.as_str()?,
    };
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    Some((format!("{whole}{fraction}").parse().ok()?, fraction.len().try_into().ok()?))
}

fn with_point(digits: i128, scale: u32) -> Option<String> {
    let (unit, width) = (10_u128.checked_pow(scale)?, usize::try_from(scale).ok()?);
    let (sign, size) = (if digits < 0 { "-" } else { "" }, digits.unsigned_abs());
    Some(format!("{sign}{}.{:0width$}", size / unit, size % unit))
}
