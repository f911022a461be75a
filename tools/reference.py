"""Writes docs/reference.md from the engine's declarations."""

from __future__ import annotations

import re

from scanscape import engine, wording

from .qgis_process import ROOT

PATH = ROOT / "docs" / "reference.md"


def page() -> str:
    """The whole reference. Parameters that mean the same wherever they stand are listed once, at the end."""
    algorithms = [algorithm for group in engine.groups() for algorithm in group["algorithms"]]
    declared = [parameter for algorithm in algorithms for parameter in algorithm["parameters"]]
    shared = {
        p["name"]: p
        for p in declared
        if (p["advanced"] or p["kind"] == "output_report") and declared.count(p) > 3
    }
    lines = ["# Reference", "", "<!-- Generated from the parameter declarations by `make generated`. -->", ""]
    lines += ["In Python, every name is in lower case, and FROM is from_. Every output is optional.", ""]
    for group in engine.groups():
        links = [f"[{algorithm['id']}](#{algorithm['id']})" for algorithm in group["algorithms"]]
        lines.append(f"- {group['name']}: {', '.join(links)}")
    for algorithm in algorithms:
        own = [parameter for parameter in algorithm["parameters"] if parameter not in shared.values()]
        common = ", ".join(
            f"`{parameter['name']}`" for parameter in algorithm["parameters"] if parameter not in own
        )
        numbers = "; ".join(f"`{name}`: {label}" for name, label in algorithm["numbers"])
        lines += [
            "",
            f"## {algorithm['id']}",
            "",
            f"**{algorithm['name']}.** {_escaped(algorithm['help'])}",
            "",
        ]
        lines += [
            *_table(own),
            "",
            f"[Shared parameters](#shared-parameters): {common}.",
            "",
            f"Returns {numbers}.",
        ]
    return "\n".join([*lines, "", "## Shared parameters", "", *_table(list(shared.values())), ""])


def _table(parameters: list[engine.Json]) -> list[str]:
    values = [f"{wording.kind(p, phrases=True)}; {wording.default(p)}" for p in parameters]
    meanings = [_escaped(f"{p['label']}. {p['help']}") for p in parameters]
    rows = [f"| `{p['name']}` | {v} | {m} |" for p, v, m in zip(parameters, values, meanings)]
    return ["| Parameter | Value | Meaning |", "|---|---|---|", *rows]


def _escaped(text: str) -> str:
    return re.sub(r"([|*<]|(?<!\w)_)", r"\\\1", text)


if __name__ == "__main__":
    PATH.write_text(page())
