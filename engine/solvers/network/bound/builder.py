"""Builds the relaxations of `relaxation` from a problem."""

import numpy as np

from depotwise.engine.solvers.network.bound.relaxation import (
    Entries,
    Groups,
    Paths,
    Relaxation,
    RowLimits,
    Shortlist,
)
from depotwise.engine.solvers.network.formulation.columns import LANE_USE, NONE, SHORTAGE
from depotwise.engine.solvers.network.formulation.design_rows import COVER_TOLERANCE
from depotwise.engine.solvers.network.formulation.problem import Problem
from depotwise.engine.solvers.numerics.linear_model import SparseRows, entries_of
from depotwise.maps.arrays import Array, Flags, Floats, Ints

# The multipliers of a stage that counts for next to nothing are scaled as if it counted this much.
LEAST_WEIGHT = 1e-3


class RelaxedRows(SparseRows):
    """The relaxed rows, with entries for groups, columns and levels, in one numbering.

    `usual_amount` is how far a row is usually from its limit, and `weight` is what a unit of it is
    worth beside a unit of goods.
    """

    def __init__(self) -> None:
        super().__init__()
        self.usual_amount: list[Floats] = []
        self.weight: list[Floats] = []

    def scaled(self, usual_amount: Floats, weight: Floats) -> slice:
        """Give the scales of the rows that are added next, and return where those will be."""
        self.usual_amount.append(np.where(usual_amount > 0, usual_amount, 1.0))
        self.weight.append(weight)
        return slice(self.num_rows, self.num_rows + len(weight))


class RelaxationBuilder:
    """Builds the path relaxation if given the zone of each order, and else the balance one."""

    def __init__(self, problem: Problem, zone: Ints | None = None) -> None:
        self.problem = problem
        self.has_paths = zone is not None
        self.zone = np.zeros(len(problem.chain.demand.quantity), int) if zone is None else zone
        self.num_zones = int(self.zone.max(initial=0)) + 1
        self.num_orders = len(self.zone)
        self.num_nodes = len(problem.coupling.node_resource)
        weight = problem.chain.stage_weight
        self.stage_weight = np.maximum(weight / (weight.max() or 1.0), LEAST_WEIGHT)
        self._find_groups()
        self.first_column = len(self.resource) + 1
        self.first_level = self.first_column + len(problem.columns.kind)
        shape = problem.facilities.cost.shape
        self.level = self.first_level + np.arange(np.prod(shape)).reshape(shape)

        self.rows = RelaxedRows()
        self.throughput_row = np.full(len(problem.resources.stage), NONE)
        self.first_link = np.full(len(self.resource) + 1, NONE)
        self._add_orders_and_coupling()
        self.minimum_rows = self._add_minimums()
        self.limit_rows = slice(0)
        self.limited = (np.zeros(0, int), np.zeros(0, int))  # their resources and products
        if self.has_paths:
            self._add_capacities()
            self._add_links()
        self.count_rows = self._add_counts()
        self.limits = RowLimits(*self.rows.limits())
        self.relaxation = self._relaxation()

    def _find_groups(self) -> None:
        """Number the groups, and find the balance rows that each draws on."""
        problem = self.problem
        columns = problem.columns
        coupling = problem.coupling
        num_products = problem.chain.num_products
        last_key = problem.resources.limit.size
        key = problem.resources.of_column * np.int64(num_products) + columns.product
        key[columns.kind == SHORTAGE] = last_key
        is_group = np.bincount(key, minlength=last_key + 1) > 0
        is_group[-1] = True
        self.group_of_column = (np.cumsum(is_group) - 1).astype(np.int32)[key]
        self.resource, self.product = np.divmod(np.flatnonzero(is_group)[:-1], num_products)
        self.load = problem.resources.load[self.resource, self.product]

        # All columns of a group draw on the same balance rows, so any one of them will do.
        example = np.zeros(len(self.resource) + 1, int)
        example[self.group_of_column] = np.arange(len(key))
        starts, places = entries_of(coupling.starts, example[:-1])
        owner = np.repeat(np.arange(len(self.resource)), np.diff(starts))
        is_drawn = (coupling.rows[places] < self.num_nodes) & (coupling.coefficients[places] < 0)
        places = places[is_drawn]
        # The balance rows, the groups that draw on them, and the coefficients.
        self.drawing = (coupling.rows[places], owner[is_drawn], coupling.coefficients[places])

        self.is_arc = self.has_paths & (coupling.head != NONE)
        self.is_shipping = np.zeros(len(self.resource), bool)  # It has arcs.
        self.is_shipping[self.group_of_column[self.is_arc]] = True
        self.sequence, self.has_cycle = self._sequence()

    def _sequence(self) -> tuple[Ints, bool]:
        """The groups in the order in which goods pass them, and whether a cycle prevents that."""
        node, owner, _ = self.drawing
        head = self.problem.coupling.head[self.is_arc]
        sender = self.group_of_column[self.is_arc]
        is_waiting = np.ones(len(self.resource), bool)
        sequence = [np.zeros(0, int)]
        while True:
            is_node_waiting = np.bincount(head[is_waiting[sender]], minlength=self.num_nodes) > 0
            is_ready = is_waiting.copy()
            is_ready[owner[is_node_waiting[node]]] = False
            if not is_ready.any():
                sequence.append(np.flatnonzero(is_waiting))
                return np.concatenate(sequence), bool(is_waiting.any())
            sequence.append(np.flatnonzero(is_ready))
            is_waiting &= ~is_ready

    def _if_open(self, resource: Ints, coefficient: Floats) -> list[tuple[Ints, Ints, Floats]]:
        """The terms that add the coefficient to each row if its resource's facility is open."""
        resources = self.problem.resources
        levels = self.level[resources.facility[resource], resources.period[resource]]
        return [(np.arange(len(resource)), level, coefficient) for level in levels.T[1:]]

    def _add_orders_and_coupling(self) -> None:
        """A column's entry in its target is implied, and is not stored."""
        problem = self.problem
        coupling = problem.coupling
        quantity = problem.chain.demand.quantity
        self.rows.scaled(quantity, self.stage_weight[problem.chain.order_stage])
        self.rows.rows(len(quantity), lower=quantity, upper=quantity)

        column = coupling.column_of_entries()
        upper = problem.columns.upper[column]
        size = np.abs(coupling.coefficients)
        num_rows = len(coupling.lower)
        largest = np.zeros(num_rows)
        np.maximum.at(largest, coupling.rows, size * upper)
        weight = np.zeros(num_rows)
        np.maximum.at(weight, coupling.rows, self.stage_weight[problem.columns.stage[column]])
        units = np.bincount(coupling.rows, upper, num_rows)
        total = np.bincount(coupling.rows, size * upper, num_rows)
        self.rows.scaled(largest, weight * units / np.where(total > 0, total, 1.0))

        is_extra = coupling.rows >= self.num_nodes
        extra_columns = self.first_column + column[is_extra]
        terms = [(coupling.rows[is_extra], extra_columns, coupling.coefficients[is_extra])]
        if not self.has_paths:
            terms.append(self.drawing)
        if coupling.co2_row != NONE:
            co2 = problem.facilities.co2
            terms.append((np.array([coupling.co2_row]), self.level[co2 > 0], co2[co2 > 0]))
        self.rows.rows(num_rows, *terms, lower=coupling.lower, upper=coupling.upper)

    def _loading(self, resource: Ints) -> tuple[Ints, Ints, Floats]:
        """The term that adds up the load of each of these resources, which are sorted."""
        group = np.flatnonzero(np.isin(self.resource, resource))
        return np.searchsorted(resource, self.resource[group]), group, self.load[group]

    def _weight_of_load(self, resource: Ints) -> Floats:
        resources = self.problem.resources
        mean_load = resources.load[resource].mean(axis=1)
        return self.stage_weight[resources.stage[resource]] / np.where(mean_load > 0, mean_load, 1)

    def _add_minimums(self) -> slice:
        """A reward for throughput could make a cycle pay, so with cycles there are no such rows."""
        minimum = self.problem.resources.minimum
        resource = np.flatnonzero(minimum * (not self.has_cycle))
        rows = self.rows.scaled(minimum[resource], self._weight_of_load(resource))
        terms = (self._loading(resource), *self._if_open(resource, -minimum[resource]))
        self.rows.rows(len(resource), *terms, lower=0.0)
        return rows

    def _add_capacities(self) -> None:
        """The capacities of senders, their limits by product, and the capacities of single arcs."""
        problem = self.problem
        resources = problem.resources
        resource = np.unique(self.resource[self.is_shipping])
        rows = self.rows.scaled(
            resources.capacity[resource].max(axis=1), self._weight_of_load(resource)
        )
        self.throughput_row[resource] = np.arange(rows.start, rows.stop)
        self.rows.rows(len(resource), self._loading(resource), upper=0.0)

        group = np.flatnonzero(
            self.is_shipping & resources.is_limit_binding[self.resource, self.product]
        )
        limit = resources.limit[self.resource[group], self.product[group]]
        self.limited = (self.resource[group], self.product[group])
        self.limit_rows = self.rows.scaled(
            limit, self.stage_weight[resources.stage[self.resource[group]]]
        )
        shipping = (np.arange(len(group)), group, 1.0)
        self.rows.rows(
            len(group), shipping, *self._if_open(self.resource[group], -limit), upper=0.0
        )

        lanes = problem.lanes
        volume = problem.chain.volume[problem.columns.product[lanes.shipments]]
        upper = problem.columns.upper[lanes.shipments]
        is_full = upper * volume >= lanes.capacity[lanes.lane_of_shipment] * (1 - COVER_TOLERANCE)
        is_alone = np.bincount(lanes.lane_of_shipment)[lanes.lane_of_shipment] == 1
        arc = lanes.shipments[is_full & is_alone & self.is_arc[lanes.shipments]]
        upper = problem.columns.upper[arc]
        self.rows.scaled(upper, self.stage_weight[problem.columns.stage[arc]])
        self.rows.rows(len(arc), (np.arange(len(arc)), self.first_column + arc, 1.0), upper=upper)

    def _add_links(self) -> None:
        """A row for each zone and each group with arcs. Its flows are counted by `routing`."""
        chain = self.problem.chain
        resources = self.problem.resources
        is_optional = self.problem.facilities.is_allowed[resources.facility, resources.period, 0]
        group = np.flatnonzero(self.is_shipping & is_optional[self.resource] & (self.num_zones > 1))
        resource = self.resource[group]
        place = (resources.stage[resource], resources.facility[resource], self.product[group])
        by_zone = [chain.demand.quantity * (self.zone == zone) for zone in range(self.num_zones)]
        need = np.column_stack([chain.shipped_for(quantity)[place] for quantity in by_zone]).ravel()
        resource = np.repeat(resource, self.num_zones)
        rows = self.rows.scaled(need, self.stage_weight[resources.stage[resource]])
        self.first_link[group] = np.arange(rows.start, rows.stop, self.num_zones)
        self.rows.rows(len(need), *self._if_open(resource, -need), upper=0.0)

    def _add_counts(self) -> slice:
        problem = self.problem
        chain = problem.chain
        design = problem.design_rows
        counts = slice(design.num_counts)
        by_site = chain.demand.quantity.sum() / chain.num_stages / chain.num_sites
        weight = self.stage_weight.reshape(chain.num_periods, -1).sum(axis=1)[design.period[counts]]
        rows = self.rows.scaled(np.ones(design.num_counts), by_site * weight)
        row, facility, level = np.nonzero(design.coefficients[counts])
        counted = (row, self.level[facility, design.period[row], level], 1.0)
        self.rows.rows(
            design.num_counts, counted, lower=design.lower[counts], upper=design.upper[counts]
        )
        return rows

    def _relaxation(self) -> Relaxation:
        """Split the rows' entries by owner, and sort the columns by group."""
        problem = self.problem
        columns = problem.columns
        resources = problem.resources
        starts, rows, coefficients = self.rows.by_columns(self.first_level + self.level.size)

        def entries(first: int, end: int) -> Entries:
            own = slice(starts[first], starts[end])
            return Entries(starts[first : end + 1] - starts[first], rows[own], coefficients[own])

        extras = entries(self.first_column, self.first_level)
        has_extras = np.diff(extras.starts) > 0
        extra_starts = np.concatenate([[0, 0], extras.starts[1:][has_extras]]).astype(np.int32)
        owner = np.cumsum(has_extras) * has_extras
        target = np.where(
            columns.order == NONE, self.num_orders + problem.coupling.head, columns.order
        )
        target[columns.kind == LANE_USE] = self.rows.num_rows

        def shortlist(is_listed: Flags) -> tuple[Shortlist, Ints]:
            listed = np.flatnonzero(is_listed)
            group = self.group_of_column[listed]
            listed = listed[np.argsort(_narrowed(group), kind="stable")]
            first = np.append(0, np.cumsum(np.bincount(group, minlength=len(self.resource) + 1)))
            own = (target[listed].astype(np.uint32), owner[listed].astype(np.uint32))
            return Shortlist(first, columns.cost[listed], columns.upper[listed], *own), listed

        items, item_column = shortlist(~self.is_arc & ~problem.is_artificial)
        arcs, arc_column = shortlist(self.is_arc)
        serving_before = np.append(0, np.cumsum(columns.order[item_column] != NONE))
        inputs = SparseRows()
        if self.has_paths:
            inputs.rows(self.num_nodes, (*self.drawing[:2], -self.drawing[2]))
        zone = np.zeros(self.rows.num_rows + 1, np.uint32)
        zone[: self.num_orders] = self.zone
        return Relaxation(
            columns=items,
            groups=Groups(
                first_of_resource=np.searchsorted(
                    self.resource, np.arange(len(resources.stage) + 1)
                ),
                resource=self.resource.astype(np.int64),
                product=np.append(self.product, 0),
                limit=np.append(resources.limit[self.resource, self.product], np.inf),
                load=np.append(self.load, 0.0),
                first_between_sites=items.starts[:-1] + np.diff(serving_before[items.starts]),
                entries=entries(0, self.first_column),
            ),
            extras=extras._replace(starts=extra_starts),
            paths=Paths(
                arcs=arcs,
                group_of_arc=self.group_of_column[arc_column],
                inputs=Entries(*inputs.by_columns(len(self.resource) + 1)),
                first_link=self.first_link,
                sequence=self.sequence,
                has_cycle=self.has_cycle,
                is_source=np.isinf(problem.coupling.lower[: self.num_nodes]),
                zone=zone,
            ),
            facility=resources.facility.astype(np.int64),
            period=resources.period.astype(np.int64),
            capacity=resources.capacity,
            unit_cost=resources.unit_cost,
            throughput_row=self.throughput_row,
            level_cost=problem.facilities.cost,
            may_follow=problem.facilities.may_follow,
            constant_cost=problem.facilities.constant_cost,
            level_entries=entries(self.first_level, len(starts) - 1),
            num_orders=self.num_orders,
            num_zones=self.num_zones,
            node_resource=problem.coupling.node_resource.astype(np.int64),
        )


def _narrowed(numbers: Ints) -> Array:
    """In 16 bits if they fit, since numpy sorts those several times as fast."""
    return numbers.astype(np.uint16) if numbers.max(initial=0) < 2**16 else numbers
