//! The report of a scan.

use scanscape_base::text::{self, number};
use scanscape_base::{Finding, Result, message};
use scanscape_report::{Chart, Colour, Pen, Report, Row};
use scanscape_scans::scan::WindowKind;
use scanscape_scans::scan::models::dated::{Course, NullModel};

use super::doubts;
use super::finding::time_span;
use super::view::View;
use crate::frame::Job;
use crate::scan::result::{Gini, Listed, Ranking, WholeMap};
use crate::scan::spec::{Period, ScanSpec, Variation};
use crate::standing::Standing;

impl View<'_> {
    /// Ends a job with the finding and the report. `more` adds an algorithm's own part to that.
    pub fn conclude(&self, job: &Job, subject: &str, more: &dyn Fn(&mut Report)) -> Result<Finding> {
        if let Some(gini) = &self.result.gini {
            job.log.info(message!(
                gini_list,
                "The Gini list is that of clusters with at most {share} of the population.",
                share = scanscape_base::Figure::percent(gini.share)
            ));
        }
        job.conclude(subject, self.finding(job), |report| {
            report
                .heading(if self.places.have_shapes() { "Map" } else { "Study" })
                .text(&self.totals(subject));
            self.map(report, &job.progress)?;
            if !self.clusters().is_empty() {
                self.scores(report.heading("Clusters"));
                doubts::tables(report, &self.result.ranking);
                self.by_category(report);
                self.wording.period.iter().for_each(|period| self.periods(report.subheading("When"), period));
                self.centres(report);
            }
            self.result.gini.iter().for_each(|gini| gini_table(report, gini));
            more(report);
            chance(report, &self.result.ranking, self.replicate_in_words());
            self.places.streets.iter().for_each(|streets| streets.report(report, &self.places.plane));
            Ok(())
        })
    }

    /// Says what the whole map holds. `field` is what its values are called.
    pub fn totals(&self, field: &str) -> String {
        if let Some((spec, period)) = self.spec.zip(self.period()) {
            return self.totals_of_a_study(spec, period);
        }
        let all = text::plural(self.places.count(), self.places.noun());
        let layer = &self.places.layer.name;
        match &self.result.map {
            WholeMap::Means(map) => format!(
                "In the {all} of {layer}, {field} has a mean of {} and a standard deviation of {}.",
                number(map.mean),
                number(map.deviation)
            ),
            WholeMap::Counts(caseload) => {
                let [cases, population] = self.wording.model.terms.headings.map(str::to_lowercase);
                let cases = format!("{} {cases}", number(caseload.total_cases()));
                match caseload.head_count().iter().sum::<f64>() {
                    // Each row was taken for one person.
                    people if people == self.places.members.rows.len() as f64 => {
                        format!("The {all} of {layer} hold {cases}.")
                    }
                    people => {
                        format!("The {all} of {layer} hold {cases} in a {population} of {}.", number(people))
                    }
                }
            }
        }
    }

    fn totals_of_a_study(&self, spec: &ScanSpec, Period { calendar, windows, .. }: &Period) -> String {
        let held =
            text::plural(spec.rows().map(|(row, _)| row.cases).sum::<f64>() as usize, spec.model.terms.unit);
        let at = self
            .wording
            .noun
            .map_or(String::new(), |noun| format!(" in {}", text::plural(self.places.count(), noun)));
        if self.wording.period.is_none() {
            return format!("The study has {held}{at}.");
        }
        format!(
            "The study has {held}{at}, {}, in {} of {}. A cluster could last from {} to {} of them{}.",
            calendar.phrase(0..windows.intervals),
            text::plural(windows.intervals, "interval"),
            calendar.interval,
            text::count(windows.shortest),
            text::count(windows.longest),
            if windows.prospective { ", and had to reach the last" } else { "" }
        )
    }

    /// How a replicate differs from the data, as the end of a sentence about maps.
    pub fn replicate_in_words(&self) -> &'static str {
        let varies = match &self.result.map {
            WholeMap::Counts(caseload) if caseload.variation() > 0.0 => true,
            _ => self.spec.is_some_and(|spec| spec.variation == Variation::Allow),
        };
        match self.result.in_time.as_ref().map(|in_time| in_time.null_model) {
            _ if varies => "with rates that vary at random as this map's do",
            None if !self.wording.model.terms.holds_counts => "with the values shuffled among the features",
            None | Some(NullModel::PlacesAndDates) => "with the cases spread over the population at random",
            Some(NullModel::Dates) => "with the dates shuffled among the cases",
            Some(NullModel::Places) => "with each interval's cases spread over the population at random",
            Some(NullModel::Intervals) => "with each place's cases spread over the study at random",
            Some(NullModel::Persons) => "with the cases dealt among all persons at random",
        }
    }

    fn scores(&self, report: &mut Report) {
        self.wording.table(report, &self.result.ranking, &["Gumbel p"], &|one| vec![number(one.p_gumbel)]);
        if !self.clusters()[0].p_gumbel.is_nan() {
            report.text(
                "The Gumbel p comes from a curve fitted to the replicates. Far beyond them, it gives only \
                 an order of magnitude.",
            );
        }
        if self.spec.is_some_and(|spec| matches!(spec.windows, WindowKind::Ellipses(_))) {
            report.text("The score of an ellipse is given after its penalty.");
        }
    }

    /// Adds what each of several data sets has in each cluster that is shown.
    fn by_category(&self, report: &mut Report) {
        if self.categories().is_empty() {
            return;
        }
        let shown = self.clusters().iter().filter(|one| one.standing.is_shown());
        let rows = shown
            .flat_map(|one| one.contents.by_category.iter().map(move |part| (one.rank, part)))
            .map(|(rank, part)| {
                let names = [rank.to_string(), self.categories()[part.category as usize].clone()];
                let numbers = [part.zone.cases, part.zone.expected, part.zone.relative_risk].map(number);
                Row::new(names.into_iter().chain(numbers)).strong_if(part.counts)
            });
        report
            .subheading("By kind of case")
            .table(&["Rank", "Kind", "Cases", "Expected", "Relative risk"], rows)
            .text(
                "The kinds in bold make the cluster, and its own counts are their sums. p is for all of \
                 them together, and says nothing of any one.",
            );
    }

    /// Adds the table of where the clusters are.
    fn centres(&self, report: &mut Report) {
        if !self.places.have_shapes() {
            return;
        }
        let row = |one: &Listed| {
            let shape = one.shape?;
            let radius = self.places.plane.length(shape.radius);
            let size = match shape.outline.shape {
                1.0 => radius,
                times => format!("{radius}, and {times} times that at {}°", number(shape.outline.degrees())),
            };
            Some(Row::new([one.rank.to_string(), self.leading_names(one), size]).strong_if(one.stands()))
        };
        report
            .subheading("Where")
            .table(&["Rank", "Place", "Radius"], self.clusters().iter().filter_map(row));
    }

    fn periods(&self, report: &mut Report, period: &Period) {
        let calendar = &period.calendar;
        let columns = 3 + usize::from(period.is_prospective());
        let row = |one: &Listed| {
            let [first, last] = calendar.days(one.run.clone()).map(|day| calendar.spell(day));
            let recurrence = if one.p.is_nan() {
                "–".into()
            } else {
                time_span(period.recurrence(one.p), calendar.interval.unit)
            };
            Row::new([one.rank.to_string(), first, last, recurrence].into_iter().take(columns))
                .strong_if(one.stands())
        };
        report.table(
            &["Rank", "First day", "Last day", "Recurrence"][..columns],
            self.clusters().iter().map(row),
        );
        if period.is_prospective() {
            report.text(&format!(
                "The recurrence is how long you would wait for so strong a signal by chance alone, if you \
                 ran this scan once in {}. One with a p of 0.05 comes once in 20 runs.",
                calendar.interval
            ));
        }
        let mut charts = self.clusters().iter().filter_map(|one| {
            let caption =
                format!("Cluster {}, {}. {}", one.rank, calendar.phrase(one.run.clone()), one.sentence());
            Some((course_chart(period, one, one.course.as_ref()?), caption))
        });
        if let Some((chart, caption)) = charts.next() {
            report
                .figure(&chart, &caption)
                .figures(charts.map(|(mut chart, caption)| (chart.small().clone(), caption)));
        }
    }
}

/// The cases at a cluster's locations against those expected, before, during and after it.
pub(crate) fn course_chart(
    Period { calendar, .. }: &Period,
    cluster: &Listed,
    Course { first, cases, expected }: &Course,
) -> Chart {
    let points = |series: &[f64]| {
        Vec::from_iter(series.iter().enumerate().map(|(index, &value)| (index as f64, value)))
    };
    let top = cases.iter().chain(expected).fold(0.0, |top: f64, &value| top.max(value));
    let band = [cluster.run.start, cluster.run.end].map(|edge| ((edge - first) as f64 - 0.5, 0.0, top));
    let mut chart = Chart::new("", &format!("Cases in {}", calendar.interval));
    chart.named(calendar.edges[*first..][..cases.len()].iter().map(|&day| calendar.spell(day)).collect());
    chart.band("The cluster", band, Colour::hex(0xfde3d3));
    chart.line("Expected", points(expected), Pen::Dashed(Colour::INK));
    chart.line("Cases at its locations", points(cases), Pen::Solid(Colour::RED));
    chart
}

fn gini_table(report: &mut Report, gini: &Gini) {
    let row = |&(share, coefficient): &(f64, f64)| {
        let coefficient = if coefficient < 1e-12 { 0.0 } else { coefficient };
        Row::new([text::percent(share), text::number(coefficient)]).strong_if(share == gini.share)
    };
    report
        .subheading("The Gini list")
        .text(
            "The list was made afresh for each limit. The greater its coefficient, the further its \
             significant clusters set the cases apart from the population.",
        )
        .table(&["Largest share of the population", "Gini coefficient"], gini.coefficients.iter().map(row));
}

/// Adds the replicates' maxima beside the clusters' scores. `drawn` says how a replicate was made.
pub(crate) fn chance(report: &mut Report, ranking: &Ranking, drawn: &str) {
    if ranking.clusters.first().is_some_and(|first| {
        matches!(
            first.standing,
            Standing::Significant | Standing::Doubted | Standing::Strongest | Standing::Chance
        )
    }) {
        let scores: Vec<f64> = ranking.clusters.iter().map(|one| one.score).collect();
        let maps = text::plural(ranking.maxima.len(), "map");
        let caption = format!("The highest score on each of {maps} {drawn}, and the scores of the clusters.");
        report
            .subheading("Could it be chance?")
            .figure(&Chart::of_maxima(&ranking.maxima, &scores), &caption);
    }
}
