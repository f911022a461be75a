//! An echelon tree as SVG: a row for each peak, with the values along the horizontal axis.

use maud::{Markup, Render, html};
use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use scanscape_methods::hotspots::echelon::{Branch, Cluster, Outline, Tree};
use scanscape_methods::text;

use super::{Colour, Legend, Symbol};

const WIDTH: f64 = 860.0;
const LEFT: f64 = 24.0;
/// The room for the name of the highest peak.
const NAMES: f64 = 320.0;
const ROW: f64 = 18.0;
/// The most characters of a name.
const LETTERS: usize = 32;

/// A cluster on a [`Dendrogram`].
#[derive(Debug, Clone)]
pub struct Mark<'a> {
    /// Its cells and how far down it reaches.
    pub cluster: &'a Cluster,
    /// Its rank.
    pub rank: usize,
    /// Its entry in the legend.
    pub meaning: String,
    /// Its outline on maps, whose colour it keeps. A dashed one is drawn faintly.
    pub symbol: Symbol,
}

impl Mark<'_> {
    fn colour(&self) -> Colour {
        self.symbol.stroke.towards(Colour::WHITE, if self.symbol.dashed { 0.75 } else { 0.4 })
    }
}

/// A dendrogram of the branches of an outline. Its peaks point to the right, so the axis of a tree of
/// negated values runs backwards.
pub struct Dendrogram<'a> {
    /// The whole tree.
    pub tree: &'a Tree,
    /// The part of it that is drawn.
    pub outline: &'a Outline,
    /// A cell's value.
    pub value: &'a dyn Fn(usize) -> f64,
    /// A cell's name.
    pub name: &'a dyn Fn(usize) -> String,
    /// The title of the axis.
    pub axis: &'a str,
    /// The clusters.
    pub marks: &'a [Mark<'a>],
}

impl Dendrogram<'_> {
    /// For each branch, the heights of the first and the last branch on it; for a peak, its own twice.
    fn spans(&self) -> Vec<(f64, f64)> {
        let branches = &self.outline.branches;
        let mut spans = vec![(f64::INFINITY, f64::NEG_INFINITY); branches.len()];
        for (i, row) in (0..branches.len()).filter(|&i| branches[i].is_peak).zip(1u32..) {
            spans[i] = (ROW * f64::from(row), ROW * f64::from(row));
        }
        for (i, branch) in branches.iter().enumerate().rev() {
            let middle = (spans[i].0 + spans[i].1) / 2.0;
            if let Some(parent) = branch.parent {
                spans[parent] = (spans[parent].0.min(middle), spans[parent].1.max(middle));
            }
        }
        spans
    }

    fn top_cell(&self, branch: &Branch) -> u32 {
        self.tree.echelon(branch.echelon).top_cell
    }

    /// The cluster that holds a branch's top.
    fn mark(&self, branch: &Branch) -> Option<&Mark<'_>> {
        self.marks.iter().find(|mark| mark.cluster.members.binary_search(&self.top_cell(branch)).is_ok())
    }

    fn label(&self, peak: &Branch) -> String {
        let name = (self.name)(self.top_cell(peak) as usize);
        let end = if name.chars().count() > LETTERS { "…" } else { "" };
        name.chars().take(LETTERS).chain(end.chars()).collect()
    }
}

impl Render for Dendrogram<'_> {
    fn render(&self) -> Markup {
        let (branches, spans) = (&self.outline.branches, self.spans());
        let Some(root) = branches.first() else { return html! {} };
        let value = |cell: u32| (self.value)(cell as usize);
        let (base, top) = (value(root.base_cell), value(self.tree.echelon(1).top_cell));
        let scale = Some((WIDTH - LEFT - NAMES) / (top - base)).filter(|scale| scale.is_normal());
        let x =
            |value: f64| (10.0 * (LEFT + scale.map_or(0.0, |scale| (value - base) * scale))).round() / 10.0;
        let resolved = scale.is_some() && (top - base).abs() > 1e-9 * base.abs();
        let range = || RangedCoordf64::from(base.min(top)..base.max(top));
        let ticks = if resolved { range().key_points(9usize) } else { vec![base] };
        let bottom = ROW * (1 + branches.iter().filter(|branch| branch.is_peak).count()) as f64;

        let (mut legend, mut parts) = (Legend::default(), [Vec::new(), Vec::new()]);
        for mark in self.marks {
            legend.area(&mark.meaning, Symbol::dot(mark.colour(), 0.0));
        }
        for (branch, &(first, last)) in branches.iter().zip(&spans) {
            let (y, from, to) =
                ((first + last) / 2.0, x(value(branch.base_cell)), x(value(self.top_cell(branch))));
            let path = |from: f64| format!("M{from} {y}H{to}M{to} {first}V{last}");
            let mark = self.mark(branch);
            parts[0].extend(mark.map(|mark| {
                let cut = x(value(mark.cluster.bottom_cell)).max(from);
                html! { path d=(path(cut)) stroke=(mark.colour()) stroke-width="7" stroke-linecap="round" {} }
            }));
            parts[1].push(html! {
                path d=(path(from)) stroke=(Colour::INK) {}
                @if branch.is_peak {
                    text x=(to + 7.0) y=(y + 4.0) {
                        tspan fill=(Colour::GREY) { (branch.echelon) " " } (self.label(branch))
                        @if let Some(mark) = mark {
                            tspan fill=(mark.symbol.stroke) font-weight=[(!mark.symbol.dashed).then_some("bold")] {
                                " · cluster " (mark.rank)
                            }
                        }
                    }
                } @else if to - from > 7.0 * f64::from(branch.echelon.ilog10() + 1) + 2.0 {
                    text x=(to - 4.0) y=(y - 5.0) text-anchor="end" font-size="10" fill=(Colour::GREY) { (branch.echelon) }
                }
            });
        }
        html! {
            svg viewBox={ "0 0 " (WIDTH) " " (bottom + 42.0) } role="img" font-size="12" fill=(Colour::INK) {
                @for tick in ticks {
                    path d={ "M" (x(tick)) " 6V" (bottom + 4.0) } stroke=(Colour::PALE.opacity(0.5)) {}
                    text x=(x(tick)) y=(bottom + 17.0) text-anchor="middle" { (text::number(tick)) }
                }
                text x=((WIDTH + LEFT - NAMES) / 2.0) y=(bottom + 36.0) text-anchor="middle" { (self.axis) }
                @for part in parts.iter().flatten() { (part) }
            }
            (legend.render())
        }
    }
}
