"""Carriers' tariffs: what a unit costs over a distance, by mode and band.

A row fits a lane if above < distance <= up_to. A unit then costs
max(min_charge, unit_cost + rate x distance), times its product's rate.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.words import listing, number
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.travel.reach import is_beyond, is_within
from depotwise.maps.arrays import Floats, Ints

NO_ROW = -1


class Quote(NamedTuple):
    """The cheapest row that fits each distance, and its price. That is infinite if none fits."""

    price: Floats
    row: Ints


def tariff_rows(scenario: Scenario, leg: str) -> Ints:
    """The rows of the tariffs table that are for this leg."""
    if not len(table := scenario.table("tariffs")):
        return np.zeros(0, int)
    return np.flatnonzero(table.is_among("leg", ["", leg]))


def quote(scenario: Scenario, rows: Ints, distance: Floats) -> Quote:
    """Price these distances by these rows of the tariffs table."""
    above = scenario.values("tariffs", "above")
    up_to = scenario.values("tariffs", "up_to")
    unit_cost = scenario.values("tariffs", "unit_cost")
    rate = scenario.values("tariffs", "rate")
    min_charge = scenario.values("tariffs", "min_charge")
    best = Quote(np.full(distance.shape, np.inf), np.full(distance.shape, NO_ROW, np.int32))
    for row in rows:
        fits = is_within(distance, up_to[row])
        if not np.isnan(above[row]):
            fits &= is_beyond(distance, above[row])
        price = np.maximum(min_charge[row], unit_cost[row] + rate[row] * distance)
        is_better = fits & (price < best.price)
        best.price[is_better] = price[is_better]
        best.row[is_better] = row
    return best


def band_edges(scenario: Scenario) -> tuple[Floats, Floats]:
    """Each row's band. A blank `above` lies below every distance."""
    above = np.nan_to_num(scenario.table("tariffs").column("above"), nan=-np.inf)
    return above, scenario.values("tariffs", "up_to")


def describe_bands(scenario: Scenario, rows: Ints) -> str:
    """Such as "row 2 (up to 50) and row 3 (above 80)"."""
    above, up_to = band_edges(scenario)
    bands = []
    for row in rows:
        edges = {"above": above[row], "up to": up_to[row]}
        words = [f"{word} {number(edge)}" for word, edge in edges.items() if np.isfinite(edge)]
        bands.append(f"row {scenario.table('tariffs').row_numbers[row]} ({', '.join(words)})")
    return listing(bands)
