"""What is said of a case, whatever its solution: the sources of its laws, and warnings."""

from collections.abc import Iterator, Mapping, Sequence

from porewise.data.cases.case import Case
from porewise.data.cases.dotted_keys import flatten
from porewise.data.cases.solutes import is_redefined, may_be_protein
from porewise.data.library.spellings import states_a_charge
from porewise.data.notices import Kind, Notice
from porewise.data.shipped import library
from porewise.models.properties.families import contributions_to, idle_options
from porewise.models.properties.package import SolutionPropertiesData
from porewise.models.properties.species import Species
from porewise.models.units.base import MembraneUnitData

from ..seam import Description, Matters
from .base import Flowsheet

PROPERTY_CITATIONS = {
    "published": "Published property laws: Aguirre Montesdeoca et al., J. Membr. Sci. 580 (2019) 161; "
    "Nguyen et al., J. Membr. Sci. 601 (2020) 117907",
    "calibrated": "Properties calibrated on the CRC Handbook, 102nd edition, and on Scatchard et al. (1938)",
}
BLOCKING_CITATION = (
    "Blocking laws: Hermia, Trans. Inst. Chem. Eng. 60 (1982) 183; Field et al., J. Membr. Sci. 100 (1995) 259"
)
GEL_CITATION = "Resistance of a gel: Carman, Trans. Inst. Chem. Eng. 15 (1937) 150"

DESCRIPTIVE = (
    "channel.length",
    "membrane.max_temperature",
    "membrane.max_pressure",
    "membrane.min_pH",
    "membrane.max_pH",
)
"""These describe the equipment, and are fine to leave in a case whose model does not need them."""


def describe(flowsheet: Flowsheet, matters: Matters) -> Description:
    case, species = flowsheet.case, flowsheet.fs.properties.mixture.species
    warnings = [*_about_idle_keys(flowsheet, matters), *_about_own_solutes(case, species)]
    warnings += about_units(flowsheet.units)
    warnings += idle_options(case)
    warnings += flowsheet.fs.costing.warnings() if flowsheet.fs.component("costing") is not None else []
    warnings += [warning for _, rating in flowsheet.ratings for warning in rating.warnings()]
    warnings += [Notice(sentence, Kind.PERMEABILITY_TEMPERATURE) for sentence in case.warnings_about_changes()]
    citations = citations_of(flowsheet.units, [flowsheet.fs.properties])
    citations += [citation for _, rating in flowsheet.ratings for citation in rating.citations()]
    citations += [f"{name}: {library('feeds')[name]['source']}"] if (name := case.feed.name) else []
    return Description(list(dict.fromkeys(citations)), warnings)


def about_units(units: Sequence[MembraneUnitData]) -> list[str]:
    warnings = [warning for unit in units for warning in _about_whole_salts(unit.setup.medium.species)]
    return list(dict.fromkeys(warnings + [warning for unit in units for warning in unit.warnings()]))


def citations_of(units: Sequence[MembraneUnitData], packages: Sequence[SolutionPropertiesData]) -> list[str]:
    """The sources of the membrane laws and films, the properties and the fouling, each once."""
    citations = [submodel.citation for unit in units for submodel in (unit.setup.law, unit.setup.film)]
    citations += [citation for unit in units for rating in unit.ratings for citation in rating.citations()]
    for package in packages:
        citations.append(PROPERTY_CITATIONS[package.mixture.physics.properties])
        citations += [contribution.citation for contribution in contributions_to(package.mixture)]
    for fouling in (unit.fouling_table for unit in units if unit.fouling_table):
        citations.append(GEL_CITATION if fouling.is_gel else BLOCKING_CITATION)
    return list(dict.fromkeys(filter(None, citations)))


def _about_idle_keys(flowsheet: Flowsheet, matters: Matters) -> Iterator[str]:
    """A warning for keys that the user wrote, and that no equation or result depends on."""
    case, written = flowsheet.case, dict(flatten(flowsheet.case.to_dict()))
    built_in = [f"solutes.{name}.charge" for name, solute in case.components.solutes.items() if solute.is_ion]
    keys = [key for key in case.numbers() if key in written and key not in built_in and not key.endswith(DESCRIPTIVE)]
    keys = [key for key in keys if not key.startswith("feed.composition.")]  # A lone solute's share cancels.
    keys = [key for key in keys if flowsheet.describes(key) and case.number(key) != 0]
    is_used = matters([flowsheet.variables.get(key) for key in keys])
    if idle := ", ".join(key for key, used in zip(keys, is_used) if not used):
        yield f"{idle}: no effect with the model and options of this case."


def _about_own_solutes(case: Case, species: Mapping[str, Species]) -> Iterator[str]:
    defined = {name: case.solutes[name] for name in species if name in case.solutes}
    for name, settings in defined.items():
        if case.format > 1 and is_redefined(name, settings):
            yield (
                f"solutes.{name} has a molar_mass and no charge, so it is taken as your own neutral solute, not as the "
                "library's ion or salt of that name."
            )
    for name, settings in defined.items():
        if states_a_charge(name) and not (species[name].entry.is_electrolyte or species[name].entry.is_protein):
            yield f"{name} is named like an ion, but is taken as neutral. Give solutes.{name}.charge."
        if may_be_protein(name, settings):
            yield (
                f"solutes.{name} has the mass of a protein, but is taken as a sugar. For a protein, give "
                f'solutes.{name}.charge. For a sugar, say like = "glucose".'
            )


def _about_whole_salts(species: Mapping[str, Species]) -> Iterator[str]:
    salts = [name for name, solute in species.items() if solute.entry.is_salt_of_ions]
    if len(salts) > 1:
        yield (
            f"This law lets {' and '.join(salts)} cross the membrane as whole salts, but in a mixture each ion crosses "
            'at its own rate. Use "dspm_de", or "solution_diffusion" with a permeability for each ion.'
        )
