//! The words and the colours of the classes.

use scanscape_io::Features;
use scanscape_points::incidents::Class;
use scanscape_report::{Colour, Rule, Style, Symbol};

/// In the order of [`Class`]: the field `class`, its entry in a legend, and its colour.
const CLASSES: [(&str, &str, u32); 6] = [
    ("new", "New", 0x7b1fa2),
    ("intensifying", "Intensifying: hot before, and hotter now", 0xe7298a),
    ("hot", "Hot", 0xb3401a),
    ("sporadic", "Sporadic: hot for a while", 0x8c7a00),
    ("diminishing", "Diminishing: still hot, but less so", 0x1b9e77),
    ("former", "Former: no longer hot", 0x2166ac),
];
/// The shades of `hot`, each from its least ratio on.
const SHADES: [(f64, &str, u32); 3] = [
    (0.0, "Hot, up to 3 times the average", 0xfdd49e),
    (3.0, "Hot, 3 to 6 times", 0xfc9d59),
    (6.0, "Hot, 6 times or more", 0xd7481f),
];
/// Of the spots that are just hot, so many of the first have a label.
pub(super) const LABELLED: usize = 10;

pub(super) fn word(class: Option<Class>) -> &'static str {
    class.map_or("none", |class| CLASSES[class as usize].0)
}

/// The classes of the cells. The last is that of ordinary ones.
pub(super) fn of_cells() -> Vec<Rule> {
    let filled = |colour: u32| Symbol::filled(Colour::hex(colour).opacity(0.85));
    let changes = CLASSES.iter().filter(|own| own.0 != "hot");
    let changes = changes
        .map(|&(word, label, colour)| Rule::new(label, format!("\"class\" = '{word}'"), filled(colour)));
    let shades = SHADES.iter().enumerate().rev().map(|(index, &(least, label, colour))| {
        let below =
            SHADES.get(index + 1).map_or(String::new(), |next| format!(" AND \"ratio\" < {}", next.0));
        Rule::new(label, format!("\"class\" = 'hot' AND \"ratio\" >= {least}{below}"), filled(colour))
    });
    let ordinary =
        Rule::new("Not hot", "\"class\" = 'none'", Symbol::outline(Colour::PALE.opacity(0.7), 0.5));
    shades.chain(changes).chain([ordinary]).collect()
}

/// The place of a cell's class among [`of_cells`].
pub(super) fn index_of(class: Option<Class>, ratio: f64) -> usize {
    match class {
        Some(Class::Hot) => SHADES.iter().filter(|shade| ratio < shade.0).count(),
        Some(class) => SHADES.len() + class as usize - usize::from(class > Class::Hot),
        None => SHADES.len() + CLASSES.len() - 1,
    }
}

pub(super) fn outline(class: usize) -> Symbol {
    Symbol::outline(Colour::hex(CLASSES[class].2), if class == Class::Hot as usize { 1.2 } else { 2.5 })
}

/// The style of a layer of cells or of spots, from its fields; `None` for any other layer.
pub(crate) fn restyled(features: &Features) -> Option<Style> {
    let has = |field: &str| features.column(field).is_some();
    let words = Vec::from_iter((0..features.rows()).map(|row| features.text("class", row)));
    let occurs = |rule: &Rule| words.iter().any(|word| rule.when.contains(&format!("'{word}'")));
    if !["class", "count", "ratio"].into_iter().all(has) {
        return None;
    } else if has("spot") {
        return Some(Style::rules(of_cells().into_iter().filter(occurs).collect(), None));
    }
    let rule = |(index, &(word, label, _)): (usize, &(&str, &str, u32))| {
        Rule::new(label, format!("\"class\" = '{word}'"), outline(index))
    };
    let rules =
        CLASSES.iter().enumerate().map(rule).filter(|rule| words.is_empty() || occurs(rule)).collect();
    let label = format!("CASE WHEN \"class\" <> 'hot' OR \"rank\" <= {LABELLED} THEN \"rank\" END");
    (has("rank") && has("cells")).then_some(Style::Rules { rules, label: Some(label), tip: Some("summary") })
}
