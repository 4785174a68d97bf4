"""What is wrong with the scenario, or worth knowing about it."""

from collections.abc import Sequence
from concurrent.futures import Future

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QStyle

from depotwise.engine.errors import Finding
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.checking import check
from depotwise.gui.background import in_background
from depotwise.gui.document import Document

MOST_SHOWN = 500
ICONS = {
    "error": QStyle.StandardPixmap.SP_MessageBoxCritical,
    "warning": QStyle.StandardPixmap.SP_MessageBoxWarning,
    "notice": QStyle.StandardPixmap.SP_MessageBoxInformation,
}


class ProblemsPanel(QListWidget):
    counted = Signal(int)
    chosen = Signal(object)  # a finding

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setAccessibleName("Problems")
        self.setWordWrap(True)
        self.setSpacing(2)
        self.document = document
        self.findings: list[Finding] = []
        self._checked: Scenario | None = None
        self._from_check: Sequence[Finding] = ()
        self._from_run: Sequence[Finding] = ()
        self._checking: Future[list[Finding]] | None = None
        self._timer = QTimer(self, interval=30)
        self._timer.timeout.connect(self._collect)
        self.itemActivated.connect(self._choose)
        self.itemClicked.connect(self._choose)
        document.changed.connect(self._recheck)

    def show_from_run(self, findings: Sequence[Finding]) -> None:
        """These stay until the next run or edit."""
        self._from_run = findings
        self._fill()

    def _recheck(self) -> None:
        if (scenario := self.document.scenario) is not self._checked:
            self._checked, self._from_run = scenario, ()
            self._checking = in_background(lambda: check(scenario))  # The answer to an older one is dropped.
            self._timer.start()

    def _collect(self) -> None:
        if self._checking is not None and self._checking.done():
            self._timer.stop()
            self._from_check = self._checking.result()
            self._fill()

    def _fill(self) -> None:
        said = {finding.message for finding in self._from_check}
        self.findings = [*(finding for finding in self._from_run if finding.message not in said), *self._from_check]
        self.clear()
        icons = {severity: self.style().standardIcon(icon) for severity, icon in ICONS.items()}
        for finding in self.findings[:MOST_SHOWN]:
            self.addItem(QListWidgetItem(icons[finding.severity], finding.message))
        if not self.findings:
            self.addItem("No problems found.")
        self.counted.emit(len(self.findings))

    def _choose(self, item: QListWidgetItem) -> None:
        if self.findings:
            self.chosen.emit(self.findings[self.row(item)])
