"""From a stored run back to its inputs and its dialog."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsProviderRegistry,
)
from qgis.PyQt import sip

from ..engine import Json
from . import records

# QGIS does not keep the Python half of a dialog alive, and crashes if it goes before the other.
_OPEN: list[Any] = []


def layer(project: QgsProject, stored: Json | None) -> QgsMapLayer | None:
    """The project's layer for an input: the one with its source, or else the one with its name."""
    if not stored:
        return None
    layers = [one for one in project.mapLayers().values() if not one.customProperty(records.PROPERTY)]
    layers += [one for one in project.mapLayers().values() if one not in layers]

    def has_its_source(one: QgsMapLayer) -> bool:
        member = QgsProviderRegistry.instance().decodeUri(one.providerType(), one.source()).get("layerName")
        is_its_member = not stored["layer"] or not member or member == stored["layer"]
        return bool(stored["path"]) and records.file_of(one) == Path(stored["path"]) and is_its_member

    def rank(one: QgsMapLayer) -> int:
        return 2 * has_its_source(one) + (one.name() in (stored["name"], Path(stored["name"]).stem))

    best = max(layers, key=rank, default=None)
    return best if best is not None and rank(best) else None


def source(stored: Json) -> str:
    """What opens an input that is not in the project."""
    return f"{stored['path'] or ''}|layername={stored['layer']}" if stored["layer"] else stored["path"] or ""


def _value(project: QgsProject, kind: str, stored: Any) -> Any:
    if stored in (None, ""):
        return None
    if kind == "extent":
        return f"{','.join(map(repr, stored[0]))} [{stored[1] or ''}]".removesuffix(" []")
    if isinstance(stored, list):
        return [_value(project, kind, item) for item in stored]
    if isinstance(stored, dict):
        found = layer(project, stored)
        if found and stored.get("selected"):
            return QgsProcessingFeatureSourceDefinition(found.id(), True)
        return found.id() if found else source(stored)
    # A remedy gives everything as text.
    return json.loads(stored) if kind in ("flag", "number", "integer") and isinstance(stored, str) else stored


def dialog(algorithm: str, settings: Json, whole: bool = False) -> Any:
    """Opens an algorithm's dialog with some settings. If they are the `whole`, the others are emptied."""
    import processing

    made = QgsApplication.processingRegistry().createAlgorithmById(f"scanscape:{algorithm}")
    kinds = {
        one.name(): one.metadata()["scanscape"]["kind"]
        for one in made.parameterDefinitions()
        if not one.isDestination() and (one.name() in settings or whole and one.defaultValue() is None)
    }
    values = {name: _value(QgsProject.instance(), kind, settings.get(name)) for name, kind in kinds.items()}
    opened = processing.createAlgorithmDialog(made, values)
    # Each layer that was set has had the dialog guess its fields again.
    opened.setParameters({name: value for name, value in values.items() if kinds[name] == "field"})
    _OPEN[:] = [*(one for one in _OPEN if not sip.isdeleted(one)), opened]
    opened.show()
    return opened
