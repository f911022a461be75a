//! The dated lines of a study's files.

use jiff::civil::Date;
use scanscape_base::Result;

use super::{File, Line, Read};
use crate::parsing::dates::{self, Convention, Spelling, Time, day_number, numbered_day};

/// How the times of a study are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Clock {
    /// As dates. A year of two digits is the one nearest to this.
    Dates(i16),
    /// As whole numbers.
    Numbers,
}

impl Clock {
    /// A whole number is the day of that number. A date begins with its year, unless it ends with one of four
    /// digits, and then with its month.
    pub fn read(self, text: &str) -> Option<Time> {
        let Self::Dates(near) = self else {
            let day = text.parse::<i32>().ok().filter(|number| number.unsigned_abs() <= 2_900_000)?;
            return Some(Time::Day(numbered_day(day.into())));
        };
        let is_a_number =
            |part: &str| matches!(part.len(), 1 | 2 | 4) && part.bytes().all(|byte| byte.is_ascii_digit());
        let mut parts = [""; 3];
        let mut count = 0;
        for part in text.split(['/', '-', '.', '*']) {
            if count == parts.len() || !is_a_number(part) {
                return match dates::read(text) {
                    Spelling::Whole(10_000..100_000) => None,
                    spelling => Convention::month_first().resolve(spelling).ok()?,
                };
            }
            (parts[count], count) = (part, count + 1);
        }
        if parts[count - 1].len() == 4 {
            parts[..count].rotate_right(1);
        }
        let mut year: i16 = parts[0].parse().ok()?;
        if parts[0].len() < 4 {
            year = (near - 50 + (year - near + 50).rem_euclid(100)).clamp(1, 9999);
        }
        let date = |day| Date::new(year, parts[1].parse().ok()?, day).ok();
        match count {
            _ if year == 0 => None,
            1 => Some(Time::Year(year)),
            2 => date(1).map(Time::Month),
            _ => date(parts[2].parse().ok()?).map(Time::Day),
        }
    }

    /// How a time is written, for a message.
    pub fn example(self) -> &'static str {
        if self == Self::Numbers { "a whole number" } else { "a date such as 2019/3/5" }
    }
}

/// One line of cases, controls or population.
#[derive(Debug, Clone, Copy)]
pub struct Entry<'a, 'b> {
    /// Its location.
    pub id: &'a str,
    /// Its count.
    pub count: f64,
    /// Its date, if the file has any.
    pub time: Option<Time>,
    /// The covariates or the outcome that follow.
    pub rest: &'b [&'a str],
}

impl Entry<'_, '_> {
    /// The first day of its date.
    pub fn day(&self) -> Option<i64> {
        self.time.map(|time| day_number(time.days()[0]))
    }
}

impl<'a> File<'a> {
    /// Hands `read` each line of cases or controls, which are dated if there is a `clock`. What it finds
    /// fault with continues a sentence about the line.
    pub fn each_count(
        &self,
        clock: Option<Clock>,
        mut read: impl FnMut(Entry<'a, '_>) -> Read<()>,
    ) -> Result<()> {
        self.each_line(|line| {
            let count = line.count("an id and a count")?;
            let time = clock.map(|clock| line.time(2, clock)).transpose()?;
            let rest = &line.cells[2 + usize::from(time.is_some())..];
            read(Entry { id: line.cells[0], count, time, rest }).map_err(|problem| line.fault(&problem))
        })
    }

    /// Reads each line of a population file. If all its lines have one time, that need not be a date.
    pub fn each_census(&self, clock: Clock, mut read: impl FnMut(Entry<'a, '_>) -> Read<()>) -> Result<()> {
        let several = self.has_several_times();
        self.each_line(|line| {
            let count = line.population()?;
            let time = several.then(|| line.time(1, clock)).transpose()?;
            read(Entry { id: line.cells[0], count, time, rest: &line.cells[3..] })
                .map_err(|problem| line.fault(&problem))
        })
    }
}

impl Line<'_> {
    fn time(&self, index: usize, clock: Clock) -> Read<Time> {
        let time = self.cells.get(index).and_then(|cell| clock.read(cell));
        time.ok_or_else(|| self.fault(&format!("should have {} in column {}", clock.example(), index + 1)))
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn dates_are_read_as_satscan_reads_them() {
        let read = |text| Clock::Dates(2005).read(text);
        for text in
            ["07/03/25", "2007*3*25", "2007.3.25", "3/25/2007", "2007-03-25", "7-3-25", "2007-03-25T10:00"]
        {
            assert_eq!(read(text), Some(Time::Day(date(2007, 3, 25))), "{text}");
        }
        for text in ["2007.1", "07/01", "1/2007", "2007-01"] {
            assert_eq!(read(text), Some(Time::Month(date(2007, 1, 1))), "{text}");
        }
        assert_eq!([read("98"), read("2007")], [Some(Time::Year(1998)), Some(Time::Year(2007))]);
        assert_eq!([read("07/13/01"), read("2007.25"), read("2007/2/30")], [None; 3]);
    }
}
