"""Measurements as experiments: a case for each set of conditions, with what was measured there."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..cases.case import Case
from ..cases.quantities import Number
from ..display import PERMEABILITY
from ..errors import InputError, suggestion
from ..library.solutes import WATER
from .derive import MAX_SAMPLE_TIMES, MOST_IN_A_BATCH, MOST_WINDOWS, water_permeability
from .electrolytes import AMOUNT, ElectrolyteData, amounts_in
from .logs import held_levels, window_means
from .notes import column_option
from .reader import DataSource, LabReader
from .roles import ROLES
from .table import Series, Table

MAX_EXPERIMENTS = 1000
MOST_ROWS = 10_000
"""A longer log is averaged over windows before it is fitted."""

WATER_FLUX = "pure_water_flux"

_BASES = {
    "volume": "observed_rejection",
    "mass": "observed_rejection_by_mass",
    "mole": "observed_rejection_by_mole",
    "real": "real_rejection",
}


def measured_quantity(name: str, case: Case) -> str:
    """A plain rejection is on the case's ``fit.rejection_basis``."""
    return _BASES[case.fit.rejection_basis if case.fit else "volume"] if name == "rejection" else name


def is_cell_run(case: Case) -> bool:
    """Whether it is a test cell over time. The data may give the duration."""
    return case.process.kind == "test_cell" and (case.fouling is not None or case.duration is not None)


@dataclass(frozen=True)
class Reading:
    """One measured number. In a batch or a run, it was taken at ``time``, or collected from ``start`` until then.

    Elsewhere the model knows no time, and ``elapsed`` only serves to look for a trend.
    """

    source: str
    row: int
    quantity: str
    solute: str | None
    value: Number
    error: float | None = None
    start: float | None = None
    time: float | None = None
    elapsed: float | None = None

    @property
    def where(self) -> str:
        return f"{self.source}: row {self.row}" if self.row else self.source

    @property
    def observable(self) -> tuple[str, str | None, str, float | None, float | None]:
        """What replicates have in common."""
        return self.quantity, self.solute, self.value.unit, self.start, self.time


@dataclass
class Experiment:
    conditions: dict[str, Any]
    case: Case
    readings: list[Reading] = field(default_factory=list)


Row = tuple[dict[str, Any], list[Reading]]


def _at(series: Series | None, index: int) -> float | None:
    return None if series is None or math.isnan(series.values[index]) else float(series.values[index])


class ExperimentReader:
    """Joins the tables of measurement files to a case.

    Attributes:
        case: With what the data add to it: solutes known by their molar mass, and pure water's permeability.
    """

    def __init__(self, case: Case) -> None:
        self.case, self._is_batch = case, case.process.kind == "batch"
        self._is_timed = self._is_batch or is_cell_run(case)
        self._reader = LabReader(case.data, case)
        self._notes = self._reader.notes
        self._by_molar_mass: dict[str, float] = {}

    @property
    def warnings(self) -> list[str]:
        """About all that was not used, and all that was derived."""
        return self._notes.warnings + self._notes.derived

    def read(self, data: DataSource | Sequence[DataSource]) -> list[Experiment]:
        """Rows with the same conditions are one experiment."""
        tables = self._reader.read(data)
        tables = self._without_water_if_it_sets_the_permeability(tables)
        rows = [row for table in tables for row in self._rows(self._short_enough(table))]
        if not rows:
            raise InputError("The data hold only pure water's fluxes. Add membrane.permeability to fit.parameters.")
        if self._by_molar_mass:
            like = (self.case.membrane and self.case.membrane.tracer) or "glucose"
            self.case = self.case.updated(
                {f"solutes.{n}": {"molar_mass": f"{m!r} kg/mol", "like": like} for n, m in self._by_molar_mass.items()}
            )
            names = ", ".join(self._by_molar_mass)
            self._notes.derive(f"Known by their molar mass alone, and so sized like {like}: {names}.")
        return self._merged(rows)

    def _without_water_if_it_sets_the_permeability(self, tables: list[Table]) -> list[Table]:
        """Where the permeability is fitted, pure water's fluxes are measurements like any others."""
        fitted = self.case.fit.parameters if self.case.fit else []
        found = water_permeability(tables, named_only=True)
        if found is None or any(key.endswith(("membrane.permeability", "membrane.resistance")) for key in fitted):
            return tables
        permeability, temperature = found
        changes = {"membrane.permeability": f"{permeability!r} m/(s*Pa)"}
        changes["membrane.permeability_temperature"] = f"{float(temperature or self.case.feed.temperature)!r} K"
        self.case = self.case.specified(changes)
        text = PERMEABILITY.text(permeability, 4)
        self._notes.derive(f"Pure water's rows give a permeability of {text}, which is used in place of the case's.")
        return [rest for table in tables if len(rest := table.take(table.solutes != WATER))]

    def _short_enough(self, table: Table) -> Table:
        time, window = table.first("time"), self.case.data.window_in_si
        if time is None or time.is_derived:
            return table
        conditions = [series.values for series in self._split(table)[0]]
        sets = len(np.unique(np.array(conditions), axis=1).T) if conditions else 1
        is_long = len(np.unique(time.values)) > MAX_SAMPLE_TIMES if self._is_timed else len(table) > MOST_ROWS
        if window or is_long or sets > MAX_EXPERIMENTS:
            return window_means(table, window, MOST_IN_A_BATCH if self._is_batch else MOST_WINDOWS, self._notes)
        return table

    def _measurements(self, table: Table) -> list[Series]:
        """Of several columns that say the same, one."""
        found = []
        for series in table.series:
            if ROLES[series.role].use != "measurement":
                continue
            own = [other for other in table.series if other.solute == series.solute]
            roles = {other.role for other in own if not other.is_derived}
            if series.is_derived and "rejection" in series.role and "permeate_concentration" in roles:
                continue
            if (
                series.role == "permeate_concentration"
                and "concentration" in roles
                and any("rejection" in r for r in roles)
            ):
                self._notes.warn(f"{table.source}: {series.header!r} was not used, since the rejection says the same.")
            elif series.role != "permeate_mass" or self._is_batch:
                found.append(series)
        return found

    def _split(self, table: Table) -> tuple[list[Series], list[Series]]:
        """Conditions and measurements. Without a pressure, a flux beside another measurement is the condition."""
        conditions = [series for series in table.series if ROLES[series.role].use == "condition"]
        measurements, flux = self._measurements(table), table.first("flux")
        if is_cell_run(self.case) and (pressure := table.first("pressure")) and table.first("time"):
            others = [series for series in conditions if series is not pressure]
            if "operation.flux" in self.case.numbers():
                if flux:
                    self._notes.derive(
                        f"{table.source}: the run is at the case's flux, so {flux.header!r} was not used."
                    )
                return others, [pressure, *(series for series in measurements if series is not flux)]
            return [*others, replace(pressure, values=held_levels(pressure.values))], measurements
        if flux and not self._is_timed and not table.first("pressure") and len(measurements) > 1:
            return [*conditions, flux], [series for series in measurements if series is not flux]
        return conditions, measurements

    def _rows(self, table: Table) -> Iterator[Row]:
        conditions, measurements = self._split(table)
        lacking = [message for message in self._notes.needs_area if message.startswith(f"{table.source}:")]
        if lacking and not measurements:
            raise InputError(f'{lacking[0]}. Give it like --area "14 cm2".')
        for message in lacking:
            self._notes.warn(f'{message}, so that column was not used. Give it like --area "14 cm2".')
        if not measurements:
            header = next((series.header for series in reversed(conditions)), "HEADER")
            raise InputError(
                f"{table.source}: names no measurement. Add a column such as rejection (%), or say which one is "
                f"measured, like {column_option(header, 'retentate concentration')}."
            )
        for index in range(len(table)):
            if readings := list(self._readings(table, measurements, index)):
                yield self._conditions(table, conditions, index), readings
            else:
                self._notes.rows_left_out(table.source, [table.rows[index]], "has no measurement")

    def _fault(self, table: Table, index: int, header: str, message: str) -> InputError:
        return InputError(f"{table.source}: row {table.rows[index]}, column {header!r}: {message}")

    def _conditions(self, table: Table, conditions: list[Series], index: int) -> dict[str, Any]:
        found, is_water = {key: cells[index] for key, cells in table.settings.items()}, table.solutes[index] == WATER
        for series in conditions:
            if is_water and series.role in ("concentration", "mass_fraction"):
                continue
            key, unit, value = ROLES[series.role].case_key or "operation.flux", series.units[index], _at(series, index)
            if series.role == "concentration":
                key = f"{key}.{self._solute(table, series, index)}"
            found[key] = f"{value!r} {unit}" if unit and value is not None else value
        headers = {ROLES[series.role].case_key: series.header for series in conditions}
        for key in (key for key, value in found.items() if value is None):
            header = headers.get(key) or headers.get(key.rpartition(".")[0]) or key
            raise self._fault(table, index, header, "is empty. Every row with a measurement needs its conditions.")
        return found

    def _readings(self, table: Table, measurements: list[Series], index: int) -> Iterator[Reading]:
        time, start = _at(table.first("time"), index), _at(table.first("start"), index)
        when = {"start": start, "time": time} if self._is_timed else {"elapsed": time}
        is_water = table.solutes[index] == WATER
        for series in measurements:
            role = ROLES[series.role]
            if (value := _at(series, index)) is None or (is_water and series.role != "flux"):
                continue
            quantity = WATER_FLUX if is_water else measured_quantity(series.role, self.case)
            solute = self._solute(table, series, index) if role.is_per_solute else None
            error = None if math.isnan(series.errors[index]) else float(series.errors[index])
            number = Number(value, series.units[index], role.kind)
            yield Reading(
                table.source, int(table.rows[index]), quantity, solute, number, error, **({} if is_water else when)
            )

    def _solute(self, table: Table, series: Series, index: int) -> str:
        name, known = series.solute or table.solutes[index], self._reader.vocabulary.solutes.values()
        if name in known:
            return name
        masses = table.first("molar_mass")
        mass = _at(masses, index)
        if mass is not None and masses is not None and (name or np.ptp(masses.values) != 0):
            name = (name or f"M{1e3 * mass:.6g}").replace(".", "_")
            if not math.isclose(self._by_molar_mass.setdefault(name, mass), mass, rel_tol=0.01):
                raise self._fault(table, index, masses.header, f"differs from the molar mass that {name} has above.")
            return name
        if (
            name is None
            and len(self.case.feed.amounts) == 1
            and set(table.solutes) <= {None, WATER, *self.case.feed.amounts}
        ):
            return next(iter(self.case.feed.amounts))
        proteins = [n for n, solute in self.case.feed_solutes().items() if solute.entry.is_protein]
        if name is None and series.role == "concentration" and len(proteins) == 1 and series.units[index] == "kg/m^3":
            self._notes.derive(f"{table.source}: {series.header!r} names no solute, and was taken for {proteins[0]}.")
            return proteins[0]
        if name is None:
            option = column_option(
                series.header, f"{next(iter(self.case.feed.amounts))} {series.role.replace('_', ' ')}"
            )
            raise self._fault(
                table,
                index,
                series.header,
                f"names no solute, and there are several. Add or fill a solute column, or give {option}.",
            )
        raise self._fault(
            table,
            index,
            "solute",
            f"{name!r} is not a known solute. {suggestion(name, known)} Or define it under [solutes.{name}], or add a "
            "column of molar masses.",
        )

    def _changes(self, conditions: dict[str, Any], absent: list[str], is_water: bool) -> dict[str, Any]:
        """The conditions, with a place in the feed for every solute that is measured."""
        feed = self.case.feed
        given = set(amounts_in(conditions))
        if is_water:
            may_be_zero = not any(solute.entry.gel_volume_fraction for solute in self.case.feed_solutes().values())
            zero = {"feed.mass_fraction": 0} if may_be_zero else {}
            timed = {"operation.duration": "1 s", "fouling.run_time": None} if self.case.fouling else {}
            return {"process": None, "costing": None} | zero | timed | conditions
        if feed.composition and not (given and given >= set(feed.amounts)):
            if given and "feed.mass_fraction" not in conditions:
                raise InputError(
                    f"the data give the concentration of {', '.join(sorted(given))}, but the case's feed is by "
                    "mass_fraction and composition. Write the feed as feed.concentration."
                )
            return {f"feed.composition.{name}": 0 for name in absent} | conditions
        replaced = {"feed.mass_fraction": None, "feed.composition": None} if feed.composition else {}
        if "feed.mass_fraction" in conditions:
            return {
                "feed.concentration": None,
                "feed.composition": self.case.relative_masses() | dict.fromkeys(absent, 0),
            } | conditions
        return replaced | {f"feed.concentration.{name}": "0 g/L" for name in absent} | conditions

    def _without_unused_solutes(self, rows: list[Row], measured: Collection[str]) -> list[Row]:
        """A column of zeros for a solute that nothing else names, as a table of several series has them."""
        amounts = [
            (key, given) for conditions, _ in rows for key, given in conditions.items() if key.startswith(AMOUNT)
        ]
        used = {key for key, given in amounts if not str(given).startswith("0.0 ")}
        used |= {AMOUNT + name for name in (*measured, *self.case.feed.amounts, *self.case.components.solutes)}
        unused = {key for key, _ in amounts} - used
        return [({k: v for k, v in conditions.items() if k not in unused}, readings) for conditions, readings in rows]

    def _merged(self, rows: list[Row]) -> list[Experiment]:
        named = dict.fromkeys(reading.solute for _, readings in rows for reading in readings if reading.solute)
        rows = self._without_unused_solutes(rows, named)
        given = {name for conditions, _ in rows for name in amounts_in(conditions)}
        electrolytes = ElectrolyteData(self.case, given, named, self._notes)
        rows = list(zip(electrolytes.joined([conditions for conditions, _ in rows]), (found for _, found in rows)))
        absent = [name for name in named if name not in self.case.feed.amounts and not electrolytes.is_implied(name)]
        if traces := [name for name in absent if name not in given]:
            electrolytes.check_traces(traces)
            self._notes.warn(f"Measured, but not in the case's feed, and so taken as traces: {', '.join(traces)}.")
        if (count := len({frozenset(conditions.items()) for conditions, _ in rows})) > MAX_EXPERIMENTS:
            raise InputError(
                f"The data hold {count} sets of conditions, above the limit of {MAX_EXPERIMENTS}. Select some with "
                "--rows, or round them."
            )
        experiments: dict[Any, Experiment] = {}
        seen: dict[Any, set[str | None]] = {}
        for conditions, readings in rows:
            is_water = readings[0].quantity == WATER_FLUX
            if (identity := (is_water, frozenset(conditions.items()))) not in experiments:
                try:
                    changes = electrolytes.replaced(conditions) | self._changes(conditions, absent, is_water)
                    case = self.case.specified(changes)
                except InputError as error:
                    raise InputError(f"{readings[0].where}: {str(error).removeprefix(f'{self.case.name}: ')}") from None
                experiments[identity] = Experiment(conditions, case)
            solutes = {reading.solute for reading in readings} - {None}
            electrolytes.note_mixtures(experiments[identity].case, solutes)
            for reading in readings:
                # A long table repeats one flux beside each solute. A replicate repeats the solute too.
                beside = seen.setdefault((identity, reading.source, reading.observable, reading.value), set())
                if reading.solute or not (beside and solutes) or beside & solutes:
                    experiments[identity].readings.append(reading)
                    beside.clear()
                beside |= solutes
        return list(experiments.values())
