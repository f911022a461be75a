//! Which locations are neighbours.
