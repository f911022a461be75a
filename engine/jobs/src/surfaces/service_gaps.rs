//! `servicegaps`.

use scanscape_base::geometry::coverage;
use scanscape_base::{Figure, Finding, Message, Remark, Result, message, refuse, text};
use scanscape_io::{FieldKind, Layer, Plane};
use scanscape_points::people::{Service, near_the_edge, next_sites, points_in_each};

use super::service_map::{self, Gaps, OUTPUT, OUTPUT_MAP, OUTPUT_SITES};
use crate::frame::{Algorithm, Job, Parameter, Returned, Shapes, common, declare};
use crate::grids::census::{self, Tracts};
use crate::grids::parameters::{Amount, CELL_SIZE, MASK};
use crate::register;
use crate::telling::{NOUN, PLACE_NAME, PLACES, PlaceNames};

const INPUT: Parameter<Layer> = Parameter::new(
    "INPUT",
    "Service points",
    "Pharmacies, stops or schools: a point layer, or a table with coordinates. Those outside the areas serve \
     too.",
)
.of(Shapes::Points);
const AREAS: Parameter<Layer> = Parameter::new(
    "AREAS",
    "Areas with their population",
    "Such as census tracts. A table of the centres of a grid's cells, or of Japanese mesh codes, works too.",
)
.of(Shapes::Polygons);
const POPULATION: Parameter<String> = Parameter::new("POPULATION", "Population", "The people of each area.")
    .field_of("AREAS", FieldKind::Counts)
    .usually(census::USUAL_NAMES);
const DISTANCE: Parameter<f64> = Parameter::new(
    "DISTANCE",
    "Within reach (m)",
    "How far people will go, in a straight line. 800 m is a walk of 10 to 15 minutes.",
)
.positive();
const CAPACITY: Parameter<Option<String>> = Parameter::new(
    "CAPACITY",
    "Capacity",
    "What each point offers, such as its staff or its places. It bears on access alone. Left out: 1 each.",
)
.field(FieldKind::Numbers);
const SITES: Parameter<usize> =
    Parameter::new("SITES", "New sites", "How many to propose, one after another.")
        .default(5.0)
        .at_least(0.0)
        .at_most(1000.0)
        .advanced();

const LEFT_OUT: Returned = Returned::number("LEFT_OUT", "People with no point within reach");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "servicegaps",
        name: "Service gaps",
        help: "Finds who lives out of reach of a service, such as a pharmacy, and where a new one would \
            reach most of them.\n\n\
            Choose the points, the census areas with their population, and how far people will go. The \
            people of each area are spread over it, or over the land where they can live.\n\n\
            Distances are straight lines, so rivers and railways count for nothing. There is no p, since a \
            gap is a fact and no matter of chance.",
        tags: &[
            "access",
            "accessibility",
            "desert",
            "coverage",
            "2SFCA",
            "catchment",
            "location",
            "underserved",
        ],
        parameters: declare![
            INPUT,
            AREAS,
            POPULATION,
            DISTANCE,
            MASK,
            CAPACITY,
            PLACES,
            PLACE_NAME,
            NOUN.explained(
                "A plural for the finding, such as pharmacies. Left out: they go by their layer's name."
            ),
            SITES,
            CELL_SIZE
                .labelled("Cell size (m)")
                .explained("People live at the centres of cells. Left out: a tenth of the reach."),
            common::reading(),
            OUTPUT_SITES,
            OUTPUT_MAP,
            OUTPUT
        ],
        numbers: vec![LEFT_OUT],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    let progress = &job.progress;
    progress.stage("Reading", 0.2)?;
    let distance = job.get(DISTANCE);
    let layer = job.read_input(INPUT)?;
    let mut areas = job.read(AREAS)?;
    areas.centres_to_cells();
    let plane = Plane::of_layer(&areas, layer.features.crs.as_ref())?;
    let points = layer.points_or_centres(&plane, progress)?;
    register::check_for_closed(
        job,
        &layer,
        &points.rows,
        "To count only what exists, filter the layer first.",
    );
    let capacities = capacities(job, &layer, &points.rows)?;

    progress.stage("Spreading the people", 0.4)?;
    let tracts = Tracts::new(job, areas, &plane, Amount::Count, Some(distance / 10.0), None)?;
    let counts = tracts.numbers(job, &job.get(POPULATION), None)?;
    let people = tracts.census.counts(&counts);
    job.log.check("the cells are small beside the reach", coarse_cells(people.grid.cell_width, distance));

    progress.stage("Measuring", 0.7)?;
    let service = Service::new(&people, &points.items, &capacities, distance, progress)?;
    check_they_meet(&layer, &tracts, &service, &plane, distance)?;
    progress.stage("Choosing sites", 0.85)?;
    let sites = next_sites(&service.left_out, distance, job.get(SITES), progress)?;
    // The ground between the inhabited cells of a grid is no edge.
    let hull = tracts
        .are_cells()
        .then(|| tracts.hull())
        .transpose()?
        .map(|hull| coverage(hull.edges(), &people.grid));
    let is_inside = |cell: usize| hull.as_ref().map_or(tracts.census.covered(cell), |hull| hull[cell]) >= 0.5;
    let at_the_edge = near_the_edge(&service.left_out, is_inside, distance, progress)?;

    progress.stage("Writing", 1.0)?;
    let gaps = Gaps {
        names: PlaceNames::read(job, &plane, people.grid.bounds())?,
        noun: job.get(NOUN).filter(|noun| !noun.trim().is_empty()),
        objects: points_in_each(&tracts.polygons.items, &points.items, progress)?,
        left_out: service.left_out.values.iter().filter(|count| !count.is_nan()).sum(),
        layer: layer.name,
        points: points.items,
        plane,
        tracts,
        counts,
        people,
        service,
        sites,
        distance,
    };
    job.head(format!("Who lives out of reach of {}", gaps.noun.as_ref().unwrap_or(&gaps.layer)));
    job.set_number(LEFT_OUT, gaps.left_out);
    service_map::write(job, &gaps)?;
    job.conclude(
        &format!("{} in {}", gaps.layer, gaps.tracts.layer.name),
        answer(&gaps, at_the_edge),
        |report| {
            service_map::fill(report, &gaps);
            Ok(())
        },
    )
}

/// A point without a capacity still keeps people within reach.
fn capacities(job: &Job, layer: &Layer, rows: &[usize]) -> Result<Vec<f64>> {
    let Some(field) = job.get(CAPACITY) else { return Ok(vec![1.0; rows.len()]) };
    let all = layer.numbers(&field)?;
    if let Some(&row) = rows.iter().find(|&&row| all[row].is_some_and(|capacity| capacity < 0.0)) {
        return Err(layer.fault(&field, row, "is negative, and so no capacity. Correct it, or empty it"));
    }
    let empty = rows.iter().filter(|&&row| all[row].is_none()).count();
    let said = message!(
        capacity_missing,
        "\"{field}\" is empty in {points}, which count as within reach but add nothing to access.",
        points = Figure::plural(empty, "point")
    );
    job.log.check("every point has its capacity", (empty > 0).then(|| Remark::caution(said)));
    Ok(rows.iter().map(|&row| all[row].unwrap_or(0.0)).collect())
}

fn coarse_cells(cell: f64, distance: f64) -> Option<Remark> {
    let said = message!(
        cells_coarse_for_reach,
        "The cells are more than a third of DISTANCE wide, so who is within reach is only roughly known. \
         Lower CELL_SIZE, or leave it out."
    );
    (cell > distance / 3.0).then(|| Remark::caution(said.with_remedy(CELL_SIZE.name, "")))
}

/// Refuses points that all lie farther from the areas than those are wide, which is a matter of CRSs.
fn check_they_meet(
    layer: &Layer,
    tracts: &Tracts,
    service: &Service,
    plane: &Plane,
    distance: f64,
) -> Result<()> {
    let bounds = tracts.census.grid().bounds();
    let nearest = service.nearest.iter().copied().fold(f64::NAN, f64::min);
    if nearest > distance + bounds.width().max(bounds.height()) {
        refuse!(
            service_far_away,
            "The nearest point of {layer} lies {nearest} from {areas}. Check that each has the right CRS.",
            layer = layer.name,
            nearest = plane.figure(nearest),
            areas = tracts.layer.name
        );
    }
    Ok(())
}

fn answer(gaps: &Gaps, at_the_edge: f64) -> Message {
    let total: f64 = gaps.counts.iter().sum();
    let all = census::total(&gaps.counts);
    let reach = gaps.plane.figure(gaps.distance);
    let points = match &gaps.noun {
        Some(noun) => message!(points_by_noun, "the {noun}"),
        None => message!(points_of_layer, "the points of {layer}", layer = gaps.layer),
    };
    let straight = message!(distances_are_straight, "Distances are straight lines.");
    if gaps.left_out < 0.5 {
        return message!(nobody_left_out, "All {all} people live within {reach} of one of {points}.")
            .then(straight);
    }
    let roughly = |people: f64| {
        Figure::new(people, text::short(text::rough(if people > 1.0 { people.round() } else { people })))
    };
    let left_out = message!(
        people_left_out,
        "About {people} people, {share} of all {all}, live over {reach} from the nearest of {points}.",
        people = roughly(gaps.left_out),
        share = Figure::percent(gaps.left_out / total)
    );
    let site = |index: usize| {
        gaps.sites.get(index).map(|site| (gaps.names.of(site.centre).phrase, roughly(site.gained)))
    };
    let sites = site(0).map(|(place, gained)| match site(1) {
        Some((other, more)) => message!(
            two_new_sites,
            "A new one {place} would reach {gained} of them, and a second {other} {more} more."
        ),
        None => message!(one_new_site, "A new one {place} would reach {gained} of them."),
    });
    let edge = message!(
        left_out_near_the_edge,
        "Of those left out, {share} live within {reach} of the edge, where any that are not listed may serve \
         them.",
        share = Figure::percent(at_the_edge / gaps.left_out)
    );
    let edge = (at_the_edge >= 0.005 * gaps.left_out).then_some(edge);
    Message::paragraph([Some(left_out), sites, Some(straight), edge].into_iter().flatten())
}
