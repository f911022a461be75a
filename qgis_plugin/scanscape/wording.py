"""A parameter's declaration in words, for docstrings, dialogs and the reference."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable

from .engine import Json

_KINDS = {
    "raster": "raster",
    "file": "file",
    "field": "field",
    "band": "band",
    "number": "number",
    "integer": "whole number",
    "flag": "true or false",
    "text": "text",
    "extent": "xmin,xmax,ymin,ymax",
    "crs": "CRS",
    "output_raster": "raster to write",
    "output_folder": "folder to write into",
    "output_report": "HTML file to write",
}


def kind(parameter: Json, phrases: bool = False) -> str:
    """What the parameter holds, with its choices or its range."""
    if parameter["kind"] == "choice":
        both = (f"`{word}` “{phrase}”" for word, phrase in zip(parameter["of"], parameter["phrases"]))
        return ("any of " if parameter["multiple"] else "one of ") + ", ".join(
            both if phrases else parameter["of"]
        )
    if parameter["kind"] == "layer":
        words = {"any": "layer", "table": "table"}.get(parameter["of"], f"layer of {parameter['of']}")
    elif parameter["kind"] == "output_layer":
        words = "table to write" if parameter["of"] == "table" else "layer to write"
    else:
        words = _KINDS[parameter["kind"]]
    if parameter["min"] is not None:
        words += f" {'above' if parameter['above_min'] else 'from'} {_number(parameter['min'])}"
    if parameter["max"] is not None:
        words += f" up to {_number(parameter['max'])}"
    return f"{words}, one or more" if parameter["multiple"] else words


def default(parameter: Json) -> str:
    """Its default, or whether it is optional or required."""
    value = parameter["default"]
    if value is None:
        return "optional" if parameter["optional"] else "required"
    return "default " + (",".join(map(str, value)) if isinstance(value, list) else str(value).lower())


def label(parameter: Json) -> str:
    """What a message calls it."""
    return f"“{parameter['label'].split(' (')[0].removeprefix('Or: ')}” ({parameter['name']})"


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The name that a mistyped or shortened one probably means."""
    names = list(known)
    longer = [name for name in names if word and (name.startswith(word) or name.endswith(word))]
    return next(iter(longer or difflib.get_close_matches(word, names, 1, cutoff=0.7)), None)


def literal(text: str) -> str:
    """Text that a legend or a layout shows as it is. They work out whatever stands between [% and %]."""
    return text.replace("[%", "[\u2060%")


def in_dialog(text: str, parameters: list[Json]) -> str:
    """Help with the dialog's words in place of ids. The first of `parameters` that has a choice names it."""
    phrases = {
        i: p for one in parameters[::-1] if "phrases" in one for i, p in zip(one["of"], one["phrases"])
    }
    labels = {one["name"]: one["label"] for one in parameters if one["name"] != "CRS"}
    text = re.sub(r"`(\w+)`", lambda found: f"“{phrases[found[1]].split(' (')[0]}”", text)
    return re.sub(
        r"\b[A-Z_]{2,}\b", lambda found: f"“{labels[found[0]]}”" if found[0] in labels else found[0], text
    )


def _number(value: float) -> str:
    return f"{value:,.0f}" if value == round(value) else f"{value:g}"
