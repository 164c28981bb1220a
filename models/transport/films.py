"""The polarization layer for neutral solutes: none, the classic film, and Maxwell-Stefan."""

from collections.abc import Iterator
from functools import cached_property

from pyomo.environ import Constraint, exp, log, sqrt, value

from ..limits import Limit
from ..physics import mass_transfer
from ..physics.smooth import Scalar
from ..properties.liquid import Liquid
from ..properties.ranges import viscosity_limits
from .domain import add_domain
from .point import Film, Profiles, Summary

MEAN_THICKNESS = 0.75
"""The mean of (z/L)^(1/3): a growing layer's mean thickness over its thickness at the outlet."""


class NoFilm(Film):
    def build(self) -> None:
        self.block.no_polarization = Constraint(
            self.solutes, rule=lambda _, n: self.point.block.log_polarization[n] == 0
        )


class Layer(Film):
    """A film whose thickness is given, or follows from a mass transfer coefficient or from the spacer."""

    @cached_property
    def reference(self) -> str:
        """The solute that the thickness and ``channel.diffusivity`` refer to: by default the slowest."""
        species = self.medium.species
        return self.channel.film_solute or max(self.solutes, key=lambda name: value(species[name].stokes_radius))

    def dilute_diffusivity(self, name: str) -> Scalar:
        is_given = name == self.reference and self.channel.diffusivity is not None
        return self.channel.diffusivity if is_given else self.medium.diffusivity[name]

    def diffusivity(self, name: str) -> Scalar:
        return self.dilute_diffusivity(name) * self.point.bulk.mobility

    @property
    def uses_spacer(self) -> bool:
        return self.channel.mass_transfer_coefficient is None and self.channel.outlet_film_thickness is None

    @cached_property
    def diameter(self) -> Scalar:
        return mass_transfer.hydraulic_diameter(self.channel.spacer_height, self.channel.spacer_porosity)

    @cached_property
    def reynolds(self) -> Scalar:
        bulk, velocity = self.point.bulk, self.channel.velocity * self.point.speed
        return self.keep(mass_transfer.reynolds(bulk.density, velocity, self.diameter, bulk.viscosity))

    def thickness(self, name: str) -> Scalar:
        channel, bulk = self.channel, self.point.bulk
        if self.uses_spacer:
            schmidt = bulk.viscosity / (bulk.density * self.diffusivity(name))
            return self.diameter / mass_transfer.sherwood(self.reynolds, schmidt)
        if channel.mass_transfer_coefficient is not None:
            return self.diffusivity(name) / channel.mass_transfer_coefficient
        return MEAN_THICKNESS * channel.outlet_film_thickness

    def coefficient(self, name: str) -> Scalar:
        given = self.channel.mass_transfer_coefficient
        return self.diffusivity(name) / self.thickness(name) if given is None else given

    def summary(self) -> Summary:
        return {
            "film_thickness": self.thickness(self.reference),
            "mass_transfer_coefficient": {name: self.coefficient(name) for name in self.solutes},
        } | ({"reynolds": self.reynolds} if self.uses_spacer else {})

    def limits(self) -> Iterator[Limit]:
        if self.uses_spacer:
            yield from viscosity_limits(self.point.bulk, "in the channel")
            low, high = mass_transfer.TESTED_REYNOLDS
            yield Limit(
                "Reynolds number",
                self.reynolds,
                lambda re: (
                    f"The Reynolds number is {re:.3g}; the spacer's correlation was tested from {low:g} to {high:g}."
                ),
                low,
                high,
            )


class ClassicFilm(Layer):
    """Each solute on its own, with a constant Fick diffusivity."""

    citation = "Film model with the spacer relation of Schock and Miquel, Desalination 64 (1987) 339"

    def _bulk_over_wall(self, name: str, depth: float = 1.0) -> Scalar:
        peclet = depth * self.setup.polarization * self.point.flux / self.coefficient(name)
        return mass_transfer.bulk_over_wall(self.point.real_passage(name), peclet)

    def build(self) -> None:
        point = self.point
        dilation = self.keep(log(point.wall.molar_volume / point.bulk.molar_volume))
        self.block.film_balance = Constraint(
            self.solutes, rule=lambda _, n: point.block.log_polarization[n] + log(self._bulk_over_wall(n)) == dilation
        )

    def profiles(self) -> Profiles:
        wall = self.point.wall
        return {
            "film": [
                {
                    "solute": name,
                    "distance": step / 20 * self.thickness(name),
                    "concentration": wall.mass_fraction(name) * wall.density * self._bulk_over_wall(name, step / 20),
                }
                for name in self.solutes
                for step in range(21)
            ]
        }


class MaxwellStefanFilm(Layer):
    """Eqs. 4, 5, 8 and 9 of the sugar paper, divided by each mole fraction and so in its logarithm.

    The domain runs from the wall to the bulk. In that direction the equations are stable at any Peclet number.
    """

    citation = "Maxwell-Stefan film: Aguirre Montesdeoca et al., J. Membr. Sci. 580 (2019) 161"

    def build(self) -> None:
        block, point = self.block, self.point
        self.depths = add_domain(block, "depth", self.setup.numerics.film_elements, {"log_ratio": self.solutes})
        self.liquids = {depth: self._liquid_at(depth) for depth in self.depths}
        block.at_wall = Constraint(self.solutes, rule=lambda b, n: b.log_ratio[0, n] == point.block.log_polarization[n])
        block.at_bulk = Constraint(self.solutes, rule=lambda b, n: b.log_ratio[1, n] == 0)
        self._add_force_balances()

    def _liquid_at(self, depth: float) -> Liquid:
        bulk = self.point.bulk
        if depth in (0, 1):
            return bulk if depth else self.point.wall
        return bulk.nearby({n: exp(self.block.log_ratio[depth, n]) for n in self.solutes})

    def _add_force_balances(self) -> None:
        block, point, keep, permeate = self.block, self.point, self.keep, self.point.permeate
        # With Kooijman and Taylor's rule, the friction between two solutes is the product of one factor for each.
        drag = self.setup.shared("drag", lambda: {n: keep(1 / sqrt(self.dilute_diffusivity(n))) for n in self.solutes})
        permeate_drag = keep(sum(drag[n] * permeate.x[n] for n in self.solutes))
        push = keep(self.setup.polarization * self.thickness(self.reference) * point.flux / permeate.molar_volume)

        balances = {}
        for depth in self.depths[1:]:
            liquid, slope = self.liquids[depth], {n: block.log_ratio_slope[depth, n] for n in self.solutes}
            binding = sum(self.medium.net_binding[n] * liquid.x[n] * slope[n] for n in self.solutes)
            log_gamma_slope = keep(liquid.activity_coefficient * binding)
            local_drag = keep(sum(drag[n] * liquid.x[n] for n in self.solutes))
            flow = keep(push * liquid.molar_volume / liquid.mobility)
            for n in self.solutes:
                slip = keep(point.sieving[n] * exp(-block.log_ratio[depth, n]))
                with_water = drag[n] * (permeate.water_fraction - slip * liquid.water_fraction)
                friction = drag[n] * (with_water + permeate_drag - slip * local_drag)
                balances[depth, n] = slope[n] + log_gamma_slope + flow * friction == 0
        block.force_balance = Constraint(self.depths[1:], self.solutes, rule=lambda _, depth, n: balances[depth, n])

    def summary(self) -> Summary:
        return super().summary() | {
            "activity_coefficient": self.point.bulk.activity_coefficient,
            "wall_activity_coefficient": self.point.wall.activity_coefficient,
        }

    def profiles(self) -> Profiles:
        thickness = value(self.thickness(self.reference))
        return {
            "film": [
                {
                    "solute": name,
                    "distance": depth * thickness,
                    "concentration": liquid.mass_fraction(name) * liquid.density,
                    "mole_fraction": liquid.x[name],
                    "activity": liquid.activity(name),
                    "activity_coefficient": liquid.activity_coefficient,
                }
                for name in self.solutes
                for depth, liquid in self.liquids.items()
            ]
        }
