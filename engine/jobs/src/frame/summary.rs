//! `OUTPUT_SUMMARY`, and the table that compares the parts of a job.

use scanscape_base::monte_carlo::{false_discovery_rates, is_significant};
use scanscape_base::{Finding, Message, Remark, Result, message, order, text};
use scanscape_io::{Features, Values};
use scanscape_report::{Report, Row, Style};
use serde_json::Value;

use super::common::{CAUTIONS, FINDING, OUTPUT_SUMMARY, SKIPPED};
use super::told::Part;
use super::{Job, Returned};

impl Part {
    /// A category or a surface, with its own values of some of the algorithm's numbers.
    pub fn new(name: &str, numbers: &[(Returned, f64)], finding: Message) -> Self {
        let numbers = numbers.iter().map(|&(number, value)| (number.name.into(), value.into())).collect();
        Self { name: name.into(), numbers, finding, ..Self::default() }
    }

    pub(super) fn number(&self, name: &str) -> Option<f64> {
        self.numbers.get(name)?.as_f64()
    }

    /// The p that its finding goes by; NaN without a test.
    pub(super) fn p(&self) -> f64 {
        ["P_CLUSTER", "P_SIM", "P"].into_iter().find_map(|name| self.number(name)).unwrap_or(f64::NAN)
    }

    /// Whether it has a result that stands, given its `q`.
    pub(super) fn stands_out(&self, q: f64) -> bool {
        is_significant(q) && self.number("STANDING") != Some(0.0)
    }

    /// Its group and its name.
    pub(super) fn title(&self) -> String {
        Vec::from_iter(self.group.iter().chain([&self.name]).filter(|own| !own.is_empty()).cloned())
            .join(": ")
    }
}

/// The share of false alarms to expect among the parts whose p is as low as each one's.
pub(super) fn q_of(parts: &[Part]) -> Vec<f64> {
    false_discovery_rates(&Vec::from_iter(parts.iter().map(Part::p)))
}

impl Job {
    /// Says so if a part is beyond all replicates, and still cannot stand out among so many.
    pub(super) fn check_the_replicates(&self, parts: &[Part]) {
        let Some(replicates) = self.arguments.get("REPLICATES").and_then(Value::as_u64) else { return };
        // A two-sided p is twice the least.
        let least = 2.0 / (1 + replicates) as f64;
        let is_held_back =
            parts.iter().zip(q_of(parts)).any(|(part, q)| part.p() <= least && !is_significant(q));
        let enough = 10usize.pow((40 * parts.len()).ilog10() + 1) - 1;
        let said = message!(
            too_few_for_the_parts,
            "With {replicates} replicates for {tests} tests, even a clear result may not stand out: raise \
             REPLICATES.",
            tests = parts.len()
        );
        self.log.check(
            "there are enough replicates for so many tests",
            (replicates > 0 && is_held_back && enough as u64 > replicates)
                .then(|| Remark::undoing(said.with_remedy("REPLICATES", enough))),
        );
    }

    /// The q of each of some categories. It says so if the clearest of them stands out only on its own.
    pub(crate) fn allow_for(&self, parts: &[Part]) -> Vec<f64> {
        let q = q_of(parts);
        let lowest = q.iter().copied().fold(f64::NAN, f64::min);
        if parts.iter().any(|part| part.stands_out(part.p())) && !is_significant(lowest) {
            self.log.add(Remark::undoing(message!(
                luck_of_many_categories,
                "Among {categories} categories, even the clearest result could be luck (q = {q}).",
                categories = parts.len(),
                q = text::p_value(lowest)
            )));
            self.check_the_replicates(parts);
        }
        q
    }

    /// Gives the summary a row for each of these, in place of one for the whole job.
    pub(crate) fn tell_of_parts(&self, parts: Vec<Part>) {
        self.results().told.parts = parts;
    }

    /// The rows of its summary.
    pub(super) fn parts(&self, finding: &Finding) -> Vec<Part> {
        let results = self.results();
        let whole =
            || Part { numbers: results.numbers.clone(), finding: finding.message.clone(), ..Part::default() };
        let mut parts =
            if results.told.parts.is_empty() { vec![whole()] } else { results.told.parts.clone() };
        let cautions = Vec::from_iter(finding.cautions().map(|one| one.text.as_str())).join("\n");
        for part in parts.iter_mut().filter(|part| part.group.is_none()) {
            part.numbers.insert(SKIPPED.name.into(), self.log.skipped().into());
            part.cautions = Some(cautions.clone());
        }
        parts
    }

    pub(super) fn write_summary(&self, finding: &Finding) -> Result<()> {
        self.write_features(OUTPUT_SUMMARY, || {
            let parts = self.parts(finding);
            let mut table = Features::default();
            if parts[0].group.is_some() {
                table.add("group", parts.iter().map(|part| part.group.as_deref()));
            }
            if parts.iter().any(|part| !part.name.is_empty()) {
                table.add("name", parts.iter().map(|part| part.name.as_str()));
            }
            for number in self.algorithm.numbers.iter().filter(|number| ![FINDING, CAUTIONS].contains(number))
            {
                let values = || parts.iter().map(|part| part.numbers.get(number.name));
                let values: Values = match number.is_text {
                    true => values().map(|value| value.and_then(Value::as_str)).collect(),
                    false => values().map(|value| value.and_then(Value::as_f64)).collect(),
                };
                table.add_values_as(&number.name.to_lowercase(), number.label, values);
            }
            if self.algorithm.numbers.iter().any(|number| number.name == "P") {
                table.add_as("q", "q (allowing for all the rows)", q_of(&parts));
            }
            table.add_as("finding", FINDING.label, parts.iter().map(|part| self.report_text(&part.finding)));
            table.add_as("cautions", CAUTIONS.label, parts.iter().map(|part| part.cautions.as_deref()));
            Ok((table, Style::Plain))
        })
    }

    /// Adds a table of the parts, the clearest first. `noun` heads their names.
    pub(crate) fn compare_parts(&self, report: &mut Report, noun: &str) {
        let mut parts = self.results().told.parts.clone();
        order::by(&mut parts, |a, b| a.p().min(2.0).total_cmp(&b.p().min(2.0)));
        let q = q_of(&parts);
        let are_tested = q.iter().any(|q| !q.is_nan());
        let row = |(part, &q): (&Part, &f64)| {
            let tested = [part.p(), q].map(text::p_value).into_iter().filter(|_| are_tested);
            let cells = [part.title()].into_iter().chain(tested).chain([self.report_text(&part.finding)]);
            Row::new(cells).strong_if(part.stands_out(q))
        };
        let header: &[&str] = if are_tested { &[noun, "p", "q", "Finding"] } else { &[noun, "Finding"] };
        report.heading("Side by side").table(header, parts.iter().zip(&q).map(row));
        if are_tested {
            report.text(
                "Each p is that of one row alone, and one in twenty is 0.05 or less by luck. q allows for \
                 all the rows: it is the share of false alarms to expect among those down to that one.",
            );
        }
    }
}
