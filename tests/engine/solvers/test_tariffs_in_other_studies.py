"""Outside the study network a lane costs what its cheapest tariff does. Each study has its twin."""

import pytest

from depotwise.engine import InfeasibleError, solve
from depotwise.engine.scenario.table import Table
from support import containers, reference
from support.entropy import Convex, random_uncertain
from support.networks import best_or_none
from support.scenarios import random_scenario, with_products
from support.seeds import first_case
from support.supply_chains.random_cases import with_random_tariffs

pytestmark = pytest.mark.usefixtures("kernels")


def assert_costs(case, best):
    if best is None:
        with pytest.raises(InfeasibleError):
            solve(case, gap=0)
    else:
        plan = solve(case, gap=0, workers=1)
        assert plan.objective == pytest.approx(best, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("seed", range(24))
def test_with_capacities(seed):
    case = random_scenario(seed, side_rules=seed % 3 == 0)
    if seed % 2:
        case = with_products(case, seed)
    case = with_random_tariffs(case, ["inbound", "outbound"], seed)
    assert_costs(case, reference.plain_mip(case))


@pytest.mark.parametrize("study", ["uncapacitated", "p-median"])
@pytest.mark.parametrize("seed", range(9))
def test_without_capacities(seed, study):
    case = (
        random_scenario(seed).with_table(Table("manufacturers", {})).with_table(Table("lanes", {}))
    )
    depots = case.table("depots").without_column("capacity")
    case = case.with_settings(study=study, default_capacity=None, lanes=None, min_depots=None)
    if study == "p-median":
        depots = depots.without_column("fixed_cost").without_column("handling_cost")
        case = case.with_settings(default_fixed_cost=None, max_depots=2)
    case = with_random_tariffs(case.with_table(depots), ["outbound"], seed)
    assert_costs(case, reference.plain_mip(case))


@pytest.mark.parametrize("seed", range(15))
def test_for_empty_containers(seed):
    legs = ["outbound", "return", "transfer"]
    case = with_random_tariffs(containers.random_containers(seed), legs, seed)
    assert_costs(case, containers.plain_mip(case))


@pytest.mark.parametrize("seed", range(6))
def test_under_uncertainty(seed):
    def make(number):
        case = random_uncertain(number).with_table(Table("routes", {})).with_settings(beta=0.1)
        return with_random_tariffs(case, ["inbound", "outbound"], number)

    plan = solve(first_case(seed, make, best_or_none), gap=0)
    assert plan.objective == pytest.approx(Convex(plan.scenario, plan.open).least(), rel=1e-5)
