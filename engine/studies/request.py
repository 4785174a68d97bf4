"""What a caller asks of a run, besides the scenario."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.options import Options
from depotwise.engine.runs.run import Progress
from depotwise.engine.scenario.scenario import Scenario


@dataclass(frozen=True)
class Request:
    """The arguments of `solve`, with their defaults filled in."""

    method: str
    parameters: Mapping[str, object]
    options: Options
    start: Plan | None
    stop: threading.Event
    report: Callable[[Progress], None]
    is_followed: bool  # The caller can watch or stop the run, so a first plan is of use.
    with_baseline: bool
    # The scenario whose today's network is costed, if that is not the one being solved.
    source_of_today: Scenario | None = None

    def with_options(self, **changes: Any) -> "Request":
        """A copy with those options changed."""
        return replace(self, options=replace(self.options, **changes))
