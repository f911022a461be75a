"""Small inputs that each hold one ordinary explanation, and what a scan makes of them."""

import numpy as np

from files import rows, write_table
from saying import remedied, run

MONDAY = np.datetime64("2023-01-02")
ORIGIN = np.array([500_000, 5_000_000])
CRS = "EPSG:32633"


def lattice(places, spacing=3000):
    side = int(np.ceil(np.sqrt(places)))
    return ORIGIN + spacing * np.column_stack(np.divmod(np.arange(places), side))


def dated_counts(counts, days_apart=1, **more):
    """The arguments for a scan of an array by place and date. `more` has further fields of that shape."""
    xy = lattice(len(counts))
    table = [
        [*xy[place], MONDAY + days_apart * date, count, *(field[place, date] for field in more.values())]
        for (place, date), count in np.ndenumerate(counts)
    ]
    path = write_table("counts.csv", ["x", "y", "date", "cases", *more], table)
    return {"input": path, "date": "date", "cases": "cases", "crs": CRS}


def dated_cases(seed, count, more=()):
    """The arguments for a scan of cases at random in a year, with `more` as x, y and day."""
    cases = [*np.random.default_rng(seed).integers((20_000, 20_000, 364), size=(count, 3)), *more]
    table = [[*(ORIGIN + (x, y)), MONDAY + day] for x, y, day in cases]
    return {"input": write_table("cases.csv", ["x", "y", "date"], table), "date": "date", "crs": CRS}


def scan(algorithm, arguments):
    """A run, with its `clusters` and the `doubts` of the first."""
    output = "output_circles" if algorithm == "turnoverscan" else "output_clusters"
    said = run(algorithm, **{"replicates": 199, output: "clusters.csv", **arguments})
    said.clusters = rows("clusters.csv")
    said.doubts = (said.clusters[0]["doubt"] or "") if said.clusters else ""
    return said


def assert_doubted(algorithm, arguments, explanation, reason, remedy=None, leaves=0):
    """The scan is fooled, doubts all it finds and says so first. Its `remedy` `leaves` so many."""
    said = scan(algorithm, arguments)
    assert said["significant"] > 0 and said["standing"] == 0 and explanation in said.doubts
    assert (
        said["finding"].startswith("Nothing is confirmed")
        and {"the_one_is_doubted", "all_are_doubted"} & said.ids
    )
    assert said.clusters[0]["verdict"] == "significant" and explanation in said.clusters[0]["summary"]
    offered = said.remarks[reason]["remedy"]
    assert offered == (remedy or {})
    if remedy:
        assert scan(algorithm, remedied(arguments, offered))["significant"] == leaves
    return said


def assert_stands(algorithm, arguments):
    said = scan(algorithm, arguments)
    assert said.clusters[0]["p"] <= 0.05 and said["standing"] > 0 and not said.doubts
    return said
