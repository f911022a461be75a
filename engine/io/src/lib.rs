//! Reading and writing. This is the only code that knows GDAL.
//!
//! A [`Layer`] or a [`Raster`] keeps the coordinates of its file. A [`Plane`] brings them all into metres,
//! and takes results back.

#![deny(unsafe_code)]

mod archive;
pub mod calendar;
mod columns;
mod coordinates;
mod copying;
mod crs;
mod drivers;
mod features;
mod footprint;
mod grid_statistics;
pub mod handover;
mod keeper;
mod layer;
#[allow(unsafe_code)]
mod library;
pub mod neighbours;
mod ogr;
pub mod output;
mod packed_degrees;
pub mod parsing;
mod passwords;
mod placed;
mod plane;
mod postgis;
mod raster;
mod screening;
mod seam;
mod shapes;
pub mod sheet;
mod source;
mod sql;
mod unknown_places;
mod xml;

pub use crs::Crs;
pub use features::{Features, Field, Origin, Texts, Values};
pub use footprint::Footprint;
pub use layer::Layer;
pub use library::Gdal;
pub use parsing::dates::{DateOrder, Time};
pub use parsing::read_text;
pub use passwords::without_passwords;
pub use placed::Placed;
pub use plane::Plane;
pub use raster::{Axis, Counts, Gaps, Mark, Patch, Raster, Resampling};
pub use screening::{FieldKind, Needs, RowChoice, ShapeKind};
pub use shapes::{as_polygons, dissolve, is_polygonal, union};
pub use source::{Operation, Source};
