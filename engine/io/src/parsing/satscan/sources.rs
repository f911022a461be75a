//! The files that a parameter file names, and those that it describes as CSV.

use jiff::civil::Date;
use scanscape_base::Result;

use super::prm::Prm;

impl Prm<'_> {
    /// The path that a key gives, with forward slashes, and with today's date where it asks for that.
    pub fn path(&self, key: &str) -> Option<String> {
        let path = self.text(key)?.replace('\\', "/");
        Some(if path.contains('<') { dated(&path, jiff::ZonedDateTime::now().date()) } else { path })
    }
}

/// A path with the parts of a date in the place of `<y>`, `<0m>` and the like.
fn dated(path: &str, date: Date) -> String {
    let format = |token: &str| match (token, token.to_lowercase().as_str()) {
        ("a", _) => Some("%a"),
        ("A", _) => Some("%A"),
        ("b", _) => Some("%b"),
        ("B", _) => Some("%B"),
        (_, "y" | "year") => Some("%Y"),
        (_, "m" | "month") => Some("%-m"),
        (_, "0m" | "0month") => Some("%m"),
        (_, "d" | "day") => Some("%-d"),
        (_, "0d" | "0day") => Some("%d"),
        _ => None,
    };
    let mut pieces = path.split('<');
    let mut dated = String::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.split_once('>').and_then(|(token, rest)| Some((format(token)?, rest))) {
            Some((format, rest)) => dated.extend([&date.strftime(format).to_string(), rest]),
            None => dated.extend(["<", piece]),
        }
    }
    dated
}

/// One of the files that a parameter file names.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DataFile {
    /// The key that names it.
    pub key: String,
    /// Its [path](Prm::path).
    pub path: String,
    layout: Option<FileDialect>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct FileDialect {
    /// `None` for any run of blanks and tabs.
    delimiter: Option<u8>,
    quote: u8,
    skipped_lines: usize,
    /// Empty: the columns as they are.
    columns: Vec<Column>,
}

/// What gives a cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Column {
    /// That with this number from 0.
    Own(usize),
    /// A count of 1, or the one date of a population that has none.
    One,
    /// The number of the row makes an id. As in SaTScan, a header counts, and a blank line does not.
    Row,
}

impl DataFile {
    /// The file that a key names, if it names one.
    pub fn of(prm: &Prm, key: &str) -> Result<Option<Self>> {
        let Some(path) = prm.path(key) else { return Ok(None) };
        let sub = |name: &str| format!("{key}-Source{name}");
        if prm.text(&sub("Type")).is_none() {
            return Ok(Some(Self { key: key.into(), path, layout: None }));
        }
        prm.choice(&sub("Type"), 0, &[(0, ())])?;
        let character = |name: &str| {
            prm.value(&sub(name), "one character", |text| (text.len() == 1).then(|| text.as_bytes()[0]))
        };
        let column = |text: &str| match text.trim() {
            "oneCount" | "one-count" | "unspecifiedPopDate" => Some(Column::One),
            "generatedId" | "generated-id" => Some(Column::Row),
            number => number.parse::<usize>().ok()?.checked_sub(1).map(Column::Own),
        };
        let columns = prm.value(
            &sub("FieldMap"),
            "a list of column numbers, oneCount, generatedId and unspecifiedPopDate",
            |text| text.split(',').map(column).collect(),
        )?;
        let layout = FileDialect {
            delimiter: character("Delimiter")?.filter(|&delimiter| delimiter != b' '),
            quote: character("Grouper")?.unwrap_or(b'"'),
            skipped_lines: prm.whole(&sub("Skip"), 0, 0..=1_000_000)? as usize
                + usize::from(prm.yes(&sub("FirstRowHeader"), false)?),
            columns: columns.unwrap_or_default(),
        };
        Ok(Some(Self { key: key.into(), path, layout: Some(layout) }))
    }

    /// Its text as a [`File`] reads it, line for line. An empty cell among others becomes a question mark.
    pub fn plain_text(&self, text: String) -> String {
        let Some(FileDialect { delimiter, quote, skipped_lines, columns }) = &self.layout else {
            return text;
        };
        let mut plain = "\n".repeat(*skipped_lines);
        let mut row = *skipped_lines;
        for line in text.lines().skip(*skipped_lines) {
            let mut cells = vec![String::new()];
            for (index, piece) in line.split(char::from(*quote)).enumerate() {
                let parts = |c: char| {
                    index % 2 == 0 && delimiter.map_or(c.is_ascii_whitespace(), |own| c == char::from(own))
                };
                let mut parts = piece.split(parts);
                cells.last_mut().into_iter().for_each(|cell| cell.push_str(parts.next().unwrap_or_default()));
                cells.extend(parts.map(String::from));
            }
            cells.retain(|cell| delimiter.is_some() || !cell.is_empty());
            while cells.pop_if(|cell| cell.trim().is_empty()).is_some() {}
            row += usize::from(!cells.is_empty());
            let cell = |column: Column| match column {
                Column::One => "1".into(),
                Column::Row => format!("location{row}"),
                Column::Own(column) => {
                    let cell = cells.get(column).map(|cell| cell.trim()).filter(|cell| !cell.is_empty());
                    cell.unwrap_or("?").replace('"', "'")
                }
            };
            let own = Vec::from_iter((0..cells.len()).map(Column::Own));
            for &column in if columns.is_empty() || cells.is_empty() { &own } else { columns } {
                plain.extend(["\"", &cell(column), "\" "]);
            }
            plain.push('\n');
        }
        plain
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_may_ask_for_the_date() {
        let date = jiff::civil::date(2024, 3, 5);
        assert_eq!(dated("<Year>/a_<0m><0d>-<m>.<D> <b> <A> <x><", date), "2024/a_0305-3.5 Mar Tuesday <x><");
    }
}
