//! The analysis by itself, without a job.

use scanscape_base::geometry::Point;
use scanscape_base::{Progress, Stretch};
use scanscape_scans::scan::{Direction, Fewest, Overlap, SizeLimits, Space, WindowKind};

use super::models::poisson;
use super::spec::{Length, ListSpec, Locations, PValue, TestSpec, Variation};
use super::{ScanResult, ScanSpec, analyse};
use crate::cases::{CaseRow, CaseTable};

/// Twenty places in a row, each with 100 people and 3 cases. The first has 30 more, in a row of their own.
fn spec() -> ScanSpec {
    let usual =
        (0..20).map(|place| CaseRow { cases: 3.0, people: 100.0, ..CaseRow::new(place as usize, place) });
    let outbreak = CaseRow { cases: 30.0, people: 0.0, ..CaseRow::new(20, 0) };
    let points = Vec::from_iter((0..20).map(|x| Point { x: f64::from(x), y: 0.0 }));
    ScanSpec {
        table: CaseTable { rows: usual.chain([outbreak]).collect(), places: 20, ..CaseTable::default() },
        model: &poisson::MODEL,
        locations: Locations { points, space: Space::Plane, centres: Vec::new() },
        windows: WindowKind::Circles,
        limits: SizeLimits { max_share: 0.5, max_radius: None },
        period: None,
        direction: Direction::High,
        fewest: Fewest::CASES,
        variation: Variation::Ignore,
        sets_offset: false,
        removed: Default::default(),
        listing: ListSpec::new(Length::Most(5), Overlap::None),
        test: TestSpec { replicates: 99, seed: 1, p_value: PValue::MonteCarlo, stopping: None },
    }
}

fn result(spec: &ScanSpec) -> ScanResult {
    let progress = Progress::default();
    analyse(
        spec,
        &|test, replicates| test.run(replicates, &progress),
        &progress,
        Stretch { from: 0.0, to: 1.0 },
    )
    .unwrap()
}

#[test]
fn a_changed_copy_of_a_description_is_another_scan() {
    let whole = spec();
    let mut without_the_outbreak = whole.clone();
    without_the_outbreak.table.rows.retain(|row| row.id != 20);
    assert_eq!(result(&without_the_outbreak).ranking.clusters.len(), 0);

    let first = &result(&whole).ranking.clusters[0];
    let score = 33.0 * (33.0f64 / 4.5).ln() + 57.0 * (57.0f64 / 85.5).ln();
    assert_eq!((&first.members[..], first.p), (&[0][..], 0.01));
    assert!((first.score - score).abs() < 1e-9);
}

#[test]
fn a_result_can_be_saved_and_opened() {
    let found = result(&spec());
    let opened: ScanResult = postcard::from_bytes(&postcard::to_allocvec(&found).unwrap()).unwrap();
    assert_eq!(format!("{opened:?}"), format!("{found:?}"));
}
