//! PocketBase's `trustedProxy`, which a space cannot turn on. Which proxies are believed is for the
//! operator to say, as the client's address decides what the operator's networks and limits allow.

use postern_model::definition::{Fault, Faults};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub(super) const SECTION: &str = "trustedProxy";
const ADVICE: &str = "the operator sets the gateway's `trusted_proxies`";

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct TrustedProxy {
    headers: Vec<Value>,
    #[serde(rename = "useLeftmostIP")]
    use_leftmost_ip: bool,
}

impl TrustedProxy {
    /// Refuses what this turns on. A value that 0.1.0 stored may be sent back unchanged.
    pub(super) fn faults(&self, old: &Self) -> Faults {
        let mut faults = Faults::new();
        for (key, is_turned_on) in [
            ("headers", !self.headers.is_empty() && self.headers != old.headers),
            ("useLeftmostIP", self.use_leftmost_ip && !old.use_leftmost_ip),
        ] {
            if is_turned_on {
                let message = format!("A space cannot set this: {ADVICE}.");
                faults.add(key, Fault::new("validation_unsupported_setting", message));
            }
        }
        faults
    }
}

/// Removes `trustedProxy` from imported settings, and returns a note if it was turned on.
pub fn remove_ineffective(settings: &mut Map<String, Value>) -> Vec<String> {
    let proxy = settings.shift_remove(SECTION).and_then(|it| TrustedProxy::deserialize(it).ok());
    let is_on = proxy.is_some_and(|it| !it.faults(&TrustedProxy::default()).is_empty());
    Vec::from_iter(is_on.then(|| format!("the setting {SECTION} is left out: {ADVICE}")))
}
