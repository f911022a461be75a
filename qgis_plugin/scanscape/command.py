"""The command `scanscape`."""

from __future__ import annotations

import io
import json
import os
import signal
import sys
from collections.abc import Sequence

from . import engine, options, wording
from .errors import Cancelled, ScanscapeError
from .protocol import Json
from .terminal import Terminal

USAGE = """\
Scanscape finds where something unusual happens, and whether it is chance.

  scanscape list                  the algorithms
  scanscape ALGORITHM --help      what one does, and its options
  scanscape ALGORITHM OPTIONS     run it
  scanscape satscan FILE.prm      run a parameter file of SaTScan
  scanscape --version

For example:

  scanscape circularscan counties.gpkg --cases deaths --population births \\
      --output-clusters clusters.gpkg --output-report report.html

The finding goes to standard output, or with --json every result. Cautions and
progress go to standard error. Ctrl-C stops a run and leaves files as they were.
The exit code is 0 for a finished run, 2 for bad input, and 1 for anything else."""
DONE, FAILED, BAD_INPUT = 0, 1, 2
_OTHER_NAMES = {"satscan": "runsatscan"}
# The refusals for which the computer or Scanscape is to blame, by their ids.
_NOT_THE_INPUT = {
    *(
        "own_fault",
        "gdal_not_bound",
        "write_failed",
        "table_unwritable",
        "database_unreachable",
        "dask_failed",
    ),
    *("out_of_memory", "memory_ran_out", "threads_not_started", "no_thread_for_proj"),
}


def main(words: Sequence[str] | None = None) -> int:
    """Runs the command with these words, or with those of the process, and returns its exit code."""
    # A stream that was closed is None.
    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        # A pipe on Windows cannot carry every letter.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        code = _dispatch(*(sys.argv[1:] if words is None else words))
        sys.stdout.flush()
        return code
    except ScanscapeError as error:
        _say(f"scanscape: {error}")
    except KeyboardInterrupt:
        _say("scanscape: Cancelled.")
    except OSError as error:
        # A reader that has gone, as `head` does, needs no word.
        if not isinstance(error, BrokenPipeError):
            _say(f"scanscape: The result could not be printed: {error}. Send standard output elsewhere.")
        # Python would complain again as it closes the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return FAILED


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _dispatch(command: str = "", *words: str) -> int:
    if command == "help" and words:
        return _dispatch(words[0], "--help")
    if not command:
        _say(USAGE)
        return BAD_INPUT
    if command in ("help", "--help", "-h"):
        print(USAGE)
    elif command == "--version":
        print(f"Scanscape {engine.version()}")
    elif command == "list":
        print(json.dumps(engine.groups(), indent=2) if "--json" in words else _listing())
    else:
        return _run(command, words)
    return DONE


def _listing() -> str:
    lines = []
    for group in engine.groups():
        lines += ["", group["name"]]
        lines += [options.wrapped(one["name"], f"  {one['id']:<20}") for one in group["algorithms"]]
    return "\n".join([*lines[1:], "", "`scanscape ALGORITHM --help` describes one."])


class _Screen(Terminal):
    """Says each caution once. The last ones are kept back, so that they follow the finding."""

    def __init__(self, verbose: bool) -> None:
        super().__init__()
        self._verbose, self._lines, self._said = verbose, dict[str, None](), 0

    def message(self, text: str, warning: bool) -> None:
        if warning or self._verbose:
            self._lines[f"Caution: {text}" if warning else text] = None

    def progress(self, share: float, stage: str) -> None:
        self.catch_up()
        super().progress(share, stage)

    def catch_up(self, but: str = "") -> None:
        """Says what has not been said, unless it is part of `but`."""
        for line in list(self._lines)[self._said :]:
            self.show("")
            if line.removeprefix("Caution: ") not in but:
                _say(line)
        self._said = len(self._lines)


def _run(command: str, words: Sequence[str]) -> int:
    known = {algorithm["id"]: algorithm for algorithm in engine.algorithms()}
    algorithm = known.get(_OTHER_NAMES.get(command, command))
    if algorithm is None:
        near = wording.nearest(command.lower(), known)
        offer = f", but there is {near}" if near else ""
        said = f"There is no algorithm {command}{offer}. See `scanscape list`."
        return _refuse(ScanscapeError(said, ids=["no_such_algorithm"]), "--json" in words)
    try:
        parameters, given = options.Parser(command, algorithm).read(words)
    except ScanscapeError as error:
        return _refuse(error, "--json" in words)
    screen = _Screen(given.verbose)
    try:
        with screen.watching(signal.SIGINT, signal.SIGTERM):
            results = engine.run(algorithm["id"], parameters, screen, options=True)["results"]
    except ScanscapeError as error:
        screen.catch_up()
        return _refuse(error, given.json)
    named = {name.lower(): value for name, value in results.items()}
    print(json.dumps(named, indent=2) if given.json else results["FINDING"], flush=True)
    screen.catch_up(but="" if given.json else results["FINDING"])
    if not given.json:
        _list_outputs(algorithm, results)
    return DONE


def _refuse(error: ScanscapeError, as_json: bool) -> int:
    cancelled = isinstance(error, Cancelled)
    said = "Cancelled. No file was changed." if cancelled else str(error)
    _say(f"scanscape: {said}")
    if as_json:
        remedy = {name.lower(): value for name, value in error.remedy.items()}
        print(
            json.dumps({"error": said, "ids": error.ids, "values": error.values, "remedy": remedy}, indent=2)
        )
    return FAILED if cancelled or _NOT_THE_INPUT.intersection(error.ids) else BAD_INPUT


def _list_outputs(algorithm: Json, results: Json) -> None:
    """For a person. A log file or a pipe gets nothing but cautions."""
    outputs = [one["name"] for one in algorithm["parameters"] if one["kind"].startswith("output")]
    written = [results[name] for name in outputs if name in results]
    if sys.stderr.isatty() and written:
        _say("\n".join(f"Wrote {path}" for path in written))
    elif sys.stderr.isatty() and "OUTPUT_REPORT" in outputs:
        _say("No file was written. For the map and the details, add --output-report report.html.")
