//! Fourier transforms of grids.
