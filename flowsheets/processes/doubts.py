"""Warnings that follow from a case alone, whatever its solution."""

from collections.abc import Iterator, Mapping, Sequence

from porewise.data.cases.case import Case
from porewise.data.cases.solutes import is_redefined, may_be_protein
from porewise.models.properties.families import idle_options
from porewise.models.properties.species import Species
from porewise.models.units.base import MembraneUnitData

from .ratings import Rating


def case_doubts(
    case: Case, species: Mapping[str, Species], units: Sequence[MembraneUnitData], ratings: Sequence[Rating]
) -> list[str]:
    found = list(_about_own_solutes(case, species))
    if units:
        found += _about_whole_salts(species)
    found += dict.fromkeys(doubt for unit in units for doubt in unit.doubts())
    found += idle_options(case)
    found += [doubt for rating in ratings for doubt in rating.doubts()]
    return found


def _about_own_solutes(case: Case, species: Mapping[str, Species]) -> Iterator[str]:
    defined = {name: case.solutes[name] for name in species if name in case.solutes}
    for name, settings in defined.items():
        if case.format > 1 and is_redefined(name, settings):
            yield (
                f"solutes.{name} has a molar_mass and no charge, so it is taken as your own neutral solute, not as the "
                "library's ion or salt of that name."
            )
    for name, settings in defined.items():
        if may_be_protein(name, settings):
            yield (
                f"solutes.{name} has the mass of a protein, but is taken as a sugar. For a protein, give "
                f'solutes.{name}.charge. For a sugar, say like = "glucose".'
            )


def _about_whole_salts(species: Mapping[str, Species]) -> Iterator[str]:
    salts = [name for name, solute in species.items() if solute.entry.is_salt_of_ions]
    if len(salts) > 1:
        yield (
            f"{' and '.join(salts)} each cross the membrane as a whole, but real ions change partners. Use "
            '"dspm_de", or "solution_diffusion" with a permeability for each ion.'
        )
