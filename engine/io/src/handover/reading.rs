//! A table that Python has handed over.

use geo_types::Geometry;
use scanscape_base::{Log, Progress, Result, limits};

use crate::archive::damaged;
use crate::shapes::Repairs;
use crate::{Crs, Features, Texts, Values, library};

/// The blocks that have not been read yet. Each method gives `None` where they are not what it expects.
struct Blocks<'a>(&'a [u8]);

impl<'a> Blocks<'a> {
    fn bytes(&mut self) -> Option<&'a [u8]> {
        let (length, rest) = self.0.split_first_chunk()?;
        let (block, rest) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
        self.0 = rest;
        Some(block)
    }

    fn text(&mut self) -> Option<&'a str> {
        std::str::from_utf8(self.bytes()?).ok()
    }

    fn words<const SIZE: usize>(&mut self) -> Option<&'a [[u8; SIZE]]> {
        let (words, rest) = self.bytes()?.as_chunks();
        rest.is_empty().then_some(words)
    }

    fn list(&mut self) -> Option<Vec<&'a [u8]>> {
        let (ends, items) = (self.words()?, self.bytes()?);
        let mut start = 0;
        let item = |end: &[u8; 8]| {
            let end = u64::from_le_bytes(*end).try_into().ok()?;
            items.get(std::mem::replace(&mut start, end)..end)
        };
        ends.iter().map(item).collect()
    }

    fn whole_numbers(&mut self) -> Option<Vec<Option<i64>>> {
        let (values, nulls) = (self.words()?, self.bytes()?);
        let rows = values.iter().zip(nulls);
        Some(rows.map(|(value, &null)| (null == 0).then(|| i64::from_le_bytes(*value))).collect())
    }

    /// The index of each row's text, and the distinct texts.
    fn texts(&mut self, remedy: &str) -> Option<Result<Texts>> {
        let indices = self.words()?.iter().map(|index| usize::try_from(i32::from_le_bytes(*index)).ok());
        let distinct = self.list()?.into_iter().map(|text| std::str::from_utf8(text).ok());
        let distinct = distinct.collect::<Option<Vec<_>>>()?;
        let lengths = indices.clone().flatten().map(|index| Some(distinct.get(index)?.len() as f64));
        let room = limits::memory(2.0 * lengths.sum::<Option<f64>>()?, remedy.to_owned());
        Some(room.map(|()| indices.map(|index| Some(distinct[index?])).collect()))
    }

    fn values(&mut self, remedy: &str) -> Option<Result<Values>> {
        Some(match self.text()? {
            "real" => Ok(self.words()?.iter().map(|value| f64::from_le_bytes(*value)).collect()),
            "integer" => Ok(Values::Integer(self.whole_numbers()?)),
            "boolean" => Ok(Values::Boolean(self.whole_numbers()?)),
            "text" => self.texts(remedy)?.map(Values::Text),
            "date" => self.texts(remedy)?.map(Values::Date),
            "datetime" => self.texts(remedy)?.map(Values::DateTime),
            _ => return None,
        })
    }
}

/// The table in the `bytes` of such a file. Its shapes are repaired as those of any layer are.
pub fn read(bytes: &[u8], name: &str, log: &Log, progress: &Progress) -> Result<Features> {
    let broken = || damaged(name, "it is not what this release's Python package hands over");
    let remedy = format!("Pass fewer rows or columns of {name}.");
    limits::memory(3.0 * bytes.len() as f64, &remedy)?;
    let mut blocks = Blocks(bytes);
    let (Some("table"), Some(crs), Some(_), Some(_)) =
        (blocks.text(), blocks.text(), blocks.bytes(), blocks.bytes())
    else {
        return Err(broken());
    };
    let shapes = match blocks.text() {
        Some("none") => None,
        Some("points") => Some(blocks.words().ok_or_else(broken)?.as_chunks().0.iter().map(point).collect()),
        Some("wkb") => Some(shapes(&blocks.list().ok_or_else(broken)?, name, log, progress)?),
        _ => return Err(broken()),
    };
    let crs = if crs.is_empty() { None } else { Crs::parse(crs)? };
    let mut features = Features { shapes, crs, ..Features::default() };
    while !blocks.0.is_empty() {
        progress.check()?;
        let (field, values) = blocks.text().zip(blocks.values(&remedy)).ok_or_else(broken)?;
        features.add_values(field, values?);
    }
    if features.fields.iter().any(|field| field.values.rows() != features.rows()) {
        return Err(broken());
    }
    limits::at_most(features.rows() as f64, limits::FEATURES, "features", &remedy)?;
    Ok(features)
}

fn point(place: &[[u8; 8]; 2]) -> Option<Geometry> {
    let [x, y] = place.map(f64::from_le_bytes);
    (x.is_finite() && y.is_finite()).then(|| Geometry::Point((x, y).into()))
}

fn shapes(all: &[&[u8]], name: &str, log: &Log, progress: &Progress) -> Result<Vec<Option<Geometry>>> {
    let mut repairs = Repairs::default();
    let shape = |wkb: &&[u8]| {
        progress.check()?;
        if wkb.is_empty() {
            return Ok(None);
        }
        let read = gdal::vector::Geometry::from_wkb(wkb);
        Ok(repairs.convert(&read.map_err(|error| damaged(name, library::cause(error)))?))
    };
    let shapes = all.iter().map(shape).collect();
    repairs.report(name, log);
    shapes
}

#[cfg(test)]
mod tests {
    use geo_types::{point, polygon};
    use proptest::prelude::*;

    use super::*;
    use crate::output::blocks::Writer;

    fn example(shape: Geometry) -> (Features, Vec<u8>) {
        let shapes = vec![Some(shape), None, Some(point!(x: 1.5, y: -2.0).into())];
        let mut features = Features { shapes: Some(shapes), ..Features::default() };
        features.add("size", [Some(0.1), None, Some(-1e300)]);
        features.add("count", [Some(i64::MIN), Some(0), None]);
        features.add("名前", [Some(""), None, Some("é")]);
        features.add_values("open", Values::Boolean(vec![None, Some(1), Some(0)]));
        features.add_values("day", Values::Date([Some("2020-01-31"); 3].into_iter().collect()));
        let mut writer = Writer(Vec::new());
        writer.table(&features, &Progress::default()).unwrap().unwrap();
        (features, writer.0)
    }

    fn examples() -> [(Features, Vec<u8>); 2] {
        let triangle = polygon![(x: 0.0, y: 0.0), (x: 1.0, y: 0.0), (x: 0.0, y: 1.0)];
        [point!(x: 0.0, y: 3.0).into(), triangle.into()].map(example)
    }

    #[test]
    fn a_table_reads_back_as_it_was_written() {
        for (written, bytes) in examples() {
            let found = read(&bytes, "input", &Log::default(), &Progress::default()).unwrap();
            assert_eq!((found.fields, found.shapes), (written.fields, written.shapes));
        }
    }

    proptest! {
        #![proptest_config(crate::parsing::seeded())]

        #[test]
        fn a_damaged_file_is_refused_or_has_whole_rows(
            which in 0..2usize, at: prop::sample::Index, byte: u8, cut: bool,
        ) {
            let _gdal = crate::Gdal::enter();
            let mut bytes = examples()[which].1.clone();
            let at = at.index(bytes.len());
            if cut { bytes.truncate(at) } else { bytes[at] = byte }
            if let Ok(found) = read(&bytes, "input", &Log::default(), &Progress::default()) {
                prop_assert!(found.fields.iter().all(|field| field.values.rows() == 3));
            }
        }
    }
}
