"""Opens the pool that a run asks for."""

from contextlib import closing

from depotwise.engine.runs.pool import Pool


def open_pool(workers: int | None) -> closing[Pool]:
    # Imported here so that reading and checking scenarios works where Qt's libraries are missing.
    from depotwise.engine.runs.thread_pool import ThreadPool, core_count

    return closing(ThreadPool(workers or core_count()))
