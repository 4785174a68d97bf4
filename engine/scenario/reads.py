"""A record of what some code reads from a scenario.

Tables, settings and the lane look-up report to it. Outside `recording`, that costs next to nothing.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple


class Lookup(NamedTuple):
    """One kind of request for the lanes of a leg."""

    leg: str
    is_by_product: bool
    is_priced: bool


@dataclass
class Reads:
    """`columns` (by table and name) and `settings` hold only those that the scenario gives."""

    tables: set[str] = field(default_factory=set)
    columns: set[tuple[str, str]] = field(default_factory=set)
    settings: set[str] = field(default_factory=set)
    lookups: set[Lookup] = field(default_factory=set)


# Each thread has its own, so the window's reads never enter the record of a check.
CURRENT: ContextVar[Reads | None] = ContextVar("reads", default=None)


@contextmanager
def recording() -> Iterator[Reads]:
    """Record this thread's reads. An outer recording does not see them."""
    reads = Reads()
    token = CURRENT.set(reads)
    try:
        yield reads
    finally:
        CURRENT.reset(token)


@contextmanager
def unrecorded() -> Iterator[None]:
    """For reads that do not show that the data is used."""
    with recording():
        yield
