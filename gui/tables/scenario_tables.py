"""The Tables tab: every table of the scenario, to look through and to edit."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QInputDialog, QMenu, QToolButton

from depotwise.engine.core.errors import Finding
from depotwise.engine.scenario import edits
from depotwise.engine.scenario.additions import ADDED_TABLES
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.fields import Field, key
from depotwise.engine.scenario.in_use import (
    is_column_in_use,
    is_table_in_use,
    with_blank_column,
)
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.state.editor import Editor
from depotwise.gui.tables.column_dialog import ColumnDialog
from depotwise.gui.tables.panel import SheetsPanel
from depotwise.gui.tables.sheet import SettingsSheet, Sheet, TableSheet
from depotwise.gui.widgets.basics import pop_up, tooltip

BUTTONS = {
    "add_row": "Add row",
    "delete_rows": "Delete rows",
    "fill": "Fill...",
    "scale": "Scale...",
}


class ScenarioTables(SheetsPanel):
    def __init__(self, editor: Editor, commands: Mapping[str, QAction]) -> None:
        self.editor = editor
        self.commands = commands
        self._shown: Scenario | None = None
        super().__init__(editor.document, "Scenario tables", [*TABLES, "settings"])
        self.chooser.setFixedWidth(
            self.fontMetrics().horizontalAdvance("Demand points (100,000)") + 22
        )
        for place, kind in enumerate(TABLES.values()):
            self.chooser.item(place).setToolTip(tooltip(kind.help))
        self.buttons = {name: QToolButton() for name in BUTTONS}
        for name, button in self.buttons.items():
            button.setText(BUTTONS[name])
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            button.clicked.connect(getattr(self, name))
            self.bar.addWidget(button)
        self.more_button = QToolButton(autoRaise=True)
        self.more_button.setText("More tables")
        self.more_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.more_button.setFixedWidth(self.chooser.width())
        self.more_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._more_tables = QMenu(self, toolTipsVisible=True)
        self._more_tables.aboutToShow.connect(self._list_more_tables)
        self.more_button.setMenu(self._more_tables)
        self.chooser_column.addWidget(self.more_button)
        header = self.view.horizontalHeader()
        header.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        header.customContextMenuRequested.connect(self._open_column_menu)
        self.document.opened.connect(self.show_first_table)

    def sheet(self) -> Sheet:
        if self.document.scenario is self._shown and self.view.rows.sheet.name == self.page:
            return self.view.rows.sheet
        self._shown = self.document.scenario
        for place, kind in enumerate(TABLES.values()):
            rows = len(self._shown.table(kind.role))
            item = self.chooser.item(place)
            item.setText(kind.plural.capitalize() + (f" ({rows:,})" if rows else ""))
            item.setHidden(kind.role != self.page and not is_table_in_use(self._shown, kind.role))
        if self.page not in TABLES:
            return SettingsSheet(self.editor)
        kind = TABLES[self.page]
        ways = (
            "Add them on the map, press Add row,"
            if kind.has_places or kind.role == "zones"
            else "Press Add row"
        )
        self.view.empty_text = (
            f"No {kind.plural} yet. {kind.help}\n{ways} or paste rows from a spreadsheet."
        )
        return TableSheet(self.editor, self.page)

    def _list_more_tables(self) -> None:
        self._more_tables.clear()
        for role in ADDED_TABLES:
            action = self._more_tables.addAction(TABLES[role].plural.capitalize())
            action.setToolTip(tooltip(TABLES[role].help))
            action.triggered.connect(partial(self._open_table, role))

    def _open_table(self, role: str) -> None:
        self.go_to(role, None, None)

    def turn_to(self, page: str) -> None:
        self.chooser.setRowHidden(self.page_names.index(page), False)
        super().turn_to(page)

    def menu(self) -> list[QAction | None]:
        names = ("cut", "copy", "copy_with_headers", "paste", None)
        if self.page in TABLES:
            names += (
                "add_row",
                "duplicate",
                "delete_rows",
                None,
                "fill",
                "scale",
                None,
                "zoom_to_selection",
            )  # type: ignore[assignment]
        return [self.commands[name] if name else None for name in names]

    def show_findings(self, findings: Sequence[Finding]) -> None:
        marked = (
            each
            for each in reversed(findings)
            if each.severity != "notice" and each.row is not None
        )
        self.view.rows.findings = {(each.table, each.row, each.column): each for each in marked}
        self.view.viewport().update()

    def show_first_table(self) -> None:
        self.turn_to(
            next(
                (role for role in ("depots", *TABLES) if len(self.document.scenario.table(role))),
                "customers",
            )
        )

    def _follow(self) -> None:
        selection = self.document.selection
        if self.isVisible() and selection and self.page not in selection:
            self.turn_to(next(iter(selection)))
        super()._follow()

    def _show_count(self) -> None:
        super()._show_count()
        model = self.view.rows
        is_table = self.page in TABLES
        enabled = (
            is_table,
            is_table and model.marked.any(),
            *[is_table and len(model.order) > 0] * 2,
        )
        for button, is_enabled in zip(self.buttons.values(), enabled, strict=True):
            button.setEnabled(bool(is_enabled))

    def add_row(self) -> None:
        if self.page in TABLES and self.view.commit():
            role = self.page
            rows = self.view.rows.sheet.length
            self.editor.add_row(role)
            self.go_to(role, rows, "name")

    def delete_rows(self) -> None:
        if self.page in self.document.selection:
            # Not what the filter hides.
            self.document.select({self.page: np.sort(self.view.block()[0])})
            self.editor.delete()

    def delete(self) -> None:
        """Whole rows go; cells are cleared."""
        if self.page in TABLES and len(self.view.block()[1]) == len(self.view.rows.names):
            self.delete_rows()
        else:
            self.view.clear_cells()

    def fill(self) -> None:
        self._change_column(scaling=False)

    def scale(self) -> None:
        self._change_column(scaling=True)

    def _change_column(self, scaling: bool, name: str | None = None) -> None:
        model = self.view.rows
        current = self.view.currentIndex()
        if isinstance(model.sheet, TableSheet) and len(model.order) and self.view.commit():
            name = name or (model.names[current.column()] if current.isValid() else "")
            ColumnDialog(self, model.sheet, name, model.order, self.view.block()[0], scaling).open()

    def add_column(self) -> None:
        if (role := self.page) in TABLES:
            name, is_given = QInputDialog.getText(self, "Add a column", "Name of your own column")
            unused = {key(field.name): field for field in self._unused_fields(role)}
            if is_given and key(name) in unused:
                self._show_column(role, unused[key(name)].name)
            elif is_given:
                self.editor.attempt(
                    f"add column {name}",
                    lambda: edits.add_column(self.document.scenario, role, name),
                )

    def _unused_fields(self, role: str) -> list[Field]:
        scenario = self.document.scenario
        return [each for each in TABLES[role].fields if not is_column_in_use(scenario, role, each)]

    def _show_column(self, role: str, name: str) -> None:
        after = with_blank_column(self.document.scenario, role, name)
        self.document.edit(f"add column {name}", after)
        self.go_to(role, 0, name)

    def _open_column_menu(self, at: QPoint) -> None:
        header = self.view.horizontalHeader()
        sheet = self.view.rows.sheet
        if not isinstance(sheet, TableSheet) or (place := header.logicalIndexAt(at)) < 0:
            return
        field = sheet.fields[self.view.rows.names[place]]
        role = sheet.name
        menu = pop_up(self, header.mapToGlobal(at), [])
        menu.addAction("Select the column", lambda: self.view.selectColumn(place))
        if field.name != "id" and sheet.length:
            menu.addAction("Fill...", lambda: self._change_column(False, field.name))
        if field.kind == "number" and sheet.length:
            menu.addAction("Scale...", lambda: self._change_column(True, field.name))
        menu.addSeparator()
        if unused := self._unused_fields(role):
            more = menu.addMenu("More columns")
            more.setToolTipsVisible(True)
            for each in unused:
                action = more.addAction(each.name, partial(self._show_column, role, each.name))
                action.setToolTip(tooltip(each.help))
        menu.addAction(self.commands["add_column"])
        if field.name in sheet.table.columns and not field.required:
            after = edits.remove_column(sheet.scenario, role, field.name)
            menu.addAction(
                "Remove the column",
                lambda: self.document.edit(f"remove column {field.name}", after),
            )
        menu.popup(header.mapToGlobal(at))
