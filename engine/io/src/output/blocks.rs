//! Tables and rasters on their way back to Python, as the blocks of a [handover](crate::handover) file.

use std::collections::HashMap;
use std::io::{self, Write};

use gdal::vector::ToGdal;
use geo_types::Geometry;
use scanscape_base::geometry::Grid;
use scanscape_base::{Progress, Result};

use super::{Bands, Cells};
use crate::{Crs, Features, Mark, Texts, Values};

/// Writes blocks. A cancel is the outer error of its methods, and a failure to write the inner.
pub(crate) struct Writer<W>(pub W);

impl<W: Write> Writer<W> {
    pub fn table(&mut self, features: &Features, progress: &Progress) -> Result<io::Result<()>> {
        let mut written = self.head("table", features.crs.as_ref()).and_then(|()| self.origin(features));
        written = written.and_then(|()| self.shapes(features.shapes.as_deref(), progress));
        let renamed = || features.origin.iter().flat_map(|origin| &origin.renamed);
        for field in &features.fields {
            progress.check()?;
            let name = renamed().find(|names| names.1 == field.name).map_or(&field.name, |names| &names.0);
            written = written.and_then(|()| self.bytes(name)).and_then(|()| self.values(&field.values));
        }
        progress.check().map(|()| written)
    }

    /// `grid` is where the cells lie in `crs`.
    pub fn raster(
        &mut self,
        bands: &Bands,
        crs: Option<&Crs>,
        grid: &Grid,
        progress: &Progress,
    ) -> Result<io::Result<()>> {
        let mut written = self.head("raster", crs).and_then(|()| self.layout(grid, bands.cells));
        for (band, name) in bands.names.iter().enumerate() {
            progress.check()?;
            let marks = bands.marks.get(band).into_iter().flatten().flat_map(|mark: &Mark| {
                let moment = mark.moment.clone().unwrap_or_default();
                [mark.name.clone(), mark.value.to_string(), mark.unit.clone(), moment]
            });
            let values = (0..grid.columns * grid.rows).map(|cell| (bands.value)(band, cell).to_le_bytes());
            written = written.and_then(|()| self.bytes(name));
            written =
                written.and_then(|()| self.list(&Vec::from_iter(marks))).and_then(|()| self.words(values));
        }
        Ok(written)
    }

    fn bytes(&mut self, block: impl AsRef<[u8]>) -> io::Result<()> {
        self.0.write_all(&(block.as_ref().len() as u64).to_le_bytes())?;
        self.0.write_all(block.as_ref())
    }

    fn words<const SIZE: usize>(
        &mut self,
        mut words: impl ExactSizeIterator<Item = [u8; SIZE]>,
    ) -> io::Result<()> {
        self.0.write_all(&((SIZE * words.len()) as u64).to_le_bytes())?;
        words.try_for_each(|word| self.0.write_all(&word))
    }

    fn list(&mut self, items: &[impl AsRef<[u8]>]) -> io::Result<()> {
        let mut end = 0;
        self.words(items.iter().map(|item| {
            end += item.as_ref().len() as u64;
            end.to_le_bytes()
        }))?;
        self.0.write_all(&end.to_le_bytes())?;
        items.iter().try_for_each(|item| self.0.write_all(item.as_ref()))
    }

    fn head(&mut self, kind: &str, crs: Option<&Crs>) -> io::Result<()> {
        self.bytes(kind)?;
        self.bytes(crs.map_or("", Crs::wkt2))
    }

    fn origin(&mut self, features: &Features) -> io::Result<()> {
        let origin = features.origin.as_ref();
        self.bytes(origin.map_or("", |origin| &origin.path))?;
        self.words(
            origin.map_or(&[][..], |origin| &origin.rows).iter().map(|&row| (row as u64).to_le_bytes()),
        )
    }

    fn shapes(&mut self, shapes: Option<&[Option<Geometry>]>, progress: &Progress) -> io::Result<()> {
        let Some(shapes) = shapes else { return self.bytes("none") };
        if shapes.iter().flatten().all(|shape| matches!(shape, Geometry::Point(_))) {
            self.bytes("points")?;
            return self.words((0..2 * shapes.len()).map(|i| match &shapes[i / 2] {
                Some(Geometry::Point(point)) => [point.x(), point.y()][i % 2].to_le_bytes(),
                _ => f64::NAN.to_le_bytes(),
            }));
        }
        let wkb =
            |shape: &Option<Geometry>| shape.as_ref().map_or(Ok(Vec::new()), |own| own.to_gdal()?.wkb());
        // The caller looks for a cancel next, and then throws the file away.
        let all = shapes.iter().take_while(|_| progress.check().is_ok()).map(wkb);
        let all = all
            .collect::<gdal::errors::Result<Vec<_>>>()
            .map_err(|error| io::Error::other(error.to_string()))?;
        self.bytes("wkb")?;
        self.list(&all)
    }

    fn values(&mut self, values: &Values) -> io::Result<()> {
        match values {
            Values::Real(values) => {
                self.bytes("real")?;
                self.words(values.iter().map(|value| value.unwrap_or(f64::NAN).to_le_bytes()))
            }
            Values::Integer(values) => self.whole_numbers("integer", values),
            Values::Boolean(values) => self.whole_numbers("boolean", values),
            Values::Text(texts) => self.texts("text", texts),
            Values::Date(texts) => self.texts("date", texts),
            Values::DateTime(texts) => self.texts("datetime", texts),
        }
    }

    fn whole_numbers(&mut self, kind: &str, values: &[Option<i64>]) -> io::Result<()> {
        self.bytes(kind)?;
        self.words(values.iter().map(|value| value.unwrap_or(0).to_le_bytes()))?;
        self.words(values.iter().map(|value| [u8::from(value.is_none())]))
    }

    fn texts(&mut self, kind: &str, texts: &Texts) -> io::Result<()> {
        let (mut known, mut distinct) = (HashMap::new(), Vec::new());
        let mut index = |text| {
            *known.entry(text).or_insert_with(|| {
                distinct.push(text);
                distinct.len() as i32 - 1
            })
        };
        self.bytes(kind)?;
        self.words(texts.iter().map(|text| text.map_or(-1, &mut index).to_le_bytes()))?;
        self.list(&distinct)
    }

    fn layout(&mut self, grid: &Grid, cells: Cells) -> io::Result<()> {
        let Grid { west, north, cell_width, cell_height, columns, rows, .. } = *grid;
        let numbers = [west, north, cell_width, cell_height, columns as f64, rows as f64];
        self.words(numbers.into_iter().map(f64::to_le_bytes))?;
        let (kind, classes) = match cells {
            Cells::Real => ("real", &[][..]),
            Cells::Whole => ("whole", &[][..]),
            Cells::Colour => ("colour", &[][..]),
            Cells::Classes(classes) => ("classes", classes),
        };
        self.bytes(kind)?;
        self.list(&Vec::from_iter(classes.iter().flat_map(|class| [class.0.to_string(), class.2.into()])))
    }
}
