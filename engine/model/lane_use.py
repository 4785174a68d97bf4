"""Which rows of the lanes table some look-ups match, and where rates and the map still count."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from depotwise.engine.model.tariffs import tariff_rows
from depotwise.engine.scenario.lanes import Listed, ListedLanes, listed_both_ways, listed_lanes
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.reads import Lookup
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import uses_time
from depotwise.maps.arrays import Flags, Ints

ALL_PRODUCTS = 0
FIGURES = {"unit_cost", "distance", "time", "allowed", "capacity", "fixed_cost"}


class LaneUse:
    """What the model's `Lanes` takes from a scenario for these look-ups, without making
    a matrix.
    """

    def __init__(self, scenario: Scenario, lookups: Collection[Lookup]) -> None:
        self._scenario = scenario
        self._lookups = lookups
        self._lanes = scenario.table("lanes")

    @cached_property
    def listed(self) -> ListedLanes:
        """As from `listed_lanes`."""
        return listed_lanes(self._scenario)

    @cached_property
    def _product(self) -> Ints:
        """By lane: ALL_PRODUCTS, or one more than its product's row."""
        return self._lanes.per_text("product", self._scenario.products.rows_of) + 1

    def joins(self, roles: tuple[str, str]) -> Flags:
        """By lane: it runs between these two tables, in either direction."""
        joins = np.zeros(len(self._lanes), bool)
        for ends, group in self.listed.items():
            if set(ends) == set(roles):
                joins[group.rows] = True
        return joins

    @cached_property
    def is_loop(self) -> Flags:
        """By lane: it leads from a depot to the same depot."""
        rows, origin, destination = self.listed["depots", "depots"]
        loops = np.zeros(len(self._lanes), bool)
        loops[rows[origin == destination]] = True
        return loops

    @cached_property
    def is_on_leg(self) -> Flags:
        """By lane: it joins the kinds of site that some look-up asks for."""
        found = np.zeros(len(self._lanes), bool)
        for lookup in self._lookups:
            for group in listed_both_ways(self.listed, lookup.leg):
                found[group.rows] = True
        return found

    @cached_property
    def is_matched(self) -> Flags:
        """By lane: some look-up takes its figures, or the same figures from its reverse."""
        matched = np.zeros(len(self._lanes), bool)
        for lookup in self._lookups:
            backward, forward = self._candidates(lookup)
            matched[forward.rows] = True
            matched[backward.rows[~self._is_overridden(backward, forward)]] = True
        return matched

    def _candidates(self, lookup: Lookup) -> list[Listed]:
        """The lanes against and in the leg's direction, for the products that are asked for."""
        groups = []
        for group in listed_both_ways(self.listed, lookup.leg):
            fits = (self._product[group.rows] == ALL_PRODUCTS) | lookup.is_by_product
            if lookup.leg == "transfer":  # Nothing moves from a depot to itself.
                fits &= group.origin != group.destination
            groups.append(group.where(fits))
        return groups

    def _is_overridden(self, backward: Listed, forward: Listed) -> Flags:
        """By backward lane: the pair is listed forwards too, with other figures."""
        overridden = np.zeros(len(backward.rows), bool)
        if not len(backward.rows) or not len(forward.rows):
            return overridden
        width = max(backward.destination.max(), forward.destination.max()) + 1
        products = len(self._scenario.products) + 1
        keys = (forward.origin * width + forward.destination) * products + self._product[
            forward.rows
        ]
        order = np.argsort(keys)
        pairs = (backward.origin * width + backward.destination) * products
        # A forward lane for the very product goes before one for all products.
        for product in (ALL_PRODUCTS, self._product[backward.rows]):
            wanted = pairs + product
            place = order.take(np.searchsorted(keys, wanted, sorter=order), mode="clip")
            is_found = keys[place] == wanted
            differs = self._differ(backward.rows, forward.rows[place])
            overridden[is_found] = differs[is_found]
        return overridden

    def _differ(self, rows: Ints, others: Ints) -> Flags:
        differs = np.zeros(len(rows), bool)
        figures = FIGURES if uses_time(self._scenario) else FIGURES - {"time"}
        for name in self._lanes.columns.keys() & figures:
            values = self._scenario.values("lanes", name)
            differs |= ~np.isnan(values[rows]) & (values[rows] != values[others])
        return differs

    def applies(self, setting: str) -> bool:
        """Whether a rate or `circuity` enters some lane, and is not overridden in all of them."""
        if setting == "circuity":
            return any(self._leaves_open(lookup, "distance") for lookup in self._lookups)
        return any(
            self._leaves_open(lookup, "unit_cost")
            for lookup in self._lookups
            if lookup.is_priced and LEGS[lookup.leg].rate == setting
        )

    def is_replaced_by_tariffs(self, setting: str) -> bool:
        """Whether this is the rate of some priced legs, and all of them have tariffs."""
        legs = [each.leg for each in self._lookups if each.is_priced]
        legs = [leg for leg in legs if LEGS[leg].rate == setting]
        return bool(legs) and all(len(tariff_rows(self._scenario, leg)) for leg in legs)

    def applies_product_rates(self) -> bool:
        """Whether the products' own rates enter the cost of some lane."""
        return any(
            self._leaves_open(lookup, "unit_cost")
            for lookup in self._lookups
            if lookup.is_priced and lookup.is_by_product
        )

    def _leaves_open(self, lookup: Lookup, column: str) -> bool:
        """Whether the leg has a lane for which the table does not give this column."""
        origin_is_placed = self._is_placed(LEGS[lookup.leg].origin)
        destination_is_placed = self._is_placed(LEGS[lookup.leg].destination)
        is_blank = self._lanes.is_blank(column) & (self._scenario.values("lanes", "allowed") != 0)
        has_distance = ~self._lanes.is_blank("distance")
        listed_pairs = []
        for rows, origin, destination in self._candidates(lookup):
            is_on_map = origin_is_placed[origin] & destination_is_placed[destination]
            if (is_blank[rows] & (is_on_map | has_distance[rows])).any():
                return True
            is_general = is_on_map & (self._product[rows] == ALL_PRODUCTS)
            listed_pairs.append((origin * len(destination_is_placed) + destination)[is_general])
        if self._scenario.setting("lanes") == "listed":
            return False
        on_map = int(origin_is_placed.sum()) * int(destination_is_placed.sum())
        if LEGS[lookup.leg].is_lateral:
            on_map -= int(origin_is_placed.sum())
        pairs = np.concatenate(listed_pairs)
        return len(pairs) < on_map or len(np.unique(pairs)) < on_map

    def _is_placed(self, role: str) -> Flags:
        return ~np.isnan(self._scenario.positions(role)[:, 0])
