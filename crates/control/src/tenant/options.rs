//! What the operator sets on a space, in the form in which it is stored and shown.

use ipnet::IpNet;
use postern_model::catalog::Compat;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::attach::Attach;
use super::limit::{RateLimit, RateLimitInput, ShareLimit};
use super::model_schemas::CompatSchema;
use super::{Admin, Domain, Error, Jwks, Quota, Suspension};

const MAX_NETWORKS: usize = 100;
const MAX_ROWS: u32 = 1_000_000;

/// The options of a space. Unknown fields are ignored, so that a node can read what a newer release
/// has stored.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Options {
    #[schema(required)]
    pub attach: Vec<Attach>,
    #[schema(required)]
    pub default_profile: Option<String>,
    #[schema(required, value_type = Vec<String>)]
    pub domains: Vec<Domain>,
    #[schema(required, value_type = Vec<String>)]
    pub trusted_networks: Vec<IpNet>,
    #[schema(required)]
    pub jwks: Option<Jwks>,
    #[schema(required)]
    pub jwt_expiry: JwtExpiry,
    #[schema(required, value_type = Option<RateLimitInput>)]
    pub rate_limit: Option<RateLimit>,
    #[schema(required)]
    pub share: ShareLimit,
    #[schema(required)]
    pub cache: Cache,
    #[schema(required, value_type = CompatSchema)]
    pub compat: Compat,
    #[schema(required, minimum = 1, maximum = 1_000_000)]
    pub max_rows: u32,
    #[schema(required)]
    pub quota: Quota,
    #[schema(required)]
    pub suspended: Option<Suspension>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Cache {
    pub enabled: bool,
}

/// Whether a token that is signed with the space's secret must have an `exp` claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum JwtExpiry {
    Required,
    /// A token without the claim is valid until the secret changes.
    Optional,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            attach: Vec::new(),
            default_profile: None,
            domains: Vec::new(),
            trusted_networks: Vec::new(),
            jwks: None,
            jwt_expiry: JwtExpiry::Required,
            rate_limit: Some(RateLimit::default()),
            share: ShareLimit::default(),
            cache: Cache { enabled: true },
            compat: Compat::Standard,
            max_rows: 10_000,
            quota: Quota::default(),
            suspended: None,
        }
    }
}

impl Options {
    pub(super) fn check(&self) -> Result<(), Error> {
        if self.trusted_networks.len() > MAX_NETWORKS {
            let reason = format!("at most {MAX_NETWORKS} networks can be trusted");
            return Err(Error::invalid("trustedNetworks", reason));
        }
        if !(1..=MAX_ROWS).contains(&self.max_rows) {
            return Err(Error::invalid("maxRows", format!("must be from 1 to {MAX_ROWS}")));
        }
        self.share.check()?;
        self.quota.check()?;
        self.jwks.as_ref().map_or(Ok(()), Jwks::check)
    }

    /// Fails if going from these options to `new` changes one that `admin` may not set. A key may
    /// send an operator-only option back unchanged, as a form does.
    pub(super) fn authorize_change(&self, admin: &Admin, new: &Self) -> Result<(), Error> {
        if admin.is_operator() {
            return Ok(());
        }
        let [old, new] = [self, new].map(serde_json::to_value);
        let (Ok(Value::Object(old)), Ok(Value::Object(new))) = (old, new) else {
            return admin.require_operator("set these options");
        };
        let mut names = old.keys().chain(new.keys()).map(String::as_str);
        names
            .find(|name| !Admin::is_customers_option(name) && old.get(*name) != new.get(*name))
            .map_or(Ok(()), |name| admin.require_operator(&format!("set `{name}`")))
    }
}
