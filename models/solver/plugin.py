"""The Pyomo solver plugin."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.common.collections import Bunch
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.environ import Block, SolverFactory, Suffix
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from .ipopt import ROUTES, SOLVED, Outcome, Problem, default_route, run_ipopt
from .program import Program
from .scaling import scales_from_suffixes

_TERMINATIONS = dict.fromkeys(SOLVED, (SolverStatus.ok, TerminationCondition.optimal)) | {
    "Infeasible_Problem_Detected": (SolverStatus.warning, TerminationCondition.infeasible),
    "Diverging_Iterates": (SolverStatus.warning, TerminationCondition.unbounded),
    "Maximum_Iterations_Exceeded": (SolverStatus.warning, TerminationCondition.maxIterations),
    "Maximum_CpuTime_Exceeded": (SolverStatus.warning, TerminationCondition.maxTimeLimit),
    "Maximum_WallTime_Exceeded": (SolverStatus.warning, TerminationCondition.maxTimeLimit),
}

# Options of the AMPL executable, and of HSL's linear solvers, which no wheel may ship.
_AMPL_OPTIONS = ("halt_on_ampl_error", "wantsol")
_HSL = ("ma27", "ma57", "ma77", "ma86", "ma97", "mc19", "hsllib")

_FEASIBLE = 1e-8


@SolverFactory.register("porewise", doc="IPOPT with exact derivatives from CasADi")
class Ipopt:
    """IPOPT for any smooth Pyomo model. The last model stays compiled until its equations or its fixed set change.

    Args:
        options: IPOPT's options.
        route: ``"cyipopt"`` or ``"casadi"``. By default cyipopt, where it can be imported.
    """

    name = "porewise"

    def __init__(self, options: Mapping[str, Any] | None = None, route: str | None = None, **_: Any) -> None:
        if route not in (None, *ROUTES):
            raise ValueError(f"route is {route!r}; choose from {', '.join(ROUTES)}.")
        self.route = route or default_route()
        self.options = Bunch(**dict(options or {}))
        self.config = Bunch(writer_config={})  # IDAES sets this. There is no file writer to configure.
        self._program: Program | None = None

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def __enter__(self) -> "Ipopt":
        return self

    def __exit__(self, *_: Any) -> None:
        self._program = None

    def solve(
        self,
        model: Block,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        load_solutions: bool = True,
        timelimit: float | None = None,
        symbolic_solver_labels: bool = False,
        keepfiles: bool = False,
    ) -> SolverResults:
        """Solve a model or a block. Only a converged solution is loaded; otherwise the model stays as it was."""
        started = time.perf_counter()
        if self._program is None or not self._program.describes(model):
            self._program = Program(model)
        program = self._program
        settings = self._usable({**self.options, **(options or {})})
        if timelimit is not None:
            settings["max_cpu_time"] = float(timelimit)
        outcome = self._run(program, settings, tee)

        results = _results(program, outcome, time.perf_counter() - started)
        if outcome.solved and load_solutions:
            program.load(outcome.z)
            _load_duals(model, program, outcome)
        elif outcome.solved:
            _attach_solution(results, program, outcome)
        return results

    def _usable(self, options: dict[str, Any]) -> dict[str, Any]:
        if options.get("nlp_scaling_method") == "user-scaling":
            options["nlp_scaling_method"] = "none"  # The suffixes are always applied, before IPOPT sees the model.
        return {
            name: setting
            for name, setting in options.items()
            if name not in _AMPL_OPTIONS and not name.startswith(_HSL) and setting not in _HSL
        }

    def _run(self, program: Program, options: dict[str, Any], tee: bool) -> Outcome:
        start, scales = program.read(), scales_from_suffixes(program)
        if program.maximizes:
            scales = replace(scales, objective=-scales.objective)

        # Rows without a free variable are checked here and hidden from IPOPT, which would count them as equations.
        lower, upper = program.constraint_bounds()
        variable_bounds = program.variable_bounds()
        idle = np.ones(len(lower), dtype=bool)
        idle[program.jacobian.positions[0]] = False
        rows = program.residuals(start)[idle]
        slack = _FEASIBLE / scales.constraints[idle]
        holds = np.all((rows >= lower[idle] - slack) & (rows <= upper[idle] + slack))
        holds &= np.all(lower <= upper) and np.all(variable_bounds[0] <= variable_bounds[1])
        if not holds or program.size == 0:
            status = SOLVED[0] if holds else "Infeasible_Problem_Detected"
            return Outcome(status, start, 0, np.zeros(len(lower)), np.zeros(program.size))
        lower[idle], upper[idle] = -np.inf, np.inf
        return run_ipopt(Problem(program, start, scales, variable_bounds, (lower, upper)), options, self.route, tee)


def _results(program: Program, outcome: Outcome, seconds: float) -> SolverResults:
    results = SolverResults()
    solver = results.solver
    solver.name = Ipopt.name
    solver.status, solver.termination_condition = _TERMINATIONS.get(
        outcome.status, (SolverStatus.error, TerminationCondition.error)
    )
    solver.message = outcome.status.replace("_", " ")
    if outcome.status == "Invalid_Number_Detected":
        solver.message += f": {_first_undefined(program, outcome)} or its derivative cannot be evaluated"
    solver.iterations, solver.time = outcome.iterations, seconds
    results.problem.number_of_variables = program.size
    results.problem.number_of_constraints = len(program.constraints)
    return results


def _first_undefined(program: Program, outcome: Outcome) -> str:
    for z in (outcome.z, program.read()):
        undefined = ~np.isfinite(program.residuals(z))
        undefined[program.jacobian.positions[0][~np.isfinite(program.jacobian(z))]] = True
        if undefined.any():
            return program.constraints[int(undefined.argmax())].name
    return "the objective"


def _duals(program: Program, outcome: Outcome) -> dict[str, list[tuple[Any, float]]]:
    """Suffix values, with the names and signs of Pyomo's own IPOPT interface."""
    sign = -1 if program.maximizes else 1
    at_lower = np.where(sign * outcome.bound_duals > 0, outcome.bound_duals, 0.0)
    return {
        "dual": list(zip(program.constraints, outcome.constraint_duals.tolist())),
        "ipopt_zL_out": list(zip(program.variables, at_lower.tolist())),
        "ipopt_zU_out": list(zip(program.variables, (outcome.bound_duals - at_lower).tolist())),
    }


def _load_duals(model: Block, program: Program, outcome: Outcome) -> None:
    if model.is_indexed():
        return
    for name, values in _duals(program, outcome).items():
        suffix = model.component(name)
        if isinstance(suffix, Suffix) and suffix.import_enabled():
            suffix.clear()
            suffix.update(values)


def _attach_solution(results: SolverResults, program: Program, outcome: Outcome) -> None:
    """Leave the solution in the results, for ``model.solutions.load_from``."""
    symbols, solution = SymbolMap(), Solution()
    solution.status = SolutionStatus.optimal

    def label(part: Any) -> str:
        return symbols.getSymbol(part, lambda _: f"s{len(symbols.bySymbol)}")

    for variable, number in program.solution(outcome.z):
        solution.variable[label(variable)] = {"Value": number}
    for name, values in _duals(program, outcome).items():
        for part, number in values:
            if name == "dual":
                solution.constraint[label(part)] = {"Dual": number}
            else:
                solution.variable[label(part)][name] = number
    results.solution.insert(solution)
    results._smap = symbols


def get_solver(options: Mapping[str, Any] | None = None, route: str | None = None) -> Ipopt:
    """IPOPT for any smooth Pyomo model, with IPOPT's ``options``. ``route`` forces ``"cyipopt"`` or ``"casadi"``."""
    return Ipopt(options, route)


def use_as_default_solver() -> None:
    """Answer to the names by which IDAES, parmest and WaterTAP ask for IPOPT. Call it after importing them."""
    for name in ("ipopt", "ipopt_v2", "ipopt-watertap"):
        SolverFactory.unregister(name)
        SolverFactory.register(name, doc=SolverFactory.doc(Ipopt.name))(Ipopt)
