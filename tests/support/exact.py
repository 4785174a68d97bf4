"""A MIP solver in fractions. It has no tolerances, so it is right at any spread of costs.

An expression is a dict from variable to coefficient, with its constant under ONE. Each row of a
tableau is an expression in the non-basic variables that must not be negative, and row k defines
variable k. No cost is negative, so the dual simplex method can start with all variables at 0.
"""

import math
from fractions import Fraction

import highspy

ONE = -1


def exactly(model):
    """The optimum of a HiGHS model, which is only read; or None if it has no solution."""
    model.ensureRowwise()
    program = model.getLp()
    matrix = program.a_matrix_
    starts, columns, values = matrix.start_, matrix.index_, matrix.value_
    rows = [{column: Fraction(1)} for column in range(program.num_col_)]
    for column, most in enumerate(program.col_upper_):
        rows += _within({column: Fraction(1)}, -math.inf, most)
    for row, limits in enumerate(zip(program.row_lower_, program.row_upper_, strict=True)):
        entries = range(starts[row], starts[row + 1])
        rows += _within({columns[at]: Fraction(values[at]) for at in entries}, *limits)
    objective = {column: Fraction(cost) for column, cost in enumerate(program.col_cost_)}
    kinds = enumerate(program.integrality_)
    whole = [column for column, kind in kinds if kind == highspy.HighsVarType.kInteger]
    best = _branch_and_bound(rows, objective, whole, math.inf)
    return None if best == math.inf else float(best)


def _within(expression, least, most):
    """The rows that keep an expression within these limits."""
    rows = []
    for sign, limit in ((1, least), (-1, most)):
        if math.isfinite(limit):
            row = {variable: sign * value for variable, value in expression.items()}
            row[ONE] = row.get(ONE, 0) - sign * Fraction(limit)
            rows.append(row)
    return rows


def _branch_and_bound(rows, objective, whole, best):
    solved = _dual_simplex(rows, objective, best)
    if solved is None:
        return best
    rows, objective = solved
    for variable in whole:
        value = rows[variable].get(ONE, 0)
        if value != math.floor(value):
            for limits in ((math.ceil(value), math.inf), (-math.inf, math.floor(value))):
                best = _branch_and_bound(
                    rows + _within(rows[variable], *limits), objective, whole, best
                )
            return best
    return objective.get(ONE, 0)


def _dual_simplex(rows, objective, cutoff):
    """With Bland's rule. None if there is no solution that costs less than the cutoff."""
    while objective.get(ONE, 0) < cutoff:
        leaving = next((place for place, row in enumerate(rows) if row.get(ONE, 0) < 0), None)
        if leaving is None:
            return rows, objective
        row = rows[leaving]
        ratios = [
            (objective.get(each, 0) / value, each) for each, value in row.items() if value > 0
        ]
        if not ratios:
            return None
        entering = min(ratios)[1]
        solved = {each: -value / row[entering] for each, value in row.items() if each != entering}
        solved[leaving] = 1 / row[entering]
        rows = [_substituted(each, entering, solved) for each in rows]
        objective = _substituted(objective, entering, solved)
    return None


def _substituted(expression, variable, replacement):
    if variable not in expression:
        return expression
    result = dict(expression)
    factor = result.pop(variable)
    for each, value in replacement.items():
        result[each] = result.get(each, 0) + factor * value
    return {each: value for each, value in result.items() if value}
