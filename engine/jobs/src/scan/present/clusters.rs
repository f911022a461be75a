//! The fields and the table that the clusters of every scan have.

use scanscape_base::text;
use scanscape_io::Features;
use scanscape_report::{Report, Row, Style};

use super::finding::Teller;
use super::looks;
use super::view::Wording;
use crate::challenge::STANDING;
use crate::frame::Job;
use crate::scan::models::bernoulli;
use crate::scan::parameters::{LLR, P, SIGNIFICANT};
use crate::scan::result::{Listed, Measure, Ranking};
use crate::standing::{self, Standing};

/// Returns the numbers of a scan. The first cluster is that of the first ranking.
pub(crate) fn set_numbers(job: &Job, rankings: &[&Ranking]) {
    let first = rankings[0].clusters.first();
    job.set_number(LLR, first.map_or(0.0, |first| first.score));
    job.set_number(P, first.map_or(f64::NAN, |first| first.p));
    job.set_number(SIGNIFICANT, rankings.iter().map(|ranking| ranking.significant()).sum::<usize>());
    job.set_number(
        STANDING,
        rankings.iter().flat_map(|ranking| &ranking.clusters).filter(|one| one.stands()).count(),
    );
}

/// A cluster's cases, population, expected cases and relative risk, or its two means.
fn numbers(cluster: &Listed) -> Vec<f64> {
    match cluster.contents.measure {
        Measure::Counts(zone) => vec![zone.cases, zone.population, zone.expected, zone.relative_risk],
        Measure::Means { inside, outside } => vec![inside, outside],
    }
}

impl Teller<'_> {
    /// Adds the last fields of a layer of clusters, which lie in these `places`, and returns its style.
    pub fn finish(&self, features: &mut Features, clusters: &[&Listed], places: Vec<String>) -> Style {
        let summaries = clusters.iter().map(|one| {
            let contents = self.wording.describe("It".into(), one);
            (one.standing, format!("Cluster {}. {} {contents}", one.rank, one.sentence()), &one.doubts[..])
        });
        standing::add_fields(features, summaries);
        if !self.wording.model.terms.has_means {
            let fair = || clusters.iter().map(|one| one.fair_risk);
            features.add("rr_fair", fair().map(|fair| fair.map_or(f64::NAN, |fair| fair.risk)));
            features.add("rr_low", fair().map(|fair| fair.map_or(f64::NAN, |fair| fair.low)));
            features.add("rr_high", fair().map(|fair| fair.map_or(f64::NAN, |fair| fair.high)));
        }
        if self.wording.model.id == bernoulli::MODEL.id {
            features.add_as("odds_ratio", "Odds ratio", clusters.iter().map(|one| self.odds_ratio(one)));
        }
        features.add("place", places);
        looks::of_clusters(features).unwrap_or(Style::Plain)
    }
}

impl Wording<'_> {
    /// Adds the first fields of a layer of clusters.
    pub fn add_fields(&self, features: &mut Features, clusters: &[&Listed]) {
        let all = || clusters.iter();
        features.add("rank", all().map(|one| one.rank));
        features.add("direction", all().map(|one| one.direction()));
        features.add("regions", all().map(|one| self.size(one)));
        let terms = self.model.terms;
        let names: &[&str] = if terms.has_means {
            &["mean_in", "mean_out"]
        } else {
            &["cases", "population", "expected", "rel_risk"]
        };
        for (index, name) in names.iter().enumerate() {
            let values = all().map(|one| numbers(one)[index]);
            match terms.headings.get(index) {
                Some(alias) => features.add_as(name, alias, values),
                None => features.add(name, values),
            };
        }
        features.add("llr", all().map(|one| one.score));
        features.add("p", all().map(|one| one.p));
        features.add("q", all().map(|one| one.q));
    }

    /// The heading of the column that counts a cluster's places.
    pub fn size_heading(&self) -> &'static str {
        size_heading(self.noun.unwrap_or_default())
    }

    /// Adds the table of the clusters. `more` gives the cells of the `last` columns.
    pub fn table(
        &self,
        report: &mut Report,
        ranking: &Ranking,
        last: &[&str],
        more: &dyn Fn(&Listed) -> Vec<String>,
    ) {
        let terms = self.model.terms;
        let held = if terms.has_means {
            terms.headings.to_vec()
        } else {
            vec![terms.headings[0], "Expected", "Relative risk"]
        };
        let row = |one: &Listed| {
            let mut held = numbers(one);
            if !terms.has_means {
                held.remove(1);
                // The risk of a cluster that sprawls is that of its lucky places.
                held[2] = if one.cores.is_empty() { held[2] } else { f64::NAN };
            }
            let tested = if one.standing == Standing::Described { [f64::NAN; 2] } else { [one.p, one.q] };
            let numbers =
                held.into_iter().chain([one.score]).map(text::number).chain(tested.map(text::short));
            let start = [one.standing.label(one.rank), one.direction().into(), text::count(self.size(one))];
            Row::new(start.into_iter().chain(numbers).chain(more(one))).strong_if(one.stands())
        };
        let header =
            [&["Rank", "Direction", self.size_heading()], &held[..], &["Score", "p", "q"], last].concat();
        report.table(&header, ranking.clusters.iter().map(row));
        report.text(
            "The score is the log likelihood ratio. p is the chance that a map with no cluster has so high \
             a score anywhere, and q the share of false alarms to expect among the clusters down to that \
             rank.",
        );
    }
}

/// The heading of a column that counts places with this noun.
pub(crate) fn size_heading(noun: &str) -> &'static str {
    match noun {
        "region" => "Regions",
        "point" => "Points",
        "cell" => "Cells",
        _ => "Locations",
    }
}
