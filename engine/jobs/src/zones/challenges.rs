//! The [challenges](crate::challenge) of zones. A zone needs no search, so each explanation gives it a new p
//! at once.

use scanscape_base::geometry::group_coincident;
use scanscape_base::monte_carlo::{holm, is_significant};
use scanscape_base::{Error, Figure, Message, Result, message};
use scanscape_io::Time;
use scanscape_scans::hotspots::dispersion::Dispersion;
use scanscape_scans::scan::{Caseload, RateModel};
use scanscape_scans::turnover::{Event, Span, Stay, busiest_day, expected_closings};
use scanscape_scans::zones::{ZoneCount, design_effect};

use super::events::{self, Dated, Dating, Events, Pattern};
use super::tested::{ZoneTest, Zones};
use crate::challenge::{self, CHALLENGE, Challenge, Claim, Outcome, Record, Retester, SUGGESTIVE, Trials};
use crate::frame::Job;
use crate::register::Register;
use crate::scan::challenges::beside_the_clusters;
use crate::turnover::parameters::{RENEWAL, SITE_TOLERANCE};
use crate::turnover::renewal::{self, SEASON};

/// A design effect below this explains nothing, although it may tip a p over the level.
const NOTABLE: f64 = 1.25;

/// The significant tests, among all.
struct Subject<'a> {
    job: &'a Job,
    events: &'a Events,
    zones: &'a Zones,
    tests: &'a [ZoneTest],
    /// Their places among the tests, from the lowest p on.
    significant: Vec<usize>,
    /// The places at each distinct location.
    sites: Vec<Vec<u32>>,
}

/// Challenges the significant tests, and gives each its doubts.
pub(super) fn run(job: &Job, events: &Events, zones: &Zones, tests: &mut [ZoneTest]) -> Result<Trials> {
    let mut significant =
        Vec::from_iter((0..tests.len()).filter(|&test| is_significant(tests[test].p_zones)));
    if !job.get(CHALLENGE) || significant.is_empty() {
        return Ok(Trials::default());
    }
    significant.sort_by(|&a, &b| tests[a].p.total_cmp(&tests[b].p));
    let claim = |&test: &usize| {
        let ZoneTest { zone, pattern, count, .. } = tests[test];
        Claim { name: format!("the {} of {}", pattern.noun(), zones.names[zone]), score: count.score() }
    };
    let retester = Retester::new(job, significant.iter().map(claim).collect(), &[]);
    let sites = group_coincident(&events.places.items).iter().map(Vec::from).collect();
    let subject = Subject { job, events, zones, tests, significant, sites };
    let challenges: [Challenge<Subject>; 5] = [
        ("rates that vary everywhere", variation),
        ("points that share a site", shared_sites),
        ("an office's batch of dates", batch),
        ("renewed licences", renewals),
        ("the age of its places", ages),
    ];
    let mut record = Record::new(job);
    let trials = record.run(&subject, &challenges, &retester, challenge::stretch(job))?;
    record.tell();
    for (test, doubts) in subject.significant.into_iter().zip(&trials.doubts) {
        tests[test].doubts.clone_from(doubts);
    }
    Ok(trials)
}

impl Subject<'_> {
    fn members(&self, test: &ZoneTest) -> &[u32] {
        &self.zones.members[test.zone]
    }

    fn claimed(&self, claim: usize) -> &ZoneTest {
        &self.tests[self.significant[claim]]
    }

    /// The claims that are no longer significant once each has the p that `changed` gives it, if it gives
    /// any.
    fn doubt(&self, mut changed: impl FnMut(&ZoneTest) -> Result<Option<f64>>) -> Result<Vec<usize>> {
        let mut p = Vec::from_iter(self.tests.iter().map(|test| test.p));
        let mut suspects = Vec::new();
        for (claim, &test) in self.significant.iter().enumerate() {
            self.job.progress.check()?;
            if let Some(own) = changed(&self.tests[test])? {
                p[test] = own;
                suspects.push(claim);
            }
        }
        let p = holm(&p);
        suspects.retain(|&claim| !is_significant(p[self.significant[claim]]));
        Ok(suspects)
    }

    /// The p of a test on a changed map, if that costs it a tenth of its score. It is 1 if it changes sides.
    fn p_on(&self, test: &ZoneTest, changed: &Caseload) -> Option<f64> {
        let count = ZoneCount::of(changed, self.members(test));
        if !count.can_be_tested() || (count.events > count.expected()) != test.is_high() {
            return Some(1.0);
        }
        (count.score() < 0.9 * test.count.score()).then(|| count.p())
    }

    /// A map with the places of each site pooled into its first.
    fn pooled(&self, map: usize) -> Result<Caseload> {
        let caseload = &self.events.maps[map].1;
        let [mut events, mut sizes] = [(); 2].map(|()| vec![0.0; caseload.cases().len()]);
        for site in &self.sites {
            let own = caseload.zone(site);
            (events[site[0] as usize], sizes[site[0] as usize]) = (own.cases, own.population);
        }
        Caseload::new(caseload.model(), events, sizes)
    }

    /// Whether the sites are addresses, and not districts: half or more hold just a few persons.
    fn are_addresses(&self) -> bool {
        const FEW: f64 = 5.0;
        let caseload = &self.events.maps[0].1;
        let small = self.sites.iter().filter(|site| caseload.zone(site).population <= FEW).count();
        !self.events.are_regions && caseload.model() == RateModel::Bernoulli && 2 * small >= self.sites.len()
    }

    fn register(&self) -> Option<(&Dated, &Register, &[String])> {
        let dated = self.events.dated.as_ref()?;
        let Dating::Register(register, names) = &dated.kind else { return None };
        Some((dated, register, names))
    }
}

/// Gives each district as much variation as the map has between neighbours, beside the zone.
fn variation(subject: &Subject, retester: &Retester) -> Result<Outcome> {
    if subject.are_addresses() {
        return Ok(Outcome::Unfit);
    }
    let maps = (0..subject.events.maps.len()).map(|map| subject.pooled(map)).collect::<Result<Vec<_>>>()?;
    let places = &subject.events.places.items;
    let measure = |counts: &Caseload| Dispersion::of_points(counts, places, &subject.job.progress);
    let mut variations = Vec::new();
    for (map, pooled) in maps.iter().enumerate() {
        let counts = pooled.with_poisson_variance();
        let claims =
            subject.significant.iter().map(|&test| &subject.tests[test]).filter(|test| test.map == map);
        let all = measure(&counts)?;
        let rest = measure(&counts.with_rates_of(claims.map(|test| subject.members(test))))?;
        let is_evident = all.evidence >= SUGGESTIVE && rest.evidence >= SUGGESTIVE;
        variations.push(if is_evident { beside_the_clusters(all.variation, rest.variation) } else { 0.0 });
    }
    let doubted = subject.doubt(|test| {
        let pooled = &maps[test.map];
        let extra = |place: usize| (variations[test.map] * pooled.expected(place)).powi(2);
        let effect = 1.0 + design_effect(pooled, subject.members(test), extra);
        Ok((effect > 1.1).then(|| test.count.p_with(effect)))
    })?;
    Ok(Outcome::of(doubted, |first| {
        let reason = message!(
            zone_rates_vary,
            "Even allowing for luck, rates differ by {share} between neighbours all over the map, which \
             could explain {zone}.",
            share = Figure::percent(variations[subject.claimed(first).map]),
            zone = retester.name(first)
        );
        [reason, message!(many_districts_differ, "Many other districts of its size would stand out as much.")]
    }))
}

/// Takes each site for one piece of evidence: a household, a mall, or an address that stands in for unknown
/// ones.
fn shared_sites(subject: &Subject, retester: &Retester) -> Result<Outcome> {
    if !subject.are_addresses() {
        return Ok(Outcome::Unfit);
    }
    let maps = (0..subject.events.maps.len()).map(|map| subject.pooled(map)).collect::<Result<Vec<_>>>()?;
    let doubted = subject.doubt(|test| {
        let effect = |map: &Caseload| {
            design_effect(map, subject.members(test), |place| {
                (map.cases()[place] - map.expected(place)).powi(2)
            })
        };
        let effect = effect(&maps[test.map]) / effect(&subject.events.maps[test.map].1);
        Ok((effect > NOTABLE).then(|| test.count.p_with(effect)))
    })?;
    Ok(Outcome::of(doubted, |first| {
        let test = subject.claimed(first);
        let sizes = || subject.members(test).iter().map(|&place| maps[test.map].population()[place as usize]);
        let reason = message!(
            zone_shares_sites,
            "With each site as one piece of evidence, {zone} could be chance: its {all} records stand on \
             {sites}, the largest with {largest}.",
            zone = retester.name(first),
            all = Figure::number(test.count.size),
            sites = Figure::plural(sizes().filter(|&size| size > 0.0).count(), "site"),
            largest = Figure::number(sizes().fold(0.0, f64::max))
        );
        [
            reason,
            message!(
                check_the_sites,
                "If those are repeated rows, or where unknown addresses are put, leave them out."
            ),
        ]
    }))
}

/// Leaves out the events of a day that holds much of a zone's.
fn batch(subject: &Subject, retester: &Retester) -> Result<Outcome> {
    let Some(dated) = &subject.events.dated else { return Ok(Outcome::Unfit) };
    let time = |pattern: Pattern, place: usize| match (&dated.kind, pattern) {
        (Dating::Register(register, _), Pattern::Turnover(event)) => register
            .time(event, subject.events.places.rows[place])
            .filter(|_| dated.records[place].life.period(event) > 0),
        (Dating::Since(_, times), _) => Some(times[place]),
        _ => None,
    };
    let day = |pattern, place| if let Some(Time::Day(day)) = time(pattern, place) { Some(day) } else { None };
    // A field that holds only years or months has every event on a first of the month.
    let names_days = |map: &(Pattern, _)| {
        (0..dated.records.len()).any(|place| day(map.0, place).is_some_and(|day| day.day() > 1))
    };
    if !subject.events.maps.iter().any(names_days) {
        return Ok(Outcome::Unfit);
    }
    let busiest = |test: &ZoneTest| {
        let days = Vec::from_iter(
            subject.members(test).iter().filter_map(|&place| day(test.pattern, place as usize)),
        );
        let events = days.len();
        busiest_day(days, events).map(|(day, count)| (Time::Day(day), count))
    };
    let doubted = subject.doubt(|test| {
        let Some((batch, _)) = busiest(test) else { return Ok(None) };
        let changed = match &dated.kind {
            Dating::Since(since, times) => {
                events::of_dates(&dated.records, times, *since, |time| time != batch)
            }
            Dating::Register(..) => {
                let caseload = &subject.events.maps[test.map].1;
                let kept = |(place, &events): (usize, &f64)| {
                    if time(test.pattern, place) == Some(batch) { 0.0 } else { events }
                };
                Caseload::new(
                    caseload.model(),
                    caseload.cases().iter().enumerate().map(kept).collect(),
                    caseload.population().into(),
                )
            }
        };
        match changed {
            Err(Error::Refused(why)) if why.id() == "no_cases" => Ok(Some(1.0)),
            changed => Ok(subject.p_on(test, &changed?)),
        }
    })?;
    Ok(Outcome::of(doubted, |first| {
        let reason = busiest(subject.claimed(first)).map(|(day, count)| {
            message!(
                zone_batch,
                "Of {zone}, {count} are dated {day}, and without those it could be chance.",
                zone = retester.name(first),
                count = Figure::count(count)
            )
        });
        [
            Message::paragraph(reason),
            message!(correct_the_zone_batch, "If an office entered them together, correct those dates."),
        ]
    }))
}

/// Joins the spells of a site into one life.
fn renewals(subject: &Subject, retester: &Retester) -> Result<Outcome> {
    let job = subject.job;
    let Some((dated, register, names)) =
        subject.register().filter(|own| !job.has(RENEWAL) && !own.1.fields.contains(&None))
    else {
        return Ok(Outcome::Unfit);
    };
    let places = &subject.events.places;
    let span = |place: usize| register.span(places.rows[place]);
    let spell = |place: usize| (names.get(places.rows[place]), span(place));
    let runs = renewal::runs(&places.items, job.get(SITE_TOLERANCE), SEASON.years(), spell, &job.progress)?;
    let spans: Vec<Option<Span>> = renewal::joined(places.rows.len(), span, &runs, &dated.period);
    let lives = || spans.iter().map(|span| dated.period.life((*span)?));
    let changed = [events::of_lives(lives(), Event::Opening)?, events::of_lives(lives(), Event::Closing)?];
    let doubted = subject.doubt(|test| {
        let own = runs.iter().filter(|run| subject.members(test).binary_search(&(run[0] as u32)).is_ok());
        Ok(renewal::are_renewals(own, span, !names.is_empty())
            .then(|| subject.p_on(test, &changed[test.map]))
            .flatten())
    })?;
    Ok(Outcome::of(doubted, |first| {
        let reason = message!(
            zone_renewals,
            "Many of {zone} follow one another at the same sites, with gaps under {gap}, and as single lives \
             they could be chance.",
            zone = retester.name(first),
            gap = SEASON
        );
        [reason, renewal::remedy()]
    }))
}

/// Compares the closings with those that the points' ages lead one to expect.
fn ages(subject: &Subject, retester: &Retester) -> Result<Outcome> {
    let closings = subject.events.maps.iter().find(|map| map.0 == Pattern::Turnover(Event::Closing));
    let Some(((dated, register, _), (pattern, closings))) = subject.register().zip(closings) else {
        return Ok(Outcome::Unfit);
    };
    let stays = Vec::from_iter(
        subject.events.places.rows.iter().map(|&row| Stay::new(register.span(row), &dated.period)),
    );
    let aged =
        Caseload::new(RateModel::Poisson, closings.cases().into(), expected_closings(&stays, &dated.period))?;
    let count = |test: &ZoneTest| ZoneCount::of(&aged, subject.members(test));
    let follows_ages = |test: &ZoneTest| {
        (count(test).events > count(test).expected()) != test.is_high()
            || count(test).score() < test.count.score() / 3.0
    };
    let doubted = subject.doubt(|test| {
        Ok((test.pattern == *pattern && follows_ages(test)).then(|| subject.p_on(test, &aged)).flatten())
    })?;
    Ok(Outcome::of(doubted, |first| {
        let count = count(subject.claimed(first));
        let reason = message!(
            zone_ages,
            "The ages of its places lead one to expect {expected} as {zone}, against the {closed} that there \
             were, so those may only show how old its places are.",
            zone = retester.name(first),
            expected = Figure::short(count.expected()),
            closed = Figure::number(count.events)
        );
        [reason, message!(scan_zone_lifespans, "The Turnover scan's pattern Lifespan allows for that.")]
    }))
}
