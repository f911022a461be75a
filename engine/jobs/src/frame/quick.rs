//! Limits for methods whose time grows faster than their input.
//!
//! Scripts and saved models keep their results, so only a dialog opens with the limits on. Each is a value of
//! an ordinary parameter, which the log states and the report lists.

use scanscape_base::{Figure, Message, Remark, message};
use serde_json::Value;

use super::common::REPLICATES;
use super::{Job, Parameter, ParameterType, Section};

/// What an algorithm that asks [`Job::keeps_quick`] declares.
pub const KEEP_QUICK: Parameter<bool> = Parameter::new(
    "KEEP_QUICK",
    "Keep large inputs quick",
    "With many thousands of features, it lowers the defaults that would take minutes, such as the largest \
     cluster, the largest distance or the replicates. The log says which. Any value but the default stays.",
)
.added_later()
.on_in_dialog()
.within(Section::Test);

/// More features than this are many.
pub const MANY: usize = 5000;
/// The replicates of many features. Their p can still go down to 0.005.
const FEWER_REPLICATES: usize = 199;

impl Job {
    /// Whether a parameter is to be limited: the user has asked for that, and left it as it was.
    pub fn keeps_quick<T: ParameterType>(&self, parameter: Parameter<T>) -> bool {
        self.get(KEEP_QUICK) && self.is_at_its_default(parameter.name)
    }

    /// Gives a parameter a lower value for the rest of the job, if it [is to be limited](Self::keeps_quick).
    /// `said` tells what that means.
    pub fn limit<T: ParameterType>(&self, parameter: Parameter<T>, value: impl Into<Value>, said: Message) {
        if self.keeps_quick(parameter) && self.limited[parameter.name].set(value.into()).is_ok() {
            self.tell_limit(said);
        }
    }

    /// Whether [`limit`](Self::limit) has lowered a parameter.
    pub fn has_limited<T: ParameterType>(&self, parameter: Parameter<T>) -> bool {
        self.limited.get(parameter.name).is_some_and(|value| value.get().is_some())
    }

    /// Lowers `REPLICATES`, if the features are [`MANY`].
    pub fn limit_replicates(&self, features: usize) {
        if features > MANY {
            let said = message!(
                fewer_replicates,
                "To save time on {features} features, the test has {FEWER_REPLICATES} replicates, so no p is \
                 below 0.005.",
                features = Figure::count(features)
            );
            self.limit(REPLICATES, FEWER_REPLICATES, said);
        }
    }

    /// Says that the default of a greatest length has given way to a `limit`.
    pub fn tell_shorter<T: ParameterType>(&self, parameter: Parameter<T>, [limit, usual]: [String; 2]) {
        self.tell_limit(message!(shorter_reach, "To save time, {parameter} is {limit} and not {usual}."));
    }

    /// Says what has been limited, and how to undo that.
    pub fn tell_limit(&self, said: Message) {
        self.log
            .add(Remark::note(said.then(message!(kept_quick, "To lift that limit, turn KEEP_QUICK off."))));
    }
}

/// Whether a remark tells of a limit.
pub(super) fn is_of_a_limit(remark: &Remark) -> bool {
    remark.message.all().iter().any(|part| part.id() == "kept_quick")
}
