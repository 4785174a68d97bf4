"""The toolbar: files, undo, zoom, the study, and Solve."""

from collections.abc import Mapping

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QSizePolicy, QToolBar, QToolButton, QWidget

from depotwise.engine.studies.registry import STUDIES
from depotwise.gui.document import Document
from depotwise.gui.theme import LIGHT, current_theme, icon
from depotwise.gui.widgets import column, label

SOLVE_STYLE = f"""
QToolButton {{ background: {LIGHT.accent}; color: white; font-weight: bold; border-radius: 4px; padding: 5px 14px; }}
QToolButton:hover, QToolButton:focus {{ background: #08548e; }}
QToolButton:disabled {{ background: #9fb4c4; }}
"""


class Toolbar(QToolBar):
    def __init__(self, document: Document, actions: Mapping[str, QAction]) -> None:
        super().__init__("Toolbar", movable=False, iconSize=QSize(20, 20))
        self.document = document
        self.toggleViewAction().setVisible(False)
        for group in (("open_project", "import_files", "save"), ("undo", "redo"), ("zoom_in", "zoom_out", "fit")):
            self.addActions([actions[name] for name in group])
            self.addSeparator()

        self.studies = QComboBox()
        self.studies.setAccessibleName("Study")
        self.studies.setPlaceholderText("Choose a study")
        for study in STUDIES.values():
            self.studies.addItem(study.question, study.name)
            self.studies.setItemData(self.studies.count() - 1, study.textbook_name, Qt.ItemDataRole.ToolTipRole)
        self.studies.activated.connect(self._choose_study)
        self._textbook_name = label(colour=current_theme().quiet)
        self._textbook_name.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self._textbook_name.setMinimumWidth(1)  # It gives way in a narrow window, so that Solve never does.
        self._textbook_name.setContentsMargins(8, 0, 8, 0)
        self.addWidget(column(label("Study"), margin=6))
        self.addWidget(self.studies)
        self.addWidget(self._textbook_name)

        self.solve_button, self.stop_button = self._button(actions["solve"]), self._button(actions["stop"])
        actions["solve"].setIcon(icon("solve", "white"))
        actions["solve"].setIconVisibleInMenu(False)
        self.solve_button.setStyleSheet(SOLVE_STYLE)
        self.addWidget(QWidget(minimumWidth=6))
        document.changed.connect(self._refresh)

    def _button(self, action: QAction) -> QToolButton:
        button = QToolButton(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon, autoRaise=True)
        button.setDefaultAction(action)
        self.addWidget(button)
        return button

    def _refresh(self) -> None:
        study = self.document.study
        self.studies.setCurrentIndex(self.studies.findData(study.name) if study else -1)
        self._textbook_name.setText(study.textbook_name if study else "")

    def _choose_study(self) -> None:
        self.document.edit("change the study", self.document.scenario.with_settings(study=self.studies.currentData()))
