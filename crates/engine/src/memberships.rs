//! The spaces of a project's account: listing them, and making another.

use std::sync::Arc;

use postern_compiler::plan::{self, CheckedRow, Request};
use postern_control::tenant::{self, Admin, Deletion, Lineage, Space, SpaceId};
use postern_model::catalog::{Action, Collection, Rule};
use postern_model::definition::{OWNER, system};
use postern_pg::db;
use postern_query::{Change, Object, Style, Write};
use serde::Serialize;
use serde_json::{Value, json};

use crate::record::{self, Records};
use crate::store::{self, Freshness};
use crate::{Engine, schema};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("this needs the token of an account of the project")]
    NoAccount,
    #[error("the project's spaceCreateRule does not let this account make a space")]
    Refused,
    #[error("the project's spaceCreateRule does not fit its collections, and lets no one in")]
    BrokenRule,
    #[error(transparent)]
    Tenant(#[from] tenant::Error),
    #[error(transparent)]
    Schema(#[from] schema::Error),
    #[error(transparent)]
    Record(#[from] record::Error),
}

impl From<store::Error> for Error {
    fn from(error: store::Error) -> Self {
        Self::Record(error.into())
    }
}

impl From<db::Error> for Error {
    fn from(error: db::Error) -> Self {
        store::Error::from(error).into()
    }
}

/// A space that an account is a member of.
#[derive(Serialize)]
pub struct Membership {
    id: String,
    slug: String,
    /// What the paths of the space's routes begin with.
    prefix: String,
    roles: Vec<String>,
}

impl Membership {
    fn new(project: &Lineage, id: String, slug: String, roles: Vec<String>) -> Self {
        Self {
            id,
            prefix: format!("/t/{}/{}/{slug}", project.org.slug, project.project.slug),
            slug,
            roles,
        }
    }
}

/// One request's access to the spaces of its caller, through any space of the project.
#[derive(Clone)]
pub struct Memberships {
    pub(crate) engine: Engine,
    pub(crate) space: Arc<Space>,
    pub(crate) request: Request,
}

impl Memberships {
    /// A page of the caller's spaces, in the order in which it joined them, and how many there are.
    pub async fn list(&self, limit: u64, offset: u64) -> Result<(Vec<Membership>, u64), Error> {
        // The rows of a deleted space may still be there.
        const ROWS: &str =
            "m JOIN postern.spaces s ON s.id = m._space COLLATE \"default\" WHERE m.account = $1";
        const SLUGS: &str = "SELECT (SELECT slug FROM postern.spaces WHERE id = wanted.id)
            FROM unnest($1::text[]) WITH ORDINALITY AS wanted(id, place) ORDER BY place";
        let (account, members) = (self.account()?, self.members(&self.space).await?);
        let rows = format!("FROM {} {ROWS}", members.table.quoted());
        let page = format!("SELECT s.id, m.roles {rows} ORDER BY m._seq LIMIT $2 OFFSET $3");
        let [limit, offset] = [limit, offset].map(|it| i64::try_from(it).unwrap_or(i64::MAX));
        let mut home = self.space.connection().await?;
        let total = home.query_one(&format!("SELECT count(*) {rows}"), &[&account]).await?;
        let found = home.query(&page, &[&account, &limit, &offset]).await?;
        drop(home);
        let ids = found.iter().map(|row| row.try_get(0)).collect::<Result<Vec<String>, _>>();
        let ids = ids.map_err(db::Error::from)?;
        let slugs =
            self.engine.control.sources.main().db.get().await?.query(SLUGS, &[&ids]).await?;
        let mut page = Vec::new();
        for ((id, row), slug) in ids.into_iter().zip(&found).zip(&slugs) {
            let roles = row.try_get(1).map_err(db::Error::from)?;
            let slug: Option<String> = slug.try_get(0).map_err(db::Error::from)?;
            page.extend(slug.map(|slug| Membership::new(&self.space.lineage, id, slug, roles)));
        }
        Ok((page, total.try_get::<_, i64>(0).map_err(db::Error::from)?.unsigned_abs()))
    }

    /// Makes a space whose `owner` the caller is. Run it to its end: if it is dropped, it may leave a
    /// space without members.
    pub async fn create(&self, slug: &str, body: &Object) -> Result<Membership, Error> {
        self.check_rule(body).await?;
        let control = &self.engine.control;
        let mut draft = control.spaces.create_beside(&self.space, slug).await?;
        schema::provision(&mut draft, &control.sealer).await?;
        let lineage = draft.commit().await?.info.lineage;
        if let Err(error) = self.add_owner(&lineage).await {
            let path = lineage.path_of_ids();
            let deleted =
                control.spaces.delete(&Admin::Operator, &path, &Deletion::default()).await;
            deleted.map(|id: SpaceId| self.engine.invalidate(&id))?;
            return Err(error);
        }
        tracing::info!(space = %lineage, "an account has made a space");
        let (id, slug) = (lineage.space.id.clone(), lineage.space.slug.clone());
        Ok(Membership::new(&lineage, id, slug, vec![OWNER.to_owned()]))
    }

    /// The rule is judged on the caller's own record, in the project's own space, where no other space
    /// has a say.
    async fn check_rule(&self, body: &Object) -> Result<(), Error> {
        let (id, project) = (self.account()?, self.space.project.as_ref().unwrap_or(&self.space));
        let mut session = self.engine.data.store.session(project.clone(), Freshness::Fresh).await?;
        let mut accounts = Collection::clone(session.catalog().accounts().ok_or(Error::NoAccount)?);
        // The cause may name hidden fields, so it is for the log alone.
        plan::check_rule(session.catalog(), &accounts, &project.space_create_rule).map_err(
            |cause| {
                tracing::warn!(%cause, "a spaceCreateRule does not fit its collections");
                Error::BrokenRule
            },
        )?;
        accounts.rules.set(Action::Update, project.space_create_rule.clone());
        let (request, row) =
            (self.request.without_membership(), CheckedRow::Stored { id, body: Some(body) });
        let is_allowed = project.space_create_rule != Rule::Locked
            && session.permits(&request, &accounts, Action::Update, &row).await?;
        is_allowed.then_some(()).ok_or(Error::Refused)
    }

    /// The membership is written as any record is, so its hooks can fill the new space.
    async fn add_owner(&self, space: &Lineage) -> Result<(), Error> {
        let space = self.engine.control.spaces.get(&space.path_of_ids()).await?;
        let members = self.members(&space).await?;
        let values =
            [(system::ACCOUNT, Value::from(self.account()?)), (system::ROLES, json!([OWNER]))];
        let change =
            Change::insert(Object::from_iter(values.map(|(name, it)| (name.to_owned(), it))));
        let write = Write { change, returning: None, style: Style::PocketBase };
        let mut session = self.engine.data.store.session(space, Freshness::Fresh).await?;
        let records = Records { writer: &self.engine.data.records, hooks: &self.engine };
        records.write(&mut session, &crate::system::request(), &members, write).await?;
        Ok(())
    }

    fn account(&self) -> Result<&str, Error> {
        let caller = &self.request.caller;
        caller.id.as_deref().filter(|_| caller.is_account()).ok_or(Error::NoAccount)
    }

    async fn members(&self, space: &Arc<Space>) -> Result<Arc<Collection>, Error> {
        let session = self.engine.data.store.session(space.clone(), Freshness::Fresh).await?;
        session.catalog().members().cloned().ok_or(Error::NoAccount)
    }
}
