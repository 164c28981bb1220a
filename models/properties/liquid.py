"""Water with neutral solutes, at one temperature and one composition."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pyomo.environ import exp

from porewise.data.solutes import WATER_MOLAR_MASS

from ..physics import alcohols, concentrated, hydration, sugars, water
from ..physics.smooth import Scalar, polynomial

if TYPE_CHECKING:
    from .medium import Medium


def kept(method: Callable[[Any], Scalar]) -> Any:
    """A property that is worked out once, and named through the object's ``keep``."""

    def named(self: Any) -> Scalar:
        return self.keep(method(self))

    named.__doc__ = method.__doc__
    return cached_property(named)


class Liquid:
    """Properties from the solutes' mole fractions ``x``, with the calibrated laws. Made by a ``Medium``."""

    def __init__(self, medium: "Medium", x: Mapping[str, Scalar]) -> None:
        self.medium, self.species, self.keep, self.x = medium, medium.species, medium.keep, x

    def nearby(self, ratios: Mapping[str, Scalar]) -> "Liquid":
        """The liquid at a membrane or behind it, from its mole fractions over those of this one."""
        return self.medium.liquid({name: x * ratios[name] for name, x in self.x.items()})

    def _total(self, per_mole: Mapping[str, Scalar]) -> Scalar:
        return sum(per_mole[name] * x for name, x in self.x.items())

    @kept
    def water_fraction(self) -> Scalar:
        """Water's mole fraction, bound water included."""
        return 1 - sum(self.x.values())

    @kept
    def solute_mass(self) -> Scalar:
        """The mass of the solutes in a mole of solution."""
        return sum(self.species[name].molar_mass * x for name, x in self.x.items())

    @kept
    def molar_mass(self) -> Scalar:
        return WATER_MOLAR_MASS * self.water_fraction + self.solute_mass

    @kept
    def total_mass_fraction(self) -> Scalar:
        return self.solute_mass / self.molar_mass

    def mass_fraction(self, name: str) -> Scalar:
        return self.x[name] * self.species[name].molar_mass / self.molar_mass

    def concentration(self, name: str) -> Scalar:
        """In mol/m3."""
        return self.x[name] / self.molar_volume

    @kept
    def molar_volume(self) -> Scalar:
        """One over the total molar concentration (Eq. 9 of the sugar paper)."""
        volumes = {name: self.medium.apparent_volume(name, self) for name in self.x}
        return self.medium.water_volume * self.water_fraction + self._total(volumes)

    @kept
    def density(self) -> Scalar:
        return self.molar_mass / self.molar_volume

    @property
    def heat_capacity(self) -> Scalar:
        """Per kg."""
        total = self.total_mass_fraction
        solutes = (self.mass_fraction(n) * polynomial(s.entry.heat_capacity, total) for n, s in self.species.items())
        return (1 - total) * water.HEAT_CAPACITY + sum(solutes)

    @kept
    def particles(self) -> Scalar:
        return self._total({name: species.particles for name, species in self.species.items()})

    @kept
    def free_water(self) -> Scalar:
        return self.water_fraction - self._total(self.medium.hydration)

    @kept
    def activity_coefficient(self) -> Scalar:
        return hydration.activity_coefficient(self.free_water, self.particles)

    def activity(self, name: str) -> Scalar:
        """Of a salt, the product of its ions' activities."""
        return (self.activity_coefficient * self.x[name]) ** self.species[name].particles

    @kept
    def osmotic_pressure(self) -> Scalar:
        return self._osmotic_pressure()

    def _osmotic_pressure(self) -> Scalar:
        return self.medium.osmotic_pressure(self.free_water, self.particles)

    def partial_osmotic_pressure(self, name: str) -> Scalar:
        """A solute's share of the osmotic pressure, by its share of the particles."""
        return self.osmotic_pressure * self.species[name].particles * self.x[name] / (self.particles + 1e-30)

    @property
    def water_activity(self) -> Scalar:
        return exp(self.osmotic_pressure / hydration.osmotic_pressure(1.0, self.medium.RT, self.medium.water_volume))

    @kept
    def log_relative_viscosity(self) -> Scalar:
        return self._log_relative_viscosity()

    def _log_relative_viscosity(self) -> Scalar:
        return self.medium.thinning * sum(
            concentrated.log_relative_viscosity(fit.viscosity, self.mass_fraction(name), self.total_mass_fraction)
            for name, species in self.species.items()
            if (fit := species.calibration)
        )

    @kept
    def viscosity(self) -> Scalar:
        return self.medium.water_viscosity * exp(self.log_relative_viscosity)

    @kept
    def mobility(self) -> Scalar:
        """Every solute's diffusivity over its value in pure water."""
        return self._mobility()

    def _mobility(self) -> Scalar:
        return exp(-concentrated.MOBILITY_EXPONENT * self.log_relative_viscosity)

    def diffusivity(self, name: str) -> Scalar:
        """The Maxwell-Stefan diffusivity between a solute and water."""
        return self.medium.diffusivity[name] * self.mobility


class PublishedLiquid(Liquid):
    """The laws of the papers: those for sugars and those for alcohols, added where a liquid holds both."""

    def _osmotic_pressure(self) -> Scalar:
        medium = self.medium
        if not (names := medium.of_kind("alcohol")):
            return super()._osmotic_pressure()
        moles = sum(self.x[name] for name in names)
        others = medium.osmotic_pressure(self.free_water + moles, self.particles - moles)
        virial = (alcohols.virial_concentration(self.concentration(n), medium.virial_volume(n)) for n in names)
        return others + medium.RT * sum(virial)

    @kept
    def _alcohol_thickening(self) -> Scalar:
        return sum(
            alcohols.log_relative_viscosity(self.keep(self.concentration(name)), self.species[name].entry.viscosity)
            for name in self.medium.of_kind("alcohol")
        )

    def _log_relative_viscosity(self) -> Scalar:
        return self._alcohol_thickening + sum(
            sugars.log_relative_viscosity(self.x[name], self.species[name].molar_mass)
            for name in self.medium.of_kind("sugar")
        )

    def _mobility(self) -> Scalar:
        """The alcohol paper applies Stokes' law to the mixture. The sugar paper keeps the dilute diffusivities."""
        return exp(-self._alcohol_thickening)
