"""Capacity or supply that is in another unit than demand, such as tonnes against kilograms."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from depotwise.engine.core.errors import Finding, Fix
from depotwise.engine.core.words import number
from depotwise.engine.scenario.declarations import SUPPLY_CHAIN, TABLES
from depotwise.engine.scenario.edits import scale_cells
from depotwise.engine.scenario.plausibility.sampling import looks_like_placeholder
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Floats

UNIT_RATIO = 1000
# Sites that together meet less than this share of demand are hardly just too small.
LEAST_SHARE = 0.05
# Nor is a typical site just generous if it holds the whole demand this many times.
MOST_MULTIPLE = 20
# In the right unit, a typical site holds no more than the whole demand this many times.
USUAL_MULTIPLE = 5
# Each table's limit, and then the columns that are in the same unit.
LIMITS = {"depots": ("capacity", "min_throughput"), "manufacturers": ("supply",)}
# Beside these tables, the sites' own limits say too little.
OTHER_LIMITS = ("sizes", "production", "handling")


def quantity_warnings(scenario: Scenario, study: str) -> Iterator[Finding]:
    """A warning for each limit that the study uses and that is about a thousand times out."""
    for role, (name, *_) in LIMITS.items():
        table = scenario.table(role)
        if study not in TABLES[role].studies or not table.field(name).is_used_by(study):
            continue
        if study in SUPPLY_CHAIN and any(len(scenario.table(each)) for each in OTHER_LIMITS):
            continue
        limits = scenario.values(role, name)
        rows = np.flatnonzero(np.isfinite(limits) & (limits > 0))
        if 2 * len(rows) <= len(table):
            continue
        demand = _total_demand(scenario, by_volume=role == "depots")
        if study in SUPPLY_CHAIN:
            demand *= _share_in_one_stage(scenario)
        if factor := _missing_factor(limits[rows], demand):
            largest = int(rows[np.argmax(limits[rows])])
            message = (
                f"{role}, {name}: it adds up to {number(limits[rows].sum())}, against a demand of "
                f"{number(demand)}. The largest is {number(limits[largest])}, in row "
                f"{table.row_numbers[largest]}, {table.mention(largest)}. The two look to be in "
                "different units, such as tonnes and kilograms."
            )
            fixes = (
                _fix(name, factor, {role: LIMITS[role]}),
                _fix(
                    "demand", 1 / factor, {"customers": ("demand",), "orders": ("demand", "supply")}
                ),
            )
            yield Finding("warning", message, role, largest, name, fixes)


def _total_demand(scenario: Scenario, by_volume: bool) -> float:
    """It is 0 where the customers have no demand column, as the default has no unit."""
    orders = scenario.table("orders")
    if not len(orders):
        return float(np.nansum(scenario.table("customers").column("demand")))
    demand = orders.column("demand")
    if by_volume and "volume" in scenario.products.columns:
        volumes = scenario.values("products", "volume")
        demand = demand * volumes[orders.per_text("product", scenario.products.rows_of)]
    return float(np.nansum(demand))


def _share_in_one_stage(scenario: Scenario) -> float:
    """About how much of all the orders falls in one period of one case."""
    orders = scenario.table("orders")
    share = np.where(orders.is_blank("period"), 1.0, 1 / max(1, len(scenario.periods)))
    share *= np.where(orders.is_blank("case"), 1.0, 1 / max(1, len(scenario.table("cases"))))
    return float(share.mean()) if len(orders) else 1.0


def _missing_factor(limits: Floats, demand: float) -> float | None:
    """What the limits must be multiplied by to suit the demand, if they do not as they are."""
    total = limits.sum()
    if total < LEAST_SHARE * demand:
        return UNIT_RATIO if 2 * total * UNIT_RATIO >= demand else None
    typical = float(np.median(limits))
    if typical == limits.max() and looks_like_placeholder(typical):
        return None  # It is meant as no limit.
    is_too_large = typical > MOST_MULTIPLE * demand
    would_suit = typical / USUAL_MULTIPLE <= UNIT_RATIO * demand <= total
    return 1 / UNIT_RATIO if is_too_large and would_suit else None


def _fix(quantity: str, factor: float, columns: dict[str, tuple[str, ...]]) -> Fix:
    verb = "multiply" if factor > 1 else "divide"
    label = f"{verb.capitalize()} {quantity} by {UNIT_RATIO:,}"
    return Fix(f"{verb}-{quantity}", label, partial(_scaled, columns, factor))


def _scaled(columns: dict[str, tuple[str, ...]], factor: float, scenario: Scenario) -> Scenario:
    for role, names in columns.items():
        table = scenario.table(role)
        for name in names:
            if name in table.columns:
                rows = np.flatnonzero(~table.is_blank(name))
                scenario = scale_cells(scenario, role, rows, name, factor)
            setting = table.field(name).default_setting
            if setting and setting in scenario.settings:
                scenario = scenario.with_settings(**{setting: scenario.setting(setting) * factor})
    return scenario
