"""Least squares over all experiments, as one NLP."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyomo.environ import Objective, Param
from scipy.optimize import lsq_linear

from porewise.data.errors import InputError, NoSolutionError
from porewise.data.lab.study import Run, Study
from porewise.data.lab.subjects import Subject
from porewise.models.solver.functions import Vector
from porewise.models.solver.ipopt import WARM_START, run_ipopt
from porewise.models.solver.stack import Stack
from porewise.models.units.optimum import DIRECT_ITERATIONS

from ..simulation import Simulation, make_sheet, variable_for
from .predictions import prediction

TRUST = 10.0
"""One solve moves a parameter by this factor at most. One that gets so far is rescaled, and solved again."""

ROUNDS = 5
EXACT = 1e-9
"""Residuals below this share of the measurements are rounding."""


class Rig:
    """One compiled flowsheet, which serves every experiment with its structure."""

    def __init__(self, runs: Sequence[Run], keys: Sequence[str]) -> None:
        sheet = make_sheet(runs[0].case)
        places = {subject: reading.where for run in runs for subject, reading in zip(run.subjects, run.readings)}
        self.columns: dict[Subject, int] = {subject: column for column, subject in enumerate(places)}
        model, summary, index = sheet.model, sheet.summary(), range(len(places))
        predicted = [prediction(sheet, summary, subject, where) for subject, where in places.items()]
        model.weight, model.target = (Param(index, initialize=0.0, mutable=True) for _ in range(2))
        model.misfit = Objective(expr=sum(model.weight[k] * (predicted[k] - model.target[k]) ** 2 for k in index))
        sheet.keep_spreads_narrow(keys)

        self.simulation = Simulation(sheet, keys, predicted)
        program = self.simulation.program
        program.expect_many_solves()
        self.slots = [program.slot(variable_for(sheet, key)) for key in keys]
        self._weights, self._targets = ([program.slot(p) for p in ps.values()] for ps in (model.weight, model.target))
        self._slopes = program.output_jacobian([len(self.simulation.keys) + k for k in index])

    def slopes(self, z: Vector) -> Vector:
        """Of every subject, with respect to the parameters."""
        return self.simulation.compiled.system.sensitivities(z, self._slopes, self.slots)

    def aimed(self, z: Vector, columns: Sequence[int], measured: Vector, weights: Vector) -> Vector:
        """``z`` with an experiment's data. Replicates become their weighted mean, which only shifts the sum."""
        z, count = z.copy(), len(self.columns)
        z[self._weights] = totals = np.bincount(columns, weights, count)
        z[self._targets] = np.bincount(columns, weights * measured, count) / np.where(totals > 0, totals, 1.0)
        return z


@dataclass(frozen=True)
class Trial:
    """Every experiment solved at one set of parameters."""

    values: Vector
    solutions: list[Vector]
    predicted: Vector


class Estimator:
    """``measured`` and ``scales`` start as the study's, and can be replaced without compiling again."""

    def __init__(self, study: Study) -> None:
        self.study, self.parameters, self.measured, self.scales = study, study.parameters, study.measured, study.scales
        structures, groups = [run.case.structure() for run in study.runs], defaultdict(list)
        for structure, run in zip(structures, study.runs):
            groups[structure].append(run)
        rigs = {structure: Rig(runs, study.keys) for structure, runs in groups.items()}
        self.rigs = [rigs[structure] for structure in structures]
        self._columns = [[rig.columns[s] for s in run.subjects] for rig, run in zip(self.rigs, study.runs)]
        self.iterations = 0

    @cached_property
    def stack(self) -> Stack:
        return Stack([rig.simulation.compiled.system for rig in self.rigs], [rig.slots for rig in self.rigs])

    def residuals(self, trial: Trial) -> Vector:
        return (self.measured - trial.predicted) / self.scales

    def misfit(self, trial: Trial) -> float:
        """The sum of squares."""
        return float(np.sum(self.residuals(trial) ** 2))

    @property
    def rounding(self) -> float:
        """A sum of squares that counts as zero."""
        return EXACT**2 * float(np.sum((self.measured / self.scales) ** 2)) or EXACT**2

    def is_exact(self, trial: Trial) -> bool:
        """Whether the residuals are too near rounding to say anything about the scatter."""
        return self.misfit(trial) < 1e6 * self.rounding

    def sizes(self, values: Vector) -> Vector:
        return np.array([parameter.size(value) for parameter, value in zip(self.parameters, values)])

    def slopes(self, trial: Trial) -> Vector:
        """Exact derivatives of the predictions (rows) with respect to the parameters."""
        return np.vstack([rig.slopes(z)[own] for rig, z, own in zip(self.rigs, trial.solutions, self._columns)])

    def relative_slopes(self, trial: Trial) -> Vector:
        """Weighted, and per relative change of each parameter."""
        return self.slopes(trial) * self.sizes(trial.values) / self.scales[:, None]

    def _trial(self, values: Vector, solutions: list[Vector]) -> Trial:
        parts = [rig.simulation.extra(z)[own] for rig, z, own in zip(self.rigs, solutions, self._columns)]
        return Trial(values, solutions, np.concatenate(parts))

    def cold(self, values: Vector) -> Trial:
        solutions, last = [], dict[Rig, Vector]()
        for rig, run in zip(self.rigs, self.study.runs):
            numbers = rig.simulation.values_of(run.case) | dict(zip(self.study.keys, values.tolist()))
            try:
                last[rig] = rig.simulation.near(last.get(rig), numbers)
            except (NoSolutionError, InputError) as error:
                raise type(error)(f"{run.readings[0].where}: {error}") from None
            solutions.append(last[rig])
        return self._trial(values, solutions)

    def moved(self, trial: Trial, changes: Mapping[int, float]) -> Trial | None:
        """With some parameters changed, unless that leaves an experiment without a solution."""
        values, solutions = trial.values.copy(), []
        values[list(changes)] = list(changes.values())
        if self.too_wide(values, 1.0):
            return None
        for rig, z in zip(self.rigs, trial.solutions):
            if (found := rig.simulation.compiled.move(z, dict(zip(rig.slots, values.tolist())))) is None:
                return None
            solutions.append(found)
        return self._trial(values, solutions)

    def too_wide(self, values: Vector, ratio: float) -> list[str]:
        """The pore spreads that exceed a share of their mean radius."""
        numbers = self.study.case.numbers() | dict(zip(self.study.keys, values.tolist()))
        return [k for k in numbers if k.endswith("pore_radius_std") and numbers[k] > ratio * numbers[k[: -len("_std")]]]

    def best(self, trial: Trial, pinned: Collection[int] = ()) -> Trial:
        """The nearest least-squares solution, with some parameters held where they are."""
        free = np.array([index not in pinned for index in range(len(self.parameters))])
        for _ in range(ROUNDS if free.any() else 0):
            before = self.misfit(trial)
            if before <= self.rounding:
                break
            box = np.array([p.box(value, TRUST) for p, value in zip(self.parameters, trial.values)]).T
            lower, upper = np.where(free, box, trial.values)
            try:
                trial = self._solve(trial, lower, upper, max_iter=DIRECT_ITERATIONS)
            except NoSolutionError:
                trial = self._rescue(trial, lower, upper)
            limits = np.array([(p.lower, p.upper) for p in self.parameters]).T
            is_cut_short = (np.abs(box - trial.values) < 0.01 * self.sizes(trial.values)) & (box != limits) & free
            if not is_cut_short.any() and self.misfit(trial) > 1e-2 * before:
                break
        return trial

    def _gauss_newton(self, trial: Trial, lower: Vector, upper: Vector) -> tuple[Vector, float]:
        """The step to the optimum of the linearized fit, and the sum of squares that it promises to remove."""
        free, step, sizes = lower < upper, 0 * trial.values, self.sizes(trial.values)
        slopes, norm = self.relative_slopes(trial), self.misfit(trial) ** 0.5 or 1.0
        room = [((end - trial.values) / sizes)[free] for end in (lower, upper)]
        found = lsq_linear(slopes[:, free] / norm, self.residuals(trial) / norm, room, method="bvls")
        step[free] = sizes[free] * found.x
        return step, self.misfit(trial) * (1 - 2 * found.cost)

    def _rescue(self, trial: Trial, lower: Vector, upper: Vector) -> Trial:
        """For an NLP that lost its way: Gauss-Newton steps on solved experiments; if they stall, the NLP again."""
        for _ in range(30):
            step, promise = self._gauss_newton(trial, lower, upper)
            if promise < 1e-8 * self.misfit(trial) + self.rounding:
                return trial
            tries = (
                self.moved(trial, dict(enumerate(np.clip(trial.values + step / 3**k, lower, upper)))) for k in range(6)
            )
            if not (better := next((t for t in tries if t and self.misfit(t) < self.misfit(trial)), None)):
                break
            trial = better
        return self._solve(trial, lower, upper, mu_init=1e-9)

    def _solve(self, trial: Trial, lower: Vector, upper: Vector, **options: float) -> Trial:
        weights = 1 / (self.scales**2 * self.misfit(trial))
        starts = [
            rig.aimed(z, own, self.measured[run.rows], weights[run.rows])
            for rig, z, own, run in zip(self.rigs, trial.solutions, self._columns, self.study.runs)
        ]
        problem = self.stack.problem(starts, self.sizes(trial.values), (lower, upper))
        outcome = run_ipopt(problem, WARM_START | options)
        self.iterations += outcome.iterations
        solutions = []
        for rig, z, run in zip(self.rigs, self.stack.split(outcome.z), self.study.runs):
            compiled = rig.simulation.compiled
            found = compiled.system.solve(z)
            if objection := compiled.objection(z if found is None else found):
                raise NoSolutionError(f"{run.readings[0].where}: the fit ran to where {objection}.")
            if found is None:
                raise NoSolutionError(f"{run.readings[0].where}: the fit did not converge. {compiled.diagnosis(z)}")
            solutions.append(found)
        if not outcome.solved:
            raise NoSolutionError(
                f"The fit did not converge: {outcome.status.replace('_', ' ').lower()}. "
                "Give fit.bounds, or estimate fewer parameters."
            )
        return self._trial(outcome.z[: len(lower)], solutions)
