"""Least squares over all experiments, as one NLP."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray
from pyomo.environ import ConcreteModel, ConstraintList, Objective, Param
from scipy.optimize import lsq_linear

from porewise.data.errors import InputError, NoSolutionError
from porewise.data.study.observables import Observable
from porewise.data.study.study import Run, Study
from porewise.models.solver.compiler.functions import Vector
from porewise.models.solver.continuation.newton import Tangent, sensitivities
from porewise.models.solver.ipopt.problem import Outcome, Problem, reduced_curvature
from porewise.models.solver.ipopt.runs import Runs
from porewise.models.solver.ipopt.simultaneous import Simultaneous
from porewise.models.solver.optimization.stack import Stack

from ..seam import build
from ..simulation import Simulation, variable_for

TRUST = 10.0
"""One solve moves a parameter by this factor at most. One that gets so far is rescaled, and solved again."""

ROUNDS = 5
MOST_ITERATIONS = 300
PLATEAU = 1e-3
"""A parameter whose whole size moves the predictions by less than this share of the residuals is held."""

NEAR_STEPS = 8
NEAR_ENOUGH = 1e-3
"""Of a reading's mean share of the sum of squares. It moves the end of an interval by about 1e-4 of its distance."""

EXACT = 1e-9
"""Residuals below this share of the measurements are rounding."""


class ExperimentModel:
    """One compiled flowsheet, which serves every experiment with its structure."""

    def __init__(self, runs: Sequence[Run], keys: Sequence[str]) -> None:
        solvable = build(runs[0].subject(keys))
        places = {
            observable: reading.where for run in runs for observable, reading in zip(run.observables, run.readings)
        }
        self.columns: dict[Observable, int] = {observable: column for column, observable in enumerate(places)}
        predicted = [solvable.measured(observable, where) for observable, where in places.items()]
        task, index = ConcreteModel(), range(len(places))
        task.weight, task.target = (Param(index, initialize=0.0, mutable=True) for _ in range(2))
        task.misfit = Objective(expr=sum(task.weight[k] * (predicted[k] - task.target[k]) ** 2 for k in index))
        task.validity = ConstraintList(rule=solvable.constraints(keys))

        self.simulation = Simulation(solvable, keys, predicted, task)
        program = self.simulation.program
        self.slots = [program.slot(variable_for(solvable, key)) for key in keys]
        self._weights, self._targets = ([program.slot(p) for p in ps.values()] for ps in (task.weight, task.target))
        self._slopes = program.output_jacobian([len(self.simulation.keys) + k for k in index])

    def tangent(self, z: Vector) -> Tangent:
        return self.simulation.compiled.system.tangent(z, self.slots)

    def slopes(self, tangent: Tangent) -> Vector:
        """The derivatives of every observable, with respect to the parameters."""
        return sensitivities(tangent, self._slopes)

    def with_objective(self, z: Vector, columns: Sequence[int], measured: Vector, weights: Vector) -> Vector:
        """``z`` with an experiment's data. Replicates become their weighted mean, which only shifts the sum."""
        z, count = z.copy(), len(self.columns)
        z[self._weights] = totals = np.bincount(columns, weights, count)
        z[self._targets] = np.bincount(columns, weights * measured, count) / np.where(totals > 0, totals, 1.0)
        return z


@dataclass(frozen=True)
class Iterate:
    """Every experiment solved at one set of parameters."""

    values: Vector
    solutions: list[Vector]
    predicted: Vector
    is_confirmed: bool = False
    """Whether it is where a solve of the full NLP converged."""
    tangents: list[Tangent] = field(default_factory=list, compare=False)
    """Empty until the slopes are asked for."""


class Estimator:
    """``measured`` and ``scales`` start as the study's, and can be replaced without compiling again.

    ``on_solves`` is called with the number of experiments that were just solved.
    """

    def __init__(self, study: Study, on_solves: Callable[[int], None] = lambda _: None) -> None:
        self._on_solves = on_solves
        self.study = study
        self.parameters = study.parameters
        self.measured = study.measured
        self.scales = study.scales
        structures, groups = [(run.case.structure(), run.is_of_feed) for run in study.runs], defaultdict(list)
        for structure, run in zip(structures, study.runs):
            groups[structure].append(run)
        models = {structure: ExperimentModel(runs, study.keys) for structure, runs in groups.items()}
        self.models = [models[structure] for structure in structures]
        self._columns = [[model.columns[s] for s in run.observables] for model, run in zip(self.models, study.runs)]
        self.iterations = 0

    @cached_property
    def stack(self) -> Stack:
        return Stack(
            [model.simulation.compiled.system for model in self.models], [model.slots for model in self.models]
        )

    @property
    def uses_ipopt_only(self) -> bool:
        return any(model.simulation.compiled.uses_ipopt_only for model in self.models)

    def residuals(self, iterate: Iterate) -> Vector:
        return (self.measured - iterate.predicted) / self.scales

    def misfit(self, iterate: Iterate) -> float:
        """The sum of squares."""
        return float(np.sum(self.residuals(iterate) ** 2))

    @property
    def rounding(self) -> float:
        """A sum of squares that counts as zero."""
        return EXACT**2 * float(np.sum((self.measured / self.scales) ** 2)) or EXACT**2

    def is_exact(self, iterate: Iterate) -> bool:
        """Whether the residuals are too near rounding to say anything about the scatter."""
        return self.misfit(iterate) < 1e6 * self.rounding

    def sizes(self, values: Vector) -> Vector:
        return np.array([parameter.size(value) for parameter, value in zip(self.parameters, values)])

    def slopes(self, iterate: Iterate) -> Vector:
        """Exact derivatives of the predictions (rows) with respect to the parameters."""
        if not iterate.tangents:
            iterate.tangents.extend([model.tangent(z) for model, z in zip(self.models, iterate.solutions)])
        return np.vstack([model.slopes(t)[own] for model, t, own in zip(self.models, iterate.tangents, self._columns)])

    def relative_slopes(self, iterate: Iterate) -> Vector:
        """Weighted, and per relative change of each parameter."""
        return self.slopes(iterate) * self.sizes(iterate.values) / self.scales[:, None]

    def _iterate(self, values: Vector, solutions: list[Vector]) -> Iterate:
        parts = [model.simulation.extra(z)[own] for model, z, own in zip(self.models, solutions, self._columns)]
        return Iterate(values, solutions, np.concatenate(parts))

    def cold(self, values: Vector) -> Iterate:
        solutions, last = [], dict[ExperimentModel, Vector]()
        for model, run in zip(self.models, self.study.runs):
            numbers = model.simulation.values_of(run.case) | self.study.by_key(values)
            try:
                last[model] = model.simulation.near(last.get(model), numbers)
            except (NoSolutionError, InputError) as error:
                raise type(error)(f"{run.readings[0].where}: {error}") from None
            solutions.append(last[model])
            self._on_solves(1)
        return self._iterate(values, solutions)

    def moved(self, iterate: Iterate, changes: Mapping[int, float]) -> Iterate | None:
        """The iterate with some parameters changed, unless that leaves an experiment without a solution."""
        values, solutions = iterate.values.copy(), []
        values[list(changes)] = list(changes.values())
        if self.too_wide(values, 1.0):
            return None
        for model, z, tangent in zip_longest(self.models, iterate.solutions, iterate.tangents):
            if (
                solution := model.simulation.compiled.move(z, dict(zip(model.slots, values.tolist())), tangent)
            ) is None:
                return None
            solutions.append(solution)
            self._on_solves(1)
        return self._iterate(values, solutions)

    def too_wide(self, values: Vector, ratio: float) -> list[str]:
        """The pore spreads that exceed a share of their mean radius."""
        numbers = self.study.case.numbers() | self.study.by_key(values)
        spreads = [key for key in numbers if key.endswith("pore_radius_std")]
        return [key for key in spreads if numbers[key] > ratio * numbers.get(key.removesuffix("_std"), np.inf)]

    def best(self, iterate: Iterate, pinned: Collection[int] = (), is_rough: bool = False) -> Iterate:
        """The nearest least-squares solution, with some parameters held where they are.

        One that ``is_rough`` has the sum of squares right, but not the last digits of the parameters.
        """
        free = np.array([index not in pinned for index in range(len(self.parameters))])
        for _ in range(ROUNDS if free.any() else 0):
            before = self.misfit(iterate)
            if before <= self.rounding:
                break
            lower, upper = box = self._box(iterate, pinned)
            iterate = self._within(iterate, lower, upper, is_rough)
            limits = np.array([(p.lower, p.upper) for p in self.parameters]).T
            is_cut_short = (np.abs(box - iterate.values) < 0.01 * self.sizes(iterate.values)) & (box != limits) & free
            if not is_cut_short.any() and self.misfit(iterate) > 1e-2 * before:
                break
        return iterate

    def ignored(self, iterate: Iterate) -> NDArray[np.bool_]:
        """Which parameters lie on a plateau, such as a gel's concentration where no gel forms.

        Smoothing leaves them a slope, which is far too small to tell against the residuals.
        """
        return np.linalg.norm(self.relative_slopes(iterate), axis=0) < PLATEAU * self.misfit(iterate) ** 0.5

    def _box(self, iterate: Iterate, pinned: Collection[int]) -> Vector:
        """The lowest values, and the highest, to which one solve may move the parameters."""
        box = np.array([p.box(value, TRUST) for p, value in zip(self.parameters, iterate.values)]).T
        box[:, list(pinned)] = iterate.values[list(pinned)]
        return box

    def _gauss_newton(self, iterate: Iterate, lower: Vector, upper: Vector) -> tuple[Vector, float]:
        """The step to the optimum of the linearized fit, and the sum of squares that it promises to remove."""
        free, step, sizes = (lower < upper) & ~self.ignored(iterate), 0 * iterate.values, self.sizes(iterate.values)
        if not free.any():
            return step, 0.0
        slopes, norm = self.relative_slopes(iterate), self.misfit(iterate) ** 0.5 or 1.0
        slack = [((end - iterate.values) / sizes)[free] for end in (lower, upper)]
        linear_fit = lsq_linear(slopes[:, free] / norm, self.residuals(iterate) / norm, slack, method="bvls")
        step[free] = sizes[free] * linear_fit.x
        return step, self.misfit(iterate) * (1 - 2 * linear_fit.cost)

    def _within(self, iterate: Iterate, lower: Vector, upper: Vector, is_rough: bool) -> Iterate:
        """Gauss-Newton steps on solved experiments come near, and the NLP ends it. They also rescue a lost NLP."""
        if self.uses_ipopt_only:
            return self._solve(Simultaneous.solve, iterate, lower, upper)
        iterate, has_arrived = self._descend(iterate, lower, upper, NEAR_STEPS, NEAR_ENOUGH / len(self.measured))
        if has_arrived and (is_rough or self.misfit(iterate) <= self.rounding):
            return iterate
        with suppress(NoSolutionError):
            return self._solve(self._from_near(iterate) if has_arrived else Simultaneous.direct, iterate, lower, upper)
        iterate, has_arrived = self._descend(iterate, lower, upper, 30, 1e-8)
        return iterate if has_arrived else self._solve(Simultaneous.solve, iterate, lower, upper)

    def confirmed(self, iterate: Iterate, pinned: Collection[int]) -> Iterate:
        """A best fit that other steps have reached, solved as the full NLP. Where that fails, it stays unconfirmed."""
        if not iterate.is_confirmed:
            with suppress(NoSolutionError):
                solved = self._solve(self._from_near(iterate), iterate, *self._box(iterate, pinned))
                if self.misfit(solved) <= (1 + 1e-6) * self.misfit(iterate) + 1e3 * self.rounding:
                    return solved
        return iterate

    def _descend(
        self, iterate: Iterate, lower: Vector, upper: Vector, steps: int, enough: float
    ) -> tuple[Iterate, bool]:
        """Says whether it came to where a step promises less than the share ``enough`` of the sum of squares."""
        for _ in range(steps):
            step, promise = self._gauss_newton(iterate, lower, upper)
            if promise < enough * self.misfit(iterate) + self.rounding:
                return iterate, True
            if (better := self._along(iterate, step, promise, lower, upper)) is None:
                break
            iterate = better
        return iterate, False

    def _along(self, iterate: Iterate, step: Vector, promise: float, lower: Vector, upper: Vector) -> Iterate | None:
        """A step that brings much less than it promised is cut to the lowest point of a parabola."""
        share, before, best = 1.0, self.misfit(iterate), iterate
        for _ in range(6):
            tried = self.moved(iterate, dict(enumerate(np.clip(iterate.values + share * step, lower, upper))))
            gain = -np.inf if tried is None else before - self.misfit(tried)
            is_second = best is not iterate
            if tried is not None and self.misfit(tried) < self.misfit(best):
                best = tried
            if is_second or gain > 0.7 * promise * share:
                break
            share *= max(promise * share / (2 * promise * share - gain), 0.2)
        return None if best is iterate else best

    def _weights(self, iterate: Iterate) -> Vector:
        """Of the squares in the NLP's objective, which starts at 1 unless the fit is nearly exact."""
        return 1 / (self.scales**2 * max(self.misfit(iterate), 1e12 * self.rounding))

    def _from_near(self, iterate: Iterate) -> Callable[[Simultaneous, Vector], Outcome]:
        """Gauss and Newton's curvature mostly serves there, and spares compiling the Hessian."""
        slopes = self.slopes(iterate)
        curvature = reduced_curvature(range(len(self.parameters)), 2 * slopes.T * self._weights(iterate) @ slopes)
        return partial(Simultaneous.from_near, curvature=curvature)

    def _solve(
        self, method: Callable[[Simultaneous, Vector], Outcome], iterate: Iterate, lower: Vector, upper: Vector
    ) -> Iterate:
        """Solve the full NLP, by one of its methods."""
        lower, upper = np.where(self.ignored(iterate), iterate.values, (lower, upper))
        weights = self._weights(iterate)
        starts = [
            model.with_objective(z, own, self.measured[run.rows], weights[run.rows])
            for model, z, own, run in zip(self.models, iterate.solutions, self._columns, self.study.runs)
        ]

        def pose(z: Vector) -> Problem:
            return self.stack.problem(self.stack.split(z), self.sizes(z[: len(lower)]), (lower, upper))

        def first_violation(z: Vector) -> str | None:
            violations = (
                model.simulation.compiled.violation(own) for model, own in zip(self.models, self.stack.split(z))
            )
            return next(filter(None, violations), None)

        runs = Runs({"max_iter": MOST_ITERATIONS})
        outcome = method(Simultaneous(pose, runs, first_violation), self.stack.join(starts))
        self.iterations += runs.iterations
        self._on_solves(len(starts))
        solutions = []
        for model, z, run in zip(self.models, self.stack.split(outcome.z), self.study.runs):
            compiled = model.simulation.compiled
            solution = compiled.system.solve(z)
            if violation := compiled.violation(z if solution is None else solution):
                raise NoSolutionError(f"{run.readings[0].where}: the fit ran to where {violation}.")
            if solution is None:
                raise compiled.unexplained(f"{run.readings[0].where}: the fit did not converge.", z)
            solutions.append(solution)
        if outcome.cause:
            raise NoSolutionError(f"The fit ran to where {outcome.cause}.")
        if not outcome.solved:
            raise NoSolutionError(
                f"The fit did not converge: {outcome.status.replace('_', ' ').lower()}. "
                "Give fit.bounds, or estimate fewer parameters."
            )
        return replace(self._iterate(outcome.z[: len(lower)], solutions), is_confirmed=True)
