"""The steps of the volume algorithm, which solves a Lagrangian dual.

See Barahona and Anbil, "The volume algorithm: producing primal solutions with a subgradient
method", and `multipliers` for the dual. The best multipliers so far are called the centre. One
iteration is:

1. `update_averages`: take the last subgradient into the direction, which is their moving average.
   The same average of the chosen sites estimates the solution of the linear relaxation.
2. `set_trial_point`: step from the centre along the direction. The solver then projects the trial
   point onto the limits of its multipliers.
3. The solver evaluates its relaxation at the trial point.
4. `conclude_step`: move the centre there if the bound is better, and adapt the step size.

`two_stage.lagrangian_dual` and `uflp.lagrangian_dual` run these steps on their own core problems.
"""

from typing import NamedTuple

from depotwise.engine.core.kernels import inlined_step
from depotwise.engine.solvers.numerics.vectors import copy_into, update_average
from depotwise.maps.arrays import Floats


class VolumeIterate(NamedTuple):
    """The vectors of the algorithm. All but the last have an entry for each multiplier."""

    centre: Floats
    trial: Floats
    subgradient: Floats  # at the point that was last evaluated
    direction: Floats
    scaling: Floats  # how far each multiplier moves for a unit of direction and of step size
    open_share: Floats  # by site


class StepSizeRule(NamedTuple):
    """How the step size adapts. In the paper's terms, green steps raise it and red ones cut it."""

    growth: float  # the factor after a step that improved the bound and could have gone further
    shrinkage: float  # the factor after `max_failures` steps in a row that did not improve it
    max_failures: int
    largest: float


@inlined_step
def update_averages(iterate: VolumeIterate, chosen: Floats, weight: float) -> None:
    """Take the last subgradient and the last choice of sites into their moving averages."""
    update_average(iterate.direction, iterate.subgradient, weight)
    update_average(iterate.open_share, chosen, weight)


@inlined_step
def set_trial_point(iterate: VolumeIterate, step_size: float) -> None:
    """Put the trial point one step from the centre, along the scaled direction."""
    for row in range(len(iterate.trial)):
        move = step_size * iterate.scaling[row] * iterate.direction[row]
        iterate.trial[row] = iterate.centre[row] + move


@inlined_step
def conclude_step(
    iterate: VolumeIterate,
    rule: StepSizeRule,
    step_size: float,
    failures: int,
    has_improved: bool,
    is_still_rising: bool,
) -> tuple[float, int]:
    """Accept or reject the trial point. Returns the new step size and count of failures.

    `is_still_rising` says that the subgradient at the trial point agrees with the step.
    """
    if has_improved:
        copy_into(iterate.centre, iterate.trial)
        if is_still_rising:
            step_size = min(step_size * rule.growth, rule.largest)
        return step_size, 0
    if failures + 1 == rule.max_failures:
        return step_size * rule.shrinkage, 0
    return step_size, failures + 1
