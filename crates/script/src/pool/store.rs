//! The values of `$app.store()`. The gateway keeps them, since a space's runs are spread over many
//! workers. `library/store.js` is the other side.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use moka::sync::Cache;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::script::ScriptId;
use crate::{Error, Limit};

/// The name of the call that [`Stores::answer`] serves.
pub(super) const CALL: &str = "store";
const MAX_STORE_BYTES: usize = 1 << 20;
const MAX_TOTAL_BYTES: u64 = 32 << 20;
const MAX_IDLE: Duration = Duration::from_hours(24);
/// What an entry takes beside its text.
const ENTRY_BYTES: usize = 96;

/// A store for each version of a space's files, so new files start with an empty one.
pub(super) struct Stores(Cache<ScriptId, (Arc<Mutex<Store>>, u32)>);

#[derive(Default)]
struct Store {
    values: BTreeMap<String, String>,
    bytes: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
enum Request {
    Get(String),
    /// A key and its value. No value removes the key.
    Set(String, Option<String>),
    /// The same, but only if the key still has the value in the middle.
    Swap(String, Option<String>, Option<String>),
    All,
    Clear,
}

impl Stores {
    pub(super) fn new() -> Self {
        let builder = Cache::builder().max_capacity(MAX_TOTAL_BYTES).time_to_idle(MAX_IDLE);
        Self(builder.weigher(|_, (_, weight): &(_, u32)| *weight).build())
    }

    pub(super) fn answer(&self, script: &ScriptId, args: &str) -> Result<String, Error> {
        let request = serde_json::from_str(args).or(Err(Error::Crashed))?;
        let (shared, weighed) = self.0.get_with_by_ref(script, || (Arc::default(), weight(0)));
        let mut store = shared.lock().unwrap_or_else(PoisonError::into_inner);
        let answer = store.serve(request)?;
        // The cache weighs an entry only when it is inserted.
        if weight(store.bytes) != weighed {
            self.0.insert(script.clone(), (shared.clone(), weight(store.bytes)));
        }
        Ok(answer.to_string())
    }
}

/// Rounded up, so that it seldom changes.
fn weight(bytes: usize) -> u32 {
    bytes.max(1024).next_power_of_two().try_into().unwrap_or(u32::MAX)
}

impl Store {
    fn serve(&mut self, request: Request) -> Result<Value, Limit> {
        match request {
            Request::Get(key) => return Ok(json!(self.values.get(&key))),
            Request::All => return Ok(json!(self.values)),
            Request::Swap(key, old, _) if self.values.get(&key) != old.as_ref() => {
                return Ok(false.into());
            }
            Request::Set(key, value) | Request::Swap(key, _, value) => self.set(key, value)?,
            Request::Clear => *self = Self::default(),
        }
        Ok(true.into())
    }

    fn set(&mut self, key: String, value: Option<String>) -> Result<(), Limit> {
        let size =
            |value: Option<&String>| value.map_or(0, |it| ENTRY_BYTES + key.len() + it.len());
        let bytes = self.bytes - size(self.values.get(&key)) + size(value.as_ref());
        if bytes > MAX_STORE_BYTES {
            return Err(Limit::Store);
        }
        self.bytes = bytes;
        match value {
            Some(value) => self.values.insert(key, value),
            None => self.values.remove(&key),
        };
        Ok(())
    }
}
