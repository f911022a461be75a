//! What a job has to tell its user along the way.

use std::sync::{Mutex, MutexGuard};

use crate::{Figure, Finding, Message, Remark, Weight, message, text};

/// The remarks of one job, from which its [`Finding`] is made.
#[derive(Debug, Default)]
pub struct Log(Mutex<Entries>);

#[derive(Debug, Default)]
struct Entries {
    remarks: Vec<Remark>,
    checks: Vec<&'static str>,
    skipped: usize,
    qualifiers: Vec<Message>,
}

impl Log {
    /// Says what was read, guessed or chosen.
    pub fn info(&self, message: impl Into<Message>) {
        self.add(Remark::note(message));
    }

    /// Says what may make the result misleading.
    pub fn warn(&self, message: impl Into<Message>) {
        self.add(Remark::caution(message));
    }

    /// Adds a sentence to the answer, for what its reader must know although it is no fault.
    pub fn qualify(&self, message: impl Into<Message>) {
        let message = message.into();
        let qualifiers = &mut self.entries().qualifiers;
        if !qualifiers.contains(&message) {
            qualifiers.push(message);
        }
    }

    /// Whether a remark takes the place of the answer.
    pub fn is_void(&self) -> bool {
        self.entries().remarks.iter().any(|remark| remark.weight == Weight::Voiding)
    }

    /// Records that a check ran, and what it had to say. `name` says what holds when it says nothing.
    pub fn check(&self, name: &'static str, remarks: impl IntoIterator<Item = Remark>) {
        remarks.into_iter().for_each(|remark| self.add(remark));
        let checks = &mut self.entries().checks;
        if !checks.contains(&name) {
            checks.push(name);
        }
    }

    /// Counts unusable rows of `layer`, if there are any, and warns of them. `reason` follows a colon.
    pub fn skip(&self, rows: usize, layer: &str, reason: impl Into<Message>) {
        self.entries().skipped += rows;
        let reason = reason.into();
        let said = || {
            let rows = Figure::plural(rows, "row");
            Remark::caution(message!(rows_skipped, "Skipped {rows} of {layer}: {reason}."))
        };
        self.check("every row can be used", (rows > 0).then(said));
    }

    /// Counts rows that a part of the job has skipped, and has told of itself.
    pub fn count_skipped(&self, rows: usize) {
        self.entries().skipped += rows;
    }

    /// The rows skipped so far.
    pub fn skipped(&self) -> usize {
        self.entries().skipped
    }

    /// The remarks after the first `seen`.
    pub fn since(&self, seen: usize) -> Vec<Remark> {
        self.entries().remarks.iter().skip(seen).cloned().collect()
    }

    /// Adds the remarks of several parts of a job, such as its groups, each after the name of its part. Those
    /// that differ only in their numbers become one. None then leads the finding, which may be about another
    /// part.
    pub fn add_of_parts<'a>(&self, remarks: impl IntoIterator<Item = (&'a str, Remark)>) {
        let mut kinds = Vec::<(String, Remark, Vec<&str>)>::new();
        for (part, remark) in remarks {
            let kind = remark.message.kind();
            match kinds.iter_mut().find(|known| known.0 == kind) {
                Some((.., parts)) => parts.extend((!parts.contains(&part)).then_some(part)),
                None => kinds.push((kind, remark, vec![part])),
            }
        }
        for (_, remark, parts) in kinds {
            let said = message!(in_category, "{category}:", category = parts[0]).then(remark.message.clone());
            let said = match &parts[1..] {
                [] => said,
                others => said.then(message!(
                    holds_for_parts,
                    "The like holds for {others}.",
                    others = text::spoken(others)
                )),
            };
            self.add(if remark.warns() { Remark::caution(said) } else { Remark::note(said) });
        }
    }

    /// Adds a remark, unless it has been made.
    pub fn add(&self, remark: Remark) {
        let remarks = &mut self.entries().remarks;
        if !remarks.contains(&remark) {
            remarks.push(remark);
        }
    }

    /// An answer, with all that has been said and checked so far. `word` turns each message into text.
    pub fn finding(&self, title: &str, answer: Message, word: impl Fn(&Message) -> String) -> Finding {
        let entries = self.entries();
        let answer = entries.qualifiers.iter().cloned().fold(answer, Message::then);
        Finding::new(title, answer, entries.remarks.clone(), entries.checks.clone(), &word)
    }

    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}
