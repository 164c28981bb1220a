"""Many square programs as one NLP, with some variables in common and the sum of their objectives."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..compiler.functions import Indices, Vector
from ..compiler.scaling import Scales, loose_bounds, scales_at
from ..continuation.newton import SquareSystem
from ..ipopt.problem import Problem, SparseFunction


class Stack:
    """Its ``z`` holds the common variables, each member's unknowns, and then each member's other entries.

    A system may stand in it many times, at different values. So a thousand experiments need one compilation.

    Args:
        systems: The members.
        common: For each member, the slots of the common variables, which its system holds.
    """

    def __init__(self, systems: Sequence[SquareSystem], common: Sequence[Sequence[int]]) -> None:
        self._programs = [system.program for system in systems]
        self._count = len(common[0])
        self.size = self._count + sum(len(system.unknowns) for system in systems)
        self._places: list[Indices] = []
        variable, parameter = self._count, self.size
        for system, slots in zip(systems, common):
            places = np.full(len(system.program.leaves), -1)
            places[list(slots)] = np.arange(self._count)
            places[system.unknowns] = variable + np.arange(len(system.unknowns))
            others = np.flatnonzero(places < 0)
            places[others] = parameter + np.arange(len(others))
            variable, parameter = variable + len(system.unknowns), parameter + len(others)
            self._places.append(places)
        self._length = parameter
        self._first_rows = np.cumsum([0, *(len(program.constraints) for program in self._programs)])

        self.goal = SparseFunction(lambda z: np.sum(self._each("goal", z), axis=0))
        self.residuals = SparseFunction(lambda z: np.concatenate(self._each("residuals", z)))
        self.gradient, self.jacobian = self._gradient(), self._jacobian()

    def _each(self, name: str, z: Vector) -> list[Vector]:
        return [getattr(program, name)(part) for program, part in zip(self._programs, self.split(z))]

    def _gradient(self) -> SparseFunction:
        places = np.concatenate([places[: program.size] for program, places in zip(self._programs, self._places)])
        return SparseFunction(lambda z: np.bincount(places, np.concatenate(self._each("gradient", z)))[: self.size])

    def _jacobian(self) -> SparseFunction:
        members = zip(self._programs, self._places, self._first_rows)
        rows, columns = np.hstack(
            [(first + p.jacobian.positions[0], places[p.jacobian.positions[1]]) for p, places, first in members]
        )
        kept = columns < self.size
        return SparseFunction(
            lambda z: np.concatenate(self._each("jacobian", z))[kept], positions=(rows[kept], columns[kept])
        )

    @cached_property
    def hessian(self) -> SparseFunction:
        """IPOPT adds up the entries that share a position, as those of the common variables do."""
        pairs = [places[np.array(p.hessian.positions)] for p, places in zip(self._programs, self._places)]
        rows, columns = np.sort(np.hstack(pairs), axis=0)
        kept = columns < self.size

        def evaluate(z: Vector, factor: float, multipliers: Vector) -> Vector:
            members = zip(self._programs, self.split(z), np.split(multipliers, self._first_rows[1:-1]))
            return np.concatenate([program.hessian(part, factor, own) for program, part, own in members])[kept]

        return SparseFunction(evaluate, positions=(rows[kept], columns[kept]))

    def join(self, parts: Sequence[Vector]) -> Vector:
        whole = np.zeros(self._length)
        for places, part in zip(self._places, parts):
            whole[places[: len(part)]] = part
        return whole

    def split(self, z: Vector) -> list[Vector]:
        return [z[places] for places in self._places]

    def problem(self, starts: Sequence[Vector], sizes: Vector, bounds: tuple[Vector, Vector]) -> Problem:
        """The NLP from each member's ``z``, and the common variables' typical sizes and bounds."""

        def over_variables(parts: Sequence[Vector], common: Vector) -> Vector:
            return np.concatenate([common, self.join(parts)[self._count : self.size]])

        scales = [scales_at(program, z) for program, z in zip(self._programs, starts)]
        variables = zip(*map(loose_bounds, self._programs, starts, scales))
        lower, upper = (over_variables(ends, own) for ends, own in zip(variables, bounds))
        rows = [program.constraint_bounds() for program in self._programs]
        joined = Scales(
            over_variables([s.variables for s in scales], sizes), np.concatenate([s.constraints for s in scales])
        )
        row_lower, row_upper = (np.concatenate(ends) for ends in zip(*rows))
        return Problem(self, self.join(starts), joined, (lower, upper), (row_lower, row_upper))
