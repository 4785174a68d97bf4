"""Who shops where, before and after new stores open. In plain numpy, and apart from the solvers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from depotwise.engine.plans.costing import EARTH_RADIUS
from depotwise.engine.plans.front import Expansion
from depotwise.engine.plans.road_trips import shoppers_trips
from depotwise.engine.scenario.recent import for_recent_scenarios
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import goes_by_road, measure_per_distance
from depotwise.maps.arrays import Flags, Floats, Ints

# Stores tie within this distance, or within this share of their pull.
DISTANCE_TIE = 1e-6
PULL_TIE = 1e-9
CELLS_AT_ONCE = 100_000
REMEMBERED_CELLS = 4_000_000
# So many stores' trips by road are kept, which is more than a front and the old stores come to.
REMEMBERED_STORES = 2000
NOBODY = -1


@dataclass(frozen=True, eq=False)
class Patronage:
    """Stores go by their rows, and the new ones follow the table's last."""

    demand: Floats  # by store
    main: Ints  # by demand point: the store with the largest share, or NOBODY
    own: Floats  # by demand point: the share of our old stores
    new: Floats  # and that of the new ones


class Market:
    """A place with no position, or a store with no owner, takes no part."""

    def __init__(self, scenario: Scenario) -> None:
        self.rule = scenario.setting("choice_rule")
        self._decay = scenario.setting("distance_decay")
        self._by_road = goes_by_road(scenario)
        self._by_time = scenario.setting("measure") == "time"
        self._circuity = 1.0 if self._by_road else scenario.setting("circuity")
        self._per_distance = measure_per_distance(scenario)
        self._new_draw = scenario.setting("new_attractiveness")
        self._radius = (
            EARTH_RADIUS[scenario.setting("distance_unit")] if scenario.is_geographic else 0.0
        )
        self._stores = scenario.table("stores")
        self._draws = scenario.values("stores", "attractiveness")
        positions = scenario.positions("stores")
        owner = self._stores.column("owner")
        self._old = np.flatnonzero(
            ((owner == "own") | (owner == "competitor")) & np.isfinite(positions).all(axis=1)
        )
        self.old_sites = positions[self._old]
        # The trips by road to a store from each demand point.
        self.trips_to = lru_cache(REMEMBERED_STORES)(partial(shoppers_trips, scenario))
        self._old_points = self.in_space(positions[self._old])
        self._is_own = owner[self._old] == "own"
        self._points = self.in_space(scenario.positions("demand_points"))
        self._placed = np.flatnonzero(np.isfinite(self._points).all(axis=0))
        self.weight = np.zeros(self._points.shape[1])
        self.weight[self._placed] = np.nan_to_num(scenario.values("demand_points", "weight"))[
            self._placed
        ]
        # What a new store must beat at each point, and the pull that it competes with there.
        self._best, self._held = np.zeros((2, len(self.weight)))
        self.before = Patronage(
            np.zeros(len(owner)),
            np.full(len(self.weight), NOBODY),
            *np.zeros((2, len(self.weight))),
        )
        for rows, appeal in self._blocks(self._placed, self.old_sites, self._draws[self._old]):
            self._record(self.before, rows, self._shares(appeal, self._is_own))
            rivals = (
                appeal[:0]
                if self.rule == "nearest"
                else appeal
                if self.rule == "huff"
                else appeal[~self._is_own]
            )
            self._held[rows] = (
                rivals.sum(axis=0) if self.rule == "huff" else rivals.max(axis=0, initial=0)
            )
            beaten = appeal if self.rule == "nearest" else appeal[self._is_own]
            self._best[rows] = beaten.max(axis=0, initial=-np.inf if self.rule == "nearest" else 0)
        per_chord = self._per_distance * self._circuity * (self._radius or 1)
        self._longest_chords = ((2 * DISTANCE_TIE - self._best) * (1 + 1e-9) / per_chord) ** 2
        self._own = self.weight * self.before.own
        self.demand = float(self.weight.sum())
        self.own_demand = float(self._own.sum())
        self._reach = lru_cache(max(64, REMEMBERED_CELLS // max(1, len(self.weight))))(
            self._reach_of
        )
        self.after = lru_cache(2)(self._after)

    def in_space(self, positions: Floats) -> Floats:
        """By axis."""
        if not self._radius:
            return np.ascontiguousarray(positions.T)
        lon, lat = np.radians(positions.T)
        return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    def distances(self, one: Floats, other: Floats) -> Floats:
        """Between points in space, with a row for each of the first."""
        line = np.sqrt(sum((a[:, None] - b) ** 2 for a, b in zip(one, other, strict=True)))
        return self._circuity * (
            2 * self._radius * np.arcsin(np.minimum(line / 2, 1)) if self._radius else line
        )

    def distances_to_others(self, sites: Floats) -> Floats:
        """From each new store to the nearest store, old or new."""
        points = self.in_space(sites)
        apart = self.distances(points, np.hstack([points, self._old_points]))
        np.fill_diagonal(apart, np.inf)
        return apart.min(axis=1)

    def draws(self, plan: Expansion) -> Floats:
        return (
            self._draws[self._stores.rows_of(plan.candidates)]
            if plan.candidates
            else np.full(len(plan.sites), self._new_draw)
        )

    def _lengths(self, sites: Floats, rows: Ints | slice) -> Floats:
        """By store and point: the distance or the time that shoppers go by. NaN is for no route."""
        if not self._by_road:
            return self._per_distance * self.distances(self.in_space(sites), self._points[:, rows])
        lengths = np.empty((len(sites), len(self.weight[rows])))
        for store, site in enumerate(sites.tolist()):
            km, minutes = self.trips_to(tuple(site))[:, rows]
            lengths[store] = km * (self._per_distance * self._radius / EARTH_RADIUS["km"])
            if self._by_time:
                np.copyto(lengths[store], minutes, where=~np.isnan(minutes))
        return lengths

    def _appeal(self, sites: Floats, draws: Floats, rows: Ints | slice) -> Floats:
        """By store and point: the pull, or under the rule `nearest` minus the length."""
        length = self._lengths(sites, rows)
        if self.rule == "nearest":
            return np.fmax(-length, -np.inf)
        with np.errstate(over="ignore"):
            return np.where(np.isnan(length), 0.0, draws[:, None] / (1 + length**self._decay))

    def _blocks(self, rows: Ints, sites: Floats, draws: Floats) -> Iterator[tuple[Ints, Floats]]:
        for some in (
            np.array_split(rows, 1 + len(rows) * len(draws) // CELLS_AT_ONCE) if len(rows) else ()
        ):
            yield some, self._appeal(sites, draws, some)

    def _least_tying(self, best: Floats) -> Floats:
        return best - DISTANCE_TIE if self.rule == "nearest" else best * (1 - PULL_TIE)

    def _shares(self, appeal: Floats, is_ours: Flags) -> Floats:
        """The three rules."""
        if self.rule == "nearest":
            is_nearest = appeal >= self._least_tying(appeal.max(axis=0, initial=-np.inf))
            appeal = (is_nearest & (appeal > -np.inf)).astype(float)
        elif self.rule == "partial":
            appeal = appeal.copy()
            for firm in (is_ours, ~is_ours):
                best = appeal[firm].max(axis=0, initial=0)
                is_best = appeal[firm] >= self._least_tying(best)
                appeal[firm] = is_best * best / np.maximum(is_best.sum(axis=0), 1)
        return appeal / np.maximum(appeal.sum(axis=0), 1e-300)

    def _record(self, patronage: Patronage, rows: Ints, shares: Floats) -> None:
        old = len(self._old)
        stores = np.append(self._old, len(self._stores) + np.arange(len(shares) - old))
        patronage.demand[stores] += (shares * self.weight[rows]).sum(axis=1)
        patronage.own[rows] = shares[:old][self._is_own].sum(axis=0)
        patronage.new[rows] = shares[old:].sum(axis=0)
        if len(shares):  # A tie goes to the newest.
            patronage.main[rows] = np.where(
                shares.any(axis=0), stores[::-1][shares[::-1].argmax(axis=0)], NOBODY
            )

    def _shares_with(self, plan: Expansion, rows: Ints) -> Iterator[tuple[Ints, Floats]]:
        sites = np.vstack([self.old_sites, np.array(plan.sites, float)])
        is_ours = np.append(self._is_own, np.ones(len(plan.sites), bool))
        for some, appeal in self._blocks(
            rows, sites, np.append(self._draws[self._old], self.draws(plan))
        ):
            yield some, self._shares(appeal, is_ours)

    def _after(self, plan: Expansion) -> Patronage:
        if not plan.sites:
            return self.before
        main = np.full(len(self.weight), NOBODY)
        patronage = Patronage(
            np.zeros(len(self._stores) + len(plan.sites)), main, *np.zeros((2, len(main)))
        )
        for rows, shares in self._shares_with(plan, self._placed):
            self._record(patronage, rows, shares)
        return patronage

    def _reach_of(self, site: tuple[float, float], draw: float) -> tuple[Ints | slice, Floats]:
        """The points at which one new store may get something, and its appeal there."""
        sites = np.array([site], float)
        store = self.in_space(sites)
        rows: Ints | slice = slice(None)
        # No arc is shorter than its chord, which is far quicker to work out.
        if self.rule == "nearest" and not self._by_road:
            chords = sum(
                (axis - at) ** 2 for axis, at in zip(self._points, store[:, 0], strict=True)
            )
            rows = np.flatnonzero(chords <= self._longest_chords)
        return rows, self._appeal(sites, np.array([draw]), rows)[0]

    def costed(self, plan: Expansion) -> Expansion:
        """With its two figures worked out afresh.

        It is quick where most of its stores were in recent plans.
        """
        reaches = list(map(self._reach, plan.sites, self.draws(plan).tolist()))
        if self.rule == "huff":
            pull = sum(appeal for _, appeal in reaches)
            share = pull / np.maximum(pull + self._held, 1e-300)
            return plan._replace(
                captured=float((share * self.weight).sum()),
                cannibalised=float((share * self._own).sum()),
            )
        best = np.full(len(self.weight), -np.inf)
        for rows, appeal in reaches:
            best[rows] = np.maximum(best[rows], appeal)
        rows = np.flatnonzero(
            (best > -np.inf) & (best >= self._least_tying(self._best)) & (self.weight > 0)
        )
        wins = self._least_tying(best[rows]) > self._best[rows]
        won = rows[wins]
        share = (
            best[won] / (best[won] + self._held[won])
            if self.rule == "partial"
            else np.ones(len(won))
        )
        captured = (share * self.weight[won]).sum()
        cannibalised = self._own[won].sum()
        old = len(self._old)
        for tied, shares in self._shares_with(plan, rows[~wins]) if not wins.all() else ():
            captured += (shares[old:] * self.weight[tied]).sum()
            cannibalised += (
                self._own[tied].sum() - (shares[:old][self._is_own] * self.weight[tied]).sum()
            )
        return plan._replace(captured=float(captured), cannibalised=max(0.0, float(cannibalised)))


market_of = for_recent_scenarios(Market)
