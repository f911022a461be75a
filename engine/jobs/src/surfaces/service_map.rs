//! The layers and the report of `servicegaps`.

use scanscape_base::geometry::{Point, Surface};
use scanscape_base::{Result, order, text};
use scanscape_io::Plane;
use scanscape_io::output::{Bands, Cells};
use scanscape_points::people::{NewSite, Service};
use scanscape_report::{Colour, MapFigure, Ramp, Report, Row, Rule, Style, Symbol, quote_field};

use super::count_surface::{draw_outlines, usual_range};
use crate::frame::{Job, LayerOutput, Parameter, RasterOutput, Shapes};
use crate::grids::census::{self, Tracts};
use crate::telling::PlaceNames;

pub(super) const OUTPUT_SITES: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT_SITES",
    "New sites",
    "Where to add points, in order: rank, gained (the people whom it brings within reach), place, x and y.",
)
.of(Shapes::Points);
pub(super) const OUTPUT_MAP: Parameter<RasterOutput> = Parameter::new(
    "OUTPUT_MAP",
    "People left out",
    "The bands left_out (people in each cell), nearest (metres) and access (capacity for 10,000 people).",
);
pub(super) const OUTPUT: Parameter<LayerOutput> = Parameter::new(
    "OUTPUT",
    "Areas",
    "The areas with objects (the points in each), left_out, share_out, and nearest and access as means over \
     their people. Access shares each point's capacity among the people within reach of it.",
)
.of(Shapes::Polygons);

/// The people for whom access is given.
const PER: f64 = 10_000.0;
const SITE: Colour = Colour::hex(0x08519c);
const SERVED: Colour = Colour::hex(0xe4ece6);

/// All that `servicegaps` found.
pub(super) struct Gaps {
    pub plane: Plane,
    /// The name of the points' layer, and what the user calls them.
    pub layer: String,
    pub noun: Option<String>,
    pub points: Vec<Point>,
    pub tracts: Tracts,
    /// For each area, its people and its points.
    pub counts: Vec<f64>,
    pub objects: Vec<usize>,
    pub people: Surface,
    pub distance: f64,
    pub service: Service,
    pub left_out: f64,
    pub sites: Vec<NewSite>,
    pub names: PlaceNames,
}

impl Gaps {
    /// The share of each area's people who are left out.
    fn shares_out(&self) -> Vec<f64> {
        self.tracts.census.over_people(|cell| f64::from(u8::from(self.service.left_out.values[cell] > 0.0)))
    }

    /// Colours for the people left out in a cell, which are clear where there are none, and what makes those
    /// a density.
    fn ramp(&self) -> (Ramp, f64) {
        let [_, high] =
            usual_range(&self.service.left_out.map(|count| if count > 0.0 { count } else { f64::NAN }));
        let high = if high > 0.0 { high } else { 1.0 };
        let mut ramp = Ramp::even(
            1e-6 * high,
            high,
            &[0xfee0b6, 0xfdae61, 0xf1692b, 0xc8281a, 0x7f0d12].map(Colour::hex),
        );
        ramp.0.insert(0, (0.0, Colour::hex(0xfee0b6).opacity(0.0)));
        (ramp, census::unit_of_area(&self.plane).1 / self.people.grid.cell_area())
    }
}

pub(super) fn write(job: &Job, gaps: &Gaps) -> Result<()> {
    let Gaps { plane, tracts, service, sites, .. } = gaps;
    job.write_features(OUTPUT_SITES, || {
        let centres = Vec::from_iter(sites.iter().map(|site| site.centre));
        let mut features = plane.features(centres.iter().map(|&centre| geo_types::Point(centre)))?;
        features.add("rank", 1..=sites.len());
        features.add_as("gained", "People brought within reach", sites.iter().map(|site| site.gained));
        features.add_as("place", "Place", centres.iter().map(|&centre| gaps.names.of(centre).name));
        let home = plane.to_home(&centres)?;
        features.add("x", home.iter().map(|at| at.x));
        features.add("y", home.iter().map(|at| at.y));
        let label = format!("A new site, and {} around it", plane.length(gaps.distance));
        let rule = Rule {
            reach: Some(gaps.distance),
            ..Rule::new(label, "", Symbol { stroke: SITE, width: 2.0, ..Symbol::dot(SITE, 6.0) })
        };
        Ok((features, Style::rules(vec![rule], Some("\"rank\" || '. ' || \"place\"".into()))))
    })?;
    let value = |band: usize, cell: usize| match band {
        0 => service.left_out.values[cell],
        1 => service.nearest[cell],
        _ => PER * service.access[cell],
    };
    let names = ["left_out", "nearest", "access"].map(String::from).into();
    let (ramp, scale) = gaps.ramp();
    let most = text::short(scale * ramp.0[ramp.0.len() - 1].0);
    let style = Style::ramp(
        ramp,
        "Nobody left out",
        format!("{most} or more to a {}", census::unit_of_area(plane).0),
    );
    job.write_raster(
        OUTPUT_MAP,
        &Bands { grid: gaps.people.grid, cells: Cells::Real, marks: &[], names, value: &value },
        plane,
        style,
    )?;
    job.write_features(OUTPUT, || {
        let mut features = tracts.layer.copy(&tracts.polygons.rows);
        let shares = gaps.shares_out();
        let with_people = || shares.iter().zip(&gaps.counts);
        features.add_as("objects", "Points in it", gaps.objects.iter().copied());
        features.add_as("left_out", "People left out", with_people().map(|(share, count)| share * count));
        let share_out = with_people().map(|(&share, &count)| if count > 0.0 { share } else { f64::NAN });
        let field = quote_field(&features.add_as("share_out", "Share left out", share_out));
        let census = &tracts.census;
        features.add_as(
            "nearest",
            "Mean distance to the nearest",
            census.over_people(|cell| service.nearest[cell]),
        );
        features.add_as(
            "access",
            "Capacity for 10,000 people",
            census.over_people(|cell| PER * service.access[cell]),
        );
        // The points, which lie below, must show through.
        let filled = |colour: Colour| Symbol::filled(colour.opacity(0.35));
        let rules = vec![
            Rule::new("Most are within reach", format!("{field} <= 0.5"), filled(Colour::hex(0xb2c9b8))),
            Rule::new("Most are left out", format!("{field} > 0.5"), filled(Colour::hex(0xddc6a6))),
            Rule::new("Nobody lives here", "ELSE", Symbol::outline(Colour::GREY, 0.5)),
        ];
        Ok((features, Style::rules(rules, None)))
    })
}

pub(super) fn fill(report: &mut Report, gaps: &Gaps) {
    let Gaps { plane, service, people, .. } = gaps;
    let whole = |people: f64| text::count(people.round() as usize);
    let (ramp, scale) = gaps.ramp();
    let mut map = MapFigure::new(people.grid.bounds(), plane.unit());
    map.raster(&people.grid, |cell| match service.left_out.values[cell] {
        count if count > 0.0 => ramp.at(count),
        _ if people.values[cell] > 0.0 => SERVED,
        _ => Colour::CLEAR,
    });
    draw_outlines(&mut map, &gaps.tracts);
    let dot = Symbol::dot(Colour::INK, if gaps.points.len() > 1000 { 2.0 } else { 4.0 });
    let circle = Symbol::outline(SITE, 2.0);
    map.points(gaps.points.iter().copied(), dot);
    for (site, rank) in gaps.sites.iter().zip(1..) {
        map.circle(site.centre, gaps.distance, circle).label(site.centre, gaps.distance, &format!("{rank}"));
    }
    let scaled = Ramp(ramp.0[1..].iter().map(|&(count, colour)| ((count * scale).round(), colour)).collect());
    if gaps.left_out > 0.0 {
        map.legend.ramp(&format!("People left out, to a {}", census::unit_of_area(plane).0), &scaled);
    }
    map.legend
        .area("Within reach", Symbol::filled(SERVED))
        .point(gaps.noun.as_ref().unwrap_or(&gaps.layer), dot);
    map.legend.area(if gaps.sites.is_empty() { "" } else { "A new site's reach" }, circle);
    report.heading("Who is left out").figure(&map, "Nobody lives where the map is white.");

    if !gaps.sites.is_empty() {
        let mut left = gaps.left_out;
        let rows = gaps.sites.iter().zip(1..).map(|(site, rank): (_, usize)| {
            left -= site.gained;
            Row::new([rank.to_string(), gaps.names.of(site.centre).name, whole(site.gained), whole(left)])
        });
        report
            .heading("Where to add one")
            .table(&["Site", "Place", "People reached", "Still left out"], rows)
            .text(
                "Each site is the one that reaches the most people who are still left out, once the earlier \
                 ones are there. It need not be a free plot of land: a little way off does nearly as well.",
            );
    }

    let shares = gaps.shares_out();
    let left_out = |area: usize| shares[area] * gaps.counts[area];
    let mut worst = Vec::from_iter((0..shares.len()).filter(|&area| left_out(area) >= 0.5));
    order::by(&mut worst, |&a, &b| left_out(b).total_cmp(&left_out(a)));
    let nearest = gaps.tracts.census.over_people(|cell| service.nearest[cell]);
    worst.truncate(10);
    let row = |(&area, name): (&usize, String)| {
        let own = &gaps.tracts.polygons.items[area];
        let place = geo::Centroid::centroid(own).map_or(String::new(), |centre| gaps.names.of(centre.0).name);

        Row::new([
            name,
            place,
            whole(left_out(area)),
            text::percent(shares[area]),
            plane.length(nearest[area].round()),
        ])
    };
    if !worst.is_empty() {
        let header =
            ["Area", "Place", "People left out", "Share of its people", "Mean distance to the nearest"];
        report
            .heading("The areas with most people left out")
            .table(&header, worst.iter().zip(gaps.tracts.names(&worst)).map(row));
    }
}
