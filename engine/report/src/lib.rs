//! How results are shown: self-contained HTML pages with their maps and charts, and the styles of layers.
//!
//! Users' text goes in as it is. The templates escape it.

#![forbid(unsafe_code)]

mod block;
mod card;
mod chart;
mod colour;
pub mod dendrogram;
mod legend;
mod map;
mod page;
mod picture;
pub mod public;
mod style;

pub use block::Block;
pub use card::{Card, Course, Line, Table};
pub use chart::{Chart, Pen};
pub use colour::{Colour, Ramp};
pub use legend::Legend;
pub use map::{Bearing, MapFigure};
pub use page::{Figure, Report, Row, Setting};
pub use picture::Picture;
pub use style::{Rule, Style, Symbol, quote_field, quote_text};
