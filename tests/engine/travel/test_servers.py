import os
import threading
from itertools import count

import numpy as np
import pytest

from depotwise.engine.core.errors import InputError, NoPlanError
from depotwise.engine.travel.servers import connection
from depotwise.engine.travel.servers.server import RoutingServer
from support.routing_servers import SECONDS_A_KM, osrm, road_km, serving, valhalla

ONE = np.array([[9.0, 47.0]])
OTHER = np.array([[9.5, 47.5]])


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(connection, "PAUSES_BEFORE_RETRIES", (0, 0))


def table(url, origins=ONE, destinations=OTHER, stop=None):
    wanted = np.ones((len(origins), len(destinations)), bool)
    return RoutingServer(url, stop).table(np.array(origins), np.array(destinations), wanted)


def after_first(answer, later):
    """Answers the question of which server it is, and then as `later` does."""
    numbers = count()
    return lambda *request: (later if next(numbers) else answer)(*request)


@pytest.mark.parametrize(
    ("answer", "num_destinations"),
    [
        (osrm(), 120),
        (osrm(most=7), 60),
        (valhalla(), 60),
        (valhalla(most=7, is_verbose=True), 60),
        (valhalla(most_km=400), 6),
    ],
)
def test_blocks_keep_to_the_limits_and_make_up_the_table(answer, num_destinations):
    places = np.random.default_rng(1).uniform((5, 45), (12, 52), (4 + num_destinations, 2)).round(4)
    places[[0, -1], 1] += 16  # These two are on the island.
    origins, destinations = places[:4], places[4:]
    done = []
    with serving(answer) as (url, _):
        wanted = np.ones((4, num_destinations), bool)
        found = RoutingServer(url).table(origins, destinations, wanted, done.append)
    expected = np.array([[road_km(a, b) or np.inf for b in destinations] for a in origins])
    assert np.isinf(expected).any()
    assert found.km == pytest.approx(expected)
    assert found.minutes == pytest.approx(expected * SECONDS_A_KM / 60)
    assert sum(done) == expected.size


@pytest.mark.parametrize("answer", [osrm(), valhalla()])
def test_a_place_off_the_map_has_no_route_whatever_the_server_says(answer):
    with serving(answer) as (url, _):
        found = table(url, destinations=[(19.0, 50.0), (20.1, 50.0), (28.0, 50.0)])
    assert np.isfinite(found.km).tolist() == [[True, True, False]]
    assert found.destination_gap_km[:2] == pytest.approx([0, 7], abs=0.2)


def test_one_place_that_spoils_a_block_costs_only_its_own_pairs():
    def answer(path, query, body):
        if path == "/locate":
            return 404, b"Not found"
        if body and {"lon": 11.0, "lat": 47.0} in body["targets"]:
            return 400, {"error_code": 170, "error": "Locations are in unconnected regions"}
        return valhalla()(path, query, body)

    with serving(answer) as (url, _):
        found = table(url, destinations=[(10.0, 47.0), (11.0, 47.0), (12.0, 47.0)])
    assert np.isfinite(found.km).tolist() == [[True, False, True]]


@pytest.mark.parametrize("answer", [osrm(), valhalla()])
def test_a_place_with_no_wanted_pair_is_not_sent(answer):
    with serving(answer) as (url, requests):
        places = np.array([(10.25, 47.0), (13.75, 47.0)])
        RoutingServer(url).table(ONE, places, np.array([[True, False]]))
    assert "10.25" in "".join(requests)
    assert "13.75" not in "".join(requests)


def test_passing_faults_are_tried_again():
    faults = [None, (503, b"Busy")]

    def flaky(*request):
        return faults.pop() if faults else osrm()(*request)

    with serving(after_first(osrm(), flaky)) as (url, _):
        assert table(url).km[0, 0] == pytest.approx(road_km(ONE[0], OTHER[0]))


def ok(**changes):
    point = [{"distance": 0}]
    content = {"distances": [[1]], "durations": [[1]], "sources": point, "destinations": point}
    return 200, {"code": "Ok", **content, **changes}


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (None, "did not answer"),
        ((503, b""), "keeps failing, with status 503"),
        ((200, b"<html>"), "not the table"),
        ((200, b"[" * 100_000), "not the table"),
        ((200, b" " * 200_001), "more than"),
        ((200, b"{", ("Content-Length", "50")), "broke off"),
        (ok(distances=[[1, 2]]), "not the table"),
        (ok(distances=[["1"]]), "not the table"),
        (ok(distances=[[-500]]), "not the table"),
        (ok(durations=[[10**400]]), "not the table"),
        (ok(sources=None), "not the table"),
        ((400, {"code": "InvalidOptions", "message": "No distances"}), "It said: No distances"),
        ((400, {"code": "TooBig"}), "even a single pair"),
    ],
    ids=count(),
)
def test_a_bad_reply_gives_a_clear_error(reply, message, monkeypatch):
    monkeypatch.setattr(connection, "MOST_REPLY_BYTES", 200_000)
    answer = after_first(osrm(), lambda *_: reply)
    with serving(answer) as (url, _), pytest.raises(InputError, match=message):
        table(url)


def test_half_a_character_in_a_refusal_can_be_printed():
    error = connection.Connection("http://127.0.0.1").error("refused", "no\ud800")
    assert str(error).endswith("It said: no?")


@pytest.mark.parametrize("lon", [None, float("inf"), 1e308])
def test_a_road_with_no_position_is_a_bad_reply(lon):
    def answer(path, query, body):
        if path == "/locate":
            return 200, [{"edges": [{"correlated_lon": lon, "correlated_lat": 50}]}]
        return valhalla()(path, query, body)

    place = np.array([[10.0, 50.0]])
    with serving(answer) as (address, _), pytest.raises(InputError, match="not the table"):
        RoutingServer(address).table(place, place, np.ones((1, 1), bool))


def test_another_kind_of_server_gets_no_position():
    with serving(lambda *_: (404, b"")) as (url, requests):
        with pytest.raises(InputError, match="neither as OSRM nor as Valhalla"):
            table(url)
        assert "47" not in "".join(requests)


def test_a_redirect_is_not_followed():
    with serving(osrm()) as (elsewhere, requests):
        moved = (307, b"", ("Location", elsewhere))
        with serving(lambda *_: moved) as (url, _), pytest.raises(InputError, match="redirects"):
            table(url)
    assert requests == []


@pytest.mark.parametrize("form", ["ftp://{}", "file://{}", "{}", "http://me:word@{}", "http://{}x"])
def test_only_plain_web_addresses_are_taken(form):
    with serving(osrm()) as (url, requests), pytest.raises(InputError, match="server's address"):
        table(form.format(url.removeprefix("http://")))
    assert requests == []


def test_a_path_and_a_key_in_the_address_are_sent_but_the_key_is_not_shown():
    with serving(lambda *_: (404, b"")) as (url, requests), pytest.raises(InputError) as raised:
        table(f"{url}/maps/?key=hush")
    assert requests[-1].startswith("/maps/sources_to_targets?key=hush")
    assert "hush" not in str(raised.value)


@pytest.mark.parametrize("error", [NoPlanError, InputError])
def test_neither_stop_nor_the_time_limit_waits_for_a_silent_server(error, monkeypatch):
    stop = threading.Event()
    released = threading.Event()

    def silent(*request):
        if error is NoPlanError:
            stop.set()
        released.wait(30)

    if error is InputError:
        monkeypatch.setattr(connection, "TIMEOUT_SECONDS", 0.02)
    with serving(silent) as (url, _):
        with pytest.raises(error, match=r"Stopped|timed out"):
            table(url, stop=stop)
        released.set()


@pytest.mark.parametrize("variable", ["DEPOTWISE_TEST_OSRM", "DEPOTWISE_TEST_VALHALLA"])
def test_a_real_server_with_the_map_of_liechtenstein(variable):
    if variable not in os.environ:
        pytest.skip(f"{variable} does not give a server's address")
    vaduz, balzers, paris = (9.5215, 47.1394), (9.5025, 47.0665), (2.35, 48.85)
    villages = np.random.default_rng(1).uniform((9.51, 47.14), (9.52, 47.17), (110, 2))
    found = table(os.environ[variable], [vaduz, *villages[:55]], [balzers, paris, *villages])
    assert found.km[0, 0] == pytest.approx(9.5, abs=1.5)
    assert 8 < found.minutes[0, 0] < 20
    assert np.isinf(found.km[:, 1]).all()
    assert np.isfinite(found.km[:, 2:]).mean() > 0.9
