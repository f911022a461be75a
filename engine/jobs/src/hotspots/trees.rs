//! Echelon trees as users see them: the table, the colours, the dendrogram and the structure as text.

use scanscape_base::text::{count, number};
use scanscape_base::{Result, limits, text};
use scanscape_io::Features;
use scanscape_report::dendrogram::{Dendrogram, Line, Mark};
use scanscape_report::{Colour, Ramp, Report, Row};
use scanscape_scans::hotspots::echelon::{Cluster, Echelon, Outline, Tree};
use scanscape_scans::scan::Caseload;

use super::volume::Volume;
use crate::frame::{Job, Returned};
use crate::scan::result::Ranking;

const ECHELONS: Returned = Returned::number("ECHELONS", "Echelons");
const PEAKS: Returned = Returned::number("PEAKS", "Peaks");
const STRUCTURE: Returned = Returned::text("STRUCTURE", "The whole tree as text, up to 10,000 peaks");
/// What the analyses of a tree return.
pub(super) const NUMBERS: [Returned; 3] = [ECHELONS, PEAKS, STRUCTURE];

/// The most peaks in a dendrogram.
const DRAWN: usize = 40;

pub(super) fn set_numbers(job: &Job, tree: &Tree, values: &[f64]) {
    job.set_number(ECHELONS, tree.echelons().len());
    job.set_number(PEAKS, tree.peaks());
    let whole = || Outline::new(tree, values, usize::MAX, &[]).structure();
    job.set_number(STRUCTURE, (tree.peaks() <= 10_000).then(whole));
}

/// A row for each echelon of each tree, given with its values.
pub(super) fn table(trees: &[(&Tree, &[f64])]) -> Result<Features> {
    let size: usize = trees.iter().map(|(tree, _)| tree.echelons().len()).sum();
    limits::memory(160.0 * size as f64, "Leave OUTPUT_ECHELONS out, or smooth or coarsen the input.")?;
    let rows = || {
        trees.iter().flat_map(|&(tree, values)| tree.echelons().iter().map(move |one| (tree, values, one)))
    };
    let whole = |field: fn(&Echelon) -> u32| rows().map(move |(_, _, one)| field(one));
    let mut features = Features::default();
    features.add("echelon", trees.iter().flat_map(|(tree, _)| 1..=tree.echelons().len()));
    features.add("parent", whole(|one| one.parent));
    features.add("order", whole(|one| one.order));
    features.add("level", whole(|one| one.level));
    features.add("top", rows().map(|(_, values, one)| values[one.top_cell as usize]));
    features.add("bottom", rows().map(|(_, values, one)| values[one.bottom_cell as usize]));
    features.add("length", rows().map(|(tree, values, one)| length(tree, values, one)));
    features.add("cells", whole(|one| one.cells));
    features.add("children", whole(|one| one.children));
    features.add("family", whole(|one| one.family));
    Ok(features)
}

/// [`table`] for the trees of a raster's volumes, with the time of each if there are several.
pub(super) fn table_in_time(trees: &[(&Tree, &[f64], &Volume)]) -> Result<Features> {
    let mut features = table(&Vec::from_iter(trees.iter().map(|&(tree, values, _)| (tree, values))))?;
    if trees.iter().any(|(.., volume)| volume.time.is_some()) {
        let times =
            trees.iter().flat_map(|(tree, _, volume)| tree.echelons().iter().map(|_| volume.time.as_deref()));
        features.add_as("time", "Time", times);
    }
    Ok(features)
}

fn length(tree: &Tree, values: &[f64], echelon: &Echelon) -> f64 {
    (values[echelon.top_cell as usize] - values[tree.base_cell(echelon) as usize]).abs()
}

/// Colours by echelon number: peaks in reds and foundations in blue-greys, each darker the higher its top.
pub(super) fn ramp(tree: &Tree) -> Ramp {
    let peaks = tree.peaks() as f64;
    let all = tree.echelons().len() as f64;
    let stops = [(1.0, 0xb2182b), (peaks, 0xfdb98a), (peaks + 1.0, 0x7f9bb8), (all, 0xe8eef4)];
    let mut stops: Vec<_> =
        stops.into_iter().filter(|stop| stop.0 <= all).map(|(at, rgb)| (at, Colour::hex(rgb))).collect();
    stops.dedup_by_key(|stop| stop.0);
    Ramp(stops)
}

/// What the values of a tree stand for.
#[derive(Clone, Copy)]
pub(super) struct Axis<'a> {
    pub title: &'a str,
    /// What makes the values that.
    pub factor: f64,
}

impl<'a> Axis<'a> {
    /// The values as they are.
    pub fn plain(title: &'a str) -> Self {
        Self { title, factor: 1.0 }
    }

    /// Rates as multiples of the whole map's.
    pub fn of_rates(caseload: &Caseload) -> Self {
        Self {
            title: "Cases over expected cases",
            factor: caseload.total_population() / caseload.total_cases(),
        }
    }
}

/// A tree with what a report needs to speak of it.
pub(super) struct Shown<'a> {
    pub tree: &'a Tree,
    pub values: &'a [f64],
    pub axis: Axis<'a>,
    /// What a cell is called.
    pub name: &'a dyn Fn(usize) -> String,
}

impl Shown<'_> {
    /// The tree in a sentence or two.
    pub fn finding(&self) -> String {
        let peaks = self.tree.peaks();
        let first = self.tree.echelon(1).top_cell as usize;
        let pieces = match self.tree.echelons().iter().filter(|one| one.parent == 0).count() {
            1 => String::new(),
            roots => format!(", in {} separate pieces", count(roots)),
        };
        format!(
            "The map has {} on {}{pieces}. The highest peak reaches {}, at {}. A foundation is where peaks \
             join. This describes the map, and tests nothing.",
            text::plural(peaks, "peak"),
            text::plural(self.tree.echelons().len() - peaks, "foundation"),
            number(self.values[first]),
            (self.name)(first)
        )
    }

    /// Adds the dendrogram with the clusters on it, and the structure as text. Returns the peaks drawn.
    pub fn dendrogram(&self, report: &mut Report, clusters: Option<(&[Cluster], &Ranking)>) -> Vec<u32> {
        let clusters = clusters.into_iter().flat_map(|(found, ranking)| found.iter().zip(&ranking.clusters));
        let marked =
            Vec::from_iter(clusters.filter(|(_, listed)| listed.standing.is_shown()).take(DRAWN / 2));
        let value = |cell: u32| self.values[cell as usize] * self.axis.factor;
        let marks = Vec::from_iter(marked.iter().map(|(cluster, listed)| {
            let (meaning, symbol) = listed.look();
            Mark { bottom: value(cluster.bottom_cell), rank: listed.rank, meaning, symbol }
        }));
        let wanted: Vec<u32> = marked.iter().map(|(cluster, _)| cluster.echelon).collect();
        let outline = Outline::new(self.tree, self.values, DRAWN, &wanted);
        let lines = Vec::from_iter(outline.branches.iter().map(|branch| {
            let top = self.tree.echelon(branch.echelon).top_cell;
            Line {
                echelon: branch.echelon,
                parent: branch.parent,
                peak: branch.is_peak.then(|| (self.name)(top as usize)),
                base: value(branch.base_cell),
                top: value(top),
                mark: marked.iter().position(|(cluster, _)| cluster.members.binary_search(&top).is_ok()),
            }
        }));
        let summit = self.tree.echelons().first().map_or(0.0, |highest| value(highest.top_cell));
        let figure = Dendrogram { lines: &lines, summit, axis: self.axis.title, marks: &marks };
        let pruned = match outline.hidden_peaks {
            0 => String::new(),
            hidden => format!(
                " The {} that stand out least are left out, here and in the text below.",
                text::plural(hidden, "peak")
            ),
        };
        report.figure(
            &figure,
            &format!(
                "Each line is an echelon, with its number. A peak ends at its extreme value and is named \
                 after the place that has it; lines join at the value where their places become \
                 connected.{pruned}"
            ),
        );
        report
            .text("The structure, with each foundation followed by the echelons on it:")
            .code(&outline.structure());
        let mut peaks: Vec<u32> = outline.branches.iter().filter(|b| b.is_peak).map(|b| b.echelon).collect();
        peaks.sort_unstable();
        peaks
    }

    /// Adds a table of these peaks.
    pub fn peak_table(&self, report: &mut Report, peaks: &[u32], size: &str) {
        let row = |&peak: &u32| {
            let one = self.tree.echelon(peak);
            let top = self.values[one.top_cell as usize];
            let length = length(self.tree, self.values, one);
            let name = (self.name)(one.top_cell as usize);
            Row::new([
                peak.to_string(),
                name,
                number(top),
                number(length),
                count(one.cells as usize),
                one.parent.to_string(),
            ])
        };
        report.table(
            &["Peak", "Highest at", "Top", "Above its foundation", size, "Foundation"],
            peaks.iter().map(row),
        );
    }
}
