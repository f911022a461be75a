//! The files in which the Python package hands tables over, and takes tables and rasters back.
//!
//! They last for one call, and only the package of the same release reads them, so the format may change.
//! `handover.py` is its other end. A file is a row of blocks, each a length of 8 bytes and then that many
//! bytes. Numbers are little-endian, and text is UTF-8. A *list* is two blocks: where each item ends, in 8
//! bytes, and the items.
//!
//! - A table: `table`; the CRS; the file and the rows that it copies; the shapes; then each field.
//! - Shapes: `none`; or `points`, and x and y of each; or `wkb`, and a list.
//! - A field: its name; then `real`, and the values; or `integer` or `boolean`, the values, and a byte for
//!   each that is 1 for null; or `text`, `date` or `datetime`, 4-byte indices into a list, and that list.
//! - A raster: `raster`; the CRS; west, north, the width and height of a cell, columns and rows; the kind of
//!   cell; a list of classes; then for each band its name, a list of its marks, and its values.
//!
//! NaN, an empty shape and an index below 0 are null.

mod reading;

pub use self::reading::read;

/// The extension of such a file.
pub const EXTENSION: &str = "handover";
