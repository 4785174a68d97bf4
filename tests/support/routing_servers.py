"""Stand-ins for OSRM and Valhalla on 127.0.0.1, which reply in the real servers' shapes.

Their map is the ground west of 20° east. North of 60° lies an island.
"""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np

from depotwise.maps.distances import great_circle_km

EDGE_OF_MAP = 20
ISLAND = 60
SECONDS_A_KM = 45


def road_km(start, end):
    """Longer going east, so that the two directions differ. None without a route."""
    if (start[1] > ISLAND) != (end[1] > ISLAND):
        return None
    return float(great_circle_km(np.array(start), np.array(end))) * (
        1.2 + 0.1 * (end[0] > start[0])
    )


def _table(starts, ends, factor, no_route=None):
    rows = [[road_km(start, end) for end in ends] for start in starts]
    return [[no_route if km is None else km * factor for km in row] for row in rows]


def _gap_km(place):
    return max(0, place[0] - EDGE_OF_MAP) * 70


def osrm(most=100):
    def answer(path, query, body):
        if not path.startswith("/table/v1/driving/"):
            return 400, {"code": "InvalidUrl"}
        places = [tuple(map(float, text.split(","))) for text in path.split("/")[-1].split(";")]
        starts, ends = (
            [places[int(number)] for number in query[name][0].split(";")]
            for name in ("sources", "destinations")
        )
        if len(starts) * len(ends) > most**2:
            return 400, {"code": "TooBig", "message": "Too many table coordinates"}
        return 200, {
            "code": "Ok",
            "distances": _table(starts, ends, 1000),
            "durations": _table(starts, ends, SECONDS_A_KM),
            "sources": [{"distance": 1000 * _gap_km(place)} for place in starts],
            "destinations": [{"distance": 1000 * _gap_km(place)} for place in ends],
        }

    return answer


def valhalla(most=50, most_km=5000, is_verbose=False):
    def answer(path, query, body):
        if body is None:
            return 404, {"error_code": 106, "error": "Try any of: '/locate' '/route'"}
        starts, ends, places = (
            [(place["lon"], place["lat"]) for place in body.get(name, [])]
            for name in ("sources", "targets", "locations")
        )
        if path == "/locate":
            return 200, [{"edges": _edges(place)} for place in places]
        if path == "/route":
            if (km := road_km(*places)) is None:
                return 400, {"error_code": 442, "error": "No path could be found for input"}
            return 200, {"trip": {"summary": {"length": km, "time": km * SECONDS_A_KM}}}
        if len(starts) * len(ends) > most**2:
            return 400, {"error_code": 150, "error": "Exceeded max locations"}
        if great_circle_km(np.array(starts)[:, None], np.array(ends)).max() > most_km:
            return 400, {"error_code": 154, "error": "Path distance exceeds the max distance limit"}
        km = _table(starts, ends, 1, no_route=0)
        seconds = _table(starts, ends, SECONDS_A_KM)
        table = {"distances": km, "durations": seconds}
        if is_verbose:
            table = [
                [{"distance": length, "time": time} for length, time in zip(*rows, strict=True)]
                for rows in zip(km, seconds, strict=True)
            ]
        return 200, {"sources_to_targets": table, "units": "kilometers"}

    return answer


def _edges(place):
    if _gap_km(place) > 35:
        return None
    return [{"correlated_lon": min(place[0], EDGE_OF_MAP), "correlated_lat": place[1]}]


@contextmanager
def serving(answer):
    """Gives the address, and the list of requests so far.

    `answer` gives a status, JSON or bytes, and perhaps headers; or None to hang up.
    """
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            text = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            requests.append(self.path + text.decode())
            address = urlsplit(self.path)
            reply = answer(address.path, parse_qs(address.query), json.loads(text or "null"))
            if reply is None:
                return
            status, content, *headers = reply
            self.send_response(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(
                content if isinstance(content, bytes) else json.dumps(content).encode()
            )

        do_POST = do_GET

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # A client may hang up first.
        thread = threading.Thread(target=server.serve_forever, args=(0.005,))
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()
            thread.join()
