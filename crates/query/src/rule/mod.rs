//! The parser of the rule language, which also reads `filter` and `sort` parameters.

mod grammar;
#[cfg(test)]
mod tests;
mod words;

use chumsky::error::{EmptyErr, Rich};
use chumsky::{Parser, extra};

use super::{Expr, Operand, Sort, SortKey, Span, SyntaxError};

/// The most bytes in a rule or a filter.
pub const MAX_LENGTH: usize = 16 * 1024;

/// The deepest nesting of parentheses.
pub const MAX_DEPTH: usize = 32;

/// Parses a condition, such as `owner = @request.auth.id || public = true`.
pub fn parse_expr(source: &str) -> Result<Expr, SyntaxError> {
    parse(source, &grammar::expr(), grammar::expr)
}

/// Parses one operand, such as the sort key `author.name:lower`.
pub fn parse_operand(source: &str) -> Result<Operand, SyntaxError> {
    parse(source, &grammar::operand(), grammar::operand)
}

impl Sort {
    /// The most keys in a `sort` parameter.
    pub const MAX_KEYS: usize = 16;

    /// Parses one key of a `sort` parameter, such as `-created` or `@random`.
    pub fn parse(source: &str) -> Result<Self, SyntaxError> {
        let key = match source.strip_prefix(['-', '+']).unwrap_or(source) {
            "@random" => SortKey::Random,
            "@rowid" => SortKey::Natural,
            operand => SortKey::Operand(parse_operand(operand)?),
        };
        Ok(Self { key, descending: source.starts_with('-'), nulls: None })
    }
}

/// Parses with `fast`, and only after a failure with `detailed`. Recording what was expected at
/// each step is most of a parser's work, and only an error message needs it.
fn parse<'a, T, Detailed: Parser<'a, &'a str, T, extra::Err<Rich<'a, char>>>>(
    source: &'a str,
    fast: &impl Parser<'a, &'a str, T, extra::Err<EmptyErr>>,
    detailed: impl FnOnce() -> Detailed,
) -> Result<T, SyntaxError> {
    check_bounds(source)?;
    let parsed = fast.parse(source).into_result();
    let parsed = parsed.or_else(|_| detailed().parse(source).into_result());
    parsed.map_err(|errors| SyntaxError::first(source, &errors))
}

/// The parser recurses on parentheses, so their depth is bounded before it runs.
fn check_bounds(source: &str) -> Result<(), SyntaxError> {
    if source.len() > MAX_LENGTH {
        let message = format!("the text is longer than {MAX_LENGTH} bytes");
        return Err(SyntaxError::new(source, Span::default(), message));
    }
    let mut depth = 0_usize;
    let mut bytes = source.bytes().enumerate().peekable();
    while let Some((offset, byte)) = bytes.next() {
        match byte {
            b'(' if depth == MAX_DEPTH => {
                let message = format!("parentheses nest deeper than {MAX_DEPTH}");
                return Err(SyntaxError::new(source, Span::at(offset), message));
            }
            b'(' => depth += 1,
            b')' => depth = depth.saturating_sub(1),
            b'/' if bytes.peek().is_some_and(|next| next.1 == b'/') => {
                bytes.find(|next| matches!(next.1, b'\n' | b'\r'));
            }
            b'"' | b'\'' => {
                while let Some((_, inner)) = bytes.next() {
                    if inner == byte {
                        break;
                    } else if inner == b'\\' {
                        bytes.next();
                    }
                }
            }
            _ => {}
        }
    }
    Ok(())
}
