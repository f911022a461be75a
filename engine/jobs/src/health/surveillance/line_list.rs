//! The rows of a line list, by disease.

use std::collections::BTreeMap;

use scanscape_base::{Remark, Result, limits, message, refusal, refuse, text};
use scanscape_io::parsing::dates::{self, Convention};
use scanscape_io::parsing::key;
use scanscape_io::{Layer, Time};

use super::parameters::{CASE_ID, COMPARE, HISTORY, OF_A_DISEASE, REPORTED, SETTINGS, TODAY};
use crate::cases::dating::first_day;
use crate::cases::ids::loose;
use crate::cases::parameters::{CATEGORY, DATE, INPUT};
use crate::frame::{Job, Parameter};

/// A field with more values than this holds no diseases.
const MOST_DISEASES: usize = 500;
/// What the cases are called where there is no field of diseases, and where it is empty.
const ALL: &str = "All cases";
const UNNAMED: &str = "(no disease)";

pub(super) struct LineList {
    /// Its dates have not been checked, since those of one disease must stop no other.
    pub layer: Layer,
    pub id_field: Option<String>,
    /// In the order of their names.
    pub diseases: Vec<Disease>,
    /// The number of the day of the run.
    pub today: i64,
}

pub(super) struct Disease {
    /// As its first row spells it. Spellings that differ only in their letter case are one disease.
    pub name: String,
    pub rows: Vec<usize>,
    /// What `SETTINGS` gives it: the names of parameters, with their values.
    pub settings: Vec<(&'static str, String)>,
}

impl LineList {
    pub fn read(job: &Job) -> Result<Self> {
        let layer = job.read_unchecked(INPUT)?;
        let dated = Vec::from_iter([job.get(DATE), job.get(REPORTED)].into_iter().flatten());
        for field in dated.iter().chain(&job.get(COMPARE)) {
            layer.parts(field)?;
        }
        // The order of day and month is settled by all the rows, and then holds for each disease.
        let convention = layer.convention(&Vec::from_iter(dated.iter().map(String::as_str)))?;
        if convention.step_noun().is_some() {
            refuse!(
                surveillance_needs_days,
                "A daily scan needs dates with a calendar. Choose another DATE."
            );
        }
        let today = day_of(job, TODAY, convention)?.unwrap_or_else(|| first_day(Time::local_today()));
        job.settle(TODAY, spelt(today));

        let names = job.get(CATEGORY).map(|field| layer.texts(&field)).transpose()?;
        let mut diseases = BTreeMap::new();
        for row in 0..layer.rows() {
            let name = names.as_ref().map_or(ALL, |names| names[row].as_deref().unwrap_or(UNNAMED));
            let new = || Disease { name: name.into(), rows: Vec::new(), settings: Vec::new() };
            diseases.entry(loose(name)).or_insert_with(new).rows.push(row);
        }
        let remedy = message!(fewer_diseases, "Set CATEGORY to a field of diseases.");
        limits::at_most(diseases.len() as f64, MOST_DISEASES, "diseases", remedy)?;
        if let Some(table) = job.read(SETTINGS)? {
            read_settings(job, &table, &mut diseases)?;
        }
        Ok(Self {
            id_field: id_field(job, &layer)?,
            layer,
            diseases: diseases.into_values().collect(),
            today,
        })
    }
}

/// A day as 2024-03-05.
pub(super) fn spelt(day: i64) -> String {
    dates::numbered_day(day).to_string()
}

/// The first day of the date in a parameter.
pub(super) fn day_of(
    job: &Job,
    parameter: Parameter<Option<String>>,
    convention: Convention,
) -> Result<Option<i64>> {
    Ok(crate::cases::dating::given(job, parameter, convention)?.map(first_day))
}

fn id_field(job: &Job, layer: &Layer) -> Result<Option<String>> {
    let named = |wanted: &&str| {
        let mut fields = layer.features.fields.iter().map(|field| &field.name);
        fields.find(|name| key(name).replace(['_', ' '], "") == *wanted).cloned()
    };
    let field = job.get(CASE_ID).or_else(|| ["caseid", "id"].iter().find_map(named));
    match &field {
        Some(field) => job.settle(CASE_ID, &layer.field(field)?.name),
        None if job.has(HISTORY) => refuse!(
            history_needs_ids,
            "A signal is known again by the ids of its cases. Set CASE_ID to the field that has them, or \
             leave HISTORY out."
        ),
        None => {}
    }
    Ok(field)
}

fn read_settings(job: &Job, table: &Layer, diseases: &mut BTreeMap<String, Disease>) -> Result<()> {
    let name = &table.name;
    let usual = ["category".into(), "disease".into()].into_iter().chain(job.get(CATEGORY));
    let field = usual.into_iter().find_map(|own: String| Some(table.field(&own).ok()?.name.clone()));
    let field = field.ok_or_else(|| {
        refusal!(
            settings_need_a_category,
            "{name} has no field called category, to say whose each row is. Add it."
        )
    })?;
    let owners = table.texts(&field)?;
    let mut unknown = Vec::new();
    for other in
        table.features.fields.iter().map(|own| &own.name).filter(|own| **own != field && *own != "fid")
    {
        // A Shapefile's table cuts a name after ten letters.
        let is_it =
            |own: &&str| [own.len(), own.len().min(10)].iter().any(|&end| key(other) == key(&own[..end]));
        let Some(parameter) = OF_A_DISEASE.into_iter().find(is_it) else {
            unknown.push(other);
            continue;
        };
        for (owner, value) in owners.iter().zip(table.texts(other)?) {
            if let Some((disease, value)) =
                owner.as_deref().and_then(|own| diseases.get_mut(&loose(own))).zip(value)
            {
                disease.settings.push((parameter, value));
            }
        }
    }
    let strangers = Vec::from_iter(owners.iter().flatten().filter(|own| !diseases.contains_key(&loose(own))));
    let remarks = [
        (!unknown.is_empty()).then(|| {
            message!(
                settings_unknown,
                "These fields of {name} are no settings, and were passed over: {fields}.",
                fields = text::list(&unknown)
            )
        }),
        (!strangers.is_empty()).then(|| {
            message!(
                settings_without_cases,
                "{name} has settings for diseases that the list does not have: {diseases}. Check their \
                 spelling.",
                diseases = text::list(&strangers)
            )
        }),
    ];
    job.log.check("every setting of a disease is used", remarks.into_iter().flatten().map(Remark::caution));
    Ok(())
}
