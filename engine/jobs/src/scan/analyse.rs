//! From the description of a scan to its result.

use std::ops::Range;

use scanscape_base::{Progress, Result, Stretch, order};
use scanscape_scans::scan::{Cluster, Gumbel, Listing, Overlap, Sites};

use super::result::{Gini, Listed, Ranking, ScanResult, WholeMap};
use super::spec::{Length, ScanSpec, Variation};
use super::{combinations, stopping};
use crate::frame::Test;

/// Runs some replicates of a test, here or elsewhere, and advances the current stage by 1.
pub(crate) type Replicator<'a> = &'a dyn Fn(&dyn Test, Range<usize>) -> Result<Vec<f64>>;

/// Runs a scan, as a `stretch` of a job's progress. An error about one place or interval has its number as a
/// value.
pub(crate) fn analyse(
    spec: &ScanSpec,
    replicator: Replicator,
    progress: &Progress,
    stretch: Stretch,
) -> Result<ScanResult> {
    combinations::check(spec.model.id, spec.model.abilities, &spec.features())?;
    let mut data = (spec.model.pool)(spec)?;
    progress.check()?;
    let sites = Sites::new(&spec.locations.points, spec.locations.space);
    progress.check()?;
    let mut prepared = data.prepare(spec, sites.clone())?;
    let tested_by = if spec.listing.gini.is_some() { 0.6 } else { 1.0 };

    // A list that ends by p has to wait for the replicates. Any other comes first, and spares them if it is
    // empty.
    let mut found = Vec::new();
    let waits = matches!(spec.listing.length, Length::AsSatscan { .. });
    if !waits {
        progress.stage("Scoring circles", stretch.at(0.2))?;
        found = prepared.scan().clusters(listing(spec, &[]), progress)?;
    }
    let variation = match spec.variation {
        Variation::Ignore => None,
        Variation::Measure | Variation::Allow => data.measure_variation(spec, found.first(), progress)?,
    };
    if spec.variation == Variation::Allow {
        prepared = data.prepare(spec, sites)?;
    }
    let tested = stretch.at(if waits { 0.8 * tested_by } else { tested_by });
    let mut first = found.first().map(|cluster| cluster.score);
    if waits && spec.stopping().is_some() {
        progress.stage("Scoring circles", stretch.at(0.1))?;
        first = prepared.scan().clusters(Listing::best(1), progress)?.first().map(|cluster| cluster.score);
    }
    let replicates = if waits || first.is_some() { spec.test.replicates } else { 0 };
    let testing = Stretch { from: progress.stretch().to, to: tested };
    let run = |range: Range<usize>| {
        let done =
            if range.end < replicates { testing.at(range.end as f64 / replicates as f64) } else { tested };
        progress.stage("Running replicates", done)?;
        replicator(prepared.test(), range)
    };
    let maxima = match spec.stopping().zip(first) {
        Some((stopping, score)) => stopping::until_sure(stopping, score, replicates, run)?,
        None => run(0..replicates)?,
    };
    let listing = listing(spec, &maxima);
    if waits {
        progress.stage("Scoring circles", stretch.at(tested_by))?;
        found = prepared.scan().clusters(listing, progress)?;
    }

    let map = data.whole_map()?;
    let curve = Gumbel::fit(&maxima);
    let p = |score: f64| spec.test.p_value.of(&maxima, score);
    let mut gini = None;
    let mut counted = Vec::new();
    if let (Some(asked), WholeMap::Counts(caseload), false) = (&spec.listing.gini, &map, maxima.is_empty()) {
        progress.stage("Comparing lists", stretch.at(1.0))?;
        let counts = |score: f64| p(score) < asked.level;
        let chosen = prepared.scan().gini(
            caseload,
            &asked.percents,
            Listing { overlap: Overlap::None, ..listing },
            &counts,
            progress,
        )?;
        counted.extend(chosen.clusters.iter().filter(|one| counts(one.score)).cloned());
        found = if asked.beside_the_best { merged(found, &counted) } else { chosen.clusters };
        gini = Some(Gini { share: chosen.share, coefficients: chosen.coefficients });
    }

    let listed = |Cluster { shape, mut members, share, run, score }: Cluster| {
        progress.check()?;
        members.retain(|&place| !spec.removed.has(place));
        let contents = data.contents(&members, run.clone());
        Ok(Listed {
            shape: Some(shape),
            share,
            run,
            p: p(score),
            p_gumbel: curve.map_or(f64::NAN, |curve| curve.p(score)),
            in_gini: counted.iter().any(|other| other.members == members),
            ..Listed::new(members, contents, score)
        })
    };
    let clusters = found.into_iter().map(listed).collect::<Result<_>>()?;
    let mut ranking = Ranking::new(clusters, maxima, listing.most);
    // A file that asks for one cluster has not had its list cut off.
    ranking.is_full &= !waits || listing.most > 1;
    if listing.overlap != Overlap::None || spec.listing.rounds.is_some() {
        // The false discovery rate counts separate chances in one test, and these clusters have none.
        ranking.clusters.iter_mut().for_each(|cluster| cluster.q = f64::NAN);
    }
    let mut result = ScanResult { gini, variation, ..ScanResult::new(ranking, map) };
    data.complete(spec, &mut result);
    Ok(result)
}

fn listing<'a>(spec: &'a ScanSpec, maxima: &[f64]) -> Listing<'a> {
    let overlap = spec.listing.overlap;
    match &spec.listing.length {
        &Length::Most(most) => Listing { overlap, ..Listing::best(most) },
        Length::AsSatscan { precedence, only_the_first } => {
            let least = maxima.iter().copied().reduce(f64::min);
            Listing {
                most: if *only_the_first { 1 } else { least.map_or(10, |_| 10_000) },
                above: least.map_or(0.0, |least| least * (1.0 + 1e-9)),
                overlap,
                precedence: Some(precedence),
                as_satscan: true,
            }
        }
    }
}

/// A list with those of some more clusters that it lacks, by falling score.
fn merged(mut list: Vec<Cluster>, more: &[Cluster]) -> Vec<Cluster> {
    let is_new = |one: &&Cluster| list.iter().all(|other| other.members != one.members);
    list.extend(Vec::from_iter(more.iter().filter(is_new).cloned()));
    order::by(&mut list, |a, b| b.score.total_cmp(&a.score));
    list
}
