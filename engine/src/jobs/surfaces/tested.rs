//! Testing the objects against each surface in turn.

use super::figures;
use super::setup::{Input, Setup};
use crate::geometry::Surface;
use crate::jobs::frame::Job;
use crate::report::MapFigure;
use crate::surface::{Method, Outcome, Settings, Site, Study, Verdict};
use crate::{Error, Result, refusal, refuse, text};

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
    let share = 0.9 / setup.inputs.len() as f64;
    let each = setup
        .inputs
        .iter()
        .zip(0u32..)
        .map(|(input, i)| one(job, setup, input, radii, (0.05 + share * f64::from(i), share)));
    let tests: Vec<Tested> = each.collect::<Result<_>>()?;
    job.progress.stage("Writing", 1.0)?;
    let mut used = vec![false; setup.objects.items.len()];
    tests.iter().flat_map(|test| &test.places).for_each(|&place| used[place] = true);
    let rows: Vec<_> = setup.objects.rows.iter().zip(&used).collect();
    let unused = rows.chunk_by(|a, b| a.0 == b.0).filter(|parts| parts.iter().all(|part| !part.1));
    let (skipped, parts) = unused.fold((0, 0), |(rows, parts), row| (rows + 1, parts + row.len()));
    job.log.skip(skipped, &setup.layer.name, "outside the study area, or on no data");
    for test in &tests {
        for caution in &test.cautions {
            let of_all = tests.iter().all(|other| other.cautions.contains(caution));
            job.log.warn(if of_all { caution.clone() } else { format!("{}: {caution}", test.input.name) });
        }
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

/// Tests one surface, which takes the progress bar from `from` on by `share`.
fn one<'a>(
    job: &Job,
    setup: &Setup,
    input: &'a Input,
    radii: &[f64],
    (from, share): (f64, f64),
) -> Result<Tested<'a>> {
    let (progress, name) = (&job.progress, &input.name);
    let named = |error| match error {
        Error::Refused(why) => refusal!("Cannot test {} against {name}. {why}", setup.layer.name),
        other => other,
    };
    let replicates: usize = job.get("REPLICATES")?;
    progress.stage(&format!("Reading {name}"), from + 0.05 * share)?;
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
        outside: job.get("OUTSIDE")?,
        seed: job.get("SEED")?,
    };
    let study = Study::new(site, &setup.objects.items, settings, progress).map_err(named)?;
    let method = study.method();
    job.log.info(format!("{name}: {}", study.reason()));
    if method.is_simulated() && replicates < 2 {
        let lack =
            format!("METHOD {} has no formulas, and needs replicates. Set REPLICATES to 999", method.name());
        if setup.method.is_some() {
            refuse!("{lack}, or use METHOD auto.");
        }
        job.log.warn(format!("{name} has a statistic but no z. {lack}."));
    }
    progress.stage(&format!("Measuring {name}"), from + share * if replicates == 0 { 1.0 } else { 0.15 })?;
    let observations = study.observe(progress).map_err(named)?;
    progress.stage(&format!("Running replicates on {name}"), from + share)?;
    let verdict = Verdict::new(&observations, &job.simulate(&study).map_err(named)?, progress)?;
    let (site, strongest) = (study.site(), verdict.strongest);
    Ok(Tested {
        input,
        method,
        reason: study.reason().into(),
        level: study.level(),
        clustered: study.is_too_clustered(),
        rectangular: site.is_rectangle(),
        verdict,
        cautions: study.cautions(progress)?,
        places: study.places().collect(),
        means: if job.has("OUTPUT_OBJECTS") { study.means(strongest, progress)? } else { Vec::new() },
        standard: job.has("OUTPUT_STANDARD").then(|| site.standardised(progress)).transpose()?,
        map: job.has("OUTPUT_REPORT").then(|| figures::map(setup, input, &study, radii[strongest])),
    })
}
