"""What a liquid is made of. Each family of solutes works its contribution out from this."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from porewise.data.library.solutes import WATER_MOLAR_MASS

from ..intermediates import Intermediates, intermediate
from ..physics import hydration
from ..physics.smooth import Scalar
from .medium import Medium, Memo


class Composition(Memo, ABC):
    """Amounts are per mole of solution.

    Attributes:
        x: The solutes' mole fractions.
        bulk: For a liquid at or behind a membrane, the one in the channel. Otherwise the liquid itself.
    """

    def __init__(
        self,
        medium: Medium,
        x: Mapping[str, Scalar],
        define: Intermediates | None = None,
        bulk: "Composition | None" = None,
    ) -> None:
        self.medium = medium
        self.species = medium.species
        self.define = define or Intermediates()
        self.bulk: Composition = bulk or self
        self.x = {name: self.define("mole_fraction", "Mole fraction", x[name], name) for name in x}

    def total(self, per_mole: Mapping[str, Scalar]) -> Scalar:
        """Over the solutes that ``per_mole`` names."""
        return sum(amount * self.x[name] for name, amount in per_mole.items())

    @intermediate()
    def water_fraction(self) -> Scalar:
        """Mole fraction of water, bound water included"""
        return 1 - sum(self.x.values())

    @intermediate("g/mol")
    def solute_mass(self) -> Scalar:
        """Mass of the solutes in a mole of solution"""
        return self.total({name: species.molar_mass for name, species in self.species.items()})

    @intermediate("g/mol")
    def molar_mass(self) -> Scalar:
        """Mass of a mole of solution"""
        return WATER_MOLAR_MASS * self.water_fraction + self.solute_mass

    @intermediate()
    def total_mass_fraction(self) -> Scalar:
        """Mass fraction of all solutes"""
        return self.solute_mass / self.molar_mass

    @intermediate()
    def particles(self) -> Scalar:
        """Solute molecules and ions in a mole of solution"""
        return self.total({name: species.particles for name, species in self.species.items()})

    @intermediate()
    def free_water(self) -> Scalar:
        """Mole fraction of the water that no solute binds"""
        return self.water_fraction - self.total(self.medium.hydration)

    @intermediate()
    def activity_coefficient(self) -> Scalar:
        """Activity coefficient of every solute, by the hydration law"""
        return hydration.activity_coefficient(self.free_water, self.particles)

    def mass_fraction(self, name: str) -> Scalar:
        return self.x[name] * self.species[name].molar_mass / self.molar_mass

    def concentration(self, name: str) -> Scalar:
        """In mol/m3."""
        return self.x[name] / self.molar_volume

    @property
    @abstractmethod
    def molar_volume(self) -> Scalar:
        """Sums all contributions, so ``Contribution.volume`` must not ask for it, nor for a concentration."""

    @property
    @abstractmethod
    def osmotic_pressure(self) -> Scalar:
        """Likewise."""
