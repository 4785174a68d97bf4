import numpy as np
import pytest

from depotwise.engine import InputError
from depotwise.engine.scenario.generators.network import VARIANTS
from depotwise.engine.studies.checking import check
from depotwise.engine.studies.generating import generate
from support.supply_chains import best_cost


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_seed_gives_one_scenario_that_passes_the_checks(variant):
    case = generate("network", {}, variant, 3)
    assert case == generate("network", {}, variant, 3)
    assert case != generate("network", {}, variant, 4)
    assert [each.message for each in check(case) if each.severity == "error"] == []


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(6))
def test_even_the_smallest_have_a_plan(seed, variant):
    counts = np.random.default_rng(seed).integers(1, 4, 4).tolist()
    sizes = dict(zip(("manufacturers", "depots", "customers", "products"), counts, strict=True))
    assert best_cost(generate("network", sizes, variant, seed)) > 0


def test_ten_times_the_periods_divide_the_same_horizon():
    few = generate("network", {"periods": 5}, "periods")
    many = generate("network", {"periods": 50}, "periods")
    assert len(many.periods) == 50
    for name in ("weight", "demand_factor"):
        ends = [case.values("periods", name)[[0, -1]].tolist() for case in (few, many)]
        assert ends[0] == ends[1]


def test_seasons_need_stock():
    case = generate("network", {"depots": 2, "customers": 3}, "seasons")
    assert best_cost(case) is not None
    assert best_cost(case.with_table(case.table("depots").without_column("storage"))) is None


def test_a_size_that_the_variant_lacks_is_refused():
    with pytest.raises(InputError, match=r"tiers has no periods\. Choose periods or seasons"):
        generate("network", {"periods": 50})
