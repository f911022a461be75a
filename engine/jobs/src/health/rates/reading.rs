//! The cases and the person-years of each area and stratum, and the tables that they are compared with.

use std::collections::BTreeSet;

use scanscape_base::{Message, Result, limits, message, refuse, text};
use scanscape_io::Layer;
use scanscape_io::calendar::Length;
use scanscape_io::parsing::dates::day_number;
use scanscape_scans::rates::Area;
use scanscape_scans::scan::models::dated::{Census, Populations};

use super::parameters::{CONCERN, REFERENCE, STANDARD};
use crate::cases::ids::{Strata, loose};
use crate::cases::parameters::{CASES, COVARIATES, ID, LOCATION_ID, POPULATION, POPULATION_TABLE};
use crate::cases::siting::Purpose;
use crate::cases::{Input, counts, dating, populations};
use crate::frame::Job;

const DAYS_A_YEAR: f64 = 365.25;

pub(super) struct Study {
    pub input: Input,
    /// One for each place.
    pub areas: Vec<Area>,
    /// All of them together.
    pub whole: Area,
    /// The first and the last day, unless nothing is dated.
    pub days: Option<[i64; 2]>,
    /// The id of each place, if `ID` is given.
    pub ids: Option<Vec<String>>,
    /// Those of `REFERENCE` and of `STANDARD`, each with its name.
    pub reference: Option<(Area, String)>,
    pub standard: Option<(Area, String)>,
}

impl Study {
    pub fn read(job: &Job) -> Result<Self> {
        if !job.has(POPULATION) && !job.has(POPULATION_TABLE) {
            refuse!(rates_need_people, "A rate needs a population. Set POPULATION or POPULATION_TABLE.");
        }
        let mut input = Input::with_dates(job, Purpose::Neighbours, true, true)?;
        input.places.point_noun = "area";
        let tables = [job.read(POPULATION_TABLE)?, job.read(REFERENCE)?, job.read(STANDARD)?];
        let classes = tables.iter().flatten().map(|table| Strata::of_rows(table, &job.get(COVARIATES)));
        input.stratify_beside(job, &classes.collect::<Result<Vec<_>>>()?.concat())?;
        if let Some(field) = job.get(CASES) {
            counts::whole_numbers(&input, &field)?;
        }
        counts::read_cases(job, &mut input)?;
        let censuses = populations::read(job, &input)?;
        let days = study_days(job, &input, &censuses)?;

        let strata = input.strata.count();
        let cause = message!(too_many_classes, "Every area is kept in every class. Choose fewer COVARIATES.");
        limits::memory(16.0 * strata as f64 * input.places.count() as f64, cause)?;
        let mut areas = vec![Area::empty(strata); input.places.count()];
        for row in &input.table.rows {
            if input.dates.is_none() || days.is_some_and(|[first, last]| (first..=last).contains(&row.day)) {
                areas[row.place as usize].cases[row.stratum as usize] += row.cases;
            }
        }
        let years = match days {
            Some([first, last]) => {
                let populations = Populations { edges: vec![first, last + 1], censuses: censuses.clone() };
                populations.person_days().iter().map(|days| days / DAYS_A_YEAR).collect()
            }
            None => Vec::from_iter(censuses.iter().map(|census| census.people)),
        };
        for (census, years) in censuses.iter().zip(years) {
            areas[census.place as usize].years[census.stratum as usize] += years;
        }
        let whole = Area::pooled(strata, &areas);
        check_the_people(&input, &areas, &whole)?;

        let [_, reference, standard] = tables;
        let read = |table: Option<Layer>, parameter: &'static str| {
            table.map(|table| Ok((by_stratum(job, &table, parameter, &input.strata, &whole)?, table.name)))
        };
        let reference: Option<Result<_>> = read(reference, REFERENCE.name);
        let standard = read(standard, STANDARD.name);
        let ids = ids(job, &input)?;
        Ok(Self {
            reference: reference.transpose()?,
            standard: standard.transpose()?,
            input,
            areas,
            whole,
            days,
            ids,
        })
    }

    /// The places that `CONCERN` names, in rising order. An id counts before a name.
    pub fn concern(&self, job: &Job) -> Result<Vec<usize>> {
        let places = &self.input.places;
        let names = Vec::from_iter((0..places.count()).map(|place| places.name(place)));
        let plain = |word: &str| loose(word).replace([' ', '_', '-'], "");
        let mut members = BTreeSet::new();
        for word in job.get(CONCERN) {
            let among =
                |all: &[String]| Vec::from_iter((0..all.len()).filter(|&i| plain(&all[i]) == plain(&word)));
            let by_id = among(self.ids.as_deref().unwrap_or_default());
            match if by_id.is_empty() { among(&names) } else { by_id }[..] {
                [place] => members.insert(place),
                [] => refuse!(
                    concern_unknown,
                    "No area has the id or the name \"{word}\". Write CONCERN as they are written, or set ID \
                     or NAME to the field that has them. The areas are: {names}.",
                    names = text::list(&names)
                ),
                _ => refuse!(
                    concern_ambiguous,
                    "Several areas are called \"{word}\". Set ID to a field that tells them apart, and write \
                     CONCERN as that does."
                ),
            };
        }
        Ok(members.into_iter().collect())
    }
}

fn ids(job: &Job, input: &Input) -> Result<Option<Vec<String>>> {
    let own = job.get(LOCATION_ID).filter(|_| input.joined.is_some());
    let Some(field) = own.or(job.get(ID)) else { return Ok(None) };
    let texts = input.places.layer.texts(&field)?;
    Ok(Some(input.places.rows.iter().map(|&row| texts[row].clone().unwrap_or_default()).collect()))
}

/// The days over which person-years are counted: from `START` to `END`, or else all that the dates cover.
fn study_days(job: &Job, input: &Input, censuses: &[Census]) -> Result<Option<[i64; 2]>> {
    let convention = input.dates.as_ref().map(|dates| dates.1).unwrap_or_default();
    if convention.step_noun().is_some() {
        refuse!(
            rates_need_a_calendar,
            "Person-years need dates with a calendar. Choose another DATE, or none."
        );
    }
    let [start, end] = dating::given_days(job, convention)?;
    if input.dates.is_none() {
        let is_dated = censuses.iter().any(|census| census.day != censuses[0].day);
        if start.is_some() != end.is_some() || is_dated && start.is_none() {
            refuse!(
                years_of_cases_unknown,
                "The cases have no dates, so it is not known which years they are of. Set DATE, or both \
                 START and END."
            );
        }
        return Ok(start.zip(end).map(Into::into));
    }
    let rows = &input.table.rows;
    let days = Vec::from_iter(BTreeSet::from_iter(rows.iter().map(|row| row.day)));
    let stepped = if days.len() > 1 { Length::step_of(&days).1 } else { [days[0]; 2] };
    let last = rows.iter().filter_map(|row| input.time(row)).map(|time| day_number(time.days()[1])).max();
    Ok(Some([start.unwrap_or(stepped[0]), end.unwrap_or(stepped[1].max(last.unwrap_or(i64::MIN)))]))
}

fn check_the_people(input: &Input, areas: &[Area], whole: &Area) -> Result<()> {
    let unpeopled = (0..whole.cases.len()).filter(|&own| whole.cases[own] > 0.0 && whole.years[own] <= 0.0);
    let classes = Vec::from_iter(unpeopled.map(|stratum| input.strata.name(stratum)));
    if whole.all_years() <= 0.0 {
        refuse!(nobody_at_all, "No area has any people. Choose another POPULATION, or check the ids.");
    } else if !classes.is_empty() {
        refuse!(
            classes_without_people,
            "These classes have cases and no population: {classes}. Write the covariates alike for cases and \
             populations, and fill in or remove any that are empty.",
            classes = text::list(classes)
        );
    } else if let Some(place) = areas.iter().position(|own| own.all_cases() > 0.0 && own.all_years() <= 0.0) {
        refuse!(
            area_without_people,
            "{place} has cases and no population. Correct its population, or merge it with a neighbour.",
            place = input.places.describe(place)
        );
    }
    Ok(())
}

/// The populations of a table that the map is compared with, and for a reference its cases.
fn by_stratum(
    job: &Job,
    table: &Layer,
    parameter: &'static str,
    strata: &Strata,
    whole: &Area,
) -> Result<Area> {
    let classes = Strata::of_rows(table, &job.get(COVARIATES))?;
    let sums = |field: &str| {
        let mut sums = vec![0.0; strata.count()];
        for (row, number) in table.numbers(field)?.into_iter().enumerate() {
            let wrong = || table.fault(field, row, "is no count. Correct it (0 for none)");
            sums[strata.number(&classes[row]) as usize] +=
                number.filter(|&own| own >= 0.0).ok_or_else(wrong)?;
        }
        Ok(sums)
    };
    let cases: Result<_> = if parameter == REFERENCE.name { sums("cases") } else { Ok(Vec::new()) };
    let own = Area { cases: cases?, years: sums("population")? };
    let only_in = |one: &Area, other: &Area| {
        let lone =
            (0..strata.count()).filter(|&stratum| one.years[stratum] > 0.0 && other.years[stratum] <= 0.0);
        Vec::from_iter(lone.map(|stratum| strata.name(stratum)))
    };
    let lacking = only_in(whole, &own);
    let extra = if parameter == STANDARD.name { only_in(&own, whole) } else { Vec::new() };
    let parameter = Message::from(parameter);
    if !lacking.is_empty() {
        refuse!(
            classes_not_in_the_table,
            "{parameter} has no population in these classes of the map: {classes}. Add them, or write the \
             covariates alike.",
            classes = text::list(lacking)
        );
    } else if !extra.is_empty() {
        refuse!(
            classes_not_on_the_map,
            "No area has any people in these classes of {parameter}: {classes}. Remove them, or write the \
             covariates alike.",
            classes = text::list(extra)
        );
    }
    Ok(own)
}
