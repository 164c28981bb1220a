"""The solver solves the model that it is given, or says what it cannot take."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.dae import ContinuousSet, DerivativeVar, Integral
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

from porewise.flowsheets import build_flowsheet
from porewise.models import get_solver
from porewise.models.solver.compiler.definitions import equation, mark_as_definition
from porewise.models.solver.ipopt.runs import ROUTES
from porewise.scripts.doctor import hock_schittkowski_71
from tests.cases import two_sugars

routes = pytest.mark.parametrize("route", list(ROUTES))


def parabola():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 3), initialize=1.5)
    model.goal = pyo.Objective(expr=(model.x - 1) ** 2)
    return model


def is_solved(model, solver=None, **keywords):
    return pyo.check_optimal_termination((solver or get_solver()).solve(model, **keywords))


def an_arc(m):
    m.a, m.b = Port(initialize={"x": m.y[1]}), Port(initialize={"x": m.y[2]})
    return Arc(source=m.a, destination=m.b)


def a_derivative(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.state = pyo.Var(m.t)
    return DerivativeVar(m.state)


def an_integral(m):
    m.inner.t = ContinuousSet(bounds=(0, 1))
    return Integral(m.inner.t, wrt=m.inner.t, rule=lambda _, t: t**2 * m.x)


def a_logical_constraint(m):
    m.on = pyo.BooleanVar()
    return pyo.LogicalConstraint(expr=~m.on)


UNSUPPORTED = [
    lambda m: pyo.SOSConstraint(var=m.y, sos=1),
    lambda m: Disjunction(expr=[[m.x <= 0.5], [m.x >= 2]]),
    lambda m: Complementarity(expr=complements(m.y[1] >= 0, m.y[2] >= 0)),
    an_arc,
    a_derivative,
    an_integral,
    a_logical_constraint,
]


@pytest.mark.parametrize("make", UNSUPPORTED)
def test_an_active_component_that_ipopt_cannot_take_is_named_even_after_a_solve(make):
    model, solver = parabola(), get_solver()
    model.y = pyo.Var([1, 2], bounds=(0, 1))
    assert is_solved(model, solver)
    model.inner = pyo.Block()
    model.inner.culprit = make(model)
    with pytest.raises(ValueError, match=r"inner\.culprit"):
        solver.solve(model)
    model.inner.deactivate()
    assert is_solved(model, solver)


CHANGES = ["sense", "fix", "unfix", "bounds", "no bounds", "parameter", "switch", "restate", "expression"]
small = st.sampled_from([-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0])
shapes = st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(0, 3), st.integers(0, 3), small)


def random_row(m, first, second, form, relation, number):
    a, b = m.x[first], m.x[second]
    body = [a + 2 * b, m.p * (a - 1), a * b + m.named, a**2 + m.p * b][form]
    return [body == number, body <= number + m.p, body >= number, (number - 1, body, m.p + 2)][relation]


def change(m, name, index, number, shape):
    variable, row = m.x[index], m.rows[1 + index % len(m.rows)]
    actions = {
        "sense": lambda: m.goal.set_sense(pyo.maximize if m.goal.is_minimizing() else pyo.minimize),
        "fix": lambda: variable.fix(number, skip_validation=True),
        "unfix": variable.unfix,
        "bounds": lambda: setattr(variable, "bounds", (number - 1, number + 0.5)),
        "no bounds": lambda: setattr(variable, "bounds", (None, None)),
        "parameter": lambda: m.p.set_value(number),
        "switch": row.deactivate if row.active else row.activate,
        "restate": lambda: row.set_value(random_row(m, *shape)),
        "expression": lambda: m.named.set_value(number * variable),
    }
    actions[name]()


@settings(max_examples=60)
@given(
    st.lists(shapes, min_size=1, max_size=3),
    st.lists(st.tuples(st.sampled_from(CHANGES), st.integers(0, 4), small, shapes), min_size=1, max_size=6),
    st.sampled_from(list(ROUTES)),
)
def test_whenever_it_says_optimal_pyomo_finds_every_constraint_and_bound_satisfied(rows, changes, route):
    """``x[4]`` is defined by the others, and so is substituted away while it is free and has no bounds."""
    m, solver = pyo.ConcreteModel(), get_solver({"max_iter": 60}, route)
    m.x = pyo.Var(range(5), initialize=0.3, bounds=lambda _, k: (-3, 3) if k < 4 else (None, None))
    m.p, m.named = pyo.Param(initialize=1.0, mutable=True), pyo.Expression(expr=m.x[0])
    m.definition = pyo.Constraint(expr=equation(m.x[4], m.x[0] * m.x[1] + 1))
    mark_as_definition(m.definition)
    m.goal = pyo.Objective(expr=sum((m.x[k] - k / 2) ** 2 for k in range(3)))
    m.rows = pyo.ConstraintList()
    for shape in rows:
        m.rows.add(random_row(m, *shape))
    for step in [None, *changes]:
        if step:
            change(m, *step)
        before = [variable.value for variable in m.x.values()]
        if not is_solved(m, solver):
            assert [variable.value for variable in m.x.values()] == before
            continue
        limited = [(v, v.value) for v in m.x.values()]
        limited += [(row, pyo.value(row.body)) for row in m.component_data_objects(pyo.Constraint, active=True)]
        for part, number in limited:
            assert (part.lb is None or number >= part.lb - 1e-6) and (part.ub is None or number <= part.ub + 1e-6)


def test_a_changed_sense_is_seen():
    model, solver = parabola(), get_solver()
    solver.solve(model)
    model.goal.sense, model.x.value = pyo.maximize, 2
    solver.solve(model)
    assert model.x.value == pytest.approx(3, abs=1e-6)


def test_bounds_hold_on_substituted_and_on_fixed_variables():
    model, solver = build_flowsheet(two_sugars("fixed")), get_solver()
    assert is_solved(model, solver)
    model.fs.unit.inlet.temperature[0].setub(300)
    assert not is_solved(model, solver)
    model.fs.unit.inlet.temperature[0].setub(350)
    model.fs.unit.area.setlb(1)
    assert "fs.unit.area is fixed at 0.0001, outside" in solver.solve(model).solver.message


@routes
def test_rows_that_a_parameter_switches_off_are_no_obstacle_until_it_switches_them_on(route):
    model, solver = parabola(), get_solver(route=route)
    model.on = pyo.Param([1, 2], initialize=0, mutable=True)
    model.rows = pyo.Constraint([1, 2], rule=lambda m, k: m.on[k] * (m.x - 2 * k) == 0)
    assert is_solved(model, solver) and model.x.value == pytest.approx(1, abs=1e-6)
    model.on[1] = 1
    assert is_solved(model, solver) and model.x.value == pytest.approx(2)


@routes
@pytest.mark.parametrize(
    "keywords",
    [
        {"options": {"max_iter": "1"}},
        {"options": {"max_iter": np.int64(1), "tol": np.float32(1e-8), "mu_init": 1}},
        {"options": {"OF_max_iter": 1.0, "linear_solver": "ma27", "warm_start_init_point": False}},
        {"options_string": "tol=1d-8 maxit=1", "report_timing": False},
        {"solver_options": {"max_iter": 1}, "export_defined_variables": False, "file_determinism": 10},
    ],
    ids=range(5),
)
def test_options_arrive_in_every_form_that_pyomo_takes(keywords, route):
    results = get_solver(route=route).solve(hock_schittkowski_71(), **keywords)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations


@routes
def test_version_log_and_mistakes(route, tmp_path):
    solver = get_solver(route=route)
    assert solver.version()[:2] >= (3, 14)
    solver.solve(parabola(), logfile=tmp_path / "run.log")
    assert "Optimal Solution Found" in (tmp_path / "run.log").read_text()
    for keywords in ({"options": {"tolerance": 1e-8}}, {"tolerance": 1e-8}):
        with pytest.raises(ValueError, match="tolerance"):
            solver.solve(parabola(), **keywords)


@routes
def test_a_warm_start_from_the_suffixes_is_already_optimal(route):
    model, solver = hock_schittkowski_71(), get_solver(route=route)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    solver.solve(model, suffixes=["ipopt_zL_out", "ipopt_zU_out"])
    for side in "LU":
        model.add_component(f"ipopt_z{side}_in", suffix := pyo.Suffix(direction=pyo.Suffix.EXPORT))
        suffix.update(model.component(f"ipopt_z{side}_out"))
    pushes = dict.fromkeys(("warm_start_bound_push", "warm_start_mult_bound_push", "warm_start_slack_bound_push"), 1e-9)
    warm = {"warm_start_init_point": "yes", "mu_init": 1e-9, "tol": 1e-6, **pushes}
    assert solver.solve(model, options=warm).solver.iterations == 0


def test_a_substituted_row_has_its_dual():
    """With y = x + b, the least of x^2 + (y - 2)^2 is (2 - b)^2 / 2."""
    model = pyo.ConcreteModel()
    model.x, model.y, model.dual = pyo.Var(), pyo.Var(), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.row = pyo.Constraint(expr=equation(model.y, model.x))
    mark_as_definition(model.row)
    model.goal = pyo.Objective(expr=model.x**2 + (model.y - 2) ** 2)
    assert get_solver().solve(model).problem.number_of_variables == 1
    assert model.dual[model.row] == pytest.approx(-2)


@pytest.mark.parametrize(("number", "holds"), [(5e-9, False), (-5e-9, False), (1e-9, True), (0, True)])
def test_a_small_fixed_variable_is_held_to_its_small_bounds(number, holds):
    model = parabola()
    model.radius = pyo.Var(bounds=(0, 1e-9))
    model.radius.fix(number, skip_validation=True)
    assert is_solved(model) == holds


@routes
def test_an_equality_holds_at_a_large_bound(route):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 1e6)), pyo.Var()
    model.row = pyo.Constraint(expr=model.y == 1e3 * (model.x - 1e6))
    model.goal = pyo.Objective(expr=model.x, sense=pyo.maximize)
    assert is_solved(model, get_solver(route=route))
    assert model.y.value == pytest.approx(0, abs=1e-4)


@routes
@pytest.mark.parametrize("factor", [1e-12, 1e-8, 1e-6, 1e-3, 1e6])
def test_a_scaling_factor_does_not_loosen_a_row(factor, route):
    model, solver = parabola(), get_solver(route=route)
    model.row = pyo.Constraint(expr=model.x <= 0.5)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.row] = factor
    assert is_solved(model, solver) and model.x.value == pytest.approx(0.5, abs=1e-6)
    model.x.setlb(0.6)
    assert not is_solved(model, solver)
    model.x.fix(0.7)
    assert not is_solved(model, solver)


@routes
def test_valid_options_are_taken_in_silence(route, capfd):
    options = {"max_cpu_time": 10, "tol": 1, "max_iter": 100.0, "acceptable_iter": 5.0, "linear_solver": "MA57"}
    assert is_solved(parabola(), get_solver(options, route))
    assert capfd.readouterr() == ("", "")


def test_a_failure_is_raised_on_request():
    assert is_solved(parabola(), raise_exception_on_nonoptimal_result=True)
    with pytest.raises(NoOptimalSolutionError):
        get_solver({"max_iter": 1}).solve(hock_schittkowski_71(), raise_exception_on_nonoptimal_result=True)


def test_a_parameter_may_be_rounded_but_a_variable_may_not():
    model, solver = parabola(), get_solver()
    model.p = pyo.Param(initialize=1.2, mutable=True)
    model.row = pyo.Constraint(expr=2 * model.x == pyo.ceil(model.p) + pyo.floor(model.p))
    assert is_solved(model, solver) and model.x.value == pytest.approx(1.5)
    model.p = 2.2
    assert is_solved(model, solver) and model.x.value == pytest.approx(2.5)
    model.row.set_value(pyo.ceil(model.x) == 2)
    with pytest.raises(ValueError, match="not smooth"):
        solver.solve(model)
