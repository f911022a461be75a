//! The populations of the Poisson model: from a field of the rows, or from a table.

use std::collections::{BTreeMap, BTreeSet};

use scanscape_base::census::population_at;
use scanscape_base::{Remark, Result, limits, message, refuse, text};
use scanscape_io::{Layer, Time};
use scanscape_scans::scan::models::dated::Census;

use super::identifiers::identifiers;
use super::ids::{Ids, Strata};
use super::input::Input;
use super::parameters::{
    CASES, CATEGORY, COVARIATES, DATE, ID, LOCATION_ID, POPULATION, POPULATION_TABLE, TABLE_DATE, TABLE_ID,
    TABLE_POPULATION,
};
use crate::frame::{Job, Parameter};

/// The censuses of a scan in time.
pub(crate) fn read(job: &Job, input: &Input) -> Result<Vec<Census>> {
    let of_locations =
        |field: &str| input.layer().field(field).is_err() && input.places.layer.field(field).is_ok();
    match (job.read(POPULATION_TABLE)?, &input.ids, job.get(POPULATION)) {
        (Some(table), Some(ids), _) => of_table(job, &table, ids, input),
        (Some(_), None, _) => refuse!(
            population_needs_ids,
            "POPULATION_TABLE needs ID: the field of {layer} that says where each row is. Set it.",
            layer = input.layer().name
        ),
        (None, Some(ids), Some(field)) if of_locations(&field) => {
            of_table(job, &input.places.layer, ids, input)
        }
        (None, _, Some(field)) => of_rows(job, input, &field),
        (None, _, None) => Err(message!(
            population_needed,
            "The poisson model needs a population. Set POPULATION or POPULATION_TABLE, or set MODEL to \
             permutation, which needs none."
        )
        .with_remedy("MODEL", "permutation")
        .into()),
    }
}

/// The census of a date. One without a date holds at all times.
pub(crate) fn census(place: u32, stratum: u32, time: Option<Time>, people: f64) -> Census {
    Census {
        place,
        stratum,
        day: time.map_or(0, Time::census_day),
        lasts: matches!(time, Some(Time::Day(_) | Time::Week(_) | Time::Step(_))),
        people,
    }
}

fn people(job: &Job, layer: &Layer, field: &str, rows: impl Iterator<Item = usize>) -> Result<Vec<f64>> {
    let numbers = layer.numbers(field)?;
    let count = |row: usize| {
        let problem = "is not a population. Correct it (0 for none), or choose another field";
        numbers[row]
            .filter(|people| (0.0..1e15).contains(people))
            .ok_or_else(|| layer.fault(field, row, problem))
    };
    let people = rows.map(count).collect::<Result<Vec<f64>>>()?;
    job.log.check("the populations are not row numbers or codes", identifiers(field, &people));
    Ok(people)
}

fn of_table(job: &Job, table: &Layer, ids: &Ids, input: &Input) -> Result<Vec<Census>> {
    let in_steps = input.dates.as_ref().is_some_and(|dates| dates.1.step_noun().is_some());
    let field = |parameter: Parameter<Option<String>>, usual: &[Option<String>]| {
        let guess = usual.iter().flatten().find_map(|name| Some(table.field(name).ok()?.name.clone()));
        guess.iter().filter(|_| job.has(POPULATION_TABLE)).for_each(|name| job.settle(parameter, name));
        job.get(parameter).or(guess)
    };
    let id = field(TABLE_ID, &[job.get(LOCATION_ID), job.get(ID)]);
    let counted =
        field(TABLE_POPULATION, &[job.get(POPULATION), Some("population".into()), Some("pop".into())]);
    let date = field(TABLE_DATE, &[job.get(DATE), Some("date".into()), Some("year".into())]);
    let name = &table.name;
    let fields = Vec::from_iter(table.features.fields.iter().map(|field| field.name.as_str())).join(", ");
    let Some(id) = &id else {
        refuse!(
            no_table_ids,
            "Set TABLE_ID, for the ids, to the field of {name} that holds them. Its fields are: {fields}."
        );
    };
    let Some(counted) = &counted else {
        refuse!(
            no_table_population,
            "Set TABLE_POPULATION, for the counts, to the field of {name} that holds them. Its fields are: \
             {fields}."
        );
    };
    let texts = table.texts(id)?;
    let combinations = Strata::of_rows(table, &job.get(COVARIATES))?;
    let places = Vec::from_iter(texts.iter().map(|id| ids.place(id.as_deref()?)));
    let lost = BTreeSet::from_iter(
        (0..table.rows())
            .filter(|&row| places[row].is_none())
            .map(|row| texts[row].as_deref().unwrap_or("(empty)")),
    );
    let known = || places.iter().enumerate().filter_map(|(row, place)| Some((row, (*place)?)));
    job.log.skip(
        table.rows() - known().count(),
        &table.name,
        format!("no location for {}", text::list(lost)),
    );
    let dates = date.as_ref().map(|date| table.times(&[date])).transpose()?;
    if dates.as_ref().is_some_and(|dates| dates.1.step_noun().is_some() != in_steps) {
        refuse!(
            censuses_in_other_times,
            "The cases and the populations of {name} are dated in different ways: one by a calendar, and one \
             by plain numbers. Date them alike."
        );
    }
    let times = dates.map(|(mut columns, _)| columns.remove(0));
    let one = |((row, place), people): ((usize, u32), f64)| {
        let undated = || table.fault(date.as_deref().unwrap_or_default(), row, "is not a date. Fill it in");
        let time = times.as_ref().map(|times| times[row].ok_or_else(undated)).transpose()?;
        Ok(census(place, input.strata.number(&combinations[row]), time, people))
    };
    let censuses = known()
        .zip(people(job, table, counted, known().map(|one| one.0))?)
        .map(one)
        .collect::<Result<Vec<_>>>()?;
    job.log.check("every census has every location", gaps(&censuses, &table.name));
    let mut seen = BTreeSet::new();
    let mut again = known()
        .zip(&censuses)
        .filter(|((row, _), one)| !seen.insert((one.place, one.day, &combinations[*row])));
    let said = |((row, _), _): ((usize, u32), _)| {
        let id = texts[row].as_deref().unwrap_or_default();
        Remark::caution(match date {
            Some(_) => message!(
                censuses_repeat,
                "Several rows of {name} have one id and date, the first of them {id}, and their populations \
                 were added. If they are repeats, remove them. If they are age groups or the like, set \
                 COVARIATES."
            ),
            None => message!(
                populations_repeat,
                "Several rows of {name} have one id, the first of them {id}, and their populations were \
                 added. If they are censuses, set TABLE_DATE. If they are repeats, remove them. If they are \
                 age groups or the like, set COVARIATES."
            ),
        })
    };
    job.log.check("each population is given once", again.next().map(said));
    Ok(censuses)
}

/// A caution if some locations are missing from some censuses.
pub(crate) fn gaps(censuses: &[Census], name: &str) -> Option<Remark> {
    let places = BTreeSet::from_iter(censuses.iter().map(|census| census.place)).len();
    let days = BTreeSet::from_iter(censuses.iter().map(|census| census.day)).len();
    let listed = BTreeSet::from_iter(censuses.iter().map(|census| (census.place, census.day))).len();
    (listed < places * days).then(|| {
        Remark::caution(message!(
            census_gaps,
            "Some ids are missing from some dates in {name}. As in SaTScan, they have nobody then: add \
             those rows if that is wrong."
        ))
    })
}

/// Rows say what their place's population was on their date. A date without a row is no census of that place.
fn of_rows(job: &Job, input: &Input, field: &str) -> Result<Vec<Census>> {
    let rows = &input.table.rows;
    let people = people(job, input.layer(), field, rows.iter().map(|row| row.id))?;
    // Each place and stratum has, for each day, the first population given, the sum of all and their number.
    let mut series = BTreeMap::<(u32, u32), BTreeMap<i64, [f64; 3]>>::new();
    let mut are_parts = false;
    for (row, people) in rows.iter().zip(people) {
        let days = series.entry((row.place, row.stratum)).or_default();
        let [first, sum, count] =
            days.entry(input.time(row).map_or(0, Time::census_day)).or_insert([people, 0.0, 0.0]);
        (are_parts, *sum, *count) = (are_parts || *first != people, *sum + people, *count + 1.0);
    }
    let is_uneven =
        |days: &BTreeMap<i64, [f64; 3]>| days.values().zip(days.values().skip(1)).any(|(a, b)| a[2] != b[2]);
    if let Some((&(place, _), _)) = series.iter().find(|(_, days)| are_parts && is_uneven(days)) {
        refuse!(
            population_unclear,
            "{place} has several rows a date that differ in \"{field}\", and more on some dates than on \
             others, so its whole population cannot be told. Name the fields that tell those rows apart in \
             COVARIATES, or give a POPULATION_TABLE.",
            place = input.places.describe(place as usize)
        );
    } else if are_parts {
        job.log.info(message!(
            population_in_parts,
            "Rows of one place and date differ in \"{field}\", so they were taken for parts of its \
             population, and added."
        ));
    }
    if let Some(kind) =
        job.get_if_offered(CATEGORY).filter(|kind| are_parts && !job.get(COVARIATES).contains(kind))
    {
        let said = message!(
            categories_share_people,
            "The data sets of \"{kind}\" were all compared with that whole population. If each has its own, \
             as men and women do, add that field to COVARIATES."
        );
        job.log.warn(said.with_remedy(COVARIATES.name, [job.get(COVARIATES), vec![kind]].concat().join(";")));
    }
    let said = message!(
        places_without_cases_missing,
        "Each row is a case, so places without any are missing, and their people with them. That makes \
         every rate too high: give all places in LOCATIONS, with a POPULATION_TABLE."
    );
    job.log.check("places without cases are in the study", (!job.has(CASES)).then(|| Remark::caution(said)));
    let curve = |days: &BTreeMap<i64, [f64; 3]>| {
        Vec::from_iter(days.iter().map(|(&day, held)| (day as f64, held[usize::from(are_parts)])))
    };
    let curves = Vec::from_iter(series.iter().map(|(&key, days)| (key, curve(days))));
    let are_level = curves.iter().all(|(_, curve)| curve.iter().all(|census| census.1 == curve[0].1));
    let days = if are_level {
        BTreeSet::from([0])
    } else {
        series.values().flat_map(BTreeMap::keys).copied().collect()
    };
    limits::memory(
        64.0 * curves.len() as f64 * days.len() as f64,
        "Give the populations in a POPULATION_TABLE, at fewer dates.",
    )?;
    let mut censuses = Vec::new();
    for ((place, stratum), curve) in curves {
        censuses.extend(days.iter().map(|&day| Census {
            place,
            stratum,
            day,
            lasts: false,
            people: population_at(&curve, day as f64),
        }));
    }
    Ok(censuses)
}
