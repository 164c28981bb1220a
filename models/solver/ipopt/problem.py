"""An NLP as it is handed to IPOPT, and what comes back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from porewise.data.progress import report

from ..compiler.functions import Indices, Vector
from ..compiler.scaling import Scales

SOLVED = ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found")
INFEASIBLE, UNDEFINED = "Infeasible_Problem_Detected", "Invalid_Number_Detected"
OUT_OF_ITERATIONS = "Maximum_Iterations_Exceeded"
INEXACT, UNPHYSICAL, ENOUGH = "Converged_Only_When_Scaled_Or_Relaxed", "Unphysical_Solution", "Good_Enough"
"""These three are our own statuses, and the others are IPOPT's."""


@dataclass(frozen=True)
class SparseFunction:
    """Looks like a ``Compiled``: a call for the nonzeros, and their ``positions``."""

    evaluate: Callable[..., Any]
    positions: Any = None

    def __call__(self, *arguments: Any) -> Vector:
        return self.evaluate(*arguments)


class Differentiable(Protocol):
    """What IPOPT needs of a ``Program``, or of something made from programs."""

    size: int

    @property
    def goal(self) -> Any: ...
    @property
    def gradient(self) -> Any: ...
    @property
    def residuals(self) -> Any: ...
    @property
    def jacobian(self) -> Any: ...
    @property
    def hessian(self) -> Any: ...


@dataclass(frozen=True)
class Duals:
    """The objective's derivatives with respect to the bounds of the rows and of the variables."""

    rows: Vector
    variables: Vector


@dataclass(frozen=True)
class Problem:
    """Minimize ``scales.objective`` times a program's objective from ``start``, within bounds.

    Where ``variable_bounds`` leave out some that the equations keep anyway, ``true_bounds`` are all of them.
    """

    program: Differentiable
    start: Vector
    scales: Scales
    variable_bounds: tuple[Vector, Vector]
    constraint_bounds: tuple[Vector, Vector]
    start_duals: Duals | None = None
    true_bounds: tuple[Vector, Vector] | None = None
    curvature: SparseFunction | None = None
    """Takes the place of the program's Hessian, which is then not compiled. The solution does not depend on it."""

    @property
    def is_equality(self) -> NDArray[np.bool_]:
        return np.equal(*self.constraint_bounds)

    @property
    def is_square(self) -> bool:
        return bool(self.is_equality.sum() >= np.less(*self.variable_bounds).sum())

    def violations(self, z: Vector) -> Vector:
        """How far each row is above its upper bound, or, as a negative number, below its lower bound."""
        values = self.program.residuals(z)
        return values - np.clip(values, *self.constraint_bounds)

    def clipped(self, z: Vector) -> Vector:
        size = self.program.size
        return np.append(np.clip(z[:size], *(self.true_bounds or self.variable_bounds)), z[size:])


@dataclass(frozen=True)
class Outcome:
    """Where IPOPT stopped. ``cause`` says in words what made it fail, where that is known."""

    status: str
    z: Vector
    iterations: int
    duals: Duals
    cause: str = ""

    @property
    def solved(self) -> bool:
        return self.status in SOLVED


def reduced_curvature(slots: Sequence[int], matrix: Vector) -> SparseFunction:
    """The objective's curvature along the equalities, put on the variables that span them, in the order of ``z``.

    Near the equalities, a step depends on no other part of the Hessian.
    """
    rows, columns = np.triu_indices(len(slots))
    positions = np.asarray(slots)[rows], np.asarray(slots)[columns]
    return SparseFunction(lambda _, factor, __: factor * matrix[rows, columns], positions)


FLAT = reduced_curvature([0], np.zeros((1, 1)))
"""The steps on a square problem need no Hessian."""


def _without_dust(entries: Vector) -> Vector:
    """MUMPS scales a matrix by the logarithms of its entries. With one like 1e-200, it calls a sound one singular."""
    return np.where(np.abs(entries) < 1e-30, 0.0, entries)


class ScaledProblem:
    """What IPOPT sees. Its multipliers have the opposite sign of the duals."""

    def __init__(self, problem: Problem) -> None:
        self._program, self._scales = program, scales = problem.program, problem.scales
        self._parameters = problem.start[program.size :]
        sizes, factors = scales.variables, scales.constraints
        self.start = problem.start[: program.size] / sizes
        self.lower, self.upper = (ends / sizes for ends in problem.variable_bounds)
        self.row_lower, self.row_upper = (ends * factors for ends in problem.constraint_bounds)
        duals = problem.start_duals or Duals(0 * factors, 0 * sizes)
        self.row_multipliers = -duals.rows * scales.objective / factors
        self.bound_multipliers = -duals.variables * scales.objective * sizes

        self.jacobian_positions: tuple[Indices, Indices] = program.jacobian.positions
        self._hessian = problem.curvature or program.hessian
        self.hessian_positions: tuple[Indices, Indices] = self._hessian.positions
        rows, columns = self.jacobian_positions
        self._jacobian_scale = factors[rows] * sizes[columns]
        rows, columns = self.hessian_positions
        self._hessian_scale = sizes[rows] * sizes[columns]

    def _point(self, x: Vector) -> Vector:
        return np.concatenate([x * self._scales.variables, self._parameters])

    def objective(self, x: Vector) -> Vector:
        return self._program.goal(self._point(x)) * self._scales.objective

    def gradient(self, x: Vector) -> Vector:
        return self._program.gradient(self._point(x)) * self._scales.variables * self._scales.objective

    def constraints(self, x: Vector) -> Vector:
        return self._program.residuals(self._point(x)) * self._scales.constraints

    def jacobian(self, x: Vector) -> Vector:
        report()
        return _without_dust(self._program.jacobian(self._point(x)) * self._jacobian_scale)

    def hessian(self, x: Vector, multipliers: Vector, factor: float) -> Vector:
        """The upper triangle. Entries that share a position add up."""
        weights = factor * self._scales.objective, multipliers * self._scales.constraints
        return _without_dust(self._hessian(self._point(x), *weights) * self._hessian_scale)

    def outcome(self, status: str, x: Vector, iterations: int, of_rows: Vector, of_bounds: Vector) -> Outcome:
        """The outcome from IPOPT's point and multipliers."""
        scales = self._scales
        duals = Duals(
            -of_rows * scales.constraints / scales.objective, -of_bounds / scales.variables / scales.objective
        )
        return Outcome(status, self._point(x), iterations, duals)
