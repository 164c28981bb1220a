"""The Pyomo solver plugin."""

import math
import os
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from typing import Any, TextIO

import numpy as np
from pyomo.common.collections import Bunch
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.environ import Block, SolverFactory, Suffix, Var
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from ..compiler.components import active_parts, refuse_unsupported
from ..compiler.functions import Vector
from ..compiler.program import Program
from ..ipopt import feasibility
from ..ipopt.options import Setting, parse_options, usable_options
from ..ipopt.problem import INFEASIBLE, OUT_OF_ITERATIONS, SOLVED, UNDEFINED, UNPHYSICAL, Duals, Outcome
from ..ipopt.runs import ROUTES, Runs, default_route, ipopt_version
from ..ipopt.simultaneous import Simultaneous
from ..limits import LimitChecker, fatal_limits_in
from . import history
from .posing import ModelProblems
from .suffixes import Entries, imported_suffixes

_TERMINATIONS = dict.fromkeys(SOLVED, (SolverStatus.ok, TerminationCondition.optimal)) | {
    INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    UNPHYSICAL: (SolverStatus.warning, TerminationCondition.infeasible),
    "Diverging_Iterates": (SolverStatus.warning, TerminationCondition.unbounded),
    OUT_OF_ITERATIONS: (SolverStatus.warning, TerminationCondition.maxIterations),
    "Maximum_CpuTime_Exceeded": (SolverStatus.warning, TerminationCondition.maxTimeLimit),
    "Maximum_WallTime_Exceeded": (SolverStatus.warning, TerminationCondition.maxTimeLimit),
}

# These steer the files through which Pyomo talks to an executable. There are none here.
_FILE_KEYWORDS = {
    "available", "column_order", "executable", "export_defined_variables", "export_nonlinear_variables",
    "file_determinism", "include_all_variable_bounds", "io_options", "linear_presolve", "output_fixed_variable_bounds",
    "row_order", "scale_model", "select", "show_section_timing", "skip_trivial_constraints", "solnfile", "solver_io",
    "use_signal_handling", "warmstart", "writer_config",
}  # fmt: skip


@SolverFactory.register("porewise", doc="IPOPT with exact derivatives from CasADi")
class Ipopt:
    """IPOPT for any smooth Pyomo model. The last model stays compiled until its equations or its fixed set change.

    Args:
        options: IPOPT's options.
        route: ``"cyipopt"`` or ``"casadi"``. By default cyipopt, where it can be imported.
    """

    name = "porewise"

    def __init__(self, options: Mapping[str, Any] | None = None, route: str | None = None, **others: Any) -> None:
        if route not in (None, *ROUTES):
            raise ValueError(f"route is {route!r}; choose from {', '.join(ROUTES)}.")
        self.route = route or default_route()
        self.options = Bunch(**{**(others.get("solver_options") or {}), **(options or {})})
        self.config = Bunch(writer_config={})  # IDAES sets this. There is no file writer to configure.
        self._program: Program | None = None
        self._limits = LimitChecker([])
        self._last_iterate: Entries = []

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        """False, as Pyomo's own interface says. IPOPT's warm starts go through suffixes."""
        return False

    def has_capability(self, capability: str) -> bool:
        return capability in ("linear", "quadratic_objective", "quadratic_constraint")

    def has_linear_solver(self, linear_solver: str) -> bool:
        return linear_solver == "mumps"

    def version(self) -> tuple[int, ...]:
        return (*ipopt_version(self.route), 0, 0, 0)[:4]

    def set_options(self, text: str) -> None:
        self.options.update(parse_options(text))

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
        *,
        options_string: str = "",
        solver_options: Mapping[str, Any] | None = None,
        logfile: str | os.PathLike[str] | None = None,
        report_timing: bool = False,
        suffixes: Sequence[str] = (),
        raise_exception_on_nonoptimal_result: bool = False,
        **file_keywords: Any,
    ) -> SolverResults:
        """Solve a model or a block. Only a converged solution is loaded; otherwise the model stays as it was."""
        for keyword in file_keywords.keys() - _FILE_KEYWORDS:
            raise ValueError(f"solve() does not know the keyword {keyword}. IPOPT's own options go in options=.")
        started = time.perf_counter()
        given = {**self.options, **(solver_options or {}), **(options or {}), **parse_options(options_string)}
        settings: dict[str, Setting] = {"option_file_name": "ipopt.opt", **usable_options(given)}
        if timelimit is not None:
            settings["max_cpu_time"] = float(timelimit)
        program = self._compiled(model)
        for name in suffixes:
            if model.component(name) is None:
                model.add_component(name, Suffix(direction=Suffix.IMPORT))
        with ExitStack() as stack:
            logs: list[TextIO] = [sys.stdout] if tee else []
            if logfile is not None:
                logs.append(stack.enter_context(open(logfile, "w", encoding="utf-8")))
            outcome, values = self._run(model, program, Runs(settings, self.route, logs), logs)

        self._last_iterate = values
        results = _results(program, outcome, time.perf_counter() - started)
        if raise_exception_on_nonoptimal_result and not outcome.solved:
            raise NoOptimalSolutionError
        if outcome.solved and load_solutions:
            history.remember(program, outcome.z)
            _load(model, values, imported_suffixes(model, program, outcome))
        elif outcome.solved:
            _attach_solution(results, values, imported_suffixes(model, program, outcome))
        if report_timing:
            print(f"{results.solver.time:8.2f} seconds required for compiling and solving")
        return results

    def load_last_iterate(self) -> None:
        """Put the point at which the last solve ended into its model. After a failure, that point is no solution."""
        if not self._last_iterate:
            raise ValueError("This solver has no iterate to load. Call its solve first.")
        for variable, number in self._last_iterate:
            if math.isfinite(number):
                variable.set_value(number, skip_validation=True)

    def _compiled(self, model: Block) -> Program:
        refuse_unsupported(model)
        if self._program is None or not self._program.describes(model):
            self._limits = LimitChecker(fatal_limits_in(model))
            self._program = Program(model, outputs=self._limits.outputs, keep_bounds=True)
        return self._program

    def _run(self, model: Block, program: Program, runs: Runs, logs: Sequence[TextIO]) -> tuple[Outcome, Entries]:
        """The outcome, and every variable's value where it ended."""
        start = program.read()
        variables = [*active_parts(model, Var), *(leaf for leaf in program.leaves if leaf.is_variable_type())]
        clipped = feasibility.clip_unused(variables, program)
        for variable, number in clipped:
            if variable in program:
                start[program.slot(variable)] = number

        is_constant = feasibility.constant_rows(program, start)
        problems = ModelProblems(model, program, is_constant)
        conflicts = chain(
            feasibility.variable_conflicts(variables), feasibility.row_conflicts(program, start, is_constant)
        )
        cause = next(conflicts, "")
        if cause or program.size == 0:
            duals = Duals(np.zeros(len(is_constant)), np.zeros(program.size))
            outcome = Outcome(INFEASIBLE if cause else SOLVED[0], start, 0, duals, cause)
            for log in logs:
                print(f"Infeasible: {cause}." if cause else "Optimal: nothing is free, and all holds.", file=log)
        else:
            outcome = self._search(program, problems, start, runs)

        values = [*program.solution(outcome.z), *clipped]
        for variable, number in values if outcome.solved else ():
            if not math.isfinite(number):
                return replace(outcome, status=UNDEFINED, cause=f"{variable.name} cannot be evaluated"), values
        return outcome, values

    def _search(self, program: Program, problems: ModelProblems, start: Vector, runs: Runs) -> Outcome:
        def violation(z: Vector) -> str | None:
            return next(iter(self._limits.breaches(program.outputs(z), fatal=True)), None)

        search = Simultaneous(problems.scaled_at, runs, violation)
        outcome = search.solve(start, history.with_last_inputs(program, start))
        if not outcome.solved and not runs.are_spent:
            has_verdict = outcome.status in (INFEASIBLE, UNPHYSICAL)
            plain = problems.as_written(start)
            last = runs(plain, "Solving the NLP as it is written", {}, 100 if has_verdict else 3000)
            last = search.checked(plain, last)
            outcome = outcome if has_verdict and not last.solved else last
        if outcome.solved:
            outcome = search.on_active_bounds(outcome)
        elif outcome.status == UNDEFINED:
            undefined = feasibility.first_undefined(program, (outcome.z, start))
            outcome = replace(outcome, cause=f"{undefined} or its derivative cannot be evaluated")
        elif worst := feasibility.furthest_from_holding(program, problems.scaled_at(outcome.z), outcome.z):
            advice = f"Furthest from holding, as shares of their terms: {worst}. See the solver's load_last_iterate(). "
            advice += "A flowsheet that has never been solved needs a start: simulate(Process(fs)) finds one"
            outcome = replace(outcome, cause=". ".join(filter(None, (outcome.cause, advice))))
        return replace(outcome, iterations=runs.iterations)


def _results(program: Program, outcome: Outcome, seconds: float) -> SolverResults:
    results = SolverResults()
    solver = results.solver
    solver.name = Ipopt.name
    solver.status, solver.termination_condition = _TERMINATIONS.get(
        outcome.status, (SolverStatus.error, TerminationCondition.error)
    )
    solver.message = outcome.status.replace("_", " ") + (f": {outcome.cause}" if outcome.cause else "")
    solver.iterations, solver.time = outcome.iterations, seconds
    results.problem.number_of_variables = program.size
    results.problem.number_of_constraints = len(program.constraints)
    return results


def _load(model: Block, values: Entries, suffixes: Mapping[str, Entries]) -> None:
    for variable, number in values:
        variable.set_value(number, skip_validation=True)
    for name, entries in suffixes.items():
        model.component(name).clear()
        model.component(name).update(entries)


def _attach_solution(results: SolverResults, values: Entries, suffixes: Mapping[str, Entries]) -> None:
    """Leave the solution in the results, for ``model.solutions.load_from``."""
    symbols, solution = SymbolMap(), Solution()
    solution.status = SolutionStatus.optimal

    def label(part: Any) -> str:
        return symbols.getSymbol(part, lambda _: f"s{len(symbols.bySymbol)}")

    for variable, number in values:
        solution.variable[label(variable)] = {"Value": number}
    for name, entries in suffixes.items():
        for part, number in entries:
            if name == "dual":
                solution.constraint[label(part)] = {"Dual": number}
            else:
                solution.variable[label(part)][name] = number
    results.solution.insert(solution)
    results._smap = symbols


def get_solver(options: Mapping[str, Any] | None = None, route: str | None = None) -> Ipopt:
    """IPOPT for any smooth Pyomo model, with exact derivatives and no executable.

    It is the same as ``SolverFactory("porewise")``. Its ``solve`` takes what scripts pass to Pyomo's ``ipopt``, and
    loads only a converged solution.

    Args:
        options: IPOPT's options, as numbers or text. Those for HSL's linear solvers are ignored.
        route: Which copy of IPOPT runs, ``"cyipopt"`` or ``"casadi"``. By default cyipopt, where it can be imported.

    Returns:
        A Pyomo solver. It keeps the last model compiled until its equations or its set of fixed variables change.

    Raises:
        ValueError: If the route is unknown. ``solve`` raises it too, for an option or a part of a model that IPOPT
            cannot take.

    Examples:
        >>> import pyomo.environ as pyo
        >>> from porewise.models import get_solver
        >>> model = pyo.ConcreteModel()
        >>> model.x = pyo.Var(initialize=1.0)
        >>> model.objective = pyo.Objective(expr=pyo.exp(model.x) - 2 * model.x)
        >>> results = get_solver({"tol": 1e-9}).solve(model)
        >>> pyo.check_optimal_termination(results), round(model.x.value, 4)
        (True, 0.6931)
    """
    return Ipopt(options, route)
