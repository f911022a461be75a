//! Opening and closing dates, for the algorithms that read a register.

use std::collections::HashSet;

use scanscape_base::geometry::Point;
use scanscape_base::{Figure, Remark, Result, message, refusal, refuse};
use scanscape_io::parsing::dates::{self, Convention};
use scanscape_io::{Field, FieldKind, Layer, Placed, Time};
use scanscape_scans::turnover::{Event, Span};

use crate::frame::{Job, Parameter};
use crate::status::{self, Candidate, STATUS};

/// The field of openings.
pub const OPENED: Parameter<Option<String>> = Parameter::new(
    "OPENED",
    "Opening date",
    "The field with each point's opening date or year. A point without one was already there.",
)
.field(FieldKind::Dates)
.usually(&["opened", "opening", "openingdate", "opendate", "dateopened"]);
/// The field of closings.
pub const CLOSED: Parameter<Option<String>> = Parameter::new(
    "CLOSED",
    "Closing date",
    "The field with each point's closing date or year. A point without one is still there.",
)
.field(FieldKind::Dates)
.usually(&["closed", "closing", "closingdate", "closedate", "dateclosed"]);

/// When each row of a layer opened and closed.
#[derive(Debug)]
pub struct Register {
    /// The fields of openings and closings.
    pub fields: [Option<String>; 2],
    /// The openings and the closings of all rows, as they are written.
    times: [Vec<Option<Time>>; 2],
    convention: Convention,
    /// The end of today, or of the later date that the user asked about.
    pub horizon: f64,
    /// Whether each row has closed by its status, and has no date for that. Empty without a status.
    is_undated: Vec<bool>,
    /// The rows whose opening was taken for one more renewal.
    renewed: HashSet<usize>,
}

impl Register {
    /// Reads the main input, with `OPENED` and `CLOSED`. If both are left out, it takes the fields of those
    /// names that there are. Nothing has closed on a day that has not come, unless `until` is that late.
    pub fn read(
        job: &Job,
        input: Parameter<Layer>,
        until: Parameter<Option<String>>,
    ) -> Result<(Layer, Self)> {
        let mut fields: [Option<String>; 2] = [job.get(OPENED), job.get(CLOSED)];
        let usual = [("opened", FieldKind::Dates), ("closed", FieldKind::Dates)];
        let layer = job.read_input_with(input, if fields == [None, None] { &usual } else { &[] })?;
        if fields == [None, None] {
            fields = usual.map(|(name, _)| layer.field(name).ok().map(|field| field.name.clone()));
            for (parameter, field) in [OPENED, CLOSED].into_iter().zip(&fields) {
                if let Some(field) = field {
                    job.settle(parameter, field);
                    job.log.info(message!(field_taken, "Took {parameter} from the field \"{field}\"."));
                }
            }
        }
        let (columns, convention) =
            layer.times(&fields.iter().flatten().map(String::as_str).collect::<Vec<_>>())?;
        let mut columns = columns.into_iter();
        let mut times = Event::BOTH.map(|event| {
            fields[event].as_ref().and_then(|_| columns.next()).unwrap_or_else(|| vec![None; layer.rows()])
        });
        // In a register, a closing of 0 is none even among numbered steps.
        times[Event::Closing].iter_mut().for_each(|time| _ = time.take_if(|time| *time == Time::Step(0)));
        // Numbered steps have no today.
        let horizon = if convention.step_noun().is_some() { f64::MAX } else { Time::today().end() };
        let mut register =
            Self { fields, times, convention, horizon, is_undated: Vec::new(), renewed: HashSet::new() };
        register.horizon = register.date_parameter(job, until)?.map_or(0.0, Time::end).max(register.horizon);
        job.log.check("no date lies in the future", register.drop_the_future(until));
        match status::read(job, &[&layer])? {
            Some(statuses) => register.follow(job, &statuses[0])?,
            None => {
                job.log.check("no status says otherwise than the dates", register.unheeded_status(&layer))
            }
        }
        Ok((layer, register))
    }

    /// Takes the closing date from the rows that are alive, and marks the others that have none.
    fn follow(&mut self, job: &Job, are_alive: &[Option<bool>]) -> Result<()> {
        let Some(field) = &self.fields[Event::Closing] else {
            refuse!(
                status_needs_closed,
                "STATUS needs CLOSED: the date on which each point closed, or got its status. Set it."
            );
        };
        let mut dated = 0;
        for (closed, &is_alive) in self.times[Event::Closing].iter_mut().zip(are_alive) {
            self.is_undated.push(is_alive == Some(false) && closed.is_none_or(Time::is_placeholder));
            dated += usize::from(closed.take_if(|_| is_alive == Some(true)).is_some());
        }
        if dated > 0 {
            job.log.info(message!(
                alive_with_dates,
                "The dates in \"{field}\" are no closings in {rows}, whose status says that they are still \
                 there.",
                rows = Figure::plural(dated, "row")
            ));
        }
        Ok(())
    }

    /// A remark if a field seems to be a status, and differs from the closing dates in many rows.
    fn unheeded_status(&self, layer: &Layer) -> Option<Remark> {
        let closings = self.fields[Event::Closing].as_ref().map(|_| &self.times[Event::Closing])?;
        let dated = closings.iter().flatten().count();
        let remark = |candidate: Candidate| {
            // For each value, its rows without a date and with one.
            let mut rows = vec![[0; 2]; candidate.count()];
            candidate
                .of_rows
                .iter()
                .zip(closings)
                .for_each(|(&value, time)| rows[usize::from(value)][usize::from(time.is_some())] += 1);
            let meanings = candidate.meanings();
            let is_open = |&[without, with]: &[usize; 2]| 100 * with <= without;
            let is_closed = |&[without, with]: &[usize; 2]| 4 * without <= with;
            let decides = rows.iter().any(|own| is_open(own) && 10 * own[0] >= closings.len())
                && rows.iter().all(|own| is_open(own) || is_closed(own));
            let differing = |(own, meaning): (&[usize; 2], &Option<bool>)| match *meaning {
                Some(is_alive) if meanings.contains(&Some(false)) => own[usize::from(is_alive)],
                _ if decides && is_closed(own) => own[0],
                _ => 0,
            };
            let differing: usize = rows.iter().zip(&meanings).map(differing).sum();
            let said = message!(
                status_passed_over,
                "\"{field}\" seems to say which points have closed, and in {rows} the closing dates say \
                 otherwise: set STATUS to it.",
                field = candidate.field,
                rows = Figure::plural(differing, "row")
            );
            let said = said.with_remedy(STATUS.name, candidate.field);
            (differing >= 5 && 50 * differing >= dated)
                .then(|| if 20 * differing >= dated { Remark::undoing(said) } else { Remark::caution(said) })
        };
        Candidate::all(layer).filter_map(remark).max_by_key(|remark| remark.weight)
    }

    /// Whether a row has closed by its status, and has no date for that.
    pub fn closed_undated(&self, row: usize) -> bool {
        self.is_undated.get(row) == Some(&true)
    }

    fn drop_the_future(&mut self, until: Parameter<Option<String>>) -> Vec<Remark> {
        let horizon = self.horizon;
        let is_ahead = |time: &Time| time.start() >= horizon;
        let said = |event: Event| {
            let ahead = || self.times[event].iter().flatten().copied().filter(is_ahead);
            let field = self.fields[event].as_ref()?;
            let example = ahead().next()?;
            let dates = Figure::plural(ahead().count(), "date");
            let effect = match event {
                Event::Opening => message!(future_openings, "Those places do not exist yet."),
                Event::Closing => message!(future_closings, "Those places count as still open."),
            };
            Some(Remark::caution(
                message!(future_dates, "\"{field}\" has {dates} in the future, such as {example}.")
                    .then(effect)
                    .then(message!(set_a_later_date, "To count such dates, set {until} to a later one.")),
            ))
        };
        let remarks = Event::BOTH.map(said);
        self.times[Event::Closing].iter_mut().for_each(|time| *time = time.filter(|time| !is_ahead(time)));
        remarks.into_iter().flatten().collect()
    }

    /// A row's opening or closing. A placeholder is no date.
    pub fn time(&self, event: Event, row: usize) -> Option<Time> {
        self.times[event][row].filter(|time| !time.is_placeholder())
    }

    /// Whether the data give a row no opening.
    pub fn lacks_opening(&self, row: usize) -> bool {
        self.time(Event::Opening, row).is_none() && !self.renewed.contains(&row)
    }

    /// Gives a row the opening of one row and the closing of another, or none.
    pub fn set_life(&mut self, row: usize, opening_of: Option<usize>, closing_of: Option<usize>) {
        if opening_of.is_none() && !self.lacks_opening(row) {
            self.renewed.insert(row);
        }
        for (event, other) in Event::BOTH.into_iter().zip([opening_of, closing_of]) {
            self.times[event][row] = other.and_then(|other| self.times[event][other]);
        }
    }

    /// A row's life in decimal years. One that closed "in 2019" after opening in its autumn closed then.
    pub fn span(&self, row: usize) -> Span {
        let opened = self.time(Event::Opening, row).map(Time::years);
        Span {
            opened,
            closed: self
                .time(Event::Closing, row)
                .map(|closed| closed.years().max(opened.unwrap_or(f64::MIN))),
        }
    }

    /// The date in a text parameter, read as the layer's dates are.
    pub fn date_parameter(&self, job: &Job, parameter: Parameter<Option<String>>) -> Result<Option<Time>> {
        let Some(text) = job.get(parameter) else { return Ok(None) };
        self.convention
            .resolve(dates::read(&text))
            .map_err(|why| refusal!(bad_date, "{parameter} \"{text}\" {why}.", why = why.problem()))
    }

    /// Leaves out and counts the points whose dates cannot be right, and warns if the rows that have no point
    /// are mostly closed ones or mostly open ones. `points` are all that have coordinates.
    pub fn check(&self, job: &Job, layer: &Layer, points: &mut Placed<Point>) {
        job.log.check(
            "coordinates are missing as often for closed as for open places",
            self.missing_coordinates(layer, points),
        );
        job.log.check("places opened before they closed", self.swapped(points));
        let mut skip = |wrong: &dyn Fn(usize) -> bool, reason: &'static str| {
            let rows = points.rows.chunk_by(|a, b| a == b).filter(|parts| wrong(parts[0])).count();
            points.retain(|_, row| !wrong(row));
            job.log.skip(rows, &layer.name, reason);
        };
        skip(&|row| self.closed_undated(row), "closed by its status, on no known date");
        skip(
            &|row| self.times[Event::Closing][row].is_some_and(Time::is_placeholder),
            "closed on a placeholder date such as 1900-01-01",
        );
        skip(&|row| self.is_backwards(row) == Some(true), "closed before it opened");
        let unknown = points
            .rows
            .iter()
            .filter(|&&row| self.times[Event::Opening][row].is_some_and(Time::is_placeholder))
            .count();
        if unknown > 0 {
            let points = Figure::plural(unknown, "point");
            job.log.info(message!(
                placeholder_openings,
                "An opening date such as 1900-01-01 is a placeholder, and was read as none for {points}."
            ));
        }
    }

    /// Whether a row closed before it opened; `None` unless it has both dates.
    fn is_backwards(&self, row: usize) -> Option<bool> {
        Some(self.time(Event::Closing, row)?.end() <= self.time(Event::Opening, row)?.start())
    }

    fn swapped(&self, points: &Placed<Point>) -> Option<Remark> {
        /// A few rows may all be slips of the pen.
        const FEWEST: usize = 10;
        let both = Vec::from_iter(points.rows.iter().filter_map(|&row| self.is_backwards(row)));
        let backwards = both.iter().filter(|&&is_backwards| is_backwards).count();
        let [Some(opened), Some(closed)] = &self.fields else { return None };
        (backwards >= FEWEST && 2 * backwards > both.len()).then(|| {
            let said = message!(
                dates_swapped,
                "The two dates seem to be swapped: {backwards} of the {both} points that have both closed \
                 before they opened. Set OPENED to \"{closed}\" and CLOSED to \"{opened}\".",
                backwards = Figure::count(backwards),
                both = Figure::count(both.len())
            );
            Remark::undoing(said.with_remedy("OPENED", closed).with_remedy("CLOSED", opened))
        })
    }

    fn missing_coordinates(&self, layer: &Layer, points: &Placed<Point>) -> Option<Remark> {
        let mut placed = vec![false; layer.rows()];
        points.rows.iter().for_each(|&row| placed[row] = true);
        let missing_among = |closed: bool| {
            let rows = || {
                (0..layer.rows()).filter(|&row| {
                    (self.times[Event::Closing][row].is_some() || self.closed_undated(row)) == closed
                })
            };
            rows().filter(|&row| !placed[row]).count() as f64 / rows().count() as f64
        };
        let closed = missing_among(true);
        let open = missing_among(false);
        (closed + open > 0.0).then(|| {
            let shares = message!(
                coordinates_missing,
                "Coordinates are missing for {closed} of closed places and {open} of open ones.",
                closed = Figure::percent(closed),
                open = Figure::percent(open)
            );
            if (closed - open).abs() <= 0.02 {
                return Remark::note(shares);
            }
            Remark::caution(shares.then(match closed > open {
                true => message!(
                    closings_undercounted,
                    "Closings are undercounted, perhaps more in some districts than in others."
                ),
                false => message!(
                    closings_overcounted,
                    "Closings are overcounted, perhaps more in some districts than in others."
                ),
            }))
        })
    }
}

/// For a job that counts every row: a caution if some of these `rows` seem to have closed.
pub fn check_for_closed(job: &Job, layer: &Layer, rows: &[usize], remedy: &'static str) {
    // How the names of such fields begin, in the languages of the registers that are met most.
    const STARTS: [&str; 10] =
        ["clos", "end", "demol", "remov", "ferm", "cierr", "schlie", "폐업", "廃業", "注销"];
    let is_closing = |field: &&Field| {
        let name = field.name.to_lowercase();
        name.split(|c: char| !c.is_alphanumeric())
            .any(|word| STARTS.iter().any(|start| word.starts_with(start)))
    };
    let today = Time::today().end();
    let caution = |field: &Field| {
        let times = layer.dated_rows(field)?;
        let closed = rows.iter().filter(|&&row| times[row].is_some_and(|time| time.start() < today)).count();
        // A date that every row has is the end of an event, and no closing.
        (1..rows.len()).contains(&closed).then(|| {
            let said = message!(
                closed_places_counted,
                "{closed} of the {features} have a date in \"{field}\" and so seem to have closed, but are \
                 counted.",
                closed = Figure::count(closed),
                features = Figure::plural(rows.len(), "feature"),
                field = field.name
            );
            Remark::caution(said.then(remedy))
        })
    };
    job.log.check(
        "no closed place is counted",
        layer.features.fields.iter().filter(is_closing).find_map(caution),
    );
}
