"""What a column's header means."""

import re
from dataclasses import dataclass
from difflib import get_close_matches

from ..cases.case import Case
from ..cases.units import conversion
from ..library.solutes import entries
from .measurable import MEASURABLE

_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|(%))")
_ERROR = re.compile(r"\b(?:(?:std|standard) )?(?:error|err|dev|deviation|stdev|std|sd|se|uncertainty)\b|±|\+/-")

_CONDITIONS = {
    "operation.pressure": "pressure|tmp|transmembrane pressure|applied pressure|p|δp",
    "feed.temperature": "temperature|temp|feed temperature",
    "feed.mass_fraction": "mass fraction|feed mass fraction",
    "feed.concentration": "concentration|feed concentration|feed",
    "feed.pH": "ph",
    "channel.velocity": "velocity|crossflow velocity|cross flow velocity",
}
_MEASUREMENTS = {
    "rejection": "rejection|retention|r",
    "flux": "permeate flux|volume flux|j|jv",
    "observed_rejection_by_mass": "rejection by mass",
    "observed_rejection_by_mole": "rejection by mole",
    "reflection": "reflection coefficient",
    "permeate_concentration": "permeate",
    "retentate_concentration": "retentate",
    "permeate_mass": "permeate collected",
}
_LABELS = {"solute": "solute|compound|component|sugar", "start": "start|start time", "time": "time|end|end time"}

_MEANINGS = {name.replace("_", " "): ("measurement", name) for name in MEASURABLE} | {
    words: (role, name)
    for role, table in (("condition", _CONDITIONS), ("measurement", _MEASUREMENTS), ("label", _LABELS))
    for name, spellings in table.items()
    for words in spellings.split("|")
}


@dataclass(frozen=True)
class Column:
    """``role`` is condition, measurement, error, label or unknown. ``name`` is a case key or a result key."""

    header: str
    role: str
    name: str
    unit: str = ""
    solute: str | None = None

    @property
    def meaning(self) -> tuple[str, str, str | None]:
        return self.role, self.name, self.solute


def _words(text: str) -> str:
    return " ".join(re.split(r"[\s_.,:-]+", text.casefold())).strip()


class Vocabulary:
    """Headers are read in any letter case, with the solute's name before or after the quantity's."""

    def __init__(self, case: Case) -> None:
        self.solutes = {_words(name): name for name in (*entries(), *case.solutes, *case.feed.amounts)}
        self._spellings = {name.casefold(): name for name in (*self.solutes.values(), "pH")}
        self._spellings |= {part.casefold(): part for key in case.numbers() for part in key.split(".")}

    def solute(self, cell: str) -> str | None:
        return cell if cell in self.solutes.values() else self.solutes.get(_words(cell))

    def score(self, cells: list[str]) -> int:
        """A solute's bare name does not count, since it also stands in the rows."""
        return sum(self.column(cell).role != "unknown" and not self.solute(cell) for cell in cells if len(cell) < 200)

    def column(self, header: str) -> Column:
        match = None if self.solute(header) else _NAME_AND_UNIT.fullmatch(header)
        name, unit = (match[1], (match[2] or match[3] or match[4] or "").strip()) if match else (header, "")
        parts = name.casefold().split(".")
        if len(parts) > 1 and parts[0] in Case.model_fields:
            key = ".".join(self._spellings.get(part, part) for part in parts)
            role, key = ("measurement", "flux") if key == "operation.flux" else ("condition", key)
            return Column(header, role, key, unit)
        words, solute = self._without_solute(_words(name).removesuffix(" at end"))
        words = "temperature" if words == "t" and conversion(unit, "K") else words
        words, errors = _ERROR.subn("", words)
        words = " ".join(words.split()) or ("rejection" if solute else "")
        role, key = _MEANINGS.get(words, ("unknown", words))
        if errors:
            role = "error" if role == "measurement" or not words else "unknown"
        return Column(header, role, key, unit, solute)

    def _without_solute(self, words: str) -> tuple[str, str | None]:
        for spelled in sorted(self.solutes, key=len, reverse=True):
            if f" {spelled} " in f" {words} ":
                rest = f" {words} ".replace(f" {spelled} ", " ", 1).replace(" of ", " ")
                return rest.strip(), self.solutes[spelled]
        return words, None

    def doubt(self, column: Column) -> str | None:
        """A remedy, if an unknown column looks as if it was meant to be read."""
        if close := get_close_matches(column.name, [*_MEANINGS, *self.solutes], n=1, cutoff=0.8):
            return f"Did you mean {self.solutes.get(close[0], close[0])}?"
        if column.unit == "%" or "rejection" in column.name:
            return "If it names a solute, define that under [solutes.NAME]. Otherwise remove the column."
        if meant := set(column.name.split()) & {"pressure", "flux", "temperature", "concentration"}:
            return f"Name it {meant.pop()}, or by its case key, or remove the column."
        return None
