"""The default method: a brisk PSDS for a start, then local search on exact flows."""

from collections.abc import Mapping
from typing import Any

from depotwise.engine.runs.run import Run
from depotwise.engine.studies.two_stage.local_search import local_search
from depotwise.engine.studies.two_stage.mip import mip
from depotwise.engine.studies.two_stage.problem import Problem
from depotwise.engine.studies.two_stage.psds import shrinking_domain_search
from depotwise.engine.words import listing


def auto(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    if rules := problem.side_rules:
        run.notices.append(f"Because of {listing(rules)}, the whole problem went to the MIP solver.")
        mip(problem, parameters, run)
        return
    start = shrinking_domain_search(problem, run, sets_per_depot=1, good_share=0.5, speed=1.5, closing_rounds=0)
    if problem.network.free.any():
        local_search(problem, start, run)
    elif run.objective is not None and start.unmet == 0:
        run.prove(run.objective)  # There was nothing to choose but the flows, and they are exact.
    if run.objective is None and run.next_round():
        mip(problem, parameters, run)  # It finds the rare set that serves everyone, or proves that none does.
