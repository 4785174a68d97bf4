"""A plan: what to open and what to ship, with its cost and how it was found."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Floats, Texts

# The tables at the start and the end of each leg.
LEG_ENDS = {"inbound": ("manufacturers", "depots"), "outbound": ("depots", "customers")}

HistoryRow = tuple[float, float, float | None]  # seconds, best objective, bound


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


def relative_gap(objective: float, bound: float | None) -> float | None:
    if bound is None or (objective == 0 and bound != 0):
        return None
    return (objective - bound) / abs(objective) if objective else 0.0


@dataclass(frozen=True, repr=False)
class Plan:
    """The audited result of a run, with the scenario that it was made for."""

    scenario: Scenario
    decisions: Decisions
    study: str
    method: str
    seed: int
    workers: int
    status: Literal["optimal", "feasible"]
    objective: float
    lower_bound: float | None
    seconds: float
    history: tuple[HistoryRow, ...]
    ended_by: str
    limits: Mapping[str, Any]
    parameters: Mapping[str, Any]
    notices: tuple[str, ...]
    version: str

    def __repr__(self) -> str:
        return f"<Plan {self.study} {self.status}, objective {self.objective}, {len(self.open)} open>"

    @property
    def gap(self) -> float | None:
        """How far above the best possible the objective can be, as a fraction of it."""
        return relative_gap(self.objective, self.lower_bound)

    @property
    def open(self) -> list[str]:
        return list(self.decisions.open)

    @property
    def flows(self) -> list[Flow]:
        return list(self.decisions.flows)

    @property
    def unmet(self) -> dict[str, float]:
        return dict(self.decisions.unmet)
