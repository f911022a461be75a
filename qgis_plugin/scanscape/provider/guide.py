"""What the panel shows without a result: two questions that lead to a dialog."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from .. import engine
from . import rerunning
from .card_view import label


class Guide(QWidget):
    """The engine has the questions."""

    def __init__(self) -> None:
        super().__init__()
        self._data = engine.guide()
        self._names = {one["id"]: one["name"] for group in engine.groups() for one in group["algorithms"]}
        self.have, self.ask = QListWidget(), QListWidget()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        for title, choices, share in [
            ("What do you have?", self.have, 1),
            ("What do you want to know?", self.ask, 1),
        ]:
            choices.setWordWrap(True)
            choices.setSpacing(2)
            choices.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
            column.addWidget(label(f"<b>{title}</b>", markup=True))
            column.addWidget(choices, share)
        column.addWidget(label("Click a question to open its dialog. Plugins > Scanscape has data to try."))
        self.have.addItems([data["have"] for data in self._data])
        self.have.currentRowChanged.connect(self._list_the_questions)
        self.have.setCurrentRow(0)
        self.ask.itemClicked.connect(self._open)

    def _list_the_questions(self, row: int) -> None:
        self.ask.clear()
        questions = self._data[row]["questions"]
        self.ask.addItems([f"{one['ask']} → {self._names[one['algorithm']]}" for one in questions])

    def _open(self, item: QListWidgetItem) -> None:
        question = self._data[self.have.currentRow()]["questions"][self.ask.row(item)]
        rerunning.dialog(question["algorithm"], dict(question["settings"]))
