"""Opens the pool that a run asks for."""

import importlib.util
import threading
from contextlib import closing

from depotwise.engine.core.errors import InputError
from depotwise.engine.runs.pool import Pool


def open_pool(
    workers: int | None, cluster: str | None, local_cores: int, stop: threading.Event
) -> closing[Pool]:
    # Imported here so that reading and checking scenarios works where Qt's libraries are missing.
    from depotwise.engine.runs.thread_pool import ThreadPool, core_count

    if not cluster:
        return closing(ThreadPool(workers or core_count()))
    _require_dask()
    from depotwise.engine.runs.cluster.pool import ClusterPool

    return closing(ClusterPool(cluster, workers, local_cores, stop))


def describe_cluster(address: str, stop: threading.Event) -> str:
    """Its workers and cores. Raises InputError if it cannot be used."""
    _require_dask()
    from depotwise.engine.runs.cluster.connection import Connection
    from depotwise.engine.runs.thread_pool import core_count

    with closing(Connection(address, core_count(), stop)) as connection:
        return connection.describe()


def _require_dask() -> None:
    if importlib.util.find_spec("distributed") is None:
        raise InputError(
            'A cluster needs Dask, which the extra cluster brings: pip install ".[cluster]".'
        )
