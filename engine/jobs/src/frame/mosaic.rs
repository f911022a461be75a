//! One raster from those of several groups, whose grids differ.

use scanscape_base::geometry::{Bounds, Grid, bounds_of};
use scanscape_base::{Progress, Result, limits};
use scanscape_io::Plane;
use scanscape_io::output::{Bands, Cells};
use scanscape_report::Style;

const REMEDY: &str = "Leave the rasters out, or choose a GROUP with fewer values.";

/// The raster of one group.
#[derive(Debug)]
pub(super) struct HeldRaster {
    pub name: &'static str,
    grid: Grid,
    plane: Plane,
    /// What its cells hold, but that classes are in `classes`.
    cells: Cells<'static>,
    classes: Vec<(u8, [u8; 4], String)>,
    bands: Vec<(String, Vec<f64>)>,
    style: Style,
}

impl HeldRaster {
    pub fn new(name: &'static str, bands: &Bands, plane: &Plane, style: Style) -> Result<Self> {
        let Bands { grid, names, value, .. } = bands;
        limits::memory(8.0 * (grid.cells() * names.len()) as f64, REMEDY)?;
        let (cells, classes) = match bands.cells {
            Cells::Real => (Cells::Real, &[][..]),
            Cells::Whole => (Cells::Whole, &[][..]),
            Cells::Colour => (Cells::Colour, &[][..]),
            Cells::Classes(classes) => (Cells::Classes(&[]), classes),
        };
        let band = |(band, name): (usize, &String)| {
            (name.clone(), (0..grid.cells()).map(|cell| value(band, cell)).collect())
        };
        Ok(Self {
            name,
            grid: *grid,
            plane: plane.clone(),
            cells,
            classes: classes.iter().map(|&(value, colour, name)| (value, colour, name.into())).collect(),
            bands: names.iter().enumerate().map(band).collect(),
            style,
        })
    }

    /// Its ground in another plane.
    fn bounds_in(&self, plane: &Plane) -> Result<Bounds> {
        let own = self.grid.bounds();
        let mut corners = own.to_polygon().exterior().0.clone();
        self.plane.way_to(plane)?(&mut corners);
        Ok(bounds_of(corners.into_iter().filter(|at| at.x.is_finite())).unwrap_or(own))
    }

    /// Its own cell at the centre of each cell of a grid in another plane.
    fn cells_under(&self, grid: &Grid, plane: &Plane, progress: &Progress) -> Result<Vec<Option<u32>>> {
        let way = plane.way_to(&self.plane)?;
        let mut cells = Vec::with_capacity(grid.cells());
        for row in 0..grid.rows {
            progress.check()?;
            let mut centres =
                Vec::from_iter((0..grid.columns).map(|column| grid.centre(row * grid.columns + column)));
            way(&mut centres);
            cells.extend(centres.into_iter().map(|at| self.grid.cell_at(at).map(|cell| cell as u32)));
        }
        Ok(cells)
    }
}

/// The grid that all the rasters have, or else one that covers them with cells as fine as there is room for.
fn shared_grid(rasters: &[(&str, &HeldRaster)]) -> Result<Grid> {
    let first = rasters[0].1;
    let all = rasters.iter().map(|own| own.1.bounds_in(&first.plane)).collect::<Result<Vec<_>>>()?;
    let bounds = bounds_of(all.iter().flat_map(|own| [own.min(), own.max()])).unwrap_or(all[0]);
    if rasters.iter().all(|own| own.1.grid == first.grid) && all.iter().all(|own| *own == bounds) {
        return Ok(first.grid);
    }
    let finest = rasters.iter().map(|own| own.1.grid.cell_width).fold(f64::MAX, f64::min);
    let most = rasters.iter().map(|own| own.1.grid.cells()).fold(250_000, usize::max);
    Grid::covering(bounds, finest.max((bounds.width() * bounds.height() / most as f64).sqrt()))
}

/// Hands `write` the rasters of some groups as one, with the views of its bands. Numbers keep their bands,
/// each named after its group. Classes and colours are laid over one another.
pub(super) fn join(
    rasters: &[(&str, &HeldRaster)],
    progress: &Progress,
    write: &dyn Fn(&Bands, &Plane, &Style) -> Result<()>,
) -> Result<Vec<(String, Style)>> {
    let first = rasters[0].1;
    let grid = shared_grid(rasters)?;
    limits::memory(8.0 * (grid.cells() * rasters.len()) as f64, REMEDY)?;
    let under = rasters
        .iter()
        .map(|own| own.1.cells_under(&grid, &first.plane, progress))
        .collect::<Result<Vec<_>>>()?;
    let at = |group: usize, band: usize, cell: usize| {
        under[group][cell].map_or(f64::NAN, |own| rasters[group].1.bands[band].1[own as usize])
    };
    if matches!(first.cells, Cells::Real | Cells::Whole) {
        let mut views = Vec::new();
        let mut bands = Vec::new();
        for (group, &(name, raster)) in rasters.iter().enumerate() {
            let mut style = raster.style.clone();
            if let Style::Ramp { band, .. } | Style::Classes { band, .. } = &mut style {
                *band += bands.len();
            }
            views.push((name.to_owned(), style));
            bands.extend((0..raster.bands.len()).map(|band| (group, band)));
        }
        let name = |&(group, band): &(usize, usize)| {
            format!("{}: {}", rasters[group].0, rasters[group].1.bands[band].0)
        };
        let value = &|band: usize, cell: usize| at(bands[band].0, bands[band].1, cell);
        let names = bands.iter().map(name).collect();
        write(&Bands { grid, cells: first.cells, names, marks: &[], value }, &first.plane, &first.style)?;
        return Ok(views);
    }
    let mut classes = Vec::from_iter(
        rasters
            .iter()
            .flat_map(|own| &own.1.classes)
            .map(|(value, colour, name)| (*value, *colour, name.as_str())),
    );
    classes.sort_by_key(|class| class.0);
    classes.dedup_by_key(|class| class.0);
    // The last band is the opacity of a colour, or the class itself, which is 0 for none.
    let last = first.bands.len() - 1;
    let value = &|band: usize, cell: usize| {
        let groups = (0..rasters.len()).filter(|&group| at(group, last, cell) > 0.0);
        let top = match first.cells {
            Cells::Colour => groups.max_by(|&a, &b| at(a, last, cell).total_cmp(&at(b, last, cell))),
            _ => groups.min_by(|&a, &b| at(a, last, cell).total_cmp(&at(b, last, cell))),
        };
        top.map_or(0.0, |group| at(group, band, cell))
    };
    let (cells, style) = match first.cells {
        Cells::Colour => (Cells::Colour, first.style.clone()),
        _ => {
            let legend = |&(value, colour, name): &(u8, _, &str)| {
                (value.into(), scanscape_report::Colour(colour), name.into())
            };
            (
                Cells::Classes(&classes),
                Style::Classes { band: 1, classes: classes.iter().map(legend).collect() },
            )
        }
    };
    let names = first.bands.iter().map(|band| band.0.clone()).collect();
    write(&Bands { grid, cells, names, marks: &[], value }, &first.plane, &style)?;
    Ok(Vec::new())
}
