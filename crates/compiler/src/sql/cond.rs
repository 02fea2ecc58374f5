//! Conditions as SQL.

use std::fmt::Display;

use postern_model::catalog::{Ident, Type};
use postern_query::{Is, SqlOperator};

use super::writer::SqlWriter;
use crate::plan::{AssertFailure, Cond, Quantifier, Term};

/// The SQLSTATE of a write that a field's rule forbids. The message is the field's name.
pub const FORBIDDEN_FIELD: &str = "PFELD";
/// The SQLSTATE of an upsert that may not change a row that it meets.
pub const REFUSED_MERGE: &str = "PMERG";

impl SqlWriter {
    pub(super) fn cond(&mut self, cond: &Cond) {
        match cond {
            Cond::Const(value) => self.push(if *value { "true" } else { "false" }),
            Cond::And(parts) => self.list(" AND ", parts, Self::part),
            Cond::Or(parts) => self.list(" OR ", parts, Self::part),
            Cond::Not(inner) => match inner.as_ref() {
                Cond::Is(term, Is::Null) => self.between("", " IS NOT NULL", |sql| sql.term(term)),
                Cond::Exists(_) => self.between("NOT ", "", |sql| sql.cond(inner)),
                _ => self.between("NOT (", ")", |sql| sql.cond(inner)),
            },
            Cond::NotTrue(inner) => self.between("(", ") IS NOT TRUE", |sql| sql.cond(inner)),
            Cond::Compare(left, operator, quantifier, right) => {
                self.compare(left, *operator, *quantifier, right);
            }
            Cond::Assert(cond, failure) => {
                self.between("CASE WHEN ", " THEN true ELSE ", |sql| sql.cond(cond));
                self.show(format_args!("postern.refuse('{}', ", code(failure)));
                self.bind(Some(failure.message()), &Type::TEXT);
                self.push(") END");
            }
            Cond::Is(term, is) => self.between("", is_suffix(*is), |sql| sql.term(term)),
            Cond::Matches(vector, query) => self.list(" @@ ", [vector, query], Self::term),
            Cond::Exists(from) => self.between("EXISTS (SELECT", ")", |sql| {
                sql.from(from);
                sql.lock(from.lock);
            }),
        }
    }

    /// An operator of an extension is named with its schema. Were it left to the `search_path`,
    /// PostgreSQL would fail to find it, or would compare `citext` as plain text.
    fn compare(&mut self, left: &Term, operator: SqlOperator, how: Quantifier, right: &Term) {
        let own = |name| common_type(left, how, right)?.schema_of(name);
        match (own(name(operator)), operator, own("=")) {
            (Some(schema), ..) => self.infix(left, qualified(schema, name(operator)), how, right),
            (None, SqlOperator::DistinctFrom, Some(schema)) => {
                let [left, right] = [left, right].map(|term| self.capture(|sql| sql.term(term)));
                let equals = qualified(schema, "=");
                self.show(format_args!(
                    "coalesce(NOT {left} {equals} {right}, num_nulls({left}, {right}) = 1)"
                ));
            }
            // `geometry` has `=` but no `<>`.
            (None, SqlOperator::Ne, Some(schema)) if how == Quantifier::One => {
                self.between("(NOT ", ")", |sql| {
                    sql.infix(left, qualified(schema, "="), how, right)
                });
            }
            _ => self.infix(left, symbol(operator), how, right),
        }
    }

    fn infix(&mut self, left: &Term, operator: impl Display, how: Quantifier, right: &Term) {
        self.term(left);
        self.show(format_args!(" {operator} "));
        match how {
            Quantifier::One => self.term(right),
            Quantifier::Any => self.between("ANY (", ")", |sql| sql.term(right)),
            Quantifier::All => self.between("ALL (", ")", |sql| sql.term(right)),
        }
    }

    /// Writes an operand of `AND` or `OR`, in parentheses if it needs them.
    pub(super) fn part(&mut self, cond: &Cond) {
        match cond {
            Cond::And(_) | Cond::Or(_) => self.between("(", ")", |sql| sql.cond(cond)),
            _ => self.cond(cond),
        }
    }
}

fn code(failure: &AssertFailure) -> &'static str {
    match failure {
        AssertFailure::Field(_) => FORBIDDEN_FIELD,
        AssertFailure::Merge => REFUSED_MERGE,
        // PostgreSQL's own `cardinality_violation`, `check_violation` and `foreign_key_violation`.
        AssertFailure::SharedId => "21000",
        AssertFailure::Tenant => "23514",
        AssertFailure::Uncallable(_) => "42501",
        AssertFailure::Key(_) | AssertFailure::Referenced => "23503",
    }
}

fn is_suffix(is: Is) -> &'static str {
    match is {
        Is::Null => " IS NULL",
        Is::True => " IS TRUE",
        Is::False => " IS FALSE",
        Is::Unknown => " IS UNKNOWN",
    }
}

/// The type that both sides of a comparison are known to have.
fn common_type<'a>(left: &'a Term, how: Quantifier, right: &Term) -> Option<&'a Type> {
    let (own, other) = (left.declared_type()?, right.declared_type()?);
    let other = other.item().filter(|_| how != Quantifier::One).unwrap_or(other);
    (own.sql() == other.sql()).then_some(own)
}

fn qualified(schema: &Ident, name: &str) -> String {
    format!("OPERATOR({}.{name})", schema.quoted())
}

/// The operator's name in `pg_operator`.
fn name(operator: SqlOperator) -> &'static str {
    match operator {
        SqlOperator::Like => "~~",
        SqlOperator::ILike => "~~*",
        other => symbol(other),
    }
}

fn symbol(operator: SqlOperator) -> &'static str {
    match operator {
        SqlOperator::Eq => "=",
        SqlOperator::Ne => "<>",
        SqlOperator::Lt => "<",
        SqlOperator::Le => "<=",
        SqlOperator::Gt => ">",
        SqlOperator::Ge => ">=",
        SqlOperator::DistinctFrom => "IS DISTINCT FROM",
        SqlOperator::Like => "LIKE",
        SqlOperator::ILike => "ILIKE",
        SqlOperator::Match => "~",
        SqlOperator::IMatch => "~*",
        SqlOperator::Contains => "@>",
        SqlOperator::ContainedBy => "<@",
        SqlOperator::Overlaps => "&&",
        SqlOperator::LeftOf => "<<",
        SqlOperator::RightOf => ">>",
        SqlOperator::NotRightOf => "&<",
        SqlOperator::NotLeftOf => "&>",
        SqlOperator::Adjacent => "-|-",
    }
}
