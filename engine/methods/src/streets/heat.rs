//! The heat kernel: each point's mass spreads along the streets as heat does along wires.
//!
//! After McSwiggan, Baddeley and Nair (2017), "Kernel density estimation on a linear network", Scandinavian Journal of
//! Statistics 44. The steps in time are implicit, so a short street does not force short steps.

use std::f64::consts::FRAC_1_SQRT_2;

use super::Pieces;
use super::solver::{self, Factor, entry};
use crate::network::Spot;
use crate::{Progress, Result};

/// Pieces of the mesh to a bandwidth, and steps in time. Together they err by some 0.2% of a lone point's peak.
const PIECES: f64 = 10.0;
const STEPS: usize = 16;
/// The diagonal of the two-stage scheme that is L-stable and of second order (SDIRK2).
const GAMMA: f64 = 1.0 - FRAC_1_SQRT_2;

/// The unknowns are the values at the ends of the pieces: those within streets, and then the network's own nodes.
struct Mesh<'a> {
    pieces: Pieces<'a>,
    /// The unknown of each of those nodes.
    nodes: Vec<u32>,
}

impl Mesh<'_> {
    /// The unknown at the start of a street's piece, or at the end of its last.
    fn unknown(&self, street: u32, piece: usize) -> usize {
        let (own, ends) = (self.pieces.of(street).0, self.pieces.network.streets()[street as usize].ends);
        match piece {
            0 => self.nodes[ends[0] as usize] as usize,
            _ if piece == own.len() => self.nodes[ends[1] as usize] as usize,
            _ => own.start - street as usize + piece - 1,
        }
    }
}

/// The points that each piece holds once they have spread with a standard deviation of `bandwidth`. Each component keeps its
/// own. Advances `progress` by 1.
pub fn heat(pieces: &Pieces, points: &[Spot], bandwidth: f64, progress: &Progress) -> Result<Vec<f64>> {
    let (network, streets) = (pieces.network, 0..pieces.network.streets().len() as u32);
    let fine = Pieces::new(network, bandwidth / PIECES, 200.0, "Raise BANDWIDTH, or use a part of NETWORK.")?;
    let inner = fine.count() - streets.len();
    let links = network.streets().iter().map(|street| entry(street.ends[0], street.ends[1], 1.0));
    let nodes =
        solver::order(network.nodes(), links.collect())?.iter().map(|place| place + inner as u32).collect();
    let (mesh, size) = (Mesh { pieces: fine, nodes }, inner + network.nodes());
    progress.advance(0.1)?;

    // Each stage solves (M + gamma dt K / 2) x = M y, where M holds the nodes' lengths and K the pieces' conductances.
    let (mut lengths, mut flows, mut entries) = (vec![0.0; size], vec![0.0; size], Vec::new());
    let time = GAMMA * bandwidth * bandwidth / (2.0 * STEPS as f64);
    // A component far shorter than the bandwidth is level, and would only make the system ill-conditioned.
    let time = |street: u32| {
        time.min(1e4 * network.components()[network.streets()[street as usize].component as usize].powi(2))
    };
    for street in streets.clone() {
        let (own, length) = mesh.pieces.of(street);
        for ends in (0..own.len()).map(|piece| [piece, piece + 1].map(|end| mesh.unknown(street, end))) {
            let flow = if ends[0] == ends[1] { 0.0 } else { time(street) / length };
            entries.push(entry(ends[0] as u32, ends[1] as u32, -flow));
            for end in ends {
                lengths[end] += length / 2.0;
                flows[end] += flow;
            }
        }
    }
    entries.extend(
        lengths.iter().zip(flows).zip(0..).map(|((length, flow), node)| entry(node, node, length + flow)),
    );
    let mut factor = Factor::new(size, entries)?;
    progress.advance(0.4)?;

    let (mut masses, mut values) = (vec![0.0; size], Vec::new());
    for &point in points {
        let (piece, share) = mesh.pieces.at(point);
        masses[mesh.unknown(point.street, piece)] += 1.0 - share;
        masses[mesh.unknown(point.street, piece + 1)] += share;
    }
    for _ in 0..STEPS {
        values.clone_from(&masses);
        factor.solve(&mut values);
        for ((value, mass), length) in values.iter_mut().zip(&masses).zip(&lengths) {
            *value = mass + (1.0 - GAMMA) / GAMMA * (*value * length - mass);
        }
        factor.solve(&mut values);
        masses
            .iter_mut()
            .zip(&values)
            .zip(&lengths)
            .for_each(|((mass, value), length)| *mass = value * length);
        progress.advance(0.5 / STEPS as f64)?;
    }
    Ok(streets.flat_map(|street| held(pieces, &mesh, &values, street)).collect())
}

/// The integral over each piece of a street, of the values joined by straight lines.
fn held(pieces: &Pieces, mesh: &Mesh, values: &[f64], street: u32) -> impl Iterator<Item = f64> {
    let ((own, length), step) = (pieces.of(street), mesh.pieces.of(street).1);
    let value = move |end: usize| values[mesh.unknown(street, end)].max(0.0);
    let within = move |piece: usize, share: f64| {
        step * share * (value(piece) + share / 2.0 * (value(piece + 1) - value(piece)))
    };
    let mut from = (0, 0.0);
    (1..=own.len()).map(move |end| {
        let to = mesh.pieces.at(Spot { street, along: length * end as f64 });
        let (first, share) = std::mem::replace(&mut from, to);
        ((first..to.0).map(|piece| within(piece, 1.0)).sum::<f64>() - within(first, share)
            + within(to.0, to.1))
        .max(0.0)
    })
}
