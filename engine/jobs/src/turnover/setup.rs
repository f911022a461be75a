//! From a layer and the parameters to what the turnover scan works on.

use scanscape_base::aside::aside;
use scanscape_base::geometry::{Grid, Point, Region, padded};
use scanscape_base::{Figure, Message, Remark, Result, limits, message, refusal, refuse, text};
use scanscape_io::parsing::key;
use scanscape_io::{Layer, Placed, Plane, Texts, Time};
use scanscape_scans::turnover::{
    Cohort, Combine, Event, Lattice, Life, Pattern, SiteCounts, Stay, StreetCentres, StudyPeriod,
    TurnoverTest, expected_closings, extent_without_strays, onto_sites,
};

use super::parameters::{
    CATEGORY, CELL_SIZE, COMBINE, Combining, END, INPUT, MAX_RADIUS, PATTERNS, RADIUS_STEP, SHUFFLE,
    SITE_TOLERANCE, START, Shuffle,
};
use super::series::Series;
use super::{period, renewal};
use crate::frame::common::{EXTENT, SEED};
use crate::frame::{self, Choice, Job};
use crate::network::Streets;
use crate::network::parameters::SCAN_NETWORK;
use crate::register::{CLOSED, OPENED, Register};
use crate::telling::{Noun, PlaceNames};

/// A field with more values than this is a name or an id, not a category.
const MOST_CATEGORIES: usize = 200;

pub(super) struct Setup {
    pub layer_name: String,
    pub plane: Plane,
    pub register: Register,
    /// The name of each row. It is empty where no field gives any.
    pub names: Vec<String>,
    /// Set if the layer came from `lifetimes`.
    pub series: Option<Series>,
    pub period: StudyPeriod,
    /// The first and the last year or day, as the user would write them.
    pub dates: [Time; 2],
    pub patterns: Vec<Pattern>,
    /// `None` where each pattern is ranked on its own.
    pub combine: Option<Combine>,
    pub lattice: Lattice,
    pub categories: Vec<Category>,
    pub streets: Option<Streets>,
    /// The points that were left out since they closed on no known date.
    pub undated_closings: Vec<Point>,
    /// What the points are called, and the places among which they lie.
    pub noun: Noun,
    pub places: PlaceNames,
    /// The kind of each row, if a field gives any.
    pub kinds: Option<Texts>,
    /// The place of each row among those of the file.
    pub file_rows: Vec<usize>,
}

/// The word for one window and for several, each also with a capital.
pub(super) struct Nouns {
    pub one: &'static str,
    pub many: &'static str,
    pub capital: &'static str,
    pub capitals: &'static str,
}

/// Points that are scanned together.
pub(super) struct Category {
    /// `None` without a CATEGORY field.
    pub name: Option<String>,
    pub cohort: Cohort,
    /// The layer's row for each point of the study.
    pub rows: Vec<usize>,
    /// How many of them have no opening date.
    pub undated: usize,
}

impl Category {
    /// Each point's time in the study.
    pub fn stays(&self, register: &Register, period: &StudyPeriod) -> Vec<Stay> {
        self.rows.iter().map(|&row| Stay::new(register.span(row), period)).collect()
    }

    /// A message about this category, after its name if it has one.
    pub fn about(&self, said: Message) -> Message {
        match &self.name {
            Some(category) => message!(in_category, "{category}:").then(said),
            None => said,
        }
    }

    /// `text`, after the category's name if it has one.
    pub fn titled(&self, text: &str) -> String {
        self.name.as_ref().map_or(text.into(), |name| format!("{name}: {text}"))
    }
}

impl Setup {
    /// The test of some patterns together. Grouping a million points into their sites takes seconds.
    pub fn test(
        &self,
        job: &Job,
        cohort: &Cohort,
        patterns: &[Pattern],
        by_site: bool,
    ) -> Result<TurnoverTest> {
        let seed = job.get(SEED);
        let combine = self.combine.unwrap_or(Combine::Sum);
        let cohort = cohort.clone();
        let lattice = self.lattice.clone();
        let patterns = patterns.to_vec();
        aside(cohort.points.len(), &job.progress, move || {
            TurnoverTest::new(&cohort, &lattice, &patterns, combine, by_site, seed)
        })
    }

    /// What its windows are called.
    pub fn nouns(&self) -> Nouns {
        let [one, many, capital, capitals] = match self.streets {
            Some(_) => ["stretch", "stretches", "Stretch", "Stretches"],
            None => ["circle", "circles", "Circle", "Circles"],
        };
        Nouns { one, many, capital, capitals }
    }

    /// The start and the end of the study as a sentence names them: by their years, unless it is short.
    pub fn years(&self) -> [String; 2] {
        let is_long = self.period.end - self.period.start > 3.0;
        self.dates.map(|date| match date {
            Time::Day(_) if is_long => format!("{}", date.years().floor()),
            _ => date.to_string(),
        })
    }

    /// Also gives the rows that have a place, whether or not they existed in the study.
    pub fn read(job: &Job) -> Result<(Self, Vec<usize>)> {
        let (layer, mut register) = Register::read(job, INPUT, END)?;
        let patterns = patterns(job, &layer, &register)?;
        let lines = if Streets::are_given(job) { job.read(SCAN_NETWORK)? } else { None };
        let (plane, region) = job.region_in(|region| {
            Plane::of_layer(
                &layer,
                region.into_iter().chain(&lines).find_map(|other| other.features.crs.as_ref()),
            )
        })?;
        let mut points = layer.points_or_centres(&plane, &job.progress)?;
        let is_undated = |&(&place, &row): &(&Point, &usize)| {
            register.closed_undated(row) && region.as_ref().is_none_or(|region| region.contains(place))
        };
        let undated_closings =
            points.items.iter().zip(&points.rows).filter(is_undated).map(|one| *one.0).collect();
        register.check(job, &layer, &mut points);
        if let Some(region) = &region {
            job.keep_inside(&mut points, &layer, region)?;
        }
        let placed = points.rows.clone();
        let series = Series::of(&layer);
        job.log.check("no snapshot seems incomplete", series.as_ref().and_then(Series::caution));
        let mut layer_name = layer.name.clone();
        let (period, mut dates) = period::choose(job, &register, &points.rows, series.is_some())?;
        if let Some((name, first)) = series.as_ref().and_then(|series| series.origin.clone()) {
            // What the second snapshot shows has happened since the first.
            if !job.has(START) {
                dates[0] = first;
            }
            layer_name = name;
        }
        let names = renewal::names(job, &layer)?;
        renewal::join(job, &layer, &names, &mut register, &mut points, &period)?;
        let absent = points.retain(|_, row| period.life(register.span(row)).is_some());
        let [start, end] = dates;
        if points.items.is_empty() {
            refuse!(
                no_point_existed,
                "No point of {layer} existed from {start} to {end}. Change START or END.",
                layer = layer.name
            );
        }
        job.log.info(match absent {
            0 => message!(turnover_period, "The study runs from {start} to {end}."),
            _ => message!(
                study_period_leaves_out,
                "The study runs from {start} to {end}, which leaves out {points} that did not exist then.",
                points = Figure::plural(absent, "point")
            ),
        });
        let streets =
            lines.map(|lines| Streets::new(job, lines, &plane, (&layer, &mut points))).transpose()?;
        let lattice = lattice(job, &plane, &points.items, region, streets.as_ref())?;
        let mut categories = categories(job, &layer, &points, &register, &period)?;
        for category in categories.iter_mut().filter(|_| patterns.contains(&Pattern::Lifespan)) {
            category.cohort.expected = expected_closings(&category.stays(&register, &period), &period);
        }
        let bytes: usize = patterns
            .iter()
            .map(|p| if p.is_trend() { 80 + 16 * usize::from(period.periods) } else { 24 })
            .sum();
        let bytes = lattice.grid.cells().max(lattice.centres()) as f64
            * ((24 + bytes) * categories.len() + 16) as f64;
        limits::memory(
            bytes,
            message!(coarsen_the_lattice, "Raise CELL_SIZE, or scan fewer patterns or categories at a time."),
        )?;
        let combine = match job.get(COMBINE) {
            Combining::Sum => Some(Combine::Sum),
            Combining::Balanced => Some(Combine::Balanced),
            Combining::Separate => None,
        };
        let combine = combine.filter(|_| patterns.len() > 1);
        let places = PlaceNames::read(job, &plane, lattice.grid.bounds())?;
        let setup = Self {
            noun: Noun::read(job, "points"),
            places: places.along(streets.as_ref().map(|streets| &streets.names)),
            kinds: kinds(job, &layer),
            file_rows: (0..layer.rows()).map(|row| layer.row_in_file(row)).collect(),
            layer_name,
            series,
            plane,
            register,
            names,
            period,
            dates,
            patterns,
            combine,
            lattice,
            categories,
            streets,
            undated_closings,
        };
        Ok((setup, placed))
    }
}

/// The values of `CATEGORY`, or else of a field that is named for kinds.
fn kinds(job: &Job, layer: &Layer) -> Option<Texts> {
    const NAMES: [&str; 8] = ["kind", "type", "category", "species", "trade", "sector", "업태구분명", "業種"];
    let named = || layer.features.fields.iter().find(|field| NAMES.contains(&key(&field.name).as_str()));
    let field = job.get(CATEGORY).and_then(|field| layer.field(&field).ok()).or_else(named)?;
    Some((0..layer.rows()).map(|row| field.values.text(row)).collect())
}

/// The chosen patterns that have a field of dates, in a fixed order.
fn patterns(job: &Job, layer: &Layer, register: &Register) -> Result<Vec<Pattern>> {
    let chosen = job.get(PATTERNS);
    let chosen = Pattern::ALL.into_iter().filter(|pattern| chosen.contains(pattern));
    let (kept, lacking): (Vec<_>, Vec<_>) =
        chosen.partition(|pattern| register.fields[pattern.event()].is_some());
    let lacks = |event| lacking.iter().any(|pattern| pattern.event() == event);
    let needed = if lacks(Event::Opening) { OPENED } else { CLOSED };
    if kept.is_empty() {
        let fields: Vec<&str> = layer.features.fields.iter().map(|field| field.name.as_str()).collect();
        let cause = match Event::BOTH.into_iter().all(lacks) {
            true => message!(no_date_fields, "Set OPENED or CLOSED to a field of dates."),
            false => message!(no_date_field, "Set {needed} to a field of dates."),
        };
        let fields = fields.join(", ");
        return Err(cause
            .then(message!(fields_are, "The fields of {layer} are: {fields}.", layer = layer.name))
            .into());
    }
    if !lacking.is_empty() {
        let patterns = text::list(lacking.iter().map(|pattern| pattern.phrase().to_lowercase()));
        job.log.info(message!(patterns_left_out, "Without {needed}, {patterns} cannot be scanned."));
    }
    Ok(kept)
}

fn lattice(
    job: &Job,
    plane: &Plane,
    points: &[Point],
    region: Option<Region>,
    streets: Option<&Streets>,
) -> Result<Lattice> {
    let on_streets = streets.map(Streets::places);
    let points = on_streets.as_deref().unwrap_or(points);
    let given = job.extent(plane, points)?.or(region.as_ref().map(Region::bounds));
    let (bounds, strays) = given
        .map(|bounds| (bounds, 0))
        .or_else(|| extent_without_strays(points))
        .ok_or_else(|| refusal!(no_points, "There are no points."))?;
    job.log.check("no point lies far from all the others", stray_points(strays));
    let side = bounds.width().max(bounds.height());
    if side == 0.0 {
        refuse!(
            all_at_one_place,
            "All points lie at one place, so no circle can set some apart. Check the coordinates."
        );
    }
    let spacing = job.number_or(CELL_SIZE, side / 100.0);
    // Along streets the cells are only those of the rasters.
    let grid = Grid::covering(bounds, if streets.is_some() { spacing.max(side / 2000.0) } else { spacing })?;
    let largest = job.number_or(MAX_RADIUS, side / 10.0);
    let step = job.number_or(RADIUS_STEP, largest / 50.0);
    let radii = (largest / step * (1.0 + 1e-9)).floor();
    limits::at_most(
        radii,
        limits::RADII,
        "radii",
        message!(fewer_radii, "Raise RADIUS_STEP, or lower MAX_RADIUS."),
    )?;
    if radii < 1.0 {
        let said = message!(
            step_above_radius,
            "RADIUS_STEP ({step}) is above MAX_RADIUS ({largest}). Lower the one, or raise the other.",
            step = plane.figure(step),
            largest = plane.figure(largest)
        );
        return Err(said.with_remedy(RADIUS_STEP.name, "").into());
    }
    let low = bounds.min();
    let high = bounds.max();
    let reach = largest + grid.cell_width;
    if !points.iter().any(|p| {
        (low.x - reach..=high.x + reach).contains(&p.x) && (low.y - reach..=high.y + reach).contains(&p.y)
    }) {
        refuse!(
            no_point_in_extent,
            "No point lies in EXTENT. Give it as xmin,xmax,ymin,ymax in the CRS of the points, or name its \
             own."
        );
    }
    let lattice = Lattice { grid, region, step, radii: radii as u32, streets: None };
    match streets {
        Some(streets) => along(job, streets, spacing, lattice),
        None => Ok(lattice),
    }
}

/// The lattice with its centres on the streets.
fn along(job: &Job, streets: &Streets, spacing: f64, lattice: Lattice) -> Result<Lattice> {
    let Lattice { grid, region, .. } = &lattice;
    let cell = lattice.grid.cell_width;
    // The outermost points stand on the outermost streets, which must not fall off the edge by rounding.
    let margin = if job.has(EXTENT) || region.is_some() { 0.0 } else { cell / 2.0 };
    let grid = Grid::covering(padded(grid.bounds(), margin), cell)?;
    let is_wanted = |place: Point| {
        grid.cell_at(place).is_some() && region.as_ref().is_none_or(|region| region.contains(place))
    };
    let centres = StreetCentres::new(streets.network.clone(), spacing, is_wanted).map_err(|error| {
        error.remedied(
            "too_many_centres",
            message!(fewer_centres, "Raise CELL_SIZE, or use a part of NETWORK."),
        )
    })?;
    if centres.spots.is_empty() {
        refuse!(
            no_centre_on_streets,
            "No centre on the streets lies in the area that is scanned. Lower CELL_SIZE, or check REGION \
             and EXTENT."
        );
    }
    Ok(Lattice { grid, streets: Some(centres), ..lattice })
}

fn categories(
    job: &Job,
    layer: &Layer,
    points: &Placed<Point>,
    register: &Register,
    period: &StudyPeriod,
) -> Result<Vec<Category>> {
    let groups = match job.get(CATEGORY) {
        Some(field) => {
            let groups = frame::split(job, layer, (CATEGORY.name, &field), &points.rows, MOST_CATEGORIES)?;
            groups.into_iter().map(|(name, members)| (Some(name), members)).collect()
        }
        None => vec![(None, Vec::from_iter(0..points.rows.len()))],
    };
    let category = |(name, members): (Option<String>, Vec<usize>)| {
        let mut places: Vec<Point> = members.iter().map(|&i| points.items[i]).collect();
        if job.get(SHUFFLE) == Shuffle::Sites {
            gather(job, &mut places, name.as_deref())?;
        }
        let lives: Vec<Life> =
            members.iter().filter_map(|&i| period.life(register.span(points.rows[i]))).collect();
        let cohort = Cohort::new(&places, &lives, period.periods);
        let rows: Vec<_> = cohort.origins.iter().map(|&i| points.rows[members[i as usize]]).collect();
        let undated = rows.iter().filter(|&&row| register.lacks_opening(row)).count();
        Ok(Category { name, cohort, rows, undated })
    };
    groups.into_iter().map(category).collect()
}

/// Moves each point to its site, and says how many those are.
fn gather(job: &Job, points: &mut [Point], category: Option<&str>) -> Result<()> {
    let SiteCounts { sites, largest } = onto_sites(points, job.get(SITE_TOLERANCE), &job.progress)?;
    let all = Figure::plural(points.len(), "point");
    let found = Figure::plural(sites, "site");
    let most = Figure::count(largest);
    let said = match category {
        Some(category) => message!(
            sites_of_category,
            "The {points} of {category} stand on {sites}, the largest with {largest}.",
            points = all,
            sites = found,
            largest = most
        ),
        None => message!(
            sites,
            "The {points} stand on {sites}, the largest with {largest}.",
            points = all,
            sites = found,
            largest = most
        ),
    };
    let remark = if sites == points.len() && category.is_none() {
        Remark::caution(said.then(message!(
            sites_are_points,
            "So shuffling sites is shuffling points: if a building's points differ a little, set \
             SITE_TOLERANCE."
        )))
    } else if 5 * largest > points.len() && largest >= 20 && job.get(SITE_TOLERANCE) > 0.0 {
        Remark::caution(said.then(message!(
            sites_are_streets,
            "Whole streets may have been linked into one: lower SITE_TOLERANCE."
        )))
    } else {
        Remark::note(said)
    };
    job.log.check("the sites are buildings", [remark]);
    Ok(())
}

fn stray_points(strays: usize) -> Option<Remark> {
    (strays > 0).then(|| {
        Remark::caution(message!(
            stray_points,
            "The search leaves out {points}, far from all the others and perhaps mislocated. They still \
             count in the totals. To cover them, set EXTENT.",
            points = Figure::plural(strays, "stray point")
        ))
    })
}
