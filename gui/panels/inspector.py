"""The selected rows as a form. With several, a change goes to all of them."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import QComboBox, QLineEdit, QPushButton, QScrollArea, QWidget

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import count, listing
from depotwise.engine.scenario import edits
from depotwise.engine.scenario.amounts import quantity_text
from depotwise.engine.scenario.declarations import FACILITIES, TABLES
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.in_use import is_column_in_use, referred_tables
from depotwise.engine.scenario.placing import DEMAND
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.supply_chain.products import products_at
from depotwise.engine.scenario.supply_chain.sizes import sizes_of
from depotwise.gui.map.layers.facts import facts
from depotwise.gui.map.view import MapView
from depotwise.gui.panels.customer_facts import customer_facts, depots_serving
from depotwise.gui.panels.depot_margin import DepotMargin
from depotwise.gui.state.editor import Editor
from depotwise.gui.tables.sheet import default_text, possible_fields
from depotwise.gui.widgets.basics import (
    FoldButton,
    column,
    label,
    row,
    scrolling,
    swap,
    tool_button,
    tooltip,
    yielding,
)
from depotwise.gui.widgets.clipboard import typed_mark
from depotwise.gui.widgets.fields_form import MIXED, FieldsForm
from depotwise.gui.widgets.offering import Offers, ids_of
from depotwise.maps.arrays import Array, Ints

# These make no sense for several rows at once.
INDIVIDUAL = ("id", "name", "lat", "lon", "x", "y", "place", "geometry")
ADVICE = (
    "Click a site on the map, or a row in a table. Hold Shift and drag to select many, "
    "and edit them all at once."
)
UNUSED = {
    "": "This study does not use {}.",
    "zones": "In this study zones only guide where candidates are added. "
    "To keep depots out of one, "
    "right-click it, select the sites in it, and force them closed.",
}


class Inspector(QScrollArea):
    def __init__(self, editor: Editor, view: MapView, commands: Mapping[str, QAction]) -> None:
        super().__init__()
        self.editor = editor
        self.document = editor.document
        self.view = view
        self.title = yielding(label(scale=1.15, bold=True))
        self.facts = label(tone="quiet", wrap=True)
        self.kinds = QComboBox()
        self.form = FieldsForm(())
        self.kinds.setAccessibleName("Which of the selected kinds to edit")
        self.kinds.activated.connect(self._refresh)
        buttons = [
            tool_button(commands[name])
            for name in ("zoom_to_selection", "duplicate", "delete_selection")
        ]
        self.forms_button = QPushButton("Sizes, tiers and more")
        self.forms_button.setToolTip(tooltip("The forms of the Supply chain menu, for these sites"))
        self.more_button = FoldButton("More fields")
        self.more_button.toggled.connect(self._refresh)
        top = row(self.title, *buttons, spacing=0)
        parts = (self.facts, self.kinds, self.forms_button, self.form, self.more_button)
        scrolling(self, column(top, *parts))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._shown: tuple[object, edits.Selection] = (None, {})
        self._scenario: Scenario | None = None  # at the last refresh
        self.document.selected.connect(self._refresh)
        self.margin = DepotMargin(self, self.document)
        self.margin.found.connect(self._show_facts)
        view.rebuilt.connect(self._follow_map)

    @property
    def role(self) -> str:
        return self.kinds.currentData() or ""

    def commit(self) -> bool:
        return self.form.commit() or not self.isVisible()

    def begin(self) -> None:
        boxes: list[QWidget] = [
            each for each in self.form.editors.values() if isinstance(each, QLineEdit)
        ]
        for editor in [self.form.editors["name"]] if "name" in self.form.editors else boxes[:1]:
            editor.setFocus(Qt.FocusReason.ShortcutFocusReason)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        scenario = self.document.scenario
        selection = self.document.selection
        self._scenario = scenario
        with QSignalBlocker(self.kinds):
            role = self.role if self.role in selection else "depots"
            self.kinds.clear()
            for each, rows in selection.items():
                self.kinds.addItem(f"Edit the {count(len(rows), TABLES[each].singular)}", each)
            self.kinds.setCurrentIndex(max(0, self.kinds.findData(role)))
        self.kinds.setVisible(len(selection) > 1)
        title = edits.describe(scenario, selection) if selection else "Nothing selected"
        self.title.setText(title[0].upper() + title[1:])
        self._show_facts()
        fields = self._fields()
        if fields != list(self.form.fields.values()):
            swap(self.form, form := FieldsForm(fields, self._enter))
            self.form = form
            for field in fields:
                if referred_tables(scenario, field):
                    form.offer(field.name, partial(self._offers, field))
        self._fold_unused()
        self.forms_button.setVisible(bool(selection.keys() & FACILITIES))
        if selection:
            table = scenario.table(self.role)
            rows = selection[self.role]
            texts = {field.name: _common(field, table.column(field.name)[rows]) for field in fields}
            is_other = self._shown[0] != self.role or not edits.is_same(self._shown[1], selection)
            self.form.show_texts(
                texts, scenario.unit, lambda field: default_text(scenario, table, field), is_other
            )
        self._shown = self.role, selection

    def _offers(self, field: Field) -> Offers:
        return ids_of(referred_tables(self.document.scenario, field))

    def _fold_unused(self) -> None:
        """Fields that are not in use are offered only where the study could use them."""
        study = self.document.study
        unused = [
            name
            for name, field in self.form.fields.items()
            if not is_column_in_use(self.document.scenario, self.role, field)
        ]
        offered = [name for name in unused if study and study.uses_column(self.role, name)]
        self.more_button.setVisible(bool(offered))
        self.form.show_fields(self.form.fields.keys() - unused, True)
        self.form.show_fields(set(unused).difference(offered), False)
        self.form.show_fields(offered, self.more_button.isChecked())

    def _fields(self) -> list[Field]:
        if not (selection := self.document.selection):
            return []
        fields = possible_fields(self.document.scenario, self.document.scenario.table(self.role))
        return [
            field
            for field in fields
            if len(selection[self.role]) == 1 or field.name not in INDIVIDUAL
        ]

    def _follow_map(self) -> None:
        """After an edit the whole form is about to be refreshed, and the facts with it."""
        if self._scenario is self.document.scenario:
            self._show_facts()

    def _show_facts(self) -> None:
        scenario = self.document.scenario
        selection = self.document.selection
        if not self.isVisible():
            return
        lines = [] if selection else [ADVICE]
        for role, rows in selection.items():
            if self.view.scene.scenario is scenario:  # Else the map's rows are other sites.
                lines += self._map_facts(role, rows)
            if role == "customers":
                lines += self._customer_facts(rows)
        study = self.document.study
        if study is not None:
            lines += [
                UNUSED.get(role, UNUSED[""]).format(TABLES[role].plural)
                for role in selection
                if study.name not in TABLES[role].studies
            ]
        self.facts.setText("\n".join(lines))
        self.facts.setVisible(bool(lines))

    def _map_facts(self, role: str, rows: Ints) -> list[str]:
        scenario = self.document.scenario
        scene = self.view.scene
        if sum(map(len, self.document.selection.values())) == 1:
            site = int(rows[0])
            worth = self.margin.lines(site) if role == "depots" else []
            return [*facts(scene, role, site), *_supply_chain_facts(scenario, role, site), *worth]
        if role in DEMAND or role == "depots":
            total = quantity_text(scenario, scene.sites[role].size[rows].sum())
            return [f"Total {DEMAND.get(role, 'capacity')}: {total}"]
        return []

    def _customer_facts(self, rows: Ints) -> list[str]:
        document = self.document
        if (plan := document.shown_in_focus) is None:
            return []
        lines = customer_facts(plan, document.scenario, rows)
        if len(rows) > 1 or self.view.scene.scenario is not document.scenario:
            # Otherwise the map's facts have said where it is served from.
            lines = depots_serving(plan, document.scenario, rows) + lines
        if lines and document.shown is document.plan and document.plan_is_stale:
            lines.append("These figures are out of date.")
        return lines

    def _enter(self, field: Field, text: str) -> None:
        if (
            self._shown[1] is not self.document.selection
        ):  # It was typed for rows that are no longer in the form.
            return
        try:
            self.editor.enter(
                self.role,
                self.document.selection[self.role],
                {field.name: [text]},
                typed_mark(text),
            )
        except InputError as error:
            message = error.findings[0].message
            raise ValueError(message.partition(f", {field.name}: ")[2] or message) from None


def _supply_chain_facts(scenario: Scenario, role: str, site: int) -> list[str]:
    """What other tables say about a manufacturer or a depot."""
    if role not in FACILITIES:
        return []
    lines = []
    if sizes := [size["id"] or "" for size in sizes_of(scenario, role, site)]:
        lines.append(f"Sizes: {listing(sizes, 'or')}. Each has its own capacity and cost.")
    if rows := products_at(scenario, role, site):
        products = list(dict.fromkeys(each["product"] or "any product" for each in rows))
        verb = "Makes" if role == "manufacturers" else "Has figures for"
        lines.append(f"{verb} {listing(products)}.")
    return lines


def _common(field: Field, cells: Array) -> str:
    first = cells[0]
    is_same = (cells == first).all() or (first != first and (cells != cells).all())
    return field.text(first) if is_same else MIXED
