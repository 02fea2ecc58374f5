//! Creating an account for a user who signs in through a provider for the first time.

use std::convert::Infallible;

use futures_util::stream;
use postern_compiler::plan::{Context, Request};
use postern_model::definition::system;
use postern_query::{Change, Item, Object, Read, Style, Target, Write};
use serde_json::Value;

use super::Profile;
use crate::auth::sign_in::Result;
use crate::auth::sign_in::links::ProviderIdentity;
use crate::auth::{Account, AccountError, SignIn};
use crate::record::{self, FieldUpload};

const MAX_AVATAR_BYTES: usize = 5 << 20;

impl SignIn<'_> {
    /// Creates the account under the create rule, and links it to `identity`. The client's values
    /// take precedence over the provider's.
    pub(super) async fn sign_up(
        &self,
        identity: ProviderIdentity<'_>,
        profile: &Profile,
        mut values: Object,
    ) -> Result<Account> {
        let mapped = &self.auth_collection.options.oauth2.mapped_fields;
        let avatar_is_file =
            record::takes_file(self.auth_collection.collection, &mapped.avatar_url);
        let avatar_url = if avatar_is_file { "" } else { profile.avatar_url.as_str() };
        fill(
            &mut values,
            [(system::EMAIL, profile.email.text.as_str()), (&mapped.id, &profile.id)],
        );
        let extras = [
            (mapped.name.as_str(), profile.name.as_str()),
            (&mapped.username, &profile.username),
            (&mapped.avatar_url, avatar_url),
        ];
        let mut first_try = values.clone();
        fill(&mut first_try, extras);

        let account = match self.create(identity, first_try).await {
            // A username that is taken, or a name that is too long, must not keep the person out.
            Err(AccountError::Record(record::Error::Invalid(faults)))
                if extras.iter().any(|extra| faults.contains(extra.0)) =>
            {
                fill(&mut values, extras.into_iter().filter(|extra| !faults.contains(extra.0)));
                self.create(identity, values).await?
            }
            created => created?,
        };
        if avatar_is_file
            && !profile.avatar_url.is_empty()
            && let Err(error) = self.store_avatar(&account, &profile.avatar_url).await
        {
            tracing::info!(%error, "a new account goes without its avatar");
        }
        Ok(account)
    }

    async fn create(&self, identity: ProviderIdentity<'_>, values: Object) -> Result<Account> {
        let request = Request { context: Context::OAuth2, ..self.request.clone() };
        let write = Write {
            change: Change::insert(values),
            returning: Some(Read::of(vec![Item::column(system::ID)])),
            style: Style::PocketBase,
        };
        let session = &mut self.session().await?;
        self.services.records.prepare_transaction(session, self.auth_collection.collection).await?;
        self.begin_linking(session).await?;
        let page = self
            .services
            .records
            .write(session, &request, self.auth_collection.collection, write)
            .await?;
        let created = page.objects()?.pop().unwrap_or_default();
        let id = created.get(system::ID).and_then(Value::as_str).unwrap_or_default();
        let account = self.auth_collection.get(session, id).await?.ok_or(AccountError::Changed)?;
        self.link(session, &account, identity).await?;
        session.commit().await?;
        Ok(account)
    }

    async fn store_avatar(
        &self,
        account: &Account,
        url: &str,
    ) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        let services = self.services;
        let picture = services.outbound.download(url, MAX_AVATAR_BYTES).await?;
        let chunks = stream::iter([Ok::<_, Infallible>(picture)]);
        let upload = services.files.stage("avatar", chunks, MAX_AVATAR_BYTES as u64).await?;
        let key = self.auth_collection.options.oauth2.mapped_fields.avatar_url.clone();

        let change =
            Change::Update { target: Target::record(account.id()), row: Object::new().into() };
        let write = Write { change, returning: None, style: Style::PocketBase };
        let (session, request) = (&mut self.session().await?, crate::system::request());
        let uploads = [FieldUpload::new(key, upload)];
        services
            .records
            .write_with(session, &request, self.auth_collection.collection, write, &uploads)
            .await?;
        Ok(())
    }
}

/// Sets each mapped field that is still blank, if the provider gave a value for it.
fn fill<'a>(values: &mut Object, pairs: impl IntoIterator<Item = (&'a str, &'a str)>) {
    for (field, value) in pairs {
        let is_blank = values.get(field).is_none_or(|given| given.is_null() || given == "");
        if is_blank && !field.is_empty() && !value.is_empty() {
            values.insert(field.to_owned(), value.into());
        }
    }
}
