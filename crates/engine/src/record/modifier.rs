//! Keys that modify a value, not replace it: `views+`, `+tags`, `tags-`, `slug:autogenerate`.

use std::collections::HashSet;

use postern_model::definition::Fault;
use postern_query::Row;
use serde_json::Value;

/// What a key does to its field. Several edits of one field are applied in the order of these
/// variants.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum EditOp {
    Set,
    Prepend,
    Add,
    Remove,
    /// The value, followed by text made from the field's pattern.
    Generate,
}

impl EditOp {
    /// Whether the result depends on the stored value.
    pub(super) fn reads(self) -> bool {
        matches!(self, Self::Prepend | Self::Add | Self::Remove)
    }
}

pub(super) fn unreadable() -> Fault {
    Fault::new("validation_unreadable", "A modifier needs a field that you may read.")
}

pub(super) fn unsupported() -> Fault {
    Fault::new("validation_invalid_modifier", "This field does not take that modifier.")
}

/// Splits `key` into the name of a field and the operation on that field.
pub(super) fn split(key: &str) -> (&str, EditOp) {
    if let Some(name) = key.strip_prefix('+') {
        return (name, EditOp::Prepend);
    }
    [("+", EditOp::Add), ("-", EditOp::Remove), (":autogenerate", EditOp::Generate)]
        .into_iter()
        .find_map(|(suffix, op)| Some((key.strip_suffix(suffix)?, op)))
        .unwrap_or((key, EditOp::Set))
}

/// Whether the outcome of writing `row` depends on the stored values.
pub(crate) fn has_modifiers(row: &Row) -> bool {
    row.values.keys().any(|key| split(key).1.reads())
}

/// Applies `op` to a list. A duplicate item keeps its first position.
pub(super) fn edit_list(op: EditOp, current: &[Value], operand: &[Value]) -> Vec<Value> {
    let (first, then, removed): (_, &[Value], &[Value]) = match op {
        EditOp::Set | EditOp::Generate => (operand, &[], &[]),
        EditOp::Prepend => (operand, current, &[]),
        EditOp::Add => (current, operand, &[]),
        EditOp::Remove => (current, &[], operand),
    };
    if first.len() + then.len() <= 1 && removed.is_empty() {
        return [first, then].concat();
    }
    let mut seen: HashSet<_> = removed.iter().collect();
    first.iter().chain(then).filter(|item| seen.insert(item)).cloned().collect()
}

/// The items of a value that may be a list, one item, or unset.
pub(super) fn items(value: &Value) -> &[Value] {
    match value {
        Value::Array(items) => items,
        Value::Null => &[],
        Value::String(text) if text.is_empty() => &[],
        one => std::slice::from_ref(one),
    }
}
