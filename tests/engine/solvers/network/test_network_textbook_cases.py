"""Supply chains whose optimum is in a textbook or is worked out here. They check the twin too."""

import pytest

from depotwise.engine import solve
from support.supply_chains import best_cost
from support.supply_chains.random_cases import from_rows

pytestmark = pytest.mark.usefixtures("kernels")


def network(settings=None, **tables):
    return from_rows({"study": "network", **(settings or {})}, **tables)


def places(column, **values):
    return [{"id": name, column: value} for name, value in values.items()]


def lanes_from(start, column="unit_cost", **values):
    return [{"from": start, "to": end, column: value} for end, value in values.items()]


def at(name, x, **columns):
    return {"id": name, "x": x, "y": 0, **columns}


def factories_that_also_deliver():
    """Distribution 1 in Williams, Model Building in Mathematical Programming."""
    case = network(
        {"lanes": "listed"},
        manufacturers=places("supply", Liverpool=150e3, Brighton=200e3),
        depots=places("capacity", Newcastle=70e3, Birmingham=50e3, London=100e3, Exeter=40e3),
        customers=places("demand", C1=50e3, C2=10e3, C3=40e3, C4=35e3, C5=60e3, C6=20e3),
        lanes=[
            *lanes_from("Liverpool", Newcastle=0.5, Birmingham=0.5, London=1, Exeter=0.2),
            *lanes_from("Liverpool", C1=1, C3=1.5, C4=2, C6=1),
            *lanes_from("Brighton", Birmingham=0.3, London=0.5, Exeter=0.2, C1=2),
            *lanes_from("Newcastle", C2=1.5, C3=0.5, C4=1.5, C6=1),
            *lanes_from("Birmingham", C1=1, C2=0.5, C3=0.5, C4=1, C5=0.5),
            *lanes_from("London", C2=1.5, C3=2, C5=0.5, C6=1.5),
            *lanes_from("Exeter", C3=0.2, C4=1.5, C5=0.5, C6=1.5),
        ],
    )
    return case, 198_500


def canneries_without_depots():
    """The transportation problem in Dantzig, Linear Programming and Extensions."""
    case = network(
        {"direct_rate": 0.09, "distance_unit": "mi"},
        manufacturers=places("supply", Seattle=350, SanDiego=600),
        customers=places("demand", NewYork=325, Chicago=300, Topeka=275),
        lanes=[
            *lanes_from("Seattle", "distance", NewYork=2500, Chicago=1700, Topeka=1800),
            *lanes_from("SanDiego", "distance", NewYork=2500, Chicago=1800, Topeka=1400),
        ],
    )
    return case, 153_675


def lanes_with_capacities():
    """The transshipment problem in Fourer, Gay and Kernighan, AMPL."""
    inbound = lanes_from("Plant", North=2.5, South=3.5)
    outbound = lanes_from("North", Boston=1.7, Newark=0.7, Baltimore=1.3)
    outbound += lanes_from("South", Newark=1.3, Baltimore=0.8, Atlanta=0.2, Orlando=2.1)
    case = network(
        manufacturers=places("supply", Plant=450),
        depots=[{"id": "North"}, {"id": "South"}],
        customers=places("demand", Boston=90, Newark=120, Baltimore=120, Atlanta=70, Orlando=50),
        lanes=[
            *(lane | {"capacity": 250} for lane in inbound),
            *(lane | {"capacity": 100} for lane in outbound),
        ],
    )
    return case, 1819


def a_depot_that_grows_and_never_shrinks():
    """Small in the first year, and large from the second, though the third needs little."""
    case = network(
        depots=[at("D", 0, opening_cost=7)],
        customers=[at("C", 0, demand=10)],
        sizes=[
            {"site": "D", "id": "small", "capacity": 10, "fixed_cost": 100},
            {"site": "D", "id": "large", "capacity": 30, "fixed_cost": 160},
        ],
        periods=[
            {"id": "1"},
            {"id": "2", "demand_factor": 3, "weight": 0.5},
            {"id": "3", "weight": 0.25},
        ],
    )
    return case, 7 + 100 + 0.5 * 160 + 0.25 * 160


def stock_ahead_of_a_peak():
    """The plant makes 20 in a season, so 10 of the 30 for the peak are kept from the one before."""
    case = network(
        manufacturers=[at("M", 0, supply=20, unit_cost=1)],
        depots=[at("D", 0, storage=15, holding_cost=2)],
        customers=[at("C", 0, demand=10)],
        periods=[{"id": "autumn", "demand_factor": 0.5}, {"id": "winter", "demand_factor": 3}],
    )
    return case, 35 * 1 + 10 * 2


def a_limit_on_co2_splits_the_modes():
    """A unit emits 10 kg by truck, for 10, and 2 kg by rail, for 15. So 3 of 10 go by rail."""
    case = network(
        {"max_co2": 76},
        manufacturers=[at("M", 0)],
        customers=[at("C", 100, demand=10)],
        tariffs=[
            {"mode": "truck", "rate": 0.1, "co2_rate": 0.1},
            {"mode": "rail", "unit_cost": 10, "rate": 0.05, "co2_rate": 0.02},
        ],
    )
    return case, 7 * 10 + 3 * 15


def a_recipe():
    """5 loaves need 10 of flour, which costs 1 to mill and 4 to bring. Baking is 3, delivery 6."""
    case = network(
        manufacturers=[at("Mill", 0), at("Bakery", 4)],
        customers=[at("Shop", 10)],
        products=[{"id": "bread"}, {"id": "flour"}],
        orders=[{"customer": "Shop", "product": "bread", "demand": 5}],
        recipes=[{"product": "bread", "input": "flour", "quantity": 2}],
        production=[
            {"manufacturer": "Mill", "product": "flour", "unit_cost": 1},
            {"manufacturer": "Bakery", "product": "bread", "unit_cost": 3},
        ],
    )
    return case, 10 * (1 + 4) + 5 * (3 + 6)


def a_second_depot_against_a_flood():
    """With the near depot alone, the expected cost would be 20 + 0.9 x 10 + 0.1 x 1,000."""
    case = network(
        {"shortage_cost": 100},
        depots=[at("Near", 1, fixed_cost=20), at("Far", 9, fixed_cost=30)],
        customers=[at("C", 0, demand=10)],
        cases=places("probability", dry=0.9, flood=0.1),
        outages=[{"case": "flood", "site": "Near"}],
    )
    return case, 20 + 30 + 0.9 * 10 + 0.1 * 90


@pytest.mark.parametrize(
    "example",
    [
        factories_that_also_deliver,
        canneries_without_depots,
        lanes_with_capacities,
        a_depot_that_grows_and_never_shrinks,
        stock_ahead_of_a_peak,
        a_limit_on_co2_splits_the_modes,
        a_recipe,
        a_second_depot_against_a_flood,
    ],
)
def test_the_known_optimum_is_proven(example):
    case, optimum = example()
    assert best_cost(case) == pytest.approx(optimum)
    for method in ("auto", "mip"):
        plan = solve(case, method=method, gap=0)
        assert plan.objective == pytest.approx(optimum)
        assert plan.status == "optimal"
