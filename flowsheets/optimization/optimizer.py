"""A flowsheet's equations with some case keys set free, as one NLP."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pyomo.environ import Constraint, Objective, Param

from porewise.data.cases.case import Case
from porewise.data.display import display_of
from porewise.data.errors import InputError, NoSolutionError
from porewise.models.solver.compiled import Bounds
from porewise.models.solver.functions import Vector
from porewise.models.solver.optimum import Search, SearchStopped

from ..processes import make_flowsheet
from ..processes.base import Flowsheet
from ..simulation import Simulation
from . import goals

Ranges = Mapping[str, tuple[float, float]]

UNBOUNDED = 1e30


class OutOfReach(NoSolutionError):
    """A requirement cannot be met. ``shortfall`` counts those left unmet, and this one by its relative gap."""

    def __init__(self, reason: str, shortfall: float = math.inf) -> None:
        super().__init__(reason)
        self.shortfall = shortfall


class Optimizer:
    """Any of its metrics can be the objective, and any can be bounded, without compiling again.

    Args:
        also: Metrics to take the place of the case's goal.
        many: Whether many solves will follow.
    """

    def __init__(self, case: Case, also: Sequence[str] = (), many: bool = False) -> None:
        self.bounds: dict[str, Any] = dict(case.decisions())
        assert case.optimize is not None
        self.task = case.optimize
        self.required = {words: goals.required_range(words, given) for words, given in self.task.subject_to.items()}
        if "gel_coverage" in self.required and (self.required["gel_coverage"][1] <= 0 or not case.components.is_split):
            self.required["gel_margin"] = goals.as_gel_margin(*self.required.pop("gel_coverage"))
        self.metrics = list(dict.fromkeys([*(also or [self.task.goal]), *self.required]))
        self.case = case.at_start()
        self.start = {key: float(self.case.number(key)) for key in self.bounds}

        flowsheet = self._flowsheet()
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
        self.weights = [program.slot(weight) for weight in model.weight.values()]
        self.rows = [program.constraints.index(row) for row in model.requirement.values()]
        self.slots = [program.slot(flowsheet.variables[key]) for key in self.bounds]
        for key, matters in zip(
            self.bounds, self.simulation.compiled.matters([flowsheet.variables[key] for key in self.bounds])
        ):
            if not matters:
                raise InputError(f"optimize.vary holds {key}, which has no effect with this case's model and options.")

    def _flowsheet(self) -> Flowsheet:
        return make_flowsheet(self.case)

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

    def aimed(self, z: Vector, goal: str, highest: bool) -> Vector:
        """With the program's objective set to a goal, as a number near 1 or -1 that is to be lowered."""
        z = z.copy()
        z[self.weights] = 0.0
        z[self.weights[self.metrics.index(goal)]] = (-1 if highest else 1) / (abs(self.values(z)[goal]) or 1.0)
        return z

    def row_bounds(self, required: Ranges) -> Bounds:
        return {row: required.get(words, (-math.inf, math.inf)) for words, row in zip(self.metrics, self.rows)}

    def best(self, z: Vector, goal: str, highest: bool, required: Ranges, enough: Ranges | None = None) -> Vector:
        """One IPOPT solve from the solution ``z``. It ends early where it meets ``enough``."""
        search = self._search(required, lambda here: enough is not None and self.meets(here, enough))
        found = search.optimum(self.aimed(z, goal, highest)).copy()
        found[self.weights] = 0.0
        return found

    def _search(self, required: Ranges, is_enough: Callable[[Vector], bool]) -> Search:
        free = dict(zip(self.slots, self.bounds.values()))
        return Search(self.simulation.compiled, free, self.row_bounds(required), is_enough)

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
            raise OutOfReach(
                f"optimize.subject_to asks for {words} of {asked} {text(wanted, digits)}, but the {best} that is "
                f"reachable within optimize.vary{beside} is {about}{text(reached, digits)}.",
                len(self.required) - len(met) + abs(reached - wanted) / (abs(reached) + abs(wanted)),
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
        optimum = dict(zip(self.bounds, z[self.slots].tolist()))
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
        goal = self.task.goal
        try:
            return self.solve(z, goal, self.task.maximize is not None, self.required)
        except SearchStopped:
            if abs(display_of(goal).convert(first := self.values(z)[goal])) > 1e-7 or "*" in goal:
                raise
        raise NoSolutionError(
            f"No optimum was found, since {goal} is only {display_of(goal).text(first, 2)}: as good as nothing. "
            "Simulate the case, and see whether the membrane holds that solute back."
        )


def _within(number: float, lower: float, upper: float) -> bool:
    return lower - 1e-5 * abs(lower) <= number <= upper + 1e-5 * abs(upper)
