"""One table of measurements, row by row. Whatever is ambiguous is refused with its row and column."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

from ..cases.case import Case
from ..cases.quantities import Number, Quantity, si_units
from ..errors import InputError, suggestion
from .cells import Grid
from .columns import Column, Vocabulary
from .measurable import MEASURABLE
from .numerals import MISSING, Numerals, is_numeral

_COMMENT = re.compile(r"#(?!\d+$|[A-Z/0]+[!?]$|n/a$)", re.IGNORECASE)
"""Neither a sample's number nor a spreadsheet's error."""

_TIME = Quantity(("s",), "30 min", open_lower=False)
_OPERATION = {"operation.pressure": Quantity(("Pa",), "20 bar"), "operation.flux": Quantity(("m/s",), "30 L/m2/h")}
_BASES = {
    "volume": "observed_rejection",
    "mass": "observed_rejection_by_mass",
    "mole": "observed_rejection_by_mole",
    "real": "real_rejection",
}


@dataclass(frozen=True)
class Reading:
    """One measured number. In a batch, it was taken at ``time``, or collected from ``start`` until then."""

    source: str
    row: int
    quantity: str
    solute: str | None
    value: Number
    error: float | None = None
    start: float | None = None
    time: float | None = None

    @property
    def where(self) -> str:
        return f"{self.source}: row {self.row}"

    @property
    def observable(self) -> tuple[str, str | None, str, float | None, float | None]:
        """What replicates have in common."""
        return self.quantity, self.solute, self.value.unit, self.start, self.time


class LabTable:
    def __init__(self, grid: Grid, case: Case, vocabulary: Vocabulary, warnings: list[str]) -> None:
        self._grid, self._case, self._vocabulary, self._warnings = grid, case, vocabulary, warnings
        score, position = grid.header_at(vocabulary.score)
        if not score:
            raise InputError(
                f"{grid.name}: has no header that can be read. Start it like: pressure (bar),rejection (%)"
            )
        (self._header_row, self._header), self._body = grid.rows[position], grid.rows[position + 1 :]
        for number, cells in grid.rows[:position]:
            if sum(map(is_numeral, cells)) > 1:
                warnings.append(f"{grid.name}: row {number} stands above the header, and was not used.")
        self._kinds = _OPERATION | {key: number.kind for key, number in case.numbers().items()}
        self._columns = self._read_header()
        self._numerals = Numerals([cell for _, cells in self._body for cell in cells], grid)

    def _fault(self, row: int, column: Column, message: str) -> InputError:
        return InputError(f"{self._grid.name}: row {row}, column {column.header!r}: {message}")

    def _is_unit(self, cell: str) -> bool:
        """Whether a cell could stand in a row of units below the header."""
        is_bare = cell in ("", "-") or not (cell[0].isdigit() or cell.casefold() in MISSING or cell[0] in "#+-.,")
        return is_bare and not self._vocabulary.solute(cell)

    def _read_header(self) -> dict[int, Column]:
        headers = list(self._header)
        if self._body and all(map(self._is_unit, self._body[0][1])):
            for index, unit in enumerate(self._body.pop(0)[1][: len(headers)]):
                if unit not in ("", "-") and not headers[index].endswith((f"({unit})", f"[{unit}]", f" {unit}")):
                    headers[index] += f" {unit}" if unit[0] in "([" else f" ({unit})"
        columns = dict(enumerate(map(self._vocabulary.column, headers)))
        is_batch = self._case.process.kind == "batch"
        is_set_by_flux = not is_batch and all(column.name != "operation.pressure" for column in columns.values())
        seen = set()
        for index, column in list(columns.items()):
            if column.role == "unknown" and (remedy := self._vocabulary.doubt(column)):
                raise self._fault(self._header_row, column, f"is not a known quantity. {remedy}")
            if column.role == "unknown" or (column.name in ("time", "start") and not is_batch):
                self._warnings.append(f"{self._grid.name}: column {index + 1}, {column.header!r}, was not used.")
                del columns[index]
            elif column.meaning in seen:
                raise self._fault(
                    self._header_row, column, f"is repeated in column {index + 1}. Put replicates in rows."
                )
            elif column.meaning == ("measurement", "flux", None) and is_set_by_flux:
                columns[index] = replace(column, role="condition", name="operation.flux")
            seen.add(column.meaning)
        return self._pair_errors(columns)

    def _pair_errors(self, columns: dict[int, Column]) -> dict[int, Column]:
        measured = [column for column in columns.values() if column.role == "measurement"]
        if not measured:
            raise InputError(
                f"{self._grid.name}: row {self._header_row} names no measurement. Add a column such as rejection (%). "
                "A flux counts as measured only beside a pressure column."
            )
        self._errors: dict[Column, int] = {}
        for index, column in columns.items():
            if column.role == "error":
                owners = [m for m in measured if column.name in ("", m.name) and column.solute in (None, m.solute)]
                if len({owner.name for owner in owners}) != 1:
                    raise self._fault(
                        self._header_row, column, "belongs to no one measurement. Name it like rejection error (%)."
                    )
                self._errors |= {owner: index for owner in owners if column.solute or owner not in self._errors}
        return columns

    def rows(self) -> list[tuple[dict[str, Any], list[Reading]]]:
        found = []
        for number, cells in self._body:
            where = f"{self._grid.name}: row {number}"
            if cells == self._header:
                continue
            filled = {i: cells[i] for i in self._columns if i < len(cells) and cells[i].casefold() not in MISSING}
            is_comment = bool(_COMMENT.match(cells[0]))
            if len(cells) > len(self._header) and not is_comment:
                raise InputError(
                    f"{where}, column {len(cells)}: has a cell but no header. "
                    "With decimal commas, separate cells by semicolons."
                )
            if is_comment or not any(self._columns[index].role == "measurement" for index in filled):
                self._warnings.append(
                    f"{where} {'is a comment' if is_comment else 'has no measurement'}, and was not used."
                )
            else:
                found.append(self._row(number, filled))
        if not found:
            raise InputError(f"{self._grid.name}: has no measurements below its header in row {self._header_row}.")
        self._doubt_percentages([reading for _, readings in found for reading in readings])
        return found

    def _doubt_percentages(self, readings: list[Reading]) -> None:
        rejections = [abs(reading.value) for reading in readings if "rejection" in reading.quantity]
        if rejections and 0 < max(rejections) <= 0.01:
            self._warnings.append(
                f"{self._grid.name}: no rejection is above 1 %. If they are fractions, write (-) as the unit."
            )

    def _row(self, row: int, cells: dict[int, str]) -> tuple[dict[str, Any], list[Reading]]:
        labels = {column.name: (column, cells.get(i)) for i, column in self._columns.items() if column.role == "label"}
        times = {
            name: float(self._number(row, c, text, _TIME))
            for name, (c, text) in labels.items()
            if text and name != "solute"
        }
        conditions, readings = {}, []
        for index, column in self._columns.items():
            if column.role == "condition":
                if index not in cells:
                    raise self._fault(row, column, "is empty. Every row with a measurement needs its conditions.")
                is_per_solute = column.name == "feed.concentration"
                key = f"{column.name}.{self._solute(row, column, labels)}" if is_per_solute else column.name
                conditions[key] = self._condition(row, column, key, cells[index])
            elif column.role == "measurement" and index in cells:
                name = measured_quantity(column.name, self._case)
                kind, is_per_solute = MEASURABLE[name]
                value = self._number(row, column, cells[index], kind)
                solute = self._solute(row, column, labels) if is_per_solute else None
                error = self._error(row, column, cells, value)
                readings.append(
                    Reading(self._grid.name, row, name, solute, value, error, times.get("start"), times.get("time"))
                )
        return conditions, readings

    def _solute(self, row: int, column: Column, labels: dict[str, tuple[Column, str | None]]) -> str:
        label, cell = labels.get("solute", (column, None))
        if column.solute or (cell is None and len(self._case.feed.amounts) == 1):
            return column.solute or next(iter(self._case.feed.amounts))
        if cell is None:
            raise self._fault(row, label, "names no solute, and the feed has several. Add or fill a solute column.")
        if (name := self._vocabulary.solute(cell)) is None:
            hint = suggestion(cell, self._vocabulary.solutes.values())
            raise self._fault(
                row, label, f"{cell!r} is not a known solute. {hint} Or define it under [solutes.{cell}]."
            )
        return name

    def _written(self, row: int, column: Column, cell: str) -> float | str:
        """A cell as a case file would hold it. A unit in the cell takes the header's place."""
        try:
            number, unit = self._numerals.read(cell)
        except ValueError as error:
            raise self._fault(row, column, f"{cell!r} {error}") from None
        unit = unit or column.unit
        return f"{number!r} {unit}" if unit not in ("", "-", "1", "fraction") else number

    def _number(self, row: int, column: Column, cell: str, kind: Quantity) -> Number:
        written = self._written(row, column, cell)
        if kind.units and not isinstance(written, str):
            example = kind.example.partition(" ")[2]
            raise self._fault(row, column, f"has no unit. Put one in the header, like {column.header} ({example}).")
        try:
            return kind.parse(written)
        except ValueError as error:
            raise self._fault(row, column, f"the value {error}") from None

    def _condition(self, row: int, column: Column, key: str, cell: str) -> Any:
        if known := self._kinds.get(key):
            number = self._number(row, column, cell, known)
            return number.written(number)
        if cell[0].isalpha():
            return {"true": True, "false": False}.get(cell.casefold(), cell)
        return int(cell) if cell.isdecimal() and not column.unit else self._written(row, column, cell)

    def _error(self, row: int, column: Column, cells: dict[int, str], value: Number) -> float | None:
        if (index := self._errors.get(column)) not in cells:
            return None
        own = self._columns[index]
        try:
            return stated_error(self._written(row, replace(own, unit=own.unit or column.unit), cells[index]), value)
        except InputError:
            raise
        except ValueError as error:
            raise self._fault(row, own, f"the value {error}") from None


def measured_quantity(name: str, case: Case) -> str:
    """A plain rejection is on the case's ``fit.rejection_basis``."""
    return _BASES[case.fit.rejection_basis if case.fit else "volume"] if name == "rejection" else name


def stated_error(written: Any, value: Number) -> float:
    """A standard deviation in SI units. Per cent of a quantity with a unit is relative to its value."""
    if value.unit and isinstance(written, str) and written.strip().endswith("%"):
        if value == 0:
            raise ValueError(f"is {written!r} of a measurement of zero. Give it with a unit.")
        return Quantity((), "2 %").parse(written) * abs(value)
    example = value.kind.example if value.unit else "0.01"
    return float(Quantity(si_units(value.unit), example, upper=math.inf if value.unit else 1.0).parse(written))
