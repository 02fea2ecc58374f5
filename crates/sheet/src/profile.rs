//! What the values of a column have in common, gathered in constant space.

use postern_text::password_hash;

use super::codes::Codes;
use super::date::{DateParts, Order};
use super::evidence::{Evidence, Example, Fit};
use super::number::{self, Mark, Quality};
use super::row::{Cell, Form};
use super::unit::{Amount, Units};
use super::{Type, boolean};

/// For telling whether a date can exist, any century with a leap year at its start will do.
const SOME_CENTURY: i16 = 2000;

#[derive(Clone, Default)]
pub(super) struct Profile {
    pub filled: u64,
    pub first: Option<Example>,
    /// Whether that value is the hash of a password.
    pub begins_with_hash: bool,
    pub non_ascii: Option<Example>,
    /// The length of the longest value, in bytes.
    pub longest: usize,
    pub numbers: Evidence<Mark>,
    pub dates: Evidence<Order>,
    pub short_year: Option<Example>,
    /// A time with more than milliseconds.
    pub fine_time: Option<Example>,
    /// A value that parses as a number, but is better kept as text.
    code: Option<Example>,
    codes: Codes,
    pub units: Units,
    booleans: u64,
    yeses: u64,
    noes: u64,
    strings: u64,
    nested: u64,
}

/// What all columns of a file share while they are profiled.
pub(super) struct Profiler {
    /// Whether `1.234` is a fraction. It is in a comma-separated file, since a locale with a
    /// decimal comma uses another separator.
    pub trusts_points: bool,
    pub scratch: String,
}

impl Profile {
    pub(crate) fn add(&mut self, line: u64, cell: Cell<'_>, profiler: &mut Profiler) {
        self.longest = self.longest.max(cell.text.len());
        let text = cell.text.trim();
        if text.is_empty() {
            return;
        }
        let example = || Example::new(line, text);
        self.filled += 1;
        if self.first.is_none() {
            self.first = Some(example());
            self.begins_with_hash = password_hash::names_scheme(text);
        }
        if self.non_ascii.is_none() && !text.is_ascii() {
            self.non_ascii = Some(example());
        }
        // 1 and 0 are numbers, and a lone letter is as likely a grade.
        self.booleans += u64::from(text.len() > 1 && boolean::parse(text).is_some());
        self.yeses += u64::from(text.eq_ignore_ascii_case("yes"));
        self.noes += u64::from(text.eq_ignore_ascii_case("no"));
        self.strings += u64::from(cell.form == Form::String);
        self.nested += u64::from(cell.form == Form::Json && text.starts_with(['[', '{']));
        self.numbers.add(example, || {
            let amount = Amount::parse(text);
            let (fit, is_code) = profiler.number(text, amount.as_ref(), cell.form);
            if is_code {
                self.code.get_or_insert_with(example);
            }
            if fit != Fit::Neither {
                self.units.add(amount.as_ref().map(|it| it.unit), example);
                if amount.is_none() && cell.form == Form::Untyped {
                    self.codes.add(text, example);
                }
            }
            fit
        });
        self.dates.add(example, || {
            let Some(parts) = DateParts::parse(text) else { return Fit::Neither };
            if parts.has_short_year {
                self.short_year.get_or_insert_with(example);
            }
            if parts.time.subsec_nanosecond() % 1_000_000 != 0 {
                self.fine_time.get_or_insert_with(example);
            }
            date_fit(&parts)
        });
    }

    /// The narrowest type that loses nothing of any value. A JSON string stays text, unless it is a
    /// date.
    pub(crate) fn inferred_type(&self) -> Type {
        match self {
            _ if self.nested > 0 => Type::Json,
            _ if self.dates.fits_all() => Type::Date,
            _ if self.strings > 0 || self.filled == 0 => Type::Text,
            _ if self.numbers.fits_all() && self.non_quantity().is_none() => Type::Number,
            _ if self.booleans == self.filled && self.is_more_than_yes_or_no() => Type::Bool,
            _ => Type::Text,
        }
    }

    /// A column of only `yes`, or only `no`, may hold names or codes: `NO` is Norway.
    fn is_more_than_yes_or_no(&self) -> bool {
        self.yeses < self.filled && self.noes < self.filled
    }

    /// The value that forces the type text on a column that began with numbers, dates or booleans.
    pub(crate) fn outlier(&self) -> Option<&Example> {
        let are_strings = self.strings == self.filled;
        if self.numbers.fitting > 0 && !are_strings {
            return self.non_quantity().or(self.numbers.mismatch.as_ref());
        }
        let are_amounts = self.numbers.fits_all() && self.units.first.is_some();
        if are_amounts || (self.booleans == self.filled && !are_strings) {
            return self.first.as_ref();
        }
        self.dates.mismatch.as_ref().filter(|_| self.dates.fitting > 0)
    }

    /// The type that every value would fit, if the user asked for it.
    pub(crate) fn possible_type(&self) -> Option<&'static str> {
        let is_number = self.numbers.fits_all() && self.units.other.is_none();
        is_number.then_some("number").or((self.booleans == self.filled).then_some("bool"))
    }

    /// A value that reads as a number, and would lose its meaning as one.
    fn non_quantity(&self) -> Option<&Example> {
        let mark = self.numbers.proofs.first().map(|(mark, _)| *mark);
        self.code.as_ref().or(self.codes.example(mark)).or(self.units.outlier())
    }
}

impl Profiler {
    /// How a value reads as a number, and whether it should not be taken for one unasked.
    fn number(&mut self, text: &str, amount: Option<&Amount>, form: Form) -> (Fit<Mark>, bool) {
        let text = amount.map_or(text, |it| it.number.as_str());
        // A unit shows that `+5%` and `1 200 €` are not phone numbers.
        let may_be_code = form != Form::Json && amount.is_none();
        let is_code = |it| it == Quality::Lossy || (it == Quality::Code && may_be_code);
        let point = number::read(text, Mark::Point, &mut self.scratch);
        if form == Form::Json || !text.contains(['.', ',']) {
            return (point.map_or(Fit::Neither, |_| Fit::Same), point.is_some_and(is_code));
        }
        let is_trusted = point.is_some()
            && match amount.filter(|it| it.is_money()) {
                // Money seldom has three decimals, so `52.000 €` is not taken for 52.
                Some(money) => money.groups_by_commas() && text.contains(','),
                None => self.trusts_points && text.contains('.'),
            };
        let comma = (!is_trusted).then(|| number::read(text, Mark::Comma, &mut self.scratch));
        let (fit, quality) = match (point, comma.flatten()) {
            (Some(quality), Some(_)) => (Fit::Either, quality),
            (Some(quality), None) => (Fit::Only(Mark::Point), quality),
            (None, Some(quality)) => (Fit::Only(Mark::Comma), quality),
            (None, None) => (Fit::Neither, Quality::Plain),
        };
        (fit, is_code(quality))
    }
}

fn date_fit(parts: &DateParts) -> Fit<Order> {
    let read = |order| parts.read(order, SOME_CENTURY);
    match (read(Order::Dmy), read(Order::Mdy)) {
        (Some(_), _) if parts.order.is_some() => Fit::Same,
        // Locales that separate by dots never put the month first.
        (Some(_), _) if parts.has_dots => Fit::Only(Order::Dmy),
        // 25/04/03 may begin with its year.
        _ if parts.has_short_year && read(Order::Ymd).is_some() => Fit::Either,
        (Some(one), Some(other)) if one == other => Fit::Same,
        (Some(_), Some(_)) => Fit::Either,
        (Some(_), None) => Fit::Only(Order::Dmy),
        (None, Some(_)) => Fit::Only(Order::Mdy),
        (None, None) => Fit::Neither,
    }
}
