//! What a name means where it is written, and the state of one translation.

use postern_model::catalog::ManagedSchema;
use postern_model::definition::Definition;

use super::Error;
use super::fragment::Fragment;
use super::parameter::Parameter;
use super::value::{Type, Value};

const MAX_DEPTH: usize = 128;
const VIEW_DEPTH: usize = 12;
const MAX_STEPS: usize = 20_000;

/// Translates SQLite's syntax tree to PostgreSQL's SQL. Its methods are spread over this folder by
/// topic.
#[derive(Default)]
pub(super) struct Translator<'a> {
    /// The collections that a query may read. `None` for an index, which may read no other table.
    pub space: Option<Space<'a>>,
    /// The values of `?1`, `?2` and so on. `None` unless this is the statement of a script.
    pub parameters: Option<&'a [Parameter]>,
    /// The queries named by `WITH`, innermost last.
    pub named: Vec<NamedQuery>,
    /// The `SELECT` being translated, and those around it, innermost last.
    pub scope: Scope,
    pub outer: Vec<Scope>,
    names: usize,
    depth: usize,
    steps: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Space<'a> {
    pub schema: &'a ManagedSchema,
    pub collections: &'a [&'a Definition],
}

impl<'a> Space<'a> {
    pub(super) fn collection(self, name: &str) -> Option<&'a Definition> {
        self.collections.iter().copied().find(|known| known.name.eq_ignore_ascii_case(name))
    }
}

/// A translated query. Each column's value is the expression that computes it.
pub(super) struct Rows {
    pub sql: Fragment,
    pub columns: Vec<Column>,
}

#[derive(Clone)]
pub(super) struct Column {
    /// Empty for an expression with no alias.
    pub name: String,
    pub value: Value,
}

pub(super) struct NamedQuery {
    pub name: String,
    pub alias: Fragment,
    pub columns: Vec<Column>,
}

/// One item of a `FROM` clause.
#[derive(Default)]
pub(super) struct ScopeTable {
    pub name: String,
    pub columns: Vec<Column>,
    /// The primary key, which decides every other column.
    pub key: Option<Fragment>,
    /// The columns that `GROUP BY` must list beside the key. A pooled table is read through a
    /// subquery, of which PostgreSQL knows no key.
    pub dependents: Vec<Fragment>,
    /// The order of insertion, which a script may name as `rowid`.
    pub rowid: Option<Value>,
    pub secrets: Vec<String>,
    /// The columns that `USING` has merged into those of an earlier table.
    pub merged: Vec<String>,
}

#[derive(Default)]
pub(super) struct Scope {
    pub tables: Vec<ScopeTable>,
    /// The select list, whose aliases SQLite lets the later clauses use.
    pub aliases: Vec<Column>,
    pub grouping: Grouping,
}

#[derive(Default)]
pub(super) enum Grouping {
    /// A context that sees single rows, such as `WHERE` or an aggregate's argument.
    #[default]
    Forbidden,
    /// No `GROUP BY`, and no aggregate so far.
    Possible,
    /// No `GROUP BY`, but an aggregate: what was translated before it has to be done again.
    Discovered,
    Grouped {
        keys: Vec<Fragment>,
        /// Chooses the row of a group from which ungrouped columns are read.
        order: Fragment,
    },
}

impl<'a> Translator<'a> {
    pub(super) fn new(space: Option<Space<'a>>) -> Self {
        Self { space, ..Self::default() }
    }

    /// Takes one step down the tree, within the bounds on depth and on work.
    pub(super) fn descend<T>(
        &mut self,
        step: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.steps += 1;
        if self.depth >= MAX_DEPTH {
            return Err(Error::TooComplex("it nests too deeply"));
        }
        if self.steps > MAX_STEPS {
            return Err(Error::TooComplex("it has too many parts, with the views that it reads"));
        }
        self.depth += 1;
        let result = step(self);
        self.depth -= 1;
        result
    }

    /// Translates in a new scope, inside the present one.
    pub(super) fn nested<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        self.outer.push(std::mem::take(&mut self.scope));
        let result = step(self);
        self.scope = self.outer.pop().unwrap_or_default();
        result
    }

    /// Translates another statement, which shares nothing with this one except the limits on depth
    /// and work.
    pub(super) fn isolated<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        // Parsing takes stack too, so a view counts as many levels.
        let depth = self.depth + VIEW_DEPTH;
        let mut other = Self { depth, steps: self.steps, ..Self::new(self.space) };
        let result = step(&mut other);
        self.steps = other.steps;
        result
    }

    /// Translates something that sees the single rows of a group.
    pub(super) fn ungrouped<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        let grouping = std::mem::take(&mut self.scope.grouping);
        let result = step(self);
        self.scope.grouping = grouping;
        result
    }

    pub(super) fn note_aggregate(&mut self) -> Result<(), Error> {
        match self.scope.grouping {
            Grouping::Forbidden => {
                return Err(Error::Shape("an aggregate function cannot be used here"));
            }
            Grouping::Possible => self.scope.grouping = Grouping::Discovered,
            Grouping::Discovered | Grouping::Grouped { .. } => {}
        }
        Ok(())
    }

    /// Whether the collection's table holds the rows of many spaces.
    pub(super) fn is_pooled(&self, collection: &Definition) -> bool {
        self.space.is_some_and(|space| space.schema.pools(collection))
    }

    /// The id of the space: a value of a script's statement, or a column of a view's outer query.
    pub(super) fn space_id(&self) -> Fragment {
        if self.parameters.is_some() { Fragment::space() } else { Fragment::fixed("space.id") }
    }

    /// An alias that nothing else in the statement has. The tenant's own never reach the SQL.
    pub(super) fn fresh_alias(&mut self) -> Fragment {
        self.names += 1;
        Fragment::numbered("t", self.names)
    }

    /// The value of `table.name` or `name`, from the innermost scope that has it.
    pub(super) fn column(&self, table: Option<&str>, name: &str) -> Result<Value, Error> {
        for scope in std::iter::once(&self.scope).chain(self.outer.iter().rev()) {
            if let Some(value) = scope.find(table, name)? {
                return Ok(value);
            }
        }
        Err(Error::UnknownField(super::error::excerpt(&match table {
            Some(table) => format!("{table}.{name}"),
            None => name.to_owned(),
        })))
    }
}

impl ScopeTable {
    fn value(&self, name: &str) -> Option<&Value> {
        let is_rowid = ["rowid", "_rowid_"].iter().any(|it| it.eq_ignore_ascii_case(name));
        let rowid = self.rowid.as_ref().filter(|_| is_rowid);
        named(&self.columns, name).map(|column| &column.value).or(rowid)
    }
}

impl Scope {
    pub(super) fn find(&self, qualifier: Option<&str>, name: &str) -> Result<Option<Value>, Error> {
        let is_name = |other: &String| other.eq_ignore_ascii_case(name);
        let tables = self.tables.iter().filter(|table| match qualifier {
            Some(qualifier) => table.name.eq_ignore_ascii_case(qualifier),
            None => !table.merged.iter().any(is_name),
        });
        if let Some(secret) = tables.clone().flat_map(|table| &table.secrets).find(|s| is_name(s)) {
            return Err(Error::Secret(secret.clone()));
        }
        let mut found = tables.filter_map(|table| Some((table, table.value(name)?)));
        match (found.next(), found.next()) {
            (Some((table, value)), None) => Ok(Some(self.read(table, value))),
            (Some(_), Some(_)) => Err(Error::Ambiguous(name.to_owned())),
            (None, _) => {
                let alias = named(&self.aliases, name).filter(|_| qualifier.is_none());
                Ok(alias.map(|column| column.value.clone()))
            }
        }
    }

    /// A column as the select list sees it. SQLite lets a grouped query name any column, and reads
    /// it from one row of the group; PostgreSQL has to be told which.
    pub(super) fn read(&self, table: &ScopeTable, column: &Value) -> Value {
        let Grouping::Grouped { keys, order } = &self.grouping else {
            return column.clone();
        };
        if keys.iter().any(|key| Some(key) == table.key.as_ref()) {
            return column.clone();
        }
        let column = column.clone().detached();
        if keys.contains(&column.sql) {
            return column;
        }
        // There is no array of arrays, so those go through text.
        let template = match column.ty {
            Type::List => "((@array_agg(($1)::text$2))[1]::text[] COLLATE \"C\")",
            Type::Vector => "(@array_agg(($1)::text$2))[1]::float4[]",
            _ => "(@array_agg($1$2))[1]",
        };
        Value { sql: Fragment::fill(template, &[&column.sql, order]), ..column.optional() }
    }
}

pub(super) fn named<'c>(columns: &'c [Column], name: &str) -> Option<&'c Column> {
    columns.iter().find(|column| !name.is_empty() && column.name.eq_ignore_ascii_case(name))
}
