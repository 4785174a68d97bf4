"""Finds the multipliers of the sites' limits for a given set of open depots (Section 4.2).

With the shares of `shares`, demand is met at any multipliers u. The optimal ones maximise the dual
function, which is concave:

    sum over customers of -T demand ln(sum over its options of exp(-(cost + its sites' u) / T))
        - sum over sites of u x limit

A site's limit is its upper one where u > 0, and its lower one where u < 0. The gradient is the load
less that limit. No u is below minus the penalty, which is the cost of missing a lower limit.

The paper scales each multiplier by its site's overload, and the number of such steps grows in
proportion to beta. Here the multipliers take damped Newton steps (`newton`) in a trust region. A
start that is far off is first improved at higher temperatures, where the dual is smoother. This is
known as continuation, or as epsilon-scaling.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel, step
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.entropic.newton import Newton, dot, new_newton, propose_step
from depotwise.engine.solvers.entropic.problem import Network
from depotwise.engine.solvers.entropic.shares import (
    Shares,
    absorb,
    new_shares,
    update_hessian,
    update_shares,
)
from depotwise.maps.arrays import Floats, Ints

CONVERGED, STOPPED, GAVE_UP, STALLED = range(4)

# At the end, a load may miss its limit by this share of that limit...
PRECISION = 1e-11
# ...plus this share of all demand, which matters where the limit is tiny or 0.
ABSOLUTE_PRECISION = 1e-13

# Continuation. An attempt starts at a raised temperature, and cools in stages to the true one.
MOST_ATTEMPTS = 7
FIRST_STEP_LIMIT = 30  # Newton steps in a stage. It doubles with each attempt.
COOLING = 5.0  # The temperature is divided by this from one stage to the next.
# The first attempt starts at this share of the typical cost, times the share of demand misplaced.
FIRST_TEMPERATURE = 0.3
# Attempt n starts at REHEATING ** n times the temperature that stalled, or times this share of the
# typical cost if that is more.
REHEATING = 10.0
LOWEST_REHEATED_TEMPERATURE = 1e-3
# A stage above the true temperature only prepares the next, so it needs no more than this.
ROUGH_PRECISION = 1e-2
TIGHTENING = 1e-3  # Each further attempt multiplies that precision by this...
FINEST_ROUGH_PRECISION = 100 * PRECISION  # ...down to this.

# The trust region. Its radius is about the longest move of an offset, so it is in temperatures.
FIRST_RADIUS = 4.0
LARGEST_RADIUS = 1e15  # It keeps the damping above 0.
RADIUS_FACTOR = 4  # The radius grows or shrinks by this factor.
SHARPEST_CUT = 1e-3  # A short step that fails counts as no less than this share of the radius.
ACCEPTABLE_GAIN = 0.05  # A step is taken if it gains this share of what was predicted.
GOOD_GAIN = 0.6  # The radius grows if it gains this share.
SAFE_MOVE = 0.1  # A shorter step is sure to gain, though rounding may hide that.
# A site that keeps its limits is damped too: by this share of its size, times the share of demand
# that is misplaced elsewhere.
SHARED_DAMPING = 0.1
LEAST_DAMPING = 1e-14  # This share of a site's size keeps the Cholesky factor from being singular.
# An offset beyond this begins to lose digits, and is absorbed into its base.
LARGEST_OFFSET = 100

# Work is counted in about nanoseconds.
WORK_PER_STEP = 2000
WORK_PER_SHARE = 5
HESSIAN_WORK_PER_SHARE = 2
PRODUCTS_PER_WORK = 12  # multiplications in the Hessian and its factor


class Sites(NamedTuple):
    """The manufacturers and the open depots. A site's multiplier is `base + T * offset`."""

    lower: Floats
    upper: Floats
    base: Floats
    offset: Floats
    load: Floats
    limit: Floats  # `upper` or `lower`, whichever the multiplier belongs to


class Settings(NamedTuple):
    """The figures that stay the same throughout one call of `maximise_dual`."""

    penalty: float
    typical_cost: float
    total_demand: float
    give_up_above: float  # It gives up once the dual value is above this.


class Stage(NamedTuple):
    """One stage of the continuation."""

    temperature: float
    precision: float
    step_limit: int


@kernel
def maximise_dual(
    network: Network,
    opened: Ints,
    sites: Sites,
    settings: Settings,
    customer_multipliers: Floats,
    stop: StopFlag,
) -> tuple[int, float, float, int]:
    """Improve the multipliers in `sites`, and fill in their loads and the customers' multipliers.

    Returns the status, the best dual value, the demand that is unmet, and the work. The dual value
    leaves out the fixed costs and the problem's `entropy_constant`. Apart from those it is a lower
    bound on the cost of the flows, and equals that cost if the status is CONVERGED.
    """
    shares = new_shares(network, len(opened))
    newton = new_newton(len(sites.base))
    bound = -np.inf
    work = 0
    attempt = -1  # The first stage below comes before any attempt.
    stage = Stage(network.temperature, PRECISION, 0)  # It only measures how far off the start is.
    while True:
        status, stage_bound, violation, stage_work = _newton_ascent(
            network, opened, sites, shares, newton, settings, stage, stop
        )
        bound = max(bound, stage_bound)
        work += stage_work
        is_solved = status == CONVERGED and stage.temperature == network.temperature
        if is_solved or status in (STOPPED, GAVE_UP):
            break
        _move_offsets_to_bases(sites, stage.temperature, settings.penalty)
        if status == CONVERGED:
            temperature = stage.temperature / COOLING
        else:
            attempt += 1
            if attempt == MOST_ATTEMPTS:
                break
            temperature = _raised_temperature(settings, stage.temperature, violation, attempt)
        stage = _stage_at(temperature, network.temperature, attempt)

    for customer, cheapest in enumerate(shares.cheapest):
        customer_multipliers[customer] = cheapest - stage.temperature * shares.log_sum[customer]
    unmet_demand = shares.option_flow[-1]  # The last option is to go unserved.
    return status, bound, unmet_demand, work


@step
def _raised_temperature(
    settings: Settings, stalled_at: float, violation: float, attempt: int
) -> float:
    """The temperature at which an attempt starts."""
    if attempt == 0:
        misplaced = min(1.0, violation / settings.total_demand)
        return FIRST_TEMPERATURE * settings.typical_cost * misplaced
    factor = REHEATING**attempt
    lowest = LOWEST_REHEATED_TEMPERATURE * factor * settings.typical_cost
    return min(settings.penalty, max(stalled_at * factor, lowest))


@step
def _stage_at(temperature: float, true_temperature: float, attempt: int) -> Stage:
    """The stage at a temperature, or the last stage if that is near the true temperature."""
    step_limit = FIRST_STEP_LIMIT << attempt
    if temperature < 2 * true_temperature:
        return Stage(true_temperature, PRECISION, step_limit)
    precision = max(FINEST_ROUGH_PRECISION, ROUGH_PRECISION * TIGHTENING**attempt)
    return Stage(temperature, precision, step_limit)


@step
def _newton_ascent(
    network: Network,
    opened: Ints,
    sites: Sites,
    shares: Shares,
    newton: Newton,
    settings: Settings,
    stage: Stage,
    stop: StopFlag,
) -> tuple[int, float, float, int]:
    """Take Newton steps at one temperature.

    Returns the status, the best dual value, the total violation of the limits, and the work.
    """
    temperature = stage.temperature
    num_sites = len(sites.base)
    products = num_sites * num_sites * (len(network.demand) + num_sites)
    trial_load = np.empty(num_sites)
    site_share = np.empty(num_sites)
    absorb(network, opened, sites.base, temperature, settings.penalty, shares)
    log_sum = update_shares(network, sites.offset, shares, sites.load)
    bound = -np.inf
    work = steps = 0
    radius = FIRST_RADIUS
    has_moved = True
    while True:
        has_converged, violation = _update_gradient(sites, newton, settings, stage)
        value = _dual_value(network, shares, sites, temperature, log_sum)
        bound = max(bound, value)
        work += WORK_PER_SHARE * shares.share.size + WORK_PER_STEP
        if has_converged:
            return CONVERGED, bound, violation, work
        if value > settings.give_up_above:
            return GAVE_UP, bound, violation, work
        if stop[0]:
            return STOPPED, bound, violation, work
        if steps == stage.step_limit:
            return STALLED, bound, violation, work
        steps += 1

        # Propose a step, and measure its gain in temperatures.
        if has_moved:
            update_hessian(network, shares, sites.load, site_share, newton.hessian)
            work += HESSIAN_WORK_PER_SHARE * shares.share.size + products // PRODUCTS_PER_WORK
        _update_damping(sites, newton, violation, settings.total_demand, radius)
        predicted_gain = propose_step(newton, sites.offset)
        trial_log_sum = update_shares(network, newton.trial, shares, trial_load)
        gain = log_sum - trial_log_sum - dot(sites.limit, newton.move)
        step_length = _largest_magnitude(newton.move)
        is_safe = step_length < SAFE_MOVE

        # Reject it and shrink the trust region, or take it.
        has_moved = predicted_gain > 0 and (gain > ACCEPTABLE_GAIN * predicted_gain or is_safe)
        if not has_moved:
            radius = min(radius, max(step_length, SHARPEST_CUT * radius)) / RADIUS_FACTOR
            continue
        if gain > GOOD_GAIN * predicted_gain or is_safe:
            radius = min(LARGEST_RADIUS, radius * RADIUS_FACTOR)
        log_sum = trial_log_sum
        for site in range(num_sites):
            sites.offset[site] = newton.trial[site]
            sites.load[site] = trial_load[site]
        if max(step_length, _largest_magnitude(sites.offset)) > LARGEST_OFFSET:
            _move_offsets_to_bases(sites, temperature, settings.penalty)
            absorb(network, opened, sites.base, temperature, settings.penalty, shares)
            log_sum = update_shares(network, sites.offset, shares, sites.load)


@inner_step
def _update_gradient(
    sites: Sites, newton: Newton, settings: Settings, stage: Stage
) -> tuple[bool, float]:
    """Set each site's limit and gradient, and the bounds on its offset in the next step.

    The dual has a kink where a multiplier is 0, so no step may cross that point. Returns whether
    all loads are within the stage's precision, and the total violation of the limits.
    """
    allowance = stage.precision * ABSOLUTE_PRECISION / PRECISION * settings.total_demand
    has_converged = True
    violation = 0.0
    for site, offset in enumerate(sites.offset):
        load = sites.load[site]
        # The offsets at which the multiplier is 0, and minus the penalty.
        at_zero = -sites.base[site] / stage.temperature
        at_penalty = (-settings.penalty - sites.base[site]) / stage.temperature
        limit = sites.lower[site]
        gradient = 0.0
        lowest = highest = offset  # A multiplier of 0 stays fixed while its load keeps the limits.
        if offset > at_zero or (offset == at_zero and load > sites.upper[site]):
            # The multiplier is positive, or about to be, so the upper limit binds.
            limit = sites.upper[site]
            gradient = load - limit
            lowest = at_zero
            highest = np.inf
        elif offset < at_zero or load < limit:
            # The multiplier is negative, or about to be, so the lower limit binds.
            lowest = at_penalty
            if offset > at_penalty or load > limit:  # Otherwise it pays for its shortfall.
                gradient = load - limit
                highest = at_zero
        sites.limit[site] = limit
        newton.gradient[site] = gradient
        newton.lowest[site] = lowest
        newton.highest[site] = highest
        violation += abs(gradient)
        has_converged &= abs(gradient) <= stage.precision * limit + allowance
    return has_converged, violation


@inner_step
def _update_damping(
    sites: Sites, newton: Newton, violation: float, total_demand: float, radius: float
) -> None:
    """Damp each site so that its offset moves by no more than about the radius."""
    for site, gradient in enumerate(newton.gradient):
        size = sites.load[site] + sites.limit[site] + ABSOLUTE_PRECISION * total_demand
        imbalance = abs(gradient) + SHARED_DAMPING * size * violation / total_demand
        newton.damping[site] = imbalance / radius + LEAST_DAMPING * size


@inner_step
def _dual_value(
    network: Network, shares: Shares, sites: Sites, temperature: float, log_sum: float
) -> float:
    """The dual function. It is a lower bound even at a temperature above the true one."""
    value = dot(network.demand, shares.cheapest) - temperature * log_sum
    for site, base in enumerate(sites.base):
        if sites.offset[site] != -base / temperature:  # A multiplier of 0 must add exactly nothing.
            value -= sites.limit[site] * (base + temperature * sites.offset[site])
    return value


@inner_step
def _move_offsets_to_bases(sites: Sites, temperature: float, penalty: float) -> None:
    """Make each offset 0. A multiplier of 0, or of minus the penalty, stays exactly so."""
    for site, base in enumerate(sites.base):
        offset = sites.offset[site]
        multiplier = base + temperature * offset
        if offset == -base / temperature:
            multiplier = 0.0
        elif offset <= (-penalty - base) / temperature:
            multiplier = -penalty
        lowest = -penalty if sites.lower[site] > 0 else 0.0
        sites.base[site] = max(multiplier, lowest)
        sites.offset[site] = 0.0


@inner_step
def _largest_magnitude(values: Floats) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, abs(value))
    return largest
