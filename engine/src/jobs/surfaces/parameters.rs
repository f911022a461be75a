//! The parameters that both algorithms have.

use crate::jobs::frame::{Kind, Parameter, Shapes, common};

/// The surfaces and the region.
pub(super) fn surfaces() -> [Parameter; 5] {
    [
        Parameter::new(
            "SURFACES",
            Kind::Raster,
            "Surfaces",
            "Rasters such as population or elevation. Each gets a test of its own. Left out: give polygons \
             as the surface.",
        )
        .multiple()
        .optional(),
        Parameter::new("BAND", Kind::Integer, "Band", "The band to read from each raster.").default(1).at_least(1).advanced(),
        Parameter::new(
            "SURFACE_POLYGONS",
            Kind::Layer(Shapes::Polygons),
            "Polygons as a surface",
            "Such as parks or a rock type. The surface is the share of each cell that they cover, from 0 to 1.",
        )
        .optional(),
        Parameter::new(
            "CELL_SIZE",
            Kind::Number,
            "Cell size for those polygons (m)",
            "Left out: a thousandth of the study area's longer side.",
        )
        .positive()
        .optional()
        .advanced(),
        common::region(
            "Where the objects could have been. Those outside it, or on no data, are left out. Left out: the \
             whole raster, or for polygons as a surface, the rectangle around them and the objects.",
        ),
    ]
}

/// The null hypothesis, its replicates, and how `INPUT` is read.
pub(super) fn test() -> impl Iterator<Item = Parameter> {
    let own = [
        Parameter::new(
            "METHOD",
            Kind::Choice(&["auto", "constant", "periodic", "small", "touching", "inside", "shift"]),
            "Method",
            "How chance places the objects, and what lies beyond the study area. auto chooses, and says why. \
             With formulas: constant takes one value beyond a convex area, periodic repeats a rectangular \
             one, and small neglects the edge. Simulated on the real raster: touching drops objects so that \
             they meet the area, and inside drops their centres in it. shift slides the whole pattern over a \
             rectangular area, and is the one for clustered objects.",
        )
        .default("auto"),
        Parameter::new(
            "OUTSIDE",
            Kind::Number,
            "Value beyond the study area",
            "For the method constant. Left out: the surface's mean just outside the study area, or where the \
             raster ends there, its mean inside.",
        )
        .optional()
        .advanced(),
    ];
    let [replicates, seed, scheduler] = common::scan_test();
    let help = "How many times chance places the objects anew. 999 gives a simulated p down to 0.002. With 0, only the \
        formulas are used; touching, inside and shift have none.";
    own.into_iter().chain([Parameter { help, ..replicates }, seed, scheduler]).chain(common::reading())
}

/// `OUTPUT_OBJECTS`, `OUTPUT_STANDARD` and `OUTPUT`, given the help of the first and the last.
pub(super) fn outputs(objects: &'static str, table: &'static str) -> [Parameter; 3] {
    [
        Parameter::new(
            "OUTPUT_OBJECTS",
            Kind::OutputLayer(Shapes::Any),
            "Objects with surface means",
            objects,
        ),
        Parameter::new(
            "OUTPUT_STANDARD",
            Kind::OutputRaster,
            "Standardised surface",
            "A band for each surface, in standard deviations from its mean in the study area.",
        ),
        Parameter::new("OUTPUT", Kind::OutputLayer(Shapes::Table), "Surface test results", table),
    ]
}
