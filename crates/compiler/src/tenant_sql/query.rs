//! Whole queries: `WITH`, set operations, and their order and limit.

use sqlparser::ast::{
    Expr, LimitClause, OrderBy, OrderByExpr, OrderByKind, Query, SetExpr, SetOperator,
    SetQuantifier, With,
};

use super::Error;
use super::fragment::Fragment;
use super::scope::{Column, NamedQuery, Rows, ScopeTable, Translator};
use super::value::{Nulls, Presence, Value};

const UNION_ALL: &str = "($1) UNION ALL ($2)";

impl Translator<'_> {
    pub(super) fn query(&mut self, query: &Query) -> Result<Rows, Error> {
        let Query {
            with,
            body,
            order_by,
            limit_clause,
            fetch,
            locks,
            for_clause,
            settings,
            format_clause,
            pipe_operators,
        } = query;
        Error::unless_absent(&[
            (self.space.is_none(), "a subquery in an index"),
            (fetch.is_some(), "FETCH"),
            (!locks.is_empty() || for_clause.is_some(), "a FOR clause"),
            (settings.is_some() || format_clause.is_some(), "SETTINGS or FORMAT"),
            (!pipe_operators.is_empty(), "a pipe operator"),
        ])?;
        let order = match order_by {
            None => &[],
            Some(OrderBy { kind: OrderByKind::Expressions(keys), interpolate: None }) => &keys[..],
            Some(order) => return Err(Error::refused("ordering", order)),
        };
        let limit = limit_clause.as_ref().map(|it| self.limit(it)).transpose()?.unwrap_or_default();

        let named_outside = self.named.len();
        let rows = self.descend(|this| {
            let with = with.as_ref().map(|with| this.with(with)).transpose()?.unwrap_or_default();
            let Rows { sql, columns } = this.body(body, order)?;
            Ok(Rows { sql: Fragment::fill("$1$2$3", &[&with, &sql, &limit]), columns })
        });
        self.named.truncate(named_outside);
        rows.and_then(|rows| rows.sql.check_weight().map(|()| rows))
    }

    pub(super) fn with(&mut self, with: &With) -> Result<Fragment, Error> {
        Error::unless_absent(&[(with.recursive, "WITH RECURSIVE")])?;
        let mut definitions = Vec::new();
        for named in &with.cte_tables {
            let Rows { sql, mut columns } = self.query(&named.query)?;
            for (column, renamed) in columns.iter_mut().zip(&named.alias.columns) {
                column.name.clone_from(&renamed.name.value);
            }
            let alias = self.fresh_alias().depending_on(&sql);
            definitions.push(Fragment::fill("$1 AS ($2)", &[&alias, &sql]));
            self.named.push(NamedQuery { name: named.alias.name.value.clone(), alias, columns });
        }
        Ok(Fragment::clause("WITH $1 ", definitions))
    }

    fn body(&mut self, body: &SetExpr, order: &[OrderByExpr]) -> Result<Rows, Error> {
        let rows = match body {
            SetExpr::Select(select) => return self.nested(|this| this.select(select, order)),
            SetExpr::Query(query) => self.query(query)?,
            SetExpr::SetOperation { left, op, set_quantifier, right } => {
                let template = set_operation(*op, *set_quantifier)?;
                let left = self.descend(|this| this.body(left, &[]))?;
                let right = self.descend(|this| this.body(right, &[]))?;
                let rows = self.combine(template, &left, &right)?;
                if order.is_empty() {
                    return Ok(rows);
                }
                rows
            }
            _ => return Err(Error::refused("statement", body)),
        };
        self.nested(|this| this.sort(&rows, order))
    }

    fn limit(&mut self, clause: &LimitClause) -> Result<Fragment, Error> {
        let (limit, offset): (Option<&Expr>, Option<&Expr>) = match clause {
            LimitClause::LimitOffset { limit, offset, limit_by } if limit_by.is_empty() => {
                (limit.as_ref(), offset.as_ref().map(|offset| &offset.value))
            }
            LimitClause::OffsetCommaLimit { offset, limit } => (Some(limit), Some(offset)),
            LimitClause::LimitOffset { .. } => return Err(Error::refused("limit", clause)),
        };
        let limit = Fragment::clause(" LIMIT $1", limit.map(|it| self.row_count(it)).transpose()?);
        let offset = offset.map(|it| self.row_count(it)).transpose()?;
        Ok(Fragment::join([limit, Fragment::clause(" OFFSET $1", offset)], ""))
    }

    fn sort(&mut self, rows: &Rows, order: &[OrderByExpr]) -> Result<Rows, Error> {
        let (from, columns) = self.derive(rows);
        self.scope.tables.push(ScopeTable { columns: columns.clone(), ..ScopeTable::default() });
        let order = self.order(order, &columns)?;
        let list = Fragment::join(columns.iter().map(|column| column.value.sql.clone()), ", ");
        Ok(Rows { sql: Fragment::fill("SELECT $1 FROM $2$3", &[&list, &from, &order]), columns })
    }

    fn combine(
        &mut self,
        template: &'static str,
        left: &Rows,
        right: &Rows,
    ) -> Result<Rows, Error> {
        if left.columns.len() != right.columns.len() {
            return Err(Error::Shape("the queries that are combined need as many columns each"));
        }
        let columns: Vec<_> = left.columns.iter().zip(&right.columns).map(merge).collect();
        let (left, right) = (self.convert(left, &columns)?, self.convert(right, &columns)?);
        let mut sql = Fragment::fill(template, &[&left, &right]);
        if template != UNION_ALL {
            // The values decide which rows are left.
            sql = columns.iter().fold(sql, |sql, column| sql.depending_on(&column.value.sql));
        }
        sql.check_weight()?;
        Ok(Rows { sql, columns })
    }

    /// The query with its columns in the types of `wanted`.
    fn convert(&mut self, rows: &Rows, wanted: &[Column]) -> Result<Fragment, Error> {
        if rows.columns.iter().zip(wanted).all(|(has, wants)| has.value.ty == wants.value.ty) {
            return Ok(rows.sql.clone());
        }
        let (from, columns) = self.derive(rows);
        let list = columns.iter().zip(wanted).map(|(has, wants)| has.value.to(wants.value.ty));
        let list = Fragment::join(list.collect::<Result<Vec<_>, _>>()?, ", ");
        Ok(Fragment::fill("SELECT $1 FROM $2", &[&list, &from]))
    }
}

fn set_operation(op: SetOperator, quantifier: SetQuantifier) -> Result<&'static str, Error> {
    match (op, quantifier) {
        (SetOperator::Union, SetQuantifier::All) => Ok(UNION_ALL),
        (SetOperator::Union, SetQuantifier::None) => Ok("($1) UNION ($2)"),
        (SetOperator::Except, SetQuantifier::None) => Ok("($1) EXCEPT ($2)"),
        (SetOperator::Intersect, SetQuantifier::None) => Ok("($1) INTERSECT ($2)"),
        _ => Err(Error::refused("operator", &format!("{op} {quantifier}").trim())),
    }
}

/// The column that holds the values of one from each side of a set operation.
fn merge((left, right): (&Column, &Column)) -> Column {
    let (first, second) = (&left.value, &right.value);
    // This text is never emitted. It only carries the weight and the restricted fields of both
    // sides.
    let sql = Fragment::join([first.sql.clone(), second.sql.clone()], ", ");
    let value = Value {
        nulls: if first.nulls == second.nulls { first.nulls } else { Nulls::Maybe },
        presence: match (&first.presence, &second.presence) {
            (Presence::Always, Presence::Always) => Presence::Always,
            _ => Presence::Unknown,
        },
        origin: first.origin.merge(&second.origin),
        ..Value::new(first.ty.unify(second.ty), sql)
    };
    Column { name: left.name.clone(), value }
}
