"""Years of five diseases, with households, late reports and corrections."""

import collections

import pytest

from files import report_text, rows
from mornings import LAST, held, history, morning, write_list
from tools.samples import health

YEAR = range(LAST - 364, LAST + 1)
REPLAY = {"replay_from": str(health.date(YEAR[0])), "reported": "reported", "history": ""}


def test_day_by_day_each_outbreak_is_new_once_and_a_replay_says_the_same():
    cases, numbers = health.cases(1), collections.Counter()
    for day in YEAR:
        write_list(cases, day)
        said = morning(day)
        numbers.update({name: said[name] for name in ("new", "grown", "problems")})
    signals = history()
    assert len(history("runs")) == 5 * 365 and numbers["problems"] == 0
    statuses = collections.Counter(signal["status"] for signal in signals)
    assert (numbers["new"], numbers["grown"]) == (statuses["new"], statuses["grown"])
    for number in range(len(health.OUTBREAKS)):
        own = {case.id for case in cases if case.outbreak == number}
        about = [signal for signal in signals if held(signal) & own]
        assert [signal["status"] for signal in about].count("new") == 1, number
        assert any(not signal["doubt"] and len(held(signal) & own) > len(own) / 2 for signal in about)

    seen, live = collections.defaultdict(set), set()
    for signal in signals:
        name, status = signal["signal"], signal["status"]
        assert (status == "new") <= (name not in seen) and (status == "ended") <= (name in live)
        assert status != "grown" or held(signal) - seen[name]
        seen[name] |= held(signal)
        (live.discard if status == "ended" else live.add)(name)

    morning(**REPLAY, output_clusters="replay.gpkg", output_report="replay.html")
    daily, replayed = (
        sorted((row["day"], row["category"], row["status"], row["cases"] or 0) for row in table)
        for table in (signals, rows("replay.gpkg"))
    )
    assert daily == replayed
    assert "Mornings with a page to send" in report_text("replay.html")


@pytest.mark.parametrize("seed", [2, 3])
def test_without_outbreaks_at_most_twice_as_many_signals_stand_as_the_threshold_promises(seed):
    write_list(health.cases(seed, outbreaks=False))
    morning(**REPLAY, output_clusters="replay.gpkg")
    signals = [row for row in rows("replay.gpkg") if row["status"] != "ended"]
    standing = {(row["day"], row["category"]) for row in signals if not row["doubt"]}
    assert len(standing) <= 2 * 5 * 365 / 100
    assert any(row["doubt"] for row in signals)
