"""Linear programs with sets, against SciPy and against the conditions of optimality."""

import numpy as np
import pytest

from depotwise.engine.runs.pool import new_stop_flag
from support.linear_programs import flow_program


def solve(program, flows, start=None, **limits):
    return program.solve(flows.cost, flows.lower, flows.upper, start, new_stop_flag(), **limits)


@pytest.mark.parametrize("seed", range(4))
def test_a_chain_of_moves_finds_each_optimum(seed):
    whole = flow_program(seed, joint_rows=seed % 2, minimum=0.2 * (seed // 2))
    program = whole.program()
    random = np.random.default_rng(seed)
    basis = None
    for _ in range(8):
        flows = whole.with_open(random.random(6) < 0.6)
        optimum = flows.optimum()
        for limits in ({"most_pivots": 2}, {"cutoff": optimum * 0.99}):
            early = solve(program, flows, basis, **limits)
            assert early.bound <= optimum * (1 + 1e-9)
        result = solve(program, flows, early.basis)
        assert result.bound == pytest.approx(optimum, rel=1e-9)
        basis = result.basis
