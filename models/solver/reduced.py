"""A program as a function of its decisions alone, with the equalities solved anew at every point.

IPOPT's iterates then stay on the equations. That costs more per step than the full NLP, but it does not lose its way
where they bend sharply. The derivatives are exact, by the implicit function theorem.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import nnls

from .functions import Vector
from .newton import SquareSystem, sparse
from .problem import Problem, SparseFunction
from .scaling import Scales

Move = Callable[[Vector, dict[int, float]], Vector | None]
"""From a solution to the one with other values in some slots, if there is one."""

MOST_MISSES = 20
"""A search that has so often stepped to where there is no solution is pressing against that edge, and is cut short."""


class Reduced:
    """Has the inequalities as its rows. Where there is no solution it is undefined, and IPOPT steps back.

    Attributes:
        reached: The last solution that IPOPT accepted.
    """

    def __init__(self, system: SquareSystem, slots: Sequence[int], z: Vector, move: Move) -> None:
        self._system, self._program, self._slots, self._move = system, system.program, list(slots), move
        self._rows, self.size = np.flatnonzero(~system.program.is_equality), len(slots)
        self.reached, self._tried = z, z
        self._misses: set[bytes] = set()
        every = np.indices((len(self._rows), self.size)).reshape(2, -1)
        self.goal = SparseFunction(lambda x: self._evaluate("goal", x))
        self.residuals = SparseFunction(lambda x: self._evaluate("residuals", x)[self._rows])
        self.gradient = SparseFunction(lambda x: self._program.gradient(self._accept(x)) @ self._moves())
        self.jacobian = SparseFunction(self._jacobian, positions=(every[0], every[1]))
        self.hessian = SparseFunction(self._hessian, positions=np.triu_indices(self.size))

    def solution(self, x: Vector) -> Vector | None:
        for z in (self._tried, self.reached):
            if np.array_equal(z[self._slots], x):
                return z
        if len(self._misses) >= MOST_MISSES or x.tobytes() in self._misses:
            return None
        if (found := self._move(self.reached, dict(zip(self._slots, x.tolist())))) is None:
            self._misses.add(x.tobytes())
        else:
            self._tried = found
        return found

    def _evaluate(self, name: str, x: Vector) -> Vector:
        z = self.solution(x)
        function = getattr(self._program, name)
        return np.nan * function(self.reached) if z is None else function(z)

    def _accept(self, x: Vector) -> Vector:
        """IPOPT asks for derivatives only where it has arrived."""
        z = self.solution(x)
        self.reached = self.reached if z is None else z
        return self.reached

    def _moves(self) -> Vector:
        return self._system.moves(self.reached, self._slots)

    def _jacobian(self, x: Vector) -> Vector:
        return (sparse(self._program.jacobian, self._accept(x)) @ self._moves())[self._rows].ravel()

    def _hessian(self, x: Vector, factor: float, multipliers: Vector) -> Vector:
        program, z = self._program, self._accept(x)
        duals = np.zeros(len(program.constraints))
        duals[self._rows] = multipliers
        pull = factor * program.gradient(z) + sparse(program.jacobian, z).T @ duals
        duals[self._system.rows] = -self._system.adjoint(z, pull)
        upper, moves = sparse(program.hessian, z, factor, duals), self._moves()
        half = moves.T @ (upper @ moves)
        return (half + half.T - moves.T @ (upper.diagonal()[:, None] * moves))[np.triu_indices(self.size)]

    def is_stationary(self, full: Problem) -> bool:
        """Whether the active bounds account for the gradient. Poor scales can make the full NLP stop short of that."""
        x, rows = self.reached[self._slots], self._program.residuals(self.reached)[self._rows]
        lower, upper = (ends[self._slots] for ends in full.variable_bounds)
        gradient = self.gradient(x) * (upper - lower)
        slopes = np.vstack([np.eye(self.size), self._jacobian(x).reshape(-1, self.size) * (upper - lower)])
        row_lower, row_upper = (ends[self._rows] for ends in full.constraint_bounds)
        below = np.append((x - lower) / (upper - lower), rows - row_lower)
        above = np.append((upper - x) / (upper - lower), row_upper - rows)
        near = 1e-3 * np.linalg.norm(slopes, axis=1)
        normals = np.vstack([slopes[below < near], -slopes[above < near], 0 * gradient])
        size = max(abs(self.goal(x)[0]), float(np.linalg.norm(gradient)), 1e-2)
        return nnls(normals.T, gradient)[1] < 1e-2 * size

    def problem(self, full: Problem) -> Problem:
        """The same task as the full NLP's."""
        sizes, start = full.scales.variables[self._slots], full.start[self._slots]
        slopes = np.abs(self._jacobian(start).reshape(-1, self.size) * sizes).max(axis=1, initial=1e-30)
        factors = np.minimum(1 / slopes, 1e3 * full.scales.constraints[self._rows])
        lower, upper = (ends[self._slots] for ends in full.variable_bounds)
        row_lower, row_upper = (ends[self._rows] for ends in full.constraint_bounds)
        return Problem(self, start, Scales(sizes, factors), (lower, upper), (row_lower, row_upper))
