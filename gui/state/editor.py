"""The edits that the map, the tables, the inspector and the menus share, each as one labelled undo
step.
"""

from collections.abc import Callable, Container, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import count, listing, number
from depotwise.engine.files import cell_text
from depotwise.engine.files.cell_text import Entries
from depotwise.engine.plans.decisions import NewSite
from depotwise.engine.plans.summary import summary_of
from depotwise.engine.scenario import edits, placing
from depotwise.engine.scenario.declarations import PLACES, TABLES
from depotwise.engine.scenario.edits import Selection
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.supply_chain.sites import like_the_others
from depotwise.gui.state.document import Document
from depotwise.gui.state.placed_sites import PLACED_SITES
from depotwise.maps.arrays import Floats, Ints
from depotwise.maps.zones import Rings

STATUS_LABELS = {
    "open": "force {} open",
    "closed": "force {} closed",
    "candidate": "leave {} to the solver",
}


class Editor(QObject):
    """Makes edits in the document, and says how they went."""

    reported = Signal(str)
    refused = Signal(str, str)  # what could not be done, and why

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.document = document

    def selected(self, *roles: str) -> Selection:
        return {role: rows for role, rows in self.document.selection.items() if role in roles}

    def having(self, column: str) -> Selection:
        """The selected rows of the tables that declare this column."""
        return self.selected(*(role for role, kind in TABLES.items() if kind.field(column)))

    def attempt(self, text: str, change: Callable[[], Scenario]) -> bool:
        """Make an edit, or say why not."""
        try:
            self.document.edit(text, change())
        except InputError as error:
            self.refused.emit(f"Could not {text}. Nothing has changed.", str(error))
            return False
        return True

    def keep_added(self, verb: str, after: Scenario, *roles: str) -> None:
        """Take a scenario that has new rows in these tables, and select them."""
        plain = after
        after = like_the_others(self.document.scenario, plain)
        new = edits.added(self.document.scenario, after, *roles)
        text = edits.describe(after, new)
        remarks = [each for role in new for each in _remarks(self.document.scenario, after, role)]
        if after is not plain:
            remarks.append("The tier and any sizes are those of most other depots.")
        self.document.edit(f"{verb} {text}", after, new)
        is_free = (
            "depots" in new
            and not after.values("depots", "fixed_cost").any()
            and not after.values("sizes", "fixed_cost").any()
            and not after.setting("max_depots")
        )
        study = self.document.study
        is_free &= study is not None and study.uses_column("depots", "fixed_cost")
        advice = (
            "Depots cost nothing yet, so all would open: give a fixed cost, or set Most depots."
        )
        self._report_added(text, remarks + ([advice] if is_free else []))

    def _report_added(self, text: str, remarks: list[str]) -> None:
        self.reported.emit(" ".join([f"Added {text}.", *remarks]) if remarks else f"Added {text}")

    def _add(self, role: str, change: Callable[[], Scenario]) -> None:
        try:
            self.keep_added("add", change(), role)
        except InputError as error:
            self.refused.emit(f"Could not add a {TABLES[role].singular}.", str(error))

    def add_row(self, role: str) -> None:
        self._add(role, lambda: edits.add_rows(self.document.scenario, role, 1, {}))

    def add_site(
        self, role: str, position: Floats, reach_km: float, cells: Mapping[str, Any]
    ) -> None:
        self._add(
            role, lambda: placing.add_site(self.document.scenario, role, position, reach_km, cells)
        )

    def sites_to_keep(self) -> list[NewSite]:
        """The plan's depots or stores that the scenario has no row for."""
        plan = self.document.plan
        return PLACED_SITES[plan.kind].missing(plan, self.document.scenario) if plan else []

    def keep_sites(self) -> None:
        """Add those sites to the scenario as candidates."""
        if (plan := self.document.plan) is not None:
            add = PLACED_SITES[plan.kind].add
            after = add(plan, self.document.scenario, self.sites_to_keep())
            self.keep_added("keep", after, summary_of(plan).site_role)

    def add_zone(self, kind: str, corners: Floats) -> None:
        self._add("zones", lambda: placing.add_zone(self.document.scenario, kind, corners))

    def reshape_zone(self, verb: str, row: int, rings: Rings) -> None:
        scenario = self.document.scenario
        text = f"{verb} {edits.describe(scenario, {'zones': np.array([row])})}"
        self.attempt(text, lambda: placing.reshape_zone(scenario, row, rings))

    def _each(
        self, text: str, selection: Selection, change: Callable[[Scenario, str, Ints], Scenario]
    ) -> None:
        def change_all() -> Scenario:
            scenario = self.document.scenario
            for role, rows in selection.items():
                scenario = change(scenario, role, rows)
            return scenario

        if selection:
            self.attempt(
                text.replace("{}", edits.describe(self.document.scenario, selection)), change_all
            )

    def move(self, selection: Selection, moved: Callable[[Floats], Floats]) -> None:
        self._each(
            "move {}", selection, lambda scenario, role, rows: _moved(scenario, role, rows, moved)
        )

    def set_status(self, status: str) -> None:
        def change(scenario: Scenario, role: str, rows: Ints) -> Scenario:
            rows = rows[scenario.values(role, "status")[rows] != status]
            return (
                edits.set_cells(scenario, role, rows, {"status": status}) if len(rows) else scenario
            )

        self._each(STATUS_LABELS[status], self.having("status"), change)

    def set_zone_kind(self, kind: str) -> None:
        def change(scenario: Scenario, role: str, rows: Ints) -> Scenario:
            return edits.set_cells(scenario, role, rows, {"kind": kind})

        self._each(f"make {{}} {kind}", self.selected("zones"), change)

    def name_after_towns(self) -> None:
        self._each(
            "name {} after the nearest town", self.selected(*PLACES), placing.name_after_towns
        )

    def delete(self) -> None:
        before = self.document.scenario
        selection = self.document.selection
        if not selection:
            return
        after = edits.delete_rows(before, selection)
        text = edits.describe(before, selection)
        self.document.edit(f"delete {text}", after, {})
        lost = {role: len(table) - len(after.tables[role]) for role, table in before.tables.items()}
        others = [
            count(gone, TABLES[role].singular)
            for role, gone in lost.items()
            if gone and role not in selection
        ]
        self.reported.emit(f"Deleted {text}" + (f", and {listing(others)}" if others else ""))

    def duplicate(self, moved: Callable[[Floats], Floats]) -> None:
        """`moved` sets the copies of sites a little aside, so that they can be seen."""
        before = self.document.scenario
        selection = self.document.selection
        if not selection:
            return
        text = f"duplicate {edits.describe(before, selection)}"
        try:
            after = edits.duplicate_rows(before, selection)
        except InputError as error:
            self.refused.emit(f"Could not {text}.", str(error))
            return
        copies = edits.added(before, after, *selection)
        for role in copies.keys() & PLACES:
            after = _moved(after, role, copies[role], moved)
        self.document.edit(text, after, copies)

    def enter(
        self, role: str, rows: Ints, texts: Entries, mark: str = ".", verb: str = "change"
    ) -> None:
        """Put text in cells. The InputError for a bad one is the caller's to show, next to where it
        was typed.
        """
        after = cell_text.enter(self.document.scenario, role, rows, texts, mark)
        is_new = rows.max(initial=-1) >= len(self.document.scenario.table(role))
        whose = edits.describe(after if is_new else self.document.scenario, {role: np.sort(rows)})
        what = listing([after.table(role).field(name).label.lower() for name in texts], most=2)
        before = self.document.scenario
        self.document.edit(f"{verb} {what} of {whose}", after)
        if is_new:
            new = edits.describe(after, edits.added(before, after, role))
            self._report_added(new, _remarks(before, after, role, given=texts))

    def rename_scenario(self, name: str) -> None:
        scenario = self.document.scenario
        name = " ".join(name.split())
        if name and name != scenario.name:
            renamed = replace(scenario, name=self.document.project.free_name(name))
            self.document.edit(f"rename scenario {scenario.name}", renamed)


def _remarks(before: Scenario, after: Scenario, role: str, given: Container[str] = ()) -> list[str]:
    """Sentences on the figures of a table's new rows that the planner did not give."""
    table = after.table(role)
    new = slice(len(before.table(role)), None)
    remarks = []
    taken = [
        f"{table.field(name).label.lower()} {number(value)}"
        for name, value in edits.typical_figures(before.table(role)).items()
        if name not in given and (table.column(name)[new] == value).all()
    ]
    if taken:
        remarks.append(f"Taken from the table's medians: {listing(taken)}.")
    need = placing.DEMAND.get(role)
    if need is None:
        return remarks
    if need in table.columns and table.is_blank(need)[new].any():
        remarks.append(f"Fill in the {need}.")
    elif need not in table.columns and not len(after.table("orders")):
        remarks.append(
            f"Until you give a {need}, each counts as {number(table.field(need).default)}."
        )
    return remarks


def _moved(
    scenario: Scenario, role: str, rows: Ints, moved: Callable[[Floats], Floats]
) -> Scenario:
    positions = scenario.positions(role)[rows]
    placed = np.isfinite(positions).all(axis=1)
    return (
        placing.move_sites(scenario, role, rows[placed], moved(positions[placed]))
        if placed.any()
        else scenario
    )
