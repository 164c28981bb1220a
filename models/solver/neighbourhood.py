"""Around an optimum: the limits that bind it, and how far each decision can move at a small loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize, nnls

from .compiled import CompiledBlock
from .functions import Vector
from .problem import Problem
from .reduced import Linearization

TOUCHING = 1e-4
"""A limit binds only if it is met within this share of the decisions' sizes."""

LEAST_PULL = 1e-6
MOST_STEPS = 8
SETTLED = 0.05
"""The search for a range's end stops at a step of this share of the way. The error left is of second order."""


@dataclass(frozen=True)
class Binding:
    """A bound of a decision or of a row, with the objective's derivative with respect to it."""

    index: int
    is_row: bool
    is_lower: bool
    value: float
    multiplier: float


class Neighbourhood:
    """Of the optimum at which ``problem`` starts. Steps are in multiples of each decision's size."""

    def __init__(self, compiled: CompiledBlock, slots: Sequence[int], problem: Problem) -> None:
        self._compiled, self._program, self._slots = compiled, compiled.program, list(slots)
        self._rows = np.flatnonzero(~self._program.is_equality)
        self._best = Linearization(compiled.system, slots, problem.start)
        self._lower, self._upper = (ends[self._slots] for ends in problem.variable_bounds)
        span = self._upper - self._lower
        self._sizes = np.minimum(np.abs(self._best.x) + 0.05 * span, span)
        lower, upper = (
            np.append(own[self._slots], rows[self._rows])
            for own, rows in zip(problem.variable_bounds, problem.constraint_bounds)
        )
        ends = np.append(lower, upper)
        finite = np.flatnonzero(np.abs(ends) < 1e19)
        self._ends, self._places, self._signs = ends[finite], finite % len(lower), np.where(finite < len(lower), 1, -1)

    def _limits(self, here: Linearization) -> tuple[Vector, Vector]:
        """The slack of every limit, and its slopes."""
        values = np.append(here.x, self._program.residuals(here.z)[self._rows])[self._places]
        slopes = np.vstack([np.eye(len(here.x)), here.jacobian])[self._places] * self._sizes
        return self._signs * (values - self._ends), self._signs[:, None] * slopes

    @cached_property
    def _pulls(self) -> Vector:
        """The multiples of the binding limits' slopes that add up to the objective's."""
        slacks, slopes = self._limits(self._best)
        norms, pulls = np.linalg.norm(slopes, axis=1), np.zeros(len(slacks))
        if len(met := np.flatnonzero((slacks < TOUCHING * norms) & (norms > 0))):
            shares = nnls(slopes[met].T / norms[met], self._best.gradient * self._sizes)[0]
            pulls[met] = np.where(shares > LEAST_PULL, shares / norms[met], 0.0)
        return pulls

    @property
    def binding(self) -> list[Binding]:
        found, count = [], len(self._slots)
        for limit in np.flatnonzero(self._pulls):
            place, sign = int(self._places[limit]), int(self._signs[limit])
            index = place if place < count else int(self._rows[place - count])
            found.append(
                Binding(index, place >= count, sign > 0, float(self._ends[limit]), sign * float(self._pulls[limit]))
            )
        return found

    @cached_property
    def _curvature(self) -> Vector:
        """The Lagrangian's, made positive."""
        count = len(self._slots)
        multipliers = np.bincount(self._places, -self._signs * self._pulls, count + len(self._rows))[count:]
        hessian = self._best.hessian(1.0, multipliers, is_rough=True) * np.outer(self._sizes, self._sizes)
        strengths, directions = np.linalg.eigh((hessian + hessian.T) / 2)
        return directions * np.maximum(np.abs(strengths), 1e-3) @ directions.T

    def ranges(self, loss: float) -> list[tuple[float, float]]:
        """Each decision's least and greatest value at which the others can keep the objective within ``loss``."""
        highest = self._program.goal(self._best.z)[0] + loss
        return [(self._end(index, -1, highest), self._end(index, 1, highest)) for index in range(len(self._slots))]

    def _end(self, index: int, direction: int, highest: float) -> float:
        """By sequential quadratic programming, with the curvature at the optimum. Every iterate is a solution."""
        here, start = self._best, self._best.x[index]
        reached = start
        if start == (self._upper if direction > 0 else self._lower)[index]:
            return float(start)
        for _ in range(MOST_STEPS):
            step = self._step(here, index, direction, highest) * self._sizes
            aim = np.clip(here.x + step, self._lower, self._upper)
            if self._is_within(here, highest):
                reached = direction * max(direction * reached, direction * here.x[index])
            if (
                here is not self._best
                and abs(step[index]) <= SETTLED * abs(aim[index] - start)
                and self._is_near(here, highest)
            ):
                return self._on_bound(aim[index], index)
            targets = dict(zip(self._slots, aim.tolist()))
            path = self._compiled.approach(here.z, targets, here.tangent)
            if path.z is here.z:
                break
            here = Linearization(self._compiled.system, self._slots, path.z)
        return self._on_bound(reached, index)

    def _on_bound(self, value: float, index: int) -> float:
        ends = self._lower[index], self._upper[index]
        return float(next((end for end in ends if abs(value - end) < TOUCHING * self._sizes[index]), value))

    def _excess(self, here: Linearization, highest: float) -> float:
        """How far the objective is above ``highest``, with what it would take to meet the limits."""
        slacks = self._limits(here)[0]
        return self._program.goal(here.z)[0] - highest + self._pulls @ np.maximum(-slacks, 0)

    def _is_within(self, here: Linearization, highest: float) -> bool:
        slacks, slopes = self._limits(here)
        return self._excess(here, highest) < 1e-4 and bool(np.all(slacks >= -1e-2 * np.linalg.norm(slopes, axis=1)))

    def _is_near(self, here: Linearization, highest: float) -> bool:
        return self._excess(here, highest) < highest - self._program.goal(self._best.z)[0]

    def _step(self, here: Linearization, index: int, direction: int, highest: float) -> Vector:
        slacks, slopes = self._limits(here)
        norms = np.linalg.norm(slopes, axis=1) + 1e-300
        slacks, slopes = slacks / norms, slopes / norms[:, None]
        room, gradient, curvature = (
            highest - self._program.goal(here.z)[0],
            here.gradient * self._sizes,
            self._curvature,
        )
        outward = -direction * np.eye(len(self._slots))[index]
        rows = {
            "type": "ineq",
            "fun": lambda step: np.append(
                slacks + slopes @ step, 100 * (room - (gradient + curvature @ step / 2) @ step)
            ),
            "jac": lambda step: np.vstack([slopes, -100 * (gradient + curvature @ step)]),
        }
        found = minimize(
            lambda step: (outward @ step, outward), 0 * outward, jac=True, method="SLSQP", constraints=rows
        )
        return np.nan_to_num(found.x)
