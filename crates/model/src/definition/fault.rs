//! Validation errors, nested in the same shape as the submitted data.

use std::{collections::BTreeMap, fmt};

use serde::Serialize;
use serde_json::{Map, Value, json};

/// One validation error in one value. Clients match on the code and show the message.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, thiserror::Error)]
#[error("{message}")]
pub struct Fault {
    pub code: &'static str,
    pub message: String,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub params: BTreeMap<&'static str, Value>,
}

impl Fault {
    pub fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), params: BTreeMap::new() }
    }

    /// Adds a value that a client can put in a message of its own.
    pub fn with(mut self, name: &'static str, value: impl Into<Value>) -> Self {
        self.params.insert(name, value.into());
        self
    }

    pub fn required() -> Self {
        Self::new("validation_required", "A value is required.")
    }

    pub fn too_small<T: Into<Value> + fmt::Display>(least: T) -> Self {
        Self::new("validation_min_greater_equal_than_required", format!("Use at least {least}."))
            .with("threshold", least)
    }

    pub fn too_large<T: Into<Value> + fmt::Display>(most: T) -> Self {
        Self::new("validation_max_less_equal_than_required", format!("Use at most {most}."))
            .with("threshold", most)
    }

    /// Fails unless `value` lies in `least..=most`.
    pub fn unless_within<T>(value: T, least: T, most: T) -> Result<(), Self>
    where
        T: Into<Value> + fmt::Display + PartialOrd + Copy,
    {
        if value < least {
            Err(Self::too_small(least))
        } else if value > most {
            Err(Self::too_large(most))
        } else {
            Ok(())
        }
    }

    /// Fails unless `text` has `least..=most` characters.
    pub fn unless_length(text: &str, least: usize, most: usize) -> Result<(), Self> {
        if text.is_empty() && least > 0 {
            return Err(Self::required());
        }
        if (least..=most).contains(&text.chars().count()) {
            return Ok(());
        }
        let message = format!("Use between {least} and {most} characters.");
        Err(Self::new("validation_length_out_of_range", message)
            .with("min", least)
            .with("max", most))
    }
}

/// Faults by key, nested for objects and lists. The first fault of a key is the one kept.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Faults(BTreeMap<String, Entry>);

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(untagged)]
enum Entry {
    One(Fault),
    Nested(Faults),
}

impl Faults {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn one(key: impl fmt::Display, fault: Fault) -> Self {
        let mut faults = Self::new();
        faults.add(key, fault);
        faults
    }

    pub fn add(&mut self, key: impl fmt::Display, fault: Fault) {
        self.0.entry(key.to_string()).or_insert(Entry::One(fault));
    }

    /// Records the fault if `outcome` is an error, and otherwise returns its value.
    pub fn check<T>(&mut self, key: impl fmt::Display, outcome: Result<T, Fault>) -> Option<T> {
        outcome.map_err(|fault| self.add(key, fault)).ok()
    }

    /// Adds `inner` under `key`, unless it is empty.
    pub fn nest(&mut self, key: impl fmt::Display, inner: Self) {
        if inner.is_empty() {
            return;
        }
        let entry = self.0.entry(key.to_string()).or_insert_with(|| Entry::Nested(Self::new()));
        if let Entry::Nested(known) = entry {
            known.merge(inner);
        }
    }

    /// These faults, one level further down.
    pub fn under(self, key: impl fmt::Display) -> Self {
        let mut outer = Self::new();
        outer.nest(key, self);
        outer
    }

    pub fn merge(&mut self, other: Self) {
        for (key, entry) in other.0 {
            match entry {
                Entry::One(fault) => self.add(key, fault),
                Entry::Nested(inner) => self.nest(key, inner),
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    /// Keeps only the faults of the keys that `keeps` picks.
    pub fn retain(&mut self, keeps: impl Fn(&str) -> bool) {
        self.0.retain(|key, _| keeps(key));
    }

    pub fn into_result(self) -> Result<(), Self> {
        if self.is_empty() { Ok(()) } else { Err(self) }
    }

    /// Every fault with its path, such as `fields.2.name`.
    pub fn leaves(&self) -> Vec<(String, &Fault)> {
        let mut leaves = Vec::new();
        for (key, entry) in &self.0 {
            match entry {
                Entry::One(fault) => leaves.push((key.clone(), fault)),
                Entry::Nested(inner) => leaves.extend(
                    inner
                        .leaves()
                        .into_iter()
                        .map(|(path, fault)| (format!("{key}.{path}"), fault)),
                ),
            }
        }
        leaves
    }

    /// `{key: {code, message, params}}`, nested.
    pub fn to_json(&self) -> Map<String, Value> {
        self.0.iter().map(|(key, entry)| (key.clone(), json!(entry))).collect()
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, (path, fault)) in self.leaves().into_iter().enumerate() {
            let gap = if position == 0 { "" } else { " " };
            write!(f, "{gap}{path}: {fault}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Faults {}
