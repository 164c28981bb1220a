"""Water with one protein and one salt, and perhaps small neutral solutes."""

from collections.abc import Mapping
from functools import cached_property

from pyomo.environ import log

from porewise.data.solutes import sphere_radius

from ..physics import protein
from ..physics.smooth import Scalar
from .liquid import Liquid, PublishedLiquid, kept


class ProteinLiquid(Liquid):
    """The protein is a hard sphere with counterions of its own. The salt's concentration is that of the added salt."""

    @cached_property
    def protein_name(self) -> str:
        return self.medium.of_kind("protein")[0]

    @cached_property
    def salt_name(self) -> str:
        return self.medium.of_kind("salt")[0]

    @kept
    def salt(self) -> Scalar:
        return self.concentration(self.salt_name)

    @kept
    def volume_fraction(self) -> Scalar:
        return self.concentration(self.protein_name) * self.species[self.protein_name].volume

    @cached_property
    def charge(self) -> Scalar:
        acidity, species = self.medium.mixture.acidity, self.species[self.protein_name]
        if acidity.protein_charge is not None or (sites := species.titration) is None:
            return acidity.protein_charge
        radius = sphere_radius(species.volume)
        return self.keep.fixed_point(
            "protein_charge", lambda charge: protein.titrated_charge(charge, acidity.pH, self.salt, radius, sites), 0.0
        )

    def nearby(self, ratios: Mapping[str, Scalar]) -> Liquid:
        """The protein keeps the charge that it has in the bulk, as in the paper."""
        liquid = super().nearby(ratios)
        vars(liquid)["charge"] = self.charge
        return liquid

    def colloid_pressure(self, fraction: Scalar) -> Scalar:
        """The osmotic pressure at a protein fraction, against this liquid's salt water."""
        volume, basis = self.species[self.protein_name].volume, self.medium.mixture.physics.donnan_basis
        return self.medium.RT * protein.colloid_concentration(
            fraction, volume, self.charge, self.salt, free_water=basis == "free_water"
        )

    def partial_osmotic_pressure(self, name: str) -> Scalar:
        if name == self.protein_name:
            return self.colloid_pressure(self.volume_fraction)
        return self.medium.RT * self.species[name].particles * self.concentration(name)

    def _osmotic_pressure(self) -> Scalar:
        return sum(map(self.partial_osmotic_pressure, self.x))

    def _log_relative_viscosity(self) -> Scalar:
        return super()._log_relative_viscosity() + log(protein.relative_viscosity(self.volume_fraction))

    def _mobility(self) -> Scalar:
        """Small solutes move between the protein molecules, and do not feel the solution's viscosity."""
        return 1.0


class PublishedProteinLiquid(ProteinLiquid, PublishedLiquid):
    """The same, with the published laws for whatever else is dissolved."""
