//! An app's rules as its space will have them: which need a review, and which fields they read.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::anyhow;
use jiff::Timestamp;
use postern_compiler::plan;
use postern_model::catalog::managed::{self, Guarantees, StoredCollection};
use postern_model::catalog::{Action, Catalog, Collection, Compat, ManagedSchema, Rule};
use postern_model::definition::Definition;
use postern_query::{Expr, Modifier, Object, Root};

use super::paths::resolve;
use super::widening::RuleContext;

pub(super) struct AppRules {
    catalog: Catalog,
    /// For each collection and field, one rule or view that decides access by that field.
    readers: HashMap<(String, String), String>,
}

impl AppRules {
    pub(super) fn of(collections: &[Object]) -> anyhow::Result<Self> {
        let stored = |body: &Object| {
            let definition = Definition::from_json(body).map_err(|faults| {
                anyhow!("cannot read the collection {}. {faults}", body["name"])
            })?;
            let (guarantees, named) = (Guarantees::default(), Timestamp::UNIX_EPOCH);
            Ok(StoredCollection { definition: Arc::new(definition), guarantees, named })
        };
        let all = collections.iter().map(stored).collect::<anyhow::Result<Vec<_>>>()?;
        let catalog = Catalog::new(
            Compat::Pocketbase,
            managed::collections(&all, &ManagedSchema::of_space("space")),
        );
        let readers = read_by_views(&all).into_iter().chain(read_by_rules(&catalog)).collect();
        Ok(Self { catalog, readers })
    }

    /// A rule or a view that could show or open a record if this field had another value.
    pub(super) fn reader(&self, collection: &str, field: &str) -> Option<&str> {
        self.readers.get(&(collection.to_owned(), field.to_owned())).map(String::as_str)
    }

    /// What lint finds, and each comparison that can let more through than it did.
    pub(super) fn review(&self) -> Vec<String> {
        let is_own = |it: &Collection| it.definition().is_some_and(|it| !it.system);
        let own = all_rules(&self.catalog).filter(|(collection, ..)| is_own(collection));
        let of_rule = |(collection, action, rule): (&Collection, Action, &Rule)| {
            let found = self.widenings(collection, action, rule).into_iter();
            let found = found.chain(self.warnings(collection, action, rule));
            found
                .map(|it| format!("{}.{}: {it}", collection.name(), action.key()))
                .collect::<Vec<_>>()
        };
        own.flat_map(of_rule).collect()
    }

    fn widenings(&self, collection: &Collection, action: Action, rule: &Rule) -> Vec<String> {
        let (Some(expr), Some(source)) = (rule.expr(), rule.source()) else { return Vec::new() };
        let context = RuleContext { catalog: &self.catalog, collection, action, expr };
        let found = expr.comparisons().into_iter().filter_map(|comparison| {
            let (text, why) = (comparison.span.text(source), context.widening(comparison)?);
            Some(format!("`{text}` can let more through than it did, as it {why}"))
        });
        found.collect()
    }

    fn warnings(&self, collection: &Collection, action: Action, rule: &Rule) -> Vec<String> {
        // Whoever signs in is a guest until then.
        if matches!(action, Action::Auth | Action::Mfa) {
            return Vec::new();
        }
        let warnings = plan::lint(&self.catalog, &plan::Indexes::new(), collection, action, rule);
        // Only the gateway knows which indexes there are.
        let warnings = warnings.into_iter().filter(|it| it.code != "no_index");
        warnings.map(|it| format!("{} [{}]", it.message, it.code)).collect()
    }
}

fn all_rules(catalog: &Catalog) -> impl Iterator<Item = (&Collection, Action, &Rule)> {
    let collections = catalog.collections().iter().map(AsRef::<Collection>::as_ref);
    collections.flat_map(|it| Action::ALL.map(|action| (it, action, it.rules.get(action))))
}

fn read_by_rules(catalog: &Catalog) -> Vec<((String, String), String)> {
    let mut read = Vec::new();
    for (collection, action, rule) in all_rules(catalog) {
        let paths = rule.expr().into_iter().flat_map(Expr::paths);
        // What a request sends is not what is stored, unless the path goes on to another record.
        for (path, steps) in paths.map(|path| (path, resolve(catalog, collection, path))) {
            let sent =
                usize::from(path.root == Root::Body && path.modifier != Some(Modifier::Changed));
            for step in steps.iter().flat_map(|steps| steps.iter().skip(sent)) {
                let field = (step.owner.name().to_owned(), step.field.name.clone());
                read.push((field, format!("{}.{}", collection.name(), action.key())));
            }
        }
    }
    // Of several readers of a field the map keeps the last, and the first is the one to show.
    read.reverse();
    read
}

/// The fields that views read. A view is assumed to read a field if its query contains the names of
/// both the field and its collection.
fn read_by_views(all: &[StoredCollection]) -> Vec<((String, String), String)> {
    let mut read = Vec::new();
    for view in all.iter().map(|it| &it.definition) {
        let query = view.view_query().unwrap_or_default();
        let words: Vec<_> = query.split(|it: char| !it.is_alphanumeric() && it != '_').collect();
        let is_named = |name: &str| words.iter().any(|word| word.eq_ignore_ascii_case(name));
        for table in all.iter().map(|it| &it.definition).filter(|it| is_named(&it.name)) {
            for field in table.fields.iter().filter(|field| is_named(&field.name)) {
                let reader = format!("the view {}", view.name);
                read.push(((table.name.clone(), field.name.clone()), reader));
            }
        }
    }
    read
}
