//! Zones that were named beforehand: whether each holds more or fewer events than its size explains, and
//! whether its events change over time otherwise than elsewhere.
//!
//! Nothing is searched for, so a zone's count has an exact distribution.

mod count;
mod course;

pub use count::{ZoneCount, design_effect};
pub use course::{Course, CourseTest, Record};

#[cfg(test)]
mod tests;
