//! Sets the fields that have a `setOnCreate` or a `setOnUpdate`.

use postern_compiler::plan::{self, FormulaPlan, Privilege};
use postern_model::catalog::Ident;
use postern_model::definition::{Definition, Fault, Field, FieldKind, SetOn};
use postern_query::{Object, Row};
use serde_json::Value;

use super::auth_fields::is_password_confirmation;
use super::cast::CastOptions;
use super::context::WriteContext;
use super::draft::RecordDraft;
use super::modifier::EditOp;
use super::submission::Submission;
use super::{Error, FieldUpload, cast, check};
use crate::store::{self, Session};

/// The most records in an insert that makes a query for each of them.
const MAX_LOOKUP_ROWS: usize = 1000;

impl WriteContext<'_> {
    /// What the caller sent for one record, with the outcomes of the formulas of this kind of write.
    pub(super) async fn submission<'a>(
        &self,
        session: &mut Session,
        definition: &'a Definition,
        when: SetOn,
        row: Row,
        uploads: &'a [FieldUpload],
    ) -> Result<Submission<'a>, Error> {
        let casting = CastOptions { style: self.style, compat: session.catalog().compat };
        let mut submission =
            Submission::read(definition, &self.request.caller, casting, row, uploads)?;
        let unsent = with_formula(definition, when).filter(|field| !submission.has(field));
        let fields: Vec<_> = unsent.collect();
        let reads_body = |it: &&Field| it.autofill.formula(when).body_keys().next().is_some();
        let body = if fields.iter().any(reads_body) { sent(&submission) } else { Object::new() };
        for field in fields {
            if let Some(value) = Box::pin(self.outcome(session, field, when, &body)).await? {
                submission.fill(field, value);
            }
        }
        Ok(submission)
    }

    /// Gives the draft of an upsert what it writes, and what its rule reads, if it is an update.
    pub(super) async fn prepare_merge(
        &self,
        session: &mut Session,
        definition: &Definition,
        draft: &mut RecordDraft,
    ) -> Result<(), Error> {
        if !definition.fields.iter().any(|field| field.autofill.has_formula()) {
            return Ok(());
        }
        let (mut values, mut body) = (Object::new(), draft.body().clone());
        let is_filled = |name: &String| {
            draft.row.initial.contains(name)
                && definition.field(name).is_some_and(|field| field.autofill.has_formula())
        };
        body.retain(|name, _| !is_filled(name));
        for field in with_formula(definition, SetOn::Update) {
            if draft.row.has(&field.name) && !draft.row.initial.contains(&field.name) {
                continue;
            }
            let Some(value) = self.outcome(session, field, SetOn::Update, &body).await? else {
                continue;
            };
            let value = value.and_then(|value| check::value(field, &value).map(|()| value));
            if let Some(value) = draft.faults.check(&field.name, value) {
                values.insert(field.name.clone(), cast::for_column(field, value));
            }
        }
        body.extend(values.clone());
        draft.row.on_merge = Some(Box::new((values, body)));
        Ok(())
    }

    /// The values that a create would give `row`, if the server may set a field of `key`. An upsert
    /// conflicts by those, and not by what the client sent.
    pub(crate) async fn filled_values(
        &self,
        session: &mut Session,
        row: &Row,
        key: &[Ident],
    ) -> Result<Option<Object>, Error> {
        let Some(definition) = self.collection.definition().filter(|it| fills_any(it, key)) else {
            return Ok(None);
        };
        Ok(Some(Box::pin(self.draft(session, definition, row.clone(), &[])).await?.row.values))
    }

    /// Refuses an insert of `count` records that would take too many queries.
    pub(super) fn check_lookups(
        &self,
        session: &Session,
        definition: &Definition,
        count: usize,
    ) -> Result<(), Error> {
        let is_lookup = |of| {
            let planned = plan::formula(session.catalog(), self.request, self.collection, of, None);
            matches!(planned, Ok(FormulaPlan::Lookup(_)))
        };
        let mut formulas =
            definition.fields.iter().flat_map(|it| SetOn::BOTH.map(|when| (it, when)));
        if count > MAX_LOOKUP_ROWS && formulas.any(is_lookup) {
            return Err(Error::Bulk(
                "a field of this collection is set from a related record, so one request can \
                 insert at most 1000 records",
            ));
        }
        Ok(())
    }

    /// The cast value of a field's formula, or `None` if the field is left as it would be without.
    async fn outcome(
        &self,
        session: &mut Session,
        field: &Field,
        when: SetOn,
        body: &Object,
    ) -> Result<Option<Result<Value, Fault>>, Error> {
        let lacks_input =
            field.autofill.formula(when).body_keys().any(|key| !body.contains_key(key));
        if when == SetOn::Update && lacks_input {
            return Ok(None);
        }
        let catalog = session.catalog();
        let planned =
            plan::formula(catalog, self.request, self.collection, (field, when), Some(body));
        let value = match planned.map_err(store::Error::from)? {
            FormulaPlan::Known(value) => value,
            FormulaPlan::Lookup(plan) => session.value(self.request, &plan).await?,
        };
        // A new record falls back on its default. The gateway's own writes, and a script's, have no
        // request to read. A superuser, who is often no account at all, is not kept from an update
        // by a required field that they have no value for.
        let caller = &self.request.caller;
        let is_spared = when == SetOn::Create
            || caller.privilege == Privilege::System
            || (field.required && caller.is_superuser());
        if is_spared && (value.is_null() || value == "") {
            return Ok(None);
        }
        Ok(Some(cast::given(field, value).and_then(|it| check::storable(&it).map(|()| it))))
    }
}

fn with_formula(definition: &Definition, when: SetOn) -> impl Iterator<Item = &Field> {
    definition.fields.iter().filter(move |field| !field.autofill.formula(when).is_empty())
}

fn fills_any(definition: &Definition, names: &[Ident]) -> bool {
    let mut fields = names.iter().filter_map(|name| definition.field(name.as_str()));
    fields.any(|field| field.autofill.default.is_some() || field.autofill.has_formula())
}

/// `@request.body` as a formula reads it. It has no password, and no modifier, whose result is not
/// yet known.
fn sent(submission: &Submission) -> Object {
    let plain = submission.edits.iter().filter(|edit| {
        edit.op == EditOp::Set && !matches!(edit.field.kind, FieldKind::Password(_))
    });
    let values = plain
        .map(|edit| (edit.field.name.clone(), cast::for_column(edit.field, edit.operand.clone())));
    let others = submission.others.clone().into_iter();
    let others = others.filter(|(key, _)| !is_password_confirmation(submission.definition, key));
    others.chain(values).collect()
}
