"""The problem as a mixed-integer program, in its strong form: a row ties each lane to its depot."""

import numpy as np

from depotwise.engine.model.sites import CLOSED, OPEN
from depotwise.engine.solvers.numerics.linear_model import LinearModel
from depotwise.engine.solvers.two_stage.problem import FEASIBILITY_TOLERANCE, Problem
from depotwise.engine.solvers.two_stage.solution import Leg, Solution
from depotwise.maps.arrays import Flags, Floats, Ints

NOISE = 1e-9


def usable_lanes(problem: Problem, state: Ints) -> Flags:
    commodities = problem.commodities
    return (
        np.isfinite(commodities.outbound)
        & (state[: len(commodities.outbound), None] != CLOSED)
        & (commodities.demand > 0)
    )


class MipModel(LinearModel):
    """Quantities are in units of the mean demand. An outbound variable is a share of its order.

    `state` says which sites are open, closed or undecided, and `lanes` which outbound lanes there
    are.
    """

    def __init__(self, problem: Problem, state: Ints, lanes: Flags) -> None:
        super().__init__()
        self.problem, self.lanes = problem, np.nonzero(lanes)
        network, commodities, num_depots = problem.network, problem.commodities, len(lanes)
        orders = max(1, int(np.count_nonzero(commodities.demand)))
        room = commodities.demand * commodities.volume[commodities.product]
        self.unit, self.room = commodities.demand.sum() / orders or 1.0, room.sum() / orders or 1.0
        self.capacity = np.minimum(problem.capacity, room.sum()) / self.room
        costs = np.append(network.fixed_cost, problem.manufacturer_cost)
        self.sites = self.variables(costs, state == OPEN, state != CLOSED, whole=True)
        self.opens, self.runs = self.sites[:num_depots], self.sites[num_depots:]
        self.rows(1, (0, self.opens, 1.0), lower=network.min_open, upper=network.max_open)
        if commodities.shortage_cost == np.inf:
            self.rows(
                1,
                (0, self.opens, self.capacity),
                lower=room.sum() * (1 - FEASIBILITY_TOLERANCE) / self.room,
            )
        self._add_outbound(room / self.room)
        if problem.has_manufacturers:
            self._add_inbound(state)

    def _add_outbound(self, room: Floats) -> None:
        problem = self.problem
        commodities = self.problem.commodities
        opens = self.opens
        (depot, order) = self.lanes
        cost = commodities.outbound[depot, order] + (
            0
            if problem.has_manufacturers
            else commodities.inbound[depot, commodities.product[order], 0]
        )
        may_lack = commodities.shortage_cost < np.inf
        is_whole = problem.single_source and not may_lack and not problem.has_products
        self.shares = shares = self.variables(cost * commodities.demand[order], whole=is_whole)
        self.lacks = self.variables(
            commodities.demand * (commodities.shortage_cost if may_lack else 0), upper=may_lack
        )
        lanes, depots, orders = (np.arange(len(each)) for each in (shares, opens, self.lacks))
        wanted = commodities.demand > 0
        self.rows(
            len(orders), (order, shares, 1.0), (orders, self.lacks, 1.0), lower=wanted, upper=wanted
        )

        sent = (depot, shares, room[order])
        self.rows(len(depots), sent, (depots, opens, -self.capacity), upper=0)
        self.links, link_depot = shares, depot
        self._link_of = lanes
        if (
            problem.single_source and not is_whole
        ):  # One depot for all of a customer's orders, or for a part.
            pairs, self._link_of = np.unique(
                commodities.customer[order] * len(opens) + depot, return_inverse=True
            )
            self.links = self.variables(np.zeros(len(pairs)), whole=True)
            link_depot = pairs % len(opens)
            self.rows(
                len(lanes), (lanes, shares, 1.0), (lanes, self.links[self._link_of], -1.0), upper=0
            )
            self.rows(
                commodities.customer.max(initial=0) + 1,
                (pairs // len(opens), self.links, 1.0),
                upper=1,
            )
        links = np.arange(len(self.links))
        self.rows(len(links), (links, self.links, 1.0), (links, opens[link_depot], -1.0), upper=0)
        if problem.network.min_throughput.any():
            self.rows(
                len(depots),
                sent,
                (depots, opens, -problem.network.min_throughput / self.room),
                lower=0,
            )
        if problem.is_near is not None:
            near = commodities.demand[order] * problem.is_near[depot, order] / self.unit
            self.rows(
                1,
                (0, shares, near),
                lower=problem.service_share * commodities.demand.sum() / self.unit,
            )

    def _add_inbound(self, state: Ints) -> None:
        commodities = self.problem.commodities
        (num_depots, num_products, num_plants) = self.problem.commodities.inbound.shape
        usable = (state[:num_depots, None, None] != CLOSED) & (state[num_depots:] != CLOSED)
        self.feeds = depot, product, plant = np.nonzero(np.isfinite(commodities.inbound) & usable)
        supply = np.minimum(commodities.supply, commodities.demand.sum()) / self.unit
        fits = np.full((num_depots, num_products), np.inf)
        np.divide(
            self.capacity[:, None] * self.room / self.unit,
            commodities.volume,
            out=fits,
            where=commodities.volume > 0,
        )
        fits = np.minimum(
            fits, np.bincount(commodities.product, commodities.demand, num_products) / self.unit
        )
        most = np.minimum(supply[plant], fits[depot, product])
        self.loads = loads = self.variables(
            commodities.inbound[depot, product, plant] * self.unit, upper=most
        )
        sender, order = self.lanes
        sent = (
            sender * num_products + commodities.product[order],
            self.shares,
            commodities.demand[order] / self.unit,
        )
        self.rows(
            num_depots * num_products,
            sent,
            (depot * num_products + product, loads, -1.0),
            lower=0,
            upper=0,
        )
        self.rows(
            num_plants, (plant, loads, 1.0), (np.arange(num_plants), self.runs, -supply), upper=0
        )
        pairs, pair = np.unique(depot * num_plants + plant, return_inverse=True)
        limit = np.minimum(np.bincount(pair, most), supply[pairs % num_plants])
        self.rows(
            len(pairs),
            (pair, loads, 1.0),
            (np.arange(len(pairs)), self.opens[pairs // num_plants], -limit),
            upper=0,
        )

    def open_sites(self, values: Floats) -> Flags:
        return values[self.sites] > 0.5

    def hint(self, sites: Flags, solution: Solution) -> tuple[Ints, Floats]:
        """The whole-number variables of a solution, for HiGHS to start from."""
        if not self.problem.single_source:
            return self.sites, sites.astype(float)
        (depot, order), customer = self.lanes, self.problem.commodities.customer
        home = np.full(customer.max(initial=0) + 1, -1)
        home[customer[solution.outbound.other]] = solution.outbound.depot
        linked = np.zeros(len(self.links))
        linked[self._link_of] = home[customer[order]] == depot
        return np.append(self.sites, self.links), np.append(sites, linked)

    def solution(self, values: Floats) -> Solution:
        """HiGHS's own flows, without what its tolerances let through."""
        problem = self.problem
        commodities = self.problem.commodities
        is_open = values[self.opens] > 0.5
        (depot, order) = self.lanes
        (_, num_products, num_plants) = commodities.inbound.shape
        shares = values[self.shares]
        used = (
            (shares > NOISE)
            & is_open[depot]
            & (not problem.single_source or values[self.links[self._link_of]] > 0.5)
        )
        shares = np.where(shares > 1 - NOISE, 1.0, shares)
        outbound = Leg(depot[used], order[used], shares[used] * commodities.demand[order[used]])
        sent = np.zeros((len(is_open), num_products))
        np.add.at(sent, (outbound.depot, commodities.product[outbound.other]), outbound.quantity)
        depot, product = np.nonzero(sent)
        inbound = Leg(depot, product, sent[depot, product])
        if problem.has_manufacturers:
            (depot, product, plant), loads = self.feeds, values[self.loads] * self.unit
            used = (
                (loads > NOISE * sent[depot, product])
                & (sent[depot, product] > 0)
                & (values[self.runs][plant] > 0.5)
            )
            inbound = Leg(depot[used], (product * num_plants + plant)[used], loads[used])
        lacking = values[self.lacks] * (commodities.shortage_cost < np.inf)
        return Solution(
            is_open, inbound, outbound, np.where(lacking > NOISE, lacking * commodities.demand, 0.0)
        )
