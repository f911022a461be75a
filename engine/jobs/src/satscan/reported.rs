//! What a parameter file asks to have listed and written.

use scanscape_base::{Result, order};
use scanscape_io::parsing::satscan::Prm;
use scanscape_scans::scan::{GiniListing, Overlap, SizeLimits};

use super::timing::{Analysis, Timing};
use crate::scan::spec::{GiniSpec, PValue, Rounds};

/// The tables of results, each with the part that it has in a file's name, and the key that asks for it.
pub(super) const TABLES: [(&str, &str); 5] = [
    ("col", "MostLikelyClusterEachCentroid"),
    ("gis", "CensusAreasReportedClusters"),
    ("rr", "IncludeRelativeRisksCensusAreas"),
    ("llr", "SaveSimLLRs"),
    ("sci", "MostLikelyClusterCaseInfoEachCentroid"),
];

/// What is listed and written.
#[derive(Debug, Clone)]
pub(super) struct Reported {
    /// The path of the main result file.
    pub path: Option<String>,
    pub p_value: PValue,
    /// Whether the Gumbel p has a column of its own.
    pub gumbel: bool,
    /// Whether neither kind of list is wanted.
    pub only_the_first: bool,
    pub overlap: Overlap,
    pub gini: Option<GiniSpec>,
    pub limits: Option<SizeLimits>,
    pub rounds: Option<Rounds>,
    /// Whether text files begin with the names of their columns.
    pub headers: bool,
    /// Whether each of the [`TABLES`] is wanted as text.
    pub text: [bool; 5],
    /// The same for dBase.
    pub dbase: [bool; 5],
    /// Whether the clusters are wanted as a Shapefile.
    pub shapes: bool,
}

/// What an analysis has to offer.
pub(super) struct Offer {
    /// Whether a Gumbel curve is known to suit its maxima.
    pub curve: bool,
    pub gini: bool,
}

/// The limits on a window's size, under keys that end in `suffix`. A radius is in the file's own units.
pub(super) fn size_limits(prm: &Prm, suffix: &str) -> Result<SizeLimits> {
    let key = |key: &str| format!("{key}{suffix}");
    let radius = || prm.number(&key("MaxSpatialSizeInDistanceFromCenter"), 1.0, 0.0..=1e15);
    Ok(SizeLimits {
        max_share: prm.number(&key("MaxSpatialSizeInPopulationAtRisk"), 50.0, 1e-9..=100.0)? / 100.0,
        max_radius: prm.yes(&key("UseDistanceFromCenterOption"), false)?.then(radius).transpose()?,
    })
}

pub(super) fn read(prm: &Prm, analysis: Analysis, timing: &Timing, offer: Offer) -> Result<Reported> {
    let usual = if offer.curve { PValue::Mixed } else { PValue::MonteCarlo };
    let p_values = [(0, usual), (1, PValue::MonteCarlo), (2, PValue::MonteCarlo), (3, PValue::Gumbel)];
    let rounds = prm.yes("IterativeScan", false)?.then(|| rounds(prm, analysis, timing)).transpose()?;
    let best = prm.yes("ReportHierarchicalClusters", true)?;
    let has_gini = offer.gini && rounds.is_none() && prm.yes("ReportGiniClusters", false)?;
    let overlaps = [
        (0, Overlap::None),
        (1, Overlap::Centres),
        (2, Overlap::OwnCentreOutside),
        (3, Overlap::BetterCentreOutside),
        (4, Overlap::EitherCentreOutside),
        (5, Overlap::Any),
    ];
    let has_a_list = analysis.in_space && best && rounds.is_none();
    let overlap = has_a_list.then(|| prm.choice("CriteriaForReportingSecondaryClusters", 0, &overlaps));
    let limits_the_list = analysis.in_space && prm.yes("UseReportOnlySmallerClusters", false)?;
    let wanted = |format: &str| {
        let mut wanted = [false; TABLES.len()];
        for (wanted, (_, key)) in wanted.iter_mut().zip(TABLES) {
            *wanted = prm.yes(&format!("{key}{format}"), false)?;
        }
        Result::Ok(wanted)
    };
    Ok(Reported {
        path: prm.path("ResultsFile"),
        p_value: prm.choice("PValueReportType", 0, &p_values)?,
        gumbel: matches!(prm.text("PValueReportType"), Some("1" | "2")) && prm.yes("ReportGumbel", false)?,
        only_the_first: analysis.in_space && !best && !has_gini,
        overlap: overlap.transpose()?.unwrap_or(Overlap::None),
        gini: has_gini.then(|| gini(prm, best)).transpose()?,
        limits: limits_the_list.then(|| size_limits(prm, "_Reported")).transpose()?,
        rounds,
        headers: prm.yes("PrintAsciiColumnHeaders", false)?,
        text: wanted("ASCII")?,
        dbase: wanted("DBase")?,
        shapes: prm.yes("OutputShapefiles", false)?,
    })
}

fn gini(prm: &Prm, beside_the_best: bool) -> Result<GiniSpec> {
    let mut percents = prm.list("SpatialMaxima", &GiniListing::PERCENTS, 0.0..=100.0)?;
    order::numbers(&mut percents);
    let level = prm.number("GiniIndexClustersPValueCutOff", 0.05, 0.0..=1.0)?;
    Ok(GiniSpec { percents, level, beside_the_best })
}

/// In a prospective scan, a cut-off above 1 is a recurrence in days.
fn rounds(prm: &Prm, analysis: Analysis, timing: &Timing) -> Result<Rounds> {
    let cut_off =
        prm.number("IterativeScanMaxPValue", 0.05, 0.0..=if analysis.prospective { 1e15 } else { 1.0 })?;
    Ok(Rounds {
        most: prm.whole("IterativeScanMaxIterations", 10, 1..=32_000)? as usize,
        level: if cut_off > 1.0 { timing.calendar.interval.days() / cut_off } else { cut_off },
    })
}
