"""Fills or scales a column."""

import numpy as np
from PySide6.QtWidgets import QWidget

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import count, number
from depotwise.engine.scenario import edits
from depotwise.engine.scenario.declarations import PLACE
from depotwise.gui.tables.sheet import TableSheet
from depotwise.gui.widgets.clipboard import typed_mark
from depotwise.gui.widgets.form_dialog import FormDialog, number_in
from depotwise.maps.arrays import Ints

ADVICE = {
    False: "Puts one value in every cell. Leave it blank to clear them.",
    True: "Multiplies every cell. 1.2 and +20% both add a fifth; -10% takes a tenth away.",
}


class ColumnDialog(FormDialog):
    def __init__(
        self,
        parent: QWidget,
        sheet: TableSheet,
        name: str,
        shown: Ints,
        chosen: Ints,
        scaling: bool,
    ) -> None:
        verb = "Scale" if scaling else "Fill"
        super().__init__(parent, f"{verb} a column", verb, ADVICE[scaling])
        self.sheet = sheet
        self.scaling = scaling
        fields = [
            f for f in sheet.fields.values() if (f.kind == "number" if scaling else f.name != "id")
        ]
        self.column = self.add_choice("Column", {field.name: field.name for field in fields})
        figures = [field.name for field in fields if field not in PLACE]
        self.column.setCurrentText(
            name if self.column.findText(name) >= 0 else next(iter(figures), "")
        )
        self.value = self.add_text("Factor" if scaling else "Value")
        which = "" if len(shown) == sheet.length else " that the filter shows"
        self._scopes = {f"All {count(len(shown), 'row')}{which}": shown}
        if 0 < len(chosen) < len(shown):
            self._scopes[f"The {count(len(chosen), 'selected row')}"] = chosen
        self.scope = self.add_choice("In", dict.fromkeys(self._scopes))
        self.scope.setCurrentIndex(len(self._scopes) - 1 if len(chosen) > 1 else 0)
        self.value.setFocus()

    def apply(self) -> None:
        sheet = self.sheet
        name = self.column.currentText()
        text = self.value.text().strip()
        rows = np.sort(self._scopes[self.scope.currentText()])
        if not name:
            raise InputError("This table has no column of numbers.")
        if not self.scaling:
            sheet.enter(rows, {name: [text]}, typed_mark(text), "fill")
            return
        factor = number_in(self.value) + (text.endswith("%") and text[0] in "+-−")
        whose = edits.describe(sheet.scenario, {sheet.name: rows})
        after = edits.scale_cells(sheet.scenario, sheet.name, rows, name, factor)
        sheet.editor.document.edit(
            f"scale {sheet.fields[name].label.lower()} of {whose} by {number(factor)}", after
        )
