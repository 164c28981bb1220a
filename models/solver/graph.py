"""Translation of Pyomo expressions into a CasADi graph."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import casadi
from casadi import SX
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo_expr
from pyomo.core.base.units_container import _PyomoUnit


class UnsupportedModelError(ValueError):
    """The model holds something that a smooth NLP solver cannot take."""


# SX.binary and SX.unary skip SWIG's overload search, which makes them eight times faster than the operators.
_binary, _unary = SX.binary, SX.unary

_FUNCTIONS = {
    name: getattr(casadi, f"OP_{name.upper()}")
    for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan")
    + ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")
} | {"abs": casadi.OP_FABS}

Operation = Callable[[Any, Sequence[SX]], SX]


def _sum(_: Any, terms: Sequence[SX]) -> SX:
    total = terms[0] if terms else SX(0)
    for term in terms[1:]:
        total = _binary(casadi.OP_ADD, total, term)
    return total


def _function(node: Any, arguments: Sequence[SX]) -> SX:
    name = node.getname()
    if name == "log10":
        return casadi.log10(arguments[0])
    if name not in _FUNCTIONS:
        raise UnsupportedModelError(f"{name}() is not smooth, so IPOPT cannot take it: {node}")
    return _unary(_FUNCTIONS[name], arguments[0])


def _power(_: Any, arguments: Sequence[SX]) -> SX:
    base, exponent = arguments
    return base if exponent.is_one() else _binary(casadi.OP_POW, base, exponent)


def _below(strict: bool, left: SX, right: SX) -> SX:
    return _binary(casadi.OP_LT if strict else casadi.OP_LE, left, right)


_OPERATIONS: dict[type, Operation] = {
    pyomo_expr.SumExpression: _sum,
    pyomo_expr.ProductExpression: lambda _, a: _binary(casadi.OP_MUL, a[0], a[1]),
    pyomo_expr.DivisionExpression: lambda _, a: _binary(casadi.OP_DIV, a[0], a[1]),
    pyomo_expr.NegationExpression: lambda _, a: _unary(casadi.OP_NEG, a[0]),
    pyomo_expr.PowExpression: _power,
    pyomo_expr.UnaryFunctionExpression: _function,
    pyomo_expr.Expr_ifExpression: lambda _, a: casadi.if_else(*a),
    pyomo_expr.EqualityExpression: lambda _, a: _binary(casadi.OP_EQ, a[0], a[1]),
    pyomo_expr.InequalityExpression: lambda node, a: _below(node.strict, a[0], a[1]),
    pyomo_expr.RangedExpression: lambda node, a: casadi.logic_and(
        _below(node.strict[0], a[0], a[1]), _below(node.strict[1], a[1], a[2])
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


class Graph:
    """Each Pyomo node is translated once. Variables, fixed or not, and mutable parameters become symbols."""

    def __init__(self, definitions: dict[int, Any]) -> None:
        """``definitions`` maps the id of a variable to the expression that replaces it."""
        self.leaves: list[tuple[Any, SX]] = []
        self.named: list[tuple[Any, Any]] = []
        self._definitions = definitions
        self._done: dict[int, SX] = {}
        self._alive: list[Any] = []  # An id stays unique only while its object lives.
        self._constants: dict[float, SX] = {}

    def translate(self, root: Any) -> SX:
        """The graph of one expression. Iterative, so that depth is no limit."""
        self._alive.append(root)
        done, waiting = self._done, list[tuple[Any, Iterator[Any], list[SX]]]()
        node, children, values = None, iter((root,)), list[SX]()
        while True:
            for child in children:
                if id(child) in done:
                    values.append(done[id(child)])
                elif type(child) in native_types:
                    values.append(self._constant(child))
                elif (below := child.args if type(child) in _OPERATIONS else self._children(child)) is None:
                    values.append(done.setdefault(id(child), self._leaf(child)))
                else:
                    waiting.append((node, children, values))
                    node, children, values = child, iter(below), []
                    break
            else:
                if not waiting:
                    return values[0]
                operation = _OPERATIONS.get(type(node))  # Names and definitions have none.
                result = done[id(node)] = operation(node, values) if operation else values[0]
                node, children, values = waiting.pop()
                values.append(result)

    def terms(self, root: Any) -> list[tuple[float, Any]]:
        """An expression as a sum of weighted terms, seen through names, signs and constant factors."""
        found, stack = [], [(1.0, root)]
        while stack:
            weight, node = stack.pop()
            if isinstance(node, pyomo_expr.SumExpression):
                stack.extend((weight, term) for term in node.args)
            elif isinstance(node, pyomo_expr.NegationExpression):
                stack.append((-weight, node.args[0]))
            elif isinstance(node, pyomo_expr.ProductExpression) and type(node.args[0]) in native_types:
                stack.append((weight * node.args[0], node.args[1]))
            elif type(node) not in native_types and node.is_named_expression_type():
                self.named.append((node, node.expr))
                stack.append((weight, node.expr))
            else:
                found.append((weight, node))
        return found

    def _children(self, node: Any) -> Sequence[Any] | None:
        if node.is_named_expression_type():
            if node.expr is None:
                raise UnsupportedModelError(f"The expression {node.name} has no value.")
            self.named.append((node, node.expr))
            return (node.expr,)
        if node.is_expression_type():
            _operation(node)
            return node.args
        return (self._definitions[id(node)],) if id(node) in self._definitions else None

    def _leaf(self, node: Any) -> SX:
        if isinstance(node, _PyomoUnit) or node.is_constant():
            return self._constant(node())
        if node.is_variable_type() and not node.fixed and not node.is_continuous():
            raise UnsupportedModelError(f"{node.name} is an integer variable, and IPOPT takes none. Fix or relax it.")
        symbol = SX.sym("z")
        self.leaves.append((node, symbol))
        return symbol

    def _constant(self, number: float) -> SX:
        if number not in self._constants:
            self._constants[number] = SX(float(number))
        return self._constants[number]
