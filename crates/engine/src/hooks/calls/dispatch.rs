//! All that a script can ask of the host. Its arguments are hostile, whatever the library checks.

use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, MapDeserializer};
use serde_json::value::RawValue;

use super::{
    access, accounts, app, cron, files, finders, mail, outbound, saves, security, show, sql,
};
use crate::hooks::host::answer;
use crate::hooks::{Host, Thrown};

/// `call("zoneAt", args)` in the library is `Call::ZoneAt(args)`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
enum Call {
    Collection(String),
    Collections,
    Record(finders::RecordRef),
    Records(finders::Search),
    Count(String),
    Sql(sql::Statement),
    PassesRule(Box<access::RuleCheck>),
    IsOutsider(finders::RecordRef),
    Begin,
    Commit,
    Rollback,
    Generate(String),
    Validate(saves::Saving),
    Save(saves::Saving),
    Delete(finders::RecordRef),
    Cascades(String),
    Dependents(finders::RecordRef),
    Show(show::Showing),
    RelationTarget(show::RelationRef),
    SendMail(Box<mail::ScriptMail>),
    MailAccount(mail::AccountMailing),
    NewToken(accounts::NewToken),
    TokenOwner(accounts::TokenCheck),
    CheckPassword(accounts::PasswordCheck),
    BeginSignIn(accounts::SigningIn),
    FinishSignIn(accounts::SigningIn),
    AddCron(cron::NewCron),
    RemoveCron(String),
    Settings,
    SaveSettings(postern_query::Object),
    Log(app::Printed),
    Sleep(u32),
    ZoneAt(app::Moment),
    Body,
    ReadFile(usize),
    StageFile(files::NewFile),
    DownloadFile(String),
    Send(outbound::Outgoing),
    Digest(security::Digesting),
    Equal(String, String),
    RandomText(security::RandomText),
    RandomMatch(String),
    Encrypt(security::Cipher),
    Decrypt(security::Cipher),
}

impl Call {
    fn parse(name: &str, args: &str) -> Result<Self, Thrown> {
        let parse = || {
            let entry = std::iter::once((name, serde_json::from_str::<&RawValue>(args)?));
            Self::deserialize(MapAccessDeserializer::new(MapDeserializer::new(entry)))
        };
        parse().map_err(|error: serde_json::Error| {
            Thrown::failure(format_args!("the arguments of {name} are not valid: {error}"))
        })
    }
}

impl Host<'_> {
    /// The futures of rare calls are boxed, to keep that of every run small.
    pub(in crate::hooks) async fn answer(&mut self, name: &str, args: &str) -> String {
        let call = match Call::parse(name, args) {
            Ok(call) => call,
            Err(thrown) => return answer::<()>(Err(thrown)),
        };
        match call {
            Call::Collection(name) => answer(self.collection(&name).await),
            Call::Collections => answer(Ok(self.collection_ids())),
            Call::Record(wanted) => answer(self.record(wanted).await),
            Call::Records(search) => answer(self.records(search).await),
            Call::Count(collection) => answer(self.count(&collection).await),
            Call::PassesRule(check) => answer(Box::pin(self.passes_rule(*check)).await),
            Call::Sql(statement) => answer(Box::pin(self.sql(statement)).await),
            Call::Begin => answer(Box::pin(self.begin()).await),
            Call::Commit => answer(Box::pin(self.end_transaction(true)).await),
            Call::Rollback => answer(Box::pin(self.end_transaction(false)).await),
            Call::Generate(collection) => answer(self.generate(&collection)),
            Call::Validate(saving) => answer(Box::pin(self.validate(saving)).await),
            Call::Save(saving) => answer(Box::pin(self.save(saving)).await),
            Call::Delete(record) => answer(Box::pin(self.delete(record)).await),
            Call::Cascades(collection) => answer(self.cascades(&collection)),
            Call::Dependents(record) => answer(Box::pin(self.dependents(record)).await),
            Call::IsOutsider(account) => answer(Box::pin(self.is_outsider(account)).await),
            Call::Show(showing) => answer(Box::pin(self.show(showing)).await),
            Call::RelationTarget(relation) => answer(self.relation_target(&relation)),
            Call::SendMail(mail) => answer(Box::pin(self.send_mail(*mail)).await),
            Call::MailAccount(mailing) => answer(Box::pin(self.mail_account(mailing)).await),
            Call::NewToken(wanted) => answer(Box::pin(self.new_token(wanted)).await),
            Call::TokenOwner(check) => answer(Box::pin(self.token_owner(check)).await),
            Call::CheckPassword(check) => answer(Box::pin(self.check_password(check)).await),
            Call::BeginSignIn(account) => answer(Box::pin(self.begin_sign_in(account)).await),
            Call::FinishSignIn(account) => answer(Box::pin(self.finish_sign_in(account)).await),
            Call::AddCron(cron) => answer(Box::pin(self.add_cron(cron)).await),
            Call::RemoveCron(id) => answer(Box::pin(self.remove_cron(&id)).await),
            Call::Settings => answer(Box::pin(self.show_settings()).await),
            Call::SaveSettings(patch) => answer(Box::pin(self.save_settings(patch)).await),
            Call::Log(printed) => {
                self.print(printed);
                answer(Ok(()))
            }
            Call::Sleep(milliseconds) => answer(Box::pin(self.sleep(milliseconds)).await),
            Call::ZoneAt(moment) => answer(Ok(moment.in_zone())),
            Call::Body => answer(self.describe_body()),
            Call::ReadFile(handle) => answer(Box::pin(self.read_file(handle)).await),
            Call::StageFile(file) => answer(Box::pin(self.stage_file(file)).await),
            Call::DownloadFile(url) => answer(Box::pin(self.download_file(&url)).await),
            Call::Send(request) => answer(Box::pin(self.send(request)).await),
            Call::Digest(digesting) => answer(Ok(digesting.to_hex())),
            Call::Equal(left, right) => answer(Ok(postern_crypto::constant_time_eq(left, right))),
            Call::RandomText(wanted) => answer(wanted.draw()),
            Call::RandomMatch(pattern) => answer(security::random_match(pattern)),
            Call::Encrypt(cipher) => answer(cipher.encrypt()),
            Call::Decrypt(cipher) => answer(cipher.decrypt()),
        }
    }
}
