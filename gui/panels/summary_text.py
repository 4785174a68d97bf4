"""What the summary panel says of each kind of plan, finished or still being improved."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from depotwise.engine.core.words import count
from depotwise.engine.plans.decisions import PlanKind
from depotwise.engine.plans.front import Front
from depotwise.engine.plans.goals import COST
from depotwise.engine.plans.plan import Plan, front_of
from depotwise.engine.plans.summary import pick_figures, pick_line, quality, summary_of
from depotwise.engine.runs.history import relative_gap
from depotwise.engine.runs.run import Progress
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import study_of
from depotwise.gui.state.outcome import Outcome


class SummaryText(NamedTuple):
    """One large figure, a line beneath it, and a few small figures by title."""

    headline: str
    remark: str
    figures: Mapping[str, str]


class Wording(NamedTuple):
    """How one kind of plan is summed up."""

    # From a plan, and a remark to show in place of how good it is.
    of_plan: Callable[[Plan, str | None], SummaryText]
    # From a report of a run, its outcome, and whether it is replayed. None if there is no plan yet.
    of_progress: Callable[[Scenario, Progress, Outcome, bool], SummaryText | None]


def _network_text(plan: Plan, remark: str | None) -> SummaryText:
    summary = summary_of(plan)
    if remark is None:
        remark = summary.verdict()
    if plan.goal is not COST:  # Then the large figure needs a name.
        remark = f"{plan.goal.title}. {remark}"
    return SummaryText(plan.goal.text(plan.scenario, plan.objective), remark, summary.key_figures())


def _network_progress(
    scenario: Scenario, progress: Progress, outcome: Outcome, is_replay: bool
) -> SummaryText:
    assert progress.objective is not None
    if is_replay:
        remark = "Replay: an earlier plan of this run"
    elif relative_gap(progress.objective, progress.lower_bound) is None:
        remark = "Best so far; still searching"
    else:
        remark = f"{quality(progress.objective, progress.lower_bound)} so far"
    is_open = outcome.uses["depots"].is_open
    among = "" if outcome.placed else f" of {len(is_open):,}"
    headline = study_of(scenario).goal.text(scenario, progress.objective)
    return SummaryText(headline, remark, {"Open depots": f"{is_open.sum():,}{among}"})


def _pick_text(scenario: Scenario, front: Front, remark: str) -> SummaryText:
    figures = pick_figures(scenario, front.pick)
    return SummaryText(f"{figures.pop('Net gain')} net gain", remark, figures)


def _front_text(plan: Plan, remark: str | None) -> SummaryText:
    front = front_of(plan)
    if remark is None:
        remark = pick_line(front)
        if front.place is not None:
            remark += ". The front is exact" if plan.status == "optimal" else ". Not proven"
    return _pick_text(plan.scenario, front, remark)


def _front_progress(
    scenario: Scenario, progress: Progress, outcome: Outcome, is_replay: bool
) -> SummaryText | None:
    if outcome.shares is None or not outcome.shares.ids:  # The map still shows today's market.
        return None
    front = outcome.shares.front
    when = "then" if is_replay else "so far"
    return _pick_text(scenario, front, f"{count(len(front.plans), 'plan')} {when}")


WORDINGS: dict[PlanKind, Wording] = {
    "network": Wording(_network_text, _network_progress),
    "front": Wording(_front_text, _front_progress),
}
