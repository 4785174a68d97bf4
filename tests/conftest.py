import os
import threading

import pytest
from hypothesis import HealthCheck, Phase, settings

os.environ["QT_QPA_PLATFORM"] = os.environ.get("DEPOTWISE_TEST_PLATFORM", "offscreen")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def compile_kernels():
    from depotwise.engine.core import compiling
    from depotwise.engine.studies.registry import STUDIES

    for study in () if os.environ.get("NUMBA_DISABLE_JIT") else STUDIES.values():
        compiling.prepare(study.warm_ups, threading.Event())


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Or each process would compile them all."""
    compile_kernels()


@pytest.fixture(scope="session")
def kernels():
    """Compile on both cores, once, before the first test that solves."""
    compile_kernels()
