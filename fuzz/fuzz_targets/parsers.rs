//! Feeds the parser that the variable PARSER names: dates, table, sheet, gal, satscan, prm or request.

#![no_main]

use std::sync::LazyLock;

use scanscape_jobs::frame::Request;
use scanscape_io::neighbours::Format;
use scanscape_io::parsing::{dates, encoding, numbers, satscan, table};
use scanscape_io::{Source, sheet};
use scanscape_base::{Log, Progress};

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").expect("set PARSER"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (text, log) = (String::from_utf8_lossy(bytes), Log::default());
    match PARSER.as_str() {
        "dates" => {
            let name = text.lines().next().unwrap_or_default();
            let convention = dates::Convention::of(text.lines().map(dates::read), name, None);
            for line in text.lines() {
                numbers::read(line);
                if let Ok(Some(time)) = convention.resolve(dates::read(line)) {
                    assert!(time.start() <= time.years() && time.years() <= time.end(), "{time}");
                    assert!(time.days().is_sorted(), "{time}");
                }
            }
        }
        "table" => {
            if let Ok(text) = encoding::decode(bytes.to_vec(), None, &["開業日"], "file", &log)
                && let Ok(table) = table::parse(&text, "file", &log, &Progress::default())
            {
                assert!(table.features.fields.iter().all(|field| field.values.rows() == table.lines.len()));
            }
        }
        "gal" => {
            for listing in Format::ALL.into_iter().filter_map(|format| format.parse(&text).ok()) {
                assert!(listing.links.iter().all(|&(a, b)| (a.max(b) as usize) < listing.ids.len()));
            }
            drop(satscan::File { text: &text, name: "file", skip_bad_rows: true, log: &log }.expectations());
        }
        "sheet" => {
            // The reader turns its library's panics into errors, which the fuzzer's own hook would forestall.
            std::panic::set_hook(Box::new(|_| {}));
            drop(sheet::read(bytes, &Source::default(), &log, &Progress::default()));
        }
        "satscan" => {
            let file = satscan::File { text: &text, name: "file", skip_bad_rows: true, log: &log };
            drop((file.coordinates(true), file.coordinates(false), file.counts(), file.links()));
            for clock in [satscan::Clock::Dates(1990), satscan::Clock::Numbers] {
                drop(file.each_count(Some(clock), |entry| entry.day().map(drop).ok_or_else(String::new)));
                drop(file.each_census(clock, |entry| {
                    entry.time.map(|time| _ = time.census_day()).ok_or_else(String::new)
                }));
            }
            if let Ok(censuses) = file.censuses() {
                assert!(censuses.means(None).iter().all(|(_, mean)| *mean >= 0.0));
            }
        }
        "prm" => {
            let (file, changes) = text.split_once('\0').unwrap_or((&text, ""));
            if let Ok(settings) = scanscape_jobs::satscan::Settings::parse(file, changes, "file", &log) {
                let calendar = &settings.timing.calendar;
                let runs = &settings.timing.runs;
                assert!(calendar.edges.is_sorted_by(|a, b| a < b) && runs.intervals == calendar.intervals());
                assert!(1 <= runs.shortest && runs.shortest <= runs.longest && runs.longest <= runs.intervals);
                drop((calendar.phrase(0..runs.intervals), settings.sets[0].cases.plain_text(text.to_string())));
            }
        }
        "request" => drop(Request::check(&text)),
        other => panic!("there is no parser called {other}"),
    }
});
