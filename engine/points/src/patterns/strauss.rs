//! The Strauss and hard-core models of regular patterns, and their fit by pseudolikelihood.
//!
//! After Strauss (1975), "A model for clustering", Biometrika 62, 467-475; and Baddeley and Turner (2000),
//! "Practical maximum pseudolikelihood for spatial point patterns", Australian and New Zealand Journal of
//! Statistics 42, 283-322.

use rayon::prelude::*;
use scanscape_base::geometry::{Point, Region, padded, squared_distance};
use scanscape_base::{Progress, Result, refuse, text};
use serde::{Deserialize, Serialize};

use super::buckets::Buckets;
use super::{Boundary, Distances, Nearest};

/// The distances among which a scale is chosen.
const STEPS: usize = 32;

/// A pattern's density is `beta` for each point, times `gamma` for each pair within `scale`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Strauss {
    /// Points per unit of area where none is near. `None` fixes the number of points instead.
    pub beta: Option<f64>,
    /// From 0, which is a hard core, to 1, which is a Poisson pattern.
    pub gamma: f64,
    /// The distance within which points avoid one another.
    pub scale: f64,
}

/// What the pseudolikelihood needs at one scale, of the region without its border.
#[derive(Debug, Clone, Default)]
struct Crowding {
    points: f64,
    /// The sum over those points of the others within the scale.
    neighbours: f64,
    /// The area that lies within the scale of 0, 1, 2... points.
    areas: Vec<f64>,
}

impl Strauss {
    /// Fits to three or more points, at a `scale` or else at the best of 32 up to 1.5 / √λ.
    pub fn fit(points: &[Point], region: &Region, scale: Option<f64>, progress: &Progress) -> Result<Self> {
        let scale = scale.map_or_else(|| best_scale(points, region, progress), Ok)?;
        let fit = Self::at(scale, points, region, progress)?;
        if fit.gamma >= 1.0 {
            refuse!(
                not_regular,
                "Within {scale} of one another the points are no rarer than in a random pattern, so there is \
                 no regular model to fit. Lower SPACING, or for clustered points set MODEL to thomas.",
                scale = text::number(scale)
            );
        }
        Ok(fit)
    }

    /// Fits a hard core, of a `scale` or else of the least distance times n / (n + 1).
    pub fn fit_hard_core(
        points: &[Point],
        region: &Region,
        scale: Option<f64>,
        progress: &Progress,
    ) -> Result<Self> {
        let distances = Nearest::new(points, region.bounds()).between_points(f64::INFINITY, progress)?;
        let least = distances.into_iter().fold(f64::INFINITY, f64::min);
        if least == 0.0 {
            refuse!(
                no_hard_core,
                "Some points share a location, so there is no hard core. Remove the repeated points, or set \
                 MODEL to strauss."
            );
        } else if scale.is_some_and(|scale| scale >= least) {
            refuse!(
                hard_core_broken,
                "Two points lie only {least} apart, which a hard core of SPACING does not allow. Lower \
                 SPACING, or set MODEL to strauss.",
                least = text::number(least)
            );
        }
        let count = points.len() as f64;
        Self::at(scale.unwrap_or(least * count / (count + 1.0)), points, region, progress)
    }

    fn at(scale: f64, points: &[Point], region: &Region, progress: &Progress) -> Result<Self> {
        let crowding = crowding(points, region, Distances { max: scale, steps: 1 }, progress)?.swap_remove(0);
        let Some((beta, gamma, _)) = crowding.maximise() else {
            refuse!(
                no_free_ground,
                "At a distance of {scale} the points leave too little free ground to fit to, as those of a \
                 plantation do. Set SPACING to less, such as {half}.",
                half = text::short(scale / 2.0),
                scale = text::number(scale)
            );
        };
        Ok(Self { beta: Some(beta), gamma, scale })
    }
}

/// The scale with the greatest pseudolikelihood, of those that leave a thousandth of the ground free.
fn best_scale(points: &[Point], region: &Region, progress: &Progress) -> Result<f64> {
    let scales = Distances { max: 1.5 * (region.area() / points.len() as f64).sqrt(), steps: STEPS };
    let score = |(own, step): (&Crowding, usize)| {
        let is_free = own.areas.first().is_some_and(|&free| free >= 1e-3 * own.areas.iter().sum::<f64>());
        Some((own.maximise().filter(|_| is_free)?.2, scales.at(step)))
    };
    let all = crowding(points, region, scales, progress)?;
    let best =
        all.iter().zip(1..).filter_map(score).reduce(|best, next| if next.0 > best.0 { next } else { best });
    Ok(best.map_or(scales.at(1), |best| best.1))
}

/// The crowding at each of some `scales` but 0, all without a border as wide as the greatest.
fn crowding(
    points: &[Point],
    region: &Region,
    scales: Distances,
    progress: &Progress,
) -> Result<Vec<Crowding>> {
    let border = scales.max;
    let slack = scales.slack(region);
    let boundary = Boundary::new(region);
    let buckets = Buckets::new(points, region.bounds(), Point { x: border, y: border });
    let is_counted =
        |place: Point| region.contains(place) && boundary.distance(place, border) >= border - slack;
    // Calls `add` with the number of each scale, and the points within it of a place.
    let around = |place: Point, add: &mut dyn FnMut(usize, usize)| {
        let mut entering = [0; STEPS + 1];
        for slot in buckets.near(place, border + slack) {
            let squared = squared_distance(place, buckets.point(slot));
            if squared <= (border + slack).powi(2) {
                entering[scales.first_reaching(squared.sqrt() - slack).max(1)] += 1;
            }
        }
        let mut within = 0;
        for (step, entering) in entering[1..=scales.steps].iter().enumerate() {
            within += entering;
            add(step, within);
        }
    };

    let mut all = vec![Crowding::default(); scales.steps];
    for &point in points.iter().filter(|&&point| is_counted(point)) {
        progress.check()?;
        around(point, &mut |step, within| {
            all[step].points += 1.0;
            all[step].neighbours += (within - 1) as f64;
        });
    }
    if all[0].points == 0.0 {
        refuse!(
            all_in_the_border,
            "No point lies farther than {border} from the edge of the study area, and the fit leaves that \
             border out. Set SPACING to a smaller distance, or widen REGION.",
            border = text::number(border)
        );
    }

    // The areas are counted on a lattice.
    let inner = padded(region.bounds(), -border);
    let whole = region.bounds().width() * region.bounds().height();
    let places = ((64.0 * points.len() as f64).max(512.0 * 512.0) * whole / region.area()).min(2e7);
    let side = (inner.width() * inner.height() / places).sqrt();
    let [columns, rows] =
        [inner.width(), inner.height()].map(|length| (length / side).clamp(1.0, places) as usize);
    let cell = Point { x: inner.width() / columns as f64, y: inner.height() / rows as f64 };
    let count_row = |row: usize| {
        let mut counts = vec![Vec::<u32>::new(); scales.steps];
        for column in 0..columns {
            progress.check()?;
            let place =
                inner.min() + Point { x: (column as f64 + 0.5) * cell.x, y: (row as f64 + 0.5) * cell.y };
            if region.is_rectangle() || is_counted(place) {
                around(place, &mut |step, within| *grown_to(&mut counts[step], within) += 1);
            }
        }
        Ok(counts)
    };
    for counts in (0..rows).into_par_iter().map(count_row).collect::<Result<Vec<_>>>()? {
        for (own, counts) in all.iter_mut().zip(counts) {
            for (within, count) in counts.into_iter().enumerate() {
                *grown_to(&mut own.areas, within) += f64::from(count) * cell.x * cell.y;
            }
        }
    }
    Ok(all)
}

/// An item of a list, which grows to hold it.
#[inline]
fn grown_to<T: Default + Clone>(list: &mut Vec<T>, index: usize) -> &mut T {
    if index >= list.len() {
        list.resize(index + 1, T::default());
    }
    &mut list[index]
}

impl Crowding {
    /// Beta, gamma and the log pseudolikelihood at its maximum, if it has one.
    ///
    /// There the places, each weighed by gamma to the power of its neighbours, have as many neighbours on
    /// average as the points do. That mean rises with gamma.
    fn maximise(&self) -> Option<(f64, f64, f64)> {
        let sum = |gamma: f64, factor: fn(f64) -> f64| {
            self.areas
                .iter()
                .enumerate()
                .rev()
                .fold(0.0, |sum, (k, area)| sum * gamma + factor(k as f64) * area)
        };
        let wanted = self.neighbours / self.points;
        let fewest = self.areas.iter().position(|&area| area > 0.0)? as f64;
        let is_too_high = |gamma: f64| sum(gamma, |k| k) > wanted * sum(gamma, |_| 1.0);
        let gamma = if wanted <= fewest {
            (fewest == 0.0).then_some(0.0)?
        } else if is_too_high(1.0) {
            let halve = |[low, high]: [f64; 2], _| {
                let middle = (low + high) / 2.0;
                if is_too_high(middle) { [low, middle] } else { [middle, high] }
            };
            (0..50).fold([0.0, 1.0], halve)[0]
        } else {
            1.0
        };
        let beta = self.points / sum(gamma, |_| 1.0);
        let of_pairs = if gamma > 0.0 { self.neighbours * gamma.ln() } else { 0.0 };
        Some((beta, gamma, self.points * (beta.ln() - 1.0) + of_pairs))
    }
}
