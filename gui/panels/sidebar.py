"""The left side: the project's scenarios with their runs, and the map's layers."""

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from depotwise.engine.plans.summary import money, run_line
from depotwise.engine.project import Entry
from depotwise.engine.words import number
from depotwise.gui.document import Document
from depotwise.gui.map.network import LAYERS
from depotwise.gui.widgets import tooltip


class ScenarioTree(QTreeWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setAccessibleName("Scenarios and their runs")
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setItemsExpandable(False)
        self.setIndentation(12)
        self.document = document
        self._shown: tuple[Entry, ...] = ()
        self.currentItemChanged.connect(self._select)
        document.changed.connect(self._refresh)

    def _refresh(self) -> None:
        project = self.document.project
        with QSignalBlocker(self):
            if project.entries is not self._shown:
                self._shown = project.entries
                self.clear()
                for entry in project.entries:
                    self._add(entry)
                self.expandAll()
            item = self.topLevelItem(project.current)
            assert item is not None
            runs = [item.child(n) for n, plan in enumerate(project.entry.plans) if plan is self.document.plan]
            self.setCurrentItem((runs and runs[0]) or item)

    def _add(self, entry: Entry) -> None:
        parent = QTreeWidgetItem(self, [entry.scenario.name])
        parent.setToolTip(0, tooltip(entry.scenario.name))
        for index, plan in enumerate(entry.plans, 1):
            item = QTreeWidgetItem(parent, [f"Run {index}: {number(plan.objective)}"])
            stale = ["Out of date"] * (plan.scenario != entry.scenario)
            item.setToolTip(0, tooltip(money(plan.scenario, plan.objective), run_line(plan), *stale))
            font = item.font(0)
            font.setItalic(bool(stale))
            item.setFont(0, font)

    def _select(self, item: QTreeWidgetItem | None) -> None:
        if item is not None:
            parent = item.parent()
            index = self.indexOfTopLevelItem(parent or item)
            plans = self.document.project.entries[index].plans
            self.document.select(index, plans[parent.indexOfChild(item)] if parent else None)


class LayerSwitches(QWidget):
    switched = Signal(object)  # the set of layers that are on

    def __init__(self) -> None:
        super().__init__()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        self.boxes = {name: QCheckBox(title) for name, title in LAYERS.items()}
        for box in self.boxes.values():
            box.setCheckState(Qt.CheckState.Checked)
            box.toggled.connect(self._report)
            layout.addWidget(box)

    def _report(self) -> None:
        self.switched.emit(frozenset(name for name, box in self.boxes.items() if box.isChecked()))
