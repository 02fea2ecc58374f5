//! Decides each column's decimal mark and date order, or refuses to guess.

use postern_model::definition::FieldKind;

use super::column::Column;
use super::date::Order;
use super::evidence::{Evidence, Example, consensus};
use super::number::Mark;
use super::{Error, Options};

/// A way of writing values that a single value may not reveal.
trait Notation: Copy + PartialEq {
    const VALUE: &str;
    const FLAGS: &str;

    /// The column's evidence for this notation, if the column's field takes such values.
    fn evidence(column: &Column) -> Option<&Evidence<Self>>;
    fn describe(self) -> &'static str;
}

/// Sets the notation of each column, and returns a note for each choice that was inferred from
/// other values.
pub(super) fn resolve(columns: &mut [Column], options: &Options) -> Result<Vec<String>, Error> {
    let mut notes = Vec::new();
    let marks = choose(columns, options.decimal, &mut notes)?;
    let orders = choose(columns, options.dates, &mut notes)?;
    for (column, (mark, order)) in columns.iter_mut().zip(marks.into_iter().zip(orders)) {
        (column.mark, column.order) = (mark.unwrap_or(column.mark), order.unwrap_or(column.order));
        let (profile, is_date) = (&column.profile, Order::evidence(column).is_some());
        if let (Some(Example { line, text }), true, None) =
            (&profile.short_year, is_date, options.years_from)
        {
            let problem = format!(
                "{text} has no century: give the earliest year, such as --years-from 1950, or \
                 keep it as it is with --type {}=text",
                column.label
            );
            return Err(column.error(*line, problem));
        }
        if let Some(example) = profile.fine_time.as_ref().filter(|_| is_date) {
            notes.push(format!("a date keeps only milliseconds, so {example} was cut short"));
        }
    }
    Ok(notes)
}

/// Chooses a notation for each column. A flag decides first, then the column's own values, then the
/// values of all columns if they agree. A column that reads the same either way gets `None`.
fn choose<T: Notation>(
    columns: &[Column],
    given: Option<T>,
    notes: &mut Vec<String>,
) -> Result<Vec<Option<T>>, Error> {
    let of_file = consensus(columns.iter().filter_map(T::evidence));
    let choose = |column: &Column| {
        let Some(evidence) = T::evidence(column) else { return Ok(None) };
        let refuse = |Example { line, text }: &Example, problem: String| {
            Err(column.error(*line, format!("{text} {problem}")))
        };
        if let Some(mismatch) = &evidence.mismatch {
            return refuse(mismatch, format!("is not {}", T::VALUE));
        }
        if given.is_some() {
            return Ok(given);
        }
        if let [(_, one), (_, other), ..] = evidence.proofs.as_slice() {
            let hint = format!("use {}, or --type {}=text", T::FLAGS, column.label);
            return refuse(other, format!("is not written like {one}: {hint}"));
        }
        let Some(ambiguous) = &evidence.ambiguous else {
            return Ok(evidence.proofs.first().map(|(notation, _)| *notation));
        };
        let Some((notation, proof)) = evidence.proofs.first().or(of_file) else {
            return refuse(
                ambiguous,
                format!("can be read in two ways: say which with {}", T::FLAGS),
            );
        };
        notes.push(format!("{ambiguous} was read with {}, like {proof}", notation.describe()));
        Ok(Some(*notation))
    };
    columns.iter().map(choose).collect()
}

impl Notation for Mark {
    const VALUE: &str = "a number";
    const FLAGS: &str = "--decimal point or --decimal comma";

    fn evidence(column: &Column) -> Option<&Evidence<Self>> {
        matches!(column.field.kind, FieldKind::Number(_) | FieldKind::Decimal(_))
            .then_some(&column.profile.numbers)
    }

    fn describe(self) -> &'static str {
        match self {
            Self::Point => "a decimal point",
            Self::Comma => "a decimal comma",
        }
    }
}

impl Notation for Order {
    const VALUE: &str = "a date";
    const FLAGS: &str = "--dates dmy, --dates mdy or --dates ymd";

    fn evidence(column: &Column) -> Option<&Evidence<Self>> {
        let is_date = matches!(column.field.kind, FieldKind::Date(_) | FieldKind::Autodate(_));
        is_date.then_some(&column.profile.dates)
    }

    fn describe(self) -> &'static str {
        match self {
            Self::Dmy => "the day first",
            Self::Mdy => "the month first",
            Self::Ymd => "the year first",
        }
    }
}
