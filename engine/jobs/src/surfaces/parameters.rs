//! The parameters that both algorithms have.

use scanscape_io::{Layer, Raster};
use scanscape_points::surfaces::Method;

use crate::frame::common::{REGION, REPLICATES, SCHEDULER, SEED};
use crate::frame::{
    Choice, Declaration, LayerOutput, Parameter, RasterOutput, Returned, Shapes, choices, common, declare,
};
use crate::grids;
use crate::telling::{NOUN, PLACE_NAME, PLACES};

/// A [`Method`] that a user can ask for, or the choice of one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MethodChoice {
    Auto,
    Constant,
    Periodic,
    Small,
    Touching,
    Inside,
    Shift,
}

choices!(MethodChoice {
    Auto = "auto": "Choose for me",
    Constant = "constant": "One value beyond the area",
    Periodic = "periodic": "The surface repeats",
    Small = "small": "Neglect the edge",
    Touching = "touching": "Drop objects so that they meet the area",
    Inside = "inside": "Drop their centres in the area",
    Shift = "shift": "Slide the whole pattern",
});

impl MethodChoice {
    /// `None` for `auto`.
    pub fn method(self) -> Option<Method> {
        Method::CHOICES.into_iter().find(|method| method.name() == self.id())
    }
}

/// Each algorithm says which objects it takes.
pub(super) const INPUT: Parameter<Layer> = Parameter::new("INPUT", "Objects", "");
pub(super) const SURFACES: Parameter<Vec<Raster>> = Parameter::new(
    "SURFACES",
    "Surfaces",
    "Rasters such as population or elevation. Each gets a test of its own, and so does each class of a map \
     of classes. Left out: give polygons as the surface.",
)
.optional();
pub(super) const BAND: Parameter<usize> =
    Parameter::new("BAND", "Band", "The band to read from each raster.")
        .default(1.0)
        .at_least(1.0)
        .advanced();
pub(super) const METHOD: Parameter<MethodChoice> = Parameter::new(
    "METHOD",
    "Method",
    "How chance places the objects, and what lies beyond the study area. `auto` chooses, and says why. With \
     formulas: `constant` takes one value beyond a convex area, `periodic` repeats a rectangular one, and \
     `small` neglects the edge. Simulated on the real raster: `touching` drops objects so that they meet \
     the area, and `inside` drops their centres in it. `shift` slides the whole pattern over a rectangular \
     area. Whichever it is, p_cluster allows for objects that come in clumps.",
)
.advanced();
pub(super) const OUTSIDE: Parameter<Option<f64>> = Parameter::new(
    "OUTSIDE",
    "Value beyond the study area",
    "For the method `constant`. Left out: the surface's mean just outside the study area, or where the \
     raster ends there, its mean inside.",
)
.advanced();
pub(super) const OUTPUT_STANDARD: Parameter<RasterOutput> = Parameter::new(
    "OUTPUT_STANDARD",
    "Standardised surface",
    "A band for each surface, in standard deviations from its mean in the study area.",
);
/// Each algorithm explains the fields of these two.
pub(super) const OUTPUT_OBJECTS: Parameter<LayerOutput> =
    Parameter::new("OUTPUT_OBJECTS", "Objects with surface means", "");
pub(super) const OUTPUT: Parameter<LayerOutput> =
    Parameter::new("OUTPUT", "Surface test results", "").of(Shapes::Table);

pub(super) const P_CLUSTER: Returned = Returned::number(
    "P_CLUSTER",
    "The first surface's p allowing for clumps, with 20 objects and 39 replicates or more",
);

/// The surfaces and the region.
pub(super) fn surfaces() -> Vec<Declaration> {
    let region = "Where the objects could have been. Those outside it, or on no data, are left out. Left \
                  out: the whole raster, the polygons whose field is the surface, or for polygons without a \
                  field, the rectangle around them and the objects.";
    declare![
        SURFACES,
        BAND,
        grids::parameters::ANGLES,
        grids::parameters::raster_or_polygons(),
        super::chance::parameters(),
        REGION.explained(region)
    ]
}

/// The null hypothesis, its replicates, and how `INPUT` is read.
pub(super) fn test() -> Vec<Declaration> {
    let replicates = "How many times chance places the objects anew. 999 gives a simulated p down to 0.002. \
                      With 0, only the formulas are used; `touching`, `inside` and `shift` have none.";
    declare![METHOD, OUTSIDE, REPLICATES.explained(replicates), SEED, SCHEDULER, common::reading()]
}

/// What the objects are called, and the places that maps draw.
pub(super) fn telling() -> Vec<Declaration> {
    declare![
        NOUN.explained("A plural for the finding, such as pharmacies. Left out: points, lines or polygons."),
        PLACES.explained("Polygons, points or lines, which the report's maps draw for bearings."),
        PLACE_NAME,
    ]
}
