//! Data sets that cannot be scanned.

use scanscape_base::{Remark, message, text};

use crate::frame::Job;
use crate::scan::models::bernoulli;
use crate::scan::spec::ScanSpec;

/// Names the sets that have no case within the study.
pub(crate) fn check(job: &Job, spec: &ScanSpec) {
    let names = &spec.table.categories;
    if names.is_empty() {
        return;
    }
    let scanned = spec.scanned_categories();
    let (shared, empty): (Vec<u32>, Vec<u32>) =
        (0..names.len() as u32).filter(|category| !scanned.contains(category)).partition(|&category| {
            !spec.table.sets_stand_apart()
                && spec.rows().any(|(row, _)| {
                    row.category == category && row.cases < row.people && spec.model.id == bernoulli::MODEL.id
                })
        });
    let list = |categories: &[u32]| text::list(categories.iter().map(|&category| &names[category as usize]));
    if !shared.is_empty() {
        job.log.info(message!(
            controls_shared,
            "The rows of {kinds} are all controls, and so serve every kind of case.",
            kinds = list(&shared)
        ));
    }
    let said = || {
        message!(
            kinds_without_cases,
            "There is no case of {kinds} within the study, so that was not scanned.",
            kinds = list(&empty)
        )
    };
    job.log
        .check("every kind of case occurs in the study", (!empty.is_empty()).then(said).map(Remark::caution));
}
