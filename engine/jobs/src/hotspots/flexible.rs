//! `flexiblescan`.

use scanscape_base::{Finding, Progress, Result, message, refuse, text};
use scanscape_scans::hotspots::echelon::{Layout, Limits};
use scanscape_scans::hotspots::flexible::{Cluster, FlexibleScan, MOST_REGIONS, Vicinities};
use scanscape_scans::scan::{Caseload, Resampled};

use super::challenges::Search;
use super::echelon_scan::{challenged, describe_clusters};
use super::parameters::{
    self, CLUSTERS, DIRECTION, INPUT, MAX_SHARE, NAME, OUTPUT, OUTPUT_CLUSTERS, POPULATION, RESTRICT,
};
use super::restriction::{self, ADVISED_RESTRICT};
use super::{neighbours, testing};
use crate::cases::Input;
use crate::cases::parameters::{CASES, COVARIATES};
use crate::cases::places::Places;
use crate::cases::siting::Purpose;
use crate::challenge::CHALLENGE;
use crate::frame::common::{REPLICATES, SEED};
use crate::frame::{Algorithm, Job, Parameter, Test, common, declare};
use crate::scan::challenges::{Rescan, Window};
use crate::scan::models::{bernoulli, poisson};
use crate::scan::parameters::{EXTRA_VARIATION, MODEL, NUMBERS_WITH_DISPERSION};
use crate::scan::present::View;
use crate::scan::present::report::chance;
use crate::scan::result::{Measure, Ranking, ScanResult, WholeMap};
use crate::scan::{checks, describe};
use crate::telling;

const MAX_REGIONS: Parameter<usize> = Parameter::new(
    "MAX_REGIONS",
    "Nearest regions to choose from",
    "A cluster is made of some of the regions that are nearest to its centre, itself included. Above 30, \
     keep out the places that are high by luck, or the search may take hours.",
)
.default(15.0)
.at_least(1.0)
.at_most(MOST_REGIONS as f64);

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "flexiblescan",
        name: "Flexible scan",
        help: "Finds small connected areas of any shape with more, or fewer, cases than their population \
            explains, and tests whether it is chance. This is Tango and Takahashi's scan, as in FleXScan.\n\n\
            Choose the regions, their cases and their population. Around each region, every connected set \
            of its 15 nearest is tried, and the best is found exactly.\n\n\
            A cluster with p of 0.05 or less is unlikely to be chance, even allowing for all the shapes \
            tried. For clusters of more than a few dozen regions, use the echelon scan. For FleXScan's own \
            files, run Read SaTScan files first, and give the .mtr file as the neighbour file.",
        tags: &[
            "hotspot",
            "cluster",
            "disease",
            "FleXScan",
            "rflexscan",
            "Tango",
            "Takahashi",
            "irregular",
            "shape",
        ],
        parameters: declare![
            INPUT,
            CASES
                .required()
                .explained("The count in each feature. For cases and controls as points, 1 and 0."),
            POPULATION,
            MODEL.offering(3).explained(
                "`poisson` suits counts of rare events. `bernoulli` suits cases and controls, where each \
                 person is one or the other. `auto` takes that one if every feature is one person or the \
                 layer has a field of controls."
            ),
            DIRECTION,
            MAX_REGIONS,
            telling::places_and_noun(),
            MAX_SHARE.advanced().explained(
                "The most that a cluster may hold, such as 0.1 for a tenth. FleXScan has no such limit: for \
                 its results on a small map, set 1."
            ),
            restriction::parameters(),
            EXTRA_VARIATION,
            COVARIATES,
            parameters::neighbours(),
            CLUSTERS,
            NAME,
            CHALLENGE,
            common::scan_test(),
            common::reading(),
            OUTPUT_CLUSTERS.explained(
                "Each cluster as its dissolved regions, or as the ground around its points, with the fields \
                 of the echelon scan but for echelon."
            ),
            OUTPUT.explained(
                "The features with cluster (its rank, else null), expected, ratio (cases over expected) and \
                 support."
            ),
            common::public()
        ],
        numbers: [&NUMBERS_WITH_DISPERSION[..], &[ADVISED_RESTRICT]].concat(),
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.05)?;
    let features = describe::shared_features(job);
    describe::check(job, job.get(MODEL).0, &features)?;
    let mut input = Input::of(Places::read(job, Purpose::Neighbours)?);
    if !input.places.have_shapes() {
        refuse!(
            flexible_needs_coordinates,
            "{layer} has no coordinates, and the flexible scan needs them to tell which regions are nearest. \
             Set X_FIELD and Y_FIELD, or use the Echelon scan, which needs only the neighbours.",
            layer = input.layer().name
        );
    }
    let model = describe::read_in_space(job, &mut input, &features)?;
    let pool = if model.id == bernoulli::MODEL.id { bernoulli::caseload } else { poisson::caseload };
    let caseload = pool(&input.table)
        .map_err(|error| checks::name_the_place(error, &|place| input.describe(place), None))?;

    let places = &input.places;
    let neighbours = neighbours::read(job, places)?;
    let (points, space) = places.locations()?;
    let vicinities = Vicinities::new(&points, space, &neighbours, job.get(MAX_REGIONS), &job.progress)?;
    let layout = Layout::Regions(neighbours);
    let restriction = restriction::settle(job, &layout, true);
    let variation = testing::variation(job, places, &layout, &caseload)?;
    let caseload = testing::allowing(job, caseload, variation, &input.fields[0]);
    let scan = FlexibleScan {
        vicinities: vicinities.into(),
        caseload: caseload.clone(),
        direction: job.get(DIRECTION),
        max_share: job.get(MAX_SHARE),
        restriction,
        seed: job.get(SEED),
    };

    job.progress.stage("Searching", 0.1)?;
    warn_of_a_long_search(job, &scan, layout.advised_restriction())?;
    let found = scan.clusters(job.get(CLUSTERS), &job.progress)?;
    let maxima = testing::maxima(job, &scan, !found.is_empty())?;
    let found = found.into_iter().map(|Cluster { members, score }| (members, score));
    let measure = |members: &[u32]| Measure::Counts(caseload.zone(members));
    let ranking = Ranking::of_any_shape(found, measure, maxima, job.get(CLUSTERS));
    let ratios = Vec::from_iter((0..places.count()).map(|place| caseload.ratio(place)));
    let nearest = text::plural(scan.vicinities.size(), places.noun());
    let result = ScanResult { variation, ..ScanResult::new(ranking, WholeMap::Counts(caseload)) };
    let result = challenged(job, &input, &Flexible { scan, layout }, &ratios, result)?;

    let view = View::of_any_shape(places, model, &result);
    view.write_clusters(job, Some(input.layer()), &|_| {})?;
    view.write_rows(job)?;
    let subject = input.fields.join(" / ");
    job.conclude(&subject, view.finding(job), |report| {
        let windows =
            format!("A cluster could be any connected part of the {nearest} nearest to its centre.");
        report.heading("Map").text(&format!("{} {windows}", view.totals(&subject)));
        describe_clusters(job, report, view)?;
        chance(report, &result.ranking, view.replicate_in_words());
        Ok(())
    })
}

/// Tries a few replicates, and says so if all of them will take long.
fn warn_of_a_long_search(job: &Job, scan: &FlexibleScan, advised: f64) -> Result<()> {
    /// Vicinities of up to so many regions are always quick.
    const QUICK: usize = 20;
    const BRANCHES_A_SECOND: f64 = 1e7;
    /// The trial ends after about so many seconds.
    const TRIAL: f64 = 3.0;
    const LONG_MINUTES: f64 = 10.0;
    if scan.vicinities.size() <= QUICK || job.get(REPLICATES) == 0 {
        return Ok(());
    }
    let (branches, is_too_low) = scan.effort((TRIAL * BRANCHES_A_SECOND) as u64, &job.progress)?;
    let minutes = branches * job.get(REPLICATES) as f64 / BRANCHES_A_SECOND / 60.0;
    if minutes >= LONG_MINUTES || is_too_low {
        let span = match minutes {
            ..120.0 => text::plural(minutes.ceil() as usize, "minute"),
            _ => text::plural((minutes / 60.0).round() as usize, "hour"),
        };
        let time =
            if is_too_low { format!("{span} at least, and perhaps days") } else { format!("about {span}") };
        let said = message!(
            long_flexible_search,
            "On one processor core this search takes {time}. For an answer in seconds, cancel it, and lower \
             MAX_REGIONS to 20 or set RESTRICT to {advised}."
        );
        job.log.warn(said.with_remedy(RESTRICT.name, advised));
    }
    Ok(())
}

/// A flexible scan, with the neighbours that its challenges need.
struct Flexible {
    scan: FlexibleScan,
    layout: Layout,
}

impl Flexible {
    fn within(
        &self,
        Limits { max_share, restriction, .. }: Limits,
        caseload: Option<Caseload>,
    ) -> FlexibleScan {
        let caseload = caseload.unwrap_or_else(|| self.scan.caseload.clone());
        FlexibleScan {
            vicinities: self.scan.vicinities.clone(),
            caseload,
            max_share,
            restriction,
            ..self.scan
        }
    }
}

impl Search for Flexible {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn limits(&self) -> Limits {
        let FlexibleScan { max_share, restriction, .. } = self.scan;
        Limits { max_share, restriction, min_cells: 1, max_cells: u32::MAX, min_cases: 0.0 }
    }

    fn changed(&self, limits: Limits, caseload: Option<Caseload>) -> Box<dyn Rescan> {
        Box::new(self.within(limits, caseload))
    }

    fn resample(
        &self,
        limits: Limits,
        clusters: &[&[u32]],
        maps: usize,
        progress: &Progress,
    ) -> Result<Vec<Resampled>> {
        self.within(limits, None).resample(clusters, maps, progress)
    }
}

impl Rescan for FlexibleScan {
    fn test(&self) -> &dyn Test {
        self
    }

    fn windows(&self, most: usize, progress: &Progress) -> Result<Vec<Window>> {
        let window = |Cluster { members, score }| Window { members, run: 0..1, score };
        Ok(self.clusters(most, progress)?.into_iter().map(window).collect())
    }
}
