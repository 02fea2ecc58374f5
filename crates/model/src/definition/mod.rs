//! A managed collection as data: its fields and options, its JSON form, and its validation.

mod auth;
mod autofill;
mod check;
mod collection;
mod collection_json;
pub mod date;
mod fault;
mod field;
mod field_rules;
mod fixed;
mod id;
pub mod json;
mod members;
mod merge;
pub mod options;
mod pattern;
pub mod preset;
mod scaffold;
mod scope;
mod sealing;
mod secret;
pub mod system;
mod templates;
#[cfg(test)]
mod tests;
mod thumb;
mod weight;

pub use self::{
    auth::{
        AuthAlert, AuthOptions, MappedFields, Mfa, OAuth2, Otp, PasswordAuth, Provider, TokenKind,
        TokenOptions,
    },
    autofill::{Autofill, Formula, SetOn},
    collection::{Definition, EXTERNAL_AUTHS, History, Kind, RuleTexts, SUPERUSERS},
    fault::{Fault, Faults},
    field::{Field, FieldKind},
    field_rules::FieldRuleTexts,
    fixed::Fixed,
    members::{MEMBERS, OWNER},
    merge::{Convention, FieldList},
    options::OnDelete,
    pattern::Pattern,
    scope::Scope,
    sealing::SealedSecrets,
    secret::SecretSetting,
    templates::MailTemplate,
    thumb::{Framing, Thumb},
};
