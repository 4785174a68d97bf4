"""The best flows of a design, with split deliveries allowed.

Only the blocks that a change of design touches are solved again, each from its last basis.
"""

import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.network.flows.program import Block, FlowProgram
from depotwise.engine.solvers.network.formulation.columns import NONE, SHORTAGE
from depotwise.engine.solvers.network.formulation.problem import Problem
from depotwise.engine.solvers.numerics.linear_program import LpResult
from depotwise.engine.solvers.search.interface import with_rising_penalty
from depotwise.maps.arrays import Flags, Floats, Ints

# The penalty starts at this many times the cost of a dear route, and rises by these multiples
# where it must be known whether a design has a plan.
PENALTY_FACTOR = 3.0
PENALTY_MULTIPLES = (1.0, 1e2, 1e4, 1e6)
# A flow below this share of its upper bound is rounding.
FLOW_TOLERANCE = 1e-10
# The nanoseconds of Python around the solve of a block, and those for each of its columns.
BLOCK_WORK = 100_000
COLUMN_WORK = 5
# No cost of a flow is negative, so this bound holds for a block that has not been looked at.
UNSOLVED = LpResult(
    "unfinished", 0.0, np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0), None, 0
)


# The costs, lower bounds and upper bounds of a block's variables.
BlockData = tuple[Floats, Floats, Floats]


class BlockFlows(NamedTuple):
    """The result of one block, and what it was solved for."""

    result: LpResult
    levels: Ints  # of the block's resources
    penalty: float  # 0 if it was solved with `cost_by_load`, so that it answers no other solve
    is_banned: Flags | None  # by column of the block


@dataclass(frozen=True)
class DesignFlows:
    """The flows of a design. They are also the warm start for those of any other."""

    design: Ints
    blocks: tuple[BlockFlows, ...]
    is_optimal: bool  # The solver neither was stopped nor gave up.
    value: float  # with the design's cost and penalties. No plan with this design costs less.
    unmet: float  # the amount that pays the penalty
    columns: Ints  # those that are above zero, if it is optimal
    amounts: Floats
    work: int

    @property
    def basis(self) -> "DesignFlows":
        """The warm start, as the search toolkit asks for it."""
        return self

    def as_start_only(self) -> "DesignFlows":
        """A warm start for a `restated` program, of which no block is taken as solved."""
        return replace(self, blocks=tuple(each._replace(penalty=0.0) for each in self.blocks))

    @property
    def is_plan(self) -> bool:
        """Whether these flows keep to all rules but `single_source`."""
        return self.is_optimal and not self.unmet


class Duals(NamedTuple):
    """The multipliers of the orders and the coupling rows, and the prices of the capacities."""

    multipliers: Floats
    load_price: Floats  # by resource, for a unit of load, with its size's unit cost
    limit_price: Floats  # resources by products


class FlowSolver:
    """Solves the flows of any design of one problem. It never changes, so workers can share it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.program = FlowProgram(problem)
        self.penalty = PENALTY_FACTOR * dear_route_cost(problem)

    def restated(self, problem: Problem, penalty: float) -> "FlowSolver":
        """A solver with this penalty, for a problem that `FlowProgram.restated` can take."""
        other = copy.copy(self)
        other.problem = problem
        other.program = self.program.restated(problem)
        other.penalty = penalty
        return other

    def solve(
        self,
        design: Ints,
        start: DesignFlows | None,
        stop: StopFlag,
        cutoff: float = np.inf,
        penalty_multiple: float = 1.0,
        is_banned: Flags | None = None,
        cost_by_load: Floats | None = None,
    ) -> DesignFlows:
        """Solve the flows, or give up once their value is known to reach `cutoff`.

        `is_banned` marks further columns that must be zero. With `cost_by_load`, that is what each
        resource costs for a unit, in place of all costs of the design, and none has a minimum.
        """
        penalty = self.penalty * penalty_multiple
        found, unsolved = self._prepare_blocks(design, start, penalty, is_banned, cost_by_load)
        work = sum(COLUMN_WORK * len(self.program.blocks[index].columns) for index in unsolved)
        design_cost = self.problem.facilities.cost_of(design) if cost_by_load is None else 0.0
        work += self._solve_blocks(found, unsolved, design_cost, cutoff, stop)
        return self._collected(design, design_cost, tuple(found), work)

    def _prepare_blocks(
        self,
        design: Ints,
        start: DesignFlows | None,
        penalty: float,
        is_banned: Flags | None,
        cost_by_load: Floats | None,
    ) -> tuple[list[BlockFlows], dict[int, BlockData]]:
        """What `start` tells of each block, and the data of those that must be solved again."""
        resources = self.problem.resources
        levels = design[resources.facility, resources.period]
        blocks = self.program.blocks
        earlier = start.blocks if start is not None else (None,) * len(blocks)
        is_true_design = cost_by_load is None

        found: list[BlockFlows] = []
        unsolved = {}
        for index, (block, before) in enumerate(zip(blocks, earlier, strict=True)):
            bans = None if is_banned is None else is_banned[block.columns]
            own_levels = levels[block.resources]
            if (
                before is not None
                and is_true_design
                and _answers(before, own_levels, penalty, bans)
            ):
                found.append(before)
                continue
            unsolved[index] = self._data(block, design, levels, penalty, bans, cost_by_load)
            basis = None if before is None else before.result.basis
            unknown = UNSOLVED._replace(basis=basis)
            found.append(BlockFlows(unknown, own_levels, penalty if is_true_design else 0.0, bans))
        return found, unsolved

    def _solve_blocks(
        self,
        found: list[BlockFlows],
        unsolved: dict[int, BlockData],
        design_cost: float,
        cutoff: float,
        stop: StopFlag,
    ) -> int:
        """Put the results of the unsolved blocks in `found`, and return the work.

        A first look at each block gives bounds, with which the others can be cut off early.
        """
        work = 0
        is_worth_a_look = len(unsolved) > 1 and cutoff < np.inf
        for most_pivots in (0, None) if is_worth_a_look else (None,):
            for index, data in unsolved.items():
                before = found[index]
                value = design_cost + sum(each.result.bound for each in found)
                is_needless = value >= cutoff or before.result.status == "optimal"
                has_duals = before.result.row_duals is not UNSOLVED.row_duals
                if is_needless and has_duals:
                    continue
                own_cutoff = cutoff - value + before.result.bound if value < np.inf else -np.inf
                result = self.program.blocks[index].program.solve(
                    *data,
                    before.result.basis,
                    stop=stop,
                    cutoff=own_cutoff,
                    most_pivots=most_pivots,
                )
                if result.status == "infeasible":
                    result = result._replace(bound=np.inf)
                found[index] = before._replace(result=result)
                work += BLOCK_WORK + result.work
        return work

    def solve_exactly(
        self,
        design: Ints,
        start: DesignFlows | None,
        stop: StopFlag,
        cutoff: float = np.inf,
        is_banned: Flags | None = None,
        cost_by_load: Floats | None = None,
    ) -> DesignFlows:
        """Solve with a penalty high enough to tell whether the design has a plan under `cutoff`."""

        def solve(basis: DesignFlows | None, multiple: float) -> DesignFlows:
            return self.solve(design, basis, stop, cutoff, multiple, is_banned, cost_by_load)

        return with_rising_penalty(solve, start, PENALTY_MULTIPLES, cutoff)

    def _data(
        self,
        block: Block,
        design: Ints,
        levels: Ints,
        penalty: float,
        is_banned: Flags | None,
        cost_by_load: Floats | None,
    ) -> BlockData:
        """The data of a block's variables for this design."""
        resources = self.problem.resources
        is_open = np.append(levels > 0, True)
        throughputs = slice(len(block.columns), len(block.columns) + len(block.throughputs))
        deficits = slice(throughputs.stop, throughputs.stop + len(block.deficits))
        sized = (block.throughputs, levels[block.throughputs])

        cost = block.cost.copy()
        lower = np.zeros(len(cost))
        upper = np.zeros(len(cost))
        bound_columns(block.upper, block.sender, block.receiver, is_open, upper)
        if is_banned is not None:
            upper[: len(is_banned)][is_banned] = 0.0
        upper[throughputs] = resources.capacity[sized]
        if cost_by_load is None:
            minimum = resources.minimum * is_open[:-1]
            cost[throughputs] = resources.unit_cost[sized]
            lower[throughputs] = minimum[block.throughputs]
            upper[throughputs] = np.maximum(upper[throughputs], lower[throughputs])
            upper[deficits] = minimum[block.deficits]
            if block.has_co2:
                facilities = self.problem.facilities
                lower[-1] = facilities.chosen(facilities.co2, design).sum()
                upper[-1] = lower[-1]
        else:
            load = self.problem.load[block.columns]
            cost[: len(block.columns)] += cost_by_load[block.sender] * load
        cost[block.artificial] = penalty
        cost[deficits] = penalty
        return cost, lower, upper

    def _collected(
        self, design: Ints, design_cost: float, found: tuple[BlockFlows, ...], work: int
    ) -> DesignFlows:
        """Join the blocks' results."""
        problem = self.problem
        value = design_cost + sum(each.result.bound for each in found)
        is_optimal = all(each.result.status == "optimal" for each in found)
        columns = [np.zeros(0, int)]
        amounts = [np.zeros(0)]
        unmet = 0.0
        for block, each in zip(self.program.blocks, found, strict=True) if is_optimal else ():
            variables = each.result.columns
            values = each.result.values
            is_column = variables < len(block.columns)
            columns.append(block.columns[variables[is_column]])
            amounts.append(values[is_column])
            deficit = variables - len(block.columns) - len(block.throughputs)
            is_deficit = (deficit >= 0) & (deficit < len(block.deficits))
            minimum = problem.resources.minimum[block.deficits[deficit[is_deficit]]]
            deficits = values[is_deficit]
            unmet += deficits[deficits > FLOW_TOLERANCE * minimum].sum()
        column = np.concatenate(columns)
        amount = np.concatenate(amounts)
        is_real = amount > FLOW_TOLERANCE * problem.columns.upper[column]
        is_real |= (amount > 0) & (problem.columns.order[column] == NONE)
        column = column[is_real]
        amount = amount[is_real]
        unmet += amount[problem.is_artificial[column]].sum()
        return DesignFlows(design, found, is_optimal, value, float(unmet), column, amount, work)

    def duals(self, flows: DesignFlows) -> Duals:
        """The duals of all blocks. Those of the rows of closed sites mean nothing."""
        problem = self.problem
        program = self.program
        resources = problem.resources
        order_duals = np.zeros(len(problem.chain.demand.quantity))
        row_duals = np.zeros(program.num_rows)
        for block, each in zip(program.blocks, flows.blocks, strict=True):
            order_duals[block.orders] = each.result.set_duals
            row_duals[block.rows] = each.result.row_duals
        ends = np.cumsum([len(problem.coupling.lower), len(program.throughputs)])
        coupling_duals, throughput_duals, limit_duals = np.split(row_duals, ends)
        load_price = np.zeros(len(resources.stage))
        load_price[program.throughputs] = -throughput_duals
        limit_price = np.zeros(resources.limit.shape)
        limit_price.ravel()[program.limits] = -limit_duals
        return Duals(np.append(order_duals, coupling_duals), load_price, limit_price)


@kernel
def bound_columns(
    most: Floats, sender: Ints, receiver: Ints, is_open: Flags, upper: Floats
) -> None:
    """Give the columns their upper bounds, or 0 where the resource at either end is closed."""
    for column in range(len(most)):
        upper[column] = most[column] * (is_open[sender[column]] & is_open[receiver[column]])


def _answers(before: BlockFlows, levels: Ints, penalty: float, is_banned: Flags | None) -> bool:
    """Whether an earlier result is the optimum for these levels, this penalty and these bans."""
    return (
        before.result.status == "optimal"
        and before.penalty == penalty
        and np.array_equal(before.levels, levels)
        and np.array_equal(_banned(before.is_banned), _banned(is_banned))
    )


def _banned(is_banned: Flags | None) -> Ints:
    return np.zeros(0, int) if is_banned is None else np.flatnonzero(is_banned)


def dear_route_cost(problem: Problem) -> float:
    """About the most that a unit costs from its making to its customer, fixed costs included."""
    columns = problem.columns
    resources = problem.resources
    chain = problem.chain
    is_delivery = (columns.order != NONE) & (columns.kind != SHORTAGE)
    delivery = columns.cost[is_delivery].max(initial=0.0)
    upstream = columns.cost[columns.order == NONE].max(initial=0.0)
    fixed_cost = problem.facilities.cost[resources.facility, resources.period, 1:]
    capacity = resources.capacity[:, 1:]
    is_useful = (capacity > 0) & (fixed_cost > 0)
    by_unit = fixed_cost[is_useful] / capacity[is_useful]
    by_site = (np.median(by_unit) if len(by_unit) else 0.0) + resources.unit_cost.max(initial=0.0)
    units_made = chain.with_inputs(np.eye(chain.num_products)).sum(axis=1)  # for a unit of each
    num_steps = chain.sites.tier.max() + units_made.max()
    step_cost = upstream + by_site * max(chain.volume.max(), 1.0)
    return float(delivery + num_steps * step_cost) or 1.0
