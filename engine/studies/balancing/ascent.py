"""Raises the Lagrangian bound, and fixes the depots that it rules in or out.

Every customer's containers have a price, and so has what each depot sends to others. Each depot then trades by itself,
and those that earn more than they cost are chosen. Prices follow their average subgradient, divided by its spread, as
in Kingma and Ba, "Adam: A Method for Stochastic Optimization". No step is taken back. So one region can move far while
the rest is settled, which is where the volume algorithm stalls.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.numerics.choosing import CLOSED, OPEN, UNDECIDED, Choice, choose, new_choice
from depotwise.engine.numerics.kernels import inner_step, kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.studies.balancing.flows import Routing, carried
from depotwise.engine.studies.balancing.problem import Network, Problem
from depotwise.engine.studies.balancing.trading import Desk, land, new_desk, trade
from depotwise.maps.arrays import Floats, Ints

# The bound is lowered by this share of the terms that went into it, for rounding.
ROUNDING = 1e-14
# The weights of what is new in the averages: of subgradients, of their squares, of prices and of the depots chosen.
MOMENTUM, SPREAD, CALMING, SHARING = 0.03, 0.02, 0.1, 0.03
# A step also has this much of the last subgradient. A price speeds up by this much while it keeps going one way.
HASTE, SPEEDING = 0.15, 0.05
PERIOD = 25  # steps between fixing depots


class Relaxation(NamedTuple):
    network: Network
    fixed_cost: Floats
    relay: Floats
    size: Floats  # capacities, but none beyond all that there is
    by_size: Ints
    needed: float
    usual_cost: Floats  # by node
    usual_amount: Floats

    def step_work(self, live: int) -> int:
        """About the nanoseconds of one step, with so many depots not closed."""
        nodes, lanes = len(self.network.transfer), len(self.network.lane_end)
        return 15 * len(self.usual_cost) + live * (nodes // 3 + (15 * lanes + 150 * nodes) // len(self.size))


class Part(NamedTuple):
    """The plans with these depots open and closed, and from `fewest` to `most` open in all."""

    state: Ints
    fewest: int
    most: int


class Ascent(NamedTuple):
    """Where the algorithm stands. Another can start from here, for the same part or a smaller one."""

    bound: float
    part: Part
    prices: Floats
    share: Floats  # the average of how far each depot is open
    rent: Floats
    rise: Floats  # of the bound if a depot were opened; with a minus sign, if it were closed
    work: int


class Effort(NamedTuple):
    """Strides fall from the first to the last. They are shares of a type's usual cost."""

    periods: int
    first_stride: float
    last_stride: float


def relax(problem: Problem, routing: Routing) -> Relaxation:
    """The flows of `routing` give the scale of prices."""
    network, depots, types = problem.network, len(problem.free), len(problem.bulk)
    size, (tail, head, cost, flow) = (
        np.minimum(network.capacity[:-1], problem.turnover.sum()),
        carried(problem, routing.basis),
    )
    is_lane, kind = np.maximum(tail, head) < len(problem.kind), problem.kind[np.minimum(tail, head)]
    spent = np.bincount(kind, cost * flow * is_lane, types) / problem.turnover
    spent = 2 * spent + 0.5 * float(problem.fixed_cost @ (routing.load / np.maximum(size, 1e-300))) / (
        problem.turnover.sum() or 1
    )
    usual = np.where(spent > 0, np.sqrt(spent * spent.sum() / max(types, 1)), problem.usual_cost)
    amount = np.abs(network.amount)
    amount[: types * depots], amount[-1] = np.repeat(problem.turnover / np.diff(network.first_end), depots), 1
    scales = np.append(usual[problem.kind], 0), amount
    return Relaxation(network, problem.fixed_cost, problem.relay, size, np.argsort(-size), problem.needed, *scales)


def first_ascent(part: Part, prices: Floats) -> Ascent:
    none = np.zeros(len(part.state))
    return Ascent(-np.inf, part, prices, (part.state == OPEN) + none, none, none, 0)


@inner_step
def _evaluate(
    relaxation: Relaxation,
    state: Ints,
    live: Ints,
    choice: Choice,
    desk: Desk,
    prices: Floats,
    out: Floats,
    excess: Floats,
) -> float:
    """The bound at these prices. `excess` gets the subgradient; `out` rents, net costs, the choice and the rises."""
    network, rent, cost, chosen, rise, deals = relaxation.network, out[0], out[1], out[2], out[3], 0
    total, scale = 0.0, 0.0
    for node in range(len(prices)):
        worth, excess[node] = prices[node] * network.amount[node], -network.amount[node]
        total, scale = total - worth, scale + abs(worth)
    land(network, prices, live, desk)
    for depot in live:
        cost[depot] = relaxation.fixed_cost[depot] - trade(network, prices, desk, depot, relaxation.relay, rent, deals)
        chosen[depot], rise[depot], deals = state[depot] == OPEN, 0.0, desk.span[depot, 1]
        total += cost[depot] * chosen[depot]
    whole, linear = choose(choice, cost, chosen, rise)
    for depot in live:
        rise[depot] = np.sign(rise[depot]) * max(0.0, abs(rise[depot]) - (whole - linear))
        scale += chosen[depot] * (relaxation.fixed_cost[depot] + abs(cost[depot]))
        for deal in range(desk.span[depot, 0], desk.span[depot, 1] if chosen[depot] else 0):
            excess[desk.deal_ends[deal, 0]] += chosen[depot] * desk.deal_volume[deal]
            excess[desk.deal_ends[deal, 1]] -= chosen[depot] * desk.deal_volume[deal]
    return total + whole - ROUNDING * scale * np.sqrt(len(prices))


@inner_step
def _move(relaxation: Relaxation, vectors: Floats, stride: float) -> None:
    prices, calm, excess, drift, spread, speed = vectors[1], vectors[2], vectors[3], vectors[4], vectors[5], vectors[6]
    for node in range(len(prices)):
        slope, limit = excess[node] / relaxation.usual_amount[node], relaxation.network.fallback[node]
        drift[node] += MOMENTUM * (slope - drift[node])
        spread[node] += SPREAD * (slope * slope - spread[node])
        change = SPEEDING if slope * drift[node] > 0 else -3 * SPEEDING if slope else -SPEEDING
        speed[node] = max(1.0, speed[node] * (1 + change))
        pace = stride * speed[node] * relaxation.usual_cost[node] / (np.sqrt(spread[node]) + 0.05)
        price = prices[node] + pace * (drift[node] + HASTE * slope)
        prices[node] = max(price, -limit) if relaxation.network.amount[node] > 0 else min(price, limit)
        calm[node] += CALMING * (prices[node] - calm[node])


def ascend(relaxation: Relaxation, start: Ascent, part: Part, cutoff: float, effort: Effort, stop: StopFlag) -> Ascent:
    """The bound holds for the part's plans that cost less than `cutoff`, and is at least that if there are none."""
    part, vectors, sites = (
        part._replace(state=part.state.copy()),
        np.zeros((7, len(start.prices))),
        np.zeros((6, len(start.rent))),
    )
    vectors[:3], vectors[5], sites[0], sites[4] = start.prices, 0.3, start.rent, start.share
    bound, steps = _ascend(relaxation, part, sites, vectors, cutoff, effort, stop)
    work = 100_000 + steps * relaxation.step_work(int((part.state != CLOSED).sum()))
    share = np.where(part.state == UNDECIDED, sites[4], part.state)
    return Ascent(bound, part, vectors[0].copy(), share, sites[0].copy(), sites[5].copy(), work)


@kernel
def _ascend(
    relaxation: Relaxation, part: Part, sites: Floats, vectors: Floats, cutoff: float, effort: Effort, stop: StopFlag
) -> tuple[float, int]:
    """The first row of `vectors` gets the best prices. `sites` has the rows of `_evaluate`, shares and best rises.

    Each period starts with a look at the average prices, which are mostly better than those of any one step.
    """
    best, excess, share, state, desk = vectors[0], vectors[3], sites[4], part.state, new_desk(relaxation.network)
    live, bound, steps = np.empty(len(state), np.int64), -np.inf, 0
    fall = (effort.last_stride / effort.first_stride) ** (1 / max(1, effort.periods * PERIOD))
    for period in range(effort.periods + 1):
        choice, count = (
            new_choice(state, relaxation.size, relaxation.by_size, relaxation.needed, part.fewest, part.most),
            0,
        )
        if choice.fewest > choice.most:
            return np.inf, steps
        for depot in range(len(state)):
            live[count], count = depot, count + (state[depot] != CLOSED)
        before = bound
        for turn in range(1 + PERIOD * (period < effort.periods)):
            prices = vectors[1 if turn else 2]
            reached, steps = _evaluate(relaxation, state, live[:count], choice, desk, prices, sites, excess), steps + 1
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
                _move(relaxation, vectors, effort.first_stride * fall**steps)
        for depot in range(len(state) * (bound > before)):
            if state[depot] == UNDECIDED and abs(sites[5, depot]) >= cutoff - bound:
                state[depot] = CLOSED if sites[5, depot] > 0 else OPEN
    return bound, steps
