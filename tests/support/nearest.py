"""Random cases for the studies without capacities, and their optima by enumeration and by a plain
MIP.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from depotwise.engine.scenario.scenario import Scenario
from support.scenarios import scenario


class Case(NamedTuple):
    """Matrices are depots by customers, and infinite where there is no lane."""

    scenario: Scenario
    unit_cost: np.ndarray
    distance: np.ndarray
    demand: np.ndarray
    fixed: np.ndarray
    status: np.ndarray


def random_case(seed, study, depots=None, customers=None):
    """With ties, fractional and zero costs, missing lanes, forced sites and limits, at scales from
    1e-6 to 1e9.
    """
    random = np.random.default_rng(seed)
    depots, customers = depots or random.integers(1, 10), customers or random.integers(1, 14)
    is_coarse, scale = random.random() < 0.5, random.choice([1, 1, 1, 1e-6, 1e9])

    def sometimes(chance=0.3):
        return random.random() < chance

    def draw(high, *size):
        values = random.uniform(0, high, size)
        return np.round(values / (high / 4)) * (high / 4) if is_coarse and high else values

    sites, places = draw(40, depots, 2), draw(40, customers, 2)
    demand = draw(8, customers)
    fixed = scale * draw(random.choice([0, 40, 200, 1200]), depots) if sometimes(0.9) else None
    fixed = np.nan_to_num(np.zeros(depots) if fixed is None else fixed)
    handling = scale * draw(8, depots) * sometimes()
    status = random.choice(
        ["candidate", "open", "closed"], depots, p=[1 - 1 / (depots + 3), *[0.5 / (depots + 3)] * 2]
    )
    distance = np.hypot(*(sites[:, None] - places[None]).transpose(2, 0, 1))
    unit_cost, tables = scale * distance, {}
    if sometimes(0.6):
        distance = draw(40, depots, customers)
        unit_cost = scale * draw(40, depots, customers)
        allowed = random.random(distance.shape) > random.choice([0, 0.2, 0.6])
        one, other = (each.ravel() for each in np.indices(distance.shape))
        tables["lanes"] = {
            "from": [f"D{n}" for n in one],
            "to": [f"C{n}" for n in other],
            "unit_cost": unit_cost.ravel(),
            "distance": distance.ravel(),
            "allowed": allowed.ravel(),
        }
        unit_cost, distance = (np.where(allowed, each, np.inf) for each in (unit_cost, distance))
    settings = {"study": study, "outbound_rate": scale}
    if study not in ("uncapacitated", "set-cover") or sometimes():
        settings["max_depots"] = random.integers(0 if sometimes(0.1) else 1, 3 + depots // 3)
    choices = {
        "min_depots": random.integers(0, 2 + depots // 3),
        "max_distance": random.choice([20, 30, 33.3]),
    }
    settings |= {name: value for name, value in choices.items() if sometimes(0.25)}
    if study in ("uncapacitated", "p-median") and sometimes(0.2):
        settings["shortage_cost"] = scale * random.choice([0, 10, 25.5, 1e5])
    if study.endswith("cover"):
        settings["service_distance"] = random.choice([0, 10, 10, 14.5, 20, 30])
    columns = {"fixed_cost": fixed, "handling_cost": handling, "status": status.tolist()}
    tables["depots"] = {
        "id": [f"D{n}" for n in range(depots)],
        "x": sites[:, 0],
        "y": sites[:, 1],
        **columns,
    }
    tables["customers"] = {
        "id": [f"C{n}" for n in range(customers)],
        "x": places[:, 0],
        "y": places[:, 1],
        "demand": demand,
    }
    is_far = distance > settings.get("max_distance", np.inf)
    unit_cost = unit_cost + (handling[:, None] if study == "uncapacitated" else 0)
    unit_cost, distance = (
        np.where(is_far, np.inf, each)[:, demand > 0] for each in (unit_cost, distance)
    )
    return Case(
        scenario(settings, **tables),
        unit_cost,
        distance,
        demand[demand > 0],
        fixed * (study == "uncapacitated"),
        status,
    )


def objective_of(case, is_open):
    """Infinite if these depots break a rule."""
    setting, study = case.scenario.setting, case.scenario.setting("study")
    fewest = setting("min_depots") or 0
    most = np.inf if setting("max_depots") is None else setting("max_depots")
    if (
        not fewest <= is_open.sum() <= most
        or is_open[case.status == "closed"].any()
        or not is_open[case.status == "open"].all()
    ):
        return np.inf
    nearest = case.distance[is_open].min(axis=0, initial=np.inf)
    if study == "p-center":
        return nearest.max(initial=0)
    if study == "set-cover":
        return is_open.sum() if (nearest <= setting("service_distance")).all() else np.inf
    if study == "max-cover":
        is_stranded = setting("max_distance") is not None and np.isinf(nearest).any()
        return np.inf if is_stranded else case.demand[nearest > setting("service_distance")].sum()
    shortage = np.inf if setting("shortage_cost") is None else setting("shortage_cost")
    return (
        case.fixed[is_open].sum()
        + (case.demand * case.unit_cost[is_open].min(axis=0, initial=shortage)).sum()
    )


def by_enumeration(case):
    return min(
        objective_of(case, np.array(is_open))
        for is_open in product((False, True), repeat=len(case.fixed))
    )


def by_mip(case):
    """Variables: the depots, each lane, each customer's going without, and the longest distance."""
    setting = case.scenario.setting
    study = case.scenario.setting("study")
    (depots, customers) = case.distance.shape
    limit = setting("service_distance") if study == "set-cover" else np.inf
    depot, customer = np.nonzero(np.isfinite(case.distance) & (case.distance <= limit))
    length, lane = case.distance[depot, customer], depots + np.arange(len(depot))
    without, size = depots + len(lane) + np.arange(customers), depots + len(lane) + customers + 1
    cost, upper, lower = np.zeros(size), np.ones(size), np.zeros(size)
    lower[:depots] = case.status == "open"
    upper[:depots] = case.status != "closed"
    upper[without] = 0
    upper[-1] = 100
    if study == "max-cover":
        cost[lane] = case.demand[customer] * (length > setting("service_distance"))
        cost[without] = case.demand
        upper[without] = setting("max_distance") is None
    elif study in ("set-cover", "p-center"):
        cost[slice(depots) if study == "set-cover" else -1] = 1
    else:
        cost[:depots] = case.fixed
        cost[lane] = case.demand[customer] * case.unit_cost[depot, customer]
        cost[without] = case.demand * (setting("shortage_cost") or 0)
        upper[without] = setting("shortage_cost") is not None
        cost /= setting("outbound_rate")

    def rows(count, *terms):
        row, column, value = map(
            np.concatenate, zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
        )
        return coo_array((value, (row, column)), (count, size))

    everyone = np.arange(customers)
    most = np.inf if setting("max_depots") is None else setting("max_depots")
    rules = [
        LinearConstraint(rows(customers, (customer, lane, 1), (everyone, without, 1)), 1, 1),
        LinearConstraint(
            rows(len(lane), (lane - depots, lane, 1), (lane - depots, depot, -1)), ub=0
        ),
        LinearConstraint(rows(customers, (customer, lane, length), (everyone, size - 1, -1)), ub=0),
        LinearConstraint(rows(1, (0, np.arange(depots), 1)), setting("min_depots") or 0, most),
    ]
    found = milp(
        cost,
        constraints=rules,
        integrality=np.arange(size) < depots,
        bounds=Bounds(lower, upper),
        options={"mip_rel_gap": 0},
    )
    return objective_of(case, found.x[:depots] > 0.5) if found.success else np.inf


def random_costs(seed, depots, customers):
    """Costs with no geography leave a wide gap at the root, so that the search must branch."""
    random = np.random.default_rng(seed)
    cost, fixed = random.uniform(0, 1000, (depots, customers)), random.uniform(1000, 1200, depots)
    one, other = (each.ravel() for each in np.indices(cost.shape))
    made = scenario(
        {"study": "uncapacitated"},
        depots={"id": [f"D{n}" for n in range(depots)], "fixed_cost": fixed},
        customers={"id": [f"C{n}" for n in range(customers)], "demand": np.ones(customers)},
        lanes={
            "from": [f"D{n}" for n in one],
            "to": [f"C{n}" for n in other],
            "unit_cost": cost.ravel(),
        },
    )
    return Case(made, cost, 0 * cost, np.ones(customers), fixed, np.full(depots, "candidate"))
