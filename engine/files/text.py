"""From the bytes of a file to its text."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.limits import require_unpacked
from depotwise.engine.core.words import count

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
LATIN = ("cp1252", "cp1250", "mac_roman", "cp850")
OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "big5", "cp949")
# No character at all; or a symbol, or an accented capital, in the middle of a word.
ODD = re.compile(r"\ufffd|[A-Za-z](?:[^\x00-\x7f\w’´–—°·\xa0]|[³¹¼½¾ˆƒ])[a-z]|[a-z][À-ÖØ-ÞŠŽŸ]")


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    try:
        require_unpacked(path.name, path.stat().st_size)
        data = path.read_bytes()
        if not data.startswith(b"\x1f\x8b"):
            return data
        with gzip.open(path) as packed:
            size = 0
            while chunk := packed.read(
                1 << 24
            ):  # Measure first, so that a huge one takes no memory.
                size += len(chunk)
                require_unpacked(path.name, size)
        return gzip.decompress(data)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path.name}: the gzip file is damaged or cut short.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def encoding_of(data: bytes, name: str, notices: list[str], given: str | None = None) -> str:
    """What the file marks, else what was given, else UTF-8 if that fits, else a guess with a
    notice.
    """
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    if given:
        try:
            data.decode(given)
            "".encode(given)
        except (LookupError, UnicodeError) as error:
            raise InputError(f"{name} cannot be read as {given}: {error}.") from error
        return given
    for first, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if data[first:200:2].count(0) > len(data[:200]) / 3:
            return encoding
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="replace")
        if (spoilt := text.count("\ufffd")) <= len(re.findall(r"[^\x00-\x7f\ufffd]", text)) / 2:
            notices.append(
                f"{name} is UTF-8 but for {count(spoilt, 'character')}, which will show as \ufffd."
            )
            return "utf-8"
        encoding = _legacy_encoding(data)
        notices.append(
            f"{name} is not UTF-8, so it was read as {encoding}. If names look wrong, "
            "save it as UTF-8."
        )
        return encoding
    return "utf-8"


def _legacy_encoding(data: bytes) -> str:
    sample = b"\n".join(line for line in data[:2_000_000].splitlines() if not line.isascii())[
        :100_000
    ]
    if len(b"".join(re.findall(rb"[\x80-\xff]{3,}", sample))) > 0.4 * len(
        re.findall(rb"[\x80-\xff]", sample)
    ):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=list(OTHER_SCRIPTS)).best():
            return best.encoding
    # The detector misjudges the few accents of a Latin file, so take the page that gives the fewest
    # odd words.
    return min(
        LATIN, key=lambda encoding: len(ODD.findall(sample.decode(encoding, errors="replace")))
    )


def decode(data: bytes, name: str, notices: list[str], given: str | None = None) -> str:
    return data.decode(encoding_of(data, name, notices, given), errors="replace")
