//! The models, one to a file. Naming a file in `models!` puts it into every dialog, with every shape of
//! window.

pub mod bernoulli;
pub mod exponential;
pub mod normal;
pub mod ordinal;
pub mod permutation;
pub mod poisson;
mod wording;

use scanscape_scans::scan::RiskLimits;
use serde_json::Value;

use super::spec::ModelKind;
use crate::frame::{Choice, Item, Kind, Plain};

/// The value of `MODEL` in a scan without time. `None` leaves the choice to the data.
#[derive(Clone, Copy)]
pub(crate) struct InSpace(pub Option<&'static ModelKind>);

/// The value of `MODEL` in a scan in time.
#[derive(Clone, Copy)]
pub(crate) struct InTime(pub &'static ModelKind);

macro_rules! models {
    ($($file:ident),+) => {
        /// Every model.
        pub(crate) const ALL: &[&ModelKind] = &[&permutation::MODEL, $(&$file::MODEL),+];

        impl Choice for InSpace {
            const IDS: &'static [&'static str] = &["auto", $($file::MODEL.id),+];
        }

        impl Choice for InTime {
            const IDS: &'static [&'static str] = &[permutation::MODEL.id, $($file::MODEL.id),+];
        }

        const PHRASES_IN_SPACE: &[&str] = &["Choose for me", $($file::MODEL.phrase),+];
        const PHRASES_IN_TIME: &[&str] = &[permutation::MODEL.phrase, $($file::MODEL.phrase),+];
    };
}

// In the order of the dialogs. Those that have an echelon scan come first.
models!(poisson, bernoulli, normal, exponential, ordinal);

impl ModelKind {
    /// Limits on the relative risk. Without a population, that is the cases over the expected cases.
    pub fn risk_limits(&self, high: f64, low: f64) -> RiskLimits {
        RiskLimits {
            high,
            low,
            against_the_rest: [poisson::MODEL.id, bernoulli::MODEL.id].contains(&self.id),
        }
    }
}

fn find(id: &Value) -> Option<&'static ModelKind> {
    ALL.iter().copied().find(|model| id == model.id)
}

impl Item for InSpace {
    const KIND: Kind = Kind::Choice(Self::IDS);
    const PHRASES: &'static [&'static str] = PHRASES_IN_SPACE;

    fn word(&self) -> Option<&'static str> {
        Some(self.0.map_or(Self::IDS[0], |model| model.id))
    }
}

impl Plain for InSpace {
    fn from_accepted(value: &Value) -> Option<Self> {
        Some(Self(find(value)))
    }
}

impl Item for InTime {
    const KIND: Kind = Kind::Choice(Self::IDS);
    const PHRASES: &'static [&'static str] = PHRASES_IN_TIME;

    fn word(&self) -> Option<&'static str> {
        Some(self.0.id)
    }
}

impl Plain for InTime {
    fn from_accepted(value: &Value) -> Option<Self> {
        find(value).map(Self)
    }
}
