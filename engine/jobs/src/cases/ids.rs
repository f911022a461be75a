//! Ids and covariates, which two tables may write a little differently.

use std::collections::HashMap;

use scanscape_base::Result;
use scanscape_io::Layer;
use scanscape_io::parsing::key;

/// A value without its letter case, and as a whole number without leading zeros or a last ".0".
pub(crate) fn loose(text: &str) -> String {
    let text = key(text);
    let digits = text.strip_suffix(".0").unwrap_or(&text);
    digits.parse::<u128>().map_or(text.clone(), |number| number.to_string())
}

/// The place of each id.
#[derive(Default)]
pub(crate) struct Ids {
    exact: HashMap<String, u32>,
    /// `None` where two places look alike.
    loose: HashMap<String, Option<u32>>,
}

impl Ids {
    /// From the rows of a layer, each with its place. An id must not have two.
    pub fn of(layer: &Layer, field: &str, rows: impl Iterator<Item = (usize, u32)>) -> Result<Self> {
        let mut ids = Self::default();
        let texts = layer.texts(field)?;
        for (row, place) in rows {
            let Some(id) = &texts[row] else { continue };
            match ids.exact.get(id) {
                Some(&known) if known == place => continue,
                Some(_) => {
                    let problem = "is also the id of another place. Give each place an id of its own, or \
                                   dissolve them by it";
                    return Err(layer.fault(field, row, problem));
                }
                None => ids.exact.insert(id.clone(), place),
            };
            let alike = ids.loose.entry(loose(id)).or_insert(Some(place));
            *alike = alike.filter(|&other| other == place);
        }
        Ok(ids)
    }

    pub fn place(&self, id: &str) -> Option<u32> {
        self.exact.get(id).copied().or_else(|| *self.loose.get(&loose(id))?)
    }
}

/// The combinations of covariates that cases have, in their own order, so that the order of the rows changes
/// no replicate.
pub(crate) struct Strata(Vec<String>);

impl Strata {
    /// One value for a combination.
    pub fn join<'a>(values: impl IntoIterator<Item = &'a str>) -> String {
        values.into_iter().map(|value| loose(value) + "\n").collect()
    }

    /// That of each row of a layer.
    pub fn of_rows(layer: &Layer, fields: &[String]) -> Result<Vec<String>> {
        let columns = fields.iter().map(|field| layer.texts(field)).collect::<Result<Vec<_>>>()?;
        let row =
            |row: usize| Self::join(columns.iter().map(|column| column[row].as_deref().unwrap_or_default()));
        Ok((0..layer.rows()).map(row).collect())
    }

    pub fn new<'a>(combinations: impl IntoIterator<Item = &'a String>) -> Self {
        Self(std::collections::BTreeSet::from_iter(combinations).into_iter().cloned().collect())
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The values of a combination, for a message.
    pub fn name(&self, stratum: usize) -> String {
        format!("\"{}\"", self.0[stratum].trim_end_matches('\n').replace('\n', " / "))
    }

    /// The number of a combination. One that no case has gets a number beyond the others.
    pub fn number(&self, combination: &String) -> u32 {
        self.0.binary_search(combination).unwrap_or(self.0.len()) as u32
    }
}
