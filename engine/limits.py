"""The largest inputs that Depotwise takes."""

import zipfile

import psutil

from depotwise.engine.errors import InputError
from depotwise.engine.words import number

MOST_ROWS = {"depots": 20_000, "products": 500, "lanes": 20_000_000, "routes": 20_000_000, "orders": 20_000_000}
MOST_PLACES = 1_000_000
MOST_UNPACKED_BYTES = 2 * 10**9


def require_rows(role: str, rows: int) -> None:
    if rows > (most := MOST_ROWS.get(role, MOST_PLACES)):
        raise InputError(f"{role}: the limit is {most:,} rows, and this table has more.")


def require_unpacked(name: str, size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise InputError(f"{name}: the limit is 2 GB unpacked from one file, and this holds more.")


def require_small_archive(name: str, archive: zipfile.ZipFile) -> None:
    require_unpacked(name, sum(member.file_size for member in archive.infolist()))


def has_memory(needed: float) -> bool:
    return needed <= psutil.virtual_memory().available


def require_memory(needed: float, purpose: str, remedy: str) -> None:
    if needed > (free := psutil.virtual_memory().available):
        raise InputError(
            f"{purpose} needs about {number(needed / 1e9, 2)} GB of memory, "
            f"and {number(free / 1e9, 2)} GB is free. {remedy}"
        )
