//! The terms of a fitted intensity, with standard errors that allow for clustering.

use scanscape_base::monte_carlo::is_significant;
use scanscape_base::text::number;
use scanscape_base::{Error, Message, Remark, Result, message, text};
use scanscape_io::Features;
use scanscape_points::patterns::{
    CONTRAST_STEPS, ClusterFamily, Correction, Distances, Estimator, FEWEST_POINTS, Function, PointModel,
    Summary, Term,
};
use scanscape_report::{Report, Row};

use super::covariates::{Effect, FittedIntensity};
use super::study::Study;
use crate::frame::Job;
use crate::grids::nature::direction;

/// What an output of terms holds.
pub(super) const FIELDS: &str = "A row for the intercept, each covariate and each class but the first: \
    term, estimate, std_error, z and p, and then se_cluster, z_cluster and p_cluster, which allow for \
    clustering. They describe the natural logarithm of the intensity.";

/// The terms of a fit as they are for independent points, and as they are for clustered ones.
pub(super) struct Terms<'a> {
    trend: &'a FittedIntensity,
    /// `None` where the clustering could not be fitted.
    clustered: Option<Vec<Term>>,
}

impl<'a> Terms<'a> {
    /// Allows for clusters like those of `model`, or else of the Thomas model that fits best. If that is
    /// refused, as for lack of memory, the plain errors are kept.
    pub fn new(
        job: &Job,
        study: &Study,
        trend: &'a FittedIntensity,
        model: Option<PointModel>,
    ) -> Result<Self> {
        let FittedIntensity { fit, covariates, .. } = trend;
        let model = model.map_or_else(|| usual_model(job, study, trend), Ok);
        let clustered =
            match model.and_then(|model| fit.terms_given(model, covariates, &study.region, &job.progress)) {
                Err(Error::Refused(cause)) => {
                    job.log.warn(message!(
                        errors_not_corrected,
                        "The standard errors could not allow for clustering. {cause}"
                    ));
                    None
                }
                terms => Some(terms?),
            };
        let said = message!(
            clustered_beyond_covariates,
            "The points cluster beyond what the covariates explain, so these p are too small and a weak \
             effect may be chance."
        );
        let is_overstated = clustered.is_none()
            && !covariates.is_empty()
            && fit.leaves_clusters(&study.points.items, &study.region);
        job.log.check(
            "any clustering of the points is allowed for",
            is_overstated.then(|| Remark::undoing(said)),
        );
        Ok(Self { trend, clustered })
    }

    /// The terms to go by.
    pub fn leading(&self) -> &[Term] {
        self.clustered.as_ref().unwrap_or(&self.trend.fit.terms)
    }

    pub fn table(&self) -> Features {
        let plain = &self.trend.fit.terms;
        let clustered = |value: fn(&Term) -> f64| {
            (0..plain.len()).map(move |index| self.clustered.as_ref().map(|terms| value(&terms[index])))
        };
        let mut table = Features::default();
        table.add_as("term", "Term", plain.iter().map(|term| term.name.as_str()));
        table.add_as("estimate", "Estimate", plain.iter().map(|term| term.estimate));
        table.add_as("std_error", "Standard error", plain.iter().map(|term| term.std_error));
        table.add_as("z", "z (standard deviations from chance)", plain.iter().map(Term::z));
        table.add("p", plain.iter().map(Term::p));
        table.add_as(
            "se_cluster",
            "Standard error allowing for clustering",
            clustered(|term| term.std_error),
        );
        table.add_as("z_cluster", "z allowing for clustering", clustered(Term::z));
        table.add_as("p_cluster", "p allowing for clustering", clustered(Term::p));
        table
    }

    /// The effects that stand out from chance, and those that only seem to.
    pub fn finding(&self) -> Message {
        let mut clear = Vec::new();
        let mut seeming = Vec::new();
        for (index, effect) in (1..).zip(&self.trend.effects) {
            let [plain, leading] =
                [&self.trend.fit.terms[..], self.leading()].map(|terms| p(&terms[index..], effect));
            let against = if matches!(effect, Effect::Power(_)) { " for there being any effect" } else { "" };
            let said = words(&self.leading()[index..], effect)
                .map(|words| format!("{words} ({}{against})", text::p_phrase(leading)));
            if is_significant(leading) {
                clear.extend(said);
            } else if is_significant(plain) {
                seeming.extend(said);
            }
        }
        let effects = clear.join(" and ");
        let first = match (clear.is_empty(), self.clustered.is_some()) {
            (true, _) => message!(no_clear_effect, "No covariate has an effect that stands out from chance."),
            (false, true) => {
                message!(effects_despite_clusters, "Allowing for any clustering, the intensity {effects}.")
            }
            (false, false) => message!(effects_if_independent, "The intensity {effects}."),
        };
        let more = message!(
            effects_of_few_clusters,
            "There is no clear evidence that the intensity {effects}, since the points come in clusters, \
             which chance could have placed so.",
            effects = seeming.join(" and ")
        );
        Message::paragraph([first].into_iter().chain((!seeming.is_empty()).then_some(more)))
    }

    /// Adds the table of the terms to a report.
    pub fn report(&self, report: &mut Report) {
        let row = |(index, (plain, term)): (usize, (&Term, &Term))| {
            let numbers = [term.estimate, term.std_error, term.z()].map(number);
            let independent = [number(plain.z()), text::p_value(plain.p())].map(|cell| format!("({cell})"));
            let cells = [term.name.clone()].into_iter().chain(numbers).chain([text::p_value(term.p())]);
            Row::new(cells.chain(independent)).strong_if(index > 0 && is_significant(term.p()))
        };
        let header = ["Term", "Estimate", "Standard error", "z", "p", "z if independent", "p if independent"];
        report.table(&header, self.trend.fit.terms.iter().zip(self.leading()).enumerate().map(row));
        if self.clustered.is_some() {
            report.text(
                "Points that come in clusters are fewer pieces of evidence than their number. The standard \
                 errors allow for that, by a model of clusters that was fitted to these points.",
            );
        }
    }
}

/// The summary to which a cluster model is fitted.
pub(super) fn k_at(distances: Distances, points: usize) -> Summary {
    Summary {
        functions: vec![Function::K],
        correction: Correction::Best,
        pairs: distances,
        nearest: distances,
        points,
    }
}

/// What `fitcluster` finds with its defaults.
fn usual_model(job: &Job, study: &Study, trend: &FittedIntensity) -> Result<PointModel> {
    let points = &study.points.items;
    if points.len() < FEWEST_POINTS {
        return Ok(PointModel::Poisson);
    }
    let ground = trend.ground(study)?;
    let summary = k_at(Distances::for_pairs(ground.region(), points.len(), CONTRAST_STEPS), points.len());
    let observed =
        Estimator::new(&summary, &ground, &job.progress)?.curves(points, job.progress.portion(1.0))?;
    Ok(ClusterFamily::Thomas.nearest(&observed[0], summary.pairs))
}

/// The p of the effect that the first of some terms begins. An angle has two terms, and so two chances.
fn p(terms: &[Term], effect: &Effect) -> f64 {
    if let Effect::East(_) = effect { (2.0 * terms[0].p().min(terms[1].p())).min(1.0) } else { terms[0].p() }
}

/// What the intensity does with the first of some terms.
fn words(terms: &[Term], effect: &Effect) -> Option<String> {
    let Term { name, estimate, .. } = &terms[0];
    Some(match effect {
        Effect::Slope => format!("{} with {name}", if *estimate > 0.0 { "rises" } else { "falls" }),
        Effect::Power(count) => format!(
            "is {} times as high where {count} is twice as dense, against 2 if the points were in proportion \
             to it",
            text::short(estimate.exp2())
        ),
        Effect::Class(first) => {
            format!("is {} times as high in {name} as in {first}", text::short(estimate.exp()))
        }
        Effect::East(angle) => {
            format!("is highest where {angle} points {}", direction(*estimate, terms[1].estimate))
        }
        Effect::North => return None,
    })
}
