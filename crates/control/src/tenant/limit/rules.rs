//! The setting `rateLimits`, with which a space's superusers limit each of its clients.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;
use postern_model::definition::json::{object, read};
use postern_model::definition::{Fault, Faults};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::rate::Rate;
use super::shared_buckets::SharedBuckets;
use super::{Limiter, RateKey, RateTarget, client_network, labels};
use crate::outbound::network;
use crate::tenant::SpaceId;

const MAX_RULES: usize = 50;
const MAX_NETWORKS: usize = 100;
const MAX_LABEL_CHARACTERS: usize = 256;
const MAX_SECONDS: u32 = 86_400;
const MAX_REQUESTS: u32 = 1_000_000_000;

/// The lists are kept as they were sent, and checked only while the limits are on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RateLimitSettings {
    pub enabled: bool,
    rules: Vec<Value>,
    #[serde(rename = "excludedIPs")]
    excluded_ips: Vec<Value>,
}

#[derive(Default, Hash, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Rule {
    label: String,
    audience: Audience,
    duration: u32,
    max_requests: u32,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, Deserialize)]
enum Audience {
    #[default]
    #[serde(rename = "")]
    All,
    #[serde(rename = "@guest")]
    Guests,
    #[serde(rename = "@auth")]
    SignedIn,
}

/// A client that the rules apply to, which a superuser is not.
#[derive(Clone, Copy)]
pub struct RateClient {
    pub address: IpAddr,
    pub is_guest: bool,
}

/// Enforces one space's rules on this node.
pub struct RuleLimiter {
    rules: Vec<(Rule, Limiter)>,
    excluded: Vec<IpNet>,
}

impl Default for RateLimitSettings {
    /// PocketBase's rules, so that an app which only turns them on gets the limits that it expects.
    fn default() -> Self {
        let rules =
            [("*:auth", 2, 3), ("*:create", 20, 5), ("/api/batch", 3, 1), ("/api/", 300, 10)];
        let rules = rules.map(|(label, requests, seconds)| {
            json!({"label": label, "audience": "", "duration": seconds, "maxRequests": requests})
        });
        Self { enabled: false, rules: rules.into(), excluded_ips: Vec::new() }
    }
}

impl RateLimitSettings {
    pub(crate) fn faults(&self) -> Faults {
        let (mut faults, mut earlier) = (Faults::new(), Vec::<Rule>::new());
        if !self.enabled {
            return faults;
        }
        if !(1..=MAX_RULES).contains(&self.rules.len()) {
            let message = format!("Use 1 to {MAX_RULES} rules.");
            return Faults::one("rules", Fault::new("validation_length_out_of_range", message));
        }
        for (position, rule) in self.rules.iter().enumerate() {
            match Rule::parse(rule).and_then(|rule| rule.unless_hidden_by(&earlier)) {
                Ok(rule) => earlier.push(rule),
                Err(own) => faults.nest("rules", own.under(position)),
            }
        }
        if self.excluded_ips.len() > MAX_NETWORKS
            || self.excluded().count() < self.excluded_ips.len()
        {
            let message =
                format!("Use at most {MAX_NETWORKS} addresses, or networks such as 10.0.0.0/8.");
            faults.add("excludedIPs", Fault::new("validation_invalid_format", message));
        }
        faults
    }

    fn excluded(&self) -> impl Iterator<Item = IpNet> {
        self.excluded_ips.iter().filter_map(|text| network(text.as_str()?))
    }
}

impl Rule {
    fn parse(json: &Value) -> Result<Self, Faults> {
        let (rule, mut faults) = (read::<Self>(&object(json))?, Faults::new());
        faults.check("label", Fault::unless_length(&rule.label, 1, MAX_LABEL_CHARACTERS));
        if faults.is_empty() && !labels::is_valid(&rule.label) {
            let message = "Use a label such as posts:create, *:auth, /api/ or POST /api/batch.";
            faults.add("label", Fault::new("validation_match_invalid", message));
        }
        faults.check("duration", Fault::unless_within(rule.duration, 1, MAX_SECONDS));
        faults.check("maxRequests", Fault::unless_within(rule.max_requests, 1, MAX_REQUESTS));
        faults.into_result().map(|()| Self { label: labels::normalized(&rule.label), ..rule })
    }

    fn unless_hidden_by(self, earlier: &[Self]) -> Result<Self, Faults> {
        let hides = |it: &Self| {
            it.label == self.label && [Audience::All, self.audience].contains(&it.audience)
        };
        if earlier.iter().any(hides) {
            let message = "An earlier rule has this label and audience.";
            let fault = Fault::new("validation_conflicting_rate_limit_rule", message);
            return Err(Faults::one("label", fault));
        }
        Ok(self)
    }

    fn applies_to(&self, client: RateClient) -> bool {
        self.audience == Audience::All || (self.audience == Audience::Guests) == client.is_guest
    }
}

impl RuleLimiter {
    /// `stored` is the setting as JSON. A rule that was stored before rules were checked, and is not
    /// valid, is left out.
    pub(super) fn new(space: &SpaceId, stored: &str, shared: Option<&Arc<SharedBuckets>>) -> Self {
        let settings: RateLimitSettings = serde_json::from_str(stored).unwrap_or_default();
        let rules = settings.rules.iter().take(MAX_RULES).filter_map(|it| Rule::parse(it).ok());
        let rules = rules.map(|rule| {
            let rate = Rate::within(rule.max_requests, rule.duration);
            let limiter = Limiter::per_caller((space, &rule), rate, shared.cloned());
            (rule, limiter)
        });
        Self { rules: rules.collect(), excluded: settings.excluded().take(MAX_NETWORKS).collect() }
    }

    /// Counts one request against the first rule that selects it, or says how long to wait.
    pub fn admit(&self, client: RateClient, target: RateTarget<'_>) -> Result<(), Duration> {
        if self.excluded.iter().any(|network| network.contains(&client.address)) {
            return Ok(());
        }
        let rules = || self.rules.iter().filter(|(rule, _)| rule.applies_to(client));
        let found = labels::of(target).iter().find_map(|label| {
            let exact = rules().find(|(rule, _)| rule.label == *label);
            exact.or_else(|| rules().find(|(rule, _)| labels::covers(&rule.label, label)))
        });
        // As in PocketBase, each action on each collection has a count of its own.
        let key = (client_network(client.address), target.collection, labels::actions(target));
        found.map_or(Ok(()), |(_, limiter)| limiter.admit(RateKey::of(key), target))
    }

    pub(super) fn sweep(&self) {
        self.rules.iter().for_each(|(_, limiter)| limiter.sweep());
    }
}
