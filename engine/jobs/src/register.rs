//! Opening and closing dates, for the algorithms that read a register.

use scanscape_io::parsing::dates::{self, Convention};
use scanscape_io::{Holds, Layer, Placed, Time};
use scanscape_methods::geometry::Point;
use scanscape_methods::turnover::Span;
use scanscape_methods::{Remark, Result, refusal, text};

use crate::frame::{Job, Parameter};

/// The field of openings.
pub const OPENED: Parameter<Option<String>> = Parameter::new(
    "OPENED",
    "Opening date",
    "The field with each point's opening date or year. A point without one was already there.",
)
.field(Holds::Dates);
/// The field of closings.
pub const CLOSED: Parameter<Option<String>> = Parameter::new(
    "CLOSED",
    "Closing date",
    "The field with each point's closing date or year. A point without one is still there.",
)
.field(Holds::Dates);

/// When each row of a layer opened and closed.
#[derive(Debug)]
pub struct Register {
    /// The fields of openings and closings.
    pub fields: [Option<String>; 2],
    /// The openings and the closings of all rows, as they are written.
    times: [Vec<Option<Time>>; 2],
    convention: Convention,
}

impl Register {
    /// Reads the main input, with `OPENED` and `CLOSED`. If both are left out, it takes the fields of those
    /// names that there are.
    pub fn read(job: &Job, input: Parameter<Layer>) -> Result<(Layer, Self)> {
        let mut fields: [Option<String>; 2] = [job.get(OPENED), job.get(CLOSED)];
        let usual = [("opened", Holds::Dates), ("closed", Holds::Dates)];
        let layer = job.read_input_with(input, if fields == [None, None] { &usual } else { &[] })?;
        if fields == [None, None] {
            fields = usual.map(|(name, _)| layer.field(name).ok().map(|field| field.name.clone()));
            for (parameter, field) in [OPENED, CLOSED].into_iter().zip(&fields) {
                if let Some(field) = field {
                    job.settle(parameter, field);
                    job.log.info(format!("Took {} from the field \"{field}\".", parameter.name));
                }
            }
        }
        let (columns, convention) =
            layer.times(&fields.iter().flatten().map(String::as_str).collect::<Vec<_>>())?;
        let mut columns = columns.into_iter();
        let times = [0, 1].map(|side| {
            fields[side].as_ref().and_then(|_| columns.next()).unwrap_or_else(|| vec![None; layer.rows()])
        });
        Ok((layer, Self { fields, times, convention }))
    }

    /// A row's opening (`side` 0) or closing (`side` 1). A placeholder is no date.
    pub fn time(&self, side: usize, row: usize) -> Option<Time> {
        self.times[side][row].filter(|time| !time.is_placeholder())
    }

    /// A row's life in decimal years. One that closed "in 2019" after opening in its autumn closed then.
    pub fn span(&self, row: usize) -> Span {
        let opened = self.time(0, row).map(Time::years);
        Span {
            opened,
            closed: self.time(1, row).map(|closed| closed.years().max(opened.unwrap_or(f64::MIN))),
        }
    }

    /// The date in a text parameter, read as the layer's dates are.
    pub fn date_parameter(&self, job: &Job, parameter: Parameter<Option<String>>) -> Result<Option<Time>> {
        let Some(text) = job.get(parameter) else { return Ok(None) };
        self.convention
            .resolve(dates::read(&text))
            .map_err(|why| refusal!("{} \"{text}\" {why}.", parameter.name))
    }

    /// Leaves out and counts the points whose dates cannot be right, and warns if the rows that have no point
    /// are mostly closed ones or mostly open ones. `points` are all that have coordinates.
    pub fn check(&self, job: &Job, layer: &Layer, points: &mut Placed<Point>) {
        job.log.check(
            "coordinates are missing as often for closed as for open places",
            self.missing_coordinates(layer, points),
        );
        let mut skip = |wrong: &dyn Fn(usize) -> bool, reason: &str| {
            let rows = points.rows.chunk_by(|a, b| a == b).filter(|parts| wrong(parts[0])).count();
            points.retain(|_, row| !wrong(row));
            job.log.skip(rows, &layer.name, reason);
        };
        skip(
            &|row| self.times[1][row].is_some_and(Time::is_placeholder),
            "closed on a placeholder date such as 1900-01-01",
        );
        let backwards = |row| {
            self.time(0, row)
                .zip(self.time(1, row))
                .is_some_and(|(opened, closed)| closed.end() <= opened.start())
        };
        skip(&backwards, "closed before it opened");
        let unknown =
            points.rows.iter().filter(|&&row| self.times[0][row].is_some_and(Time::is_placeholder)).count();
        if unknown > 0 {
            let points = text::plural(unknown, "point");
            job.log.info(format!(
                "An opening date such as 1900-01-01 is a placeholder, and was read as none for {points}."
            ));
        }
    }

    fn missing_coordinates(&self, layer: &Layer, points: &Placed<Point>) -> Option<Remark> {
        let mut placed = vec![false; layer.rows()];
        points.rows.iter().for_each(|&row| placed[row] = true);
        let missing_among = |closed: bool| {
            let rows = || (0..layer.rows()).filter(|&row| self.times[1][row].is_some() == closed);
            rows().filter(|&row| !placed[row]).count() as f64 / rows().count() as f64
        };
        let (closed, open) = (missing_among(true), missing_among(false));
        (closed + open > 0.0).then(|| {
            let bias = match closed - open {
                gap if gap > 0.02 => {
                    " Closings are undercounted, perhaps more in some districts than in others."
                }
                gap if gap < -0.02 => {
                    " Closings are overcounted, perhaps more in some districts than in others."
                }
                _ => "",
            };
            let (closed, open) = (text::percent(closed), text::percent(open));
            Remark::caution(format!(
                "Coordinates are missing for {closed} of closed places and {open} of open ones.{bias}"
            ))
        })
    }
}
