"""Targets for the replies of routing servers, and for OpenStreetMap extracts."""

import json
import math
import time
from contextlib import suppress
from unittest.mock import patch
from xml.sax.saxutils import quoteattr

import numpy as np

from depotwise.engine import InputError
from depotwise.engine.travel.roads.osm_preparing import prepare_network
from depotwise.engine.travel.roads.storing import load_network, save_network
from depotwise.engine.travel.servers import connection
from depotwise.engine.travel.servers.server import RoutingServer
from depotwise.maps.distances import great_circle_km
from support.fuzzing.damage import spoil_json, spoilt_text
from support.routing_servers import osrm, road_km, serving, valhalla

STATUSES = (200, 204, 400, 404, 413, 429, 500)
PATIENCE_SECONDS = 0.5
TAGS = {
    "highway": ("motorway", "primary", "track", "service"),
    "route": ("ferry",),
    "oneway": ("yes", "-1", "no"),
    "maxspeed": ("50", "30 mph", "DE:urban", "0.0001"),
    "maxspeed:hgv": ("60",),
    "duration": ("45", "1:30", "PT1H30M"),
    "access": ("no", "delivery"),
}
ODD_DEGREES = (0, 90, -90, 180, -180, 95, 200, 1e-7)


def servers(chance, folder):
    """One reply is spoilt. The table is refused, or it holds only figures that the server gave."""
    sound = chance.choice(
        [osrm(2), osrm(), valhalla(2), valhalla(50, 300), valhalla(50, 5000, True)]
    )
    spoilt_request = chance.randrange(6)
    way = chance.choices(["content", "cut", "status", "silence", "slow"], [80, 8, 8, 3, 1])[0]
    replies = []

    def answer(*request):
        status, content = sound(*request)
        replies.append(content)
        if len(replies) != spoilt_request + 1:
            return status, content
        if way == "content":
            holder = [content]
            spoil_json(chance, holder)
            return status, holder[0] if holder else b""
        if way == "cut":
            text = json.dumps(content).encode()
            return status, text[: chance.randrange(len(text))], ("Content-Length", len(text))
        if way == "status":
            return chance.choice(STATUSES), content
        if way == "slow":
            time.sleep(1.2 * PATIENCE_SECONDS)
        return None

    origins, destinations = (
        np.array([(chance.randint(5, 12), chance.choice([50, 51, 61])) for _ in range(3)], float)
        for _ in range(2)
    )
    with (
        patch.object(connection, "PAUSES_BEFORE_RETRIES", (0, 0, 0)),
        patch.object(connection, "TIMEOUT_SECONDS", PATIENCE_SECONDS),
        serving(answer) as (address, _),
    ):
        try:
            table = RoutingServer(address).table(origins, destinations, np.ones((3, 3), bool))
        except InputError as error:
            assert address in str(error)  # noqa: PT017
            str(error).encode()
            return
    assert (table.km >= 0).all()
    assert (table.minutes >= 0).all()
    assert (np.isinf(table.km) == np.isinf(table.minutes)).all()
    true_km = [[road_km(start, end) for end in destinations] for start in origins]
    true_km = np.nan_to_num(np.array(true_km, float), nan=math.inf)
    is_wrong = np.isfinite(table.km) & ~np.isclose(table.km, true_km)
    # A changed figure, or a row in the place of another, cannot be told from a true one.
    assert is_wrong.sum() <= (len(destinations) if way == "content" else 0)


def _extract(chance, nodes):
    """OpenStreetMap's XML for a few ways, some with odd tags or with nodes that are missing."""
    lines = ['<osm version="0.6">']
    for number, (lon, lat) in nodes.items():
        barrier = '<tag k="barrier" v="bollard"/>' * (chance.random() < 0.1)
        lines.append(f'<node id="{number}" lon="{lon:.7f}" lat="{lat:.7f}">{barrier}</node>')
    for number in range(1, chance.randint(2, 7)):
        lines.append(f'<way id="{number}">')
        lines += [f'<nd ref="{each}"/>' for each in chance.choices([*nodes, 99], k=number)]
        for key in sorted({"highway", *chance.sample(sorted(TAGS), 2)}):
            value = chance.choice(TAGS[key])
            if chance.random() < 0.2:
                value = spoilt_text(chance, value)[:1000]
            lines.append(f'<tag k="{key}" v={quoteattr(value)}/>')
        lines.append("</way>")
    return "\n".join([*lines, "</osm>"])


def road_maps(chance, folder):
    """An odd extract is refused, or its trips are no shorter than a straight line and take a
    finite time. A prepared map that is damaged is not taken.
    """
    nodes = {}
    for number in range(1, 7):
        position = [chance.uniform(2, 2.1), chance.uniform(48, 48.1)]
        if chance.random() < 0.05:
            position[chance.randrange(2)] = chance.choice(ODD_DEGREES)
        nodes[chance.choice([number] * 9 + [-number])] = chance.choice([position] * 9 + [[2, 48]])
    text = _extract(chance, nodes)
    if chance.random() < 0.1:
        text = spoilt_text(chance, text)
    (folder / "map.osm").write_text(text, "utf-8")
    with suppress(InputError):
        network = prepare_network(folder / "map.osm", lambda doing, share: None)
        places = np.clip(list(nodes.values()), (-180, -90), (180, 90))
        trips = network.table(places, places)
        has_route = np.isfinite(trips.km)
        assert not np.isnan(trips.km).any()
        assert np.isfinite(trips.minutes[has_route]).all()
        assert (trips.minutes >= 0).all()
        assert (trips.km >= 0.99 * great_circle_km(places[:, None], places) - 1e-3).all()

        save_network(network, folder / "map.npz")
        content = bytearray((folder / "map.npz").read_bytes())
        content[chance.randrange(len(content))] ^= 1 << chance.randrange(8)
        (folder / "map.npz").write_bytes(content)
        if (loaded := load_network(folder / "map.npz")) is not None:
            assert np.array_equal(loaded.table(places, places).km, trips.km)
