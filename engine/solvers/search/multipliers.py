"""Raises a Lagrangian bound, and fixes the depots that it rules in or out.

At given prices each depot trades by itself, and those that earn more than they cost are chosen.
Prices follow their average subgradient, divided by its spread, as in Kingma and Ba, "Adam: A Method
for Stochastic Optimization". No step is taken back. So one region can move far while the rest is
settled, which is where the volume algorithm stalls.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, step
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.cardinality_knapsack import Choice, choose, new_choice
from depotwise.maps.arrays import Floats, Ints

# The bound is lowered by this share of the terms that went into it, for rounding.
ROUNDING = 1e-14
# The weights of what is new in the averages: of subgradients, of their squares, of prices and of
# the depots chosen.
MOMENTUM, SPREAD, CALMING, SHARING = 0.03, 0.02, 0.1, 0.03
# A step also has this much of the last subgradient. A price speeds up by this much while it keeps
# going one way.
HASTE, SPEEDING = 0.15, 0.05
PERIOD = 25  # steps between fixing depots


SubgradientLoop = Callable[..., tuple[float, int]]


class Scales(NamedTuple):
    """For each price: the usual size of it and of its subgradient, and its limits."""

    cost: Floats
    amount: Floats
    lowest: Floats
    highest: Floats


class Restriction(NamedTuple):
    """The plans with these depots open and closed, and from `fewest` to `most` open in all."""

    state: Ints
    fewest: int
    most: int


class DualState(NamedTuple):
    """Where the algorithm stands.

    Another can start from here, for the same part or a smaller one.
    """

    bound: float
    part: Restriction
    prices: Floats
    share: Floats  # the average of how far each depot is open
    rent: Floats
    rise: Floats  # of the bound if a depot were opened; with a minus sign, if it were closed
    work: int


class StepSchedule(NamedTuple):
    """Strides fall from the first to the last. They are shares of a price's usual size."""

    periods: int
    first_step_size: float
    last_step_size: float


def initial_dual(part: Restriction, prices: Floats) -> DualState:
    none = np.zeros(len(part.state))
    return DualState(-np.inf, part, prices, (part.state == OPEN) + none, none, none, 0)


@inner_step
def choose_depots(choice: Choice, live: Ints, out: Floats) -> float:
    """The net cost of the undecided depots that are best to open.

    It fills in their choice and their rises.
    """
    cost, chosen, rise = out[1], out[2], out[3]
    whole, linear = choose(choice, cost, chosen, rise)
    for depot in live:
        rise[depot] = np.sign(rise[depot]) * max(0.0, abs(rise[depot]) - (whole - linear))
    return whole


@inner_step
def _move(scales: Scales, vectors: Floats, step_size: float) -> None:
    prices = vectors[1]
    calm = vectors[2]
    excess = vectors[3]
    drift = vectors[4]
    spread = vectors[5]
    speed = vectors[6]
    for node in range(len(prices)):
        slope = excess[node] / scales.amount[node]
        drift[node] += MOMENTUM * (slope - drift[node])
        spread[node] += SPREAD * (slope * slope - spread[node])
        change = SPEEDING if slope * drift[node] > 0 else -3 * SPEEDING if slope else -SPEEDING
        speed[node] = max(1.0, speed[node] * (1 + change))
        pace = step_size * speed[node] * scales.cost[node] / (np.sqrt(spread[node]) + 0.05)
        price = prices[node] + pace * (drift[node] + HASTE * slope)
        prices[node] = min(max(price, scales.lowest[node]), scales.highest[node])
        calm[node] += CALMING * (prices[node] - calm[node])


def run_subgradient(
    climb: SubgradientLoop,
    relaxation: Any,
    scales: Scales,
    start: DualState,
    part: Restriction,
    cutoff: float,
    effort: StepSchedule,
    stop: StopFlag,
) -> DualState:
    part = part._replace(state=part.state.copy())
    vectors = np.zeros((7, len(start.prices)))
    sites = np.zeros((6, len(start.rent)))
    vectors[:3], vectors[5], sites[0], sites[4] = start.prices, 0.3, start.rent, start.share
    bound, steps = climb(relaxation, scales, part, sites, vectors, cutoff, effort, stop)
    work = 100_000 + steps * relaxation.step_work(int((part.state != CLOSED).sum()))
    share = np.where(part.state == UNDECIDED, sites[4], part.state)
    return DualState(bound, part, vectors[0].copy(), share, sites[0].copy(), sites[5].copy(), work)


def subgradient_loop(
    new_desk: Callable[[Any], Any], evaluate: Callable[..., float]
) -> SubgradientLoop:
    """A step for a study's kernel to call. Its relaxation has the `size`, `by_size` and `needed` of
    `new_choice`.

    `evaluate` gives the bound at some prices. Its last argument gets the subgradient, and the one
    before, `out`, the depots' rents, net costs, choice and rises.
    """

    @step
    def climb(
        relaxation: Any,
        scales: Scales,
        part: Restriction,
        sites: Floats,
        vectors: Floats,
        cutoff: float,
        effort: StepSchedule,
        stop: StopFlag,
    ) -> tuple[float, int]:
        """The first row of `vectors` gets the best prices. `sites` has `out`, the shares and the
        best rises.

        Each period starts with a look at the average prices, which are mostly better than those of
        any one step.
        """
        best = vectors[0]
        excess = vectors[3]
        share = sites[4]
        state = part.state
        desk = new_desk(relaxation)
        live, bound, steps = np.empty(len(state), np.int64), -np.inf, 0
        fall = (effort.last_step_size / effort.first_step_size) ** (
            1 / max(1, effort.periods * PERIOD)
        )
        for period in range(effort.periods + 1):
            choice = new_choice(
                state,
                relaxation.size,
                relaxation.by_size,
                relaxation.needed,
                part.fewest,
                part.most,
            )
            count = 0
            if choice.fewest > choice.most:
                return np.inf, steps
            for depot in range(len(state)):
                live[count], count = depot, count + (state[depot] != CLOSED)
            before = bound
            for turn in range(1 + PERIOD * (period < effort.periods)):
                prices = vectors[1 if turn else 2]
                reached = evaluate(
                    relaxation, state, live[:count], choice, desk, prices, sites, excess
                )
                steps = steps + 1
                if reached > bound:
                    bound = reached
                    for node in range(len(best)):
                        best[node] = prices[node]
                    for depot in range(len(state)):
                        sites[5, depot] = sites[3, depot]
                if bound >= cutoff or stop[0]:
                    return bound, steps
                if turn:
                    for depot in range(len(state)):
                        share[depot] += SHARING * (sites[2, depot] - share[depot])
                    _move(scales, vectors, effort.first_step_size * fall**steps)
            for depot in range(len(state) * (bound > before)):
                if state[depot] == UNDECIDED and abs(sites[5, depot]) >= cutoff - bound:
                    state[depot] = CLOSED if sites[5, depot] > 0 else OPEN
        return bound, steps

    return climb
