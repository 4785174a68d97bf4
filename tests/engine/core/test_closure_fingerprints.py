"""A loop that is made for a solver's steps must be compiled again when one of them changes."""

from depotwise.engine.core.fingerprints import kernel_digest
from depotwise.engine.core.kernels import step


def loop_around(evaluate):
    @step
    def loop(value):
        return evaluate(value)

    return loop


def test_the_digest_covers_the_steps_that_a_closure_calls():
    double = step(lambda value: 2 * value)
    triple = step(lambda value: 3 * value)
    assert kernel_digest(loop_around(double)) == kernel_digest(loop_around(double))
    assert kernel_digest(loop_around(double)) != kernel_digest(loop_around(triple))
