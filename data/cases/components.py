"""From the solutes that a case names to those that are modelled. A salt is split where its ions go their own ways."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from ..errors import InputError, suggestion
from ..library.solutes import BOUND, entries
from .schema.membrane import Channel, Membrane
from .schema.process import Process
from .schema.solution import Feed, Physics, SoluteSettings, Wash
from .solutes import Solute, find_solute

T = TypeVar("T")
Point = tuple[Membrane, Channel]

COUNTERIONS = {1: "Na", -1: "Cl"}
"""By their sign: for a protein or a buffer, where the case names no ion of that sign."""

CARBONATE, BICARBONATE = "CO3", "HCO3"
"""Where there is a pH, both count as alkalinity, and the second names the total of all forms."""


class Components:
    """The solutes of one case.

    Attributes:
        named: The feed's, as it names them.
        solutes: The model's, which include the wash liquids'.
    """

    def __init__(
        self,
        feed: Feed,
        physics: Physics,
        defined: Mapping[str, SoluteSettings],
        points: Sequence[Point],
        process: Process,
        grows_gel: bool = False,
    ) -> None:
        self._defined, self._is_lumped = defined, physics.salts == "lumped"
        liquids: dict[str, Feed | Wash] = {"feed": feed, **process.washes()}
        self.named = self._named_in(feed, "feed")
        self._present = [name for name, amount in feed.amounts.items() if amount > 0]
        self._all_named = {n: s for key, liquid in liquids.items() for n, s in self._named_in(liquid, key).items()}
        self.solutes = dict(self._all_named)
        for key, liquid in liquids.items():
            if liquid.balance_with is not None:
                self.solutes[liquid.balance_with] = self._balancing_ion(liquid.balance_with, key)
        self.has_protein = any(solute.entry.is_protein for solute in self.solutes.values())
        self._has_pH = any(liquid.pH is not None for liquid in liquids.values())
        self.is_split = any(map(self._is_made_of_forms, self.solutes.values()))
        self.is_split |= any(liquid.bound for liquid in liquids.values())
        self.is_split |= any(self._asks_for_ions(membrane) for membrane, _ in points)
        if self.has_protein:
            obstacle = self._obstacle_to_lumped_salt(process, grows_gel)
            chosen = physics.protein_model or _default_protein_model(points, physics, process, bool(obstacle))
            if physics.protein_model == "lumped_salt" and obstacle:
                raise InputError(f'physics.protein_model is "lumped_salt", which cannot take {obstacle}. Write "ions".')
            self.is_split |= chosen == "ions"
        if self.is_split:
            self._split(liquids)
        self._add_bound(liquids)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Components) and vars(self) == vars(other)

    def _named_in(self, liquid: Feed | Wash, key: str) -> dict[str, Solute]:
        table = f"{key}.composition" if liquid.composition else f"{key}.concentration"
        return {name: find_solute(name, self._defined, table) for name in liquid.amounts}

    def _is_made_of_forms(self, solute: Solute) -> bool:
        """Whether it is an ion or an acid, or a salt whose ion follows the pH. None of these can be carried whole."""
        return solute.entry.is_electrolyte or (self._has_pH and any(entries()[ion].pK for ion in solute.ions))

    def _balancing_ion(self, name: str, key: str) -> Solute:
        ions = [ion for ion, entry in entries().items() if entry.is_electrolyte]
        is_known = name in self._defined or name in entries()
        if not (is_known and (solute := find_solute(name, self._defined)).entry.is_electrolyte):
            raise InputError(f"{key}.balance_with is {name!r}, which is not an ion. {suggestion(name, ions)}")
        return solute

    def _asks_for_ions(self, membrane: Membrane) -> bool:
        """By its law, or by a table that has a salt's ions but not the salt."""
        return membrane.needs_ions or any(
            name not in table and not table.keys().isdisjoint(solute.ions)
            for table in membrane.per_solute().values()
            for name, solute in self._all_named.items()
        )

    def _obstacle_to_lumped_salt(self, process: Process, grows_gel: bool) -> str | None:
        """What the protein paper's model lacks. A feed with no salt at all is refused later, in that model's words."""
        proteins = [solute for solute in self.solutes.values() if solute.entry.is_protein]
        salts = [solute for solute in self.solutes.values() if solute.entry.ion_diffusivities]
        is_one_to_one = all(entries()[ion].charge ** 2 == 1 for salt in salts for ion in salt.ions)
        obstacles = {
            "a buffer": any(solute.entry.pK and not solute.is_ion for solute in self.solutes.values()),
            "named ions": self.is_split,
            "solids": any(solute.entry.is_undissolved for solute in self.solutes.values()),
            "any proteins but one like BSA": len(proteins) > 1 or not proteins[0].entry.is_papers_protein,
            "any salts but one of two monovalent ions": len(salts) > 1 or not is_one_to_one,
            "a wash with solutes": any(wash.amounts for wash in process.washes().values()),
            "a gel that grows": grows_gel,
        }
        return next((words for words, is_there in obstacles.items() if is_there), None)

    def _split(self, liquids: Mapping[str, Feed | Wash]) -> None:
        self.solutes = {part: find_solute(part, self._defined) for name in self.solutes for part in self.parts(name)}
        self._check_salts()
        self._check_acidity(liquids)
        self.solutes |= {name: find_solute(name, self._defined) for name in self._counterions()}

    def _counterions(self) -> list[str]:
        """The ions that are added so that the liquid can be neutral."""
        entries_ = [solute.entry for solute in self.solutes.values()]
        strong = [entry.charge for entry in entries_ if entry.charge and not (self._has_pH and entry.pK)]
        lacking = [ion for sign, ion in COUNTERIONS.items() if not any(sign * charge > 0 for charge in strong)]
        if any(solute.is_charged_protein for solute in self.solutes.values()):
            return lacking
        if self._has_pH and any(entry.pK for entry in entries_):
            return [] if strong else lacking
        if len(lacking) == 1:
            kind = "cation" if lacking == [COUNTERIONS[1]] else "anion"
            raise InputError(
                f'feed is not neutral: it holds no {kind}. Add one, or feed.balance_with = "{lacking[0]}".'
            )
        return []

    def _add_bound(self, liquids: Mapping[str, Feed | Wash]) -> None:
        for key, liquid in liquids.items():
            ions = [name for name, solute in self.solutes.items() if solute.entry.is_electrolyte]
            for name in liquid.bound or ():
                if name not in ions:
                    raise InputError(
                        f"{key}.bound holds {name!r}, which is not one of its ions. {suggestion(name, ions)}"
                    )
                self.solutes[BOUND + name] = find_solute(BOUND + name, self._defined)

    def _check_salts(self) -> None:
        for name, solute in self._all_named.items():
            if solute.ions and self._is_lumped:
                raise InputError(
                    f"feed holds {name}, which a case of format 1 keeps lumped, but the feed or the membrane needs its "
                    'ions. Write format = 2, and leave physics.salts at "ions".'
                )
            for ion in self.parts(name) if solute.ions else ():
                if not self.solutes[ion].is_ion:
                    raise InputError(f"solutes.{ion}.charge is missing. Without it, this is not the ion of {name}.")

    def _check_acidity(self, liquids: Mapping[str, Feed | Wash]) -> None:
        has_pH, is_screened = self._has_pH, any(s.entry.ions or s.entry.pK for s in self.named.values())
        if any(solute.is_charged_protein for solute in self.solutes.values()) and not is_screened:
            raise InputError(
                f"feed holds {', '.join(self.named)}, but a protein needs a salt of the library's ions, or a buffer. "
                'Without one nothing screens its charge. Give at least a trace, like NaCl = "1 mmol/L".'
            )
        for key, liquid in liquids.items():
            for name in liquid.amounts if liquid.pH is None else ():
                solute = self._all_named[name]
                if solute.entry.pK and not solute.is_ion:
                    raise InputError(f"{key}.pH is missing. It sets the shares of the acid and the base in {name}.")
                is_titrated = solute.is_charged_protein and solute.given.charge is None
                if is_titrated and has_pH and isinstance(liquid, Feed) and liquid.protein_charge is None:
                    raise InputError(f"feed.pH is missing. Give it, or else solutes.{name}.charge.")

    @property
    def finds_own_balance(self) -> bool:
        """Whether a charged protein or a weak acid is there, beside which an ion is added to make a liquid neutral."""
        return any(s.is_charged_protein or (self._has_pH and s.entry.pK) for s in self.solutes.values())

    def parts(self, name: str) -> dict[str, int]:
        """The model's solutes in one that the case names."""
        is_salt = self.is_split and name in self._all_named and self._all_named[name].ions
        parts = self._all_named[name].ions if is_salt else {name: 1}
        is_merged = self._has_pH and CARBONATE not in self._defined
        return {BICARBONATE if is_merged and part == CARBONATE else part: count for part, count in parts.items()}

    def separate_salts(self) -> dict[str, dict[str, int]]:
        """The salts that stay themselves, with their ions: any that is carried whole, or the only source of ions."""
        salts = {name: solute.ions for name, solute in self._all_named.items() if solute.ions and not self._is_lumped}
        is_alone = len(salts) == 1 and not any(map(self._is_made_of_forms, self._all_named.values()))
        is_alone = is_alone and sum(solute.is_ion for solute in self.solutes.values()) == 2
        return salts if is_alone or not self.is_split else {}

    def marker(self, salt: str) -> str:
        """The ion that stands for a salt among others: its anion, unless the feed's other salts share only that."""
        cation, anion = sorted(entries()[salt].ions, key=lambda ion: -entries()[ion].charge)
        shared = {ion for name in self._present if name != salt for ion in self.named[name].ions}
        return cation if anion in shared and cation not in shared else anion

    def expand(self, names: Iterable[str], key: str) -> list[str]:
        """The model's solutes behind some that a user lists under ``key``."""
        expanded = []
        for name in names:
            if name in self.solutes:
                expanded.append(name)
            elif name in self.separate_salts():
                expanded += self.parts(name)
            elif name in self._all_named:
                ions = " or ".join(self.parts(name))
                raise InputError(f"{key} holds {name!r}, whose ions mix with the others. Name {ions} instead.")
            else:
                raise InputError(f"{key} holds {name!r}, which is not in the feed. {suggestion(name, self.solutes)}")
        return list(dict.fromkeys(expanded))


def _default_protein_model(points: Sequence[Point], physics: Physics, process: Process, needs_ions: bool) -> str:
    """Where a case names none. The paper's model stays wherever an earlier release took it."""
    if physics.salts == "lumped":
        return "lumped_salt"
    is_papers = not needs_ions and all(_is_papers_point(*point, physics, process) for point in points)
    return "lumped_salt" if is_papers else "ions"


def _is_papers_point(membrane: Membrane, channel: Channel, physics: Physics, process: Process) -> bool:
    """Whether BSA and its salt get the protein paper's model here, with the salt as one solute."""
    if membrane.model not in ("retentive", "fixed", "pore"):
        return membrane.model != "extended_pore" and channel.polarization != "maxwell_stefan"
    has_thickness = channel.outlet_film_thickness is not None
    if channel.polarization == "maxwell_stefan":
        is_covered = has_thickness and membrane.model == "retentive"
    else:
        is_covered = membrane.model != "pore" and not (channel.is_duct or channel.stirrer_speed)
    if process.kind in ("module", "cascade"):
        return is_covered  # Programs rely on the salt's name in their streams.
    is_plain_cell = process.kind == "test_cell" and channel.polarization != "film"
    return is_covered and (is_plain_cell or (has_thickness and physics.properties == "published"))


def anion_of(salt: str) -> str:
    return next(ion for ion in entries()[salt].ions if entries()[ion].charge < 0)


def table_entry(table: Mapping[str, T], name: str, solutes: Iterable[str]) -> T | None:
    """A solute's own value. An ion without one has its salt's, if the table lists one that the feed forms."""
    if name in table:
        return table[name]
    present, known = set(solutes), entries()
    salts = [
        salt for salt in table if salt in known and name in known[salt].ions and known[salt].ions.keys() <= present
    ]
    if len(salts) > 1:
        raise InputError(
            f"{' and '.join(salts)} both give a value for {name} in the membrane's table. Give {name} its own."
        )
    return table[salts[0]] if salts else None
