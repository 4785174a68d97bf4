"""A plan as GeoJSON, by RFC 7946: sites as points and flows as lines, in WGS 84."""

import math
from collections.abc import Iterator
from typing import Any

from depotwise.engine.core.errors import InputError
from depotwise.engine.files.plan_json import records
from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports.tables import plan_tables, table_makers
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario

Position = list[float]


def require_geographic(scenario: Scenario) -> None:
    if not scenario.is_geographic:
        raise InputError(
            "GeoJSON holds only longitude and latitude, and this scenario has none. "
            "Export it as SVG or CSV."
        )


def _front_features(plan: Plan) -> Iterator[dict[str, Any]]:
    """Demand points and stores under the plan that is picked, and then each plan of the front as a
    set of points.
    """
    tables = plan_tables(plan)
    for kind, name in (("demand_point", "shoppers"), ("store", "store_demand")):
        for row in records(tables[name]):
            yield _feature(
                {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]},
                {**row, "kind": kind},
            )
    for row, each in zip(records(tables["front"]), plan.front, strict=True):
        yield _feature({"type": "MultiPoint", "coordinates": each.sites}, {"kind": "plan", **row})


def _network_features(plan: Plan) -> Iterator[dict[str, Any]]:
    tables = {name: table_makers(plan)[name](plan) for name in ("flows", "assignments", "sites")}
    scenario = plan.network
    places = {
        role: dict(zip(scenario.table(role).ids, scenario.positions(role).tolist(), strict=True))
        for role in SITES
    }
    for row in records(tables["flows"]):
        start, end = (
            places[role][row[side]]
            for role, side in zip(LEGS[row["leg"]].ends, ("from", "to"), strict=True)
        )
        yield _feature(_line(start, end), {"kind": "flow", **row})
    customers = ({**row, "kind": "customer"} for row in records(tables["assignments"]))
    for row in (*customers, *records(tables["sites"])):
        position = places[row["kind"] + "s"][row["id"]]
        point = None if math.isnan(position[0]) else {"type": "Point", "coordinates": position}
        yield _feature(
            point, {name: value for name, value in row.items() if name not in ("lat", "lon")}
        )


FEATURES = {"network": _network_features, "front": _front_features}  # by the kind of plan


def plan_geojson(plan: Plan) -> dict[str, Any]:
    """The plan as a feature collection."""
    require_geographic(plan.scenario)
    return {"type": "FeatureCollection", "features": list(FEATURES[plan.kind](plan))}


def _feature(geometry: dict[str, Any] | None, properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _line(start: Position, end: Position) -> dict[str, Any] | None:
    """The short way round, cut in two where it crosses the date line."""
    if math.isnan(start[0] + end[0]):
        return None
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    lat = start[1] + (end[1] - start[1]) * (edge - start[0]) / ((end[0] + 2 * edge - start[0]) or 1)
    return {"type": "MultiLineString", "coordinates": [[start, [edge, lat]], [[-edge, lat], end]]}
