//! The calls with which a script sends mail. `mail.js` has the other side.

use std::sync::Arc;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use postern_control::tenant::Space;
use serde::Deserialize;

use super::finders::RecordRef;
use crate::auth::sign_in::AccountMail;
use crate::hooks::{Host, Thrown};
use crate::mail::{self, Attachment, Mail, Queued};
use crate::reply::payload::Payload;
use postern_control::settings::Settings;

#[derive(Deserialize)]
pub(in crate::hooks) struct ScriptMail {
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
        let (space, settings) = (self.space().clone(), self.settings().await?);
        self.enqueue(&space, &settings, &Queued::Composed(mail.into())).await
    }

    pub(super) async fn mail_account(&mut self, mailing: AccountMailing) -> Result<(), Thrown> {
        let (collection, account) = self.account(&mailing.account).await?;
        let message =
            self.as_gateway(&collection, |it| it.account_mail(&account, &mailing.mail))?;
        // The mail of a project's account holds a token for all its spaces, so none of them may carry it.
        let home = self.space().home_of(&collection).clone();
        let settings = self.settings_of(&home).await?;
        self.enqueue(&home, &settings, &Queued::Template(message)).await
    }

    /// It joins the script's transaction, so that no mail tells of a write that was rolled back.
    async fn enqueue(
        &mut self,
        space: &Arc<Space>,
        settings: &Settings,
        queued: &Queued,
    ) -> Result<(), Thrown> {
        let data = &self.engine.data;
        self.begin().await?;
        let connection = self.session.connection().await?;
        let result = data.mailer.submit(connection, space, &settings.meta, queued).await;
        self.end_transaction(result.is_ok()).await?;
        space.source.new_jobs.notify_one();
        result.map_err(|error| match error {
            mail::Error::Database(_) | mail::Error::Seal(_) => Thrown::internal(error),
            _ => Thrown::failure(error),
        })
    }
}
