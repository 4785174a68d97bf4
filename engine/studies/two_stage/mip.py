"""The whole problem as a mixed-integer program, in its strong form, for HiGHS."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.errors import InfeasibleError
from depotwise.engine.limits import require_memory
from depotwise.engine.numerics.highs import solve_mip
from depotwise.engine.numerics.linear_model import LinearModel
from depotwise.engine.runs.run import Run
from depotwise.engine.studies.two_stage.flows import cold_start, route
from depotwise.engine.studies.two_stage.problem import Problem
from depotwise.engine.studies.two_stage.solution import Leg, Solution, offer, offer_routing
from depotwise.engine.words import listing
from depotwise.maps.arrays import Flags, Floats

# HiGHS took 14 GB for 2.6 million lanes.
BYTES_PER_LANE = 5500
NOISE = 1e-9


def mip(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    network = problem.network
    lanes = int(np.isfinite(network.outbound).sum() + np.isfinite(network.inbound).sum())
    require_memory(BYTES_PER_LANE * lanes, f"A MIP of {lanes:,} lanes", "Set max_distance to leave fewer lanes.")
    run.stage("Solving the MIP with HiGHS")
    model = _Model(problem)

    def on_solution(values: Floats) -> None:
        if problem.side_rules:
            offer(problem, model.solution(values), run)
        else:  # Our own flows are free of HiGHS's tolerances, and the best ones for these depots.
            offer_routing(problem, route(network, model.is_open(values), cold_start(network), run.pool.stop), run)

    outcome = solve_mip(model, run, on_solution, lambda bound: run.prove(max(bound, 0) + problem.constant_cost))
    if outcome == "infeasible":
        raise InfeasibleError(_conflict(problem))


def _conflict(problem: Problem) -> str:
    network = problem.network
    rules = [rule for rule in problem.side_rules if "fixed_cost" not in rule]
    if network.max_open < (network.free | network.forced).sum():
        rules.append(f"max_depots ({network.max_open})")
    if network.min_open and problem.min_throughput.any():
        rules.append(f"the {network.min_open} depots that must open")
    limits = listing([*rules, "the capacities", "the lanes that are allowed"])
    return f"No choice of depots meets the demand within {limits}. Relax one of them."


class _Model(LinearModel):
    """Quantities are in units of the mean demand. An outbound variable is a share of its customer's demand."""

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self.problem = problem
        network = problem.network
        self.unit = network.total_demand / max(1, int(np.count_nonzero(network.demand))) or 1.0
        self.usable = network.free | network.forced
        self.capacity = np.minimum(network.capacity, network.total_demand) / self.unit
        self.opens = self.variables(network.fixed_cost, network.forced, self.usable, whole=True)
        self.rows(1, (0, self.opens, 1.0), lower=network.min_open, upper=network.max_open)
        self.rows(1, (0, self.opens, self.capacity), lower=network.needed / self.unit)
        self._add_outbound()
        if problem.supplied:
            self._add_inbound()

    def _add_outbound(self) -> None:
        problem, network, opens = self.problem, self.problem.network, self.opens
        self.lanes = depot, customer = np.nonzero(
            np.isfinite(network.outbound) & self.usable[:, None] & (network.demand > 0)
        )
        cost = network.outbound[depot, customer] + (0 if problem.supplied else network.inbound[depot, 0])
        may_lack = network.shortage_cost < np.inf
        self.shares = shares = self.variables(
            cost * network.demand[customer], whole=problem.single_source and not may_lack
        )
        self.lacks = self.variables(network.demand * (network.shortage_cost if may_lack else 0), upper=may_lack)
        lanes, depots, customers = (np.arange(len(each)) for each in (shares, opens, self.lacks))
        wanted = network.demand > 0
        self.rows(len(customers), (customer, shares, 1.0), (customers, self.lacks, 1.0), lower=wanted, upper=wanted)

        size = network.demand[customer] / self.unit
        self.sent = (depot, shares, size)
        self.rows(len(depots), self.sent, (depots, opens, -self.capacity), upper=0)
        self.links = shares
        if problem.single_source and may_lack:  # One depot, which may deliver only a part.
            self.links = self.variables(np.zeros(len(lanes)), whole=True)
            self.rows(len(lanes), (lanes, shares, 1.0), (lanes, self.links, -1.0), upper=0)
            self.rows(len(customers), (customer, self.links, 1.0), upper=1)
        self.rows(len(lanes), (lanes, self.links, 1.0), (lanes, opens[depot], -1.0), upper=0)
        if problem.min_throughput.any():
            self.rows(len(depots), self.sent, (depots, opens, -problem.min_throughput / self.unit), lower=0)
        if problem.near is not None:
            least = problem.service_share * network.total_demand / self.unit
            self.rows(1, (0, shares, size * problem.near[depot, customer]), lower=least)

    def _add_inbound(self) -> None:
        network = self.problem.network
        self.feeds = depot, plant = np.nonzero(np.isfinite(network.inbound) & self.usable[:, None])
        supply = np.minimum(network.supply, network.total_demand) / self.unit
        most = np.minimum(supply[plant], self.capacity[depot])
        self.loads = loads = self.variables(network.inbound[depot, plant] * self.unit, upper=most)
        self.runs = self.variables(self.problem.plant_cost, lower=self.problem.plant_cost == 0, whole=True)
        lanes = np.arange(len(loads))
        self.rows(len(self.opens), self.sent, (depot, loads, -1.0), lower=0, upper=0)
        self.rows(len(supply), (plant, loads, 1.0), (np.arange(len(supply)), self.runs, -supply), upper=0)
        self.rows(len(lanes), (lanes, loads, 1.0), (lanes, self.opens[depot], -most), upper=0)

    def is_open(self, values: Floats) -> Flags:
        return values[self.opens] > 0.5

    def solution(self, values: Floats) -> Solution:
        """HiGHS's own flows, without what its tolerances let through."""
        problem, demand, is_open = self.problem, self.problem.network.demand, self.is_open(values)
        depot, customer = self.lanes
        shares = values[self.shares]
        used = (shares > NOISE) & is_open[depot] & (not problem.single_source or values[self.links] > 0.5)
        shares = np.where(shares > 1 - NOISE, 1.0, shares)
        outbound = Leg(depot[used], customer[used], shares[used] * demand[customer[used]])
        sent = np.bincount(outbound.depot, outbound.quantity, len(is_open)).astype(float)
        inbound = Leg(np.flatnonzero(sent), np.zeros(np.count_nonzero(sent), int), sent[sent > 0])
        if problem.supplied:
            (depot, plant), loads = self.feeds, values[self.loads] * self.unit
            used = (loads > NOISE * sent[depot]) & (sent[depot] > 0) & (values[self.runs][plant] > 0.5)
            inbound = Leg(depot[used], plant[used], loads[used])
        lacking = values[self.lacks] * (problem.network.shortage_cost < np.inf)
        return Solution(is_open, inbound, outbound, np.where(lacking > NOISE, lacking * demand, 0.0))
