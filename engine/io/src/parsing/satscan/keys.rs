//! The keys of a parameter file that Scanscape passes over.

use scanscape_base::{Log, text};

use super::prm::{Assignment, Prm};

/// The keys of SaTScan 7 to 10.3 that Scanscape acts on or refuses, or that bear on no result.
const KNOWN: &str = include_str!("keys.txt");

/// Its other keys, which ask for more results beside the scan's.
const FURTHER: [&str; 10] = [
    "PerformStandardDrilldown",
    "PerformBernoulliDrilldown",
    "CalculateOliveira",
    "GiniIndexClusterReportingType",
    "OutputGoogleEarthKML",
    "OutputCartesianGraph",
    "OutputGoogleMaps",
    "OutputTemporalGraphHTML",
    "PrintSimulatedDataToFile",
    "ReportClusterRank",
];

impl Assignment<'_> {
    /// Whether its key is one of some. `CaseFile2-SourceType` counts as `CaseFile`.
    fn is_among<'k>(&self, keys: impl IntoIterator<Item = &'k str>) -> bool {
        let stem =
            self.key.split('-').next().unwrap_or_default().trim_end_matches(|c: char| c.is_ascii_digit());
        keys.into_iter().any(|key| key.eq_ignore_ascii_case(stem))
    }
}

/// Warns of the results that are asked for and not made, and of keys that SaTScan does not have. `unmade`
/// names keys whose results this analysis lacks.
pub fn warn_of_the_rest(prm: &Prm, unmade: &[&str], log: &Log) {
    let names = |is_named: &dyn Fn(&Assignment) -> bool| {
        text::list(prm.settings.iter().filter(|setting| is_named(setting)).map(|setting| setting.key))
    };
    let further = names(&|one| one.is_on() && one.is_among(FURTHER.iter().chain(unmade).copied()));
    if !further.is_empty() {
        log.warn(format!(
            "{} asks for further results that Scanscape does not make: {further}. The clusters are the same \
             without them.",
            prm.name
        ));
    }
    let unknown =
        names(&|one| !one.value.is_empty() && !one.is_among(KNOWN.split_whitespace().chain(FURTHER)));
    if !unknown.is_empty() {
        log.warn(format!(
            "{} has keys that Scanscape does not know, and passed over: {unknown}. Check their spelling.",
            prm.name
        ));
    }
}
