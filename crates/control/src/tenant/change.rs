//! The body of a `PUT` on a space: each field is left out, `null` or given.

use std::ops::RangeInclusive;
use std::time::Duration;

use ipnet::IpNet;
use postern_crypto::Secret;
use postern_model::catalog::Compat;
use postern_text::input::precondition::Precondition;
use serde::Deserialize;
use utoipa::ToSchema;

use super::attach::{Attach, AttachChange, default_profile};
use super::limit::{RateLimit, RateLimitInput, ShareLimit};
use super::model_schemas::CompatSchema;
use super::options::{Cache, JwtExpiry};
use super::patch::Patch;
use super::{Admin, Domain, Error, Jwks, Options, Quota, SourceName, SpacePath, Suspension};

/// RFC 7518 requires an HS256 key to be as long as the hash, because any token allows guessing the
/// key offline.
const JWT_SECRET_BYTES: RangeInclusive<usize> = 32..=1024;
const SERVER_KEY_BYTES: RangeInclusive<usize> = 16..=1024;
const MAX_OVERLAP_SECONDS: u64 = 30 * 86_400;

/// A change to a space. What is left out stays. `null` restores a default, generates a secret, or
/// lifts the rate limit.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schema(as = Change)]
pub struct SpaceChange {
    /// The space, as `org/project/space`, that a new one starts as a copy of.
    // `Spaces::put` ignores this and `with_data`: cloning is up to its caller.
    #[schema(value_type = Option<String>)]
    pub clone_from: Option<SpacePath>,
    /// Whether the copy has the records, history and files of its original.
    #[serde(default)]
    pub with_data: bool,
    #[serde(default)]
    #[schema(value_type = Option<SourceName>)]
    source: Patch<SourceName>,
    #[serde(default)]
    #[schema(value_type = Option<Vec<AttachChange>>, max_items = 64)]
    attach: Patch<Vec<AttachChange>>,
    /// The attached schema, or `main`, that a PostgREST request is about unless it names one.
    #[serde(default)]
    #[schema(value_type = Option<String>)]
    default_profile: Patch<String>,
    /// The host names at which the space is served without a prefix.
    #[serde(default)]
    #[schema(value_type = Option<Vec<String>>, max_items = 20)]
    domains: Patch<Vec<Domain>>,
    #[serde(default)]
    #[schema(value_type = Option<String>, min_length = 32, max_length = 1024)]
    jwt_secret: Patch<Secret>,
    #[serde(default)]
    #[schema(value_type = Option<String>, pattern = "^[!-~]{16,1024}$")]
    server_key: Patch<Secret>,
    /// For how many seconds a secret that this change replaces keeps working.
    #[schema(maximum = 2_592_000)]
    overlap: Option<u64>,
    #[serde(default)]
    #[schema(value_type = Option<Jwks>)]
    jwks: Patch<Jwks>,
    #[serde(default)]
    #[schema(value_type = Option<JwtExpiry>)]
    jwt_expiry: Patch<JwtExpiry>,
    #[serde(default)]
    #[schema(value_type = Option<Vec<String>>, max_items = 100)]
    trusted_networks: Patch<Vec<IpNet>>,
    #[serde(default)]
    #[schema(value_type = Option<RateLimitInput>)]
    rate_limit: Patch<RateLimit>,
    #[serde(default)]
    #[schema(value_type = Option<ShareLimit>)]
    share: Patch<ShareLimit>,
    #[serde(default)]
    #[schema(value_type = Option<Cache>)]
    cache: Patch<Cache>,
    #[serde(default)]
    #[schema(value_type = Option<CompatSchema>)]
    compat: Patch<Compat>,
    #[serde(default)]
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 1_000_000)]
    max_rows: Patch<u32>,
    #[serde(default)]
    #[schema(value_type = Option<Quota>)]
    quota: Patch<Quota>,
    /// Set only by the suspend and resume routes, which record who is suspending.
    #[serde(skip)]
    suspended: Patch<Suspension>,
    /// The options come from an archive, which may predate some of their keys.
    #[serde(skip)]
    pub is_archived: bool,
    #[serde(skip)]
    pub precondition: Precondition,
}

/// The secrets that a change generated. They are shown only in the reply to that change.
#[derive(Debug)]
pub struct GeneratedSecrets {
    pub jwt_secret: Option<Secret>,
    pub server_key: Option<Secret>,
}

/// The secrets that a change replaces.
pub(super) struct NewSecrets {
    pub jwt_secret: Option<Secret>,
    pub server_key: Option<Secret>,
    pub overlap: Option<Duration>,
}

impl SpaceChange {
    /// Suspends the space, or with `None` resumes it.
    pub fn suspending(suspension: Option<Suspension>) -> Self {
        Self { suspended: suspension.map_or(Patch::Null, Patch::Set), ..Self::default() }
    }

    /// Puts a new space in `source`, or with `None` in the default source of its project.
    pub fn in_source(source: Option<SourceName>) -> Self {
        Self { source: source.map_or(Patch::Keep, Patch::Set), ..Self::default() }
    }

    pub(super) fn with_compat(compat: Compat) -> Self {
        Self { compat: Patch::Set(compat), ..Self::default() }
    }

    /// This change, with the source and options of `base` where it leaves them out.
    pub fn over(self, base: Self) -> Self {
        Self {
            source: self.source.over(base.source),
            attach: self.attach.over(base.attach),
            default_profile: self.default_profile.over(base.default_profile),
            is_archived: base.is_archived,
            jwks: self.jwks.over(base.jwks),
            jwt_expiry: self.jwt_expiry.over(base.jwt_expiry),
            trusted_networks: self.trusted_networks.over(base.trusted_networks),
            rate_limit: self.rate_limit.over(base.rate_limit),
            share: self.share.over(base.share),
            cache: self.cache.over(base.cache),
            compat: self.compat.over(base.compat),
            max_rows: self.max_rows.over(base.max_rows),
            quota: self.quota.over(base.quota),
            ..self
        }
    }

    /// The source of a new space. Only the operator may choose another one than `allotted`.
    pub(super) fn source(&self, admin: &Admin, allotted: &SourceName) -> Result<SourceName, Error> {
        let source = self.source.or(allotted.clone(), SourceName::default());
        if source != *allotted {
            admin.require_operator("set `source`")?;
        }
        Ok(source)
    }

    /// Fails if the change would move a space that lives in `old` to another source.
    pub(super) fn keep_source(&self, admin: &Admin, old: SourceName) -> Result<SourceName, Error> {
        if self.source(admin, &old)? == old {
            return Ok(old);
        }
        let how = "move it with `postern space move`";
        Err(Error::invalid("source", format!("the space lives in {old}; {how}")))
    }

    /// The new list of attachments, or `None` if the change leaves `attach` out.
    pub(super) fn attach(&self) -> Option<Vec<AttachChange>> {
        (!matches!(self.attach, Patch::Keep)).then(|| self.attach.or(Vec::new(), Vec::new()))
    }

    /// Applies the change to the `old` options. `attach` is the new list of attachments, with
    /// omitted keys already filled in.
    pub(super) fn apply(
        &self,
        old: Options,
        attach: Vec<Attach>,
        has_collections: bool,
    ) -> Result<Options, Error> {
        let default = Options::default();
        let options = Options {
            default_profile: default_profile::resolve(
                &self.default_profile,
                old.default_profile.as_deref(),
                &old.attach,
                &attach,
                has_collections,
            )?,
            attach,
            domains: self.domains.or(old.domains, Vec::new()),
            trusted_networks: self.trusted_networks.or(old.trusted_networks, Vec::new()),
            jwks: self.jwks.or_none(old.jwks),
            jwt_expiry: self.jwt_expiry.or(old.jwt_expiry, default.jwt_expiry),
            rate_limit: self.rate_limit.or_none(old.rate_limit),
            share: self.share.or(old.share, default.share),
            cache: self.cache.or(old.cache, default.cache),
            compat: self.compat.or(old.compat, default.compat),
            max_rows: self.max_rows.or(old.max_rows, default.max_rows),
            quota: self.quota.or(old.quota, default.quota),
            suspended: self.suspended.or_none(old.suspended),
        };
        options.check()?;
        Ok(options)
    }

    /// Validates the given secrets, and generates each one that is `null` or is left out of a new
    /// space.
    pub(super) fn secrets(&self, is_new: bool) -> Result<(NewSecrets, GeneratedSecrets), Error> {
        self.jwt_secret.check_length("jwtSecret", JWT_SECRET_BYTES)?;
        self.server_key.check_length("serverKey", SERVER_KEY_BYTES)?;
        let is_sendable = |key: &Secret| key.expose().bytes().all(|byte| byte.is_ascii_graphic());
        if !self.server_key.given().is_none_or(is_sendable) {
            return Err(Error::invalid("serverKey", "must be printable ASCII, with no spaces"));
        }
        if self.overlap.is_some_and(|seconds| seconds > MAX_OVERLAP_SECONDS) {
            return Err(Error::invalid(
                "overlap",
                format!("must be at most {MAX_OVERLAP_SECONDS} seconds"),
            ));
        }
        let generated = GeneratedSecrets {
            jwt_secret: self.jwt_secret.generate(is_new),
            server_key: self.server_key.generate(is_new),
        };
        let secrets = NewSecrets {
            jwt_secret: self.jwt_secret.given().or(generated.jwt_secret.as_ref()).cloned(),
            server_key: self.server_key.given().or(generated.server_key.as_ref()).cloned(),
            overlap: self.overlap.filter(|_| !is_new).map(Duration::from_secs),
        };
        Ok((secrets, generated))
    }
}

impl Patch<Secret> {
    fn generate(&self, is_new: bool) -> Option<Secret> {
        matches!((self, is_new), (Self::Null, _) | (Self::Keep, true)).then(Secret::generate)
    }

    fn check_length(&self, field: &'static str, bytes: RangeInclusive<usize>) -> Result<(), Error> {
        if self.given().is_none_or(|secret| bytes.contains(&secret.expose().len())) {
            return Ok(());
        }
        let (least, most) = bytes.into_inner();
        Err(Error::invalid(field, format!("must have {least} to {most} bytes")))
    }
}
