//! Cron expressions as PocketBase reads them: five fields, in UTC.

use std::time::SystemTime;

use croner::parser::{CronParser, Seconds, Year};
use croner::{Cron, YEAR_UPPER_LIMIT};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

const MAX_BYTES: usize = 512;
/// Every date falls on every day of the week within this many years.
const CALENDAR_YEARS: i32 = 50;

pub struct Expression(Cron);

impl Expression {
    pub fn parse(text: &str) -> Option<Self> {
        // Unlike in most crons, a day must match both its number and its day of the week.
        let parser = CronParser::builder().dom_and_dow(true);
        let parser = parser.seconds(Seconds::Disallowed).year(Year::Disallowed).build();
        let is_plain = text.len() <= MAX_BYTES && text.bytes().all(|it| matches!(it, b' '..=b'~'));
        is_plain.then(|| parser.parse(text).ok().map(Self))?
    }

    /// The first matching minute after `time`, or `None` if no date matches.
    pub fn next_after(&self, time: SystemTime) -> Option<SystemTime> {
        // A search that finds nothing goes on to the library's last year, so one is tried there first.
        let late_year = i16::try_from(YEAR_UPPER_LIMIT - CALENDAR_YEARS).ok()?;
        self.0
            .find_next_occurrence(&DateTime::new(late_year, 1, 1, 0, 0, 0, 0).ok()?, true)
            .ok()?;
        let start = Offset::UTC.to_datetime(Timestamp::try_from(time).ok()?);
        let next = self.0.find_next_occurrence(&start, false).ok()?;
        Offset::UTC.to_timestamp(next).ok()?.try_into().ok()
    }
}
