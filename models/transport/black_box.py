"""Membrane laws that give each solute's passage in closed form, with the flux from Darcy's law."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

from pyomo.environ import Constraint

from ..limits import Limit
from ..physics import black_box, partition, pore_theory
from ..physics.smooth import Scalar, positive_part
from ..properties.protein import ProteinLiquid
from .films import Layer
from .point import Part, Summary


class MembraneLaw(Part, ABC):
    """The base of a new law: give ``passage``, and register the class with ``register_law``.

    ``self.membrane`` is the law's table, with Pyomo expressions in SI units for its numbers. ``self.point`` has the
    ``flux``, the ``pressure``, and the ``wall`` and ``permeate`` liquids.
    """

    @abstractmethod
    def passage(self, solute: str) -> Scalar:
        """The permeate's concentration over the wall's, per volume."""

    def osmotic_difference(self) -> Scalar:
        """What osmosis takes from the pressure."""
        return self.point.wall.osmotic_pressure - self.point.permeate.osmotic_pressure

    def build(self) -> None:
        point = self.point
        self.block.solute_passage = Constraint(self.solutes, rule=lambda _, n: point.real_passage(n) == self.passage(n))
        if not point.film.sets_flux:
            drive = self.keep(1 - self.setup.osmosis * self.osmotic_difference() / point.pressure)
            resisted = point.flux * point.permeate.viscosity * self.setup.resistance / point.pressure
            self.block.darcy = Constraint(expr=resisted == positive_part(drive, 1e-5))


class Fixed(MembraneLaw):
    def passage(self, solute: str) -> Scalar:
        return 1 - self.membrane.rejection[solute]


class Retentive(MembraneLaw):
    """Holds the protein and passes everything else."""

    def passage(self, solute: str) -> Scalar:
        return float(self.medium.species[solute].kind != "protein")

    def summary(self) -> Summary:
        wall, bulk = self.point.wall, self.point.bulk
        assert isinstance(wall, ProteinLiquid) and isinstance(bulk, ProteinLiquid)
        return {
            "protein_charge": bulk.charge,
            "protein_throughput": self.point.flux * bulk.density * bulk.mass_fraction(bulk.protein_name),
            "wall_volume_fraction": wall.volume_fraction,
        }


class SolutionDiffusion(MembraneLaw):
    citation = "Solution-diffusion, as in Nguyen et al., J. Membr. Sci. 601 (2020) 117907"

    def passage(self, solute: str) -> Scalar:
        return black_box.solution_diffusion(self.point.flux, self.solute_permeability(solute))

    def solute_permeability(self, solute: str) -> Scalar:
        return self.membrane.solute_permeability[solute]

    def summary(self) -> Summary:
        return {"solute_permeability": {name: self.solute_permeability(name) for name in self.solutes}}

    def limits(self) -> Iterator[Limit]:
        film = self.point.film
        for name in self.solutes if isinstance(film, Layer) else ():
            yield Limit(
                f"permeability to {name}",
                self.solute_permeability(name) / film.coefficient(name),  # type: ignore[attr-defined]
                lambda ratio, name=name: (  # type: ignore[misc]
                    f"The membrane passes {name} {ratio:.3g} times as easily as the film does. That is not physical: "
                    "doubt the model, however well it fits."
                ),
                upper=1.0,
            )


class SpieglerKedem(SolutionDiffusion):
    citation = "Spiegler and Kedem, Desalination 1 (1966) 311, as in Li et al., J. Membr. Sci. 258 (2005) 8"

    def reflection(self, solute: str) -> Scalar:
        return self.membrane.reflection[solute]

    def passage(self, solute: str) -> Scalar:
        return black_box.spiegler_kedem(self.point.flux, self.reflection(solute), self.solute_permeability(solute))

    def osmotic_difference(self) -> Scalar:
        if self.membrane.osmotic_difference == "full":
            return super().osmotic_difference()
        wall, permeate = self.point.wall, self.point.permeate
        return sum(
            self.reflection(n) * (wall.partial_osmotic_pressure(n) - permeate.partial_osmotic_pressure(n))
            for n in self.solutes
        )

    def summary(self) -> Summary:
        return {"reflection": {name: self.reflection(name) for name in self.solutes}} | super().summary()


class ExtendedPore(SpieglerKedem):
    """Spiegler-Kedem, with both coefficients from each solute's Stokes radius over the pore's."""

    citation = "Extended pore model, reconstructed from Li et al., J. Membr. Sci. 258 (2005) 8"

    @cached_property
    def thickness_over_porosity(self) -> Scalar:
        given = self.membrane.thickness_over_porosity
        poiseuille = pore_theory.thickness_over_porosity(self.setup.resistance, self.membrane.pore_radius)
        return poiseuille if given is None else given

    def _coefficients(self, solute: str) -> tuple[Scalar, Scalar]:
        membrane, keep = self.membrane, self.keep

        def make() -> tuple[Scalar, Scalar]:
            effects = pore_theory.Effects(membrane.steric_hindrance, membrane.wall_friction, membrane.pressure_gradient)
            q = keep(1 - partition.clearance(self.medium.species[solute].stokes_radius, membrane.pore_radius))
            diffusivity = self.medium.diffusivity[solute] * effects.relative_diffusivity(q)
            return keep(effects.reflection(q)), keep(diffusivity / self.thickness_over_porosity)

        return self.setup.shared(("coefficients", solute), make)

    def reflection(self, solute: str) -> Scalar:
        return self._coefficients(solute)[0]

    def solute_permeability(self, solute: str) -> Scalar:
        return self._coefficients(solute)[1]

    def summary(self) -> Summary:
        return super().summary() | {"thickness_over_porosity": self.thickness_over_porosity}
