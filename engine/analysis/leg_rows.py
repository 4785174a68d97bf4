"""The rows of the lanes table that list every pair of a leg, and change nothing else.

A listed lane serves both ways until its reverse is listed. So where a pair has so far gone by its
reverse, its new row is a copy of that one, with its costs and its ban.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from depotwise.engine.model.supply_chain.horizon import horizon_of
from depotwise.engine.model.supply_chain.shipping import unlisted_lanes
from depotwise.engine.model.supply_chain.sites import sites_of
from depotwise.engine.scenario.declarations import SITES, WITH_STAND_INS
from depotwise.engine.scenario.excerpt import excerpt
from depotwise.engine.scenario.lanes import Listed, listed_both_ways, listed_lanes
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.reads import recording
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import with_depots_at_customers
from depotwise.engine.scenario.table import Table, factorise
from depotwise.engine.scenario.trips import speed_of
from depotwise.engine.studies.study import Study
from depotwise.maps.arrays import Array, Flags, Floats, Ints

# A row with any of these is a lane even where no road goes, as for a ship.
OWN_FIGURES = ("unit_cost", "distance", "time")


class Measured(NamedTuple):
    """Origins by destinations, and NaN without a route. A time is also NaN if the map has none."""

    distance: Floats
    time: Floats

    @staticmethod
    def of(distance: Floats, time: Floats | None) -> "Measured":
        """From matrices that may be infinite without a route."""
        has_route = np.isfinite(distance)
        times = np.nan if time is None else time
        return Measured(np.where(has_route, distance, np.nan), np.where(has_route, times, np.nan))


def legs_of(scenario: Scenario, study: Study) -> list["LegRows"]:
    """The legs whose lanes the study looks up."""
    sample = excerpt(scenario).with_settings(travel=None)
    with recording() as reads:
        study.read(sample)
    names = [name for name in LEGS if name in {lookup.leg for lookup in reads.lookups}]
    ends = [LEGS[name].ends for name in names]
    return [LegRows(scenario, study, name, LEGS[name].ends[::-1] in ends) for name in names]


class LegRows:
    """One leg. `goes_both_ways` says that the study also uses the lanes that run against it."""

    def __init__(self, scenario: Scenario, study: Study, name: str, goes_both_ways: bool) -> None:
        self.name = name
        self._study = study
        self._has_stand_ins = study.name in WITH_STAND_INS and not len(scenario.table("depots"))
        self._goes_both_ways = goes_both_ways or self._has_stand_ins
        self._lanes = scenario.table("lanes")
        self.scenario = with_depots_at_customers(scenario) if self._has_stand_ins else scenario
        # The tables that the planner knows its ends by.
        self.own_roles = ("customers", "customers") if self._has_stand_ins else LEGS[name].ends
        self._shape = tuple(len(scenario.table(role)) for role in self.own_roles)

        backward, self._forward = listed_both_ways(listed_lanes(self.scenario), name)
        if self._has_stand_ins:
            rows, origin, destination = self._forward
            backward = Listed(rows, destination, origin)
        is_one_way = study.is_supply_chain and LEGS[name].is_lateral
        self._backward = backward.where(np.full(len(backward.rows), not is_one_way))

    @cached_property
    def is_wanted(self) -> Flags:
        """Origins by destinations: the pairs that have a lane, and a position at both ends."""
        has_lane = np.full(self._shape, self._may_be_unlisted())
        for lanes in (self._backward, self._forward):
            has_lane[lanes.origin, lanes.destination] = True
        if LEGS[self.name].is_lateral:
            np.fill_diagonal(has_lane, False)
        origins, destinations = map(self.scenario.positions, self.own_roles)
        return has_lane & np.isfinite(origins[:, :1]) & np.isfinite(destinations[:, 0])

    def _may_be_unlisted(self) -> Flags | bool:
        if self.scenario.setting("lanes") == "listed" and self._study.uses_setting("lanes"):
            return False
        if not self._study.is_supply_chain:
            return True
        sites = sites_of(self.scenario, horizon_of(self.scenario))
        return unlisted_lanes(self.scenario, sites, self.name)

    def written_in(self, lanes: Table, measured: Measured) -> Table:
        """The scenario's lanes table, to which other legs may have added, with this leg in full."""
        has_row = self._has_general_row(self._forward)
        groups = [self._forward]
        if not self._goes_both_ways:
            has_row |= self._has_general_row(self._backward)
            groups.append(self._backward)

        copied = self._to_copy(has_row)
        cells = {name: column[copied.rows] for name, column in self._lanes.columns.items()}
        groups.append(copied._replace(rows=len(lanes) + np.arange(len(copied.rows))))
        lanes = lanes.followed_by(self._new_rows(copied.origin, copied.destination, cells))
        has_row |= self._has_general_row(copied)

        origin, destination = np.nonzero(self.is_wanted & self._may_be_unlisted() & ~has_row)
        groups.append(Listed(len(lanes) + np.arange(len(origin)), origin, destination))
        lanes = lanes.followed_by(self._new_rows(origin, destination, {}))

        listed = Listed(*map(np.concatenate, zip(*groups, strict=True)))
        listed = listed.where(self.is_wanted[listed.origin, listed.destination])
        return self._filled(lanes, listed, measured)

    def _pairs(self, lanes: Listed, is_chosen: Flags) -> Flags:
        """Origins by destinations: the pairs of the chosen lanes."""
        pairs = np.zeros(self._shape, bool)
        pairs[lanes.origin[is_chosen], lanes.destination[is_chosen]] = True
        return pairs

    def _has_general_row(self, lanes: Listed) -> Flags:
        return self._pairs(lanes, _is_general(self._lanes)[lanes.rows])

    def _to_copy(self, has_row: Flags) -> Listed:
        """The lanes against the leg that hold for their pair, which a new row would override."""
        scopes = factorise(zip(*map(self._lanes.column, ("product", "period")), strict=True))[1]

        def keys(lanes: Listed) -> Ints:
            cells = (scopes[lanes.rows], lanes.origin, lanes.destination)
            return np.ravel_multi_index(cells, (scopes.max(initial=0) + 1, *self._shape))

        is_open = (self.is_wanted & ~has_row)[self._backward.origin, self._backward.destination]
        return self._backward.where(is_open & ~np.isin(keys(self._backward), keys(self._forward)))

    def _new_rows(self, origin: Ints, destination: Ints, cells: dict[str, Array]) -> Table:
        starts, ends = (self.scenario.table(role).ids for role in self.own_roles)
        cells = {**cells, "from": starts[origin], "to": ends[destination]}
        cells.pop("leg", None)
        origin_is_shared, destination_is_shared = map(self._has_shared_id, self.own_roles)
        needs_leg = origin_is_shared[origin] | destination_is_shared[destination]
        if needs_leg.any() and not self._has_stand_ins:
            cells["leg"] = np.array(["", self.name], object)[needs_leg.astype(int)]
        return Table("lanes", cells)

    def _has_shared_id(self, role: str) -> Flags:
        ids = self.scenario.table(role).ids
        others = [self.scenario.table(other) for other in SITES if other != role]
        return np.any([table.rows_of(ids) >= 0 for table in others], axis=0)

    def _filled(self, lanes: Table, listed: Listed, measured: Measured) -> Table:
        """With the blanks of these rows filled in, and a ban on those that have no route."""
        rows = listed.rows
        pairs = (listed.origin, listed.destination)
        is_general = _is_general(lanes)[rows]
        may_inherit = ~is_general & self._pairs(listed, is_general)[pairs]
        is_forward = np.isin(rows, self._forward.rows)

        def inherits(name: str) -> Flags:
            """A row for one product or period stays blank if one in its direction lists this."""
            is_listed = ~lanes.is_blank(name)[rows]
            forward = self._pairs(listed, is_listed & is_forward)[pairs]
            backward = self._pairs(listed, is_listed & ~is_forward)[pairs]
            return may_inherit & ~is_listed & np.where(is_forward, forward, backward)

        def completed(name: str, values: Floats, stays_blank: Flags) -> Floats:
            given = lanes.column(name)[rows]
            return np.where(np.isnan(given) & ~stays_blank, values, given)

        distance = completed("distance", measured.distance[pairs], inherits("distance"))
        on_map = measured.time[pairs]
        minutes = np.where(np.isnan(on_map), distance / speed_of(self.scenario), on_map)
        cells = {"distance": distance, "time": completed("time", minutes, inherits("time"))}

        has_figure = np.any([~lanes.is_blank(name)[rows] for name in OWN_FIGURES], axis=0)
        has_figure |= inherits("distance") | inherits("time")
        is_banned = np.isnan(measured.distance[pairs]) & ~has_figure
        if is_banned.any():
            cells["allowed"] = np.where(is_banned, 0.0, lanes.column("allowed")[rows])
        return lanes.with_cells(rows, cells)


def _is_general(lanes: Table) -> Flags:
    """By row: it holds for all products and periods."""
    return lanes.is_blank("product") & lanes.is_blank("period")
