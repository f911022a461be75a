//! The parts of a [`ScanSpec`] that every dialog describes alike.

use scanscape_base::{Message, Result, message};
use scanscape_scans::scan::{Ellipses, Fewest, Overlap, SizeLimits, WindowKind};

use super::combinations::{self, Feature};
use super::models::{self, bernoulli, poisson};
use super::parameters::{
    CLUSTERS, DIRECTION, EXTRA_VARIATION, Extra, LISTED_SHARE, MAX_RADIUS, MAX_SHARE, MIN_CASES, MIN_RISK,
    MODEL, OVERLAP, PENALTY, Penalty, SHAPE, STOP_EARLY, Shape,
};
use super::spec::{Length, ListSpec, Locations, ModelKind, PValue, Removed, ScanSpec, TestSpec, Variation};
use super::stopping::Stopping;
use crate::cases::parameters::{COUNT, COVARIATES};
use crate::cases::siting::Purpose;
use crate::cases::{Input, counts};
use crate::frame::Job;
use crate::frame::common::{REPLICATES, SEED};
use crate::network::Streets;

/// What every scan's dialog can ask of a model.
pub(crate) fn shared_features(job: &Job) -> Vec<Feature> {
    Feature::those([
        (Feature::Covariates, job.offers(COVARIATES.name) && job.has(COVARIATES)),
        (Feature::ExtraVariation, job.get(EXTRA_VARIATION) == Extra::Allow),
    ])
}

/// Those, with what a dialog of circles can ask beside them, and what its places are then needed for.
pub(crate) fn features(job: &Job) -> (Vec<Feature>, Purpose) {
    let has_streets = Streets::are_given(job);
    let has_ellipses = job.get(SHAPE) == Shape::Ellipse;
    let own = [
        (Feature::Streets, has_streets),
        (Feature::Ellipses, has_ellipses),
        (Feature::RiskLimits, job.has(MIN_RISK)),
        (Feature::Overlap, job.get(OVERLAP) != Overlap::None),
    ];
    let purpose = match (has_streets, has_ellipses) {
        (true, _) => Purpose::Streets,
        (false, true) => Purpose::Ellipses,
        (false, false) => Purpose::Circles,
    };
    ([shared_features(job), Feature::those(own)].concat(), purpose)
}

/// Refuses what a model lacks, and the fields of other models. It needs no data, and so comes before any are
/// read.
pub(crate) fn check(job: &Job, model: Option<&ModelKind>, features: &[Feature]) -> Result<()> {
    combinations::check_pairs(features)?;
    for other in models::ALL.iter().filter(|other| model.is_none_or(|model| model.id != other.id)) {
        if let Some(&parameter) = other.parameters.iter().find(|&&own| job.offers(own.name) && job.has(own)) {
            let said = message!(
                field_of_another_model,
                "{parameter} is for the {model} model alone. Leave {parameter} out, or set MODEL to {model}.",
                model = Message::from(other.id)
            );
            return Err(said.with_remedy(parameter.name, "").into());
        }
    }
    if job.offers(COUNT.name) && job.has(COUNT) && model.is_none_or(|model| model.terms.holds_counts) {
        let said = message!(
            count_without_values,
            "COUNT is for models in which each row has a value. For counts, give the field as CASES and \
             leave COUNT out, or choose another MODEL."
        );
        return Err(said.with_remedy(COUNT.name, "").into());
    }
    Ok(model.map_or(Ok(()), |model| combinations::check(model.id, model.abilities, features))?)
}

/// Fills the rows of a scan without time under `MODEL`, and gives the model. `auto` goes by what the rows
/// hold.
pub(crate) fn read_in_space(
    job: &Job,
    input: &mut Input,
    features: &[Feature],
) -> Result<&'static ModelKind> {
    let model = read_by_model(job, input, features)?;
    counts::look_for_persons(job, input, model.terms.holds_counts);
    Ok(model)
}

fn read_by_model(job: &Job, input: &mut Input, features: &[Feature]) -> Result<&'static ModelKind> {
    input.stratify(job)?;
    if let Some(model) = job.get(MODEL).0 {
        return (model.read)(job, input).map(|()| model);
    }
    counts::read_cases(job, input)?;
    let has_controls = counts::read_persons(job, input)?;
    counts::check_the_comparison(job, input);
    let are_persons = has_controls || counts::each_row_is_a_person(&input.table.rows);
    let (model, said) = match are_persons {
        true if job.has(COVARIATES) => (
            &poisson::MODEL,
            message!(
                auto_for_covariates,
                "MODEL auto chose counts in a population (Poisson), since cases and controls cannot allow \
                 for COVARIATES. Where cases are common, that errs towards a large p."
            ),
        ),
        true if has_controls => (
            &bernoulli::MODEL,
            message!(
                auto_for_controls,
                "MODEL auto chose cases and controls (Bernoulli), since the layer has controls."
            ),
        ),
        true => (
            &bernoulli::MODEL,
            message!(
                auto_for_persons,
                "MODEL auto chose cases and controls (Bernoulli), since every feature is one person."
            ),
        ),
        false => {
            (&poisson::MODEL, message!(auto_for_counts, "MODEL auto chose counts in a population (Poisson)."))
        }
    };
    job.log.info(said);
    job.log.check("the model suits the counts", None);
    combinations::check(model.id, model.abilities, features)?;
    Ok(model)
}

/// The scan of an input's rows, without time. They move into it.
pub(crate) fn spec(job: &Job, input: &mut Input, model: &'static ModelKind) -> Result<ScanSpec> {
    let places = &input.places;
    let (points, space) = places.locations()?;
    let penalty = match job.get(PENALTY) {
        Penalty::None => 0.0,
        Penalty::Medium => 0.5,
        Penalty::Strong => 1.0,
    };
    let windows = match (&places.streets, job.get(SHAPE)) {
        (Some(streets), _) => WindowKind::Streets(streets.network.clone()),
        (None, Shape::Ellipse) => WindowKind::Ellipses(Ellipses::usual(penalty)),
        (None, Shape::Circle) => WindowKind::Circles,
    };
    Ok(ScanSpec {
        table: std::mem::take(&mut input.table),
        model,
        locations: Locations { points, space, centres: places.centres.clone() },
        windows,
        limits: SizeLimits { max_share: job.get(MAX_SHARE), max_radius: job.get(MAX_RADIUS) },
        period: None,
        direction: job.get(DIRECTION),
        fewest: Fewest {
            high: job.get(MIN_CASES).into(),
            risks: job.get(MIN_RISK).map(|least| model.risk_limits(least, least.recip())),
            ..Fewest::CASES
        },
        variation: if job.get(EXTRA_VARIATION) == Extra::Allow {
            Variation::Allow
        } else {
            Variation::Measure
        },
        sets_offset: false,
        removed: Removed::default(),
        listing: ListSpec {
            limits: job.get(LISTED_SHARE).map(|max_share| SizeLimits { max_share, max_radius: None }),
            ..ListSpec::new(Length::Most(job.get(CLUSTERS)), job.get(OVERLAP))
        },
        test: TestSpec {
            replicates: job.get(REPLICATES),
            seed: job.get(SEED),
            p_value: PValue::MonteCarlo,
            stopping: job.get(STOP_EARLY).then_some(Stopping::USUAL),
        },
    })
}
