//! `readsatscan`.

use std::collections::HashMap;

use scanscape_base::geometry::Point;
use scanscape_base::{Finding, Result, message, refusal, refuse, text};
use scanscape_io::parsing::composed;
use scanscape_io::parsing::dates::{self, Convention};
use scanscape_io::parsing::satscan::{Censuses, File};
use scanscape_io::{Crs, Features, Source, read_text};
use scanscape_report::{Ramp, Row, Rule, Style, Symbol};

use crate::frame::common::{BAD_ROWS, BadRows};
use crate::frame::{Algorithm, Job, LayerOutput, Parameter, Returned, Shapes, choices, declare};

/// What the two numbers of a location are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Coordinates {
    LatLong,
    Cartesian,
}

choices!(Coordinates { LatLong = "latlong": "Latitude and longitude", Cartesian = "cartesian": "x and y" });

const CASE_FILE: Parameter<String> = Parameter::new(
    "CASE_FILE",
    "Case file",
    "An id and a count on each line, and in FleXScan's the expected cases.",
)
.file("cas");
const COORDINATE_FILE: Parameter<String> =
    Parameter::new("COORDINATE_FILE", "Coordinates file", "An id and two coordinates on each line.")
        .file("geo coo");
const POPULATION_FILE: Parameter<Option<String>> =
    Parameter::new("POPULATION_FILE", "Population file", "An id, a time and a population on each line.")
        .file("pop");
const CONTROL_FILE: Parameter<Option<String>> =
    Parameter::new("CONTROL_FILE", "Or: control file", "An id and a count on each line.").file("ctl");
const COORDINATES: Parameter<Coordinates> = Parameter::new(
    "COORDINATES",
    "Kind of coordinates",
    "`latlong` is latitude before longitude, and `cartesian` is x before y.",
);
const START: Parameter<Option<String>> = Parameter::new(
    "START",
    "First year or day of the study",
    "With several censuses, a population is its mean over the study. Left out: the year of the first census.",
);
const END: Parameter<Option<String>> = Parameter::new(
    "END",
    "Last year or day of the study",
    "It is included. Left out: the year of the last census.",
);
const CRS: Parameter<Option<String>> = Parameter::new(
    "CRS",
    "CRS of the coordinates",
    "Left out: EPSG:4326 for `latlong`, and none for `cartesian`.",
)
.crs()
.advanced();
const ENCODING: Parameter<Option<String>> =
    Parameter::new("ENCODING", "Text encoding", "Left out: detected.").advanced();
const OUTPUT: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT",
    "Locations",
    "A point for each location, with id, cases and population. With a control file it also has controls, \
     and population is cases plus controls.",
)
.of(Shapes::Points);

const LOCATIONS: Returned = Returned::number("LOCATIONS", "Locations");
const CASES: Returned = Returned::number("CASES", "Cases");
const POPULATION: Returned = Returned::number("POPULATION", "Population");

pub(crate) fn declare() -> Algorithm {
    Algorithm {
        id: "readsatscan",
        name: "Read SaTScan files",
        help: "Turns the files of a SaTScan study into a point layer, ready for the circular scan and the \
            echelon scan.\n\n\
            Give the cases and the coordinates, with a population for the Poisson model or with controls \
            for the Bernoulli model. Counts are summed over the lines of each id, so dates and covariates \
            are pooled. A population with several censuses is its mean over the study. Then scan the field \
            cases against the field population. To run a whole parameter file, with its dates and \
            covariates, use Run a SaTScan file.\n\n\
            FleXScan's .cas and .coo files need no third. The field population then holds the expected \
            cases, or the population, that follow each count.",
        tags: &["SaTScan", "FleXScan", "Kulldorff", "import", "cas", "geo", "pop", "coo"],
        parameters: declare![
            CASE_FILE,
            COORDINATE_FILE,
            POPULATION_FILE,
            CONTROL_FILE,
            COORDINATES,
            START.advanced(),
            END.advanced(),
            CRS,
            ENCODING,
            BAD_ROWS,
            OUTPUT
        ],
        numbers: vec![LOCATIONS, CASES, POPULATION],
        run,
    }
}

/// What `parse` finds in a file, and what messages call that.
fn read<T>(job: &Job, path: String, parse: impl FnOnce(File) -> Result<T>) -> Result<(T, String)> {
    let source = Source { path, ..Source::default() };
    let text = read_text(&source.path, job.get(ENCODING).as_deref(), &job.log)?;
    let name = source.name();
    let skip_bad_rows = job.get(BAD_ROWS) == BadRows::Skip;
    Ok((parse(File { text: &text, name: &name, skip_bad_rows, log: &job.log })?, name))
}

/// What the cases are set against.
enum Denominator {
    Population(String),
    Controls(String),
    /// The third number on each line of FleXScan's case file.
    BesideCases,
}

impl Denominator {
    /// The lines of a case file cannot tell FleXScan's from SaTScan's, whose third number is a date or a
    /// covariate. The ending of FleXScan's coordinates file tells, or else the user does.
    fn of(job: &Job) -> Result<Self> {
        let is_flexscan = job.get(COORDINATE_FILE).to_lowercase().ends_with(".coo");
        let real = |path: &str| std::fs::canonicalize(path).unwrap_or_else(|_| path.into());
        Ok(match (job.get(POPULATION_FILE), job.get(CONTROL_FILE)) {
            (Some(path), None) if real(&path) == real(&job.get(CASE_FILE)) => Self::BesideCases,
            (Some(path), None) => Self::Population(path),
            (None, Some(path)) => Self::Controls(path),
            (None, None) if is_flexscan => Self::BesideCases,
            _ => refuse!(
                population_or_controls,
                "Give either POPULATION_FILE, for the Poisson model, or CONTROL_FILE, for the Bernoulli \
                 model. If the case file is FleXScan's, with expected cases, give it as POPULATION_FILE too."
            ),
        })
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 1.0)?;
    let denominator = Denominator::of(job)?;
    let bernoulli = matches!(denominator, Denominator::Controls(_));
    let degrees = job.get(COORDINATES) == Coordinates::LatLong;
    let located = |file: File| located(file, degrees, job.get(CRS), "Set COORDINATES to cartesian");
    let ((ids, _, mut features), _) = read(job, job.get(COORDINATE_FILE), located)?;
    let counted = |path: &str, counted: Counted| counts(job, path.into(), counted, &ids);
    let [cases, others] = match &denominator {
        Denominator::Population(path) => {
            [counted(&job.get(CASE_FILE), Counted::Cases)?, counted(path, Counted::Population)?]
        }
        Denominator::Controls(path) => {
            [counted(&job.get(CASE_FILE), Counted::Cases)?, counted(path, Counted::Controls)?]
        }
        Denominator::BesideCases => flexscan_counts(job, &ids)?,
    };
    let population: Vec<f64> = others
        .iter()
        .zip(&cases)
        .map(|(others, cases)| if bernoulli { others + cases } else { *others })
        .collect();
    let unpeopled: Vec<&String> =
        (0..ids.len()).filter(|&i| cases[i] > 0.0 && population[i] == 0.0).map(|i| &ids[i]).collect();
    if !unpeopled.is_empty() {
        let ids = text::list(unpeopled);
        match denominator {
            Denominator::BesideCases => refuse!(
                cases_where_none_expected,
                "These ids have cases where none are expected: {ids}. Correct them in CASE_FILE."
            ),
            _ => refuse!(
                cases_without_population_file,
                "These ids have cases and no population: {ids}. Add them to POPULATION_FILE."
            ),
        }
    }
    features.add("id", ids.iter().map(String::as_str));
    features.add("cases", cases.iter().map(|&count| count as i64));
    if bernoulli {
        features.add("controls", others.iter().map(|&count| count as i64));
    }
    features.add("population", population.iter().copied());
    let all_cases = cases.iter().sum::<f64>();
    let people = population.iter().sum::<f64>();
    job.set_number(LOCATIONS, ids.len());
    job.set_number(CASES, all_cases as u64);
    job.set_number(POPULATION, people);
    let style = style(cases.iter().copied().fold(0.0, f64::max));
    job.write_features(OUTPUT, || Ok((features, style)))?;
    let places = text::plural(ids.len(), "location");
    let against = match denominator {
        Denominator::Controls(_) => {
            format!("and {}", text::plural(others.iter().sum::<f64>() as usize, "control"))
        }
        // FleXScan's third number is either, and expected cases add up to about the cases.
        Denominator::BesideCases if people < 2.0 * all_cases || others.iter().any(|n| n.fract() != 0.0) => {
            format!("against {} expected, which the field population holds", text::number(people))
        }
        _ => format!("in a population of {}", text::number(people)),
    };
    let all_cases = text::plural(all_cases as usize, "case");
    let scan = match denominator {
        Denominator::BesideCases => {
            "Flexible scan, with the .mtr file as its neighbour file and id as the id in that"
        }
        _ => "Circular scan",
    };
    let answer =
        format!("{places} hold {all_cases} {against}. To look for clusters, give the layer to the {scan}.");
    job.conclude(&Source { path: job.get(CASE_FILE), ..Source::default() }.name(), &answer, |report| {
        let row = |i: usize| Row::new([ids[i].clone(), text::number(cases[i]), text::number(population[i])]);
        report.heading("Locations").table(&["Id", "Cases", "Population"], (0..ids.len()).map(row));
        Ok(())
    })
}

/// Up to four classes of whole numbers of cases, after that of none.
fn style(most: f64) -> Style {
    let width = (most / 4.0).ceil().max(1.0);
    let ramp = Ramp::sequential(0.0, most);
    let tops = (0..=4).map(|class| f64::from(class) * width).take_while(|top| top - width < most);
    let class = |top: f64| {
        let label = match top {
            0.0 => "No case".into(),
            _ if width == 1.0 => text::plural(top as usize, "case"),
            _ => format!("{} to {} cases", text::number(top - width + 1.0), text::number(top)),
        };
        Rule::new(
            label,
            format!("\"cases\" > {} AND \"cases\" <= {top}", top - width),
            Symbol::filled(ramp.at(top)),
        )
    };
    Style::rules(tops.map(class).collect(), None)
}

/// The ids of a coordinates file, their points, and those as features. `remedy` says how to ask for x and y.
pub(crate) fn located(
    file: File,
    degrees: bool,
    crs: Option<String>,
    remedy: &str,
) -> Result<(Vec<String>, Vec<Point>, Features)> {
    let places = file.coordinates(degrees)?;
    let file = file.name;
    if places.is_empty() {
        refuse!("{file} is empty. Choose the study's coordinates file.");
    }
    if let Some((id, [first, second])) =
        places.iter().find(|(_, [lat, lon])| degrees && (lat.abs() > 90.0 || lon.abs() > 180.0))
    {
        refuse!(
            "In {file}, {id} is at {first} {second}, which is not a latitude and a longitude. {remedy}, or \
             put the latitude first."
        );
    }
    let crs = match crs {
        Some(definition) => Crs::parse(&definition)?,
        None => degrees.then(Crs::lon_lat).transpose()?,
    };
    let point =
        |&(_, [a, b]): &(String, [f64; 2])| if degrees { Point { x: b, y: a } } else { Point { x: a, y: b } };
    let points: Vec<Point> = places.iter().map(point).collect();
    let shapes = Some(points.iter().map(|&point| Some(geo_types::Point(point).into())).collect());
    Ok((
        places.into_iter().map(|(id, _)| id).collect(),
        points,
        Features { shapes, crs, ..Features::default() },
    ))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Counted {
    Cases,
    Controls,
    Population,
}

/// The count of each location; 0 where the file has none.
fn counts(job: &Job, path: String, counted: Counted, ids: &[String]) -> Result<Vec<f64>> {
    let ((sums, has_more), file) = read(job, path, |file| match counted {
        Counted::Population => {
            file.censuses().and_then(|found| Ok((means(job, &found, file.name)?, found.has_more)))
        }
        _ => file.counts().map(|counts| (counts.sums, counts.has_more)),
    })?;
    if has_more {
        job.log.warn(format!(
            "The dates or covariates in {file} were pooled: a scan of this layer is purely spatial, and not \
             adjusted for them."
        ));
    }
    by_location(job, &sums, &file, counted, ids)
}

/// The cases and the expected cases of each location.
fn flexscan_counts(job: &Job, ids: &[String]) -> Result<[Vec<f64>; 2]> {
    let (regions, file) = read(job, job.get(CASE_FILE), |file| file.expectations())?;
    let column = |index: usize, counted: Counted| {
        let sums = Vec::from_iter(regions.iter().map(|(id, numbers)| (id.clone(), numbers[index])));
        by_location(job, &sums, &file, counted, ids)
    };
    Ok([column(0, Counted::Cases)?, column(1, Counted::Population)?])
}

/// The sums of a file in the order of `ids`.
fn by_location(
    job: &Job,
    sums: &[(String, f64)],
    file: &str,
    counted: Counted,
    ids: &[String],
) -> Result<Vec<f64>> {
    let indices: HashMap<_, usize> = ids.iter().map(|id| composed(id)).zip(0..).collect();
    let mut values = vec![0.0; ids.len()];
    let mut unplaced = Vec::new();
    for (id, sum) in sums {
        match indices.get(&composed(id)) {
            Some(&index) => values[index] = *sum,
            None if *sum > 0.0 => unplaced.push(id),
            None => {}
        }
    }
    if counted == Counted::Cases && !unplaced.is_empty() {
        refuse!(
            "These ids have cases in {file} and no coordinates: {}. Add them to COORDINATE_FILE.",
            text::list(unplaced)
        );
    }
    job.log.skip(unplaced.len(), file, format!("no coordinates for {}", text::list(&unplaced)));
    Ok(values)
}

/// Each id with its mean population over the study.
fn means(job: &Job, censuses: &Censuses, file: &str) -> Result<Vec<(String, f64)>> {
    let given = |parameter: Parameter<Option<String>>| {
        let Some(text) = job.get(parameter) else { return Ok(None) };
        let time = Convention::default().resolve(dates::read(&text));
        time.map_err(|_| {
            refusal!("{} \"{text}\" is not a date. Write it as 2019-03-05 or 2019.", parameter.name)
        })
    };
    let start = given(START)?;
    let end = given(END)?;
    let study = censuses.years().map(|[first, last]| [start.unwrap_or(first), end.unwrap_or(last)]);
    if let Some([start, end]) = study {
        if start.start() >= end.end() {
            refuse!("The study would start in {start} and end in {end}. Set START to a date before END.");
        }
        job.settle(START, start);
        job.settle(END, end);
        let said = format!(
            "{file} has {} censuses, and each population is its mean from {start} to {end}.",
            censuses.count()
        );
        match job.has(START) && job.has(END) {
            true => job.log.info(said),
            false => job.log.warn(message!("{said} If the cases are of other years, set START and END.")),
        }
    } else if censuses.count() > 1 {
        job.log.warn(format!(
            "{file} has {} censuses without dates, and each population is its mean from the first to the \
             last.",
            censuses.count()
        ));
    }
    if censuses.has_gaps() {
        job.log.warn(format!(
            "Some ids are missing from some censuses in {file}. As in SaTScan, they have nobody then."
        ));
    }
    Ok(censuses.means(study))
}
