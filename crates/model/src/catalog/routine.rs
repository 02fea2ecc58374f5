//! The functions of attached schemas, with the rules that the operator gave them.

use postern_query::{Expr, Root};

use super::{
    Collection, CollectionId, Column, Grants, HandlerInput, Ident, MediaDomain, Rule, TableName,
    Type,
};

/// The functions of one name. They share a rule.
#[derive(Debug, Clone)]
pub struct Routine {
    /// The name that its schema is attached as.
    pub db: String,
    pub name: TableName,
    pub rule: Rule,
    /// Set if the function is in an attachment that has roles.
    pub grants: Option<Grants>,
    pub overloads: Vec<Overload>,
}

#[derive(Debug, Clone)]
pub struct Overload {
    /// The parameter list, for people to read.
    pub signature: String,
    pub parameters: Vec<Parameter>,
    pub is_volatile: bool,
    pub returns: Returns,
    /// Whether the function returns a set, and not a single result.
    pub is_set: bool,
    /// How many rows the function is declared to return, or 0 if it returns no set.
    pub declared_rows: i32,
    /// The declared type of each result.
    pub result: Type,
    /// That type, if it is a domain that is named after a media type.
    pub media_type: Option<MediaDomain>,
    /// Whether it is an aggregate. One is served only as a media type handler, and never by name.
    pub is_aggregate: bool,
}

#[derive(Debug, Clone)]
pub struct Parameter {
    pub name: Option<Ident>,
    pub ty: Type,
    pub has_default: bool,
    pub is_variadic: bool,
}

#[derive(Debug, Clone)]
pub enum Returns {
    Nothing,
    /// A scalar, an array, or a record whose columns are not declared.
    Value,
    /// A row with these columns. The id is that of the table whose row type it is, if the space
    /// serves that table.
    Row(Vec<Column>, Option<CollectionId>),
}

impl Routine {
    pub fn name(&self) -> &str {
        self.name.name.as_str()
    }

    /// The name `{db}__{function}`, which works even when another schema has a function of this
    /// name.
    pub fn qualified_name(&self) -> String {
        format!("{}__{}", self.db, self.name())
    }

    /// The overloads that are not aggregates.
    pub fn functions(&self) -> impl Iterator<Item = &Overload> {
        self.overloads.iter().filter(|it| !it.is_aggregate)
    }

    /// Arguments or results as a table, so that rules and reads can name them.
    pub fn table_of(&self, columns: Vec<Column>) -> Collection {
        let id = CollectionId::new(&format!("{}.{}()", self.db, self.name()));
        let outline = Collection::outline(self.db.clone(), self.name.clone());
        Collection { id, columns, grants: self.grants.clone(), ..outline }
    }

    /// The names of the arguments that the rule reads.
    pub fn judged_arguments(&self) -> impl Iterator<Item = &str> {
        let paths = self.rule.expr().into_iter().flat_map(Expr::paths);
        let of_arguments = paths.filter(|path| matches!(path.root, Root::Row | Root::Body));
        of_arguments.map(|path| path.names().next().unwrap_or_default())
    }

    /// An estimate of the routine's memory, in bytes.
    pub(super) fn weight(&self) -> usize {
        let of = |it: &Overload| 256 + 192 * (it.parameters.len() + it.columns().len());
        self.overloads.iter().map(of).sum::<usize>() + 16 * self.rule.source().map_or(0, str::len)
    }
}

impl Overload {
    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        self.parameters.iter().find(|it| it.name.as_ref().is_some_and(|own| own == name))
    }

    /// Whether a row of `table` is all that a call needs, as for a computed field.
    pub fn takes_row_of(&self, table: &TableName) -> bool {
        let [first, rest @ ..] = self.parameters.as_slice() else { return false };
        first.ty.is_composite()
            && first.ty.is_plain()
            && first.ty.sql() == table.quoted().to_string()
            && rest.iter().all(|it| it.has_default)
    }

    /// How this aggregate takes the rows of `collection`, if it is a media type handler for them.
    pub fn handler_input(&self, collection: &Collection) -> Option<HandlerInput> {
        const ANY_ELEMENT: &str = r#""pg_catalog"."anyelement""#;
        match self.parameters.as_slice() {
            _ if !self.is_aggregate || self.media_type.is_none() => None,
            [only] if only.ty.sql() == ANY_ELEMENT => Some(HandlerInput::Any),
            _ => self.takes_row_of(&collection.table).then_some(HandlerInput::Table),
        }
    }

    /// The columns of its result, if that is a row.
    pub fn columns(&self) -> &[Column] {
        match &self.returns {
            Returns::Row(columns, _) => columns,
            Returns::Nothing | Returns::Value => &[],
        }
    }
}
