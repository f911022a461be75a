//! `colocation`.

use scanscape_base::monte_carlo::false_discovery_rates;
use scanscape_base::monte_carlo::{LEVEL, is_significant};
use scanscape_base::{Finding, Message, Remark, Result, limits, message, order, refuse, text};
use scanscape_io::Features;
use scanscape_points::multitype::{Colocation, Tally};
use scanscape_report::{Report, Row, Style};

use super::kinds::{self, FROM, Kinds, RELABELLED, TO, TYPE};
use super::neighbourhoods::{Neighbourhoods, OUTPUT_POINTS};
use crate::frame::common::{OUTPUT_REPORT, REGION, SCHEDULER, SEED};
use crate::frame::{Algorithm, Job, LayerOutput, Parameter, Returned, Shapes, common, declare};
use crate::patterns::study;

/// A field with more values than this is a name or an id.
const MOST_TYPES: usize = 250;
/// A rarer type is not tested. It could hardly stand out, and its tests would raise the q of all the others.
const FEWEST_TESTED: usize = 5;
/// A local p stands alone, and needs no more.
const LOCAL_REPLICATES: usize = 999;

const NEAREST: Parameter<usize> = Parameter::new(
    "NEAREST",
    "Nearest neighbours",
    "How many neighbours each point has. All those as near as the last count too. 1 gives Leslie and \
     Kronenfeld's quotient.",
)
.default(10.0)
.at_least(1.0)
.at_most(1000.0);
const REPLICATES: Parameter<usize> = common::REPLICATES.default(9999.0).explained(
    "How often the types are shuffled. Many types need many, or no q can be small. A local quotient gets at \
     most 999. 0 skips the test.",
);
const OUTPUT: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT",
    "Colocation quotients",
    "A row for each pair of types: from, to, quotient (how many times as common as by chance the second is \
     around the first), p (two-sided) and q. Types of fewer than five points have no p.",
)
.of(Shapes::Table);
const SAME_TYPE: Returned =
    Returned::number("SAME_TYPE", "Quotient of points' own types among their neighbours");
const P: Returned = Returned::number("P", "Its p");
const SIGNIFICANT: Returned = Returned::number("SIGNIFICANT", "Pairs of types with q of 0.05 or less");
const POINTS: Returned = Returned::number("POINTS", "Points used");

pub(super) fn declare() -> Algorithm {
    Algorithm {
        id: "colocation",
        name: "Colocation (which types are neighbours)",
        help: "Tells which types of point are each other's neighbours more, or less, often than by chance, \
            for all pairs of types at once.\n\n\
            Choose the points and the field of their type. A quotient of 2 from cafes to bakeries means \
            that bakeries are twice as common among a cafe's nearest neighbours as among all the points. It \
            need not be the same the other way.\n\n\
            With a test for every pair, some have a small p by luck, so go by q. The map shows where one \
            pair of types meets.",
        tags: &[
            "CLQ",
            "co-location",
            "association",
            "neighbor",
            "multitype",
            "marked",
            "segregation",
            "retail",
            "shop",
            "species",
        ],
        parameters: declare![
            study::INPUT,
            TYPE,
            NEAREST,
            FROM.labelled("Map around the type").explained(
                "The type whose surroundings the map shows. Left out: that of the strongest pair."
            ),
            TO.labelled("Map the type")
                .explained("The type that the map looks for there. Left out: that of the strongest pair."),
            REGION.explained(
                "Points outside it are left out. Left out: all points are used, but for far strays."
            ),
            REPLICATES,
            SEED,
            SCHEDULER,
            common::reading(),
            OUTPUT_POINTS,
            OUTPUT
        ],
        numbers: vec![SAME_TYPE, P, SIGNIFICANT, POINTS],
        run,
    }
}

/// The quotient from one type to another.
struct TypePair {
    types: [usize; 2],
    quotient: f64,
    p: f64,
    q: f64,
}

struct TestedPairs<'a> {
    kinds: &'a Kinds,
    /// Row by row.
    pairs: Vec<TypePair>,
    /// How often points lie by their own type overall, over what chance gives.
    same_type: f64,
    same_type_p: f64,
}

fn run(job: &Job) -> Result<Finding> {
    let (study, kinds) = kinds::read(job, false)?;
    let points = &study.points.items;
    let nearest = job.get(NEAREST);
    let replicates = job.get(REPLICATES);
    let all = kinds.names.len();
    let tested = count_tested(job, &kinds, points.len())?;
    let wanted = [kinds.named(job, FROM)?, kinds.named(job, TO)?];
    if let Some(&rare) = wanted.iter().flatten().find(|&&own| own >= tested) {
        refuse!(
            "{} has fewer than {FEWEST_TESTED} points, which is too few to map. Choose another FROM or TO.",
            kinds.names[rare]
        );
    }
    let types = Vec::from_iter(kinds.of_points.iter().map(|&own| own as u8));
    kinds::check_stacks(job, points, &types);

    job.progress.stage("Finding neighbours", 0.1)?;
    let test = Colocation::new(points, &types, tested, nearest, job.get(SEED), &job.progress)?;
    let quotients = test.observed();
    let tallies = test.tally(&quotients, replicates, |range| {
        job.progress.stage("Running replicates", 0.1 + 0.6 * range.end as f64 / replicates as f64)?;
        job.simulate_range(&test, range)
    })?;
    let p = Vec::from_iter(tallies.iter().map(|tally| tally.map_or(f64::NAN, |tally| tally.p())));
    let q = false_discovery_rates(&p[..all * all]);
    let pairs = (0..all * all)
        .map(|i| TypePair { types: [i / all, i % all], quotient: quotients[i], p: p[i], q: q[i] })
        .collect();
    let result =
        TestedPairs { kinds: &kinds, pairs, same_type: quotients[all * all], same_type_p: p[all * all] };
    job.log.check("there are enough replicates for so many tests", result.too_few(&tallies, replicates));

    job.progress.stage("Testing each point", 0.95)?;
    let is_mapped = job.has(OUTPUT_POINTS) || job.has(OUTPUT_REPORT);
    let local = is_mapped.then(|| test.local(replicates.min(LOCAL_REPLICATES), &job.progress)).transpose()?;
    let local = local.map(|local| Neighbourhoods {
        study: &study,
        kinds: &kinds,
        local,
        pair: result.mapped(wanted, tested),
    });
    job.progress.stage("Writing", 1.0)?;
    job.set_number(SAME_TYPE, result.same_type);
    job.set_number(P, result.same_type_p);
    job.set_number(SIGNIFICANT, result.significant().count());
    job.set_number(POINTS, points.len());
    job.write_features(OUTPUT, || Ok((result.table(), Style::Plain)))?;
    local.iter().try_for_each(|local| local.write(job))?;
    job.conclude(
        &format!("{} in {}", job.get(TYPE), study.layer.name),
        result.finding(replicates, nearest),
        |report| {
            result.fill(report, tested);
            local.iter().for_each(|local| local.fill(job, report));
            Ok(())
        },
    )
}

/// How many types have enough points to be tested. They are the first.
fn count_tested(job: &Job, kinds: &Kinds, points: usize) -> Result<usize> {
    limits::at_most(
        kinds.names.len() as f64,
        MOST_TYPES,
        "types",
        "Choose a TYPE field with fewer values, or group the rare ones.",
    )?;
    let tested = kinds.counts.partition_point(|&count| count >= FEWEST_TESTED);
    if tested == 0 {
        refuse!(
            "No type has {FEWEST_TESTED} points or more, so none can be tested. Choose a TYPE field with \
             fewer values."
        );
    } else if job.get(NEAREST) + 1 >= points {
        refuse!(
            "With {}, all would be each other's neighbours. Set NEAREST below {}.",
            text::plural(points, "point"),
            text::count(points - 1)
        );
    } else if tested < kinds.names.len() {
        job.log.info(format!(
            "Types of fewer than {FEWEST_TESTED} points count as neighbours, but have no p and no local \
             quotient: {}.",
            text::list(&kinds.names[tested..])
        ));
    }
    Ok(tested)
}

impl TestedPairs<'_> {
    fn significant(&self) -> impl Iterator<Item = &TypePair> {
        self.pairs.iter().filter(|pair| is_significant(pair.q))
    }

    /// The significant pairs whose types each have a hundredth of the points, or all if there is no such. A
    /// rare type has the most extreme quotients, and tells the least about the map.
    fn headlines(&self) -> impl Iterator<Item = &TypePair> {
        let counts = &self.kinds.counts;
        let is_common =
            |pair: &TypePair| pair.types.iter().all(|&own| 100 * counts[own] >= counts.iter().sum());
        let has_common = self.significant().any(is_common);
        self.significant().filter(move |pair| !has_common || is_common(pair))
    }

    /// Of those, of different types, the one that meets most often, and the one that meets
    /// least.
    fn extremes(&self) -> [Option<&TypePair>; 2] {
        let different = || self.headlines().filter(|pair| pair.types[0] != pair.types[1]);
        let order = |a: &&TypePair, b: &&TypePair| a.quotient.total_cmp(&b.quotient);
        [
            different().filter(|pair| pair.quotient > 1.0).max_by(order),
            different().filter(|pair| pair.quotient < 1.0).min_by(order),
        ]
    }

    /// The pair for the map, among those that have the types that are `wanted`: different types that meet
    /// often, or else any that stand out, or else the lowest p.
    fn mapped(&self, wanted: [Option<usize>; 2], tested: usize) -> [usize; 2] {
        let fits = |pair: &&TypePair| {
            (0..2).all(|side| wanted[side].map_or(pair.types[side] < tested, |own| own == pair.types[side]))
        };
        let headlines = Vec::from_iter(self.headlines().map(|pair| pair.types));
        let is_headline = |pair: &TypePair| headlines.contains(&pair.types);
        let rank = |pair: &TypePair| match (is_significant(pair.q), pair.types[0] != pair.types[1]) {
            (true, is_mixed) => (
                1 + 3 * u8::from(is_headline(pair))
                    + u8::from(is_mixed)
                    + u8::from(is_mixed && pair.quotient > 1.0),
                pair.quotient.ln().abs(),
            ),
            (false, is_mixed) => (0, f64::from(is_mixed) - pair.p.min(1.0)),
        };
        let best = self
            .pairs
            .iter()
            .filter(fits)
            .reduce(|best, pair| if rank(pair) > rank(best) { pair } else { best });
        best.map_or([0, 0], |pair| pair.types)
    }

    /// A caution if a pair that is further out than any pair of any replicate still cannot have a small q.
    fn too_few(&self, tallies: &[Option<Tally>], replicates: usize) -> Option<Remark> {
        let furthest = tallies.iter().flatten().map(|tally| tally.distances()[1]).fold(0.0, f64::max);
        let is_hidden = |(pair, tally): (&TypePair, &Option<Tally>)| {
            pair.q > LEVEL && tally.is_some_and(|tally| tally.distances()[0] > furthest)
        };
        (replicates >= 39 && self.pairs.iter().zip(tallies).any(is_hidden)).then(|| {
            Remark::undoing(message!(
                "With {} for so many types, a strong pair cannot reach a q of 0.05: raise REPLICATES.",
                text::plural(replicates, "replicate")
            ))
        })
    }

    fn table(&self) -> Features {
        let mut table = Features::default();
        let all = || self.pairs.iter();
        table.add_as("from", "Around the type", all().map(|pair| self.kinds.names[pair.types[0]].as_str()));
        table.add_as(
            "to",
            "Neighbours of the type",
            all().map(|pair| self.kinds.names[pair.types[1]].as_str()),
        );
        table.add_as("quotient", "Times as common as by chance", all().map(|pair| pair.quotient));
        table.add("p", all().map(|pair| pair.p));
        table.add("q", all().map(|pair| pair.q));
        table
    }

    fn finding(&self, replicates: usize, nearest: usize) -> Message {
        if replicates < 39 {
            return "With fewer than 39 replicates no p can reach 0.05, so any quotient may be chance. \
                    Raise REPLICATES."
                .into();
        }
        let around =
            if nearest == 1 { "nearest neighbours".into() } else { format!("{nearest} nearest neighbours") };
        let times = |pair: &TypePair| {
            (&self.kinds.names[pair.types[0]], &self.kinds.names[pair.types[1]], text::short(pair.quotient))
        };
        let alike = self.headlines().max_by(|a, b| a.quotient.total_cmp(&b.quotient));
        let [together, apart] = self.extremes();
        let strongest = together.or(apart).or(alike).map(times);
        let more = match self.significant().count() {
            0 | 1 => String::new(),
            found => format!(", one of {} quotients that stand out", text::count(found)),
        };
        let mut sentences = vec![match strongest {
            Some((from, to, quotient)) => format!(
                "Among the {around} of {from}, {to} is {quotient} times as common as by chance{more} (q ≤ \
                 0.05)."
            ),
            None => "No pair of types are neighbours more or less often than by chance, once the number of \
                     tests is allowed for."
                .into(),
        }];
        if is_significant(self.same_type_p) {
            sentences.push(format!(
                "Overall, points lie by their own type {} times as often as by chance ({}).",
                text::short(self.same_type),
                text::p_phrase(self.same_type_p)
            ));
        }
        Message::from(sentences.join(" ")).then(RELABELLED)
    }

    fn fill(&self, report: &mut Report, tested: usize) {
        const MOST_SHOWN: usize = 10;
        let names = &self.kinds.names;
        let shown = tested.min(MOST_SHOWN);
        let cell = |pair: &TypePair| {
            format!(
                "{:.2}{}",
                pair.quotient,
                ["", " ▼", " ▲"]
                    [usize::from(is_significant(pair.q)) * (1 + usize::from(pair.quotient > 1.0))]
            )
        };
        let row = |(name, pairs): (&String, &[TypePair])| {
            Row::new([name.clone()].into_iter().chain(pairs[..shown].iter().map(cell)))
        };
        let header = Vec::from_iter(["Around"].into_iter().chain(names[..shown].iter().map(String::as_str)));
        report.heading(if shown < names.len() { "The commonest types" } else { "The quotients" });
        report.table(&header, names.iter().zip(self.pairs.chunks(names.len())).take(shown).map(row)).text(
            "How many times as common as by chance the column's type is around the row's. ▲ and ▼ mark \
             those with q ≤ 0.05, of which about one in twenty is a false alarm. Types that keep to \
             themselves leave less room for all others, which lowers their other quotients.",
        );
        let mut pairs = Vec::from_iter(self.significant());
        order::by(&mut pairs, |a, b| b.quotient.total_cmp(&a.quotient));
        let row = |pair: &&TypePair| {
            let types =
                pair.types.map(|own| format!("{} ({})", names[own], text::count(self.kinds.counts[own])));
            Row::new(types.into_iter().chain([
                text::short(pair.quotient),
                text::p_value(pair.p),
                text::p_value(pair.q),
            ]))
        };
        if shown < tested && !pairs.is_empty() {
            report
                .heading("The pairs that stand out")
                .table(&["Around", "Neighbour", "Quotient", "p", "q"], pairs.iter().map(row));
        }
    }
}
