"""How large a scenario's costs are, and the same scenario with a ceiling on them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from depotwise.engine.model.orders import orders_of
from depotwise.engine.scenario.declarations import SETTINGS, WITH_CAPACITY
from depotwise.engine.scenario.lanes import listed_both_ways, listed_lanes
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.travel.metric import Metric
from depotwise.maps.arrays import Floats

FIXED_COLUMNS = (("manufacturers", "fixed_cost"), ("depots", "fixed_cost"))
UNIT_COLUMNS = (
    ("manufacturers", "unit_cost"),
    ("depots", "handling_cost"),
    ("lanes", "unit_cost"),
    ("routes", "unit_cost"),
)
UNIT_SETTINGS = ("shortage_cost", "surplus_cost", "far_cost")
# Distances from every depot to this many sites tell how large the map is.
SITES_MEASURED = 20


class CostRange(NamedTuple):
    """The largest costs that a study reads, and the quantities that they are paid on."""

    fixed_cost: float
    unit_cost: float
    mean_order: float
    largest_flow: float  # the most that an error in one price can bear on
    uncertainty: float  # about the size of that term, which is the only cost that can be negative

    @property
    def dearest_choice(self) -> float:
        """The most that it can cost to open one site, or to move one order of average size."""
        return max(self.fixed_cost, self.unit_cost * self.mean_order)

    @property
    def dearest_sum(self) -> float:
        """The size of the largest sums that a solver forms."""
        return self.fixed_cost + self.unit_cost * self.largest_flow

    def size_of(self, objective: float) -> float:
        """The size of the terms in an objective, which may cancel."""
        return max(abs(objective), self.uncertainty)


def cost_range(scenario: Scenario, study: str) -> CostRange:
    """Of the scenario as this study sees it."""
    scenario = as_studied(scenario, study)
    fixed_costs = [_largest(scenario.values(role, name)) for role, name in FIXED_COLUMNS]
    unit_costs = [_largest(scenario.table(role).column(name)) for role, name in UNIT_COLUMNS]
    unit_costs += [scenario.setting(name) or 0.0 for name in UNIT_SETTINGS]

    lanes = scenario.table("lanes")
    longest_listed = _largest(lanes.column("distance")[lanes.is_blank("unit_cost")])
    product_rate = _product_rates(scenario).max()
    for rate, distances in _rates_and_distances(scenario, study):
        longest = max(longest_listed, _largest(distances))
        unit_costs.append((scenario.setting(rate) or 0.0) * product_rate * longest)

    quantities = orders_of(scenario).demand
    if SETTINGS["surplus_cost"].is_used_by(study):
        quantities = np.append(quantities, orders_of(scenario, "supply").demand)
    total = float(quantities.sum())
    mean_order = total / max(1, int(np.count_nonzero(quantities)))
    return CostRange(
        fixed_cost=max(fixed_costs),
        unit_cost=float(max(unit_costs)),
        mean_order=mean_order,
        largest_flow=total if study in WITH_CAPACITY else float(quantities.max(initial=0)),
        uncertainty=total / scenario.setting("beta") if SETTINGS["beta"].is_used_by(study) else 0.0,
    )


def with_ceiling(scenario: Scenario, study: str, ceiling: float, mean_order: float) -> Scenario:
    """A copy in which opening a site, or moving an average order, costs at most about `ceiling`.

    No cost rises and no rule changes. So it has the same plans, and none of them costs more.
    """
    fixed_ceiling = _rounded_up(ceiling)
    unit_ceiling = _rounded_up(ceiling / (mean_order or 1.0))
    settings = dict.fromkeys(UNIT_SETTINGS, unit_ceiling) | {"default_fixed_cost": fixed_ceiling}
    for rate, distances in _rates_and_distances(as_studied(scenario, study), study):
        if distances.any():
            settings[rate] = unit_ceiling / float(np.median(distances[distances > 0]))

    scenario = _with_long_lanes_priced(scenario, unit_ceiling)
    for columns, most in ((FIXED_COLUMNS, fixed_ceiling), (UNIT_COLUMNS, unit_ceiling)):
        for role, name in columns:
            table = scenario.table(role)
            if len(rows := np.flatnonzero(table.column(name) > most)):
                scenario = scenario.with_table(table.with_cells(rows, {name: most}))
    lowered = {
        name: most for name, most in settings.items() if (scenario.setting(name) or 0) > most
    }
    return scenario.with_settings(**lowered)


def _with_long_lanes_priced(scenario: Scenario, unit_ceiling: float) -> Scenario:
    """A lane that is dear by its listed distance gets the ceiling as its cost, and
    stays as long.
    """
    lanes = scenario.table("lanes")
    if "distance" not in lanes.columns:
        return scenario
    rate = np.zeros(len(lanes))
    listed = listed_lanes(scenario)
    for name, leg in LEGS.items():
        for group in listed_both_ways(listed, name):
            rate[group.rows] = scenario.setting(leg.rate)
    least_cost = rate * _product_rates(scenario).min() * lanes.column("distance")
    rows = np.flatnonzero(lanes.is_blank("unit_cost") & (least_cost > unit_ceiling))
    return scenario.with_table(lanes.with_cells(rows, {"unit_cost": unit_ceiling}))


def _rates_and_distances(scenario: Scenario, study: str) -> Iterator[tuple[str, Floats]]:
    """Each rate that the study uses, with some of the distances on the map that it is paid on."""
    far_ends = {
        leg.rate: leg.destination if leg.origin == "depots" else leg.origin for leg in LEGS.values()
    }
    for rate, role in far_ends.items():
        count = len(scenario.table(role))
        if count and SETTINGS[rate].is_used_by(study):
            rows = np.linspace(0, count - 1, min(count, SITES_MEASURED)).astype(int)
            distances = Metric(scenario).matrix(
                scenario.positions("depots"), scenario.positions(role, rows)
            )
            yield rate, distances[np.isfinite(distances)]


def _product_rates(scenario: Scenario) -> Floats:
    return np.append(np.nan_to_num(scenario.products.column("rate"), nan=1), 1.0)


def _largest(values: Floats) -> float:
    return float(np.fmax.reduce(values, initial=0.0))


def _rounded_up(ceiling: float) -> float:
    """A whole ceiling keeps whole costs whole, which lets a search round its bounds up."""
    return float(math.ceil(ceiling)) if ceiling > 1 else ceiling
