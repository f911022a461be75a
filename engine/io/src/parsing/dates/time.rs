//! A time, as precisely as it was given.

use std::fmt;

use jiff::civil::Date;

/// A time, as precisely as it was given.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Time {
    /// Some time in a year.
    Year(i16),
    /// Some time in the quarter of this day, which is its first.
    Quarter(Date),
    /// Some time in the month of this day, which is its first.
    Month(Date),
    /// Some time in the week of this day, which is its first.
    Week(Date),
    /// A day.
    Day(Date),
    /// A year with a fraction.
    Decimal(f64),
    /// A numbered step of a study that has no calendar. Where years are asked for it stands as that year, and
    /// where days are, as the day of that [number](day_number).
    Step(i32),
}

impl Time {
    /// The latest day that it is anywhere on earth.
    pub fn today() -> Self {
        Self::Day(jiff::tz::offset(14).to_datetime(jiff::Timestamp::now()).date())
    }

    /// The day that it is on this machine.
    pub fn local_today() -> Self {
        Self::Day(jiff::ZonedDateTime::now().date())
    }

    /// The time as a decimal year: the start of a day, the middle of anything longer.
    pub fn years(self) -> f64 {
        match self {
            Self::Day(_) => self.start(),
            _ => (self.start() + self.end()) / 2.0,
        }
    }

    /// Its first moment, as a decimal year.
    pub fn start(self) -> f64 {
        match self {
            Self::Year(year) => year.into(),
            Self::Step(step) => step.into(),
            Self::Quarter(day) | Self::Month(day) | Self::Week(day) | Self::Day(day) => {
                after(day, day.day_of_year() - 1)
            }
            Self::Decimal(years) => years,
        }
    }

    /// The first moment after it, as a decimal year.
    pub fn end(self) -> f64 {
        match self {
            Self::Year(_) | Self::Step(_) => self.start() + 1.0,
            Self::Decimal(years) => years.next_up(),
            _ => {
                let last = self.days()[1];
                after(last, last.day_of_year())
            }
        }
    }

    /// Its first day and its last.
    pub fn days(self) -> [Date; 2] {
        let new_year = |year: i16| Date::new(year, 1, 1).unwrap_or_default();
        match self {
            Self::Year(year) => [new_year(year), new_year(year).last_of_year()],
            Self::Quarter(day) => [day, day.saturating_add(jiff::Span::new().months(2)).last_of_month()],
            Self::Month(day) => [day, day.last_of_month()],
            Self::Week(day) => [day, numbered_day(day_number(day) + 6)],
            Self::Step(step) => [numbered_day(step.into()); 2],
            Self::Day(day) => [day; 2],
            Self::Decimal(years) => {
                let first = new_year(years as i16);
                [first.saturating_add(
                    jiff::Span::new().days((years.fract() * f64::from(first.days_in_year())) as i64),
                ); 2]
            }
        }
    }

    /// The day on which a census of this date is taken: 1 July of a bare year, and the 15th of a bare month.
    pub fn census_day(self) -> i64 {
        day_number(match self {
            Self::Year(year) => Date::new(year, 7, 1).unwrap_or_default(),
            Self::Month(first) => first.with().day(15).build().unwrap_or(first),
            Self::Quarter(first) => numbered_day(day_number(first) + 45),
            _ => self.days()[0],
        })
    }

    /// Whether this is one of the days that databases and spreadsheets write for an unknown date.
    pub fn is_placeholder(self) -> bool {
        matches!(self, Self::Day(day)
            if matches!((day.year(), day.month(), day.day()), (1900, 1, 1) | (1899, 12, 30 | 31)))
    }
}

/// The days from the start of 1970 to that of a day.
pub fn day_number(day: Date) -> i64 {
    day.duration_since(jiff::civil::date(1970, 1, 1)).as_hours() / 24
}

/// The inverse of [`day_number`], as far as the calendar goes.
pub fn numbered_day(number: i64) -> Date {
    jiff::civil::date(1970, 1, 1)
        .saturating_add(jiff::SignedDuration::from_hours(24 * number.clamp(-1 << 24, 1 << 24)))
}

fn after(day: Date, days: i16) -> f64 {
    f64::from(day.year()) + f64::from(days) / f64::from(day.days_in_year())
}

impl fmt::Display for Time {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Year(year) => write!(out, "{year}"),
            Self::Month(day) => write!(out, "{}-{:02}", day.year(), day.month()),
            Self::Quarter(day) => write!(out, "{}-Q{}", day.year(), (day.month() + 2) / 3),
            Self::Week(day) => {
                // A week belongs to the year of its fourth day, on whichever day it begins.
                let fourth = numbered_day(day_number(*day) + 3);
                write!(out, "{}-W{:02}", fourth.year(), (fourth.day_of_year() + 6) / 7)
            }
            Self::Day(day) => write!(out, "{day}"),
            Self::Step(step) => write!(out, "step {step}"),
            Self::Decimal(years) => write!(out, "{years:.6}"),
        }
    }
}

/// The day with these numbers, if there is one in the years 1000 to 9998.
pub(super) fn day(year: i64, month: i64, day: i64) -> Option<Date> {
    let year = year.try_into().ok().filter(|year| (1000..9999).contains(year))?;
    Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// The time with these numbers, of which a month or a day of 0 is not known. It is `Some(None)` for the
/// numbers that mean no date.
pub(super) fn of_numbers(year: i64, month: i64, number: i64) -> Option<Option<Time>> {
    Some(Some(match (year, month, number) {
        (0, 0, 0) | (9999, ..) | (1, 1, 1) => return Some(None),
        (_, 0, 0) => Time::Year(day(year, 1, 1)?.year()),
        (_, _, 0) => Time::Month(day(year, month, 1)?),
        _ => Time::Day(day(year, month, number)?),
    }))
}

/// A year of two digits, in 1950-2049.
pub(super) fn in_century(year: i64) -> i64 {
    year + if year < 50 { 2000 } else { 1900 }
}
