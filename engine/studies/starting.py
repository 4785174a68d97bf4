"""What a run can take from an earlier plan, and from today's network."""

import numpy as np

from depotwise.engine.plans.networks import placed_sites, rows_of_sites
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.run import Start
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.edits import remove_column, with_only_open
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied

# Aims that today's network may miss, and still have a cost.
POLICIES = ("service_share", "max_distance")


def start_from(plan: Plan, scenario: Scenario, study: str) -> Start | None:
    """Depots are followed through edits.

    Over `max_depots` the idlest close; under `min_depots` the largest open.
    """
    if plan.decisions.front is not None or study not in TABLES["depots"].studies:
        return None
    scenario, found = as_studied(scenario, study), plan.figures
    depots, status = scenario.table("depots"), scenario.values("depots", "status")
    was = np.flatnonzero(found.is_open)[np.argsort(-found.throughput[found.is_open], kind="stable")]
    rows = depots.rows_from(plan.network.table("depots"))
    if sites := placed_sites(plan.scenario, plan.decisions):
        rows[plan.network.table("depots").rows_of([site.id for site in sites])] = rows_of_sites(
            scenario, sites
        )
    is_open, now = status == "open", np.append(status, "gone")[rows[was]]
    spare = np.flatnonzero(status == "candidate")
    spare = spare[np.argsort(-scenario.values("depots", "capacity")[spare], kind="stable")]
    kept, most = rows[was][now == "candidate"], scenario.setting("max_depots")
    wanted = max(len(kept), (scenario.setting("min_depots") or 0) - is_open.sum())
    room = wanted if most is None else max(0, min(wanted, most - is_open.sum()))
    is_open[list(dict.fromkeys([*kept, *spare]))[:room]] = True
    positions = plan.network.positions("depots")[was[now != "open"]]
    return Start(
        is_open,
        positions[np.isfinite(positions).all(axis=1) & (plan.scenario.ground == scenario.ground)],
    )


def todays_network(scenario: Scenario, study: str) -> Scenario | None:
    """With the depots that are marked `existing` forced open, and no others.

    None if there are none.
    """
    exists = scenario.values("depots", "existing") == 1
    if study not in TABLES["depots"].studies or not exists.any():
        return None
    return with_only_open(scenario, exists).with_settings(study=study)


def without_policies(scenario: Scenario) -> Scenario:
    return remove_column(scenario, "depots", "min_throughput").with_settings(
        **dict.fromkeys(POLICIES)
    )
