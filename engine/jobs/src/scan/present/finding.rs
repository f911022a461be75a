//! The finding of a scan: a few whole sentences.

use scanscape_base::{Figure, Message, message, text};
use scanscape_io::calendar::Unit;
use scanscape_scans::scan::Overlap;
use scanscape_scans::scan::models::dated::{Levels, Trend};

use super::placing::Located;
use super::view::{View, Wording};
use crate::cases::parameters::{CASES, COVARIATES};
use crate::frame::Job;
use crate::scan::models::bernoulli;
use crate::scan::result::{Listed, Measure, Ranking, WholeMap};
use crate::scan::spec::Variation;
use crate::standing::{self, Account, Standing};
use crate::telling::Noun;

/// Puts the clusters of a job into its user's words.
pub(crate) struct Teller<'a> {
    pub job: &'a Job,
    pub wording: Wording<'a>,
    /// What is counted, or what has the values.
    pub noun: Noun,
    /// What those values are called.
    pub field: String,
}

impl<'a> Teller<'a> {
    pub fn new(job: &'a Job, wording: Wording<'a>) -> Self {
        let terms = wording.model.terms;
        let field = if terms.has_means { job.get_if_offered(CASES) } else { None };
        let usual = if terms.has_means { "observations".into() } else { terms.headings[0].to_lowercase() };
        Self { job, wording, noun: Noun::read(job, &usual), field: field.unwrap_or("the value".into()) }
    }

    /// What is unusual about a cluster, in a few words.
    pub fn what(&self, cluster: &Listed) -> String {
        let terms = self.wording.model.terms;
        let side = usize::from(cluster.contents.is_high);
        match (terms.has_means, terms.holds_counts) {
            (true, _) => format!("{} {}", ["Low", "High"][side], self.field.trim_start_matches("the ")),
            (false, false) => ["Longer survival", "Shorter survival"][side].into(),
            (false, true) => format!("{} {} than expected", ["Fewer", "More"][side], self.noun.plural),
        }
    }

    /// The days of a cluster, if it has days of its own.
    pub fn days(&self, cluster: &Listed) -> Option<String> {
        Some(self.wording.period?.calendar.phrase(cluster.run.clone()))
    }

    /// The title of a page.
    pub fn heading(&self) -> String {
        let terms = self.wording.model.terms;
        let when = if self.wording.period.is_some() { " and when" } else { "" };
        match (terms.has_means, terms.holds_counts) {
            (true, _) => format!("Where{when} {} is unusual", self.field),
            (false, false) => format!("Where{when} survival is unusual"),
            (false, true) => format!("Where{when} the number of {} is unusual", self.noun.plural),
        }
    }

    pub fn account<'b>(&self, cluster: &'b Listed, located: &Located) -> Account<'b> {
        let terms = self.wording.model.terms;
        let Self { noun, field, .. } = self;
        let claim = match (terms.has_means, terms.holds_counts, cluster.contents.is_high) {
            (true, _, true) => {
                message!(values_high, "{field} is unusually high", field = text::capital(field))
            }
            (true, _, false) => {
                message!(values_low, "{field} is unusually low", field = text::capital(field))
            }
            (false, false, true) => message!(survival_shorter, "Survival is shorter"),
            (false, false, false) => message!(survival_longer, "Survival is longer"),
            (false, true, true) => {
                message!(cases_many, "There were unusually many {cases}", cases = noun.plural)
            }
            (false, true, false) => {
                message!(cases_few, "There were unusually few {cases}", cases = noun.plural)
            }
        };
        let place = located
            .whereabouts
            .as_ref()
            .map_or(message!(all_locations_pooled, "over all locations"), |own| own.phrase.clone());
        let days = self.days(cluster).map(|days| message!(during, ", {days}"));
        Account {
            claim,
            place: Message::list([place, located.extent.clone()].into_iter().chain(days), ""),
            numbers: self.numbers(cluster.cores.first().unwrap_or(cluster), cluster),
            standing: cluster.standing,
            p: cluster.p,
            doubts: &cluster.doubts,
        }
    }

    /// What a `part` of a cluster holds. It is the cluster itself, or its core.
    fn numbers(&self, part: &Listed, cluster: &Listed) -> Message {
        let elsewhere = Message::from(match (self.wording.period, self.wording.noun) {
            (Some(_), None) => "at other times",
            (Some(_), Some(_)) => "at other places and times",
            (None, _) => "elsewhere",
        });
        let zone = match part.contents.measure {
            Measure::Counts(zone) => zone,
            // The numbers of ordered categories only give their order, so their mean can point the other way.
            measure if part.contents.is_high != (measure.excess() > 0.0) => {
                return message!(
                    only_at_the_end,
                    "it has more of the categories at that end than {elsewhere}"
                );
            }
            Measure::Means { inside, outside } => {
                let spelt =
                    if text::short(inside) == text::short(outside) { Figure::number } else { Figure::short };
                let [inside, outside] = [inside, outside].map(spelt);
                return message!(mean_against, "its mean is {inside}, against {outside} {elsewhere}");
            }
        };
        let is_named = self.wording.model.terms.holds_counts
            && cluster.standing <= Standing::Described
            && cluster.doubts.is_empty();
        let cases = if is_named { Figure::short(zone.cases) } else { self.noun.count(zone.cases) };
        let expected = if zone.expected < 10.0 {
            Figure::round(zone.expected)
        } else {
            Figure::new(zone.expected, text::number(zone.expected.round()))
        };
        let counts = message!(cases_against, "{cases} where {expected} were expected");
        let risk = match cluster.fair_risk.filter(|_| cluster.stands()) {
            _ if !zone.relative_risk.is_finite() => message!(none_elsewhere, "and none {elsewhere}"),
            Some(fair) => {
                let [risk, low, high] = [fair.risk, fair.low, fair.high].map(Figure::round);
                // The test asks whether any place differs, and the interval by how much this outline does.
                let unsure = match (fair.low..=fair.high).contains(&1.0) {
                    true => message!(outline_unsure, ", which is wide since its outline is unsure"),
                    false => Message::default(),
                };
                message!(
                    fair_risk,
                    "with a risk likely {risk} times that {elsewhere} (95% interval {low} to {high}{unsure})"
                )
            }
            None => message!(
                times_the_rate,
                "{risk} times the rate {elsewhere}",
                risk = Figure::round(zone.relative_risk)
            ),
        };
        let odds = self.odds_ratio(part).filter(|odds| odds.is_finite() && *odds > 0.0);
        let odds =
            odds.map(|odds| message!(odds_ratio, "and an odds ratio of {odds}", odds = Figure::round(odds)));
        Message::list([counts, risk].into_iter().chain(odds), ", ")
    }

    /// For cases and controls, the odds of a case inside over those outside.
    pub fn odds_ratio(&self, cluster: &Listed) -> Option<f64> {
        let is_defined =
            self.wording.model.id == bernoulli::MODEL.id && cluster.contents.by_category.len() < 2;
        let zone = cluster.zone().filter(|_| is_defined)?;
        let inside = zone.cases / zone.population;
        // With no case inside there is no ratio from which the share outside would follow.
        Some(if inside == 0.0 { 0.0 } else { (zone.relative_risk - inside) / (1.0 - inside) })
    }

    /// The finding on a ranking, with `more` on its leading cluster. What else there is to say of its list is
    /// logged.
    pub fn finding(
        &self,
        ranking: &Ranking,
        locate: &dyn Fn(&Listed) -> Located,
        more: &dyn Fn(&Listed) -> Message,
    ) -> Message {
        let Some(first) = ranking.leading() else {
            return match self.wording.period {
                Some(_) => message!(no_cluster_in_time, "No place and time differs from the rest."),
                None => message!(no_cluster, "No cluster was found within the limits of the scan."),
            };
        };
        let tally = ranking.tally();
        if first.standing != Standing::Described {
            let results = ranking.clusters.iter().map(|one| (one.p, one.q));
            standing::tell_of_the_list(&self.job.log, ["cluster", "clusters"], results, &tally, "CLUSTERS");
        }
        let core = (!first.cores.is_empty()).then(|| {
            message!(
                core_of_a_sprawl,
                "That is the core of a cluster that sprawls over {places}, of which many have joined by \
                 luck.",
                places = Figure::plural(first.members.len(), self.wording.noun.unwrap_or_default())
            )
        });
        let found = self.account(first, &locate(first)).finding(&tally, ranking.maxima.len());
        Message::paragraph([found].into_iter().chain(core)).then(more(first))
    }
}

impl<'a> View<'a> {
    pub fn teller(&self, job: &'a Job) -> Teller<'a> {
        Teller::new(job, self.wording)
    }

    /// What the scan found, where, and how surely.
    pub fn finding(&self, job: &'a Job) -> Message {
        let ranking = &self.result.ranking;
        let more = |first: &Listed| {
            Message::paragraph(
                [self.kinds(first), self.recurrence(first), self.past(first)].into_iter().flatten(),
            )
        };
        let may_overlap =
            self.spec.is_some_and(|spec| spec.listing.overlap != Overlap::None) && ranking.significant() > 1;
        let overlap = may_overlap.then(|| {
            message!(
                clusters_may_overlap,
                "The clusters may overlap, so several of them can rest on the same cases."
            )
        });
        let found = self.teller(job).finding(ranking, &|one| self.locate(one), &more);
        let in_rounds = self.spec.is_some_and(|spec| spec.listing.rounds.is_some())
            && ranking.clusters.iter().skip(1).any(Listed::is_significant);
        let rounds = in_rounds.then(|| {
            message!(
                clusters_in_rounds,
                "Each cluster after the first was tested on what was left without the earlier ones."
            )
        });
        Message::paragraph([found].into_iter().chain(overlap).chain(rounds).chain(self.allowances(job)))
    }

    /// What the expected counts and the test allow for.
    fn allowances(&self, job: &Job) -> Option<Message> {
        let mut all = if job.offers(COVARIATES.name) { job.get(COVARIATES) } else { Vec::new() };
        let period = self.period();
        let varies = matches!(&self.result.map, WholeMap::Counts(caseload) if caseload.variation() > 0.0);
        let others = [
            (all.is_empty() && self.spec.is_some_and(|spec| spec.table.is_stratified()), "the covariates"),
            (period.is_some_and(|period| period.weekday), "the day of the week"),
            (period.is_some_and(|period| period.trend != Trend::None), "the trend of the whole map"),
            (period.is_some_and(|period| period.levels != Levels::Common), "each place's usual level"),
            (
                varies || self.spec.is_some_and(|spec| spec.variation == Variation::Allow),
                "how much the rates vary anyway",
            ),
        ];
        all.extend(others.into_iter().filter(|own| own.0).map(|own| own.1.into()));
        (!all.is_empty())
            .then(|| message!(adjusted_for, "This allows for {allowed}.", allowed = text::spoken(&all)))
    }

    /// Which of several data sets make a cluster.
    fn kinds(&self, cluster: &Listed) -> Option<Message> {
        let kinds = (cluster.contents.by_category.len() > 1).then(|| self.leading_categories(cluster))?;
        Some(message!(
            cluster_of_kinds,
            "The cases counted are those of {kinds}, out of the {sets} that were scanned together.",
            sets = Figure::plural(cluster.contents.by_category.len(), "kind")
        ))
    }

    fn past(&self, cluster: &Listed) -> Option<Message> {
        let days = cluster.past_recurrence?;
        let wait = Figure::new(days, time_span(days, self.wording.period?.calendar.interval.unit));
        Some(message!(
            recurs_in_the_past,
            "Going by the data's own last year, a rise like that of its last two weeks comes about once in \
             {wait}."
        ))
    }

    fn recurrence(&self, cluster: &Listed) -> Option<Message> {
        let period = self.wording.period.filter(|_| cluster.doubts.is_empty())?;
        let days = Some(period.recurrence(cluster.p)).filter(|days| !days.is_nan())?;
        let wait = Figure::new(days, time_span(days, period.calendar.interval.unit));
        Some(match cluster.p == ((1 + self.result.ranking.maxima.len()) as f64).recip() {
            true => message!(recurs_at_most, "By chance, so strong a signal comes at most once in {wait}."),
            false => message!(recurs_about, "By chance, so strong a signal comes about once in {wait}."),
        })
    }
}

/// A number of days as people say it.
pub(crate) fn time_span(days: f64, unit: Unit) -> String {
    match days {
        _ if unit == Unit::Step => format!("{} steps", text::short(days)),
        ..730.0 => text::plural(days.round() as usize, "day"),
        ..3.6e8 => format!("{} years", text::short(days / 365.25)),
        _ => "a million years or more".into(),
    }
}
