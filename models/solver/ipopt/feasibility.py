"""The checks around an IPOPT solve that IPOPT cannot make, since it does not see all of the model."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import NegationExpression, ProductExpression, SumExpression
from pyomo.environ import value

from ..compiler.functions import Vector
from ..compiler.program import Program, bounds_of
from .problem import Problem

TOLERANCE = 1e-8

ROUNDING = 1e-15
"""How far a number may be beyond a bound of zero, which has no size to compare with."""

CLOSE, ACCEPTABLE = 1e-8, 1e-6
"""Misses, as shares of a row's own terms: one that is not worth another run, and the most that a solution may have."""

NOISE = 1e-6
"""Terms count as at least this share of their typical size, since those of an absent solute are only rounding."""

VANISHING = 1e-4
"""A variable below this share of its typical size may be on its way to zero."""


def _is_outside(variable: Any) -> bool:
    lower, upper = bounds_of(variable)
    number = variable.value
    below, above = (TOLERANCE * abs(bound) or ROUNDING for bound in (lower, upper))
    return not lower - below <= number <= upper + above or (variable.is_integer() and number != round(number))


def variable_conflicts(variables: Iterable[Any]) -> Iterator[str]:
    for variable in variables:
        lower, upper = bounds_of(variable)
        if variable.fixed and variable.value is not None and _is_outside(variable):
            yield f"{variable.name} is fixed at {variable.value:g}, outside its domain, {lower:g} to {upper:g}"
        elif not variable.fixed and lower > upper:
            yield f"{variable.name} has its lower bound above its upper bound"


def clip_unused(variables: Iterable[Any], program: Program) -> list[tuple[Any, float]]:
    """A free variable that no equation determines may take any value within its bounds: the nearest one."""
    solved = {id(variable) for variable in (*program.variables, *(variable for variable, _ in program.defined))}
    unused = (v for v in variables if not v.fixed and v.value is not None and id(v) not in solved)
    clipped = ((v, float(np.clip(v.value, *bounds_of(v)))) for v in unused)
    return [(variable, number) for variable, number in clipped if number != variable.value]


def constant_rows(program: Program, z: Vector) -> NDArray[np.bool_]:
    """Rows that no free variable moves, at the parameters' present values. IPOPT would count them as equations."""
    rows, _ = program.jacobian.positions
    is_flat = np.ones(len(program.constraints), dtype=bool)
    is_flat[rows[program.jacobian(z) != 0]] = False
    if is_flat[rows].any():  # Flat here, but perhaps not everywhere.
        is_flat &= ~program.rows_with_variables(z)
    return is_flat


def row_conflicts(program: Program, z: Vector, is_constant: NDArray[np.bool_]) -> Iterator[str]:
    (lower, upper), values = program.constraint_bounds(), program.residuals(z)
    for row in np.flatnonzero(lower > upper):
        yield f"{program.constraints[row].name} has its lower bound above its upper bound"
    misses = np.abs(values - np.clip(values, lower, upper))
    suspects = np.flatnonzero(is_constant & ~(misses == 0))
    for row in suspects:
        constraint = program.constraints[row]
        if not misses[row] <= ACCEPTABLE * size_of_terms(constraint):
            yield f"{constraint.name} is outside its bounds, and no free variable moves it"


def size_of_terms(row: Any) -> float:
    """The sum of the terms' sizes in a constraint that has no derivatives to go by, at the values in the model."""
    sides = [row] if row.is_variable_type() else [side for side in row.to_bounded_expression() if side is not None]
    return sum(map(_size, sides))


def _size(expression: Any) -> float:
    """It sees the terms through names, signs and constant factors."""
    if type(expression) in native_types:
        return abs(expression)
    if isinstance(expression, SumExpression | NegationExpression) or expression.is_named_expression_type():
        return sum(map(_size, expression.args))
    if isinstance(expression, ProductExpression) and type(expression.args[0]) in native_types:
        return abs(expression.args[0]) * _size(expression.args[1])
    return abs(value(expression, exception=False) or 0.0)


def _term_sizes(problem: Problem, z: Vector) -> Vector:
    """For each row, the sum of |dg/dx| |x| over its variables, and the bound that it is nearest to."""
    program = problem.program
    rows, columns = program.jacobian.positions
    slopes = np.nan_to_num(np.abs(program.jacobian(z)), posinf=0.0)
    sizes = np.abs(z[: program.size]) + NOISE * problem.scales.variables
    lower, upper = problem.constraint_bounds
    nearest = np.nan_to_num(np.clip(program.residuals(z), lower, upper))
    return np.bincount(rows, slopes * sizes[columns], len(lower)) + np.abs(nearest)


@np.errstate(all="ignore")
def relative_misses(problem: Problem, z: Vector) -> Vector:
    """How far each row is from holding, as a share of its own terms. It is the same in any units and at any scale."""
    violations = np.abs(problem.violations(z))
    return np.nan_to_num(np.where(violations == 0, 0.0, violations / _term_sizes(problem, z)), nan=np.inf)


def is_acceptable(problem: Problem, z: Vector, asked: float) -> bool:
    """A row whose terms all vanish at the solution, as in ``x * y == 0``, holds if it does once they are zero."""
    snapped, size = z.copy(), problem.program.size
    snapped[:size][np.abs(z[:size]) < VANISHING * problem.scales.variables] = 0.0
    misses = np.minimum(relative_misses(problem, z), relative_misses(problem, snapped))
    return bool(np.all(misses <= max(ACCEPTABLE, asked)))


def satisfies_equalities(problem: Problem) -> bool:
    """Whether there are any, and the start is near enough to them to have come from a solve."""
    misses = np.abs(problem.violations(problem.start) * problem.scales.constraints)[problem.is_equality]
    return len(misses) > 0 and bool(np.all(misses < 1e-3))


def faint_inequalities(problem: Problem, z: Vector) -> NDArray[np.bool_]:
    """The inequalities that are scaled down so far that IPOPT cannot tell how near their bounds they are."""
    program, scales = problem.program, problem.scales
    rows, columns = program.jacobian.positions
    slopes = np.bincount(rows, np.abs(program.jacobian(z)) * scales.variables[columns], len(scales.constraints))
    is_bounded = np.isfinite(problem.constraint_bounds).any(axis=0)
    return is_bounded & ~problem.is_equality & (slopes > 0) & (slopes * scales.constraints < 1e-4)


def scaled_by_terms(problem: Problem, rows: NDArray[np.bool_]) -> Problem:
    """With some rows scaled so that IPOPT's tolerance is a share of their own terms."""
    sizes = _term_sizes(problem, problem.start)
    factors = problem.scales.constraints.copy()
    chosen = rows & (sizes > 0)
    factors[chosen] = 1 / sizes[chosen]
    return replace(problem, scales=replace(problem.scales, constraints=factors))


def furthest_from_holding(program: Program, problem: Problem, z: Vector) -> str:
    """The worst three rows, each with its miss as a share of its terms."""
    misses = relative_misses(problem, z)
    worst = [row for row in np.argsort(-misses)[:3] if misses[row] > CLOSE]
    return ", ".join(f"{program.constraints[row].name} ({min(misses[row], 1):.2g})" for row in worst)


def first_undefined(program: Program, points: Iterable[Vector]) -> str:
    for z in points:
        undefined = ~np.isfinite(program.residuals(z))
        undefined[program.jacobian.positions[0][~np.isfinite(program.jacobian(z))]] = True
        if undefined.any():
            return program.constraints[int(undefined.argmax())].name
    return "the objective"
