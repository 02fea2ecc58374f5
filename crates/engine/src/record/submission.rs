//! What a client sent for one record, split into permitted edits and other keys.

use postern_compiler::plan::{Caller, Privilege};
use postern_model::definition::{Definition, Fault, Faults, Field, FieldKind, system};
use postern_query::{Object, Row};
use postern_text::input::json::Document;
use serde_json::Value;

use super::cast::CastOptions;
use super::modifier::{self, EditOp};
use super::{Error, FieldUpload, auth_fields, cast, check};

pub(super) struct Submission<'a> {
    pub definition: &'a Definition,
    pub casting: CastOptions,
    /// The edits, in the order in which they are applied.
    pub edits: Vec<Edit<'a>>,
    /// The values of `json` fields that came as text, by field.
    pub documents: Vec<(String, Document)>,
    pub uploads: &'a [FieldUpload],
    /// The keys that are not fields. Rules can still read them.
    pub others: Object,
    /// The faults of the values that could not be cast, and so have no edit.
    pub faults: Faults,
    /// The fields that a formula has set.
    filled: Vec<&'a str>,
}

pub(super) struct Edit<'a> {
    pub field: &'a Field,
    pub op: EditOp,
    pub operand: Value,
}

impl<'a> Submission<'a> {
    pub(super) fn read(
        definition: &'a Definition,
        caller: &Caller,
        casting: CastOptions,
        row: Row,
        uploads: &'a [FieldUpload],
    ) -> Result<Self, Error> {
        let (edits, documents, others, faults, filled) = Default::default();
        let mut submission =
            Self { definition, casting, edits, documents, uploads, others, faults, filled };
        let defaults = row.defaults.into_iter().map(|name| {
            let default = definition.field(&name).and_then(|it| it.autofill.default.clone());
            (name, default.unwrap_or_default())
        });
        for (key, value) in row.values.into_iter().chain(defaults) {
            submission.take(caller, key, value)?;
        }
        for (name, document) in row.documents {
            submission.take_document(caller, name, document)?;
        }
        for attached in uploads {
            submission.attach(caller, attached);
        }
        submission.edits.sort_by_key(|edit| edit.op);
        Ok(submission)
    }

    fn take(&mut self, caller: &Caller, key: String, value: Value) -> Result<(), Error> {
        let is_table = self.casting.style.is_table();
        let (name, op) = if is_table { (key.as_str(), EditOp::Set) } else { modifier::split(&key) };
        let field = self.definition.field(name);
        match (field.filter(|field| self.is_writable(field, caller)), field) {
            (Some(field), _) if is_ignored(field, caller) => {}
            (Some(field), _) if takes(field, op) => self.edit(caller, field, op, value),
            (Some(field), _) if !self.casting.is_lenient() => {
                self.faults.add(&field.name, modifier::unsupported());
            }
            _ if is_table && !auth_fields::is_password_confirmation(self.definition, &key) => {
                return Err(Error::UnknownColumn(key));
            }
            (_, Some(hidden)) if takes(hidden, op) => {}
            _ => drop(self.others.insert(key, value)),
        }
        Ok(())
    }

    fn take_document(
        &mut self,
        caller: &Caller,
        name: String,
        document: Document,
    ) -> Result<(), Error> {
        let Some(field) = self.definition.field(&name).filter(|it| self.is_writable(it, caller))
        else {
            return Err(Error::UnknownColumn(name));
        };
        if !is_ignored(field, caller)
            && self.faults.check(&name, check::storable_document(&document)).is_some()
        {
            self.documents.push((name, document));
        }
        Ok(())
    }

    /// Only superusers may write a hidden field, except for an account's password.
    fn is_writable(&self, field: &Field, caller: &Caller) -> bool {
        let is_token_key = self.definition.auth().is_some() && field.name == system::TOKEN_KEY;
        let is_hidden = field.hidden || is_token_key;
        !is_hidden || auth_fields::is_password(self.definition, field) || caller.is_superuser()
    }

    fn edit(&mut self, caller: &Caller, field: &'a Field, op: EditOp, value: Value) {
        if matches!(field.kind, FieldKind::Autodate(_)) && caller.privilege != Privilege::System {
            if self.casting.style.is_table() && !value.is_null() {
                let fault = Fault::new("validation_read_only", "This date is set automatically.");
                self.faults.add(&field.name, fault);
            }
            return;
        }
        let cast = cast::cast(field, value, self.casting)
            .and_then(|operand| check::storable(&operand).map(|()| operand));
        match self.faults.check(&field.name, cast) {
            // A form sends a blank password to leave the password unchanged.
            Some(operand) if operand == "" && auth_fields::is_password(self.definition, field) => {}
            Some(operand) => self.edits.push(Edit { field, op, operand }),
            None => {}
        }
    }

    /// Adds an upload as an edit with the file's name, after any names sent under the same key.
    fn attach(&mut self, caller: &Caller, attached: &FieldUpload) {
        let (name, op) = modifier::split(&attached.key);
        let Some(field) = self.definition.field(name) else { return };
        if field.file().is_none() || op > EditOp::Add || !self.is_writable(field, caller) {
            return;
        }
        let file = Value::from(attached.upload.name());
        match self.edits.iter_mut().find(|edit| edit.field.name == name && edit.op == op) {
            Some(Edit { operand: Value::Array(names), .. }) => names.push(file),
            _ => self.edits.push(Edit { field, op, operand: Value::Array(vec![file]) }),
        }
    }

    /// Sets a field that was not sent to the outcome of its formula.
    pub(super) fn fill(&mut self, field: &'a Field, value: Result<Value, Fault>) {
        if let Some(operand) = self.faults.check(&field.name, value) {
            self.edits.push(Edit { field, op: EditOp::Set, operand });
            self.filled.push(&field.name);
        }
    }

    pub(super) fn is_filled(&self, field: &Field) -> bool {
        self.filled.contains(&field.name.as_str())
    }

    /// Whether anything that counts was sent for `field`.
    pub(super) fn has(&self, field: &Field) -> bool {
        self.edits.iter().any(|edit| edit.field.name == field.name)
            || self.documents.iter().any(|(name, _)| *name == field.name)
    }

    /// The value that was sent under a field's bare name.
    pub(super) fn value(&self, name: &str) -> Option<&Value> {
        let sets = |edit: &&Edit| edit.field.name == name && edit.op == EditOp::Set;
        self.edits.iter().find(sets).map(|edit| &edit.operand)
    }

    /// The columns whose stored values an update's outcome depends on.
    pub(super) fn depends_on(&self) -> Vec<&'a str> {
        let depends = |edit: &&Edit| match edit.op {
            op if op.reads() => true,
            EditOp::Set if edit.field.file().is_some() => {
                !modifier::items(&edit.operand).is_empty()
            }
            _ => auth_fields::is_guarded(self.definition, &edit.field.name),
        };
        let mut names: Vec<_> =
            self.edits.iter().filter(depends).map(|edit| edit.field.name.as_str()).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// Whether the submission has a password to hash or a file to store.
    pub(super) fn has_slow_work(&self) -> bool {
        let is_password =
            |edit: &Edit| matches!(edit.field.kind, FieldKind::Password(_)) && edit.operand != "";
        !self.uploads.is_empty() || self.edits.iter().any(is_password)
    }
}

/// Only a superuser may send a field that the server sets.
fn is_ignored(field: &Field, caller: &Caller) -> bool {
    field.autofill.has_formula() && !caller.is_superuser()
}

fn takes(field: &Field, op: EditOp) -> bool {
    match (op, &field.kind) {
        (EditOp::Set, _)
        | (EditOp::Add | EditOp::Remove, FieldKind::Number(_) | FieldKind::Decimal(_)) => true,
        (EditOp::Generate, FieldKind::Text(text)) => !text.autogenerate_pattern.is_empty(),
        (EditOp::Generate, _) => false,
        (EditOp::Prepend | EditOp::Add | EditOp::Remove, _) => field.is_choice(),
    }
}
