"""The checks around an IPOPT solve that IPOPT cannot make, since it does not see all of the model."""

from collections.abc import Iterable, Iterator
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .functions import Vector
from .problem import Problem
from .program import Program, bounds_of
from .scaling import Scales

TOLERANCE = 1e-8

ROUNDING = 1e-15
"""How far a number may be beyond a bound of zero, which has no size to compare with."""

CLOSE, ACCEPTABLE = 1e-7, 1e-4
"""Misses in the model's own units: one that is not worth another solve, and IPOPT's default ``constr_viol_tol``."""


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


def row_conflicts(program: Program, z: Vector, scales: Scales, is_constant: NDArray[np.bool_]) -> Iterator[str]:
    (lower, upper), values = program.constraint_bounds(), program.residuals(z)
    slack = np.minimum(TOLERANCE / scales.constraints, 10 * CLOSE)
    holds = (values >= lower - slack) & (values <= upper + slack)
    for row in np.flatnonzero(lower > upper):
        yield f"{program.constraints[row].name} has its lower bound above its upper bound"
    for row in np.flatnonzero(is_constant & ~holds):
        yield f"{program.constraints[row].name} is outside its bounds, and no free variable moves it"


def _beyond(values: Vector, bounds: tuple[Vector, Vector], slack: Vector | float) -> NDArray[np.bool_]:
    nearest = np.clip(values, *bounds)
    return np.abs(values - nearest) > slack + 2 * TOLERANCE * np.abs(nearest)


def missed_rows(problem: Problem, z: Vector, tolerance: float) -> NDArray[np.bool_]:
    """Unscaled, and allowing for the rounding of each row's terms."""
    program = problem.program
    (rows, columns), values = program.jacobian.positions, program.residuals(z)
    terms = np.nan_to_num(np.abs(program.jacobian(z)), posinf=0.0) * np.abs(z[columns])
    return _beyond(values, problem.constraint_bounds, tolerance + 1e-13 * np.bincount(rows, terms, len(values)))


def missed(program: Program, problem: Problem, z: Vector, tolerance: float) -> list[Any]:
    """The rows and variables that are outside their bounds."""
    outside = _beyond(z[: program.size], problem.variable_bounds, tolerance)
    return [*compress(program.constraints, missed_rows(problem, z, tolerance)), *compress(program.variables, outside)]


def first_undefined(program: Program, points: Iterable[Vector]) -> str:
    for z in points:
        undefined = ~np.isfinite(program.residuals(z))
        undefined[program.jacobian.positions[0][~np.isfinite(program.jacobian(z))]] = True
        if undefined.any():
            return program.constraints[int(undefined.argmax())].name
    return "the objective"
