//! SaTScan's input files: no header, and an id and numbers on each line, with spaces between them.
//! Its parameter files are read by [`Prm`].

mod entries;
pub mod keys;
mod prm;
pub mod results;
mod sources;

use std::collections::{BTreeMap, HashMap};

use scanscape_base::{Log, Result, limits, refuse, text};

pub use self::entries::{Clock, Entry};
pub use self::prm::Prm;
pub use self::sources::DataFile;
use super::dates::{Time, day_number};
use super::numbers::{self, Decimal, Reading};
use crate::parsing::composed;

/// What a line holds, or what is wrong with it.
type Read<T> = std::result::Result<T, String>;

/// One line of a file.
#[derive(Debug, Clone, PartialEq)]
struct Line<'a> {
    number: usize,
    cells: Vec<&'a str>,
}

impl Line<'_> {
    fn fault(&self, problem: &str) -> String {
        let text: String = self.cells.join(" ").chars().take(60).collect();
        format!("line {}: \"{text}\" {problem}", self.number)
    }

    fn count(&self, layout: &str) -> Read<f64> {
        let count =
            Some(self.value(1, layout)?).filter(|count| (0.0..1e15).contains(count) && count.fract() == 0.0);
        count.ok_or_else(|| self.fault("has a count that is negative, too large or not whole"))
    }

    fn population(&self) -> Read<f64> {
        let count = Some(self.value(2, "an id, a time and a population")?)
            .filter(|count| (0.0..1e15).contains(count));
        count.ok_or_else(|| self.fault("has a population that is negative or too large"))
    }

    fn value(&self, index: usize, layout: &str) -> Read<f64> {
        match self.cells.get(index).map(|cell| numbers::read(cell)) {
            Some(
                Reading::Sure(value, None | Some(Decimal::Point)) | Reading::Either { point: value, .. },
            ) => Ok(value),
            _ => Err(self.fault(&format!(
                "should be {layout}, with spaces between them, decimal points and no header"
            ))),
        }
    }
}

fn lines<'a>(text: &'a str) -> impl Iterator<Item = Line<'a>> {
    let lines = text.split('\n').flat_map(|line| line.trim_end_matches(['\r', '\u{1a}']).split('\r'));
    let line = move |(text, number): (&'a str, usize)| {
        // Every other piece lies between quotes, and is one cell.
        let pieces = text.split('"').enumerate();
        let cells =
            pieces.flat_map(|(i, piece)| piece.split(move |c: char| i % 2 == 0 && c.is_ascii_whitespace()));
        Line { number, cells: cells.filter(|cell| !cell.is_empty()).collect() }
    };
    lines.zip(1..).map(line).filter(|line| !line.cells.is_empty())
}

/// One of the files of a study.
#[derive(Debug, Clone, Copy)]
pub struct File<'a> {
    /// Its text.
    pub text: &'a str,
    /// What messages call it.
    pub name: &'a str,
    /// Whether lines that cannot be read are left out, and are not an error.
    pub skip_bad_rows: bool,
    /// Where those are counted.
    pub log: &'a Log,
}

/// One line of a network file.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Link<'a> {
    /// A location.
    pub from: &'a str,
    /// Its neighbour, unless the line only says that it exists.
    pub to: Option<&'a str>,
    /// `None` for the straight distance.
    pub length: Option<f64>,
}

/// The counts of a case or control file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Counts {
    /// The ids in their order, each with the sum over its lines.
    pub sums: Vec<(String, f64)>,
    /// Whether any line goes on after its count, with a date or covariates.
    pub has_more: bool,
}

/// The censuses of a population file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Censuses {
    /// The ids in their order, each with its population on the days of the censuses that list it.
    counts: Vec<(String, BTreeMap<i64, f64>)>,
    /// The time of every census by its day. A file with one census need not give it as a date.
    times: BTreeMap<i64, Option<Time>>,
    /// Whether any line goes on after its count, with covariates.
    pub has_more: bool,
}

impl<'a> File<'a> {
    /// Hands each line to `read`, and deals with all that it finds fault with together.
    fn each_line(&self, mut read: impl FnMut(&Line<'a>) -> Read<()>) -> Result<()> {
        let faults: Vec<String> = lines(self.text).filter_map(|line| read(&line).err()).collect();
        let name = self.name;
        let first = faults[..faults.len().min(3)].join("; ");
        if !faults.is_empty() && faults.len() == lines(self.text).count() {
            refuse!("In {name}, {first}. No line can be read: correct them, or choose another file.");
        } else if !faults.is_empty() && !self.skip_bad_rows {
            refuse!(
                "In {name}, {first}. Correct such lines, or set BAD_ROWS=skip to leave out {}.",
                text::plural(faults.len(), "line")
            );
        }
        self.log.skip(faults.len(), name, &first);
        Ok(())
    }

    /// The ids of a coordinates file in their order, each with its two numbers as they stand. Whatever
    /// follows a latitude and a longitude is passed over. After x and y, a number would be a third dimension.
    pub fn coordinates(&self, degrees: bool) -> Result<Vec<(String, [f64; 2])>> {
        const LAYOUT: &str = "an id and two coordinates";
        let mut places = Vec::new();
        let mut seen = HashMap::new();
        self.each_line(|line| {
            let place = [line.value(1, LAYOUT)?, line.value(2, LAYOUT)?];
            if !degrees && line.value(3, LAYOUT).is_ok() {
                return Err(line.fault("has more than two coordinates, and only two place it on a map"));
            }
            match *seen.entry(composed(line.cells[0])).or_insert((place, line.number)) {
                (_, number) if number == line.number => places.push((line.cells[0].to_owned(), place)),
                (other, _) if other == place => {}
                (_, number) => {
                    return Err(line.fault(&format!("gives the id of line {number} another place")));
                }
            }
            Ok(())
        })?;
        limits::at_most(places.len() as f64, limits::FEATURES, "locations", "Use fewer locations.")?;
        Ok(places)
    }

    /// Reads a network. Each line has an id, and may go on with that of a neighbour and the length between
    /// them.
    pub fn links(&self) -> Result<Vec<Link<'a>>> {
        const LAYOUT: &str = "one id, or two and perhaps the distance between them";
        let mut links = Vec::new();
        self.each_line(|line| {
            let length = (line.cells.len() > 2).then(|| line.value(2, LAYOUT)).transpose()?;
            if line.cells.len() > 3 || length.is_some_and(|length| !(0.0..1e15).contains(&length)) {
                return Err(line.fault(&format!("should be {LAYOUT}")));
            }
            links.push(Link { from: line.cells[0], to: line.cells.get(1).copied(), length });
            Ok(())
        })?;
        Ok(links)
    }

    /// Reads cases or controls: an id and a count.
    pub fn counts(&self) -> Result<Counts> {
        let mut counts = Counts::default();
        let mut indices = HashMap::new();
        self.each_count(None, |Entry { id, count, rest, .. }| {
            let index = *indices.entry(composed(id)).or_insert_with(|| {
                counts.sums.push((id.into(), 0.0));
                counts.sums.len() - 1
            });
            counts.sums[index].1 += count;
            counts.has_more |= !rest.is_empty();
            Ok(())
        })?;
        Ok(counts)
    }

    /// Reads FleXScan's case file: each id once, with its cases and then its expected cases or its
    /// population.
    pub fn expectations(&self) -> Result<Vec<(String, [f64; 2])>> {
        const LAYOUT: &str = "an id, the cases and the expected cases";
        let mut regions = Vec::new();
        let mut seen = HashMap::new();
        self.each_line(|line| {
            let numbers = [line.count(LAYOUT)?, line.value(2, LAYOUT)?];
            if line.cells.len() > 3 {
                return Err(line.fault(&format!("has more than {LAYOUT}")));
            } else if !(0.0..1e15).contains(&numbers[1]) {
                return Err(line.fault("has expected cases that are negative or too large"));
            }
            let first = *seen.entry(composed(line.cells[0])).or_insert(line.number);
            if first != line.number {
                return Err(line.fault(&format!("repeats the id of line {first}")));
            }
            regions.push((line.cells[0].to_owned(), numbers));
            Ok(())
        })?;
        Ok(regions)
    }

    fn has_several_times(&self) -> bool {
        let written = || lines(self.text).filter_map(|line| line.cells.get(1).copied());
        written().zip(written().skip(1)).any(|(a, b)| a != b)
    }

    /// Reads populations: an id, a time and a count.
    pub fn censuses(&self) -> Result<Censuses> {
        let mut censuses = Censuses::default();
        let mut indices = HashMap::new();
        let several = self.has_several_times();
        self.each_line(|line| {
            let count = line.population()?;
            let (day, time) = match census_day(line.cells[1]) {
                _ if !several => (0, None),
                Some(dated) => dated,
                None => return Err(line.fault("has a time that is not a date such as 2019 or 2019/3/5")),
            };
            let index = *indices.entry(composed(line.cells[0])).or_insert_with(|| {
                censuses.counts.push((line.cells[0].into(), BTreeMap::new()));
                censuses.counts.len() - 1
            });
            *censuses.counts[index].1.entry(day).or_default() += count;
            censuses.times.insert(day, time);
            censuses.has_more |= line.cells.len() > 3;
            Ok(())
        })?;
        Ok(censuses)
    }
}

/// The day of a census, and its date. A small whole number is a day of no calendar.
fn census_day(text: &str) -> Option<(i64, Option<Time>)> {
    if let Some(day) = text.parse::<i16>().ok().filter(|&day| day < 1000) {
        return Some((day.into(), None));
    }
    let time = Clock::Dates(2000).read(text)?;
    Some((time.census_day(), Some(time)))
}

impl Censuses {
    /// How many there are.
    pub fn count(&self) -> usize {
        self.times.len()
    }

    /// The years of the first and the last, if they have dates.
    pub fn years(&self) -> Option<[Time; 2]> {
        let year = |time: Option<&Option<Time>>| Some(Time::Year((*time?)?.days()[0].year()));
        Some([year(self.times.values().next())?, year(self.times.values().next_back())?])
    }

    /// Whether some id is missing from some census.
    pub fn has_gaps(&self) -> bool {
        self.counts.iter().any(|(_, counts)| counts.len() < self.times.len())
    }

    /// Each id with its mean population over a study, by default from the first census to the last. An id
    /// that a census lacks has nobody then. A census with a full date holds on that day and the next.
    pub fn means(&self, study: Option<[Time; 2]>) -> Vec<(String, f64)> {
        let own =
            [self.times.keys().next(), self.times.keys().next_back()].map(|day| day.copied().unwrap_or(0));
        let [first, last] =
            study.map_or(own, |[start, end]| [start.days()[0], end.days()[1]].map(day_number));
        let mean = |counts: &BTreeMap<i64, f64>| {
            let mut curve = Vec::new();
            for (&day, time) in &self.times {
                let count = counts.get(&day).copied().unwrap_or(0.0);
                let lasts = matches!(time, Some(Time::Day(_))) && !self.times.contains_key(&(day + 1));
                curve.extend((day..=day + i64::from(lasts)).map(|day| (day as f64, count)));
            }
            match curve[..] {
                [(_, only)] => only,
                _ => scanscape_base::census::mean_population(&curve, first as f64, last as f64 + 1.0),
            }
        };
        self.counts.iter().map(|(id, counts)| (id.clone(), mean(counts))).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn file(text: &str) -> File<'_> {
        File { text, name: "a", skip_bad_rows: false, log: Box::leak(Box::default()) }
    }

    #[test]
    fn faults_are_named_by_their_line() {
        let fault = |result: Result<()>| result.unwrap_err().to_string();
        assert!(
            fault(file("id cases\na 1").counts().map(drop))
                .starts_with("In a, line 1: \"id cases\" should be")
        );
        assert!(fault(file("a 1\r\n\r\nb -1").counts().map(drop)).contains("line 3"));
        assert!(
            fault(file("a 1 2\na 1 3").coordinates(true).map(drop))
                .contains("the id of line 1 another place")
        );
        assert!(fault(file("a 1 2 3").coordinates(false).map(drop)).contains("more than two coordinates"));
        assert_eq!(
            file("\"New Town\"\t1.5 -2 3\n").coordinates(true),
            Ok(vec![("New Town".into(), [1.5, -2.0])])
        );
    }

    proptest! {
        #![proptest_config(crate::parsing::seeded())]

        #[test]
        fn counts_are_summed_by_id(
            rows in prop::collection::vec(("[a-d]", "[ \t]{1,3}", 0..5000u32), 1..30), population: bool
        ) {
            let time = if population { "1990 " } else { "" };
            let text: String =
                rows.iter().map(|(id, gap, count)| format!("{id}{gap}{time}{count} 2\r\n")).collect();
            let sums = match population {
                true => file(&text).censuses().unwrap().means(None),
                false => file(&text).counts().unwrap().sums,
            };
            prop_assert!(rows.iter().all(|row| sums.iter().any(|sum| sum.0 == row.0)));
            for (id, sum) in sums {
                prop_assert_eq!(
                    sum, rows.iter().filter(|row| row.0 == id).map(|row| f64::from(row.2)).sum::<f64>()
                );
            }
        }
    }
}
