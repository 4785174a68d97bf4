"""A network of depots as plain tables."""

import math
from typing import Any

import numpy as np

from depotwise.engine.core.words import number
from depotwise.engine.model.orders import demand_of
from depotwise.engine.plans.comparison import Moves, main_depots
from depotwise.engine.plans.figures import REACH
from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports.columns import (
    Columns,
    TableMakers,
    ignored_row,
    items,
    run_record,
    stacked,
    with_place,
)
from depotwise.engine.reports.product_tables import PRODUCT_TABLES
from depotwise.engine.reports.route_table import route_flows
from depotwise.engine.scenario.legs import LEGS

MOST_BANDS = 8
UNMET = "unmet"


def _costs(plan: Plan) -> Columns:
    costs, total = plan.figures.costs, plan.figures.total
    amounts = [*costs.values(), total]
    return {
        "item": [*costs, "Total"],
        "cost": amounts,
        "share": [cost / (total or 1) for cost in amounts],
    }


def _summary(plan: Plan) -> dict[str, Any]:
    found = plan.figures
    return {
        "scenario": plan.scenario.name,
        **{
            name: getattr(plan, name)
            for name in ("study", "status", "objective", "lower_bound", "gap")
        },
        **ignored_row(plan),
        **({} if plan.baseline is None else {"baseline": plan.baseline, "saving": plan.saving}),
        "objective_is": plan.goal.title.lower(),
        "currency": plan.scenario.setting("currency"),
        "open_depots": len(plan.open),
        "delivered": float(found.delivered.sum()),
        "unmet": float(found.unmet.sum()),
        **{
            name: float(getattr(found, name).sum())
            for name in ("collected", "uncollected")
            if found.has_returns
        },
        "average_distance": found.mean_distance,
        "distance_unit": plan.scenario.setting("distance_unit"),
    }


def _sites(plan: Plan) -> Columns:
    scenario, found = plan.network, plan.figures
    kinds = [("depots", found.is_open, found.throughput, found.capacity)]
    if plan.decisions.open_manufacturers is not None:
        is_open = scenario.table("manufacturers").is_among(
            "id", set(plan.decisions.open_manufacturers)
        )
        kinds.append(
            ("manufacturers", is_open, found.produced, scenario.values("manufacturers", "supply"))
        )
    parts = []
    for role, is_open, volume, capacity in kinds:
        table, limited = scenario.table(role), np.isfinite(capacity) & (capacity > 0)
        part = {
            "kind": np.full(len(table), role.removesuffix("s")),
            "id": table.ids,
            "name": table.column("name"),
            "open": np.where(is_open, "yes", "no"),
            "throughput": volume,
            "capacity": capacity,
            "utilisation": np.divide(
                volume, capacity, out=np.full(len(table), np.nan), where=limited & is_open
            ),
            "fixed_cost": scenario.values(role, "fixed_cost") * is_open,
        }
        open_first = np.argsort(~is_open, kind="stable")
        parts.append(
            {name: column[open_first] for name, column in with_place(scenario, table, part).items()}
        )
    return stacked(parts)


def _flows(plan: Plan) -> Columns:
    parts, has_products = [], plan.decisions.flows.product is not None
    for name, leg in plan.figures.legs.items():
        start, end = map(plan.network.table, LEGS[name].ends)
        parts.append(
            {
                "leg": np.full(len(leg.quantity), name),
                "from": start.ids[leg.source],
                "from_name": start.column("name")[leg.source],
                "to": end.ids[leg.target],
                "to_name": end.column("name")[leg.target],
                **({"product": plan.scenario.products.ids[leg.product]} if has_products else {}),
                "quantity": leg.quantity,
                "distance": leg.distance,
                "unit_cost": leg.unit_cost,
                "cost": leg.unit_cost * leg.quantity,
            }
        )
    return stacked(parts)


def _assignments(plan: Plan) -> Columns:
    """Each customer, with the depot that carries most for it."""
    scenario, found = plan.network, plan.figures
    table, (row, distance) = scenario.table("customers"), main_depots(plan)
    depot = np.append(scenario.table("depots").ids, "")[row]
    returns = {
        "supply": demand_of(scenario, "supply"),
        "collected": found.collected,
        "uncollected": found.uncollected,
    }
    part = {
        "id": table.ids,
        "name": table.column("name"),
        "demand": demand_of(scenario),
        "delivered": found.delivered,
        "unmet": found.unmet,
        **(returns if found.has_returns else {}),
        **({} if scenario.setting("service_distance") is None else {"uncovered": found.uncovered}),
        "main_depot": depot,
        "distance": distance,
    }
    return stacked([with_place(scenario, table, part)])


def service_bands(plan: Plan) -> Columns:
    """Demand by how far it travels from its depot.

    `service_distance`, if set, is one of the limits.
    """
    distance = plan.figures.deliveries.distance
    quantity = plan.figures.deliveries.quantity
    known, unit = ~np.isnan(distance), plan.scenario.setting("distance_unit")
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
        limits = {float(f"{width * n:.12g}") for n in range(1, math.ceil(longest / width) + 1)}
        limits.add(float(f"{width * math.ceil(furthest / width):.12g}"))
        edges = sorted(limits | ({plan.scenario.setting("service_distance")} - {None}))
        band = np.minimum(np.searchsorted(edges, distance[known] / REACH), len(edges) - 1)
        for low, high, amount in zip(
            [0, *edges], edges, np.bincount(band, quantity[known], len(edges)), strict=False
        ):
            bands.append((f"{number(low)} to {number(high)} {unit}", high, amount))
    rest = (
        ("distance not known", None, quantity[~known].sum()),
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
    """The tables of every network, with those by route or by product before the last."""
    more: TableMakers = {}
    if plan.decisions.routes is not None:
        more = ROUTE_TABLES
    elif plan.decisions.flows.product is not None:
        more = PRODUCT_TABLES
    *first, last = NETWORK_TABLES.items()
    return dict([*first, *more.items(), last])


def measures(plan: Plan) -> dict[str, Any]:
    """Its columns in a list of plans."""
    found = plan.figures
    row = {
        "open_depots": len(plan.open),
        "average_distance": found.mean_distance,
        "unmet": float(found.unmet.sum()),
    }
    if plan.scenario.setting("service_distance") is not None:
        row["service_share"] = found.service_share
    if plan.saving is not None:
        row["saving"] = plan.saving
    return row


def compared(plan: Plan, moves: Moves | None) -> dict[str, Any]:
    """Its rows in a comparison. A row of None keeps its place for the other plans."""
    found = plan.figures
    unit = plan.scenario.setting("distance_unit")
    rows: dict[str, Any] = {"Open depots": len(plan.open)}
    if moves is not None:
        rows |= {
            "Depots opened": len(moves.opened),
            "Depots closed": len(moves.closed),
            "Depots moved": len(moves.shifted) or None,
            "Customers that change depot": len(moves.after),
        }
    rows |= {f"Cost: {name.lower()}": cost or None for name, cost in found.costs.items()}
    capacity = found.capacity[found.is_open].sum()
    used = 100 * found.throughput.sum() / capacity if 0 < capacity < np.inf else None
    longest = None if found.mean_distance is None else found.deliveries.distance.max()
    has_limit = plan.scenario.setting("service_distance") is not None
    return rows | {
        "Delivered": found.delivered.sum(),
        "Unmet": found.unmet.sum() or None,
        "Uncollected": found.uncollected.sum() or None,
        "Capacity used, %": used,
        f"Average delivery, {unit}": found.mean_distance,
        f"Longest delivery, {unit}": longest,
        "Within the service distance, %": 100 * found.service_share if has_limit else None,
    }
