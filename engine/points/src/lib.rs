//! Point patterns, and objects on surfaces: numbers in, numbers out.
//!
//! Each module holds the methods of one group of the Toolbox. [`patterns`] has the summary functions,
//! densities and models of points in a region, with the envelopes that test them. [`multitype`] builds on it
//! for points of several types, and [`streets`] for points on a network. [`surfaces`] stands alone, and asks
//! whether objects lie where a raster is high. [`people`] makes such rasters of a census, and finds who is
//! out of a service's reach. [`incidents`] has the hot spots and the near repeats of dated points.

mod fourier;
pub mod incidents;
pub mod multitype;
pub mod patterns;
pub mod people;
pub mod streets;
pub mod surfaces;
