"""Exact sparse derivatives of an NLP, in forms that are quick to compile."""

import casadi
import numpy as np
from casadi import MX, SX

from .functions import Compiled, positions_in


class Derivatives:
    """Of a ``goal`` and of the rows ``weights @ terms``, with respect to the first ``size`` entries of ``z``.

    CasADi walks a graph once for each colour, which is a set of variables that no term couples. Two things shorten
    that. What depends on the parameters alone, often half of the graph, is cut off and becomes a further input. And
    terms with few variables are differentiated apart from those with many, which need more colours.

    Attributes:
        unrolls: Whether the Hessian is to be compiled entry by entry.
    """

    def __init__(self, z: SX, size: int, goal: SX, weights: SX, terms: SX) -> None:
        self._x, parameters = casadi.vertsplit(z, [0, size, z.numel()])
        whole, symbols, cut_off = casadi.extract_parametric(casadi.vertcat(goal, terms), parameters)
        self._goal, terms = casadi.vertsplit(whole, [0, 1, whole.numel()])
        self._groups = [(weights[:, group], terms[group]) for group in _by_width(terms, self._x)]
        self.unrolls = False
        self._shape = weights.size1(), size
        self._point, self._z = [z, _column(symbols)], MX.sym("z", z.numel())
        self._values = [self._z, casadi.Function("cut_off", [z], [_column(cut_off)])(self._z)]
        self._duals, self._dual_values = ([kind.sym("dual", n) for n in (1, weights.size1())] for kind in (SX, MX))

    def _of_z(self, output: SX) -> MX:
        return casadi.Function("f", self._point, [output])(*self._values)

    def gradient(self) -> Compiled:
        return Compiled([self._z], casadi.densify(self._of_z(casadi.gradient(self._goal, self._x))))

    def jacobian(self) -> Compiled:
        parts = (casadi.mtimes(weights, casadi.jacobian(terms, self._x)) for weights, terms in self._groups)
        return Compiled([self._z], self._of_z(sum(parts, SX(*self._shape))))

    def hessian(self) -> Compiled:
        factor, multipliers = self._duals
        shares = (casadi.dot(casadi.mtimes(weights.T, multipliers), terms) for weights, terms in self._groups)
        form = self._unrolled if self.unrolls else self._by_colours
        parts = [form(casadi.gradient(share, self._x)) for share in (factor * self._goal, *shares)]
        return Compiled([self._z, *self._dual_values], sum(parts[1:], parts[0]))

    def _by_colours(self, gradient: SX) -> MX:
        """From one compiled Hessian-vector product, which runs once for each colour."""
        pattern = casadi.jacobian_sparsity(gradient, self._x)
        pattern += pattern.T
        if not (upper := casadi.triu(pattern)).nnz():
            return MX(upper)
        direction, colours = SX.sym("direction", self._x.numel()), pattern.star_coloring()
        product = casadi.jtimes(gradient, self._x, direction)
        function = casadi.Function("product", [*self._point, *self._duals, direction], [product]).map(colours.size2())
        products = function(*self._values, *self._dual_values, casadi.densify(casadi.DM(colours, 1)))
        return MX(upper, casadi.densify(products).nz[_places(pattern, colours)])

    def _unrolled(self, gradient: SX) -> MX:
        """With each entry written out: several times as fast to run, and as slow and large to compile."""
        upper = casadi.triu(casadi.jacobian(gradient, self._x, {"symmetric": True}))
        return casadi.Function("hessian", [*self._point, *self._duals], [upper])(*self._values, *self._dual_values)


def _column(entries: list[SX]) -> SX:
    return casadi.vcat(entries) if entries else SX(0, 1)


def _by_width(terms: SX, x: SX) -> list[list[int]]:
    """The terms that hold variables, grouped by their number: up to 16, up to 32, and so on."""
    widths = np.diff(casadi.jacobian_sparsity(terms, x).T.colind())
    ranks = np.ceil(np.log2(np.maximum(widths, 16)))
    return [np.flatnonzero((ranks == rank) & (widths > 0)).tolist() for rank in np.unique(ranks[widths > 0])]


def _places(pattern: casadi.Sparsity, colours: casadi.Sparsity) -> list[int]:
    """Where each entry of the upper triangle stands in the products, read column by column.

    A product adds up the columns of one colour. In a star colouring, an entry or its mirror image is alone in its sum.
    """
    size = pattern.size1()
    members, colour_of_member = positions_in(colours)
    colour = np.zeros(size, dtype=np.int64)
    colour[members] = colour_of_member
    rows, columns = positions_in(pattern)
    direct, mirrored = rows + size * colour[columns], columns + size * colour[rows]
    return np.where(np.bincount(direct)[direct] == 1, direct, mirrored)[rows <= columns].tolist()
