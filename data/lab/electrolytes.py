"""How the salts and ions of measurement files join those in a case's feed, so that none is counted twice."""

from collections.abc import Collection, Iterable
from typing import Any

from ..cases.case import Case
from ..cases.solutes import find_solute
from ..errors import InputError
from .notes import Notes

AMOUNT = "feed.concentration."


def amounts_in(conditions: Iterable[str]) -> list[str]:
    return [key.removeprefix(AMOUNT) for key in conditions if key.startswith(AMOUNT)]


class ElectrolyteData:
    """``given`` are the solutes whose feed concentration some row states."""

    def __init__(self, case: Case, given: Collection[str], measured: Collection[str], notes: Notes) -> None:
        self._case, self._given, self._measured, self._notes = case, given, measured, notes
        self._in_case = {*case.feed.amounts, *case.components.solutes}
        solutes = {name: find_solute(name, case.solutes) for name in (*self._in_case, *given, *measured)}
        self._ions = {name for name, solute in solutes.items() if solute.is_ion}
        is_lumped = case.physics.salts == "lumped"
        self._salts = {name: solute.ions for name, solute in solutes.items() if solute.ions and not is_lumped}

    def is_implied(self, name: str) -> bool:
        """Whether a measured solute that the feed does not name is there anyway, as a salt's ions or an ion's salt."""
        present = {*self._in_case, *self._given}
        present |= {ion for salt in present for ion in self._salts.get(salt, ())}
        is_formed = name in self._salts and name not in self._given and self._salts[name].keys() <= present
        return is_formed or (name in self._ions and name not in self._given and name in present)

    def check_traces(self, names: Iterable[str]) -> None:
        """A trace of a neutral solute behaves as it would alone. An ion follows the others."""
        for name in names:
            if name in self._ions or (name in self._salts and self._case.components.is_split):
                raise InputError(
                    f"The data measure {name}, but its passage depends on how much there is. Add a column of feed "
                    "concentrations, or put it in the case's feed."
                )

    def replaced(self, conditions: Iterable[str]) -> dict[str, Any]:
        """The changes to the case's own salts and ions, in an experiment that states some amounts."""
        stated = amounts_in(conditions)
        ions = self._ions.intersection(stated)
        from_salts = {ion for name in stated for ion in self._salts.get(name, ())}
        changes: dict[str, Any] = {}
        for name in self._case.feed.concentration or ():
            own = self._salts.get(name, {}).keys()
            if name in stated:
                continue
            if name in from_salts or (own and own <= ions):
                changes[AMOUNT + name] = None
            elif own & ions:
                raise InputError(
                    f"the data give {', '.join(sorted(own & ions))}, but the case's feed holds {name} too. Give all of "
                    f"its ions in the data, or name ions in the feed, with feed.balance_with."
                )
            elif own and stated and name in self._given:
                changes[AMOUNT + name] = "0 g/L"  # It has experiments of its own.
            elif own and from_salts and self._case.feed.amounts[name] > 0:
                self._notes.warn(f"The case's {name} is taken to be in every experiment, beside the data's salts.")
        return changes

    def note_mixtures(self, case: Case, measured: Iterable[str | None]) -> None:
        named = case.components.named
        ions = {ion for name in named if case.feed.amounts[name] > 0 for ion in case.components.parts(name)}
        ions = {ion for ion in ions if case.components.solutes[ion].is_ion}
        for name in measured:
            if name in self._salts and ions - self._salts[name].keys():
                self._notes.warn(f"In a mixture of ions, what is measured of {name} is compared with its anion.")
