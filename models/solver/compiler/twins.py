"""Blocks whose equations are written out, but have the same form. Their derivatives are compiled once for all.

A ``Pattern`` also spares building and translating them, but hides them from other solvers. Twins hide nothing.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import casadi
import numpy as np
from casadi import SX, Function
from pyomo.environ import Block

from .equations import Repeat
from .graph import Graph
from .tape import Node

FEWEST_TWINS = 3


def mark_as_recurring(block: Block) -> None:
    """Declare that other blocks of this name may have the same equations, in other variables."""
    block.is_recurring = True


class Twin:
    """One block on a graph of its own, whose leaves are all that the block does not define itself."""

    def __init__(self, rows: list[Any], defined: list[tuple[Any, Any]]) -> None:
        self.rows, self.defined = rows, [variable for variable, _ in defined]
        self.graph = Graph({id(variable): row.expr.args[1] for variable, row in defined})
        self.residuals = self.graph.translate_rows(rows)
        self.in_equations = len(self.graph.leaves)
        self.values = [self.graph.translate(variable) for variable in self.defined]
        self.leaves = [leaf for leaf, _ in self.graph.leaves]
        self.form = self.graph.tape.form(), tuple(self.residuals), tuple(self.values)


class Twins:
    """First it notes the twins' arguments on the program's graph. Once the tape is made, ``take`` gives it them."""

    def __init__(self, twins: Sequence[Twin], graph: Graph) -> None:
        self._twins, self._first = twins, twins[0]
        self.rows = [row for twin in twins for row in twin.rows]
        self.defined = [variable for twin in twins for variable in twin.defined]
        self.named = [named for twin in twins for named in twin.graph.named]
        for twin in twins:  # The program's variables are those that it has met once all equations are translated.
            for leaf in twin.leaves[: twin.in_equations]:
                graph.translate(leaf)

    def nodes(self, graph: Graph) -> list[Node]:
        return [graph.translate(leaf) for twin in self._twins for leaf in twin.leaves]

    def take(self, arguments: SX, variables: SX) -> None:
        first = self._first
        symbols = [symbol for _, symbol in first.graph.leaves]
        self._symbols, self._rows, self._values = first.graph.tape.columns(symbols, first.residuals, first.values)
        self._arguments, self._variables = casadi.reshape(arguments, len(symbols), len(self._twins)), variables

    def repeat(self) -> Repeat:
        """An argument is a parameter if it holds no variable in any of the twins."""
        varies = casadi.which_depends(casadi.vec(self._arguments), self._variables, 1, True)
        varies = np.reshape(varies, (len(self._twins), -1))[:, : self._first.in_equations].any(axis=0)
        x, parameters = (np.flatnonzero(chosen).tolist() for chosen in (varies, ~varies))
        symbols, arguments = self._symbols, self._arguments
        return Repeat(symbols[x, :], symbols[parameters, :], self._rows, arguments[x, :], arguments[parameters, :])

    def _written_out(self, expressions: SX) -> SX:
        return casadi.vec(Function("twin", [self._symbols], [expressions])(self._arguments))

    @cached_property
    def residuals(self) -> SX:
        return self._written_out(self._rows)

    @cached_property
    def values(self) -> SX:
        """The values of the ``defined`` variables."""
        return self._written_out(self._values) if self.defined else SX(0, 1)


def _by_recurring_block(parts: Iterable[Any], row_of: Callable[[Any], Any]) -> dict[Block, list[Any]]:
    owners: dict[Block | None, Block | None] = {None: None}

    def owner(block: Any) -> Block | None:
        if block not in owners:
            owners[block] = block if vars(block).get("is_recurring") else owner(block.parent_block())
        return owners[block]

    grouped = defaultdict(list)
    for part in parts:
        if (block := owner(row_of(part).parent_block())) is not None:
            grouped[block].append(part)
    return grouped


def find_twins(rows: Sequence[Any], defined: Sequence[tuple[Any, Any]]) -> list[list[Twin]]:
    """The groups of recurring blocks whose graphs are the same. ``defined`` has the variables with their rows."""
    by_block, by_name, groups = _by_recurring_block(rows, lambda row: row), defaultdict(list), defaultdict(list)
    for block in by_block:
        by_name[block.local_name].append(block)
    if candidates := [block for blocks in by_name.values() if len(blocks) >= FEWEST_TWINS for block in blocks]:
        definitions = _by_recurring_block(defined, lambda pair: pair[1])
        for block in candidates:
            twin = Twin(by_block[block], definitions.get(block, []))
            groups[twin.form].append(twin)
    return [group for group in groups.values() if len(group) > 1]
