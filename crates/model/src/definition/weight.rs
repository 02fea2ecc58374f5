//! Estimates the memory of the parts of a definition that a tenant can make large.

use regex_syntax::ast::parse::Parser;
use regex_syntax::ast::{Ast, RepetitionKind, RepetitionRange};

use super::pattern::{MAX_COMPILED_BYTES, Pattern};
use super::{AuthOptions, Definition, Field, FieldKind, SetOn};

/// The overhead of a string beyond its bytes, including its allocation.
const TEXT_BYTES: usize = 32;
/// The most memory that one byte of JSON or of a formula takes once it is parsed.
const PARSED_BYTES: usize = 48;

impl Definition {
    /// An estimate of the bytes in the definition's texts, lists and patterns. Rules are not
    /// counted.
    pub fn weight(&self) -> usize {
        self.fields.iter().map(field).sum::<usize>()
            + texts(&self.indexes)
            + self.view_query().map_or(0, str::len)
            + self.auth().map_or(0, auth)
    }
}

fn field(field: &Field) -> usize {
    let options = match &field.kind {
        FieldKind::Text(it) => pattern(&it.pattern) + pattern(&it.autogenerate_pattern),
        FieldKind::Password(it) => pattern(&it.pattern),
        FieldKind::Email(it) | FieldKind::Url(it) => {
            texts(&it.only_domains) + texts(&it.except_domains)
        }
        FieldKind::Select(it) => texts(&it.values),
        FieldKind::File(it) => texts(&it.mime_types) + texts(&it.thumbs),
        _ => 0,
    };
    let formulas = SetOn::BOTH.map(|when| field.autofill.formula(when).source().len());
    let autofill = field.autofill.default_bytes() + formulas.iter().sum::<usize>();
    field.help.len() + options + autofill * PARSED_BYTES
}

/// Estimates a pattern from its syntax alone, as compiling it or looking up its classes would slow
/// every load of a catalog. The default patterns are already part of a collection's fixed weight.
fn pattern(pattern: &Pattern) -> usize {
    match pattern.as_str() {
        "" | Pattern::ID | Pattern::NEW_ID | Pattern::NEW_TOKEN_KEY => 0,
        text => {
            let states = Parser::new().parse(text).map_or(0, |whole| compiled(&whole, text));
            4096 + 256 * text.len() + states
        }
    }
}

/// About how many bytes a part of the pattern `text` compiles to.
fn compiled(part: &Ast, text: &str) -> usize {
    let sum = |parts: &[Ast]| parts.iter().map(|it| compiled(it, text)).sum::<usize>();
    let bytes = match part {
        Ast::Repetition(it) => compiled(&it.ast, text).saturating_mul(copies(&it.op.kind)),
        Ast::Group(it) => compiled(&it.ast, text),
        Ast::Concat(it) => sum(&it.asts),
        Ast::Alternation(it) => sum(&it.asts),
        _ => text.get(part.span().start.offset..part.span().end.offset).map_or(0, character),
    };
    bytes.min(MAX_COMPILED_BYTES)
}

/// A counted repetition is compiled once for each time that it may match.
fn copies(kind: &RepetitionKind) -> usize {
    use RepetitionRange::{AtLeast, Bounded, Exactly};
    match kind {
        RepetitionKind::Range(Exactly(times) | AtLeast(times) | Bounded(_, times)) => {
            usize::try_from(*times).unwrap_or(usize::MAX).max(1)
        }
        _ => 1,
    }
}

/// A class grows with the ranges of Unicode that it holds.
fn character(source: &str) -> usize {
    let has = |marks: &[&str]| marks.iter().any(|mark| source.contains(*mark));
    if has(&[r"\w", r"\W", r"\p", r"\P"]) {
        56 << 10
    } else if has(&[r"\d", r"\D"]) {
        6 << 10
    } else if source == "." || !source.is_ascii() || has(&["[^", r"\s", r"\S"]) {
        1 << 10
    } else {
        96
    }
}

fn auth(options: &AuthOptions) -> usize {
    let templates = [
        &options.verification_template,
        &options.reset_password_template,
        &options.confirm_email_change_template,
        &options.otp.email_template,
        &options.auth_alert.email_template,
    ];
    let providers = serde_json::to_vec(&options.oauth2.providers).map_or(0, |json| json.len());
    providers + templates.iter().map(|it| it.subject.len() + it.body.len()).sum::<usize>()
}

fn texts(list: &[String]) -> usize {
    list.iter().map(|text| TEXT_BYTES + text.len()).sum()
}
