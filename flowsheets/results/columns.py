"""Numbers as text that lines up."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

DIGITS = 4
MOST_DECIMALS = 8


def is_number(cell: Any) -> bool:
    return isinstance(cell, float | np.floating) and math.isfinite(cell)


def _decimals(number: float, digits: int) -> int:
    return max(digits - 1 - math.floor(math.log10(abs(float(f"{number:.{digits}g}")))), 0)


def with_shared_decimals(cells: Sequence[Any]) -> list[str]:
    """The largest number has four digits, and the smallest two, if that takes at most two decimals more."""
    sizes = [abs(cell) for cell in cells if is_number(cell) and cell]
    decimals = _decimals(max(sizes), DIGITS) if sizes else 0
    form = f".{min(max(decimals, _decimals(min(sizes), 2)), decimals + 2, MOST_DECIMALS) if sizes else 0}f"
    if sizes and (decimals > MOST_DECIMALS or max(sizes) >= 1e7):
        form = f".{DIGITS - 1}e"

    def text(cell: Any) -> str:
        if is_number(cell):
            return format(cell if float(format(cell, form)) else 0.0, form)
        if isinstance(cell, bool | np.bool_):
            return "yes" if cell else "no"
        return "" if cell is None or cell != cell else str(cell)

    return list(map(text, cells))


def aligned(texts: Sequence[str]) -> list[str]:
    """Padded to one width, with the decimal points one below the other. Words end where the widest number does."""
    is_numeral = [text.lstrip("-")[:1].isdigit() and " " not in text for text in texts]
    tails = [len(text) - text.index(".") if numeral and "." in text else 0 for text, numeral in zip(texts, is_numeral)]
    widest = max(tails, default=0)
    padded = [text + " " * (widest - tail) * numeral for text, tail, numeral in zip(texts, tails, is_numeral)]
    width = max(map(len, padded), default=0)
    return [text.rjust(width) for text in padded]
