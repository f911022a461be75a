//! Polygons that a user gives, with their names and the places in each.

use geo_types::MultiPolygon;
use scanscape_base::geometry::{Point, Region};
use scanscape_base::{Result, limits, order};
use scanscape_io::{Layer, Placed, Plane};

use crate::frame::{Job, Parameter};

pub(crate) struct Districts {
    pub layer: Layer,
    pub polygons: Placed<MultiPolygon>,
    pub names: Vec<String>,
    /// The places of each, in rising order.
    pub members: Vec<Vec<u32>>,
}

impl Districts {
    /// `naming` is the parameter for the field of their names.
    pub fn new(
        job: &Job,
        layer: Layer,
        naming: Parameter<Option<String>>,
        plane: &Plane,
        places: &[Point],
    ) -> Result<Self> {
        let polygons = layer.polygons(plane, &job.progress)?;
        let field =
            job.get(naming).or_else(|| Some(layer.name_field().or_else(|| layer.code_field())?.name.clone()));
        let texts =
            field.inspect(|field| job.settle(naming, field)).map(|field| layer.texts(&field)).transpose()?;
        let name = |&row: &usize| {
            texts
                .as_ref()
                .and_then(|texts| texts[row].clone())
                .unwrap_or_else(|| format!("the zone in {}", layer.row_name(row)))
        };
        let names = polygons.rows.iter().map(name).collect();
        let mut eastwards = Vec::from_iter(0..places.len() as u32);
        order::by(&mut eastwards, |&a, &b| places[a as usize].x.total_cmp(&places[b as usize].x));
        let mut held = 0;
        let members = polygons.items.iter().map(|polygons| {
            job.progress.check()?;
            let own = Region::new(polygons).map_or(Vec::new(), |region| within(&region, places, &eastwards));
            held += own.len();
            limits::memory(
                if held > 1_000_000 { 16.0 * held as f64 } else { 0.0 },
                "Use fewer polygons at a time, or ones that overlap less.",
            )?;
            Ok(own)
        });
        let members = members.collect::<Result<_>>()?;
        Ok(Self { layer, polygons, names, members })
    }
}

/// The `places` in a region, in rising order. `eastwards` has them all by rising x.
fn within(region: &Region, places: &[Point], eastwards: &[u32]) -> Vec<u32> {
    let bounds = region.bounds();
    let first = eastwards.partition_point(|&place| places[place as usize].x < bounds.min().x);
    let column =
        eastwards[first..].iter().copied().take_while(|&place| places[place as usize].x <= bounds.max().x);
    let mut members = Vec::from_iter(column.filter(|&place| region.contains(places[place as usize])));
    members.sort_unstable();
    members
}
