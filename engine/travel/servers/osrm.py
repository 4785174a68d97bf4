"""OSRM's `table` service."""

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

METRES_A_KM = 1000
NO_ROUTE_CODES = ("NoTable", "NoRoute", "NoSegment")


class Osrm:
    """Routes for the vehicle that the server's map was prepared for."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def is_at_address(self) -> bool:
        """Whether the server answers as OSRM does. No position of the user's is sent."""
        nowhere = np.zeros((1, 2))
        return isinstance(self._ask(nowhere, nowhere).content.get("code"), str)

    def gaps_km(self, places: Floats) -> Floats:
        """Not known yet: they come with each block."""
        return np.full(len(places), np.nan)

    def block(self, origins: Floats, destinations: Floats) -> Block:
        """The trips from every origin to every destination."""
        status, content = self._ask(origins, destinations)
        shape = (len(origins), len(destinations))
        if status in TOO_LONG_STATUSES or content.get("code") == "TooBig":
            raise TooBig
        if content["code"] in NO_ROUTE_CODES:
            if shape == (1, 1):
                return NO_ROUTE
            raise SomePairFails
        if content["code"] != "Ok":
            raise self._connection.error("refused", content.get("message", content["code"]))
        km = figures(content["distances"], *shape) / METRES_A_KM
        trips = block_of(km, figures(content["durations"], *shape))
        # OSRM moves a place to its nearest road however far that is, and still says "Ok".
        origin_gaps = [point["distance"] for point in content["sources"]]
        destination_gaps = [point["distance"] for point in content["destinations"]]
        return trips._replace(
            origin_gap_km=figures(origin_gaps, len(origins)) / METRES_A_KM,
            destination_gap_km=figures(destination_gaps, len(destinations)) / METRES_A_KM,
        )

    def _ask(self, origins: Floats, destinations: Floats) -> Reply:
        places = [f"{lon:.6f},{lat:.6f}" for lon, lat in (*origins, *destinations)]
        numbers = [str(number) for number in range(len(places))]
        query = (
            f"sources={';'.join(numbers[: len(origins)])}"
            f"&destinations={';'.join(numbers[len(origins) :])}"
            "&annotations=distance,duration"
        )
        return self._connection.ask(f"/table/v1/driving/{';'.join(places)}", query)
