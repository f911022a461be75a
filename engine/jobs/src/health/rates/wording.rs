//! What `rates` says: its finding, its cautions and its paragraph of methods.

use scanscape_base::{Figure, Message, Remark, message, text};
use scanscape_io::parsing::dates::numbered_day;
use scanscape_io::parsing::key;
use scanscape_scans::rates::Estimate;

use super::parameters::PER;
use super::reading::Study;
use super::results::{Concern, Figures, Rates};
use crate::cases::parameters::COVARIATES;
use crate::frame::Job;
use crate::telling::{Noun, Whereabouts};

/// With fewer cases, a rate is too unsteady to be quoted without a word.
const FEW_CASES: f64 = 16.0;

/// A ratio or a rate, with enough digits to tell the end of an interval from 1.
pub(super) fn spelt(value: f64) -> String {
    match value {
        ..10.0 if (value - 1.0).abs() < 0.005 && value != 1.0 => format!("{value:.3}"),
        0.1..10.0 => format!("{value:.2}"),
        _ => text::short(value),
    }
}

/// The ends of an interval.
pub(super) fn interval(Estimate { low, high, .. }: Estimate) -> String {
    if low.is_nan() { "–".into() } else { format!("{} to {}", spelt(low), spelt(high)) }
}

/// Such as "from 1973 to 1991", with a space before it; nothing where there are no dates.
pub(super) fn when(study: &Study) -> String {
    let Some([first, last]) = study.days.map(|days| days.map(numbered_day)) else { return String::new() };
    match (first.day_of_year() == 1 && last == last.last_of_year(), first.year() == last.year()) {
        (true, true) => format!(" in {}", first.year()),
        (true, false) => format!(" from {} to {}", first.year(), last.year()),
        (false, _) => format!(" from {first} to {last}"),
    }
}

/// The unit of a rate.
pub(super) fn unit(job: &Job, study: &Study) -> String {
    format!("per {} people{}", text::number(job.get(PER)), if study.days.is_some() { " a year" } else { "" })
}

/// Some places by name.
pub(super) fn named(study: &Study, places: &[usize]) -> String {
    let shown = if places.len() > 4 { 3 } else { places.len() };
    let names = Vec::from_iter(places[..shown].iter().map(|&place| study.input.places.name(place)));
    Whereabouts::among(&names, places.len() - shown, "area").name
}

fn source(study: &Study) -> String {
    study.reference.as_ref().map_or("the whole map".into(), |table| table.1.clone())
}

pub(super) fn finding(job: &Job, study: &Study, rates: &Rates) -> Message {
    let noun = Noun::read(job, "cases");
    let answer = match &rates.concern {
        Some(concern) => of_the_concern(job, study, rates, concern, &noun),
        None => of_the_map(study, rates, &noun),
    };
    let source = source(study);
    let compared = match &job.get(COVARIATES)[..] {
        [] => message!(
            crude_rates,
            "What is expected follows from the rate of {source}, and does not allow for age."
        ),
        fields => message!(
            adjusted_rates,
            "What is expected follows from the rates of {source}, and allows for {fields}.",
            fields = text::spoken(fields)
        ),
    };
    answer.then(compared)
}

/// Follows a subject: what an area had, against what was expected.
fn counts(figures: &Figures, noun: &Noun) -> Message {
    message!(
        ratio_of_an_area,
        "{cases} where {expected} were expected, which is {ratio} times as many (95% interval {interval})",
        cases = noun.count(figures.cases),
        expected = Figure::short(figures.expected),
        ratio = Figure::new(figures.ratio.value, spelt(figures.ratio.value)),
        interval = interval(figures.ratio)
    )
}

fn of_the_concern(job: &Job, study: &Study, rates: &Rates, concern: &Concern, noun: &Noun) -> Message {
    let Concern { members, figures } = concern;
    let area = named(study, members);
    let cases = &noun.plural;
    let when = when(study);
    let verdict = match figures.ratio {
        Estimate { value, .. } if value.is_nan() => {
            return message!(
                concern_expects_nothing,
                "No {cases} are expected in {area}, so there is no ratio."
            );
        }
        Estimate { low, .. } if low > 1.0 => {
            message!(concern_high, "There were more {cases} in {area}{when} than chance would usually give.")
        }
        Estimate { high, .. } if high < 1.0 => {
            message!(concern_low, "There were fewer {cases} in {area}{when} than chance would usually give.")
        }
        _ => message!(concern_ordinary, "The number of {cases} in {area}{when} is within what chance gives."),
    };
    let had = message!(concern_had, "It had {counts}.", counts = counts(figures, noun));
    let rate = (!figures.rate.value.is_nan()).then(|| {
        message!(
            rate_of_the_concern,
            "Its {kind} is {rate} {unit} ({interval}), against {whole} on the whole map.",
            kind = Message::from(if job.has(COVARIATES) { "standardised rate" } else { "rate" }),
            rate = Figure::new(figures.rate.value, spelt(figures.rate.value)),
            unit = unit(job, study),
            interval = interval(figures.rate),
            whole = spelt(rates.whole.rate.value)
        )
    });
    let more = match figures.ratio {
        Estimate { low, .. } if low > 1.0 => Some(message!(
            concern_may_be_chosen,
            "If the area was chosen for cases that were already known, that is no fair test, since some area \
             is always high by luck: run the Circular scan on the output, with cases and expected."
        )),
        Estimate { high, .. } if high > 2.0 => {
            Some(message!(concern_too_small, "With so few, even twice the usual risk cannot be ruled out."))
        }
        _ => None,
    };
    Message::paragraph([Some(verdict), Some(had), rate, more].into_iter().flatten())
}

fn of_the_map(study: &Study, rates: &Rates, noun: &Noun) -> Message {
    let all = Figure::plural(rates.compared().count(), "area");
    let cases = &noun.plural;
    let when = when(study);
    let outstanding = rates.outstanding();
    let verdict = match outstanding.len() {
        0 => message!(
            no_area_high,
            "None of the {all} had more {cases}{when} than chance gives among so many."
        ),
        count => message!(
            areas_high,
            "Of the {all}, {count} had more {cases}{when} than chance gives among so many: {names}.",
            names = named(study, &outstanding)
        ),
    };
    let first = outstanding.first().copied().unwrap_or_else(|| rates.highest_first(rates.compared())[0]);
    let highest = message!(
        highest_area,
        "Allowing for size, the highest is {area}, with {counts}.",
        area = study.input.places.name(first),
        counts = counts(&rates.areas[first], noun)
    );
    let whole = study
        .reference
        .as_ref()
        .map(|_| message!(whole_map_had, "The whole map had {counts}.", counts = counts(&rates.whole, noun)));
    Message::paragraph([verdict, highest].into_iter().chain(whole))
}

/// Says what may mislead.
pub(super) fn check(job: &Job, study: &Study, rates: &Rates) {
    let is_an_age = |name: &&String| {
        let name = key(name).replace(['_', ' '], "");
        ["age", "agegroup", "ageband", "agegrp", "ageclass", "agecat"].contains(&name.as_str())
    };
    let mut fields = study.input.layer().features.fields.iter().map(|field| &field.name);
    let ages = fields.find(is_an_age).filter(|_| !job.has(COVARIATES)).map(|field| {
        let said = message!(
            ages_passed_over,
            "Older places have more of most diseases, and \"{field}\" was not allowed for: set COVARIATES to \
             it."
        );
        Remark::undoing(said.with_remedy(COVARIATES.name, field))
    });
    job.log.check("any ages are allowed for", ages);

    let lacking = Vec::from_iter(rates.compared().filter(|&place| rates.areas[place].rate.value.is_nan()));
    let said = || {
        message!(
            rates_undefined,
            "Some class has nobody in {areas}, which leaves a ratio there but no standardised rate. For one, \
             choose wider classes.",
            areas = named(study, &lacking)
        )
    };
    job.log
        .check("every area has people in every class", (!lacking.is_empty()).then(said).map(Remark::caution));

    let is_outside = |&place: &usize| {
        let Estimate { low, high, .. } = rates.areas[place].ratio;
        !(low..=high).contains(&rates.whole.ratio.value)
    };
    let all = rates.compared().count();
    let outside = rates.compared().filter(is_outside).count();
    let said = || {
        message!(
            rates_vary_everywhere,
            "Of the {all} areas, {outside} differ from the whole map by more than their 95% intervals, where \
             chance gives one in twenty. So rates vary for many reasons here, and one high area says little."
        )
    };
    let varies = outside >= 5 && 5 * outside > all;
    job.log.check("the areas vary no more than counts do", varies.then(said).map(Remark::caution));
}

/// What a table of rates must say of small numbers, if it has any.
pub(super) fn small_numbers(rates: &Rates) -> &'static str {
    match rates.areas.iter().any(|area| (1.0..FEW_CASES).contains(&area.cases)) {
        true => {
            " Figures that rest on fewer than 16 cases are unsteady, and the smallest counts may point to \
                 persons: check your rules before you publish them."
        }
        false => "",
    }
}

/// A paragraph that can be pasted into a letter or a paper.
pub(super) fn methods(job: &Job, study: &Study, rates: &Rates) -> String {
    let strata = match &job.get(COVARIATES)[..] {
        [] => String::new(),
        fields => format!(" in each class of {}", text::spoken(fields)),
    };
    let people = match study.days {
        Some(_) => "person-years, with populations interpolated linearly between censuses",
        None => "people",
    };
    let standard = study.standard.as_ref().map_or("the whole map", |table| &table.1);
    let direct = match strata.is_empty() {
        true => "Rates are crude, with exact Poisson intervals.".into(),
        false => format!(
            "Rates were directly standardised to the population of {standard}, with the gamma intervals of \
             Fay and Feuer (1997)."
        ),
    };
    format!(
        "The study covered {} in {}{}, among {} {people}. Expected counts came from the rates of {}{strata} \
         (indirect standardisation). The ratios of observed to expected counts have exact Poisson 95% \
         intervals. {direct} For the map, the ratios were smoothed by the empirical Bayes method of Marshall \
         (1991). Single intervals do not allow for the number of areas, nor for an area's having been chosen \
         after its cases were known.",
        Noun::read(job, "cases").count(rates.whole.cases),
        text::plural(rates.areas.len(), "area"),
        when(study),
        text::number(rates.whole.years.round()),
        source(study),
    )
}
