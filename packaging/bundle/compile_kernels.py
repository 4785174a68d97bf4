"""Compile every kernel for the processor in processor.py, into the folder NUMBA_CACHE_DIR."""

import os
import sys
import threading

from processor import use_shipped_kernels


def compile_all() -> None:
    # Imported only here, since numba reads its target when it is imported.
    from depotwise.engine.core import compiling
    from depotwise.engine.studies.precompiling import warm_ups_by_study
    from depotwise.gui.map.render.raster import warm_raster

    print("Compiling the kernels. This takes a few minutes.", flush=True)
    for warm_ups in [(warm_raster,), *warm_ups_by_study()]:
        compiling.prepare(warm_ups, threading.Event())
    compile_contraction()


def compile_contraction() -> None:
    """It has no warm-up, since only the child process that prepares a road map runs it."""
    from depotwise.engine.travel.roads.network import network_from_edges
    from depotwise.engine.travel.roads.osm_preparing import with_hierarchy

    ends = [(0.0, 0.0), (1.0, 0.0)]
    with_hierarchy(network_from_edges(ends, [0, 1], [1, 0], [1.0, 1.0]))


if __name__ == "__main__":
    use_shipped_kernels()
    if "NUMBA_CPU_NAME" not in os.environ:
        sys.exit("This processor cannot run the kernels that the application is to ship.")
    compile_all()
