//! The log likelihood ratio of the normal model, for measurements such as temperature.

use scanscape_base::{Result, refuse};
use serde::{Deserialize, Serialize};

/// The score (N/2) ln(variance about one mean / variance about the means inside and outside), for
/// windows whose mean is above the map's.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct NormalScore {
    cells: f64,
    mean: f64,
    deviation: f64,
}

impl NormalScore {
    /// The scores of a map of `values`, in which NaN is no data. A constant map is refused.
    pub fn new(values: &[f64]) -> Result<Self> {
        Self::weighted(values, |_| 1.0)
    }

    /// The same where each cell has a weight, whose mean over the cells with data is 1. A window's size is
    /// then the sum of its weights, and its standardised values count by theirs.
    pub fn weighted(values: &[f64], weight: impl Fn(usize) -> f64) -> Result<Self> {
        let sum = |term: &dyn Fn(f64) -> f64| {
            let known = values.iter().enumerate().filter(|(_, value)| !value.is_nan());
            known.map(|(cell, &value)| weight(cell) * term(value)).sum::<f64>()
        };
        let data = || values.iter().copied().filter(|value| !value.is_nan());
        let cells = data().count() as f64;
        let first = data().next().unwrap_or(0.0);
        let mean = first + sum(&|value| value - first) / cells;
        let deviation = (sum(&|value| (value - mean).powi(2)) / cells).sqrt();
        if data().all(|value| value == first) {
            refuse!(
                cells_all_alike,
                "Every cell holds the same value, so no place stands out. Choose another band or raster."
            );
        }
        if !deviation.is_normal() {
            refuse!(
                cells_out_of_range,
                "The values are too large or too small for their variance to be worked out. If the extreme \
                 ones mean no data, set the raster's no-data value."
            );
        }
        Ok(Self { cells, mean, deviation })
    }

    /// The scores of so many `cells` with this mean and standard deviation.
    pub(crate) fn of_moments(cells: f64, mean: f64, deviation: f64) -> Self {
        Self { cells, mean, deviation }
    }

    /// A value in standard deviations from the map's mean.
    #[inline]
    pub fn standardise(&self, value: f64) -> f64 {
        (value - self.mean) / self.deviation
    }

    /// The score of a window of `cells` whose standardised values add up to `sum`.
    ///
    /// Where the window explains all the variance, a share of 1e-10 is left, so the score stays finite.
    ///
    /// ```
    /// let score = scanscape_scans::scan::NormalScore::new(&[0.0, 2.0, 4.0, 6.0])?;
    /// // The upper two against the lower two: the variance falls from 5 to 1.
    /// let upper = score.of(score.standardise(4.0) + score.standardise(6.0), 2.0);
    /// assert!((upper - 2.0 * 5f64.ln()).abs() < 1e-12);
    /// # Ok::<(), scanscape_base::Error>(())
    /// ```
    #[inline]
    pub fn of(&self, sum: f64, cells: f64) -> f64 {
        self.of_explained(self.explained(sum, cells))
    }

    /// The share of the variance that a window explains. The score rises with it.
    #[inline]
    pub fn explained(&self, sum: f64, cells: f64) -> f64 {
        if sum <= 1e-12 * cells || cells >= self.cells {
            0.0
        } else {
            sum * sum / (cells * (self.cells - cells))
        }
    }

    /// The score of a window that explains this share.
    #[inline]
    pub fn of_explained(&self, explained: f64) -> f64 {
        -0.5 * self.cells * libm::log1p(-explained.min(1.0 - 1e-10))
    }

    /// The most that a window of at most `most` cells explains, among cells whose standardised values above 0
    /// have squares that add up to `chi_square`. It follows from Cauchy's inequality.
    #[inline]
    pub fn ceiling(&self, chi_square: f64, most: f64) -> f64 {
        chi_square / (self.cells - most).max(0.0)
    }

    /// The greater of `best` and the window's score, which is worked out only if a bound beats `best`.
    #[inline]
    pub fn raise(&self, best: f64, sum: f64, cells: f64) -> f64 {
        if self.may_beat(best, sum, cells) { best.max(self.of(sum, cells)) } else { best }
    }

    /// A sum up to which that bound does not beat `level`. It is concave in the cells.
    #[inline]
    pub fn room(&self, cells: f64, level: f64) -> f64 {
        let explained = (1.0 - 1e-6) / (1.0 + 0.5 * self.cells / level);
        (explained * cells * (self.cells - cells)).sqrt().max(0.0)
    }

    /// Whether that bound beats `best`.
    #[inline(always)]
    pub fn may_beat(&self, best: f64, sum: f64, cells: f64) -> bool {
        // -ln(1 - x) <= x / (1 - x).
        let square = sum * sum * (1.0 + 1e-9);
        let room = cells * (self.cells - cells);
        0.5 * self.cells * square > best * (room - square)
    }
}
