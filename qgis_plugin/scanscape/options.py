"""An algorithm's declaration as the options and the help of a command."""

from __future__ import annotations

import argparse
import re
import shutil
import textwrap
from collections.abc import Sequence
from typing import NoReturn

from . import wording
from .errors import ScanscapeError
from .protocol import Json

_HOLDS = {"layer": "FILE", "raster": "FILE", "integer": "N", "extent": "XMIN,XMAX,YMIN,YMAX"}
_HOLDS |= {
    "output_folder": "FOLDER",
    **dict.fromkeys(("output_layer", "output_raster", "output_report"), "FILE"),
}


def option(name: str) -> str:
    """MAX_RADIUS is --max-radius."""
    return f"--{name.lower().replace('_', '-')}"


def wrapped(text: str, first: str = "") -> str:
    """A paragraph as wide as the terminal, whose lines all begin where the `first` words end."""
    width = min(max(shutil.get_terminal_size().columns, 60), 110) - 2
    return textwrap.fill(
        text, width, initial_indent=first, subsequent_indent=" " * len(first), break_on_hyphens=False
    )


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False)


class Parser(argparse.ArgumentParser):
    """Reads the words after an algorithm's name."""

    def __init__(self, command: str, algorithm: Json) -> None:
        self._declared: list[Json] = algorithm["parameters"]
        first = self._declared[0]
        about = "\n\n".join(wrapped(self._worded(part)) for part in algorithm["help"].split("\n\n"))
        needed = (f"{option(one['name'])} {_holds(one)}" for one in self._declared if _is_required(one))
        super().__init__(
            f"scanscape {command}",
            " ".join(["%(prog)s", *needed, "[options]"]),
            f"{algorithm['name']}\n\n{about}".replace("%(", "%%("),
            wrapped(f"--json also gives: {', '.join(name.lower() for name, _ in algorithm['numbers'])}."),
            formatter_class=_Formatter,
            add_help=False,
            allow_abbrev=False,
        )
        main, outputs, advanced, general = map(
            self.add_argument_group, ("main", "outputs", "advanced", "general")
        )
        if first["kind"] in ("layer", "raster", "file"):
            self.add_argument("first", nargs="*" if first["multiple"] else "?", help=argparse.SUPPRESS)
            main.description = f"The file of {option(first['name'])} may also come first, without that word."
        for parameter in self._declared:
            is_output = parameter["kind"].startswith("output")
            group = outputs if is_output else advanced if parameter["advanced"] else main
            group.add_argument(option(parameter["name"]), dest=parameter["name"], **self._how(parameter))
        general.add_argument("--json", action="store_true", help="Print every result as JSON.")
        general.add_argument("--verbose", action="store_true", help="Print the whole log on standard error.")
        general.add_argument("-h", "--help", action="help", help="Show this help.")

    def read(self, words: Sequence[str]) -> tuple[Json, argparse.Namespace]:
        """The parameters that were given, and all the options."""
        given, unknown = self.parse_known_args(_with_negatives_attached(words))
        if unknown:
            self.error(self._not_known(unknown[0], words))
        values = vars(given)
        if values.get("first"):
            name = self._declared[0]["name"]
            if values[name] is not None:
                stray = values["first"]
                self.error(self._not_known(stray if isinstance(stray, str) else stray[0], words))
            values[name] = values["first"]
        parameters = {}
        for parameter in self._declared:
            value = values[parameter["name"]]
            if value is None and _is_required(parameter):
                self.error(f"{option(parameter['name'])} is missing. {self._worded(parameter['help'])}")
            if value == "-" and parameter["kind"].startswith("output"):
                self.error(f"{option(parameter['name'])} needs the name of a file, and cannot be printed")
            if value is not None:
                # The engine splits a lone item at its commas.
                parameters[parameter["name"]] = (
                    value[0] if isinstance(value, list) and not value[1:] else value
                )
        return parameters, given

    def error(self, message: str) -> NoReturn:
        raise ScanscapeError(f"{message.rstrip('.')}. See `{self.prog} --help`.", ids=["wrong_option"])

    def _not_known(self, word: str, words: Sequence[str]) -> str:
        declared = {option(one["name"]): one for one in self._declared}
        if word.startswith("-") or "=" in word:
            meant = wording.nearest(
                word.lstrip("-").partition("=")[0].upper(), (one["name"] for one in self._declared)
            )
            return f"There is no option {word}{f', but there is {option(meant)}' if meant else ''}"
        earlier = reversed(words[: list(words).index(word)])
        last = declared.get(next((one for one in earlier if one.startswith("--")), "").partition("=")[0])
        if last is None:
            return f"{word} belongs to no option"
        name = option(last["name"])
        if last["kind"] == "flag":
            return f"{name} takes no value such as {word}. Write {name} for on, or --no-{name[2:]} for off"
        return f"{word} belongs to no option, since {name} takes one value. Put quotes around one with spaces"

    def _how(self, parameter: Json) -> Json:
        kind = wording.kind(parameter, phrases=True).replace("`", "")
        about = wording.default(parameter)
        about = about if parameter["kind"] == "flag" else f"{kind}; {about}"
        said = f"{parameter['label']}. {self._worded(parameter['help'])} ({about})".replace("%", "%%")
        if parameter["kind"] == "flag":
            return {"action": argparse.BooleanOptionalAction, "help": said}
        several = {"action": "extend", "nargs": "+"} if parameter["multiple"] else {}
        return {"metavar": _holds(parameter), "help": said, **several}

    def _worded(self, text: str) -> str:
        """Help with options in place of ids. CRS is also the plain word for what it holds."""
        names = {one["name"] for one in self._declared} - {"CRS"}
        named = re.sub(
            r"\b[A-Z_]{2,}\b", lambda found: option(found[0]) if found[0] in names else found[0], text
        )
        return named.replace("`", "")


def _is_required(parameter: Json) -> bool:
    return parameter["default"] is None and not parameter["optional"]


def _holds(parameter: Json) -> str:
    return _HOLDS.get(parameter["kind"], str(parameter["kind"]).upper())


def _with_negatives_attached(words: Sequence[str]) -> list[str]:
    """argparse would take the extent -10,5,40,60 for an option."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
