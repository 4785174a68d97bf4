"""The project's scenarios, each with its runs."""

from collections.abc import Mapping
from dataclasses import replace

from PySide6.QtCore import QEvent, QPoint, QSignalBlocker, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from depotwise.engine.files.projects.project import Entry
from depotwise.engine.plans.headline import headline_of, headline_text
from depotwise.engine.plans.summary import caveat, difference, run_line, summary_of
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.labels import in_labels
from depotwise.gui.state.document import begun_in_window
from depotwise.gui.state.editor import Editor
from depotwise.gui.widgets.basics import pop_up, tooltip
from depotwise.gui.widgets.theme import current_theme, icon

FOR_SCENARIO = ("duplicate_scenario", "rename_scenario", "delete_scenario", None, "new_scenario")
FOR_RUN = ("choose_plan", "rename_run", "restore_run", "delete_run")


class ScenarioTree(QTreeWidget):
    def __init__(self, editor: Editor, commands: Mapping[str, QAction]) -> None:
        super().__init__()
        self.setAccessibleName("Scenarios and their runs")
        self.setHeaderHidden(True)
        self.setColumnCount(2)  # a name, and a run's result
        self.header().setStretchLastSection(False)
        self.header().setMinimumSectionSize(0)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.setRootIsDecorated(False)
        self.setItemsExpandable(False)
        self.setIndentation(12)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # Copies differ at the end.
        self.setMinimumHeight(70)
        self.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.editor = editor
        self.document = editor.document
        self.commands = commands
        self._shown: tuple[Entry, ...] | None = None
        self.currentItemChanged.connect(self._select)
        self.itemClicked.connect(self._end_preview)
        self.itemDoubleClicked.connect(self._edit_name)
        self.itemChanged.connect(self._renamed, Qt.ConnectionType.QueuedConnection)
        self.customContextMenuRequested.connect(self._open_menu)
        self.document.changed.connect(self._refresh)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.topLevelItemCount():
            self._shown = None
            self._refresh()
        super().changeEvent(event)

    def _refresh(self) -> None:
        project = self.document.project
        with QSignalBlocker(self):
            if project.entries is not self._shown:
                self._shown = project.entries
                _resize(self.invisibleRootItem(), len(project.entries))
                for index, entry in enumerate(project.entries):
                    self._show(self._item(index), entry)
                self.expandAll()
            item = self._item(project.current)
            place = project.entry.place_of(self.document.plan)
            self.setCurrentItem(item if place is None else _child(item, place))
            preview = self.document.preview
            if preview is not None and preview.plan is not self.document.plan:
                self.clearSelection()  # The highlighted run would pass for the plan on the map.

    def _item(self, index: int) -> QTreeWidgetItem:
        return _child(self.invisibleRootItem(), index)

    def _show(self, parent: QTreeWidgetItem, entry: Entry) -> None:
        parent.setFirstColumnSpanned(True)
        parent.setText(0, entry.scenario.name)
        parent.setToolTip(0, tooltip(entry.scenario.name))
        parent.setFlags(parent.flags() | Qt.ItemFlag.ItemIsEditable)
        font = self.font()
        font.setBold(True)
        parent.setFont(0, font)
        _resize(parent, len(entry.plans))
        for place, plan in enumerate(entry.plans):
            item = _child(parent, place)
            is_stale = plan.scenario != entry.scenario
            is_chosen = plan is entry.chosen
            marks = [
                mark for mark, holds in (("Chosen", is_chosen), ("Out of date", is_stale)) if holds
            ]
            item.setText(0, entry.name_of(plan))
            item.setText(1, summary_of(plan).label())
            item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            item.setData(0, Qt.ItemDataRole.AccessibleDescriptionRole, ", ".join(marks))
            facts = (
                entry.name_of(plan),
                f"{headline_of(plan).title}: {headline_text(plan)}",
                summary_of(plan).verdict(),
                *([in_labels(caveat(plan))] if plan.ignored else []),
                *(
                    []
                    if plan.baseline is None
                    else [
                        "Against today: "
                        f"{difference(plan, plan.objective - plan.baseline, plan.baseline)}"
                    ]
                ),
                run_line(plan),
            )
            font = self.font()
            font.setItalic(is_stale)
            colour = self.palette().placeholderText() if is_stale else None
            for column in range(self.columnCount()):
                item.setToolTip(column, tooltip(*facts, *marks))
                item.setFont(column, font)
                item.setData(column, Qt.ItemDataRole.ForegroundRole, colour)
            item.setData(
                0,
                Qt.ItemDataRole.DecorationRole,
                icon("star", current_theme().series[1]) if is_chosen else None,
            )

    def _select(self, item: QTreeWidgetItem | None) -> None:
        if item is not None:
            parent = item.parent()
            index = self.indexOfTopLevelItem(parent or item)
            plans = self.document.project.entries[index].plans
            self.document.show(index, plans[parent.indexOfChild(item)] if parent else None)

    def _end_preview(self) -> None:
        self.document.show_preview(None)

    def _open_menu(self, at: QPoint) -> None:
        names = FOR_RUN if self.document.plan else FOR_SCENARIO
        pop_up(
            self,
            self.viewport().mapToGlobal(at),
            [self.commands[name] if name else None for name in names],
        )

    def rename(self) -> None:
        self._edit_name(self._item(self.document.project.current))

    def rename_run(self) -> None:
        if self.document.plan is not None and (item := self.currentItem()) is not None:
            self._edit_name(item)

    def _edit_name(self, item: QTreeWidgetItem) -> None:
        self.setFocus()
        self.editItem(item, 0)

    def _renamed(self) -> None:
        for index, entry in enumerate(self.document.project.entries):
            if (name := self._item(index).text(0)) != entry.scenario.name:
                self.document.show(
                    index, self.document.plan if entry is self.document.project.entry else None
                )
                self.editor.rename_scenario(name)
                break
            for place, plan in enumerate(entry.plans):
                if (name := _child(self._item(index), place).text(0)) != entry.name_of(plan):
                    self.document.show(index, plan)
                    self.document.rename_run(plan, name)
                    break
        self._shown = None
        self._refresh()

    def add(self, scenario: Scenario, name: str, text: str) -> None:
        self.document.add_scenario(
            Entry(replace(scenario, name=self.document.project.free_name(name))), text
        )

    def new(self) -> None:
        self.add(begun_in_window(), "Scenario", "add a scenario")

    def duplicate(self) -> None:
        scenario = self.document.scenario
        self.add(scenario, f"{scenario.name} copy", f"duplicate scenario {scenario.name}")

    def restore_run(self) -> None:
        if (plan := self.document.plan) is not None:
            entry = self.document.project.entry
            run = f"“{entry.name_of(plan)}”"
            name = self.document.project.free_name(f"{self.document.scenario.name}, as in {run}")
            self.document.add_scenario(
                Entry(replace(plan.scenario, name=name), (plan,), runs=entry.runs),
                f"restore the scenario of {run}",
            )

    def choose_plan(self) -> None:
        if self.document.plan is not None:
            self.document.toggle_chosen(self.document.plan)

    def delete(self) -> None:
        """The run that is on show, or else the scenario."""
        if self.document.plan is None:
            self.document.delete_scenario()
        else:
            self.document.delete_plan(self.document.plan)


def _child(parent: QTreeWidgetItem, place: int) -> QTreeWidgetItem:
    item = parent.child(place)
    assert item is not None
    return item


def _resize(parent: QTreeWidgetItem, children: int) -> None:
    while parent.childCount() > children:
        parent.takeChild(children)
    while parent.childCount() < children:
        QTreeWidgetItem(parent)
