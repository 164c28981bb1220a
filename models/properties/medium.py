"""A mixture of solutes at one temperature: all that its liquids have in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from scipy.constants import gas_constant

from porewise.data.case import Case
from porewise.data.solutes import WATER_MOLAR_MASS

from ..physics import concentrated, hydration, mass_transfer, water
from ..physics.smooth import Scalar
from ..settings import Keeper
from .liquid import Liquid, PublishedLiquid, kept
from .protein import ProteinLiquid, PublishedProteinLiquid
from .species import Species, make_species


@dataclass(frozen=True)
class Mixture:
    """``physics`` and ``acidity`` are tables, or views of them with variables."""

    species: dict[str, Species]
    physics: Any
    acidity: Any

    @classmethod
    def of(cls, case: Case) -> "Mixture":
        """A case's mixture in plain numbers."""
        solutes = case.feed_solutes()
        return cls(
            {n: make_species(s.entry, s.given, case.physics) for n, s in solutes.items()}, case.physics, case.feed
        )


class Medium:
    def __init__(self, mixture: Mixture, temperature: Scalar, keep: Keeper | None = None) -> None:
        self.mixture, self.species, self.temperature = mixture, mixture.species, temperature
        self.keep = keep or Keeper()
        self.RT = gas_constant * temperature
        self.is_published = mixture.physics.properties == "published"

    def of_kind(self, kind: str) -> list[str]:
        return [name for name, species in self.species.items() if species.kind == kind]

    def liquid(self, x: Mapping[str, Scalar]) -> Liquid:
        """The liquid with these mole fractions of the solutes."""
        kinds = (ProteinLiquid, PublishedProteinLiquid) if self.of_kind("protein") else (Liquid, PublishedLiquid)
        return kinds[self.is_published](self, {name: self.keep(fraction) for name, fraction in x.items()})

    def liquid_by_mass(self, masses: Mapping[str, Scalar], total: Scalar = 1.0) -> Liquid:
        """The liquid that holds these masses of the solutes in a total mass."""
        moles = {name: masses[name] / species.molar_mass for name, species in self.species.items()}
        all_moles = self.keep(sum(moles.values()) + (total - sum(masses[name] for name in moles)) / WATER_MOLAR_MASS)
        return self.liquid({name: amount / all_moles for name, amount in moles.items()})

    @kept
    def water_density(self) -> Scalar:
        return water.density(self.temperature)

    @kept
    def water_volume(self) -> Scalar:
        return WATER_MOLAR_MASS / self.water_density

    @kept
    def water_viscosity(self) -> Scalar:
        return water.viscosity(self.temperature)

    @kept
    def thinning(self) -> Scalar:
        return concentrated.thinning(self.temperature)

    def stokes_diffusivity(self, radius: Scalar) -> Scalar:
        return self.keep(mass_transfer.stokes_einstein(self.temperature, self.water_viscosity, radius))

    @cached_property
    def diffusivity(self) -> dict[str, Scalar]:
        """In pure water."""
        return {name: self.stokes_diffusivity(species.stokes_radius) for name, species in self.species.items()}

    @cached_property
    def hydration(self) -> dict[str, Scalar]:
        return {name: self.keep(species.hydration) for name, species in self.species.items()}

    @cached_property
    def net_binding(self) -> dict[str, Scalar]:
        """Free molecules lost when a solute takes a water molecule's place: 1/gamma = 1 - sum(net_binding x)."""
        return {name: self.hydration[name] + 1 - species.particles for name, species in self.species.items()}

    @cached_property
    def _bare_volume(self) -> dict[str, Scalar]:
        return {n: self.keep(s.volume - s.water_in_volume * self.water_volume) for n, s in self.species.items()}

    def apparent_volume(self, name: str, liquid: Liquid) -> Scalar:
        """What a mole of solute adds to the volume of all the water."""
        species = self.species[name]
        if species.calibration is None or species.has_given_volume:
            return self._bare_volume[name]
        expansivity = concentrated.EXPANSIVITY[species.kind]
        return species.molar_mass * concentrated.specific_volume(
            species.calibration.volume, liquid.total_mass_fraction, expansivity, self.temperature
        )

    def osmotic_pressure(self, free_water: Scalar, particles: Scalar) -> Scalar:
        return hydration.osmotic_pressure(
            hydration.log_water_activity(free_water, particles), self.RT, self.water_volume
        )

    def virial_volume(self, name: str) -> Scalar:
        """B' of the alcohol paper's Table 4."""
        species = self.species[name]
        choices = {"pure_volume": species.volume, "mixture_volume": species.entry.mixture_volume, "van_t_hoff": 0.0}
        return choices[self.mixture.physics.virial or "pure_volume"]
