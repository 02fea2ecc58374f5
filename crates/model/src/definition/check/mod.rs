//! Whether a definition is valid, as far as can be told without parsing its rules and SQL.

mod auth;
mod autofill;
mod common;
mod field;

use self::common::{MAX_NAME_LENGTH, check_count, check_identifier, check_word};
use super::{Definition, Fault, Faults, Field, Kind};

const MAX_FIELDS: usize = 500;
const MAX_INDEXES: usize = 50;

impl Definition {
    /// Checks this definition, as the successor of `old`, among the space's `others`.
    pub fn faults(&self, old: Option<&Self>, others: &[&Self]) -> Faults {
        let mut faults = Faults::new();
        faults.check("id", self.check_id(others));
        faults.check("name", self.check_name(others));
        if let Some(old) = old {
            faults.merge(self.change_faults(old));
        }
        if !faults.contains("type") {
            faults.merge(self.content_faults(old, others));
        }
        faults
    }

    /// This view with the fields that its query gives, if fields can have their names.
    pub fn with_view_fields(&self, mut fields: Vec<Field>) -> Result<Self, Faults> {
        let mut faults = Faults::new();
        faults.check("viewQuery", check_count(fields.len(), MAX_FIELDS));
        for field in &mut fields {
            field.id = super::id::derived_id(field.kind.name(), &field.name);
            faults.check("viewQuery", field::check_name(field, &[], false));
        }
        faults.into_result().map(|()| Self { fields, ..self.clone() })
    }

    fn content_faults(&self, old: Option<&Self>, others: &[&Self]) -> Faults {
        let mut faults = match &self.kind {
            Kind::View { query } => return self.view_faults(query),
            Kind::Auth(options) => auth::faults(self, options),
            Kind::Base => Faults::new(),
        };
        faults.check("indexes", check_count(self.indexes.len(), MAX_INDEXES));
        if faults.check("fields", check_count(self.fields.len(), MAX_FIELDS)).is_some() {
            faults.nest("fields", field::faults(self, old, others));
        }
        faults
    }

    fn check_id(&self, others: &[&Self]) -> Result<(), Fault> {
        check_word(&self.id, MAX_NAME_LENGTH)?;
        if others
            .iter()
            .any(|other| other.id == self.id || other.name.eq_ignore_ascii_case(&self.id))
        {
            let message = "Another collection has this id, or has it as its name.";
            return Err(Fault::new("validation_invalid_or_existing_id", message));
        }
        Ok(())
    }

    fn check_name(&self, others: &[&Self]) -> Result<(), Fault> {
        check_identifier(&self.name)?;
        if others.iter().any(|other| other.name.eq_ignore_ascii_case(&self.name)) {
            let message = "Another collection has this name, in some letter case.";
            return Err(Fault::new("validation_collection_name_exists", message));
        }
        if others.iter().any(|other| other.id.eq_ignore_ascii_case(&self.name)) {
            let message = "Another collection has this name as its id.";
            return Err(Fault::new("validation_collection_name_id_duplicate", message));
        }
        if self.name == "import" {
            return Err(Fault::new("validation_not_in_invalid", "A route has this name."));
        }
        Ok(())
    }

    fn change_faults(&self, old: &Self) -> Faults {
        let mut faults = Faults::new();
        if self.kind.name() != old.kind.name() {
            let message = "The type of a collection cannot change.";
            faults.add("type", Fault::new("validation_collection_type_change", message));
        }
        if self.scope != old.scope {
            let message = "The scope of a collection cannot change.";
            faults.add("scope", Fault::new("validation_collection_scope_change", message));
        }
        if self.system != old.system {
            let message = "Whether a collection is a system one cannot change.";
            faults.add("system", Fault::new("validation_collection_system_flag_change", message));
        }
        if old.fields.iter().any(|field| {
            let kept = self.field_by_id(&field.id).is_some_and(|new| new.name == field.name);
            field.system && !kept && !old.is_view()
        }) {
            let message = "A system field can be neither removed nor renamed.";
            faults.add("fields", Fault::new("validation_system_field_change", message));
        }
        if !old.system {
            return faults;
        }
        if self.name != old.name {
            let message = "A system collection cannot be renamed.";
            faults.add("name", Fault::new("validation_collection_system_name_change", message));
        }
        if old.is_members() {
            return faults;
        }
        for ((key, new), (_, old)) in self.all_rules().into_iter().zip(old.all_rules()) {
            if new != old {
                let message = "The rules of a system collection cannot change.";
                faults.add(key, Fault::new("validation_collection_system_rule_change", message));
            }
        }
        faults
    }

    fn all_rules(&self) -> Vec<(&'static str, Option<&str>)> {
        let mut rules = self.rules.entries().to_vec();
        if let Some(auth) = self.auth() {
            rules.push(("authRule", auth.auth_rule.as_deref()));
            rules.push(("manageRule", auth.manage_rule.as_deref()));
        }
        rules
    }

    fn view_faults(&self, query: &str) -> Faults {
        let mut faults = Faults::new();
        if query.trim().is_empty() {
            faults.add("viewQuery", Fault::required());
        }
        let [_, _, writes @ ..] = self.rules.entries();
        for (key, _) in writes.into_iter().filter(|(_, rule)| rule.is_some()) {
            faults.add(key, Fault::new("validation_nil", "A view cannot be written to: use null."));
        }
        if !self.indexes.is_empty() {
            let message = "A view has no indexes of its own.";
            faults.add("indexes", Fault::new("validation_indexes_not_supported", message));
        }
        if self.history.enabled {
            let message = "A view has no history of its own.";
            faults.add("history_enabled", Fault::new("validation_empty", message));
        }
        faults
    }
}
