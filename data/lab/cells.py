"""A CSV, TSV or xlsx file as numbered rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import MAX_FILE_BYTES, decode, read_bytes

MAX_ROWS = 10_000
MAX_COLUMNS = 200
MOST_CELLS = 1_000_000
SHEET_COLUMNS = 16_384
TITLE_ROWS = 50
"""The header is looked for in this many rows."""

_EMPTY_CELL = re.compile(rb'<(?:\w+:)?c r="[^<>]*?(?:/>|></(?:\w+:)?c>)')
_ROW_START = re.compile(rb"<(?:\w+:)?row\b")

_PLAIN = {0x200B: None, 0xFEFF: None} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""Drops invisible marks, and narrows full-width letters and digits."""

Row = tuple[int, list[str]]
Score = Callable[[list[str]], int]
"""How much a row looks like a header."""


@dataclass(frozen=True)
class Grid:
    """``rows`` are those that are not blank. ``delimiter`` is empty where numbers came as numbers."""

    name: str
    rows: list[Row]
    delimiter: str = ""

    def header_at(self, score: Score) -> tuple[int, int]:
        """The best score, and the position in ``rows`` that has it."""
        scores = [score(cells) for _, cells in self.rows[:TITLE_ROWS]] or [0]
        best = max(scores)
        # A title can look like a header of one column, and comes before it.
        return best, len(scores) - 1 - scores[::-1].index(best) if best == 1 else scores.index(best)


def _grid(name: str, rows: Iterable[tuple[int, Iterable[str]]], delimiter: str = "") -> Grid:
    kept = []
    for number, row in rows:
        cells = [" ".join(cell.translate(_PLAIN).split()) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append((number, cells))
        if len(kept) > MAX_ROWS or len(cells) > MAX_COLUMNS:
            raise InputError(f"{name}: is beyond the limit of {MAX_ROWS} rows and {MAX_COLUMNS} columns. Average it.")
    return Grid(name, kept, delimiter)


def read_grids(path: Path, name: str, score: Score) -> list[Grid]:
    """One grid for a text file, and one for each sheet of a workbook."""
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return _sheets(content, name)
    text = decode(content)
    if "\0" in text or content.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b")):
        raise InputError(f"{name}: is not a text or xlsx file. Save it as CSV or xlsx.")

    def split(delimiter: str, most: int | None = None) -> Grid:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            return _grid(name, ((reader.line_num, row) for row in islice(reader, most)), delimiter)
        except csv.Error as error:
            raise InputError(f"{name}: row {reader.line_num} cannot be read: {error}.") from None

    return [split(max(";\t,|", key=lambda delimiter: split(delimiter, 4 * TITLE_ROWS).header_at(score)[0]))]


def grid_of_frame(frame: Any) -> Grid:
    """A pandas table, numbered as it would be in a file."""
    rows = [frame.columns, *frame.head(MAX_ROWS + 1).itertuples(index=False)]
    return _grid("table", enumerate((map(str, row) for row in rows), 1))


def _without_empty_cells(content: bytes, name: str) -> bytes:
    """A workbook without the cells that hold only a format. openpyxl would pad each row up to the last of them."""
    archive, cleaned = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    if sum(part.file_size for part in archive.infolist()) > 4 * MAX_FILE_BYTES:
        raise InputError(f"{name}: unpacks to more than the limit of {4 * MAX_FILE_BYTES / 1e6:g} MB.")
    with zipfile.ZipFile(cleaned, "w") as copy:
        for part in archive.namelist():
            xml = archive.read(part)
            if b"sheetData" in xml:
                xml = _EMPTY_CELL.sub(b"", xml)
                if any(_count_cells(row) > SHEET_COLUMNS for row in _ROW_START.split(xml)):
                    raise InputError(
                        f"{name}: has a row of more than {SHEET_COLUMNS} cells, which no spreadsheet writes."
                    )
                if _count_cells(xml) > MOST_CELLS:
                    raise InputError(f"{name}: has a sheet beyond the limit of {MOST_CELLS} cells.")
            copy.writestr(part, xml)
    return cleaned.getvalue()


def _count_cells(xml: bytes) -> int:
    return sum(xml.count(start + end) for start in (b"<c", b":c") for end in (b" ", b"/", b">"))


def _sheets(content: bytes, name: str) -> list[Grid]:
    from openpyxl import load_workbook

    try:
        content = _without_empty_cells(content, name)
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which are not read.
            books = [load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False)]
            grids = []
            for values, formulas in zip(*(book.worksheets for book in books)):
                for sheet in (values, formulas):
                    sheet.reset_dimensions()
                rows = (map(_text, *pair) for pair in zip(values.iter_rows(), formulas.iter_rows()))
                several = len(books[0].worksheets) > 1
                grids.append(_grid(f"{name}, sheet {values.title}" if several else name, enumerate(rows, 1)))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or openpyxl layer, each with its own types.
        raise InputError(f"{name}: is not a readable xlsx file ({error}). Save it again, or as CSV.") from None
    return grids


def _text(cell: Any, formula: Any) -> str:
    """What the cell shows. A formula that was never calculated stays a formula, and is refused as a number."""
    if cell.value is None:
        return "" if formula.value is None or cell.data_type in ("s", "str") else str(formula.value)
    is_percent = isinstance(cell.value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
    return f"{100 * cell.value:.15g}%" if is_percent else str(cell.value)
