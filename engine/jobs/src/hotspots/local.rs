//! `localstatistics`.

use scanscape_base::monte_carlo::false_discovery_rates;
use scanscape_base::{Figure, Finding, Message, Remark, Result, message, order, text};
use scanscape_io::{Features, FieldKind};
use scanscape_report::{Chart, Colour, Pen, Report, Row, Rule, Style, Symbol, quote_field};
use scanscape_scans::hotspots::local::LocalStatistics;

use super::local_values::{self, POPULATION};
use super::parameters::{INPUT, NAME, OUTPUT};
use super::{neighbours, parameters};
use crate::cases::places::{Look, Places};
use crate::cases::siting::Purpose;
use crate::frame::common::SEED;
use crate::frame::{Algorithm, Job, Parameter, Returned, common, declare};
use crate::telling;

const VALUE: Parameter<String> = Parameter::new(
    "VALUE",
    "Value",
    "A measurement or a rate, such as price. A count needs POPULATION, or it mostly shows where more people \
     are. Features without a value are left out.",
)
.field(FieldKind::Numbers)
.usually(&["value", "price", "rate"]);
const REPLICATES: Parameter<usize> = common::REPLICATES.default(99_999.0).explained(
    "The most random sets of neighbours that each feature is compared with. A large map needs many, or no q \
     can be small. 0 skips the test.",
);
const MORAN: Returned = Returned::number("MORAN", "Moran's I of the whole map");
const SIGNIFICANT: Returned = Returned::number("SIGNIFICANT", "Features with q of 0.05 or less");

const P: Returned = Returned::number("P", "The lowest q, which is a p for the whole map");

/// The field `class`, its words, and its colours for q up to 0.01 and up to 0.05.
const CLASSES: [(&str, &str, [u32; 2]); 4] = [
    ("hot", "Hot spot", [0xb2182b, 0xef8a62]),
    ("cold", "Cold spot", [0x2166ac, 0x67a9cf]),
    ("low_in_hot", "Low among high neighbours", [0xfde0c5; 2]),
    ("high_in_cold", "High among low neighbours", [0xcfe8f3; 2]),
];

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "localstatistics",
        name: "Hot spots of a value (Gi*, local Moran)",
        help: "Marks each region or point whose neighbours have unusually high or low values, such as \
            prices, and tests whether it is chance. It gives Getis and Ord's Gi* and Anselin's local \
            Moran's I.\n\n\
            Choose the features and their value. A hot spot is high among high neighbours, and a cold spot \
            low among low ones.\n\n\
            With a test for every feature, many have a small p by luck. The map therefore goes by q: of the \
            features with q of 0.05 or less, about one in twenty is a false alarm. For cases in a \
            population, use the circular scan.",
        tags: &[
            "hotspot",
            "hot spot",
            "cold spot",
            "Getis",
            "Ord",
            "LISA",
            "Moran",
            "Anselin",
            "autocorrelation",
            "outlier",
            "price",
        ],
        parameters: declare![
            INPUT,
            VALUE,
            POPULATION,
            parameters::neighbours(),
            telling::places(),
            NAME,
            REPLICATES,
            SEED,
            common::reading(),
            OUTPUT.labelled("Hot and cold spots").explained(
                "The features with gi_z (Gi* as a z), local_i, p, q and class: hot, cold, low_in_hot or \
                 high_in_cold where q is 0.05 or less, and else none."
            )
        ],
        numbers: vec![MORAN, SIGNIFICANT, P],
        run,
    }
}

struct Tested<'a> {
    places: &'a Places,
    values: Vec<f64>,
    local: LocalStatistics,
    p: Vec<f64>,
    q: Vec<f64>,
}

fn run(job: &Job) -> Result<Finding> {
    job.progress.stage("Reading", 0.6)?;
    let mut places = Places::read(job, Purpose::Neighbours)?;
    let field = job.get(VALUE);
    let values = local_values::read(job, &places, &field, VALUE.name)?;
    places.look_for_persons(job, &values);
    let field = job
        .get(POPULATION)
        .map_or(field.clone(), |population| format!("the excess of {field} for its {population}"));
    let local = LocalStatistics::new(&values, &neighbours::read(job, &places)?, &job.progress)?;
    job.progress.stage("Running replicates", 0.8)?;
    let p = local.p(&places.centres, job.get(REPLICATES), job.get(SEED), &job.progress)?;
    let tested = Tested { places: &places, values, local, q: false_discovery_rates(&p), p };
    job.log.check("there are enough replicates for so many tests", tested.too_few(job.get(REPLICATES)));

    tested.lone_peak().into_iter().for_each(|said| job.log.qualify(said));
    job.progress.stage("Writing", 1.0)?;
    job.set_number(MORAN, tested.local.moran());
    job.set_number(P, tested.q.iter().copied().fold(f64::NAN, f64::min));
    job.head(format!("Where {field} is high or low"));
    job.set_number(SIGNIFICANT, tested.marked().len());
    job.write_features(OUTPUT, || {
        let mut features = places.copy();
        features.add("gi_z", places.by_row(|place| tested.local.gi_z[place]));
        features.add("local_i", places.by_row(|place| tested.local.local_i(place)));
        features.add("p", places.by_row(|place| tested.p[place]));
        let q = quote_field(&features.add("q", places.by_row(|place| tested.q[place])));
        let class = quote_field(&features.add(
            "class",
            places.by_row(|place| tested.class(place).map_or("none", |class| CLASSES[class].0)),
        ));
        Ok((features, style(&class, &q)))
    })?;
    job.conclude(&format!("{field} in {}", places.layer.name), tested.finding(&field), |report| {
        tested.fill(report, &field);
        Ok(())
    })
}

/// The style of a layer whose classes and q are in these quoted fields.
fn style(class: &str, q: &str) -> Style {
    let rule = |(Look { label, symbol }, of): (Look, Option<Grade>)| {
        let when = |(index, [above, most]): Grade| {
            format!("{class} = '{}' AND {q} > {above} AND {q} <= {most}", CLASSES[index].0)
        };
        Rule::new(label, of.map_or("ELSE".into(), when), symbol)
    };
    Style::rules(looks().into_iter().map(rule).collect(), None)
}

/// The style of its output, from the fields; `None` for any other layer.
pub(crate) fn restyled(features: &Features) -> Option<Style> {
    ["gi_z", "class", "q"]
        .iter()
        .all(|field| features.column(field).is_some())
        .then(|| style("\"class\"", "\"q\""))
}

/// A place in [`CLASSES`], and a range of q.
type Grade = (usize, [f64; 2]);

/// The classes of the map. The first takes all that have no grade.
fn looks() -> Vec<(Look, Option<Grade>)> {
    let look = |label: String, colour: u32| Look { label, symbol: Symbol::filled(Colour::hex(colour)) };
    let mut looks = vec![(look("Could be chance".into(), 0xf3f4f6), None)];
    for (index, (_, words, [strong, weak])) in CLASSES.into_iter().enumerate() {
        if strong != weak {
            looks.push((look(format!("{words}, q ≤ 0.01"), strong), Some((index, [0.0, 0.01]))));
        }
        looks.push((
            look(format!("{words}, q ≤ 0.05"), weak),
            Some((index, [if strong == weak { 0.0 } else { 0.01 }, 0.05])),
        ));
    }
    looks
}

impl Tested<'_> {
    /// How many places were tested. One without a value, or without a neighbour that has one, was not.
    fn count(&self) -> usize {
        self.p.iter().filter(|p| !p.is_nan()).count()
    }

    /// A place's index in [`CLASSES`], if it has one.
    fn class(&self, place: usize) -> Option<usize> {
        let own = self.local.own[place];
        let around = self.local.around[place];
        (self.q[place] <= 0.05)
            .then(|| usize::from(around < 0.0) + 2 * usize::from((own < 0.0) != (around < 0.0)))
    }

    /// The places that have a class, the most extreme first.
    fn marked(&self) -> Vec<usize> {
        let mut marked =
            Vec::from_iter((0..self.places.count()).filter(|&place| self.class(place).is_some()));
        order::by(&mut marked, |&a, &b| self.local.gi_z[b].abs().total_cmp(&self.local.gi_z[a].abs()));
        marked
    }

    /// By chance, about one normal map in a hundred has so large a z.
    fn extreme_z(&self) -> f64 {
        (2.0 * (30.0 * self.count() as f64).ln()).sqrt()
    }

    /// The sentence on one extreme value that gives its neighbourhood a Gi* far out, and no spot.
    fn lone_peak(&self) -> Option<Message> {
        let extreme = self.extreme_z();
        let is_unmarked = |&place: &usize| self.local.gi_z[place].abs() > extreme && self.q[place] > 0.05;
        let unmarked = Vec::from_iter((0..self.places.count()).filter(is_unmarked));
        let own = |place: usize| self.local.own[place].abs();
        let peak = unmarked.iter().copied().max_by(|&a, &b| own(a).total_cmp(&own(b)))?;
        (own(peak) > self.local.gi_z[peak].abs()).then(|| {
            message!(
                lone_peak,
                "The usual normal test of Gi* would mark {places} more, but that comes from single extreme \
                 values, such as {value} at {name}, and not from a neighbourhood.",
                places = Figure::plural(unmarked.len(), self.places.noun()),
                value = Figure::number(self.values[peak]),
                name = self.places.name(peak)
            )
        })
    }

    /// A caution if a place that is far beyond all replicates still cannot have a small q.
    fn too_few(&self, replicates: usize) -> Option<Remark> {
        let least = 2.0 / (1 + replicates) as f64;
        let extreme = self.extreme_z();
        let is_extreme = |place: usize| self.local.gi_z[place].abs() > extreme;
        (0..self.places.count())
            .any(|place| self.p[place] <= least && self.q[place] > 0.05 && is_extreme(place))
            .then(|| {
                Remark::undoing(message!(
                    "With {} for so many features, a small hot spot cannot reach a q of 0.05: raise \
                     REPLICATES.",
                    text::plural(replicates, "replicate")
                ))
            })
    }

    /// A place by its own name, or else by where it lies.
    fn whereabouts(&self, place: usize) -> String {
        let places = self.places;
        match places.centres.get(place).filter(|_| !places.are_named() || places.bearings.has_names()) {
            Some(&centre) => places.bearings.of(centre).phrase.to_string(),
            None => places.name(place),
        }
    }

    fn finding(&self, field: &str) -> String {
        let marked = self.marked();
        let noun = self.places.noun();
        let moran = format!(
            "Moran's I is {}, where 0 is no pattern, 1 is neighbours alike and -1 is neighbours opposite.",
            text::short(self.local.moran())
        );
        if self.count() == 0 {
            return format!("No {noun} was tested, so any hot spot of {field} may be chance. {moran}");
        } else if marked.is_empty() {
            return format!(
                "No {noun} is a hot or a cold spot of {field}, once the number of tests is allowed for. \
                 {moran}"
            );
        }
        let of = |class: usize| marked.iter().copied().filter(move |&place| self.class(place) == Some(class));
        let spots = |class: usize, noun: &str| {
            let strongest = |first| {
                let which = if of(class).count() > 1 { "the strongest is " } else { "" };
                format!("{} ({which}{})", text::plural(of(class).count(), noun), self.whereabouts(first))
            };
            of(class).next().map_or(format!("no {noun}"), strongest)
        };
        let odd = match of(2).count() + of(3).count() {
            0 => String::new(),
            1 => format!(" One more {noun} is low among high neighbours, or the reverse."),
            count => format!(" {} more are low among high neighbours, or the reverse.", text::count(count)),
        };
        format!(
            "Among {}, {field} has {} and {}, with q ≤ 0.05.{odd} {moran}",
            text::plural(self.count(), noun),
            spots(0, "hot spot"),
            spots(1, "cold spot")
        )
    }

    fn fill(&self, report: &mut Report, field: &str) {
        let (looks, ranges): (Vec<Look>, Vec<_>) = looks().into_iter().unzip();
        let class_of = |place: usize| {
            let holds = |(class, [above, most]): Grade| {
                self.class(place) == Some(class) && above < self.q[place] && self.q[place] <= most
            };
            ranges.iter().position(|range| range.is_some_and(holds)).unwrap_or(0)
        };
        if let Some(map) = self.places.map(&looks, class_of, &[]) {
            report.heading("Map").figure(
                &map,
                "Of all that is coloured, about one in twenty is expected to be a false alarm.",
            );
        }
        let row = |place: usize| {
            let numbers =
                [self.values[place], self.local.gi_z[place], self.local.local_i(place)].map(text::number);
            let words =
                [self.places.name(place), self.class(place).map_or("", |class| CLASSES[class].1).into()];
            Row::new(
                words.into_iter().chain(numbers).chain([self.p[place], self.q[place]].map(text::p_value)),
            )
        };
        if !self.marked().is_empty() {
            report.heading("Hot and cold spots").table(
                &["Name", "Class", field, "Gi* z", "Local I", "p", "q"],
                self.marked().into_iter().map(row),
            );
        }
        let mut chart = Chart::new(&format!("{field}, in standard deviations"), "The mean of its neighbours");
        let sample = (0..self.places.count()).step_by(1 + self.places.count() / 3000);
        for (label, colour, is_marked) in
            [("Could be chance", Colour::GREY, false), ("q ≤ 0.05", Colour::RED, true)]
        {
            let places = sample.clone().filter(|&place| self.class(place).is_some() == is_marked);
            chart.line(
                label,
                places.map(|place| (self.local.own[place], self.local.around[place])),
                Pen::Dots(colour),
            );
        }
        report.heading("Each value and its neighbours").figure(
            &chart,
            "The more the dots rise to the right, the more alike neighbours are. Moran's I is their slope.",
        );
    }
}
