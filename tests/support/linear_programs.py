"""Seeded flow programs for `LinearProgram`, and an independent solver for them."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.solvers.numerics.linear_program import LinearProgram


class FlowProgram(NamedTuple):
    matrix: sparse.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    set_starts: np.ndarray
    set_totals: np.ndarray
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    depot: np.ndarray  # whose closing disables each column, or -1

    def program(self):
        columns = (self.matrix.indptr, self.matrix.indices, self.matrix.data)
        rows = (self.row_lower, self.row_upper)
        return LinearProgram(*columns, *rows, self.set_starts, self.set_totals)

    def with_open(self, is_open):
        is_enabled = np.append(is_open, True)[self.depot]
        return self._replace(lower=self.lower * is_enabled, upper=self.upper * is_enabled)

    def scaled(self, cost_unit, quantity_unit):
        names = ("row_lower", "row_upper", "set_totals", "lower", "upper")
        quantities = {name: getattr(self, name) * quantity_unit for name in names}
        return self._replace(cost=self.cost * cost_unit, **quantities)

    def set_rows(self):
        members = np.arange(self.set_starts[-1])
        entries = (np.ones(len(members)), members, self.set_starts)
        return sparse.csr_array(entries, (len(self.set_totals), len(self.cost)))

    def optimum(self):
        """By SciPy, from nothing. It is infinite if there is no solution."""
        rows = [
            optimize.LinearConstraint(self.matrix, self.row_lower, self.row_upper),
            optimize.LinearConstraint(self.set_rows(), self.set_totals, self.set_totals),
        ]
        bounds = optimize.Bounds(self.lower, self.upper)
        result = optimize.milp(self.cost, constraints=rows, bounds=bounds)
        assert result.status in (0, 2)
        return result.fun if result.status == 0 else np.inf


def flow_program(
    seed,
    plants=3,
    depots=6,
    customers=20,
    products=2,
    open_share=0.5,
    slack=1.2,
    penalty=1e3,
    ties=False,
    joint_rows=False,
    minimum=0.0,
):
    """Plants supply depots, which deliver orders. With `open_share` of the depots open, capacity is
    about `slack` times the demand. `ties` draws small whole costs in place of distances, and
    `joint_rows` adds a service row and a CO2 row.
    """
    random = np.random.default_rng(seed)
    plant_at, depot_at, customer_at = (random.random((n, 2)) for n in (plants, depots, customers))
    outbound = 100 * np.linalg.norm(customer_at[:, None] - depot_at, axis=2)
    inbound = 40 * np.linalg.norm(plant_at[:, None] - depot_at, axis=2)
    volume = random.uniform(0.5, 2, products)
    demand = random.lognormal(2, 0.8, (customers, products))
    if ties:
        outbound = random.integers(55, 66, outbound.shape).astype(float)
        inbound = random.integers(35, 46, inbound.shape).astype(float)
        volume = np.ones(products)
        demand = random.integers(10, 21, demand.shape).astype(float)
    total_volume = np.sum(demand * volume)
    capacity = np.ceil(
        slack * total_volume / (open_share * depots) * random.uniform(0.6, 1.4, depots)
    )
    supply = np.ceil(slack * demand.sum() / plants * random.uniform(0.8, 1.2, plants))

    first_throughput = depots * products
    first_supply = first_throughput + depots
    service = first_supply + plants
    co2 = service + 1
    row_lower = np.concatenate([np.zeros(first_supply), np.full(plants, -np.inf)])
    row_upper = np.concatenate([np.zeros(first_supply), supply])
    if joint_rows:
        row_lower = np.append(row_lower, [-np.inf, -np.inf])
        row_upper = np.append(row_upper, [0.3 * demand.sum(), 400 * total_volume])

    columns = []  # of (entries, cost, lower, upper, depot)
    for customer, product in np.ndindex(demand.shape):
        amount = demand[customer, product]
        for depot, distance in enumerate(outbound[customer]):
            entries = {depot * products + product: -1, first_throughput + depot: volume[product]}
            if joint_rows:
                entries[service] = float(distance > np.median(outbound[customer]) * 0.7)
                entries[co2] = 12 * distance * volume[product]
            columns.append((entries, distance * volume[product], 0, amount, depot))
        columns.append(({}, 100 * penalty, 0, amount, -1))
    for plant, depot, product in np.ndindex(plants, depots, products):
        entries = {depot * products + product: 1, first_supply + plant: 1}
        cost = inbound[plant, depot] * volume[product]
        columns.append((entries, cost, 0, demand[:, product].sum(), depot))
    for depot, most in enumerate(capacity):
        cost = 0 if ties else random.uniform(0, 5)
        columns.append(({first_throughput + depot: -1}, cost, minimum * most, most, depot))

    entries, *figures = zip(*columns, strict=True)
    starts = np.cumsum([0, *map(len, entries)])
    rows = [row for column in entries for row in column]
    coefficients = [float(value) for column in entries for value in column.values()]
    matrix = sparse.csc_array((coefficients, rows, starts), (len(row_lower), len(columns)))
    set_starts = np.arange(demand.size + 1) * (depots + 1)
    cost, lower, upper = (np.array(each, float) for each in figures[:3])
    sets = (set_starts, demand.ravel())
    return FlowProgram(
        matrix, row_lower, row_upper, *sets, cost, lower, upper, np.array(figures[3])
    )


def general_program(seed, rows, sets, others):
    """Whole coefficients and costs of both signs, with rows of every kind. Some are infeasible."""
    random = np.random.default_rng(seed)
    set_starts = np.cumsum([0, *random.integers(1, 9, sets)])
    totals = random.integers(0, 6, sets).astype(float)
    num_members = set_starts[-1]
    shape = (rows, num_members + others + 1)
    matrix = sparse.csc_array(random.integers(-3, 4, shape) * (random.random(shape) < 0.3) * 1.0)

    member_upper = np.where(random.random(num_members) < 0.7, 10.0, 0.0)
    member_upper[set_starts[:-1]] = 10.0
    other_lower = random.integers(-2, 2, others + 1)
    lower = np.append(np.zeros(num_members), other_lower)
    upper = np.append(member_upper, other_lower + random.integers(0, 5, others + 1))
    point = lower.copy()
    point[set_starts[:-1]] = totals
    activity = matrix @ point + random.integers(-9, 10, rows) * (random.random(rows) < 0.2)
    row_lower = activity - random.choice([0, 0, 2, np.inf], rows)
    row_upper = activity + random.choice([0, 0, 2, np.inf], rows)
    cost = random.integers(-3, 6, shape[1]).astype(float)
    columns = (cost, lower, upper, np.full(shape[1], -1))
    return FlowProgram(matrix, row_lower, row_upper, set_starts, totals, *columns)


def solve(program, flows, start=None, **limits):
    return program.solve(flows.cost, flows.lower, flows.upper, start, new_stop_flag(), **limits)


def check_optimal(flows, result):
    """The solution is feasible, and costs as much as the duals prove that any solution must."""
    assert result.status == "optimal"
    assert np.all(np.diff(result.columns) > 0)
    values = np.bincount(result.columns, result.values, len(flows.cost))
    assert np.all(values >= flows.lower)
    assert np.all(values <= flows.upper * (1 + 1e-9 * np.sign(flows.upper)))
    assert np.allclose(flows.set_rows() @ values, flows.set_totals, rtol=1e-9, atol=0)
    activity = flows.matrix @ values
    allowance = 1e-9 * (abs(flows.matrix) @ np.abs(values)) + 1e-12 * np.abs(values).max()
    assert np.all(activity >= flows.row_lower - allowance)
    assert np.all(activity <= flows.row_upper + allowance)

    duals = result.row_duals
    reduced_cost = flows.cost - duals @ flows.matrix - result.set_duals @ flows.set_rows()
    sides = np.where(duals > 0, flows.row_lower, np.where(duals < 0, flows.row_upper, 0))
    terms = np.concatenate(
        [
            duals * sides,
            result.set_duals * flows.set_totals,
            reduced_cost * np.where(reduced_cost < 0, flows.upper, flows.lower),
        ]
    )
    size = np.abs(flows.cost).max() * np.abs(values).max()
    allowance = 1e-10 * abs(result.bound) + 1e-13 * (np.abs(terms).sum() + size)
    assert abs(flows.cost @ values - result.bound) <= allowance
    assert abs(terms.sum() - result.bound) <= allowance
