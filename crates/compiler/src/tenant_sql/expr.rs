//! The expressions that a tenant may write. Whatever is not matched here is refused.

use sqlparser::ast::{
    self, BinaryOperator, CaseWhen, CastKind, CeilFloorKind, DateTimeField, Expr, InTarget,
    OrderByExpr, OrderBySort, Query, TrimWhereField,
};

use super::fragment::Fragment;
use super::scope::Translator;
use super::unary::{cast, collate, unary};
use super::value::{Nulls, Type, Value};
use super::{Error, blank, function, operator, parameter};

impl Translator<'_> {
    pub(super) fn expr(&mut self, expr: &Expr) -> Result<Value, Error> {
        match (self.strict_expr(expr), expr) {
            // SQLite reads a double-quoted word that names no field as text.
            (Err(Error::UnknownField(_)), Expr::Identifier(word))
                if word.quote_style == Some('"') =>
            {
                Ok(Value::text(&word.value))
            }
            (value, _) => value,
        }
    }

    /// Translates an expression in a position where a double-quoted word must be a field. If it
    /// could be text there, removing the field would silently change the meaning.
    pub(super) fn strict_expr(&mut self, expr: &Expr) -> Result<Value, Error> {
        let value = self.descend(|this| this.translate(expr))?;
        value.sql.check_weight()?;
        Ok(value)
    }

    pub(super) fn exprs<'q>(
        &mut self,
        exprs: impl IntoIterator<Item = &'q Expr>,
    ) -> Result<Vec<Value>, Error> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    /// The count of `LIMIT` or `OFFSET`. A script may compute it, and a negative one is none.
    pub(super) fn row_count(&mut self, expr: &Expr) -> Result<Fragment, Error> {
        if self.parameters.is_none() || whole_number(expr).is_some() {
            return count(expr);
        }
        Ok(self.strict_expr(expr)?.to(Type::Integer)?.within("(CASE WHEN $1 >= 0 THEN $1 END)"))
    }

    /// The condition inside its template, or nothing at all without one.
    pub(super) fn condition_clause(
        &mut self,
        template: &'static str,
        condition: Option<&Expr>,
    ) -> Result<Fragment, Error> {
        let condition = condition.map(|condition| self.strict_expr(condition)?.to(Type::Bool));
        Ok(Fragment::clause(template, condition.transpose()?))
    }

    pub(super) fn sort_key(&mut self, key: &OrderByExpr) -> Result<Fragment, Error> {
        let value = self.strict_expr(&key.expr)?;
        sorted(&value.key(), value.nulls, key)
    }

    fn translate(&mut self, expr: &Expr) -> Result<Value, Error> {
        match expr {
            Expr::Identifier(name) => self.column(None, &name.value),
            Expr::CompoundIdentifier(names) => match names.as_slice() {
                [table, name] => self.column(Some(&table.value), &name.value),
                _ => Err(Error::refused("qualified name", expr)),
            },
            Expr::Value(value) => match &value.value {
                ast::Value::Placeholder(name) => parameter::value(self.parameters, name),
                other => literal(other),
            },
            Expr::Nested(inner) => self.expr(inner),
            Expr::BinaryOp { left, op, right } => self.binary(left, op, right),
            Expr::UnaryOp { op, expr } => unary(*op, &self.strict_expr(expr)?),
            Expr::Function(call) => self.call(call),
            Expr::Case { operand, conditions, else_result, .. } => {
                self.case(operand.as_deref(), conditions, else_result.as_deref())
            }
            Expr::Cast { kind: CastKind::Cast, expr, data_type, format: None } => {
                cast(&self.strict_expr(expr)?, data_type)
            }
            Expr::Collate { expr, collation } => collate(self.expr(expr)?, collation),
            Expr::Subquery(query) => self.scalar(query),
            Expr::Substring { .. } | Expr::Trim { .. } | Expr::Ceil { .. } | Expr::Floor { .. } => {
                let (name, arguments) =
                    as_call(expr).ok_or_else(|| Error::refused("call", expr))?;
                function::call(name, &self.exprs(arguments)?)
            }
            _ => Ok(Value::new(Type::Bool, self.predicate(expr)?)),
        }
    }

    fn predicate(&mut self, expr: &Expr) -> Result<Fragment, Error> {
        let mut truth =
            |expr, template| Ok(self.strict_expr(expr)?.to(Type::Bool)?.within(template));
        let (sql, negated) = match expr {
            Expr::IsTrue(expr) => return truth(expr, "($1 IS TRUE)"),
            Expr::IsNotTrue(expr) => return truth(expr, "($1 IS NOT TRUE)"),
            Expr::IsFalse(expr) => return truth(expr, "($1 IS FALSE)"),
            Expr::IsNotFalse(expr) => return truth(expr, "($1 IS NOT FALSE)"),
            Expr::IsNull(expr) => return Ok(self.strict_expr(expr)?.sql.within("($1 IS NULL)")),
            Expr::IsNotNull(expr) => {
                return Ok(self.strict_expr(expr)?.sql.within("($1 IS NOT NULL)"));
            }
            Expr::IsDistinctFrom(left, right) => {
                (self.binary(left, &BinaryOperator::IsNot, right)?.sql, false)
            }
            Expr::IsNotDistinctFrom(left, right) => {
                (self.binary(left, &BinaryOperator::Is, right)?.sql, false)
            }
            Expr::Between { expr, negated, low, high } => {
                (self.between(expr, low, high)?, *negated)
            }
            Expr::Like { negated, any: false, expr, pattern, escape_char }
            | Expr::ILike { negated, any: false, expr, pattern, escape_char } => {
                (self.like(expr, pattern, escape_char.as_deref())?, *negated)
            }
            Expr::In { expr, target: InTarget::List(items), negated, global: false } => {
                return self.in_list(expr, items, *negated);
            }
            Expr::In { expr, target: InTarget::Subquery(query), negated, global: false } => {
                (self.in_query(expr, query)?, *negated)
            }
            Expr::Exists { subquery, negated } => {
                (self.query(subquery)?.sql.within("EXISTS ($1)"), *negated)
            }
            _ => return Err(Error::refused("expression", expr)),
        };
        Ok(if negated { sql.within("(NOT $1)") } else { sql })
    }

    fn binary(&mut self, left: &Expr, op: &BinaryOperator, right: &Expr) -> Result<Value, Error> {
        let left = match op {
            BinaryOperator::StringConcat => self.expr(left)?,
            _ => self.strict_expr(left)?,
        };
        operator::binary(&left, op, &self.expr(right)?)
    }

    fn between(&mut self, expr: &Expr, low: &Expr, high: &Expr) -> Result<Fragment, Error> {
        let value = self.strict_expr(expr)?;
        let above = operator::compare(&value, &BinaryOperator::GtEq, &self.expr(low)?)?;
        let below = operator::compare(&value, &BinaryOperator::LtEq, &self.expr(high)?)?;
        Ok(Fragment::fill("($1 AND $2)", &[&above, &below]))
    }

    fn like(
        &mut self,
        text: &Expr,
        pattern: &Expr,
        escape: Option<&Expr>,
    ) -> Result<Fragment, Error> {
        let escape = escape.map(|escape| self.expr(escape)).transpose()?;
        operator::like(&self.strict_expr(text)?, &self.expr(pattern)?, escape.as_ref())
    }

    fn in_list(&mut self, expr: &Expr, items: &[Expr], negated: bool) -> Result<Fragment, Error> {
        let (op, joint, when_empty) = if negated {
            (BinaryOperator::NotEq, " AND ", "true")
        } else {
            (BinaryOperator::Eq, " OR ", "false")
        };
        let value = self.strict_expr(expr)?;
        let items = self.exprs(items)?;
        if let Some(found) = operator::among_texts(&value, &items) {
            return Ok(if negated { found.within("(NOT $1)") } else { found });
        }
        let mut tests = Fragment::fixed(when_empty);
        for item in &items {
            tests = Fragment::join([tests, operator::compare(&value, &op, item)?], joint);
            tests.check_weight()?;
        }
        Ok(tests.within("($1)"))
    }

    fn in_query(&mut self, expr: &Expr, query: &Query) -> Result<Fragment, Error> {
        let value = self.strict_expr(expr)?;
        let (from, item) = self.single_column(query)?;
        let operands = operator::comparable(&value, &item)?;
        if let Some([sought, key]) = operands.filled() {
            return Ok(Fragment::fill("($1 IN (SELECT $2 FROM $3))", &[&sought, &key, &from]));
        }
        // One unset relation among the rows must not make `NOT IN` unknown for every value.
        let set = if item.nulls == Nulls::WhenBlank { " WHERE $1 IS NOT NULL" } else { "" };
        let parts = [&operands.left.1, &operands.right.1, &from, &item.sql.within(set)];
        let found = Fragment::fill("($1 IN (SELECT $2 FROM $3$4))", &parts);
        Ok(match blank::is_unset(&value) {
            Some(unset) => Fragment::fill("($1 AND NOT $2)", &[&found, &unset]),
            None => found,
        })
    }

    /// SQLite takes a subquery's first row, where PostgreSQL would fail on a second.
    fn scalar(&mut self, query: &Query) -> Result<Value, Error> {
        let (from, value) = self.single_column(query)?;
        Ok(Value::new(
            value.ty,
            Fragment::fill("(SELECT $1 FROM $2 LIMIT 1)", &[&value.sql, &from]),
        ))
    }

    fn single_column(&mut self, query: &Query) -> Result<(Fragment, Value), Error> {
        let rows = self.query(query)?;
        let (from, columns) = self.derive(&rows);
        let [column] = columns
            .try_into()
            .map_err(|_| Error::Shape("a subquery used as a value must have one column"))?;
        Ok((from, column.value))
    }

    fn case(
        &mut self,
        operand: Option<&Expr>,
        branches: &[CaseWhen],
        otherwise: Option<&Expr>,
    ) -> Result<Value, Error> {
        let operand = operand.map(|operand| self.strict_expr(operand)).transpose()?;
        let conditions = branches.iter().map(|branch| match &operand {
            Some(operand) => {
                operator::compare(operand, &BinaryOperator::Eq, &self.expr(&branch.condition)?)
            }
            None => self.strict_expr(&branch.condition)?.to(Type::Bool),
        });
        let conditions = conditions.collect::<Result<Vec<_>, _>>()?;
        let results = self.exprs(branches.iter().map(|branch| &branch.result).chain(otherwise))?;
        function::case(&conditions, &results)
    }
}

/// A sort key with its direction. NULL sorts first, in SQLite as in Postern.
pub(super) fn sorted(key: &Fragment, nulls: Nulls, order: &OrderByExpr) -> Result<Fragment, Error> {
    let descending = match (&order.options.sort, &order.with_fill) {
        (None | Some(OrderBySort::Asc), None) => false,
        (Some(OrderBySort::Desc), None) => true,
        _ => return Err(Error::refused("ordering", order)),
    };
    let key = key.within(if descending { "$1 DESC" } else { "$1" });
    Ok(match (nulls, order.options.nulls_first.unwrap_or(!descending)) {
        (Nulls::Never, _) => key,
        (_, true) => key.within("$1 NULLS FIRST"),
        (_, false) => key.within("$1 NULLS LAST"),
    })
}

/// The value of a whole number written out in digits.
pub(super) fn whole_number(expr: &Expr) -> Option<i64> {
    let Expr::Value(value) = expr else { return None };
    let ast::Value::Number(digits, _) = &value.value else { return None };
    digits.parse().ok()
}

/// A number of rows.
pub(super) fn count(expr: &Expr) -> Result<Fragment, Error> {
    whole_number(expr).map(Fragment::integer).ok_or_else(|| Error::refused("row count", expr))
}

fn literal(value: &ast::Value) -> Result<Value, Error> {
    match value {
        ast::Value::Null => Ok(Value::null()),
        ast::Value::Boolean(truth) => {
            Ok(Value::new(Type::Bool, Fragment::fixed(if *truth { "true" } else { "false" })))
        }
        ast::Value::Number(digits, _) => Value::number(digits),
        ast::Value::SingleQuotedString(text) => Ok(Value::text(text)),
        _ => Err(Error::refused("literal", value)),
    }
}

/// The functions that the parser gives nodes of their own, as plain calls.
fn as_call(expr: &Expr) -> Option<(&'static str, Vec<&Expr>)> {
    const WHOLE: CeilFloorKind = CeilFloorKind::DateTimeField(DateTimeField::NoDateTime);
    match expr {
        Expr::Substring { expr, substring_from: Some(start), substring_for: length, .. } => {
            Some(("substr", [&**expr, &**start].into_iter().chain(length.as_deref()).collect()))
        }
        Expr::Trim { trim_where, trim_what, expr, trim_characters } => {
            let name = match trim_where {
                None | Some(TrimWhereField::Both) => "trim",
                Some(TrimWhereField::Leading) => "ltrim",
                Some(TrimWhereField::Trailing) => "rtrim",
            };
            let characters =
                trim_what.as_deref().into_iter().chain(trim_characters.iter().flatten());
            Some((name, std::iter::once(&**expr).chain(characters).collect()))
        }
        Expr::Ceil { expr, field } if *field == WHOLE => Some(("ceil", vec![expr])),
        Expr::Floor { expr, field } if *field == WHOLE => Some(("floor", vec![expr])),
        _ => None,
    }
}
