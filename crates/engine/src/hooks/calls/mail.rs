//! The calls with which a script sends mail. `mail.js` has the other side.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use serde::Deserialize;

use super::finders::RecordRef;
use crate::auth::sign_in::AccountMail;
use crate::hooks::{Host, Thrown};
use crate::mail::{self, Attachment, Mail, Queued};
use crate::reply::payload::Payload;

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
        let settings = self.settings().await?;
        let (data, space) = (&self.engine.data, self.space().clone());
        self.begin().await?;
        let connection = self.session.connection().await?;
        let result = data.mailer.submit(connection, &space, &settings.meta, queued).await;
        self.end_transaction(result.is_ok()).await?;
        space.source.new_jobs.notify_one();
        result.map_err(|error| match error {
            mail::Error::Database(_) | mail::Error::Seal(_) => Thrown::internal(error),
            _ => Thrown::failure(error),
        })
    }
}
