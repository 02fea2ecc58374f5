//! The time macros of the rule language, and the parsing of dates.
//!
//! A time is a civil `DateTime` in UTC, because a `Timestamp` cannot hold the last day of 9999.
//! Real schemas use that day for "never".

use jiff::civil::{DateTime, Time, date};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp, ToSpan};
use postern_model::catalog::Kind;
use postern_query::{Clock, Unit};

use super::Datum;

pub(crate) const DAY: i64 = 86_400;

/// The value of a macro, `shift` seconds from `now`.
pub(crate) fn evaluate(clock: Clock, shift: i64, now: Timestamp) -> Option<Datum> {
    let moved = |time: DateTime, by| time.checked_add(SignedDuration::from_secs(by)).ok();
    let now = Offset::UTC.to_datetime(now);
    let time = match clock {
        Clock::Now => now,
        Clock::Yesterday => moved(now, -DAY)?,
        Clock::Tomorrow => moved(now, DAY)?,
        Clock::Start(unit) => start(now, unit),
        Clock::End(unit) => {
            let length = match unit {
                Unit::Year => 1.year(),
                Unit::Month => 1.month(),
                _ => 1.day(),
            };
            start(now, unit).checked_add(length).ok()?.checked_sub(1.microsecond()).ok()?
        }
        Clock::Part(unit) => {
            let then = moved(now, shift)?;
            return Some(Datum::Part(part(then, unit), start(then, unit)));
        }
    };
    moved(time, shift).map(Datum::Time)
}

fn start(time: DateTime, unit: Unit) -> DateTime {
    let (date, hour, minute) = (time.date(), time.hour(), time.minute());
    match unit {
        Unit::Second => date.at(hour, minute, time.second(), 0),
        Unit::Minute => date.at(hour, minute, 0, 0),
        Unit::Hour => date.at(hour, 0, 0, 0),
        Unit::Day | Unit::Weekday => date.into(),
        Unit::Month => date.first_of_month().into(),
        Unit::Year => date.first_of_year().into(),
    }
}

fn part(time: DateTime, unit: Unit) -> i16 {
    match unit {
        Unit::Second => time.second().into(),
        Unit::Minute => time.minute().into(),
        Unit::Hour => time.hour().into(),
        Unit::Weekday => time.weekday().to_sunday_zero_offset().into(),
        Unit::Day => time.day().into(),
        Unit::Month => time.month().into(),
        Unit::Year => time.year(),
    }
}

/// A value as a column of this kind holds it. A number is Unix seconds.
pub(super) fn read(datum: &Datum, kind: &Kind) -> Option<DateTime> {
    let time = match datum {
        Datum::Time(time) | Datum::Part(_, time) => *time,
        Datum::Number(seconds) => {
            let since_epoch = SignedDuration::try_from_secs_f64(seconds.parse().ok()?).ok()?;
            DateTime::from(date(1970, 1, 1)).checked_add(since_epoch).ok()?
        }
        Datum::Text(text) => {
            let pieces = Pieces::parse(text.strip_suffix(" UTC").unwrap_or(text)).ok()?;
            let civil = pieces.date().to_datetime(pieces.time().unwrap_or(Time::midnight()));
            // As in PostgreSQL, a type without a zone ignores an offset.
            let offset = pieces.to_numeric_offset().filter(|_| *kind == Kind::TimestampTz);
            civil.checked_sub(offset.unwrap_or(Offset::UTC).duration_since(Offset::UTC)).ok()?
        }
        _ => return None,
    };
    (time.year() >= 1).then(|| if *kind == Kind::Date { start(time, Unit::Day) } else { time })
}

/// The canonical form of a date or a time that names no offset.
pub(super) fn without_offset(text: &str) -> Option<String> {
    let pieces = Pieces::parse(text).ok().filter(|it| it.offset().is_none())?;
    Some(pieces.date().to_datetime(pieces.time().unwrap_or(Time::midnight())).to_string())
}

/// `2024` or `2024-03` as the first day of that year or month, which is how a rule reads them.
pub(crate) fn first_day(datum: &Datum) -> Option<Datum> {
    let Datum::Text(text) = datum else { return None };
    let rest = match text.len() {
        4 => "-01-01",
        7 => "-01",
        _ => return None,
    };
    Some(Datum::Text(format!("{text}{rest}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_leap_day(clock: Clock, shift: i64) -> Option<Datum> {
        evaluate(clock, shift, "2024-02-29T13:45:30Z".parse().unwrap())
    }

    fn time(text: &str) -> DateTime {
        text.parse().unwrap()
    }

    #[test]
    fn macros_follow_the_calendar() {
        for (clock, shift, expected) in [
            (Clock::Now, -3600, "2024-02-29T12:45:30"),
            (Clock::Tomorrow, 0, "2024-03-01T13:45:30"),
            (Clock::Start(Unit::Year), 0, "2024-01-01T00:00:00"),
            (Clock::End(Unit::Month), 0, "2024-02-29T23:59:59.999999"),
        ] {
            assert_eq!(on_leap_day(clock, shift), Some(Datum::Time(time(expected))), "{clock:?}");
        }
    }

    #[test]
    fn a_part_is_both_a_number_and_a_time() {
        let thursday = Datum::Part(4, time("2024-02-29T00:00:00"));
        assert_eq!(on_leap_day(Clock::Part(Unit::Weekday), 0), Some(thursday));
    }

    #[test]
    fn a_shift_beyond_the_calendar_has_no_value() {
        assert_eq!(on_leap_day(Clock::Now, 10_000 * 366 * DAY), None);
    }

    #[test]
    fn only_a_type_with_a_zone_applies_an_offset() {
        let text = Datum::from(Some("2024-01-01T01:00:00+02:00"));
        assert_eq!(read(&text, &Kind::TimestampTz), Some(time("2023-12-31T23:00:00")));
        assert_eq!(read(&text, &Kind::Timestamp), Some(time("2024-01-01T01:00:00")));
        assert_eq!(read(&text, &Kind::Date), Some(time("2024-01-01T00:00:00")));
    }

    #[test]
    fn years_run_from_1_to_9999() {
        let is_read = |text| read(&Datum::from(Some(text)), &Kind::TimestampTz).is_some();
        assert!(is_read("9999-12-31 23:59:59Z"));
        assert!(!is_read("0000-12-31"));
    }
}
