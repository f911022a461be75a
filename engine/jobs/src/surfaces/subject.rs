//! The surfaces that are tested. A map of classes gives one for each class, and an angle gives two.

use scanscape_base::geometry::{Region, Surface, coverage};
use scanscape_base::{Remark, message};

use crate::frame::Job;
use crate::grids::Reading;
use crate::grids::nature::{COMPONENTS, Classes, Nature, codes};

/// What the values of a tested surface are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Amount,
    /// A count on a unit of area.
    Density,
    /// The share that polygons cover.
    Cover,
    /// 1 in one class of a map, and 0 in the others.
    Class,
    /// How far an angle points east, or north.
    Component,
    /// Values that look like codes, in case they are amounts. The finding passes over them.
    Codes,
}

/// One tested surface.
pub(super) struct Subject {
    pub name: String,
    pub kind: Kind,
    /// The name of the surface that it was made from.
    pub source: String,
    /// Which part of that it is, such as `class 311`; empty for the whole.
    pub part: String,
}

impl Subject {
    /// Whether its values are shares, from 0 to 1.
    pub fn is_a_share(&self) -> bool {
        matches!(self.kind, Kind::Cover | Kind::Class)
    }
}

/// How a tested surface is made from the one that was read; `None` if it is that one.
pub(super) type Derivation = Option<Box<dyn Fn(f64) -> f64>>;

/// The surfaces to test for one that was read, in a study area.
pub(super) fn of(
    job: &Job,
    source: &str,
    reading: &Reading,
    region: Option<&Region>,
) -> Vec<(Subject, Derivation)> {
    let subject =
        |name: String, kind: Kind| Subject { name, kind, source: source.into(), part: String::new() };
    let itself = |kind: Kind| vec![(subject(source.into(), kind), None)];
    match &reading.nature {
        Nature::Amount => itself(Kind::Amount),
        Nature::Density => itself(Kind::Density),
        Nature::Cover => itself(Kind::Cover),
        Nature::Angle => Vec::from(COMPONENTS.map(|(side, component)| {
            (subject(format!("{source}: {side}"), Kind::Component), Some(Box::new(component) as _))
        })),
        Nature::Classes(classes) => {
            let present = present(&reading.surface, region);
            if present.len() < 2 || classes.are_a_mark() {
                return itself(Kind::Amount);
            }
            job.log.check("no surface is mistaken for classes", [taken_for_classes(source, classes)]);
            let class = |code: f64| {
                let (part, joint) =
                    classes.name(code).map_or((format!("class {code}"), "of"), |own| (own.into(), "in"));
                let mark =
                    move |value: f64| if value.is_nan() { value } else { f64::from(u8::from(value == code)) };
                let name = format!("{part} {joint} {source}");
                (Subject { part, ..subject(name, Kind::Class) }, Some(Box::new(mark) as _))
            };
            let first = if classes.are_declared { Vec::new() } else { itself(Kind::Codes) };
            first.into_iter().chain(present.into_iter().map(class)).collect()
        }
    }
}

/// The codes of the cells in the study area, without those of which it holds mere slivers.
fn present(surface: &Surface, region: Option<&Region>) -> Vec<f64> {
    let shares = region.map(|region| coverage(region.edges(), &surface.grid));
    let is_inside = |cell: usize| shares.as_ref().is_none_or(|shares| shares[cell] > 1e-3);
    codes((0..surface.values.len()).filter(|&cell| is_inside(cell)).map(|cell| surface.values[cell]))
        .unwrap_or_default()
}

fn taken_for_classes(source: &str, classes: &Classes) -> Remark {
    match classes.are_declared {
        true => Remark::note(message!(
            classes_tested,
            "{source} holds classes, and the share of each was tested."
        )),
        false => Remark::caution(message!(
            few_values_tested_as_classes,
            "{source} holds only {count} whole values, which were taken for the codes of classes. If they \
             are amounts, read the test of their mean, which is its first row in the results.",
            count = classes.codes.len()
        )),
    }
}
