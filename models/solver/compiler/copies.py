"""A pattern's copies in a compiled graph: their rows, and the results that were asked of them."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any

import casadi
import numpy as np
from casadi import MX, SX

from .equations import Repeat
from .graph import Graph
from .patterns import Pattern
from .tape import Node


class Copies:
    """First it notes nodes on a graph's tape. Once the tape is made, ``take`` gives it their columns."""

    def __init__(self, pattern: Pattern, graph: Graph, rows: list[Node]) -> None:
        self._pattern = pattern
        inputs = [graph.translate(symbol) for symbol in pattern.inputs]
        known = {id(leaf) for leaf, _ in graph.leaves}
        is_used = [id(symbol) in known for symbol in pattern.symbols]
        self._variables = list(compress(pattern.symbols, is_used))
        arguments = [graph.translate(argument) for copy in pattern.arguments for argument in compress(copy, is_used)]
        self.nodes = [rows, inputs + [graph.translate(v) for v in self._variables[len(inputs) :]], arguments]

    def translate_results(self, graph: Graph) -> None:
        """Translate the results whose stand-ins the graph holds by now."""
        known = {id(leaf) for leaf, _ in graph.leaves}
        asked = [result for result in self._pattern.results if id(result[2]) in known]
        nodes = [graph.translate(expression) for expression, _, _ in asked]
        distinct = {node: place for place, node in enumerate(dict.fromkeys(nodes))}
        self.nodes.append(list(distinct))
        self._stand_ins = [stand_in for _, _, stand_in in asked]
        self._places = [copy * len(distinct) + distinct[node] for node, (_, copy, _) in zip(nodes, asked)]

    def take(self, columns: Sequence[SX], z: SX, size: int, slot: Callable[[Any], int]) -> None:
        self.rows, self._symbols, arguments, self._results = columns
        self.arguments = casadi.reshape(arguments, self._symbols.numel(), -1)
        self.slots = [slot(stand_in) for stand_in in self._stand_ins]
        self._z, self._size, self._own = z, size, [slot(symbol) for symbol in self._variables]

    def _shared(self, expressions: SX) -> list[int]:
        """The slots that these depend on, beside the pattern's own."""
        return np.setdiff1d(np.flatnonzero(depends_on(expressions, self._z)), self._own).tolist()

    def repeat(self) -> Repeat:
        shared = self._shared(self.rows)
        variables = _rows(self._z, [slot for slot in shared if slot < self._size])
        parameters = _rows(self._z, [slot for slot in shared if slot >= self._size])
        arguments = casadi.vertcat(self.arguments, casadi.repmat(variables, 1, self.arguments.size2()))
        x = casadi.vertcat(self._symbols, variables)
        return Repeat(x, parameters, self.rows, arguments, parameters)

    def values(self, z: MX) -> MX:
        """The copies' results, for the ``slots``."""
        shared = self._shared(self._results)
        function = casadi.Function("results", [self._symbols, _rows(self._z, shared)], [self._results])
        arguments = casadi.Function("arguments", [self._z], [self.arguments])(z)
        return function.map(arguments.size2())(arguments, _rows(z, shared)).nz[self._places]

    def written_out(self, expressions: SX) -> SX:
        """The expressions with each stand-in replaced by its copy's graph, as derivatives need it."""
        for index in self._used_by(expressions):
            copy, place = divmod(self._places[index], self._results.numel())
            result = casadi.substitute(self._results[place], self._symbols, self.arguments[:, copy])
            expressions = casadi.substitute(expressions, self._z[self.slots[index]], result)
        return expressions

    def results_in(self, expressions: SX) -> SX:
        """The results that some expressions use, in the pattern's terms."""
        places = {self._places[index] % self._results.numel() for index in self._used_by(expressions)}
        return _rows(self._results, sorted(places))

    def _used_by(self, expressions: SX) -> list[int]:
        return np.flatnonzero(depends_on(expressions, _rows(self._z, self.slots))).tolist() if self.slots else []


def _rows(column: Any, which: list[int]) -> Any:
    return casadi.vec(column.nz[which]) if which else type(column)(0, 1)


def depends_on(expressions: SX, symbols: SX) -> list[bool]:
    """For each symbol, whether any of the expressions does."""
    return casadi.which_depends(expressions, symbols, 1, False)
