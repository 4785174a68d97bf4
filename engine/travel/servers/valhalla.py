"""Valhalla's `sources_to_targets` service, with `locate` and `route` for what that leaves open."""

from typing import Any

import numpy as np

from depotwise.engine.travel.servers.connection import Connection, Reply
from depotwise.engine.travel.servers.protocol import (
    NO_ROUTE,
    TOO_LONG_STATUSES,
    Block,
    SomePairFails,
    TooBig,
    block_of,
    figures,
)
from depotwise.maps.arrays import Floats
from depotwise.maps.distances import KM_PER_UNIT, great_circle_km

COSTING = "auto"
# Valhalla's error codes.
TOO_MANY_PLACES = 150
TOO_FAR_APART = 154
NO_ROUTE_CODES = (170, 171, 441, 442)


class Valhalla:
    """Routes for a car, as OSRM's usual profile does."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def is_at_address(self) -> bool:
        """Whether the server answers as Valhalla does. No position of the user's is sent."""
        nowhere = np.zeros((1, 2))
        content = self._ask("sources_to_targets", sources=nowhere, targets=nowhere).content
        return "sources_to_targets" in content or "error_code" in content

    def gaps_km(self, places: Floats) -> Floats:
        """Infinite off the map, and NaN if the server does not offer `locate`."""
        status, content = self._ask("locate", locations=places)
        if status != 200 or "items" not in content:
            return np.full(len(places), np.nan)
        found = zip(places, content["items"], strict=True)
        return np.array([_gap_km(place, location["edges"]) for place, location in found])

    def block(self, origins: Floats, destinations: Floats) -> Block:
        """The trips from every origin to every destination."""
        status, content = self._ask("sources_to_targets", sources=origins, targets=destinations)
        shape = (len(origins), len(destinations))
        code = content.get("error_code")
        if status in TOO_LONG_STATUSES or code == TOO_MANY_PLACES:
            raise TooBig
        if shape != (1, 1) and code in (TOO_FAR_APART, *NO_ROUTE_CODES):
            raise SomePairFails
        if code == TOO_FAR_APART:
            return self._route(np.vstack([origins, destinations]))
        if code is not None:
            return self._failed_pair(content)
        table = content["sources_to_targets"]
        if isinstance(table, list):  # Older servers give an object for each pair.
            table = {
                "distances": [[cell["distance"] for cell in row] for row in table],
                "durations": [[cell["time"] for cell in row] for row in table],
            }
        km = figures(table["distances"], *shape)
        if content.get("units") == "miles":
            km *= KM_PER_UNIT["mi"]
        return block_of(km, figures(table["durations"], *shape))

    def _route(self, ends: Floats) -> Block:
        """By default a table may span 400 km, but a single route 5,000 km."""
        status, content = self._ask("route", locations=ends)
        if status != 200 and content.get("error_code") not in NO_ROUTE_CODES:
            km = float(great_circle_km(*ends))
            raise self._connection.error(
                f"will not measure between places that are {km:,.0f} km apart. "
                "Raise max_matrix_distance in its service_limits"
            )
        if status != 200:
            return NO_ROUTE
        summary = content["trip"]["summary"]
        return block_of(figures([[summary["length"]]], 1, 1), figures([[summary["time"]]], 1, 1))

    def _failed_pair(self, content: dict[str, Any]) -> Block:
        if content["error_code"] in NO_ROUTE_CODES:
            return NO_ROUTE
        raise self._connection.error("refused", content.get("error", content["error_code"]))

    def _ask(self, service: str, **places: Floats) -> Reply:
        body: dict[str, Any] = {
            name: [{"lon": lon, "lat": lat} for lon, lat in positions.tolist()]
            for name, positions in places.items()
        }
        body.update(costing=COSTING, units="kilometers", verbose=False, directions_type="none")
        return self._connection.ask(f"/{service}", body=body)


def _gap_km(place: Floats, edges: list[dict[str, Any]] | None) -> float:
    if not edges:
        return np.inf
    points = np.array([(edge["correlated_lon"], edge["correlated_lat"]) for edge in edges], float)
    if not (np.abs(points) <= (180, 90)).all():
        raise ValueError("not a position")
    return float(great_circle_km(place, points).min())
