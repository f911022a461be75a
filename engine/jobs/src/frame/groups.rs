//! `GROUP`: an algorithm runs once for each value of a field, and its outputs become one.

use std::collections::BTreeMap;

use scanscape_base::monte_carlo::is_significant;
use scanscape_base::{
    Error, Figure, Finding, Message, Remark, Result, Stretch, Weight, limits, message, order, refusal, text,
};
use scanscape_io::output::Bands;
use scanscape_io::parsing::key;
use scanscape_io::{Features, Layer, Plane};
use scanscape_report::{Card, Rule, Style};
use serde_json::Value;

use super::common::GROUP;
use super::summary::q_of;
use super::told::{HeldLayer, Part, Told};
use super::{Job, Parameter, mosaic, quick};
use crate::spelling;

/// A field with more values than this holds names or ids.
const MOST_GROUPS: usize = 500;
/// The algorithms whose p says how well a model fits, so that a low one finds nothing.
const FITS: [&str; 1] = ["fitcluster"];

/// The values of the field that a parameter names, in order, each with its places among some `rows`.
pub(crate) fn split(
    job: &Job,
    layer: &Layer,
    (parameter, field): (&'static str, &str),
    rows: &[usize],
    most: usize,
) -> Result<Vec<(String, Vec<usize>)>> {
    let names = layer.texts(field)?;
    let mut groups = BTreeMap::<&str, Vec<usize>>::new();
    for (index, &row) in rows.iter().enumerate() {
        groups.entry(names[row].as_deref().unwrap_or("(none)")).or_default().push(index);
    }
    let parameter = Message::from(parameter);
    let remedy = message!(fewer_categories, "Choose a {parameter} field with fewer values.");
    limits::at_most(groups.len() as f64, most, "categories", remedy)?;
    job.log.check("no category is spelt in two ways", spelling::twins(field, groups.keys().copied(), key));
    Ok(groups.into_iter().map(|(name, members)| (name.into(), members)).collect())
}

/// The style of a layer with a field `group`, given the style of each group's rows.
pub(crate) fn by_group(field: &str, styles: Vec<(&str, Style)>) -> Style {
    let mut parts = Vec::new();
    let mut whole = Style::Plain;
    for (name, mut style) in styles {
        if let Style::Rules { rules, .. } = &mut style {
            parts.push(Rule::part(name, &[(field, name)], std::mem::take(rules)));
            whole = style;
        }
    }
    if let Style::Rules { rules, label, .. } = &mut whole {
        *rules = parts;
        *label = label.take().map(|label| format!("\"{field}\" || ': ' || ({label})"));
    }
    whole
}

/// The run of one group.
struct Run {
    name: String,
    finding: Finding,
    parts: Vec<Part>,
    told: Told,
}

/// Runs a job's algorithm: once for each group, if it has any.
pub(super) fn run(job: &Job) -> Result<Finding> {
    let Some(field) = job.get_if_offered(GROUP) else { return job.analyse() };
    job.progress.stage("Reading", 0.05)?;
    let layer: Layer = job.read_input(Parameter::new("INPUT", "", ""))?;
    let groups = split(job, &layer, (GROUP.name, &field), &Vec::from_iter(0..layer.rows()), MOST_GROUPS)?;
    let mut runs = Vec::new();
    let mut refused = Vec::new();
    let mut parts = Vec::new();
    let stretches = Stretch { from: 0.05, to: 0.95 }.parts(groups.len());
    for ((name, rows), stretch) in groups.into_iter().zip(stretches) {
        let own = job.for_rows(&layer, &rows);
        let of_group = |part: Part| Part { group: Some(name.clone()), ..part };
        match job.progress.confined(stretch, || own.analyse()) {
            Ok(finding) => {
                job.log.count_skipped(own.log.skipped());
                let own_parts = Vec::from_iter(own.parts(&finding).into_iter().map(of_group));
                parts.extend(own_parts.clone());
                let names = own.results().settled.remove_entry("PLACE_NAME");
                job.results().settled.extend(names);
                let told = std::mem::take(&mut own.results().told);
                runs.push(Run { name, finding, parts: own_parts, told });
            }
            Err(Error::Refused(why)) => {
                let finding = message!(group_refused, "There is no result.").then(why.clone());
                parts.push(of_group(Part { finding, ..Part::default() }));
                refused.push((name, why));
            }
            Err(cancelled) => return Err(cancelled),
        }
    }
    if let Some((name, why)) = refused.first().filter(|_| runs.is_empty()) {
        let said = refusal!(no_group_ran, "No value of “{field}” gives a result. For {name}:");
        return Err(said.amended(|said| said.then(why.clone())));
    }

    job.progress.stage("Writing", 1.0)?;
    tell_the_remarks(job, &runs, &refused);
    set_numbers(job, &parts);
    let lucky = by_luck(&parts);
    write_layers(job, &mut runs, &lucky)?;
    write_rasters(job, &runs)?;
    let is_a_test = !FITS.contains(&job.algorithm.id);
    if is_a_test {
        job.check_the_replicates(&parts);
    }
    let answer = answer(&field, &runs, &parts, refused.len(), is_a_test);
    gather(job, &field, &mut runs, &lucky);
    job.tell_of_parts(parts);
    job.conclude(&format!("{} by {field}", layer.name), answer, |report| {
        job.compare_parts(report, &text::capital(&field));
        report.heading("Each in full");
        runs.into_iter().for_each(|run| _ = report.fold(&run.name, &run.finding, run.told.report));
        Ok(())
    })
}

fn tell_the_remarks(job: &Job, runs: &[Run], refused: &[(String, Message)]) {
    job.log.add_of_parts(refused.iter().map(|(name, why)| {
        (name.as_str(), Remark::caution(why.clone().then(message!(so_no_result, "So it has no result."))))
    }));
    let remarks =
        runs.iter().flat_map(|run| run.finding.remarks.iter().map(|one| (run.name.as_str(), one.clone())));
    let (limits, others): (Vec<_>, Vec<_>) = remarks.partition(|own| quick::is_of_a_limit(&own.1));
    job.log.add_of_parts(others.into_iter().filter(|own| own.1.warns()));
    // Each group has limits of its own, which the settings cannot show.
    limits.into_iter().for_each(|own| job.log.add_of_parts([own]));
    runs.iter().flat_map(|run| &run.finding.checks).for_each(|check| job.log.check(check, None));
}

fn set_numbers(job: &Job, parts: &[Part]) {
    let q = q_of(parts);
    for &number in &job.algorithm.numbers {
        let values = || parts.iter().zip(&q).filter_map(|(part, &q)| Some((part.number(number.name)?, q)));
        let sum = |counts: fn(f64) -> bool| {
            values().filter(|own| counts(own.1)).map(|own| own.0 as u64).sum::<u64>()
        };
        match number.name {
            "P" => job.set_number(number, q.iter().copied().fold(f64::NAN, f64::min)),
            "POINTS" | "SIGNIFICANT" => job.set_number(number, sum(|_| true)),
            "STANDING" => job.set_number(number, sum(is_significant)),
            "CONVERGED" => job.set_number(number, u64::from(sum(|_| true) as usize == parts.len())),
            _ => job.set_number(number, Value::Null),
        }
    }
}

/// The groups that were tested, and in which nothing stands out once all the tests are allowed for.
fn by_luck(parts: &[Part]) -> Vec<&str> {
    let q = q_of(parts);
    let tested = || parts.iter().zip(&q).filter(|own| !own.1.is_nan());
    let is_lucky =
        |name: &&str| !tested().any(|(part, &q)| part.group.as_deref() == Some(name) && is_significant(q));
    tested().filter_map(|own| own.0.group.as_deref()).filter(is_lucky).collect()
}

fn write_layers(job: &Job, runs: &mut [Run], lucky: &[&str]) -> Result<()> {
    let mut outputs = BTreeMap::<&'static str, Vec<(&str, HeldLayer)>>::new();
    for Run { name, told, .. } in runs {
        told.layers.drain(..).for_each(|layer| outputs.entry(layer.name).or_default().push((name, layer)));
    }
    for (name, layers) in outputs {
        job.progress.check()?;
        let mut features = Features::joined(&Vec::from_iter(layers.iter().map(|own| &own.1.features)));
        let groups =
            layers.iter().flat_map(|(group, layer)| std::iter::repeat_n(*group, layer.features.rows()));
        let field = features.add("group", groups);
        features.fields.rotate_right(1);
        let has_cards = layers[0].1.has_cards;
        let drawn = layers.into_iter().filter(|own| own.1.features.rows() > 0);
        let mut style = by_group(&field, drawn.map(|(group, layer)| (group, layer.style)).collect());
        if has_cards && let Style::Rules { rules, .. } = &mut style {
            rules.iter_mut().for_each(|rule| rule.hidden = lucky.contains(&rule.label.as_str()));
        }
        job.put(HeldLayer { name, features, style, has_cards })?;
    }
    Ok(())
}

fn write_rasters(job: &Job, runs: &[Run]) -> Result<()> {
    let mut outputs = BTreeMap::<&'static str, Vec<_>>::new();
    for Run { name, told, .. } in runs {
        told.rasters
            .iter()
            .for_each(|raster| outputs.entry(raster.name).or_default().push((name.as_str(), raster)));
    }
    for (name, rasters) in outputs {
        let write = |bands: &Bands, plane: &Plane, style: &Style| job.write_bands(name, bands, plane, style);
        let views = mosaic::join(&rasters, &job.progress, &write)?;
        if let Some(((first, _), others)) = views.split_first() {
            job.add_views(name, first, others);
        }
        job.log.info(message!(
            rasters_joined,
            "The rasters of the groups are laid on one grid, each cell with the value at its centre."
        ));
    }
    Ok(())
}

/// Gives the job the cards and the public sections of its groups.
fn gather(job: &Job, field: &str, runs: &mut [Run], lucky: &[&str]) {
    let told = &mut job.results().told;
    // The cards of a layer must stay in step with its rows.
    let have_cards =
        runs.iter().any(|run| !run.told.cards.is_empty() || run.parts[0].number("STANDING").is_some());
    let shared = runs[0].told.looks.iter().filter(|look| !look.1.starts_with("view"));
    told.looks.extend(shared.cloned());
    // A heading may name the years of one group's study.
    let first = runs[0].told.heading.as_deref().and_then(|heading| heading.split(", ").next());
    told.heading = first.map(|heading| format!("{heading}, by {field}"));
    for run in runs {
        let name = &run.name;
        let stands = !lucky.contains(&name.as_str());
        let of_group = |mut card: Card| {
            if !stands && card.is_shown && !card.key.is_empty() {
                card.is_shown = false;
                card.sentence += " Among so many groups, that could be luck.";
            }
            card.key.extend((!card.key.is_empty()).then(|| ("group".into(), name.clone())));
            card.of_part(&text::capital(field), name)
        };
        let cards = std::mem::take(&mut run.told.cards);
        let whole = Card {
            is_shown: true,
            sentence: run.finding.text.clone(),
            cells: vec![("Finding".into(), run.finding.text.clone())],
            ..Card::default()
        };
        match have_cards {
            true => told.cards.extend(cards.into_iter().map(of_group)),
            false => told.cards.push(Card { title: name.clone(), ..of_group(whole) }),
        }
        for mut section in run.told.public.drain(..) {
            section.title =
                Vec::from_iter([name.as_str(), &section.title].into_iter().filter(|own| !own.is_empty()))
                    .join(": ");
            if !stands {
                section.withhold();
            }
            told.public.push(section);
        }
        told.shows_persons |= run.told.shows_persons;
        told.is_in_doubt |=
            stands && run.finding.remarks.iter().any(|remark| remark.weight >= Weight::Undoing);
    }
}

fn answer(field: &str, runs: &[Run], parts: &[Part], refused: usize, is_a_test: bool) -> Message {
    let q = q_of(parts);
    let all = Figure::plural(runs.len() + refused, "value");
    let mut standing = Vec::from_iter((0..parts.len()).filter(|&part| parts[part].stands_out(q[part])));
    let strength = |part: usize| parts[part].number("LLR").or(parts[part].number("STANDING")).unwrap_or(0.0);
    order::by(&mut standing, |&a, &b| q[a].total_cmp(&q[b]).then(strength(b).total_cmp(&strength(a))));
    let mut names = Vec::new();
    for name in standing.iter().filter_map(|&part| parts[part].group.as_ref()) {
        names.extend((!names.contains(&name)).then_some(name));
    }
    let said = match standing.first() {
        _ if !is_a_test || q.iter().all(|q| q.is_nan()) => message!(
            groups_ran,
            "The {all} of “{field}” were analysed one by one, and the summary and the report have a finding \
             for each."
        ),
        None => message!(
            no_group_stands_out,
            "Nothing stands up for any of the {all} of “{field}”, once it is allowed for that so many were \
             tried."
        ),
        Some(&best) => message!(
            groups_stand_out,
            "Something stands out for {count} of the {all} of “{field}”, even allowing for so many tests: \
             {names}. For {first}: {finding}",
            count = names.len(),
            names = text::spoken(&names),
            first = parts[best].title(),
            finding = parts[best].finding
        ),
    };
    let lost = message!(groups_without_result, "There is no result for {refused} of them.");
    Message::paragraph([said].into_iter().chain((refused > 0).then_some(lost)))
}
