//! `INSERT`, and what it does about a conflict.

use postern_model::definition::{Definition, Field, system};
use sqlparser::ast::{
    ConflictTarget, Insert, ObjectName, OnConflict, OnConflictAction, OnInsert, Query, SetExpr,
    SqliteOnConflict, TableObject,
};

use super::fragment::Fragment;
use super::mutation::{Mutation, Verb};
use super::scope::{ScopeTable, Translator};
use super::value::Value;
use super::{Error, assignment, from, parse};

/// The fields that an insert writes: those that it lists, and then those that are filled in.
struct Fields<'a> {
    listed: Vec<&'a Field>,
    filled: Vec<(&'a str, Fragment)>,
}

impl<'a> Translator<'a> {
    pub(super) fn insert(&mut self, insert: &Insert) -> Result<Mutation<'a>, Error> {
        let alias = insert.table_alias.as_ref().map(|it| &it.alias);
        let (target, table) = self.target(check_clauses(insert)?, alias)?;
        let collection = target.collection;
        let mut fields = Fields::new(collection, &insert.columns)?;
        fields.filled.extend(self.is_pooled(collection).then(|| (system::SPACE, self.space_id())));
        let rows = match insert.source.as_deref() {
            None => fields.row(&[])?.within("VALUES ($1)"),
            Some(source) => self.source(&fields, source)?,
        };
        self.scope.tables.push(table);
        let conflict = match (&insert.on, insert.or) {
            (Some(OnInsert::OnConflict(on)), None) => self.on_conflict(collection, on)?,
            (Some(_), _) => return Err(Error::Shape("use ON CONFLICT alone, or INSERT OR alone")),
            (None, Some(SqliteOnConflict::Ignore)) => Fragment::fixed(" ON CONFLICT DO NOTHING"),
            (None, Some(SqliteOnConflict::Replace)) => {
                replacement(collection, &self.key(collection, [system::ID]))
            }
            (None, None | Some(SqliteOnConflict::Abort)) => Fragment::default(),
            (None, Some(other)) => return Err(Error::refused("clause", &other)),
        };
        let parts = [&target.aliased(), &fields.names(), &rows, &conflict];
        let sql = Fragment::fill("INSERT INTO $1 ($2) $3$4", &parts);
        let returning = self.returning(insert.returning.as_deref())?;
        Ok(Mutation { verb: Verb::Insert, collection, sql, returning })
    }

    fn source(&mut self, fields: &Fields, source: &Query) -> Result<Fragment, Error> {
        let is_bare =
            source.with.is_none() && source.order_by.is_none() && source.limit_clause.is_none();
        if let (SetExpr::Values(values), true) = (source.body.as_ref(), is_bare) {
            let mut rows = Fragment::default();
            for (position, row) in values.rows.iter().enumerate() {
                let template = if position == 0 { "VALUES ($1)" } else { ", ($1)" };
                rows.push(&fields.row(&self.exprs(&row.content)?)?.within(template));
                rows.check_weight()?;
            }
            return Ok(rows);
        }
        let rows = self.query(source)?;
        let (from, columns) = self.derive(&rows);
        // A literal stays one, since a field may take only that, or read it more exactly.
        let values = std::iter::zip(columns, rows.columns).map(|(outer, inner)| {
            let is_literal = inner.value.literal.is_some() || inner.value.exact.is_some();
            if is_literal { inner.value } else { outer.value }
        });
        let list = fields.row(&values.collect::<Vec<_>>())?;
        Ok(Fragment::fill("SELECT $1 FROM $2", &[&list, &from]))
    }

    /// The columns of the unique index on the fields `names`.
    fn key<'n>(
        &self,
        collection: &Definition,
        names: impl IntoIterator<Item = &'n str>,
    ) -> Fragment {
        let space = self.is_pooled(collection).then_some(system::SPACE);
        Fragment::join(space.into_iter().chain(names).map(Fragment::name), ", ")
    }

    fn on_conflict(&mut self, collection: &Definition, on: &OnConflict) -> Result<Fragment, Error> {
        let key = match (&on.conflict_target, &on.action) {
            (None, OnConflictAction::DoNothing) => Fragment::default(),
            (None, OnConflictAction::DoUpdate(_)) => {
                self.key(collection, [system::ID]).within("($1) ")
            }
            (Some(ConflictTarget::Columns { columns, predicate }), _) => {
                let fields =
                    columns.iter().map(|name| assignment::writable(collection, &name.value));
                let fields = fields.collect::<Result<Vec<_>, _>>()?;
                let names = self.key(collection, fields.iter().map(|it| it.name.as_str()));
                let filter = self.condition_clause("WHERE $1 ", predicate.as_ref())?;
                Fragment::fill("($1) $2", &[&names, &filter])
            }
            (Some(other), _) => return Err(Error::refused("conflict target", other)),
        };
        let OnConflictAction::DoUpdate(update) = &on.action else {
            return Ok(key.within(" ON CONFLICT $1DO NOTHING"));
        };
        // A name without a qualifier means the stored row.
        let new = from::collection_table(collection, &Fragment::fixed("excluded."));
        let merged = collection.fields.iter().map(|field| field.name.clone()).collect();
        self.scope.tables.push(ScopeTable { name: "excluded".to_owned(), merged, ..new });
        let set = self.assignments(collection, &update.assignments)?;
        let filter = self.condition_clause(" WHERE $1", update.selection.as_ref())?;
        Ok(Fragment::fill(" ON CONFLICT $1DO UPDATE SET $2$3", &[&key, &set, &filter]))
    }
}

impl<'a> Fields<'a> {
    fn new(collection: &'a Definition, names: &[ObjectName]) -> Result<Self, Error> {
        let mut listed = Vec::<&Field>::new();
        for name in names {
            let field = assignment::writable(collection, parse::bare_name(name)?)?;
            if listed.iter().any(|other| other.name == field.name) {
                return Err(Error::Duplicate(field.name.clone()));
            }
            listed.push(field);
        }
        let mut filled = Vec::new();
        for field in &collection.fields {
            if !listed.iter().any(|other| other.name == field.name) {
                filled.extend(
                    assignment::omitted(collection, field)?.map(|sql| (field.name.as_str(), sql)),
                );
            }
        }
        Ok(Self { listed, filled })
    }

    fn names(&self) -> Fragment {
        let listed = self.listed.iter().map(|field| field.name.as_str());
        Fragment::join(listed.chain(self.filled.iter().map(|it| it.0)).map(Fragment::name), ", ")
    }

    /// One row, given the values of the listed fields.
    fn row(&self, values: &[Value]) -> Result<Fragment, Error> {
        if values.len() != self.listed.len() {
            return Err(Error::Shape("an INSERT must list one field for each of its values"));
        }
        let listed =
            self.listed.iter().zip(values).map(|(it, value)| assignment::stored(it, value));
        let listed = listed.collect::<Result<Vec<_>, _>>()?;
        let filled = self.filled.iter().map(|(_, sql)| sql.clone());
        Ok(Fragment::join(listed.into_iter().chain(filled), ", "))
    }
}

/// `OR REPLACE` overwrites the record of the same id. SQLite would delete it, and also any record
/// that the new one conflicts with in another way; here such a conflict is an error.
fn replacement(collection: &Definition, key: &Fragment) -> Fragment {
    let names = collection.fields.iter().map(|field| Fragment::name(&field.name));
    let set = Fragment::join(names.map(|name| name.within("$1 = excluded.$1")), ", ");
    Fragment::fill(" ON CONFLICT ($1) DO UPDATE SET $2", &[key, &set])
}

/// Refuses every clause that is not translated, and gives the table's name.
fn check_clauses(insert: &Insert) -> Result<&ObjectName, Error> {
    let is_foreign = insert.ignore
        || insert.by_name
        || insert.overwrite
        || insert.has_table_keyword
        || !insert.assignments.is_empty()
        || !insert.after_columns.is_empty()
        || insert.partitioned.is_some()
        || insert.overriding.is_some()
        || insert.output.is_some()
        || insert.priority.is_some()
        || insert.insert_alias.is_some()
        || insert.settings.is_some()
        || insert.format_clause.is_some()
        || insert.multi_table_insert_type.is_some();
    match &insert.table {
        TableObject::TableName(name) if !is_foreign => Ok(name),
        _ => Err(Error::NotAllowed("this form of INSERT".to_owned())),
    }
}
