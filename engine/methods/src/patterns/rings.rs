//! The share of a circle that lies inside a region, for many circles about one centre.
//!
//! A ray from the centre ends outside the region if it leaves once more than it enters. So the angle
//! outside is a signed sum over edges, of the angle under which the centre sees the part of the edge
//! that lies within the circle. That holds for any polygon, with holes and several parts.

use std::f64::consts::{FRAC_PI_2, TAU};

use geo_types::Line;

use super::boundary::Boundary;
use super::{greater, lesser};
use crate::geometry::Point;

/// Up to this many edges are tried on every circle. With more, circles are first sorted into bands.
const FEW_EDGES: usize = 4;
const MOST_BANDS: usize = 256;

/// An edge as a centre sees it. Angles are measured from the perpendicular to the edge's line.
struct Sight {
    /// The distance to the edge's line.
    height: f64,
    from: f64,
    to: f64,
    /// 1 if a ray leaves the region here, -1 if it enters.
    sign: f64,
    near: f64,
    far: f64,
}

impl Sight {
    /// `None` for an edge that points at the centre, to within `rounding`. An end that lies
    /// beyond `reach` along the edge is taken to be endlessly far.
    fn new(edge: Line, centre: Point, rounding: f64, reach: f64) -> Option<Self> {
        let (offset, length) = (edge.start - centre, (edge.dx().powi(2) + edge.dy().powi(2)).sqrt());
        let along = edge.delta() * length.recip();
        let (start, side) =
            (offset.x * along.x + offset.y * along.y, offset.x * along.y - offset.y * along.x);
        let (end, height) = (start + length, side.abs());
        let polar = |position: f64| {
            if position.abs() > reach {
                return (f64::INFINITY, FRAC_PI_2.copysign(position));
            }
            let radius = (position * position + height * height).sqrt();
            // The smaller of sine and cosine gives the better conditioned arc cosine.
            let arc = acos(position.abs().min(height) / radius);
            (radius, if position.abs() > height { arc } else { FRAC_PI_2 - arc }.copysign(position))
        };
        (height > rounding).then(|| {
            let ((first, from), (second, to)) = (polar(start), polar(end));
            let near = if start < 0.0 && end > 0.0 { height } else { first.min(second) };
            Self { height, from, to, sign: side.signum(), near, far: first.max(second) }
        })
    }

    /// Takes from each of `angles` the signed angle of the part of the edge that lies within that radius.
    #[inline(always)]
    fn subtract(&self, radii: &[f64], angles: &mut [f64]) {
        for (angle, &radius) in angles.iter_mut().zip(radii) {
            let half = acos(lesser(self.height / radius, 1.0));
            *angle -= self.sign * greater(lesser(half, self.to) + lesser(half, -self.from), 0.0);
        }
    }

    fn whole(&self) -> f64 {
        self.sign * (self.to - self.from)
    }
}

/// Working memory for the circles about one centre after another.
#[derive(Default)]
pub(super) struct Rings {
    sights: Vec<Sight>,
    /// The angle inside the region, of a vanishingly small circle.
    around: f64,
    reach: f64,
    spare: Vec<(f64, f64)>,
}

impl Rings {
    /// Moves to a centre, which lies `inside` the region or not, for radii up to `reach`.
    pub(super) fn centre_on(&mut self, boundary: &Boundary, centre: Point, inside: bool, reach: f64) {
        let region = boundary.region;
        let sight = |edge, reach| Sight::new(edge, centre, region.rounding(), reach);
        let (mut clear, touching) = (true, 1e-7 * (region.bounds().width() + region.bounds().height()));
        self.sights.clear();
        boundary.each_edge_within(centre, reach, |edge| {
            let sight = sight(edge, reach);
            clear &= sight.as_ref().is_some_and(|sight| sight.near > touching);
            self.sights.extend(sight);
        });
        self.reach = reach;
        self.around = if clear {
            TAU * f64::from(inside)
        } else {
            region
                .edges()
                .iter()
                .filter_map(|&edge| sight(edge, f64::INFINITY))
                .map(|sight| sight.whole())
                .sum()
        };
    }

    /// Sets `angles` to the angle inside the region for each of the positive `radii`. It may first put
    /// the radii in another order, and moves each one's entry of `tags` with it.
    #[inline(always)]
    pub(super) fn inside(&mut self, radii: &mut [f64], tags: &mut [f64], angles: &mut Vec<f64>) {
        angles.clear();
        angles.extend(radii.iter().map(|_| self.around));
        if self.sights.len() <= FEW_EDGES {
            for sight in &self.sights {
                sight.subtract(radii, angles);
            }
            return;
        }
        let bands = (radii.len() / 4).clamp(1, MOST_BANDS);
        let per_unit = bands as f64 / self.reach;
        let band = |radius: f64| ((radius * per_unit) as u32 as usize).min(bands - 1);
        let mut starts = [0; MOST_BANDS + 1];
        radii.iter().for_each(|&radius| starts[band(radius)] += 1);
        (1..=bands).for_each(|band| starts[band] += starts[band - 1]);
        self.spare.clear();
        self.spare.extend(radii.iter().copied().zip(tags.iter().copied()));
        for &(radius, tag) in &self.spare {
            let slot = &mut starts[band(radius)];
            *slot -= 1;
            (radii[*slot], tags[*slot]) = (radius, tag);
        }
        // An edge cuts only the circles between its nearest and farthest points. Larger ones hold it whole.
        let mut held = [0.0; MOST_BANDS + 1];
        for sight in &self.sights {
            let cut = starts[band(sight.near)]..starts[band(sight.far) + 1];
            sight.subtract(&radii[cut.clone()], &mut angles[cut]);
            held[band(sight.far) + 1] += sight.whole();
        }
        for band in 1..bands {
            held[band] += held[band - 1];
            angles[starts[band]..starts[band + 1]].iter_mut().for_each(|angle| *angle -= held[band]);
        }
    }
}

/// The arc cosine on [0, 1] to 7e-10, in a form that compiles to vector code and gives the same bits on
/// every CPU. The polynomial interpolates acos(x) / sqrt(1 - x) at 10 Chebyshev nodes.
#[inline(always)]
fn acos(x: f64) -> f64 {
    let (x2, x4) = (x * x, (x * x) * (x * x));
    let cubic = |c: [f64; 4]| (c[0] + c[1] * x) + (c[2] + c[3] * x) * x2;
    let low =
        cubic([FRAC_PI_2 - 6.13097e-10, -0.21460171347279833, 0.08904447359244348, -0.050737564406026794]);
    let middle =
        cubic([0.033298570740410594, -0.022798071742766983, 0.014498018070571562, -0.007369447686414787]);
    (1.0 - x).sqrt() * (low + (middle + (0.002478373446137993 - 0.0003954026862629689 * x) * x4) * x4)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_arc_cosine_is_as_close_as_it_claims() {
        for x in (0..=10_000).map(|i| f64::from(i) / 1e4) {
            assert!((super::acos(x) - x.acos()).abs() < 7e-10, "{x}");
        }
    }
}
