//! Finds the columns that a write must return, since a role may be granted only some of them.

use postern_model::catalog::Ident;

use crate::plan::Alias;

/// What the rest of a statement uses of the rows that it writes.
pub(super) struct Returning {
    /// Where in the statement's text the list belongs.
    pub position: usize,
    /// The aliases that stand for the written rows.
    pub aliases: Vec<Alias>,
    /// Each use of any row's column, or with `None` of the whole row.
    pub uses: Vec<(Alias, Option<Ident>)>,
}

impl Returning {
    pub(super) fn at(position: usize) -> Self {
        Self { position, aliases: Vec::new(), uses: Vec::new() }
    }

    /// The list that follows `RETURNING`.
    pub(super) fn list(&self) -> String {
        let uses = self.uses.iter().filter(|(alias, _)| self.aliases.contains(alias));
        let target = Alias::TARGET.number();
        let Some(mut names) = uses.map(|(_, name)| name.as_ref()).collect::<Option<Vec<_>>>()
        else {
            return format!("t{target}.*");
        };
        if names.is_empty() {
            return "1".to_owned();
        }
        names.sort_unstable();
        names.dedup();
        let columns: Vec<_> = names.iter().map(|it| format!("t{target}.{}", it.quoted())).collect();
        columns.join(", ")
    }
}
