"""The dialog that shows a `Form`, and makes its edit as one undo step."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from depotwise.engine.core.errors import InputError
from depotwise.engine.scenario.declarations import SUPPLY_CHAIN
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.in_use import referred_tables
from depotwise.engine.studies.registry import study_named
from depotwise.gui.dialogs.supply_chain.form import ROWS, Form, Values
from depotwise.gui.dialogs.supply_chain.tariff_chart import TariffChart
from depotwise.gui.state.editor import Editor
from depotwise.gui.widgets.basics import label
from depotwise.gui.widgets.fields_form import MIXED, FieldsForm
from depotwise.gui.widgets.form_dialog import FormDialog
from depotwise.gui.widgets.offering import Offers, ids_of
from depotwise.gui.widgets.rows_editor import RowsEditor

(NETWORK,) = SUPPLY_CHAIN


class EditDialog(FormDialog):
    def __init__(self, parent: QWidget, editor: Editor, form: Form) -> None:
        super().__init__(parent, form.title, "OK", form.advice)
        self.editor = editor
        self.declared = form
        self.scenario = editor.document.scenario
        # The last good value of each field.
        self._values: dict[str, Any] = dict.fromkeys(field.name for field in form.fields)
        self.fields = FieldsForm(form.fields, self._take, is_wide=True)
        self.form.addRow(self.fields)
        for name, offers in self._offers(form.fields).items():
            self.fields.offer(name, offers)
        self._pause = QTimer(self, interval=0, singleShot=True)
        self._pause.timeout.connect(self._preview)
        self.rows: RowsEditor | None = None
        if form.columns:
            self.rows = RowsEditor(form.columns, self.scenario.unit, self._offers(form.columns))
            self.rows.changed.connect(self._pause.start)
            self.form.addRow(self.rows)
        self.chart: TariffChart | None = None
        if form.tariff is not None:
            self.chart = TariffChart()
            self.form.addRow(self.chart)
        if form.credit:
            self.form.addRow(label(form.credit, 0.85, tone="quiet", wrap=True))
        self.warning = label(tone="warning", wrap=True)
        self.form.addRow(self.warning)
        self.switch = label(tone="warning", wrap=True)
        self.form.addRow(self.switch)

        self._show({**self._values, **form.start})
        for follower in form.followers:
            self._show(follower.fill(self._values))
        self._preview()
        next(iter(self.fields.editors.values())).setFocus()

    def _offers(self, fields: Sequence[Field]) -> dict[str, Callable[[], Offers]]:
        offers: dict[str, Callable[[], Offers]] = {}
        for field in fields:
            if field.name in self.declared.offers:
                offers[field.name] = partial(self.declared.offers[field.name], self._values)
            elif any(map(len, tables := referred_tables(self.scenario, field))):
                offers[field.name] = partial(ids_of, tables)
        return offers

    def _show(self, values: Values) -> None:
        texts = {}
        for name, field in self.fields.fields.items():
            if name in values:
                is_mixed = values[name] == MIXED
                self._values[name] = None if is_mixed else values[name]
                texts[name] = MIXED if is_mixed else field.text(values[name])
        self.fields.show_texts(texts, self.scenario.unit, _default_text, discard=True)
        if self.rows is None:
            return
        if ROWS in values:
            self.rows.show_rows(values[ROWS])
        for column in self.rows.columns:
            if column.name in values and column.name not in self.fields.fields:
                self.rows.fill(column, values[column.name])

    def _take(self, field: Field, text: str) -> None:
        value = self.fields.parse(field, text)
        if value is None and field.required:
            raise ValueError("It cannot be blank")
        self._values[field.name] = value
        for follower in self.declared.followers:
            if field.name in follower.causes:
                self._show(follower.fill(self._values))
        self._pause.start()

    def _all_values(self) -> Values:
        return {**self._values, ROWS: [] if self.rows is None else self.rows.rows()}

    def _needs_switch(self, values: Values) -> bool:
        study = self.editor.document.study
        return study is None or not self.declared.is_honoured(study.name, values)

    def _preview(self) -> None:
        """While a row is half typed, the chart and the note on the study stay as they are."""
        self.fault.hide()
        idle = self.declared.idle_fields(self._values)
        for name in self.fields.fields:
            self.fields.show_fields([name], name not in idle)
        self.warning.setText(self.declared.warning(self._values))
        self.form.setRowVisible(self.warning, bool(self.warning.text()))
        with suppress(InputError):
            values = self._all_values()
            is_switched = self._needs_switch(values)
            self.form.setRowVisible(self.switch, is_switched)
            if is_switched:
                question = study_named(NETWORK).question
                self.switch.setText(
                    f'The present study cannot use this, so the study will be "{question}"'
                )
            if self.chart is not None and self.declared.tariff is not None:
                after = self.declared.apply(values).scenario
                self.chart.show_tariffs(after, *self.declared.tariff(values))

    def apply(self) -> None:
        is_good = self.fields.commit()
        self._pause.stop()
        if not is_good:
            raise InputError("Correct the value that is marked first.")
        for field in self.declared.fields:
            if field.required and self._values[field.name] is None:
                raise InputError(f"{field.label}: it cannot be blank.")
        values = self._all_values()
        text, after, selection = self.declared.apply(values)
        if after == self.scenario:
            return
        report = f"Done: {text}."
        if self._needs_switch(values):
            after = after.with_settings(study=NETWORK)
            report += f' The study is "{study_named(NETWORK).question}"'
        self.editor.document.edit(text, after, selection)
        self.editor.reported.emit(report)


def _default_text(field: Field) -> str:
    return field.text(field.default) or ("" if field.required else "none")
