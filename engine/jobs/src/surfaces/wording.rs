//! Sentences that both reports use.

use scanscape_base::monte_carlo::is_significant;
use scanscape_base::text::number;
use scanscape_base::{Figure, Message, message, order, text};
use scanscape_points::surfaces::{Method, ObjectKind, Outcome};
use scanscape_report::{Card, Report};

use super::figures;
use super::map::MOST_DISCS;
use super::pairs::Comparison;
use super::setup::Setup;
use super::subject::Kind;
use super::tested::{self, FEWEST_REPLICATES, TestedSurface};
use crate::frame::{Job, Part};
use crate::grids::census;
use crate::grids::nature::direction;
use crate::standing::Standing;

/// The objects of an outcome, such as `33 discs of radius 500 m`.
pub(super) fn objects(setup: &Setup, outcome: &Outcome) -> String {
    let kind = setup.objects.items[0].kind();
    if setup.noun.is_given {
        let reach = format!(", each with the ground within {},", setup.plane.about(outcome.radius));
        return format!(
            "{}{}",
            setup.noun.count(outcome.count as f64),
            if outcome.radius > 0.0 { &reach } else { "" }
        );
    }
    let noun = match kind {
        _ if setup.objects.items.iter().any(|object| object.kind() != kind) => "object",
        ObjectKind::Point if outcome.radius > 0.0 => {
            return format!(
                "{} of radius {}",
                text::plural(outcome.count, "disc"),
                setup.plane.length(outcome.radius)
            );
        }
        ObjectKind::Point => "point",
        ObjectKind::Line => "line",
        ObjectKind::Polygon => "polygon",
    };
    text::plural(outcome.count, noun)
}

/// What `one` object or several do, where `significant` says whether it is more than chance.
pub(super) fn tendency(setup: &Setup, test: &TestedSurface, significant: bool, one: bool) -> String {
    let name = &test.subject.name;
    let high = test.described().z > 0.0;
    let [s, them] = if one { ["s", "it"] } else { ["", "them"] };
    let agent = setup.chance.agent();
    let tendency = match test.subject.kind {
        Kind::Density if !significant => {
            return format!("lie{s} among the {name} much as {agent} would put {them}");
        }
        _ if !significant => return format!("lie{s} on {name} much as {agent} would put {them}"),
        Kind::Density if high => format!("follow{s} the {name}"),
        Kind::Density => format!("tend{s} to keep away from the {name}"),
        Kind::Cover | Kind::Class => format!("tend{s} to {} {name}", if high { "lie on" } else { "avoid" }),
        _ => format!("tend{s} to lie where {name} is {}", if high { "high" } else { "low" }),
    };
    tendency + &setup.chance.beyond()
}

/// The statistic against its expectation.
pub(super) fn comparison(setup: &Setup, test: &TestedSurface) -> String {
    let Outcome { statistic, expected, .. } = *test.described();
    let (found, chance) = match test.subject.kind {
        _ if setup.chance.is_share => {
            let whole = setup.chance.baseline.as_ref().map_or("", |source| &source.name);
            let [found, chance] = means(setup, test, test.described());
            (format!("its share of {whole} is {found} where they lie"), chance)
        }
        Kind::Density => {
            let (area, size) = census::unit_of_area(&setup.plane);
            let [found, chance] = [statistic, expected].map(|density| text::short(density * size));
            (
                format!(
                    "where they stand there are {found} {} to a {area}",
                    test.subject.name.split(" in ").next().unwrap_or_default()
                ),
                chance,
            )
        }
        Kind::Cover | Kind::Class => {
            (format!("on average their share on it is {}", text::percent(statistic)), text::percent(expected))
        }
        _ => {
            let [found, chance] = told_apart(statistic, expected);
            (format!("its mean on them is {found}"), chance)
        }
    };
    if expected.is_nan() { found } else { format!("{found}, against {chance} by chance") }
}

/// The statistic and its expectation, for a table.
pub(super) fn means(setup: &Setup, test: &TestedSurface, outcome: &Outcome) -> [String; 2] {
    if setup.chance.is_share {
        let shares = [outcome.statistic, outcome.expected];
        let are_parts = shares.iter().all(|share| (0.001..=1.0).contains(share));
        return if are_parts {
            shares.map(|share| format!("{:.1}%", 100.0 * share))
        } else {
            told_apart(shares[0], shares[1])
        };
    }
    let scale = if test.subject.kind == Kind::Density { census::unit_of_area(&setup.plane).1 } else { 1.0 };
    told_apart(outcome.statistic * scale, outcome.expected * scale)
}

/// Two numbers, with more digits where the usual four would not tell them apart.
fn told_apart(a: f64, b: f64) -> [String; 2] {
    let gap = (a - b).abs();
    if gap < 1e-3 * a.abs() && gap > 1e-12 * a.abs() && (1e-4..1e4).contains(&a.abs()) {
        let decimals = (1.0 - gap.log10().floor()).max(0.0) as usize;
        return [a, b].map(|value| format!("{value:.decimals$}"));
    }
    [a, b].map(number)
}

/// The findings of all surfaces. Where the objects cluster, the test that allows for it leads.
pub(super) fn finding(
    job: &Job,
    setup: &Setup,
    tests: &[TestedSurface],
    comparison: &Comparison,
    sentence: impl Fn(&TestedSurface) -> Message,
    significant: impl Fn(&TestedSurface) -> bool,
) -> Message {
    job.log.check(
        "any clustering of the objects is allowed for",
        tests.iter().filter_map(|test| test.clustering(&setup.chance, significant(test))),
    );
    let of = |family: &[TestedSurface]| match family {
        [test] => {
            test.p_allowing().map_or_else(|| sentence(test), |p| allowing(setup, test, p, significant(test)))
        }
        _ if family.iter().all(|test| test.described().z.is_nan()) => sentence(&family[0]),
        [east, north] if east.subject.kind == Kind::Component => of_an_angle(setup, [east, north], family),
        _ => of_classes(setup, family, &significant),
    };
    tell_of_each(job, setup, tests, &of, &significant);
    let compared = &comparison.tests;
    let is_joint = setup.chance.name().is_some()
        && compared.len() > 1
        && !(1..FEWEST_REPLICATES).contains(&compared[0].verdict.replicates.len())
        && compared.iter().all(|test| !test.described().z.is_nan());
    let verdicts = Vec::from_iter(compared.iter().map(|test| test.leading()));
    let all = Vec::from_iter(verdicts.iter().map(|verdict| verdict.p_among(&verdicts)));
    let stands_out = |index: usize| {
        if is_joint {
            is_significant(all[index])
        } else {
            compared[index].stands_out(significant(compared[index]))
        }
    };
    let side = |high: bool| {
        let mut own = Vec::from_iter(
            (0..compared.len())
                .filter(|&index| stands_out(index) && (compared[index].described().z > 0.0) == high),
        );
        order::by(&mut own, |&a, &b| compared[b].described().z.total_cmp(&compared[a].described().z));
        own
    };
    let favoured = side(true);
    let needs_a_baseline = comparison.check_for_a_baseline(job, setup, &favoured);
    let joint = is_joint.then(|| of_groups(setup, compared, &all, [&favoured, &side(false)]));
    let apart = tested::families(tests).filter(|family| !is_joint || family.len() > 1).map(of);
    Message::paragraph(
        joint.into_iter().chain(apart).chain(comparison.ranking(&favoured).filter(|_| !needs_a_baseline)),
    )
}

/// Gives each surface its row of the summary and its card. `of` words the finding on its family of tests.
fn tell_of_each(
    job: &Job,
    setup: &Setup,
    tests: &[TestedSurface],
    of: &dyn Fn(&[TestedSurface]) -> Message,
    significant: &dyn Fn(&TestedSurface) -> bool,
) {
    let mut parts = Vec::new();
    let mut cards = Vec::new();
    for family in tested::families(tests) {
        let speaker = tested::speaker(family);
        let test = &family[speaker];
        let said = of(family);
        let p = match family {
            [_] => test.p_allowing().unwrap_or_else(|| test.p()),
            _ => tested::p_in_family(family)[speaker],
        };
        let stands_out =
            if family.len() == 1 { test.stands_out(significant(test)) } else { is_significant(p) };
        let standing = match p.is_nan() {
            true => Standing::Untested,
            false => [Standing::Chance, Standing::Significant][usize::from(stands_out)],
        };
        let unit = match test.subject.kind {
            Kind::Density if !setup.chance.is_share => {
                format!(" to a {}", census::unit_of_area(&setup.plane).0)
            }
            _ => String::new(),
        };
        let [found, chance] = means(setup, test, test.described()).map(|mean| mean + &unit);
        let cells = [
            ("Compared with", test.subject.name.clone()),
            ("Where they stand", found),
            ("At places picked at random", chance),
        ];
        cards.push(Card {
            title: test.subject.source.clone(),
            is_shown: true,
            sentence: job.report_text(&said),
            cells: cells
                .map(|(heading, cell)| (heading.into(), cell))
                .into_iter()
                .chain([standing.cell(p, &[])])
                .collect(),
            ..Card::default()
        });
        parts.push(Part::new(&test.subject.source, &test.numbers(), said));
    }
    let names = text::spoken(parts.iter().map(|part| &part.name));
    job.head(format!(
        "Do the {} follow {names}?",
        if setup.noun.is_given { &setup.noun.plural } else { &setup.layer.name }
    ));
    job.show_cards(cards);
    job.tell_of_parts(parts);
}

/// Which of several surfaces the objects follow beyond a baseline. Each has a p that allows for them `all`.
fn of_groups(
    setup: &Setup,
    tests: &[&TestedSurface],
    all: &[f64],
    [favoured, avoided]: [&[usize]; 2],
) -> Message {
    let count = tests.len();
    let names = |some: &[usize]| text::spoken(some.iter().map(|&own| &tests[own].subject.name));
    let Some((&best, others)) = favoured.split_first() else {
        let objects = objects(setup, tests[0].described());
        let beyond = setup.chance.beyond();
        let p = all.iter().copied().fold(1.0, f64::min);
        let p = Figure::new(p, text::p_phrase(p));
        return match avoided {
            [] => message!(
                no_surface_followed,
                "How the {objects} lie on the {count} surfaces{beyond} could be chance ({p})."
            ),
            _ => message!(
                surfaces_only_avoided,
                "The {objects} keep away from {names}{beyond} ({p}), and clearly follow none of the {count} \
                 surfaces.",
                names = names(avoided)
            ),
        };
    };
    let more = match others {
        [] => message!(
            only_one_followed,
            "Of the {count} surfaces they follow only that one, and p allows for them all."
        ),
        _ => message!(
            others_followed,
            "They also follow {names}, and p allows for all {count} surfaces.",
            names = names(others)
        ),
    };
    // Where one share is high the others are low, so that is news only if it is the stronger.
    let strength = |own: usize| tests[own].described().z.abs();
    let avoided = Vec::from_iter(avoided.iter().copied().filter(|&own| strength(own) > strength(best)));
    let shunned = message!(
        surfaces_avoided_too,
        "Still more clearly, they keep away from {names}.",
        names = names(&avoided)
    );
    allowing(setup, tests[best], all[best], true)
        .then(more)
        .then(Message::paragraph((!avoided.is_empty()).then_some(shunned)))
}

/// The finding by a `p` that allows for clustering, given whether the objects' `own` test is significant.
fn allowing(setup: &Setup, test: &TestedSurface, p: f64, own: bool) -> Message {
    let objects = objects(setup, test.described());
    let comparison = comparison(setup, test);
    let tendency = tendency(setup, test, own || is_significant(p), false);
    let is_clear = is_significant(p);
    let p = Figure::new(p, text::p_phrase(p));
    let said = match (is_clear, own, test.are_in_clumps()) {
        (true, _, true) => message!(
            clear_despite_clumps,
            "The {objects} {tendency}: {comparison}. Chance is an unlikely explanation, even though they \
             come in clumps ({p})."
        ),
        (true, _, false) => {
            message!(
                clear_of_chance,
                "The {objects} {tendency}: {comparison}. Chance is an unlikely explanation ({p})."
            )
        }
        (false, true, true) => message!(
            clumps_could_be_chance,
            "There is no clear evidence that the {objects} {tendency}, since they come in clumps, which \
             chance could have placed so ({p}): {comparison}."
        ),
        (false, true, false) => message!(
            could_still_be_chance,
            "Allowing for any clumps, there is no clear evidence that the {objects} {tendency} ({p}): \
             {comparison}."
        ),
        (false, false, _) => message!(within_chance, "The {objects} {tendency} ({p}): {comparison}."),
    };
    Message::paragraph([said].into_iter().chain(of_the_radii(test, is_clear)))
}

fn of_the_radii(test: &TestedSurface, is_clear: bool) -> Option<Message> {
    let radii = test.verdict.outcomes.len();
    let said = match !is_clear || end_of_range(test).is_empty() {
        true => {
            message!(strongest_of_the_radii, "That radius is the strongest, and p allows for all {radii}.")
        }
        false => message!(
            strongest_radius_at_the_end,
            "That radius is the strongest, and p allows for all {radii}. It ends the range that was tried, \
             so a stronger one may lie beyond."
        ),
    };
    (radii > 1).then_some(said)
}

/// The class that the objects favour most, and the others that stand out.
fn of_classes(
    setup: &Setup,
    family: &[TestedSurface],
    significant: &dyn Fn(&TestedSurface) -> bool,
) -> Message {
    let all = tested::p_in_family(family);
    let speaker = tested::speaker(family);
    let test = &family[speaker];
    let source = &test.subject.source;
    let count = family.len();
    if !is_significant(all[speaker]) {
        let p = all.iter().copied().fold(1.0, f64::min);
        return message!(
            no_class_stands_out,
            "The {objects} lie on the {count} classes of {source} much as chance would put them ({p}). They \
             lean most to {name}: {comparison}.",
            objects = objects(setup, test.described()),
            p = Figure::new(p, text::p_phrase(p)),
            name = test.subject.name,
            comparison = comparison(setup, test)
        );
    }
    let others = |high: bool| {
        let is_told =
            |&i: &usize| i != speaker && is_significant(all[i]) && (family[i].described().z > 0.0) == high;
        Some(text::list((0..count).filter(is_told).map(|i| &family[i].subject.part)))
            .filter(|list| !list.is_empty())
    };
    let more = [
        others(true).map(|classes| message!(classes_favoured, "They also favour {classes}.")),
        others(false).map(|classes| message!(classes_avoided, "They avoid {classes}.")),
        Some(message!(allows_for_classes, "p allows for all {count} classes.")),
    ];
    allowing(setup, test, all[speaker], significant(test))
        .then(Message::paragraph(more.into_iter().flatten()))
}

/// The direction that the objects favour, beside that of the whole study area.
fn of_an_angle(setup: &Setup, components: [&TestedSurface; 2], family: &[TestedSurface]) -> Message {
    let p = tested::p_in_family(family).into_iter().fold(1.0, f64::min);
    let step = family[tested::speaker(family)].step();
    let outcomes = components.map(|test| &test.leading().outcomes[step]);
    let [east, north] = outcomes.map(|outcome| outcome.statistic - outcome.expected);
    let objects = objects(setup, outcomes[0]);
    let source = &components[0].subject.source;
    let direction = direction(east, north);
    let is_clear = is_significant(p);
    let p = Figure::new(p, text::p_phrase(p));
    match is_clear {
        true => message!(
            direction_favoured,
            "The {objects} tend to lie where {source} points {direction}. Chance is an unlikely explanation \
             ({p})."
        ),
        false => message!(
            direction_within_chance,
            "The {objects} lean to where {source} points {direction}, but that could be chance ({p})."
        ),
    }
}

/// The tests that get a section of the report: one for each surface that was given.
pub(super) fn shown(tests: &[TestedSurface]) -> Vec<&TestedSurface> {
    tested::families(tests).map(|family| &family[tested::speaker(family)]).collect()
}

/// Words to follow the strongest radius of a sweep, if a stronger one may lie beyond those tried.
pub(super) fn end_of_range(test: &TestedSurface) -> &'static str {
    let strongest = test.step();
    let outcomes = &test.verdict.outcomes;
    match strongest {
        _ if outcomes.len() == 1 => "",
        _ if strongest + 1 == outcomes.len() => ", the largest tried and so only the end of the range",
        0 if outcomes[0].radius > 0.0 => ", the smallest tried and so only the end of the range",
        _ => "",
    }
}

/// Adds the map, the null hypothesis and the distribution of one surface, at its strongest radius.
pub(super) fn section(report: &mut Report, setup: &Setup, test: &TestedSurface) {
    let outcome = test.strongest();
    let replicates = test.verdict.replicates.len();
    report.heading(&test.subject.name);
    if let Some(map) = &test.map {
        let centres = if outcome.radius > 0.0 && outcome.count > MOST_DISCS {
            " Only their centres are drawn."
        } else {
            ""
        };
        let ends = if test.subject.is_a_share() {
            ""
        } else {
            " The colours stop three standard deviations from its mean."
        };
        report.figure(map, &format!("The {} on the surface.{centres}{ends}", objects(setup, outcome)));
    }
    report.subheading("Could it be chance?").text(&null_hypothesis(setup, test));
    if let Some((_, clumps)) = &test.clumped {
        report.text(&format!(
            "Objects that come in clumps are fewer pieces of evidence than their number. So chance also \
             dropped them in clumps like their own, of {} objects on average, spread by {} about a centre. \
             That gives {}, which is the p to rely on.",
            text::short(clumps.mu / -(-clumps.mu).exp_m1()),
            setup.plane.length(text::rough(clumps.sigma)),
            text::p_phrase(test.lowest_p_cluster())
        ));
    } else if let Some(p) = test.p_allowing() {
        report.text(&format!(
            "These objects come in clusters, so they are not that many separate pieces of evidence. Sliding \
             the whole pattern as one keeps the clusters, and gives {}: that is the p to rely on.",
            text::p_phrase(p)
        ));
    }
    if outcome.z.is_nan() {
        return;
    }
    let caption = match replicates {
        0 => "The normal curve that z follows by chance. With REPLICATES, a simulation is drawn over it as \
              a check."
            .into(),
        _ => format!(
            "z in {} placed by chance. {}",
            text::plural(replicates, "replicate"),
            if test.method.is_simulated() || test.allowing().is_some() {
                "p comes from their ranks, so it holds whether or not they fit the normal curve."
            } else {
                "p comes from the normal curve. If the bars do not fit it, rely on the simulated p."
            }
        ),
    };
    report.figure(&figures::distribution(test), &caption);
}

fn null_hypothesis(setup: &Setup, test: &TestedSurface) -> String {
    match (setup.chance.name(), test.steepness) {
        (Some(name), Some(steepness)) => {
            return format!(
                "Chance follows {name} as closely as the objects do. Where it is twice as high, there and \
                 all around, they are {} times as dense; 2 would be in proportion.",
                text::short(steepness.exp2())
            );
        }
        (Some(name), None) => {
            return format!("Chance chooses among the objects' own sites and those of {name}.");
        }
        _ => {}
    }
    let (chance, beyond) = match test.method {
        Method::Points => return "Chance drops each point anywhere in the region.".into(),
        Method::Constant => {
            ("drops each object anywhere that it meets the region", format!("is {}", number(test.level)))
        }
        Method::Periodic => ("drops each object's centre anywhere in the region", "repeats".into()),
        Method::Small => (
            "drops each object's centre anywhere in the region",
            format!("is its mean, {}", number(test.level)),
        ),
        Method::Touching => ("drops each object anywhere that it meets the region", "is the real one".into()),
        Method::Inside => ("drops each object's centre anywhere in the region", "is the real one".into()),
        Method::Shift => ("slides the whole pattern as one, so its clusters are kept", "repeats".into()),
    };
    format!("Chance {chance}. Beyond the region the surface {beyond}.")
}
