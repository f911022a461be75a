//! Ranked clusters as users see them: their fields, their p and q, and their styles.

use scanscape_io::Features;
use scanscape_methods::Result;
use scanscape_methods::monte_carlo::{Simulation, p_value, q_values};
use scanscape_methods::scan::{Caseload, Zone};
use scanscape_report::{Colour, Ramp, Rule, Style, Symbol};

use crate::frame::{Job, Returned};

const LLR: Returned = Returned::number("LLR", "Score of the first cluster");
const P: Returned = Returned::number("P", "p of the first cluster");
const SIGNIFICANT: Returned = Returned::number("SIGNIFICANT", "Clusters with p of 0.05 or less");
/// The numbers that every scan returns.
pub(super) const NUMBERS: [Returned; 3] = [LLR, P, SIGNIFICANT];

/// What a cluster holds.
#[derive(Clone, Copy)]
pub(super) enum Measure {
    Counts(Zone),
    /// The mean inside and the mean outside.
    Means(f64, f64),
}

pub(super) struct Listed<'a> {
    pub rank: usize,
    pub members: &'a [u32],
    pub measure: Measure,
    pub score: f64,
    /// NaN if the test was skipped, as `q` is.
    pub p: f64,
    pub q: f64,
}

impl Listed<'_> {
    pub fn is_high(&self) -> bool {
        match self.measure {
            Measure::Counts(zone) => zone.cases > zone.expected,
            Measure::Means(inside, outside) => inside > outside,
        }
    }

    pub fn direction(&self) -> &'static str {
        if self.is_high() { "high" } else { "low" }
    }

    pub fn significant(&self) -> bool {
        self.p <= 0.05
    }

    /// Whether it is drawn boldly: significant, or not tested.
    pub fn strong(&self) -> bool {
        self.significant() || self.p.is_nan()
    }

    /// Its entry in a legend.
    pub fn look(&self) -> (String, Symbol) {
        look(self.is_high(), self.strong(), !self.p.is_nan())
    }
}

fn look(high: bool, strong: bool, tested: bool) -> (String, Symbol) {
    let (side, colour) = if high { ("High", Colour::hex(0x99000d)) } else { ("Low", Colour::hex(0x08306b)) };
    let bold = Symbol { fill: colour.opacity(0.12), ..Symbol::outline(colour, 3.0) };
    match (strong, tested) {
        (false, _) => ("Could be chance".into(), Symbol::outline(Colour::hex(0x39424e), 1.2).dashed()),
        (_, true) => (format!("{side}, unlikely to be chance (p ≤ 0.05)"), bold),
        (_, false) => (format!("{side}, not tested"), bold),
    }
}

/// The clusters of one statistic, and its test.
pub(super) struct RankedClusters<'a> {
    pub clusters: Vec<Listed<'a>>,
    /// The replicates' maxima; none if the test was skipped.
    pub maxima: Vec<f64>,
}

/// The replicates of a scan. They are skipped, with a warning, if it `found` nothing to test.
pub(super) fn test(job: &Job, scan: &impl Simulation, found: bool) -> Result<Vec<f64>> {
    job.progress.stage("Running replicates", 0.95)?;
    let maxima = if found { job.simulate(scan)? } else { Vec::new() };
    if !found {
        job.log.warn(
            "No window within the size limits differs from the rest of the map in the direction looked \
             for. Either the map is even, or MAX_SHARE and the other limits leave no room for a window.",
        );
    }
    job.progress.stage("Writing", 1.0)?;
    Ok(maxima)
}

impl<'a> RankedClusters<'a> {
    /// Tests clusters, each given by its members and its score, best first.
    pub fn new(
        found: impl Iterator<Item = (&'a [u32], f64)> + Clone,
        measure: impl Fn(&[u32]) -> Measure,
        maxima: Vec<f64>,
    ) -> Self {
        let p = |(_, score)| if maxima.is_empty() { f64::NAN } else { p_value(score, &maxima) };
        let p: Vec<f64> = found.clone().map(p).collect();
        let q = if maxima.is_empty() { p.clone() } else { q_values(&p) };
        let listed = |(i, (members, score))| Listed {
            rank: i + 1,
            members,
            measure: measure(members),
            score,
            p: p[i],
            q: q[i],
        };
        Self { clusters: found.enumerate().map(listed).collect(), maxima }
    }

    /// Returns [`NUMBERS`]. The first cluster is this ranking's, and `others` add to the count.
    pub fn set_numbers(&self, job: &Job, others: &[Self]) {
        let first = self.clusters.first();
        job.set_number(LLR, first.map_or(0.0, |first| first.score));
        job.set_number(P, first.map_or(f64::NAN, |first| first.p));
        let all = self.clusters.iter().chain(others.iter().flat_map(|other| &other.clusters));
        job.set_number(SIGNIFICANT, all.filter(|cluster| cluster.significant()).count());
    }

    /// The rank of each of `size` locations' cluster, or 0.
    pub fn ranks(&self, size: usize) -> Vec<u32> {
        let mut ranks = vec![0; size];
        for cluster in &self.clusters {
            cluster.members.iter().for_each(|&member| ranks[member as usize] = cluster.rank as u32);
        }
        ranks
    }

    /// Adds `cluster`, `expected` and `ratio`, each with `suffix`, and returns a style for the ratio.
    pub fn add_to_features(&self, features: &mut Features, caseload: &Caseload, suffix: &str) -> Style {
        let all = 0..caseload.cases().len();
        let ranks = self.ranks(all.len()).into_iter().map(|rank| (rank > 0).then_some(rank));
        features.add(&format!("cluster{suffix}"), ranks);
        features.add(&format!("expected{suffix}"), all.clone().map(|i| caseload.expected(i)));
        let ratio = features.add(&format!("ratio{suffix}"), all.map(|i| caseload.ratio(i)));
        Style::Rules { rules: ratio_rules(&ratio, caseload), label: None }
    }
}

/// A class around each stop of [`ratio_ramp`], and a last one for features without a ratio.
pub(super) fn ratio_rules(field: &str, caseload: &Caseload) -> Vec<Rule> {
    let Style::Rules { mut rules, .. } = Style::graduated(field, &ratio_ramp(caseload)) else {
        return Vec::new();
    };
    rules.pop();
    if caseload.is_yes_or_no() {
        rules.iter_mut().zip(["Control", "Case"]).for_each(|(rule, label)| rule.label = label.into());
    }
    if caseload.population().contains(&0.0) {
        rules.push(Rule::new("No population", "ELSE", Symbol::filled(Colour::GREY)));
    }
    rules
}

/// Colours for cases over expected cases, white at 1 and wide enough for most of the map.
pub(super) fn ratio_ramp(caseload: &Caseload) -> Ramp {
    // Paler than the outlines of the clusters, which are drawn on it.
    let colours = [0x6baed6, 0xc6dbef, 0xf7f7f7, 0xfdd0b5, 0xf7845a].map(Colour::hex);
    if caseload.is_yes_or_no() {
        return Ramp::even(0.0, caseload.expected(0).recip(), &[colours[1], colours[4]]);
    }
    let size = caseload.cases().len();
    let sample = (0..size).step_by(1 + size / 10_000).map(|i| (caseload.ratio(i) - 1.0).abs());
    let mut offs: Vec<f64> = sample.filter(|off| !off.is_nan()).collect();
    offs.sort_unstable_by(f64::total_cmp);
    let wide = offs.get(offs.len() * 9 / 10).copied().unwrap_or(1.0);
    let reach = [0.04, 0.08, 0.2, 0.4].into_iter().find(|&reach| reach >= wide).unwrap_or(0.8);
    Ramp::even(1.0 - reach, 1.0 + reach, &colours)
}

/// Adds the fields of clusters: those of counts, or of `means`.
pub(super) fn add_fields(features: &mut Features, clusters: &[&Listed], means: bool) {
    let all = || clusters.iter();
    features.add("rank", all().map(|one| one.rank));
    features.add("direction", all().map(|one| one.direction()));
    features.add("regions", all().map(|one| one.members.len()));
    let names: &[&str] =
        if means { &["mean_in", "mean_out"] } else { &["cases", "population", "expected", "rel_risk"] };
    for (i, name) in names.iter().enumerate() {
        let value = |one: &&Listed| match one.measure {
            Measure::Counts(zone) => [zone.cases, zone.population, zone.expected, zone.relative_risk][i],
            Measure::Means(inside, outside) => [inside, outside][i],
        };
        features.add(name, all().map(value));
    }
    features.add("llr", all().map(|one| one.score));
    features.add("p", all().map(|one| one.p));
    features.add("q", all().map(|one| one.q));
}

/// The style of a layer of clusters, labelled by an expression.
pub(super) fn style(clusters: &[&Listed], label: &str) -> Style {
    let tested = clusters.iter().any(|one| !one.p.is_nan());
    let strong = |high: bool| {
        let side = clusters.iter().find(|one| one.is_high() == high)?.direction();
        let (label, symbol) = look(high, true, tested);
        Some(Rule::new(label, format!("\"direction\" = '{side}' AND coalesce(\"p\", 0) <= 0.05"), symbol))
    };
    let (weak, symbol) = look(true, false, tested);
    let rules = [strong(true), strong(false), tested.then(|| Rule::new(weak, "ELSE", symbol))];
    Style::Rules { rules: rules.into_iter().flatten().collect(), label: Some(label.into()) }
}
