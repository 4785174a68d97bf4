"""An immutable table, held by column."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import count, islice, repeat
from types import MappingProxyType
from typing import Any, Literal

import numpy as np

from depotwise.engine.errors import Finding
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.fields import Field
from depotwise.maps.arrays import Array, Flags, Ints, Texts


def gather(values: Iterator[Any], dtype: type) -> Array:
    """np.fromiter in pieces: one call over millions of cells would hold the GIL, and freeze the window."""
    pieces: list[Array] = []
    while not pieces or len(pieces[-1]):
        pieces.append(np.fromiter(islice(values, 20_000), dtype))
    return np.concatenate(pieces)


def factorise(cells: Iterable[Any]) -> tuple[Texts, Ints]:
    """The distinct cells in order of appearance, and each cell's place among them."""
    places: defaultdict[Any, int] = defaultdict(count().__next__)
    codes = gather(map(places.__getitem__, cells), np.int32)
    return np.fromiter(places, object, len(places)), codes


class Table:
    """Numbers and flags are floats with NaN for a blank; all else is text with "" for a blank.

    Columns that the declaration does not know are kept as text. `row_numbers` says where each row
    stood in its file, so that a message names the row that the planner sees in their spreadsheet.
    """

    def __init__(self, role: str, columns: Mapping[str, Any], row_numbers: Ints | None = None) -> None:
        self.role = role
        self.kind = TABLES[role]
        self.columns = MappingProxyType({name: self._frozen(name, cells) for name, cells in columns.items()})
        lengths = {len(column) for column in self.columns.values()}
        if len(lengths) > 1:
            raise ValueError(f"The columns of {role} differ in length.")
        # References run to millions of rows. Indexed now, they cost each later check and run very little.
        self._factors = {name: factorise(cells) for name, cells in self.columns.items() if self.field(name).refers_to}
        self._length = lengths.pop() if lengths else 0
        self.row_numbers = np.arange(2, self._length + 2) if row_numbers is None else row_numbers

    def _frozen(self, name: str, cells: Any) -> Array:
        column = np.asarray(cells, dtype=float if self.field(name).is_numeric else object)
        if column.flags.writeable:
            column = column.copy()
            column.flags.writeable = False
        return column

    def __len__(self) -> int:
        return self._length

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Table)
            and (self.role, list(self.columns)) == (other.role, list(other.columns))
            and all(
                np.array_equal(column, other.columns[name], equal_nan=column.dtype != object)
                for name, column in self.columns.items()
            )
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.role, dict(self.columns), self.row_numbers)

    def field(self, name: str) -> Field:
        return self.kind.field(name) or Field(name, "text", "Your own column, kept as it is.", title=name)

    def column(self, name: str) -> Array:
        """The cells as given, blanks included; all blank if the table lacks the column."""
        if name in self.columns:
            return self.columns[name]
        return np.broadcast_to(np.nan if self.field(name).is_numeric else np.array("", object), len(self))

    def per_text(self, name: str, answer: Callable[[Texts], Any]) -> Array:
        """Ask about each distinct text of a column only once, and spread the answers over its rows."""
        if name not in self.columns:
            return np.broadcast_to(answer(np.array([""], object))[0], len(self))
        if name not in self._factors:
            self._factors[name] = factorise(self.columns[name])
        texts, codes = self._factors[name]
        return np.asarray(answer(texts))[codes]

    def is_among(self, name: str, texts: Container[str]) -> Flags:
        return self.per_text(name, lambda distinct: gather(map(texts.__contains__, distinct), bool))

    def is_blank(self, name: str) -> Flags:
        if name not in self.columns:
            return np.ones(len(self), bool)
        column = self.columns[name]
        if column.dtype != object:
            return np.isnan(column)
        return self.is_among(name, ("",)) if name in self._factors else column == ""

    @property
    def ids(self) -> Texts:
        return self.column("id")

    @cached_property
    def labels(self) -> Texts:
        return np.where(self.is_blank("name"), self.ids, self.column("name"))

    @cached_property
    def _row_of_id(self) -> dict[str, int]:
        return dict(zip(self.ids.tolist(), range(len(self)), strict=True))

    def rows_of(self, ids: Iterable[str]) -> Ints:
        """The row of each id, or -1 where there is none."""
        return gather(map(self._row_of_id.get, ids, repeat(-1)), np.int64)

    def mention(self, row: int) -> str:
        """A row's id, with its name if it has one."""
        identifier, label = self.ids[row], self.labels[row]
        return identifier if label == identifier else f"{identifier} ({label})"

    def finding(
        self, row: int, column: str | None, cause: str, severity: Literal["error", "warning"] = "error"
    ) -> Finding:
        identifier = self.columns["id"][row] if "id" in self.columns else ""
        place = f"{self.role}, row {self.row_numbers[row]}" + (f" ({identifier})" if identifier else "")
        place += f", {column}" if column else ""
        return Finding(severity, f"{place}: {cause}", self.role, int(row), column)
