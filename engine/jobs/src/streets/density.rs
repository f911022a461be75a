//! `networkdensity`.

use geo_types::Geometry;
use scanscape_base::text::rough;
use scanscape_base::{Finding, Remark, Result, limits, message, refuse, text};
use scanscape_network::{Network, Spot};
use scanscape_points::patterns::spread;
use scanscape_points::streets::{Pieces, equal_split, heat};
use scanscape_report::{Colour, MapFigure, Ramp, Rule, Style, Symbol};

use super::study::OnStreets;
use crate::frame::{Algorithm, Job, LayerOutput, Parameter, Returned, Shapes, choices, common, declare};
use crate::network::parameters::{self as network, NETWORK};
use crate::patterns::study::{self, INPUT};
use crate::patterns::weights::{self, WEIGHT};
use crate::telling::{self, PlaceNames};

/// QGIS draws about this many lines at once without a wait.
const USUAL_PIECES: f64 = 100_000.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum KernelChoice {
    Heat,
    EqualSplit,
}

choices!(KernelChoice {
    Heat = "heat": "Heat (smooth and fast)",
    EqualSplit = "equal_split": "Equal split (ends at the bandwidth)",
});

const KERNEL: Parameter<KernelChoice> = Parameter::new(
    "KERNEL",
    "Kernel",
    "`heat` spreads each point as heat does along wires. `equal_split` is Okabe's continuous kernel, in \
     Epanechnikov's shape, and is slow where a bandwidth spans many junctions.",
)
.advanced();
const BANDWIDTH: Parameter<Option<f64>> = common::length(
    "BANDWIDTH",
    "Bandwidth (m)",
    "For `heat` the standard deviation of how far a point spreads, and for `equal_split` the furthest that \
     it does. Left out: Scott's rule.",
);
const PIECE_LENGTH: Parameter<Option<f64>> = common::length(
    "PIECE_LENGTH",
    "Longest piece (m)",
    "Each street is cut into equal pieces no longer than this. Left out: a tenth of the bandwidth, or on a \
     large network as much as the whole of it.",
)
.advanced();
const OUTPUT: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT",
    "Density along the streets",
    "Short lines with density (points per metre of street, or per unit where there is no CRS) and expected \
     (the points on that piece, which add up to all the points, or to all their weight).",
)
.of(Shapes::Lines);
const BANDWIDTH_USED: Returned = Returned::number("BANDWIDTH", "The bandwidth used");
const POINTS: Returned = Returned::number("POINTS", "Points used");
const LENGTH: Returned = Returned::number("LENGTH", "The length of the network");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "networkdensity",
        name: "Density along streets",
        help: "Maps how densely points lie along streets, such as shops or accidents per kilometre.\n\n\
            Choose the points and the lines; a rule chooses the bandwidth. Each point spreads along the \
            streets, and never across a block or a river as it does in an ordinary heatmap.\n\n\
            The map describes, and is no test. To ask whether the points cluster at all, use Clustering \
            along streets.",
        tags: &[
            "KDE",
            "NKDE",
            "heatmap",
            "heat map",
            "hotspot",
            "linear network",
            "road",
            "accident",
            "crash",
            "crime",
            "SANET",
            "spNetwork",
            "spatstat",
        ],
        parameters: declare![
            INPUT,
            NETWORK,
            network::joining(false),
            BANDWIDTH,
            WEIGHT,
            telling::places(),
            KERNEL,
            PIECE_LENGTH,
            common::reading(),
            OUTPUT,
            network::outputs(false)
        ],
        numbers: vec![BANDWIDTH_USED, POINTS, LENGTH],
        run,
    }
}

fn run(job: &Job) -> Result<Finding> {
    let OnStreets { layer, plane, streets, points } = &OnStreets::read(job, None, 0.3)?;
    let network = &*streets.network;
    let spots = &streets.spots;
    let weights = weights::of(job, layer, points)?;
    let total: f64 = weights.iter().sum();
    // No point spreads to another component, so the distance between two towns says nothing.
    let mut components = vec![Vec::new(); network.components().len()];
    spots
        .iter()
        .for_each(|&spot| components[network.street(spot).component as usize].push(network.place(spot)));
    let usual = spread(&components) * (spots.len() as f64).powf(-0.2);
    if !job.has(BANDWIDTH) && (usual.is_nan() || usual == 0.0) {
        refuse!(
            "No two places with points are joined by the streets, and a bandwidth rule needs some. Set \
             BANDWIDTH."
        );
    }
    let bandwidth = study::length_or(job, BANDWIDTH, usual, plane, network.bounds())?;
    let longest =
        job.number_or(PIECE_LENGTH, (network.length() / USUAL_PIECES).clamp(bandwidth / 10.0, bandwidth));
    let remedy = "Raise PIECE_LENGTH or BANDWIDTH, or use a part of NETWORK.";
    let pieces = Pieces::new(network, longest, 400.0, remedy)?;
    limits::at_most(pieces.count() as f64, limits::FEATURES, "pieces of street", remedy)?;

    job.progress.stage("Smoothing", 0.7)?;
    let kernel = if job.get(KERNEL) == KernelChoice::Heat { heat } else { equal_split };
    let expected =
        kernel(&pieces, &Vec::from_iter(spots.iter().copied().zip(weights)), bandwidth, &job.progress)?;
    let density =
        Vec::from_iter(pieces.iter().zip(&expected).map(|((_, part), held)| held / (part.end - part.start)));

    job.progress.stage("Writing", 1.0)?;
    // On a scrap of street a point has nowhere to spread, and its density says how short the scrap is.
    let is_scrap = |street: u32| is_scrap(network, street, bandwidth);
    job.log.check(
        "no point is stranded on a scrap of street",
        stranded(spots.iter().filter(|spot| is_scrap(spot.street)).count()),
    );
    let open = || pieces.iter().zip(&density).filter(|((street, _), _)| !is_scrap(*street));
    let peak = open().max_by(|a, b| a.1.total_cmp(b.1)).filter(|peak| *peak.1 > 0.0);
    let peak = peak.or_else(|| pieces.iter().zip(&density).max_by(|a, b| a.1.total_cmp(b.1)));
    let (peak, most) = peak.map_or((spots[0], 0.0), |((street, part), &most)| {
        (Spot { street, along: part.start.midpoint(part.end) }, most)
    });
    let classes = Classes::new(most, plane.unit(), job.get(WEIGHT));
    job.set_number(BANDWIDTH_USED, bandwidth);
    job.set_number(POINTS, spots.len());
    job.set_number(LENGTH, network.length());
    job.write_features(OUTPUT, || {
        let mut features = plane.features(pieces.iter().map(|(street, part)| network.line(street, part)))?;
        features.add_as("density", "Points per metre", density.iter().copied());
        features.add_as("expected", "Points on this piece, smoothed", expected.iter().copied());
        Ok((features, Style::rules(classes.rules(), None)))
    })?;
    streets.write(job, plane)?;
    let finding = format!(
        "The density peaks {}, at {}. The mean over all {} of street is {}, and the bandwidth {}.",
        PlaceNames::read(job, plane, network.bounds())?
            .along(Some(&streets.names))
            .of(network.place(peak))
            .phrase,
        classes.words(most),
        plane.about(network.length()),
        classes.words(total / network.length()),
        plane.length(rough(bandwidth))
    );
    let title =
        job.get(WEIGHT).map_or(layer.name.clone(), |field| format!("{} weighted by {field}", layer.name));
    job.conclude(&title, &finding, |report| {
        let mut map = MapFigure::new(network.bounds(), plane.unit());
        for (class, Rule { label, symbol, .. }) in classes.rules().into_iter().enumerate() {
            // Neighbouring pieces of one class are one line, which keeps the page small.
            let mut runs: Vec<(u32, std::ops::Range<f64>)> = Vec::new();
            for ((street, part), _) in
                pieces.iter().zip(&density).filter(|piece| classes.of(*piece.1) == class)
            {
                match runs.last_mut() {
                    Some(last) if last.0 == street && last.1.end == part.start => last.1.end = part.end,
                    _ => runs.push((street, part)),
                }
            }
            map.shapes(
                runs.into_iter().map(|(street, part)| Geometry::from(network.line(street, part))),
                symbol,
            );
            map.legend.line(&label, symbol.stroke, false);
        }
        let unit = if plane.unit() == "m" { "metre" } else { "unit" };
        report.heading("Map").figure(
            &map,
            &format!(
                "The layer's own densities are per {unit}, and its field expected adds up to {}.",
                text::number(total)
            ),
        );
        streets.report(report, plane);
        Ok(())
    })
}

/// Whether a street's component is far shorter than the longest, and shorter than a kernel.
fn is_scrap(network: &Network, street: u32, bandwidth: f64) -> bool {
    let component = network.streets()[street as usize].component as usize;
    network.components()[component] < (2.0 * bandwidth).min(0.1 * network.components()[0])
}

fn stranded(points: usize) -> Option<Remark> {
    (points > 0).then(|| {
        Remark::caution(message!(
            "Scraps of street that are cut off from the rest hold {}, which cannot spread. The density \
             there is too high, and the finding passes over it. Join the scraps with SNAP or CROSSINGS, or \
             remove them from NETWORK.",
            text::plural(points, "point")
        ))
    })
}

/// The classes of a map of densities.
struct Classes {
    /// Where each but the first begins.
    edges: [f64; 5],
    /// The length of street that densities are told in, and its name.
    per: (f64, &'static str),
    /// What is counted.
    noun: String,
}

impl Classes {
    fn new(most: f64, unit: &str, weight: Option<String>) -> Self {
        let per = match unit {
            "m" => (1000.0, "km"),
            _ if most < 0.1 => (1000.0, "1,000 units"),
            _ => (1.0, "unit"),
        };
        let round = |value: f64| scanscape_base::text::rounded(value, 2);
        Self {
            edges: [0.05, 0.15, 0.3, 0.5, 0.75].map(|share| round(share * most)),
            per,
            noun: weight.map_or("points".into(), |field| format!("of {field}")),
        }
    }

    fn of(&self, density: f64) -> usize {
        self.edges.partition_point(|&edge| edge <= density)
    }

    fn words(&self, density: f64) -> String {
        format!("{} {} per {}", text::short(density * self.per.0), self.noun, self.per.1)
    }

    /// Denser streets are darker and wider.
    fn rules(&self) -> Vec<Rule> {
        let ramp = Ramp::sequential(-0.5, 5.0);
        let [first, .., last] = self.edges;
        let rule = |class: usize| {
            let (label, when) = match class {
                0 => (format!("Below {}", self.words(first)), format!("\"density\" < {first:?}")),
                5 => (format!("{} or more", self.words(last)), format!("\"density\" >= {last:?}")),
                _ => {
                    let low = self.edges[class - 1];
                    let high = self.edges[class];
                    let [from, to] = [low, high].map(|edge| text::short(edge * self.per.0));
                    (format!("{from} to {to}"), format!("\"density\" >= {low:?} AND \"density\" < {high:?}"))
                }
            };
            Rule::new(
                label,
                when,
                Symbol::outline(
                    if class == 0 { Colour::PALE } else { ramp.at(class as f64) },
                    1.0 + 0.8 * class as f64,
                ),
            )
        };
        (0..6).map(rule).collect()
    }
}
