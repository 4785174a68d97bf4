import os
import threading
from contextlib import closing

import numpy as np
import psutil
import pytest

from depotwise.engine import DepotwiseError, load, solve
from depotwise.engine.analysis.stress.testing import stress_test
from depotwise.engine.analysis.sweeps import plan_sweep, run_sweep
from depotwise.engine.runs.cluster import channels
from depotwise.engine.runs.cluster.connection import Connection
from depotwise.engine.runs.cluster.parcels import pack, unpack
from depotwise.engine.runs.cluster.pool import ClusterPool, lot_count
from depotwise.engine.runs.pool import Stop
from depotwise.engine.runs.pools import describe_cluster
from depotwise.engine.studies.generating import generate
from depotwise.engine.studies.registry import STUDIES
from support import REPOSITORY
from support.cluster import Cluster, divided, read_file, where_and_sum
from support.road_grid import Town
from support.supply_chains.paired import with_features

pytestmark = pytest.mark.usefixtures("kernels")
SIZES = {"manufacturers": 10, "depots": 30, "customers": 120}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(REPOSITORY / "tests"), prepend=os.pathsep)
        with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
            cluster.add_workers(2)
            yield cluster


def test_the_connection_test_counts_workers_and_cores(cluster):
    for address in (cluster.address, cluster.address.removeprefix("tcp://"), str(cluster.file)):
        assert describe_cluster(address, Stop()).startswith("2 workers with 2 cores")


@pytest.mark.parametrize(
    ("study", "method", "iterations"), [("two-stage", "psds", 12), ("uncertain", "open-close", 6)]
)
def test_the_plan_is_the_same_as_on_threads(cluster, study, method, iterations):
    scenario = generate(study, SIZES)
    options = {"method": method, "iterations": iterations, "seed": 3}
    here = solve(scenario, workers=1, **options)
    there = solve(scenario, cluster=cluster.address, **options)
    assert (there.open, there.objective, there.workers) == (here.open, here.objective, 2)
    assert list(there.flows) == list(here.flows)


def test_a_supply_chain_by_road_needs_no_map_on_the_workers(cluster, monkeypatch, tmp_path):
    """The town's roads exist in this process alone."""
    features = {"roads", "periods", "cases", "shortage", "tariffs"}
    scenario = with_features(features, 0, Town().install(monkeypatch, tmp_path))
    here = solve(scenario, gap=0, workers=1)
    there = solve(scenario, gap=0, cluster=cluster.address)
    assert (there.status, there.workers) == ("optimal", 2)
    assert there.objective == pytest.approx(here.objective)


@pytest.mark.parametrize(
    ("study", "method"),
    [(name, each.name) for name, study in STUDIES.items() for each in study.methods],
)
def test_every_method_runs_and_reports(cluster, study, method):
    sizes = {
        role: min(size, SIZES.get(role, 400) // 3)
        for role, size in STUDIES[study].generator.sizes.items()
    }
    scenario, heard, is_front = generate(study, sizes), [], study == "competitive"
    rounds = (
        4000 if is_front else None if method in ("auto", "mip") and study != "greenfield" else 6
    )
    plan = solve(
        scenario,
        method=method,
        iterations=rounds,
        cluster=cluster.address,
        on_progress=heard.append,
    )
    here = solve(scenario, method=method, iterations=rounds)
    assert plan.ended_by in ("method", "iterations")
    assert plan.objective == pytest.approx(
        here.objective, rel=2e-4 if here.status == plan.status == "optimal" else 0.2
    )
    assert [each for each in heard if each.decisions][-1].objective == plan.objective


def test_the_master_can_evaluate_too(cluster):
    with closing(ClusterPool(cluster.address, None, 1, Stop())) as pool:
        found = pool.map(where_and_sum, np.ones(5), range(3))
    assert [total for _, total in found] == [5, 6, 7]
    assert [process == os.getpid() for process, _ in found] == [False, False, True]
    plan = solve(
        load("sample:competitive"),
        method="moss",
        iterations=6000,
        cluster=cluster.address,
        local_cores=1,
    )
    assert (plan.workers, plan.evaluations) == (3, 6000)


def test_data_goes_out_once_and_both_workers_work(cluster):
    data, seen = np.ones(100_000), set()
    with closing(ClusterPool(cluster.address, None, 0, Stop())) as pool:
        for _ in range(5):
            found = pool.map(where_and_sum, data, range(7))
            assert [total for _, total in found] == [100_000 + each for each in range(7)]
            seen |= {process for process, _ in found}
        assert data.nbytes < pool.sent_bytes < 1.1 * data.nbytes
    assert seen == {each.pid for each in cluster.processes[1:]}


def test_a_parcel_names_the_arrays_that_the_other_side_has():
    large, small = np.arange(10_000.0), np.arange(3)
    parcel = pack({"large": large, "small": small}, lambda array: 7)
    assert len(parcel) < 500
    opened = unpack(parcel, {7: large})
    assert opened["large"] is large
    assert opened["small"].tolist() == [0, 1, 2]


def test_a_fault_in_a_task_is_reported(cluster):
    with closing(ClusterPool(cluster.address, None, 0, Stop())) as pool:
        assert pool.submit(divided, 6, 3).result() == 2
        with pytest.raises(DepotwiseError, match="A worker failed: ZeroDivisionError"):
            pool.map(divided, 6, [1, 0])


def test_stop_keeps_the_best_plan_and_frees_the_workers(cluster):
    stop = threading.Event()
    scenario = generate("two-stage", {"depots": 200, "customers": 1500}, "random")
    plan = solve(
        scenario,
        gap=0,
        cluster=cluster.address,
        stop=stop,
        on_progress=lambda now: now.lower_bound and stop.set(),
    )
    assert (plan.ended_by, plan.status) == ("stop", "feasible")
    assert solve(load("sample:two-stage"), cluster=cluster.address).status == "optimal"


def test_sweeps_and_stress_tests_give_what_they_give_here(cluster):
    scenario, found = generate("two-stage", SIZES), []
    for where in ({}, {"cluster": cluster.address}):
        options = {"gap": 0} | where
        *_, sweep = run_sweep(
            plan_sweep(scenario, {"demand_factor": [0.8, 0.9, 1]}, options), options, Stop()
        )
        plans = [result.plan for result in sweep.results]
        costs = [
            each.cost
            for each in stress_test(plans[0], {"draws": 60}, where=where).outcomes.values()
        ]
        found.append([*(plan.objective for plan in plans), *costs[0]])
    assert found[1] == pytest.approx(found[0], rel=1e-9)


def test_a_local_cluster_keeps_to_loopback_and_leaves_nothing_behind():
    me, addresses = psutil.Process(), set()
    before, threads = set(me.children()), set(threading.enumerate())

    def look(progress):
        for child in set(me.children()) - before if progress.objective else ():
            addresses.update(
                end.ip
                for each in child.net_connections()
                for end in (each.laddr, each.raddr)
                if end
            )

    plan = solve(load("sample:two-stage"), cluster="local", workers=2, on_progress=look)
    assert (plan.status, plan.workers, addresses) == ("optimal", 2, {"127.0.0.1"})
    assert set(me.children()) == before
    assert [
        each.name for each in set(threading.enumerate()) - threads if "depotwise" in each.name
    ] == []


@pytest.mark.parametrize(
    ("seconds", "batches", "cores", "cores_per_worker", "lots"),
    [
        (0, 1, 8, 1, 1),
        (0.2, 999, 192, 1, 33),
        (1, 192, 192, 1, 64),
        (1, 192, 192, 16, 192),
        (96, 192, 192, 1, 192),
        (9, 99, 2, 1, 8),
    ],
)
def test_a_round_has_as_many_lots_as_its_work_pays_for(
    seconds, batches, cores, cores_per_worker, lots
):
    assert lot_count(seconds, batches, cores, cores_per_worker) == lots


def test_the_scheduler_passes_messages_to_workers_that_cannot_be_reached(cluster, monkeypatch):
    async def refuse(*_, **__):
        raise ConnectionRefusedError

    monkeypatch.setattr(channels, "connect", refuse)
    with closing(ClusterPool(cluster.address, None, 0, Stop())) as pool:
        assert pool.map(divided, 6, [1, 2, 3]) == [6, 3, 2]
        with pytest.raises(DepotwiseError, match="A worker failed: ZeroDivisionError"):
            pool.map(divided, 6, [1, 0])


def test_a_task_that_cannot_read_a_file_is_not_taken_for_a_lost_worker(cluster, tmp_path):
    with closing(ClusterPool(cluster.address, None, 0, Stop())) as pool:
        with pytest.raises(DepotwiseError, match="A worker failed: FileNotFoundError"):
            pool.map(read_file, None, [tmp_path / "missing"])
        assert not pool.loss


def test_one_message_keeps_several_threads_of_a_worker_busy(cluster, monkeypatch):
    asking = channels.Channels.ask
    messages = []

    def ask(self, channel, *arguments):
        messages.append(channel.address)
        return asking(self, channel, *arguments)

    monkeypatch.setattr(channels.Channels, "ask", ask)
    monkeypatch.setattr(Connection, "_require_same", count_three_cores_each)
    with closing(ClusterPool(cluster.address, None, 0, Stop())) as pool:
        found = pool.map(where_and_sum, np.ones(5), range(6))
    assert [total for _, total in found] == [5, 6, 7, 8, 9, 10]
    assert len(messages) == len(set(messages)) == 2


async def count_three_cores_each(connection):
    connection.cores = dict.fromkeys(connection.cores, 3)
