//! `runsatscan`.

use scanscape_base::geometry::Point;
use scanscape_base::{Finding, Result, order};
use scanscape_io::{Source, read_text};
use scanscape_report::Row;
use scanscape_scans::scan::{SizeLimits, Space, WindowKind};

use super::data::{self, KILOMETRES_A_METRE, Loaded};
use super::files::{AS_SATSCAN, Files, RESULTS_FOLDER};
use super::settings::Settings;
use super::summary;
use crate::cases::CaseTable;
use crate::challenge::CHALLENGE;
use crate::frame::common::{self, BAD_ROWS, CRS, ENCODING, SCHEDULER, SEED};
use crate::frame::{Algorithm, Job, Parameter, Shapes, Vocabulary, declare};
use crate::scan::parameters::{NUMBERS, OUTPUT, OUTPUT_CLUSTERS, STOP_EARLY};
use crate::scan::present::View;
use crate::scan::spec::{Length, ListSpec, Locations, Period, Removed, TestSpec, Variation};
use crate::scan::stopping::Stopping;
use crate::scan::{self, ScanSpec};
use crate::telling;

const PARAMETER_FILE: Parameter<String> = Parameter::new(
    "PARAMETER_FILE",
    "Parameter file",
    "A .prm file as SaTScan saves it. Its data files are found from its folder.",
)
.file("prm");
const SETTINGS: Parameter<Option<String>> = Parameter::new(
    "SETTINGS",
    "Settings to change",
    "They take the place of the file's own for this run, such as EndDate=2024/3/5; MonteCarloReps=9999.",
)
.added_later()
.advanced();

/// What a parameter file calls the settings that the scan's messages name.
const KEYS: Vocabulary = &[
    ("TREND to nonparametric", "TimeTrendAdjustmentType to 4"),
    ("MODEL to poisson", "ModelType to 0"),
    ("MODEL to permutation", "ModelType to 2"),
    ("MODEL to normal", "ModelType to 5"),
    ("SHAPE to circle", "SpatialWindowShapeType to 0"),
    ("MODEL", "ModelType"),
    ("SHAPE", "SpatialWindowShapeType"),
    ("START", "StartDate"),
    ("END", "EndDate"),
    ("WEEKDAY", "AdjustForWeeklyTrends"),
    ("MIN_CASES", "MinimumCasesInHighRateClusters"),
    ("INTERVAL", "TimeAggregationLength"),
    ("MIN_DURATION", "MinimumTemporalClusterSize"),
    ("MAX_DURATION", "MaxTemporalSize"),
    ("MAX_SHARE", "MaxSpatialSizeInPopulationAtRisk"),
    ("CLUSTERS", "IterativeScanMaxIterations"),
    ("REPLICATES", "MonteCarloReps"),
];

pub(crate) fn declare() -> Algorithm {
    Algorithm {
        id: "runsatscan",
        name: "Run a SaTScan file",
        help: "Runs the analysis in a SaTScan parameter file, without SaTScan, and puts its clusters on the \
            map.\n\n\
            It has the spatial, temporal and space-time scans, retrospective and prospective, with circles \
            or ellipses, for the Poisson, Bernoulli, permutation, normal, exponential and ordinal models, \
            with several data sets, a network or the iterative scan. The settings that would change the \
            analysis and that Scanscape lacks are refused by name.\n\n\
            The clusters and their scores are those of SaTScan. The p differ a little, as they do between \
            any two seeds. The folder gets the .col, .gis and .rr files that scripts read.",
        tags: &["SaTScan", "Kulldorff", "prm", "import", "outbreak", "survival", "ordinal", "space-time"],
        parameters: declare![
            PARAMETER_FILE,
            CRS.labelled("CRS of the coordinates").explained(
                "It only places the results on the map. Left out: EPSG:4326 for latitudes and longitudes, \
                 and none for x and y."
            ),
            SETTINGS,
            AS_SATSCAN,
            CHALLENGE,
            telling::places_and_noun(),
            SEED,
            STOP_EARLY,
            SCHEDULER,
            ENCODING,
            BAD_ROWS,
            OUTPUT_CLUSTERS.of(Shapes::Any).explained(
                "Each cluster as a circle or an ellipse, with the fields of the space-time scan. A Gini \
                 list adds gini. A purely temporal scan gives a table."
            ),
            OUTPUT
                .labelled("Locations")
                .explained("Each location with id, and the fields of the space-time scan."),
            RESULTS_FOLDER,
            common::public()
        ],
        numbers: NUMBERS.into(),
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.speak(KEYS);
    job.progress.stage("Reading", 0.05)?;
    let source = Source { path: job.get(PARAMETER_FILE), ..Source::default() };
    let path = std::path::absolute(&source.path).unwrap_or(source.path.clone().into());
    let name = source.name();
    let text = read_text(&source.path, job.get(ENCODING).as_deref(), &job.log)?;
    let settings = Settings::parse(&text, &job.get(SETTINGS).unwrap_or_default(), &name, &job.log)?;
    let files = Files::stage(job, &settings, &path)?;
    let (loaded, table) = data::load(job, &settings, path.parent().unwrap_or(&path))?;
    let places = &loaded.places;
    let spec = spec(job, &settings, &loaded, table);
    let mut result =
        scan::run(job, &spec, places, None, &|place| format!("The location {}", loaded.ids[place]))?;
    let table = files.write_tables(job, &loaded, &spec, View::new(places, &spec, &result))?;

    // The scan and those files measure in the units of the coordinates, and the layers in metres.
    let metres = match places.plane.home().filter(|crs| !crs.is_geographic()) {
        _ if settings.degrees && loaded.links.is_some() => KILOMETRES_A_METRE.recip(),
        crs => crs.map_or(1.0, |crs| crs.unit),
    };
    result
        .ranking
        .clusters
        .iter_mut()
        .filter_map(|one| one.shape.as_mut())
        .for_each(|shape| shape.radius *= metres);
    let view = View::new(places, &spec, &result);
    view.write_clusters(job, None, &|features| {
        if result.gini.is_some() {
            features.add("gini", view.clusters().iter().map(|one| u32::from(one.in_gini)));
        }
    })?;
    view.write_locations(job, || Ok(places.copy()))?;
    let finding = view.conclude(job, &name, &|report| {
        let rows = summary::asked(&settings).into_iter().map(|(name, value)| Row::new([name.into(), value]));
        report.subheading("What the file asks for").table(&["Setting", "Value"], rows);
    })?;
    table.iter().try_for_each(|table| files.write_main(job, &loaded, view, table, &finding))?;
    Ok(finding)
}

/// The scan that a file asks for.
fn spec(
    job: &Job,
    settings: &Settings,
    Loaded { ids, points, links, .. }: &Loaded,
    table: CaseTable,
) -> ScanSpec {
    let Settings { timing, reported, .. } = settings;
    let space = if settings.degrees && links.is_none() { Space::Globe } else { Space::Plane };
    // SaTScan limits the straight line through its globe, and not the way over it.
    let radius = |radius: f64| {
        if space == Space::Globe { space.distance(radius / KILOMETRES_A_METRE) } else { radius }
    };
    let limits = |limits: SizeLimits| SizeLimits { max_radius: limits.max_radius.map(radius), ..limits };
    let (windows, points) = match links {
        // The locations of a network stay apart, wherever they lie.
        Some(links) => {
            let in_a_row = (0..ids.len()).map(|place| Point { x: place as f64, y: 0.0 });
            (WindowKind::Links(links.clone()), in_a_row.collect())
        }
        None => (settings.ellipses.clone().map_or(WindowKind::Circles, WindowKind::Ellipses), points.clone()),
    };
    ScanSpec {
        table,
        model: settings.model.kind(),
        locations: Locations { points, space, centres: Vec::new() },
        windows,
        limits: limits(settings.limits),
        period: Some(Period {
            calendar: timing.calendar.clone(),
            windows: timing.runs,
            trend: settings.trend,
            levels: settings.levels,
            is_repeated: settings.analysis.prospective,
            weekday: settings.weekday,
        }),
        direction: settings.direction,
        fewest: settings.fewest,
        variation: Variation::Ignore,
        sets_offset: settings.sets_offset,
        removed: Removed::default(),
        listing: ListSpec {
            length: Length::AsSatscan {
                precedence: precedence(ids),
                only_the_first: reported.only_the_first,
            },
            overlap: reported.overlap,
            gini: reported.gini.clone(),
            limits: reported.limits.map(limits),
            rounds: reported.rounds,
        },
        test: TestSpec {
            replicates: settings.replicates,
            seed: job.get(SEED),
            p_value: reported.p_value,
            stopping: job.get(STOP_EARLY).then_some(Stopping::USUAL),
        },
    }
}

/// Each location's place among the ids in the order of their text, by which SaTScan breaks ties.
fn precedence(ids: &[String]) -> Vec<u32> {
    let mut sorted = Vec::from_iter(0..ids.len());
    order::by_key(&mut sorted, |&place| &ids[place]);
    let mut precedence = vec![0; ids.len()];
    sorted.into_iter().zip(0..).for_each(|(place, rank)| precedence[place] = rank);
    precedence
}
