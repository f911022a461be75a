//! The circle map: the best windows that do not overlap.

use super::{Best, Cohort, Lattice, Tally};
use crate::geometry::{Point, squared_distance};
use crate::{Progress, Result};

/// A window of the circle map.
#[derive(Debug, Clone, PartialEq)]
pub struct Circle {
    /// Its centre.
    pub centre: Point,
    /// Its radius.
    pub radius: f64,
    /// The score that ranked it.
    pub score: f64,
    /// Its points, as indices into the study.
    pub members: Vec<usize>,
    /// Their counts.
    pub tally: Tally,
}

/// Goes down the centres by score, then by smaller radius, then by row, and keeps up to `most` circles
/// that overlap none kept before. Touching is allowed. A score of 0 is never kept.
pub fn circles(
    cohort: &Cohort,
    lattice: &Lattice,
    best: &[Option<Best>],
    most: usize,
    progress: &Progress,
) -> Result<Vec<Circle>> {
    let scored = best.iter().enumerate().filter_map(|(cell, best)| Some((cell, best.as_ref()?)));
    let mut ranked: Vec<(usize, &Best)> = scored.filter(|(_, best)| best.score > 0.0).collect();
    ranked.sort_unstable_by(|a, b| {
        b.1.score.total_cmp(&a.1.score).then((a.1.radius, a.0).cmp(&(b.1.radius, b.0)))
    });
    let (mut kept, rounding) = (Vec::<Circle>::new(), lattice.rounding());
    for (cell, best) in ranked {
        if kept.len() >= most {
            break;
        }
        progress.check()?;
        let (centre, radius) = (lattice.grid.centre(cell), lattice.radius(best.radius));
        if kept
            .iter()
            .all(|other| squared_distance(centre, other.centre).sqrt() + rounding >= radius + other.radius)
        {
            let inside = |&i: &usize| lattice.ring(centre, cohort.points[i]) <= best.radius;
            let members: Vec<usize> = (0..cohort.points.len()).filter(inside).collect();
            let tally = cohort.tally(members.iter().copied());
            kept.push(Circle { centre, radius, score: best.score, members, tally });
        }
    }
    Ok(kept)
}
