"""Newton's method, continuation and sensitivities on the equalities of a compiled program."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from porewise.data.progress import report

from ..compiler.functions import Compiled, Indices, Vector
from ..compiler.program import Program
from ..compiler.scaling import magnitudes

TOLERANCE = 1e-10
"""Newton has converged when a step moves no variable by more than this share of its size."""

MAX_FACTORIZATIONS = 30
PATIENCE = 6
"""Give up after this many fresh Jacobians without a smaller step."""

DIVERGING = 30.0
"""Give up at a step that is so many times the smallest one so far, and so many times the variables' sizes."""

LEAST_DAMPING = 0.02
"""Give up if so small a share of a step leads no nearer to a solution."""

REUSE_BELOW, LONGEST_SECANT_STEP, SECANT_STEPS = 0.5, 0.3, 12
"""A factorization is kept while each step is at most half of the one before, and short, for twelve steps at most."""

SMALL_FLOW = 0.01
"""In kg/s."""

ROUNDING = 1e-8
"""Steps below this that no longer shrink are rounding. A small permeate is the difference of two large flows."""

_SHORTENINGS = [0.3**power for power in range(8)]
_SPARSE = {"relax": 1, "panel_size": 1}  # The factors are too sparse to gain from dense panels.

Check = Callable[[Vector], str | None]
"""Says why a solution is unacceptable, if it is."""


class NotSquare(ValueError):
    def __init__(self, equations: int, variables: int) -> None:
        super().__init__(f"{equations} equations cannot determine {variables} variables.")
        self.freedom = variables - equations


@dataclass(frozen=True)
class Path:
    """How far a continuation came: the last good point, and what was wrong beyond it, where that is known."""

    z: Vector
    arrived: bool
    violation: str | None = None


@dataclass(frozen=True)
class Linear:
    """A factorized Jacobian whose rows were divided by ``row_sizes``, and whose unknowns by ``sizes``.

    ``places`` has the column of each unknown.
    """

    lu: Any
    row_sizes: Vector
    sizes: Vector
    places: Indices

    def __call__(self, right: Vector) -> Vector:
        return self.lu.solve((right.T / self.row_sizes).T)[self.places]

    def transposed(self, right: Vector) -> Vector:
        ordered = np.empty_like(right)
        ordered[self.places] = right
        return self.lu.solve(ordered, "T") / self.row_sizes


@dataclass(frozen=True)
class Tangent:
    """The equations, linearized at a solution ``z``.

    Attributes:
        moves: Exact derivatives of all variables (rows) with respect to the held ``slots`` (columns).
        jacobian: The nonzeros of the program's.
    """

    z: Vector
    slots: list[int]
    linear: Linear
    moves: Vector
    jacobian: Vector

    def change(self, targets: dict[int, float]) -> Vector:
        """What all of ``z`` is expected to change by, when the slots go to their targets.

        Most effects level off, so a large rise of a positive number counts in proportion to its logarithm.
        """
        now = self.z[self.slots]
        steps = np.array([targets[slot] for slot in self.slots]) - now
        is_large = (now > 0) & (steps > now / 2)
        steps[is_large] = now[is_large] * (0.5 + np.log(steps[is_large] / now[is_large] + 0.5))
        return np.append(self.moves @ steps, np.zeros(len(self.z) - len(self.moves)))


Guide = Tangent | Vector


class SquareSystem:
    """The program's equalities, solved for all its variables but the ``held`` ones."""

    def __init__(self, program: Program, held: Iterable[Any] = ()) -> None:
        self.program = program
        self.iterations, self.tolerance = 0, TOLERANCE
        self._latest: Linear | None = None
        self.held = [program.slot(variable) for variable in held]
        is_unknown = np.ones(program.size, dtype=bool)
        is_unknown[self.held] = False
        self.unknowns, self.rows = np.flatnonzero(is_unknown), np.flatnonzero(program.is_equality)
        if len(self.unknowns) != len(self.rows):
            raise NotSquare(len(self.rows), len(self.unknowns))
        self._lower, self._upper = (bound[self.unknowns] for bound in program.variable_bounds())
        self._sizes = magnitudes(program.variables, program.read()[: program.size])[self.unknowns]
        self._flows = np.flatnonzero(program.units == "kg/s")
        self._is_extensive = np.isin(program.units[self.unknowns], ("kg/s", "m**2", "W", "kg*m**2/s**3"))

        rows, columns = program.jacobian.positions
        self._kept = np.flatnonzero(program.is_equality[rows] & is_unknown[columns])
        self._row = (np.cumsum(program.is_equality) - 1)[rows[self._kept]].astype(np.int32)
        self._column = (np.cumsum(is_unknown) - 1)[columns[self._kept]]

    @contextmanager
    def roughly(self) -> Iterator[None]:
        """Loosen the tolerance, for solutions that are only looked at, and never reported."""
        self.tolerance = 1e-3
        try:
            yield
        finally:
            self.tolerance = TOLERANCE

    def sizes(self, z: Vector) -> Vector:
        """The least sizes suit a plant. In a smaller one, those of flows, areas and powers shrink with its flows."""
        x, least = np.abs(z[self.unknowns]), self._sizes
        if 0 < (flow := np.abs(z[self._flows]).max(initial=0.0)) < SMALL_FLOW:
            least = np.where(self._is_extensive, least * flow / SMALL_FLOW, least)
        return np.maximum(x, least)

    @cached_property
    def _ordered(self) -> tuple[Indices, Indices, csc_matrix]:
        """An order of the unknowns that keeps the factors sparse; the Jacobian's entries in that order; their matrix.

        The order depends on the pattern alone, so it is found once, with arbitrary numbers.
        """
        numbers, shape = np.random.default_rng(0).uniform(1, 2, len(self._row)), (len(self.rows),) * 2
        places = splu(csc_matrix((numbers, (self._row, self._column)), shape), **_SPARSE).perm_c
        entries = np.argsort(places[self._column], kind="stable")
        matrix = csc_matrix((numbers, (self._row, places[self._column])), shape)
        return places, entries, matrix

    def factorize(self, z: Vector, sizes: Vector, jacobian: Vector | None = None) -> Linear | None:
        """A solver of ``J dx = b`` for ``dx / sizes``, or None where the Jacobian is singular or undefined."""
        report()
        entries = (self.program.jacobian(z) if jacobian is None else jacobian)[self._kept] * sizes[self._column]
        largest: Any = np.bincount(self._row, np.abs(entries), len(self.rows))
        if not np.all((largest > 0) & (largest < np.inf)):
            return None
        try:
            places, in_order, matrix = self._ordered
            matrix.data = (entries / largest[self._row])[in_order]
            lu = splu(matrix, "NATURAL", **_SPARSE)
        except RuntimeError:
            return None
        return Linear(lu, largest, sizes, places)

    def _advance(self, z: Vector, step: Vector, sizes: Vector) -> tuple[Vector, Vector] | None:
        """Take a step, shortened until all is defined."""
        for share in _SHORTENINGS:
            trial = self._stepped(z, share * step * sizes, sizes)
            residuals = self.program.residuals(trial)[self.rows]
            if math.isfinite(residuals.sum()):
                return trial, residuals
        return None

    def _stepped(self, z: Vector, change: Vector, sizes: Vector) -> Vector:
        """A variable goes at most 99 % of the way to a bound."""
        x, trial = z[self.unknowns], z.copy()
        aim = x + change
        bounded = np.minimum(np.maximum(aim, self._lower), self._upper)
        if (bounded != aim).any():
            bounded = np.where(np.abs(aim - bounded) > 1e-13 * sizes, x + 0.99 * (bounded - x), bounded)
        trial[self.unknowns] = bounded
        return trial

    def _damped(self, z: Vector, step: Vector, linear: Linear) -> tuple[Vector, Vector, Vector, bool] | None:
        """Take a long step only as far as the one after it is shorter: Deuflhard's natural monotonicity test.

        It gives the new point, its residuals, that next step, and whether all of the step was taken.
        """
        share, is_short = 1.0, np.abs(step).max() <= 0.1
        while share >= LEAST_DAMPING and (advanced := self._advance(z, share * step, linear.sizes)):
            following = linear(-advanced[1])
            if is_short or not following @ following > step @ step:
                return *advanced, following, share == 1
            share /= 2
        return None

    def _secant_steps(
        self, z: Vector, residuals: Vector, linear: Linear, step: Vector, taken: list[Vector]
    ) -> tuple[Vector, Vector | None]:
        """Go on with one factorization while the steps shrink fast. The residuals are None at a solution.

        ``step`` is what the factorization gives at ``z``. Broyden's update corrects it by those that were ``taken``.
        """
        while len(taken) <= SECANT_STEPS:
            for earlier, later in pairwise(taken):
                step = step + later * (earlier @ step) / (earlier @ earlier)
            if taken:
                step = step / (1 - taken[-1] @ step / (taken[-1] @ taken[-1]))
            length, previous = np.abs(step).max(), np.abs(taken[-1]).max() if taken else 0.1
            if not length <= min(REUSE_BELOW * max(previous, TOLERANCE), LONGEST_SECANT_STEP):
                break
            self.iterations += 1
            if length < self.tolerance * (1 if taken else 0.1):  # Nothing has yet shown that the factorization fits.
                return self._stepped(z, step * linear.sizes, linear.sizes), None
            if (advanced := self._advance(z, step, linear.sizes)) is None:
                break
            (z, residuals), taken = advanced, [*taken, step]
            step = linear(-residuals)
        return z, residuals

    @np.errstate(all="ignore")
    def solve(self, z: Vector, reuses_jacobian: bool = False) -> Vector | None:
        """The solution that Newton's method reaches from ``z``, or None. It may first try the last Jacobian."""
        residuals: Any = self.program.residuals(z)[self.rows]
        if not np.isfinite(residuals).all():
            return None
        if reuses_jacobian and self._latest:
            z, residuals = self._secant_steps(z, residuals, self._latest, self._latest(-residuals), [])
        smallest, stagnant = np.inf, 0
        for _ in range(MAX_FACTORIZATIONS):
            if residuals is None:
                break
            if (linear := self.factorize(z, self.sizes(z))) is None:
                return None
            self._latest, step = linear, linear(-residuals)
            length = np.abs(step).max()
            smallest, stagnant = (length, 0) if length < smallest else (smallest, stagnant + 1)
            if stagnant > PATIENCE or length > DIVERGING * max(smallest, 1.0):
                return None
            if stagnant and length < ROUNDING:
                return z
            self.iterations += 1
            if length < self.tolerance:
                return self._stepped(z, step * linear.sizes, linear.sizes)
            if (damped := self._damped(z, step, linear)) is None:
                return None
            z, residuals, following, is_whole = damped
            if is_whole:
                z, residuals = self._secant_steps(z, residuals, linear, following, [step])
        return z if residuals is None else None

    def follow(
        self, z: Vector, targets: dict[int, float], check: Check, shortest: float = 0.0, guide: Guide | None = None
    ) -> Path:
        """From a solution, move some known entries of ``z`` to their targets, in steps as large as will converge.

        It gives up at a step that is a thousandth of the way come or to go, or that is ``shortest`` of the whole.
        A ``guide`` is the tangent at ``z``, or else a prediction of how all of ``z`` will change.
        """
        slots, goal = list(targets), np.array(list(targets.values()))
        origin, slope = z[slots], np.zeros(len(z)) if guide is None else guide
        if isinstance(slope, Tangent):
            self._latest, slope = slope.linear, slope.change(targets)
        done, step, violation = 0.0, 1.0, None
        while step > max(1e-3 * min(done, 1 - done + 0.01), 1e-7, shortest):
            ahead = min(done + step, 1.0)
            guess = z + slope * (ahead - done)
            x = guess[self.unknowns]
            guess[self.unknowns] = np.where((x > self._lower) & (x < self._upper), x, z[self.unknowns])
            guess[slots] = goal if ahead == 1 else origin + ahead * (goal - origin)
            solution = self.solve(guess, reuses_jacobian=shortest > 0 and step == 1)
            refusal = None if solution is None else check(solution)
            if solution is None or refusal:
                step, violation = (ahead - done) / 4, refusal or violation
            elif ahead == 1:
                return Path(solution, True)
            else:
                z, slope, done, step = solution, (solution - z) / (ahead - done), ahead, 2 * (ahead - done)
        return Path(z, False, violation)

    def tangent(self, z: Vector, slots: Sequence[int]) -> Tangent:
        jacobian = self.program.jacobian(z)
        if (linear := self.factorize(z, self.sizes(z), jacobian)) is None:
            raise np.linalg.LinAlgError("The equations are singular at this solution.")
        moves = np.zeros((self.program.size, len(slots)))
        moves[list(slots), np.arange(len(slots))] = 1.0
        pushes = self.program.jacobian.times(jacobian, moves)[self.rows]
        moves[self.unknowns] = linear.sizes[:, None] * linear(-pushes)
        return Tangent(z, list(slots), linear, moves, jacobian)

    def adjoint(self, tangent: Tangent, gradient: Vector) -> Vector:
        """The multiples of the equalities' gradients that add up to a given one, in the unknowns."""
        return tangent.linear.transposed(gradient[self.unknowns] * tangent.linear.sizes)


def sensitivities(tangent: Tangent, output_jacobian: Compiled) -> Vector:
    """The same as the tangent's ``moves``, for outputs."""
    return output_jacobian.times(output_jacobian(tangent.z), tangent.moves)


def sparse(function: Compiled, *arguments: Any) -> csc_matrix:
    return function.as_matrix(function(*arguments)).copy()
