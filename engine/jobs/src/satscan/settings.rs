//! The analysis that a SaTScan parameter file asks for.

use scanscape_base::{Log, Result, limits, refuse};
use scanscape_io::calendar::Length;
use scanscape_io::parsing::satscan::{DataFile, Prm, keys};
use scanscape_scans::scan::models::dated::{Levels, Trend};
use scanscape_scans::scan::{Direction, Ellipses, Fewest, SizeLimits};

use super::lacked::{self, MOST_SETS, of_set};
use super::reported::{self, Offer, Reported};
use super::timing::{self, Analysis, Timing};
use crate::scan::models;
use crate::scan::spec::ModelKind;

/// `ModelType`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Model {
    /// Cases in a population.
    Poisson,
    /// Cases and controls.
    Bernoulli,
    /// Dated cases alone.
    Permutation,
    /// Ordered categories.
    Ordinal,
    /// Survival times.
    Exponential,
    /// Measurements.
    Normal,
}

impl Model {
    pub(super) fn kind(self) -> &'static ModelKind {
        match self {
            Self::Poisson => &models::poisson::MODEL,
            Self::Bernoulli => &models::bernoulli::MODEL,
            Self::Permutation => &models::permutation::MODEL,
            Self::Ordinal => &models::ordinal::MODEL,
            Self::Exponential => &models::exponential::MODEL,
            Self::Normal => &models::normal::MODEL,
        }
    }
}

/// The files of one data set.
#[derive(Debug, Clone)]
pub struct DataSet {
    /// What the finding calls it.
    pub name: String,
    /// The cases.
    pub cases: DataFile,
    /// The controls or the population, if the model has a use for them.
    pub others: Option<DataFile>,
}

/// A parameter file, checked.
#[derive(Debug, Clone)]
pub struct Settings {
    /// One or more.
    pub sets: Vec<DataSet>,
    /// When clusters may be.
    pub timing: Timing,
    pub(super) analysis: Analysis,
    pub(super) model: Model,
    /// Whether the data sets offset one another.
    pub(super) sets_offset: bool,
    /// A purely temporal scan has none, and a network need not.
    pub(super) coordinates: Option<DataFile>,
    pub(super) network: Option<DataFile>,
    /// Whether the coordinates are latitudes and longitudes. Distances are then in kilometres.
    pub(super) degrees: bool,
    /// Whether an id without coordinates is an error, and is not left out.
    pub(super) needs_every_id: bool,
    pub(super) direction: Direction,
    pub(super) fewest: Fewest,
    pub(super) limits: SizeLimits,
    pub(super) ellipses: Option<Ellipses>,
    pub(super) trend: Trend,
    pub(super) levels: Levels,
    /// Whether the day of the week is a covariate.
    pub(super) weekday: bool,
    pub(super) replicates: usize,
    pub(super) reported: Reported,
}

impl Settings {
    /// Reads the text of the file called `name`, with any `changes` to it. The settings that would change the
    /// analysis and that Scanscape lacks are refused. A value that this analysis has no use for is not looked
    /// at.
    pub fn parse(text: &str, changes: &str, name: &str, log: &Log) -> Result<Self> {
        let prm = &Prm::parse(text, name)?.with(changes)?;
        lacked::refuse(prm, name)?;
        if prm.text("CaseFile").is_none() {
            refuse!(
                "{name} names no CaseFile. Choose a SaTScan parameter file, or add that key under [Input]."
            );
        }
        let analysis = timing::analysis(prm)?;
        let model = model(prm)?;
        let is_in_both = analysis.in_space && analysis.in_time;
        if model == Model::Permutation && !is_in_both {
            return Err(prm.fault("ModelType", "needs both space and time. Set AnalysisType to 3 or 4"));
        }
        let sets = sets(prm, model, analysis)?;
        let has_network = analysis.in_space && prm.yes("UseLocationsNetworkFile", false)?;
        let coordinates = file(prm, "CoordinatesFile", analysis.in_space, !has_network)?;
        let degrees = coordinates.is_some() && prm.choice("CoordinatesType", 1, &[(0, false), (1, true)])?;
        let timing = timing::timing(prm, analysis)?;
        let direction =
            prm.choice("ScanAreas", 1, &[(1, Direction::High), (2, Direction::Low), (3, Direction::Both)])?;
        let replicates = prm.whole("MonteCarloReps", 999, 0..=limits::REPLICATES as u32)? as usize;
        let has_rates = matches!(model, Model::Poisson | Model::Bernoulli);
        let offer = Offer {
            curve: direction == Direction::High
                && match model {
                    Model::Ordinal => !analysis.in_time,
                    Model::Exponential | Model::Normal => false,
                    _ => analysis.in_space,
                },
            gini: has_rates && replicates > 0 && !analysis.in_time && sets.len() == 1,
        };
        let trend = trend(prm, model, analysis, timing.calendar.interval)?;
        let settings = Self {
            sets_offset: sets.len() > 1
                && prm.choice("MultipleDataSetsPurposeType", 0, &[(0, false), (1, true)])?,
            network: file(prm, "LocationsNetworkFilename", has_network, true)?,
            needs_every_id: prm.choice("GeographicalCoordinatesCheckType", 0, &[(0, true), (1, false)])?,
            fewest: fewest(prm, model, direction)?,
            limits: match analysis.in_space {
                true => reported::size_limits(prm, "")?,
                false => SizeLimits { max_share: 1.0, max_radius: None },
            },
            ellipses: if analysis.in_space { ellipses(prm, degrees, has_network)? } else { None },
            levels: if is_in_both && model == Model::Poisson { levels(prm, trend)? } else { Levels::Common },
            weekday: weekday(prm, &timing)?,
            reported: reported::read(prm, analysis, &timing, offer)?,
            sets,
            timing,
            analysis,
            model,
            coordinates,
            degrees,
            direction,
            trend,
            replicates,
        };
        if prm.is_on("ReportGiniClusters") && settings.reported.gini.is_none() {
            log.info(
                "There is no Gini list: it needs replicates, and a purely spatial Poisson or Bernoulli scan \
                 of one data set in one round.",
            );
        }
        let by_set =
            ["MostLikelyClusterCaseInfoEachCentroidASCII", "MostLikelyClusterCaseInfoEachCentroidDBase"];
        keys::warn_of_the_rest(prm, if model.kind().terms.has_means { &by_set } else { &[] }, log);
        Ok(settings)
    }
}

fn model(prm: &Prm) -> Result<Model> {
    let known = [
        (0, Model::Poisson),
        (1, Model::Bernoulli),
        (2, Model::Permutation),
        (3, Model::Ordinal),
        (4, Model::Exponential),
        (5, Model::Normal),
    ];
    prm.choice("ModelType", 0, &known)
}

fn file(prm: &Prm, key: &str, is_used: bool, is_needed: bool) -> Result<Option<DataFile>> {
    match is_used.then(|| DataFile::of(prm, key)).transpose()? {
        Some(None) if is_needed => Err(prm.fault(key, "names no file, and this analysis needs one. Name it")),
        file => Ok(file.flatten()),
    }
}

fn sets(prm: &Prm, model: Model, analysis: Analysis) -> Result<Vec<DataSet>> {
    let mut sets = Vec::new();
    for set in 1..=MOST_SETS {
        let Some(cases) = DataFile::of(prm, &of_set("CaseFile", set))? else { continue };
        let controls = file(prm, &of_set("ControlFile", set), model == Model::Bernoulli, true)?;
        let population =
            file(prm, &of_set("PopulationFile", set), model == Model::Poisson, analysis.in_space)?;
        let name = prm.text(&format!("DataSet{set}-Name")).map_or(format!("data set {set}"), String::from);
        sets.push(DataSet { name, cases, others: controls.or(population) });
    }
    Ok(sets)
}

fn fewest(prm: &Prm, model: Model, direction: Direction) -> Result<Fewest> {
    let least = if model == Model::Normal { 2 } else { 0 };
    let has_risks = !model.kind().terms.has_means;
    let limit = |side: &str, sign: f64, range| {
        let is_on =
            has_risks && direction.admits(sign) && prm.yes(&format!("RiskLimit{side}Clusters"), false)?;
        is_on.then(|| prm.number(&format!("RiskThreshold{side}Clusters"), 1.0, range)).transpose()
    };
    let (high, low) = (limit("High", 1.0, 1.0..=1e15)?, limit("Low", -1.0, 0.0..=1.0)?);
    Ok(Fewest {
        high: prm.whole("MinimumCasesInHighRateClusters", 2, 0..=1_000_000_000)?.max(least).into(),
        low: prm.whole("MinimumCasesInLowRateClusters", 0, 0..=1_000_000_000)?.max(least).into(),
        risks: high.or(low).map(|_| model.kind().risk_limits(high.unwrap_or(0.0), low.unwrap_or(f64::MAX))),
    })
}

fn ellipses(prm: &Prm, degrees: bool, has_network: bool) -> Result<Option<Ellipses>> {
    const KEY: &str = "SpatialWindowShapeType";
    if !prm.choice(KEY, 0, &[(0, false), (1, true)])? {
        return Ok(None);
    } else if has_network {
        return Err(prm.fault(KEY, "asks for ellipses, which a network does not have. Set it to 0"));
    } else if degrees {
        let problem =
            "asks for ellipses, which need planar coordinates. Project them, and set CoordinatesType to 0";
        return Err(prm.fault(KEY, problem));
    }
    let mut ellipses =
        Ellipses::usual(prm.choice("NonCompactnessPenalty", 1, &[(0, 0.0), (1, 0.5), (2, 1.0)])?);
    let (shapes, angles): (Vec<f64>, Vec<f64>) =
        ellipses.shapes.iter().map(|&(shape, angles)| (shape, angles as f64)).unzip();
    let shapes = prm.list("EllipseShapes", &shapes, 1.0..=1000.0)?;
    let angles = prm.list("EllipseAngles", &angles, 1.0..=180.0)?;
    if shapes.len() != angles.len() || angles.iter().any(|angles| angles.fract() != 0.0) {
        return Err(prm.fault(
            "EllipseAngles",
            "does not have one whole number for each of EllipseShapes. Correct one of them",
        ));
    }
    ellipses.shapes = shapes.into_iter().zip(angles.into_iter().map(|angles| angles as usize)).collect();
    Ok(Some(ellipses))
}

fn trend(prm: &Prm, model: Model, analysis: Analysis, interval: Length) -> Result<Trend> {
    const KEY: &str = "TimeTrendAdjustmentType";
    if !analysis.in_time || model != Model::Poisson {
        return Ok(Trend::None);
    }
    let known = [(0, Trend::None), (2, Trend::Given(0.0)), (3, Trend::Fitted), (4, Trend::Nonparametric)];
    match prm.choice(KEY, 0, &known)? {
        Trend::Given(_) => {
            Ok(Trend::Given(interval.slope(prm.number("TimeTrendPercentage", 0.0, -99.999..=1e6)?)))
        }
        Trend::Nonparametric if !analysis.in_space => {
            Err(prm.fault(KEY, "leaves a purely temporal scan nothing to find. Set it to 0, 2 or 3"))
        }
        trend => Ok(trend),
    }
}

fn levels(prm: &Prm, trend: Trend) -> Result<Levels> {
    const KEY: &str = "SpatialAdjustmentType";
    match (prm.choice(KEY, 0, &[(0, Levels::Common), (1, Levels::Own), (2, Levels::OwnExpected)])?, trend) {
        (Levels::Own, Trend::Nonparametric) => {
            Err(prm.fault(KEY, "does not go with the nonparametric trend. Set it to 2"))
        }
        (Levels::OwnExpected, Trend::Given(_) | Trend::Fitted) => {
            Err(prm.fault(KEY, "does not go with a log-linear trend. Set it to 1"))
        }
        (levels, _) => Ok(levels),
    }
}

fn weekday(prm: &Prm, timing: &Timing) -> Result<bool> {
    const KEY: &str = "AdjustForWeeklyTrends";
    let weekday = timing.calendar.intervals() > 1 && prm.yes(KEY, false)?;
    if weekday && !timing.calendar.suits_weekdays() {
        return Err(
            prm.fault(KEY, "needs 14 or more intervals of one day. Switch it off, or change the intervals")
        );
    }
    Ok(weekday)
}
