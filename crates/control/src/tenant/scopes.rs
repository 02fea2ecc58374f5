//! Finding, creating, changing and deleting orgs and projects.

use postern_crypto::Sealer;
use postern_model::catalog::Layout;
use postern_pg::db::{self, Connection, Database, Row, SqlState};
use postern_text::input::precondition::PreconditionFailed;
use serde::{Deserialize, Serialize};

use utoipa::ToSchema;

use super::model_schemas::LayoutSchema;
use super::patch::Patch;
use super::plan_limits::{PlanLimitsChange, SpaceDefaults};
use super::pool::{self, Lock, Pool};
use super::quota::MonthlyQuota;
use super::{
    Admin, Error, Lineage, Named, PlanLimits, Quota, Scope, ScopePath, Sources, SpaceId,
    plan_limits, scope_table, space_table,
};

macro_rules! select_orgs {
    ($rest:literal) => {
        concat!(
            "SELECT o.id, o.slug, NULL::text, NULL::text, o.terms::text AS terms,
                (SELECT count(*) FROM postern.projects p
                 JOIN postern.spaces s ON s.project_id = p.id AND s.id <> p.id WHERE p.org_id = o.id) AS spaces
            FROM postern.orgs o ",
            $rest
        )
    };
}

macro_rules! select_projects {
    ($rest:literal) => {
        concat!(
            "SELECT o.id, o.slug, p.id, p.slug, p.terms::text AS terms,
                (SELECT count(*) FROM postern.spaces s WHERE s.project_id = p.id AND s.id <> p.id) AS spaces,
                pool.project_id IS NOT NULL AS is_pooled, pool.space_create_rule
             FROM postern.orgs o JOIN postern.projects p ON p.org_id = o.id
             LEFT JOIN postern.pools pool ON pool.project_id = p.id ",
            $rest
        )
    };
}

/// An org or a project, with its plan limits.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Scope)]
pub struct ScopeInfo {
    #[serde(flatten)]
    #[schema(inline)]
    pub scope: Scope,
    #[serde(flatten)]
    #[schema(inline)]
    pub limits: PlanLimits,
    /// How many spaces it has.
    pub spaces: i64,
    /// An org has neither of these.
    #[serde(flatten)]
    #[schema(inline)]
    pub project: Option<ProjectOptions>,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ProjectOptions {
    #[schema(value_type = LayoutSchema)]
    pub layout: Layout,
    /// Which of the project's accounts may make a space. `null` is locked.
    #[schema(required)]
    pub space_create_rule: Option<String>,
}

/// A change to an org or a project. What is left out stays, and `null` lifts a limit or restores a
/// default. Only the operator changes the limits.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schema(as = Terms)]
pub struct ScopeChange {
    #[serde(default)]
    #[schema(value_type = Option<u32>, maximum = 4_294_967_295_u32)]
    max_spaces: Patch<u32>,
    #[serde(default)]
    #[schema(value_type = Option<MonthlyQuota>)]
    quota: Patch<Quota>,
    #[serde(default)]
    #[schema(value_type = Option<SpaceDefaults>)]
    space_defaults: Patch<SpaceDefaults>,
    /// For a project that has no spaces.
    #[serde(default)]
    #[schema(value_type = Option<LayoutSchema>)]
    layout: Patch<Layout>,
    /// For a pooled project.
    #[serde(default)]
    #[schema(value_type = Option<String>)]
    space_create_rule: Patch<String>,
    /// Whether the change is refused if the scope exists.
    #[serde(skip)]
    pub is_only_new: bool,
}

impl ScopeChange {
    /// The rule that the change sets, if it sets one.
    pub fn space_create_rule(&self) -> Option<&str> {
        self.space_create_rule.given().map(String::as_str)
    }

    fn limits(&self) -> PlanLimitsChange<'_> {
        let Self { max_spaces, quota, space_defaults, .. } = self;
        PlanLimitsChange { max_spaces, quota, space_defaults }
    }
}

/// Every org and project of the installation.
#[derive(Clone)]
pub struct Scopes {
    db: Database,
    sources: Sources,
    sealer: Sealer,
}

impl ScopeInfo {
    fn from_row(row: &Row) -> Result<Self, Error> {
        let (scope, limits) = (Scope::from_row(row)?, plan_limits::parse(row.try_get("terms")?)?);
        let mut project = None;
        if scope.project.is_some() {
            let layout = if row.try_get("is_pooled")? { Layout::Pooled } else { Layout::Schema };
            project = Some(ProjectOptions {
                layout,
                space_create_rule: row.try_get("space_create_rule")?,
            });
        }
        Ok(Self { scope, limits, spaces: row.try_get("spaces")?, project })
    }

    /// The project's own space, if it is a pooled one.
    pub fn project_space(&self) -> Option<Lineage> {
        let is_pooled = self.project.as_ref().is_some_and(|it| it.layout == Layout::Pooled);
        self.scope.project_space().filter(|_| is_pooled)
    }
}

impl Scopes {
    pub fn new(sources: Sources, sealer: Sealer) -> Self {
        Self { db: sources.main().db.clone(), sources, sealer }
    }

    pub async fn get(&self, admin: &Admin, path: &ScopePath) -> Result<ScopeInfo, Error> {
        find(&mut self.db.get().await?, admin, path).await
    }

    /// Up to `limit` orgs, in the order of their slugs. The list is empty if `within` is a project.
    pub async fn orgs(
        &self,
        within: Option<&ScopePath>,
        after: Option<&ScopePath>,
        limit: u16,
    ) -> Result<Vec<ScopeInfo>, Error> {
        const SQL: &str = select_orgs!(
            "WHERE ($1::text IS NULL OR $1 IN (o.slug, o.id)) AND $2::text IS NULL AND o.slug > $3
            ORDER BY o.slug LIMIT $4"
        );
        let ((org, project), after) = (ScopePath::filter(within), after.map_or("", ScopePath::org));
        self.list(SQL, &[&org, &project, &after, &i64::from(limit)]).await
    }

    /// Up to `limit` projects, in the order of their slugs.
    pub async fn projects(
        &self,
        within: Option<&ScopePath>,
        after: Option<&ScopePath>,
        limit: u16,
    ) -> Result<Vec<ScopeInfo>, Error> {
        const SQL: &str = select_projects!(
            "WHERE ($1::text IS NULL OR $1 IN (o.slug, o.id))
                AND ($2::text IS NULL OR $2 IN (p.slug, p.id))
                AND o.slug >= $3 AND (o.slug, p.slug) > ($3, $4)
            ORDER BY o.slug, p.slug LIMIT $5"
        );
        let (org, project) = ScopePath::filter(within);
        let after = <[_; 2]>::from(ScopePath::filter(after)).map(Option::unwrap_or_default);
        self.list(SQL, &[&org, &project, &after[0], &after[1], &i64::from(limit)]).await
    }

    async fn list(&self, sql: &str, values: db::Params<'_>) -> Result<Vec<ScopeInfo>, Error> {
        self.db.get().await?.query(sql, values).await?.iter().map(ScopeInfo::from_row).collect()
    }

    /// Changes an org or a project, creating it first if it is missing. Also returns whether it was
    /// created.
    pub async fn put(
        &self,
        admin: &Admin,
        path: &ScopePath,
        change: &ScopeChange,
    ) -> Result<(ScopeInfo, bool), Error> {
        let mut connection = self.db.get().await?;
        connection.begin().await?;
        let created = match find(&mut connection, admin, path).await {
            Err(Error::NoScope) => scope_table::create(&mut connection, path).await?,
            found => found.map(|_| false)?,
        };
        if change.is_only_new && !created {
            return Err(PreconditionFailed::Exists.into());
        }
        let found = find(&mut connection, admin, path).await?;
        if created && found.scope.project.is_some() {
            plan_limits::check_counts(&mut connection, admin, &found.scope).await?;
        }
        let old = plan_limits::lock(&mut connection, &found.scope).await?;
        let mut limits = change.limits().apply(&old)?;
        if limits != old {
            admin.require_operator("set `maxSpaces`, `quota` and `spaceDefaults`")?;
        }
        if change.space_create_rule().is_some() && matches!(change.max_spaces, Patch::Keep) {
            limits.ensure_max_spaces();
        }
        if limits != old {
            plan_limits::save(&mut connection, &found.scope, &limits).await?;
        }
        self.set_layout(&mut connection, admin, &found, &change.layout).await?;
        set_space_create_rule(&mut connection, &found.scope, &change.space_create_rule).await?;
        let found = find(&mut connection, admin, path).await?;
        connection.commit().await?;
        Ok((found, created))
    }

    async fn set_layout(
        &self,
        connection: &mut Connection,
        admin: &Admin,
        found: &ScopeInfo,
        layout: &Patch<Layout>,
    ) -> Result<(), Error> {
        let (Some(own), Some(options)) = (found.scope.project_space(), &found.project) else {
            let is_kept = matches!(layout, Patch::Keep);
            return is_kept.then_some(()).ok_or(Error::invalid("layout", "only a project has one"));
        };
        let layout = layout.or(options.layout, Layout::Schema);
        if layout == options.layout {
            return Ok(());
        }
        let path = found.scope.path();
        if lock_projects(connection, &found.scope).await?.has_spaces {
            return Err(Error::Conflict(format!("{path} has spaces, so its layout cannot change")));
        }
        match (layout, pool::find(connection, &own.id(), Lock::Everything).await?) {
            (Layout::Pooled, None) => pool::create(connection, &self.sealer, &own).await,
            (Layout::Schema, Some(Pool { pinned_to: Some(_), .. })) => {
                Err(Error::Conflict(format!(
                    "{path} has collections of project scope: delete them first, through {own}"
                )))
            }
            (Layout::Schema, Some(_)) => pool::remove(connection, &self.sources, admin, &own).await,
            // Another request has just made the same change.
            (Layout::Pooled, Some(_)) | (Layout::Schema, None) => Ok(()),
        }
    }

    /// Fails unless `admin` may delete the scope and all that is in it.
    pub async fn may_delete(&self, admin: &Admin, found: &ScopeInfo) -> Result<(), Error> {
        const HAS_SUSPENDED: &str = "SELECT EXISTS (SELECT FROM postern.spaces
            WHERE project_id = $1 AND options->'suspended'->>'by' = 'operator')";
        let Some(key) = admin.key() else { return Ok(()) };
        if key.scope.id() == found.scope.id() {
            return admin.require_operator("delete the org or project that a key is for");
        }
        if found.limits != PlanLimits::default() {
            return admin.require_operator("delete a project that has terms of its own");
        }
        let row = self.db.get().await?.query_one(HAS_SUSPENDED, &[&found.scope.id()]).await?;
        if row.try_get(0)? {
            return admin.require_operator("delete a space that the operator has suspended");
        }
        Ok(())
    }

    /// Deletes a scope that holds no space, with its projects and keys. The records of project scope go
    /// with it only if `cascade` is set.
    pub async fn delete(&self, admin: &Admin, scope: &Scope, cascade: bool) -> Result<(), Error> {
        const PROJECTS: &str = "DELETE FROM postern.projects WHERE $1 IN (id, org_id)";
        const ORG: &str = "DELETE FROM postern.orgs WHERE id = $1";
        const FORGET: &str = "WITH limits AS (
                DELETE FROM postern.kept_limits WHERE (org_id, project) = ($1, $2)
            ) DELETE FROM postern.usage WHERE (org_id, project) = ($1, $2)";
        let mut connection = self.db.get().await?;
        connection.begin().await?;
        let still_has = |what| {
            let path = scope.path();
            Error::Conflict(format!(
                "{path} still has {what}: delete them first, or ask for `cascade`"
            ))
        };
        let projects = lock_projects(&mut connection, scope).await?;
        if projects.has_spaces {
            return Err(still_has("spaces"));
        }
        if projects.has_records && !cascade {
            return Err(still_has("collections of project scope"));
        }
        for project in projects.pooled {
            let own = Lineage::of_project_space(scope.org.clone(), project);
            pool::remove(&mut connection, &self.sources, admin, &own).await?;
        }
        for sql in [PROJECTS, ORG] {
            connection.execute(sql, &[&scope.id()]).await.map_err(|error| match error.code() {
                Some(&SqlState::FOREIGN_KEY_VIOLATION) => still_has("spaces"),
                _ => error.into(),
            })?;
        }
        // The operator may give the name to another customer, so its usage and kept limits are
        // cleared. A key must not be able to reset them by deleting and recreating a project.
        if let (Some(project), true) = (&scope.project, admin.is_operator()) {
            connection.execute(FORGET, &[&scope.org.id, &project.slug]).await?;
        }
        Ok(connection.commit().await?)
    }
}

async fn find(
    connection: &mut Connection,
    admin: &Admin,
    path: &ScopePath,
) -> Result<ScopeInfo, Error> {
    const ORG: &str = select_orgs!("WHERE $1 IN (o.slug, o.id)");
    const PROJECT: &str = select_projects!("WHERE $1 IN (o.slug, o.id) AND $2 IN (p.slug, p.id)");
    let row = match path.project() {
        Some(project) => connection.query_opt(PROJECT, &[&path.org(), &project]).await?,
        None => connection.query_opt(ORG, &[&path.org()]).await?,
    };
    let found = row.as_ref().map(ScopeInfo::from_row).transpose()?;
    found.filter(|found| admin.owns(&found.scope)).ok_or(Error::NoScope)
}

/// What the projects of a scope hold.
#[derive(Default)]
struct Projects {
    has_spaces: bool,
    /// Whether one has collections of project scope.
    has_records: bool,
    pooled: Vec<Named>,
}

/// Keeps the projects of a scope from gaining spaces until the transaction ends.
async fn lock_projects(connection: &mut Connection, scope: &Scope) -> Result<Projects, Error> {
    const LOCK: &str = "SELECT FROM postern.projects WHERE $1 IN (id, org_id) FOR UPDATE";
    const READ: &str = "SELECT p.id, p.slug, pool.is_pinned,
            EXISTS (SELECT FROM postern.spaces s WHERE s.project_id = p.id AND s.id <> p.id)
        FROM postern.projects p LEFT JOIN postern.pools pool ON pool.project_id = p.id
        WHERE $1 IN (p.id, p.org_id)";
    connection.execute(LOCK, &[&scope.id()]).await?;
    let mut projects = Projects::default();
    for row in connection.query(READ, &[&scope.id()]).await? {
        projects.has_spaces |= row.try_get::<_, bool>(3)?;
        if let Some(is_pinned) = row.try_get::<_, Option<bool>>(2)? {
            projects.has_records |= is_pinned;
            projects.pooled.push(Named { id: row.try_get(0)?, slug: row.try_get(1)? });
        }
    }
    Ok(projects)
}

async fn set_space_create_rule(
    connection: &mut Connection,
    scope: &Scope,
    rule: &Patch<String>,
) -> Result<(), Error> {
    if matches!(rule, Patch::Keep) {
        return Ok(());
    }
    let (own, rule) = (SpaceId::new(scope.id()), rule.given().map(String::as_str));
    if pool::find(connection, &own, Lock::Change).await?.is_none() {
        let refusal = Error::invalid("spaceCreateRule", "only a pooled project has one");
        return rule.is_none().then_some(()).ok_or(refusal);
    }
    pool::set_space_create_rule(connection, &own, rule).await?;
    space_table::touch(connection, &own).await?;
    Ok(())
}
