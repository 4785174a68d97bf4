"""What a grid shows: a table of the scenario, its settings, or a table of the plan."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import number, percent
from depotwise.engine.files.cell_text import Entries
from depotwise.engine.files.pasted_headers import FirstRow, Rows, first_row_of
from depotwise.engine.reports.columns import Columns
from depotwise.engine.reports.tables import SHARES
from depotwise.engine.scenario.declarations import FACILITIES, SETTINGS, SITES
from depotwise.engine.scenario.edits import Selection
from depotwise.engine.scenario.fields import Field, key
from depotwise.engine.scenario.in_use import is_column_in_use, referred_tables
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.supply_chain.sizes import CAPACITY_COLUMN, has_sizes
from depotwise.engine.scenario.table import Table
from depotwise.engine.scenario.typed_numbers import read_typed
from depotwise.engine.studies.labels import column_label, in_labels
from depotwise.gui.state.editor import Editor
from depotwise.maps.arrays import Array, Flags, Ints


class Sheet:
    """Read-only, and linked to nothing, unless a subclass says otherwise."""

    digits = 7

    def __init__(self, name: str, columns: Mapping[str, Array]) -> None:
        self.name = name
        self.columns = columns
        self.length = len(next(iter(columns.values()), ()))
        # Rows are numbered as in a spreadsheet, where the header is row 1, and as messages number
        # them.
        self.row_numbers: Sequence[int] | Ints = range(2, self.length + 2)

    def title(self, column: str) -> str:
        """What its header says."""
        return column_label(column)

    def value(self, row: int, column: str) -> Any:
        """Text, or a number in full."""
        return self.columns[column][row]

    def comparable(self, column: str) -> Array:
        """The column as it is sorted and filtered."""
        return self.columns[column]

    def text(self, row: int, column: str) -> str:
        value = self.value(row, column)
        if isinstance(value, str):
            return value
        if value is None or value != value:
            return ""
        return (
            percent(value)
            if column in SHARES
            else number(value, 7 if column in ("lat", "lon", "x", "y") else self.digits)
        )

    def field(self, row: int, column: str) -> Field | None:
        """What the cell holds, if it can be edited."""
        return None

    def default(self, row: int, column: str) -> str:
        """What a blank stands for."""
        return ""

    def help(self, column: str) -> list[str]:
        return []

    def referred_tables(self, column: str) -> list[Table]:
        """The tables whose ids the column holds."""
        return []

    def enter(self, rows: Ints, texts: Entries, mark: str, verb: str) -> None:
        raise InputError("A plan's tables cannot be edited. Edit the scenario and solve again.")

    def first_row_of(self, rows: Rows, columns: Sequence[str]) -> FirstRow:
        """What the top row is, of rows that are pasted into these columns."""
        return "data"

    def rows_from(self, other: "Sheet") -> Ints | None:
        """Where each row of an earlier version is now; None if `other` is no version of
        this sheet.
        """
        return None

    def selection(self, rows: Ints) -> Selection | None:
        """What these rows stand for in the scenario."""
        return None

    def marked(self, selection: Selection) -> Flags:
        return np.zeros(self.length, bool)


def shown_fields(scenario: Scenario, table: Table) -> list[Field]:
    """Those of `possible_fields` that are in use."""
    fields = possible_fields(scenario, table)
    return [field for field in fields if is_column_in_use(scenario, table.role, field)]


def possible_fields(scenario: Scenario, table: Table) -> list[Field]:
    """Every declared column but for empty ones of the other kind of position, then the planner's
    own.
    """
    optional = {"lat", "lon", "x", "y", "place"} - set(scenario.axes)
    declared = [
        field
        for field in table.kind.fields
        if field.name in table.columns or field.name not in optional
    ]
    return declared + [table.field(name) for name in table.columns if not table.kind.field(name)]


def default_text(scenario: Scenario, table: Table, field: Field) -> str:
    if table.kind.needs_value(field) and field.name in table.columns:
        return ""
    return field.text(
        scenario.setting(field.default_setting) if field.default_setting else field.default
    )


class TableSheet(Sheet):
    def __init__(self, editor: Editor, role: str) -> None:
        self.editor = editor
        self.scenario = editor.document.scenario
        self.table = self.scenario.table(role)
        self.fields = {field.name: field for field in shown_fields(self.scenario, self.table)}
        super().__init__(role, {name: self.table.column(name) for name in self.fields})
        self.row_numbers = self.table.row_numbers
        self._defaults = {
            name: default_text(self.scenario, self.table, each)
            for name, each in self.fields.items()
        }

    def value(self, row: int, column: str) -> Any:
        field = self.fields[column]
        value = self.columns[column][row]
        return field.text(value) if field.kind == "flag" else value

    def comparable(self, column: str) -> Array:
        values = self.scenario.values(self.name, column)
        return (
            np.array(["no", "yes"], object)[(values == 1).astype(int)]
            if self.fields[column].kind == "flag"
            else values
        )

    def field(self, row: int, column: str) -> Field:
        return self.fields[column]

    def default(self, row: int, column: str) -> str:
        is_of_size = self.name in FACILITIES and column in (
            CAPACITY_COLUMN[self.name],
            "fixed_cost",
        )
        return "by size" if is_of_size and self._has_sizes[row] else self._defaults[column]

    @cached_property
    def _has_sizes(self) -> Flags:
        """Whether each site has sizes that the study uses."""
        study = self.editor.document.study
        uses_sizes = study is not None and study.uses_table("sizes")
        return has_sizes(self.scenario, self.name) & uses_sizes

    def title(self, column: str) -> str:
        declared = self.table.kind.field(column)
        return column if declared is None else declared.label

    def help(self, column: str) -> list[str]:
        unit = self.scenario.unit(self.fields[column])
        return [in_labels(self.fields[column].help), *([f"In {unit}."] if unit else [])]

    def referred_tables(self, column: str) -> list[Table]:
        return referred_tables(self.scenario, self.fields[column])

    def enter(self, rows: Ints, texts: Entries, mark: str, verb: str) -> None:
        self.editor.enter(self.name, rows, texts, mark, verb)

    def first_row_of(self, rows: Rows, columns: Sequence[str]) -> FirstRow:
        return first_row_of(rows, self.scenario, self.name, columns)

    def rows_from(self, other: Sheet) -> Ints | None:
        if isinstance(other, TableSheet) and self.table.is_related(other.table):
            return self.table.rows_from(other.table)
        return None

    def selection(self, rows: Ints) -> Selection:
        return {self.name: rows}

    def marked(self, selection: Selection) -> Flags:
        flags = super().marked(selection)
        flags[selection.get(self.name, [])] = True
        return flags


class SettingsSheet(Sheet):
    """Those of the study, and any other that is set."""

    def __init__(self, editor: Editor) -> None:
        self.document = editor.document
        study = editor.document.study
        given = self.document.scenario.settings
        self.fields = [
            f for f in SETTINGS.values() if f.name in given or not study or f.is_used_by(study.name)
        ]
        values = [
            given.get(f.name, "") if f.kind == "number" else f.text(given.get(f.name))
            for f in self.fields
        ]
        columns = {
            "setting": [field.name for field in self.fields],
            "value": values,
            "unit": [self.document.scenario.unit(field) for field in self.fields],
            "meaning": [field.help for field in self.fields],
        }
        super().__init__(
            "settings", {name: np.array(cells, object) for name, cells in columns.items()}
        )

    def field(self, row: int, column: str) -> Field | None:
        return self.fields[row] if column == "value" else None

    def default(self, row: int, column: str) -> str:
        return self.fields[row].text(self.fields[row].default) if column == "value" else ""

    def enter(self, rows: Ints, texts: Entries, mark: str, verb: str) -> None:
        named = texts.get("setting", ())  # Pasted rows may say which setting each is for.
        if "value" not in texts or (len(named) < len(rows) and rows.max() >= self.length):
            raise InputError("settings: only the values can be changed.")
        names = (
            named
            if len(named) == len(rows) and any(named)
            else [self.fields[row].name for row in rows]
        )
        values = np.broadcast_to(np.array(texts["value"], object), len(names))
        pairs = [
            (name, value)
            for name, value in zip(names, values, strict=True)
            if name and value is not None
        ]
        unit = self.document.scenario.setting("distance_unit")
        changes = {name: _plain(name, value, mark, unit) for name, value in pairs}
        what = pairs[0][0].replace("_", " ") if len(pairs) == 1 else "settings"
        self.document.edit(f"{verb} {what}", self.document.scenario.with_settings(**changes))

    def first_row_of(self, rows: Rows, columns: Sequence[str]) -> FirstRow:
        return first_row_of(rows, self.document.scenario, self.name, columns)

    def rows_from(self, other: Sheet) -> Ints | None:
        return (
            np.arange(self.length)
            if isinstance(other, SettingsSheet) and other.fields == self.fields
            else None
        )


def _plain(setting: str, text: str, mark: str, unit: str) -> str | float:
    """A setting's number as a spreadsheet may have written it. Other text is left for its check."""
    for field in SETTINGS.values():
        if key(field.name) == key(setting) and field.kind in ("number", "integer"):
            with suppress(ValueError):
                return read_typed(field, text.strip(), mark, unit)
    return text


BY_ID = {
    "each_depot": "depots",
    "depots": "depots",
    "customers_that_move": "customers",
    "assignments": "customers",
    "by_depot": "depots",
    "by_manufacturer": "manufacturers",
    "store_demand": "stores",
    "shoppers": "demand_points",
}


class PlanSheet(Sheet):
    """`solved` is the plan's scenario, and `scenario` the one that the selection is in.

    `own_titles` has the columns that the planner named, whose headers stay as they are.
    """

    digits = 4

    def __init__(
        self, name: str, columns: Columns, solved: Scenario, own_titles: Sequence[str] = ()
    ) -> None:
        super().__init__(name, {title: _as_array(cells) for title, cells in columns.items()})
        self.solved = self.scenario = solved
        self._own_titles = own_titles
        # A table, a column that holds its ids, and the rows in which it does.
        ends: list[tuple[str, str, Flags | bool]] = (
            [(BY_ID[name], "id", True)] if name in BY_ID else []
        )
        if name in ("sites", "schedule", "site_losses"):
            ends = [
                (role, "id", self.columns["kind"] == role.removesuffix("s"))
                for role in ("manufacturers", "depots")
            ]
        elif name == "route_flows":
            ends = [
                (role, end, True) for role, end in zip(SITES, ("from", "via", "to"), strict=True)
            ]
        elif name == "emissions":
            ends = [
                (role, "source", self.columns["by"] == role.removesuffix("s"))
                for role in ("manufacturers", "depots")
            ]
        elif name == "stock":
            ends = [("depots", "depot", True)]
        elif name in ("flows", "lane_use"):
            for leg, declared in LEGS.items():
                ends += [
                    (role, end, self.columns["leg"] == leg)
                    for role, end in zip(declared.ends, ("from", "to"), strict=True)
                ]
        self._links = [
            (role, np.where(holds, solved.table(role).rows_of(self.columns[end]), -1))
            for role, end, holds in ends
        ]

    def title(self, column: str) -> str:
        return column if column in self._own_titles else super().title(column)

    def _links_now(self) -> list[tuple[str, Ints]]:
        now = {
            role: self.scenario.table(role).rows_from(self.solved.table(role))
            for role, _ in self._links
        }
        return [(role, np.append(now[role], -1)[rows]) for role, rows in self._links]

    def selection(self, rows: Ints) -> Selection | None:
        found: dict[str, Ints] = {}
        for role, linked in self._links_now():
            found[role] = np.union1d(found.get(role, rows[:0]), linked[rows][linked[rows] >= 0])
        return found or None

    def marked(self, selection: Selection) -> Flags:
        flags = super().marked(selection)
        for role, linked in self._links_now():
            flags |= np.isin(linked, selection.get(role, []))
        return flags


def _as_array(cells: Sequence[Any] | Array) -> Array:
    has_text = any(isinstance(cell, str) and cell for cell in cells)
    if has_text or all(isinstance(cell, str) for cell in cells):
        return np.array(cells, object)
    return np.array([np.nan if cell == "" else cell for cell in cells], float)
