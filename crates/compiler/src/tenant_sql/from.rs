//! The `FROM` clause: the space's own collections, subqueries, `json_each`, and joins of them.

use postern_model::definition::{Definition, system};
use sqlparser::ast::{
    BinaryOperator, FunctionArg, JoinConstraint, JoinOperator, ObjectName, Query, Statement,
    TableAlias, TableFactor, TableWithJoins,
};

use super::fragment::Fragment;
use super::scope::{Column, Rows, ScopeTable, Translator, named};
use super::value::{Nulls, Presence, Type, Value};
use super::{Error, aggregate, error, field, json, operator, parse};

/// A collection's table, and the alias that a statement gives it.
pub(super) struct Relation<'a> {
    pub collection: &'a Definition,
    pub table: Fragment,
    pub alias: Fragment,
}

impl Relation<'_> {
    /// The whole table, as the target of a write.
    pub(super) fn aliased(&self) -> Fragment {
        Fragment::fill("$1 AS $2", &[&self.table, &self.alias])
    }
}

/// How a table is joined to the tables before it.
struct JoinKind<'q> {
    template: &'static str,
    constraint: &'q JoinConstraint,
    keeps_left: bool,
    keeps_right: bool,
}

impl<'a> Translator<'a> {
    /// Brings the tables of `FROM` into scope. As in SQLite, a comma is a join like any other.
    pub(super) fn table_list(&mut self, from: &[TableWithJoins]) -> Result<Fragment, Error> {
        let mut sql = None;
        for item in from {
            let first = self.table_factor(&item.relation)?;
            let mut joined = match sql {
                Some(left) => Fragment::fill("$1 CROSS JOIN $2", &[&left, &first]),
                None => first,
            };
            for join in &item.joins {
                let kind = JoinKind::of(&join.join_operator)
                    .filter(|_| !join.global)
                    .ok_or_else(|| Error::refused("join", &join.to_string().trim()))?;
                let right = self.table_factor(&join.relation)?;
                joined = Fragment::fill(kind.template, &[&joined, &right, &self.join(&kind)?]);
                joined.check_weight()?;
            }
            sql = Some(joined);
        }
        Ok(Fragment::clause(" FROM $1", sql))
    }

    /// A query as an item of `FROM`, and its columns as they are read from outside.
    pub(super) fn derive(&mut self, rows: &Rows) -> (Fragment, Vec<Column>) {
        self.alias(&rows.sql.within("($1)"), &rows.columns)
    }

    fn alias(&mut self, relation: &Fragment, columns: &[Column]) -> (Fragment, Vec<Column>) {
        let alias = self.fresh_alias();
        let names: Vec<_> =
            (1..=columns.len()).map(|number| Fragment::numbered("c", number)).collect();
        let columns = columns.iter().zip(&names).map(|(column, name)| {
            let sql = Fragment::fill("$1.$2", &[&alias, name]).standing_for(&column.value.sql);
            let value =
                Value { sql, literal: None, exact: None, ..column.value.clone().detached() };
            Column { name: column.name.clone(), value }
        });
        let columns = columns.collect();
        (
            Fragment::fill("$1 AS $2 ($3)", &[relation, &alias, &Fragment::join(names, ", ")]),
            columns,
        )
    }

    fn table_factor(&mut self, factor: &TableFactor) -> Result<Fragment, Error> {
        let (alias, (sql, mut table)) = match factor {
            TableFactor::Table {
                name,
                alias,
                args,
                with_hints,
                version: None,
                with_ordinality: false,
                partitions,
                json_path: None,
                sample: None,
                index_directives: _,
                inheritance: None,
            } if with_hints.is_empty() && partitions.is_empty() => match args {
                None => (alias, self.table(parse::bare_name(name)?)?),
                Some(arguments) => (alias, self.json_each(name, &arguments.args)?),
            },
            TableFactor::Derived { lateral: false, subquery, alias, sample: None } => {
                (alias, self.subquery(subquery)?)
            }
            _ => return Err(Error::refused("source", factor)),
        };
        if let Some(TableAlias { name, columns, .. }) = alias {
            Error::unless_absent(&[(!columns.is_empty(), "a column list after an alias")])?;
            table.name.clone_from(&name.value);
        }
        self.descend(|_| sql.check_weight())?;
        self.scope.tables.push(table);
        Ok(sql)
    }

    fn subquery(&mut self, query: &Query) -> Result<(Fragment, ScopeTable), Error> {
        // A subquery in `FROM` cannot see the tables beside it.
        let beside = std::mem::take(&mut self.scope);
        let rows = self.query(query);
        self.scope = beside;
        let (sql, columns) = self.derive(&rows?);
        Ok((sql, ScopeTable { columns, ..ScopeTable::default() }))
    }

    fn table(&mut self, name: &str) -> Result<(Fragment, ScopeTable), Error> {
        let query = self.named.iter().rfind(|query| query.name.eq_ignore_ascii_case(name));
        if let Some((relation, columns)) =
            query.map(|query| (query.alias.clone(), query.columns.clone()))
        {
            let (sql, columns) = self.alias(&relation, &columns);
            return Ok((
                sql,
                ScopeTable { name: name.to_owned(), columns, ..ScopeTable::default() },
            ));
        }
        let (Relation { collection, table: name, alias }, mut table) = self.collection(name)?;
        let mut sql = if self.is_pooled(collection) {
            let parts = [&name, &Fragment::name(system::SPACE), &self.space_id(), &alias];
            Fragment::fill("(SELECT * FROM $1 WHERE $2 = $3) AS $4", &parts)
        } else {
            Fragment::fill("$1 AS $2", &[&name, &alias])
        };
        if let Some(query) = collection.view_query() {
            // PostgreSQL inlines a view's query, so its weight counts here too. The view's own
            // fields say which of its columns are restricted.
            let rows = self.other_view(query)?;
            sql = sql.weighing(&rows.sql);
            for Column { name, value } in &mut table.columns {
                if let Some(definition) = named(&rows.columns, name) {
                    value.sql = value.sql.clone().weighing(&definition.value.sql);
                }
            }
        }
        Ok((sql, table))
    }

    /// A collection of the space under a new alias, and its fields under that alias.
    pub(super) fn collection(&mut self, name: &str) -> Result<(Relation<'a>, ScopeTable), Error> {
        let unknown = || Error::UnknownCollection(error::excerpt(&name));
        let space = self.space.ok_or_else(unknown)?;
        let collection = space.collection(name).ok_or_else(unknown)?;
        let alias = self.fresh_alias();
        let mut table = collection_table(collection, &alias.within("$1."));
        if self.parameters.is_some() && !collection.is_view() {
            let sql = Fragment::fill("$1.$2", &[&alias, &Fragment::name(system::SEQ)]);
            table.rowid = Some(Value { nulls: Nulls::Never, ..Value::new(Type::Integer, sql) });
        }
        if self.is_pooled(collection) {
            let names = collection.fields.iter().map(|it| it.name.as_str()).chain([system::SEQ]);
            let qualified = |name| Fragment::fill("$1.$2", &[&alias, &Fragment::name(name)]);
            table.dependents = names.map(qualified).collect();
        }
        let parts =
            [&Fragment::name(space.schema.name.as_str()), &Fragment::name(&collection.name)];
        Ok((Relation { collection, table: Fragment::fill("$1.$2", &parts), alias }, table))
    }

    fn other_view(&mut self, query: &str) -> Result<Rows, Error> {
        let Statement::Query(query) = parse::statement(query, "SELECT")? else {
            return Err(Error::WrongStatement("SELECT"));
        };
        self.isolated(|this| this.query(&query))
    }

    fn json_each(
        &mut self,
        name: &ObjectName,
        arguments: &[FunctionArg],
    ) -> Result<(Fragment, ScopeTable), Error> {
        const NAME: &str = "json_each";
        if !parse::bare_name(name)?.eq_ignore_ascii_case(NAME) {
            return Err(Error::refused("table function", name));
        }
        let arguments = arguments.iter().map(aggregate::argument).collect::<Result<Vec<_>, _>>()?;
        let document = match self.exprs(arguments)?.as_slice() {
            [document] => document.clone(),
            [document, path] => json::extract(document, path)?,
            _ => return Err(super::function::wrong_count(NAME)),
        };
        let (rows, [key, value]) = json::each(&document)?;
        let columns = [("key", key), ("value", value)].map(|(name, ty)| Column {
            name: name.to_owned(),
            value: Value::new(ty, document.sql.clone()),
        });
        let (sql, columns) = self.alias(&rows.within("LATERAL ($1)"), &columns);
        Ok((sql, ScopeTable { name: NAME.to_owned(), columns, ..ScopeTable::default() }))
    }

    /// The condition that joins the newest table to the tables before it.
    fn join(&mut self, kind: &JoinKind) -> Result<Fragment, Error> {
        let condition = match kind.constraint {
            JoinConstraint::On(condition) => self.strict_expr(condition)?.to(Type::Bool)?,
            JoinConstraint::Using(names) if !kind.keeps_right => self.using(names)?,
            JoinConstraint::None => Fragment::fixed("true"),
            _ => return Err(Error::Shape("write this join's condition with ON")),
        };
        let newest = self.scope.tables.len().saturating_sub(1);
        for (position, table) in self.scope.tables.iter_mut().enumerate() {
            let may_be_absent = if position == newest { kind.keeps_left } else { kind.keeps_right };
            if may_be_absent {
                let presence = table.key.clone().map_or(Presence::Unknown, Presence::WithKey);
                for column in &mut table.columns {
                    let presence = presence.clone();
                    column.value = Value { presence, ..column.value.clone().optional() };
                }
            }
        }
        Ok(condition)
    }

    fn using(&mut self, names: &[ObjectName]) -> Result<Fragment, Error> {
        let mut right = self.scope.tables.pop().unwrap_or_default();
        let mut tests = Vec::new();
        for name in names {
            let name = parse::bare_name(name)?;
            let missing = || Error::UnknownField(error::excerpt(&name));
            let left = self.scope.find(None, name)?.ok_or_else(missing)?;
            let column = named(&right.columns, name).ok_or_else(missing)?;
            tests.push(operator::compare(&left, &BinaryOperator::Eq, &column.value)?);
            right.merged.push(name.to_owned());
        }
        self.scope.tables.push(right);
        Ok(Fragment::join(tests, " AND "))
    }
}

impl<'q> JoinKind<'q> {
    fn of(operator: &'q JoinOperator) -> Option<Self> {
        use JoinOperator::{CrossJoin, FullOuter, Inner, Join, Left, LeftOuter, Right, RightOuter};
        let (template, constraint, keeps_left, keeps_right) = match operator {
            Join(on) | Inner(on) | CrossJoin(on) => ("$1 JOIN $2 ON $3", on, false, false),
            Left(on) | LeftOuter(on) => ("$1 LEFT JOIN $2 ON $3", on, true, false),
            Right(on) | RightOuter(on) => ("$1 RIGHT JOIN $2 ON $3", on, false, true),
            FullOuter(on) => ("$1 FULL JOIN $2 ON $3", on, true, true),
            _ => return None,
        };
        Some(Self { template, constraint, keeps_left, keeps_right })
    }
}

/// The fields of a collection that SQL may read, each written after `prefix`.
pub(super) fn collection_table(collection: &Definition, prefix: &Fragment) -> ScopeTable {
    let mut table = ScopeTable { name: collection.name.clone(), ..ScopeTable::default() };
    for field in &collection.fields {
        if collection.is_secret(field) {
            table.secrets.push(field.name.clone());
            continue;
        }
        let sql = Fragment::fill("$1$2", &[prefix, &Fragment::name(&field.name)]).stored();
        if field.name == system::ID && !collection.is_view() {
            table.key = Some(sql.clone());
        }
        let value = field::value(collection, field, sql);
        table.columns.push(Column { name: field.name.clone(), value });
    }
    table
}
