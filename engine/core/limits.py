"""The largest inputs that Depotwise takes."""

import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import number

MOST_ROWS = {
    "depots": 20_000,
    "products": 500,
    "lanes": 20_000_000,
    "routes": 20_000_000,
    "orders": 20_000_000,
    "shipments": 5_000_000,  # and as many order lines in one sheet
    # The flows are planned once for each period and case, and a lane is priced by each tariff.
    "periods": 1_000,
    "cases": 1_000,
    "tariffs": 1_000,
    "sizes": 200_000,
}
MOST_SIZES_OF_A_SITE = 100
# Periods x cases x products. Setting up the flows of each takes some milliseconds, however few
# the sites, and heeds neither Stop nor the time limit.
MOST_COMBINATIONS = 10_000
MOST_PLACES = 1_000_000
MOST_UNPACKED_BYTES = 2 * 10**9
# Less than this is taken to be free. Asking the system costs a tenth of a small scenario's run.
NEGLIGIBLE_BYTES = 10**6
OWN_GROUPS = Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")
# The limit and the use, in version 2 of control groups and in version 1.
GROUP_FILES = {
    "": ("memory.max", "memory.current"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes"),
}


def most_rows(role: str) -> int:
    """The longest that this table may be."""
    return MOST_ROWS.get(role, MOST_PLACES)


def require_rows(role: str, rows: int) -> None:
    if rows > (most := most_rows(role)):
        raise InputError(f"{role}: the limit is {most:,} rows, and this table has more.")


def require_unpacked(name: str, size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise InputError(f"{name}: the limit is 2 GB unpacked from one file, and this holds more.")


def require_small_archive(name: str, archive: zipfile.ZipFile) -> None:
    require_unpacked(name, sum(member.file_size for member in archive.infolist()))


def free_memory() -> float:
    """The least of what the computer, a `ulimit` and a container or batch job leave to this
    process.
    """
    free = [float(psutil.virtual_memory().available), *_left_in_control_groups()]
    process = psutil.Process()
    for limit, used in (("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")):
        if hasattr(psutil, limit) and (most := process.rlimit(getattr(psutil, limit))[0]) >= 0:
            free.append(most - getattr(process.memory_info(), used))
    return max(0.0, min(free))


def _left_in_control_groups() -> Iterator[float]:
    """Only Linux has these files. Cached files count as used there, but give way."""
    with suppress(OSError, ValueError):
        for _, controllers, path in (
            line.split(":", 2) for line in OWN_GROUPS.read_text().splitlines()
        ):
            if controllers in GROUP_FILES:
                own = Path(path.lstrip("/"))
                for folder in (GROUPS / controllers / each for each in (own, *own.parents)):
                    with suppress(OSError, ValueError):
                        most, used = (
                            int((folder / name).read_text()) for name in GROUP_FILES[controllers]
                        )
                        counts = dict(
                            line.split()
                            for line in (folder / "memory.stat").read_text().splitlines()
                        )
                        yield (
                            most
                            - used
                            + sum(
                                int(counts.get(name, 0))
                                for name in ("active_file", "inactive_file")
                            )
                        )


def has_memory(needed: float) -> bool:
    return needed < NEGLIGIBLE_BYTES or needed <= free_memory()


def require_memory(needed: float, purpose: str, remedy: str) -> None:
    if not has_memory(needed):
        raise InputError(
            f"{purpose} needs about {number(needed / 1e9, 2)} GB of memory, "
            f"and {number(free_memory() / 1e9, 2)} GB is free. {remedy}"
        )
