//! What is counted in the zones: cases in a population, a register's openings and closings, or cases since a
//! date.

use scanscape_base::geometry::Point;
use scanscape_base::{Figure, Message, Remark, Result, message, refusal, refuse};
use scanscape_io::parsing::dates::{self, day_number};
use scanscape_io::{Layer, Placed, Plane, Time};
use scanscape_scans::scan::{Caseload, RateModel};
use scanscape_scans::turnover::{Event, Life, Span, StudyPeriod};
use scanscape_scans::zones::Record;

use super::parameters::{DATE, OUTPUT_COURSE, SINCE};
use crate::cases::parameters::{CASES, COVARIATES, INPUT, POPULATION};
use crate::cases::places::Places;
use crate::cases::siting::Purpose;
use crate::cases::{Input, counts};
use crate::frame::{Job, Parameter};
use crate::register::{CLOSED, OPENED, Register};
use crate::scan::models::{bernoulli, poisson};
use crate::scan::{checks, describe};
use crate::strays;
use crate::telling::Noun;
use crate::turnover::parameters::{END, PERIODS, START};
use crate::turnover::{period, renewal};

/// What one row of the output counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pattern {
    Cases,
    Turnover(Event),
    Since,
}

impl Pattern {
    pub fn id(self) -> &'static str {
        match self {
            Self::Cases => "cases",
            Self::Turnover(event) => ["app", "dis"][event],
            Self::Since => "since",
        }
    }

    /// Its events.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Cases | Self::Since => "cases",
            Self::Turnover(event) => ["openings", "closings"][event],
        }
    }
}

/// The time of a study.
pub(super) struct Dated {
    pub period: StudyPeriod,
    /// Its first and its last year or day, as the user would write them.
    pub dates: [Time; 2],
    /// What happened at each place.
    pub records: Vec<Record>,
    pub kind: Dating,
}

pub(super) enum Dating {
    /// With the name of each row, if a field gives any.
    Register(Box<Register>, Vec<String>),
    /// With the first day that counts, and the date of each place.
    Since(Time, Vec<Time>),
}

/// The usable rows of the input, each at a place of its own.
pub(super) struct Events {
    pub layer_name: String,
    pub noun: Noun,
    pub plane: Plane,
    /// From west to east, so that the order of the rows changes no p.
    pub places: Placed<Point>,
    /// Whether the rows are regions.
    pub are_regions: bool,
    /// For each pattern, the events and the size of each place.
    pub maps: Vec<(Pattern, Caseload)>,
    pub dated: Option<Dated>,
}

impl Events {
    /// Reads whichever kind the parameters name. A register without a CRS takes that of the `zones`.
    pub fn read(job: &Job, zones: &Layer) -> Result<Self> {
        let is_a_register = job.has(OPENED) || job.has(CLOSED);
        if is_a_register && (job.has(DATE) || job.has(CASES)) {
            refuse!(
                zone_questions_mixed,
                "A zone is tested for one kind of data at a time. Keep either OPENED and CLOSED, or CASES \
                 and DATE."
            );
        }
        let is_undated = job.has(CASES) && !job.has(DATE);
        let unused = [
            (POPULATION.name, job.has(POPULATION) && !is_undated),
            (COVARIATES.name, job.has(COVARIATES) && !is_undated),
            (SINCE.name, job.has(SINCE) && !job.has(DATE)),
            (OUTPUT_COURSE.name, job.has(OUTPUT_COURSE) && is_undated),
            (START.name, job.has(START) && is_undated),
            (END.name, job.has(END) && is_undated),
        ];
        for (parameter, _) in unused.into_iter().filter(|own| own.1) {
            job.log.warn(message!(
                unused_for_zones,
                "{parameter} was not used: it is for another kind of data.",
                parameter = Message::from(parameter)
            ));
        }
        match (job.has(DATE), is_undated) {
            (true, _) => Self::of_dated_cases(job),
            (_, true) => Self::of_cases(job),
            _ => Self::of_a_register(job, zones),
        }
    }

    fn of_cases(job: &Job) -> Result<Self> {
        let layer = job.read_input(INPUT)?;
        let mut input = Input::of(Places::of(job, layer, None, Purpose::Ellipses, |_| false)?);
        let model = describe::read_in_space(job, &mut input, &[])?;
        counts::whole_numbers(&input, &input.fields[0])?;
        let caseload = if model.id == bernoulli::MODEL.id { bernoulli::caseload } else { poisson::caseload };
        let caseload = caseload(&input.table)
            .map_err(|error| checks::name_the_place(error, &|place| input.describe(place), None))?;
        let are_regions = input.places.are_polygons();
        let Places { layer, plane, centres, rows, .. } = input.places;
        let maps = vec![(Pattern::Cases, caseload)];
        Ok(Self {
            layer_name: layer.name,
            noun: Noun::read(job, "cases"),
            plane,
            places: Placed { items: centres, rows },
            are_regions,
            maps,
            dated: None,
        })
    }

    fn of_a_register(job: &Job, zones: &Layer) -> Result<Self> {
        let (layer, mut register) = Register::read(job, INPUT, END)?;
        if register.fields == [None, None] {
            refuse!(
                nothing_to_count,
                "Say what to count in the zones: set OPENED and CLOSED for a register, DATE for incidents, \
                 or CASES with POPULATION for counts."
            );
        }
        let plane = Plane::of_layer(&layer, zones.features.crs.as_ref())?;
        let mut places = layer.points_or_centres(&plane, &job.progress)?;
        register.check(job, &layer, &mut places);
        let (period, dates) = period::choose(job, &register, &places.rows, false)?;
        let names = renewal::names_in(&layer, renewal::name_field(&layer))?;
        renewal::join(job, &layer, &names, &mut register, &mut places, &period)?;
        let life = |row: usize| period.life(register.span(row));
        let (places, records) =
            in_order(job, &layer, places, dates, |row| Some(Record { life: life(row)?, cases: 1 }))?;
        let has_happened = |&event: &Event| records.iter().any(|own| own.life.period(event) > 0);
        let (events, lacking): (Vec<_>, Vec<_>) =
            Event::BOTH.into_iter().filter(|&event| register.fields[event].is_some()).partition(has_happened);
        let [start, end] = dates;
        let none = Message::paragraph(lacking.into_iter().map(|event| {
            let verb = Message::from(["opened", "closed"][event]);
            message!(
                no_event_to_test,
                "No point {verb} from {start} to {end}. Check that field, START and END."
            )
        }));
        if events.is_empty() {
            return Err(none.into());
        } else if none != Message::default() {
            job.log.warn(none);
        }
        let maps = events.into_iter().map(|event| {
            Ok((Pattern::Turnover(event), of_lives(records.iter().map(|own| Some(own.life)), event)?))
        });
        let maps = maps.collect::<Result<_>>()?;
        let dated = Dated { period, dates, records, kind: Dating::Register(Box::new(register), names) };
        Ok(Self {
            layer_name: layer.name,
            noun: Noun::read(job, "cases"),
            plane,
            places,
            are_regions: false,
            maps,
            dated: Some(dated),
        })
    }

    fn of_dated_cases(job: &Job) -> Result<Self> {
        let layer = job.read_input(INPUT)?;
        let mut input = Input::of(Places::of(job, layer, None, Purpose::Ellipses, |_| false)?);
        counts::read_cases(job, &mut input)?;
        if let Some(field) = input.fields.first() {
            counts::whole_numbers(&input, field)?;
        }
        let are_regions = input.places.are_polygons();
        let Places { layer, centres, rows, plane, .. } = input.places;
        let mut cases = vec![0; layer.rows()];
        input.table.rows.iter().for_each(|row| cases[row.id] = row.cases as u64);
        let (mut times, convention) = layer.times(&[&job.get(DATE).unwrap_or_default()])?;
        let times = times.swap_remove(0);
        let mut places = Placed { items: centres, rows };
        let undated = places.retain(|_, row| times[row].is_some_and(|time| !time.is_placeholder()));
        job.log.skip(undated, &layer.name, "no date");

        let mut known = Vec::from_iter(places.rows.iter().filter_map(|&row| times[row]));
        known.sort_by(|a, b| a.years().total_cmp(&b.years()));
        let no_dates =
            || refusal!(no_dated_case, "No row of {layer} has a date. Check DATE.", layer = layer.name);
        let strays = strays::early(&Vec::from_iter(known.iter().map(|time| day_number(time.days()[0]))));
        let date = |parameter: Parameter<Option<String>>, usual: Time| {
            let time = job.get(parameter).map_or(Ok(None), |text| {
                convention.resolve(dates::read(&text)).map_err(|why| {
                    refusal!(bad_zone_date, "{parameter} \"{text}\" {why}.", why = why.problem())
                })
            })?;
            job.settle(parameter, usual);
            Ok::<_, scanscape_base::Error>(time.unwrap_or(usual))
        };
        let start = date(START, *known.get(strays).ok_or_else(no_dates)?)?;
        let end = date(END, *known.last().ok_or_else(no_dates)?)?;
        let middle =
            start.start().max(known[0].start()).midpoint(end.end().min(known[known.len() - 1].end()));
        let since =
            date(SINCE, known[known.partition_point(|time| time.years() < middle).min(known.len() - 1)])?;
        if !(start.start() < since.start() && since.start() < end.end()) {
            refuse!(
                since_outside_study,
                "The study runs from {start} to {end}, and needs time both before {since} and from then on. \
                 Set SINCE to a date within it, or change START or END."
            );
        }
        let period = StudyPeriod { start: start.start(), end: end.end(), periods: job.get(PERIODS) };
        let record = |row: usize| {
            let life = period
                .life(Span { opened: Some(times[row]?.years()), closed: None })
                .filter(|life| life.opened > 0)?;
            Some(Record { life, cases: cases[row] })
        };
        let (places, records) = in_order(job, &layer, places, [start, end], record)?;
        let times = Vec::from_iter(places.rows.iter().filter_map(|&row| times[row]));
        let is_late = |time: &Time| time.years() >= since.start();
        let counted = || times.iter().zip(&records).filter(|own| own.1.cases > 0).map(|own| own.0);
        if counted().all(is_late) || !counted().any(is_late) {
            refuse!(
                since_beyond_cases,
                "All cases lie on one side of {since}, so there is no before and after. Set SINCE to a date \
                 among them."
            );
        }
        let maps = vec![(Pattern::Since, of_dates(&records, &times, since, |_| true)?)];
        let dated = Dated { period, dates: [start, end], records, kind: Dating::Since(since, times) };
        Ok(Self {
            layer_name: layer.name,
            noun: Noun::read(job, "cases"),
            plane,
            places,
            are_regions,
            maps,
            dated: Some(dated),
        })
    }
}

/// The places that have a `record` in the study with these `dates`, in order, and those records.
fn in_order(
    job: &Job,
    layer: &Layer,
    places: Placed<Point>,
    [start, end]: [Time; 2],
    record: impl Fn(usize) -> Option<Record>,
) -> Result<(Placed<Point>, Vec<Record>)> {
    let all = places.rows.len();
    let mut kept = Vec::from_iter(
        places.items.into_iter().zip(places.rows).filter_map(|(at, row)| Some((at, record(row)?, row))),
    );
    if kept.is_empty() {
        refuse!(
            nothing_in_the_study,
            "Nothing of {layer} lies in the time from {start} to {end}. Change START or END.",
            layer = layer.name
        );
    }
    job.log.add(Remark::note(message!(
        zone_study_period,
        "The study runs from {start} to {end}, and holds {kept} of the {all}.",
        kept = Figure::count(kept.len()),
        all = Figure::plural(all, "row")
    )));
    kept.sort_by(|a, b| a.0.x.total_cmp(&b.0.x).then(a.0.y.total_cmp(&b.0.y)).then(a.1.cmp(&b.1)));
    let places = Placed {
        items: kept.iter().map(|own| own.0).collect(),
        rows: kept.iter().map(|own| own.2).collect(),
    };
    Ok((places, kept.into_iter().map(|own| own.1).collect()))
}

/// The map of an event among points with these lives. One without a life is left out.
pub(super) fn of_lives(lives: impl Iterator<Item = Option<Life>>, event: Event) -> Result<Caseload> {
    let count = |life: Option<Life>| {
        life.map_or((0.0, 0.0), |life| (f64::from(u8::from(life.period(event) > 0)), 1.0))
    };
    let (events, points) = lives.map(count).unzip();
    Caseload::new(RateModel::Bernoulli, events, points)
}

/// The map of the cases `since` a date, among all those whose time `is_kept`.
pub(super) fn of_dates(
    records: &[Record],
    times: &[Time],
    since: Time,
    is_kept: impl Fn(Time) -> bool,
) -> Result<Caseload> {
    let count = |(record, &time): (&Record, &Time)| {
        let cases = if is_kept(time) { record.cases as f64 } else { 0.0 };
        (if time.years() >= since.start() { cases } else { 0.0 }, cases)
    };
    let (events, cases) = records.iter().zip(times).map(count).unzip();
    Caseload::new(RateModel::Bernoulli, events, cases)
}
