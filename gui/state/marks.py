"""Marks that single out sites on the map: those in a conflict, or that differ from another plan."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from depotwise.maps.arrays import Ints


class Mark(NamedTuple):
    """`tone` names one of the theme's colours. Those with one title share a line of the legend."""

    title: str
    role: str
    rows: Ints
    tone: str
    shape: Literal["ring", "cross"] = "ring"


def conflict_marks(sites: Mapping[str, Sequence[int] | Ints]) -> tuple[Mark, ...]:
    """The marks for the sites that make a scenario infeasible, given by table."""
    return tuple(
        Mark("In the conflict", role, np.array(rows, int), "error") for role, rows in sites.items()
    )
