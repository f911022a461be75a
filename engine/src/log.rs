//! What a job has to tell its user along the way.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::text;

/// One message.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Note {
    /// Whether it bears on how far the result can be trusted.
    pub warning: bool,
    /// Whole sentences.
    pub text: String,
}

/// The messages of one job. Each reaches the caller while the job runs, and stands in the report.
#[derive(Debug, Default)]
pub struct Log {
    notes: Mutex<Vec<Note>>,
    skipped: AtomicUsize,
}

impl Log {
    /// Says what was read, guessed or chosen.
    pub fn info(&self, text: impl Into<String>) {
        self.add(Note { warning: false, text: text.into() });
    }

    /// Says what may make the result misleading.
    pub fn warn(&self, text: impl Into<String>) {
        self.add(Note { warning: true, text: text.into() });
    }

    /// Counts unusable rows of `layer`, if there are any, and warns of them. `reason` follows a colon.
    pub fn skip(&self, rows: usize, layer: &str, reason: &str) {
        if rows > 0 {
            self.skipped.fetch_add(rows, Relaxed);
            self.warn(format!("Skipped {} of {layer}: {reason}.", text::plural(rows, "row")));
        }
    }

    /// The rows skipped so far.
    pub fn skipped(&self) -> usize {
        self.skipped.load(Relaxed)
    }

    /// The messages after the first `seen`.
    pub fn since(&self, seen: usize) -> Vec<Note> {
        self.notes
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner())
            .iter()
            .skip(seen)
            .cloned()
            .collect()
    }

    fn add(&self, note: Note) {
        let mut notes = self.notes.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        if !notes.contains(&note) {
            notes.push(note);
        }
    }
}
