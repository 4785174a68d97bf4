"""The problem as a mixed-integer program, in its strong form: a row ties each lane to its depot."""

import numpy as np

from depotwise.engine.model.sites import CLOSED, OPEN
from depotwise.engine.numerics.linear_model import LinearModel
from depotwise.engine.studies.two_stage.problem import SLACK, Problem
from depotwise.engine.studies.two_stage.solution import Leg, Solution
from depotwise.maps.arrays import Flags, Floats, Ints

NOISE = 1e-9


def usable_lanes(problem: Problem, state: Ints) -> Flags:
    goods = problem.goods
    return np.isfinite(goods.outbound) & (state[: len(goods.outbound), None] != CLOSED) & (goods.demand > 0)


class Model(LinearModel):
    """Quantities are in units of the mean demand. An outbound variable is a share of its order.

    `state` says which sites are open, closed or undecided, and `lanes` which outbound lanes there are.
    """

    def __init__(self, problem: Problem, state: Ints, lanes: Flags) -> None:
        super().__init__()
        self.problem, self.lanes = problem, np.nonzero(lanes)
        network, goods, num_depots = problem.network, problem.goods, len(lanes)
        orders, room = max(1, int(np.count_nonzero(goods.demand))), goods.demand * goods.volume[goods.product]
        self.unit, self.room = goods.demand.sum() / orders or 1.0, room.sum() / orders or 1.0
        self.capacity = np.minimum(problem.capacity, room.sum()) / self.room
        costs = np.append(network.fixed_cost, problem.plant_cost)
        self.sites = self.variables(costs, state == OPEN, state != CLOSED, whole=True)
        self.opens, self.runs = self.sites[:num_depots], self.sites[num_depots:]
        self.rows(1, (0, self.opens, 1.0), lower=network.min_open, upper=network.max_open)
        if goods.shortage_cost == np.inf:
            self.rows(1, (0, self.opens, self.capacity), lower=room.sum() * (1 - SLACK) / self.room)
        self._add_outbound(room / self.room)
        if problem.supplied:
            self._add_inbound(state)

    def _add_outbound(self, room: Floats) -> None:
        problem, goods, opens, (depot, order) = self.problem, self.problem.goods, self.opens, self.lanes
        cost = goods.outbound[depot, order] + (0 if problem.supplied else goods.inbound[depot, goods.product[order], 0])
        may_lack = goods.shortage_cost < np.inf
        is_whole = problem.single_source and not may_lack and not problem.has_products
        self.shares = shares = self.variables(cost * goods.demand[order], whole=is_whole)
        self.lacks = self.variables(goods.demand * (goods.shortage_cost if may_lack else 0), upper=may_lack)
        lanes, depots, orders = (np.arange(len(each)) for each in (shares, opens, self.lacks))
        wanted = goods.demand > 0
        self.rows(len(orders), (order, shares, 1.0), (orders, self.lacks, 1.0), lower=wanted, upper=wanted)

        sent = (depot, shares, room[order])
        self.rows(len(depots), sent, (depots, opens, -self.capacity), upper=0)
        self.links, link_depot = shares, depot
        self._link_of = lanes
        if problem.single_source and not is_whole:  # One depot for all of a customer's orders, or for a part.
            pairs, self._link_of = np.unique(goods.customer[order] * len(opens) + depot, return_inverse=True)
            self.links, link_depot = self.variables(np.zeros(len(pairs)), whole=True), pairs % len(opens)
            self.rows(len(lanes), (lanes, shares, 1.0), (lanes, self.links[self._link_of], -1.0), upper=0)
            self.rows(goods.customer.max(initial=0) + 1, (pairs // len(opens), self.links, 1.0), upper=1)
        links = np.arange(len(self.links))
        self.rows(len(links), (links, self.links, 1.0), (links, opens[link_depot], -1.0), upper=0)
        if problem.network.min_throughput.any():
            self.rows(len(depots), sent, (depots, opens, -problem.network.min_throughput / self.room), lower=0)
        if problem.near is not None:
            near = goods.demand[order] * problem.near[depot, order] / self.unit
            self.rows(1, (0, shares, near), lower=problem.service_share * goods.demand.sum() / self.unit)

    def _add_inbound(self, state: Ints) -> None:
        goods, (num_depots, num_products, num_plants) = self.problem.goods, self.problem.goods.inbound.shape
        usable = (state[:num_depots, None, None] != CLOSED) & (state[num_depots:] != CLOSED)
        self.feeds = depot, product, plant = np.nonzero(np.isfinite(goods.inbound) & usable)
        supply = np.minimum(goods.supply, goods.demand.sum()) / self.unit
        fits = np.full((num_depots, num_products), np.inf)
        np.divide(self.capacity[:, None] * self.room / self.unit, goods.volume, out=fits, where=goods.volume > 0)
        fits = np.minimum(fits, np.bincount(goods.product, goods.demand, num_products) / self.unit)
        most = np.minimum(supply[plant], fits[depot, product])
        self.loads = loads = self.variables(goods.inbound[depot, product, plant] * self.unit, upper=most)
        sender, order = self.lanes
        sent = (sender * num_products + goods.product[order], self.shares, goods.demand[order] / self.unit)
        self.rows(num_depots * num_products, sent, (depot * num_products + product, loads, -1.0), lower=0, upper=0)
        self.rows(num_plants, (plant, loads, 1.0), (np.arange(num_plants), self.runs, -supply), upper=0)
        pairs, pair = np.unique(depot * num_plants + plant, return_inverse=True)
        limit = np.minimum(np.bincount(pair, most), supply[pairs % num_plants])
        self.rows(
            len(pairs), (pair, loads, 1.0), (np.arange(len(pairs)), self.opens[pairs // num_plants], -limit), upper=0
        )

    def open_sites(self, values: Floats) -> Flags:
        return values[self.sites] > 0.5

    def hint(self, sites: Flags, solution: Solution) -> tuple[Ints, Floats]:
        """The whole-number variables of a solution, for HiGHS to start from."""
        if not self.problem.single_source:
            return self.sites, sites.astype(float)
        (depot, order), customer = self.lanes, self.problem.goods.customer
        home = np.full(customer.max(initial=0) + 1, -1)
        home[customer[solution.outbound.other]] = solution.outbound.depot
        linked = np.zeros(len(self.links))
        linked[self._link_of] = home[customer[order]] == depot
        return np.append(self.sites, self.links), np.append(sites, linked)

    def solution(self, values: Floats) -> Solution:
        """HiGHS's own flows, without what its tolerances let through."""
        problem, goods, is_open = self.problem, self.problem.goods, values[self.opens] > 0.5
        (depot, order), (_, num_products, num_plants), shares = self.lanes, goods.inbound.shape, values[self.shares]
        used = (
            (shares > NOISE) & is_open[depot] & (not problem.single_source or values[self.links[self._link_of]] > 0.5)
        )
        shares = np.where(shares > 1 - NOISE, 1.0, shares)
        outbound = Leg(depot[used], order[used], shares[used] * goods.demand[order[used]])
        sent = np.zeros((len(is_open), num_products))
        np.add.at(sent, (outbound.depot, goods.product[outbound.other]), outbound.quantity)
        depot, product = np.nonzero(sent)
        inbound = Leg(depot, product, sent[depot, product])
        if problem.supplied:
            (depot, product, plant), loads = self.feeds, values[self.loads] * self.unit
            used = (
                (loads > NOISE * sent[depot, product]) & (sent[depot, product] > 0) & (values[self.runs][plant] > 0.5)
            )
            inbound = Leg(depot[used], (product * num_plants + plant)[used], loads[used])
        lacking = values[self.lacks] * (goods.shortage_cost < np.inf)
        return Solution(is_open, inbound, outbound, np.where(lacking > NOISE, lacking * goods.demand, 0.0))
