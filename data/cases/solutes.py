"""The solutes that a case names: from the library, changed by the user, or the user's own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..errors import InputError, suggestion
from ..library.solutes import WATER, Entry, entries, oligomer
from ..shipped import library
from .schema.solution import SoluteSettings, Titration


@dataclass(frozen=True)
class Solute:
    """A library entry, and what the user changed."""

    entry: Entry
    given: SoluteSettings


def titration_of(entry: Entry, given: SoluteSettings) -> Titration | None:
    if given.titration is None and entry.titration is not None:
        return Titration.read(entry.titration)
    return given.titration


def find_solute(name: str, defined: Mapping[str, SoluteSettings], key: str = "solutes") -> Solute:
    """A solute from the library or from the user's tables. ``key`` says where it was asked for."""
    known, given = entries(), defined.get(name)
    if name == WATER or not name.strip() or "." in name or not name.isprintable():
        raise InputError(f"{key}: {name!r} cannot name a solute. Water is implied, and a name has no dot.")
    if given is None:
        if name not in known:
            raise InputError(
                f"{key}.{name} is not a known solute. {suggestion(name, [*known, *defined])} "
                f"Or define it under [solutes.{name}]."
            )
        return Solute(known[name], SoluteSettings())
    if given.monomers is not None:
        rings = library("solutes")["monomers"]["rings"]
        for ring in set(given.monomers or [""]) - set(rings):
            raise InputError(f"solutes.{name}.monomers holds {ring!r}, which is unknown. {suggestion(ring, rings)}")
        return Solute(oligomer(given.monomers), given)
    if name in known and given.like is None:
        return Solute(known[name], given)
    if given.like is not None and given.like not in known:
        raise InputError(f"solutes.{name}.like is {given.like!r}, which is unknown. {suggestion(given.like, known)}")
    if given.molar_mass is None:
        raise InputError(f'solutes.{name}.molar_mass is missing. Write it like "180 g/mol", or give monomers.')
    relative = known[given.like or ("NaCl" if (given.particles or 1) > 1 else "glucose")]
    return Solute(replace(relative, solubility=None, titration=None), given)
