//! Testing the objects against each surface in turn.

use scanscape_methods::geometry::Surface;
use scanscape_methods::surfaces::{Method, Outcome, Settings, Site, SurfaceTest, Verdict};
use scanscape_methods::{Error, Remark, Result, Stretch, refusal, refuse, text};
use scanscape_report::MapFigure;

use super::map;
use super::parameters::{OUTPUT_OBJECTS, OUTPUT_STANDARD, OUTSIDE};
use super::setup::{Input, Setup};
use crate::frame::Job;
use crate::frame::common::{OUTPUT_REPORT, REPLICATES, SEED};

/// What is kept of one surface's test, so that only one raster is in memory at a time.
pub(super) struct Tested<'a> {
    pub input: &'a Input,
    pub method: Method,
    /// Why that method.
    pub reason: String,
    pub level: f64,
    /// Whether the objects cluster, and the method does not allow for it.
    pub clustered: bool,
    pub rectangular: bool,
    pub verdict: Verdict,
    cautions: Vec<String>,
    /// The places of the objects that take part.
    places: Vec<usize>,
    /// For `OUTPUT_OBJECTS`: each object's place and mean, at the strongest radius.
    pub means: Vec<(usize, f64)>,
    /// For `OUTPUT_STANDARD`.
    pub standard: Option<Surface>,
    /// For the report.
    pub map: Option<MapFigure>,
}

impl Tested<'_> {
    /// The outcome with the largest |z|.
    pub fn strongest(&self) -> &Outcome {
        &self.verdict.outcomes[self.verdict.strongest]
    }
}

/// Tests every surface at these radii, and counts the rows that none of them could use.
pub(super) fn all<'a>(job: &Job, setup: &'a Setup, radii: &[f64]) -> Result<Vec<Tested<'a>>> {
    let stretches = Stretch { from: 0.05, to: 0.95 }.parts(setup.inputs.len());
    let each =
        setup.inputs.iter().zip(stretches).map(|(input, stretch)| one(job, setup, input, radii, stretch));
    let tests: Vec<Tested> = each.collect::<Result<_>>()?;
    job.progress.stage("Writing", 1.0)?;
    let mut used = vec![false; setup.objects.items.len()];
    tests.iter().flat_map(|test| &test.places).for_each(|&place| used[place] = true);
    let rows: Vec<_> = setup.objects.rows.iter().zip(&used).collect();
    let unused = rows.chunk_by(|a, b| a.0 == b.0).filter(|parts| parts.iter().all(|part| !part.1));
    let (skipped, parts) = unused.fold((0, 0), |(rows, parts), row| (rows + 1, parts + row.len()));
    job.log.skip(skipped, &setup.layer.name, "outside the study area, or on no data");
    for test in &tests {
        let of_all = |caution: &String| tests.iter().all(|other| other.cautions.contains(caution));
        let named = |caution: &String| {
            if of_all(caution) { caution.clone() } else { format!("{}: {caution}", test.input.name) }
        };
        job.log.check("the objects suit the method", test.cautions.iter().map(named).map(Remark::caution));
        let more = used.len() - parts - test.places.len();
        if more > 0 {
            job.log.warn(format!(
                "The test of {} also leaves out {}: outside its study area, or on no data.",
                test.input.name,
                text::plural(more, "object")
            ));
        }
    }
    Ok(tests)
}

/// Tests one surface, in its stretch of the progress bar.
fn one<'a>(
    job: &Job,
    setup: &Setup,
    input: &'a Input,
    radii: &[f64],
    stretch: Stretch,
) -> Result<Tested<'a>> {
    let (progress, name) = (&job.progress, &input.name);
    let named = |error| match error {
        Error::Refused(why) => refusal!("Cannot test {} against {name}. {why}", setup.layer.name),
        other => other,
    };
    let replicates = job.get(REPLICATES);
    progress.stage(&format!("Reading {name}"), stretch.at(0.05))?;
    let (surface, region) = setup.surface(job, input, radii[radii.len() - 1])?;
    let site = Site::new(surface, region.as_ref(), progress).map_err(named)?;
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
    let surface_test = SurfaceTest::new(site, &setup.objects.items, settings, progress).map_err(named)?;
    let method = surface_test.method();
    job.log.info(format!("{name}: {}", surface_test.reason()));
    if method.is_simulated() && replicates < 2 {
        let lack =
            format!("METHOD {} has no formulas, and needs replicates. Set REPLICATES to 999", method.name());
        if setup.method.is_some() {
            refuse!("{lack}, or use METHOD auto.");
        }
        job.log.warn(format!("{name} has a statistic but no z. {lack}."));
    }
    progress.stage(&format!("Measuring {name}"), stretch.at(if replicates == 0 { 1.0 } else { 0.15 }))?;
    let observations = surface_test.observe(progress).map_err(named)?;
    progress.stage(&format!("Running replicates on {name}"), stretch.to)?;
    let verdict = Verdict::new(&observations, &job.simulate(&surface_test).map_err(named)?, progress)?;
    let (site, strongest) = (surface_test.site(), verdict.strongest);
    Ok(Tested {
        input,
        method,
        reason: surface_test.reason().into(),
        level: surface_test.level(),
        clustered: surface_test.is_too_clustered(),
        rectangular: site.is_rectangle(),
        verdict,
        cautions: surface_test.cautions(progress)?,
        places: surface_test.places().collect(),
        means: if job.has(OUTPUT_OBJECTS) { surface_test.means(strongest, progress)? } else { Vec::new() },
        standard: job.has(OUTPUT_STANDARD).then(|| site.standardised(progress)).transpose()?,
        map: job.has(OUTPUT_REPORT).then(|| map::draw(setup, input, &surface_test, radii[strongest])),
    })
}
