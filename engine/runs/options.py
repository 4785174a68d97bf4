"""How to run: the method, its limits and its seed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import listing
from depotwise.engine.scenario.fields import Field

OPTIONS = {
    field.name: field
    for field in (
        Field(
            "time_limit",
            "number",
            "Stop after this long, and keep the best plan.",
            60.0,
            "seconds",
            above_minimum=True,
            may_be_unlimited=True,
        ),
        Field(
            "iterations",
            "integer",
            "Stop after this many of the method's main rounds.",
            minimum=1,
            title="Iteration limit",
        ),
        Field(
            "gap",
            "number",
            "Stop once the plan is proven this close to the best possible; 0 asks for proof.",
            1e-4,
            "fraction",
            maximum=1,
        ),
        Field("seed", "integer", "The same seed repeats a run.", 0, maximum=2**53 - 1),
        Field(
            "workers",
            "integer",
            "How many cores to use. Without it, all of them.",
            minimum=1,
            maximum=1024,
        ),
        Field(
            "cluster",
            "text",
            "Where a Dask scheduler is: its address or its scheduler file. local starts one here.",
            unit="address",
        ),
        Field(
            "local_cores",
            "integer",
            "With a cluster: how many cores here take tasks too.",
            0,
            maximum=1024,
        ),
    )
}
# These say where a run works. The window has them in Preferences.
WHERE = ("cluster", "local_cores")


@dataclass(frozen=True)
class Options:
    time_limit: float
    iterations: int | None
    gap: float
    seed: int
    workers: int | None
    cluster: str | None = None
    local_cores: int = 0


def parse_values(fields: Iterable[Field], given: Mapping[str, object]) -> dict[str, Any]:
    """A value for each field: the given one, checked, or the default."""
    declared = {field.name: field for field in fields}
    if unknown := [name for name in given if name not in declared]:
        known = f"It has {listing(list(declared))}." if declared else "It has none."
        raise InputError(f"This method has no parameter '{unknown[0]}'. {known}")
    values = {}
    for name, field in declared.items():
        try:
            value = field.parse(given.get(name))
        except ValueError as fault:
            raise InputError(f"{name}: {fault}.") from None
        values[name] = field.default if value is None else value
    return values
