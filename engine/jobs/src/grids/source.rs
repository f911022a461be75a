//! The rasters and the polygons that a job takes as surfaces.

use std::rc::Rc;

use scanscape_base::geometry::{Bounds, Grid, Region, Surface, coverage, padded};
use scanscape_base::{Figure, Message, Remark, Result, message, refuse};
use scanscape_io::{Gaps, Layer, Patch, Plane, Raster, Resampling};

use super::census::{self, Tracts};
use super::checks;
use super::nature::{self, Classes, MOST_CLASSES, Nature, Role};
use super::parameters::{
    ANGLES, Amount, BASELINE_FIELD, CELL_SIZE, GAPS, MASK, SURFACE_FIELDS, SURFACE_KIND, SURFACE_POLYGONS,
};
use crate::frame::Job;

/// The surfaces that a user gave, before there is a plane.
#[derive(Default)]
pub(crate) struct Inputs {
    rasters: Vec<(Rc<Raster>, Role)>,
    polygons: Option<Layer>,
    /// Each with its role, which is that of a surface or of a baseline.
    fields: Vec<(String, Role)>,
}

/// A surface that has not been read yet.
pub(crate) struct Source {
    /// Unlike that of any other.
    pub name: String,
    origin: Origin,
    pub role: Role,
    /// Whether it is the job's only band or field, and so surely the one that `GAPS` is meant for.
    is_alone: bool,
}

enum Origin {
    Band(Rc<Raster>, usize),
    /// The union of polygons, with how many rows they had.
    Cover(Region, usize),
    /// Polygons, with the name of a field and its number for each.
    Field(Rc<Tracts>, String, Vec<f64>),
}

/// A surface in the plane.
pub(crate) struct Reading {
    pub surface: Surface,
    pub nature: Nature,
}

impl Inputs {
    /// Some `rasters`, with `ANGLES` if the algorithm has it, and `SURFACE_POLYGONS`.
    pub fn read(job: &Job, rasters: impl IntoIterator<Item = (Raster, Role)>) -> Result<Self> {
        let mut rasters = Vec::from_iter(rasters.into_iter().map(|(raster, role)| (Rc::new(raster), role)));
        for angle in if job.offers(ANGLES.name) { job.read(ANGLES)? } else { Vec::new() } {
            match rasters.iter_mut().find(|(raster, _)| raster.is_same(&angle)) {
                Some((_, role)) => *role = Role::Angle,
                None => rasters.push((Rc::new(angle), Role::Angle)),
            }
        }
        let mut polygons = job.read(SURFACE_POLYGONS)?;
        polygons.iter_mut().for_each(Layer::centres_to_cells);
        let mut fields =
            Vec::from_iter(job.get(SURFACE_FIELDS).into_iter().map(|field| (field, Role::Surface)));
        fields.extend(job.get_if_offered(BASELINE_FIELD).map(|field| (field, Role::Baseline)));
        if polygons.is_none() && !fields.is_empty() {
            refuse!(
                fields_without_polygons,
                "The fields that were named are those of SURFACE_POLYGONS. Give that layer too."
            );
        } else if polygons.is_none() && job.has(CELL_SIZE) {
            job.log.warn("CELL_SIZE was not used: it is for SURFACE_POLYGONS.");
        }
        if fields.is_empty() && job.has(MASK) {
            job.log.warn(message!(
                mask_without_fields,
                "MASK was not used: it is for the counts of SURFACE_FIELDS."
            ));
        }
        Ok(Self { rasters, polygons, fields })
    }

    /// [`read`](Self::read) for an intensity, which is one surface or none.
    pub fn of_intensity(job: &Job, raster: Option<Raster>) -> Result<Self> {
        let inputs = Self::read(job, raster.map(|raster| (raster, Role::Intensity)))?;
        if inputs.fields.len() > 1 || !inputs.rasters.is_empty() && inputs.polygons.is_some() {
            refuse!(
                several_intensities,
                "An intensity is one surface. Give either INTENSITY, or SURFACE_POLYGONS with one of \
                 SURFACE_FIELDS. To combine several, run Fit an intensity first."
            );
        }
        Ok(inputs)
    }

    pub fn is_empty(&self) -> bool {
        self.rasters.is_empty() && self.polygons.is_none()
    }

    /// The raster that settles the plane.
    pub fn first_raster(&self) -> Option<&Raster> {
        self.rasters.first().map(|(raster, _)| &**raster)
    }

    /// The plane in which the first surface lies as it is. Features are written as those of `layer` are,
    /// which settles the plane where no surface does.
    pub fn plane(&self, layer: &Layer, region: Option<&Layer>) -> Result<Plane> {
        let others = [Some(layer), self.polygons.as_ref(), region];
        let crs = others.into_iter().flatten().find_map(|other| other.features.crs.as_ref());
        match (self.first_raster(), &self.polygons) {
            (Some(raster), _) => Plane::of_raster(raster, Some(layer), region),
            (None, Some(polygons)) if !self.fields.is_empty() => {
                Ok(Plane::of_layer(polygons, crs)?.writing_as(layer))
            }
            _ => Plane::of_layer(layer, crs),
        }
    }

    /// The polygons, if there are any.
    pub fn polygons(&self) -> Option<&Layer> {
        self.polygons.as_ref()
    }

    /// A source for each of the `bands` of each raster, and for the polygons. A study area that is `None`
    /// becomes the union of polygons that have a field.
    pub fn sources(
        self,
        job: &Job,
        plane: &Plane,
        region: &mut Option<Region>,
        bands: impl Fn(&Raster) -> Vec<usize>,
    ) -> Result<Vec<Source>> {
        let has_fields = !self.fields.is_empty();
        let mut sources: Vec<Source> = Vec::new();
        let mut add = |name: String, origin: Origin, role: Role| {
            let mut names =
                std::iter::once(name.clone()).chain((2..).map(|number| format!("{name} ({number})")));
            let name = names.find(|name| sources.iter().all(|other| other.name != *name)).unwrap_or_default();
            sources.push(Source { name, origin, role, is_alone: false });
        };
        for (raster, role) in self.rasters {
            let mut bands = if role == Role::Baseline || role == Role::Angle && raster.bands().len() == 1 {
                vec![raster.bands()[0]]
            } else {
                bands(&raster)
            };
            let forms = raster.density_and_count();
            if forms.is_some() {
                bands.truncate(1);
            } else if role == Role::Baseline && raster.bands().len() > 1 {
                job.log.warn(message!(
                    baseline_has_bands,
                    "{name} has several bands, and the first was taken for the baseline. If that is wrong, \
                     save the right one as a raster of its own.",
                    name = raster.name
                ));
            }
            for band in bands {
                let part = (raster.bands().len() > 1 && forms.is_none())
                    .then(|| raster.band_name(band).unwrap_or(format!("band {band}")));
                let name = part.map_or(raster.name.clone(), |part| format!("{} ({part})", raster.name));
                add(name, Origin::Band(raster.clone(), band), role);
            }
        }
        match self.polygons {
            Some(layer) if self.fields.is_empty() => {
                add(
                    layer.name.clone(),
                    Origin::Cover(layer.region(plane, &job.progress)?, layer.rows()),
                    Role::Surface,
                );
            }
            Some(layer) => {
                let amount = job.get(SURFACE_KIND);
                let are_zero = job.get(GAPS) == Gaps::Zero && amount == Amount::Count;
                let within = region.as_ref().filter(|_| are_zero).map(Region::bounds);
                // A baseline is a count, whatever the other fields hold.
                let has_baseline = self.fields.iter().any(|field| field.1 == Role::Baseline);
                let counted = (has_baseline && amount != Amount::Count).then(|| {
                    let all = layer.part(&Vec::from_iter(0..layer.rows()), &job.log);
                    Tracts::new(job, all, plane, Amount::Count, None, within).map(Rc::new)
                });
                let counted = counted.transpose()?;
                let tracts = Rc::new(Tracts::new(job, layer, plane, amount, None, within)?);
                let given = region
                    .as_ref()
                    .filter(|_| tracts.are_cells())
                    .map(|region| coverage(region.edges(), tracts.census.grid()));
                if region.is_none() {
                    *region = Some(if are_zero { tracts.hull()? } else { tracts.region(job)? });
                    if are_zero {
                        job.log.warn(message!(
                            region_is_the_hull,
                            "Without REGION, the study area is the \
                            convex hull of {layer}. The result depends on that choice: give as REGION the \
                            area in which the objects could have been.",
                            layer = tracts.layer.name
                        ));
                    }
                }
                for (field, role) in self.fields {
                    let is_baseline = role == Role::Baseline;
                    let tracts = counted.as_ref().filter(|_| is_baseline).unwrap_or(&tracts);
                    let numbers = tracts.numbers(job, &field, (!is_baseline).then_some(SURFACE_KIND))?;
                    let name = tracts.name(&field);
                    if tracts.holds_counts() && tracts.are_cells() && !are_zero {
                        let Surface { grid, values } = tracts.census.means(&numbers);
                        let counts = |cell: usize| given.as_ref().is_none_or(|shares| shares[cell] > 0.0);
                        checks::check_the_gaps(job, &name, &values, &grid, &counts);
                    }
                    if tracts.holds_counts() {
                        let total = census::total(&numbers);
                        job.log.qualify(message!(counts_add_up, "The counts of {name} add up to {total}."));
                    }
                    add(name, Origin::Field(tracts.clone(), field, numbers), role);
                }
            }
            None => {}
        }
        if let [only] = &mut Vec::from_iter(sources.iter_mut().filter(|source| source.band().is_some()))[..] {
            only.is_alone = !has_fields;
        }
        Ok(sources)
    }
}

impl Source {
    /// Its raster and its band, unless it is made of polygons.
    pub fn band(&self) -> Option<(&Raster, usize)> {
        if let Origin::Band(raster, band) = &self.origin { Some((raster, *band)) } else { None }
    }

    /// The name of its field, if it is one.
    pub fn field(&self) -> Option<&str> {
        if let Origin::Field(_, field, _) = &self.origin { Some(field) } else { None }
    }

    /// Whether the user or the file says that it holds classes.
    pub fn is_said_to_hold_classes(&self) -> bool {
        self.band()
            .is_some_and(|(raster, band)| self.role == Role::Classes || raster.class_names(band).is_some())
    }

    /// The rectangle around it in the plane.
    pub fn bounds(&self, plane: &Plane) -> Result<Bounds> {
        match &self.origin {
            Origin::Band(raster, ..) => raster.bounds_in(plane),
            Origin::Cover(polygons, _) => Ok(polygons.bounds()),
            Origin::Field(tracts, ..) => Ok(tracts.census.grid().bounds()),
        }
    }

    /// Reads it in a `region`, and as far beyond as a `reach`. Without a region it is read whole, and without
    /// a reach so is a small raster, so that what is made of it has its cells.
    pub fn read(
        &self,
        job: &Job,
        plane: &Plane,
        region: Option<&Region>,
        reach: Option<f64>,
    ) -> Result<Reading> {
        /// The cells that take no longer to read than to open.
        const SMALL: usize = 4_000_000;
        match &self.origin {
            Origin::Band(raster, band) => {
                let is_whole =
                    reach.is_none() && raster.grid.cells() <= SMALL && raster.grid_in(plane).is_some();
                let within =
                    region.filter(|_| !is_whole).map(|region| padded(region.bounds(), reach.unwrap_or(0.0)));
                self.read_band(job, (raster, *band, self.role), plane, region, within)
            }
            Origin::Cover(polygons, rows) => {
                let region = region.unwrap_or(polygons);
                let extent = region.bounds();
                let cell = job.number_or(CELL_SIZE, extent.width().max(extent.height()) / 1000.0);
                let grid = Grid::covering(padded(extent, cell * (reach.unwrap_or(0.0) / cell).ceil()), cell)?;
                let grid = Grid { areas: plane.areas, ..grid };
                let surface = Surface { grid, values: coverage(polygons.edges(), &grid) };
                let tiles = *rows >= 5 * polygons.polygons().0.len();
                job.log.check(
                    "polygons without a field leave room beside them",
                    self.wide_cover(&surface, region, tiles)?,
                );
                Ok(Reading { surface, nature: Nature::Cover })
            }
            Origin::Field(tracts, _, numbers) => {
                let nature = if tracts.holds_counts() { Nature::Density } else { Nature::Amount };
                let surface = match tracts.holds_counts() && job.get(GAPS) == Gaps::Zero {
                    true => tracts.density_with_zeros(numbers),
                    false => tracts.surface(numbers),
                };
                Ok(Reading { surface, nature })
            }
        }
    }

    fn read_band(
        &self,
        job: &Job,
        (raster, band, role): (&Raster, usize, Role),
        plane: &Plane,
        region: Option<&Region>,
        within: Option<Bounds>,
    ) -> Result<Reading> {
        let read = |gaps: Gaps| raster.patch(band, gaps, plane, within, &job.progress);
        let mut patch = read(Gaps::Unknown)?;
        checks::check_for_codes(job, &self.name, &patch.cells.values);
        let nature = self.nature(job, (raster, band, role), &mut patch.cells)?;
        let are_amounts = matches!(nature, Nature::Amount | Nature::Density);
        let is_filled = self.are_gaps_zeros(job, &patch, are_amounts, role, region);
        let resampling = if are_amounts { Resampling::Mean } else { Resampling::Centre };
        let mut surface = patch.in_plane(resampling, &job.progress)?;
        if is_filled {
            let filled = read(Gaps::Zero)?.in_plane(resampling, &job.progress)?;
            let shares = region.map(|region| coverage(region.edges(), &surface.grid));
            let cells = surface.values.iter_mut().zip(filled.values).enumerate();
            cells
                .filter(|&(cell, _)| shares.as_ref().is_none_or(|shares| shares[cell] > 0.0))
                .for_each(|(_, (value, filled))| *value = filled);
        }
        Ok(Reading { surface, nature })
    }

    /// Whether to read the gaps of some cells as 0. Among several surfaces, `GAPS` is taken to mean only
    /// those whose gaps look like zeros, lest the sea become the lowest land.
    fn are_gaps_zeros(
        &self,
        job: &Job,
        patch: &Patch,
        are_amounts: bool,
        role: Role,
        region: Option<&Region>,
    ) -> bool {
        let name = &self.name;
        let Surface { grid, values } = &patch.cells;
        let has_gaps = values.iter().any(|value| value.is_nan());
        let shares =
            region.filter(|_| has_gaps && patch.is_upright()).map(|region| coverage(region.edges(), grid));
        let counts = |cell: usize| shares.as_ref().is_none_or(|shares| shares[cell] > 0.0);
        if job.get(GAPS) == Gaps::Unknown {
            if are_amounts && matches!(role, Role::Surface | Role::Baseline) {
                checks::check_the_gaps(job, name, values, grid, &counts);
            }
            return false;
        }
        let are_zeros =
            are_amounts && (self.is_alone || checks::gaps_for_zeros(name, values, grid, &counts).is_some());
        if (0..values.len()).any(|cell| values[cell].is_nan() && counts(cell)) {
            job.log.add(match (are_zeros, are_amounts) {
                (true, _) => Remark::note(message!(
                    gaps_filled,
                    "The cells of {name} without data were read \
                    as 0."
                )),
                (_, true) => Remark::caution(message!(
                    gaps_not_filled,
                    "The cells of {name} without data stay unknown, since they do not look like its zeros. \
                     To read them as 0, give it on its own."
                )),
                _ => Remark::caution(message!(
                    gaps_of_codes,
                    "The cells of {name} without data stay unknown, since it holds classes or angles."
                )),
            });
        }
        are_zeros && has_gaps
    }

    /// What some cells of a band hold. Angles become degrees.
    fn nature(
        &self,
        job: &Job,
        (raster, band, role): (&Raster, usize, Role),
        cells: &mut Surface,
    ) -> Result<Nature> {
        let name = &self.name;
        if role == Role::Angle {
            if nature::to_degrees(&mut cells.values) {
                job.log.warn(message!(
                    angles_in_radians,
                    "No angle of {name} is over 6.3, so they were read as radians."
                ));
            }
            return Ok(Nature::Angle);
        }
        if raster.density_and_count().is_some_and(|[density, _]| density == band) {
            return Ok(Nature::Density);
        }
        let classes = Classes::of(raster, band, role, &cells.values, &cells.grid);
        if role == Role::Baseline {
            let declared = classes.filter(|classes| classes.are_declared);
            job.log.check(
                "no surface holds classes",
                declared.and_then(|classes| classes.taken_for_amounts(name)),
            );
            return Ok(Nature::Amount);
        }
        if role == Role::Classes && classes.is_none() {
            refuse!(
                raster_holds_no_classes,
                "{name} has fractions or more than {MOST_CLASSES} values, so it holds no classes. Give it in \
                 COVARIATES, or reclassify it."
            );
        }
        let remedy = job.offers(ANGLES.name).then(|| message!(give_it_in_angles, "Give it in ANGLES."));
        job.log
            .check("no surface is an angle", nature::unnamed_angle(name, &cells.values, &cells.grid, remedy));
        Ok(classes.map_or(Nature::Amount, Nature::Classes))
    }

    /// Polygons that fill the study area, or that `tile` much of it, were meant to be read by a field.
    fn wide_cover(&self, cover: &Surface, region: &Region, tile: bool) -> Result<Option<Remark>> {
        let shares = coverage(region.edges(), &cover.grid);
        let covered: f64 = shares.iter().zip(&cover.values).map(|(share, cover)| share.min(*cover)).sum();
        let share = covered / shares.iter().sum::<f64>();
        let said: Message = message!(
            polygons_cover_the_area,
            "The polygons of {name} cover {share} of the study area, and none of their fields was used, so \
             this only asks whether the objects lie on them. For a count such as their population, choose it \
             in SURFACE_FIELDS.",
            name = self.name,
            share = Figure::percent(share)
        );
        match share {
            0.999_999.. => Err(said.into()),
            _ if share > 0.9 || tile && share > 0.3 => Ok(Some(Remark::undoing(said))),
            _ => Ok((share > 0.5).then(|| Remark::caution(said))),
        }
    }
}
