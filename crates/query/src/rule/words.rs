//! The words that the rule language knows, and what a dotted name means.

use crate::suggest::Suggestion;
use crate::{Clock, Function, Literal, Modifier, Name, Operand, Path, Root, Span, Unit};

/// The furthest that a time can be moved: about a thousand years.
const MAX_SHIFT: i64 = 1000 * 366 * 86_400;

const CLOCKS: &[(&str, Clock)] = &[
    ("now", Clock::Now),
    ("yesterday", Clock::Yesterday),
    ("tomorrow", Clock::Tomorrow),
    ("todayStart", Clock::Start(Unit::Day)),
    ("todayEnd", Clock::End(Unit::Day)),
    ("monthStart", Clock::Start(Unit::Month)),
    ("monthEnd", Clock::End(Unit::Month)),
    ("yearStart", Clock::Start(Unit::Year)),
    ("yearEnd", Clock::End(Unit::Year)),
    ("second", Clock::Part(Unit::Second)),
    ("minute", Clock::Part(Unit::Minute)),
    ("hour", Clock::Part(Unit::Hour)),
    ("weekday", Clock::Part(Unit::Weekday)),
    ("day", Clock::Part(Unit::Day)),
    ("month", Clock::Part(Unit::Month)),
    ("year", Clock::Part(Unit::Year)),
];

const REQUEST_PARTS: &[(&str, Root)] = &[
    ("auth", Root::Auth),
    ("member", Root::Member),
    ("body", Root::Body),
    ("query", Root::Query),
    ("headers", Root::Headers),
    ("method", Root::Method),
    ("context", Root::Context),
];

const MODIFIERS: &[(&str, Modifier)] = &[
    ("isset", Modifier::IsSet),
    ("length", Modifier::Length),
    ("each", Modifier::Each),
    ("lower", Modifier::Lower),
    ("changed", Modifier::Changed),
];

const FUNCTIONS: &[(&str, Function)] =
    &[("geoDistance", Function::GeoDistance), ("strftime", Function::Strftime)];

const LITERALS: &[(&str, Literal)] =
    &[("null", Literal::Null), ("true", Literal::Bool(true)), ("false", Literal::Bool(false))];

#[derive(Clone)]
pub(super) struct Word {
    pub name: Name,
    pub suffix: Option<String>,
}

fn look_up<T: Clone>(what: &str, known: &[(&str, T)], word: &str) -> Result<T, String> {
    known.iter().find(|entry| entry.0 == word).map(|entry| entry.1.clone()).ok_or_else(|| {
        let suggestion = Suggestion::among(word, known.iter().map(|entry| entry.0));
        format!("unknown {what} \"{word}\"{suggestion}")
    })
}

pub(super) fn function(at: bool, words: &[Word]) -> Result<Function, String> {
    match words {
        [Word { name, suffix: None }] if !at => look_up("function", FUNCTIONS, &name.text),
        _ => Err("only a function takes arguments".to_owned()),
    }
}

/// Resolves `words` to a literal, a time macro or a path. `at` is true if they follow an `@`.
pub(super) fn operand(at: bool, mut words: Vec<Word>, span: Span) -> Result<Operand, String> {
    if let [Word { name, suffix: None }] = words.as_slice() {
        if at {
            return look_up("macro", CLOCKS, &name.text).map(|clock| Operand::Clock(clock, 0));
        }
        if let Some(entry) = LITERALS.iter().find(|entry| entry.0.eq_ignore_ascii_case(&name.text))
        {
            return Ok(entry.1.clone().into());
        }
    }
    let modifier = take_modifier(&mut words)?;
    let mut words = words.into_iter();
    let root = if at { root(&mut words)? } else { Root::Row };
    let steps = words.map(plain).collect::<Result<Vec<_>, _>>()?;
    match (&root, steps.len()) {
        (Root::Method | Root::Context, 1..) | (Root::Query | Root::Headers, 2..) => {
            Err("this part of the request is text, and has no fields".to_owned())
        }
        (Root::Method | Root::Context, 0) | (_, 1..) => {
            Ok(Path { root, steps, modifier, span }.into())
        }
        (_, 0) => Err("a field must follow, after a dot".to_owned()),
    }
}

fn take_modifier(words: &mut [Word]) -> Result<Option<Modifier>, String> {
    let Some(suffix) = words.last_mut().and_then(|last| last.suffix.take()) else {
        return Ok(None);
    };
    look_up("modifier", MODIFIERS, &suffix).map(Some).map_err(|message| match &*words {
        [_, part, claim] if part.name.text == "auth" => {
            let claim = &claim.name.text;
            format!("{message}: a claim of that name is @request.auth[\"{claim}:{suffix}\"]")
        }
        _ => message,
    })
}

fn root(words: &mut impl Iterator<Item = Word>) -> Result<Root, String> {
    let first = words.next().map(plain).transpose()?.map(|name| name.text).unwrap_or_default();
    let is_request = look_up("macro", &[("request", true), ("collection", false)], &first)?;
    let second = words.next().ok_or("a name must follow, after a dot")?;
    if is_request {
        look_up("part of the request", REQUEST_PARTS, &plain(second)?.text)
    } else {
        Ok(Root::Collection { name: second.name, alias: second.suffix })
    }
}

fn plain(word: Word) -> Result<Name, String> {
    match word.suffix {
        None => Ok(word.name),
        Some(suffix) => Err(format!("\":{suffix}\" can only stand at the end of a path")),
    }
}

pub(super) fn shifted(
    operand: Operand,
    shift: Option<((char, &str), char)>,
) -> Result<Operand, String> {
    let Some(((sign, digits), unit)) = shift else { return Ok(operand) };
    let Operand::Clock(clock, _) = operand else {
        return Err("only a time macro such as @now can be moved".to_owned());
    };
    let unit = match unit {
        's' => 1,
        'm' => 60,
        'h' => 3600,
        'd' => 86_400,
        _ => 7 * 86_400,
    };
    let seconds = digits.parse::<i64>().ok().and_then(|count| count.checked_mul(unit));
    let seconds = seconds.filter(|it| *it <= MAX_SHIFT).ok_or("the time is moved too far")?;
    Ok(Operand::Clock(clock, if sign == '-' { -seconds } else { seconds }))
}
