//! Cases that share an address: a household's, one person's repeated rows, or those put at a stand-in.

use scanscape_base::order;

use super::table::CaseRow;

/// The days within which the cases of one address are one episode, unless the user says otherwise. Most
/// infections have run through a household by then.
pub(crate) const USUAL_DAYS: i64 = 14;

/// A place with so many separate episodes is no home, but the middle of a district.
const EPISODES_OF_A_DISTRICT: usize = 4;

/// More cases than these on several days of one episode are no household's, but an institution's or a
/// district's.
const LARGEST_HOUSEHOLD: f64 = 10.0;

/// The fewest rows that make a heap among addresses with so many each: six, and five times as many as nine in
/// ten of them have.
pub(crate) fn least_heap(counts: impl Iterator<Item = f64>) -> f64 {
    let mut counts = Vec::from_iter(counts);
    let busy = counts.len() * 9 / 10;
    if counts.is_empty() { f64::INFINITY } else { (5.0 * order::nth(&mut counts, busy)).max(6.0) }
}

/// The dated cases of one kind at one address.
pub(crate) struct Address {
    /// Places in the list of rows, by day.
    pub rows: Vec<usize>,
    pub cases: f64,
    /// Those of its rows that begin an episode.
    firsts: Vec<usize>,
    is_of_one_day: bool,
    /// Whether no episode is too large for a household, unless it lasted a day.
    has_small_episodes: bool,
}

impl Address {
    /// Whether cases come there again and again.
    pub fn is_a_district(&self) -> bool {
        self.firsts.len() >= EPISODES_OF_A_DISTRICT
    }

    /// Whether its cases can be one household's, or the rows of one event.
    pub fn is_a_home(&self) -> bool {
        !self.is_a_district() && self.has_small_episodes
    }
}

/// The addresses that have cases.
pub(crate) struct Addresses(pub Vec<Address>);

impl Addresses {
    /// Groups some rows. An episode lasts for `days` from its first case.
    pub fn new(rows: &[CaseRow], days: i64) -> Self {
        let mut sorted = Vec::from_iter((0..rows.len()).filter(|&row| rows[row].cases > 0.0));
        let key = |row: usize| (rows[row].address, rows[row].category);
        order::by_key(&mut sorted, |&row| (key(row), rows[row].day, rows[row].stratum));
        let address = |own: &[usize]| {
            let mut episodes = Vec::new();
            let mut left = own;
            while let Some(&first) = left.first() {
                let length = left.partition_point(|&row| rows[row].day - rows[first].day < days).max(1);
                episodes.push(&left[..length]);
                left = &left[length..];
            }
            let cases = |some: &[usize]| some.iter().map(|&row| rows[row].cases).sum::<f64>();
            let lasts_a_day = |some: &[usize]| rows[some[0]].day == rows[some[some.len() - 1]].day;
            Address {
                rows: own.into(),
                cases: cases(own),
                firsts: episodes.iter().map(|episode| episode[0]).collect(),
                is_of_one_day: lasts_a_day(own),
                has_small_episodes: episodes
                    .iter()
                    .all(|one| cases(one) <= LARGEST_HOUSEHOLD || lasts_a_day(one)),
            }
        };
        Self(sorted.chunk_by(|&a, &b| key(a) == key(b)).map(address).collect())
    }

    /// Whether they are homes or scenes, and not the middles of districts: half or more have cases on one day
    /// alone.
    pub fn are_homes(&self) -> bool {
        2 * self.0.iter().filter(|address| address.is_of_one_day).count() >= self.0.len()
    }

    /// Keeps one case of each episode in the `rows` that were grouped, but every case of what is no home.
    /// Returns how many cases went.
    pub fn count_once(&self, rows: &mut [CaseRow]) -> f64 {
        let mut dropped = 0.0;
        for address in self.0.iter().filter(|address| address.is_a_home()) {
            for &row in &address.rows {
                let kept = f64::from(address.firsts.contains(&row));
                dropped += rows[row].cases - kept;
                rows[row].keep_cases(kept);
            }
        }
        dropped
    }
}
