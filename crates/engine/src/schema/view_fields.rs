//! Decides which fields of a view collection are hidden.
//!
//! A column that is computed from a restricted field is hidden by default. A superuser can override
//! the default for a field. An override that shows the field lasts until the column draws on more
//! restricted fields than it did.

use postern_compiler::tenant_sql::{self, View, Withheld};
use postern_model::catalog::ManagedSchema;
use postern_model::definition::{Convention, Definition, Fault, Faults, Field, system};
use postern_query::{Object, Suggestion};
use serde_json::Value;

use super::ChangeOptions;

/// What a submitted collection says of one of its fields.
#[derive(Debug)]
pub(super) struct SubmittedField {
    name: String,
    hidden: bool,
    /// An entry with an id was probably read from the API and sent back unchanged.
    has_id: bool,
}

/// One column of a view's query.
struct ViewColumn<'a> {
    /// Whether the column is a hidden field selected unchanged, which PocketBase hides too.
    is_hidden_at_source: bool,
    withheld: &'a Withheld,
}

/// One view before and after a change.
pub(super) struct ViewChange<'a> {
    pub options: &'a ChangeOptions,
    /// The stored view, with the translation of its old query.
    pub old: Option<(&'a Definition, View)>,
    /// The submitted fields, or `None` if the view was not submitted.
    pub submitted: Option<&'a [SubmittedField]>,
}

impl SubmittedField {
    pub(super) fn all_in(body: &Object) -> Vec<Self> {
        let of_field = |field: &Value| {
            let (name, hidden) = (field["name"].as_str()?.to_owned(), field["hidden"].as_bool()?);
            Some(Self {
                name,
                hidden,
                has_id: field["id"].as_str().is_some_and(|id| !id.is_empty()),
            })
        };
        body.get("fields")
            .and_then(Value::as_array)
            .into_iter()
            .flatten()
            .filter_map(of_field)
            .collect()
    }
}

impl<'a> ViewColumn<'a> {
    fn named(view: &'a View, name: &str) -> Option<Self> {
        let (field, withheld) = view.columns().find(|(field, _)| field.name == name)?;
        Some(Self { is_hidden_at_source: field.hidden, withheld })
    }

    fn starts_hidden(&self, hides_computed: bool) -> bool {
        self.is_hidden_at_source || (hides_computed && !self.withheld.is_empty())
    }

    fn reveals_no_more_than(&self, old: &Self) -> bool {
        self.withheld.is_subset(old.withheld)
            && (old.is_hidden_at_source || !self.is_hidden_at_source)
    }
}

impl ViewChange<'_> {
    /// The fields of `new`, each hidden or not.
    pub(super) fn fields(&self, new: &View) -> Result<Vec<Field>, Faults> {
        self.check_names(new).map_err(|fault| Faults::one("fields", fault))?;
        let field = |(field, withheld): (&Field, &Withheld)| {
            let column = ViewColumn { is_hidden_at_source: field.hidden, withheld };
            let hidden = self.is_hidden(&field.name, &column);
            if hidden && field.name == system::ID {
                return Err(Faults::one("viewQuery", revealing_id(withheld)));
            }
            Ok(Field { hidden, ..field.clone() })
        };
        new.columns().map(field).collect()
    }

    fn is_hidden(&self, name: &str, column: &ViewColumn<'_>) -> bool {
        let ChangeOptions { convention, hides_computed, .. } = *self.options;
        let is_complete_list = convention == Convention::Document && hides_computed;
        let kept = self
            .earlier_decision(name, column)
            .filter(|_| !is_complete_list || self.submitted.is_none());
        let hidden = self.decision(name).or(kept).unwrap_or(column.starts_hidden(hides_computed));
        hidden || (convention == Convention::Pocketbase && column.is_hidden_at_source)
    }

    /// The `hidden` flag of a submitted field, if it was set on purpose and not just echoed back.
    fn decision(&self, name: &str) -> Option<bool> {
        let submitted = self.submitted?.iter().find(|it| it.name == name)?;
        let stored = self.old.as_ref().and_then(|(old, _)| old.field(name)).map(|it| it.hidden);
        let is_echo = submitted.has_id && stored == Some(submitted.hidden);
        let counts = match self.options.convention {
            Convention::Document | Convention::Archive => true,
            Convention::Standard => !is_echo,
            // PocketBase ignores a view's submitted fields, so they cannot hide anything.
            Convention::Pocketbase => !is_echo && !submitted.hidden,
        };
        (counts && !(submitted.hidden && name == system::ID)).then_some(submitted.hidden)
    }

    /// The stored override of the field's default, unless keeping it would now reveal more.
    fn earlier_decision(&self, name: &str, column: &ViewColumn<'_>) -> Option<bool> {
        let (old, query) = self.old.as_ref()?;
        let (hidden, before) = (old.field(name)?.hidden, ViewColumn::named(query, name)?);
        let was_decided = hidden != before.starts_hidden(self.options.hides_computed);
        (was_decided && (hidden || column.reveals_no_more_than(&before))).then_some(hidden)
    }

    /// Refuses to hide an unknown field, because a misspelt name would leave the intended field
    /// visible.
    fn check_names(&self, new: &View) -> Result<(), Fault> {
        let names = || new.fields.iter().map(|field| field.name.as_str());
        let is_strict =
            matches!(self.options.convention, Convention::Standard | Convention::Document);
        let is_unknown =
            |it: &&SubmittedField| it.hidden && !it.has_id && !names().any(|name| name == it.name);
        match self.submitted.into_iter().flatten().find(is_unknown).filter(|_| is_strict) {
            Some(SubmittedField { name, .. }) => {
                let near = Suggestion::among(name, names());
                let message = format!("The query has no column \"{name:.63}\"{near}.");
                Err(Fault::new("validation_unknown_field", message))
            }
            None => Ok(()),
        }
    }
}

/// The fields of `view` whose `hidden` flag differs from its default.
pub(super) fn decided<'a>(
    view: &'a Definition,
    all: &[Definition],
    hides_computed: bool,
) -> Vec<&'a Field> {
    let query = translate(view, all);
    let is_decided = |field: &&Field| {
        let column = query.as_ref().and_then(|query| ViewColumn::named(query, &field.name));
        column.is_some_and(|column| column.starts_hidden(hides_computed) != field.hidden)
    };
    view.fields.iter().filter(is_decided).collect()
}

/// Translates a stored view's query to learn its columns. The SQL names a placeholder schema, and
/// must not be run.
pub(super) fn translate(view: &Definition, all: &[Definition]) -> Option<View> {
    tenant_sql::view(view.view_query()?, &ManagedSchema::of_space("space"), all).ok()
}

fn revealing_id(withheld: &Withheld) -> Fault {
    let sources = withheld.iter().map(AsRef::as_ref).collect::<Vec<&str>>().join(", ");
    let message = format!(
        "The id is computed from {sources}, which not everyone may see, and an id cannot be hidden. \
         Use another, or show it on purpose with \"fields\": [{{\"name\": \"id\", \"hidden\": false}}]."
    );
    Fault::new("validation_invalid_view_query", message)
}
