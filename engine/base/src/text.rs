//! Numbers and lists as people read them, for messages and reports.

/// A whole number with its thousands grouped.
///
/// ```
/// assert_eq!(scanscape_base::text::count(12_685), "12,685");
/// ```
pub fn count(value: usize) -> String {
    group(&value.to_string())
}

/// A count with its noun, which takes an `s` unless the count is one.
///
/// ```
/// assert_eq!(scanscape_base::text::plural(1200, "row"), "1,200 rows");
/// ```
pub fn plural(value: usize, noun: &str) -> String {
    format!("{} {noun}{}", count(value), if value == 1 { "" } else { "s" })
}

/// A number to four significant digits, or to the unit where it has more whole digits than that.
///
/// ```
/// use scanscape_base::text::number;
/// assert_eq!([number(26.40268), number(203700.4), number(0.5), number(7.2566e-5)],
///            ["26.4", "203,700", "0.5", "7.257e-5"]);
/// ```
pub fn number(value: f64) -> String {
    let size = value.abs();
    if !value.is_finite() {
        return (if value.is_nan() {
            "–"
        } else if value > 0.0 {
            "∞"
        } else {
            "-∞"
        })
        .into();
    }
    if size == 0.0 {
        return "0".into();
    }
    if !(1e-4..1e15).contains(&size) {
        return format!("{:e}", rounded(value, 4));
    }
    let decimals = (3.0 - size.log10().floor()).max(0.0) as usize;
    let digits = format!("{size:.decimals$}");
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    let fraction = fraction.trim_end_matches('0');
    let sign = if value < 0.0 { "-" } else { "" };
    let point = if fraction.is_empty() { "" } else { "." };
    format!("{sign}{}{point}{fraction}", group(whole))
}

/// A number to three significant digits, as suits a score, a p or a q.
///
/// ```
/// assert_eq!(scanscape_base::text::short(0.0333833), "0.0334");
/// ```
pub fn short(value: f64) -> String {
    number(if value.abs() < 100.0 { rough(value) } else { value.round() })
}

/// A number to two significant digits, or three from 1 to 2, as suits a ratio or a length in a sentence.
///
/// ```
/// use scanscape_base::text::round;
/// assert_eq!([round(1.2833), round(4.81), round(3610.0), round(0.0333)], ["1.28", "4.8", "3,600", "0.033"]);
/// ```
pub fn round(value: f64) -> String {
    number(rounded(value, if (1.0..2.0).contains(&value) { 3 } else { 2 }))
}

/// Text with a capital first letter.
pub fn capital(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A number rounded to three significant digits, for a sentence.
pub fn rough(value: f64) -> f64 {
    rounded(value, 3)
}

/// A number rounded to so many significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.0$e}", digits - 1).parse().unwrap_or(value)
}

/// A p-value. Far out in a tail, a formula says no more than that p is tiny.
///
/// ```
/// use scanscape_base::text::{p_phrase, p_value};
/// assert_eq!([p_value(0.03338), p_value(1e-9)], ["0.0334", "<0.0001"]);
/// assert_eq!([p_phrase(0.5), p_phrase(1e-9)], ["p = 0.5", "p < 0.0001"]);
/// ```
pub fn p_value(p: f64) -> String {
    if p < 1e-4 { "<0.0001".into() } else { short(p) }
}

/// A p-value in a sentence.
pub fn p_phrase(p: f64) -> String {
    if p < 1e-4 { "p < 0.0001".into() } else { format!("p = {}", short(p)) }
}

/// A share as a percentage, with one decimal below 10%.
pub fn percent(share: f64) -> String {
    let decimals = usize::from((1e-12..0.0995).contains(&share));
    // A share that rounding left just under 0 would read as -0%.
    format!("{:.decimals$}%", if share.abs() < 1e-12 { 0.0 } else { 100.0 * share })
}

/// A [`list`] for a sentence, with "and" before its last item.
///
/// ```
/// use scanscape_base::text::spoken;
/// assert_eq!([spoken(1..2), spoken(1..3), spoken(1..4)], ["1", "1 and 2", "1, 2 and 3"]);
/// ```
pub fn spoken<T: std::fmt::Display>(items: impl IntoIterator<Item = T>) -> String {
    let items = Vec::from_iter(items);
    match &items[..] {
        [others @ .., last] if (1..12).contains(&others.len()) => format!("{} and {last}", list(others)),
        _ => list(items),
    }
}

/// The first dozen items, separated by commas, and how many more there are.
pub fn list<T: std::fmt::Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(12).map(|item| item.to_string()).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {} more", count(more)),
    }
}

fn group(digits: &str) -> String {
    let mut grouped = String::new();
    for (i, digit) in digits.chars().enumerate() {
        if i > 0 && (digits.len() - i).is_multiple_of(3) {
            grouped.push(',');
        }
        grouped.push(digit);
    }
    grouped
}
