//! SaTScan's input files: no header, and an id and numbers on each line, with spaces between them.

use std::collections::HashMap;

use scanscape_methods::{Error, Result, limits, refusal};

use super::numbers::{self, Decimal, Reading};

/// One line of a file.
#[derive(Debug, Clone, PartialEq)]
struct Line<'a> {
    file: &'a str,
    number: usize,
    cells: Vec<&'a str>,
}

impl Line<'_> {
    fn fault(&self, problem: &str) -> Error {
        let text: String = self.cells.join(" ").chars().take(60).collect();
        refusal!("In {}, line {}: \"{text}\" {problem}.", self.file, self.number)
    }

    fn value(&self, index: usize, layout: &str) -> Result<f64> {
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

fn lines<'a>(text: &'a str, file: &'a str) -> impl Iterator<Item = Line<'a>> {
    let lines = text.split('\n').flat_map(|line| line.trim_end_matches(['\r', '\u{1a}']).split('\r'));
    let line = move |(text, number): (&'a str, usize)| {
        // Every other piece lies between quotes, and is one cell.
        let pieces = text.split('"').enumerate();
        let cells = pieces.flat_map(|(i, piece)| piece.split(move |c: char| i % 2 == 0 && c.is_whitespace()));
        Line { file, number, cells: cells.filter(|cell| !cell.is_empty()).collect() }
    };
    lines.zip(1..).map(line).filter(|line| !line.cells.is_empty())
}

/// The ids of a coordinates file in their order, each with its two numbers as they stand.
pub fn coordinates(text: &str, file: &str) -> Result<Vec<(String, [f64; 2])>> {
    const LAYOUT: &str = "an id and two coordinates";
    let (mut places, mut seen) = (Vec::new(), HashMap::new());
    for line in lines(text, file) {
        let place = [line.value(1, LAYOUT)?, line.value(2, LAYOUT)?];
        if line.cells.len() > 3 {
            return Err(line.fault("has more than two coordinates. Keep the two that place it on a map"));
        }
        match seen.insert(line.cells[0], (place, line.number)) {
            None => places.push((line.cells[0].to_owned(), place)),
            Some((other, _)) if other == place => {}
            Some((_, number)) => {
                return Err(line.fault(&format!("gives the id of line {number} another place. Keep one")));
            }
        }
        limits::at_most(places.len() as f64, limits::FEATURES, "locations or more", "Use fewer locations.")?;
    }
    Ok(places)
}

/// The counts of a case, control or population file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Counts {
    /// The ids in their order, each with the sum over its lines.
    pub sums: Vec<(String, f64)>,
    /// Whether any line goes on after its count, with a date or covariates.
    pub has_more: bool,
    /// For a population, whether the ids differ in their number of census times.
    pub uneven: bool,
}

/// Reads cases or controls (id, count), or a `population` (id, time, count).
pub fn counts(text: &str, file: &str, population: bool) -> Result<Counts> {
    let (column, layout) =
        if population { (2, "an id, a time and a population") } else { (1, "an id and a count") };
    let (mut counts, mut indices, mut times) = (Counts::default(), HashMap::new(), Vec::<Vec<&str>>::new());
    for line in lines(text, file) {
        let count = line.value(column, layout)?;
        if !(0.0..1e15).contains(&count) || !population && count.fract() != 0.0 {
            return Err(line.fault("has a count that is negative, too large or not whole. Correct it"));
        }
        let index = *indices.entry(line.cells[0]).or_insert_with(|| {
            counts.sums.push((line.cells[0].into(), 0.0));
            times.push(Vec::new());
            counts.sums.len() - 1
        });
        counts.sums[index].1 += count;
        counts.has_more |= line.cells.len() > column + 1;
        if population && !times[index].contains(&line.cells[1]) {
            times[index].push(line.cells[1]);
        }
    }
    counts.uneven = times.iter().any(|own| own.len() != times[0].len());
    Ok(counts)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn faults_are_named_by_their_line() {
        let fault = |result: Result<()>| result.unwrap_err().to_string();
        assert!(
            fault(counts("id cases\na 1", "a.cas", false).map(drop))
                .starts_with("In a.cas, line 1: \"id cases\" should be")
        );
        assert!(fault(counts("a 1\r\n\r\nb -1", "a.cas", false).map(drop)).contains("line 3"));
        assert!(
            fault(coordinates("a 1 2\na 1 3", "a.geo").map(drop)).contains("the id of line 1 another place")
        );
        assert_eq!(
            coordinates("\"New Town\"\t1.5 -2\n", "a.geo"),
            Ok(vec![("New Town".into(), [1.5, -2.0])])
        );
    }

    proptest! {
        #![proptest_config(crate::parsing::seeded())]

        #[test]
        fn counts_are_summed_by_id(rows in prop::collection::vec(("[a-d]", "[ \t]{1,3}", 0..5000u32), 1..30), population: bool) {
            let time = if population { "1990 " } else { "" };
            let text: String = rows.iter().map(|(id, gap, count)| format!("{id}{gap}{time}{count} 2\r\n")).collect();
            let read = counts(&text, "a", population).unwrap();
            prop_assert!(rows.iter().all(|row| read.sums.iter().any(|sum| sum.0 == row.0)));
            for (id, sum) in read.sums {
                prop_assert_eq!(sum, rows.iter().filter(|row| row.0 == id).map(|row| f64::from(row.2)).sum::<f64>());
            }
        }
    }
}
