//! Plan limits: what the operator allows an org or a project, and how that applies to the spaces
//! created in it. They are stored in the column `limits`.

use postern_pg::db::Connection;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::limit::{RateLimit, RateLimitInput, ShareLimit};
use super::patch::Patch;
use super::quota::MonthlyQuota;
use super::{Admin, Error, Lineage, Options, Quota, Scope, SourceName, SpaceInfo, SpacePath};

const DEFAULT_MAX_SPACES: u32 = 100;

/// What the operator allows an org or a project.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct PlanLimits {
    /// A key cannot create more spaces than this.
    #[schema(required, maximum = 4_294_967_295_u32)]
    max_spaces: Option<u32>,
    /// The monthly quota of all of its spaces together.
    #[schema(required, value_type = MonthlyQuota)]
    pub quota: Quota,
    /// What a new space starts with.
    #[schema(required)]
    space_defaults: Option<SpaceDefaults>,
}

/// The plan limits of an org or a project. What is left out stays, and `null` lifts a limit. Only
/// the operator changes them.
pub(super) struct PlanLimitsChange<'a> {
    pub max_spaces: &'a Patch<u32>,
    pub quota: &'a Patch<Quota>,
    pub space_defaults: &'a Patch<SpaceDefaults>,
}

/// The source and the limits that the operator gives to a new space.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", default, deny_unknown_fields)]
pub(super) struct SpaceDefaults {
    pub source: SourceName,
    #[schema(value_type = Option<RateLimitInput>)]
    rate_limit: Option<RateLimit>,
    share: ShareLimit,
    #[schema(minimum = 1, maximum = 1_000_000)]
    max_rows: u32,
    quota: Quota,
}

impl PlanLimits {
    /// Sets a default `maxSpaces` if there is none, so that a scope that is handed to a customer
    /// cannot grow without limit.
    pub(super) fn ensure_max_spaces(&mut self) {
        self.max_spaces.get_or_insert(DEFAULT_MAX_SPACES);
    }
}

impl PlanLimitsChange<'_> {
    pub(super) fn apply(&self, old: &PlanLimits) -> Result<PlanLimits, Error> {
        let limits = PlanLimits {
            max_spaces: self.max_spaces.or_none(old.max_spaces),
            quota: self.quota.or(old.quota, Quota::default()),
            space_defaults: self.space_defaults.or_none(old.space_defaults.clone()),
        };
        limits.quota.check()?;
        if limits.quota.limits_storage() {
            let reason = "what is stored is limited space by space: use `spaceDefaults.quota`";
            return Err(Error::invalid("quota", reason));
        }
        limits.space_defaults.clone().unwrap_or_default().into_options().check()?;
        Ok(limits)
    }
}

impl SpaceDefaults {
    fn new(source: SourceName, options: Options) -> Self {
        let Options { rate_limit, share, max_rows, quota, .. } = options;
        Self { source, rate_limit, share, max_rows, quota }
    }

    pub(super) fn into_options(self) -> Options {
        let Self { rate_limit, share, max_rows, quota, .. } = self;
        Options { rate_limit, share, max_rows, quota, ..Options::default() }
    }
}

impl Default for SpaceDefaults {
    fn default() -> Self {
        Self::new(SourceName::default(), Options::default())
    }
}

/// Reads the plan limits of a scope, and locks its row until the transaction ends.
pub(super) async fn lock(connection: &mut Connection, scope: &Scope) -> Result<PlanLimits, Error> {
    let sql = format!("SELECT terms::text FROM {} WHERE id = $1 FOR NO KEY UPDATE", table(scope));
    let row = connection.query_opt(&sql, &[&scope.id()]).await?;
    parse(row.ok_or(Error::NoScope)?.try_get(0)?)
}

pub(super) async fn save(
    connection: &mut Connection,
    scope: &Scope,
    limits: &PlanLimits,
) -> Result<(), Error> {
    let sql = format!("UPDATE {} SET terms = $2::text::jsonb WHERE id = $1", table(scope));
    connection.execute(&sql, &[&scope.id(), &print(limits)?]).await?;
    Ok(())
}

/// The source and limits that a new space at `path` starts with. A project that is pinned to a source
/// has no other.
pub(super) async fn defaults_for(
    connection: &mut Connection,
    path: &SpacePath,
) -> Result<SpaceDefaults, Error> {
    const SQL: &str = "SELECT (coalesce(k.limits, nullif(p.terms->'spaceDefaults', 'null'),
            nullif(o.terms->'spaceDefaults', 'null'), '{}') || coalesce((
                SELECT jsonb_build_object('source', coalesce(own.source, 'main'))
                FROM postern.pools JOIN postern.spaces own ON own.id = pools.project_id
                WHERE pools.project_id = p.id AND is_pinned
            ), '{}'))::text
        FROM postern.orgs o
        LEFT JOIN postern.projects p ON (p.org_id, p.slug) = (o.id, $2)
        LEFT JOIN postern.kept_limits k ON (k.org_id, k.project, k.space) = (o.id, $2, $3)
        WHERE o.slug = $1";
    let [org, project, space] = path.parts();
    match connection.query_opt(SQL, &[&org, &project, &space]).await? {
        Some(row) => parse(row.try_get(0)?),
        None => Ok(SpaceDefaults::default()),
    }
}

/// Checks `maxSpaces` for a space whose row was inserted in this transaction, and returns the
/// space's initial options.
pub(super) async fn admit_space(
    connection: &mut Connection,
    admin: &Admin,
    lineage: &Lineage,
) -> Result<Options, Error> {
    const SQL: &str =
        "DELETE FROM postern.kept_limits WHERE (org_id, project, space) = ($1, $2, $3)";
    check_counts(connection, admin, &Scope::from(lineage)).await?;
    let limits = defaults_for(connection, &lineage.path()).await?;
    connection.execute(SQL, &[&lineage.org.id, &lineage.project.slug, &lineage.space.slug]).await?;
    Ok(limits.into_options())
}

/// Call this before a key deletes a space. Limits that the operator set on that space in particular
/// are kept for the next space of the same name, so that a key cannot escape them by recreating it.
pub(super) async fn keep_limits(
    connection: &mut Connection,
    space: &SpaceInfo,
) -> Result<(), Error> {
    const SQL: &str = "INSERT INTO postern.kept_limits (org_id, project, space, limits)
        VALUES ($1, $2, $3, $4::text::jsonb)";
    let limits = SpaceDefaults::new(space.source.clone(), space.options.clone());
    if limits != defaults_for(connection, &space.lineage.path()).await? {
        let Lineage { org, project, space } = &space.lineage;
        connection.execute(SQL, &[&org.id, &project.slug, &space.slug, &print(&limits)?]).await?;
    }
    Ok(())
}

/// Fails if the rows that a key inserted in this transaction take a project or its org over
/// `maxSpaces`.
pub(super) async fn check_counts(
    connection: &mut Connection,
    admin: &Admin,
    project: &Scope,
) -> Result<(), Error> {
    const SQL: &str = "SELECT (o.terms->>'maxSpaces')::int8, (p.terms->>'maxSpaces')::int8
        FROM postern.orgs o JOIN postern.projects p ON p.org_id = o.id WHERE p.id = $1";
    if admin.is_operator() {
        return Ok(());
    }
    let row = connection.query_opt(SQL, &[&project.id()]).await?.ok_or(Error::NoScope)?;
    let org = Scope { org: project.org.clone(), project: None };
    for (column, scope) in [&org, project].into_iter().enumerate() {
        if let Some(most) = row.try_get(column)? {
            check_count(connection, scope, most).await?;
        }
    }
    Ok(())
}

/// The same limit applies to the number of projects, because a project remains after its last space
/// is deleted.
async fn check_count(connection: &mut Connection, scope: &Scope, most: i64) -> Result<(), Error> {
    // An advisory lock and not a lock on the scope's row, so that a long import does not block the
    // operator from changing the scope.
    const LOCK: &str =
        "SELECT pg_advisory_xact_lock(hashtextextended('postern spaces of ' || $1, 0))";
    const COUNT: &str = "SELECT count(s.id), count(DISTINCT p.id)
        FROM postern.projects p LEFT JOIN postern.spaces s ON s.project_id = p.id AND s.id <> p.id
        WHERE $1 IN (p.id, p.org_id)";
    connection.execute(LOCK, &[&scope.id()]).await?;
    let row = connection.query_one(COUNT, &[&scope.id()]).await?;
    for (column, what) in ["spaces", "projects"].into_iter().enumerate() {
        if row.try_get::<_, i64>(column)? > most {
            let path = scope.path();
            return Err(Error::Forbidden(format!(
                "there may be no more {what} in {path}: delete one, or ask the operator to raise `maxSpaces`"
            )));
        }
    }
    Ok(())
}

fn table(scope: &Scope) -> &'static str {
    if scope.project.is_some() { "postern.projects" } else { "postern.orgs" }
}

pub(super) fn parse<T: DeserializeOwned>(json: &str) -> Result<T, Error> {
    serde_json::from_str(json).map_err(|error| Error::Damaged(error.to_string()))
}

fn print(value: &impl Serialize) -> Result<String, Error> {
    serde_json::to_string(value).map_err(|error| Error::Damaged(error.to_string()))
}
