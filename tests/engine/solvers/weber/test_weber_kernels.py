import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.solvers.weber.allocation import Demand, cluster_costs, nearest_sites
from depotwise.engine.solvers.weber.weiszfeld import locate_sites
from depotwise.maps.distances import on_unit_sphere
from support import some

SEEDS = st.integers(0, 10**6)


def random_cluster(seed, is_geographic):
    """A few orders and 200 sites, which on the globe lie across the date line."""
    random = np.random.default_rng(seed)
    positions = random.uniform((140, 10), (200, 70), (random.integers(1, 9) + 200, 2))
    points = on_unit_sphere(positions) if is_geographic else np.pad(positions, ((0, 0), (0, 1)))
    weight = random.lognormal(0, 1, len(points) - 200)
    demand = Demand(points[200:], weight, np.ones(1), is_geographic, np.inf, 1.0)
    return demand, np.arange(len(weight)), points[:200]


@settings(max_examples=some(25))
@given(SEEDS, st.booleans())
def test_costs_and_nearest_sites_match_plain_distances(seed, is_geographic):
    demand, cluster, sites = random_cluster(seed, is_geographic)
    distances = np.linalg.norm(sites[:, None] - demand.points, axis=2)
    if is_geographic:
        distances = np.arccos(np.clip(sites @ demand.points.T, -1, 1))
    assert cluster_costs(demand, cluster, sites) == pytest.approx(distances @ demand.weight)
    _, least = nearest_sites(sites, demand.points, is_geographic, new_stop_flag())
    assert least == pytest.approx(distances.min(axis=1))


@settings(max_examples=some(25))
@given(SEEDS, st.booleans())
def test_no_site_is_cheaper_than_the_weber_point(seed, is_geographic):
    demand, cluster, sites = random_cluster(seed, is_geographic)
    site = demand.points[:1].copy()
    start = np.array([0, len(cluster)])
    locate_sites(demand, cluster, start, site, np.ones(1, bool), 1e-9, new_stop_flag())
    nearby = site + 1e-3 * (sites - site)
    if is_geographic:
        nearby /= np.linalg.norm(nearby, axis=1, keepdims=True)
    others = cluster_costs(demand, cluster, np.vstack([sites, nearby, demand.points]))
    assert cluster_costs(demand, cluster, site)[0] <= others.min() * (1 + 1e-6)
