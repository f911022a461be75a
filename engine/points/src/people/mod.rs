//! A census as polygons: where its people live, and which of them a service reaches.
//!
//! A [`Census`] lays the polygons on a grid. It gives surfaces of their fields, and the people of each cell
//! to a [`Service`].

mod census;
mod discs;
mod masking;
mod service;

pub use census::{Census, points_in_each};
pub use service::{NewSite, Service, near_the_edge, next_sites};

#[cfg(test)]
mod tests;
