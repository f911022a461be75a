//! What a parameter file says about time.

use scanscape_base::Result;
use scanscape_io::calendar::{Calendar, Duration, Length, Unit};
use scanscape_io::parsing::dates::{day_number, numbered_day};
use scanscape_io::parsing::satscan::{Clock, Prm};
use scanscape_scans::scan::TimeWindows;

use crate::cases::period;

const UNITS: [(u32, Option<Unit>); 5] =
    [(0, None), (1, Some(Unit::Year)), (2, Some(Unit::Month)), (3, Some(Unit::Day)), (4, Some(Unit::Step))];

/// `AnalysisType`.
#[derive(Debug, Clone, Copy)]
pub struct Analysis {
    /// Whether clusters have places of their own.
    pub in_space: bool,
    /// Whether they have days of their own.
    pub in_time: bool,
    /// Whether it is one of a series, and looks only for clusters that last to the end.
    pub prospective: bool,
}

/// When clusters may be.
#[derive(Debug, Clone)]
pub struct Timing {
    /// The study and its intervals. A purely spatial scan has one.
    pub calendar: Calendar,
    /// The runs of those that are tried.
    pub runs: TimeWindows,
    /// How times are written.
    pub clock: Clock,
    /// Whether cases and controls have times.
    pub is_dated: bool,
    /// Whether one outside the study is an error, and is not left out.
    pub is_strict: bool,
}

pub(super) fn analysis(prm: &Prm) -> Result<Analysis> {
    let of = |in_space, in_time, prospective| Analysis { in_space, in_time, prospective };
    let known = [
        (1, of(true, false, false)),
        (2, of(false, true, false)),
        (3, of(true, true, false)),
        (4, of(true, true, true)),
        (6, of(false, true, true)),
    ];
    prm.choice("AnalysisType", 1, &known)
}

pub(super) fn timing(prm: &Prm, analysis: Analysis) -> Result<Timing> {
    let precision = prm.choice("PrecisionCaseTimes", 1, &UNITS)?;
    let clock = if precision == Some(Unit::Step) { Clock::Numbers } else { Clock::Dates(2000) };
    let day = |key: &str, side: usize| -> Result<i64> {
        let time = prm.value(key, clock.example(), |text| clock.read(text))?;
        Ok(day_number(time.unwrap_or(scanscape_io::Time::Year(2000)).days()[side]))
    };
    let study = [day("StartDate", 0)?, day("EndDate", 1)?];
    if study[0] > study[1] {
        return Err(prm.fault("EndDate", "lies before StartDate. Correct one of them"));
    }
    let (calendar, runs) = match analysis.in_time {
        true => intervals(prm, analysis, study, precision)?,
        false => (Calendar::whole(study, precision.unwrap_or(Unit::Day)), TimeWindows::WHOLE),
    };
    Ok(Timing {
        calendar,
        runs,
        clock: if clock == Clock::Numbers {
            clock
        } else {
            Clock::Dates(numbered_day(study[0].midpoint(study[1])).year())
        },
        is_dated: precision.is_some(),
        is_strict: prm.choice("StudyPeriodCheckType", 0, &[(0, true), (1, false)])?,
    })
}

fn intervals(
    prm: &Prm,
    analysis: Analysis,
    study: [i64; 2],
    precision: Option<Unit>,
) -> Result<(Calendar, TimeWindows)> {
    let Some(unit) = prm.choice("TimeAggregationUnits", 0, &UNITS)? else {
        return Err(prm.fault("TimeAggregationUnits", "gives a scan in time no unit. Set it to 1, 2, 3 or 4"));
    };
    let count = prm.whole("TimeAggregationLength", 0, 0..=1_000_000)?;
    if count == 0 {
        return Err(prm.fault("TimeAggregationLength", "gives the intervals no length. Set it to 1 or more"));
    } else if precision
        .is_none_or(|own| (own == Unit::Step) != (unit == Unit::Step) || own as u8 > unit as u8)
    {
        let problem = "does not date the cases in TimeAggregationUnits or finer. Correct one of them";
        return Err(prm.fault("PrecisionCaseTimes", problem));
    }
    let as_share = prm.choice("MaxTemporalSizeInterpretation", 0, &[(0, true), (1, false)])?;
    let most = prm.number("MaxTemporalSize", 50.0, 0.0..=if as_share { 100.0 } else { 1e7 })?;
    let least = prm.whole("MinimumTemporalClusterSize", 1, 0..=10_000_000)?;
    let length = |count: u32| Duration::Length(Length { count, unit });
    let durations =
        [length(least), if as_share { Duration::Share(most / 100.0) } else { length(most as u32) }];
    let reach_the_end = analysis.prospective || prm.choice("IncludeClusters", 0, &[(0, false), (1, true)])?;
    let calendar = Calendar::new(study, Length { count, unit })?;
    let runs = period::runs(&calendar, durations, reach_the_end)?;
    Ok((calendar, runs))
}
