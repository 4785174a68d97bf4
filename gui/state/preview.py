"""Something on show in place of the document's plan, and no part of the project until
it is kept.
"""

from dataclasses import dataclass

from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.state.marks import Mark
from depotwise.gui.state.outcome import Outcome


@dataclass(frozen=True, eq=False)
class PlanPreview:
    owner: object
    scenario: Scenario  # that the map shows
    outcome: Outcome | None
    plan: Plan | None = None
    note: str = ""  # on the map
    remark: str = ""  # under the plan's cost
    warning: str = ""
    name: str = ""  # for its scenario, if it is kept. Without one it cannot be.
    marks: tuple[Mark, ...] = ()
