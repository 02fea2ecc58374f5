//! A script's mail, and the mailer hooks on the gateway's own. `mail.js` has the other side.

use std::sync::Arc;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use postern_control::tenant::Space;
use postern_script::Limits;
use serde::{Deserialize, Serialize};

use super::finders::RecordRef;
use super::payload::Payload;
use super::{Error, Host, Thrown};
use crate::Engine;
use crate::auth::sign_in::AccountMail;
use crate::mail::{self, Attachment, Mail, MailHooks, Occasion, Queued};
use crate::store::Freshness;

/// The most mails that the hooks may send in place of one.
const MAX_REPLACEMENTS: usize = 10;

#[derive(Deserialize)]
pub(super) struct ScriptMail {
    mail: Mail,
    files: Vec<File>,
}

#[derive(Deserialize)]
struct File {
    name: String,
    content: Payload,
    inline: bool,
}

#[derive(Deserialize)]
pub(super) struct AccountMailing {
    account: RecordRef,
    mail: AccountMail,
}

#[derive(Serialize)]
struct Input<'a> {
    mail: &'a Mail,
    occasion: Option<&'a Occasion>,
}

impl From<ScriptMail> for Mail {
    fn from(ScriptMail { mail, files }: ScriptMail) -> Self {
        let attach = |File { name, content, inline }| Attachment {
            name,
            base64: STANDARD.encode(content.0),
            inline,
        };
        Self { attachments: files.into_iter().map(attach).collect(), ..mail }
    }
}

impl Host<'_> {
    pub(super) async fn send_mail(&mut self, mail: ScriptMail) -> Result<(), Thrown> {
        self.enqueue(&Queued::Composed(mail.into())).await
    }

    pub(super) async fn mail_account(&mut self, mailing: AccountMailing) -> Result<(), Thrown> {
        let (collection, account) = self.account(&mailing.account).await?;
        let message =
            self.as_gateway(&collection, |it| it.account_mail(&account, &mailing.mail))?;
        self.enqueue(&Queued::Template(message)).await
    }

    /// It joins the script's transaction, so that no mail tells of a write that was rolled back.
    async fn enqueue(&mut self, queued: &Queued) -> Result<(), Thrown> {
        let (data, space) = (&self.engine.data, self.space().clone());
        let settings = data.settings.get(&space).await.map_err(Thrown::internal)?;
        self.begin().await?;
        let result = match self.session.connection().await {
            Ok(connection) => data.mailer.submit(connection, &space, &settings.meta, queued).await,
            Err(error) => return Err(error.into()),
        };
        self.end_transaction(result.is_ok()).await?;
        space.source.new_jobs.notify_one();
        result.map_err(|error| match error {
            mail::Error::Database(_) | mail::Error::Seal(_) => Thrown::internal(error),
            _ => Thrown::failure(error),
        })
    }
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
