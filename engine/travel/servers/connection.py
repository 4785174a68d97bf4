"""Requests to one server, and to no other: no redirect is followed, and no proxy is used."""

import http.client
import json
import threading
import time
from concurrent.futures import Future, wait
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

from depotwise.engine.core.errors import InputError
from depotwise.engine.travel.roads.network import Stopped
from depotwise.resources import VERSION

# Valhalla can take a minute over a full block of long trips.
TIMEOUT_SECONDS = 120.0
PAUSES_BEFORE_RETRIES = (0.5, 1.0, 3.0)
SECONDS_BETWEEN_LOOKS_AT_STOP = 0.05
# The wordiest reply to a full block is under 2 MB.
MOST_REPLY_BYTES = 16 * 10**6
# These say that the server is busy or restarting.
PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
MOST_QUOTED_CHARACTERS = 200
CONNECTIONS = {"http": http.client.HTTPConnection, "https": http.client.HTTPSConnection}


class Reply(NamedTuple):
    """`content` is the server's JSON object, or its list under "items", or else empty."""

    status: int
    content: dict[str, Any]


class Connection:
    """The server at an address. A path in it goes before each request's, and a query after."""

    def __init__(self, url: str, stop: threading.Event | None = None) -> None:
        try:
            self._address = urlsplit(url.strip())
            port = self._address.port
        except ValueError as fault:
            raise InputError(f"The server's address cannot be read: {fault}.") from None
        if self._address.scheme not in CONNECTIONS or not self._address.hostname or port == 0:
            raise InputError(
                "The server's address must start with http:// or https:// and name a computer, "
                "as in http://localhost:5000."
            )
        if self._address.username is not None:
            raise InputError("The server's address cannot hold a user name or a password.")
        self._stop = threading.Event() if stop is None else stop

    @property
    def name(self) -> str:
        """The address without its query, which may hold a key."""
        return f"{self._address.scheme}://{self._address.netloc}{self._address.path.rstrip('/')}"

    def error(self, cause: str, said: object = "") -> InputError:
        """An error that names the server, and quotes what it `said`."""
        # JSON can hold half a character, which could not be printed.
        words = str(said)[:MOST_QUOTED_CHARACTERS].encode(errors="replace").decode()
        quoted = f" It said: {words}" if said else ""
        return InputError(f"The server at {self.name} {cause}.{quoted}")

    def ask(self, path: str, query: str = "", body: object = None) -> Reply:
        """GET a path, or POST `body` to it as JSON. Faults that may pass are tried again."""
        target = quote(self._address.path.rstrip("/"), safe="/%") + path
        if query := "&".join(filter(None, [query, self._address.query])):
            target += f"?{query}"
        payload = None if body is None else json.dumps(body).encode()
        for pause in (0.0, *PAUSES_BEFORE_RETRIES):
            self._pause(pause)
            try:
                reply = self._exchange_unless_stopped(target, payload)
            except (http.client.InvalidURL, UnicodeError):
                raise self.error("has a character in its address that is not allowed") from None
            except (OSError, http.client.HTTPException) as fault:
                failure = self.error(f"did not answer ({str(fault)[:MOST_QUOTED_CHARACTERS]})")
                continue
            if reply.status not in PASSING_STATUSES:
                return reply
            failure = self.error(f"keeps failing, with status {reply.status}", reply.content)
        raise failure

    def _pause(self, seconds: float) -> None:
        self._stop.wait(seconds)
        if self._stop.is_set():
            raise Stopped

    def _exchange_unless_stopped(self, target: str, payload: bytes | None) -> Reply:
        """A thread of its own waits for the server, so that Stop need not."""
        outcome: Future[Reply] = Future()

        def exchange() -> None:
            try:
                outcome.set_result(self._exchange(target, payload))
            except Exception as fault:
                outcome.set_exception(fault)

        threading.Thread(target=exchange, daemon=True).start()
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while not wait([outcome], SECONDS_BETWEEN_LOOKS_AT_STOP).done:
            self._pause(0)
            if time.monotonic() > deadline:
                raise TimeoutError("timed out")
        return outcome.result()

    def _exchange(self, target: str, payload: bytes | None) -> Reply:
        headers = {"User-Agent": f"Depotwise/{VERSION}", "Content-Type": "application/json"}
        link = CONNECTIONS[self._address.scheme](self._address.netloc, timeout=TIMEOUT_SECONDS)
        try:
            link.request("GET" if payload is None else "POST", target, payload, headers)
            with link.getresponse() as response:
                if http.client.MULTIPLE_CHOICES <= response.status < http.client.BAD_REQUEST:
                    elsewhere = response.getheader("Location", "").partition("?")[0]
                    cause = "redirects to another address. If you trust that one, give it instead"
                    raise self.error(cause, elsewhere)
                text = response.read(MOST_REPLY_BYTES + 1)
                if len(text) > MOST_REPLY_BYTES:
                    raise self.error(f"sent a reply of more than {MOST_REPLY_BYTES // 10**6} MB")
                if response.length:
                    raise ConnectionError("the reply broke off")
                return Reply(response.status, _json_object(text))
        finally:
            link.close()


def _json_object(text: bytes) -> dict[str, Any]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    if isinstance(content, list):
        return {"items": content}
    return content if isinstance(content, dict) else {}
