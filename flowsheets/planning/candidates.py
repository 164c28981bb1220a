"""What an experiment would measure, and what that would tell about the parameters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from porewise.data.cases.case import Case
from porewise.data.cases.quantities import Number
from porewise.data.errors import InputError, NoSolutionError, suggestion
from porewise.data.lab.tables.roles import ROLES
from porewise.data.lab.tables.values import stated_error
from porewise.data.study.experiments import Reading, is_cell_run, measured_quantity
from porewise.data.study.observables import observables_of
from porewise.data.study.study import Run
from porewise.models.solver.compiler.functions import Vector

from ..estimation.correlated import is_total
from ..estimation.estimator import ExperimentModel
from .conditions import Option

SAMPLES = 10
"""Of a test cell's run, unless ``plan.times`` lists them."""

BY_INCREMENTS = (
    "In a running total, such as the mass on a balance, an error stays in all the later readings. So the plan applies "
    "the stated error to each increase between two readings. If your flow is very steady, the fit's errors will be "
    "smaller than planned."
)


@dataclass(frozen=True, eq=False)
class Candidate:
    """An experiment. ``slopes`` has a row for each reading: its derivatives by the parameters, over its error."""

    option: Option
    values: tuple[float, ...]
    run: Run
    predicted: Vector
    slopes: Vector
    warnings: list[str]

    @property
    def changes(self) -> dict[str, Any]:
        return self.option.written(self.values)


def _blank(name: str, error: Any, case: Case) -> Number:
    """A measurement of this name. Where it may have several units, its error's decides."""
    measurable = [role for role, own in ROLES.items() if own.use == "measurement"]
    measurable += ["pressure"] if is_cell_run(case) else []
    if name == "pressure" and name not in measurable:
        raise InputError(
            "fit.errors.pressure is for a run over time. Otherwise vary the pressure and give the flux's error: "
            "the same pairs of readings tell the same."
        )
    if name not in measurable:
        raise InputError(f"fit.errors.{name} names nothing that can be measured. {suggestion(name, measurable)}")
    kind, faults = ROLES[name].kind, []
    for unit in kind.units or ("",):
        try:
            stated_error(error, blank := Number(1.0, unit, kind))
        except ValueError as fault:
            faults.append(fault)
        else:
            return blank
    raise InputError(f"fit.errors.{name} {faults[0]}")


def _of_increments(readings: Sequence[Reading], slopes: Vector) -> Vector:
    """With a running total's rows, which are in the order of time, replaced by those of its steps."""
    for quantity in {reading.quantity for reading in readings if is_total(reading)}:
        rows = [row for row, reading in enumerate(readings) if reading.quantity == quantity]
        slopes[rows] = np.diff(slopes[rows], axis=0, prepend=0.0)
    return slopes


class Candidates:
    """Solves each experiment that it is asked about once, and compiles each structure once.

    Attributes:
        refusals: Why some experiments have no solution.
    """

    def __init__(self, case: Case, keys: Sequence[str]) -> None:
        assert case.fit is not None and case.plan is not None
        self._case, self._keys, self._errors, self._times = case, keys, case.fit.errors, case.plan.times
        if not self._errors:
            raise InputError(
                "fit.errors is missing. Say what will be measured, and how well, like { rejection = 0.01 }."
            )
        if self._times and not (is_cell_run(case) or case.process.kind == "batch"):
            raise InputError("plan.times needs a batch, or a test cell with operation.duration.")
        self.models: dict[Any, ExperimentModel] = {}
        self._last: dict[ExperimentModel, Vector] = {}
        self._known: dict[tuple[int, tuple[float, ...]], Candidate | None] = {}
        self.refusals: list[Exception] = []

    @property
    def solved(self) -> list[Candidate]:
        return [candidate for candidate in self._known.values() if candidate]

    def add(self, option: Option, values: tuple[float, ...]) -> None:
        if (identity := (id(option), values)) not in self._known:
            self._known[identity] = None
            try:
                case = self._case.specified(option.written(values))
                case.check_runnable()
            except InputError as error:
                self.refusals.append(error)
                return
            try:
                self._known[identity] = self._solve(option, values, case)
            except NoSolutionError as error:
                self.refusals.append(error)

    def _sample_times(self, case: Case) -> Sequence[float | None]:
        if self._times or not is_cell_run(case):
            return sorted(set(map(float, self._times))) or [None]
        return [float(case.number("operation.duration")) * number / SAMPLES for number in range(1, SAMPLES + 1)]

    def _readings(self, case: Case, only: str | None) -> Iterator[tuple[Reading, Any]]:
        """Each with its error as written."""
        present = [name for name, amount in case.feed.amounts.items() if amount > 0] or list(case.feed.amounts)
        for name, error in self._errors.items():
            blank = _blank(name, error, case)
            if f"operation.{name}" in case.numbers():
                raise InputError(f"fit.errors.{name} names what operation.{name} sets. Remove one of them.")
            solutes: Sequence[str | None] = ([only] if only else present) if ROLES[name].is_per_solute else [None]
            for time in self._sample_times(case):
                for solute in solutes:
                    yield Reading("fit.errors", 0, measured_quantity(name, case), solute, blank, time=time), error

    def _solve(self, option: Option, values: tuple[float, ...], case: Case) -> Candidate:
        readings, errors = zip(*self._readings(case, option.solute))
        cut, observables = observables_of(case, readings)
        run = Run(cut, option.written(values), list(readings), observables, slice(0, len(readings)))
        if (structure := (cut.structure(), *observables)) not in self.models:
            self.models[structure] = ExperimentModel([run], self._keys)
        model = self.models[structure]
        simulation, columns = model.simulation, [model.columns[observable] for observable in observables]
        z = self._last[model] = simulation.near(self._last.get(model), simulation.values_of(cut))
        predicted = simulation.extra(z)[columns]
        try:
            deviations = [stated_error(e, r.value.like(x)) for e, r, x in zip(errors, readings, predicted.tolist())]
            slopes = _of_increments(readings, model.slopes(model.tangent(z))[columns]) / np.array(deviations)[:, None]
        except ValueError as fault:
            raise NoSolutionError(f"An error in fit.errors {fault}") from None
        if not np.isfinite(slopes).all():
            raise NoSolutionError("The measurements have no derivatives at these conditions.")
        warnings = simulation.warnings(z) + [BY_INCREMENTS] * (sum(map(is_total, readings)) > 1)
        return Candidate(option, values, run, predicted, slopes, warnings)
