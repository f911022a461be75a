//! Where a band lies in depth and in time, by the CF conventions of NetCDF.

use gdal::Metadata;
use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use super::file::RasterFile;

/// What an axis of a stack of bands measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    /// Depth, which grows downwards, as pressure does.
    Depth,
    /// Height, which grows upwards.
    Height,
    /// Time.
    Time,
    /// Anything else, such as the members of an ensemble.
    Other,
}

/// A band's place on one axis.
#[derive(Debug, Clone, PartialEq)]
pub struct Mark {
    /// The axis's name in the file.
    pub name: String,
    /// What it measures.
    pub axis: Axis,
    /// The number that the file gives.
    pub value: f64,
    /// The unit of that number.
    pub unit: String,
    /// For a time, the same on the calendar, as `2017-08-20T02:00:00`.
    pub moment: Option<String>,
    calendar: String,
}

impl Mark {
    /// As people say it: `depth 50 m`, `2017-08-20` or `2017-08-20 02:00`.
    pub fn label(&self) -> String {
        let Some((day, clock)) = self.moment.as_ref().and_then(|moment| moment.split_once('T')) else {
            return format!("{} {} {}", self.name, self.value, self.unit).trim_end().into();
        };
        match clock {
            "00:00:00" => day.into(),
            _ => format!("{day} {}", clock.strip_suffix(":00").unwrap_or(clock)),
        }
    }

    /// What a file must say of its axis to be read alike.
    pub(crate) fn attributes(&self) -> impl Iterator<Item = (String, &str)> {
        let positive = match self.axis {
            Axis::Depth => "down",
            Axis::Height => "up",
            Axis::Time | Axis::Other => "",
        };
        let all = [("units", self.unit.as_str()), ("calendar", &self.calendar), ("positive", positive)];
        all.into_iter()
            .filter(|item| !item.1.is_empty())
            .map(|(key, value)| (format!("{}#{key}", self.name), value))
    }

    /// Whether it is a depth or a height.
    pub fn is_vertical(&self) -> bool {
        matches!(self.axis, Axis::Depth | Axis::Height)
    }

    /// The metres in its unit, if that is a length.
    pub fn metres(&self) -> Option<f64> {
        match self.unit.to_lowercase().trim_end_matches('s') {
            "m" | "meter" | "metre" => Some(1.0),
            "km" | "kilometer" | "kilometre" => Some(1000.0),
            "cm" | "centimeter" | "centimetre" => Some(0.01),
            "ft" | "feet" | "foot" => Some(0.3048),
            _ => None,
        }
    }
}

/// A band's place on each axis other than x and y.
pub(super) fn marks(file: &RasterFile, band: usize) -> Vec<Mark> {
    let Ok(band) = file.dataset.rasterband(band) else { return Vec::new() };
    let mark = |item: &String| {
        let (key, value) = item.split_once('=')?;
        let name =
            key.strip_prefix("NETCDF_DIM_").or_else(|| key.strip_prefix("DIM_")?.strip_suffix("_VALUE"))?;
        let attribute = |what: &str| file.attribute(&format!("{name}#{what}")).unwrap_or_default();
        let unit = band.metadata_item(&format!("DIM_{name}_UNIT"), "").unwrap_or(attribute("units").into());
        let value = value.trim().parse().ok()?;
        let moment = moment(value, &unit, attribute("calendar"));
        let lower = name.to_lowercase();
        let is_called = |starts: &[&str]| starts.iter().any(|start| lower.starts_with(start));
        let axis = match attribute("positive").to_lowercase().as_str() {
            _ if unit.contains(" since ") || attribute("axis") == "T" || is_called(&["time"]) => Axis::Time,
            "down" => Axis::Depth,
            "up" => Axis::Height,
            _ if is_called(&["dep", "lev", "plev", "pres"]) => Axis::Depth,
            _ if is_called(&["height", "alt", "elev"]) || lower == "z" || attribute("axis") == "Z" => {
                Axis::Height
            }
            _ => Axis::Other,
        };
        Some(Mark { name: name.into(), axis, value, unit, moment, calendar: attribute("calendar").into() })
    };
    band.metadata_domain("").unwrap_or_default().iter().filter_map(mark).collect()
}

/// The moment that is `value` steps after an origin, given a `unit` such as `hours since 1900-01-01`.
fn moment(value: f64, unit: &str, calendar: &str) -> Option<String> {
    let (step, origin) = unit.split_once(" since ")?;
    let mut parts = origin.split(['-', ' ', 'T', ':', 'Z', '+']).map_while(|part| part.parse::<f64>().ok());
    let year = parts.next()? as i64;
    let [month, day] = [(); 2].map(|()| parts.next().map_or(1, |part| part as i64));
    let clock: f64 = [3600.0, 60.0, 1.0].into_iter().zip(parts).map(|(length, count)| length * count).sum();
    let (months, seconds) = match step.trim().to_lowercase().trim_end_matches('s') {
        "" | "sec" | "second" => (0.0, value),
        "min" | "minute" => (0.0, 60.0 * value),
        "h" | "hr" | "hour" => (0.0, 3600.0 * value),
        "d" | "day" => (0.0, DAY * value),
        "month" => (value, 0.0),
        "year" => (12.0 * value, 0.0),
        _ => return None,
    };
    let seconds = (clock + seconds + months.rem_euclid(1.0) * 30.0 * DAY).round();
    if !(seconds.abs() < 1e12 && months.abs() < 1e6 && year < 10_000 && month < 13 && day < 32) {
        return None;
    }
    let months = 12 * year + month - 1 + months.floor() as i64;
    let (year, month) = (months.div_euclid(12), months.rem_euclid(12) + 1);
    let days = day - 1 + (seconds / DAY).floor() as i64;
    let clock = DateTime::ZERO.time().wrapping_add(SignedDuration::from_secs(seconds.rem_euclid(DAY) as i64));
    let [year, month, day] = match calendar.to_lowercase().as_str() {
        "360_day" => in_equal_years(year, month, days, [30; 12]),
        "noleap" | "365_day" => in_equal_years(year, month, days, MONTHS),
        "all_leap" | "366_day" => {
            in_equal_years(year, month, days, std::array::from_fn(|i| MONTHS[i].max(29)))
        }
        calendar => {
            // The standard calendar is the Julian one up to 1582.
            let march_year = year - i64::from(month < 3);
            let is_julian = year < 1583 && calendar != "proleptic_gregorian" && year + days / 365 > 1582;
            let behind =
                if is_julian { march_year.div_euclid(100) - march_year.div_euclid(400) - 2 } else { 0 };
            let first = Date::new(year.try_into().ok()?, month as i8, 1).ok()?;
            let date = first.checked_add(SignedDuration::from_hours(24 * (days + behind))).ok()?;
            [date.year().into(), date.month().into(), date.day().into()]
        }
    };
    Some(format!("{year:04}-{month:02}-{day:02}T{clock}"))
}

const DAY: f64 = 86_400.0;
const MONTHS: [i64; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/// The date so many days after the first of a month, in a model's calendar whose years are all alike.
fn in_equal_years(year: i64, month: i64, days: i64, lengths: [i64; 12]) -> [i64; 3] {
    let length: i64 = lengths.iter().sum();
    let days = days + lengths[..month as usize - 1].iter().sum::<i64>();
    let mut day = days.rem_euclid(length);
    let mut month = 0;
    while day >= lengths[month] {
        day -= lengths[month];
        month += 1;
    }
    [year + days.div_euclid(length), month as i64 + 1, day + 1]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_become_dates_in_each_calendar() {
        for (value, unit, calendar, expected) in [
            (1_031_162.0, "hours since 1900-01-01 00:00:00.0", "gregorian", "2017-08-20T02:00:00"),
            // The first day of the NCEP reanalysis, as its files give it.
            (17_067_072.0, "hours since 1-1-1 00:00:0.0", "", "1948-01-01T00:00:00"),
            (-0.5, "days since 2020-03-01T06:00:00Z", "", "2020-02-29T18:00:00"),
            (59.0 + 365.0, "days since 2019-01-01", "noleap", "2020-03-01T00:00:00"),
            (59.0, "days since 2019-01-01", "360_day", "2019-02-30T00:00:00"),
            (13.0, "months since 1960-01-01", "360", "1961-02-01T00:00:00"),
        ] {
            assert_eq!(moment(value, unit, calendar).as_deref(), Some(expected));
        }
        assert_eq!(moment(3.0, "days", ""), None);
        assert_eq!(moment(1e300, "days since 2000-01-01", ""), None);
    }
}
