"""The sheets of an export as records, with its groups, periods and units."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean
from typing import Any

from depotwise.engine.core.parsing.numbers import read_number
from depotwise.engine.files.importing.cells import Grid, as_text
from depotwise.engine.scenario.fields import key

# A row that we make for one of our tables, by field.
Row = dict[str, str | float]
DAYS_IN_YEAR = 365.0
DAYS = {"second": 1 / 86400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0}
DAYS |= {"month": DAYS_IN_YEAR / 12, "year": DAYS_IN_YEAR}
_CALL = re.compile(r"(\w+)\((.*)\)")


@dataclass(frozen=True)
class Record:
    """One row of a sheet. Headers are matched whatever their case and spaces."""

    cells: Mapping[str, Any]

    def text(self, header: str) -> str:
        """The cell as text; "" if there is no such column."""
        return as_text(self.cells.get(key(header), ""))

    def number(self, header: str, default: float = 0.0) -> float:
        """The cell as a number, or the mean of the distribution that it names."""
        value = mean_of(self.text(header))
        return default if math.isnan(value) else value

    def is_set(self, header: str) -> bool:
        """Whether a switch is on."""
        return self.text(header).casefold() in ("true", "1")

    def policy(self, header: str) -> tuple[str, dict[str, str]]:
        """The kind and the parameters of a cell such as `PeriodicDemand[period::5;quantity::9]`.

        Parameters may also follow it, as labels and values in the columns "Col 1" and so on.
        """
        kind, _, inside = self.text(header).removesuffix("]").partition("[")
        pairs = [part.partition("::")[::2] for part in inside.split(";") if part]
        spread = [
            as_text(cell) for name, cell in self.cells.items() if re.fullmatch(r"col\d+", name)
        ]
        pairs += zip(spread[::2], spread[1::2], strict=False)
        return kind, {key(name): value for name, value in pairs if name}


def mean_of(text: str) -> float:
    """A number, or the mean of a distribution. NaN for anything else."""
    if (call := _CALL.fullmatch(text.strip())) is None:
        return read_number(text, ".")
    arguments = [read_number(each.strip(), ".") for each in re.split("[,;]", call[2])]
    kind = call[1].casefold()
    if kind == "normal" and len(arguments) == 2:  # The deviation comes first, as in AnyLogic.
        return arguments[1]
    return fmean(arguments) if kind in ("uniform", "triangular") else math.nan


def _day(text: str) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(text[:10])
    except ValueError:
        return None


@dataclass
class Export:
    """A workbook from anyLogistix, and the list of what is not carried over from it."""

    grids: Mapping[str, Grid]  # by the `key` of the sheet's name
    unmapped: list[str] = field(default_factory=list)
    _records: dict[str, list[Record]] = field(default_factory=dict)

    def all_records(self, sheet: str) -> list[Record]:
        """The rows below the sheet's header; none if there is no such sheet."""
        if key(sheet) not in self._records:
            grid = self.grids.get(key(sheet))
            rows = [grid.row(row) for row in range(len(grid.row_numbers))] if grid else [[]]
            headers = [key(as_text(cell)) for cell in rows[0]]
            filled = [row for row in rows[1:] if any(cell != "" for cell in row)]
            self._records[key(sheet)] = [
                Record(dict(zip(headers, row, strict=True))) for row in filled
            ]
        return self._records[key(sheet)]

    def records(self, sheet: str) -> list[Record]:
        """Those that are not marked Exclude."""
        return [
            each for each in self.all_records(sheet) if each.text("Inclusion Type") != "Exclude"
        ]

    def was_read(self, sheet: str) -> bool:
        """Whether anything has asked for its records."""
        return key(sheet) in self._records

    def leave_out(self, sentence: str) -> None:
        """Add to the list of what does not map, or maps only roughly."""
        if sentence not in self.unmapped:
            self.unmapped.append(sentence)

    def setting(self, sheet: str, name: str) -> str:
        """A value from a sheet that has names in its first column."""
        grid = self.grids.get(key(sheet))
        for row in range(len(grid.row_numbers)) if grid and len(grid.columns) > 1 else ():
            if grid and key(as_text(grid.columns[0][row])) == key(name):
                return as_text(grid.columns[1][row])
        return ""

    def names(self, sheet: str) -> list[str]:
        """The names of its records."""
        return [each.text("Name") for each in self.records(sheet)]

    def _list(self, sheet: str, cell: str) -> list[str]:
        """The items of a list: "List 3" heads a column of a further sheet."""
        contents = self.all_records(f"{sheet} List Contents")
        if contents and key(cell) in contents[0].cells:
            return [each.text(cell) for each in contents if each.text(cell)]
        return [item.strip() for item in cell.strip("[]").split(",") if item.strip()]

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """What each group lists, which may be other groups. The built-in ones are among them."""
        sites = [each.text("Name") for each in self.all_records("DCs and Factories")]
        groups = {
            "(All sites)": sites,
            "(All customers)": self.names("Customers"),
            "(All suppliers)": self.names("Suppliers"),
            "(All products)": self.names("Products"),
            "(All locations)": ["(All sites)", "(All customers)", "(All suppliers)"],
            "(All periods)": self.names("Periods"),
        }
        lists = {
            "Groups": ("Customers", "Sites", "Suppliers", "Groups"),
            "Location Groups": ("Locations",),
            "Location Lists": ("Locations",),
            "Product Groups": ("Products",),
            "Period Groups": ("Periods",),
        }
        for sheet, headers in lists.items():
            for group in self.records(sheet):
                cells = [group.text(header) for header in headers]
                groups[group.text("Name")] = [
                    each for cell in cells for each in self._list(sheet, cell)
                ]
        return groups

    def members(self, name: str) -> list[str]:
        """The things that a name stands for: itself, or all that its group holds."""
        reached: dict[str, None] = {}  # in order; groups may hold each other
        pending = [name]
        while pending:
            if (each := pending.pop()) not in reached:
                reached[each] = None
                pending += reversed(self.groups.get(each, ()))
        return [each for each in reached if each and each not in self.groups]

    def products(self, record: Record) -> list[str]:
        """The products that a record is for."""
        known = self.groups["(All products)"]
        return [
            each
            for each in self.members(record.text("Product") or "(All products)")
            if each in known
        ]

    @cached_property
    def periods(self) -> dict[str, tuple[float, float]]:
        """Each period's days, its last included, and its coefficient of demand."""
        periods = {}
        for period in self.records("Periods"):
            start = _day(period.text("Start"))
            end = _day(period.text("End"))
            days = max((end - start).days + 1.0, 1.0) if start and end else DAYS_IN_YEAR
            periods[period.text("Name")] = (days, period.number("Demand Coefficient", 1.0))
        if len(periods) > 1:
            self.leave_out(f"Periods: their order. All {len(periods)} are added up into one.")
        return periods or {"": (DAYS_IN_YEAR, 1.0)}

    def period_names(self, record: Record) -> list[str]:
        """The periods in which a record holds."""
        named = [name for name in self.members(record.text("Time Period")) if name in self.periods]
        return named or list(self.periods)

    def periods_of(self, record: Record) -> list[tuple[float, float]]:
        """The days and the coefficient of each of those."""
        return [self.periods[name] for name in self.period_names(record)]

    def days_in(self, periods: Iterable[str]) -> float:
        """The length of these periods together."""
        return sum(self.periods[name][0] for name in periods)

    def amount_in(self, unit: str, products: Sequence[str]) -> float:
        """How many of this unit one of these products makes. Products that differ are averaged."""
        own = {each.text("Name"): each.text("Unit") for each in self.records("Products")}
        factors = {name: 1.0 for name in products if unit in ("", own.get(name))}
        for rule in self.records("Unit Conversions"):
            if rule.text("Unit to") == unit and rule.number("Amount from") > 0:
                factor = rule.number("Amount to") / rule.number("Amount from")
                factors = dict.fromkeys(set(self.products(rule)) & set(products), factor) | factors
        if len(factors) < len(products):
            self.leave_out(
                f"Unit Conversions: a size in {unit}. A product with none counts as 1 {unit}."
            )
        if len(set(factors.values())) > 1:
            self.leave_out(
                f"Unit Conversions: each product's own size in {unit}. They are averaged."
            )
        return fmean(factors.get(name, 1.0) for name in products) if products else 1.0
