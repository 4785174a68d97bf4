"""The iteration on the sites' prices, which are the multipliers of their limits. It climbs the
dual, which is concave.

Each customer's price follows from them, so demand is always met. The paper scales each multiplier
by its site's overload, which takes about beta times as many steps as at a beta of 1. Here they take
Newton's steps, within a radius, and a start that is far off is first improved at higher
temperatures.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel, step, summing_step
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.entropic.problem import Network
from depotwise.engine.solvers.entropic.shares import Spread, absorb, curvature, divide, new_spread
from depotwise.maps.arrays import Floats, Ints

CONVERGED, STOPPED, HOPELESS, STUCK = range(4)
# A load may miss its limit by this share of it, or by the second share of all demand.
PRECISION, DUST = 1e-11, 1e-13
# On the way down: the first temperature, as a share of the usual cost for each share of demand that
# is misplaced; how it falls; and how near loads must be to their limits.
WARMTH, COOLING, ROUGHLY = 0.3, 5.0, 1e-2
FIRST_STEPS, ATTEMPTS = 30, 7


class Sites(NamedTuple):
    """By site. The slope of the dual is the load less the limit: `upper` at a price above 0, and
    `lower` below.
    """

    base: Floats
    fine: Floats
    load: Floats
    lower: Floats
    upper: Floats
    limit: Floats
    slope: Floats
    low: Floats  # of the fine price in this step; as `high` if it must stay
    high: Floats
    damping: Floats
    move: Floats
    trial: Floats
    held: Floats  # -1 or 1 if the step ends at `low` or `high`
    row: Floats


class Terms(NamedTuple):
    penalty: float
    usual_cost: float
    total: float  # of demand
    hope: float


@summing_step
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for place in range(len(one)):
        total += one[place] * other[place]
    return total


@inner_step
def _survey(sites: Sites, temperature: float, terms: Terms, precision: float) -> tuple[bool, float]:
    """Whether all loads are near enough to their limits, and by how much they miss in all."""
    is_near, missed = True, 0.0
    for site in range(len(sites.base)):
        zero = -sites.base[site] / temperature
        floor = (-terms.penalty - sites.base[site]) / temperature
        fine, load = sites.fine[site], sites.load[site]
        is_over = fine > zero or (fine == zero and load > sites.upper[site])
        is_under = fine < zero or (fine == zero and load < sites.lower[site])
        limit = sites.limit[site] = sites.upper[site] if is_over else sites.lower[site]
        slope = load - limit if is_over or (is_under and (fine > floor or load > limit)) else 0.0
        sites.low[site] = zero if is_over else floor if is_under else fine
        sites.high[site] = (
            np.inf if is_over else zero if is_under and (fine > floor or slope) else fine
        )
        sites.slope[site], missed = slope, missed + abs(slope)
        is_near &= abs(slope) <= precision * limit + precision * DUST / PRECISION * terms.total
    return is_near, missed


@inner_step
def _solve_free(sites: Sites, matrix: Floats, factor: Floats, free: Ints) -> None:
    """The moves of the sites that are not held, given the others', by Cholesky's method."""
    count, row, move = 0, sites.row, sites.move
    for site in range(len(move)):
        if not sites.held[site]:
            free[count], move[site], count = site, 0.0, count + 1
    for one in range(count):
        site, line = free[one], factor[one]
        for other in range(one):
            line[other] = (
                matrix[site, free[other]] - _dot(line[:other], factor[other, :other])
            ) / factor[other, other]
        line[one] = np.sqrt(
            max(matrix[site, site] - _dot(line[:one], line[:one]), 0.0) + sites.damping[site]
        )
        row[one] = (
            sites.slope[site] - _dot(matrix[site], move) - _dot(line[:one], row[:one])
        ) / line[one]
    for one in range(count - 1, -1, -1):
        move[free[one]] = row[one] / factor[one, one]
        for other in range(one):
            row[other] -= factor[one, other] * move[free[one]]


@inner_step
def _propose(sites: Sites, matrix: Floats, factor: Floats, free: Ints) -> float:
    """The damped Newton step within the sites' bounds, into `trial`. Gives what it should gain."""
    fine, move, held, gain = sites.fine, sites.move, sites.held, 0.0
    for site in range(len(fine)):
        held[site], move[site] = sites.low[site] == sites.high[site], 0.0
    for _ in range(8):
        _solve_free(sites, matrix, factor, free)
        is_settled = True
        for site in range(len(fine)):
            pull = (
                sites.slope[site] - _dot(matrix[site], move) - sites.damping[site] * move[site]
                if held[site]
                else 0.0
            )
            sites.row[site] = held[site] * (
                held[site] * pull >= 0 or sites.low[site] == sites.high[site]
            )
        for site in range(len(fine)):
            to = fine[site] + move[site]
            side = (
                sites.row[site]
                if held[site]
                else 1.0 * (to > sites.high[site]) - (to < sites.low[site])
            )
            sites.trial[site] = (
                sites.high[site] if side > 0 else sites.low[site] if side < 0 else to
            )
            sites.trial[site] = min(max(sites.trial[site], sites.low[site]), sites.high[site])
            is_settled &= side == held[site]
            held[site], move[site] = side, sites.trial[site] - fine[site]
        if is_settled:
            break
    for site in range(len(fine)):
        gain += move[site] * (sites.slope[site] - 0.5 * _dot(matrix[site], move))
    return gain


@inner_step
def _rebase(sites: Sites, temperature: float, penalty: float) -> None:
    for site, base in enumerate(sites.base):
        price = base + temperature * sites.fine[site]
        is_floor = sites.fine[site] <= (-penalty - base) / temperature
        sites.base[site] = (
            0.0 if sites.fine[site] == -base / temperature else -penalty if is_floor else price
        )
        sites.base[site] = max(sites.base[site], -penalty * (sites.lower[site] > 0))
        sites.fine[site] = 0.0


@inner_step
def _dual(
    network: Network, spread: Spread, sites: Sites, temperature: float, levels: float
) -> float:
    """Less the problem's `entropy`.

    It is a lower bound at any prices, and at any temperature above the true one.
    """
    total = _dot(network.demand, spread.cheapest) - temperature * levels
    for site, base in enumerate(sites.base):
        total -= (
            sites.limit[site]
            * (base + temperature * sites.fine[site])
            * (sites.fine[site] != -base / temperature)
        )
    return total


@step
def _climb(
    network: Network,
    opened: Ints,
    spread: Spread,
    sites: Sites,
    terms: Terms,
    stage: tuple[float, float, int],
    tally: Floats,
    stop: StopFlag,
) -> int:
    """At one temperature, to a precision, in so many steps.

    `tally` has the best bound, the last miss, and the work.
    """
    (temperature, precision, steps), count = stage, len(sites.base)
    matrices, free, loads = np.empty((2, count, count)), np.empty(count, np.int64), np.empty(count)
    absorb(network, opened, sites.base, temperature, terms.penalty, spread)
    levels, radius, is_new = divide(network, sites.fine, spread, sites.load), 4.0, True
    for turn in range(steps + 1):
        is_near, missed = _survey(sites, temperature, terms, precision)
        value = _dual(network, spread, sites, temperature, levels)
        tally[0], tally[1], tally[2] = (
            max(tally[0], value),
            missed,
            tally[2] + 5 * spread.share.size + 2000,
        )
        if is_near or value > terms.hope or stop[0] or turn == steps:
            return (
                CONVERGED
                if is_near
                else HOPELESS
                if value > terms.hope
                else STOPPED
                if stop[0]
                else STUCK
            )
        if is_new:
            curvature(network, spread, sites.load, sites.row, matrices[0])
            tally[2] += spread.share.size * 2 + count * count * (len(network.demand) + count) // 12
        for site in range(count):
            size = sites.load[site] + sites.limit[site] + DUST * terms.total
            sites.damping[site] = (
                abs(sites.slope[site]) + 0.1 * size * missed / terms.total
            ) / radius + 1e-14 * size
        promised = _propose(sites, matrices[0], matrices[1], free)
        reached = divide(network, sites.trial, spread, loads)
        gained, furthest = levels - reached - _dot(sites.limit, sites.move), 0.0
        for site in range(count):
            furthest = max(furthest, abs(sites.move[site]))
        # A step this short is sure to gain, though rounding may hide it.
        is_new = promised > 0 and (gained > 0.05 * promised or furthest < 0.1)
        if not is_new:
            radius = min(radius, max(furthest, 1e-3 * radius)) / 4
            continue
        levels = reached
        radius = min(1e15, radius * (4 if gained > 0.6 * promised or furthest < 0.1 else 1))
        for site in range(count):
            sites.fine[site], sites.load[site] = sites.trial[site], loads[site]
            furthest = max(furthest, abs(sites.fine[site]))
        if furthest > 100:
            _rebase(sites, temperature, terms.penalty)
            absorb(network, opened, sites.base, temperature, terms.penalty, spread)
            levels = divide(network, sites.fine, spread, sites.load)
    return STUCK


@kernel
def optimise(
    network: Network, opened: Ints, vectors: Floats, terms: Terms, prices: Floats, stop: StopFlag
) -> tuple[int, float, float, int]:
    """`vectors` has the rows of `Sites`, and `prices` gets the customers'.

    Gives the outcome, a lower bound that is the cost if it has converged, the demand at the
    penalty, and the work.
    """
    sites = Sites(
        vectors[0],
        vectors[1],
        vectors[2],
        vectors[3],
        vectors[4],
        vectors[5],
        vectors[6],
        vectors[7],
        vectors[8],
        vectors[9],
        vectors[10],
        vectors[11],
        vectors[12],
        vectors[13],
    )
    spread, tally, coldest = new_spread(network, len(opened)), np.zeros(3), network.temperature
    temperature, precision, steps, attempt = coldest, PRECISION, 0, -1
    tally[0] = -np.inf
    while True:
        status = _climb(
            network, opened, spread, sites, terms, (temperature, precision, steps), tally, stop
        )
        if status in (STOPPED, HOPELESS) or (status == CONVERGED and temperature == coldest):
            break
        _rebase(sites, temperature, terms.penalty)
        attempt += status == STUCK
        if attempt == ATTEMPTS:
            break
        if status == CONVERGED:
            temperature /= COOLING
        elif attempt:
            temperature = min(
                terms.penalty,
                max(temperature * 10.0**attempt, 1e-3 * 10.0**attempt * terms.usual_cost),
            )
        else:
            temperature = WARMTH * terms.usual_cost * min(1.0, tally[1] / terms.total)
        temperature = coldest if temperature < 2 * coldest else temperature
        steps = FIRST_STEPS << attempt
        precision = (
            PRECISION if temperature == coldest else max(100 * PRECISION, ROUGHLY * 1e-3**attempt)
        )
    for customer in range(len(prices)):
        prices[customer] = spread.cheapest[customer] - temperature * spread.level[customer]
    return status, tally[0], spread.carried[-1], int(tally[2])
