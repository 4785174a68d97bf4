"""The program of `problem`, written out for HiGHS.

There is a binary for each facility, period and level, and these add up to 1 over the levels. Flows
are shares of their upper bounds, and rows are scaled, since HiGHS's tolerances are absolute.

The *strong* formulation also has x_j <= upper_j x (its facility is open) for every column. It
bounds much better than the *weak* one, but its relaxation is slow to solve on large problems.
"""

import numpy as np

from depotwise.engine.solvers.network.formulation.columns import NONE, SHORTAGE
from depotwise.engine.solvers.network.formulation.facilities import LEVEL_TYPE, SEASONAL, can_open
from depotwise.engine.solvers.network.formulation.problem import Problem
from depotwise.engine.solvers.numerics.linear_model import LinearModel, Term
from depotwise.maps.arrays import Flags, Floats, Ints


class MipModel(LinearModel):
    """The whole problem, or only the levels in `is_allowed` and the columns that they can use."""

    def __init__(
        self,
        problem: Problem,
        is_strong: bool,
        is_allowed: Flags | None = None,
    ) -> None:
        super().__init__()
        self.problem = problem
        facilities = problem.facilities
        is_allowed = facilities.is_allowed if is_allowed is None else is_allowed
        levels = self.variables(facilities.cost.ravel(), upper=is_allowed.ravel(), whole=True)
        self.levels: Ints = levels.reshape(is_allowed.shape)

        is_usable = problem.is_usable(can_open(is_allowed)) & ~problem.is_artificial
        self.columns = np.flatnonzero(is_usable)
        self.upper = problem.columns.upper[self.columns]
        self.shares = self.variables(problem.columns.cost[self.columns] * self.upper)
        self.resource = problem.resources.of_column[self.columns]

        self._add_design_rules()
        order = problem.columns.order[self.columns]
        serving = (order[order != NONE], self.shares[order != NONE], 1.0)
        self.rows(len(problem.chain.demand.quantity), serving, lower=1, upper=1)
        self._add_coupling()
        self._add_capacities()
        self._add_product_limits()
        # No capacity ties a column without load to its facility, so even the weak form links it.
        is_linked = is_strong | (problem.load[self.columns] == 0)
        self._add_linking(np.flatnonzero(is_linked & (self.resource != NONE)))
        if problem.single_source:
            self._add_single_source()

    def _open(self, rows: Ints, resources: Ints, coefficient: Floats | float) -> Term:
        """The term that adds to each row the coefficient if its resource's facility is open."""
        own = self.problem.resources
        levels = self.levels[own.facility[resources], own.period[resources], 1:]
        coefficients = np.broadcast_to(np.reshape(coefficient, (-1, 1)), levels.shape)
        return np.repeat(rows, levels.shape[1]), levels.ravel(), coefficients.ravel()

    def _add_design_rules(self) -> None:
        facilities = self.problem.facilities
        num_facilities, num_periods, num_levels = self.levels.shape
        choice = np.repeat(np.arange(num_facilities * num_periods), num_levels)
        self.rows(
            num_facilities * num_periods, (choice, self.levels.ravel(), 1.0), lower=1, upper=1
        )

        # Take the levels that may follow a level. A facility at any of them stays among them.
        for facility in np.flatnonzero(facilities.life != SEASONAL) if num_periods > 1 else ():
            later = np.arange(num_periods - 1)[:, None]
            for may_follow in np.unique(facilities.may_follow[facility], axis=0):
                among = self.levels[facility][:, may_follow]
                rows = np.broadcast_to(later, among[1:].shape).ravel()
                terms = ((rows, among[1:].ravel(), 1.0), (rows, among[:-1].ravel(), -1.0))
                self.rows(num_periods - 1, *terms, lower=0)

        design = self.problem.design_rows
        row, member, level = np.nonzero(design.coefficients)
        levels = self.levels[member, design.period[row], level]
        term = (row, levels, design.coefficients[row, member, level])
        self.rows(len(design.period), term, lower=design.lower, upper=design.upper)

    def _add_coupling(self) -> None:
        """The coupling rows, each divided by its largest coefficient."""
        coupling = self.problem.coupling
        place = np.full(len(self.problem.columns.kind), NONE)
        place[self.columns] = np.arange(len(self.columns))
        entry_place = place[coupling.column_of_entries()]
        is_present = entry_place != NONE
        entry_place = entry_place[is_present]
        rows = coupling.rows[is_present]
        variables = self.shares[entry_place]
        coefficients = coupling.coefficients[is_present] * self.upper[entry_place]
        if coupling.co2_row != NONE:
            co2 = self.problem.facilities.co2
            rows = np.append(rows, np.full(np.count_nonzero(co2), coupling.co2_row))
            variables = np.append(variables, self.levels[co2 > 0])
            coefficients = np.append(coefficients, co2[co2 > 0])
        largest = np.zeros(len(coupling.lower))
        np.maximum.at(largest, rows, np.abs(coefficients))
        scale = np.where(largest > 0, largest, 1.0)
        term = (rows, variables, coefficients / scale[rows])
        self.rows(len(scale), term, lower=coupling.lower / scale, upper=coupling.upper / scale)

    def _add_capacities(self) -> None:
        """Each level of a resource has a throughput, as a share of the greatest capacity."""
        resources = self.problem.resources
        greatest = resources.capacity.max(axis=1)
        scale = np.where(greatest > 0, greatest, 1.0)
        resource, level = np.nonzero(resources.capacity)
        throughputs = self.variables(resources.unit_cost[resource, level] * scale[resource])
        levels = self.levels[resources.facility[resource], resources.period[resource], level]
        each = np.arange(len(resource))
        capacity = resources.capacity[resource, level] / scale[resource]
        self.rows(len(each), (each, throughputs, 1.0), (each, levels, -capacity), upper=0)
        least = np.minimum(resources.minimum[resource] / scale[resource], capacity)
        each = np.arange(np.count_nonzero(least))
        terms = ((each, throughputs[least > 0], 1.0), (each, levels[least > 0], -least[least > 0]))
        self.rows(len(each), *terms, lower=0)

        load = self.problem.load[self.columns] * self.upper
        own = self.resource[load > 0]
        loading = (own, self.shares[load > 0], load[load > 0] / scale[own])
        self.rows(len(scale), loading, (resource, throughputs, -1.0), lower=0, upper=0)

    def _add_product_limits(self) -> None:
        resources = self.problem.resources
        resource, product = np.nonzero(resources.is_limit_binding)
        row = np.cumsum(resources.is_limit_binding).reshape(resources.limit.shape) - 1
        cell = (self.resource, self.problem.columns.product[self.columns])
        is_limited = resources.is_limit_binding[cell] & (self.resource != NONE)
        own_row = row[cell][is_limited]
        share_of_limit = self.upper[is_limited] / resources.limit[resource, product][own_row]
        shipping = (own_row, self.shares[is_limited], share_of_limit)
        self.rows(
            len(resource), shipping, self._open(np.arange(len(resource)), resource, -1.0), upper=0
        )

    def _add_linking(self, places: Ints) -> None:
        each = np.arange(len(places))
        being_open = self._open(each, self.resource[places], -1.0)
        self.rows(len(each), (each, self.shares[places], 1.0), being_open, upper=0)

    def _add_single_source(self) -> None:
        """A binary for each source of a customer in a stage bounds the shares of its orders."""
        problem = self.problem
        columns = problem.columns.taking(self.columns)
        places = np.flatnonzero((columns.order != NONE) & (columns.kind != SHORTAGE))
        order = columns.order[places].astype(np.int64)
        origin = columns.origin[places]
        num_sites = problem.chain.num_sites
        sources, source = np.unique(
            problem.chain.buyer[order] * num_sites + origin, return_inverse=True
        )
        is_source = self.variables(np.zeros(len(sources)), whole=True)
        self.rows(
            problem.chain.buyer.max(initial=0) + 1, (sources // num_sites, is_source, 1.0), upper=1
        )
        _, first, pair = np.unique(
            order * num_sites + origin, return_index=True, return_inverse=True
        )
        bounding = (np.arange(len(first)), is_source[source[first]], -1.0)
        self.rows(len(first), (pair, self.shares[places], 1.0), bounding, upper=0)

    def design(self, values: Floats) -> Ints:
        """The design of a solution."""
        return np.argmax(values[self.levels], axis=2).astype(LEVEL_TYPE)

    def amounts(self, values: Floats) -> Floats:
        """The flow on each of `columns` in a solution."""
        return np.asarray(values[self.shares] * self.upper)

    def start_at(self, design: Ints) -> tuple[Ints, Floats]:
        """The variables and values with which HiGHS starts from a design."""
        is_chosen = design[:, :, None] == np.arange(self.levels.shape[2])
        return self.levels.ravel(), is_chosen.ravel().astype(float)
