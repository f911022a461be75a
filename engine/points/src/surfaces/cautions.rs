//! Signs that a null hypothesis does not suit the data.

use geo::Contains;
use rand::seq::index;
use rstar::RTree;
use scanscape_base::geometry::{Point, bounds_of, group_coincident};
use scanscape_base::monte_carlo::generator;
use scanscape_base::{Message, Progress, Result, message, text};

use super::extended::Footprint;
use super::moments::meeting_area;
use super::placement::Placement;
use super::{Method, Object, ObjectKind, SurfaceTest};

/// Below this many objects the statistic may be far from normal (the paper's Figure 11).
const FEWEST_FOR_NORMAL: usize = 20;
/// Clustering is judged on a sample of at most this many objects.
const SAMPLE: usize = 20_000;

/// How close together the objects' centres lie (Clark and Evans 1954).
#[derive(Debug, Clone, Copy, PartialEq)]
struct Clustering {
    /// The mean distance to the nearest neighbour, as a share of that among independent points.
    ratio: f64,
    /// How many standard errors that lies above 1.
    z: f64,
}

impl Clustering {
    /// Whether the objects cluster clearly enough, and strongly enough, to inflate the variance.
    fn matters(&self) -> bool {
        self.ratio < 0.9 && self.z < -2.33
    }
}

/// The mean distance from a centre to the nearest other, each times the `stretch` at its place.
fn spacing(centres: &[Point], stretch: impl Fn(Point) -> f64) -> Option<f64> {
    let groups = group_coincident(centres);
    let place = |index: u32| <[f64; 2]>::from(centres[index as usize]);
    // Objects that share a place are at the distance 0, and would slow the search.
    let piles: Vec<&[u32]> = groups.iter().collect();
    let tree = RTree::bulk_load(piles.iter().map(|pile| place(pile[0])).collect());
    let nearest = |pile: &&[u32]| match **pile {
        [alone] => {
            let found = tree.nearest_neighbor_iter_with_distance_2(place(alone)).nth(1)?;
            Some(found.1.sqrt() * stretch(centres[alone as usize]))
        }
        _ => Some(0.0),
    };
    Some(piles.iter().map(nearest).sum::<Option<f64>>()? / centres.len() as f64)
}

impl SurfaceTest {
    /// How clustered the objects are beside those that chance would place, or `None` for a single one.
    fn clustering(&self) -> Option<Clustering> {
        /// The choices among sites whose spacing is averaged.
        const DRAWS: usize = 10;
        let count = self.objects.len().min(SAMPLE);
        let rng = &mut generator(0, 0);
        let centres = Vec::from_iter(
            index::sample(rng, self.objects.len(), count).iter().map(|i| self.objects[i].centre()),
        );
        let even = 0.5 * (self.site.area() / count as f64).sqrt();
        let ratio = match &self.placement {
            Placement::Anywhere => spacing(&centres, |_| 1.0)? / even,
            Placement::Fitted(fitted) => {
                spacing(&centres, |at| fitted.chances.at(at).max(0.0).sqrt())? / even
            }
            Placement::Among(sites) => {
                let draw = |_| {
                    let chosen = index::sample(rng, sites.len(), count.min(sites.len()));
                    spacing(&Vec::from_iter(chosen.iter().map(|i| sites[i])), |_| 1.0)
                };
                spacing(&centres, |_| 1.0)? * DRAWS as f64 / (0..DRAWS).map(draw).sum::<Option<f64>>()?
            }
        };
        Some(Clustering { ratio, z: (ratio - 1.0) * (count as f64).sqrt() / 0.5227 })
    }

    /// If the objects cluster and the method takes them for independent: how far apart nearest neighbours
    /// are, as a share of what independent objects would be.
    pub fn crowding(&self) -> Option<f64> {
        (self.method != Method::Shift)
            .then(|| self.clustering())?
            .filter(Clustering::matters)
            .map(|found| found.ratio)
    }

    /// A warning, with its remedy, for each assumption that the data strain, [`crowding`](Self::crowding)
    /// apart.
    pub fn cautions(&self, progress: &Progress) -> Result<Vec<Message>> {
        let mut cautions = Vec::new();
        if self.objects.len() < FEWEST_FOR_NORMAL && !self.method.is_simulated() {
            cautions.push(message!(
                "With fewer than {FEWEST_FOR_NORMAL} objects (here {}), the normal curve behind p may fit \
                 badly. Rely on p_sim, which needs REPLICATES.",
                self.objects.len()
            ));
        }
        if self.method == Method::Small && Method::is_large(self.widest(), &self.site) {
            cautions.push(message!(
                "METHOD small neglects the region's edge, but the widest object ({}) is large beside the \
                 region: more than a tenth of its narrowest extent ({}). Use METHOD {}.",
                text::number(self.widest()),
                text::number(self.site.narrowest()),
                Message::from(if self.site.is_rectangle() { "periodic or inside" } else { "inside" })
            ));
        }
        cautions.extend(self.misplaced_centres());
        cautions.extend(self.reliance_on_stand_in(progress)?);
        cautions.extend(self.empty_region().filter(|_| matches!(self.placement, Placement::Anywhere)));
        Ok(cautions)
    }

    /// Whether far fewer or far more centres lie outside the region than chance puts there.
    fn misplaced_centres(&self) -> Option<Message> {
        let site = &self.site;
        let name = Message::from(self.method.name());
        let outside = self.objects.iter().filter(|object| !site.contains(object.centre())).count();
        if self.method.only_meets_region() {
            let area = site.area();
            let perimeter = site.perimeter();
            let radius = self.largest_radius();
            let shares = self.objects.iter().map(|o| 1.0 - area / meeting_area(area, perimeter, o, radius));
            (outside == 0 && shares.sum::<f64>() >= 5.0).then(|| {
                message!(
                    "METHOD {name} lets objects fall with their centres outside the region, yet none of \
                     these does. If only objects inside it were recorded, that alone moves z: use METHOD \
                     inside."
                )
            })
        } else {
            (outside * 20 > self.objects.len()).then(|| {
                message!(
                    "{} of the objects meet the region with their centres outside it, where METHOD {name} \
                     never puts one. METHOD touching allows for them.",
                    text::count(outside)
                )
            })
        }
    }

    /// Whether the objects keep to one corner of the region, as if the rest had not been surveyed.
    fn empty_region(&self) -> Option<Message> {
        let occupied = bounds_of(self.objects.iter().map(Object::centre))?;
        let share = occupied.width() * occupied.height() / self.site.area();
        (self.objects.len() >= FEWEST_FOR_NORMAL && share < 0.4).then(|| {
            message!(
                "The objects keep to a rectangle of {} of the region's area, but chance uses all of the \
                 region. If they were only recorded there, give that part as REGION.",
                text::percent(share)
            )
        })
    }

    /// Whether much of what the objects lie on is not the surface, but what the method puts beyond it.
    fn reliance_on_stand_in(&self, progress: &Progress) -> Result<Option<Message>> {
        let stand_in = match self.method {
            Method::Periodic | Method::Shift => "reads the surface from the opposite side",
            Method::Small => "takes the region's mean",
            _ => return Ok(None),
        };
        let bounds = self.site.outline().bounds();
        let radius = self.largest_radius();
        let may_leave = |object: &&Object| {
            object.width(radius) > 0.0
                && !(self.site.is_rectangle() && bounds.contains(&object.bounds(radius)))
        };
        if !self.objects.iter().any(|object| may_leave(&object)) {
            return Ok(None);
        }
        let footprint = Footprint::new(&self.site, progress)?;
        let mut beyond = 0.0;
        let mut mostly = 0;
        for object in self.objects.iter().filter(may_leave) {
            progress.check()?;
            let share = 1.0 - footprint.share(object.figure(radius));
            beyond += share / self.objects.len() as f64;
            mostly += usize::from(share > 0.5 && object.kind() != ObjectKind::Point);
        }
        let how_much = match mostly {
            _ if beyond > 0.1 => format!("On average {} of an object lies", text::percent(beyond)),
            0 => return Ok(None),
            1 => "One object lies mostly".into(),
            _ => format!("{} objects lie mostly", text::count(mostly)),
        };
        Ok(Some(message!(
            "{how_much} beyond the region{}, where METHOD {} {stand_in}. Compare with METHOD inside, which \
             uses only real values.",
            if self.site.has_gaps() { " or on no data" } else { "" },
            Message::from(self.method.name())
        )))
    }
}
