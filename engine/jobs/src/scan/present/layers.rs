//! The layers of a scan: its clusters, and its places.

use scanscape_base::Result;
use scanscape_io::calendar::Unit;
use scanscape_io::{Features, Layer, Values};
use scanscape_report::{Rule, Style};
use scanscape_scans::scan::WindowKind;

use super::shapes::Outlines;
use super::view::View;
use super::{clusters, doubts, looks};
use crate::frame::Job;
use crate::scan::parameters::{OUTPUT, OUTPUT_CLUSTERS};
use crate::scan::result::{Listed, Measure, WholeMap};
use crate::scan::spec::ScanSpec;

impl View<'_> {
    /// The shapes of its clusters.
    pub fn outlines(&self) -> Outlines<'_> {
        Outlines { places: self.places, clusters: self.clusters().iter().collect() }
    }

    /// Returns the numbers, and writes the clusters, the public page and any network. `more` adds an
    /// algorithm's own fields. `input` is the layer whose rows were scanned, if there is one.
    pub fn write_clusters(
        &self,
        job: &Job,
        input: Option<&Layer>,
        more: &dyn Fn(&mut Features),
    ) -> Result<()> {
        clusters::set_numbers(job, &[&self.result.ranking]);
        let cards = self.cards(job, &|row| Some(input?.row_in_file(row)));
        job.write_with_cards(OUTPUT_CLUSTERS, cards, &|| self.cluster_features(job, more))?;
        self.publish(job, &[(String::new(), *self)])?;
        self.places.streets.iter().try_for_each(|streets| streets.write(job, &self.places.plane))
    }

    /// The layer of its clusters, with its style. `more` adds an algorithm's own fields.
    pub fn cluster_features(&self, job: &Job, more: &dyn Fn(&mut Features)) -> Result<(Features, Style)> {
        let outlines = self.outlines();
        let mut features = outlines.features(&job.progress)?;
        self.wording.add_fields(&mut features, &outlines.clusters);
        if let Some(spec) = self.spec {
            self.add_shapes_and_days(&mut features, spec);
        }
        more(&mut features);
        let places = self.clusters().iter().map(|one| self.locate(one).name()).collect();
        let style = self.teller(job).finish(&mut features, &outlines.clusters, places);
        Ok((features, style))
    }

    fn add_shapes_and_days(&self, features: &mut Features, spec: &ScanSpec) {
        let all = || self.clusters().iter();
        let shapes = || all().filter_map(|one| one.shape);
        features.add("p_gumbel", all().map(|one| one.p_gumbel));
        // A purely temporal scan pools all locations.
        let centre = |place| if self.wording.noun.is_some() { self.places.name(place) } else { "All".into() };
        features.add("centre", shapes().map(|shape| centre(shape.centre)));
        features.add("radius", shapes().map(|shape| shape.radius));
        if matches!(spec.windows, WindowKind::Ellipses(_)) {
            features.add("shape", shapes().map(|shape| shape.outline.shape));
            features.add("angle", shapes().map(|shape| shape.outline.degrees()));
        }
        let Some(period) = &spec.period else { return };
        for (side, field) in ["start", "end"].into_iter().enumerate() {
            let days = all().map(|one| period.calendar.days(one.run.clone())[side]);
            let values = match period.calendar.interval.unit {
                Unit::Step => days.collect(),
                _ => Values::Date(days.map(|day| Some(period.calendar.spell(day))).collect()),
            };
            features.add_values(field, values);
        }
        features.add("recurrence", all().map(|one| period.recurrence(one.p)));
        if period.is_prospective() {
            let past = all().map(|one| one.past_recurrence.unwrap_or(f64::NAN));
            features.add_as("rec_past", "Days between such rises in the last year", past);
        }
        if !self.categories().is_empty() {
            features.add_as(
                "categories",
                "Kinds of case that make it",
                all().map(|one| self.leading_categories(one)),
            );
        }
    }

    /// Writes the rows of a map, each with its cluster and what its place holds.
    pub fn write_rows(&self, job: &Job) -> Result<()> {
        job.write_features(OUTPUT, || {
            let mut features = self.places.copy();
            let style = self.add_to_rows(&mut features, "");
            Ok((features, style))
        })?;
        job.retitle(OUTPUT, &self.title_of_rows());
        Ok(())
    }

    /// Adds each row's cluster and what its place holds, under names that end in `suffix`, and returns their
    /// style.
    pub fn add_to_rows(&self, features: &mut Features, suffix: &str) -> Style {
        let Self { places, result, .. } = self;
        let ranks = result.ranking.ranks(places.count());
        features.add(
            &format!("cluster{suffix}"),
            places.by_row(|place| (ranks[place] > 0).then_some(ranks[place])),
        );
        let name = match &result.map {
            WholeMap::Counts(caseload) => {
                features.add(&format!("expected{suffix}"), places.by_row(|place| caseload.expected(place)));
                "ratio"
            }
            WholeMap::Means(_) => "mean_value",
        };
        let field = features.add(&format!("{name}{suffix}"), places.by_row(|place| result.map.shade(place)));
        let shades = result.map.rules(&field);
        let Some(mut rules) =
            self.add_support(features, suffix, |support| places.by_row(|place| support[place]).collect())
        else {
            return Style::rules(shades, None);
        };
        rules.extend(
            shades.into_iter().filter(|rule| rule.when != "ELSE").map(|rule| Rule { hidden: true, ..rule }),
        );
        Style::rules(rules, None)
    }

    /// Adds the support of places that have counts, and gives its classes if any cluster that stands has
    /// some. `by_row` turns that of the places into that of the features.
    fn add_support(
        &self,
        features: &mut Features,
        suffix: &str,
        by_row: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Option<Vec<Rule>> {
        if self.wording.model.terms.has_means {
            return None;
        }
        let ranking = &self.result.ranking;
        let support = ranking.support(self.places.count());
        let values = by_row(support.as_deref().unwrap_or(&vec![f64::NAN; self.places.count()]));
        let field = features.add(&format!("support{suffix}"), values);
        support.map(|_| doubts::support_rules(ranking.sides(), &field))
    }

    /// What the layer of places shows at first.
    pub fn title_of_rows(&self) -> String {
        match self.result.ranking.support(self.places.count()) {
            Some(_) => "Core and edge of the clusters".into(),
            None => self.shading(),
        }
    }

    /// Writes the locations of a study with dates, if it has any. `features` has their shapes and their own
    /// fields.
    pub fn write_locations(&self, job: &Job, features: impl FnOnce() -> Result<Features>) -> Result<()> {
        let Some(spec) = self.spec.filter(|_| self.places.have_shapes()) else { return Ok(()) };
        job.write_features(OUTPUT, || {
            let mut features = features()?;
            let style = self.add_to_locations(&mut features, spec);
            Ok((features, style))
        })
    }

    fn add_to_locations(&self, features: &mut Features, spec: &ScanSpec) -> Style {
        let ranks = self.result.ranking.ranks(self.places.count());
        let field = features.add("cluster", ranks.iter().map(|&rank| (rank > 0).then_some(rank)));
        let mut all = vec![0; ranks.len()];
        spec.rows().for_each(|(row, _)| all[row.place as usize] += row.cases as u64);
        features.add("all_cases", all);
        let during = |(&rank, place): (&u32, u32)| {
            let Listed { members, contents, .. } = &self.clusters()[rank.checked_sub(1)? as usize];
            Some(match contents.by_member[members.binary_search(&place).ok()?] {
                Measure::Counts(zone) => (zone.cases, zone.expected),
                Measure::Means { inside, outside } => (inside, outside),
            })
        };
        let (observed, expected): (Vec<_>, Vec<_>) =
            ranks.iter().zip(0..).map(during).map(Option::unzip).unzip();
        if spec.model.terms.has_means {
            features.add("mean_value", observed);
        } else {
            features.add_values("observed", Values::of_numbers(observed));
            features.add("expected", expected);
        }
        match self.add_support(features, "", <[f64]>::to_vec) {
            Some(rules) => Style::rules(rules, None),
            None => looks::membership_style(self.clusters(), &field),
        }
    }
}
