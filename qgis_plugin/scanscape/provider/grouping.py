"""The layers of one run, as a group in the Layers panel."""

from __future__ import annotations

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

# Custom properties: of a run's group, and of a layer's place among the outputs.
_OURS, _POSITION = "scanscape/run", "scanscape/position"


class Group:
    """QGIS loads the layers one by one and in no set order."""

    def __init__(self, finding: Json, beneath: str | None) -> None:
        """`beneath` is the id of a layer of points that the run's layers would hide."""
        self._title, self._beneath = finding["title"], beneath
        self._is_void = any(remark["weight"] == "voiding" for remark in finding["remarks"])
        self._members: list[str] = []

    def adopt(self, project: QgsProject, layer_id: str, style: Json) -> None:
        """For a layer of an earlier run that now shows this one's output. Its group becomes this run's."""
        node = project.layerTreeRoot().findLayer(layer_id)
        if node is not None:
            _trim_legend(node, style)
            if node.parent().customProperty(_OURS):
                node.parent().setName(self._title)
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
        group.setCustomProperty(_OURS, True)
        group.setItemVisibilityChecked(not self._is_void)
        return group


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
