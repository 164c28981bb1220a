"""Numbers with units: from what people type to SI."""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from numbers import Real
from typing import Any

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_UNIT_CHARACTERS = re.compile(r"[\w%$°/*^(). -]{1,60}")
_TYPOGRAPHY = str.maketrans("²³¹⁻−·⋅×μµ\xa0", "231--***uu ")  # noqa: RUF001
_SPELLINGS = {"lmh": "L/(m^2*h)", "$": "USD", "°c": "degC", "c": "degC", "°f": "degF", "-": "", "wt%": "%"}
# A pressure across the membrane is a gauge pressure, since the permeate is at one atmosphere.
_TRADE = {"da": "(g/mol)", "kda": "(kg/mol)", "mil": "thou", "barg": "bar", "psig": "psi", "gfd": "(gallon/ft^2/day)"}
# What a unit in the wrong letter case must have meant, since nothing here is in megametres or millipascals.
_LOWERCASE = {"pa": "Pa", "kpa": "kPa", "mpa": "MPa", "k": "K", "degc": "degC", "degf": "degF", "usd": "USD"}


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("USD = [currency]")
    return registry


def _readings(unit: str) -> list[str]:
    """Ways to read a unit, the literal one first: 'L/m2 h' and 'BAR' have an obvious second one."""

    def spell(text: str) -> str:
        text = re.sub(r"(?<![\w°])(?:lmh|°[cf])(?!\w)|\$", lambda m: _SPELLINGS[m[0].lower()], text, flags=re.I)
        text = re.sub(r"[A-Za-z]+", lambda m: _TRADE.get(m[0].lower(), m[0]), re.sub(r"(?<=m2)(?=[hs])", " ", text))
        text = re.sub(r"(?<=[A-Za-z])(-?\d)(?!\w)", r"^\1", _SPELLINGS.get(text.lower(), text))
        return text.replace(".", "*")

    def grouped(text: str) -> str:
        above, _, below = text.partition("/")
        return f"{above}/({below.replace('/', '*')})" if below else text

    lowercase = re.sub(r"[a-z]+", lambda m: _LOWERCASE.get(m[0], m[0]), unit.lower())
    spelled = (
        [spell(lowercase), spell(unit)]
        if unit.upper() == unit and "M" not in unit[-1:]
        else [spell(unit), spell(lowercase)]
    )
    return [reading for text in spelled for reading in (text, grouped(text))]


@lru_cache(maxsize=1024)
def conversion(unit: str, si_unit: str) -> tuple[float, float] | None:
    """The factor and offset from a unit to an SI unit, or None if it is unknown or measures something else."""
    unit = unit.translate(_TYPOGRAPHY).replace("**", "^").strip()
    if unit == si_unit:
        return 1.0, 0.0
    if not _UNIT_CHARACTERS.fullmatch(unit) or re.search(r"\^(?!\s*\(?-?\d\)?(?![\d)]*\s*[\d^]))|\*\s*\*", unit):
        return None
    for reading in _readings(unit):
        try:
            zero, one = (_registry().Quantity(x, reading).to(si_unit).magnitude for x in (0.0, 1.0))
        except Exception:  # pint's parser raises half a dozen unrelated types.
            continue
        return float(f"{one - zero:.13g}") if zero else one, zero
    return None


class Number(float):
    """A value in SI units that knows its unit and its valid range."""

    unit: str
    kind: "Quantity"

    def __new__(cls, value: float, unit: str, kind: "Quantity") -> "Number":
        number = super().__new__(cls, value)
        number.unit, number.kind = unit, kind
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        return Number, (float(self), self.unit, self.kind)

    def written(self, value: float) -> float | str:
        """Another value of this quantity, as a case file would hold it."""
        return f"{float(value)!r} {self.unit}" if self.unit else float(value)


@dataclass(frozen=True)
class Quantity:
    """What a case key accepts: SI units (none for a pure number), an example, and a range in SI."""

    units: tuple[str, ...]
    example: str
    lower: float = 0.0
    upper: float = math.inf
    open_lower: bool = True
    open_upper: bool = False

    def admits(self, value: float) -> bool:
        above = value > self.lower if self.open_lower else value >= self.lower
        below = value < self.upper if self.open_upper else value <= self.upper
        return above and below and math.isfinite(value)

    def parse(self, given: Any) -> Number:
        value, unit = self._split(given)
        for si_unit in self.units or ("",):
            if si_unit and not unit:
                raise ValueError(f'is {given!r}, which has no unit. Write it like "{self.example}".')
            if found := conversion(unit, si_unit):
                return self._within_range(Number(value * found[0] + found[1], si_unit, self), given)
        if re.match(r",\d", unit):
            raise ValueError(f"is {given!r}. Write it with a decimal point, and without thousands marks.")
        wanted = f'Write it like "{self.example}".' if self.units else f"Give a plain number, like {self.example}."
        raise ValueError(f"is {given!r}, and {unit!r} is unknown or measures something else. {wanted}")

    def _split(self, given: Any) -> tuple[float, str]:
        if isinstance(given, Number):
            return float(given), given.unit
        if isinstance(given, Real) and not isinstance(given, bool):
            return float(given), ""
        if isinstance(given, str) and (match := _NUMBER_AND_UNIT.fullmatch(given)):
            return float(match[1]), match[2]
        example = f'"{self.example}"' if self.units else self.example
        raise ValueError(f"is {given!r}, which is not a number. Write it like {example}.")

    def _within_range(self, number: Number, given: Any) -> Number:
        if self.admits(number):
            return number
        unit = f" {number.unit}" if number.unit else ""
        limits = [f"{'above' if self.open_lower else 'at least'} {self.lower:g}{unit}"] * (self.lower > -math.inf)
        limits += [f"{'below' if self.open_upper else 'at most'} {self.upper:g}{unit}"] * (self.upper < math.inf)
        is_percent = self.upper == 1 and 1 < number < 100 and not isinstance(given, str)
        hint = f' For {number:g} %, write {number / 100:g} or "{number:g} %".' if is_percent else ""
        raise ValueError(f"is {given!r}, but must be {' and '.join(limits) or 'finite'}.{hint}")
