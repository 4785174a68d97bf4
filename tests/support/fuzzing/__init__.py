"""Random input for the parsers. `tests/fuzz.py` runs the targets for as long as is asked.

A target takes a source of chance and an empty folder. It makes one input, and fails if Depotwise
reads a wrong number from it or raises anything but an InputError.
"""

import random

from support.fuzzing.cells import dates, headers, numbers, places
from support.fuzzing.projects import projects
from support.fuzzing.roads import road_maps, servers
from support.fuzzing.sheets import (
    large_text,
    long_cells,
    order_lines,
    rate_cards,
    tables,
    wide_tables,
)

TARGETS = {
    target.__name__: target
    for target in (
        numbers,
        dates,
        headers,
        places,
        large_text,
        tables,
        long_cells,
        order_lines,
        wide_tables,
        rate_cards,
        projects,
        servers,
        road_maps,
    )
}


def run_case(target, case, folder):
    """The number of the case decides its input."""
    TARGETS[target](random.Random(case), folder)
