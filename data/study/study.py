"""A case and its data: the experiments, their readings and weights, and the parameters that they share."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from ..cases.case import Case
from ..cases.specification import Specification
from ..errors import InputError, naming
from ..lab.reader import DataSource, LabReader
from ..lab.tables.roles import PROPERTIES
from ..lab.tables.table import Floats
from .experiment_reader import ExperimentReader
from .experiments import Experiment, Reading, is_cell_run
from .grouping import check_count
from .observables import Observable, observables_of
from .parameters import parameters_of, with_starts
from .progress import ends_at_its_readings
from .readings import named_rows
from .weights import error_scales, kinds_of, swamped_fractions


class MeasuredFeed(NamedTuple):
    """An experiment in which nothing was filtered. Its model must have the fit's ``parameters`` all the same."""

    case: Case
    parameters: Sequence[str]


@dataclass(frozen=True)
class Run:
    """One experiment. ``rows`` picks its readings from the study's vectors."""

    case: Specification
    conditions: dict[str, Any]
    readings: list[Reading]
    observables: list[Observable]
    rows: slice

    @property
    def is_of_feed(self) -> bool:
        """Whether nothing was filtered."""
        return isinstance(self.case, Case) and all(reading.quantity in PROPERTIES for reading in self.readings)

    def subject(self, parameters: Sequence[str]) -> Specification | MeasuredFeed:
        """What must be built to predict the readings."""
        return MeasuredFeed(cast(Case, self.case), parameters) if self.is_of_feed else self.case


def _changed_conditions(runs: Sequence[Run]) -> list[str]:
    """Where one file's times go on from one pressure to a clearly different one."""
    spans = [
        (run.readings[0].source, min(times), max(times), run.case.numbers().get("operation.pressure", 1.0))
        for run in runs
        if (times := [reading.time for reading in run.readings if reading.time is not None])
    ]
    return [
        f"{source}: the pressure changes during the run, but each row is fitted as if its own had held from the start. "
        "For a run at constant flux, give operation.flux."
        for source in dict.fromkeys(
            a[0] for a in spans for b in spans if a[0] == b[0] and a[1] > b[2] and abs(a[3] / b[3] - 1) > 0.1
        )
    ]


class Study:
    """A subclass reads the data, adds the runs, and then weighs their readings."""

    case: Specification
    warnings: list[str]
    water_permeability: float | None = None

    def __init__(self) -> None:
        self.readings: list[Reading] = []
        self.runs: list[Run] = []

    def _estimate(self, case: Specification) -> None:
        self.parameters = parameters_of(case)
        self.keys = [parameter.key for parameter in self.parameters]

    def _add_run(
        self, case: Specification, conditions: dict[str, Any], readings: list[Reading], observables: list[Observable]
    ) -> None:
        for key in self.keys:
            if key in conditions or key not in case.numbers():
                raise _set_by_the_data(key)
        rows = slice(len(self.readings), len(self.readings) + len(observables))
        self.runs.append(Run(case, conditions, readings, observables, rows))
        self.readings += readings

    def _weigh(self) -> None:
        self.kinds = kinds_of(self.readings)
        self.measured = np.array([float(reading.value) for reading in self.readings])
        self.scales, self.has_errors = error_scales(self.case, self.readings)
        if self.has_errors:
            self.warnings += swamped_fractions(self.readings, self.kinds, self.scales)

    def by_key(self, values: Floats) -> dict[str, float]:
        """A vector of the parameters, under their keys."""
        return dict(zip(self.keys, values.tolist()))

    def fitted_case(self, values: dict[str, float]) -> Specification:
        return self.case.with_numbers(values)


def _set_by_the_data(key: str) -> InputError:
    return InputError(f"fit.parameters holds {key}, which the data set. Remove it from one of them.")


def study_of(case: Specification, data: DataSource) -> Study:
    return CaseStudy(case, data) if isinstance(case, Case) else ProcessStudy(case, data)


class ProcessStudy(Study):
    """Of a flowsheet built by hand: each column is one of its inputs or one of its outputs."""

    def __init__(self, process: Specification, data: DataSource) -> None:
        super().__init__()
        if process.fit is None or process.fit.compare:
            raise InputError(f"{process.name}: a fit needs parameters, a list of its inputs, and takes no compare.")
        reader, self.case = LabReader(process.data, process), process
        self._estimate(process)
        by_conditions: dict[tuple[Any, ...], list[Reading]] = defaultdict(list)
        for table in reader.read(data):
            for inputs, readings in named_rows(table):
                by_conditions[tuple(inputs.items())] += readings
        check_count(len(by_conditions))
        for conditions, readings in by_conditions.items():
            try:
                changed = process.updated(dict(conditions))
            except InputError as error:
                raise InputError(f"{readings[0].where}: {str(error).removeprefix(f'{process.name}: ')}") from None
            observables = [Observable(reading.quantity, None, reading.value.unit) for reading in readings]
            self._add_run(changed, dict(conditions), readings, observables)
        self.warnings = reader.notes.warnings + reader.notes.derived
        self._weigh()


class CaseStudy(Study):
    case: Case

    def __init__(self, case: Case, data: DataSource) -> None:
        super().__init__()
        if case.fit and case.fit.highest_mass_fraction is not None:  # It is that of earlier data.
            case = case.updated({"fit.highest_mass_fraction": None})
        experiments = self._read(case, data)
        self.is_of_concentration_runs = all(map(ends_at_its_readings, experiments))
        brought = [name for e in experiments if e.case.components.is_split for name in e.case.components.solutes]
        if set(brought) - set(case.components.solutes) and with_starts(case, brought).fit != with_starts(case).fit:
            experiments = self._read(case, data, brought)
        self._temperatures = {experiment.case.number("feed.temperature") for experiment in experiments}
        pinned = self._own_temperatures([key for key in self.case.floating_permeabilities() if key in self.keys])
        for experiment in experiments:
            whole = experiment.case.updated(pinned) if pinned else experiment.case
            cut, observables = observables_of(whole, experiment.readings, ends_at_its_readings(experiment))
            for key in self.keys if cut is not whole else ():
                if key.startswith(("process.steps", "operation.duration")):
                    raise _set_by_the_data(key)
            self._add_run(cut, experiment.conditions, experiment.readings, observables)
        if len(self._temperatures) > 1:
            self.warnings += self.case.warnings_about_varying(["feed.temperature"])
        self.warnings += _changed_conditions(self.runs) if is_cell_run(self.case) else []
        self._weigh()

    def _read(self, case: Case, data: DataSource, solutes: Sequence[str] = ()) -> list[Experiment]:
        with naming(case.name):
            started = with_starts(case, solutes)
            self._estimate(started)
        reader = ExperimentReader(started)
        experiments = reader.read(data)
        self.case, self.warnings, self.water_permeability = reader.case, reader.warnings, reader.water_permeability
        return experiments

    def _own_temperatures(self, permeabilities: list[str]) -> dict[str, float]:
        """The one that the experiments share, if any, so that a permeability follows the viscosity at any other."""
        is_shared = len(self._temperatures) == 1
        return {f"{key}_temperature": min(self._temperatures) for key in permeabilities if is_shared}

    def fitted_case(self, values: dict[str, float]) -> Case:
        """Ready to simulate: where the case has no operating point, it gets the first experiment's."""
        case = self.case.with_numbers(values)
        case = case.updated(self._own_temperatures(case.floating_permeabilities()))
        operation = {key: given for key, given in self.runs[0].conditions.items() if key.startswith("operation.")}
        case = case if case.operation or not operation else case.updated(operation)
        if is_cell_run(case) and case.duration is None:
            longest = max(float(run.case.numbers().get("operation.duration", 0)) for run in self.runs)
            return case.updated({"operation.duration": f"{longest!r} s"})
        return case
