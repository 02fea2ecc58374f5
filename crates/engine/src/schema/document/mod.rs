//! A space's schema as one document: its collections, rules, hooks and settings, without secrets.
//!
//! A document holds nothing that is specific to one space, so it can be applied to any number of
//! them. `identity` matches its entries to those of a space, `plan` lists what would change there,
//! and `apply` has the editor make the changes.

mod apply;
mod collection;
mod hooks;
mod identity;
mod plan;
mod rules;
mod secrets;
mod version;

use postern_model::catalog::{Catalog, Compat};
use postern_model::definition::Definition;
use postern_query::Object;
use serde::{Deserialize, Serialize};

pub use self::apply::{Applier, ApplyOptions, ApplyReport, Error};
use self::hooks::HookFiles;
pub use self::plan::{Difference, ObjectKind, PlanStep, StepAction};
use self::rules::{FunctionRule, TableRules};
use self::version::Version;

/// A space's schema. Applying a document leaves unchanged the sections that it omits.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Document {
    version: Version,
    /// The variant of the rule language that the document's rules are written for.
    compat: Option<Compat>,
    settings: Option<Object>,
    collections: Option<Vec<Object>>,
    attached: Option<Vec<TableRules>>,
    functions: Option<Vec<FunctionRule>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hooks: Option<HookFiles>,
}

impl Document {
    /// Everything is in order of name, so that equal schemas give equal text.
    fn of(catalog: &Catalog, settings: Object, hooks: HookFiles) -> Self {
        let mut all = definitions(catalog);
        all.sort_by(|a, b| a.name.cmp(&b.name));
        Self {
            version: Version::CURRENT,
            compat: Some(catalog.compat),
            settings: Some(settings),
            collections: Some(
                all.iter().map(|it| collection::write(it, &all, catalog.compat)).collect(),
            ),
            attached: Some(TableRules::all(catalog)),
            functions: Some(FunctionRule::all(catalog)),
            hooks: Some(hooks),
        }
    }

    /// Records the names that collections and fields had in an `earlier` document of the same
    /// space, so that a space with other ids can follow the renames.
    pub fn remember_names(&mut self, earlier: &Self) {
        if let (Some(now), Some(then)) = (&mut self.collections, &earlier.collections) {
            identity::remember_names(now.iter_mut(), &Vec::from_iter(then));
        }
    }
}

fn definitions(catalog: &Catalog) -> Vec<Definition> {
    catalog.collections().iter().filter_map(|it| it.definition().map(|it| (**it).clone())).collect()
}
