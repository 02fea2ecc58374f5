//! A planned statement: resolved names and typed values, one step from SQL.
//!
//! The types refer to each other, so they are all defined here. Their methods are in the
//! submodules.

mod cond;
mod lookup;
mod select;
mod tenancy;
mod term;

use postern_model::catalog::{Ident, Pgvector, TableName, Type};
use postern_query::{Aggregate, Is, Nulls, SearchSyntax, SqlOperator};

pub(super) use self::tenancy::{any_of_other_tenants, confined, rows_of, tenant_value};
use super::recorder::RandomToken;

/// Every statement yields one row: a number, and an array of records.
#[derive(Debug, Clone, Default)]
pub struct Statement {
    pub mutation: Option<Mutation>,
    pub total: Option<Term>,
    /// A second number: how many rows an upsert added, or a volatile function gave.
    pub produced: Option<Term>,
    pub rows: Option<Select>,
}

/// A change to the table that [`Alias::TARGET`] names. [`FromItem::Written`] holds its rows.
#[derive(Debug, Clone)]
pub enum Mutation {
    Insert(Box<Insert>),
    /// A function call, whose results take the place of the written rows.
    Call(RoutineCall),
    /// A script's own statement, whose results take the place of the written rows.
    Raw(crate::tenant_sql::RawSql),
    /// A column without a term takes its default.
    Update {
        table: TableName,
        set: Vec<(Ident, Option<Term>)>,
        filter: Cond,
    },
    Delete {
        table: TableName,
        filter: Cond,
    },
}

#[derive(Debug, Clone)]
pub struct Insert {
    pub table: TableName,
    pub columns: Vec<(Ident, Type)>,
    /// For each row, the text of each column.
    pub rows: Vec<Vec<Option<String>>>,
    /// Unless this holds, nothing is written and the statement's total is NULL.
    pub guard: Cond,
    pub conflict: Option<OnConflict>,
    /// Whether the space's column is written too.
    pub is_pooled: bool,
}

#[derive(Debug, Clone)]
pub struct RoutineCall {
    pub name: TableName,
    pub arguments: Vec<Argument>,
    /// Whether the function returns rows. If not, each result is JSON in the column
    /// [`Self::VALUE`].
    pub returns_rows: bool,
}

impl RoutineCall {
    pub const VALUE: &str = "value";
}

#[derive(Debug, Clone)]
pub struct Argument {
    pub name: Option<Ident>,
    pub value: Term,
    pub is_variadic: bool,
}

#[derive(Debug, Clone)]
pub struct OnConflict {
    pub columns: Vec<Ident>,
    /// The columns that a merge overwrites.
    pub set: Vec<Ident>,
    /// The values of those columns of `set` that do not take the inserted row's.
    pub values: Vec<(Ident, Term)>,
    /// The stored row is overwritten if it passes this condition. `None` means `DO NOTHING`.
    pub merge: Option<Cond>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Select {
    pub value: Term,
    pub from: FromClause,
    pub group: Vec<Term>,
    pub order: Vec<Order>,
    pub limit: Option<u64>,
    pub offset: u64,
    /// If not empty, the result is the `UNION ALL` of the rows that pass each condition. Each
    /// condition can use an index, which their disjunction could not.
    pub ranges: Vec<Cond>,
}

/// `FROM` and `WHERE`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct FromClause {
    pub joins: Vec<Join>,
    pub filter: Cond,
    pub lock: Option<Lock>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Lock {
    /// Keep the rows from being deleted.
    Key,
    /// Keep the rows from being changed.
    Update,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Join {
    pub source: FromItem,
    pub alias: Alias,
    /// The condition of an outer join. An inner join's is in the filter, where PostgreSQL needs
    /// it to turn `EXISTS` into a semi-join.
    pub outer: Option<Cond>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum FromItem {
    Table(Table),
    /// The items of an array, as [`Term::Item`].
    Items(Term),
    /// The items of a JSON array.
    JsonItems(Term),
    /// Rows of the table's type, from an array of their [`Term::RowText`].
    Rows(TableName, Term),
    Written,
    /// The rows of a select of [`Term::Columns`], which refers to no row outside it.
    Select(Box<Select>),
    /// The written rows, each with its [`Term::Position`].
    Numbered,
    /// The rows that a computed relationship gives for its one argument.
    Function {
        name: TableName,
        argument: Term,
        /// Whether only the first row is read.
        is_single: bool,
    },
}

/// A table to read from. The field is private so that only the functions of `tenancy` can make
/// one, and no plan reads a shared table without the condition on its tenant column.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Table(TableName);

impl Table {
    pub fn name(&self) -> &TableName {
        &self.0
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Order {
    pub term: Term,
    pub descending: bool,
    pub nulls: Option<Nulls>,
}

/// A table alias, written `t0`, `t1` and so on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Alias(pub(super) usize);

impl Alias {
    /// The collection that the request names.
    pub const TARGET: Self = Self(0);

    pub fn number(self) -> usize {
        self.0
    }
}

/// A SQL condition, which may be true, false or unknown.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Cond {
    Const(bool),
    And(Vec<Cond>),
    Or(Vec<Cond>),
    Not(Box<Cond>),
    /// False or unknown.
    NotTrue(Box<Cond>),
    Compare(Term, SqlOperator, Quantifier, Term),
    Is(Term, Is),
    /// A text vector matches a text query.
    Matches(Term, Term),
    Exists(Box<FromClause>),
    /// Evaluates to true if the condition holds, and otherwise makes the statement fail.
    Assert(Box<Cond>, AssertFailure),
}

/// Why a [`Cond::Assert`] makes its statement fail.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum AssertFailure {
    /// The caller may not write this field.
    Field(String),
    /// A trigger has given a written row to another tenant.
    Tenant,
    /// This foreign key names no row of the space.
    Key(Ident),
    /// Another tenant's row points at a deleted one.
    Referenced,
    /// An upsert has met a row that the caller may not change.
    Merge,
    /// Several rows have the id of the one record that was to be written.
    SharedId,
    /// The rule of this function does not let the caller use it.
    Uncallable(String),
}

impl AssertFailure {
    pub fn message(&self) -> String {
        match self {
            Self::Field(name) => name.clone(),
            Self::Tenant => "the row would not belong to this space".to_owned(),
            Self::Key(name) => {
                format!("the foreign key {} names no row of this space", name.quoted())
            }
            Self::Referenced => "the row is still referenced from outside this space".to_owned(),
            Self::Merge => "an upsert has met a row that it may not change".to_owned(),
            Self::SharedId => "more than one row has this id".to_owned(),
            Self::Uncallable(function) => {
                format!("the rule of the function \"{function}\" does not allow this call")
            }
        }
    }
}

/// How the right side of a comparison is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Quantifier {
    One,
    Any,
    All,
}

/// A SQL expression that yields a value.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Term {
    Column(Alias, Ident),
    Item(Alias),
    /// The transaction that last wrote a table's row.
    Version(Alias),
    /// A whole row, as text that PostgreSQL can read back.
    RowText(Alias),
    /// A whole row, with every column of its table.
    Row(Alias),
    /// The place of a row of [`FromItem::Numbered`] in the order of writing.
    Position(Alias),
    Bind(Bind),
    /// The id of the space. It is bound when the statement is sent, so all spaces share the plan.
    Space,
    Cast(Box<Term>, Type),
    /// A term that has this type already, marked so that the type's own operators are used.
    Typed(Box<Term>, Type),
    Call(Builtin, Vec<Term>),
    /// A function of the catalog, with its one argument.
    Function(TableName, Box<Term>),
    /// The term where the condition holds, else NULL.
    Guarded(Box<Cond>, Box<Term>),
    /// Whether the condition holds; never NULL.
    Truth(Box<Cond>),
    /// SQL from the catalog, a default or a generated column, over these named values.
    Computed(String, Vec<(Ident, Term)>),
    Record(Vec<Term>),
    /// Named values, as the whole list of a [`FromItem::Select`].
    Columns(Vec<(Ident, Term)>),
    /// The cosine distance of two vectors, in the form that their index serves.
    Distance(Pgvector, Vec<Term>),
    /// The value of the select's only row, or NULL.
    One(Box<Select>),
    /// The values of all its rows, as an array.
    Many(Box<Select>),
}

/// A value, in the text form that its type reads.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Bind {
    pub text: Option<String>,
    pub ty: Type,
}

/// A function or an operator. The SQL of each is in `sql/builtin.rs`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Builtin {
    Aggregate(Aggregate),
    CountRows,
    /// Only the recorder issues the token, so a plan that calls `random()` is never cached.
    Random(RandomToken),
    ArrayOf,
    Position,
    /// The length of an array. Like the next two, it is 0 for NULL.
    Cardinality,
    TextLength,
    JsonLength,
    Lower,
    /// Text whose letter case folds beyond ASCII, whatever its collation.
    Unicode,
    /// Whether the first text contains the second, in any case.
    ContainsText,
    Concat,
    ToJson,
    ToJsonb,
    /// A `jsonb` object of keys and values, in turn.
    JsonObject,
    /// The value at a path.
    JsonAt,
    JsonTextAt,
    /// The value of an object at a key.
    JsonKey,
    JsonKeyText,
    /// A JSON string without its quotes, and anything else as it is written.
    JsonText,
    JsonType,
    /// A JSON number as a float, and anything else as NULL.
    JsonNumber,
    InUtc,
    Epoch,
    WholeEpoch,
    FromEpoch,
    Weekday,
    FormatTime,
    TruncateTime,
    Add,
    /// The angle between two points, given as latitude and longitude twice, times a radius.
    Arc,
    TextVector,
    TextQuery(SearchSyntax),
    Digest,
    /// The cosine similarity of an array and one of length 1; NULL for an array of zeros.
    Cosine,
    /// The cosine similarity, computed from pgvector's distance.
    Similarity,
    /// The ids found by a vector index, or those found by a full scan if the index gives too few.
    /// The arguments are both lists, the number wanted, and the breadth of the index search.
    IndexSearch,
}
