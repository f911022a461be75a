"""The command `scanscape`."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import scanscape
from scanscape import command, engine, options

SCAN = ["circularscan", "--input", "regions.csv", "--cases", "flu", "--population", "people"]
GIVEN = {"input": "regions.csv", "cases": "flu", "population": "people"}
PROGRAM = [sys.executable, "-m", "scanscape"]
VARIABLES = {**os.environ, "PYTHONPATH": str(Path(scanscape.__file__).parents[1])}
on_unix = pytest.mark.skipif(os.name != "posix", reason="it needs signals and terminals of Unix")


@pytest.fixture
def run(capsys):
    """Gives the exit code, standard output and standard error."""

    def run(*words):
        try:
            code = command.main(words)
        except SystemExit as end:
            code = end.code
        return code, *capsys.readouterr()

    return run


def test_it_prints_the_finding_and_writes_the_files(run):
    expected = scanscape.circularscan(**GIVEN, output_clusters="expected.csv", challenge=False)
    assert run(*SCAN, "--output-clusters", "c.csv", "--no-challenge")[:2] == (0, expected["finding"] + "\n")
    assert Path("c.csv").read_text() == Path("expected.csv").read_text()


def test_json_has_every_result(run):
    code, printed, _ = run("circularscan", "regions.csv", *SCAN[3:], "--json", "--output", "o.csv")
    assert code == 0 and json.loads(printed) == scanscape.circularscan(**GIVEN, output="o.csv")


def test_a_caution_is_said_once_and_names_options(run):
    code, printed, said = run("quadrattest", "shops.csv")
    assert (
        code == 0 and said.startswith("Caution: 70 of the 240") and (printed + said).count("70 of the") == 1
    )
    Path("gap.csv").write_text(Path("regions.csv").read_text().replace("1699,13", "1699,"))
    assert "set --bad-rows=skip" in run(*SCAN, "--input", "gap.csv")[2]
    assert len(run(*SCAN, "--verbose")[2]) > len(run(*SCAN)[2])


@pytest.mark.parametrize("cases", [["flu", "mumps"], ["flu,mumps"], ["flu", "--cases", "mumps"]])
def test_lists_in_any_form(run, cases):
    _, printed, _ = run("multivariatescan", "regions.csv", "--population=people", "--cases", *cases, "--json")
    assert json.loads(printed)["p"] == scanscape.multivariatescan(**{**GIVEN, "cases": ["flu", "mumps"]})["p"]


def test_an_extent_may_begin_with_a_minus(run):
    _, printed, _ = run(
        "simulatepoints", "--extent", "-560,-500,190,250", "--count=30", "--output=p.csv", "--json"
    )
    places = [line.rpartition("(")[2].split() for line in Path("p.csv").read_text().splitlines()[1:]]
    assert "error" not in json.loads(printed) and places and all(-560 < float(x) < -500 for x, _ in places)


def test_satscan_runs_a_parameter_file(run):
    assert run("satscan", "study.prm")[:2] == (0, scanscape.runsatscan("study.prm")["finding"] + "\n")


def test_every_algorithm_is_listed_and_has_help_for_every_option(run):
    listed = run("list")[1]
    for algorithm in engine.algorithms():
        code, printed, _ = run(algorithm["id"], "--help")
        names = {parameter["name"] for parameter in algorithm["parameters"]}
        assert code == 0 and f"  {algorithm['id']} " in listed
        assert all(re.search(rf"^  {options.option(name)}\b", printed, re.M) for name in names)
        assert not {name for name in names if "_" in name} & set(re.findall(r"\w+", printed))
    assert run("help", "lifetimes") == run("lifetimes", "-h")
    assert run("--version")[1] == f"Scanscape {scanscape.__version__}\n"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ([], "scanscape list"),
        (["circlescan"], "no algorithm circlescan, but there is circularscan"),
        (["circularscan"], "--input is missing"),
        ([*SCAN, "--max_radius", "5"], "no option --max_radius, but there is --max-radius"),
        (["circularscan", "a.csv", "MAX_RADIUS=5"], "but there is --max-radius"),
        ([*SCAN, "--pop", "people"], "no option --pop, but there is --population"),
        (["satscan", "study.prm", "--replicates=99"], "no option --replicates=99. See"),
        ([*SCAN, "--challenge", "false"], "or --no-challenge for off"),
        ([*SCAN, "--output", "-"], "--output needs the name of a file"),
        ([*SCAN, "more.csv"], "more.csv belongs to no option"),
        ([*SCAN, "--max-radius", "-5"], "--max-radius must be above 0"),
        ([*SCAN, "--model", "nice"], "--model must be one of"),
        ([*SCAN, "--cases", "colds"], 'no field "colds"'),
        ([*SCAN, "--input", "none.gpkg"], "none.gpkg"),
        ([*SCAN, "--output", "no/folder.gpkg"], "Cannot write --output"),
    ],
)
def test_bad_input_exits_with_2(run, words, said):
    code, printed, complaint = run(*words)
    assert (code, printed) == (2, "") and said in complaint


def test_a_refusal_as_json(run):
    code, printed, said = run(*SCAN, "--cases", "colds", "--json")
    assert (
        code == 2 and json.loads(printed)["ids"] == ["no_such_field"] and json.loads(printed)["error"] in said
    )


def test_an_engine_that_does_not_load_exits_with_1_and_help_needs_none():
    variables = {**VARIABLES, "SCANSCAPE_LIBRARY": "gone.so"}
    done = subprocess.run([*PROGRAM, *SCAN], env=variables, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith("scanscape: SCANSCAPE_LIBRARY names gone.so")
    assert subprocess.check_output([*PROGRAM, "--help"], env=variables, text=True).strip() == command.USAGE


def test_neither_pandas_nor_xarray_nor_numpy_is_imported():
    code = f"import scanscape, sys; scanscape.circularscan(**{GIVEN}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], env=VARIABLES, text=True).split()
    assert "scanscape.exchange" in loaded and not {"pandas", "xarray", "numpy"} & set(loaded)


@on_unix
def test_a_disk_that_fills_up_exits_with_1():
    limited = ["sh", "-c", 'trap "" XFSZ; ulimit -f 1; exec "$@"', "sh", *PROGRAM]
    done = subprocess.run(
        [*limited, *SCAN, "--output", "o.csv"], env=VARIABLES, capture_output=True, text=True
    )
    assert done.returncode == 1 and "Cannot write --output" in done.stderr and not Path("o.csv").exists()


@on_unix
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_progress_bar_and_a_stop_that_leaves_files_as_they_were(stop):
    Path("c.csv").write_text("as it was")
    before = sorted(Path().iterdir())
    long = ["turnoverscan", "shops.csv", "--cell-size=5", "--replicates=999999", "--output-circles=c.csv"]
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [*PROGRAM, *long],
        stderr=terminal,
        env=VARIABLES,
        # A shell starts a program in the background with Ctrl-C switched off.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        os.close(terminal)
        shown = b""
        while not re.search(rb"\[#+ +\] +\d+% Running replicates", shown):
            shown += os.read(screen, 1000)
        child.send_signal(stop)
        while b"No file was changed.\r\n" not in shown:
            shown += os.read(screen, 1000)
    assert child.returncode == 1 and b"Traceback" not in shown
    assert Path("c.csv").read_text() == "as it was" and sorted(Path().iterdir()) == before


def test_a_wrong_option_as_json(run):
    code, printed, _ = run(*SCAN, "--radius=3", "--json")
    assert (code, json.loads(printed)["ids"]) == (2, ["wrong_option"])


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a device that is always full")
@pytest.mark.parametrize(("redirection", "code"), [(">/dev/full", 1), (">&-", 0), ("2>&-", 0)])
def test_streams_that_are_full_or_closed(redirection, code):
    shell = ["sh", "-c", f'exec "$@" {redirection}', "sh", *PROGRAM, *SCAN]
    done = subprocess.run(shell, env=VARIABLES, capture_output=True, text=True)
    assert done.returncode == code and "Traceback" not in done.stderr
