"""``optimize`` and ``pareto``: the same equations with some case keys set free, as one NLP."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.environ import Constraint, Objective, Param

from porewise.data.cases.case import Case
from porewise.data.cases.loading import CaseSource, load_case
from porewise.data.display import display_of
from porewise.data.errors import InputError, NoSolutionError, naming
from porewise.models.solver.functions import Vector
from porewise.models.solver.optimum import Search, SearchStopped

from ..processes import make_flowsheet
from ..results.result import Result
from ..simulation import Simulation
from . import goals

Ranges = Mapping[str, tuple[float, float]]

UNBOUNDED = 1e30


class Optimizer:
    """Any of its metrics can be the objective, and any can be bounded, without compiling again.

    Args:
        also: Metrics to take the place of the case's goal.
        many: Whether many solves will follow.
    """

    def __init__(self, case: Case, also: Sequence[str] = (), many: bool = False) -> None:
        self.bounds = case.decisions()
        assert case.optimize is not None
        self.task = case.optimize
        self.required = {words: goals.required_range(words, given) for words, given in self.task.subject_to.items()}
        if "gel_coverage" in self.required and (self.required["gel_coverage"][1] <= 0 or not case.components.is_split):
            self.required["gel_margin"] = goals.as_gel_margin(*self.required.pop("gel_coverage"))
        self.metrics = list(dict.fromkeys([*(also or [self.task.goal]), *self.required]))
        self.case = case.at_start()
        self.start = {key: float(self.case.number(key)) for key in self.bounds}

        flowsheet = make_flowsheet(self.case)
        model, summary = flowsheet.model, flowsheet.summary()
        expressions = [goals.metric(flowsheet, summary, words, "optimize") for words in self.metrics]
        index = range(len(expressions))
        model.weight = Param(index, initialize=0.0, mutable=True)
        model.objective = Objective(expr=sum(model.weight[k] * expressions[k] for k in index))
        model.requirement = Constraint(
            index, rule=lambda _, k: (-UNBOUNDED, expressions[k] + 0 * model.weight[k], None)
        )
        flowsheet.keep_valid(self.bounds)
        flowsheet.keep_within_limits()
        self.simulation = Simulation(flowsheet, self.bounds, expressions)
        program = self.simulation.program
        if many:
            program.expect_many_solves()
        self._weights = [program.slot(weight) for weight in model.weight.values()]
        self._rows = [program.constraints.index(row) for row in model.requirement.values()]
        self._slots = [program.slot(flowsheet.variables[key]) for key in self.bounds]
        for key, matters in zip(
            self.bounds, self.simulation.compiled.matters([flowsheet.variables[key] for key in self.bounds])
        ):
            if not matters:
                raise InputError(f"optimize.vary holds {key}, which has no effect with this case's model and options.")

    def initialize(self, values: Mapping[str, float] | None = None) -> Vector:
        """A solution at the case's own values, or else somewhere within the bounds."""
        failures: list[Exception] = []
        for position in (None, 0.5, 0.02, 0.98, "gentle", 1e-4):
            try:
                return self.simulation.cold({**(values or {}), **self._start_at(position)})
            except (NoSolutionError, InputError) as error:
                failures.append(error)
        raise type(failures[0])(f"{failures[0]} Nor is there a solution to start from elsewhere within optimize.vary.")

    def _start_at(self, position: float | str | None) -> dict[str, float]:
        """The gentle corner has the most pressure and the least of all else."""
        if position is None:
            return self.start
        shares = {
            key: position if isinstance(position, float) else 0.98 if key.endswith("pressure") else 0.02
            for key in self.bounds
        }
        return {key: lower + shares[key] * (upper - lower) for key, (lower, upper) in self.bounds.items()}

    def values(self, z: Vector) -> dict[str, float]:
        return dict(zip(self.metrics, self.simulation.extra(z).tolist()))

    def meets(self, z: Vector, required: Ranges) -> bool:
        values = self.values(z)
        return all(_within(values[words], *ends) for words, ends in required.items())

    def best(self, z: Vector, goal: str, highest: bool, required: Ranges, enough: Ranges | None = None) -> Vector:
        """One IPOPT solve from the solution ``z``. It ends early where it meets ``enough``."""
        compiled, start = self.simulation.compiled, z.copy()
        start[self._weights] = 0.0
        start[self._weights[self.metrics.index(goal)]] = (-1 if highest else 1) / (abs(self.values(z)[goal]) or 1.0)
        rows = {row: required.get(words, (-math.inf, math.inf)) for words, row in zip(self.metrics, self._rows)}
        free = dict(zip(self._slots, self.bounds.values()))
        search = Search(compiled, free, rows, lambda here: enough is not None and self.meets(here, enough))
        found = search.optimum(start).copy()
        found[self._weights] = 0.0
        return found

    def solve(self, z: Vector, goal: str, highest: bool, required: Ranges) -> Vector:
        """Like ``best``, but if the requirements cannot be met it says what can."""
        return self.best(self.meeting(z, required), goal, highest, required)

    def meeting(self, z: Vector, required: Ranges) -> Vector:
        """A solution that meets the requirements. Those that ``z`` does not are taken on one at a time."""
        met = {words: ends for words, ends in required.items() if self.meets(z, {words: ends})}
        for words, ends in required.items():
            z = self._reach(z, words, ends, met)
            met[words] = ends
        return z

    def _reach(self, z: Vector, words: str, ends: tuple[float, float], met: Ranges) -> Vector:
        """A solution that meets one more requirement."""
        lower, upper = ends
        if _within(now := self.values(z)[words], lower, upper):
            return z
        is_low = now < lower
        wanted = lower if is_low else upper
        enough = {**met, words: (wanted, math.inf) if is_low else (-math.inf, wanted)}
        z, is_optimum = self.farthest(z, words, is_low, met, enough)
        if not self.meets(z, enough):
            reached = self.values(z)[words]
            text, beside = display_of(words).text, f" while meeting {', '.join(met)}" if met else ""
            digits = next((n for n in range(4, 9) if text(wanted, n) != text(reached, n)), 4)
            asked, best = ("at least", "highest") if is_low else ("at most", "lowest")
            about = "" if is_optimum else "about "
            raise NoSolutionError(
                f"optimize.subject_to asks for {words} of {asked} {text(wanted, digits)}, but the {best} that is "
                f"reachable within optimize.vary{beside} is {about}{text(reached, digits)}."
            )
        return z

    def farthest(
        self, z: Vector, goal: str, highest: bool, required: Ranges, enough: Ranges | None = None
    ) -> tuple[Vector, bool]:
        """The optimum; or else a solution on the way there that meets the requirements. Says which."""
        try:
            return self.best(z, goal, highest, required, enough), True
        except SearchStopped as stop:
            if stop.z is None or not self.meets(stop.z, required):
                raise
            return stop.z, False

    def summary(self, z: Vector, started: float, goal: str) -> dict[str, Any]:
        optimum = dict(zip(self.bounds, z[self._slots].tolist()))
        sides = {
            key: "lower" if optimum[key] == ends[0] else "upper"
            for key, ends in self.bounds.items()
            if optimum[key] in ends
        }
        found = self.simulation.summary(z, started, "ipopt")
        found["warnings"] += self.case.doubts_about_varying(self.bounds)
        for key, side in sides.items():
            bound = display_of(key, self.bounds[key][0].unit).text(optimum[key], 4)
            found["warnings"].append(f"The optimum sits on the {side} bound of {key}, {bound}.")
        return {"optimum": optimum, "on_bound": sides, "goal": goal, "objective": self.values(z)[goal]} | found

    def units(self, goal: str) -> dict[str, str]:
        return self.case.units(self.bounds) | {"objective": goals.unit_of(goal)}

    def optimum(self, z: Vector) -> Vector:
        return self.solve(z, self.task.goal, self.task.maximize is not None, self.required)


def _within(number: float, lower: float, upper: float) -> bool:
    return lower - 1e-5 * abs(lower) <= number <= upper + 1e-5 * abs(upper)


def optimize(case: CaseSource, changes: Mapping[str, Any] | None = None) -> Result:
    """Solve a case's ``[optimize]`` table. The optimum is a local one, reached from the case's own values."""
    started, case = time.perf_counter(), load_case(case, changes)
    with naming(case.name), PauseGC():  # All that is built here lives until the end.
        optimizer = Optimizer(case)
        z, goal = optimizer.optimum(optimizer.initialize()), optimizer.task.goal
        found = optimizer.summary(z, started, goal) | optimizer.simulation.details(z)
        found["units"] = optimizer.units(goal)
    return Result._of("optimize", optimizer.case.with_numbers(found["optimum"]), found)


def pareto(
    case: CaseSource,
    changes: Mapping[str, Any] | None = None,
    *,
    between: Sequence[str] = ("purity", "yield"),
    points: int = 9,
) -> Result:
    """The best of one result at each level of another, over ``optimize.vary``. Constraints on other results hold."""
    started, case = time.perf_counter(), load_case(case, changes)
    first, second = between = tuple("gel_margin" if words == "gel_coverage" else words for words in between)
    if first == second or not 2 <= points <= 1000:
        raise InputError("A Pareto front needs two different results, and 2 to 1000 points.")
    with naming(case.name):
        optimizer = Optimizer(case, between, many=True)
        others = {words: ends for words, ends in optimizer.required.items() if words not in between}
        is_high = {words: words not in goals.BETTER_WHEN_LOW for words in between}
        start = optimizer.meeting(optimizer.initialize(), others)
        z, edge = (optimizer.farthest(start, words, is_high[words], others)[0] for words in (second, first))
        far, near = (optimizer.values(end)[second] for end in (z, edge))
        front, warnings = list[dict[str, Any]](), list[str]()
        if abs(far - near) <= 1e-6 * abs(far):
            warnings.append(f"{first} and {second} do not conflict here, so the front is a single point.")
            points = 1
        # The first level stops just short of the best, where the feasible set shrinks to a point.
        for level in (near + np.linspace(0.999, 0, points) * (far - near)).tolist():
            ends = (level, math.inf) if is_high[second] else (-math.inf, level)
            try:
                z = optimizer.best(z, first, is_high[first], others | {second: ends})
            except NoSolutionError as error:
                warnings.append(f"The front lacks the point at {second} {display_of(second).text(level)}. {error}")
            else:
                inputs = {words: optimizer.values(z)[words] for words in between}
                front.append(
                    {"inputs": inputs, "status": "ok", "result": (found := optimizer.summary(z, started, first))}
                )
        if not front:
            raise NoSolutionError(warnings[0])
    solver = found["solver"] | {"iterations": sum(point["result"]["solver"]["iterations"] for point in front)}
    content = {"points": front, "goal": first, "units": optimizer.units(first), "warnings": warnings, "solver": solver}
    return Result._of("pareto", case, content | {"citations": optimizer.simulation.flowsheet.citations()})
