"""Exact sparse derivatives of one graph."""

from functools import cached_property

import casadi
from casadi import SX, Function

from .elimination import jacobian


class Derivatives:
    """The derivatives of a ``goal`` and of some ``rows``, with respect to ``x``.

    What depends on the parameters alone, often half of the graph, is cut off. Each function takes ``x`` and the values
    of ``constants``. The Hessian also takes the goal's factor and the rows' multipliers in the Lagrangian.

    Attributes:
        constants: The parameters, and then all that was cut off.
    """

    def __init__(self, x: SX, parameters: SX, goal: SX, rows: SX) -> None:
        whole, symbols, cut_off = casadi.extract_parametric(casadi.vertcat(goal, rows), parameters)
        self._x = x
        self._goal, self._rows = casadi.vertsplit(casadi.densify(whole), [0, 1, whole.numel()])
        self.constants = casadi.vertcat(parameters, *cut_off)
        self._point = [x, casadi.vertcat(parameters, *symbols)]

    @cached_property
    def rows(self) -> Function:
        return Function("rows", self._point, [self._rows])

    @cached_property
    def goal(self) -> Function:
        return Function("goal", self._point, [self._goal])

    @cached_property
    def gradient(self) -> Function:
        return Function("gradient", self._point, [casadi.densify(casadi.gradient(self._goal, self._x))])

    @cached_property
    def jacobian(self) -> Function:
        return jacobian("jacobian", self._point, self._rows)

    @cached_property
    def hessian(self) -> Function:
        """The upper triangle of the Lagrangian's."""
        factor, multipliers = SX.sym("factor"), SX.sym("multipliers", self._rows.numel())
        slopes = casadi.gradient(factor * self._goal + casadi.dot(multipliers, self._rows), self._x)
        return jacobian("hessian", [*self._point, factor, multipliers], casadi.densify(slopes), is_upper=True)
