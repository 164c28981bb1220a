"""A flowsheet's equations with some case keys set free, as one NLP."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from pyomo.environ import Block, ConcreteModel, Constraint, ConstraintList, Objective, Param
from scipy.stats import qmc

from porewise.data.cases.specification import Specification
from porewise.data.display import Display
from porewise.data.errors import InputError, NoSolutionError
from porewise.data.progress import report
from porewise.models.physics.smooth import Scalar
from porewise.models.point.point import Category
from porewise.models.solver.compiler.functions import Vector
from porewise.models.solver.continuation.compiled import Bounds
from porewise.models.solver.optimization.optimum import Search, SearchStopped

from ..results.result import search_name
from ..rough import with_ranges
from ..seam import Solvable, build
from ..simulation import Simulation
from . import goals
from .scan import Scan

Ranges = Mapping[str, tuple[float, float]]

UNBOUNDED = 1e30

OTHER_STARTS = 4
"""From so many more, a requirement is sought before it is given up."""

SECOND_SEARCHES = 2

ON_EDGE = 1e-3

UNCONFIRMED = (
    "This optimum comes from the search over the decisions alone. It meets all the equations, but IPOPT's final check, "
    "as one NLP, did not converge."
)


class OutOfReach(NoSolutionError):
    """No solution that meets a requirement was found. ``shortfall`` counts those left, and this one by its gap."""

    def __init__(self, reason: str, shortfall: float = math.inf) -> None:
        super().__init__(reason)
        self.shortfall = shortfall


@dataclass(frozen=True)
class Optimum:
    """``is_confirmed`` says that the search ended as a converged solve of the full NLP."""

    z: Vector
    is_confirmed: bool


class Optimizer:
    """Any of its metrics can be the objective, and any can be bounded, without compiling again.

    Args:
        also: Metrics to take the place of the case's goal.
        uncertain: Other inputs, by which the metrics are to be differentiated.
    """

    def __init__(self, case: Specification, also: Sequence[str] = (), uncertain: Sequence[str] = ()) -> None:
        self.bounds: dict[str, Any] = dict(case.decisions())
        assert case.optimize is not None
        self.task, self._units = case.optimize, case.result_units()
        self.required = {
            metric: goals.required_range(metric, given, self._units) for metric, given in self.task.subject_to.items()
        }
        self.case = case.at_start()
        self.start = {key: float(self.case.number(key)) for key in self.bounds}
        self._fixed: dict[str, float] = {}
        self._scan: Scan | None = None

        solvable = self._solvable()
        if "gel_coverage" in self.required:
            self._prefer_gel_margin(solvable)
        self.metrics = list(dict.fromkeys([*(also or [self.task.goal]), *self.required]))
        expressions = [goals.metric(solvable, metric) for metric in self.metrics]
        task = self._task_block(solvable, expressions)
        self.simulation = Simulation(solvable, [*self.bounds, *uncertain], expressions, task)
        program = self.simulation.program
        self.weights = [program.slot(weight) for weight in task.weight.values()]
        self.rows = [program.constraints.index(row) for row in task.requirement.values()]
        self.equipment = {program.constraints.index(row): key for key, row in task.equipment.items()}
        self._edges = {program.constraints.index(row): words for words, row in task.edge.items()}
        decisions = [solvable.inputs[key] for key in self.bounds]
        self.slots = [program.slot(decision) for decision in decisions]
        for key, matters in zip(self.bounds, self.simulation.compiled.matters(decisions)):
            if not matters:
                raise InputError(f"optimize.vary holds {key}, which has no effect with this case's model and options.")

    def _solvable(self) -> Solvable:
        return build(self.case)

    def _prefer_gel_margin(self, solvable: Solvable) -> None:
        """Any coverage has its margin in the paper's protein model. In the general one, only a clean membrane does."""
        outputs = solvable.outputs()
        is_papers = outputs.get("protein_model") == Category(0, ("lumped_salt",))
        if "gel_margin" in outputs and (is_papers or self.required["gel_coverage"][1] <= 0):
            self.required["gel_margin"] = goals.as_gel_margin(*self.required.pop("gel_coverage"))

    def _task_block(self, solvable: Solvable, metrics: Sequence[Scalar]) -> Block:
        """The weights pick the objective among the metrics. Each metric is a row too, whose bounds a search sets."""
        task, index, loads = ConcreteModel(), range(len(metrics)), solvable.equipment_loads()
        task.weight = Param(index, initialize=0.0, mutable=True)
        task.objective = Objective(expr=sum(task.weight[k] * metrics[k] for k in index))
        task.requirement = Constraint(index, rule=lambda _, k: (-UNBOUNDED, metrics[k] + 0 * task.weight[k], None))
        task.validity = ConstraintList(rule=solvable.constraints(self.bounds))
        task.equipment = Constraint(list(loads), rule=lambda _, key: loads[key] <= 1)
        edges = self._edges_of(solvable)
        task.edge = Constraint(list(edges), rule=lambda _, words: (-UNBOUNDED, edges[words] + 0 * task.weight[0], None))
        return task

    def _edges_of(self, solvable: Solvable) -> Mapping[str, Scalar]:
        """A single decision has no way along an edge."""
        return solvable.edges() if len(self.bounds) > 1 else {}

    def _loads(self, z: Vector) -> dict[int, float]:
        """By the row of each edge, a number that is 1 on it, and less inside it."""
        rows = list(self._edges)
        return dict(zip(rows, self.simulation.program.residuals(z)[rows].tolist())) if rows else {}

    def _edges_at(self, z: Vector) -> list[str]:
        return [self._edges[row] for row, load in self._loads(z).items() if abs(load - 1) < ON_EDGE]

    def display(self, metric: str) -> Display:
        return self.case.display(metric)

    def unit_of(self, metric: str) -> str:
        return goals.unit_of(metric, self._units)

    def initialize(self, values: Mapping[str, float] | None = None) -> Vector:
        """A solution at the case's own values, or else somewhere within the bounds."""
        failures: list[Exception] = []
        self._fixed, self._scan = dict(values or {}), None
        for start in self._first_starts():
            try:
                return self.simulation.cold(self._fixed | start)
            except (NoSolutionError, InputError) as error:
                failures.append(error)
        raise type(failures[0])(f"{failures[0]} Nor is there a solution to start from elsewhere within optimize.vary.")

    def _first_starts(self) -> list[dict[str, float]]:
        midpoint, near_lower, near_upper, at_lower = (self._within(lambda _, s=s: s) for s in (0.5, 0.02, 0.98, 1e-4))
        return [self.start, midpoint, near_lower, near_upper, self.gentle_corner(), at_lower]

    def gentle_corner(self) -> dict[str, float]:
        """The decisions with the most pressure and the least of all else."""
        return self._within(lambda key: 0.98 if key.endswith("pressure") else 0.02)

    def _within(self, share: Callable[..., float]) -> dict[str, float]:
        return {key: lower + share(key) * (upper - lower) for key, (lower, upper) in self.bounds.items()}

    def _other_starts(self, z: Vector) -> Iterator[Vector]:
        """Solutions spread over the bounds: each as far towards a point of a Halton sequence as there is one."""
        lower, upper = np.array(list(self.bounds.values()), dtype=float).T
        shares = qmc.Halton(len(lower), seed=0).random(OTHER_STARTS - 1)
        for share in (np.full(len(lower), 0.5), *shares):
            targets = dict(zip(self.slots, (lower + share * (upper - lower)).tolist()))
            if (start := self.simulation.compiled.approach(z, targets).z) is not z:
                yield start

    def values(self, z: Vector) -> dict[str, float]:
        return dict(zip(self.metrics, self.simulation.extra(z).tolist()))

    def meets(self, z: Vector, required: Ranges) -> bool:
        values = self.values(z)
        return all(_within(values[metric], *ends) for metric, ends in required.items())

    def with_objective(self, z: Vector, goal: str, highest: bool) -> Vector:
        """With the program's objective set to a goal, as a number near 1 or -1 that is to be lowered."""
        z = z.copy()
        z[self.weights] = 0.0
        z[self.weights[self.metrics.index(goal)]] = (-1 if highest else 1) / (abs(self.values(z)[goal]) or 1.0)
        return z

    def row_bounds(self, required: Ranges, inside: Vector | None = None) -> Bounds:
        """Those of the requirements, and of each edge that the solution ``inside`` has not crossed."""
        loads = {} if inside is None else self._loads(inside)
        edges = {row: (-math.inf, 1.0) for row, load in loads.items() if load < 1 + ON_EDGE}
        return edges | {row: required.get(name, (-math.inf, math.inf)) for name, row in zip(self.metrics, self.rows)}

    def best(self, z: Vector, goal: str, highest: bool, required: Ranges, enough: Ranges | None = None) -> Vector:
        """A search from the solution ``z``. It ends early where it meets ``enough``.

        It keeps inside the edges, and crosses one only if a rough search finds an optimum beyond it.
        """
        report("Searching for the optimum" if enough is None else "Searching for a design that meets the requirements")
        is_enough = None if enough is None else lambda here: self.meets(here, enough)
        best = self._search(self.row_bounds(required, z), is_enough).optimum(self.with_objective(z, goal, highest))
        if self._edges_at(best) and not (is_enough and is_enough(best)):
            with suppress(SearchStopped):
                beyond = self._search(self.row_bounds(required), is_enough, is_rough=True).optimum(best)
                best = self._search(self.row_bounds(required), is_enough).optimum(beyond)
        best = best.copy()
        best[self.weights] = 0.0
        return best

    def _search(self, rows: Bounds, is_enough: Callable[[Vector], bool] | None, is_rough: bool = False) -> Search:
        return Search(self.simulation.compiled, dict(zip(self.slots, self.bounds.values())), rows, is_enough, is_rough)

    def _scanned(self, z: Vector) -> Scan | None:
        """The scan of the whole range, where there is a single decision."""
        if self._scan is None and len(self.slots) == 1:
            ((key, bounds),), simulation = self.bounds.items(), self.simulation
            self._scan = Scan(
                simulation.compiled, z, self.slots[0], bounds, lambda level: simulation.cold(self._fixed | {key: level})
            )
        return self._scan

    def highest_peak(self, z: Vector, goal: str, highest: bool, required: Ranges) -> Optimum:
        """The optimum from ``z``, or a better one from another peak of a scan; solved in the end as the full NLP."""

        def merit(here: Vector) -> float:
            return (1 if highest else -1) * self.values(here)[goal] if self.meets(here, required) else -math.inf

        try:
            best = self.best(z, goal, highest, required)
        except SearchStopped as stopped:
            best = self._better_from_elsewhere(stopped, z, goal, highest, required)
        for start in scan.other_peaks(merit, best) if (scan := self._scanned(z)) else ():
            try:
                other = self.best(start, goal, highest, required)
            except SearchStopped:
                if merit(start) > merit(best):  # The first is not the optimum then, and the error says why none is.
                    raise
            else:
                best = other if merit(other) > merit(best) + 1e-6 * abs(merit(best)) else best
        return self._confirmed(best, goal, highest, required)

    def _better_from_elsewhere(
        self, stopped: SearchStopped, z: Vector, goal: str, highest: bool, required: Ranges
    ) -> Vector:
        """A search that pressed against the edge of what can be solved may only have come from the wrong side.

        An optimum from another start counts if it beats the point where that search stopped.
        """
        if len(self.slots) > 1 and stopped.z is not None:
            sign, reached = 1 if highest else -1, self.values(stopped.z)[goal]
            for start in islice(self._other_starts(z), SECOND_SEARCHES):
                with suppress(NoSolutionError):
                    best = self.best(self.meeting(start, required), goal, highest, required)
                    if sign * self.values(best)[goal] > sign * reached:
                        return best
        raise stopped

    def _confirmed(self, z: Vector, goal: str, highest: bool, required: Ranges) -> Optimum:
        if self.simulation.compiled.uses_ipopt_only:
            return Optimum(z, True)
        report("Solving the full NLP")
        try:
            search = self._search(self.row_bounds(required, z), None)
            confirmed = search.confirmed(self.with_objective(z, goal, highest)).copy()
        except SearchStopped:
            return Optimum(z, False)
        confirmed[self.weights] = 0.0
        return Optimum(confirmed, True)

    def feasible(self, z: Vector, required: Ranges) -> Vector:
        """A solution that meets the requirements, sought from ``z`` and then from other starts."""
        failures: list[NoSolutionError] = []
        for start in self._starts_for(z, required):
            try:
                return self.meeting(start, required)
            except (OutOfReach, SearchStopped) as error:
                failures.append(error)
        nearest = min(failures, key=lambda error: round(getattr(error, "shortfall", math.inf), 6))
        if isinstance(nearest, OutOfReach) and len(failures) > 1:
            raise OutOfReach(f"{nearest} That is the nearest of {len(failures)} searches from different starts.")
        raise nearest

    def _starts_for(self, z: Vector, required: Ranges) -> Iterator[Vector]:
        yield z
        if scan := self._scanned(z):
            yield from islice((point for point in scan.points if self.meets(point, required)), 1)
        yield from self._other_starts(z)

    def meeting(self, z: Vector, required: Ranges) -> Vector:
        """A solution that meets the requirements. Those that ``z`` does not are taken on one at a time."""
        met = {metric: ends for metric, ends in required.items() if self.meets(z, {metric: ends})}
        for metric, ends in required.items():
            z = self._reach(z, metric, ends, met)
            met[metric] = ends
        return z

    def _reach(self, z: Vector, metric: str, ends: tuple[float, float], met: Ranges) -> Vector:
        """A solution that meets one more requirement."""
        lower, upper = ends
        if _within(now := self.values(z)[metric], lower, upper):
            return z
        is_low = now < lower
        wanted = lower if is_low else upper
        enough = {**met, metric: (wanted, math.inf) if is_low else (-math.inf, wanted)}
        z, is_optimum = self.farthest(z, metric, is_low, met, enough)
        if not self.meets(z, enough):
            reached = self.values(z)[metric]
            text = self.display(metric).text
            beside = f", while meeting what is asked of {', '.join(met)}," if met else ""
            digits = next((n for n in range(4, 9) if text(wanted, n) != text(reached, n)), 4)
            asked, best = ("at least", "highest") if is_low else ("at most", "lowest")
            about = "" if is_optimum else "about "
            raise OutOfReach(
                f"optimize.subject_to asks for {metric} of {asked} {text(wanted, digits)}, which was not found. The "
                f"{best} {metric} that was reached within optimize.vary{beside} is {about}{text(reached, digits)}.",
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

    def summary(self, best: Optimum, started: float, goal: str) -> dict[str, Any]:
        z = best.z
        optimum = dict(zip(self.bounds, z[self.slots].tolist()))
        sides = {
            key: "lower" if optimum[key] == ends[0] else "upper"
            for key, ends in self.bounds.items()
            if optimum[key] in ends
        }
        content = self.simulation.summary(z, started, "ipopt")
        content["solver"]["search"] = search_name(self.simulation.compiled.uses_ipopt_only, best.is_confirmed)
        content["warnings"] += self.case.warnings_about_varying(self.bounds) + (
            [] if best.is_confirmed else [UNCONFIRMED]
        )
        for key, side in sides.items():
            bound = self.case.display(key, self.bounds[key][0].unit).text(optimum[key], 4)
            content["warnings"].append(f"The optimum sits on the {side} bound of {key}, {bound}.")
        content["warnings"] += [
            f"In {words}. The optimum is held there, since the search found none beyond. Little of that membrane "
            "works, and the plant may be better with less of it, or without it."
            for words in self._edges_at(z)
        ]
        return {"optimum": optimum, "on_bound": sides, "goal": goal, "objective": self.values(z)[goal]} | content

    def with_ranges(self, summary: dict[str, Any], z: Vector) -> dict[str, Any]:
        """The ranges are those of the plant as it was chosen. It is not optimized again for each membrane."""
        return with_ranges(
            summary, self.simulation, z, lambda other: {"objective": self.values(other)[summary["goal"]]}
        )

    def units(self, goal: str) -> dict[str, str]:
        return self.case.units(self.bounds) | {"objective": self.unit_of(goal)}

    def optimum(self, z: Vector) -> Optimum:
        goal = self.task.goal
        try:
            start = self.feasible(z, self.required)
            return self.highest_peak(start, goal, self.task.maximize is not None, self.required)
        except SearchStopped:
            if abs(self.display(goal).convert(first := self.values(z)[goal])) > 1e-7 or "*" in goal:
                raise
        raise NoSolutionError(
            f"No optimum was found, since {goal} is only {self.display(goal).text(first, 2)}: as good as nothing. "
            "Simulate the case, and see whether the membrane holds that solute back."
        )


def _within(number: float, lower: float, upper: float) -> bool:
    return lower - 1e-5 * abs(lower) <= number <= upper + 1e-5 * abs(upper)
