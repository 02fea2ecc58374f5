//! Reads: which rows, which of their values, in what order.

use super::{Expr, Near, Operand, Selector};

/// A whole read of one collection.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Query {
    pub rows: Rows,
    pub read: Read,
    pub style: Style,
    /// Count the rows that pass the rule and the filter, whatever the window.
    pub count: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Rows {
    /// Rows under the list rule.
    List,
    /// The rows under the list rule that are nearest to a vector, nearest first and with their
    /// scores.
    Nearest(Box<Near>),
    /// The record with this id, under the view rule, and its version.
    Record(String),
    /// The caller's own record, whatever its view rule: the reply to signing in.
    Own,
    /// The record with this id, whatever its view rule: the caller has just written it.
    Written(String),
}

/// How names are read and values look.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Style {
    /// Rows of a table, with values as PostgreSQL's `to_json` prints them.
    Table,
    /// As [`Table`](Self::Table), with what PostgREST adds: computed fields and relationships, the
    /// representations of domains, and any spelling of a date in a filter.
    Postgrest,
    /// Records with `id`, `collectionId` and `collectionName`. What is unset is `""`.
    PocketBase,
    /// Records with `id`, and with `created` and `updated` in Unix seconds. The newest come
    /// first, and a bare word on the right of a filter is text unless it names a field.
    Records,
}

/// One level of a read: the collection itself, or an embed.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Read {
    pub select: Vec<Item>,
    pub filter: Option<Expr>,
    /// Ties fall back to the collection's own order.
    pub order: Vec<Sort>,
    pub window: Window,
    /// What to make of the rows, if not one object each. It applies only at the top level.
    pub rendering: Option<Rendering>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Rendering {
    /// A GeoJSON feature for each row, with the first selected shape as its geometry.
    Features,
    /// One object, `{"rows", "body"}`: the number of rows, and what an aggregate makes of them.
    Aggregated { routine: String, media_type: String },
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Item {
    /// Every field that the caller may see, and what the style adds.
    All,
    Field(Field),
    /// The number of rows in each group.
    Count {
        key: String,
        cast: Option<Cast>,
    },
    Embed(Embed),
    /// Related records under the key `expand`, each under its view rule. A name that is unknown
    /// or locked is left out.
    Expand(Vec<Expansion>),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Field {
    pub key: String,
    pub selector: Selector,
    pub cast: Option<Cast>,
    /// An aggregate, with an optional cast of its result. The items without an aggregate become the
    /// grouping.
    pub aggregate: Option<(Aggregate, Option<Cast>)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Aggregate {
    Count,
    Sum,
    Avg,
    Min,
    Max,
}

/// The name of a type to cast to, as the client wrote it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Cast(pub String);

/// Related rows, under their list rule.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Embed {
    pub key: String,
    pub link: Link,
    /// With nothing selected, the embed only serves filters and orders.
    pub read: Read,
    /// Keep only the parents that have a related row.
    pub inner: bool,
    /// Put the related values into the parent's object.
    pub spread: bool,
}

/// Names a relation by a table, a foreign key or the key's column, with an optional hint that
/// chooses among several matches.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Link {
    pub name: String,
    pub hint: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Expansion {
    /// A relation as the rule language names it: `author`, `comments_via_post`.
    pub relation: String,
    pub nested: Vec<Expansion>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Sort {
    pub key: SortKey,
    pub descending: bool,
    /// Where NULLs go. The default is SQL's for [`Style::Table`] and attached tables; elsewhere an
    /// unset value sorts as the smallest.
    pub nulls: Option<Nulls>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum SortKey {
    Column(Selector),
    /// A column of a to-one embed of the same read, by the embed's key.
    Embedded {
        embed: String,
        selector: Selector,
    },
    /// An operand of the rule language: `author.name:lower`.
    Operand(Operand),
    /// The collection's default order: insertion order if it is managed, and otherwise that of its
    /// key.
    Natural,
    Random,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Nulls {
    First,
    Last,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Window {
    pub limit: Option<u64>,
    pub offset: u64,
    /// Page by key: empty for the first page, then the cursor of the page before.
    pub cursor: Option<String>,
}

impl Style {
    /// Whether values are rows of a table, and not records with an `id`.
    pub fn is_table(self) -> bool {
        matches!(self, Self::Table | Self::Postgrest)
    }
}

impl Query {
    pub fn list(style: Style, read: Read) -> Self {
        Self { rows: Rows::List, read, style, count: false }
    }

    pub fn record(style: Style, id: impl Into<String>, select: Vec<Item>) -> Self {
        Self { rows: Rows::Record(id.into()), read: Read::of(select), style, count: false }
    }
}

impl Read {
    pub fn of(select: Vec<Item>) -> Self {
        Self { select, ..Self::default() }
    }
}

impl Item {
    /// A column under its own name.
    pub fn column(name: &str) -> Self {
        let selector = Selector::column(name);
        Self::Field(Field { key: name.to_owned(), selector, cast: None, aggregate: None })
    }
}
