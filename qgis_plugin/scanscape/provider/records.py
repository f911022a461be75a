"""What is stored of a run with its layers: its finding, its settings and its cards.

The engine makes a record (engine/jobs/src/frame/record.rs). Each layer keeps it as a custom property, and so
in its saved style and in the project. A layer of clusters in a GeoPackage also has it in the field `card`.
"""

from __future__ import annotations

import dataclasses
import json
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ..engine import Json

PROPERTY, FIELD = "scanscape/record", "card"
# The custom property that marks the group of a run's layers.
GROUP = "scanscape/run"
# The latest format that this release reads.
FORMAT = 1
_MOST_CARDS = 500
_EMPTY: Json = {
    **dict.fromkeys(
        ["algorithm", "title", "heading", "finding", "paragraph", "report", "place_names", "about_p"], ""
    ),
    **{key: [] for key in ("cautions", "caveats", "remedies", "worded", "cards")},
    **{"settings": {}, "input_rows": 0, "shows_persons": False},
}
_EMPTY_CARD: Json = {
    **{"key": {}, "title": "", "is_shown": True, "sentence": "", "course": None},
    **{key: [] for key in ("cells", "tables", "rows")},
}


@dataclasses.dataclass
class Run:
    """A record, with the ids of its layers from the top of the map down."""

    record: Json
    name: str
    layers: list[str] = dataclasses.field(default_factory=list)
    # The layer whose rows have the cards.
    clusters: str | None = None

    def feature(self, project: QgsProject, card: Json) -> QgsFeature | None:
        """The feature of a card, unless that has none or it is gone."""
        layer = project.mapLayer(self.clusters or "")
        if layer is None or not card["key"]:
            return None
        equals = (
            f"to_string({QgsExpression.quotedColumnRef(name)}) = {QgsExpression.quotedString(value)}"
            for name, value in card["key"].items()
            if value and name in layer.fields().names()
        )
        found = layer.getFeatures(QgsFeatureRequest().setFilterExpression(" AND ".join(equals) or "FALSE"))
        return next(found, None)

    def card(self, feature: QgsFeature) -> Json | None:
        """The card of a feature of its clusters."""
        own = {name: _text(value) for name, value in zip(feature.fields().names(), feature.attributes())}
        cards = (card for card in self.record["cards"] if card["key"])
        return next((card for card in cards if all(own.get(k, v) == v for k, v in card["key"].items())), None)

    def report(self, project: QgsProject) -> Path | None:
        """Its report: where it was written, or else beside its layers, with which it may have been moved."""
        written = Path(self.record["report"] or "")
        folders = [file.parent for layer in self.layers if (file := file_of(project.mapLayer(layer)))]
        return next((own for own in [written, *(f / written.name for f in folders)] if own.is_file()), None)


def file_of(layer: QgsMapLayer | None) -> Path | None:
    """The file that a layer shows, if any."""
    if layer is None:
        return None
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path) if path else None


def store(layer: QgsMapLayer, record: Json) -> None:
    """Keeps a record with a layer."""
    layer.setCustomProperty(PROPERTY, json.dumps(record, ensure_ascii=False, separators=(",", ":")))


def of(layer: QgsMapLayer | None) -> Json | None:
    """The record of a layer; None if it is no result of ours."""
    if layer is None or not layer.isValid():
        return None
    if stored := _parsed(layer.customProperty(PROPERTY)):
        return stored
    names = set(layer.fields().names()) if isinstance(layer, QgsVectorLayer) else set()
    if not {"verdict", "summary"} <= names:
        return None
    features = list(layer.getFeatures(QgsFeatureRequest().setLimit(_MOST_CARDS)))
    rows = [own for feature in features if FIELD in names and (own := _parsed(feature[FIELD]))]
    if rows:
        return {**rows[0], "cards": [card for row in rows for card in row["cards"]]}
    said = "This layer has no cards: it is from an earlier release, or from a format that cannot hold them."
    cards = [_from_fields(feature) for feature in features]
    return {**_EMPTY, "title": layer.name(), "heading": layer.name(), "finding": said, "cards": cards}


def runs(project: QgsProject) -> list[Run]:
    """The runs whose layers are in a project, from the top of the Layers panel down."""
    found: list[tuple[Any, Run]] = []
    for node in project.layerTreeRoot().findLayers():
        if (record := of(node.layer())) is None:
            continue
        parent = node.parent()
        group = next((own for own in (parent, parent.parent()) if own and own.customProperty(GROUP)), None)
        key = (group or parent, record["title"], record["finding"])
        run = next((run for known, run in found if known == key), None)
        if run is None:
            run = Run(record, group.name() if group else record["title"])
            found.append((key, run))
        run.layers.append(node.layerId())
        if run.clusters is None and _has_cards(node.layer(), record):
            run.record, run.clusters = record, node.layerId()
    return [run for _, run in found]


def _has_cards(layer: QgsMapLayer, record: Json) -> bool:
    is_vector = isinstance(layer, QgsVectorLayer) and "verdict" in layer.fields().names()
    return is_vector and any(card["key"] for card in record["cards"])


def _parsed(text: Any) -> Json | None:
    """A record with every key. One of a later format is replaced by a sentence that says so."""
    try:
        record = json.loads(text)
        if record["format"] > FORMAT:
            said = "This result is from a later release of Scanscape. Install that to see its cards."
            return {**_EMPTY, "title": str(record.get("title", "")), "finding": said}
        return {**_EMPTY, **record, "cards": [{**_EMPTY_CARD, **card} for card in record.get("cards", [])]}
    except (TypeError, ValueError, KeyError):
        return None


def _from_fields(feature: QgsFeature) -> Json:
    own = {name: _text(value) for name, value in zip(feature.fields().names(), feature.attributes())}
    key = {
        name: own[name]
        for name in ("category", "pattern", "component", "time", "rank", "name")
        if name in own
    }
    title = own["summary"].partition(". ")[0]
    cells = [["Result", title], ["In words", own["summary"].partition(". ")[2]]]
    is_shown = own["verdict"] not in ("chance", "void")
    return {
        **_EMPTY_CARD,
        "key": key,
        "title": title,
        "sentence": own["summary"],
        "is_shown": is_shown,
        "cells": cells,
    }


def _text(value: Any) -> str:
    return str(value) if isinstance(value, (str, int, float)) else ""
