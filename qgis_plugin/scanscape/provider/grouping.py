"""The layers of one run, as a group in the Layers panel."""

from __future__ import annotations

import json
import re
import time

from qgis.core import (
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsProject,
    QgsSettings,
)

from ..engine import Json
from .records import GROUP

# Custom properties: of a layer's place among the outputs, and of a run's group.
_POSITION, _ABOUT = "scanscape/position", "scanscape/about"
_MOST_DIFFERENCES = 3


class Group:
    """QGIS loads the layers one by one and in no set order."""

    def __init__(self, answer: Json, beneath: str | None, series: str) -> None:
        """`beneath` is the id of a layer of points that the run's layers would hide. The runs of a batch, an
        iteration or a model share a `series`."""
        finding, record = answer["finding"], answer["record"]
        self._title, self._beneath = finding["title"], beneath
        self._is_void = any(remark["weight"] == "voiding" for remark in finding["remarks"])
        self._members: list[str] = []
        self._about = {"title": self._title, "algorithm": record["algorithm"], "series": series}
        self._about |= {"settings": dict(record["worded"]), "time": time.time()}

    def adopt(self, project: QgsProject, layer_id: str, style: Json) -> None:
        """For a layer of an earlier run that now shows this one's output. Its group becomes this run's."""
        node = project.layerTreeRoot().findLayer(layer_id)
        if node is not None:
            _trim_legend(node, style)
            if node.parent().customProperty(GROUP):
                node.parent().setName(self._title)
                node.parent().setCustomProperty(_ABOUT, json.dumps(self._about))
                node.parent().setItemVisibilityChecked(not self._is_void)
                self._members.append(layer_id)

    def add(self, project: QgsProject, layer: QgsMapLayer, position: int, style: Json) -> None:
        """Moves a layer that has just been loaded to its place."""
        root = project.layerTreeRoot()
        node = root.findLayer(layer.id())
        if node is None:
            return
        group, moved = self._group(root, node), node.clone()
        moved.setCustomProperty(_POSITION, position)
        before = sum(int(other.customProperty(_POSITION, -1)) < position for other in group.children())
        # A layer leaves the project with its last node, so the new one goes in first.
        group.insertChildNode(before, moved)
        node.parent().removeChildNode(node)
        moved.setItemVisibilityChecked(not style.get("hidden"))
        _trim_legend(moved, style)
        # The panel hears only of a change.
        moved.setExpanded(False)
        moved.setExpanded(not style.get("hidden"))
        self._members.append(layer.id())

    def _group(self, root: QgsLayerTree, loaded: QgsLayerTreeLayer) -> QgsLayerTreeGroup:
        for member in map(root.findLayer, self._members):
            if member is not None:
                return member.parent()
        points = root.findLayer(self._beneath) if self._beneath else None
        if points is not None and points.isVisible():
            parent, index = points.parent(), points.parent().children().index(points) + 1
        else:
            # QGIS loads beside the selected layer, perhaps out of sight. Its setting for results is heeded.
            wanted = QgsSettings().value("Processing/Configuration/RESULTS_GROUP_NAME")
            parent, index = loaded.parent() if wanted and loaded.parent().name() == wanted else root, 0
        group = parent.insertGroup(index, self._title)
        group.setCustomProperty(GROUP, True)
        group.setItemVisibilityChecked(not self._is_void)
        self._set_apart(root, group)
        return group

    def _set_apart(self, root: QgsLayerTree, group: QgsLayerTreeGroup) -> None:
        """Names a new group by how it differs from the last of its algorithm, and switches that one off."""
        about = self._about
        earlier = [
            (one, json.loads(one.customProperty(_ABOUT)))
            for one in _groups(root)
            if one.customProperty(_ABOUT)
        ]
        earlier = [(one, own) for one, own in earlier if own["algorithm"] == about["algorithm"]]
        group.setCustomProperty(_ABOUT, json.dumps(about))
        fellows = [(one, own) for one, own in earlier if own["series"] == about["series"]]
        if fellows:
            every = [*fellows, (group, about)]
            for one, own in every:
                one.setName(_name(own, [other for _, other in every]))
        elif earlier:
            last = max((own for _, own in earlier), key=lambda own: own["time"])
            group.setName(_name(about, [last]))
            for one in (one for one, own in earlier if own["series"] == last["series"] and not self._is_void):
                one.setItemVisibilityChecked(False)
                one.setExpanded(False)

    def add_views(
        self, project: QgsProject, layer: QgsMapLayer, title: str, views: list[tuple[QgsMapLayer, Json]]
    ) -> None:
        """Puts the further layers of a raster under it, switched off. `title` says what it shows itself."""
        node = project.layerTreeRoot().findLayer(layer.id())
        if node is None or not views:
            return
        group = node.parent().insertGroup(node.parent().children().index(node) + 1, f"More of {layer.name()}")
        group.setCustomProperty(_POSITION, node.customProperty(_POSITION))
        group.setExpanded(False)
        layer.setName(f"{layer.name()} ({title})")
        for view, style in views:
            added = group.addLayer(project.addMapLayer(view, False))
            added.setItemVisibilityChecked(False)
            _trim_legend(added, style)


def _groups(parent: QgsLayerTreeGroup) -> list[QgsLayerTreeGroup]:
    return [one for group in parent.findGroups() for one in (group, *_groups(group))]


def _name(about: Json, others: list[Json]) -> str:
    """A run's title, with those of its settings that some other run has otherwise."""
    own = about["settings"]
    labels = dict.fromkeys(label for one in (about, *others) for label in one["settings"])
    differing = [
        label for label in labels if any(one["settings"].get(label) != own.get(label) for one in others)
    ]
    words = [
        f"{label}: {own[label]}" if label in own else f"no {label[:1].lower()}{label[1:]}"
        for label in differing
        if label not in own or not re.search(rf"(?<!\w){re.escape(own[label])}(?!\w)", about["title"])
    ]
    words[_MOST_DIFFERENCES:] = ["…"] if len(words) > _MOST_DIFFERENCES else []
    # The Layers panel cuts off the end of a long name.
    return f"{'; '.join(words)} – {about['title']}" if words else str(about["title"])


def _trim_legend(node: QgsLayerTreeLayer, style: Json) -> None:
    """A raster's legend would begin with "Band 1", and a picture's list red, green and blue."""
    if style["kind"] in ("colour", "plain"):
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, [])
        # Print layouts then leave the layer out.
        node.setCustomProperty("legend/title-style", "hidden")
    elif style["kind"] in ("ramp", "classes"):
        entries = len(style["classes"]) if style["kind"] == "classes" else 1
        count = len(node.layer().renderer().createLegendNodes(node))
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(max(count - entries, 0), count)))
        if not entries:
            node.setCustomProperty("legend/title-style", "hidden")
        else:
            node.removeCustomProperty("legend/title-style")
    # Has the panel read the legend again.
    node.layer().legend().itemsChanged.emit()
