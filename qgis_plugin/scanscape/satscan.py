"""The command `scanscape-satscan`, which a script can be given in place of SaTScan's program."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from . import command

USAGE = """\
Runs a parameter file of SaTScan with Scanscape, and writes the result files that
it asks for where its ResultsFile says.

  scanscape-satscan FILE.prm [--Key VALUE ...] [-o RESULTS_FILE]

--Key VALUE changes a setting of the file for this run, such as --EndDate 2024/3/5.
The options of `scanscape satscan --help` work too, such as --output-report r.html.
The exit code is 0 for a finished run, 2 for bad input, and 1 for anything else."""
_FILE, _RESULTS = ("-f", "--parameter-file"), ("-o", "--ResultsFile")


def main(words: Sequence[str] | None = None) -> int:
    """Runs the command with these words, or with those of the process, and returns its exit code."""
    words = list(sys.argv[1:] if words is None else words)
    if not words or {"-h", "--help"}.intersection(words):
        print(USAGE, file=sys.stdout if words else sys.stderr)
        return command.DONE if words else command.BAD_INPUT
    if words[0] in ("-v", "--version"):
        return command.main(["--version"])
    settings, others = [], []
    while words:
        word = words.pop(0)
        option, equals, value = word.partition("=")
        # SaTScan's keys begin with a capital, and Scanscape's options do not.
        if option not in (*_FILE, *_RESULTS) and not (option.startswith("--") and option[2:3].isupper()):
            others.append(word)
            continue
        if not equals and not words:
            print(f"scanscape: {option} needs a value after it.", file=sys.stderr)
            return command.BAD_INPUT
        value = value if equals else words.pop(0)
        if option in _FILE:
            others.insert(0, value)
        else:
            settings.append(f"{'ResultsFile' if option in _RESULTS else option[2:]}={value}")
    # With a second line, no semicolon is taken for the end of a setting.
    changes = ["--settings", "\n".join(settings * 2 if len(settings) == 1 else settings)] if settings else []
    return command.main(["satscan", *others, *changes, "--as-satscan"])
