"""An NLP's functions, put together by the chain rule from its own graph and the graphs that it repeats."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi
import numpy as np
from casadi import MX, SX, Function

from .derivatives import Derivatives
from .functions import Compiled, Vector


@dataclass(frozen=True)
class Repeat:
    """The ``rows``, once for each column of ``arguments``, which takes the place of ``x``.

    The ``settings`` take the place of the ``parameters``. They have one column for all copies, or one for each.
    """

    x: SX
    parameters: SX
    rows: SX
    arguments: SX
    settings: SX


class OfPoint(Compiled):
    """Takes ``z``, where its graph takes the variables and the constants."""

    def __init__(self, split: Callable[[Vector], tuple[Vector, Vector]], inputs: list[MX], output: MX) -> None:
        super().__init__(inputs, output)
        self._split = split

    def __call__(self, *arguments: Any) -> Vector:
        return super().__call__(*self._split(arguments[0]), *arguments[1:])


class Equations:
    """Functions of ``z``, whose first ``size`` entries are the variables. The repeated rows follow the others.

    The outer graph has the repeats' arguments as further rows, so that one Jacobian holds both kinds of derivatives.
    """

    def __init__(self, z: SX, size: int, goal: SX, rows: SX, repeats: Sequence[Repeat] = ()) -> None:
        x, parameters = casadi.vertsplit(z, [0, size, z.numel()])
        self._size, self._repeats = size, repeats
        lifted = [casadi.vec(repeat.arguments) for repeat in repeats]
        self._outer = Derivatives(x, parameters, goal, casadi.vertcat(rows, *lifted))
        self._inner = [Derivatives(r.x, r.parameters, SX(0), r.rows) for r in repeats]
        self._outer_rows = _offsets([rows.numel(), *(column.numel() for column in lifted)])
        self._rows = _offsets([rows.numel(), *(r.rows.numel() * r.arguments.size2() for r in repeats)])

        tables = [
            Function("constants", [r.parameters], [d.constants])(r.settings) for r, d in zip(repeats, self._inner)
        ]
        constants = [self._outer.constants, *map(casadi.vec, tables)]
        self._cut_off = Compiled([parameters], casadi.densify(casadi.vertcat(*constants)))
        self._latest: tuple[bytes | None, Vector] = None, np.zeros(0)
        offsets = _offsets([column.numel() for column in constants])
        self._point = [MX.sym("x", size), MX.sym("constants", offsets[-1])]
        own, *of_repeats = casadi.vertsplit(self._point[1], offsets)
        self._constants = [casadi.reshape(column, table.shape) for column, table in zip(of_repeats, tables)]
        self._own = [self._point[0], own]
        self._duals = [MX.sym("factor"), MX.sym("multipliers", self._rows[-1])]

    def _split(self, z: Vector) -> tuple[Vector, Vector]:
        """The parameters stay the same through a solve, and so does all that depends on them alone."""
        parameters = np.asarray(z[self._size :], dtype=float)
        if (identity := parameters.tobytes()) != self._latest[0]:
            self._latest = identity, self._cut_off(parameters)
        return z[: self._size], self._latest[1]

    def _compiled(self, output: MX, *further: MX) -> Compiled:
        return OfPoint(self._split, [*self._point, *further], output)

    @cached_property
    def _values(self) -> list[MX]:
        """The outer rows, and then each repeat's arguments."""
        rows, *lifted = casadi.vertsplit(self._outer.rows(*self._own), self._outer_rows)
        return [rows, *(casadi.reshape(column, r.arguments.shape) for column, r in zip(lifted, self._repeats))]

    @cached_property
    def _slopes(self) -> list[MX]:
        """The Jacobians of the outer rows, and of each repeat's arguments."""
        return casadi.vertsplit(self._outer.jacobian(*self._own), self._outer_rows)

    def _each_copy(self, index: int, function: Function, *further: MX) -> MX:
        """A function's values for all copies of a repeat, as columns."""
        arguments = self._values[index + 1]
        return function.map(arguments.size2())(arguments, self._constants[index], *further)

    def _diagonal(self, index: int, function: Function, *further: MX) -> MX:
        blocks = self._each_copy(index, function, *further)
        return casadi.diagcat(*casadi.horzsplit(blocks, function.size2_out(0)))

    @cached_property
    def _inner_slopes(self) -> list[MX]:
        return [self._diagonal(index, part.jacobian) for index, part in enumerate(self._inner)]

    @cached_property
    def _multipliers(self) -> tuple[MX, list[MX]]:
        """The multipliers of the outer graph's rows, where an argument has the Lagrangian's slope; and of each
        repeat's, by copy.
        """
        own, *repeated = casadi.vertsplit(self._duals[1], self._rows)
        of_arguments = [casadi.mtimes(slopes.T, part) for slopes, part in zip(self._inner_slopes, repeated)]
        by_copy = [casadi.reshape(part, -1, r.arguments.size2()) for part, r in zip(repeated, self._repeats)]
        return casadi.vertcat(own, *of_arguments), by_copy

    def residuals(self) -> Compiled:
        repeated = (casadi.vec(self._each_copy(index, part.rows)) for index, part in enumerate(self._inner))
        return self._compiled(casadi.densify(casadi.vertcat(self._values[0], *repeated)))

    def goal(self) -> Compiled:
        return self._compiled(casadi.densify(self._outer.goal(*self._own)))

    def gradient(self) -> Compiled:
        return self._compiled(casadi.densify(self._outer.gradient(*self._own)))

    def jacobian(self) -> Compiled:
        own, *outer = self._slopes
        return self._compiled(casadi.vertcat(own, *map(casadi.mtimes, self._inner_slopes, outer)))

    def hessian(self) -> Compiled:
        (own, by_copy), factor = self._multipliers, self._duals[0]
        total = self._outer.hessian(*self._own, factor, own)
        for index, (part, slopes) in enumerate(zip(self._inner, self._slopes[1:])):
            inner = casadi.triu2symm(self._diagonal(index, part.hessian, factor, by_copy[index]))
            total += casadi.triu(casadi.mtimes(slopes.T, casadi.mtimes(inner, slopes)))
        return self._compiled(total, *self._duals)


def _offsets(sizes: Sequence[int]) -> list[int]:
    return np.cumsum([0, *sizes]).tolist()
