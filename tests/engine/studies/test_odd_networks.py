"""Inputs at the edge of what makes sense, in the studies that share the Lagrangian search."""

import numpy as np
import pytest

from depotwise.engine import InfeasibleError, NoPlanError, solve
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.studies.generating import generate
from support.containers import two_ports
from support.scenarios import by_hand, with_cells

pytestmark = pytest.mark.usefixtures("kernels")
CASES = {"ss-vnd": two_ports(study="balancing"), "open-close": by_hand(study="uncertain")}
BOTH = pytest.mark.parametrize(
    ("case", "method"), [(case, m) for own, case in CASES.items() for m in ("auto", own)]
)


def at_one_point(case):
    for role in case.tables.keys() & SITES:
        case = with_cells(case, role, x=np.zeros(len(case.table(role))))
    return case


@BOTH
@pytest.mark.parametrize(
    ("change", "opened"),
    [
        (lambda case: case.with_settings(max_depots=10), {"D1", "D2"}),
        (lambda case: case.with_settings(min_depots=3), {"D1", "D2", "D3"}),
        (lambda case: with_cells(case, "depots", fixed_cost=[0, 0, 0]), {"D1", "D2"}),
        (lambda case: with_cells(at_one_point(case), "depots", capacity=[np.inf] * 3), {"D3"}),
    ],
)
def test_it_solves(case, method, change, opened):
    assert set(solve(change(case), method=method).open) == opened


@pytest.mark.parametrize("method", ["auto", "open-close"])
@pytest.mark.parametrize(("fewest", "cost"), [(0, 0), (2, 150)])
def test_no_demand_needs_only_the_depots_that_must_open(method, fewest, cost):
    case = with_cells(by_hand(study="uncertain", min_depots=fewest), "customers", demand=[0, 0])
    plan = solve(case, method=method)
    assert (plan.objective, len(plan.open), plan.flows) == (cost, fewest, [])


@BOTH
def test_more_forced_open_than_max_depots_is_named(case, method):
    depots = case.table("depots").with_cells(np.arange(3), {"status": "open"})
    with pytest.raises(InfeasibleError, match=r"max_depots is 2.*D1, D2 and D3"):
        solve(case.with_table(depots).with_settings(max_depots=2), method=method)


@pytest.mark.parametrize("study", ["balancing", "uncertain"])
def test_a_run_that_ends_early_claims_no_more_than_it_has(study):
    case = generate(study, {}, seed=3)
    plan = solve(case, iterations=3, gap=0, workers=2)
    assert (plan.status, plan.ended_by) == ("feasible", "iterations")
    assert plan.lower_bound < solve(case, iterations=12, workers=2).objective <= plan.objective
    with pytest.raises(NoPlanError, match="may still exist"):
        solve(
            generate("balancing", {"customers": 500, "depots": 200, "products": 20}),
            time_limit=1e-9,
        )
