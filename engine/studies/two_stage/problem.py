"""The two-stage problem as arrays.

Open a set of depots, and ship from manufacturers through them to customers, at the least sum of fixed
and per-unit costs. Supplies and capacities hold, and a customer's demand may be split. The capacitated
study is the same problem with one free, unlimited manufacturer.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from depotwise.engine.errors import Finding
from depotwise.engine.limits import require_memory
from depotwise.engine.scenario.lanes import lane_matrices, listed_lanes
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags, Floats

# Quantities below this share of all demand are rounding.
DUST = 1e-13
# Unmet demand below this share of all demand counts as none.
SLACK = 5e-12
BYTES_PER_PAIR = 40


class Network(NamedTuple):
    """What the kernels see. A cost is infinite where there is no lane."""

    inbound: Floats  # depots x manufacturers, with production and handling included
    outbound: Floats  # depots x customers
    supply: Floats
    capacity: Floats
    demand: Floats
    fixed_cost: Floats
    forced: Flags  # must be open
    free: Flags  # ours to open or close
    min_open: int
    max_open: int
    total_demand: float
    needed: float  # the least capacity that a set must have
    shortage_cost: float  # infinite when all demand must be met
    dearest_route: float


@dataclass(frozen=True)
class Problem:
    """The network, and the rules that a network flow cannot express."""

    network: Network
    supplied: bool
    constant_cost: float  # of the manufacturers that are forced open
    plant_cost: Floats  # of opening each of the others
    min_throughput: Floats
    single_source: bool
    service_share: float
    near: Flags | None  # depots x customers: within the service distance

    @property
    def side_rules(self) -> list[str]:
        used = {
            "single_source": self.single_source,
            "min_throughput": self.min_throughput.any(),
            "service_share": self.service_share > 0,
            "manufacturers' fixed_cost": self.plant_cost.any(),
        }
        return [rule for rule, is_used in used.items() if is_used]


def check_scenario(scenario: Scenario, supplied: bool) -> Iterator[Finding]:
    for role in ("orders", "products"):
        if len(scenario.table(role)):
            remedy = "Remove the orders and products tables, and give each customer's total as its demand."
            yield Finding("error", f"{role}: this study plans for a single product. {remedy}", role)
    if "demand" not in scenario.table("customers").columns:
        yield Finding("notice", "customers: there is no demand column, so each needs 1.", "customers")
    if scenario.setting("service_share") and scenario.setting("service_distance") is None:
        message = "settings, service_share: it needs a service_distance too."
        yield Finding("error", message, "settings", column="service_distance")
    if len(scenario.table("lanes")):
        return
    if scenario.setting("lanes") == "listed":
        message = "settings, lanes: it is 'listed', but there is no lanes table."
        yield Finding("error", message, "settings", column="lanes")
    for role in ("manufacturers",) * supplied + ("depots", "customers"):
        if np.isnan(scenario.positions(role)).all():
            remedy = "Give lat and lon, x and y, a place, or a lanes table with the costs."
            yield Finding("error", f"{role}: no row has a position. {remedy}", role)


def build_problem(scenario: Scenario, supplied: bool) -> tuple[Problem, Floats]:
    """The problem, and the distance of each outbound lane before `max_distance` (NaN for no lane)."""
    num_depots, demand = len(scenario.table("depots")), scenario.values("customers", "demand")
    num_others = len(demand) + len(scenario.table("manufacturers")) + num_depots
    purpose = f"Planning {num_depots:,} depots for {len(demand):,} customers"
    require_memory(BYTES_PER_PAIR * num_depots * num_others, purpose, "Use fewer depots, or group customers.")

    listed = listed_lanes(scenario)
    outbound, distance = lane_matrices(scenario, "outbound", listed)
    distance[np.isinf(outbound)] = np.nan
    if (longest := scenario.setting("max_distance")) is not None:
        outbound[distance > longest * (1 + 1e-12)] = np.inf

    inbound, supply, plant_cost, constant_cost = (np.zeros((num_depots, 1)), np.array([np.inf]), np.zeros(1), 0.0)
    if supplied:
        inbound = lane_matrices(scenario, "inbound", listed)[0] + scenario.values("manufacturers", "unit_cost")
        status, fixed = (scenario.values("manufacturers", name) for name in ("status", "fixed_cost"))
        supply = np.where(status == "closed", 0.0, scenario.values("manufacturers", "supply"))
        inbound[:, supply == 0] = np.inf
        plant_cost, constant_cost = fixed * (status == "candidate"), float(fixed[status == "open"].sum())
    inbound += scenario.values("depots", "handling_cost")[:, None]

    status, total = scenario.values("depots", "status"), float(demand.sum())
    forced, free = status == "open", status == "candidate"
    shortage_cost, most = scenario.setting("shortage_cost"), scenario.setting("max_depots")
    dearest = sum(np.max(cost, initial=0.0, where=np.isfinite(cost)) for cost in (inbound, outbound))
    network = Network(
        inbound=inbound,
        outbound=outbound,
        # Twice the demand is as good as unlimited, and keeps infinity out of the sums.
        supply=np.minimum(supply, 2 * total),
        capacity=np.minimum(scenario.values("depots", "capacity"), 2 * total),
        demand=demand,
        fixed_cost=scenario.values("depots", "fixed_cost"),
        forced=forced,
        free=free,
        min_open=max(min(scenario.setting("min_depots") or 0, num_depots + 1), int(forced.sum())),
        max_open=min(num_depots if most is None else most, int((forced | free).sum())),
        total_demand=total,
        needed=total * (1 - SLACK) if shortage_cost is None else 0.0,
        shortage_cost=np.inf if shortage_cost is None else shortage_cost,
        dearest_route=float(dearest + (shortage_cost or 0)) or 1.0,
    )
    share = scenario.setting("service_share") or 0.0
    problem = Problem(
        network=network,
        supplied=supplied,
        constant_cost=constant_cost,
        plant_cost=plant_cost,
        min_throughput=scenario.values("depots", "min_throughput") * (forced | free),
        single_source=scenario.setting("single_source"),
        service_share=share,
        near=distance <= scenario.setting("service_distance") * (1 + 1e-12) if share else None,
    )
    return problem, distance
