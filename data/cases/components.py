"""From the solutes that a feed names to those that are modelled. A salt is split where its ions go their own ways."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from ..errors import InputError, suggestion
from ..library.solutes import entries
from .schema.membrane import Membrane
from .schema.solution import Feed, Physics, SoluteSettings
from .solutes import Solute, find_solute

T = TypeVar("T")


class Components:
    """The solutes of one case.

    Attributes:
        named: The feed's, as it names them.
        solutes: The model's.
    """

    def __init__(
        self, feed: Feed, physics: Physics, defined: Mapping[str, SoluteSettings], membranes: Iterable[Membrane]
    ) -> None:
        key = "feed.composition" if feed.composition else "feed.concentration"
        self.named = {name: find_solute(name, defined, key) for name in feed.amounts}
        self._defined, self._is_lumped = defined, physics.salts == "lumped"
        self.solutes = dict(self.named)
        if feed.balance_with is not None:
            self.solutes[feed.balance_with] = self._balancing_ion(feed.balance_with)
        self.is_split = any(solute.is_ion for solute in self.solutes.values()) or any(
            map(self._asks_for_ions, membranes)
        )
        if self.is_split:
            self.solutes = {part: find_solute(part, defined) for name in self.solutes for part in self.parts(name)}
            self._check_ions()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Components) and vars(self) == vars(other)

    def _balancing_ion(self, name: str) -> Solute:
        ions = [ion for ion, entry in entries().items() if entry.charge]
        is_known = name in self._defined or name in entries()
        if not (is_known and (solute := find_solute(name, self._defined)).is_ion):
            raise InputError(f"feed.balance_with is {name!r}, which is no ion. {suggestion(name, ions)}")
        return solute

    def _asks_for_ions(self, membrane: Membrane) -> bool:
        """By its law, or by a table that has a salt's ions but not the salt."""
        return membrane.needs_ions or any(
            name not in table and not table.keys().isdisjoint(solute.ions)
            for table in membrane.per_solute().values()
            for name, solute in self.named.items()
        )

    def _check_ions(self) -> None:
        for name, solute in self.named.items():
            if solute.ions and self._is_lumped:
                raise InputError(
                    f"feed holds {name}, which a case of format 1 keeps lumped, but the feed or the membrane needs its "
                    'ions. Write format = 2, and leave physics.salts at "ions".'
                )
            for ion in solute.ions:
                if not self.solutes[ion].is_ion:
                    raise InputError(f"solutes.{ion}.charge is missing. Without it, this is not the ion of {name}.")
        signs = {solute.entry.charge > 0 for solute in self.solutes.values() if solute.is_ion}
        if len(signs) == 1:
            lacking, example = ("anion", "Cl") if signs == {True} else ("cation", "Na")
            raise InputError(
                f'feed is not neutral: it holds no {lacking}. Add one, or feed.balance_with = "{example}".'
            )

    def parts(self, name: str) -> dict[str, int]:
        """The model's solutes in one that the feed names."""
        is_salt = self.is_split and name in self.named and self.named[name].ions
        return self.named[name].ions if is_salt else {name: 1}

    def salts(self) -> dict[str, dict[str, int]]:
        """The named salts that have ions of their own, with those ions."""
        return {} if self._is_lumped else {name: solute.ions for name, solute in self.named.items() if solute.ions}

    def separate_salts(self) -> dict[str, dict[str, int]]:
        """Those that stay what they are: any that is carried whole, or else the only source of ions."""
        salts = self.salts()
        is_alone = len(salts) == 1 and not any(solute.is_ion for solute in self.named.values())
        is_alone = is_alone and sum(solute.is_ion for solute in self.solutes.values()) == 2
        return salts if is_alone or not self.is_split else {}

    def expand(self, names: Iterable[str], key: str) -> list[str]:
        """The model's solutes behind some that a user lists under ``key``."""
        found = []
        for name in names:
            if name in self.solutes:
                found.append(name)
            elif name in self.separate_salts():
                found += self.parts(name)
            elif name in self.named:
                ions = " or ".join(self.parts(name))
                raise InputError(f"{key} holds {name!r}, whose ions mix with the others. Name {ions} instead.")
            else:
                raise InputError(f"{key} holds {name!r}, which is not in the feed. {suggestion(name, self.solutes)}")
        return list(dict.fromkeys(found))


def table_entry(table: Mapping[str, T], name: str, solutes: Iterable[str]) -> T | None:
    """A solute's own value. An ion without one has its salt's, if the table lists just one that the feed forms."""
    if name in table:
        return table[name]
    present, known = set(solutes), entries()
    salts = [
        salt for salt in table if salt in known and name in known[salt].ions and known[salt].ions.keys() <= present
    ]
    return table[salts[0]] if len(salts) == 1 else None
