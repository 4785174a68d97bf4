"""The Explore tab: a list of questions, and a page for each."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QListWidget, QStackedWidget, QWidget

from depotwise.gui.analysis.curves import Co2Page, NumberPage, ServicePage, SweepPage
from depotwise.gui.analysis.neighbours import AlternativesPage, MarginsPage
from depotwise.gui.analysis.page import Page, PageContext
from depotwise.gui.widgets.basics import row


class ExplorePanel(QWidget):
    def __init__(self, context: PageContext, commands: Mapping[str, QAction]) -> None:
        super().__init__()
        self.number = NumberPage(context)
        self.service = ServicePage(context)
        self.co2 = Co2Page(context)
        self.sweep = SweepPage(context)
        self.margins, self.alternatives = MarginsPage(context, commands), AlternativesPage(context)
        self.pages: tuple[Page, ...] = (
            self.number,
            self.service,
            self.co2,
            self.sweep,
            self.margins,
            self.alternatives,
        )
        self.chooser, stack = QListWidget(), QStackedWidget()
        self.chooser.setAccessibleName("Explore: choose one")
        self.chooser.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.chooser.setFixedWidth(self.fontMetrics().horizontalAdvance(NumberPage.title) + 24)
        for page in self.pages:
            self.chooser.addItem(page.title)
            stack.addWidget(page)
        self.chooser.currentRowChanged.connect(stack.setCurrentIndex)
        self.chooser.setCurrentRow(0)
        self.setLayout(row(self.chooser, stack, margin=4))
        self._document = context.document
        self.chooser.currentRowChanged.connect(self._list_co2)
        self._document.changed.connect(self._list_co2)
        self.chooser.setRowHidden(self.pages.index(self.co2), True)

    def _list_co2(self) -> None:
        """The page is out of sight until the study counts CO2, or the page is asked for."""
        study = self._document.study
        place = self.pages.index(self.co2)
        is_in_use = self.co2.result is not None or self.chooser.currentRow() == place
        counts_co2 = study is not None and study.uses_setting("max_co2")
        self.chooser.setRowHidden(place, not (is_in_use or counts_co2))

    def turn_to(self, page: Page) -> None:
        self.chooser.setCurrentRow(self.pages.index(page))
