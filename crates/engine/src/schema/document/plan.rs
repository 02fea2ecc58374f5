//! What applying a document would change in a space, step by step.
//!
//! Steps refer to names, never to ids, so spaces in the same state have the same plan.

use postern_model::definition::{Definition, Field, Kind};
use postern_query::Object;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::collection::{field_options, options, set_options};
use crate::schema::loss::Losses;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PlanStep {
    pub action: StepAction,
    pub subject: ObjectKind,
    /// The object's new name, or its last if it is deleted: `posts`, `posts.title`, `shop.orders`,
    /// `smtp`.
    pub name: String,
    pub changes: Vec<Difference>,
    /// Whether the step discards data that applying the old document again would not restore.
    pub drops_data: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StepAction {
    Create,
    Update,
    Delete,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ObjectKind {
    Collection,
    Field,
    Table,
    Function,
    /// A file of hooks.
    Hook,
    Settings,
    /// A secret in the document. A plan reveals neither its value nor whether the value has
    /// changed.
    Secret,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Difference {
    /// Nested keys are joined by dots.
    pub key: String,
    pub from: Value,
    pub to: Value,
}

impl ObjectKind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Collection => "collection",
            Self::Field => "field",
            Self::Table => "attached table",
            Self::Function => "function",
            Self::Hook => "hook file",
            Self::Settings => "settings",
            Self::Secret => "secret",
        }
    }
}

impl PlanStep {
    pub(super) fn new(action: StepAction, subject: ObjectKind, name: String) -> Self {
        Self { action, subject, name, changes: Vec::new(), drops_data: false }
    }

    /// The step from `old` to `new`, or `None` if they are equal.
    pub(super) fn update(
        subject: ObjectKind,
        name: String,
        old: &Object,
        new: &Object,
    ) -> Option<Self> {
        let changes = differences("", old, new);
        (!changes.is_empty())
            .then(|| Self { changes, ..Self::new(StepAction::Update, subject, name) })
    }

    fn create(subject: ObjectKind, name: String, defaults: &Object, new: &Object) -> Self {
        let mut changes = differences("", defaults, new);
        changes.retain(|change| change.key != "name");
        Self { changes, ..Self::new(StepAction::Create, subject, name) }
    }

    fn dropping(self, drops_data: bool) -> Self {
        Self { drops_data, ..self }
    }
}

fn differences(path: &str, old: &Object, new: &Object) -> Vec<Difference> {
    let keys = new.keys().chain(old.keys().filter(|key| !new.contains_key(*key)));
    let of_key = |key: &String| match [old, new].map(|it| it.get(key)) {
        [from, to] if from == to => Vec::new(),
        [Some(Value::Object(from)), Some(Value::Object(to))] => {
            differences(&format!("{path}{key}."), from, to)
        }
        [from, to] => {
            vec![Difference { key: format!("{path}{key}"), from: json!(from), to: json!(to) }]
        }
    };
    keys.flat_map(of_key).collect()
}

/// The steps from one set of definitions to the next, in order of name.
pub(super) fn collections(
    old: &[Definition],
    new: &[Definition],
    losses: &Losses,
) -> Vec<PlanStep> {
    let mut steps = Vec::new();
    for gone in old.iter().filter(|old| !new.iter().any(|it| it.id == old.id)) {
        let step = PlanStep::new(StepAction::Delete, ObjectKind::Collection, gone.name.clone());
        steps.push(step.dropping(!gone.is_view()));
    }
    for after in new {
        let before = old.iter().find(|it| it.id == after.id);
        steps.extend(collection(before, after, losses));
        if !after.is_view() {
            steps.extend(fields(before.map_or(&[], |it| &it.fields), after, new));
        }
    }
    steps.sort_by(|a, b| a.name.split('.').next().cmp(&b.name.split('.').next()));
    steps
}

fn collection(
    before: Option<&Definition>,
    after: &Definition,
    losses: &Losses,
) -> Option<PlanStep> {
    let name = after.name.clone();
    let Some(before) = before else {
        let kind = Kind::named(after.kind.name()).unwrap_or(Kind::Base);
        let mut defaults = options(&Definition::scaffold(kind));
        defaults.shift_remove("type");
        return Some(PlanStep::create(ObjectKind::Collection, name, &defaults, &options(after)));
    };
    let [old, new] = [before, after].map(|definition| {
        let mut json = options(definition);
        if after.is_view() {
            let hidden = definition.fields.iter().filter(|field| field.hidden);
            json.insert("hiddenFields".to_owned(), hidden.map(|field| json!(field.name)).collect());
        } else {
            json.insert("fieldOrder".to_owned(), order_of_kept(definition, before, after));
        }
        json
    });
    let drops_data = !losses.of_options(before, after).is_empty();
    Some(PlanStep::update(ObjectKind::Collection, name, &old, &new)?.dropping(drops_data))
}

/// The new names of the fields that both `before` and `after` have, in their order in `of`.
fn order_of_kept(of: &Definition, before: &Definition, after: &Definition) -> Value {
    let kept = of.fields.iter().filter(|field| before.field_by_id(&field.id).is_some());
    kept.filter_map(|field| Some(json!(after.field_by_id(&field.id)?.name))).collect()
}

/// The steps for a collection's fields. Both sides name relation targets as `all` does, so renaming
/// a target does not show as a change to the relation.
fn fields(old: &[Field], after: &Definition, all: &[Definition]) -> Vec<PlanStep> {
    let name = |field: &Field| format!("{}.{}", after.name, field.name);
    let gone = old.iter().filter(|field| after.field_by_id(&field.id).is_none());
    let gone = gone
        .map(|it| PlanStep::new(StepAction::Delete, ObjectKind::Field, name(it)).dropping(true));
    let standard = Definition::scaffold(after.kind.clone());
    let rest = after.fields.iter().filter_map(|field| {
        match old.iter().find(|it| it.id == field.id).or(standard.field(&field.name)) {
            Some(before) => {
                let [old, new] = [before, field].map(|it| field_options(it, all));
                PlanStep::update(ObjectKind::Field, name(field), &old, &new)
            }
            None => Some(PlanStep::create(
                ObjectKind::Field,
                name(field),
                &Object::new(),
                &set_options(field, all),
            )),
        }
    });
    gone.chain(rest).collect()
}
