//! The database objects that depend on a table and hold no data: indexes, foreign keys, triggers.

use postern_model::catalog::Ident;

use super::table::Table;

/// An index, foreign key or trigger. A migration compares the old objects with the new by name and
/// version, drops those that are gone and creates those that are missing.
#[derive(Debug)]
pub(super) struct SchemaObject {
    pub name: Ident,
    /// Changes whenever the object must be rebuilt.
    pub version: String,
    pub create: String,
    pub drop: String,
    pub kind: ObjectKind,
}

#[derive(Debug)]
pub(super) enum ObjectKind {
    Index(IndexSql),
    ForeignKey,
    Other,
}

/// An index, apart from its name.
#[derive(Debug)]
pub(super) struct IndexSql {
    pub is_unique: bool,
    /// All that follows `ON`.
    pub target: String,
}

impl IndexSql {
    /// `how` is empty, or `CONCURRENTLY`.
    pub(super) fn create(&self, how: &str, name: &Ident) -> String {
        let unique = if self.is_unique { "UNIQUE" } else { "" };
        format!("CREATE {unique} INDEX {how} {} ON {}", name.quoted(), self.target)
    }
}

/// A trigger with its own function, so that PostgreSQL plans the function's statements only once.
pub(super) struct Trigger<'a> {
    pub name: Ident,
    /// `TRIGGER`, or `CONSTRAINT TRIGGER` for one that can be deferred.
    pub kind: &'static str,
    /// The SQL between the trigger's name and `EXECUTE`.
    pub event: String,
    /// The function's body in PL/pgSQL. The names in it come from validated definitions, so they
    /// cannot close the dollar quote.
    pub body: &'a str,
}

impl Trigger<'_> {
    pub(super) fn into_object(self, table: Table) -> SchemaObject {
        let Self { name, kind, event, body } = self;
        let function = table.sibling(&name);
        let create = format!(
            "CREATE FUNCTION {function}() RETURNS trigger LANGUAGE plpgsql AS $body$\n{body}\n$body$;\n\
             CREATE {kind} {} {event} EXECUTE FUNCTION {function}()",
            name.quoted()
        );
        let drop = format!("DROP FUNCTION IF EXISTS {function}() CASCADE");
        SchemaObject { name, version: create.clone(), create, drop, kind: ObjectKind::Other }
    }
}
