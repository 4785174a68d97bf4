"""A network of depots as plain tables."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from depotwise.engine.core.words import number, significant
from depotwise.engine.plans.comparison import Moves, main_depots, main_manufacturers
from depotwise.engine.plans.demand import total_demand
from depotwise.engine.plans.emissions import has_co2_factors
from depotwise.engine.plans.figures import REACH, totals
from depotwise.engine.plans.headline import SCORE, has_score, headline_of, paid_costs
from depotwise.engine.plans.lane_rows import tier_ranks
from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports.chain_tables import chain_tables, has_modes
from depotwise.engine.reports.columns import (
    Columns,
    TableMakers,
    ignored_row,
    items,
    lane_ends,
    qualifiers,
    run_record,
    shares_used,
    stacked,
    with_place,
)
from depotwise.engine.reports.product_tables import product_tables
from depotwise.engine.reports.route_table import route_flows
from depotwise.engine.scenario.trips import SERVICE, Measure, measured, shows_time, unit_of_measure
from depotwise.maps.arrays import Array, Floats, Ints

MOST_BANDS = 8
UNMET = "unmet"


def _costs(plan: Plan) -> Columns:
    costs = plan.figures.costs
    total = plan.figures.total
    amounts = [*costs.values(), total]
    columns: dict[str, list[Any]] = {
        "item": [*costs, "Total"],
        "cost": amounts,
        "share": [cost / (total or 1) for cost in amounts],
    }
    if has_score(plan):  # Then `cost` adds up to the score, and this to the money.
        columns["expected_cost"] = [*paid_costs(plan).values(), headline_of(plan).amount]
    return columns


def _expected_cost_column(plan: Plan) -> dict[str, float]:
    return {"expected_cost": headline_of(plan).amount} if has_score(plan) else {}


def _co2_column(plan: Plan) -> dict[str, float]:
    return {"co2": plan.figures.co2} if has_co2_factors(plan.network) else {}


def _time_column(plan: Plan) -> dict[str, float | None]:
    return {"average_time": plan.figures.mean_time} if shows_time(plan.network) else {}


def _summary(plan: Plan) -> dict[str, Any]:
    found = plan.figures
    return {
        "scenario": plan.scenario.name,
        **_expected_cost_column(plan),
        **{
            name: getattr(plan, name)
            for name in ("study", "status", "objective", "lower_bound", "gap")
        },
        **ignored_row(plan),
        **({} if plan.as_is is None else {"as_is": plan.as_is}),
        **({} if plan.baseline is None else {"baseline": plan.baseline, "saving": plan.saving}),
        "objective_is": (SCORE if has_score(plan) else plan.goal.title).lower(),
        "currency": plan.scenario.setting("currency"),
        "open_depots": len(plan.open),
        **({"idle_cost": idle} if (idle := plan.cost_to_serve.idle_total) else {}),
        "delivered": float(found.delivered.sum()),
        "unmet": float(found.unmet.sum()),
        **{
            name: float(getattr(found, name).sum())
            for name in ("collected", "uncollected")
            if found.has_returns
        },
        **_co2_column(plan),
        "average_distance": found.mean_distance,
        "distance_unit": plan.scenario.setting("distance_unit"),
        **_time_column(plan),
    }


def _sites(plan: Plan) -> Columns:
    """Each depot and manufacturer, in each period."""
    roles = ["depots"]
    if plan.decisions.open_manufacturers is not None:
        roles.append("manufacturers")
    roles = [role for role in roles if len(plan.network.table(role))] or roles[:1]
    return stacked([part for role in roles for part in _sites_by_period(plan, role)])


def _sites_by_period(plan: Plan, role: str) -> Iterator[dict[str, Array]]:
    scenario = plan.network
    table = scenario.table(role)
    state = plan.figures.states[role]
    throughput = plan.figures.throughput_by_period(role)
    used = shares_used(throughput, state.capacity * np.where(state.is_open, 1, np.nan))
    # A program that reads a supply chain's sites goes by these names.
    reserved = ("period", "size") if plan.decisions.is_supply_chain else ()
    for period, is_open in enumerate(state.is_open):
        part = {
            "kind": np.full(len(table), role.removesuffix("s")),
            "id": table.ids,
            "name": table.names,
            **qualifiers(plan, period=np.full(len(table), period)),
            "open": np.where(is_open, "yes", "no"),
            **({"size": state.size[period]} if len(scenario.table("sizes")) else {}),
            "throughput": throughput[period],
            "capacity": state.capacity[period],
            "utilisation": used[period],
            "fixed_cost": state.fixed_cost[period] * is_open,
        }
        if role == "depots" and tier_ranks(scenario).any():
            part["tier"] = scenario.values("depots", "tier").astype(int)
        open_first = np.argsort(~is_open, kind="stable")
        columns = with_place(plan.scenario, table, part, reserved)
        yield {name: column[open_first] for name, column in columns.items()}


def _flows(plan: Plan) -> Columns:
    """With cases, a row has what is shipped and paid if its case comes about."""
    parts = []
    with_modes = has_modes(plan)
    with_co2 = has_co2_factors(plan.network)
    for name, leg in plan.figures.legs.items():
        part = {
            **lane_ends(plan.network, name, leg.source, leg.target),
            **qualifiers(plan, product=leg.product, period=leg.period, case=leg.case),
            **({"mode": leg.mode} if with_modes else {}),
            "quantity": leg.shipped,
            "distance": leg.distance,
            **({"time": leg.time} if shows_time(plan.network) else {}),
            "unit_cost": leg.unit_cost,
            "cost": leg.unit_cost * leg.shipped,
            **({"co2": leg.unit_co2 * leg.shipped} if with_co2 else {}),
        }
        parts.append(part)
    return stacked(parts)


def _assignments(plan: Plan) -> Columns:
    """Each customer, with the depot that carries most for it."""
    scenario = plan.network
    found = plan.figures
    table = scenario.table("customers")
    row, distance = main_depots(plan)
    depot = np.append(scenario.table("depots").ids, "")[row]
    returns = {
        "supply": total_demand(scenario, "supply"),
        "collected": found.collected,
        "uncollected": found.uncollected,
    }
    part = {
        "id": table.ids,
        "name": table.names,
        "demand": total_demand(scenario),
        "delivered": found.delivered,
        "unmet": found.unmet,
        **(returns if found.has_returns else {}),
        **({"uncovered": found.uncovered} if SERVICE.is_set(scenario) else {}),
    }
    if len(scenario.table("depots")) or not plan.decisions.is_supply_chain:
        part["main_depot"] = depot
        part["main_depot_name"] = np.append(scenario.table("depots").names, "")[row]
    if len((direct := found.legs["direct"]).quantity):
        manufacturer, direct_distance = main_manufacturers(plan)
        part["direct"] = totals(direct.target, direct.quantity, len(table))
        manufacturers = scenario.table("manufacturers")
        part["main_manufacturer"] = np.append(manufacturers.ids, "")[manufacturer]
        part["main_manufacturer_name"] = np.append(manufacturers.names, "")[manufacturer]
        distance = np.where(row < 0, direct_distance, distance)
    part["distance"] = distance
    if shows_time(scenario):
        part["time"] = _main_delivery_times(plan, row)
    part["cost_to_serve"] = plan.cost_to_serve.of_objective
    if plan.decisions.routes is not None:
        part["expected_cost"] = plan.cost_to_serve.total
    part["cost_per_unit"] = plan.cost_to_serve.per_unit
    return stacked([with_place(plan.scenario, table, part)])


def _main_delivery_times(plan: Plan, main_depot: Ints) -> Floats:
    """By customer: the minutes from its main depot, or else those of its largest direct flow."""
    time = np.full(len(main_depot), np.nan)
    direct = plan.figures.legs["direct"]
    rising = np.argsort(direct.quantity, kind="stable")
    time[direct.target[rising]] = direct.time[rising]
    deliveries = plan.figures.depot_deliveries
    is_main = deliveries.source == main_depot[deliveries.target]
    time[deliveries.target[is_main]] = deliveries.time[is_main]
    return time


def service_measure(plan: Plan) -> Measure:
    """What the bands of service go by: the first measure that has a limit, or the study's."""
    limits = SERVICE.limits(plan.network)
    return limits[0].measure if limits else plan.figures.measure


def service_bands(plan: Plan) -> Columns:
    """Demand by how far it travels from its depot.

    The bands are of `service_measure`, and its service limit, if set, is one of their edges.
    """
    measure = service_measure(plan)
    distance = measured(plan.figures.deliveries, measure)
    quantity = plan.figures.deliveries.quantity
    known = ~np.isnan(distance)
    unit = unit_of_measure(plan.scenario, measure)
    bands: list[tuple[str, float | None, float]] = []
    if known.any():
        longest = furthest = distance[known].max() or 1.0
        if (
            plan.decisions.routes is not None
        ):  # Traces of expected flow go everywhere, and share one last band.
            longest = (
                np.quantile(distance[known], 0.999, weights=quantity[known], method="inverted_cdf")
                or furthest
            )
        power = 10.0 ** math.floor(math.log10(longest / MOST_BANDS))
        width = next(
            factor * power
            for factor in (1, 2, 2.5, 5, 10)
            if factor * power * MOST_BANDS >= longest
        )
        limits = {significant(width * n, 12) for n in range(1, math.ceil(longest / width) + 1)}
        limits.add(significant(width * math.ceil(furthest / width), 12))
        edges = sorted(limits | {each.value for each in SERVICE.limits(plan.network)[:1]})
        band = np.minimum(np.searchsorted(edges, distance[known] / REACH), len(edges) - 1)
        for low, high, amount in zip(
            [0, *edges], edges, np.bincount(band, quantity[known], len(edges)), strict=False
        ):
            bands.append((f"{number(low)} to {number(high)} {unit}", high, amount))
    rest = (
        (f"{measure} not known", None, quantity[~known].sum()),
        (UNMET, None, plan.figures.unmet.sum()),
    )
    bands += [band for band in rest if band[2]]
    amounts = np.array([band[2] for band in bands], float)
    return {
        "band": [band[0] for band in bands],
        "up_to": [band[1] for band in bands],
        "quantity": amounts.tolist(),
        "share": (amounts / amounts.sum()).tolist(),
        "cumulative_share": (np.cumsum(amounts) / amounts.sum()).tolist(),
    }


ROUTE_TABLES: TableMakers = {"route_flows": route_flows}
# None shares its name with a scenario's table, so both can go in one folder.
NETWORK_TABLES: TableMakers = {
    "summary": lambda plan: items(_summary(plan)),
    "costs": _costs,
    "sites": _sites,
    "flows": _flows,
    "assignments": _assignments,
    "service": service_bands,
    "run": lambda plan: items(run_record(plan)),
}


def table_makers(plan: Plan) -> TableMakers:
    """The tables of every network, with those that this one needs before the last.

    A schedule goes before all.
    """
    more: TableMakers = {}
    if plan.decisions.routes is not None:
        more = ROUTE_TABLES
    elif plan.decisions.flows.product is not None:
        more = product_tables(plan)
    more = {**more, **chain_tables(plan)}
    leading = {name: make for name, make in more.items() if name == "schedule"}
    *first, last = NETWORK_TABLES.items()
    return dict([*leading.items(), *first, *more.items(), last])


def measures(plan: Plan) -> dict[str, Any]:
    """Its columns in a list of plans."""
    found = plan.figures
    row = {
        "open_depots": len(plan.open),
        "average_distance": found.mean_distance,
        **_time_column(plan),
        "unmet": float(found.unmet.sum()),
    }
    if SERVICE.is_set(plan.scenario):
        row["service_share"] = found.service_share
    if plan.saving is not None:
        row["saving"] = plan.saving
    return row | _co2_column(plan) | _expected_cost_column(plan)


def compared(plan: Plan, moves: Moves | None) -> dict[str, Any]:
    """Its rows in a comparison. A row of None keeps its place for the other plans."""
    found = plan.figures
    unit = plan.scenario.setting("distance_unit")
    rows: dict[str, Any] = {"Periods": len(plan.periods) or None, "Cases": len(plan.cases) or None}
    if plan.decisions.is_supply_chain and plan.decisions.open_manufacturers:
        rows["Open manufacturers"] = len(plan.decisions.open_manufacturers)
    rows["Open depots"] = len(plan.open)
    if moves is not None:
        rows |= {
            "Depots opened": len(moves.opened),
            "Depots closed": len(moves.closed),
            "Depots moved": len(moves.shifted) or None,
            "Customers that change depot": len(moves.after),
        }
    rows |= {
        f"Cost: {name.lower()}": cost or None
        for name, cost in (found.costs | paid_costs(plan)).items()
    }
    capacity = found.capacity[found.is_open].sum()
    used = 100 * found.throughput.sum() / capacity if 0 < capacity < np.inf else None
    longest = None if found.mean_distance is None else found.deliveries.distance.max()
    has_limit = SERVICE.is_set(plan.scenario)
    return rows | {
        "Delivered": found.delivered.sum(),
        "Delivered direct": found.legs["direct"].quantity.sum() or None,
        "Unmet": found.unmet.sum() or None,
        "Uncollected": found.uncollected.sum() or None,
        "Capacity used, %": used,
        f"Average delivery, {unit}": found.mean_distance,
        f"Longest delivery, {unit}": longest,
        "Average drive, min": _time_column(plan).get("average_time"),
        "Within the service distance, %": 100 * found.service_share if has_limit else None,
        "CO2, kg": _co2_column(plan).get("co2"),
    }
