"""The Explore tab: a list of questions, and a page for each."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QListWidget, QStackedWidget, QWidget

from depotwise.gui.analysis.neighbours import AlternativesPage, MarginsPage
from depotwise.gui.analysis.page import Page, PageContext
from depotwise.gui.analysis.risks import CasesPage, LossesPage
from depotwise.gui.analysis.sweep import SweepPage
from depotwise.gui.analysis.trade_offs import Co2Page, NumberPage, ServicePage
from depotwise.gui.widgets.basics import row


class ExplorePanel(QWidget):
    def __init__(self, context: PageContext, commands: Mapping[str, QAction]) -> None:
        super().__init__()
        self.number = NumberPage(context)
        self.service = ServicePage(context)
        self.co2 = Co2Page(context)
        self.sweep = SweepPage(context)
        self.margins = MarginsPage(context, commands)
        self.alternatives = AlternativesPage(context)
        self.losses = LossesPage(context, commands)
        self.cases = CasesPage(context, commands)
        self.pages: tuple[Page, ...] = (
            self.number,
            self.service,
            self.co2,
            self.sweep,
            self.margins,
            self.alternatives,
            self.losses,
            self.cases,
        )
        self.chooser = QListWidget()
        stack = QStackedWidget()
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
        self.chooser.currentRowChanged.connect(self._list_pages)
        self._document.changed.connect(self._list_pages)
        for page in (self.co2, self.cases):
            self.chooser.setRowHidden(self.pages.index(page), True)

    def _list_pages(self) -> None:
        """Some pages are out of sight until they have something to say, or are asked for."""
        study = self._document.study
        plan = self._document.plan
        is_of_use = {
            self.co2: study is not None and study.uses_setting("max_co2"),
            self.cases: plan is not None and bool(plan.cases),
        }
        for page, is_wanted in is_of_use.items():
            place = self.pages.index(page)
            is_in_use = page.result is not None or self.chooser.currentRow() == place
            self.chooser.setRowHidden(place, not (is_in_use or is_wanted))

    def turn_to(self, page: Page) -> None:
        self.chooser.setCurrentRow(self.pages.index(page))
