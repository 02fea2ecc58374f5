//! Seals a definition's secrets for storage, restores them, and keeps them through a change.

use std::collections::BTreeMap;

use postern_crypto::{SealError, Sealer};

use super::{AuthOptions, Definition, Kind, SecretSetting, TokenKind};

/// A definition's secrets as they are stored, by the setting that each belongs to.
pub type SealedSecrets = BTreeMap<String, String>;

impl AuthOptions {
    /// A new `authRule` discards the secret of the auth tokens, since those tokens were issued under
    /// the old rule.
    fn inherit_token_secrets(&mut self, old: &Self) {
        for kind in TokenKind::ALL {
            if kind != TokenKind::Auth || self.auth_rule == old.auth_rule {
                self.token_mut(kind).secret.or_inherit(&old.token(kind).secret);
            }
        }
    }

    /// Keeps the old secrets that were not submitted again.
    pub(super) fn inherit_secrets(&mut self, old: &Self) {
        self.inherit_token_secrets(old);
        for provider in &mut self.oauth2.providers {
            let Some(old) = old.oauth2.provider(&provider.name) else { continue };
            // A client that does not know this key must not change which account a person reaches.
            provider.preset = provider.preset.take().or_else(|| old.preset.clone());
            // The secret is kept only for the same token URL. Otherwise anyone who can change a
            // collection could have it sent to a server of their own.
            if old.token_url() == provider.token_url() {
                provider.client_secret.or_inherit(&old.client_secret);
            }
        }
    }
}

impl Definition {
    /// Takes the secrets of `present`, which this definition from a backup replaces, so that tokens
    /// stay valid. As in any change, a client secret is kept only for the same token URL.
    pub fn adopt_secrets(&mut self, present: &Self) {
        let (Kind::Auth(options), Some(present)) = (&mut self.kind, present.auth()) else { return };
        options.inherit_token_secrets(present);
        for provider in &mut options.oauth2.providers {
            let known = present.oauth2.provider(&provider.name);
            if let Some(known) = known.filter(|it| it.token_url() == provider.token_url()) {
                provider.client_secret = known.client_secret.clone();
            }
        }
    }

    /// Generates the token secrets that are missing, and gives all secrets in their stored form.
    pub fn seal_secrets(
        &mut self,
        sealer: &Sealer,
        space: &str,
    ) -> Result<SealedSecrets, SealError> {
        if let Kind::Auth(options) = &mut self.kind {
            for kind in TokenKind::ALL {
                options.token_mut(kind).secret.or_inherit(&SecretSetting::generate());
            }
        }
        let mut stored = SealedSecrets::new();
        self.each_secret(space, |setting, purpose, secret| {
            stored.extend(secret.seal(sealer, purpose)?.map(|text| (setting, text)));
            Ok(())
        })?;
        Ok(stored)
    }

    /// Restores the secrets that [`Self::seal_secrets`] returned.
    pub fn restore_secrets(&mut self, space: &str, mut stored: SealedSecrets) {
        let Ok(()) =
            self.each_secret::<std::convert::Infallible>(space, |setting, purpose, secret| {
                if let Some(text) = stored.remove(&setting) {
                    *secret = SecretSetting::sealed(purpose, text);
                }
                Ok(())
            });
    }

    /// Visits each secret with the name of its setting, and the purpose that it is sealed for.
    fn each_secret<E>(
        &mut self,
        space: &str,
        mut visit: impl FnMut(String, String, &mut SecretSetting) -> Result<(), E>,
    ) -> Result<(), E> {
        let Kind::Auth(options) = &mut self.kind else { return Ok(()) };
        let mut visit = |setting: String, secret: &mut SecretSetting| {
            let purpose = format!("{space}/collections/{}/{setting}", self.id);
            visit(setting, purpose, secret)
        };
        for kind in TokenKind::ALL {
            visit(kind.key().to_owned(), &mut options.token_mut(kind).secret)?;
        }
        for provider in &mut options.oauth2.providers {
            visit(format!("oauth2/{}", provider.name), &mut provider.client_secret)?;
        }
        Ok(())
    }
}
