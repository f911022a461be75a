"""Lets the Temporal Controller play the times of a volume.

Before QGIS 3.38 a raster has one range of time for all its bands, so the plugin turns to the right band.
"""

from __future__ import annotations

import json
from typing import Any

from qgis import core
from qgis.core import QgsDateTimeRange, QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QDateTime, Qt

_FRAMES = "scanscape/frames"


def prepare(layer: QgsMapLayer, frames: list[list[Any]]) -> None:
    """Each frame has its moment, and its band or its value of the field `time`. It lasts until the next."""
    frames = [frame for frame in frames if _moment(frame[0]).isValid()]
    if len(frames) < 2:
        return
    starts = [_moment(moment) for moment, _ in frames]
    ends = [*starts[1:], starts[-1].addSecs(starts[-2].secsTo(starts[-1]))]
    times = layer.temporalProperties()
    if isinstance(layer, QgsVectorLayer):
        labels = [label for _, label in frames]
        times.setMode(core.Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromExpressions)
        times.setStartExpression(_by_time(labels, starts))
        times.setEndExpression(_by_time(labels, [end.addSecs(-1) for end in ends]))
    else:
        layer.setCustomProperty(_FRAMES, json.dumps(frames))
        times.setMode(core.Qgis.RasterTemporalMode.FixedTemporalRange)
        times.setFixedTemporalRange(QgsDateTimeRange(starts[0], ends[-1], True, False))
    times.setIsActive(True)


def show(project: QgsProject, shown: QgsDateTimeRange) -> None:
    """Turns each prepared raster to the band of the time at which a range begins."""
    if not shown.begin().isValid():
        return
    for layer in project.mapLayers().values():
        if (
            isinstance(layer, QgsRasterLayer)
            and layer.customProperty(_FRAMES)
            and layer.temporalProperties().isActive()
        ):
            frames = json.loads(layer.customProperty(_FRAMES))
            begun = [band for moment, band in frames if _moment(moment) <= shown.begin()]
            _turn_to(layer, begun[-1] if begun else frames[0][1])


def _moment(text: str) -> QDateTime:
    """NetCDF's times are UTC, and so are the Temporal Controller's."""
    return QDateTime.fromString(f"{text}Z", Qt.DateFormat.ISODate)


def _by_time(labels: list[str], moments: list[QDateTime]) -> str:
    quoted = core.QgsExpression.quotedString
    pairs = (
        f"{quoted(label)}, '{moment.toString(Qt.DateFormat.ISODate)}'"
        for label, moment in zip(labels, moments)
    )
    return f'to_datetime(map_get(map({", ".join(pairs)}), "time"))'


def _turn_to(layer: QgsRasterLayer, band: int) -> None:
    renderer = layer.renderer()
    if renderer is None or renderer.usesBands() == [band]:
        return
    if isinstance(renderer, core.QgsPalettedRasterRenderer):
        turned = core.QgsPalettedRasterRenderer(layer.dataProvider(), band, renderer.classes())
        turned.copyCommonProperties(renderer)
        layer.setRenderer(turned)
    elif isinstance(renderer, core.QgsSingleBandPseudoColorRenderer):
        getattr(renderer, "setInputBand", renderer.setBand)(band)
    layer.triggerRepaint()
