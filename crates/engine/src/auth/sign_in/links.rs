//! The identities at OAuth2 providers that accounts are linked to: records of `_externalAuths`.

use std::sync::Arc;

use postern_model::catalog::{Collection, MAIN};
use postern_model::definition::EXTERNAL_AUTHS;
use postern_query::{Change, Expr, Item, Object, Query, Read, Style, Target, Write};
use serde_json::Value;

use super::{AccountError, Result, SignIn, all_equal};
use crate::auth::Account;
use crate::store::Session;

const COLLECTION: &str = "collectionRef";
const RECORD: &str = "recordRef";
const PROVIDER: &str = "provider";
const PROVIDER_ID: &str = "providerId";

/// A user's identity at one OAuth2 provider.
#[derive(Clone, Copy)]
pub(super) struct ProviderIdentity<'a> {
    pub provider: &'a str,
    pub id: &'a str,
}

impl SignIn<'_> {
    /// The account that `identity` is linked to.
    pub(super) async fn linked(
        &self,
        session: &mut Session,
        identity: ProviderIdentity<'_>,
    ) -> Result<Option<Account>> {
        let filter = self.matching(&[(PROVIDER, identity.provider), (PROVIDER_ID, identity.id)]);
        let Some(link) = read(session, filter).await?.pop() else { return Ok(None) };
        self.auth_collection
            .get(session, link.get(RECORD).and_then(Value::as_str).unwrap_or_default())
            .await
    }

    pub(super) async fn links_of(
        &self,
        session: &mut Session,
        account: &Account,
    ) -> Result<Vec<Object>> {
        read(session, self.matching(&[(RECORD, account.id())])).await
    }

    /// Begins a transaction that will write links, which have hooks as other records do.
    pub(super) async fn begin_linking(&self, session: &mut Session) -> Result<()> {
        let links = collection(session)?;
        self.services.records.prepare_transaction(session, &links).await?;
        Ok(session.begin().await?)
    }

    /// Links `identity` to the account, replacing the account's earlier identity at that provider.
    pub(super) async fn link(
        &self,
        session: &mut Session,
        account: &Account,
        identity: ProviderIdentity<'_>,
    ) -> Result<()> {
        let (provider, record) = ((PROVIDER, identity.provider), (RECORD, account.id()));
        let provider_id = (PROVIDER_ID, identity.id);
        let earlier = [record, provider_id].map(|other| self.matching(&[provider, other]));
        let target = Target::Filter(Expr::Or(earlier.into()));
        self.write_links(session, Change::Delete { target }).await?;

        let values = [(COLLECTION, self.auth_collection.id()), record, provider, provider_id];
        let values = Object::from_iter(values.map(|(key, value)| (key.to_owned(), value.into())));
        self.write_links(session, Change::insert(values)).await
    }

    pub(super) async fn unlink_all(&self, session: &mut Session, account: &Account) -> Result<()> {
        let target = Target::Filter(self.matching(&[(RECORD, account.id())]));
        self.write_links(session, Change::Delete { target }).await
    }

    async fn write_links(&self, session: &mut Session, change: Change) -> Result<()> {
        let (links, request) = (collection(session)?, crate::system::request());
        let write = Write { change, returning: None, style: Style::PocketBase };
        self.services.records.write(session, &request, &links, write).await?;
        Ok(())
    }

    /// A filter for the links of this collection that have these values.
    fn matching(&self, values: &[(&str, &str)]) -> Expr {
        all_equal(values.iter().copied().chain([(COLLECTION, self.auth_collection.id())]))
    }
}

async fn read(session: &mut Session, filter: Expr) -> Result<Vec<Object>> {
    let select = vec![Item::column(RECORD)];
    let query = Query::list(Style::PocketBase, Read { filter: Some(filter), ..Read::of(select) });
    let links = collection(session)?;
    Ok(session.read(&crate::system::request(), &links, &query).await?.objects()?)
}

fn collection(session: &Session) -> Result<Arc<Collection>> {
    session.catalog().table(MAIN, EXTERNAL_AUTHS).cloned().ok_or(AccountError::NoAuthCollection)
}
