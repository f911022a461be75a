//! Telling an answer to those who did not run it: where by name, in their own nouns, and fit to share.

mod nouns;
mod places;
mod sharing;

pub(crate) use nouns::{Events, NOUN, Noun};
pub(crate) use places::{Gazetteer, Names, PLACE_NAME, PLACES, PlaceNames, Whereabouts};
pub(crate) use sharing::{Shared, Sharing, are_districts};

use crate::frame::{Declaration, declare};

/// What an algorithm that says where by name declares.
pub(crate) fn places() -> Vec<Declaration> {
    declare![PLACES, PLACE_NAME]
}

/// Those, and the noun of an algorithm that counts something.
pub(crate) fn places_and_noun() -> Vec<Declaration> {
    declare![PLACES, PLACE_NAME, NOUN]
}
