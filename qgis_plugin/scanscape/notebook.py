"""A result as a notebook shows it: its finding, its cautions and its map."""

from __future__ import annotations

import html
import re
import sys
from typing import Any

from .protocol import Json

# The parts of a report before its map. Their text is escaped, so no tag can be the data's.
_TOP = r'<p class="(?:notice|finding)">.*?</p>|<div class="checks">.*?</div>'


def is_running() -> bool:
    """Whether this Python serves a notebook."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or getattr(sys.modules.get("marimo"), "running_in_notebook", bool)()


class Result(dict[str, Any]):
    """The dict of a run's results, with the top of its report."""

    def __init__(self, results: Json, report: str = "") -> None:
        super().__init__(results)
        self._shown = _excerpt(report) if report else f"<p>{html.escape(results.get('finding', ''))}</p>"

    def _repr_html_(self) -> str:
        rest = (name for name in self if name not in ("finding", "cautions"))
        rows = "".join(f"<tr><td>{name}</td><td>{html.escape(_brief(self[name]))}</td></tr>" for name in rest)
        listed = f"<details><summary>Numbers and outputs</summary><table>{rows}</table></details>"
        return f'<div class="scanscape">{self._shown}{listed}</div>'


def _brief(value: Any) -> str:
    if hasattr(value, "shape"):
        return f"{type(value).__name__} of {' × '.join(f'{size:,}' for size in value.shape)}"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _excerpt(report: str) -> str:
    """The top of a report and its first map, or else its first chart, with styles that reach nothing else."""
    style, _, body = report.partition("<style>")[2].partition("</style>")
    rules = [rule.split("{") for rule in style.split("}") if "{" in rule]
    scoped = "".join(f"{_within(selectors)}{{{declarations}}}" for selectors, declarations in rules)
    figures = re.findall(r"<figure>.*?</figure>", body, re.DOTALL)
    figure = next((one for one in figures if '<svg class="map"' in one), "".join(figures[:1]))
    top = re.findall(_TOP, body.partition("<h2")[0].partition("<figure>")[0], re.DOTALL)
    return f"<style>{scoped}.scanscape{{margin:0}}</style>{''.join(top)}{figure}"


def _within(selectors: str) -> str:
    return ",".join(f".scanscape {one.strip()}".removesuffix(" body") for one in selectors.split(","))
