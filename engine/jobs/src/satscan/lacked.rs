//! The settings of a parameter file that Scanscape cannot run.

use scanscape_base::{Result, refuse};
use scanscape_io::parsing::satscan::Prm;

/// The most data sets that are looked for.
pub(super) const MOST_SETS: usize = 100;

/// The key of a file in a data set, which is numbered from 1.
pub(super) fn of_set(key: &str, set: usize) -> String {
    if set == 1 { key.into() } else { format!("{key}{set}") }
}

/// Refuses, in one error, every setting that is lacked and that would change this kind of analysis.
pub(super) fn refuse(prm: &Prm, name: &str) -> Result<()> {
    let version = prm.text("Version").and_then(|version| version.split('.').next()?.parse::<u32>().ok());
    if let Some(old) = version.filter(|&version| version < 7) {
        refuse!(
            satscan_too_old,
            "{name} is of SaTScan {old}, whose keys had other meanings. Open it in SaTScan 7 or later, and \
             save it there."
        );
    }
    let code = |key: &str| prm.text(key).and_then(|text| text.parse::<u32>().ok());
    let analysis = code("AnalysisType").unwrap_or(1);
    let model = code("ModelType").unwrap_or(0);
    let (in_space, in_time) = (!matches!(analysis, 2 | 6 | 7), analysis != 1);
    let prospective = matches!(analysis, 4 | 6);
    let trend = code("TimeTrendAdjustmentType").filter(|_| in_time && model <= 1).unwrap_or(0);
    let has_long_strata = code("TimeStratifiedAdjLength") > code("TimeAggregationLength").or(Some(0));
    let limits_the_list = in_space && prm.is_on("UseReportOnlySmallerClusters");
    let settings = [
        ("MaxGeographicSize", version.is_none(), "a size in the manner of SaTScan 6"),
        ("AnalysisType", analysis == 5, "spatial variation in trends"),
        ("AnalysisType", analysis == 7, "a seasonal scan"),
        ("ModelType", model == 6, "the continuous Poisson model"),
        ("ModelType", model == 7, "the multinomial model"),
        ("ModelType", model == 8, "the rank model"),
        ("ModelType", model == 9, "the uniform time model"),
        ("ModelType", model == 10, "the batched model"),
        ("UseGridFile", in_space, "centres from a grid file"),
        ("UseNeighborsFile", in_space, "a file of neighbours"),
        ("UseMetaLocationsFile", in_space && prm.is_on("UseNeighborsFile"), "meta locations"),
        ("MultipleCoordinatesType", in_space, "several coordinates for one id"),
        ("UseMaxCirclePopulationFileOption", in_space, "a file that limits the circles"),
        ("UseMaxCirclePopulationFileOption_Reported", limits_the_list, "a file that limits the circles"),
        ("IncludePurelyTemporal", in_space && in_time, "purely temporal clusters beside the others"),
        ("IncludePurelySpatial", in_space && in_time, "purely spatial clusters beside the others"),
        (
            "IncludeClusters",
            in_time && !prospective && code("IncludeClusters") == Some(2),
            "ranges for the first and the last day",
        ),
        ("IsotonicScan", !in_time, "the isotonic scan"),
        ("UseAdjustmentsByRRFile", model == 0, "an adjustment by known risks"),
        ("AdjustForEarlierAnalyses", prospective, "an adjustment for earlier analyses"),
        ("TimeTrendAdjustmentType", trend == 1, "the older nonparametric adjustment"),
        ("TimeTrendAdjustmentType", trend == 5, "a quadratic trend"),
        ("TimeTrendAdjustmentType", (2..=4).contains(&trend) && model == 1, "a trend in the Bernoulli model"),
        ("TimeStratifiedAdjLength", trend == 4 && has_long_strata, "strata of several intervals"),
        (
            "SpatialAdjustmentType",
            in_space && in_time && model == 1,
            "a spatial adjustment in the Bernoulli model",
        ),
        (
            "AdjustForWeeklyTrends",
            in_time && model != 2,
            "days of the week in another model than permutation",
        ),
        (
            "ProspectiveFrequencyType",
            prospective && has_another_frequency(&code),
            "analyses more or less often than once an interval",
        ),
        (
            "IterativeScan",
            in_space && in_time && model != 2,
            "the iterative scan of space and time in another model than permutation",
        ),
        ("PerformPowerEvaluation", true, "a power evaluation"),
        ("SimulatedDataMethodType", true, "replicates from a file"),
    ];
    let mut lacked = Vec::from_iter(
        settings.into_iter().filter(|one| one.1 && prm.is_on(one.0)).map(|(key, _, what)| (key.into(), what)),
    );
    let more_sets = (2..=MOST_SETS).map(|set| of_set("CaseFile", set)).filter(|key| prm.text(key).is_some());
    lacked.extend(
        more_sets.filter(|_| (3..=5).contains(&model)).map(|key| (key, "several data sets of values")),
    );
    let of_sets = (1..=MOST_SETS).flat_map(|set| {
        let keys = [("CaseFile", true), ("ControlFile", model == 1), ("PopulationFile", model == 0)];
        keys.into_iter().filter(|key| key.1).map(move |key| of_set(key.0, set))
    });
    let located = ["CoordinatesFile", "LocationsNetworkFilename"].map(String::from).into_iter();
    for file in of_sets.chain(located.filter(|_| in_space)).filter(|file| prm.text(file).is_some()) {
        let key = format!("{file}-SourceType");
        let kinds = [(1, "a dBase file"), (2, "a Shapefile"), (3, "a workbook"), (4, "a workbook")];
        lacked.extend(kinds.into_iter().find(|kind| code(&key) == Some(kind.0)).map(|kind| (key, kind.1)));
    }
    let said = |(key, what): &(String, &str)| Some(format!("{} asks for {what}", prm.quote(key)?));
    let settings = Vec::from_iter(lacked.iter().filter_map(said)).join("; ");
    match lacked.len() {
        0 => Ok(()),
        1 => refuse!(
            setting_lacked,
            "In {name}, {settings}, which Scanscape lacks. Change it, or run this file in SaTScan."
        ),
        count => refuse!(
            settings_lacked,
            "In {name}, {settings}. Scanscape lacks these {count} things. Change them, or run this file in \
             SaTScan."
        ),
    }
}

/// The recurrence is that of one analysis in each interval.
fn has_another_frequency(code: &dyn Fn(&str) -> Option<u32>) -> bool {
    const YEAR: f64 = 365.25;
    let days = |unit: &str, lengths: &[f64], times: &str| {
        let length = lengths.get((code(unit)? as usize).checked_sub(1)?)?;
        Some(length * f64::from(code(times).unwrap_or(1)))
    };
    let between =
        days("ProspectiveFrequencyType", &[1.0, 7.0, YEAR / 12.0, YEAR / 4.0, YEAR], "ProspectiveFrequency");
    let interval = days("TimeAggregationUnits", &[YEAR, YEAR / 12.0, 1.0, 1.0], "TimeAggregationLength");
    between.zip(interval).is_some_and(|(between, interval)| (between - interval).abs() > 1e-6)
}
