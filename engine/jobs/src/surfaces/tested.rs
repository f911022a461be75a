//! Testing the objects against each surface in turn.

use scanscape_base::geometry::{Bounds, Region, Surface};
use scanscape_base::monte_carlo::is_significant;
use scanscape_base::{Error, Message, Remark, Result, Stretch, message, refusal, refuse, text};
use scanscape_points::surfaces::{
    Baseline, Clumps, Method, ObjectKind, Outcome, Settings, Site, SurfaceTest, Verdict,
};
use scanscape_report::MapFigure;

use super::chance::Chance;
use super::map;
use super::parameters::{OUTPUT_OBJECTS, OUTPUT_STANDARD, OUTSIDE};
use super::setup::Setup;
use super::subject::{self, Kind, Subject};
use crate::frame::common::{OUTPUT_REPORT, REPLICATES, SEED};
use crate::frame::{Job, Returned};

/// With fewer replicates, no two-sided p can reach 0.05.
pub(super) const FEWEST_REPLICATES: usize = 39;

/// What is kept of one surface's test, so that only one raster is in memory at a time.
pub(super) struct TestedSurface {
    pub subject: Subject,
    pub method: Method,
    pub level: f64,
    /// If the objects cluster and the method does not allow for it: how near their neighbours are, as a share
    /// of what chance gives.
    crowding: Option<f64>,
    /// The test that does allow for it, where `auto` could run that too.
    pub shift: Option<Verdict>,
    can_shift: bool,
    /// The test that keeps the objects' clumps, with those, where there are enough objects and replicates.
    pub clumped: Option<(Verdict, Clumps)>,
    pub verdict: Verdict,
    cautions: Vec<Message>,
    /// The places of the objects that take part.
    places: Vec<usize>,
    /// For `OUTPUT_OBJECTS`: each object's place and mean, at the strongest radius.
    pub means: Vec<(usize, f64)>,
    /// For `OUTPUT_STANDARD`.
    pub standard: Option<Surface>,
    pub steepness: Option<f64>,
    /// The bounds and the area of its region. Replicates fall alike on surfaces that agree in these.
    pub ground: (Bounds, f64),
    /// For comparing points on several surfaces.
    pub loadings: Option<Surface>,
    /// For the report.
    pub map: Option<MapFigure>,
}

impl TestedSurface {
    /// The outcome with the largest |z|.
    pub fn strongest(&self) -> &Outcome {
        &self.verdict.outcomes[self.verdict.strongest]
    }

    /// The test that allows for clustering, if one was run.
    pub fn allowing(&self) -> Option<&Verdict> {
        self.clumped.as_ref().map(|clumped| &clumped.0).or(self.shift.as_ref())
    }

    /// The test that the finding goes by.
    pub fn leading(&self) -> &Verdict {
        self.allowing().unwrap_or(&self.verdict)
    }

    /// The number of the radius that the finding speaks of: the strongest, unless only others stand out.
    pub fn step(&self) -> usize {
        let leading = self.leading();
        let own = self.verdict.strongest;
        let is_clear = |step: usize| is_significant(p_at(Some(leading), step));
        if !is_clear(own) && is_clear(leading.strongest) { leading.strongest } else { own }
    }

    /// The outcome that the finding speaks of. It is the method's own, unless the leading test points the
    /// other way.
    pub fn described(&self) -> &Outcome {
        let [own, leading] = [&self.verdict, self.leading()].map(|verdict| &verdict.outcomes[self.step()]);
        if own.z * leading.z > 0.0 { own } else { leading }
    }

    /// The p by the method shift at radius number `step`; NaN if that was not run.
    pub fn p_shift(&self, step: usize) -> f64 {
        p_at(self.shift.as_ref(), step)
    }

    /// The p with the objects' clumps at radius number `step`; NaN if that was not run.
    pub fn p_cluster(&self, step: usize) -> f64 {
        p_at(self.clumped.as_ref().map(|clumped| &clumped.0), step)
    }

    /// The lowest of those.
    pub fn lowest_p_cluster(&self) -> f64 {
        (0..self.verdict.outcomes.len()).map(|step| self.p_cluster(step)).fold(f64::NAN, f64::min)
    }

    /// Its own p, which in a sweep allows for all the radii.
    pub fn p(&self) -> f64 {
        if self.verdict.outcomes.len() > 1 { self.strongest().p_sweep } else { self.strongest().p }
    }

    /// The numbers that either algorithm may return of it.
    pub fn numbers(&self) -> Vec<(Returned, f64)> {
        let outcome = self.strongest();
        let numbers = [
            ("OBJECTS", outcome.count as f64),
            ("BEST_RADIUS", if outcome.z.is_nan() { f64::NAN } else { outcome.radius }),
            ("Z", outcome.z),
            ("P", self.p()),
            ("P_SWEEP", outcome.p_sweep),
            ("P_SHIFT", self.p_shift(0)),
            ("P_CLUSTER", self.lowest_p_cluster()),
            ("STEEPNESS", self.steepness.unwrap_or(f64::NAN)),
        ];
        numbers.map(|(name, value)| (Returned::number(name, ""), value)).into()
    }

    /// The lowest p of the test that allows for clustering, if one was run.
    pub fn p_allowing(&self) -> Option<f64> {
        let steps = 0..self.verdict.outcomes.len();
        self.allowing().map(|verdict| steps.map(|step| p_at(Some(verdict), step)).fold(1.0, f64::min))
    }

    /// Whether the leading test is significant, given whether the objects' `own` test is.
    pub fn stands_out(&self, own: bool) -> bool {
        self.p_allowing().map_or(own, is_significant)
    }

    /// Whether the objects come in clumps that can be seen.
    pub fn are_in_clumps(&self) -> bool {
        self.crowding.is_some() || self.clumped.as_ref().is_some_and(|(_, clumps)| clumps.mu >= 2.0)
    }

    /// What to say of objects that cluster, given whether their own test is `significant`.
    pub fn clustering(&self, chance: &Chance, significant: bool) -> Option<Remark> {
        let start = format!(
            "The objects are clustered: nearest neighbours are {} as far apart as independent objects would \
             be.",
            text::percent(self.crowding?)
        );
        let remedy = Message::from(match self.can_shift {
            _ if chance.has_candidates() => "give a BASELINE in place of CANDIDATES",
            _ if self.places.len() >= SurfaceTest::FEWEST_FOR_CLUMPS => "set REPLICATES to 999",
            _ if chance.name().is_some() => "use 20 objects or more",
            true => "set METHOD to shift, with REPLICATES of 999",
            false => "give a rectangular REGION without gaps in the data",
        });
        Some(match (self.allowing(), significant) {
            (Some(_), _) => Remark::note(start),
            (None, true) => Remark::undoing(message!(
                "The objects are clustered, so this p is too small and the result may be chance. For a test \
                 that allows for it, {remedy}."
            )),
            (None, false) => Remark::caution(message!(
                "{start} That makes p too small. For a test that allows for it, {remedy}."
            )),
        })
    }
}

/// The p of a simulated test at radius number `step`, allowing for all the radii; NaN without the test.
fn p_at(verdict: Option<&Verdict>, step: usize) -> f64 {
    let Some(Verdict { outcomes, .. }) = verdict else { return f64::NAN };
    if outcomes.len() > 1 { outcomes[step].p_sweep } else { outcomes[step].p }
}

/// The tests of each surface that was given, without the mean of what look like codes.
pub(super) fn families(tests: &[TestedSurface]) -> impl Iterator<Item = &[TestedSurface]> {
    let families = tests.chunk_by(|a, b| a.subject.source == b.subject.source);
    families.map(|family| &family[usize::from(family[0].subject.kind == Kind::Codes)..])
}

/// The p of each test of a family, allowing for them all.
pub(super) fn p_in_family(family: &[TestedSurface]) -> Vec<f64> {
    let verdicts = Vec::from_iter(family.iter().map(TestedSurface::leading));
    verdicts.iter().map(|verdict| verdict.p_among(&verdicts)).collect()
}

/// The test that speaks for a family: of those that stand out, or else of all, the one with the highest z.
pub(super) fn speaker(family: &[TestedSurface]) -> usize {
    let p = p_in_family(family);
    let rank = |&index: &usize| (is_significant(p[index]), family[index].described().z.max(f64::MIN));
    (0..family.len())
        .max_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal))
        .unwrap_or(0)
}

/// The test whose numbers an algorithm returns.
pub(super) fn first(tests: &[TestedSurface]) -> &TestedSurface {
    let family = families(tests).next().filter(|_| tests[0].subject.kind == Kind::Class);
    family.map_or(&tests[0], |family| &family[speaker(family)])
}

/// Tests every surface at these radii, and counts the rows that none of them could use.
pub(super) fn all(job: &Job, setup: &Setup, radii: &[f64]) -> Result<Vec<TestedSurface>> {
    let mut tests = Vec::new();
    let are_points =
        radii == [0.0] && setup.objects.items.iter().all(|object| object.kind() == ObjectKind::Point);
    // Whether each surface may be a part of the baseline.
    let mut parts = Vec::new();
    // The last baseline, with the extent for which it was read.
    let mut last: Option<(Bounds, Option<Baseline>)> = None;
    for (source, stretch) in
        setup.sources.iter().zip(Stretch { from: 0.05, to: 0.95 }.parts(setup.sources.len()))
    {
        job.progress.stage(&format!("Reading {}", source.name), stretch.at(0.05))?;
        let (mut reading, region) = setup.surface(job, source, radii[radii.len() - 1])?;
        let extent = setup.extent(source)?;
        if last.as_ref().is_none_or(|last| last.0 != extent) {
            last = Some((extent, setup.baseline(job, source, region.as_ref(), radii[radii.len() - 1])?));
        }
        let baseline = last.as_ref().and_then(|last| last.1.as_ref());
        let subjects = subject::of(job, &source.name, &reading, region.as_ref());
        let count = subjects.len();
        for ((subject, derivation), stretch) in
            subjects.into_iter().zip(Stretch { from: stretch.at(0.05), ..stretch }.parts(count))
        {
            let mut surface = match derivation {
                Some(value) => reading.surface.map(value),
                None if count > 1 => reading.surface.clone(),
                None => Surface { values: std::mem::take(&mut reading.surface.values), ..reading.surface },
            };
            if let Some(baseline) = baseline {
                parts.push(setup.chance.confine(job, baseline, (&subject, &mut surface), are_points)?);
            }
            let inputs = Inputs {
                subject,
                surface,
                region: region.as_ref(),
                baseline,
                is_compared: count == 1 && setup.sources.len() > 1,
            };
            tests.push(one(job, setup, inputs, radii, stretch)?);
        }
    }
    setup.chance.check_the_parts(job, &parts);
    job.progress.stage("Writing", 1.0)?;
    let mut used = vec![false; setup.objects.items.len()];
    tests.iter().flat_map(|test| &test.places).for_each(|&place| used[place] = true);
    let rows: Vec<_> = setup.objects.rows.iter().zip(&used).collect();
    let unused = rows.chunk_by(|a, b| a.0 == b.0).filter(|parts| parts.iter().all(|part| !part.1));
    let (skipped, parts) = unused.fold((0, 0), |(rows, parts), row| (rows + 1, parts + row.len()));
    let why = if setup.chance.is_share {
        "outside the study area, on no data, or where the baseline is 0"
    } else {
        "outside the study area, or on no data"
    };
    job.log.skip(skipped, &setup.layer.name, why);
    for test in tests.chunk_by(|a, b| a.subject.source == b.subject.source).map(|family| &family[0]) {
        let of_all = |caution: &Message| tests.iter().all(|other| other.cautions.contains(caution));
        let named = |caution: &Message| {
            if of_all(caution) { caution.clone() } else { message!("{}: {caution}", test.subject.source) }
        };
        job.log.check("the objects suit the method", test.cautions.iter().map(named).map(Remark::caution));
        let more = used.len() - parts - test.places.len();
        if more > 0 {
            job.log.warn(format!(
                "The test of {} also leaves out {}: outside its study area, or on no data.",
                test.subject.source,
                text::plural(more, "object")
            ));
        }
    }
    Ok(tests)
}

/// What one test is made of, beside the objects.
struct Inputs<'a> {
    subject: Subject,
    surface: Surface,
    region: Option<&'a Region>,
    baseline: Option<&'a Baseline>,
    /// Whether it will be compared with other surfaces.
    is_compared: bool,
}

/// Tests one surface, in its stretch of the progress bar.
fn one(
    job: &Job,
    setup: &Setup,
    Inputs { subject, surface, region, baseline, is_compared }: Inputs,
    radii: &[f64],
    stretch: Stretch,
) -> Result<TestedSurface> {
    let progress = &job.progress;
    let name = &subject.source.clone();
    let named = |error| match error {
        Error::Refused(why) => refusal!("Cannot test {} against {name}. {why}", setup.layer.name),
        other => other,
    };
    let replicates = job.get(REPLICATES);
    let site = Site::new(surface, region, progress).map_err(named)?;
    let whole = region
        .map_or(site.surface().grid.bounds().width() * site.surface().grid.bounds().height(), |r| r.area());
    if site.area() < whole * 0.9995 {
        let lacking = text::percent(1.0 - site.area() / whole);
        job.log.info(format!("{name} has no data in {lacking} of the study area. The region is the rest."));
    }
    let settings = Settings {
        radii: radii.to_vec(),
        method: setup.method,
        outside: job.get(OUTSIDE),
        seed: job.get(SEED),
    };
    let mut surface_test = SurfaceTest::new(site, &setup.objects.items, settings, progress).map_err(named)?;
    setup.chance.apply(job, &setup.plane, baseline, &mut surface_test).map_err(named)?;
    if job.has_limited(REPLICATES) {
        surface_test.snap_small_discs();
        job.tell_limit(message!(
            discs_snapped,
            "To save time, the test's random points lie at the middles of the surface's cells, which hardly \
             changes p."
        ));
    }
    let method = surface_test.method();
    job.log.info(format!("{name}: {}", surface_test.reason()));
    if method.is_simulated() && replicates < 2 {
        let lack = message!(
            "METHOD {} has no formulas, and needs replicates. Set REPLICATES to 999",
            Message::from(method.name())
        );
        if setup.chance.name().is_some() {
            refuse!(
                baseline_needs_replicates,
                "With a baseline or CANDIDATES this test has no formulas. Set REPLICATES to 999."
            );
        } else if setup.method.is_some() {
            refuse!("{lack}, or use METHOD auto.");
        }
        job.log.warn(format!("{name} has a statistic but no z. {lack}."));
    }
    progress.stage(&format!("Measuring {name}"), stretch.at(if replicates == 0 { 1.0 } else { 0.15 }))?;
    let observations = surface_test.observe(progress).map_err(named)?;
    let crowding = surface_test.crowding();
    let also_shift = crowding.is_some() && setup.method.is_none() && replicates >= FEWEST_REPLICATES;
    progress
        .stage(&format!("Running replicates on {name}"), stretch.at(if also_shift { 0.4 } else { 0.55 }))?;
    let verdict =
        surface_test.verdict(&observations, &job.simulate(&surface_test).map_err(named)?, progress)?;
    let site = surface_test.site();
    let strongest = verdict.strongest;
    let map = job.has(OUTPUT_REPORT).then(|| map::draw(setup, &subject, &surface_test, radii[strongest]));
    let mut tested = TestedSurface {
        subject,
        method,
        level: surface_test.level(),
        crowding,
        shift: None,
        clumped: None,
        can_shift: site.is_rectangle(),
        verdict,
        cautions: surface_test.cautions(progress)?,
        places: surface_test.places().collect(),
        means: if job.has(OUTPUT_OBJECTS) { surface_test.means(strongest, progress)? } else { Vec::new() },
        standard: job.has(OUTPUT_STANDARD).then(|| site.standardised(progress)).transpose()?,
        map,
        steepness: surface_test.steepness(),
        ground: (site.outline().bounds(), site.area()),
        loadings: if is_compared { surface_test.loadings(progress)? } else { None },
    };
    let verdict = |test: &SurfaceTest, stage: &str, [observed, simulated]: [f64; 2]| {
        progress.stage(stage, stretch.at(observed))?;
        let observations = test.observe(progress).map_err(named)?;
        progress.stage(stage, stretch.at(simulated))?;
        test.verdict(&observations, &job.simulate(test).map_err(named)?, progress)
    };
    if also_shift && surface_test.try_shift() {
        tested.shift =
            Some(verdict(&surface_test, &format!("Sliding the pattern over {name}"), [0.45, 0.65])?);
    }
    if replicates >= FEWEST_REPLICATES
        && let Some(clumped) = surface_test.into_clumped(progress)?
    {
        let verdict = verdict(&clumped, &format!("Dropping clumps on {name}"), [0.7, 1.0])?;
        tested.clumped = clumped.clumps().map(|clumps| (verdict, clumps));
    }
    Ok(tested)
}
