//! Which cells are next to which: by lists for regions, by arithmetic for rasters.

use serde::{Deserialize, Serialize};

use crate::neighbours::{Contact, Neighbours};
use crate::scan::kernel::memory::prefetch;

/// How the cells of a map connect.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Layout {
    /// Regions, each with its list of neighbours.
    Regions(Neighbours),
    /// A raster.
    Stack(Stack),
    /// A raster that goes round the earth.
    Ring(Ring),
}

impl Layout {
    /// The restriction that keeps luck from linking cells across the map: one over the mean number of
    /// neighbours, and at most 0.2. It has two significant digits.
    ///
    /// ```
    /// use scanscape_scans::hotspots::echelon::{Layout, Stack};
    /// use scanscape_scans::neighbours::Contact;
    /// let advised = |bands, contact| Layout::Stack(Stack::new(9, 9, bands, contact)).advised_restriction();
    /// assert_eq!([advised(1, Contact::Edges), advised(9, Contact::Corners)], [0.2, 0.038]);
    /// ```
    pub fn advised_restriction(&self) -> f64 {
        let neighbours = match self {
            Self::Regions(regions) => {
                let links: usize = (0..regions.regions()).map(|region| regions.of(region).len()).sum();
                links as f64 / regions.regions() as f64
            }
            Self::Stack(stack) | Self::Ring(Ring(stack)) => stack.offsets.len() as f64,
        };
        let level = neighbours.recip().min(0.2);
        scanscape_base::text::rounded(level, 2)
    }

    /// Of the links from `members` to cells that have a value, the share that lead to another member. It is
    /// near 1 for a solid patch, and little above their share of the map for a web of cells that are high by
    /// luck.
    pub fn cohesion(&self, values: &[f64], members: &[u32]) -> f64 {
        fn within(layout: &impl Slots, values: &[f64], members: &[u32]) -> f64 {
            let mut kinds = vec![0; layout.slots()];
            let mut links = [0.0; 3];
            values
                .iter()
                .zip(0..)
                .for_each(|(value, cell)| kinds[layout.slot(cell)] = u32::from(!value.is_nan()));
            members.iter().for_each(|&cell| kinds[layout.slot(cell)] = 2);
            let ends = members.iter().flat_map(|&cell| layout.around(layout.slot(cell), &kinds));
            ends.for_each(|kind| links[kind as usize] += 1.0);
            links[2] / (links[1] + links[2])
        }
        match self {
            Self::Regions(neighbours) => within(neighbours, values, members),
            Self::Stack(stack) => within(stack, values, members),
            Self::Ring(ring) => within(ring, values, members),
        }
    }
}

/// A line, a plane or a stack of planes, with cells numbered by band, then row, then column.
///
/// Work arrays have an empty slot after each row, an empty row after each band and a margin at both
/// ends, so that every cell finds its neighbours at the same offsets.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Stack {
    columns: u32,
    /// The reciprocals of the cells in a row and in a band, in units of 2^-64.
    per_row: u64,
    per_band: u64,
    /// The empty slots after each band, besides those that end its rows.
    gap: usize,
    margin: usize,
    slots: usize,
    /// Where a cell's neighbours are, counted from `margin` slots before the cell.
    offsets: Vec<usize>,
}

impl Stack {
    /// Cells have 4 neighbours in a plane and 6 in a stack by edges, or 8 and 26 by corners.
    pub fn new(columns: usize, rows: usize, bands: usize, contact: Contact) -> Self {
        let row = columns + 1;
        let gap = if rows > 1 { columns + 1 } else { 0 };
        let band = row * rows + gap;
        let moves = |size: usize| if size > 1 { -1..=1isize } else { 0..=0 };
        let mut offsets = Vec::new();
        for (z, y) in moves(bands).flat_map(|z| moves(rows).map(move |y| (z, y))) {
            for x in moves(columns) {
                let axes = x.abs() + y.abs() + z.abs();
                if axes == 1 || (axes > 1 && contact == Contact::Corners) {
                    offsets.push(z * band as isize + y * row as isize + x);
                }
            }
        }
        let margin = offsets.last().copied().unwrap_or(0);
        Self {
            columns: columns as u32,
            per_row: u64::MAX / columns.max(1) as u64,
            per_band: u64::MAX / (columns * rows).max(1) as u64,
            gap,
            margin: margin as usize,
            slots: band * bands + 2 * margin as usize,
            offsets: offsets.iter().map(|offset| (offset + margin) as usize).collect(),
        }
    }
}

/// A [`Stack`] whose first and last columns are neighbours. It has three columns or more.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Ring(pub Stack);

/// What a flood needs to know of a [`Layout`]. Each cell has a slot in a work array.
pub(super) trait Slots {
    fn slots(&self) -> usize;

    fn slot(&self, cell: u32) -> usize;

    /// What the neighbours of the cell in `slot` hold in `array`, with some empty slots among them.
    fn around(&self, slot: usize, array: &[u32]) -> impl Iterator<Item = u32> + Clone;

    /// Where all cells find their neighbours alike: how far before a cell its corner is, and the offsets
    /// of the neighbours from there.
    fn offsets(&self) -> Option<(usize, &[usize])> {
        None
    }

    /// Sends for those neighbours, as far as their slots can be told without a look at memory.
    #[inline]
    fn prefetch(&self, slot: usize, array: &[u32]) {
        prefetch(array, slot);
    }
}

impl Slots for Neighbours {
    fn slots(&self) -> usize {
        self.regions()
    }

    #[inline]
    fn slot(&self, cell: u32) -> usize {
        cell as usize
    }

    #[inline]
    fn around(&self, slot: usize, array: &[u32]) -> impl Iterator<Item = u32> + Clone {
        self.of(slot).iter().map(|&other| array[other as usize])
    }
}

impl Slots for Stack {
    fn slots(&self) -> usize {
        self.slots
    }

    #[inline]
    fn slot(&self, cell: u32) -> usize {
        // This divides any 32-bit number exactly, in a fraction of the time.
        let divided = |reciprocal: u64| (((u128::from(cell) + 1) * u128::from(reciprocal)) >> 64) as usize;
        self.margin + cell as usize + divided(self.per_row) + divided(self.per_band) * self.gap
    }

    #[inline]
    fn around(&self, slot: usize, array: &[u32]) -> impl Iterator<Item = u32> + Clone {
        let array = &array[slot - self.margin..];
        self.offsets.iter().map(|&offset| array[offset])
    }

    fn offsets(&self) -> Option<(usize, &[usize])> {
        Some((self.margin, &self.offsets))
    }

    #[inline]
    fn prefetch(&self, slot: usize, array: &[u32]) {
        self.offsets.iter().for_each(|offset| prefetch(array, slot - self.margin + offset));
    }
}

impl Slots for Ring {
    fn slots(&self) -> usize {
        self.0.slots
    }

    #[inline]
    fn slot(&self, cell: u32) -> usize {
        self.0.slot(cell)
    }

    #[inline]
    fn around(&self, slot: usize, array: &[u32]) -> impl Iterator<Item = u32> + Clone {
        let Stack { margin, offsets, .. } = &self.0;
        let columns = self.0.columns as usize;
        let column = (slot - margin) % (columns + 1);
        offsets.iter().map(move |&offset| {
            let other = slot - margin + offset;
            // A step off either end of a row lands on an empty slot, and goes on to the row's other end.
            let off_the_end = || (other + 1) % (columns + 1) == margin % (columns + 1);
            let other = match column {
                0 if off_the_end() => Some(other + columns),
                last if last + 1 == columns && off_the_end() => other.checked_sub(columns),
                _ => Some(other),
            };
            // The first slot is in the margin, and so is always empty.
            other.and_then(|other| array.get(other)).copied().unwrap_or(array[0])
        })
    }
}
