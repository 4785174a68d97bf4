"""The Explore tab: a list of questions, and a page for each."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QListWidget, QStackedWidget, QWidget

from depotwise.gui.analysis.curves import NumberPage, ServicePage, SweepPage
from depotwise.gui.analysis.neighbours import AlternativesPage, MarginsPage
from depotwise.gui.analysis.page import Page, PageContext
from depotwise.gui.widgets.basics import row


class ExplorePanel(QWidget):
    def __init__(self, context: PageContext, commands: Mapping[str, QAction]) -> None:
        super().__init__()
        self.number = NumberPage(context)
        self.service = ServicePage(context)
        self.sweep = SweepPage(context)
        self.margins, self.alternatives = MarginsPage(context, commands), AlternativesPage(context)
        self.pages: tuple[Page, ...] = (
            self.number,
            self.service,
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

    def turn_to(self, page: Page) -> None:
        self.chooser.setCurrentRow(self.pages.index(page))
