import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from porewise.flowsheets import fit, optimize
from porewise.models import get_solver
from porewise.models.solver.compiler.components import UnsupportedModelError
from porewise.models.solver.compiler.program import Program
from porewise.models.solver.continuation.newton import SquareSystem, sparse
from porewise.models.solver.ipopt import runs as ipopt
from porewise.models.solver.ipopt.runs import ROUTES
from porewise.models.solver.optimization import optimum
from porewise.models.solver.optimization.reduced import Linearization
from porewise.scripts.doctor import hock_schittkowski_71

routes = pytest.mark.parametrize("route", list(ROUTES))

UNARY = [pyo.sin, pyo.cos, pyo.atan, pyo.tanh, lambda a: pyo.log(1 + a**2), lambda a: pyo.sqrt(2 + a**2), lambda a: -a]
BINARY = [
    lambda a, b: a + 2 * b,
    lambda a, b: a * pyo.sin(b),
    lambda a, b: a / (1.5 + b**2),
    lambda a, b: (1 + a**2) ** pyo.tanh(b),
    lambda a, b: pyo.exp(pyo.cos(a) - pyo.cos(b)),
]
trees = st.recursive(
    st.integers(0, 2),
    lambda inner: st.tuples(st.sampled_from(UNARY), inner) | st.tuples(st.sampled_from(BINARY), inner, inner),
    max_leaves=8,
)


def grow(tree, x):
    return x[tree] if isinstance(tree, int) else tree[0](*(grow(branch, x) for branch in tree[1:]))


def differences(function, x, step=1e-5):
    return np.array([(function(x + step * e) - function(x - step * e)) / (2 * step) for e in np.eye(len(x))]).T


def assert_derivatives_match_differences(model):
    program = Program(model)
    z, size = program.read(), program.size
    duals = np.linspace(0.7, 1.3, 1 + len(program.constraints))

    def by_pyomo(x):
        program.reset(np.append(x, z[size:]))
        return np.array([pyo.value(model.objective), *(pyo.value(row.body) for row in program.constraints)])

    def slopes(x):
        point = np.append(x, z[size:])
        return np.vstack([program.gradient(point), sparse(program.jacobian, point).toarray()])

    assert slopes(z[:size]) == pytest.approx(differences(by_pyomo, z[:size]), abs=1e-5, rel=1e-5)
    curvature = np.triu(differences(lambda x: duals @ slopes(x), z[:size]))
    assert sparse(program.hessian, z, duals[0], duals[1:]).toarray() == pytest.approx(curvature, abs=1e-5, rel=1e-5)


@given(trees, trees, st.lists(st.floats(-1.5, 1.5), min_size=3, max_size=3), st.booleans())
def test_derivatives_agree_with_finite_differences(goal, row, point, has_parameter):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), initialize=dict(enumerate(point)))
    model.x[2].fixed = has_parameter
    model.objective = pyo.Objective(expr=grow(goal, model.x) + sum(model.x.values()))
    model.row = pyo.Constraint(expr=grow(row, model.x) == 0)
    assert_derivatives_match_differences(model)


@pytest.mark.parametrize("seed", range(6))
def test_sparse_derivatives_of_narrow_rows_wide_rows_and_long_sums(seed):
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    model.x = x = pyo.Var(range(60), initialize=dict(enumerate(random.uniform(0.5, 1.5, 60))))
    model.p = pyo.Param(initialize=0.3, mutable=True)
    model.objective = pyo.Objective(expr=x[0] * sum(pyo.log(v) for v in x.values()))
    model.rows = pyo.ConstraintList()
    for width in [2, 3] * 10 + [20, 35][: seed % 3]:
        picked = random.choice(60, width, replace=False).tolist()
        model.rows.add(pyo.sin(pyo.exp(model.p) * sum(x[i] ** 2 for i in picked) / width) == 0)
    model.rows.add(sum(model.p * x[i] * x[i + 1] for i in range(59)) == 0)
    model.rows.add(pyo.exp(model.p) <= 2)
    assert_derivatives_match_differences(model)


@routes
def test_hock_schittkowski_71_with_duals(route):
    model = hock_schittkowski_71()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(get_solver(route=route).solve(model))
    assert [x.value for x in model.x.values()] == pytest.approx([1, 4.74299963, 3.82114998, 1.37940829], abs=1e-6)
    assert [model.dual[model.product], model.dual[model.sphere]] == pytest.approx([0.55229366, -0.16146856], abs=1e-6)


@routes
def test_rosenbrock_prints_its_log_on_request(route, capsys):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=-1.2), pyo.Var(initialize=1)
    model.objective = pyo.Objective(expr=(1 - model.x) ** 2 + 100 * (model.y - model.x**2) ** 2)
    stopped = get_solver({"max_iter": 2}, route).solve(model)
    assert stopped.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert (model.x.value, capsys.readouterr().out) == (-1.2, "")
    get_solver(route=route).solve(model, tee=True)
    assert [model.x.value, model.y.value] == pytest.approx([1, 1], abs=1e-6)
    assert "Optimal Solution Found" in capsys.readouterr().out


@routes
def test_maximization_follows_a_parameter_and_a_newly_fixed_variable(route):
    model, solver = pyo.ConcreteModel(), get_solver(route=route)
    model.x, model.y, model.total = pyo.Var(initialize=1), pyo.Var(initialize=1), pyo.Param(initialize=4, mutable=True)
    model.objective = pyo.Objective(expr=model.x * model.y, sense=pyo.maximize)
    model.budget = pyo.Constraint(expr=model.x + model.y == model.total)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    for total in (4, 10):
        model.total = total
        solver.solve(model)
        assert [model.x.value, model.dual[model.budget]] == pytest.approx([total / 2, total / 2])
    model.x.fix(3)
    solver.solve(model)
    assert model.y.value == pytest.approx(7)


@routes
def test_scaling_suffixes_resolve_a_tiny_variable(route):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1e-12)
    model.row = pyo.Constraint(expr=model.x**3 == 27e-36)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor.update([(model.x, 1e12), (model.row, 1e36)])
    get_solver(route=route).solve(model)
    assert model.x.value == pytest.approx(3e-12, rel=1e-7, abs=0)


@routes
def test_an_evaluation_error_shortens_the_step_or_is_named(route):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=10)
    model.logarithm = pyo.Constraint(expr=pyo.log(model.x) == -2)
    get_solver(route=route).solve(model)
    assert model.x.value == pytest.approx(math.exp(-2))
    model.x.set_value(-1)
    assert "logarithm" in get_solver(route=route).solve(model).solver.message


@pytest.mark.parametrize(
    ("domain", "function", "words"), [(pyo.Integers, abs, "integer"), (pyo.Reals, pyo.floor, "floor")]
)
def test_what_ipopt_cannot_take_is_named(domain, function, words):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=domain, initialize=1)
    model.objective = pyo.Objective(expr=function(model.x))
    with pytest.raises(UnsupportedModelError, match=words):
        get_solver().solve(model)


def test_reduced_derivatives_are_those_of_the_eliminated_problem():
    model = pyo.ConcreteModel()
    model.a, model.b, model.y = (pyo.Var(initialize=start) for start in (2.0, 3.0, math.log(6)))
    model.state = pyo.Constraint(expr=pyo.exp(model.y) == model.a * model.b)
    model.objective = pyo.Objective(expr=model.a * model.y)
    program = Program(model)
    slots = [program.slot(model.a), program.slot(model.b)]
    reduced = Linearization(SquareSystem(program, [model.a, model.b]), slots, program.read())
    assert reduced.gradient == pytest.approx([math.log(6) + 1, 2 / 3])  # Of a ln(a b).
    assert reduced.hessian(1.0, np.zeros(0)).ravel() == pytest.approx([1 / 2, 1 / 3, 1 / 3, -2 / 9])


@routes
def test_the_full_search_takes_over_where_the_reduced_one_gives_up(route, monkeypatch):
    monkeypatch.setattr(ipopt, "default_route", lambda: route)
    monkeypatch.setattr(optimum, "REDUCED_ITERATIONS", 1)
    assert optimize("fos").optimum["feed.mass_fraction"] == pytest.approx(0.208, abs=0.003)


def test_the_main_jobs_work_without_cyipopt(monkeypatch):
    monkeypatch.setattr(ipopt, "default_route", lambda: "casadi")
    monkeypatch.delitem(ROUTES, "cyipopt")
    assert optimize("fos").optimum["feed.mass_fraction"] == pytest.approx(0.208, abs=0.003)
    found = fit("pore_theory", "pore_theory_synthetic.csv", {"fit.compare": None})
    assert found.parameters["membrane.pore_radius"]["value"] == pytest.approx(0.8e-9, rel=0.005, abs=0)


@pytest.mark.parametrize("x", [0.25, 1.0, 2.0, 3.0])
def test_every_kind_of_node_has_the_value_that_pyomo_gives_it(x):
    model = pyo.ConcreteModel()
    model.x = v = pyo.Var(initialize=x)
    model.one = pyo.Param(initialize=1, mutable=True)
    conditions = [v < 1, v <= 1, v == 2, pyo.inequality(1, v, 2), pyo.inequality(1, v, 3, strict=True)]
    expressions = [pyo.Expr_if(condition, v**2, -v) for condition in conditions]
    expressions += [pyo.log10(v), abs(1 - v), 2**v, v**model.one, 7]
    expressions += [sum((k + 1) * v**k for k in range(count)) for count in range(2, 9)]
    program = Program(model, outputs=expressions)
    assert program.outputs(program.read()) == pytest.approx(list(map(pyo.value, expressions)), rel=1e-14)


def test_an_undefined_branch_that_is_not_taken_does_no_harm():
    model = pyo.ConcreteModel()
    model.x, model.p = pyo.Var(initialize=-2), pyo.Param(initialize=-1, mutable=True)
    model.objective = pyo.Objective(expr=pyo.Expr_if(model.x > 0, pyo.sqrt(model.x) * pyo.log(model.p), model.x**3))
    program = Program(model)
    z = program.read()
    assert [*program.goal(z), *program.gradient(z), *program.hessian(z, 1.0, [])] == [-8, 12, -12]


def test_an_expression_may_be_deeper_than_pythons_stack():
    model = pyo.ConcreteModel()
    model.x = nest = pyo.Var(initialize=1)
    for _ in range(1500):
        nest = pyo.cos(nest)
    program = Program(model, outputs=[nest])
    assert program.outputs(program.read()) == pytest.approx([0.7390851332151607])  # The cosine's fixed point.


@pytest.mark.parametrize("seed", range(4))
def test_derivatives_pass_through_many_layers_of_shared_steps(seed):
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    model.x = pyo.Var(range(8), initialize=dict(enumerate(random.uniform(0.5, 1.5, 8))))
    model.step, steps = pyo.Expression(range(18)), list(model.x.values())
    for step in model.step.values():
        first, second = (steps[k] for k in random.choice(np.arange(len(steps))[-9:], 2, replace=False))
        step.expr = BINARY[random.integers(len(BINARY))](first, second)
        steps.append(step)
    model.objective = pyo.Objective(expr=steps[-1] * steps[-2] + sum(model.x.values()))
    model.rows = pyo.Constraint(range(6), rule=lambda _, k: steps[-1 - k] * steps[-4 - 2 * k] == 0)
    assert_derivatives_match_differences(model)


def test_a_shared_step_that_is_undefined_in_a_branch_not_taken_leaves_the_derivatives_finite():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=-2.0)
    model.root = pyo.Expression(expr=pyo.sqrt(model.x))
    model.row = pyo.Constraint(expr=pyo.Expr_if(model.x >= 0, model.root + pyo.sin(model.root), model.x**2) == 0)
    program = Program(model)
    z = program.read()
    assert (program.jacobian(z), program.hessian(z, 1.0, np.ones(1))) == ([-4], [2])


def test_newton_damps_a_step_that_would_overshoot_for_ever():
    """Whole steps on atan(x) = 0 diverge from any start beyond 1.39."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=4.0)
    model.row = pyo.Constraint(expr=pyo.atan(model.x) == 0)
    program = Program(model)
    assert SquareSystem(program).solve(program.read()) == pytest.approx([0], abs=1e-10)
