import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PySide6.QtGui import QColor, QImage

from depotwise.engine import load
from depotwise.gui.exporting.pictures import new_buffer
from depotwise.gui.map.layers import tiles
from support.clicking import PATIENCE, form, show, spot, submit


def png(colour, side=256):
    image, buffer = QImage(side, side, QImage.Format.Format_RGB32), new_buffer()
    image.fill(QColor(colour))
    image.save(buffer, "PNG")
    return bytes(buffer.data().data())


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append((self.path, self.headers["User-Agent"]))
        status, body = self.server.answer(
            *map(int, self.path.strip("/").removesuffix(".png").split("/"))
        )
        if status is None:
            return
        validator = self.headers["If-None-Match"] or self.headers["If-Modified-Since"]
        if status == 200 and validator in self.server.extra.values():
            status = 304
            body = b""
        self.server.statuses.append((status, time.monotonic()))
        self.send_response(status)
        for name, value in self.server.extra.items():
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Type", "image/png")
        self.send_header("Cache-Control", self.server.caching)
        self.end_headers()
        try:
            self.wfile.write(body)
        except OSError:  # The window has had enough.
            return

    def log_message(self, *_):
        """Keep quiet."""


@pytest.fixture
def server(window, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        pictures = png("red"), png("blue")
        server.asked = []
        server.caching = "max-age=3600"
        server.answer = lambda z, x, y: (200, pictures[(x + y) % 2])
        server.extra = {}
        server.statuses = []
        server.address = f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def picture(qtbot, window):
    view = window.workspace.map
    qtbot.waitUntil(lambda: view.is_painted and view.tiles.is_idle, timeout=PATIENCE)
    return view.grab().toImage()


def open_sample(qtbot, window):
    show(window, load("sample:two-stage"))
    window.workspace.map.set_layers(frozenset())
    return picture(qtbot, window)


def switch_on(window, server):
    window.commands["tiles"].trigger()
    dialog = form(window)
    dialog.is_on.setChecked(True)
    for address, fault in (
        ("file:///{z}/{x}/{y}", "https://"),
        (server.address[:-8], "{y}"),
        (server.address, "attribution"),
    ):
        dialog.address.setText(address)
        assert fault in submit(dialog)
    dialog.attribution.setText("© <b>Somebody</b>")
    assert not submit(dialog)


def test_tiles_are_off_until_asked_for_and_then_lie_where_they_belong(qtbot, window, server):
    open_sample(qtbot, window)
    assert (window.workspace.map.tiles.source, server.asked) == (None, [])
    switch_on(window, server)
    image = picture(qtbot, window)
    (zoom,) = {int(path.split("/")[1]) for path, _ in server.asked}
    for lon, lat in ((7, 51), (13.4, 52.5), (9, 48), (4, 53)):
        x, y = (lon + 180) / 360, (1 - np.arcsinh(np.tan(np.radians(lat))) / np.pi) / 2
        colour = image.pixelColor(spot(window, lon, lat))
        assert (colour.blue() > colour.red() + 100) == bool(
            (int(x * 2**zoom) + int(y * 2**zoom)) % 2
        )
        assert colour.green() < 100
    assert len(server.asked) == len(set(server.asked))
    assert {agent.partition("/")[0] for _, agent in server.asked} == {"Depotwise"}
    assert window.workspace.map.tile_credit == "© <b>Somebody</b>"


@pytest.mark.parametrize(
    ("caching", "asks_again"), [("max-age=3600", False), ("public", False), ("max-age=1", True)]
)
def test_the_next_launch_takes_tiles_from_the_disk(
    qtbot, window, open_window, server, caching, asks_again
):
    server.caching = caching
    open_sample(qtbot, window)
    switch_on(window, server)
    before, asked = picture(qtbot, window), len(server.asked)
    server.answer = lambda *_: (None, b"")
    qtbot.wait(2100 * asks_again)
    assert open_sample(qtbot, open_window()) == before
    assert (len(server.asked) > asked) == asks_again


@pytest.mark.parametrize(
    "answer",
    [
        (403, b"no"),
        (500, b""),
        (200, b"<html>Sign in</html>"),
        (None, b""),
        (200, "cut"),
        (200, "wide"),
        (200, "long"),
    ],
)
def test_on_any_failure_the_offline_map_stays(qtbot, window, server, answer):
    bodies = {
        "cut": png("red")[:60],
        "wide": png("red", 2000),
        "long": png("red") + bytes(tiles.MOST_BYTES),
    }
    server.answer = lambda *_: (answer[0], bodies.get(answer[1], answer[1]))
    before = open_sample(qtbot, window)
    switch_on(window, server)
    assert picture(qtbot, window) == before
    assert "offline map shows" in window.statusBar().currentMessage()
    for _ in range(6):
        window.workspace.map.zoom(2)
        picture(qtbot, window)
    assert len({path for path, _ in server.asked}) < tiles.MOST_FAILURES + tiles.MOST_AT_ONCE


def shows_tiles(image):
    return image.pixelColor(image.rect().center()).green() < 100


def test_missing_tiles_do_not_hold_up_the_others(qtbot, window, server):
    good = server.answer
    server.answer = lambda *_: (404, b"no")
    before = open_sample(qtbot, window)
    switch_on(window, server)
    assert picture(qtbot, window) == before
    assert "offline map shows" in window.statusBar().currentMessage()
    for _ in range(4):
        window.workspace.map.zoom(2)
        picture(qtbot, window)
    assert len(server.asked) == len(set(server.asked)) > tiles.MOST_FAILURES + tiles.MOST_AT_ONCE
    server.answer = good
    window.workspace.map.zoom(2)
    assert shows_tiles(picture(qtbot, window))


@pytest.mark.parametrize(
    ("caching", "headers", "status"),
    [
        ("no-cache", {"ETag": '"one"'}, 304),
        ("max-age=3600, no-cache", {"Last-Modified": "Mon, 01 Jan 2024 00:00:00 GMT"}, 304),
        ("no-cache", {}, 200),
        ("no-store", {"ETag": '"one"'}, 200),
    ],
)
def test_tiles_are_revalidated_where_the_server_says_so(
    qtbot, window, open_window, server, caching, headers, status
):
    server.caching = caching
    server.extra = headers
    open_sample(qtbot, window)
    switch_on(window, server)
    before = picture(qtbot, window)
    asked = len(server.asked)
    assert asked == len(set(server.asked))
    assert open_sample(qtbot, open_window()) == before
    assert {each for each, _ in server.statuses[asked:]} == {status}


def test_a_changed_tile_replaces_the_old_when_it_comes_back_into_view(qtbot, window, server):
    server.caching = "no-cache"
    server.extra = {"ETag": '"one"'}
    open_sample(qtbot, window)
    switch_on(window, server)
    assert shows_tiles(picture(qtbot, window))
    window.workspace.map.zoom(2)
    picture(qtbot, window)
    green = png("lime")
    server.answer = lambda *_: (200, green)
    server.extra = {"ETag": '"two"'}
    window.workspace.map.zoom(0.5)
    image = picture(qtbot, window)
    colour = image.pixelColor(image.rect().center())
    assert colour.green() > colour.red() + 100


@pytest.mark.parametrize(("status", "as_date"), [(429, False), (503, True)])
def test_the_server_is_left_alone_for_as_long_as_it_asks(qtbot, window, server, status, as_date):
    good = server.answer

    def busy_at_first(*tile):
        server.extra = {"Retry-After": formatdate(time.time() + 3, usegmt=True) if as_date else "2"}
        return (status, b"") if len(server.asked) <= tiles.MOST_AT_ONCE else good(*tile)

    server.answer = busy_at_first
    open_sample(qtbot, window)
    switch_on(window, server)
    qtbot.waitUntil(lambda: any(each == 200 for each, _ in server.statuses), timeout=PATIENCE)
    assert shows_tiles(picture(qtbot, window))
    resumed = min(moment for each, moment in server.statuses if each == 200)
    assert resumed - server.statuses[0][1] >= 1.9
