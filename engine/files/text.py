"""From the bytes of a file to its text."""

import codecs
import gzip
import zlib
from pathlib import Path

from depotwise.engine.errors import InputError
from depotwise.engine.limits import require_unpacked

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    try:
        require_unpacked(path.name, path.stat().st_size)
        data = path.read_bytes()
        if not data.startswith(b"\x1f\x8b"):
            return data
        with gzip.open(path) as packed:
            size = 0
            while chunk := packed.read(1 << 24):  # Measure first, so that a huge one takes no memory.
                size += len(chunk)
                require_unpacked(path.name, size)
        return gzip.decompress(data)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path.name}: the gzip file is damaged or cut short.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def decode(data: bytes, name: str, notices: list[str]) -> str:
    encoding = next((encoding for mark, encoding in MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        notices.append(f"{name} is not UTF-8, so it was read as Windows-1252. Check the names.")
        return data.decode("cp1252", errors="replace")
