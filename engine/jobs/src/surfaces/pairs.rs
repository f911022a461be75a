//! Which of several surfaces the objects follow more.

use scanscape_base::monte_carlo::{holm, is_significant, normal_p};
use scanscape_base::{Figure, Message, Remark, Result, message, text};
use scanscape_io::Features;
use scanscape_points::surfaces::{Verdict, cosine, difference};
use scanscape_report::{Report, Row, Style};

use super::setup::Setup;
use super::tested::{self, FEWEST_REPLICATES, TestedSurface};
use crate::frame::{Job, LayerOutput, Parameter, Shapes};

pub(super) const OUTPUT_PAIRS: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT_PAIRS",
    "Comparison of the surfaces",
    "A row for each two surfaces and each radius: surface, other, radius, z (above 0 where the objects \
     follow the first more), p, p_all, which allows for all the rows, and p_cluster, which also allows for \
     clumps.",
)
.of(Shapes::Table)
.advanced();

/// Two surfaces at one radius.
struct Pair {
    /// Their places among those that are compared.
    surfaces: [usize; 2],
    step: usize,
    correlation: f64,
    z: f64,
    p_all: f64,
    p_cluster: f64,
}

/// Every two of the surfaces that are amounts. Classes and angles are compared among themselves.
pub(super) struct Comparison<'a> {
    pub tests: Vec<&'a TestedSurface>,
    pairs: Vec<Pair>,
}

impl<'a> Comparison<'a> {
    pub fn new(job: &Job, all: &'a [TestedSurface]) -> Self {
        let tests =
            Vec::from_iter(tested::families(all).filter(|family| family.len() == 1).map(|family| &family[0]));
        let mut pairs = Vec::new();
        let mut clumped = Vec::new();
        for (first, one) in tests.iter().enumerate() {
            for (second, other) in tests.iter().enumerate().skip(first + 1) {
                let by_replicates = |[a, b]: [&Verdict; 2], step: usize| {
                    let can_tell = fell_alike(one, other) && a.replicates.len() >= FEWEST_REPLICATES;
                    if can_tell { a.correlation(b, step) } else { f64::NAN }
                };
                let z = |[a, b]: [&Verdict; 2], step: usize, correlation| {
                    difference(a.outcomes[step].z, b.outcomes[step].z, correlation)
                };
                let exact = one
                    .loadings
                    .as_ref()
                    .zip(other.loadings.as_ref())
                    .filter(|(a, b)| a.grid == b.grid && fell_alike(one, other));
                let exact = exact.map(|(a, b)| cosine(&a.values, &b.values));
                let own = [&one.verdict, &other.verdict];
                let with_clumps = one.clumped.as_ref().zip(other.clumped.as_ref()).map(|(a, b)| [&a.0, &b.0]);
                for step in 0..one.verdict.outcomes.len() {
                    let correlation = exact.unwrap_or_else(|| by_replicates(own, step));
                    let z_own = z(own, step, correlation);
                    pairs.push(Pair {
                        surfaces: [first, second],
                        step,
                        correlation,
                        z: z_own,
                        p_all: f64::NAN,
                        p_cluster: f64::NAN,
                    });
                    clumped.push(
                        with_clumps
                            .map_or(f64::NAN, |both| normal_p(z(both, step, by_replicates(both, step)))),
                    );
                }
            }
        }
        let own = holm(&Vec::from_iter(pairs.iter().map(|pair| normal_p(pair.z))));
        for ((pair, p_all), p_cluster) in pairs.iter_mut().zip(own).zip(holm(&clumped)) {
            *pair = Pair { p_all, p_cluster, ..*pair };
        }
        if job.has(OUTPUT_PAIRS) && pairs.iter().any(|pair| pair.correlation.is_nan()) {
            job.log.warn(message!(
                surfaces_not_compared,
                "Some surfaces could not be compared. That takes {FEWEST_REPLICATES} replicates or more, and \
                 data on the same ground: give as REGION the part that all of them cover."
            ));
        }
        Self { tests, pairs }
    }

    pub fn write(&self, job: &Job) -> Result<()> {
        job.write_features(OUTPUT_PAIRS, || {
            let rows = || self.pairs.iter();
            let names =
                |side: usize| rows().map(move |pair| self.tests[pair.surfaces[side]].subject.name.as_str());
            let mut table = Features::default();
            table.add_as("surface", "Surface", names(0));
            table.add_as("other", "Other surface", names(1));
            table.add("radius", rows().map(|pair| self.tests[0].verdict.outcomes[pair.step].radius));
            table.add_as("z", "z (standard deviations from chance)", rows().map(|pair| pair.z));
            table.add("p", rows().map(|pair| normal_p(pair.z)));
            table.add_as("p_all", "p allowing for all the comparisons", rows().map(|pair| pair.p_all));
            table.add_as("p_cluster", "p allowing for clumps too", rows().map(|pair| pair.p_cluster));
            Ok((table, Style::Plain))
        })
    }

    fn pair(&self, surfaces: [usize; 2], step: usize) -> Option<&Pair> {
        self.pairs
            .iter()
            .find(|pair| pair.step == step && surfaces.iter().all(|own| pair.surfaces.contains(own)))
    }

    /// Whether the first of the `favoured` surfaces, which are in falling order of z, beats the next.
    pub fn ranking(&self, favoured: &[usize]) -> Option<Message> {
        let [best, next, ..] = *favoured else { return None };
        let pair = self.pair([best, next], self.tests[best].step()).filter(|pair| !pair.z.is_nan())?;
        let p = if pair.p_cluster.is_nan() { pair.p_all } else { pair.p_cluster };
        let beats = is_significant(p) && (pair.z > 0.0) == (best < next);
        let [best, next] = [best, next].map(|own| &self.tests[own].subject.name);
        let p = Figure::new(p, text::p_phrase(p));
        Some(match beats {
            true => message!(surface_beats_the_next, "They follow {best} most: it beats {next} ({p})."),
            false => message!(
                surfaces_level,
                "These data cannot tell whether they follow {best} or {next} more ({p})."
            ),
        })
    }

    /// Leads the finding where two `favoured` surfaces go together, and chance follows no baseline. Gives
    /// whether that is so.
    pub fn check_for_a_baseline(&self, job: &Job, setup: &Setup, favoured: &[usize]) -> bool {
        let go_together =
            |pair: &&Pair| pair.correlation > 0.5 && pair.surfaces.iter().all(|own| favoured.contains(own));
        let pair = self.pairs.iter().find(go_together).filter(|_| setup.chance.name().is_none());
        let remark = pair.map(|pair| {
            let [one, other] = pair.surfaces.map(|own| &self.tests[own].subject.name);
            Remark::undoing(message!(
                surfaces_go_together,
                "{one} and {other} are high in the same places, so objects that follow only one, or what the \
                 two have in common, seem to follow both. To tell them apart, give as BASELINE one of them, \
                 or their total if they are groups of people."
            ))
        });
        let needs_one = remark.is_some();
        job.log.check("the surfaces that stand out do not merely go together", remark);
        needs_one
    }

    /// Adds the comparisons to a report, each at the radius of its first surface.
    pub fn report(&self, report: &mut Report, setup: &Setup) {
        let is_shown = |pair: &&Pair| !pair.z.is_nan() && pair.step == self.tests[pair.surfaces[0]].step();
        let row = |pair: &Pair| {
            let names = pair.surfaces.map(|own| self.tests[own].subject.name.clone());
            let radius = setup.plane.length(self.tests[0].verdict.outcomes[pair.step].radius);
            let numbers =
                [radius, text::short(pair.z), text::p_value(pair.p_all), text::p_value(pair.p_cluster)];
            Row::new(names.into_iter().chain(numbers))
                .strong_if(is_significant(pair.p_all.max(pair.p_cluster)))
        };
        let rows = Vec::from_iter(self.pairs.iter().filter(is_shown).take(100).map(row));
        if !rows.is_empty() {
            report
                .heading("Which surface do they follow more?")
                .table(&["Surface", "Other", "Radius", "z", "p", "p allowing for clumps"], rows)
                .text("z above 0 means the first. Each p allows for all the comparisons.");
        }
    }
}

fn fell_alike(one: &TestedSurface, other: &TestedSurface) -> bool {
    one.method == other.method
        && one.ground.0 == other.ground.0
        && (one.ground.1 / other.ground.1 - 1.0).abs() < 1e-6
}
