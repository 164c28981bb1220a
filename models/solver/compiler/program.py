"""A Pyomo block compiled into functions with exact sparse derivatives."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import casadi
import numpy as np
from casadi import MX, SX
from numpy.typing import NDArray
from pyomo.environ import Block, Constraint, Objective, Var, maximize

from .components import UnsupportedModelError, active_parts
from .copies import Copies, depends_on
from .definitions import defined_variable, is_kept_positive
from .equations import Equations
from .functions import Compiled, Vector
from .graph import Graph, is_equality
from .patterns import PatternBlock
from .tape import Node
from .twins import Twins, find_twins


class Additions(NamedTuple):
    """What a task compiles together with a model, which it leaves as it is.

    Attributes:
        block: Has further constraints, and the objective that takes the place of the model's own.
        ties: Fixed variables, each with the expression that it follows.
    """

    block: Block | None = None
    ties: Sequence[tuple[Any, Any]] = ()


NO_ADDITIONS = Additions()


class Program:
    """The NLP of a block, as functions of one vector ``z``: the variables, then the parameters.

    Fixed variables and mutable parameters are symbols, so one compilation serves all of their values. Derivatives are
    compiled on first use.

    Args:
        block: Its active constraints and objective are the NLP.
        free: Fixed variables to compile as variables all the same.
        outputs: Expressions for ``self.outputs(z)``.
        keep_bounds: Whether the bounds of substituted variables hold. Each such variable then stands as a row too,
            among the ``constraints``.
    """

    def __init__(
        self,
        block: Block,
        free: Iterable[Any] = (),
        outputs: Sequence[Any] = (),
        keep_bounds: bool = False,
        additions: Additions = NO_ADDITIONS,
    ) -> None:
        parts = active_parts(block, (Constraint, Objective, PatternBlock))
        if additions.block is not None:
            parts = [part for part in parts if part.ctype is not Objective]
            parts += active_parts(additions.block, (Constraint, Objective))
        rows, objectives, patterns = ([p for p in parts if p.ctype is k] for k in (Constraint, Objective, PatternBlock))
        if len(objectives) > 1:
            names = ", ".join(objective.name for objective in objectives)
            raise UnsupportedModelError(
                f"The model has {len(objectives)} active objectives, but IPOPT takes one: {names}."
            )
        self.objective = objectives[0] if objectives else None
        self._keep_bounds, self._additions = keep_bounds, additions  # Their parts refer to their block only weakly.
        self._source = [(part, part.expr) for part in parts if part.ctype is not PatternBlock]
        forced = {id(variable): variable for variable in free}

        self.defined: list[tuple[Any, Any]] = []
        definitions = {id(variable): expression for variable, expression in additions.ties}
        groups = [rows, *(active_parts(pattern, Constraint) for pattern in patterns)]
        rows, *repeated = (self._without_definitions(group, forced, definitions) for group in groups)
        self.bounded = self._bounded_definitions()
        self._translate(Graph(definitions), rows, list(zip(patterns, repeated)), outputs, forced, additions.ties)
        self._fixed = [(v, v.fixed) for v in self.leaves + [v for v, _ in self.defined] if v.is_variable_type()]

    def _translate(
        self,
        graph: Graph,
        rows: list[Any],
        patterns: Sequence[tuple[Block, list[Any]]],
        outputs: Sequence[Any],
        forced: dict[int, Any],
        ties: Sequence[tuple[Any, Any]],
    ) -> None:
        """The rows of patterns and of twins follow the others. ``patterns`` has each one's block with its rows."""
        groups = find_twins(rows, self.defined)
        of_twins = {id(part) for group in groups for twin in group for part in (*twin.rows, *twin.defined)}
        self.constraints = [*(row for row in rows if id(row) not in of_twins), *self.bounded]
        own_rows = graph.translate_rows(self.constraints)
        self._copies: list[Copies] = []
        for block, own in patterns:
            self._copies.append(Copies(block.pattern, graph, graph.translate_rows(own)))
            self.constraints += own * len(block.pattern.arguments)
        self._twins = [Twins(group, graph) for group in groups]
        self.constraints += [row for twins in self._twins for row in twins.rows]
        self.is_equality = np.array([is_equality(row) for row in self.constraints], dtype=bool)
        goal = graph.translate(0 if self.objective is None else self.objective.expr)
        for variable in forced.values():
            graph.translate(variable)
        in_equations = len(graph.leaves)

        results = [graph.translate(expression) for expression in outputs]
        for copies in self._copies:
            copies.translate_results(graph)
        pairs = {id(pair[0]): pair for pair in self.defined}
        own = [variable for variable, _ in self.defined if id(variable) not in of_twins]
        self.defined = [pairs[id(v)] for v in (*(v for twins in self._twins for v in twins.defined), *own)]
        self._substituted = [variable for variable, _ in (*self.defined, *ties)]
        defined = [graph.translate(variable) for variable in (*own, *(variable for variable, _ in ties))]
        further = [nodes for copies in self._copies for nodes in copies.nodes] + [t.nodes(graph) for t in self._twins]
        z = self._order_leaves(graph.leaves, in_equations, forced)

        columns = iter(graph.tape.columns(z, own_rows, [goal], results, defined, *further))
        self._z, self._rows, self._goal, self._outputs, self._defined_values = islice(columns, 5)
        for copies in self._copies:
            copies.take(list(islice(columns, len(copies.nodes))), self._z, self.size, self.slot)
        for twins, arguments in zip(self._twins, columns):
            twins.take(arguments, self._z[: self.size])
        self._named = graph.named + [named for twins in self._twins for named in twins.named]

    @property
    def maximizes(self) -> bool:
        return self.objective is not None and self.objective.sense == maximize

    def _bounded_definitions(self) -> list[Any]:
        return [variable for variable, _ in self.defined if self._keep_bounds and variable.bounds != (None, None)]

    def _without_definitions(self, rows: list[Any], forced: dict[int, Any], definitions: dict[int, Any]) -> list[Any]:
        """They go into ``definitions``, by the id of their variable."""
        kept = []
        for row in rows:
            variable = defined_variable(row)
            if variable is None or id(variable) in definitions or id(variable) in forced:
                kept.append(row)
            else:
                definitions[id(variable)] = row.expr.args[1]
                self.defined.append((variable, row))
        return kept

    def _order_leaves(self, leaves: list[tuple[Any, Node]], in_equations: int, forced: dict[int, Any]) -> list[Node]:
        variables, parameters = list[tuple[Any, Node]](), list[tuple[Any, Node]]()
        for position, (leaf, symbol) in enumerate(leaves):
            is_free = position < in_equations and leaf.is_variable_type() and (not leaf.fixed or id(leaf) in forced)
            (variables if is_free else parameters).append((leaf, symbol))
        self.size = len(variables)
        self.leaves = [leaf for leaf, _ in variables + parameters]
        self.variables = self.leaves[: self.size]
        self._slots = {id(leaf): slot for slot, leaf in enumerate(self.leaves)}
        return [symbol for _, symbol in variables + parameters]

    @cached_property
    def units(self) -> NDArray[np.str_]:
        """The name of each variable's unit."""
        components = {id(variable.parent_component()): variable for variable in self.variables}
        names = {key: str(variable.get_units()) for key, variable in components.items()}
        return np.array([names[id(variable.parent_component())] for variable in self.variables], dtype=str)

    def __contains__(self, leaf: Any) -> bool:
        return id(leaf) in self._slots

    def slot(self, leaf: Any) -> int:
        """Where a variable or parameter sits in ``z``."""
        return self._slots[id(leaf)]

    def describes(self, block: Block) -> bool:
        """Whether the block still has the equations and the fixed variables that were compiled."""
        parts = active_parts(block, (Constraint, Objective))
        return (
            len(parts) == len(self._source)
            and all(part is old and part.expr is body for part, (old, body) in zip(parts, self._source))
            and all(named.expr is body for named, body in self._named)
            and all(v.fixed == fixed and (fixed or v.is_continuous()) for v, fixed in self._fixed)
            and list(map(id, self._bounded_definitions())) == list(map(id, self.bounded))
        )

    def read(self) -> Vector:
        """``z`` from the model. A variable without a value starts at zero, or at its nearest bound."""
        values = [leaf(exception=False) for leaf in self.leaves]
        for slot, (leaf, number) in enumerate(zip(self.leaves, values)):
            if number is None:
                if not leaf.is_variable_type() or leaf.fixed:
                    raise UnsupportedModelError(f"{leaf.name} is fixed, or a parameter, but has no value.")
                values[slot] = np.clip(0.0, *bounds_of(leaf))
        return np.array(values, dtype=float)

    def solution(self, z: Vector) -> list[tuple[Any, float]]:
        """Every variable with its value at ``z``, the substituted ones included."""
        defined = zip(self._substituted, self._defined(z).tolist())
        return [*zip(self.variables, z.tolist()), *defined]

    def load(self, z: Vector) -> None:
        """Put the variables of ``z`` into the model, and work out the substituted ones."""
        for variable, number in self.solution(z):
            variable.set_value(number, skip_validation=True)

    def reset(self, z: Vector) -> None:
        """Put all of ``z`` into the model, parameters too, and work out nothing."""
        for leaf, number in zip(self.leaves, z.tolist()):
            if leaf.is_variable_type():
                leaf.set_value(number, skip_validation=True)
            else:
                leaf.set_value(number)

    def variable_bounds(self) -> tuple[Vector, Vector]:
        lower, upper = np.array([bounds_of(variable) for variable in self.variables]).reshape(-1, 2).T
        is_positive = np.array([is_kept_positive(variable) for variable in self.variables], dtype=bool)
        lower[is_positive] = np.maximum(lower[is_positive], 0.0)
        return lower.copy(), upper.copy()

    def constraint_bounds(self) -> tuple[Vector, Vector]:
        limits = [(0.0, 0.0) if equal else bounds_of(row) for row, equal in zip(self.constraints, self.is_equality)]
        lower, upper = np.array(limits).reshape(-1, 2).T
        return lower.copy(), upper.copy()

    def _written_out(self, expressions: SX) -> SX:
        for copies in self._copies:
            expressions = copies.written_out(expressions)
        return expressions

    @cached_property
    def _equations(self) -> Equations:
        goal, rows = self._written_out(self._goal), self._written_out(self._rows)
        repeats = [part.repeat() for part in self._copies] + [part.repeat() for part in self._twins]
        return Equations(self._z, self.size, goal, rows, repeats)

    @cached_property
    def residuals(self) -> Compiled:
        return self._equations.residuals()

    @cached_property
    def goal(self) -> Compiled:
        return self._equations.goal()

    @cached_property
    def jacobian(self) -> Compiled:
        return self._equations.jacobian()

    @cached_property
    def gradient(self) -> Compiled:
        return self._equations.gradient()

    @cached_property
    def hessian(self) -> Compiled:
        """Upper triangle of the Lagrangian's Hessian, from ``z``, the objective's factor and the multipliers."""
        return self._equations.hessian()

    def curvature(self, z: Vector, factor: float, multipliers: Vector, directions: Vector) -> Vector:
        """The same Hessian between some directions, which are columns."""
        upper = self.hessian.as_matrix(self.hessian(z, factor, multipliers))
        half = directions.T @ (upper @ directions - upper.diagonal()[:, None] * directions / 2)
        return half + half.T

    @cached_property
    def outputs(self) -> Compiled:
        function, given = casadi.Function("outputs", [self._z], [self._outputs]), MX.sym("z", self._z.numel())
        z = MX(given)
        for copies in self._copies:
            if copies.slots:
                z[copies.slots] = casadi.vec(copies.values(given))
        return Compiled([given], casadi.densify(function(z)))

    def output_jacobian(self, which: Sequence[int]) -> Compiled:
        """Derivatives of some outputs with respect to the variables."""
        outputs = self._written_out(self._outputs[list(which)])
        return Equations(self._z, self.size, SX(0), outputs).jacobian()

    @cached_property
    def _defined(self) -> Compiled:
        return Compiled([self._z], casadi.vertcat(*(twins.values for twins in self._twins), self._defined_values))

    def rows_with_variables(self, z: Vector) -> NDArray[np.bool_]:
        """Which rows still hold a variable once the parameters have their values in ``z``. A zero can remove one."""
        x, parameters = casadi.vertsplit(self._z, [0, self.size, len(z)])
        rows = casadi.vertcat(self._rows, *(twins.residuals for twins in self._twins))
        rows = casadi.substitute(rows, parameters, SX(casadi.DM(z[self.size :])))
        return np.diff(casadi.jacobian(casadi.densify(rows), x).sparsity().T.colind()) > 0

    def matters(self, leaves: Sequence[Any], outputs: Sequence[int]) -> list[bool]:
        """Whether any equation, or one of these outputs, depends on each leaf."""
        everything = casadi.vertcat(self._rows, self._outputs[list(outputs)], self._goal)
        repeated = [part for c in self._copies for part in (c.rows, casadi.vec(c.arguments), c.results_in(everything))]
        repeated += [twins.residuals for twins in self._twins]
        is_used = depends_on(casadi.vertcat(everything, *repeated), self._z)
        return [leaf in self and is_used[self.slot(leaf)] for leaf in leaves]


def bounds_of(part: Var | Constraint) -> tuple[float, float]:
    lower, upper = part.lb, part.ub
    return -np.inf if lower is None else lower, np.inf if upper is None else upper
