"""Translation of Pyomo expressions onto the tape of a CasADi graph."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import casadi
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo_expr
from pyomo.core.base.units_container import _PyomoUnit

from .components import UnsupportedModelError, check_variable
from .tape import Node, Tape

_FUNCTIONS = {
    name: getattr(casadi, f"OP_{name.upper()}")
    for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan")
    + ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")
} | {"abs": casadi.OP_FABS}
_STEPS = {"ceil": casadi.OP_CEIL, "floor": casadi.OP_FLOOR}

Operation = Callable[[Tape, Any, list[Node]], Node]


def _plain(code: int) -> Operation:
    return lambda tape, _, arguments: tape.apply(code, *arguments)


def _sum(tape: Tape, _: Any, terms: list[Node]) -> Node:
    """Add terms in pairs, which keeps the tape shallow."""
    for first in range(0, 2 * len(terms) - 2, 2):
        terms.append(tape.apply(casadi.OP_ADD, terms[first], terms[first + 1]))
    return terms[-1] if terms else tape.constant(0)


def _function(tape: Tape, node: Any, arguments: list[Node]) -> Node:
    name = node.getname()
    if name == "log10":
        return tape.apply(casadi.OP_DIV, tape.apply(casadi.OP_LOG, *arguments), tape.constant(math.log(10)))
    if name in _STEPS and not node.is_potentially_variable():
        return tape.apply(_STEPS[name], *arguments)
    if name not in _FUNCTIONS:
        raise UnsupportedModelError(f"{name}() is not smooth, so IPOPT cannot take it: {node}")
    return tape.apply(_FUNCTIONS[name], *arguments)


def _power(tape: Tape, _: Any, arguments: list[Node]) -> Node:
    base, exponent = arguments
    return base if exponent == tape.constant(1) else tape.apply(casadi.OP_POW, base, exponent)


def _choice(tape: Tape, _: Any, arguments: list[Node]) -> Node:
    condition, then, otherwise = arguments
    first = tape.apply(casadi.OP_IF_ELSE_ZERO, condition, then)
    second = tape.apply(casadi.OP_IF_ELSE_ZERO, tape.apply(casadi.OP_NOT, condition), otherwise)
    return tape.apply(casadi.OP_ADD, first, second)


def _below(tape: Tape, strict: bool, left: Node, right: Node) -> Node:
    return tape.apply(casadi.OP_LT if strict else casadi.OP_LE, left, right)


_OPERATIONS: dict[type, Operation] = {
    pyomo_expr.SumExpression: _sum,
    pyomo_expr.ProductExpression: _plain(casadi.OP_MUL),
    pyomo_expr.DivisionExpression: _plain(casadi.OP_DIV),
    pyomo_expr.NegationExpression: _plain(casadi.OP_NEG),
    pyomo_expr.PowExpression: _power,
    pyomo_expr.UnaryFunctionExpression: _function,
    pyomo_expr.Expr_ifExpression: _choice,
    pyomo_expr.EqualityExpression: _plain(casadi.OP_EQ),
    pyomo_expr.InequalityExpression: lambda tape, node, a: _below(tape, node.strict, *a),
    pyomo_expr.RangedExpression: lambda tape, node, a: tape.apply(
        casadi.OP_AND, _below(tape, node.strict[0], a[0], a[1]), _below(tape, node.strict[1], a[1], a[2])
    ),
}


def _operation(node: Any) -> Operation:
    kind = type(node)
    if kind not in _OPERATIONS:
        parent = next((base for base in kind.__mro__ if base in _OPERATIONS), None)
        if parent is None:
            raise UnsupportedModelError(
                f"{kind.__name__} has no exact derivatives here: {node}. Write it with Pyomo's smooth functions."
            )
        _OPERATIONS[kind] = _OPERATIONS[parent]
    return _OPERATIONS[kind]


def is_equality(row: Any) -> bool:
    return not row.is_variable_type() and row.equality


class Graph:
    """Each Pyomo node is translated once. Variables, fixed or not, and mutable parameters become symbols."""

    def __init__(self, definitions: dict[int, Any]) -> None:
        """``definitions`` maps the id of a variable to the expression that replaces it."""
        self.tape = Tape()
        self.leaves: list[tuple[Any, Node]] = []
        self.named: list[tuple[Any, Any]] = []
        self._definitions = definitions
        self._done: dict[int, Node] = {}
        self._alive: list[Any] = []  # An id stays unique only while its object lives.

    def translate(self, root: Any) -> Node:
        """The node of one expression. Iterative, so that depth is no limit."""
        self._alive.append(root)
        if (known := self._done.get(id(root))) is not None:
            return known
        done, tape, waiting = self._done, self.tape, list[tuple[Any, Iterator[Any], list[Node]]]()
        node, children, values = None, iter((root,)), list[Node]()
        while True:
            for child in children:
                if (known := done.get(id(child))) is not None:
                    values.append(known)
                elif (kind := type(child)) in native_types:
                    values.append(tape.constant(child))
                elif (below := child.args if kind in _OPERATIONS else self._children(child)) is None:
                    values.append(done.setdefault(id(child), self._leaf(child)))
                else:
                    waiting.append((node, children, values))
                    node, children, values = child, iter(below), []
                    break
            else:
                if not waiting:
                    return values[0]
                operation = _OPERATIONS.get(type(node))  # Names and definitions have none.
                result = done[id(node)] = operation(tape, node, values) if operation else values[0]
                node, children, values = waiting.pop()
                values.append(result)

    def translate_rows(self, constraints: Sequence[Any]) -> list[Node]:
        """An equality's row is its residual, and a variable's its value."""
        nodes = []
        for row in constraints:
            _, body, upper = (None, row, None) if row.is_variable_type() else row.to_bounded_expression()
            nodes.append(self.translate(body - upper if is_equality(row) else body))
        return nodes

    def _children(self, node: Any) -> Sequence[Any] | None:
        if id(node) in self._definitions:
            return (self._definitions[id(node)],)
        if node.is_named_expression_type():
            if node.expr is None:
                raise UnsupportedModelError(f"The expression {node.name} has no value.")
            self.named.append((node, node.expr))
            return (node.expr,)
        if node.is_expression_type():
            _operation(node)
            return node.args
        return None

    def _leaf(self, node: Any) -> Node:
        if isinstance(node, _PyomoUnit) or node.is_constant():
            return self.tape.constant(node())
        if node.is_variable_type():
            check_variable(node)
        symbol = self.tape.symbol()
        self.leaves.append((node, symbol))
        return symbol
