//! Hotspot scans of regions and rasters.
