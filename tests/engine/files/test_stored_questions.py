"""In every study, what was explored is saved, passes its audit on opening, and is the same."""

from pathlib import Path

import pytest

from depotwise.engine import solve
from depotwise.engine.analysis.alternatives import alternatives
from depotwise.engine.analysis.fronts.depots import by_number
from depotwise.engine.analysis.fronts.service import by_service
from depotwise.engine.analysis.margins import Margins
from depotwise.engine.analysis.sweeps import plan_sweep, run_sweep
from depotwise.engine.files.projects.project import Entry, Exploration, Project
from depotwise.engine.files.projects.project_file import open_project, save_project
from depotwise.engine.reports.analysis_tables import sweep_tables, trade_off_tables
from depotwise.engine.runs.pool import Stop
from depotwise.engine.studies.registry import STUDIES
from support.scenarios import on_a_line, scenario

OPTIONS = {"iterations": 20, "workers": 1}
COMPARABLE = {
    "number": trade_off_tables,
    "service": trade_off_tables,
    "sweep": sweep_tables,
    "margins": list,
    "alternatives": lambda plans: [(plan.objective, plan.decisions) for plan in plans],
}


def last(answers):
    return [[], *answers][-1]


@pytest.fixture(scope="module")
def plans(kernels):
    project = open_project(Path(__file__).with_name("format-1-every-study.depotwise"))
    chain = scenario(
        {"study": "network"},
        depots=on_a_line("D", [0, 9], fixed_cost=[10, 15]),
        customers=on_a_line("C", [1, 10], demand=[2, 1]),
        tariffs={"mode": ["van"], "rate": [1]},
        periods={"id": ["2027", "2028"]},
    )
    stored = {entry.plans[0].study: entry.plans[0] for entry in project.entries}
    return stored | {"network": solve(chain)}


@pytest.mark.parametrize("study", STUDIES)
def test_explorations_come_back_the_same(kernels, plans, tmp_path, study):
    plan = plans[study]
    case = plan.scenario.with_settings(study=study)
    sweep = plan_sweep(case, {"demand_factor": [0.9, 1.0]}, OPTIONS)
    results = {"sweep": last(run_sweep(sweep, OPTIONS, Stop()))}
    if not plan.front:
        results["number"] = last(by_number(case, 3, OPTIONS, Stop()))
        if distance := case.setting("service_distance") or plan.figures.mean_distance:
            results["service"] = last(by_service(case, distance, 3, OPTIONS, Stop()))
        results["margins"] = list(Margins(plan).of(None, Stop()))
        results["alternatives"] = last(alternatives(plan, 2, 60, Stop()))
    explorations = tuple(
        Exploration(question, case, result, run_key=plan.key if isinstance(result, list) else None)
        for question, result in results.items()
    )
    save_project(Project((Entry(case, (plan,)),), 0, explorations), tmp_path / "p.depotwise")
    stored = {
        each.question: each.result for each in open_project(tmp_path / "p.depotwise").explorations
    }
    for question, result in results.items():
        assert COMPARABLE[question](stored[question]) == COMPARABLE[question](result)
