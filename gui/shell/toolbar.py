"""The toolbar: files, undo, the map's tools, the study, and Solve."""

from collections.abc import Mapping

from PySide6.QtCore import QSize
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolBar, QToolButton, QWidget

from depotwise.gui.map.input.tools import ADDERS, SELECTORS, ZONERS
from depotwise.gui.shell.actions import ADD, ZONE
from depotwise.gui.shell.study_list import StudyList
from depotwise.gui.state.document import Document
from depotwise.gui.widgets.basics import column, label, tool_button, yielding
from depotwise.gui.widgets.theme import LIGHT, icon, set_icon

SOLVE_STYLE = f"""
QToolButton {{
    background: {LIGHT.accent}; color: white; font-weight: bold;
    border-radius: 4px; padding: 5px 14px;
}}
QToolButton:hover, QToolButton:focus {{ background: #08548e; }}
QToolButton:disabled {{ background: #7c93a6; }}
"""


class Toolbar(QToolBar):
    def __init__(
        self, document: Document, actions: Mapping[str, QAction], menus: Mapping[str, QMenu]
    ) -> None:
        super().__init__("Toolbar", movable=False, iconSize=QSize(20, 20))
        self.document = document
        self.toggleViewAction().setVisible(False)
        for group in (
            ("open_project", "import_files", "save"),
            ("undo", "redo"),
        ):
            for name in group:
                self.addWidget(tool_button(actions[name]))
            self.addSeparator()
        for name in SELECTORS:
            self.addWidget(tool_button(actions[f"tool.{name}"]))
        self.add_button = self._menu_button(
            "Add", "add-site", menus[ADD], "Add sites by clicking, or many at once"
        )
        self.zone_button = self._menu_button(
            "Zone", "zone", menus[ZONE], "Draw where new sites may or may not go"
        )
        self.addSeparator()

        self.studies = StudyList()
        self.studies.activated.connect(self._choose_study)
        # These two give way in a narrow window, so that Solve and Stop never do.
        self.studies.setMinimumWidth(100)
        self._textbook_name = yielding(label(tone="quiet"))
        self._textbook_name.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._textbook_name.setContentsMargins(8, 0, 8, 0)
        self.addWidget(column(label("Study"), margin=6))
        self.addWidget(self.studies)
        self.addWidget(self._textbook_name)

        self.solve_button = self._button(actions["solve"])
        self.stop_button = self._button(actions["stop"])
        actions["solve"].setProperty("icon_name", None)
        actions["solve"].setIcon(icon("solve", "white"))
        actions["solve"].setIconVisibleInMenu(False)
        self.solve_button.setStyleSheet(SOLVE_STYLE)
        self.addWidget(QWidget(minimumWidth=6))
        document.changed.connect(self._refresh)

    def _button(self, action: QAction) -> QToolButton:
        self.addWidget(button := tool_button(action, with_text=True))
        return button

    def _menu_button(self, title: str, icon_name: str, menu: QMenu, help: str) -> QToolButton:
        action = QAction(title, self, checkable=True, toolTip=help)
        set_icon(action, icon_name)
        action.setMenu(menu)
        button = self._button(action)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        return button

    def show_tool(self, name: str) -> None:
        self.add_button.defaultAction().setChecked(name in ADDERS)
        self.zone_button.defaultAction().setChecked(name in ZONERS)

    def _refresh(self) -> None:
        study = self.document.study
        self.studies.setCurrentIndex(self.studies.findData(study.name) if study else -1)
        self._textbook_name.setText(study.textbook_name if study else "")

    def _choose_study(self) -> None:
        self.document.edit(
            "change the study",
            self.document.scenario.with_settings(study=self.studies.currentData()),
        )
