//! The zones, and the test of each for each pattern.

use scanscape_base::monte_carlo::{holm, is_significant, p_value};
use scanscape_base::{Figure, Remark, Result, limits, message, refuse, text};
use scanscape_io::Layer;
use scanscape_scans::turnover;
use scanscape_scans::zones::{Course, CourseTest, ZoneCount};

use super::events::{Events, Pattern};
use super::parameters::NAME;
use crate::districts::Districts;
use crate::frame::Job;
use crate::frame::common::{REPLICATES, SEED};
use crate::standing::Standing;

/// The zones that a user named.
pub(super) struct Zones(Districts);

impl std::ops::Deref for Zones {
    type Target = Districts;

    fn deref(&self) -> &Districts {
        &self.0
    }
}

/// One zone, for one pattern.
pub(super) struct ZoneTest {
    pub zone: usize,
    /// The number of its pattern's map.
    pub map: usize,
    pub pattern: Pattern,
    pub count: ZoneCount,
    pub p: f64,
    /// Holm's p over all the tests.
    pub p_zones: f64,
    /// With dates, its course and the p of that.
    pub course: Option<(Course, f64)>,
    pub doubts: Vec<String>,
}

impl ZoneTest {
    pub fn standing(&self) -> Standing {
        match self.p_zones {
            p if p.is_nan() => Standing::Untested,
            p if is_significant(p) => Standing::Significant.after(&self.doubts),
            _ => Standing::Chance,
        }
    }

    pub fn is_high(&self) -> bool {
        self.count.events > self.count.expected()
    }
}

impl Zones {
    pub fn new(job: &Job, layer: Layer, events: &Events) -> Result<Self> {
        Districts::new(job, layer, NAME, &events.plane, &events.places.items).map(Self)
    }

    /// Tests each zone for each pattern in turn.
    pub fn test(&self, job: &Job, events: &Events) -> Result<Vec<ZoneTest>> {
        let mut tests = Vec::new();
        for (zone, members) in self.members.iter().enumerate() {
            job.progress.check()?;
            for (map, &(pattern, ref caseload)) in events.maps.iter().enumerate() {
                let count = ZoneCount::of(caseload, members);
                tests.push(ZoneTest {
                    zone,
                    map,
                    pattern,
                    count,
                    p: count.p(),
                    p_zones: f64::NAN,
                    course: None,
                    doubts: Vec::new(),
                });
            }
        }
        self.check(job, events, &tests)?;
        let allowing = holm(&Vec::from_iter(tests.iter().map(|test| test.p)));
        tests.iter_mut().zip(allowing).for_each(|(test, p)| test.p_zones = p);
        let Some(dated) = &events.dated else { return Ok(tests) };

        let trend = |map: &(Pattern, _)| match map.0 {
            Pattern::Turnover(event) => {
                Some([turnover::Pattern::AppTrend, turnover::Pattern::DisTrend][event])
            }
            _ => None,
        };
        let course_test = CourseTest {
            records: dated.records.clone(),
            zones: self.members.clone(),
            trends: events.maps.iter().filter_map(trend).collect(),
            periods: dated.period.periods,
            seed: job.get(SEED),
        };
        limits::memory(
            24.0 * tests.len() as f64 * job.get(REPLICATES) as f64,
            "Lower REPLICATES, or test fewer ZONES.",
        )?;
        if dated.records.iter().any(|record| record.cases > 1) {
            job.log.info(message!(
                course_of_counts,
                "The test of the course takes each row for one piece of evidence, whatever its count, so its \
                 p is cautious. Go by the p of the count since the date."
            ));
        }
        let scores = job.simulate(&course_test)?;
        let count = tests.len();
        for (index, (test, course)) in tests.iter_mut().zip(course_test.courses()).enumerate() {
            let own = Vec::from_iter(scores.iter().skip(index).step_by(count).copied());
            let p = if own.is_empty() { f64::NAN } else { p_value(course.score, &own) };
            test.course = test.count.can_be_tested().then_some((course, p));
        }
        Ok(tests)
    }

    /// Tells of the zones that hold nothing, or everything. Some must be left.
    fn check(&self, job: &Job, events: &Events, tests: &[ZoneTest]) -> Result<()> {
        let input = &events.layer_name;
        let untested = |is_empty: bool| {
            let own = tests
                .iter()
                .filter(|test| test.map == 0 && test.p.is_nan() && (test.count.size == 0.0) == is_empty);
            Vec::from_iter(own.map(|test| &self.names[test.zone]))
        };
        let said = |is_empty: bool| {
            let zones = untested(is_empty);
            let [count, names] =
                [Figure::plural(zones.len(), "zone"), Figure::new(zones.len() as f64, text::list(&zones))];
            (!zones.is_empty()).then(|| match is_empty {
                true => message!(
                    zones_empty,
                    "{count} could not be tested, for holding nothing of {input}: {names}. A region counts \
                     where its centroid lies. Check that the two layers overlap, and that each has the right \
                     CRS."
                ),
                false => message!(
                    zones_hold_all,
                    "{count} could not be tested, for holding all of {input}: {names}. A zone is compared \
                     with the rest of the map, so give the data of a wider area as INPUT."
                ),
            })
        };
        let said = [said(true), said(false)].into_iter().flatten();
        if tests.iter().all(|test| test.p.is_nan()) {
            refuse!(no_zone_tested, "{why}", why = scanscape_base::Message::paragraph(said));
        }
        job.log.check("every zone holds some of the map, and not all", said.map(Remark::caution));
        Ok(())
    }
}
