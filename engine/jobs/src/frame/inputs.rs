//! The inputs of a job.

use scanscape_base::geometry::{Bounds, Point, Region, bounds_of, gap_between};
use scanscape_base::{Message, Result, limits, message, refuse};
use scanscape_io::{
    Crs, FieldKind, Footprint, Layer, Needs, Placed, Plane, Raster, RowChoice, ShapeKind, Source,
};

use super::common::{
    BAD_ROWS, BadRows, CRS, DATE_ORDER, DECIMAL, ENCODING, EXTENT, NO_DATA, REGION, X_FIELD, Y_FIELD,
};
use super::{Extent, Item, Job, Kind, Parameter, ParameterType, Shapes};

/// An item that is in a file, for [`Job::read`].
pub trait Opened: Item {
    /// Opens one of the files of a parameter.
    fn open(source: &Source, parameter: &'static str, job: &Job) -> Result<Self>;
}

impl Opened for Layer {
    fn open(source: &Source, parameter: &'static str, job: &Job) -> Result<Self> {
        let for_the_main_input = |why: Message| {
            let overrides = [X_FIELD.name, ENCODING.name, DECIMAL.name];
            let is_advised = why.id() == "prj_unknown" || overrides.into_iter().any(|id| why.mentions(id));
            let advice = message!(
                setting_is_for_the_input,
                "That setting is for the main input, so for {parameter}, add the file to QGIS with it and \
                 choose that layer.",
                parameter = Message::from(parameter)
            );
            if is_advised { why.then(advice) } else { why }
        };
        let layer = Self::read(source, &job.needs(parameter), &job.log, &job.progress)
            .map_err(|error| error.amended(for_the_main_input))?;
        job.admit(&layer, false, 0.0)?;
        Ok(layer)
    }
}

impl Opened for Raster {
    fn open(source: &Source, _: &str, job: &Job) -> Result<Self> {
        let mut raster = Self::open(source, &job.log)?;
        raster.no_data = job.get(NO_DATA);
        job.compare(Footprint::of_raster(&raster), false)?;
        Ok(raster)
    }
}

/// Refuses a layer unless there is room for it in the plane and in an output, and for a method's work on it.
fn check_room(layer: &Layer, bytes_a_row: f64) -> Result<()> {
    const BYTES_A_CORNER: f64 = 250.0;
    let features = &layer.features;
    let bytes = 2.0 * features.bytes()
        + bytes_a_row * layer.rows() as f64
        + BYTES_A_CORNER * features.corners() as f64;
    limits::memory(bytes, format!("Select or filter fewer features of {}.", layer.name))
}

impl Job {
    /// The checks of a layer that has just been read.
    fn admit(&self, layer: &Layer, is_main: bool, bytes_a_row: f64) -> Result<()> {
        check_room(layer, bytes_a_row)?;
        // Only now is it known which layer of its file that is.
        self.spare(&layer.source)?;
        Footprint::of_layer(layer).map_or(Ok(()), |footprint| self.compare(footprint, is_main))
    }

    /// Refuses an input if it or an earlier one has degrees without a CRS, which would be taken for the
    /// other's metres.
    fn compare(&self, footprint: Footprint, is_main: bool) -> Result<()> {
        let earlier = &mut self.results().footprints;
        let own = (footprint, is_main);
        for (lacking, other) in earlier.iter().flat_map(|one| [(one, &own), (&own, one)]) {
            if let Some(cause) = lacking.0.mistaken_degrees(&other.0) {
                let remedy = match lacking.1 {
                    true => message!(set_degrees, "Set CRS=EPSG:4326.").with_remedy(CRS.name, "EPSG:4326"),
                    false => message!(give_degrees, "Give it the CRS EPSG:4326, in QGIS or by a .prj file."),
                };
                return Err(cause.then(remedy).into());
            }
        }
        earlier.push(own);
        Ok(())
    }

    /// What the algorithm's declaration says that it needs of the layers of a parameter.
    fn needs(&self, parameter: &str) -> Needs<'static> {
        let mut needs = Needs {
            skip_bad_rows: self.get(BAD_ROWS) == BadRows::Skip,
            no_data: self.get_if_offered(NO_DATA).filter(|_| parameter == "SURFACE_POLYGONS"),
            ..Needs::default()
        };
        for declared in &self.algorithm.parameters {
            match declared.kind {
                Kind::Layer(shapes) if declared.name == parameter => {
                    needs.shapes = match shapes {
                        Shapes::Points => Some(ShapeKind::Points),
                        Shapes::Lines => Some(ShapeKind::Lines),
                        Shapes::Polygons => Some(ShapeKind::Polygons),
                        Shapes::Any | Shapes::Table => None,
                    }
                }
                Kind::Field(of) if of == parameter => {
                    let is_chosen = |&(other, choices, _): &(&str, &[&str], FieldKind)| {
                        self.arguments
                            .get(other)
                            .is_some_and(|chosen| choices.iter().any(|choice| chosen == choice))
                    };
                    let holds =
                        declared.holds_if.filter(is_chosen).map_or(declared.holds, |(.., holds)| holds);
                    let names = self.items(declared.name).iter().filter_map(|name| name.as_str());
                    needs.fields.extend(names.map(|name| (name.into(), holds)));
                }
                _ => {}
            }
        }
        needs
    }

    /// Reads the layers of a parameter, or opens its rasters.
    pub fn read<T: ParameterType<Item: Opened>>(&self, parameter: Parameter<T>) -> Result<T> {
        let items = self
            .sources(parameter.name)
            .into_iter()
            .map(|source| T::Item::open(&source, parameter.name, self));
        Ok(self.held(parameter, items.collect::<Result<_>>()?))
    }

    /// Reads the main input, as [`common::reading`](super::common::reading) says.
    pub fn read_input<T: ParameterType<Item = Layer>>(&self, parameter: Parameter<T>) -> Result<T> {
        self.read_input_with(parameter, &[])
    }

    /// Reads the main input for a job that may also read fields which no parameter names.
    pub fn read_input_with<T: ParameterType<Item = Layer>>(
        &self,
        parameter: Parameter<T>,
        fields: &[(&str, FieldKind)],
    ) -> Result<T> {
        let mut needs = self.needs(parameter.name);
        needs.fields.extend(fields.iter().map(|&(name, holds)| (name.into(), holds)));
        self.read_for(parameter, needs)
    }

    /// Reads the main input without checking the cells of any field, which [nested](Self::nested) jobs then
    /// do for their own rows. A row whose coordinates cannot be read is left out.
    pub fn read_unchecked(&self, parameter: Parameter<Layer>) -> Result<Layer> {
        let mut needs = Needs { skip_bad_rows: true, ..self.needs(parameter.name) };
        needs.fields.iter_mut().for_each(|field| field.1 = FieldKind::Text);
        self.read_for(parameter, needs)
    }

    /// Reads the main input, whose polygons count and not its coordinates where a table has both.
    pub fn read_outlines(&self, parameter: Parameter<Layer>) -> Result<Layer> {
        self.read_for(parameter, Needs { prefers_outlines: true, ..self.needs(parameter.name) })
    }

    /// Reads some `rows` of the main input. The cells of the others may hold anything.
    pub fn read_rows(&self, parameter: Parameter<Layer>, rows: RowChoice) -> Result<Layer> {
        self.read_for(parameter, Needs { rows: Some(rows), ..self.needs(parameter.name) })
    }

    fn read_for<T: ParameterType<Item = Layer>>(&self, parameter: Parameter<T>, needs: Needs) -> Result<T> {
        /// Beside what every layer needs. The hungriest are the neighbours of points, and their trees.
        const BYTES_A_ROW: f64 = 150.0;
        if let Some(part) = &self.part {
            let layer = part.screened(&needs)?;
            self.admit(&layer, true, BYTES_A_ROW)?;
            return Ok(self.held(parameter, vec![layer]));
        }
        let overridden = |source: Source| Source {
            x_field: self.get(X_FIELD).or(source.x_field),
            y_field: self.get(Y_FIELD).or(source.y_field),
            crs: self.get(CRS).or(source.crs),
            encoding: self.get(ENCODING).or(source.encoding),
            date_order: self.get(DATE_ORDER).or(source.date_order),
            decimal: self.get(DECIMAL).or(source.decimal),
            ..source
        };
        let sources = self.sources(parameter.name).into_iter().map(overridden);
        let layers = sources.map(|source| Layer::read(&source, &needs, &self.log, &self.progress));
        let layers: Vec<Layer> = layers.collect::<Result<_>>()?;
        layers.iter().try_for_each(|layer| self.admit(layer, true, BYTES_A_ROW * layers.len() as f64))?;
        self.results().told.input_rows = layers.first().map_or(0, Layer::rows_in_file);
        Ok(self.held(parameter, layers))
    }

    pub(super) fn sources(&self, name: &str) -> Vec<Source> {
        self.items(name).iter().filter_map(|item| serde_json::from_value(item.clone()).ok()).collect()
    }

    /// The plane for a layer, and `REGION` in it if that is given.
    pub fn plane_and_region(&self, layer: &Layer) -> Result<(Plane, Option<Region>)> {
        self.region_in(|region| {
            Plane::of_layer(layer, region.and_then(|region| region.features.crs.as_ref()))
        })
    }

    /// The plane that `choose` makes once it has seen `REGION`, and that region in it.
    pub fn region_in(
        &self,
        choose: impl FnOnce(Option<&Layer>) -> Result<Plane>,
    ) -> Result<(Plane, Option<Region>)> {
        let layer = self.read(REGION)?;
        let plane = choose(layer.as_ref())?;
        let region = layer.map(|layer| layer.region(&plane, &self.progress)).transpose()?;
        Ok((plane, region))
    }

    /// `EXTENT` as it was given, with its CRS if it names one.
    pub fn given_extent(&self) -> Result<Option<(Bounds, Option<Crs>)>> {
        let Some(Extent([west, east, south, north], crs)) = self.get(EXTENT) else {
            return Ok(None);
        };
        let crs = crs.as_deref().map(Crs::parse).transpose()?.flatten();
        Ok(Some((Bounds::new((west, south), (east, north)), crs)))
    }

    /// `EXTENT` in a plane, if it is given. Without a CRS of its own it is in that of the input. One that is
    /// further from the `points` than they are from one another is refused.
    pub fn extent(&self, plane: &Plane, points: &[Point]) -> Result<Option<Bounds>> {
        let extent =
            self.given_extent()?.map(|(bounds, crs)| plane.bounds(bounds, crs.as_ref())).transpose()?;
        if let Some((extent, own)) = extent.zip(bounds_of(points.iter().copied()))
            && gap_between(extent, own) > own.width().max(own.height())
        {
            refuse!(
                extent_far_away,
                "No point lies in EXTENT, which is {distance} from them. Give it as xmin,xmax,ymin,ymax in \
                 the CRS of the points, or name its own.",
                distance = plane.figure(gap_between(extent, own))
            );
        }
        Ok(extent)
    }

    /// Leaves out the points of `layer` that lie outside the region, and counts them. Some must be left.
    pub fn keep_inside(&self, points: &mut Placed<Point>, layer: &Layer, region: &Region) -> Result<()> {
        let outside = points.retain(|&point, _| region.contains(point));
        if points.items.is_empty() {
            refuse!(
                "No point of {} lies in REGION. Check that the two overlap, and that each has the right CRS.",
                layer.name
            );
        }
        self.log.skip(outside, &layer.name, "outside the study area");
        Ok(())
    }
}
