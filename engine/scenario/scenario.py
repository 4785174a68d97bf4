"""A scenario: all that a planner has said about one situation."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import singular, suggestion
from depotwise.engine.scenario import reads
from depotwise.engine.scenario.declarations import PLACES, SETTINGS
from depotwise.engine.scenario.fields import Field, key
from depotwise.engine.scenario.shipments import is_in_use_today
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Array, Floats, Ints, Texts

ALL = slice(None)


def parse_setting(name: str, value: object, distance_unit: str = "") -> tuple[str, Any]:
    """The setting's own name and typed value. A ValueError says what is wrong."""
    wanted = key(name)
    for setting in SETTINGS.values():
        if key(setting.name) == wanted:
            try:
                return setting.name, setting.parse(value, distance_unit=distance_unit)
            except ValueError as fault:
                raise ValueError(f"{setting.name}: {fault}.") from None
    raise ValueError(f"'{name}' is not a setting.{suggestion(name, SETTINGS)}")


# Orders need a product, so this is theirs where the planner has named none.
ONLY_PRODUCT = "goods"


@dataclass(frozen=True, repr=False)
class Scenario:
    """Immutable: an edit gives a new scenario that shares what did not change.

    `settings` holds only those that were set. `notices` is what the reader had to say about the
    files. `own_sheets` holds, by header, the planner's own sheets that are named like our tables.
    """

    tables: Mapping[str, Table] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    name: str = field(default="Scenario", compare=False)
    notices: tuple[str, ...] = field(default=(), compare=False)
    own_sheets: Mapping[str, Mapping[str, Texts]] = field(default_factory=dict, compare=False)

    def __repr__(self) -> str:
        sizes = "".join(f", {len(table)} {role}" for role, table in self.tables.items())
        return f"<Scenario {self.name!r}{sizes}>"

    def table(self, role: str) -> Table:
        """The table, which is empty if the scenario has none."""
        return self.tables[role] if role in self.tables else Table(role, {})

    @cached_property
    def products(self) -> Table:
        """The products table, or without one, the products that the orders name."""
        if len(table := self.table("products")) or not len(orders := self.table("orders")):
            return table
        return Table(
            "products", {"id": [each for each in dict.fromkeys(orders.column("product")) if each]}
        )

    @cached_property
    def periods(self) -> Table:
        """The periods table, or without one, the periods that the orders name.

        Those are in the order of their numbers if all are numbers, and else as they first appear.
        """
        if len(table := self.table("periods")) or not len(orders := self.table("orders")):
            return table
        ids = [each for each in dict.fromkeys(orders.column("period")) if each]
        if all(each.isdecimal() for each in ids):
            ids.sort(key=int)
        return Table("periods", {"id": ids})

    def named(self, role: str) -> Table:
        """The table whose ids other tables refer to. Orders may imply products and periods."""
        if role == "products":
            return self.products
        return self.periods if role == "periods" else self.table(role)

    @cached_property
    def kept(self) -> dict[str, Any]:
        """What follows from this scenario, and is slow to work out."""
        return {}

    def setting(self, name: str) -> Any:
        """The value that was set, or else the default."""
        if (record := reads.CURRENT.get()) is not None and name in self.settings:
            record.settings.add(name)
        return self.settings.get(name, SETTINGS[name].default)

    def values(self, role: str, name: str) -> Array:
        """A new array of a column, with its default in the blanks.

        A blank `existing` means yes for a site that today's flows pass through.
        """
        table = self.table(role)
        declared = table.field(name)
        default = (
            self.setting(declared.default_setting) if declared.default_setting else declared.default
        )
        values = table.column(name).copy()
        if default is not None and name not in table.columns:
            values.fill(default)
        elif default is not None:
            values[table.is_blank(name)] = default
        if name == "existing":
            values[table.is_blank(name) & is_in_use_today(self.tables, role)] = True
        return values

    @cached_property
    def is_geographic(self) -> bool:
        return any(not self.table(role).is_blank("lat").all() for role in PLACES)

    @cached_property
    def ground(self) -> Literal["globe", "plane", "schematic"]:
        """What the sites stand on. Until one has a position, the columns decide, and the globe is
        the default.
        """
        tables = [self.table(role) for role in PLACES]
        if self.is_geographic:
            return "globe"
        if any(not table.is_blank("x").all() for table in tables):
            return "plane"
        if any(map(len, tables)) and any(len(self.table(role)) for role in ("lanes", "routes")):
            return "schematic"
        return "plane" if any("x" in table.columns for table in tables) else "globe"

    @property
    def axes(self) -> tuple[str, str]:
        """The columns that a new position goes in."""
        return ("x", "y") if self.ground == "plane" else ("lon", "lat")

    def positions(self, role: str, rows: Ints | slice = ALL) -> Floats:
        """Rows of (lon, lat) or of (x, y), with NaN for a place that has no position."""
        table = self.table(role)
        return np.column_stack(
            [table.column(name)[rows] for name in (("lon", "lat") if self.is_geographic else "xy")]
        )

    def unit(self, declared: Field) -> str:
        """The unit of a column or a setting, in the planner's own words where they gave any."""
        currency = self.setting("currency") or "cost"
        goods = self.setting("quantity_unit") or "units"
        unit = declared.unit.replace("units", "{goods}").replace("per unit", "per {one}")
        return unit.format(
            currency=currency,
            distance=self.setting("distance_unit"),
            goods=goods,
            one=singular(goods),
        )

    def with_table(self, table: Table) -> "Scenario":
        return replace(self, tables={**self.tables, table.role: table})

    def without_table(self, role: str) -> "Scenario":
        """A copy that lacks this table."""
        tables = {name: table for name, table in self.tables.items() if name != role}
        return replace(self, tables=tables)

    def with_settings(self, /, **changes: object) -> "Scenario":
        """A copy with these settings changed. Values may be text; None restores the default."""
        try:
            unit = self.settings.get("distance_unit", SETTINGS["distance_unit"].default)
            for name, value in changes.items():
                if key(name) == key("distance_unit"):
                    unit = parse_setting(name, value)[1] or SETTINGS["distance_unit"].default
            parsed = dict(parse_setting(name, value, unit) for name, value in changes.items())
            settings = {**self.settings, **parsed}
        except ValueError as fault:
            raise InputError(f"settings: {fault}") from None
        return replace(
            self, settings={name: value for name, value in settings.items() if value is not None}
        )
