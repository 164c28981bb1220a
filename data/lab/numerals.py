"""Numbers as spreadsheets in any country write them."""

import re

from .cells import Grid

MISSING = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "nan", "nd", "n.d.", "null", "none", "#n/a", "<na>"}

_NUMERAL = re.compile(r"([-+]?)([.,]?\d[\d.,]*(?:[ '\u2019]\d{3}[\d.,]*)*)([eE][-+]?\d+)?\s*(%|[^\W\d_].*|°.*|)")
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def _match(cell: str) -> re.Match[str] | None:
    return _NUMERAL.fullmatch(cell.replace("\u2212", "-").removeprefix("'"))


def is_numeral(cell: str) -> bool:
    return (match := _match(cell)) is not None and match[4] in ("", "%")


def _evident_mark(match: re.Match[str]) -> str | None:
    """The decimal mark, where the numeral leaves no doubt about it."""
    digits = match[2]
    last = max(",.", key=digits.rfind)
    if digits.count(last) != 1 or (_MAY_BE_THOUSANDS.fullmatch(digits) and not match[3]):
        return None
    return last


class Numerals:
    """Reads 1,234 by the decimal mark that the file's other numbers show, and refuses it where they show none."""

    def __init__(self, cells: list[str], grid: Grid) -> None:
        marks = {_evident_mark(match) for cell in cells if is_numeral(cell) and (match := _match(cell))} - {None}
        self._mark = marks.pop() if len(marks) == 1 else None
        self._delimiter = grid.delimiter

    def read(self, cell: str) -> tuple[float, str]:
        """The number, and the unit behind it if there is one. A ``ValueError`` completes a sentence about the cell."""
        if (match := _match(cell)) is None:
            raise ValueError("is not a number. Correct it, or leave the cell empty.")
        sign, digits, exponent, unit = match.groups("")
        mark = _evident_mark(match) or self._mark or "."
        if _MAY_BE_THOUSANDS.fullmatch(digits) and not exponent:
            mark = self._settle(digits)
        whole, _, decimals = re.sub(r"[ '\u2019]", "", digits).partition(mark)
        groups = re.split("[.,]", whole)
        if any(len(group) != 3 for group in groups[1:]) or not (decimals.isdecimal() or not decimals):
            raise ValueError("is not a number. Write it like 1234.5.")
        return float(f"{sign}{''.join(groups)}.{decimals}{exponent}"), unit

    def _settle(self, digits: str) -> str:
        if "." in digits and (self._mark != "," or not self._delimiter):
            return "."
        if "," in digits and (self._mark or self._delimiter == ";"):
            return self._mark or ","
        plain, decimal = re.sub("[.,]", "", digits), digits.replace(",", ".")
        raise ValueError(f"could be {plain} or {decimal}. Write {plain}, or give it a fourth decimal.")
