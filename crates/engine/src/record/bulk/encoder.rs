//! Validates the values of new records, and encodes them as rows for `COPY`.

use postern_compiler::plan::{self, Caller, FormulaPlan, Request, array_literal};
use postern_model::catalog::{Catalog, Collection, Column};
use postern_model::definition::{Definition, Fault, Field, FieldKind, SetOn, system};
use postern_pg::db::CopyRows;
use postern_query::{Object, Suggestion};
use serde_json::Value;

use super::password::{Given, PasswordColumn};
use super::{BadRow, Error};
use crate::passwords::Passwords;
use crate::record::cast::CastOptions;
use crate::record::modifier::{self, EditOp};
use crate::record::{auth_fields, cast, check, draft};

pub struct Encoder<'a> {
    definition: &'a Definition,
    formulas: Formulas<'a>,
    passwords: &'a Passwords,
    /// For each field, the index of its value in an input row, if the input has that field.
    positions: Vec<Option<usize>>,
    /// For each field, what it has been given if it is a password.
    password_columns: Vec<PasswordColumn>,
    width: usize,
    load_time: LoadTime,
    /// The last column of a pooled table's row.
    space: Option<&'a str>,
    rows: u64,
}

/// What `setOnCreate` is evaluated against. An import has no account, so its `@request` is a guest's.
pub(super) struct Formulas<'a> {
    catalog: &'a Catalog,
    collection: &'a Collection,
    request: Request,
}

impl<'a> Formulas<'a> {
    pub(super) fn new(catalog: &'a Catalog, collection: &'a Collection) -> Self {
        Self { catalog, collection, request: Request::new(Caller::default()) }
    }

    /// The value of a field whose cell is empty, or which has no column.
    fn unsent(&self, field: &Field, body: &Object) -> Result<Option<Value>, Fault> {
        let of = (field, SetOn::Create);
        let planned = plan::formula(self.catalog, &self.request, self.collection, of, Some(body));
        let Ok(FormulaPlan::Known(value)) = planned else {
            let message = "An import cannot look up the field's setOnCreate: give it a value.";
            return Err(Fault::new("validation_required", message));
        };
        Ok(if is_empty(&value) { field.autofill.default.clone() } else { Some(value) })
    }
}

/// The creation time of the records, from the database's clock and in its text form.
#[derive(Clone)]
pub(super) struct LoadTime {
    pub exact: String,
    pub autodate: String,
}

/// The columns of an encoded row. The timestamps are among them, because a default that reads the
/// clock would make `COPY` insert row by row.
pub(super) fn columns(definition: &Definition) -> impl Iterator<Item = &str> {
    let fields = definition.fields.iter().map(|field| field.name.as_str());
    fields.chain([Column::CREATED, Column::UPDATED])
}

impl<'a> Encoder<'a> {
    pub(super) fn new(
        definition: &'a Definition,
        formulas: Formulas<'a>,
        names: &[String],
        passwords: &'a Passwords,
        load_time: LoadTime,
        space: Option<&'a str>,
    ) -> Result<Self, Error> {
        let known = || definition.fields.iter().map(|field| field.name.as_str());
        let mut positions = vec![None; definition.fields.len()];
        for (position, name) in names.iter().enumerate() {
            let field = known().position(|it| it == name).ok_or_else(|| {
                Error::InvalidTarget(format!(
                    "there is no field {name:?}{}",
                    Suggestion::among(name, known())
                ))
            })?;
            if positions[field].replace(position).is_some() {
                return Err(Error::InvalidTarget(format!("the field {name} is listed twice")));
            }
        }
        Ok(Self {
            definition,
            formulas,
            passwords,
            password_columns: vec![PasswordColumn::default(); positions.len()],
            positions,
            width: names.len(),
            load_time,
            space,
            rows: 0,
        })
    }

    /// The number of records encoded so far.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// Adds a record to `batch`. After an error the batch holds a partial row, and must be
    /// discarded.
    pub async fn add(&mut self, mut values: Vec<Value>, batch: &mut CopyRows) -> Result<(), Error> {
        let row = self.rows + 1;
        if values.len() != self.width {
            let reason = format!("Send {} values, one for each field.", self.width);
            return Err(BadRow { row, field: None, reason }.into());
        }
        let body = self.body(&values);
        for (index, field) in self.definition.fields.iter().enumerate() {
            let mut sent =
                self.positions[index].map(|position| values[position].take()).unwrap_or_default();
            let bad = |fault: Fault| BadRow {
                row,
                field: Some(field.name.clone()),
                reason: fault.message,
            };
            if let (FieldKind::Password(_), Some(text)) = (&field.kind, sent.as_str()) {
                match self.password_columns[index].read(text).map_err(bad)? {
                    Given::Hash(hash) => {
                        batch.push(Some(hash));
                        continue;
                    }
                    Given::Nothing => sent = Value::Null,
                    Given::Password => {}
                }
            }
            match (&field.kind, self.value(field, sent, &body).map_err(bad)?) {
                (FieldKind::Password(_), Value::String(password)) if !password.is_empty() => {
                    batch.push(Some(&self.passwords.hash(&password).await?));
                }
                (_, value) => push(batch, field, &value),
            }
        }
        batch.push(Some(&self.load_time.exact));
        batch.push(Some(&self.load_time.exact));
        self.space.iter().for_each(|id| batch.push(Some(id)));
        batch.end_row();
        self.rows = row;
        Ok(())
    }

    /// The values of a row that formulas read as `@request.body`.
    fn body(&self, values: &[Value]) -> Object {
        let fields = &self.definition.fields;
        let value = |key: &str| {
            let (field, position) =
                fields.iter().zip(&self.positions).find(|it| it.0.name == key)?;
            let value = cast::given(field, values.get((*position)?)?.clone()).ok()?;
            let is_secret = matches!(field.kind, FieldKind::Password(_));
            (!is_secret).then(|| (key.to_owned(), cast::for_column(field, value)))
        };
        fields
            .iter()
            .flat_map(|field| field.autofill.on_create.body_keys())
            .filter_map(value)
            .collect()
    }

    /// Casts and validates a value, and returns it in the form that its column stores.
    fn value(&self, field: &Field, mut sent: Value, body: &Object) -> Result<Value, Fault> {
        if is_empty(&sent) && (field.autofill.default.is_some() || field.autofill.has_formula()) {
            sent = self.formulas.unsent(field, body)?.unwrap_or(sent);
        }
        let value = cast::cast(field, sent, CastOptions::STRICT)?;
        check::storable(&value)?;
        let value = match &field.kind {
            FieldKind::Text(text) if value == "" => {
                draft::generated(text).map_or(value, Value::String)
            }
            FieldKind::Autodate(when) if value.is_null() => {
                return Ok(when.on_create.then(|| self.load_time.autodate.clone()).into());
            }
            // An account may have no password: its owner signs in another way, or asks for a reset.
            _ if auth_fields::is_password(self.definition, field) && value == "" => {
                return Ok(value);
            }
            FieldKind::Bool
                if self.definition.is_superusers() && field.name == system::VERIFIED =>
            {
                true.into()
            }
            FieldKind::File(_) if !modifier::items(&value).is_empty() => {
                return Err(Fault::new("validation_invalid_file", "Files cannot be imported."));
            }
            _ if field.is_choice() => {
                modifier::edit_list(EditOp::Set, &[], modifier::items(&value)).into()
            }
            _ => value,
        };
        check::value(field, &value)?;
        Ok(cast::for_column(field, value))
    }
}

fn is_empty(value: &Value) -> bool {
    value.is_null() || value == ""
}

fn push(batch: &mut CopyRows, field: &Field, value: &Value) {
    let is_json = matches!(field.kind, FieldKind::Json(_) | FieldKind::GeoPoint);
    match value {
        Value::Array(items) if !is_json => {
            batch.push(Some(&array_literal(items.iter().map(scalar))))
        }
        _ if is_json && !value.is_null() => batch.push(Some(&value.to_string())),
        _ => batch.push(scalar(value)),
    }
}

fn scalar(value: &Value) -> Option<&str> {
    match value {
        Value::String(text) => Some(text),
        Value::Number(number) => Some(number.as_str()),
        Value::Bool(truth) => Some(if *truth { "t" } else { "f" }),
        _ => None,
    }
}
