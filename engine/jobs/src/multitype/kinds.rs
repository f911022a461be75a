//! The types of points: reading them, choosing two, and what would make them mislead.

use std::collections::BTreeMap;

use scanscape_base::geometry::{Point, bounds_of, group_coincident, padded};
use scanscape_base::{Figure, Remark, Result, message, order, refusal, refuse, text};
use scanscape_io::parsing::{composed, plain};
use scanscape_io::{FieldKind, Layer, Placed};
use scanscape_points::multitype::TwoTypes;
use scanscape_points::patterns::FEWEST_POINTS;

use crate::frame::{Job, Parameter};
use crate::patterns::study::{self, Study};
use crate::spelling;

const USUAL_NAMES: &[&str] =
    &["type", "kind", "category", "mark", "marks", "species", "class", "group", "case", "status"];
pub(super) const TYPE: Parameter<String> = Parameter::new(
    "TYPE",
    "Type",
    "The field that says what kind each point is. Points without a value are left out.",
)
.field(FieldKind::Text)
.usually(USUAL_NAMES);
pub(crate) const FROM: Parameter<Option<String>> = Parameter::new(
    "FROM",
    "From the type",
    "The value of the type field that distances are measured from. Left out: of two types, the one that \
     reads as a case (case, yes, true or 1), or whose other reads as a control, or else the rarer.",
)
.listed_from("TYPE");
pub(crate) const TO: Parameter<Option<String>> = Parameter::new(
    "TO",
    "To the type",
    "The value that distances are measured to. Left out: all the other types together.",
)
.listed_from("TYPE");

/// What the null hypothesis of random labelling is, for a finding.
pub(crate) const RELABELLED: &str =
    "Chance here is random labelling: the places stay, and the types are shuffled among them.";

/// The type of each of some points.
pub(crate) struct Kinds {
    field: String,
    /// The commonest first.
    pub names: Vec<String>,
    pub counts: Vec<usize>,
    pub of_points: Vec<usize>,
}

/// Two types, or one and all the others.
pub(crate) struct Pairing {
    pub names: [String; 2],
    pub types: TwoTypes,
    /// Which of the points that were given each of those is.
    pub indices: Vec<usize>,
}

/// Reads `INPUT`, `REGION` and `TYPE`. Unless the job `needs_an_area`, the points may lie on one line.
pub(super) fn read(job: &Job, needs_an_area: bool) -> Result<(Study, Kinds)> {
    job.progress.stage("Reading", 0.05)?;
    let layer = job.read_input(study::INPUT)?;
    let (plane, region) = job.plane_and_region(&layer)?;
    let points = layer.points(&plane, &job.progress)?;
    let line = bounds_of(points.items.iter().copied())
        .filter(|own| !needs_an_area && own.width() * own.height() == 0.0);
    let strip = line.map(|own| padded(own, 0.05 * (own.width() + own.height())));
    let mut study = Study::new(job, layer, plane, points, region, strip)?;
    let kinds = Kinds::read(job, &study.layer, &mut study.points, &job.get(TYPE))?;
    study::check_the_rows(job, &study.layer, &study.points);
    Ok((study, kinds))
}

/// Leaves out the points that have no type, and gives the type of each row.
pub(crate) fn keep_typed(
    job: &Job,
    layer: &Layer,
    points: &mut Placed<Point>,
    field: &str,
) -> Result<Vec<Option<String>>> {
    let texts = layer.texts(field)?;
    job.log.skip(points.retain(|_, row| texts[row].is_some()), &layer.name, format!("no value in {field}"));
    if points.items.is_empty() {
        refuse!("The field {field} of {} is empty. Choose another TYPE.", layer.name);
    }
    Ok(texts)
}

impl Kinds {
    /// Leaves out the points that have none. There must be two types or more.
    pub fn read(job: &Job, layer: &Layer, points: &mut Placed<Point>, field: &str) -> Result<Self> {
        let texts = keep_typed(job, layer, points, field)?;
        let mut counts = BTreeMap::<&str, usize>::new();
        let own = || points.rows.iter().filter_map(|&row| texts[row].as_deref());
        own().for_each(|name| *counts.entry(name).or_default() += 1);
        let mut ranked = Vec::from_iter(counts);
        order::by_key(&mut ranked, |one| std::cmp::Reverse(one.1));
        if let [(only, _)] = ranked[..] {
            refuse!(
                "Every point of {} has the {field} {only}, and two types or more are needed. Choose another \
                 TYPE.",
                layer.name
            );
        }
        let numbers = BTreeMap::from_iter(ranked.iter().map(|one| one.0).zip(0..));
        let (names, counts) = ranked.iter().map(|&(name, count)| (name.to_owned(), count)).unzip();
        let kinds =
            Self { field: field.into(), names, counts, of_points: own().map(|name| numbers[name]).collect() };
        job.log.check(
            "no type is spelt in two ways",
            spelling::twins(field, kinds.names.iter().map(String::as_str), key),
        );
        Ok(kinds)
    }

    /// The types with their counts, for a message.
    pub fn listed(&self) -> String {
        text::list(
            self.names
                .iter()
                .zip(&self.counts)
                .map(|(name, &count)| format!("{name} ({})", text::count(count))),
        )
    }

    /// The type that a parameter names, if it is given.
    pub fn named(&self, job: &Job, parameter: Parameter<Option<String>>) -> Result<Option<usize>> {
        let find = |given: String| {
            let exact = self.names.iter().position(|name| *name == composed(given.trim()));
            exact.or_else(|| self.names.iter().position(|name| key(name) == key(&given))).ok_or_else(|| {
                refusal!(
                    "No point has the {} \"{given}\". Set {} to one of: {}.",
                    self.field,
                    parameter,
                    self.listed()
                )
            })
        };
        job.get(parameter).map(find).transpose()
    }

    /// The types that two parameters name, among the `points` whose types these are.
    pub fn pairing(
        &self,
        job: &Job,
        points: &[Point],
        parameters: [Parameter<Option<String>>; 2],
    ) -> Result<Pairing> {
        let given = self.named(job, parameters[0])?;
        let second = self.named(job, parameters[1])?;
        let reading_as =
            |words: [&str; 5]| self.names.iter().position(|name| words.contains(&key(name).as_str()));
        let first = match (given, second) {
            (Some(first), _) if second == given => {
                refuse!(
                    "{} and {} are both {}. Choose two different types.",
                    parameters[0].name,
                    parameters[1].name,
                    self.names[first]
                )
            }
            (Some(first), _) => first,
            _ if self.names.len() > 2 => {
                refuse!(
                    "{} has {} types. Set {} to one of: {}.",
                    self.field,
                    text::count(self.names.len()),
                    parameters[0].name,
                    self.listed()
                )
            }
            (None, Some(second)) => 1 - second,
            (None, None) => reading_as(["case", "cases", "yes", "true", "1"])
                .or(reading_as(["control", "controls", "no", "false", "0"]).map(|control| 1 - control))
                .unwrap_or(1),
        };
        let second = second.or((self.names.len() == 2).then(|| 1 - first));
        let names = [
            self.names[first].clone(),
            second.map_or("all other types".into(), |second| self.names[second].clone()),
        ];
        parameters.iter().zip(&names).for_each(|(&parameter, name)| job.settle(parameter, name));
        let is_kept = |&i: &usize| {
            self.of_points[i] == first || second.is_none_or(|second| self.of_points[i] == second)
        };
        let kept = Vec::from_iter((0..points.len()).filter(is_kept));
        let (places, is_first): (Vec<Point>, Vec<bool>) =
            kept.iter().map(|&i| (points[i], self.of_points[i] == first)).unzip();
        let types = TwoTypes::new(&places, &is_first);
        let counts = types.counts();
        if let Some(side) = (0..2).find(|&side| counts[side] < FEWEST_POINTS) {
            refuse!(
                "{} has {}, and each type needs at least {FEWEST_POINTS}. Choose others from: {}.",
                names[side],
                text::plural(counts[side], "usable point"),
                self.listed()
            );
        }
        let left_out = match points.len() - kept.len() {
            0 => String::new(),
            others => format!(", which leaves out {} of other types", text::count(others)),
        };
        job.log.info(format!(
            "Comparing {} of {} with {} of {}{left_out}.",
            text::plural(counts[0], "point"),
            names[0],
            text::count(counts[1]),
            names[1]
        ));
        Ok(Pairing { names, indices: types.origins.iter().map(|&i| kept[i as usize]).collect(), types })
    }
}

/// A name without its letter case and punctuation, or a number without its spelling.
fn key(name: &str) -> String {
    let name = plain(name);
    let letters =
        || name.chars().filter(|&c| !c.is_whitespace() && c != '_').flat_map(char::to_lowercase).collect();
    name.trim()
        .parse::<f64>()
        .ok()
        .filter(|number| number.abs() < 1e15)
        .map_or_else(letters, |number| number.to_string())
}

/// Cautions where points at one place are of one type far more often than random labelling gives, as repeated
/// rows are.
pub(crate) fn check_stacks<T: Ord + Copy>(job: &Job, points: &[Point], types: &[T]) {
    let mut counts = BTreeMap::<T, f64>::new();
    types.iter().for_each(|&own| *counts.entry(own).or_default() += 1.0);
    let mut alike = 0;
    let mut expected = 0.0;
    let mut variance = 0.0;
    for stack in group_coincident(points).iter().filter(|stack| stack.len() > 1) {
        let chance: f64 =
            counts.values().map(|count| (count / points.len() as f64).powi(stack.len() as i32)).sum();
        alike += usize::from(stack.iter().all(|&i| types[i as usize] == types[stack[0] as usize]));
        expected += chance;
        variance += chance * (1.0 - chance);
    }
    let remark = (alike as f64 - expected > 2.0 + 3.0 * f64::sqrt(variance)).then(|| {
        Remark::caution(message!(
            points_repeated,
            "At {places}, several points stand together and all are of one type, where chance gives \
             {usual}. If those are repeated rows, or one household or building, the types seem further \
             apart than they are: keep one point of each.",
            places = Figure::plural(alike, "place"),
            usual = Figure::short(expected)
        ))
    });
    job.log.check("points that share a place are not all of one type", remark);
}
