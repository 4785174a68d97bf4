"""The settings of the chosen study, and under "Advanced" the method and its limits."""

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QToolButton, QVBoxLayout, QWidget

from depotwise.engine.runs.options import OPTIONS
from depotwise.engine.scenario.declarations import SETTINGS
from depotwise.engine.scenario.fields import Field
from depotwise.engine.studies.registry import method_named
from depotwise.engine.studies.study import Study
from depotwise.gui.document import Document
from depotwise.gui.panels.fields_form import FieldsForm
from depotwise.gui.theme import current_theme
from depotwise.gui.widgets import column, heading, label


class SettingsPanel(QScrollArea):
    def __init__(self, document: Document) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.document = document
        self._study: Study | None = None
        self.form, self.method_form, self.parameter_form = FieldsForm(()), FieldsForm(()), FieldsForm(())
        self.limits_form = FieldsForm(OPTIONS.values())
        self._method_help = label(scale=0.9, colour=current_theme().quiet, wrap=True)
        self._advanced = column(self.method_form, self._method_help, self.limits_form, self.parameter_form, margin=0)
        self._advanced.hide()
        self.advanced_button = QToolButton(autoRaise=True, arrowType=Qt.ArrowType.RightArrow)
        self.advanced_button.setCheckable(True)
        self.advanced_button.setText("Advanced")
        self.advanced_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.advanced_button.toggled.connect(self._unfold)
        content = column(heading("Settings"), self.form, self.advanced_button, self._advanced)
        layout = content.layout()
        assert isinstance(layout, QVBoxLayout)
        layout.addStretch()
        self.setWidget(content)
        document.opened.connect(self._discard_typing)
        document.changed.connect(self._refresh)

    def commit(self) -> bool:
        """Take what is still being typed. If any of it is bad, go there and give False."""
        for form in (self.form, self.limits_form, self.parameter_form):
            if not form.commit() and (editor := form.faulty_editor()):
                if form is not self.form:
                    self.advanced_button.setChecked(True)
                editor.setFocus()
                self.ensureWidgetVisible(editor)
                return False
        return True

    def run_options(self) -> dict[str, Any]:
        return {**self.method_form.values(), **self.limits_form.values(), "parameters": self.parameter_form.values()}

    def _unfold(self, unfolded: bool) -> None:
        self._advanced.setVisible(unfolded)
        self.advanced_button.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)

    def _discard_typing(self) -> None:
        self.form.show_values(self.document.scenario.settings, self.document.scenario.unit, discard=True)

    def _refresh(self) -> None:
        scenario, study = self.document.scenario, self.document.study
        if study is not None and study is not self._study:
            self._study = study
            fields = (field for field in SETTINGS.values() if field.name != "study" and field.is_used_by(study.name))
            self.form = _replace(self.form, FieldsForm(fields))
            self.form.edited.connect(self._edit)
            names = tuple(method.name for method in study.methods)
            methods = FieldsForm([Field("method", "choice", "How to search.", names[0], choices=names)])
            self.method_form = _replace(self.method_form, methods)
            self.method_form.edited.connect(self._choose_method)
            self._choose_method("method", names[0])
        self.form.show_values(scenario.settings, scenario.unit)

    def _choose_method(self, _: str, name: str) -> None:
        assert self._study is not None
        method = method_named(self._study, name)
        self._method_help.setText(method.help)
        self.parameter_form = _replace(self.parameter_form, FieldsForm(method.parameters))

    def _edit(self, name: str, value: object) -> None:
        field = SETTINGS[name]
        if field.kind in ("flag", "choice") and value == field.default:
            value = None
        self.document.edit(f"change {field.label.lower()}", self.document.scenario.with_settings(**{name: value}))


def _replace(old: QWidget, new: FieldsForm) -> FieldsForm:
    parent = old.parentWidget()
    layout = parent.layout() if parent else None
    assert layout is not None
    layout.replaceWidget(old, new)
    old.blockSignals(True)
    old.hide()
    old.deleteLater()
    return new
