"""The sites that a plan speaks of, which may be more than the planner listed."""

from collections.abc import Sequence

import numpy as np

from depotwise.engine.plans.decisions import Decisions, NewSite
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.scenario.table import Table


def network_of(scenario: Scenario, decisions: Decisions, study: str) -> Scenario:
    """The scenario as the study sees it, with the plan's new sites after its depots."""
    return with_sites(as_studied(scenario, study), decisions.new_sites)


def with_sites(scenario: Scenario, sites: Sequence[NewSite]) -> Scenario:
    if not sites:
        return scenario
    ids, names, across, up = (np.array(column, object) for column in zip(*sites, strict=True))
    position = {"lat": up, "lon": across} if scenario.is_geographic else {"x": across, "y": up}
    added = Table("depots", {"id": ids, "name": names, **position})
    return scenario.with_table(scenario.table("depots").followed_by(added))
