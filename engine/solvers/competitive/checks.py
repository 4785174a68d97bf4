"""What the study needs of a scenario."""

from collections.abc import Iterator

import numpy as np

from depotwise.engine.core.errors import Finding
from depotwise.engine.scenario.ignored import ignored
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.travel.metric import Metric

MOST_NEW_STORES = 500


def _setting(severity: str, name: str, text: str) -> Finding:
    return Finding(severity, f"settings, {name}: {text}", "settings", column=name)  # type: ignore[arg-type]


def check_scenario(scenario: Scenario) -> Iterator[Finding]:
    for role in ("demand_points", "stores"):
        for row in np.flatnonzero(np.isnan(scenario.positions(role)[:, 0]))[:20].tolist():
            yield scenario.table(role).finding(
                row, None, "it needs a position: lat and lon, x and y, or a place."
            )
    if "weight" not in scenario.table("demand_points").columns:
        yield Finding(
            "notice", "demand_points: there is no weight column, so each weighs 1.", "demand_points"
        )
    elif not scenario.values("demand_points", "weight").any():
        yield Finding(
            "warning",
            "demand_points: every weight is 0, so no store captures anything.",
            "demand_points",
        )
    if scenario.setting("new_stores") > MOST_NEW_STORES:
        yield _setting("error", "new_stores", f"the limit is {MOST_NEW_STORES}.")
    yield from _owners(scenario)
    yield from _pulls(scenario)


def _owners(scenario: Scenario) -> Iterator[Finding]:
    owners = set(scenario.table("stores").column("owner"))
    is_discrete = scenario.setting("placement") == "candidates"
    if "own" not in owners:
        yield Finding(
            "notice",
            "stores: none is our own, so nothing is cannibalised, and the front is one plan.",
            "stores",
        )
    elif "competitor" not in owners:
        yield Finding(
            "notice",
            "stores: none is a competitor's, so all that is captured is cannibalised.",
            "stores",
        )
    if is_discrete and "candidate" not in owners:
        yield _setting(
            "error",
            "placement",
            "it is 'candidates', but no store is one. Add some, or choose 'anywhere'.",
        )
    elif "candidate" in owners and not is_discrete:
        message = "settings, placement: it is 'anywhere', so the candidates among the stores"
        yield ignored("the candidate stores", f"{message} are not used.", "settings", "placement")


def _pulls(scenario: Scenario) -> Iterator[Finding]:
    if scenario.setting("choice_rule") == "nearest":
        return
    if scenario.is_geographic:
        longest = np.pi
    else:
        longest = 3 * max(
            np.nanmax(np.abs(scenario.positions(role)), initial=1)
            for role in ("demand_points", "stores")
        )
    if scenario.setting("distance_decay") > (
        most := int(200 / np.log10(max(longest * Metric(scenario).scale, 10)))
    ):
        yield _setting(
            "error",
            "distance_decay",
            f"over such distances it can be {most} at most. Usual values are 1 to 3.",
        )
