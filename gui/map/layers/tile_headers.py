"""What a tile server's headers ask of us: how long to keep a tile, and how long to wait."""

import math
import time
from datetime import UTC
from email.utils import parsedate_to_datetime

from PySide6.QtNetwork import QNetworkCacheMetaData, QNetworkReply

# Even "Retry-After: 0" gets a pause, and no mistaken date ends the tiles for good.
SHORTEST_WAIT_SECONDS = 1
LONGEST_WAIT_SECONDS = 24 * 3600


def _stored_header(stored: QNetworkCacheMetaData, name: bytes) -> bytes:
    values = [
        bytes(value.data()) for key, value in stored.rawHeaders() if key.toLower().data() == name
    ]
    return b",".join(values).lower()


def good_until(stored: QNetworkCacheMetaData) -> float:
    """The time until which a stored tile may be shown without asking. No date means for ever."""
    control = _stored_header(stored, b"cache-control") or _stored_header(stored, b"pragma")
    if not stored.isValid() or b"no-cache" in control or b"no-store" in control:
        return -math.inf
    if stored.expirationDate().isValid():
        return stored.expirationDate().toSecsSinceEpoch()
    return -math.inf if _stored_header(stored, b"expires") else math.inf  # As in "Expires: 0".


def may_be_shown_stale(stored: QNetworkCacheMetaData) -> bool:
    """Whether an old copy may stand in while its server cannot be reached."""
    control = _stored_header(stored, b"cache-control")
    return not any(word in control for word in (b"no-cache", b"no-store", b"must-revalidate"))


def _reply_header(reply: QNetworkReply, name: str) -> str:
    return bytes(reply.rawHeader(name).data()).decode("ascii", "replace").strip()


def _timestamp(text: str) -> float | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def retry_after(reply: QNetworkReply) -> float | None:
    """The seconds that the server asks us to wait, if any. A date goes by its own clock."""
    text = _reply_header(reply, "Retry-After")
    if text.isdecimal():
        seconds = float(text)
    elif (until := _timestamp(text)) is not None:
        seconds = until - (_timestamp(_reply_header(reply, "Date")) or time.time())
    else:
        return None
    return min(max(seconds, SHORTEST_WAIT_SECONDS), LONGEST_WAIT_SECONDS)
