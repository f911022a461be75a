//! The one reading of each field of a layer. It is settled from all the field's cells when it is first asked
//! for, and kept, so that the screening, the job and the outputs see the same values.

mod dates;
mod numbers;
mod split_dates;

use std::sync::{Arc, Mutex, PoisonError};

use self::dates::DateColumn;
use self::numbers::NumberColumn;
pub(crate) use self::numbers::{Fault, NO_DATA_CODES};

/// The readings that have been settled.
#[derive(Debug, Default)]
pub(crate) struct Columns {
    numbers: Kept<NumberColumn>,
    dates: Kept<DateColumn>,
}

impl Columns {
    /// The readings of these rows of the layer.
    pub fn select(&self, rows: &[usize]) -> Self {
        Self {
            numbers: self.numbers.map(|column| column.select(rows)),
            dates: self.dates.map(|column| column.select(rows)),
        }
    }
}

/// Readings by the names of their fields.
#[derive(Debug)]
struct Kept<T>(Mutex<Vec<(String, Arc<T>)>>);

impl<T> Default for Kept<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Kept<T> {
    fn get(&self, field: &str) -> Option<Arc<T>> {
        let all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.iter().find(|one| one.0 == field).map(|one| one.1.clone())
    }

    fn keep(&self, field: &str, column: T) -> Arc<T> {
        let column = Arc::new(column);
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push((field.into(), column.clone()));
        column
    }

    fn map(&self, change: impl Fn(&T) -> T) -> Self {
        let all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        Self(Mutex::new(all.iter().map(|one| (one.0.clone(), Arc::new(change(&one.1)))).collect()))
    }
}

/// Where each of some `marked` rows, in rising order, comes to lie when only `rows` are kept.
fn follow<T: Copy>(marked: &[(usize, T)], rows: &[usize]) -> Vec<(usize, T)> {
    let mark = |row: &usize| marked.binary_search_by_key(row, |one| one.0).ok().map(|index| marked[index].1);
    rows.iter().enumerate().filter_map(|(new, row)| Some((new, mark(row)?))).collect()
}
