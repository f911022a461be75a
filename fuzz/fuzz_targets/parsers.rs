//! Feeds the parser that the variable PARSER names: dates, table, gal, satscan or request.

#![no_main]

use std::sync::LazyLock;

use scanscape_engine::frame::Request;
use scanscape_io::gal::Gal;
use scanscape_io::parsing::{dates, encoding, numbers, satscan, table};
use scanscape_methods::{Log, Progress};

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").expect("set PARSER"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (text, log) = (String::from_utf8_lossy(bytes), Log::default());
    match PARSER.as_str() {
        "dates" => {
            let convention = dates::Convention::of(text.lines().map(dates::read), None);
            for line in text.lines() {
                numbers::read(line);
                if let Ok(Some(time)) = convention.resolve(dates::read(line)) {
                    assert!(time.start() <= time.years() && time.years() <= time.end(), "{time}");
                }
            }
        }
        "table" => {
            if let Ok(text) = encoding::decode(bytes.to_vec(), None, "file", &log)
                && let Ok(table) = table::parse(&text, "file", &log, &Progress::default())
            {
                assert!(table.features.fields.iter().all(|field| field.values.rows() == table.lines.len()));
            }
        }
        "gal" => drop(Gal::parse(&text)),
        "satscan" => {
            drop(satscan::coordinates(&text, "file"));
            drop([true, false].map(|population| satscan::counts(&text, "file", population)));
        }
        "request" => drop(Request::check(&text)),
        other => panic!("there is no parser called {other}"),
    }
});
