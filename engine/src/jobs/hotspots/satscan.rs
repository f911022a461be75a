//! `readsatscan`.

use std::collections::HashMap;

use crate::geometry::Point;
use crate::io::text::satscan;
use crate::io::{Crs, Features, Source, read_text};
use crate::jobs::frame::{Algorithm, Job, Kind, Parameter, Shapes};
use crate::report::{Ramp, Report, Style};
use crate::{Result, refuse, text};

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "readsatscan",
        name: "Read SaTScan files",
        help: "Turns the files of a SaTScan study into a point layer, ready for the circular scan and the echelon scan.\n\n\
            Give the cases and the coordinates, with a population for the Poisson model or with controls for the Bernoulli \
            model. Counts are summed over the lines of each id, so dates and covariates are pooled. Then scan the field cases \
            against the field population.",
        parameters: vec![
            Parameter::new("CASE_FILE", Kind::File("cas"), "Case file", "An id and a count on each line."),
            Parameter::new(
                "COORDINATE_FILE",
                Kind::File("geo"),
                "Coordinates file",
                "An id and two coordinates on each line.",
            ),
            Parameter::new(
                "POPULATION_FILE",
                Kind::File("pop"),
                "Population file",
                "An id, a time and a population on each line.",
            )
            .optional(),
            Parameter::new(
                "CONTROL_FILE",
                Kind::File("ctl"),
                "Or: control file",
                "An id and a count on each line.",
            )
            .optional(),
            Parameter::new(
                "COORDINATES",
                Kind::Choice(&["latlong", "cartesian"]),
                "Kind of coordinates",
                "latlong is latitude before longitude, and cartesian is x before y.",
            )
            .default("latlong"),
            Parameter::new(
                "CRS",
                Kind::Crs,
                "CRS of the coordinates",
                "Left out: EPSG:4326 for latlong, and none for cartesian.",
            )
            .optional()
            .advanced(),
            Parameter::new("ENCODING", Kind::Text, "Text encoding", "Left out: detected.")
                .optional()
                .advanced(),
            Parameter::new(
                "OUTPUT",
                Kind::OutputLayer(Shapes::Points),
                "Locations",
                "A point for each location, with id, cases and population. With a control file it also has controls, and \
                 population is cases plus controls.",
            ),
        ],
        numbers: vec![("LOCATIONS", "Locations"), ("CASES", "Cases"), ("POPULATION", "Population")],
        run,
    }
}

/// The text of a file, and what messages call it.
fn read(job: &Job, parameter: &str) -> Result<(String, String)> {
    let source = Source { path: job.get(parameter)?, ..Source::default() };
    Ok((read_text(&source.path, job.get::<Option<String>>("ENCODING")?.as_deref(), &job.log)?, source.name()))
}

fn run(job: &Job) -> Result<()> {
    job.progress.stage("Reading", 1.0)?;
    let bernoulli = job.has("CONTROL_FILE");
    if bernoulli == job.has("POPULATION_FILE") {
        refuse!(
            "Give either POPULATION_FILE, for the Poisson model, or CONTROL_FILE, for the Bernoulli model."
        );
    }
    let (ids, mut features) = locations(job)?;
    let cases = counts(job, "CASE_FILE", &ids)?;
    let others = counts(job, if bernoulli { "CONTROL_FILE" } else { "POPULATION_FILE" }, &ids)?;
    let population: Vec<f64> = others
        .iter()
        .zip(&cases)
        .map(|(others, cases)| if bernoulli { others + cases } else { *others })
        .collect();
    let unpeopled: Vec<&String> =
        (0..ids.len()).filter(|&i| cases[i] > 0.0 && population[i] == 0.0).map(|i| &ids[i]).collect();
    if !unpeopled.is_empty() {
        refuse!(
            "These ids have cases and no population: {}. Add them to POPULATION_FILE.",
            text::list(unpeopled)
        );
    }
    features.add("id", ids.iter().map(String::as_str));
    features.add("cases", cases.iter().map(|&count| count as i64));
    if bernoulli {
        features.add("controls", others.iter().map(|&count| count as i64));
    }
    features.add("population", population.iter().copied());
    let (all_cases, people) = (cases.iter().sum::<f64>(), population.iter().sum::<f64>());
    job.set_number("LOCATIONS", ids.len());
    job.set_number("CASES", all_cases as u64);
    job.set_number("POPULATION", people);
    let style = Style::graduated("cases", &Ramp::sequential(0.0, cases.iter().copied().fold(0.0, f64::max)));
    job.write_features("OUTPUT", || Ok((features, style)))?;
    job.write_report(|| {
        let (places, all_cases) =
            (text::plural(ids.len(), "location"), text::plural(all_cases as usize, "case"));
        let mut report = Report::new(
            "A SaTScan study",
            format!("{places} hold {all_cases} in a population of {}.", text::number(people)),
        );
        let row =
            |i: usize| (false, vec![ids[i].clone(), text::number(cases[i]), text::number(population[i])]);
        report.heading("Locations").table(&["Id", "Cases", "Population"], (0..ids.len()).map(row));
        Ok(report)
    })
}

fn locations(job: &Job) -> Result<(Vec<String>, Features)> {
    let (text, file) = read(job, "COORDINATE_FILE")?;
    let (places, degrees) =
        (satscan::coordinates(&text, &file)?, job.get::<String>("COORDINATES")? == "latlong");
    if places.is_empty() {
        refuse!("{file} is empty. Choose the study's coordinates file.");
    }
    if let Some((id, [first, second])) =
        places.iter().find(|(_, [lat, lon])| degrees && (lat.abs() > 90.0 || lon.abs() > 180.0))
    {
        refuse!(
            "In {file}, {id} is at {first} {second}, which is not a latitude and a longitude. Set COORDINATES to cartesian, or put the latitude first."
        );
    }
    let crs = match job.get::<Option<String>>("CRS")? {
        Some(definition) => Crs::parse(&definition)?,
        None => degrees.then(Crs::lon_lat).transpose()?,
    };
    let point = |&(_, [a, b]): &(String, [f64; 2])| {
        Some(geo_types::Point(if degrees { Point { x: b, y: a } } else { Point { x: a, y: b } }).into())
    };
    let features = Features { fields: Vec::new(), shapes: Some(places.iter().map(point).collect()), crs };
    Ok((places.into_iter().map(|(id, _)| id).collect(), features))
}

/// The count of each location; 0 where the file has none.
fn counts(job: &Job, parameter: &str, ids: &[String]) -> Result<Vec<f64>> {
    let (text, file) = read(job, parameter)?;
    let counts = satscan::counts(&text, &file, parameter == "POPULATION_FILE")?;
    let indices: HashMap<&String, usize> = ids.iter().zip(0..).collect();
    let (mut values, mut unplaced) = (vec![0.0; ids.len()], Vec::new());
    for (id, sum) in &counts.sums {
        match indices.get(id) {
            Some(&index) => values[index] = *sum,
            None if *sum > 0.0 => unplaced.push(id),
            None => {}
        }
    }
    if parameter == "CASE_FILE" && !unplaced.is_empty() {
        refuse!(
            "These ids have cases in {file} and no coordinates: {}. Add them to COORDINATE_FILE.",
            text::list(unplaced)
        );
    }
    job.log.skip(unplaced.len(), &file, &format!("no coordinates for {}", text::list(&unplaced)));
    if counts.has_more {
        job.log.warn(format!("The dates or covariates in {file} were pooled: a scan of this layer is purely spatial, and not adjusted for them."));
    }
    if counts.uneven {
        job.log.warn(format!("The ids in {file} differ in their number of census times, so their summed populations are not comparable."));
    }
    Ok(values)
}
