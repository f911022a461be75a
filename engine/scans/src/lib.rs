//! Scan statistics: numbers in, numbers out. Nothing here knows GDAL, JSON, a path or HTML.
//!
//! A scan scores many windows on a map, and compares the best with the best of each of many random maps.
//!
//! [`scan`] is the scan whose windows are fixed in advance: circles, ellipses or stretches of street, in
//! space or in space and time, under any model. It also holds the likelihood ratios, the samplers and the
//! lane kernel, which the others borrow. [`hotspots`] has the echelon scan, whose windows follow the data
//! over a map's [`neighbours`], and the local statistics. [`turnover`] scans the openings and closings of
//! places on a lattice. [`zones`] tests areas that were named beforehand, and [`rates`] standardises
//! the cases of every area.

pub mod hotspots;
pub mod neighbours;
pub mod rates;
pub mod scan;
pub mod turnover;
pub mod zones;
