"""What is wrong with the scenario, or worth knowing about it.

It is checked again after every edit.
"""

from collections.abc import Sequence
from concurrent.futures import Future
from functools import partial

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSize, Qt, QTimer, Signal
from PySide6.QtWidgets import (
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from depotwise.engine.core.errors import Finding, Fix, InputError
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.checking import check
from depotwise.engine.studies.labels import in_labels, with_place
from depotwise.gui.state.background import in_background
from depotwise.gui.state.document import Document
from depotwise.gui.widgets.basics import show_error

MOST_SHOWN = 500
# A check waits this long for a pause in the editing, since on a large scenario it slows the window.
PAUSE_MS = 120
ICONS = {
    "error": QStyle.StandardPixmap.SP_MessageBoxCritical,
    "warning": QStyle.StandardPixmap.SP_MessageBoxWarning,
    "notice": QStyle.StandardPixmap.SP_MessageBoxInformation,
}
# An item's data: the height of the buttons under its text.
BUTTONS_HEIGHT = Qt.ItemDataRole.UserRole
BUTTONS_MARGIN = 4


class _SpaceForButtons(QStyledItemDelegate):
    """Makes an item taller by the height of its buttons."""

    def sizeHint(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> QSize:
        return super().sizeHint(option, index) + QSize(0, index.data(BUTTONS_HEIGHT) or 0)

    def updateEditorGeometry(
        self,
        editor: QWidget,
        option: QStyleOptionViewItem,
        index: QModelIndex | QPersistentModelIndex,
    ) -> None:
        text_height = option.rect.height() - index.data(BUTTONS_HEIGHT)
        editor.setGeometry(option.rect.adjusted(option.decorationSize.width(), text_height, 0, 0))


class ProblemsPanel(QListWidget):
    found = Signal(object)  # all the findings
    chosen = Signal(object)  # one of them
    fixed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setAccessibleName("Problems")
        self.setWordWrap(True)
        self.setSpacing(2)
        self.setItemDelegate(_SpaceForButtons(self))
        self.document = document
        self.fix_buttons: list[QPushButton] = []
        self.findings: list[Finding] = []
        self._wanted: Scenario | None = None
        self._from_check: Sequence[Finding] = ()
        self._from_run: Sequence[Finding] = ()
        self._of_todays_flows: Sequence[Finding] = ()
        self._checking: tuple[Scenario, Future[list[Finding]]] | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._advance)
        self.itemActivated.connect(self._choose)
        self.itemClicked.connect(self._choose)
        document.changed.connect(self._recheck)

    @property
    def is_current(self) -> bool:
        return not self._timer.isActive()

    def show_from_run(self, findings: Sequence[Finding]) -> None:
        """These stay until the next run or edit."""
        self._from_run = findings
        self._fill()

    def show_of_todays_flows(self, notices: Sequence[str]) -> None:
        """What was assumed in costing today's flows, and the rules that they break."""
        self._of_todays_flows = [Finding("notice", text) for text in notices]
        self._fill()

    def _recheck(self) -> None:
        if self.document.scenario is not self._wanted:
            self._wanted = self.document.scenario
            self._from_run = ()
            self._timer.start(PAUSE_MS)
            self._enable_fixes()

    def _advance(self) -> None:
        """One check at a time. The answer to one that an edit has overtaken is dropped."""
        self._timer.setInterval(20)
        if self._checking is None:
            scenario = self.document.scenario
            self._checking = scenario, in_background(lambda: check(scenario))
        elif self._checking[1].done():
            scenario, work = self._checking
            self._checking = None
            if scenario is self._wanted:
                self._timer.stop()
                self._from_check = work.result()
                self._fill()
                self._enable_fixes()

    def _fill(self) -> None:
        said = {finding.message for finding in self._from_check}
        others = dict.fromkeys([*self._from_run, *self._of_todays_flows])
        findings = [
            *(finding for finding in others if finding.message not in said),
            *self._from_check,
        ]
        if findings == self.findings and self.count():
            return
        self.findings = sorted(findings, key=lambda finding: list(ICONS).index(finding.severity))
        self.fix_buttons = []
        self.clear()
        icons = {severity: self.style().standardIcon(icon) for severity, icon in ICONS.items()}
        for finding in self.findings[:MOST_SHOWN]:
            item = QListWidgetItem(icons[finding.severity], in_labels(finding.message))
            if with_place(finding).table:
                item.setToolTip("Click to go there.")
            self.addItem(item)
            if finding.fixes:
                self._offer(item, finding.fixes)
        self._enable_fixes()
        if len(findings) > MOST_SHOWN or not findings:
            self.addItem(
                f"And {len(findings) - MOST_SHOWN:,} more." if findings else "No problems found."
            )
        self.found.emit(self.findings)

    def _offer(self, item: QListWidgetItem, fixes: Sequence[Fix]) -> None:
        buttons = QWidget()
        layout = QHBoxLayout(buttons)
        layout.setContentsMargins(*[BUTTONS_MARGIN] * 4)
        for fix in fixes:
            button = QPushButton(in_labels(fix.label))
            button.clicked.connect(partial(self._apply, fix))
            layout.addWidget(button)
            self.fix_buttons.append(button)
        layout.addStretch()
        item.setTextAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)
        item.setData(BUTTONS_HEIGHT, buttons.sizeHint().height())
        self.setItemWidget(item, buttons)

    def _enable_fixes(self) -> None:
        """A fix suits only the scenario that was checked, so a double click applies it once."""
        for button in self.fix_buttons:
            button.setEnabled(self.is_current)

    def _apply(self, fix: Fix) -> None:
        text = in_labels(fix.label[0].lower() + fix.label[1:])
        try:
            self.document.edit(text, fix.apply(self.document.scenario))
        except InputError as error:
            show_error(self, f"Could not {text}. Nothing has changed.", str(error))
        else:
            self.fixed.emit()

    def _choose(self, item: QListWidgetItem) -> None:
        if self.row(item) < min(len(self.findings), MOST_SHOWN):
            self.chosen.emit(self.findings[self.row(item)])
