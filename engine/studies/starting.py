"""What a run can take from an earlier plan, and from today's network."""

import numpy as np

from depotwise.engine.plans.networks import placed_sites, rows_of_sites
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.run import Start
from depotwise.engine.scenario.edits import remove_column, with_only_open
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.studies.registry import study_named

# Aims that today's network may miss, and still have a cost.
POLICIES = ("service_share", "max_distance")


def start_from(plan: Plan, scenario: Scenario, study: str) -> Start | None:
    """An earlier plan's depots, followed through the edits that were made since.

    Over `max_depots` the idlest close, and under `min_depots` the largest candidates open.
    """
    if not (study_named(plan.study).has_depots and study_named(study).has_depots):
        return None
    scenario = as_studied(scenario, study)
    status = scenario.values("depots", "status")
    earlier_depots = plan.network.table("depots")
    was_open = np.flatnonzero(plan.figures.is_open)
    busiest_first = was_open[np.argsort(-plan.figures.throughput[was_open], kind="stable")]

    # For each earlier depot its row today, or -1.
    rows = scenario.table("depots").rows_from(earlier_depots)
    if sites := placed_sites(plan.scenario, plan.decisions):
        rows[earlier_depots.rows_of([site.id for site in sites])] = rows_of_sites(scenario, sites)
    status_today = np.append(status, "deleted")[rows[busiest_first]]
    kept = rows[busiest_first][status_today == "candidate"]
    candidates = np.flatnonzero(status == "candidate")
    capacity = scenario.values("depots", "capacity")[candidates]
    largest_first = candidates[np.argsort(-capacity, kind="stable")]

    is_open = status == "open"
    num_added = max(len(kept), (scenario.setting("min_depots") or 0) - is_open.sum())
    if (most := scenario.setting("max_depots")) is not None:
        num_added = max(0, min(num_added, most - is_open.sum()))
    is_open[list(dict.fromkeys([*kept, *largest_first]))[:num_added]] = True

    positions = plan.network.positions("depots")[busiest_first[status_today != "open"]]
    is_usable = np.isfinite(positions).all(axis=1) & (plan.scenario.ground == scenario.ground)
    return Start(is_open, positions[is_usable])


def todays_network(scenario: Scenario, study: str) -> Scenario | None:
    """With the depots that are marked `existing` forced open, and no others.

    None if there are none.
    """
    exists = scenario.values("depots", "existing") == 1
    if not study_named(study).has_depots or not exists.any():
        return None
    return with_only_open(scenario, exists).with_settings(study=study)


def without_policies(scenario: Scenario) -> Scenario:
    """Without the rules that today's network may break."""
    return remove_column(scenario, "depots", "min_throughput").with_settings(
        **dict.fromkeys(POLICIES)
    )
