//! The keys and values of a parameter file.

use std::ops::RangeInclusive;

use scanscape_base::{Error, Result, refusal, refuse, text};

pub(super) struct Assignment<'a> {
    pub key: &'a str,
    pub value: &'a str,
    /// `None` for one that was given beside the file.
    line: Option<usize>,
}

impl<'a> Assignment<'a> {
    /// Reads `Key=value`, without any comment and any quotes around the value.
    fn read(text: &'a str, line: Option<usize>) -> Option<Self> {
        let (key, value) = text.split_once('=')?;
        // A delimiter may be a semicolon or a tab itself, and a path may hold a semicolon.
        let value = match value.find(" ;").or(value.find("\t;")) {
            _ if key.contains("Delimiter") => {
                Some(value.trim()).filter(|own| !own.is_empty()).unwrap_or(value)
            }
            comment => value[..comment.unwrap_or(value.len())].trim(),
        };
        let unquoted = value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        Some(Self { key: key.trim(), value: unquoted.unwrap_or(value), line })
    }

    /// Whether it is anything but no, 0 or empty.
    pub fn is_on(&self) -> bool {
        !["", "n", "no", "0", "false"].contains(&self.value.to_lowercase().as_str())
    }
}

/// An INI file. Keys are found whatever their letter case and their section.
pub struct Prm<'a> {
    pub(super) name: &'a str,
    pub(super) settings: Vec<Assignment<'a>>,
}

impl<'a> Prm<'a> {
    /// Reads the text of the file called `name`.
    pub fn parse(text: &'a str, name: &'a str) -> Result<Self> {
        const MOST_KEYS: usize = 5000;
        let mut prm = Self { name, settings: Vec::new() };
        let lines = text.split('\n').flat_map(|line| line.trim_end_matches(['\r', '\u{1a}']).split('\r'));
        for (text, line) in lines.map(str::trim_start).zip(1..) {
            if text.is_empty() || text.starts_with([';', '#']) || text.starts_with('[') && text.contains(']')
            {
                continue;
            }
            let Some(setting) = Assignment::read(text, Some(line)).filter(|_| prm.settings.len() < MOST_KEYS)
            else {
                refuse!(
                    "In {name}, line {line}: \"{}\" is neither a [Section] nor Key=value. Correct it, or \
                     choose a parameter file of SaTScan 7 or later.",
                    text.chars().take(60).collect::<String>()
                );
            };
            match prm.find(setting.key) {
                Some(other) if other.value != setting.value => refuse!(
                    "In {name}, lines {} and {line} give {} different values. Remove one.",
                    other.line.unwrap_or_default(),
                    setting.key
                ),
                Some(_) => {}
                None => prm.settings.push(setting),
            }
        }
        Ok(prm)
    }

    /// Puts settings in the place of the file's own. They stand on lines, or else between semicolons.
    pub fn with(mut self, settings: &'a str) -> Result<Self> {
        let between = if settings.contains('\n') { '\n' } else { ';' };
        for text in settings.split(between).filter(|text| !text.trim().is_empty()) {
            let Some(setting) = Assignment::read(text, None) else {
                refuse!(
                    setting_without_value,
                    "In SETTINGS, \"{text}\" is not Key=value. Write it as a parameter file does, such as \
                     EndDate=2024/3/5."
                );
            };
            self.settings.retain(|other| !other.key.eq_ignore_ascii_case(setting.key));
            self.settings.push(setting);
        }
        Ok(self)
    }

    fn find(&self, key: &str) -> Option<&Assignment<'a>> {
        self.settings.iter().find(|setting| setting.key.eq_ignore_ascii_case(key))
    }

    /// A key's value, unless it is missing or empty.
    pub fn text(&self, key: &str) -> Option<&'a str> {
        self.find(key).map(|setting| setting.value).filter(|value| !value.is_empty())
    }

    /// Whether a key is there, and is anything but no, 0 or empty.
    pub fn is_on(&self, key: &str) -> bool {
        self.find(key).is_some_and(Assignment::is_on)
    }

    /// A setting as it is written, with where that is.
    pub fn quote(&self, key: &str) -> Option<String> {
        let Assignment { key, value, line } = self.find(key)?;
        let value: String = value.chars().take(60).collect();
        let place = line.map_or("a setting of this run".into(), |line| format!("line {line}"));
        Some(format!("{place}: {key}={value}"))
    }

    /// The error for a key. `problem` continues the sentence, and gets its last full stop here.
    pub fn fault(&self, key: &str, problem: &str) -> Error {
        match self.quote(key) {
            Some(setting) => refusal!("In {}, {setting} {problem}.", self.name),
            None => refusal!("In {}, {key} is left out, and so {problem}.", self.name),
        }
    }

    /// A value as `read` takes it. `expected` says what that is.
    pub fn value<T>(&self, key: &str, expected: &str, read: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
        let fault = || self.fault(key, &format!("is not {expected}. Correct it"));
        self.text(key).map(|text| read(text).ok_or_else(fault)).transpose()
    }

    /// A key that is y or n.
    pub fn yes(&self, key: &str, default: bool) -> Result<bool> {
        let read = |text: &str| match text.to_lowercase().as_str() {
            "y" | "yes" | "1" | "true" => Some(true),
            "n" | "no" | "0" | "false" => Some(false),
            _ => None,
        };
        Ok(self.value(key, "y or n", read)?.unwrap_or(default))
    }

    /// A key that is a number within a range. SaTScan saves a decimal comma where that is the custom.
    pub fn number(&self, key: &str, default: f64, range: RangeInclusive<f64>) -> Result<f64> {
        let expected =
            format!("a number from {} to {}", text::number(*range.start()), text::number(*range.end()));
        let read = |text: &str| match text.split_once(',') {
            // It may as well be a thousand.
            Some((whole, decimals)) if decimals.len() == 3 && whole != "0" => None,
            _ => text.replace(',', ".").parse().ok().filter(|number| range.contains(number)),
        };
        Ok(self.value(key, &expected, read)?.unwrap_or(default))
    }

    /// A key that is a whole number within a range.
    pub fn whole(&self, key: &str, default: u32, range: RangeInclusive<u32>) -> Result<u32> {
        let expected =
            format!("a whole number from {} to {}", range.start(), text::count(*range.end() as usize));
        Ok(self
            .value(key, &expected, |text| text.parse().ok().filter(|number| range.contains(number)))?
            .unwrap_or(default))
    }

    /// The choice that a key's code stands for.
    pub fn choice<T: Copy>(&self, key: &str, default: u32, known: &[(u32, T)]) -> Result<T> {
        let code = self.text(key).map_or(Ok(default), str::parse).ok();
        let codes = || text::list(known.iter().map(|known| known.0));
        let found = known.iter().find(|known| Some(known.0) == code).map(|known| known.1);
        found.ok_or_else(|| self.fault(key, &format!("is none of {}. Correct it", codes())))
    }

    /// A list of numbers with commas between them.
    pub fn list(&self, key: &str, default: &[f64], range: RangeInclusive<f64>) -> Result<Vec<f64>> {
        let expected = format!("a list of up to 100 numbers from {} to {}", range.start(), range.end());
        let read = |text: &str| {
            let numbers = text
                .split(',')
                .map(|number| number.trim().parse().ok().filter(|number| range.contains(number)));
            numbers.collect::<Option<Vec<f64>>>().filter(|numbers| numbers.len() <= 100)
        };
        Ok(self.value(key, &expected, read)?.unwrap_or_else(|| default.into()))
    }
}
