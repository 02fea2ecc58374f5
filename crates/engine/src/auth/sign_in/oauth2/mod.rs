//! Signing in through an OAuth2 provider, and matching the user to an account.

mod client;
mod id_token;
mod posted_names;
mod profile;
mod request;
mod sign_up;

use postern_model::definition::{Fault, Faults, system};
use postern_query::Object;
use serde_json::{Value, json};

pub use self::client::Authorization;
use self::client::Client;
pub use self::posted_names::PostedNames;
pub use self::profile::Profile;
pub use self::request::AuthorizationRequest;
use super::links::ProviderIdentity;
use super::mfa::Factors;
use super::ownership::OldPassword;
use super::{Method, Result, SignIn, SignInOutcome};
use crate::auth::Account;

pub struct OAuth2Outcome {
    pub outcome: SignInOutcome,
    /// What the reply says of the provider's user.
    pub meta: Value,
}

/// How an existing account was matched to the provider's user.
#[derive(Clone, Copy, PartialEq, Eq)]
enum MatchedBy {
    Link,
    SignedIn,
    Email,
}

impl SignIn<'_> {
    pub fn authorization_requests(&self) -> Vec<AuthorizationRequest> {
        let options = &self.auth_collection.options.oauth2;
        let providers = options.providers.iter().filter(|_| options.enabled);
        providers.filter_map(AuthorizationRequest::of).collect()
    }

    /// Signs in the user that the provider identifies. If the user has no account, one is created
    /// with `create_data`.
    pub async fn with_oauth2(
        &self,
        authorization: &Authorization<'_>,
        create_data: Object,
        mfa_id: Option<&str>,
    ) -> Result<OAuth2Outcome> {
        self.allow(Method::OAuth2)?;
        let profile = self.profile(authorization).await?;
        let identity = ProviderIdentity { provider: authorization.provider, id: &profile.id };
        let found = self.find_account(identity, &profile).await?;
        let (account, is_new) = (found.as_ref().map(|it| &it.0), found.is_none());
        let event = self.event("onRecordAuthWithOAuth2Request", account, || {
            json!({
                "providerName": identity.provider,
                "oAuth2User": profile.meta(is_new),
                "createData": create_data,
                "isNewRecord": is_new,
            })
        });
        let profile = &profile;
        self.around(event, |changes| async move {
            let matched = found.as_ref().map(|(account, by)| (account.id().to_owned(), *by));
            let chosen = self.chosen(&changes, found.map(|it| it.0)).await?;
            // An account that a hook has chosen gets the caution of one that was found by address.
            let found = chosen.map(|account| {
                let matched = matched.filter(|(id, _)| id == account.id());
                (account, matched.map_or(MatchedBy::Email, |it| it.1))
            });
            let create_data = changes.object("createData").unwrap_or(create_data);
            Box::pin(self.pass_oauth2(identity, profile, found, create_data, mfa_id)).await
        })
        .await
    }

    async fn pass_oauth2(
        &self,
        identity: ProviderIdentity<'_>,
        profile: &Profile,
        found: Option<(Account, MatchedBy)>,
        create_data: Object,
        mfa_id: Option<&str>,
    ) -> Result<OAuth2Outcome> {
        let (mut account, matched_by) = match found {
            Some((account, matched_by)) => (account, Some(matched_by)),
            None => (Box::pin(self.sign_up(identity, profile, create_data)).await?, None),
        };
        let factors = self.factors(&account, Method::OAuth2, mfa_id).await?;
        if profile.verified_email().is_some_and(|it| account.has_email(it)) {
            account = self.accept_verified_email(account, matched_by, factors).await?;
        }
        if matches!(matched_by, Some(MatchedBy::SignedIn | MatchedBy::Email)) {
            let mut session = self.session().await?;
            self.begin_linking(&mut session).await?;
            self.lock(&mut session, &account).await?;
            self.link(&mut session, &account, identity).await?;
            session.commit().await?;
        }
        let meta = profile.meta(matched_by.is_none());
        Ok(OAuth2Outcome { outcome: self.complete(account, factors, meta.clone()).await?, meta })
    }

    async fn profile(&self, authorization: &Authorization<'_>) -> Result<Profile> {
        let provider = self.auth_collection.options.oauth2.provider(authorization.provider);
        let provider = provider.ok_or_else(unknown_provider)?;
        let mut profile = Client::new(self.services, provider).profile(authorization).await?;
        if profile.name.is_empty() && provider.preset().name == "apple" {
            let posted = PostedNames(self.space.project.as_ref().unwrap_or(self.space))
                .take(authorization.code)
                .await?;
            profile.name = posted.unwrap_or_default();
        }
        Ok(profile)
    }

    /// Handles the provider's confirmation that the user owns the account's email address.
    async fn accept_verified_email(
        &self,
        account: Account,
        matched_by: Option<MatchedBy>,
        factors: Factors,
    ) -> Result<Account> {
        if matched_by != Some(MatchedBy::Email) {
            return self.verify_as_owner(account).await;
        }
        if self.is_ownership_proved(&account).await? {
            return Ok(account);
        }
        if factors.include(Method::Password) {
            return self.reclaim(&account, OldPassword::Proved).await;
        }
        let reclaimed = self.reclaim(&account, OldPassword::Removed).await?;
        self.notify_password_removed(&account);
        Ok(reclaimed)
    }

    async fn find_account(
        &self,
        identity: ProviderIdentity<'_>,
        profile: &Profile,
    ) -> Result<Option<(Account, MatchedBy)>> {
        let session = &mut self.session().await?;
        if let Some(account) = self.linked(session, identity).await? {
            return Ok(Some((account, MatchedBy::Link)));
        }
        if self.caller_id().is_ok() {
            return Ok(Some((self.signed_in_account(session).await?.0, MatchedBy::SignedIn)));
        }
        let Some(email) = profile.verified_email() else { return Ok(None) };
        let account = self.auth_collection.find(session, system::EMAIL, email).await?;
        Ok(account.filter(|it| it.has_email(email)).map(|account| (account, MatchedBy::Email)))
    }
}

fn unknown_provider() -> Faults {
    let message = "This collection has no provider of that name.";
    Faults::one("provider", Fault::new("validation_invalid_provider", message))
}
