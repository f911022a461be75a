//! The cases of each row, with its population or its controls, and what would make them mislead.

use scanscape_base::{Figure, Remark, Result, message};
use scanscape_io::Layer;
use scanscape_io::parsing::key;

use super::identifiers::identifiers;
use super::input::Input;
use super::parameters::{CASES, POPULATION};
use super::table::CaseRow;
use crate::frame::Job;

const NOT_A_COUNT: &str =
    "is not a count. Counts must be whole and not negative: correct it, or choose another field";

fn is_count(number: f64) -> bool {
    (0.0..1e15).contains(&number) && number.fract() == 0.0
}

/// A field of whole numbers that are not negative.
pub(crate) fn whole_numbers(input: &Input, field: &str) -> Result<Vec<f64>> {
    input.checked_numbers(field, is_count, NOT_A_COUNT)
}

/// Whether each row is one person, who is a case or is not.
pub(crate) fn each_row_is_a_person(rows: &[CaseRow]) -> bool {
    rows.iter().all(|row| row.people == 1.0 && (row.cases == 0.0 || row.cases == 1.0))
}

/// Takes features without dates for single persons if nearly each is a case or is not, or if they are points
/// or buildings with a value in place of a count.
pub(crate) fn look_for_persons(job: &Job, input: &mut Input, holds_counts: bool) {
    let Input { table, places, .. } = &input;
    let single = table.rows.iter().filter(|row| each_row_is_a_person(std::slice::from_ref(row))).count();
    let are_persons = match holds_counts {
        true => 20 * single >= 19 * table.rows.len(),
        false => places.may_be_homes(),
    };
    if are_persons && places.have_shapes() {
        input.places.take_for_persons(job);
    }
}

/// Says so if the population is expected counts, and those are rescaled to add up to the cases.
fn tell_of_rescaling(job: &Job, input: &Input) {
    let [_, field] = &input.fields[..] else { return };
    let rows = &input.table.rows;
    let [cases, expected] = [|row: &CaseRow| row.cases, |row: &CaseRow| row.people]
        .map(|value: fn(&CaseRow) -> f64| rows.iter().map(value).sum::<f64>());
    let has_fractions = rows.iter().any(|row| row.people.fract() != 0.0);
    let are_expected =
        key(field).starts_with("exp") || has_fractions && (0.5..2.0).contains(&(expected / cases));
    if are_expected && (expected / cases - 1.0).abs() > 0.005 {
        job.log.qualify(message!(
            expected_rescaled,
            "The expected counts of {field} add up to {sum}, and were rescaled to the {total} observed.",
            sum = Figure::short(expected),
            total = Figure::short(cases)
        ));
    }
}

/// A field that is named for counts and holds some other than 1 in these rows, with the greatest of them.
pub(crate) fn field_of_counts<'a>(layer: &'a Layer, rows: &[usize]) -> Option<(&'a str, f64)> {
    const NAMES: [&str; 7] = ["cases", "case", "count", "counts", "deaths", "freq", "frequency"];
    let mut named = layer.features.fields.iter().filter(|field| NAMES.contains(&key(&field.name).as_str()));
    named.find_map(|field| {
        let numbers = layer.numbers(&field.name).ok()?;
        let counts = || rows.iter().filter_map(|&row| numbers[row]);
        let holds_counts = counts().all(is_count) && counts().any(|count| count != 1.0);
        holds_counts.then(|| (field.name.as_str(), counts().fold(0.0, f64::max)))
    })
}

/// Reads `CASES`. Left out, each row is one case.
pub(crate) fn read_cases(job: &Job, input: &mut Input) -> Result<()> {
    if let Some(field) = job.get(CASES) {
        return read_cases_from(job, input, &field);
    }
    let found = field_of_counts(input.layer(), &Vec::from_iter(input.table.rows.iter().map(|row| row.id)));
    let said = |(field, _): (&str, f64)| {
        message!(
            counts_passed_over,
            "Each row was taken for one case, although \"{field}\" seems to hold counts. If it does, set \
             CASES to it."
        )
        .with_remedy(CASES.name, field)
    };
    job.log.check("each row is one case", found.map(said).map(Remark::undoing));
    Ok(())
}

/// Reads a field of cases. Only a scan without time can score fractions.
pub(crate) fn read_cases_from(job: &Job, input: &mut Input, field: &str) -> Result<()> {
    let cases = if input.dates.is_some() { whole_numbers(input, field)? } else { input.numbers(field)? };
    job.log.check("the fields hold counts, and not row numbers or codes", identifiers(field, &cases));
    let said = || {
        message!(
            fractional_cases,
            "{field} holds fractions. They are scored as they are, but the test treats them as counts, so p \
             means little if they are rates or measurements. For those, set MODEL to normal in the circular \
             or the echelon scan."
        )
        .with_remedy("MODEL", "normal")
    };
    let has_fractions = cases.iter().any(|cases| cases.fract() > 0.0);
    job.log.check("the cases are whole numbers", has_fractions.then(said).map(Remark::caution));
    input.table.rows.iter_mut().zip(cases).for_each(|(row, cases)| row.cases = cases);
    input.fields = vec![field.into()];
    Ok(())
}

/// Reads each row's people from a field. Without one, each row is one person.
pub(crate) fn read_people(job: &Job, input: &mut Input, field: Option<&str>) -> Result<()> {
    let Some(field) = field else { return Ok(()) };
    let people = if input.dates.is_some() { whole_numbers(input, field)? } else { input.numbers(field)? };
    job.log.check("the fields hold counts, and not row numbers or codes", identifiers(field, &people));
    input.table.rows.iter_mut().zip(people).for_each(|(row, people)| row.people = people);
    input.fields.push(field.into());
    Ok(())
}

/// Reads each row's persons: its cases plus a field called controls, unless `POPULATION` says otherwise. The
/// cases have been read. Returns whether there were such controls.
pub(crate) fn read_persons(job: &Job, input: &mut Input) -> Result<bool> {
    let population = job.get(POPULATION);
    let Some((field, controls)) = controls(job, input, population.as_deref())? else {
        return read_people(job, input, population.as_deref()).map(|()| false);
    };
    job.log.info(message!(controls_found, "Took the controls from the field \"{field}\"."));
    input.table.rows.iter_mut().zip(controls).for_each(|(row, controls)| row.people = row.cases + controls);
    input.fields.push(field);
    Ok(true)
}

/// Whether a field's name says that it holds controls.
pub(crate) fn names_controls(field: &str) -> bool {
    ["controls", "control"].contains(&key(field).as_str())
}

/// The field of controls and its counts, if there is one and a `population` is either those or those plus the
/// cases.
fn controls(job: &Job, input: &Input, population: Option<&str>) -> Result<Option<(String, Vec<f64>)>> {
    let rows = &input.table.rows;
    let is_named =
        |name: &&String| names_controls(name) && input.fields.iter().all(|read| key(read) != key(name));
    let Some(field) = input.layer().features.fields.iter().map(|field| &field.name).find(is_named) else {
        return Ok(None);
    };
    // A field of words, such as the kind of pest control, is no count at all.
    let Ok(mut controls) = input.numbers(field) else { return Ok(None) };
    let empty = controls.iter().filter(|count| count.is_nan()).count();
    controls.iter_mut().filter(|count| count.is_nan()).for_each(|count| *count = 0.0);
    let fits = |people: Vec<f64>| {
        people == controls
            || rows.iter().zip(&controls).map(|(row, controls)| row.cases + controls).eq(people)
    };
    let is_meant = match population {
        Some(population) => key(population) == key(field) || fits(input.numbers(population)?),
        None => true,
    };
    if !is_meant || controls.iter().all(|&count| count == 0.0) || !rows.iter().all(|row| is_count(row.cases))
    {
        return Ok(None);
    } else if let Some(index) = controls.iter().position(|&count| !is_count(count)) {
        if input.dates.is_some() {
            return Err(input.layer().fault(field, rows[index].id, NOT_A_COUNT));
        }
        job.log.warn(message!(
            controls_passed_over,
            "The field \"{field}\" was not taken for the controls, since {row} holds no count there.",
            row = input.layer().row_name(rows[index].id)
        ));
        return Ok(None);
    }
    let said = || {
        message!(
            controls_missing,
            "The field \"{field}\" is empty in {rows}, which was taken for no controls. If they are \
             unknown, leave those rows out.",
            rows = Figure::plural(empty, "row")
        )
    };
    let are_groups = controls.iter().any(|&count| count > 1.0);
    job.log.check("every row has its controls", (empty > 0 && are_groups).then(said).map(Remark::caution));
    Ok(Some((field.clone(), controls)))
}

/// Whether whole numbers are more like sizes than like counts: they stand at points, none is small, and their
/// field is not named for counts.
fn are_sizes(input: &Input) -> bool {
    const COUNTS: [&str; 7] = ["case", "count", "death", "number", "total", "event", "incident"];
    let rows = &input.table.rows;
    let name = key(&input.fields[0]);
    let small = rows.iter().filter(|row| row.cases <= 1.0).count();
    50 * small <= rows.len()
        && rows.iter().all(|row| is_count(row.cases))
        && !input.places.are_polygons()
        && COUNTS.iter().all(|word| !name.contains(word))
}

/// Checks that the cases of a scan without time have something to be compared with.
pub(crate) fn check_the_comparison(job: &Job, input: &Input) {
    let rows = &input.table.rows;
    let are_persons = each_row_is_a_person(rows);
    tell_of_rescaling(job, input);
    let remark = if job.log.is_void() {
        None
    } else if rows.iter().all(|row| row.cases == row.people) {
        Some(Remark::voiding(match are_persons {
            true => message!(
                only_cases,
                "Every {noun} is a case, so there is nothing to compare with. Add controls as rows with 0 \
                 in {field}, or count the cases in regions whose population you know. To see where they are \
                 dense, use Kernel density.",
                noun = input.places.noun(),
                field = input.fields[0]
            ),
            false => message!(
                cases_are_the_population,
                "The cases are the whole population everywhere, so there is nothing to compare with. Choose \
                 another field for CASES or POPULATION."
            ),
        }))
    } else if input.fields.len() == 1 && are_sizes(input) {
        let said = message!(
            sizes_taken_for_cases,
            "\"{field}\" was taken for counts of cases, but looks like sizes or other measurements. If it \
             is, nothing below holds: set MODEL to normal. If it does count cases, set POPULATION.",
            field = input.fields[0]
        );
        Some(Remark::undoing(said.with_remedy("MODEL", "normal")))
    } else {
        // A region with one case or none is seldom one person.
        (input.fields.len() == 1 && (!are_persons || input.places.are_polygons())).then(|| {
            Remark::undoing(message!(
                no_population,
                "Population was not allowed for, so a cluster may only show where more people are: set \
                 POPULATION."
            ))
        })
    };
    job.log.check("there is a population or there are controls to compare with", remark);
}
