//! A definition to and from PocketBase's JSON.

use jiff::Timestamp;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Map, Value};

use super::json::{object, read};
use super::{Definition, Fault, Faults, Field, Kind, Scope, date};

/// The keys that collections of every type have, besides rules and history.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Common {
    id: String,
    name: String,
    r#type: String,
    system: bool,
    fields: Vec<Map<String, Value>>,
    indexes: Vec<String>,
    #[serde(with = "date::optional")]
    created: Option<Timestamp>,
    #[serde(with = "date::optional")]
    updated: Option<Timestamp>,
}

/// PocketBase has no such key, so it is written only where it is not the default.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Scoped {
    scope: Scope,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct View {
    view_query: String,
}

impl Definition {
    /// Reads a whole definition, as [`Self::to_json`] writes it. Unknown keys are ignored.
    pub fn from_json(json: &Map<String, Value>) -> Result<Self, Faults> {
        let Common { id, name, r#type, system, fields, indexes, created, updated } = read(json)?;
        let kind = match kind_named(&r#type)? {
            Kind::Base => Kind::Base,
            Kind::Auth(_) => Kind::Auth(read(json)?),
            Kind::View { .. } => Kind::View { query: read::<View>(json)?.view_query },
        };
        let fields = read_fields(&fields).map_err(|faults| faults.under("fields"))?;
        let (rules, history) = (read(json)?, read(json)?);
        let Scoped { scope } = read(json)?;
        Ok(Self {
            id,
            name,
            kind,
            scope,
            system,
            rules,
            fields,
            indexes,
            history,
            created,
            updated,
        })
    }

    /// Everything but the secrets.
    pub fn to_json(&self) -> Map<String, Value> {
        let mut json = object(&Common {
            id: self.id.clone(),
            name: self.name.clone(),
            r#type: self.kind.name().to_owned(),
            system: self.system,
            fields: self.fields.iter().map(Field::to_json).collect(),
            indexes: self.indexes.clone(),
            created: self.created,
            updated: self.updated,
        });
        if self.scope.is_project() {
            json.extend(object(&Scoped { scope: self.scope }));
        }
        json.extend(object(&self.rules));
        json.extend(object(&self.history));
        match &self.kind {
            Kind::Base => {}
            Kind::Auth(options) => json.extend(object(options)),
            Kind::View { query } => json.extend(object(&View { view_query: query.clone() })),
        }
        json
    }
}

impl Serialize for Definition {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.to_json().serialize(to)
    }
}

pub(super) fn kind_named(name: &str) -> Result<Kind, Faults> {
    Kind::named(name).ok_or_else(|| {
        Faults::one("type", Fault::new("validation_in_invalid", "Use base, auth or view."))
    })
}

fn read_fields(list: &[Map<String, Value>]) -> Result<Vec<Field>, Faults> {
    let (mut fields, mut faults) = (Vec::new(), Faults::new());
    for (position, json) in list.iter().enumerate() {
        match Field::from_json(json) {
            Ok(field) => fields.push(field),
            Err(found) => faults.nest(position, found),
        }
    }
    faults.into_result().map(|()| fields)
}
