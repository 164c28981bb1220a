"""IPOPT on a compiled program: through cyipopt, or else the copy inside CasADi."""

import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol
from weakref import WeakKeyDictionary

import casadi
import numpy as np
from pyomo.common.tee import TeeStream, capture_output

from .functions import Vector
from .scaling import Scales

ROUTES = ("cyipopt", "casadi")

STATUS_NAMES = {
    0: "Solve_Succeeded",
    1: "Solved_To_Acceptable_Level",
    2: "Infeasible_Problem_Detected",
    3: "Search_Direction_Becomes_Too_Small",
    4: "Diverging_Iterates",
    5: "User_Requested_Stop",
    6: "Feasible_Point_Found",
    -1: "Maximum_Iterations_Exceeded",
    -2: "Restoration_Failed",
    -3: "Error_In_Step_Computation",
    -4: "Maximum_CpuTime_Exceeded",
    -5: "Maximum_WallTime_Exceeded",
    -10: "Not_Enough_Degrees_Of_Freedom",
    -11: "Invalid_Problem_Definition",
    -12: "Invalid_Option",
    -13: "Invalid_Number_Detected",
}
SOLVED = (STATUS_NAMES[0], STATUS_NAMES[1], STATUS_NAMES[6])


@cache
def default_route() -> str:
    try:
        import cyipopt  # noqa: F401
    except (ImportError, OSError):
        return "casadi"
    return "cyipopt"


@dataclass(frozen=True)
class Joined:
    """Looks like a ``Compiled``: a call for numbers, ``function`` for symbols, and the ``positions`` of nonzeros."""

    evaluate: Callable[..., Any]
    function: Callable[[Any], Any] | None = None
    positions: Any = None

    def __call__(self, *arguments: Any) -> Vector:
        return self.evaluate(*arguments)


class Differentiable(Protocol):
    """What IPOPT needs of a ``Program``, or of something made from programs."""

    size: int

    @property
    def goal(self) -> Any: ...
    @property
    def gradient(self) -> Any: ...
    @property
    def residuals(self) -> Any: ...
    @property
    def jacobian(self) -> Any: ...
    @property
    def hessian(self) -> Any: ...


@dataclass(frozen=True)
class Problem:
    """Minimize ``scales.objective`` times a program's objective from ``start``, within bounds."""

    program: Differentiable
    start: Vector
    scales: Scales
    variable_bounds: tuple[Vector, Vector]
    constraint_bounds: tuple[Vector, Vector]

    def point(self, scaled: Vector) -> Vector:
        return np.concatenate([scaled * self.scales.variables, self.start[self.program.size :]])

    def scaled(self) -> dict[str, Vector]:
        sizes, factors = self.scales.variables, self.scales.constraints
        (lbx, ubx), (lbg, ubg) = self.variable_bounds, self.constraint_bounds
        x0 = self.start[: self.program.size] / sizes
        return {"x0": x0, "lbx": lbx / sizes, "ubx": ubx / sizes, "lbg": lbg * factors, "ubg": ubg * factors}


@dataclass(frozen=True)
class Outcome:
    """Where IPOPT stopped. A dual is the objective's derivative with respect to the bound."""

    status: str
    z: Vector
    iterations: int
    constraint_duals: Vector
    bound_duals: Vector

    @property
    def solved(self) -> bool:
        return self.status in SOLVED


def run_ipopt(problem: Problem, options: Mapping[str, Any], route: str | None = None, tee: bool = False) -> Outcome:
    options = {"print_level": 5, "sb": "yes", **options} | ({} if tee else {"print_level": 0})
    run = _through_cyipopt if (route or default_route()) == "cyipopt" else _through_casadi
    with ExitStack() as stack:
        if tee:  # IPOPT writes to the process's own stdout, which a notebook or a logger would miss.
            stack.enter_context(capture_output(stack.enter_context(TeeStream(sys.stdout)).STDOUT, capture_fd=True))
        status, scaled, iterations, row_multipliers, bound_multipliers = run(problem, options)
    scales = problem.scales
    return Outcome(
        status,
        problem.point(scaled),
        iterations,
        -row_multipliers * scales.constraints / scales.objective,
        -bound_multipliers / scales.variables / scales.objective,
    )


Raw = tuple[str, Vector, int, Vector, Vector]


class _Callbacks:
    """The scaled program, under the method names that cyipopt calls."""

    def __init__(self, problem: Problem, evaluation_error: type[Exception]) -> None:
        self._point, self._program, self._scales = problem.point, problem.program, problem.scales
        self._evaluation_error = evaluation_error
        self.iterations = 0
        sizes = self._scales.variables
        rows, columns = self.jacobianstructure()
        self._jacobian_scale = self._scales.constraints[rows] * sizes[columns]
        rows, columns = self.hessianstructure()
        self._hessian_scale = sizes[rows] * sizes[columns]

    def _finite(self, values: Vector) -> Vector:
        if not np.isfinite(values).all():
            raise self._evaluation_error  # IPOPT answers with a shorter step.
        return values

    def objective(self, x: Vector) -> float:
        return self._finite(self._program.goal(self._point(x)))[0] * self._scales.objective

    def gradient(self, x: Vector) -> Vector:
        return self._finite(self._program.gradient(self._point(x))) * self._scales.variables * self._scales.objective

    def constraints(self, x: Vector) -> Vector:
        return self._finite(self._program.residuals(self._point(x))) * self._scales.constraints

    def jacobianstructure(self) -> tuple[Any, Any]:
        return self._program.jacobian.positions

    def jacobian(self, x: Vector) -> Vector:
        return self._finite(self._program.jacobian(self._point(x))) * self._jacobian_scale

    def hessianstructure(self) -> tuple[Any, Any]:
        rows, columns = self._program.hessian.positions
        return columns, rows

    def hessian(self, x: Vector, multipliers: Vector, factor: float) -> Vector:
        weights = factor * self._scales.objective, multipliers * self._scales.constraints
        return self._finite(self._program.hessian(self._point(x), *weights)) * self._hessian_scale

    def intermediate(self, _mode: int, iteration: int, *_: Any) -> None:
        self.iterations = iteration


def _through_cyipopt(problem: Problem, options: dict[str, Any]) -> Raw:
    import cyipopt

    callbacks, scaled = _Callbacks(problem, cyipopt.CyIpoptEvaluationError), problem.scaled()
    ipopt = cyipopt.Problem(
        len(scaled["x0"]), len(scaled["lbg"]), callbacks, scaled["lbx"], scaled["ubx"], scaled["lbg"], scaled["ubg"]
    )
    for name, setting in options.items():
        _set_option(ipopt, name, setting)
    x, info = ipopt.solve(scaled["x0"])
    status = STATUS_NAMES.get(info["status"], f"Internal_Error_{info['status']}")
    return status, x, callbacks.iterations, info["mult_g"], info["mult_x_U"] - info["mult_x_L"]


def _set_option(ipopt: Any, name: str, setting: Any) -> None:
    """cyipopt picks an option's type from the value's, so a whole number may have to go in as the other kind."""
    is_whole = not isinstance(setting, str) and float(setting).is_integer()
    for attempt in (setting, float(setting), int(setting)) if is_whole else (setting,):
        try:
            return ipopt.add_option(name, attempt)
        except TypeError:
            continue
    raise ValueError(f"IPOPT does not accept the option {name} = {setting!r}.")


_CASADI_SOLVERS: WeakKeyDictionary[Differentiable, tuple[dict[str, Any], casadi.Function]] = WeakKeyDictionary()


def _casadi_solver(problem: Problem, options: dict[str, Any]) -> casadi.Function:
    program = problem.program
    if program in _CASADI_SOLVERS and _CASADI_SOLVERS[program][0] == options:
        return _CASADI_SOLVERS[program][1]
    counts = program.size, len(problem.start) - program.size, program.size, len(problem.scales.constraints), 1
    x, parameters, sizes, factors, factor = (casadi.SX.sym("s", count) for count in counts)
    z = casadi.vertcat(x * sizes, parameters)
    nlp = {
        "x": x,
        "p": casadi.vertcat(parameters, sizes, factors, factor),
        "f": factor * program.goal.function(z),
        "g": factors * program.residuals.function(z),
    }
    quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "no_nlp_grad": True}
    try:
        solver = casadi.nlpsol("ipopt", "ipopt", nlp, {"ipopt": options, **quiet})
    except RuntimeError as error:
        raise ValueError(f"IPOPT does not accept these options: {str(error).rsplit(': ', 1)[-1]}") from None
    _CASADI_SOLVERS[program] = options, solver
    return solver


def _through_casadi(problem: Problem, options: dict[str, Any]) -> Raw:
    scales, solver = problem.scales, _casadi_solver(problem, options)
    parameters: list[Any] = [
        problem.start[problem.program.size :],
        scales.variables,
        scales.constraints,
        [scales.objective],
    ]
    found = {
        name: value.full().ravel() for name, value in solver(p=np.concatenate(parameters), **problem.scaled()).items()
    }
    stats = solver.stats()
    return stats["return_status"], found["x"], stats.get("iter_count", 0), found["lam_g"], found["lam_x"]
