"""What a depot could earn at given prices of the customers and manufacturers, and the Lagrangian
bound built on that.

A depot sends a customer its demand times exp((gain - rent) / T), but no more than the demand, where
the gain is the customer's price less the cost of the route. The rent brings the depot's load within
its limits. Any rent gives a valid bound, so it need not be exact.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel, step
from depotwise.engine.model.sites import OPEN
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.entropic.problem import Network
from depotwise.engine.solvers.entropic.shares import NOTHING
from depotwise.engine.solvers.numerics.cardinality_knapsack import Knapsack
from depotwise.engine.solvers.numerics.continuous_knapsack import solve_continuous_knapsack
from depotwise.engine.solvers.search.adam import AdamRun, adam_loop
from depotwise.engine.solvers.search.multipliers import (
    SiteValues,
    choose_sites,
    rounding_allowance,
)
from depotwise.maps.arrays import Floats, Ints


class Relaxation(NamedTuple):
    network: Network
    fixed_cost: Floats
    size: Floats
    by_size: Ints
    needed: float
    constant: float

    def step_work(self, live: int) -> int:
        """About the nanoseconds of one step, with so many depots not closed."""
        _, customers, width = self.network.onward.shape
        return 20 * customers + live * (300 + customers * (10 + 10 * width * (width > 1)))


class Workspace(NamedTuple):
    """Room for one depot's work, and then what each depot has sent and taken."""

    gain: Floats  # by customer
    source: Floats  # customers, or one row for all, x manufacturers: shares
    rank: Floats
    weight: Floats
    item: Ints
    sent: Floats  # depots x customers
    taken: Floats  # depots x manufacturers


@step
def _new_desk(relaxation: Relaxation) -> Workspace:
    (depots, customers, width) = relaxation.network.onward.shape
    plants = relaxation.network.inbound.shape[1]
    return Workspace(
        np.empty(customers),
        np.zeros((customers if width > 1 else 1, plants)),
        np.empty(customers),
        np.empty(customers),
        np.empty(customers, np.int32),
        np.empty((depots, customers)),
        np.empty((depots, plants)),
    )


@inlined_step
def _soft_least(
    costs: Floats, prices: Floats, temperature: float, enough: float, share: Floats
) -> float:
    """What a unit costs from all manufacturers together; infinite if the cheapest alone is above
    `enough`.
    """
    least, total = np.inf, 0.0
    for plant in range(len(costs)):
        least = min(least, costs[plant] + prices[plant])
    if not least < enough:
        return np.inf
    for plant in range(len(costs)):
        exponent = (least - (costs[plant] + prices[plant])) / temperature
        share[plant] = np.exp(exponent) if exponent > NOTHING else 0.0
        total += share[plant]
    for plant in range(len(costs)):
        share[plant] /= total
    return least - temperature * np.log(total)


@inner_step
def _gains(network: Network, prices: Floats, desk: Workspace, depot: int) -> None:
    customers, temperature = len(network.demand), network.temperature
    scarcity, width = prices[customers:], network.onward.shape[2]
    if width == 1:
        landed = _soft_least(network.inbound[depot], scarcity, temperature, np.inf, desk.source[0])
        for customer in range(customers):
            desk.gain[customer] = prices[customer] - landed - network.onward[depot, customer, 0]
        return
    reach = (
        np.inf if network.lower[len(scarcity) + depot] else (np.log(width) - NOTHING) * temperature
    )
    for customer in range(customers):
        costs, price = network.onward[depot, customer], prices[customer]
        desk.gain[customer] = price - _soft_least(
            costs, scarcity, temperature, price + reach, desk.source[customer]
        )


@inner_step
def _fill(
    network: Network, desk: Workspace, sent: Floats, amount: float, floor: float
) -> tuple[float, float, float]:
    """Send this amount, or less if the rent would be under the floor.

    Gives rent, load, and earnings over rent.
    """
    demand = network.demand
    gain = desk.gain
    temperature = network.temperature
    count = 0
    worst = np.inf
    for customer in range(len(demand)):
        desk.rank[count] = gain[customer]
        desk.weight[count] = demand[customer]
        desk.item[count] = customer
        worst = min(worst, gain[customer]) if gain[customer] > floor else worst
        count += gain[customer] > floor
    # The rent is at least what it would be at a temperature of 0, and mostly within a few
    # temperatures of that.
    rent = max(
        solve_continuous_knapsack(desk.rank, desk.weight, desk.item, count, amount)[1],
        floor if floor > -np.inf else worst,
    )
    for customer in range(len(demand)):
        exponent = (gain[customer] - rent) / temperature
        sent[customer] = np.exp(min(exponent, -NOTHING)) if exponent > NOTHING else 0.0
    factor = 1.0
    for _ in range(12):
        whole, partial, before = 0.0, 0.0, factor
        for customer in range(len(demand)):
            is_whole = sent[customer] * factor > 1
            whole = whole + demand[customer] * is_whole
            partial = partial + demand[customer] * sent[customer] * (not is_whole)
        factor = min(1.0, max((amount - whole) / partial, 1e-12)) if partial else factor
        if abs(factor - before) <= 1e-12 * before:
            break
    rent, load, surplus = rent - temperature * np.log(factor), 0.0, 0.0
    for customer in range(len(demand)):
        sent[customer] = demand[customer] * min(1.0, sent[customer] * factor)
        load += sent[customer]
        surplus += demand[customer] * max(0.0, gain[customer] - rent)
    return rent, load, surplus + temperature * load


@inner_step
def _earn(network: Network, prices: Floats, desk: Workspace, depot: int) -> float:
    _gains(network, prices, desk, depot)
    plants, sent, taken = network.inbound.shape[1], desk.sent[depot], desk.taken[depot]
    lower, upper = network.lower[plants + depot], network.upper[plants + depot]
    rent, load, surplus = _fill(network, desk, sent, upper, 0.0)
    if load < lower and rent == 0:
        rent, load, surplus = _fill(network, desk, sent, lower, -np.inf)
    for plant in range(plants):
        taken[plant] = load * desk.source[0, plant] * (network.onward.shape[2] == 1)
    for customer in range(len(sent) * (network.onward.shape[2] > 1)):
        for plant in range(plants * (sent[customer] > 0)):
            taken[plant] += sent[customer] * desk.source[customer, plant]
    return surplus + rent * (upper if rent > 0 else lower)


@inner_step
def _revenue(network: Network, prices: Floats, desk: Workspace, depot: int) -> float:
    """The paper's, where a depot may send a customer more than its demand."""
    _gains(network, prices, desk, depot)
    site = network.inbound.shape[1] + depot
    temperature = network.temperature
    top = -np.inf
    total = 0.0
    for gain in desk.gain:
        top = max(top, gain)
    if top == -np.inf:
        return 0.0
    for customer, gain in enumerate(desk.gain):
        total += network.demand[customer] * np.exp((gain - top) / temperature)
    potential = top / temperature + np.log(total)  # the log of the paper's rho
    load = min(max(np.exp(min(potential, 700.0)), network.lower[site]), network.upper[site])
    return temperature * load * (1 + potential - np.log(load)) if load else 0.0


@kernel
def earnings(relaxation: Relaxation, prices: Floats, depots: Ints, as_in_paper: bool) -> Floats:
    desk, found, network = _new_desk(relaxation), np.zeros(len(relaxation.size)), relaxation.network
    for depot in depots:
        found[depot] = (
            _revenue(network, prices, desk, depot)
            if as_in_paper
            else _earn(network, prices, desk, depot)
        )
    return found


@inner_step
def _evaluate(
    relaxation: Relaxation,
    state: Ints,
    live: Ints,
    knapsack: Knapsack,
    desk: Workspace,
    prices: Floats,
    sites: SiteValues,
    excess: Floats,
) -> float:
    network, cost, chosen, rise = (
        relaxation.network,
        sites.net_cost,
        sites.chosen,
        sites.reduced_cost,
    )
    customers, total, scale = len(network.demand), relaxation.constant, abs(relaxation.constant)
    for place, price in enumerate(prices):
        excess[place] = (
            network.demand[place] if place < customers else -network.upper[place - customers]
        )
        total, scale = total + price * excess[place], scale + abs(price * excess[place])
    for depot in live:
        cost[depot] = relaxation.fixed_cost[depot] - _earn(network, prices, desk, depot)
        chosen[depot], rise[depot] = state[depot] == OPEN, 0.0
        total += cost[depot] * chosen[depot]
    total += choose_sites(knapsack, sites)
    for depot in live:
        share, sent, taken = chosen[depot], desk.sent[depot], desk.taken[depot]
        scale += share * (relaxation.fixed_cost[depot] + abs(cost[depot]))
        for customer in range(customers * (share > 0)):
            excess[customer] -= share * sent[customer]
        for plant in range(len(taken)):
            excess[customers + plant] += share * taken[plant]
    return total - rounding_allowance(scale, len(prices))


_adam_loop = adam_loop(_new_desk, _evaluate)


@kernel
def adam_kernel(
    relaxation: Relaxation,
    run: AdamRun,
    stop: StopFlag,
) -> tuple[float, int]:
    return _adam_loop(relaxation, run, stop)
