//! What the cells of a column show of its form.

use super::pairs::{Mark, Pair, PairEvidence};
use super::spelling::Spelling;
use super::time::Time;
use super::weeks::WeekStart;
use super::wholes::{WholeEvidence, short_day};

/// What one pass over the cells gathers.
#[derive(Default)]
pub(super) struct Evidence {
    /// The dates that are none in each order, leaving aside those that are a date only with the year first.
    misfits: [usize; 3],
    has_year_first_only: bool,
    pub pairs: [PairEvidence; 4],
    pub wholes: WholeEvidence,
    /// Whether there is a week 53 that only weeks from Sunday have.
    pub has_a_sunday_week: bool,
    /// The numbers of five or six digits that are a day as YYMMDD, and whether any is no year with a month.
    short_days: usize,
    has_no_month: bool,
}

impl Evidence {
    pub fn add(&mut self, spelling: Spelling) {
        self.wholes.filled +=
            usize::from(!matches!(spelling, Spelling::Missing | Spelling::Invalid | Spelling::Whole(0)));
        match spelling {
            Spelling::Ordered { days: [None, None, _], .. } => self.has_year_first_only = true,
            Spelling::Ordered { days, .. } => self
                .misfits
                .iter_mut()
                .zip(days)
                .for_each(|(misfit, day)| *misfit += usize::from(day.is_none())),
            Spelling::Sure(Time::Decimal(_)) => self.pairs[Mark::Point as usize].has_long_fractions = true,
            Spelling::Pair(pair) => self.pairs[pair.mark as usize].add(pair),
            Spelling::Whole(number) => self.wholes.add(number),
            Spelling::Sure(Time::Step(_)) => self.wholes.add(1),
            _ => {}
        }
        let run_together = match spelling {
            Spelling::Pair(pair) if pair.mark == Mark::Nothing => Some((pair.run_together(), pair.part > 12)),
            Spelling::Whole(number @ 10_000..1_000_000) => Some((number, number >= 100_000)),
            _ => None,
        };
        if let Some((number, is_no_month)) = run_together {
            self.short_days += usize::from(short_day(number).is_some());
            self.has_no_month |= is_no_month;
        }
        if let Spelling::Week(year, 53) | Spelling::Pair(Pair { year, part: 53, .. }) = spelling {
            let [monday, sunday] =
                [WeekStart::Monday, WeekStart::Sunday].map(|start| start.first_day(year, 53));
            self.has_a_sunday_week |= monday.is_none() && sunday.is_some();
        }
    }

    pub fn are_short_days(&self) -> bool {
        self.has_no_month && 20 * self.short_days >= 19 * self.wholes.filled
    }

    /// Where other dates rule out the year first, one that needs it is a slip, and says nothing of the rest.
    /// So are one or two against an order that a great many prove.
    pub fn misfits(&self) -> [bool; 3] {
        let is_slip =
            |own: usize| own <= 2 && self.misfits.iter().filter(|&&other| other >= 50 * own).count() == 2;
        let misfits = self.misfits.map(|own| own > 0 && !is_slip(own));
        if self.has_year_first_only && !misfits[2] { [true, true, false] } else { misfits }
    }
}
