//! The updates that the sign-in flows make to an account.
//!
//! An update applies only if the account's tokens have not been revoked since the account was read.
//! Of two requests with the same mailed token, only one therefore succeeds.

use postern_crypto::Secret;
use postern_model::definition::system::{ID, PASSWORD, TOKEN_KEY, VERIFIED};
use postern_query::{Change, Expr, Object, Style, Target, Write};
use serde_json::Value;

use super::{AccountError, Result, SignIn, all_equal};
use crate::auth::Account;
use crate::store::Session;

impl SignIn<'_> {
    /// Sets fields of the account, and returns the updated account.
    pub(super) async fn update_account(
        &self,
        account: &Account,
        values: &[(&str, Value)],
    ) -> Result<Account> {
        let session = &mut self.session().await?;
        let (request, write) = (crate::system::request(), update(account, values));
        let page = self
            .services
            .records
            .write(session, &request, self.auth_collection.collection, write)
            .await?;
        self.reread(session, account, page.total).await
    }

    /// Marks the account as verified, revokes its tokens and unlinks its OAuth2 identities. The
    /// password is removed too, unless `keeps_password` is set.
    pub(super) async fn revoke_credentials(
        &self,
        account: &Account,
        keeps_password: bool,
    ) -> Result<Account> {
        let mut values =
            vec![(VERIFIED, true.into()), (TOKEN_KEY, Secret::generate().expose().into())];
        if !keeps_password {
            values.push((PASSWORD, "".into()));
        }
        let session = &mut self.session().await?;
        self.begin_linking(session).await?;
        // This bypasses validation, which refuses an empty password. An empty hash matches no
        // password.
        let page = session
            .write(
                &crate::system::request(),
                self.auth_collection.collection,
                &update(account, &values),
            )
            .await?;
        let account = self.reread(session, account, page.total).await?;
        self.unlink_all(session, &account).await?;
        session.commit().await?;
        Ok(account)
    }

    /// Replaces an imported hash with a new hash of the same password. If several sign-ins race,
    /// the first one wins.
    pub(super) async fn rehash(&self, account: &Account, password: &str) -> Result<()> {
        let hash = self.services.passwords.hash(password).await?;
        let unchanged = [(ID, account.id()), (PASSWORD, account.password_hash.expose())];
        let write = update_where(all_equal(unchanged), &[(PASSWORD, hash.into())]);
        self.session()
            .await?
            .write(&crate::system::request(), self.auth_collection.collection, &write)
            .await?;
        Ok(())
    }

    /// Locks the account until the transaction ends. Fails if its tokens were revoked meanwhile.
    pub(super) async fn lock(&self, session: &mut Session, account: &Account) -> Result<()> {
        session.lock(self.auth_collection.collection, account.id()).await?;
        match self.auth_collection.get(session, account.id()).await? {
            Some(current) if current.token_key == account.token_key => Ok(()),
            _ => Err(AccountError::Changed),
        }
    }

    async fn reread(
        &self,
        session: &mut Session,
        account: &Account,
        written: Option<u64>,
    ) -> Result<Account> {
        let account = self.auth_collection.get(session, account.id()).await?;
        account.filter(|_| written == Some(1)).ok_or(AccountError::Changed)
    }
}

fn update(account: &Account, values: &[(&str, Value)]) -> Write {
    update_where(all_equal([(ID, account.id()), (TOKEN_KEY, account.token_key.expose())]), values)
}

fn update_where(filter: Expr, values: &[(&str, Value)]) -> Write {
    let target = Target::Filter(filter);
    let values: Object =
        values.iter().map(|(field, value)| ((*field).to_owned(), value.clone())).collect();
    Write {
        change: Change::Update { target, row: values.into() },
        returning: None,
        style: Style::PocketBase,
    }
}
