"""A market as the map needs it: who serves each demand point, the stores' catchments, and the new
stores.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from depotwise.engine.core.words import number, percent
from depotwise.engine.plans.front import Front
from depotwise.engine.plans.market import NOBODY, Patronage, market_of
from depotwise.engine.plans.networks import new_ids
from depotwise.engine.plans.new_stores import new_names
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps import projection
from depotwise.maps.arrays import Floats, Ints

# Places in the theme's series.
OURS = 0
TAKEN = 1
WON = 2
RIVALS = 5
MEANINGS = {
    RIVALS: "Shops at a rival",
    OURS: "Shops with us",
    WON: "Won from rivals",
    TAKEN: "Taken from us",
}
MOST_CATCHMENTS = 600


@dataclass(frozen=True, eq=False)
class Shares:
    """For the front's pick. Rows are those of `scenario`, and points are in map coordinates."""

    scenario: Scenario
    front: Front
    before: Patronage
    after: Patronage
    colour: Ints  # by demand point
    points: Floats  # of the new stores
    ids: list[str]
    names: list[str]
    catchments: list[tuple[int, Floats]]  # a colour and an outline

    def label(self, store: int) -> str:
        table = self.scenario.table("stores")
        return (
            table.label(store)
            if (new := store - len(table)) < 0
            else self.names[new] or self.ids[new]
        )

    def facts(self, role: str, row: int) -> Iterator[str]:
        if role == "stores" and self.scenario.table(role).column("owner")[row] != "candidate":
            before = number(self.before.demand[row])
            after = number(self.after.demand[row])
            yield f"Serves {before}" + (f", and {after} with this plan" if after != before else "")
        elif role == "demand_points" and (main := self.after.main[row]) != NOBODY:
            yield f"Main store: {self.label(main)}"
            before = self.before.own[row]
            after = self.after.own[row] + self.after.new[row]
            with_plan = f", and {percent(after)} with this plan" if self.after.new[row] else ""
            yield f"Our share: {percent(before)}{with_plan}"

    def describe_new(self, place: int) -> list[str]:
        title = f"New store {self.ids[place]}"
        if self.names[place]:
            title += f" ({self.names[place]})"
        return [
            title,
            f"Captures {number(self.after.demand[place - len(self.ids)])}",
            "Drag it to try another spot",
        ]


def shares_of(scenario: Scenario, front: Front) -> Shares:
    market = market_of(scenario)
    pick = front.pick
    owner = scenario.table("stores").column("owner")
    before = market.before
    after = market.after(pick)
    kinds = np.concatenate(
        [np.where(owner == "own", OURS, RIVALS), np.full(len(pick.sites), WON), [NOBODY]]
    )
    colour = kinds[after.main].astype(np.int8)
    colour[(colour == WON) & (2 * (before.own - after.own) > after.new)] = TAKEN
    stores = np.vstack([scenario.positions("stores"), np.reshape(pick.sites, (-1, 2))])
    demand = scenario.positions("demand_points")
    if scenario.is_geographic:
        stores = projection.project(stores)
        demand = projection.project(demand)
    catchments = [
        (int(kinds[store]), ring)
        for store, ring in _hulls(stores, demand, after.main, scenario.is_geographic)
    ]
    named = new_ids(scenario, pick), new_names(scenario, pick)
    return Shares(scenario, front, before, after, colour, stores[len(owner) :], *named, catchments)


def _hulls(
    stores: Floats, demand: Floats, main: Ints, is_globe: bool
) -> Iterator[tuple[int, Floats]]:
    """For each store, the convex outline of itself and the points whose main store it is."""
    order = np.argsort(main, kind="stable")
    serving, firsts = np.unique(main[order], return_index=True)
    for store, rows in zip(serving.tolist(), np.split(order, firsts[1:]), strict=False):
        if store != NOBODY and len(serving) <= MOST_CATCHMENTS:
            points = np.vstack([stores[store], demand[rows]])
            if is_globe:
                points[:, 0] = projection.nearest_copy(points[:, 0], points[0, 0])
            yield store, shapely.get_coordinates(shapely.linestrings(points).convex_hull)
