//! Which features are neighbours: from their geometry, or from a file.

use geo_types::{Geometry, MultiPolygon};
use scanscape_base::geometry::Lattice;
use scanscape_base::{Remark, Result, message, text};
use scanscape_scans::neighbours;
use scanscape_scans::neighbours::{Contact, Neighbours};

use super::neighbour_file;
use super::parameters::{Linking, NEAREST, NEIGHBOUR_FILE, NEIGHBOURS, TOLERANCE};
use crate::cases::places::Places;
use crate::frame::Job;

/// The neighbours that the parameters ask for. Islands are named in a warning.
pub(super) fn read(job: &Job, places: &Places) -> Result<Neighbours> {
    let neighbours = find(job, places)?;
    job.log.check("every feature has a neighbour", islands(places, &neighbours));
    Ok(neighbours)
}

/// [`read`], for a job that islands do not harm.
pub(crate) fn find(job: &Job, places: &Places) -> Result<Neighbours> {
    let (neighbours, source) = match (job.get(NEIGHBOUR_FILE), job.get(NEIGHBOURS)) {
        (Some(path), _) => (neighbour_file::read(job, places, &path)?, "the neighbour file"),
        (_, Linking::Nearest) => {
            (neighbours::nearest(&places.centres, job.get(NEAREST), &job.progress)?, "distance")
        }
        (_, Linking::Corners) if places.are_polygons() => {
            (touching(job, places, Contact::Corners)?, "shared points")
        }
        (_, Linking::Edges) if places.are_polygons() => {
            (touching(job, places, Contact::Edges)?, "shared borders")
        }
        (_, linking) => {
            match lattice(places).filter(|_| matches!(linking, Linking::Corners | Linking::Edges)) {
                Some(lattice) => {
                    let pairs = lattice.touching(linking == Linking::Corners);
                    (
                        Neighbours::from_pairs(places.count(), &pairs),
                        "the cells of the grid on which the points stand",
                    )
                }
                None => (neighbours::delaunay(&places.centres, &job.progress)?, "the Delaunay triangulation"),
            }
        }
    };
    job.log.info(format!("Found {} of neighbours, by {source}.", text::plural(neighbours.pairs(), "pair")));
    Ok(neighbours)
}

/// The grid of whose cells the places are the centres, in the CRS of their layer.
fn lattice(places: &Places) -> Option<Lattice> {
    let centre =
        |place| if let Geometry::Point(point) = places.own_shape(place)? { Some(point.0) } else { None };
    Lattice::of(&(0..places.count()).map(centre).collect::<Option<Vec<_>>>()?)
}

fn islands(places: &Places, neighbours: &Neighbours) -> Option<Remark> {
    let islands = neighbours.islands().count();
    (islands > 0).then(|| {
        Remark::caution(message!(
            "Found {} with no neighbour: {}. An island can only be a peak or a cluster on its own. To join \
             islands, raise TOLERANCE, set NEIGHBOURS to delaunay, or link them in a neighbour file.",
            text::plural(islands, "island"),
            text::list(neighbours.islands().map(|place| places.name(place)))
        ))
    })
}

fn touching(job: &Job, places: &Places, contact: Contact) -> Result<Neighbours> {
    let polygons: Vec<MultiPolygon> = places.shapes.iter().filter_map(scanscape_io::as_polygons).collect();
    let tolerance = job.number_or(TOLERANCE, neighbours::default_tolerance(&polygons));
    neighbours::touching(&polygons, contact, tolerance, &job.progress)
}
