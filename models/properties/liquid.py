"""A liquid's properties: water's, plus the contribution of each family of solutes that it holds."""

from collections.abc import Iterator, Mapping

from pyomo.environ import exp, value

from porewise.data.errors import InputError
from porewise.data.library.solutes import WATER_MOLAR_MASS

from ..modelling.intermediates import Evaluated, Intermediates, intermediate
from ..physics import hydration, water
from ..physics.smooth import Scalar
from ..solver.limits import Limit
from . import ranges
from .composition import Composition
from .contribution import Contribution
from .families import contributions_to
from .medium import Medium
from .saturation import saturation_limits


class Liquid(Composition):
    @classmethod
    def by_mass(
        cls, medium: Medium, masses: Mapping[str, Scalar], total: Scalar = 1.0, define: Intermediates | None = None
    ) -> "Liquid":
        """The liquid that holds these masses of the solutes in a total mass."""
        define = define or (Evaluated() if isinstance(medium.define, Evaluated) else Intermediates())
        moles = {name: masses[name] / species.molar_mass for name, species in medium.species.items()}
        water_moles = (total - sum(masses[name] for name in moles)) / WATER_MOLAR_MASS
        all_moles = define("moles", "Moles of solution in the given mass, in mol", sum(moles.values()) + water_moles)
        return cls(medium, {name: amount / all_moles for name, amount in moles.items()}, define)

    def nearby(self, ratios: Mapping[str, Scalar], define: Intermediates | None = None, rest: float = 0.0) -> "Liquid":
        """The liquid at a membrane or behind it, from its mole fractions over those of this one.

        ``rest`` is the ratio of the solutes that have none: those that are not dissolved.
        """
        return Liquid(self.medium, {name: x * ratios.get(name, rest) for name, x in self.x.items()}, define, self.bulk)

    @property
    def contributions(self) -> list[Contribution]:
        return self.medium.shared(Contribution, lambda: contributions_to(self.medium.mixture))

    @intermediate("cm**3/mol")
    def molar_volume(self) -> Scalar:
        """Volume of a mole of solution"""
        return self.medium.water_volume * self.water_fraction + sum(part.volume(self) for part in self.contributions)

    @intermediate("kg/L")
    def density(self) -> Scalar:
        """Density"""
        return self.molar_mass / self.molar_volume

    @property
    def heat_capacity(self) -> Scalar:
        """The heat capacity per kg."""
        of_water = (1 - self.total_mass_fraction) * water.HEAT_CAPACITY
        return of_water + sum(part.heat_capacity(self) for part in self.contributions)

    def activity(self, name: str) -> Scalar:
        """A solute's activity. That of a salt is the product of its ions'."""
        return (self.activity_coefficient_of(name) * self.x[name]) ** self.species[name].particles

    def activity_coefficient_of(self, name: str) -> Scalar:
        return self.activity_coefficient * self.contribution_of(name).excess_activity(self, name)

    def contribution_of(self, name: str) -> Contribution:
        return next(part for part in self.contributions if name in part.names)

    @intermediate("bar")
    def osmotic_pressure(self) -> Scalar:
        """Osmotic pressure"""
        return self._by_hydration_law() + sum(map(self._pressure_of, self.contributions))

    def _pressure_of(self, part: Contribution) -> Scalar:
        return self.shared((part, "pressure"), lambda: part.osmotic_pressure(self))

    @property
    def small_solutes_pressure(self) -> Scalar:
        proteins = [part for part in self.contributions if self.species[part.names[0]].entry.is_protein]
        return self.osmotic_pressure - self._pressure_of(proteins[0]) if proteins else self.osmotic_pressure

    def _by_hydration_law(self) -> Scalar:
        """The solutes that follow it compete for one free water, so this term is theirs together."""
        others = [name for part in self.contributions if not part.follows_hydration_law for name in part.names]
        if len(others) == len(self.x):
            return 0.0
        particles = self.total({name: self.species[name].particles for name in others})
        log_activity = hydration.log_water_activity(self.free_water + particles, self.particles - particles)
        return hydration.osmotic_pressure(log_activity, self.medium.RT, self.medium.water_volume)

    def partial_osmotic_pressure(self, name: str) -> Scalar:
        return self.contribution_of(name).partial_osmotic_pressure(self, name)

    @property
    def water_activity(self) -> Scalar:
        return exp(self.osmotic_pressure / hydration.osmotic_pressure(1.0, self.medium.RT, self.medium.water_volume))

    @intermediate()
    def log_relative_viscosity(self) -> Scalar:
        """ln of the viscosity over water's"""
        return sum(part.log_relative_viscosity(self) for part in self.contributions)

    @intermediate("mPa*s")
    def viscosity(self) -> Scalar:
        """Viscosity"""
        return self.medium.water_viscosity * exp(self.log_relative_viscosity)

    @intermediate()
    def mobility(self) -> Scalar:
        """Every solute's diffusivity over its value in pure water"""
        return exp(sum(part.log_mobility(self) for part in self.contributions))

    def diffusivity(self, name: str) -> Scalar:
        """The Maxwell-Stefan diffusivity between a solute and water."""
        return self.medium.diffusivity[name] * self.mobility

    def limits(self, place: str) -> Iterator[Limit]:
        """Where the property laws hold. ``place`` completes a sentence: 'at the membrane'."""
        yield from ranges.common_limits(self, place)
        yield from saturation_limits(self, place)
        for part in self.contributions:
            yield from part.limits(self, place)

    def viscosity_limits(self, place: str) -> Iterator[Limit]:
        """The limits that count where a result rests on the viscosity of this liquid."""
        yield ranges.warm_syrup_limit(self, place)
        for part in self.contributions:
            yield from part.viscosity_limits(self, place)

    def check_as_feed(self, key: str, is_filtered: bool = True) -> None:
        """Refuse a liquid, in plain numbers, that cannot exist or cannot be filtered.

        ``key`` is that of its amounts.
        """
        for part in self.contributions:
            if is_filtered or any(value(self.x[name]) for name in part.names):
                part.check_feed(self, key)
        if value(self.free_water) <= ranges.LEAST_FREE_WATER:
            raise InputError(
                f"{key} is so high that the solutes bind all the water, and the property laws fail. Lower it."
            )
