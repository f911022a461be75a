"""What a run said, as ids and values. The wording itself is held by `scan/test_wording.py` alone."""

import functools
import re
from pathlib import Path

import pytest

from scanscape import ScanscapeError, engine
from tools import messages

_catalogue = functools.cache(messages.catalogue)


def says(text, *ids):
    """Whether a text holds the sentence of any of these ids. An id that does not exist is an error."""
    patterns = [".+".join(map(re.escape, re.split(r"(?:\{[^}]*\})+", _catalogue()[name][0]))) for name in ids]
    return any(re.search(pattern, text) for pattern in patterns)


class Said:
    """One run's `results` and `log`, and what its finding and its remarks are made of."""

    def __init__(self, answer, log):
        self.log = log
        self.results = {name.lower(): value for name, value in answer["results"].items()}
        self.finding = answer["finding"]
        self.remarks = {name: remark for remark in self.finding["remarks"] for name in remark["ids"]}
        self.ids = {*self.finding["ids"], *self.remarks}
        self.values = self.finding["values"]

    def __getitem__(self, name):
        return self.results[name]


def run(algorithm, labels=False, **arguments):
    given = {name: str(value) if isinstance(value, Path) else value for name, value in arguments.items()}
    parameters = {name.upper(): value for name, value in given.items() if value != ""}
    listener, lines = engine.Listener(), []
    listener.message = lambda text, warning: lines.append(text)
    return Said(engine.run(algorithm, parameters, listener, labels=labels), "\n".join(lines))


def refusal(algorithm, **arguments):
    with pytest.raises(ScanscapeError) as raised:
        run(algorithm, **arguments)
    return raised.value


def remedied(arguments, remedy):
    """The arguments with a remedy applied, which must change them."""
    changed = {**arguments, **{name.lower(): value for name, value in remedy.items()}}
    assert changed != arguments
    return changed
