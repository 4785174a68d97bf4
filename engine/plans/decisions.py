"""What a solver decides: the sites to open and the goods to ship."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from depotwise.maps.arrays import Floats, Texts

# The tables at the start and the end of each leg.
LEG_ENDS = {"inbound": ("manufacturers", "depots"), "outbound": ("depots", "customers")}


class Flow(NamedTuple):
    leg: str
    source: str
    target: str
    quantity: float


@dataclass(frozen=True, eq=False)
class Flows:
    """Shipments, held by column. Sites are named by id."""

    leg: Texts
    source: Texts
    target: Texts
    quantity: Floats

    def __len__(self) -> int:
        return len(self.quantity)

    def __iter__(self) -> Iterator[Flow]:
        return map(Flow, self.leg, self.source, self.target, self.quantity.tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Flows) and list(self) == list(other)

    def of_leg(self, leg: str) -> "Flows":
        chosen = self.leg == leg
        return Flows(self.leg[chosen], self.source[chosen], self.target[chosen], self.quantity[chosen])


@dataclass(frozen=True)
class Decisions:
    """What a solver decided. `open_manufacturers` is None in a study that has no manufacturers."""

    open: tuple[str, ...]
    flows: Flows
    open_manufacturers: tuple[str, ...] | None = None
    unmet: Mapping[str, float] = field(default_factory=dict)
