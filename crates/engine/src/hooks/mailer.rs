//! Runs the mailer hooks on the gateway's own mail. `mail.js` has the other side.

use std::sync::Arc;

use postern_control::tenant::Space;
use postern_script::Limits;
use serde::Serialize;

use super::calls::ScriptMail;
use super::{Error, Host};
use crate::Engine;
use crate::mail::{self, Mail, MailHooks, Occasion};
use crate::store::Freshness;

/// The most mails that the hooks may send in place of one.
const MAX_REPLACEMENTS: usize = 10;

#[derive(Serialize)]
struct Input<'a> {
    mail: &'a Mail,
    occasion: Option<&'a Occasion>,
}

impl MailHooks for Engine {
    async fn intercept(
        &self,
        space: &Arc<Space>,
        mail: &Mail,
        occasion: Option<&Occasion>,
    ) -> Result<Option<Vec<Mail>>, mail::Error> {
        let has = |name: &str| space.hooks.as_ref().is_some_and(|it| it.registry.has_any(name));
        if !has("onMailerSend") && !occasion.is_some_and(|it| has(&it.hook)) {
            return Ok(None);
        }
        let run = async {
            let mut session = self.data.store.session(space.clone(), Freshness::Cached).await?;
            let mut host = Host::open(self, &mut session, Limits::REQUEST).await?;
            host.run::<Vec<ScriptMail>>("interceptMail", &Input { mail, occasion }).await
        };
        let mails = Box::pin(run).await.map_err(|error: Error| mail::Error::Hook {
            reason: error.to_string(),
            may_pass: error.status().is_server_error(),
        })?;
        Ok(Some(mails.into_iter().take(MAX_REPLACEMENTS).map(Mail::from).collect()))
    }
}
