//! The end of a job: its finding, and everything that repeats it.

use scanscape_base::{Finding, Message, Result, Weight};
use scanscape_report::{Bearing, Report, public};

use super::Job;
use super::common::{MIN_COUNT, OUTPUT_PUBLIC, OUTPUT_REPORT};
use super::naming::plain;
use super::relay::worded;

/// Adds the body of a report.
type Fill<'a> = Box<dyn FnOnce(&mut Report) -> Result<()> + 'a>;

impl Job {
    /// A message as this job's caller wants it, for the body of a report.
    pub fn report_text(&self, message: &Message) -> String {
        worded(&self.channel.naming, message)
    }

    /// Says what the run is about to those who did not make it, as the title of a page. It must hold no name
    /// of a file or of a person.
    pub fn head(&self, heading: String) {
        self.results().told.heading = Some(heading);
    }

    /// Has the report's maps draw these places.
    pub fn give_bearings(&self, bearings: impl FnOnce() -> Vec<Bearing>) {
        if self.has(OUTPUT_REPORT) {
            self.results().told.report.bearings = bearings();
        }
    }

    /// Has the report begin by saying that it shows where single persons are.
    pub fn shows_persons(&self) {
        let instead = match self.offers(OUTPUT_PUBLIC.name) {
            true => " For a page that is fit to share, ask for OUTPUT_PUBLIC.",
            false => "",
        };
        let said =
            "This report shows the places of single cases, which may be homes. Think before you pass it on.";
        let notice = self.report_text(&Message::list([said.into(), instead.into()], ""));
        let told = &mut self.results().told;
        (told.report.notice, told.shows_persons) = (Some(notice), true);
    }

    /// Adds the sections of the public page. `make` runs only if that is wanted.
    pub fn publish(&self, make: impl FnOnce() -> Result<Vec<public::Section>>) -> Result<()> {
        if self.has(OUTPUT_PUBLIC) {
            let sections = if self.log.is_void() { Vec::new() } else { make()? };
            self.results().told.public.extend(sections);
        }
        Ok(())
    }

    /// Ends a job with its answer, in a plain sentence or two. `subject` follows the algorithm's name in the
    /// title of the run. `fill` adds the body of the report, and runs only if that is wanted: so make every
    /// remark before this call.
    pub fn conclude(
        &self,
        subject: &str,
        answer: impl Into<Message>,
        fill: impl FnOnce(&mut Report) -> Result<()>,
    ) -> Result<Finding> {
        self.conclude_with(subject, &answer.into(), Box::new(fill))
    }

    /// It is not generic, and so is compiled once for all algorithms.
    fn conclude_with(&self, subject: &str, answer: &Message, fill: Fill) -> Result<Finding> {
        let title = format!("{}: {subject}", plain(self.algorithm.name));
        let finding = || {
            let mut finding = self.log.finding(&title, answer.clone(), |message| self.report_text(message));
            self.keep_what_applies(&mut finding.message);
            finding.remarks.iter_mut().for_each(|remark| self.keep_what_applies(&mut remark.message));
            finding
        };
        if self.part.is_none() {
            let finding = finding();
            self.store_the_cards(&finding)?;
            self.write_summary(&finding)?;
        }
        // Writing may have had something to say.
        let finding = finding();
        let mut report = std::mem::take(&mut self.results().told.report);
        if self.has(OUTPUT_REPORT) && !self.log.is_void() {
            fill(&mut report)?;
        }
        if self.part.is_some() {
            self.results().told.report = report;
            return Ok(finding);
        } else if self.has(OUTPUT_REPORT) {
            self.write_page(OUTPUT_REPORT.name, &report.render(&finding, &self.settings()))?;
        }
        if self.offers(OUTPUT_PUBLIC.name) && self.has(OUTPUT_PUBLIC) {
            let is_in_doubt = finding.remarks.iter().any(|remark| remark.weight >= Weight::Undoing);
            let least = self.get(MIN_COUNT).into();
            let page = {
                let told = &self.results().told;
                let heading = told.heading.as_deref().unwrap_or(plain(self.algorithm.name));
                public::render(heading, &told.public, least, is_in_doubt || told.is_in_doubt)
            };
            self.write_page(OUTPUT_PUBLIC.name, &page)?;
        }
        Ok(finding)
    }
}
