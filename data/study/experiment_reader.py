"""From measurement files and a case to experiments."""

from collections.abc import Sequence
from typing import Any

from ..cases.case import Case
from ..display import PERMEABILITY, PRESSURE
from ..errors import InputError
from ..lab.derive import water_permeability
from ..lab.reader import DataSource, LabReader
from ..lab.tables.roles import ROLES
from ..lab.tables.table import Table
from ..library.solutes import WATER
from .experiments import Experiment
from .grouping import group_rows
from .progress import as_its_pilot, with_progress
from .readings import RowReader


class ExperimentReader:
    """Joins the tables of measurement files to a case.

    Attributes:
        case: With what the data add to it: solutes known by their molar mass, and pure water's permeability.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.water_permeability: float | None = None
        self._reader = LabReader(case.data, case)
        self._notes = self._reader.notes

    @property
    def warnings(self) -> list[str]:
        """About all that was not used, and all that was derived."""
        return self._notes.warnings + self._notes.derived

    def read(self, data: DataSource | Sequence[DataSource]) -> list[Experiment]:
        """Rows with the same conditions are one experiment."""
        tables = self._reader.read(data)
        tables = self._without_water_if_it_sets_the_permeability(tables)
        case, tables = as_its_pilot(self.case, tables, self._notes)
        row_reader = RowReader(case, self._reader.vocabulary, self._notes)
        rows = [row for table in tables for row in row_reader.rows(table)]
        if not rows:
            raise InputError("The data hold only pure water's fluxes. Add membrane.permeability to fit.parameters.")
        self._note_bare_fluxes(tables)
        if row_reader.by_molar_mass:
            case = case.updated(self._define_solutes(row_reader.by_molar_mass))
        return group_rows(*with_progress(case, rows, self._notes), self._notes)

    def _note_bare_fluxes(self, tables: list[Table]) -> None:
        """Beside other data, a log that names no liquid or no pressure is seldom of the case's own."""
        is_varied = any(table.first("concentration") or set(table.solutes) - {None} for table in tables)
        for table in tables if len(tables) > 1 else ():
            roles = {series.role for series in table.series if ROLES[series.role].use != "raw"} - {"time", "start"}
            if "flux" not in roles or table.settings or roles - {"flux", "permeate_mass", "pressure", "temperature"}:
                continue
            if "pressure" not in roles and (pressure := self.case.numbers().get("operation.pressure")):
                self._notes.warn(
                    f"{table.source}: names no pressure, and is taken at the case's {PRESSURE.text(pressure)}. "
                    "For another, put a line like Pressure,4 bar above its table."
                )
            if is_varied and set(table.solutes) == {None}:
                self._notes.warn(
                    f"{table.source}: names no liquid, and is taken as the case's feed, with "
                    f"{', '.join(self.case.feed.amounts)}. For pure water, put the line Solute,water above its table."
                )

    def _define_solutes(self, molar_masses: dict[str, float]) -> dict[str, Any]:
        """Add them to the case, and give the changes that do so."""
        like = (self.case.membrane and self.case.membrane.tracer) or "glucose"
        changes = {f"solutes.{n}": {"molar_mass": f"{mass!r} kg/mol", "like": like} for n, mass in molar_masses.items()}
        self.case = self.case.updated(changes)
        self._notes.derive(f"Known by their molar mass alone, and so sized like {like}: {', '.join(molar_masses)}.")
        return changes

    def _without_water_if_it_sets_the_permeability(self, tables: list[Table]) -> list[Table]:
        """Where the permeability is fitted, pure water's fluxes are measurements like any others."""
        fitted = self.case.fit.parameters if self.case.fit else []
        found = water_permeability(tables, named_only=True)
        if found is None or any(key.endswith(("membrane.permeability", "membrane.resistance")) for key in fitted):
            return tables
        permeability, temperature = found
        self.water_permeability = permeability
        changes = {"membrane.permeability": f"{permeability!r} m/(s*Pa)"}
        changes["membrane.permeability_temperature"] = f"{float(temperature or self.case.feed.temperature)!r} K"
        self.case = self.case.specified(changes)
        text = PERMEABILITY.text(permeability, 4)
        self._notes.derive(f"Pure water's rows give a permeability of {text}, which is used in place of the case's.")
        return [rest for table in tables if len(rest := table.take(table.solutes != WATER))]
