"""The box that finds a site or a town."""

from concurrent.futures import Future
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QModelIndex, QStringListModel, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCompleter, QLineEdit

from depotwise.engine.scenario.declarations import PLACES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.map.view import MapView
from depotwise.gui.state.background import in_background
from depotwise.gui.state.document import Document
from depotwise.gui.widgets.theme import icon, set_icon
from depotwise.maps import geocoding
from depotwise.maps.names import fold

MOST_SITES = 8
MOST_TOWNS = 6


class Hit(NamedTuple):
    """A row of a table, or with no role a town."""

    text: str
    role: str = ""
    row: int = 0
    position: tuple[float, float] = (0, 0)


def search(scenario: Scenario, text: str) -> list[Hit]:
    """Sites first: those that are called so, then those that start so, then those that
    contain it.
    """
    wanted = _folded(text.strip())
    ranked = []
    for place, role in enumerate((*PLACES, "zones") if wanted else ()):
        table = scenario.table(role)
        for column in ("id", "name"):
            words = enumerate(map(_folded, table.column(column).tolist()))
            ranked += [
                ((word != wanted) + (not word.startswith(wanted)), place, row, role)
                for row, word in words
                if wanted in word
            ]
    hits = []
    for role, row in list(
        dict.fromkeys((role, row) for *_, row, role in sorted(ranked)[: 2 * MOST_SITES])
    )[:MOST_SITES]:
        table = scenario.table(role)
        hits.append(
            Hit(
                " ".join(f"{table.kind.singular.capitalize()} {table.mention(row)}".split()),
                role,
                row,
            )
        )
    if scenario.ground != "globe":
        return hits
    home = geocoding.country_at(scenario.positions("customers"))
    towns = geocoding.starting_with(text, MOST_TOWNS, home)
    return hits + [Hit(town.label, position=(town.lon, town.lat)) for town in towns]


def _folded(text: str) -> str:
    return text.lower() if text.isascii() else fold(text)


class SearchBox(QLineEdit):
    def __init__(self, view: MapView, document: Document) -> None:
        super().__init__(view, placeholderText="Find a site or town", clearButtonEnabled=True)
        self.setAccessibleName("Find a site or town")
        set_icon(self.addAction(icon("search"), QLineEdit.ActionPosition.LeadingPosition), "search")
        self.view = view
        self.document = document
        self.hits: list[Hit] = []
        self._searched = document.scenario
        self._takes_first = False
        self._search: Future[list[Hit]] | None = None
        self._model = QStringListModel(self)
        self.choices = QCompleter(self._model, self, maxVisibleItems=MOST_SITES + MOST_TOWNS)
        self.choices.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self.choices.setWidget(self)
        self.choices.activated[QModelIndex].connect(self._choose)  # type: ignore[index]
        self._pause = QTimer(self, interval=120, singleShot=True)
        self._poll = QTimer(self, interval=15)
        self._pause.timeout.connect(self._start)
        self._poll.timeout.connect(self._collect)
        self.textChanged.connect(self._typed)
        document.opened.connect(self.clear)

    def begin(self) -> None:
        self.setFocus()
        self.selectAll()

    def _typed(self) -> None:
        self._search = None
        self._takes_first = False
        self._pause.start()

    def _start(self) -> None:
        scenario = self.document.scenario
        text = self.text()
        self._searched = scenario
        self._search = in_background(lambda: search(scenario, text))
        self._poll.start()

    def _collect(self) -> None:
        if self._search is not None and not self._search.done():
            return
        self._poll.stop()
        found = self._search
        self._search = None
        popup = self.choices.popup()
        if found is None or popup is None:
            return
        self.hits = found.result()
        self._model.setStringList([hit.text for hit in self.hits] or ["Nothing found"])
        if self._takes_first and self.hits:
            self._go(self.hits[0])
        elif self.text().strip() and self.hasFocus():
            self.choices.complete(self.rect().adjusted(-100, 0, 0, 0))
            popup.setCurrentIndex(self.choices.completionModel().index(0, 0))
        else:
            popup.hide()

    def _choose(self, index: QModelIndex) -> None:
        if self._pause.isActive() or self._search is not None:
            self._takes_first = True  # The list is of what was typed before.
        elif self.hits:
            self._go(self.hits[index.row()])

    def _go(self, hit: Hit) -> None:
        if hit.role:
            rows = self.document.scenario.table(hit.role).rows_from(self._searched.table(hit.role))[
                [hit.row]
            ]
            self.document.select({hit.role: rows[rows >= 0]})
            self.view.go_to(self.view.scene.points_of(self.view.selection))
        else:
            self.view.go_to(self.view.scene.to_map(np.array([hit.position])))
        self.view.setFocus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        popup = self.choices.popup()
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if (
            (is_enter or event.key() == Qt.Key.Key_Escape)
            and popup is not None
            and popup.isVisible()
        ):
            event.ignore()  # The list takes it.
        elif is_enter:
            self._pause.stop()
            self._takes_first = True
            self._start()
        elif event.key() == Qt.Key.Key_Escape:
            self.clear()
            self.view.setFocus()
        else:
            super().keyPressEvent(event)
