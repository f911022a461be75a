//! The questions by which the panel leads a newcomer to an algorithm.

use serde::Serialize;

/// What a user may have, and what can be asked of it.
#[derive(Debug, Serialize)]
pub(crate) struct Data {
    have: &'static str,
    questions: &'static [Question],
}

#[derive(Debug, Serialize)]
struct Question {
    ask: &'static str,
    algorithm: &'static str,
    /// What its dialog opens with.
    settings: &'static [(&'static str, &'static str)],
}

const fn ask(ask: &'static str, algorithm: &'static str) -> Question {
    Question { ask, algorithm, settings: &[] }
}

impl Question {
    const fn with(self, settings: &'static [(&'static str, &'static str)]) -> Self {
        Self { settings, ..self }
    }
}

pub(crate) const GUIDE: &[Data] = &[
    Data {
        have: "Shops, buildings or trees, with the dates on which they came and went",
        questions: &[
            ask("Where do they come and go unusually often?", "turnoverscan"),
            ask("Where is that changing?", "turnoverscan")
                .with(&[("PATTERNS", "app_trend,dis_trend"), ("PERIODS", "4")]),
            ask("Where do they last longest, or shortest?", "turnoverscan").with(&[("PATTERNS", "lifespan")]),
            ask("Did a district that I can name change?", "zonetest"),
        ],
    },
    Data {
        have: "Lists of what was there in each of several years",
        questions: &[ask("When did each come and go?", "lifetimes")],
    },
    Data {
        have: "Cases and population by region",
        questions: &[
            ask("Does a town have more cases than its people's ages explain?", "rates"),
            ask("Where are there more cases than the population explains?", "circularscan"),
            ask("The same, along a river, a road or a coast", "echelonscan"),
            ask("The same, in any shape among a few neighbouring regions", "flexiblescan"),
            ask("Where are several diseases common together?", "multivariatescan"),
            ask("Is the rate unusual in a district that I can name?", "zonetest"),
        ],
    },
    Data {
        have: "Cases or incidents, each with a place and a date",
        questions: &[
            ask("Where are the hot spots, and which are new?", "incidenthotspots"),
            ask("Does one bring another nearby?", "nearrepeats"),
            ask("Where and when was there an outbreak?", "spacetimescan"),
            ask("Is one going on now?", "spacetimescan").with(&[("ANALYSIS", "prospective")]),
            ask("What is new this morning, for each disease?", "surveillance"),
            ask("Did they rise or fall in a district that I can name?", "zonetest"),
            ask("Where are they dense?", "kerneldensity"),
        ],
    },
    Data {
        have: "Cases and controls, or points of several types",
        questions: &[
            ask("Is there an area with too many cases?", "circularscan"),
            ask("How does the risk vary over the map?", "relativerisk"),
            ask("Which types lie together?", "colocation"),
            ask("Within what distance do two types attract each other?", "crossfunctions"),
        ],
    },
    Data {
        have: "A number for each place, such as a price or a size",
        questions: &[
            ask("Which places are high or low among their neighbours?", "localstatistics"),
            ask("Is there one area where it is high?", "circularscan").with(&[("MODEL", "normal")]),
            ask("Are neighbours alike, and up to what distance?", "markfunctions"),
            ask("What peaks does the map have?", "echelons"),
        ],
    },
    Data {
        have: "Points, and a census or a surface such as population",
        questions: &[
            ask("Do the points follow it?", "surfacetest"),
            ask("Within what distance do they follow it?", "catchmentsweep"),
            ask("Who lives out of reach, and where should the next one go?", "servicegaps"),
            ask("How do I make a surface of a census?", "countsurface"),
            ask("Which of several surfaces explain where they are?", "fitintensity"),
        ],
    },
    Data {
        have: "Points alone",
        questions: &[
            ask("Where are the hot spots?", "incidenthotspots"),
            ask("Where are they dense?", "kerneldensity"),
            ask("Do they cluster, and at what distances?", "distancefunctions"),
            ask("How many clusters are there, and how wide?", "fitcluster"),
            ask("Do the counts in a grid differ by more than chance?", "quadrattest"),
            ask("What would a random or a clustered pattern look like?", "simulatepoints"),
        ],
    },
    Data {
        have: "Points along streets, such as crashes",
        questions: &[
            ask("Which stretches are dense?", "networkdensity"),
            ask("Do they cluster along the streets?", "networkfunctions"),
        ],
    },
    Data {
        have: "A raster or a volume",
        questions: &[
            ask("Where is it unusually high?", "rasterechelonscan"),
            ask("What peaks does it have?", "rasterechelons"),
        ],
    },
    Data {
        have: "SaTScan's files",
        questions: &[
            ask("What does this parameter file find?", "runsatscan"),
            ask("How do I see its data as a layer?", "readsatscan"),
        ],
    },
];
