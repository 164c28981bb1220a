"""Sparse Jacobians by vertex elimination (Griewank and Walther, Evaluating Derivatives, 2nd ed., chapters 9 and 10).

A step of a calculation that is used more than once, such as a liquid's molar volume, is a vertex. An edge holds the
partial derivative of one vertex with respect to another. Eliminating a vertex joins each edge into it to each edge out
of it, by the chain rule. When none is left, the edges from the variables to the rows are the Jacobian.

Forward and reverse differentiation are two fixed orders of elimination. Taking the cheapest vertices first needs far
fewer products, and all those of one round are a single product of a sparse matrix and a vector.
"""

from typing import NamedTuple

import casadi
import numpy as np
from casadi import MX, SX, Function, Sparsity

from .functions import Indices, positions_in

WIDTHS = (4, 16, 64)

STEEP = 1e30
"""It stands in for a step's derivative that is not finite."""


class Round(NamedTuple):
    """For each k, the edge ``sums[k]`` gains the product of the edges ``into[k]`` and ``out_of[k]``."""

    sums: Indices
    into: Indices
    out_of: Indices


def jacobian(name: str, inputs: list[SX], rows: SX, is_upper: bool = False) -> Function:
    """The derivatives of ``rows`` with respect to the first of the ``inputs``; or their upper triangle."""
    x = inputs[0]
    partials, vertices = _partials(rows, x)
    heads, tails = positions_in(partials.sparsity())
    rounds, (heads, tails, edges), count = _eliminate(heads, tails, vertices)
    heads, tails = heads - vertices, tails - vertices
    is_kept = heads <= tails if is_upper else np.ones(len(edges), dtype=bool)
    pattern, order = _pattern(rows.numel(), x.numel(), heads[is_kept], tails[is_kept])
    edges = edges[is_kept][order]

    arguments = [MX.sym("argument", symbol.numel()) for symbol in inputs]
    if not len(edges):
        return Function(name, arguments, [MX(pattern)])
    first = Function("partials", inputs, [casadi.vec(partials.nz[:])])(*arguments)
    values = casadi.vertcat(_with_finite_steps(first, partials, vertices), MX.zeros(count - partials.nnz()))
    for products in _needed_for(edges, rounds, count):
        values = _with_products(values, products)
    return Function(name, arguments, [casadi.sparsity_cast(values.nz[edges.tolist()], pattern)])


def _partials(rows: SX, x: SX) -> tuple[SX, int]:
    """The matrix of the edges, and the number of vertices. These come before the rows, and before the variables."""
    (outer,), symbols, steps = casadi.shared([rows])
    vertices, steps, count = casadi.vertcat(SX(0, 1), *symbols), casadi.vertcat(SX(0, 1), *steps), len(symbols)
    heads, tails = casadi.vertcat(steps, outer), casadi.vertcat(vertices, x)
    partials = _by_width(heads, tails)
    if count:
        in_order = partials[:count, :count].sparsity().scc()[1][::-1]
        _, (partials,) = casadi.substitute_inplace([vertices[in_order]], [steps[in_order]], [partials], False)
    return partials, count


def _with_finite_steps(values: MX, partials: SX, vertices: int) -> MX:
    """A step may be undefined in a branch that is not taken. Its edges meet a zero there, which must cancel them."""
    is_of_row = positions_in(partials.sparsity())[0] >= vertices
    stand_in = np.where(is_of_row, np.nan, STEEP)
    return casadi.if_else(casadi.fabs(values) < np.inf, values, stand_in)


def _by_width(heads: SX, tails: SX) -> SX:
    """CasADi walks a graph once for each symbol of its widest row, so the few wide rows are differentiated apart."""
    widths = np.diff(casadi.jacobian_sparsity(heads, tails).T.colind())
    ranks, partials = np.searchsorted(WIDTHS, widths), SX(heads.numel(), tails.numel())
    for rank in np.unique(ranks[widths > 0]):
        group = np.flatnonzero(ranks == rank)
        placing, _ = _pattern(heads.numel(), len(group), group, np.arange(len(group)))
        partials += casadi.mtimes(SX(placing, 1), casadi.jacobian(heads[group.tolist()], tails))
    return partials


def _eliminate(heads: Indices, tails: Indices, vertices: int) -> tuple[list[Round], tuple[Indices, ...], int]:
    """The rounds; the heads, tails and numbers of the edges that are left; and the count of all edges."""
    rounds, edges, count = [], np.arange(len(heads)), len(heads)
    span = int(heads.max(initial=0)) + 1
    keys = tails * span + heads  # They stay sorted.
    while (is_chosen := _cheapest(heads, tails, vertices)).any():
        is_into, is_out = is_chosen[heads], is_chosen[tails]
        into, out_of = np.flatnonzero(is_into), np.flatnonzero(is_out)
        first = np.searchsorted(tails[out_of], heads[into])
        lengths = np.searchsorted(tails[out_of], heads[into], "right") - first
        into = np.repeat(into, lengths)
        out_of = out_of[np.arange(len(into)) + np.repeat(first - np.cumsum(lengths) + lengths, lengths)]
        joined, place = np.unique(tails[into] * span + heads[out_of], return_inverse=True)
        at = np.searchsorted(keys, joined)
        is_new = keys[at.clip(max=len(keys) - 1)] != joined
        sums = np.where(is_new, count + np.cumsum(is_new) - 1, edges[at.clip(max=len(keys) - 1)])
        rounds.append(Round(sums[place], edges[into], edges[out_of]))
        count += int(is_new.sum())
        stays = np.insert(~(is_into | is_out), at[is_new], True)
        keys = np.insert(keys, at[is_new], joined[is_new])[stays]
        edges = np.insert(edges, at[is_new], sums[is_new])[stays]
        tails, heads = np.divmod(keys, span)
    return rounds, (heads, tails, edges), count


def _cheapest(heads: Indices, tails: Indices, vertices: int) -> np.ndarray:
    """Vertices that share no edge, and whose elimination takes few products."""
    size = max(int(heads.max(initial=0)), int(tails.max(initial=0)), vertices) + 1
    into, out_of = (np.bincount(ends, minlength=size) for ends in (heads, tails))
    is_chosen = (into + out_of > 0) & (np.arange(size) < vertices)
    if is_chosen.any():
        cost = into * out_of - into - out_of
        is_chosen &= cost <= max(2 * cost[is_chosen].min(), 0) + 4
        rank = cost + np.arange(size) * 0.618034 % 1
        both = np.flatnonzero(is_chosen[heads] & is_chosen[tails])
        is_chosen[np.where(rank[heads[both]] > rank[tails[both]], heads[both], tails[both])] = False
    return is_chosen


def _needed_for(edges: Indices, rounds: list[Round], count: int) -> list[Round]:
    """The products that lead to these edges."""
    is_needed, needed = np.zeros(count, dtype=bool), []
    is_needed[edges] = True
    for products in reversed(rounds):
        if (is_kept := is_needed[products.sums]).any():
            needed.append(kept := Round(*(part[is_kept] for part in products)))
            is_needed[kept.into] = is_needed[kept.out_of] = True
    return needed[::-1]


def _with_products(values: MX, products: Round) -> MX:
    sums, rows = np.unique(products.sums, return_inverse=True)
    factors, columns = np.unique(products.into, return_inverse=True)
    pattern, order = _pattern(len(sums), len(factors), rows, columns)
    matrix = casadi.sparsity_cast(values.nz[products.out_of[order].tolist()], pattern)
    values = MX(values)
    values.nz[sums.tolist()] = casadi.mac(matrix, values.nz[factors.tolist()], values.nz[sums.tolist()])
    return values


def _pattern(height: int, width: int, rows: Indices, columns: Indices) -> tuple[Sparsity, Indices]:
    """The sparsity with these entries, and the order in which it holds them."""
    order = np.argsort(columns * height + rows)
    starts = np.searchsorted(columns[order], np.arange(width + 1))
    return Sparsity(height, width, starts.tolist(), rows[order].tolist()), order
