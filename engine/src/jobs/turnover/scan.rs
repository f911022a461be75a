//! `turnoverscan`.

use super::setup::{Category, Setup};
use super::{circles, page, rasters};
use crate::jobs::frame::{Algorithm, Job, Kind, Parameter, Shapes, common};
use crate::jobs::register;
use crate::monte_carlo::{p_value, q_values};
use crate::turnover::{self, Circle, Map, Pattern, TurnoverTest};
use crate::{Result, limits};

pub(super) fn declare() -> Algorithm {
    let date = |name, label, help| Parameter::new(name, Kind::Text, label, help).optional();
    let distance = |name, label, help| Parameter::new(name, Kind::Number, label, help).positive().optional();
    let mut parameters = vec![Parameter::new(
        "INPUT",
        Kind::Layer(Shapes::Points),
        "Points",
        "Shops, buildings or trees, those that are gone too: a point layer, or a table with coordinates.",
    )];
    parameters.extend(register::parameters());
    parameters.extend([
        date(
            "START",
            "First year or day",
            "Such as 2005 or 2005-04-01. Left out: the year by which 1% of the closings had happened, since a \
             register really begins when it begins to record closures.",
        ),
        date("END", "Last year or day", "It is included. Left out: the latest date."),
        Parameter::new(
            "PATTERNS",
            Kind::Choice(&["app", "dis", "app_trend", "dis_trend"]),
            "Patterns",
            "app and dis look for an unusual share of openings and of closings. app_trend and dis_trend look \
             for places where those change over time otherwise than elsewhere.",
        )
        .multiple()
        .default(["app", "dis"]),
        Parameter::new("PERIODS", Kind::Integer, "Periods for trends", "The study is cut into this many equal periods.")
            .default(2)
            .at_least(2)
            .at_most(limits::PERIODS as f64),
        Parameter::new(
            "COMBINE",
            Kind::Choice(&["sum", "balanced", "separate"]),
            "Several patterns",
            "sum adds their scores. balanced takes the radius at which the weakest pattern does best. separate \
             ranks and tests each pattern on its own.",
        )
        .default("sum"),
        Parameter::new("CATEGORY", Kind::Field("INPUT"), "Category", "Each value of this field is scanned on its own, on one lattice.")
            .optional(),
        common::region("Points outside it are left out, and circles are centred within it. Left out: all points are used."),
        distance("MAX_RADIUS", "Largest radius (m)", "Left out: a tenth of the extent's longer side."),
        distance("RADIUS_STEP", "Radius step (m)", "The smallest radius, and the step to each next. Left out: a fiftieth of the largest.")
            .advanced(),
        distance("CELL_SIZE", "Cell size (m)", "The distance between centres. Left out: a hundredth of the extent's longer side.")
            .advanced(),
        Parameter::new(
            "EXTENT",
            Kind::Extent,
            "Extent of the lattice",
            "Points beyond it still count in the comparison. Left out: that of the study area, or of the points without far strays.",
        )
        .optional()
        .advanced(),
        Parameter::new("CIRCLES", Kind::Integer, "Circles to report", "The most circles in each ranking. They never overlap.")
            .default(10)
            .at_least(1)
            .at_most(10_000),
    ]);
    parameters.extend(common::scan_test().into_iter().chain(common::reading()));
    parameters.extend([
        Parameter::new(
            "OUTPUT_CIRCLES",
            Kind::OutputLayer(Shapes::Polygons),
            "Turnover circles",
            "The ranked circles, with rank, pattern, type (such as A+ D-), x, y, radius, score, p, q, points, appeared, \
             vanished, each pattern's own score, and category if one is given.",
        ),
        Parameter::new(
            "OUTPUT_MAP",
            Kind::OutputRaster,
            "Turnover map",
            "The colour overlay. Red is many or rising openings and cyan few or falling ones; blue is many or rising \
             closings and yellow few or falling ones. So busy places are purple, quiet ones green, growing ones orange \
             and declining ones blue.",
        ),
        Parameter::new(
            "OUTPUT_LATTICE",
            Kind::OutputRaster,
            "Turnover scores",
            "For each pattern, the best score at each centre (negative for few or falling) and its radius, as bands such as \
             app and app_radius. A trend also has _rho, _variance, _runs, _max, _max_period and _kappa_1 onwards, and \
             combined patterns have combined and combined_radius. With categories, each name starts with \"category: \".",
        ),
    ]);
    Algorithm {
        id: "turnoverscan",
        name: "Turnover scan",
        help: "Finds where points appear and disappear unusually often, and where that is changing, and tests whether it is chance.\n\n\
            Choose the points and their opening and closing dates; the defaults do the rest. Circles of many sizes are \
            laid all over the map, and each is scored by how far its share of openings or closings is from the share outside.\n\n\
            A circle with p of 0.05 or less is unlikely to be chance, even allowing for all the circles tried. Its type says \
            what is unusual: A+ and A- are many and few appearances, D+ and D- many and few disappearances, and AI, AD, DI and \
            DD are appearances and disappearances that increase or decrease against the rest of the map.",
        parameters,
        numbers: vec![
            ("POINTS", "Points in the study"),
            ("APPEARED", "Points that appeared"),
            ("DISAPPEARED", "Points that disappeared"),
        ],
        run,
    }
}

/// The result for one category, or for all points.
pub(super) struct Scanned<'a> {
    pub category: &'a Category,
    pub map: Map,
    pub rankings: Vec<Ranking>,
}

/// The circles of one statistic, and its test.
pub(super) struct Ranking {
    /// The patterns that it scores together.
    pub patterns: Vec<Pattern>,
    pub circles: Vec<Circle>,
    /// The replicates' maxima; none if the test was skipped.
    pub maxima: Vec<f64>,
    /// Each circle's p and q; NaN if the test was skipped.
    pub p: Vec<f64>,
    pub q: Vec<f64>,
}

impl Ranking {
    /// The pattern's name, or `combined`.
    pub fn name(&self) -> &'static str {
        if let [only] = self.patterns[..] { only.name() } else { "combined" }
    }
}

fn run(job: &Job) -> Result<()> {
    job.progress.stage("Reading", 0.05)?;
    let setup = Setup::read(job)?;
    let share = 0.9 / setup.categories.len() as f64;
    let numbered = setup.categories.iter().zip(0u32..);
    let scans: Vec<Scanned> = numbered
        .map(|(category, i)| scan(job, &setup, category, (0.05 + share * f64::from(i), share)))
        .collect::<Result<_>>()?;
    job.progress.stage("Writing", 1.0)?;
    let totals: Vec<_> = setup.categories.iter().map(|category| category.study.totals()).collect();
    job.set_number("POINTS", totals.iter().map(|tally| tally.points).sum::<u32>());
    job.set_number("APPEARED", totals.iter().map(|tally| tally.total(0)).sum::<u32>());
    job.set_number("DISAPPEARED", totals.iter().map(|tally| tally.total(1)).sum::<u32>());
    let found = circles::describe(job, &setup, &scans)?;
    job.write_features("OUTPUT_CIRCLES", || circles::layer(&setup, &found))?;
    rasters::write(job, &setup, &scans)?;
    job.write_report(|| Ok(page::report(&setup, &scans, &found)))
}

/// Scans one category, which takes the progress bar from `from` on by `share`.
fn scan<'a>(
    job: &Job,
    setup: &Setup,
    category: &'a Category,
    (from, share): (f64, f64),
) -> Result<Scanned<'a>> {
    let (study, lattice, progress) = (&category.study, &setup.lattice, &job.progress);
    progress.stage(&category.titled("Scoring circles"), from + 0.2 * share)?;
    let map = Map::new(study, lattice, &setup.patterns, setup.combine, progress)?;
    let statistics: Vec<_> = match &map.combined {
        Some(best) => vec![(setup.patterns.clone(), best)],
        None => setup.patterns.iter().map(|&pattern| vec![pattern]).zip(&map.patterns).collect(),
    };
    let (mut rankings, count) = (Vec::new(), statistics.len() as f64);
    for ((patterns, best), done) in statistics.into_iter().zip(1u32..) {
        progress.stage(
            &category.titled("Running replicates"),
            from + share * (0.2 + 0.8 * f64::from(done) / count),
        )?;
        let circles = turnover::circles(study, lattice, best, job.get("CIRCLES")?, progress)?;
        let combine = setup.combine.unwrap_or(turnover::Combine::Sum);
        let wanted = !circles.is_empty() && (job.has("OUTPUT_CIRCLES") || job.has("OUTPUT_REPORT"));
        let maxima = match wanted {
            true => job.simulate(&TurnoverTest::new(study, lattice, &patterns, combine, job.get("SEED")?))?,
            false => Vec::new(),
        };
        let p: Vec<f64> = circles
            .iter()
            .map(|circle| if maxima.is_empty() { f64::NAN } else { p_value(circle.score, &maxima) })
            .collect();
        let q = if maxima.is_empty() { p.clone() } else { q_values(&p) };
        rankings.push(Ranking { patterns, circles, maxima, p, q });
    }
    Ok(Scanned { category, map, rankings })
}
