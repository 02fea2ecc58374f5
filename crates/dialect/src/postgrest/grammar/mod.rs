//! The grammar of PostgREST's query string: a parser for each kind of parameter.

mod filter;
mod names;
mod order;
mod select;

use chumsky::prelude::*;
use chumsky::primitive::map_ctx;
use postern_query::{Expr, Item, Selector, Sort, Span, SyntaxError};

pub(super) use self::names::Key;

/// The most bytes in a parameter's name or value: room for some 1,700 UUIDs in one list.
const MAX_LENGTH: usize = 64 * 1024;

/// The deepest nesting of embeds, or of `and` and `or`.
const MAX_DEPTH: usize = 16;

/// The parser's context is the current nesting depth.
type Extra<'a> = extra::Full<Rich<'a, char>, (), usize>;

/// A parser of a parameter's text.
trait Grammar<'a, T>: Parser<'a, &'a str, T, Extra<'a>> + Clone + 'a {}

impl<'a, T, P: Parser<'a, &'a str, T, Extra<'a>> + Clone + 'a> Grammar<'a, T> for P {}

/// A parameter's name: `album.track.info->>key`.
pub(super) fn key(source: &str) -> Result<Key, SyntaxError> {
    parse(source, &names::key())
}

/// The value of `columns` or `on_conflict`.
pub(super) fn columns(source: &str) -> Result<Vec<String>, SyntaxError> {
    parse(source, &names::name().separated_by(just(',')).at_least(1).collect())
}

pub(super) fn select(source: &str) -> Result<Vec<Item>, SyntaxError> {
    // PostgREST lets a parenthesis too many pass at the end, and here it cannot change any meaning.
    parse(source, &select::items().then_ignore(just(')').repeated()))
}

pub(super) fn order(source: &str) -> Result<Vec<Sort>, SyntaxError> {
    parse(source, &order::sorts())
}

/// A filter's value, `not.eq.3`, as a condition on `subject`.
pub(super) fn filter(subject: Selector, source: &str) -> Result<Expr, SyntaxError> {
    Ok(parse(source, &filter::standalone())?.on_column(subject))
}

/// The value of `and` or `or`: `(a.eq.1,or(b.lt.2,c.is.null))`.
pub(super) fn conditions(source: &str) -> Result<Vec<Expr>, SyntaxError> {
    parse(source, &filter::conditions())
}

fn parse<'a, T>(source: &'a str, grammar: &impl Grammar<'a, T>) -> Result<T, SyntaxError> {
    if source.len() > MAX_LENGTH {
        let message = format!("the text is longer than {MAX_LENGTH} bytes");
        return Err(SyntaxError::new(source, Span::default(), message));
    }
    if let Some(offset) = source.find('\0') {
        return Err(SyntaxError::new(source, Span::at(offset), "a NUL character is not allowed"));
    }
    grammar.parse(source).into_result().map_err(|errors| SyntaxError::first(source, &errors))
}

/// `inner` in parentheses, one level deeper. Every recursion goes through here.
///
/// The parser tracks the depth itself. A scan before parsing could not, because whether a quote
/// hides a parenthesis depends on its position in the grammar.
fn nested<'a, T: 'a>(inner: impl Grammar<'a, T>) -> impl Grammar<'a, T> {
    let open =
        just::<_, _, Extra<'a>>('(').labelled("an opening parenthesis").try_map_with(|_, extra| {
            if *extra.ctx() < MAX_DEPTH {
                return Ok(());
            }
            Err(Rich::custom(extra.span(), format!("parentheses nest deeper than {MAX_DEPTH}")))
        });
    map_ctx::<_, _, _, Extra<'a>, Extra<'a>, _>(|depth: &usize| depth + 1, inner)
        .delimited_by(open, close())
}

fn close<'a>() -> impl Grammar<'a, char> {
    just(')').labelled("a closing parenthesis")
}

/// Parses one of the words in `known`, ignoring case, into its value.
fn one_word<'a, T: Copy + 'a>(
    what: &'static str,
    known: &'static [(&'static str, T)],
) -> impl Grammar<'a, T> {
    names::word().labelled(what).try_map(move |word: &str, span| {
        let found = known.iter().find(|entry| entry.0.eq_ignore_ascii_case(word));
        found.map(|entry| entry.1).ok_or_else(|| {
            let known: Vec<_> = known.iter().map(|entry| entry.0).collect();
            Rich::custom(span, format!("\"{word}\" is not {what} ({})", known.join(", ")))
        })
    })
}
