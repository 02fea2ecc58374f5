//! What a superuser does with a space's webhooks.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use postern_compiler::plan::Request;
use postern_control::outbound;
use postern_control::tenant::Space;
use postern_crypto::{LOWER_ALPHANUMERIC, Sealer, random_text};
use postern_model::catalog::Catalog;
use postern_model::definition::Faults;
use postern_pg::db::Connection;
use url::Host;

use super::change::{WebhookChange, url_fault};
use super::deliveries::Deliveries;
use super::endpoint::{Attempt, Endpoint};
use super::error::Error;
use super::service::Webhooks;
use super::signature::SigningKey;
use super::webhook::{ShownWebhook, Webhook, WebhookId};
use super::{payload, table};
use crate::store::Freshness;

pub(super) const MAX_WEBHOOKS: usize = 20;
/// How long a replaced secret goes on signing.
const SECRET_OVERLAP: Duration = Duration::from_hours(24);
/// Enough to delete a webhook's deliveries.
const STATEMENT_TIMEOUT: Duration = Duration::from_mins(2);

/// One request's access to the webhooks of its space. The caller must be a superuser.
pub struct SpaceWebhooks<'a> {
    pub(crate) webhooks: &'a Webhooks,
    pub(crate) space: &'a Arc<Space>,
    /// If unset, the webhooks that follow a collection of project scope are out of reach.
    pub(crate) manages_project: bool,
}

impl SpaceWebhooks<'_> {
    pub async fn list(&self) -> Result<Vec<ShownWebhook>, Error> {
        let catalog = self.catalog().await?;
        let all = table::all(&mut self.space.connection().await?, &self.space.id).await?;
        Ok(all
            .into_iter()
            .filter(|webhook| self.admit(webhook, &catalog).is_ok())
            .map(|webhook| webhook.shown(self.space, &catalog))
            .collect())
    }

    pub async fn view(&self, id: &WebhookId) -> Result<ShownWebhook, Error> {
        let catalog = self.catalog().await?;
        self.show(&mut self.space.connection().await?, &catalog, id).await
    }

    /// Makes a webhook, and returns it with its secret.
    pub async fn create(&self, change: WebhookChange) -> Result<ShownWebhook, Error> {
        self.check_host(&change).await?;
        let (mut connection, catalog) = self.begin().await?;
        if table::all(&mut connection, &self.space.id).await?.len() >= MAX_WEBHOOKS {
            return Err(Error::TooMany(MAX_WEBHOOKS));
        }
        let webhook = change.apply(Webhook::blank(), self.space, &catalog)?;
        self.admit(&webhook, &catalog)?;
        let key = insert(&mut connection, &self.webhooks.sealer, self.space, &webhook).await?;
        table::sync_triggers(&mut connection, &webhook.tables).await?;
        let shown = self.show(&mut connection, &catalog, &webhook.id).await?;
        connection.commit().await?;
        Ok(with_secret(shown, &key))
    }

    pub async fn update(
        &self,
        id: &WebhookId,
        change: WebhookChange,
    ) -> Result<ShownWebhook, Error> {
        self.check_host(&change).await?;
        let (mut connection, catalog) = self.begin().await?;
        let old = self.find(&mut connection, &catalog, id).await?;
        let mut tables = old.tables.clone();
        let webhook = change.apply(old, self.space, &catalog)?;
        self.admit(&webhook, &catalog)?;
        table::save(&mut connection, &self.space.id, &webhook).await?;
        tables.extend(webhook.tables);
        table::sync_triggers(&mut connection, &tables).await?;
        let shown = self.show(&mut connection, &catalog, id).await?;
        connection.commit().await?;
        Ok(shown)
    }

    /// Deletes a webhook with its deliveries, whether or not they have been sent.
    pub async fn delete(&self, id: &WebhookId) -> Result<(), Error> {
        let (mut connection, catalog) = self.begin().await?;
        let webhook = self.find(&mut connection, &catalog, id).await?;
        table::delete(&mut connection, id).await?;
        table::sync_triggers(&mut connection, &webhook.tables).await?;
        Ok(connection.commit().await?)
    }

    /// Gives a webhook a new secret, and returns the webhook with it.
    pub async fn replace_secret(&self, id: &WebhookId) -> Result<ShownWebhook, Error> {
        let (space, key) = (&self.space.id, SigningKey::generate());
        let sealed = key.seal(&self.webhooks.sealer, space, id)?;
        let catalog = self.catalog().await?;
        let mut connection = self.space.connection().await?;
        self.find(&mut connection, &catalog, id).await?;
        table::replace_secret(&mut connection, space, id, &sealed, SECRET_OVERLAP).await?;
        Ok(with_secret(self.show(&mut connection, &catalog, id).await?, &key))
    }

    /// Sends a request of the type `webhook.test` at once. It is neither stored nor retried.
    pub async fn test(&self, id: &WebhookId) -> Result<Attempt, Error> {
        self.view(id).await?;
        let endpoint = Endpoint::load(self.space, &self.webhooks.sealer, id).await?;
        let endpoint = endpoint.ok_or(Error::NotFound)?;
        let message_id = format!("msg_{}", random_text(LOWER_ALPHANUMERIC, 32));
        let body = payload::body("webhook.test", Timestamp::now(), b"null", b"null");
        Ok(endpoint.post(&self.webhooks.outbound, &message_id, body.into()).await)
    }

    pub async fn deliveries<'r>(
        &self,
        id: &WebhookId,
        request: &'r Request,
    ) -> Result<Deliveries<'r>, Error> {
        let catalog = self.catalog().await?;
        let webhook = self.find(&mut self.space.connection().await?, &catalog, id).await?;
        Deliveries::open(&self.webhooks.store, self.space, webhook.id, request)
    }

    async fn show(
        &self,
        connection: &mut Connection,
        catalog: &Catalog,
        id: &WebhookId,
    ) -> Result<ShownWebhook, Error> {
        Ok(self.find(connection, catalog, id).await?.shown(self.space, catalog))
    }

    async fn find(
        &self,
        connection: &mut Connection,
        catalog: &Catalog,
        id: &WebhookId,
    ) -> Result<Webhook, Error> {
        let webhook = table::find(connection, &self.space.id, id).await?.ok_or(Error::NotFound)?;
        self.admit(&webhook, catalog).map(|()| webhook)
    }

    fn admit(&self, webhook: &Webhook, catalog: &Catalog) -> Result<(), Error> {
        if self.manages_project || !webhook.follows_project(catalog) {
            return Ok(());
        }
        Err(Error::OfProject)
    }

    async fn catalog(&self) -> Result<Arc<Catalog>, Error> {
        let session = self.webhooks.store.session(self.space.clone(), Freshness::Fresh).await?;
        Ok(session.catalog().clone())
    }

    /// Begins a transaction that excludes other changes to the space, and loads the catalog in it.
    async fn begin(&self) -> Result<(Connection, Catalog), Error> {
        const LOCK: &str = "SELECT FROM postern.spaces WHERE id = $1 FOR NO KEY UPDATE";
        // A table that is new to a watched schema is watched only once the store has seen it.
        self.webhooks.store.session(self.space.clone(), Freshness::Fresh).await?.refresh().await?;
        let mut connection = self.space.connection().await?;
        connection.begin_with_timeout(STATEMENT_TIMEOUT).await?;
        connection.batch("SET LOCAL lock_timeout = '5s'").await?;
        connection.query_opt(LOCK, &[&self.space.id.as_str()]).await?.ok_or(Error::NotFound)?;
        let catalog = self.space.catalog_loader().load(&mut connection).await?;
        Ok((connection, catalog))
    }

    /// Reports a host that the guard refuses now. Every request passes the guard again, so a name
    /// that does not resolve yet is accepted.
    async fn check_host(&self, change: &WebhookChange) -> Result<(), Faults> {
        let Some(url) = &change.url else { return Ok(()) };
        let guard = self.webhooks.outbound.guard();
        let checked = match guard.url(url) {
            Ok(url) => match url.host() {
                Some(Host::Domain(name)) => guard.addresses(name).await.map(drop),
                _ => Ok(()),
            },
            Err(error) => Err(error),
        };
        match checked {
            Err(error @ outbound::Error::Refused(_)) => {
                Err(Faults::one("url", url_fault(format!("{error}."))))
            }
            _ => Ok(()),
        }
    }
}

/// Stores a new webhook, and returns the key that it has been given.
pub(super) async fn insert(
    connection: &mut Connection,
    sealer: &Sealer,
    space: &Space,
    webhook: &Webhook,
) -> Result<SigningKey, Error> {
    let key = SigningKey::generate();
    let secret = key.seal(sealer, &space.id, &webhook.id)?;
    table::add(connection, &space.id, &webhook.id, &secret).await?;
    table::save(connection, &space.id, webhook).await?;
    Ok(key)
}

fn with_secret(mut shown: ShownWebhook, key: &SigningKey) -> ShownWebhook {
    shown.secret = Some(key.secret().expose().to_owned());
    shown
}
