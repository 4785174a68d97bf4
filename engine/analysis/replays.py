"""The plans that a run passed through, kept so that the search can be shown again."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from depotwise.engine.runs.run import Progress
from depotwise.engine.scenario.scenario import Scenario

# The question under which a project keeps a run's replay.
REPLAY = "replay"
# A project keeps the replays of this many runs, the latest.
MOST_REPLAYS = 10
# A plan takes some 30 bytes a row, so this is about 60 MB a run.
MOST_ROWS = 2_000_000


@dataclass(frozen=True, eq=False)
class Replay:
    """`steps` are the improving plans in order, and `loads` samples of each core's load in percent.

    `packed` has steps as the project file holds them, by place, so that each is packed only once
    however often the project is saved.
    """

    scenario: Scenario
    steps: Sequence[Progress]
    loads: Sequence[Sequence[float]]
    packed: dict[int, bytes] = field(default_factory=dict)
