//! `multivariatescan`.

use scanscape_base::{Figure, Finding, Message, Result, limits, message, refuse, text};
use scanscape_io::{Features, FieldKind};
use scanscape_report::{Row, Style};
use scanscape_scans::hotspots::echelon::{Component, Layout, MultivariateScan, Wanted};
use scanscape_scans::scan::{Caseload, RateModel};

use super::challenges::{OfComponent, Scanned};
use super::echelon_scan::ScannedRegions;
use super::parameters::{
    self, CLUSTERS, DIRECTION, INPUT, MAX_REGIONS, MAX_SHARE, MIN_CASES, MIN_REGIONS, NAME, NEIGHBOURS,
    ORDER_BY, OUTPUT, OUTPUT_CLUSTERS, OUTPUT_ECHELONS, POPULATION,
};
use super::restriction::{self, ADVISED_RESTRICT};
use super::trees::{self, Axis};
use super::{neighbours, testing};
use crate::cases::places::Places;
use crate::cases::siting::Purpose;
use crate::cases::{Input, counts};
use crate::challenge::{self, CHALLENGE, Record};
use crate::frame::common::SEED;
use crate::frame::{Algorithm, Job, LayerOutput, Parameter, Shapes, common, declare, quick};
use crate::scan::models::{bernoulli, poisson};
use crate::scan::parameters::{EXTRA_VARIATION, NUMBERS_WITH_DISPERSION};
use crate::scan::present::shapes::Outlines;
use crate::scan::present::{View, clusters};
use crate::scan::result::{Listed, Ranking, ScanResult, WholeMap};
use crate::scan::spec::ModelKind;
use crate::scan::{checks, combinations, describe};
use crate::standing::Standing;
use crate::telling;

/// The most fields of cases.
const VARIABLES: usize = 200;

const CASES: Parameter<Vec<String>> = Parameter::new(
    "CASES",
    "Cases",
    "Two or more fields of counts, such as deaths by cause. None should contain another.",
)
.field(FieldKind::Counts);
const MODEL: Parameter<RateModel> = Parameter::new(
    "MODEL",
    "Model",
    "`poisson` suits counts of rare events. `bernoulli` suits cases and controls, where each person is one \
     or the other.",
)
.advanced();
const EXPECTED: Parameter<Vec<String>> = Parameter::new(
    "EXPECTED",
    "Expected cases",
    "A field for each field of cases, in the same order, such as counts that allow for age. Left out: cases \
     are expected in proportion to the population.",
)
.paired()
.field(FieldKind::Counts)
.optional();
const COMPONENTS: Parameter<usize> =
    Parameter::new("COMPONENTS", "Components", "How many of the leading components are scanned.")
        .default(2.0)
        .at_least(1.0)
        .at_most(9.0);
const OUTPUT_COMPONENTS: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT_COMPONENTS",
    "Components",
    "A row for every component: component, eigenvalue, share of the variance, and each variable's loading.",
)
.of(Shapes::Table);

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "multivariatescan",
        name: "Multivariate echelon scan",
        help: "Finds connected areas where several kinds of cases are high, or low, together, and tests \
            whether it is chance.\n\n\
            Each field of cases is divided by its expected count, and the ratios are reduced to principal \
            components. The first is usually the overall level, and the later ones contrast some kinds with \
            others. Each component gets an echelon scan of the kinds that load positively on it.\n\n\
            Read the loadings in the report first, to see what a component stands for.",
        tags: &["hotspot", "cluster", "disease", "relative risk", "principal components"],
        parameters: declare![
            INPUT,
            CASES,
            // With EXPECTED it only gives the clusters' head counts, so it may have gaps.
            POPULATION.field(FieldKind::Numbers),
            MODEL,
            EXPECTED,
            COMPONENTS,
            DIRECTION,
            MAX_SHARE,
            telling::places_and_noun(),
            MAX_REGIONS,
            MIN_REGIONS,
            MIN_CASES.explained("Windows with fewer are not scored. Left out: one case can be a cluster."),
            restriction::parameters(),
            EXTRA_VARIATION,
            NEIGHBOURS.advanced(),
            parameters::neighbours().split_off(1),
            CLUSTERS,
            ORDER_BY,
            NAME,
            CHALLENGE,
            common::scan_test(),
            quick::KEEP_QUICK,
            common::reading(),
            OUTPUT_CLUSTERS.explained(
                "The clusters of each component, with the fields of the echelon scan and component. Cases \
                 and expected cases are summed over the variables that load positively."
            ),
            OUTPUT.labelled("Pooled cases over expected").explained(
                "The features with cluster, expected, ratio, support, echelon and score for the first \
                 component, and the same with _2 and so on for the others."
            ),
            OUTPUT_COMPONENTS,
            OUTPUT_ECHELONS.advanced(),
            common::public()
        ],
        numbers: [&NUMBERS_WITH_DISPERSION[..], &[ADVISED_RESTRICT]].concat(),
        run,
    }
}

fn model(job: &Job) -> &'static ModelKind {
    match job.get(MODEL) {
        RateModel::Poisson => &poisson::MODEL,
        RateModel::Bernoulli => &bernoulli::MODEL,
    }
}

/// The map of each field of cases.
fn variables(job: &Job, input: &mut Input, names: &[String]) -> Result<Vec<Caseload>> {
    if names.len() < 2 {
        refuse!(one_variable, "CASES needs two fields or more. For one, use the echelon scan.");
    }
    limits::at_most(names.len() as f64, VARIABLES, "fields of cases", "Choose fewer CASES.")?;
    let expected = job.get(EXPECTED);
    if !expected.is_empty() && expected.len() != names.len() {
        refuse!(
            expected_fields_differ,
            "CASES has {cases} fields and EXPECTED has {expected}. Give one for each, in the same order.",
            cases = names.len(),
            expected = expected.len()
        );
    } else if !expected.is_empty() && job.get(MODEL) == RateModel::Bernoulli {
        let said = message!(
            bernoulli_with_expected,
            "The bernoulli model counts people, and cannot use EXPECTED. Set MODEL to poisson."
        );
        return Err(said.with_remedy(MODEL.name, "poisson").into());
    } else if !expected.is_empty() {
        let pairs =
            names.iter().zip(&expected).map(|(cases, expected)| format!("{cases} against {expected}"));
        job.log.info(message!(comparing_fields, "Comparing {pairs}.", pairs = text::list(pairs)));
    }
    let population = job.get(POPULATION);
    let caseload = |(index, name): (usize, &String)| {
        counts::read_cases_from(job, input, name)?;
        counts::read_people(job, input, expected.get(index).or(population.as_ref()).map(String::as_str))?;
        let caseload = match job.get(MODEL) {
            RateModel::Poisson => {
                poisson::check_not_persons(job, input);
                poisson::caseload(&input.table)
            }
            RateModel::Bernoulli => bernoulli::caseload(&input.table),
        };
        counts::check_the_comparison(job, input);
        caseload.map_err(|error| checks::name_the_place(error, &|place| input.describe(place), None))
    };
    names.iter().enumerate().map(caseload).collect()
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.05)?;
    let mut limits = parameters::limits(job)?;
    let model = model(job);
    combinations::check(model.id, model.abilities, &describe::shared_features(job))?;
    let mut input = Input::of(Places::read(job, Purpose::Neighbours)?);
    let names = job.get(CASES);
    let variables = variables(job, &mut input, &names)?;
    counts::look_for_persons(job, &mut input, true);
    let places = &input.places;
    // The weights of pooled variables are no head count.
    let head_count = match job.get(POPULATION) {
        Some(field) => places.sums(&places.row_numbers(&field)?),
        None => vec![f64::NAN; places.count()],
    };

    job.progress.stage("Building the trees", 0.15)?;
    let layout = Layout::Regions(neighbours::read(job, places)?);
    limits.restriction = restriction::settle(job, &layout, true);
    job.limit_replicates(places.centres.len());
    let variation = |caseload: &Caseload| testing::variation(job, places, &layout, caseload);
    let allow = |(caseload, name): (Caseload, &String)| {
        variation(&caseload).map(|own| testing::allowing(job, caseload, own, name))
    };
    let mut scan = MultivariateScan {
        variables: variables.into_iter().zip(&names).map(allow).collect::<Result<_>>()?,
        layout: layout.clone(),
        components: job.get(COMPONENTS),
        order_by: places.order(job)?,
        direction: job.get(DIRECTION),
        limits,
        seed: job.get(SEED),
    };
    let components = components(job, &mut scan, &names)?;
    let most = job.get(CLUSTERS);
    let wanted = Wanted { count: most, centres: &places.centres };
    let found = components[..scan.components]
        .iter()
        .map(|component| scan.scanned_tree(component, wanted, &job.progress));
    let (caseloads, trees): (Vec<_>, Vec<_>) = found.collect::<Result<_>>()?;
    places.warn_of_empty(job, &trees[0].values);
    let maxima = testing::maxima(job, &scan, trees.iter().any(|tree| !tree.clusters.is_empty()))?;

    let first_variation = variation(&caseloads[0])?;
    let result = |(index, caseload): (usize, Caseload)| {
        let allowed = scan.variables.iter().map(Caseload::variation).fold(0.0, f64::max);
        let map = WholeMap::Counts(caseload.with_head_count(head_count.clone()).varying_by(allowed));
        let own = maxima.iter().skip(index).step_by(trees.len()).copied().collect();
        let mut ranking =
            Ranking::of_echelons(&trees[index].clusters, |members| map.measure(members), own, most);
        checks::mark_if_void(job, &mut ranking);
        ScanResult::new(ranking, map)
    };
    let mut results = Vec::from_iter(caseloads.into_iter().enumerate().map(result));
    results[0].variation = first_variation;
    show_one_strongest(&mut results);
    checks::variation::check(job, places, &results[0]);
    let mut record = Record::new(job);
    for (index, stretch) in challenge::stretch(job).parts(trees.len()).enumerate() {
        let ScanResult { ranking, map, .. } = &mut results[index];
        let scanned = Scanned {
            times: 1,
            search: &OfComponent { scan: scan.clone(), component: components[index].clone() },
            values: &trees[index].values,
            measure: &|members| map.measure(members),
            caseload: map.caseload(),
            places: None,
            rows: None,
            dispersion: &|caseload| testing::dispersion(job, places, &layout, caseload),
            statistic: index,
            of: if trees.len() > 1 { format!(" of component {}", index + 1) } else { String::new() },
        };
        scanned.challenge(job, &mut record, ranking, stretch)?;
    }
    record.tell();
    job.progress.stage("Writing", 1.0)?;
    let scanned = |(result, scanned_tree)| ScannedRegions {
        view: View::of_any_shape(places, model, result),
        scanned_tree,
    };
    let scans = Vec::from_iter(results.iter().zip(&trees).map(scanned));
    clusters::set_numbers(job, &Vec::from_iter(results.iter().map(|result| &result.ranking)));
    write_layers(job, &scans)?;
    job.write_features(OUTPUT_COMPONENTS, || Ok((component_table(&names, &components), Style::Plain)))?;
    conclude(job, &names, &components, &scans)
}

/// All the components. The scan keeps only those that vary.
fn components(job: &Job, scan: &mut MultivariateScan, names: &[String]) -> Result<Vec<Component>> {
    if let Some(constant) = scan.constant_variable() {
        refuse!(
            constant_variable,
            "{field} has the same rate everywhere, so it correlates with nothing. Leave it out of CASES.",
            field = names[constant]
        );
    }
    let components = scan.all_components();
    let varying = components.iter().filter(|component| component.varies()).count();
    if varying < scan.components {
        job.log.warn(message!(
            few_components,
            "These fields have only {components}, so no more are scanned.",
            components = Figure::plural(varying, "component")
        ));
        scan.components = varying;
    }
    Ok(components)
}

/// A cluster that is shown only for being the strongest is that of the first component, and none if any is
/// significant.
fn show_one_strongest(results: &mut [ScanResult]) {
    let any_significant =
        results.iter().flat_map(|result| &result.ranking.clusters).any(Listed::is_significant);
    let firsts = results
        .iter_mut()
        .skip(usize::from(!any_significant))
        .filter_map(|result| result.ranking.clusters.first_mut());
    firsts
        .filter(|first| first.standing == Standing::Strongest)
        .for_each(|first| first.standing = Standing::Chance);
}

fn write_layers<'a>(job: &Job, scans: &[ScannedRegions<'a>]) -> Result<()> {
    let View { places, wording, .. } = scans[0].view;
    let numbered = |rows: fn(&ScannedRegions) -> usize| {
        scans.iter().zip(1u32..).flat_map(move |(scan, number)| std::iter::repeat_n(number, rows(scan)))
    };
    let titled = |(scan, number): (&ScannedRegions<'a>, usize)| (format!("Component {number}"), scan.view);
    let views = Vec::from_iter(scans.iter().zip(1..).map(titled));
    views[0].1.publish(job, &views)?;
    let cards = views.iter().flat_map(|(title, view)| {
        view.cards(job, &|row| Some(places.layer.row_in_file(row)))
            .into_iter()
            .map(|card| card.of_part("Component", title))
    });
    job.write_with_cards(OUTPUT_CLUSTERS, cards.collect(), &|| {
        let outlines =
            Outlines { places, clusters: scans.iter().flat_map(|scan| scan.view.clusters()).collect() };
        let mut features = outlines.features(&job.progress)?;
        features.add("component", numbered(|scan| scan.scanned_tree.clusters.len()));
        wording.add_fields(&mut features, &outlines.clusters);
        features
            .add("echelon", scans.iter().flat_map(|scan| &scan.scanned_tree.clusters).map(|one| one.echelon));
        let named =
            scans.iter().flat_map(|scan| scan.view.clusters().iter().map(|one| scan.view.locate(one).name()));
        let style = scans[0].view.teller(job).finish(&mut features, &outlines.clusters, named.collect());
        Ok((features, style))
    })?;
    job.write_features(OUTPUT, || {
        let mut features = places.copy();
        let mut first = None;
        for (scan, number) in scans.iter().zip(1..) {
            let suffix = if number == 1 { String::new() } else { format!("_{number}") };
            first.get_or_insert(scan.add_to_rows(&mut features, &suffix));
            features.add(&format!("score{suffix}"), places.by_row(|place| scan.scanned_tree.values[place]));
        }
        Ok((features, first.unwrap_or(Style::Plain)))
    })?;
    job.write_features(OUTPUT_ECHELONS, || {
        let all: Vec<_> =
            scans.iter().map(|scan| (&scan.scanned_tree.tree, &scan.scanned_tree.values[..])).collect();
        let mut features = trees::table(&all)?;
        features.add("component", numbered(|scan| scan.scanned_tree.tree.echelons().len()));
        Ok((features, Style::Plain))
    })
}

fn component_table(names: &[String], components: &[Component]) -> Features {
    let mut features = Features::default();
    features.add("component", 1..=components.len());
    features.add("eigenvalue", components.iter().map(|one| one.eigenvalue));
    features.add("share", components.iter().map(|one| one.eigenvalue / names.len() as f64));
    for (i, name) in names.iter().enumerate() {
        features.add(name, components.iter().map(|one| one.loadings[i]));
    }
    features
}

fn conclude(
    job: &Job,
    names: &[String],
    components: &[Component],
    scans: &[ScannedRegions],
) -> Result<Finding> {
    let share = |one: &Component| text::percent(one.eigenvalue / names.len() as f64);
    let pooled = |one: &Component| text::list(one.pooled().map(|i| &names[i]));
    let has = |test: fn(&Listed) -> bool| move |scan: &ScannedRegions| scan.view.clusters().iter().any(test);
    let stands = has(Listed::stands);
    let lead =
        scans.iter().position(stands).or(scans.iter().position(has(Listed::is_significant))).unwrap_or(0);
    let about = |index: usize| {
        message!(
            component,
            "{fields} (component {number}, with {share} of the variation)",
            fields = pooled(&components[index]),
            number = index + 1,
            share = share(&components[index])
        )
    };
    let findings = Vec::from_iter(scans.iter().map(|scan| scan.view.finding(job)));
    let first = message!(
        for_component,
        "For {component}: {finding}",
        component = about(lead),
        finding = findings[lead]
    );
    let others = (lead + 1..scans.len()).filter(|&index| stands(&scans[index]));
    let others = others.map(|index| {
        message!(
            component_too,
            "For {component} too, a cluster is unlikely to be chance.",
            component = about(index)
        )
    });
    let finding = Message::paragraph([first].into_iter().chain(others));
    let title = text::list(names) + &job.get(POPULATION).map_or(String::new(), |field| format!(" / {field}"));
    job.conclude(&title, finding, |report| {
        let header: Vec<&str> = ["Component", "Eigenvalue", "Share"]
            .into_iter()
            .chain(names.iter().map(String::as_str))
            .collect();
        let row = |(k, one): (usize, &Component)| {
            let start = [(k + 1).to_string(), format!("{:.4}", one.eigenvalue), share(one)];
            Row::new(start.into_iter().chain(one.loadings.iter().map(|loading| format!("{loading:.3}"))))
                .strong_if(k < scans.len())
        };
        report.heading("Components").table(&header, components.iter().enumerate().map(row)).text(
            "The eigenvalues and loadings of the correlations between the standardised ratios. Each \
             component in bold has a scan of its own, whose p allows for all the windows tried but not for \
             the other components.",
        );
        for ((scan, component), number) in scans.iter().zip(components).zip(1..) {
            report.heading(&format!("Component {number}"));
            report.text(&format!("The cases are those of {}. {}", pooled(component), findings[number - 1]));

            scan.describe(job, report, Axis::plain(&format!("Score on component {number}")))?;
        }
        Ok(())
    })
}
