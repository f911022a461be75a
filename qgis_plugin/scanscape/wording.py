"""A parameter's declaration in words, for docstrings, dialogs and the reference."""

from __future__ import annotations

from .engine import Json

_KINDS = {
    "raster": "raster",
    "file": "file",
    "field": "field",
    "band": "band",
    "number": "number",
    "integer": "whole number",
    "text": "text",
    "extent": "xmin,xmax,ymin,ymax",
    "crs": "CRS",
    "output_raster": "raster to write",
    "output_report": "HTML file to write",
}


def kind(parameter: Json) -> str:
    """What the parameter holds, with its choices or its range."""
    if parameter["kind"] == "choice":
        return ("any of " if parameter["multiple"] else "one of ") + ", ".join(parameter["of"])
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


def _number(value: float) -> str:
    return f"{value:,.0f}" if value == round(value) else f"{value:g}"
