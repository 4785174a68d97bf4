"""Listed distances that cannot be right: in another unit, or placeholders for "no route"."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.errors import Finding, Fix
from depotwise.engine.core.words import count, listing, number
from depotwise.engine.scenario.edits import scale_cells, set_cells
from depotwise.engine.scenario.lanes import listed_both_ways, listed_lanes
from depotwise.engine.scenario.plausibility.sampling import (
    is_all_nines,
    looks_like_placeholder,
    sample_of,
)
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import with_depots_at_customers
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Flags, Floats, Ints
from depotwise.maps.distances import EARTH_RADIUS_KM, KM_PER_UNIT, great_circle_km

SAMPLE_SIZE = 500
EQUATOR_KM = 2 * math.pi * EARTH_RADIUS_KM
# The units that a column may really be in, with their length in km.
UNITS = {
    "metres": KM_PER_UNIT["m"],
    "kilometres": KM_PER_UNIT["km"],
    "miles": KM_PER_UNIT["mi"],
    "feet": 0.0003048,
    "thousands of kilometres": 1000.0,
}
# A road is usually this many times the straight line, and hardly ever outside these bounds.
USUAL_DETOUR = 1.3
LEAST_DETOUR = 0.95
MOST_DETOUR = 4
# No detour explains this ratio to the straight line, or its inverse.
ABSURD_RATIO = 200
# Positions are rough, so a shorter straight line proves nothing.
SHORTEST_LINE_KM = 0.5
# A column is wrong as a whole if this share of it is.
WHOLE_SHARE = 0.9
# Single lanes are too short at half the straight line, less this much for positions of towns.
ROUGHNESS_KM = 10
# A placeholder is this many times the longest real distance: 9999, 10000, or any other number.
NINES_MARGIN = 1.5
ROUND_MARGIN = 5
ANY_MARGIN = 10_000
# A table may mix a few placeholders, such as 9999 and 99999.
MOST_PLACEHOLDERS = 3


class Lengths(NamedTuple):
    """Rows of the lanes table, with their listed and straight distances in the scenario's unit."""

    rows: Ints
    listed: Floats
    straight: Floats

    @property
    def ratios(self) -> Floats:
        """How many times the straight line each is."""
        return self.listed / self.straight

    def where(self, kept: Flags) -> "Lengths":
        """Those that are flagged."""
        return Lengths(self.rows[kept], self.listed[kept], self.straight[kept])


# It flags the lanes that have one kind of fault, given the km in the scenario's unit.
Test = Callable[[Lengths, float], Flags]


def distance_warnings(scenario: Scenario, trust_positions: bool) -> list[Finding]:
    """Planar positions have no known unit, so only those on the globe are compared with."""
    lanes = scenario.table("lanes")
    if "distance" not in lanes.columns:
        return []
    rows = _rows_in_use(lanes)
    sampled = sample_of(rows, SAMPLE_SIZE if trust_positions else 0)
    sample = _lengths(scenario, sampled)
    mismatch, factor = _mismatch(scenario, _without_placeholders(scenario, sample))
    longest_line = float(sample.straight.max(initial=0))
    least = _least_placeholder(lanes.column("distance")[rows], longest_line / factor)
    if scenario.is_geographic and trust_positions:
        least = min(least, _equator(scenario) / min(factor, 1))
    return [*filter(None, [mismatch, _placeholder_warning(scenario, least)])]


def _km_per_unit(scenario: Scenario) -> float:
    return KM_PER_UNIT[scenario.setting("distance_unit")]


def _equator(scenario: Scenario) -> float:
    return EQUATOR_KM / _km_per_unit(scenario)


def _rows_in_use(lanes: Table, least: float = 0) -> Ints:
    """The lanes that are not banned and have a distance above 0 and of at least `least`."""
    distances = lanes.column("distance")
    return np.flatnonzero((distances > 0) & (distances >= least) & (lanes.column("allowed") != 0))


def _with_depots(scenario: Scenario) -> Scenario:
    return scenario if len(scenario.table("depots")) else with_depots_at_customers(scenario)


def _lengths(scenario: Scenario, rows: Ints) -> Lengths:
    """Those of the rows whose ends are placed on the globe, and not too close together."""
    lanes = scenario.table("lanes")
    straight_km = np.full(len(rows), np.nan)
    if scenario.is_geographic and len(rows):
        ends = Table("lanes", {name: lanes.column(name)[rows] for name in ("from", "to", "leg")})
        network = _with_depots(scenario).with_table(ends)
        for (start, end), group in listed_lanes(network).items():
            origins = network.positions(start, group.origin)
            destinations = network.positions(end, group.destination)
            straight_km[group.rows] = great_circle_km(origins, destinations)
    lengths = Lengths(rows, lanes.column("distance")[rows], straight_km / _km_per_unit(scenario))
    return lengths.where(straight_km >= SHORTEST_LINE_KM)


def _without_placeholders(scenario: Scenario, lengths: Lengths) -> Lengths:
    """Distances in metres may be longer than the equator too, but are not few and repeated."""
    is_real = ~np.array([looks_like_placeholder(each) for each in lengths.listed.tolist()], bool)
    absurd_values = set(lengths.listed[is_real & (lengths.ratios > ABSURD_RATIO)])
    has_sound_lanes = (lengths.ratios <= ABSURD_RATIO).any()
    if len(absurd_values) <= (MOST_PLACEHOLDERS if has_sound_lanes else 1):
        is_real &= lengths.listed <= _equator(scenario)
    return lengths.where(is_real)


def _is_far_too_long(lengths: Lengths, km_per_unit: float) -> Flags:
    return lengths.ratios > ABSURD_RATIO


def _is_far_too_short(lengths: Lengths, km_per_unit: float) -> Flags:
    return lengths.ratios < 1 / ABSURD_RATIO


def _is_too_short(lengths: Lengths, km_per_unit: float) -> Flags:
    return lengths.listed < lengths.straight / 2 - ROUGHNESS_KM / km_per_unit


def _mismatch(scenario: Scenario, sample: Lengths) -> tuple[Finding | None, float]:
    """A warning if distances and positions disagree, and the factor that would reconcile them."""
    if not len(sample.rows):
        return None, 1
    km_per_unit = _km_per_unit(scenario)
    for test in (_is_far_too_long, _is_far_too_short):
        faulty = test(sample, km_per_unit)
        if faulty.any():
            only = None if faulty.mean() >= WHOLE_SHARE else test
            return _mismatch_warning(scenario, sample.where(faulty), only)
    # Rounding and rough positions matter least on the longer lanes.
    longer = sample.where(sample.straight >= np.median(sample.straight))
    allowance = SHORTEST_LINE_KM / km_per_unit
    if np.mean(longer.listed + allowance < LEAST_DETOUR * longer.straight) > 0.5:
        return _mismatch_warning(scenario, longer, None)
    if (faulty := _is_too_short(sample, km_per_unit)).any():
        return _mismatch_warning(scenario, sample.where(faulty), _is_too_short)
    return None, 1


def _likely_unit(ratio: float, km_per_unit: float) -> str | None:
    """The unit in which distances with this ratio to the straight line would be those of roads."""
    detours = {unit: ratio * km / km_per_unit for unit, km in UNITS.items()}
    fitting = [unit for unit, detour in detours.items() if LEAST_DETOUR <= detour <= MOST_DETOUR]
    return min(fitting, key=lambda unit: abs(math.log(detours[unit] / USUAL_DETOUR)), default=None)


def _mismatch_warning(
    scenario: Scenario, faulty: Lengths, only: Test | None
) -> tuple[Finding, float]:
    """`only` picks the faulty lanes; without it the whole column is at fault."""
    lanes = scenario.table("lanes")
    unit = scenario.setting("distance_unit")
    typical = np.argsort(faulty.ratios)[len(faulty.rows) // 2]
    ratio = float(faulty.ratios[typical])
    row = int(faulty.rows[typical])
    extent = "some" if only else "the"
    fault = f"about {number(ratio, 2)} times" if ratio > 1 else "shorter than"
    message = (
        f"lanes, distance: {extent} listed distances are {fault} the straight line. Row "
        f"{lanes.row_numbers[row]}, {_ends(lanes, row)}, has {number(faulty.listed[typical])} "
        f"{unit} where the straight line is {number(faulty.straight[typical], 3)} {unit}."
    )
    real_unit = None if only is _is_too_short else _likely_unit(ratio, _km_per_unit(scenario))
    if real_unit is None:
        message += " Check them and the positions."
        factor = min(1, USUAL_DETOUR / ratio)
        fix = Fix("map-distances", "Take them from the map instead", partial(_cleared, only))
    else:
        message += f" They look to be in {real_unit}."
        factor = UNITS[real_unit] / _km_per_unit(scenario)
        label = f"Convert them from {real_unit} to {unit}"
        fix = Fix("convert-distances", label, partial(_converted, only, factor))
    return Finding("warning", message, "lanes", row, "distance", (fix,)), factor


def _ends(lanes: Table, row: int) -> str:
    return f"{lanes.column('from')[row]} to {lanes.column('to')[row]}"


def _faulty_rows(scenario: Scenario, only: Test | None) -> Ints:
    """All the rows that a fix changes. Placeholders stay as they are, to be recognised."""
    distances = scenario.table("lanes").column("distance")
    rows = np.flatnonzero(distances > 0)
    rows = rows[distances[rows] < _least_placeholder(distances[rows], 0)]
    if only is None:
        return rows
    lengths = _lengths(scenario, rows)
    return lengths.rows[only(lengths, _km_per_unit(scenario))]


def _converted(only: Test | None, factor: float, scenario: Scenario) -> Scenario:
    return scale_cells(scenario, "lanes", _faulty_rows(scenario, only), "distance", factor)


def _cleared(only: Test | None, scenario: Scenario) -> Scenario:
    """A lane keeps its distance if the map has none for it."""
    rows = _lengths(scenario, _faulty_rows(scenario, only)).rows
    return set_cells(scenario, "lanes", rows, {"distance": np.nan})


def _least_placeholder(distances: Floats, longest_line: float) -> float:
    """The least of the values at the top that stand apart from all real distances, or infinity."""
    least = math.inf
    top = float(distances.max(initial=0))
    for _ in range(MOST_PLACEHOLDERS):
        below = float(distances.max(initial=0, where=distances < top))
        longest_real = max(below, longest_line)
        if looks_like_placeholder(top):
            margin = NINES_MARGIN if is_all_nines(top) and top > 1000 else ROUND_MARGIN
            if top >= margin * longest_real and (longest_real or top > 1000):
                least = top
        elif below and top >= ANY_MARGIN * longest_real:
            least = top
        else:
            break
        top = below
    return least


def _placeholder_warning(scenario: Scenario, least: float) -> Finding | None:
    lanes = scenario.table("lanes")
    rows = _rows_in_use(lanes, least)
    if not len(rows):
        return None
    first = int(rows[0])
    distances = lanes.column("distance")
    is_beyond_earth = scenario.is_geographic and distances[rows].min() > _equator(scenario)
    fault = "longer than the Earth is round" if is_beyond_earth else "far longer than any other"
    numbers = listing([str(each) for each in lanes.row_numbers[rows[:5]]])
    message = (
        f"lanes, distance: {count(len(rows), 'lane')} {'is' if len(rows) == 1 else 'are'} {fault}, "
        f"such as {_ends(lanes, first)} at {number(distances[first])} "
        f"{scenario.setting('distance_unit')} ({'row' if len(rows) == 1 else 'rows'} {numbers}"
        f"{', among others' if len(rows) > 5 else ''}). If that means no route, ban them, or a "
        "plan may use them."
    )
    if stranded := _stranded_customers(scenario, rows):
        message += f" Only such lanes are listed for {stranded}."
    fix = Fix("ban-lanes", f"Ban {count(len(rows), 'lane')}", partial(_banned, least))
    return Finding("warning", message, "lanes", first, "distance", (fix,))


def _stranded_customers(scenario: Scenario, placeholders: Ints) -> str:
    """Words for the customers who have one of these lanes and no other, or nothing."""
    customers = scenario.table("customers")
    is_placeholder = np.zeros(len(scenario.table("lanes")), bool)
    is_placeholder[placeholders] = True
    is_real = ~is_placeholder & (scenario.table("lanes").column("allowed") != 0)
    listed = listed_lanes(_with_depots(scenario))
    groups = listed_both_ways(listed, "outbound")
    is_stranded = np.zeros(len(customers), bool)
    for group in groups:
        is_stranded[group.destination[is_placeholder[group.rows]]] = True
    for group in groups:
        is_stranded[group.destination[is_real[group.rows]]] = False
    rows = np.flatnonzero(is_stranded)
    names = listing([customers.mention(row) for row in rows[:8]])
    if len(rows) > 8:
        return f"{count(len(rows), 'customer')}, among them {names}"
    return names and f"{'customer' if len(rows) == 1 else 'customers'} {names}"


def _banned(least: float, scenario: Scenario) -> Scenario:
    rows = _rows_in_use(scenario.table("lanes"), least)
    return set_cells(scenario, "lanes", rows, {"allowed": 0.0, "distance": np.nan})
