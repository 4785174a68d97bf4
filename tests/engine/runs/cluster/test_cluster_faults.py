import socket
import time
from contextlib import closing

import dask
import pytest
import trustme

from depotwise.cli.main import run
from depotwise.engine import InputError, load, solve
from depotwise.engine.runs.pool import Stop
from depotwise.engine.runs.pools import describe_cluster
from depotwise.engine.studies.generating import generate
from support.cluster import Cluster

pytestmark = pytest.mark.usefixtures("kernels")
PSDS = {"method": "psds", "iterations": 25, "seed": 1}


def network():
    return generate("two-stage", {"manufacturers": 20, "depots": 60, "customers": 200})


def after_plans(count, act):
    """A listener that acts once, when a run has found so many plans."""
    seen = set()

    def listen(progress):
        if progress.objective is not None and progress.objective not in seen:
            seen.add(progress.objective)
            if len(seen) == count:
                act()

    return listen


def test_lost_workers_cost_nothing_and_a_lost_scheduler_leaves_the_best_plan(tmp_path):
    expected = solve(network(), **PSDS)
    with closing(Cluster(tmp_path)) as cluster:
        first, second = cluster.add_workers(2)

        def replace_second():  # The newcomer was sent no data.
            second.kill()
            cluster.add_workers(1)

        for victim, act in ((first, first.kill), (second, replace_second)):
            plan = solve(
                network(), cluster=cluster.address, on_progress=after_plans(2, act), **PSDS
            )
            assert victim.poll() is not None
            assert (plan.open, plan.objective, plan.ended_by) == (
                expected.open,
                expected.objective,
                expected.ended_by,
            )
        plan = solve(
            network(),
            cluster=cluster.address,
            on_progress=after_plans(2, cluster.scheduler.kill),
            **PSDS,
        )
    assert plan.ended_by == "cluster"
    assert expected.objective <= plan.objective <= expected.history[1][1]
    assert (
        "The cluster's scheduler was lost. This is the best plan that had been found."
        in plan.notices
    )


def refusal(address):
    began = time.monotonic()
    with pytest.raises(InputError) as caught:
        solve(load("sample:two-stage"), cluster=address)
    assert time.monotonic() - began < 10
    return str(caught.value)


@pytest.mark.parametrize("is_listening", [False, True])
def test_an_address_that_refuses_or_stays_silent_is_named(is_listening):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if is_listening:
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert refusal(address).startswith(f"The cluster {address} cannot be reached")


@pytest.mark.parametrize("address", ["127.0.0.1:port", "pigeon://127.0.0.1:1", "missing.json"])
def test_a_mistyped_address_is_bad_input(address, capsys):
    assert run(["solve", "sample:two-stage", "--cluster", address]) == 2
    assert address in capsys.readouterr().err


def test_no_workers_and_another_version_are_refused(tmp_path):
    with closing(Cluster(tmp_path)) as cluster:
        assert "has no workers" in refusal(cluster.address)
        cluster.add_workers(
            1, "--preload", "import depotwise.resources as ours; ours.VERSION = '0.0.1'"
        )
        assert "has Depotwise 0.0.1, and this computer has" in refusal(cluster.address)


def test_tls_as_the_manual_describes(tmp_path):
    authority = trustme.CA()
    (trusted, own) = (str(tmp_path / name) for name in ("ca.pem", "own.pem"))
    authority.cert_pem.write_to_path(trusted)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(own)
    flags = ("--protocol", "tls", "--tls-ca-file", trusted, "--tls-cert", own, "--tls-key", own)
    with closing(Cluster(tmp_path, *flags)) as cluster:
        cluster.add_workers(1)
        assert "tls:// needs certificates" in refusal(cluster.address)
        files = {"ca-file": trusted, "client.cert": own, "client.key": own}
        with dask.config.set(
            {f"distributed.comm.tls.{name}": path for name, path in files.items()}
        ):
            assert describe_cluster(cluster.address, Stop()).startswith("1 worker with 1 core")
