//! `runsatscan`.

use std::path::Path;

use scanscape_base::{Finding, Result, order, text};
use scanscape_io::{Source, read_text};
use scanscape_report::{Report, Row};
use scanscape_scans::scan::models::dated::Trend;
use scanscape_scans::scan::{Overlap, SizeLimits, Space, WindowKind};

use super::data::{self, Loaded};
use super::results::{Files, KILOMETRES_A_METRE, RESULTS_FOLDER};
use super::settings::{Model, Settings};
use crate::cases::CaseTable;
use crate::challenge::CHALLENGE;
use crate::frame::common::{self, BAD_ROWS, CRS, ENCODING, SCHEDULER, SEED};
use crate::frame::{Algorithm, Choice, Job, Parameter, Shapes, Vocabulary, declare};
use crate::scan::parameters::{NUMBERS, OUTPUT, OUTPUT_CLUSTERS};
use crate::scan::present::View;
use crate::scan::spec::{GiniSpec, Length, ListSpec, Locations, PValue, Period, TestSpec, Variation};
use crate::scan::{self, ScanSpec};
use crate::telling;

const PARAMETER_FILE: Parameter<String> = Parameter::new(
    "PARAMETER_FILE",
    "Parameter file",
    "A .prm file as SaTScan saves it. Its data files are found from its folder.",
)
.file("prm");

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
    ("REPLICATES", "MonteCarloReps"),
];

pub(crate) fn declare() -> Algorithm {
    Algorithm {
        id: "runsatscan",
        name: "Run a SaTScan file",
        help: "Runs the analysis in a SaTScan parameter file, without SaTScan, and puts its clusters on the \
            map.\n\n\
            It has the spatial, temporal and space-time scans, retrospective and prospective, with circles \
            or ellipses, for the Poisson, Bernoulli, permutation, normal, exponential and ordinal models. A \
            setting that would change the analysis and that Scanscape lacks is refused by name.\n\n\
            The clusters and their scores are those of SaTScan. The p differ a little, as they do between \
            any two seeds. The folder gets the .col, .gis and .rr files that scripts read.",
        tags: &["SaTScan", "Kulldorff", "prm", "import", "outbreak", "survival", "ordinal", "space-time"],
        parameters: declare![
            PARAMETER_FILE,
            CRS.labelled("CRS of the coordinates").explained(
                "It only places the results on the map. Left out: EPSG:4326 for latitudes and longitudes, \
                 and none for x and y."
            ),
            CHALLENGE,
            telling::places_and_noun(),
            SEED,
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
    let path = Path::new(&source.path);
    let name = source.name();
    let settings =
        Settings::parse(&read_text(&source.path, job.get(ENCODING).as_deref(), &job.log)?, &name, &job.log)?;
    let files = Files::stage(job, &settings, path)?;
    let folder = std::path::absolute(path).unwrap_or(path.into());
    let (loaded, table) = data::load(job, &settings, folder.parent().unwrap_or(path))?;
    let places = &loaded.places;
    let spec = spec(job, &settings, &loaded, table);
    let mut result =
        scan::run(job, &spec, places, None, &|place| format!("The location {}", loaded.ids[place]))?;
    files.write(job, &loaded, &spec, &result)?;

    // The scan and those files measure in the units of the coordinates, and the layers in metres.
    let metres = places.plane.home().filter(|crs| !crs.is_geographic()).map_or(1.0, |crs| crs.unit);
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
    view.conclude(job, &name, &|report| describe(report, &settings))
}

/// The scan that a file asks for.
fn spec(
    job: &Job,
    settings: &Settings,
    Loaded { places, ids, points, .. }: &Loaded,
    table: CaseTable,
) -> ScanSpec {
    let Settings { timing, reported, .. } = settings;
    let has_space = places.have_shapes();
    let space = if settings.degrees && has_space { Space::Globe } else { Space::Plane };
    // SaTScan limits the straight line through its globe, and not the way over it.
    let radius = |radius: f64| {
        if settings.degrees { Space::Globe.distance(radius / KILOMETRES_A_METRE) } else { radius }
    };
    let gini = reported.gini.clone().map(|(percents, level)| GiniSpec {
        percents,
        level,
        beside_the_best: reported.best,
    });
    ScanSpec {
        table,
        model: settings.model.kind(),
        locations: Locations { points: points.clone(), space, centres: Vec::new() },
        windows: settings.ellipses.clone().map_or(WindowKind::Circles, WindowKind::Ellipses),
        limits: SizeLimits {
            max_share: settings.max_share,
            max_radius: settings.max_radius.map(radius).filter(|_| has_space),
        },
        period: Some(Period {
            calendar: timing.calendar.clone(),
            windows: timing.runs,
            trend: settings.trend,
            weekday: settings.weekday,
        }),
        direction: settings.direction,
        fewest: settings.fewest,
        variation: Variation::Ignore,
        listing: ListSpec {
            length: Length::AsSatscan { precedence: precedence(ids) },
            overlap: Overlap::None,
            gini,
        },
        test: TestSpec { replicates: settings.replicates, seed: job.get(SEED), p_value: reported.p_value },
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

/// Says how the file was understood.
fn describe(report: &mut Report, settings: &Settings) {
    let reading = match settings.model {
        Model::Exponential => ": the cases are deaths, and high means short survival",
        Model::Ordinal => ": the means are those of the categories' numbers",
        _ => "",
    };
    let trend = match settings.trend {
        Trend::None if settings.weekday => "The day of the week",
        Trend::None => "None",
        Trend::Given(_) => "A given rise or fall",
        Trend::Fitted => "A fitted rise or fall",
        Trend::Nonparametric => "Any ups and downs",
    };
    let p = match settings.reported.p_value {
        PValue::MonteCarlo => "From the replicates",
        PValue::Gumbel => "From a Gumbel curve",
        PValue::Mixed => "From the replicates, or from a Gumbel curve where fewer than nine reach the score",
    };
    let radius = settings
        .max_radius
        .map_or("None".into(), |radius| format!("{radius}{}", if settings.degrees { " km" } else { "" }));
    let rows = [
        ("Model", format!("{}{reading}", settings.model.kind().phrase)),
        ("Direction", settings.direction.phrase().into()),
        ("Largest share", text::percent(settings.max_share)),
        ("Largest radius", radius),
        ("Adjustment for time", trend.into()),
        ("Replicates", settings.replicates.to_string()),
        ("p", p.into()),
    ];
    report
        .subheading("What the file asks for")
        .table(&["Setting", "Value"], rows.map(|(name, value)| Row::new([name.into(), value])));
}
