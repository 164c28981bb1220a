"""The pore model: every pore size has its own osmotic balance, effective pressure and permeate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from pyomo.dae import ContinuousSet, Integral
from pyomo.environ import Constraint, Expression, Var, exp, value

from ..limits import Limit
from ..physics import pores
from ..physics.smooth import Scalar, positive_part, precise_positive_part
from ..properties.liquid import Liquid
from ..properties.species import first_given
from .point import Part, Profiles, Summary
from .pore_sizes import PoreSize, PoreSizes

STALL_WIDTH = 2e-4
"""A pore stalls smoothly, over this share of the pressure."""

NOTABLE_STALLED_SHARE = 0.05
NOTABLE_FLUX_ERROR = 0.03

HIGHEST_DRIVE = 1.0001
"""Wide ideal pores in a syrup give a permeate stronger than the feed, whose osmosis would outrun pure water."""


@dataclass(frozen=True)
class Pore:
    """One size at one point. ``drive`` is effective over applied pressure, and ``forward`` its positive part.

    ``conductance`` is the size's weight, lowered by the viscosity of the liquid inside.
    """

    size: PoreSize
    conductance: Scalar
    forward: Scalar
    drive: Scalar
    gamma: Scalar
    flow: dict[str, Scalar]
    peclet: dict[str, Scalar]
    passage: dict[str, Scalar]
    permeate: Liquid
    solute_weight: Scalar


class PoreLaw(Part):
    citation = "Pore model: Aguirre Montesdeoca et al., J. Membr. Sci. 570-571 (2019) 322 and 580 (2019) 161"

    def build(self) -> None:
        membrane = self.membrane
        usual = "ideal" if self.medium.is_published else "consistent"
        self.is_consistent = (membrane.pore_liquid or usual) == "consistent"
        self.is_nonideal = first_given(membrane.nonideal_pores, self.is_consistent)
        self.has_staverman = first_given(membrane.staverman, self.is_consistent)
        self._add_pore_population()
        self._add_solute_passage()
        self._add_osmotic_balance()
        self._add_total_fluxes()

    def _add_pore_population(self) -> None:
        block = self.block
        self.sizes: PoreSizes = self.setup.shared(PoreSizes, lambda: PoreSizes(self.setup))
        self.scores = list(self.sizes.by_score)
        if not self.sizes.is_single:
            block.score = ContinuousSet(initialize=self.scores, doc="Standard score of the flow-weighted log radius")
        index = self.scores if self.sizes.is_single else block.score
        block.effective_pressure = Var(index, initialize=1.0, bounds=(0, None), doc="Over the applied pressure")
        block.permeate_gamma = Var(index, initialize=1.0, bounds=(0.1, None), doc="Activity coefficient at the outlet")
        if self.is_nonideal and not self.is_consistent:
            block.pore_gamma = Var(index, initialize=1.0, bounds=(0.1, None), doc="Mean activity coefficient inside")

    def _add_solute_passage(self) -> None:
        point, keep, species = self.point, self.keep, self.medium.species
        pushed = self.setup.osmosis * point.pressure / self.medium.RT if self.membrane.pressure_term else 0.0
        # A salt's chemical potential counts each of its ions, which share the push.
        self._pressure_peclet = {n: keep(species[n].volume / species[n].particles * pushed) for n in self.solutes}
        self.pores = {score: self._pore(score, size) for score, size in self.sizes.by_score.items()}

    def _pore(self, score: float, size: PoreSize) -> Pore:
        point, keep, block, wall = self.point, self.keep, self.block, self.point.wall
        forward, gamma = block.effective_pressure[score], block.permeate_gamma[score]
        pressure = forward * point.pressure
        flow, peclet, passage = {}, {}, {}
        pore_gamma = self._pore_gamma(score, size)
        for name, hindered in size.hindrance.items():
            flow[name] = keep(hindered.flow_per_pressure * pressure)
            peclet[name] = keep(hindered.convective * flow[name] + self._pressure_peclet[name])
            flow[name] = flow[name] * pore_gamma
            entrance = pores.upstream_activity(hindered.steric * gamma, flow[name], peclet[name])
            passage[name] = keep(hindered.steric * wall.activity_coefficient / entrance)
        permeate = wall.nearby(passage)
        osmotic = wall.osmotic_pressure - permeate.osmotic_pressure
        if self.has_staverman:
            osmotic = osmotic - self._osmotic_difference_inside(size, permeate)
        drive = keep(1 - self.setup.osmosis * osmotic / point.pressure)
        conductance = size.weight
        if self.is_consistent:
            conductance = keep(size.weight * exp(-self._liquid_inside(size).log_relative_viscosity))
        weight = keep(conductance * forward * self.medium.water_volume / permeate.molar_volume)
        return Pore(size, conductance, forward, drive, gamma, flow, peclet, passage, permeate, weight)

    def _pore_gamma(self, score: float, size: PoreSize) -> Scalar:
        """The activity coefficient that turns the activity in a pore into the mole fraction that is carried.

        In the consistent model it is that of the liquid that flows in, so each solute is weighted with its speed.
        """
        if not self.is_nonideal:
            return 1.0
        if not self.is_consistent:
            return self.block.pore_gamma[score]
        carried = {name: self.medium.net_binding[name] * size.hindrance[name].convective for name in self.solutes}
        return self.keep(1 + self._inside(size, self.point.wall, carried))

    def _crowding(self, size: PoreSize, outside: Liquid) -> Scalar:
        """The activity coefficient outside a pore's mouth over that inside, which multiplies the steric partition."""
        inside = 1 + self._inside(size, outside, self.medium.net_binding) if self.is_nonideal else 1
        return self.keep(outside.activity_coefficient / inside)

    def _liquid_inside(self, size: PoreSize) -> Liquid:
        """Just inside the entrance. It fills the pore, but for a layer at the exit, wherever much solute enters."""
        crowding = self._crowding(size, self.point.wall)
        return self.point.wall.nearby({name: hindered.steric * crowding for name, hindered in size.hindrance.items()})

    def _inside(self, size: PoreSize, outside: Liquid, per_mole: dict[str, Scalar]) -> Scalar:
        """A sum over the solutes' activities just inside a pore's mouth."""
        return outside.activity_coefficient * sum(
            per_mole[n] * size.hindrance[n].steric * outside.x[n] for n in per_mole
        )

    def _osmotic_pressure_inside(self, size: PoreSize, outside: Liquid) -> Scalar:
        particles = self.keep(self._inside(size, outside, {n: s.particles for n, s in self.medium.species.items()}))
        return self.medium.osmotic_pressure(1 - particles, particles)

    def _osmotic_difference_inside(self, size: PoreSize, permeate: Liquid) -> Scalar:
        return self._osmotic_pressure_inside(size, self.point.wall) - self._osmotic_pressure_inside(size, permeate)

    def _add_osmotic_balance(self) -> None:
        block, all_pores = self.block, self.pores
        block.osmotic_balance = Constraint(
            self.scores,
            rule=lambda _, s: all_pores[s].forward == precise_positive_part(all_pores[s].drive, STALL_WIDTH),
        )
        block.outlet_activity = Constraint(
            self.scores,
            rule=lambda _, s: (
                all_pores[s].gamma * (all_pores[s].permeate.free_water + all_pores[s].permeate.particles) == 1
            ),
        )
        if self.is_nonideal and not self.is_consistent:
            block.pore_activity = Constraint(self.scores, rule=lambda b, s: b.pore_gamma[s] == self._mean_gamma(s))

    def _mean_gamma(self, score: float) -> Scalar:
        pore = self.pores[score]
        mouths = (self._inside(pore.size, side, self.medium.net_binding) for side in (self.point.wall, pore.permeate))
        return 1 + sum(mouths) / 2

    def _integral(self, name: str, density: Callable[[Pore], Scalar]) -> Scalar:
        terms = {score: density(pore) for score, pore in self.pores.items()}
        if self.sizes.is_single:
            return terms[0.0]
        integral = Integral(self.block.score, wrt=self.block.score, rule=lambda _, s: terms[s], ctype=Expression)
        self.block.add_component(name, integral)
        return integral

    @property
    def _is_capped(self) -> bool:
        return not (self.is_consistent and self.is_nonideal)

    def _net_drive(self, pore: Pore) -> Scalar:
        return pore.drive if self.membrane.backflow else pore.forward

    def _add_total_fluxes(self) -> None:
        point, block = self.point, self.block
        self.conductance = self.setup.shared("conductance", lambda: self.keep(self._integral("water", _weight)))
        self.volume_flow = self._integral("volume_flow", lambda pore: pore.conductance * self._net_drive(pore))
        block.mean_drive = Var(initialize=1.0, doc="The pores' flow over that of pure water")
        block.total_flow = Constraint(expr=self.volume_flow == self.conductance * block.mean_drive)
        held = block.mean_drive
        if self._is_capped:
            held = HIGHEST_DRIVE - positive_part(HIGHEST_DRIVE - block.mean_drive, 1e-6)
        block.total_flux = Constraint(expr=point.flux / point.water_flux == held)

        def surplus(name: str, pore: Pore) -> Scalar:
            """Solute from a pore, less what its flow would carry at the mixed permeate's composition."""
            mixed = point.passage[name]
            excess = pore.solute_weight * (pore.passage[name] - mixed)
            return excess + pore.conductance * (pore.forward - pore.drive) * mixed if self.membrane.backflow else excess

        mixing = {n: self._integral(f"surplus_{i}", lambda p, n=n: surplus(n, p)) for i, n in enumerate(self.solutes)}  # type: ignore[misc]
        block.permeate_mixing = Constraint(self.solutes, rule=lambda _, name: mixing[name] == 0)

        self.radius_flow = self._integral(
            "radius_flow", lambda pore: pore.conductance * pore.forward * pore.size.radius
        )
        self.forward_flow = self._integral("forward_flow", lambda pore: pore.conductance * pore.forward)
        self.stalled = self._integral("stalled", _stalled_weight) / self.conductance

    def summary(self) -> Summary:
        sizes = self.sizes
        # Eq. 24 for pure water.
        density = 8 / (math.pi * self.setup.resistance * pores.moment(4, sizes.mean, sizes.variance) * self.conductance)
        found = {
            "flux_weighted_radius": self.radius_flow / self.forward_flow,
            "stalled_share": self.stalled,
            "pores_over_thickness": density,
        }
        if self.membrane.thickness is not None:
            found["porosity"] = (
                density * self.membrane.thickness * math.pi * pores.moment(2, sizes.mean, sizes.variance)
            )
        return found

    def limits(self) -> Iterator[Limit]:
        fate = "draw water back" if self.membrane.backflow else "stand still"
        yield Limit(
            "stalled pores",
            self.stalled,
            lambda share: f"Pores that carry {100 * share:.0f} % of the pure water flux {fate}, stopped by osmosis.",
            upper=NOTABLE_STALLED_SHARE,
        )
        if self._is_capped:
            yield Limit(
                "wide pores",
                self.block.mean_drive,
                lambda _: (
                    "The pores are too wide for the ideal pore liquid at this concentration: it makes the permeate "
                    "stronger than the liquid at the membrane. The flux is held at that of pure water; doubt the "
                    'rejections. Set membrane.pore_liquid = "consistent".'
                ),
                upper=HIGHEST_DRIVE,
            )
        if not (self.is_consistent or self.medium.is_published):
            yield self._ideal_liquid_limit()

    def _ideal_liquid_limit(self) -> Limit:
        """What the ideal liquid leaves out of the flux, in a pore in the middle of the flow."""
        pore = self.pores[min(self.scores, key=abs)]
        neglected = self._liquid_inside(pore.size).log_relative_viscosity
        if not self.has_staverman:
            neglected += abs(self._osmotic_difference_inside(pore.size, pore.permeate)) / self.point.pressure
        return Limit(
            "ideal pore liquid",
            neglected,
            lambda _: (
                "The pores hold enough solute to change the flux, but their liquid is taken as ideal and as thin as "
                'water, as in a case of format 1. Write format = 2, or membrane.pore_liquid = "consistent".'
            ),
            upper=NOTABLE_FLUX_ERROR,
        )

    def profiles(self) -> Profiles:
        return {"pores": self._size_rows(), "partition": self._partition_rows(), "along_pore": self._length_rows()}

    def _size_rows(self) -> list[dict[str, Scalar]]:
        sizes, point = self.sizes, self.point
        scale = value(point.water_flux / self.conductance)
        rows = []
        for pore in self.pores.values():
            radius, flux = value(pore.size.radius), value(scale * pore.conductance * self._net_drive(pore))
            row = {"radius": radius, "effective_pressure": pore.drive * point.pressure}
            if not sizes.is_single:
                variance = value(sizes.variance)
                row["number_density"] = pores.number_density(radius, sizes.mean, variance)
                row["flux_density"] = flux / point.flux / (radius * math.sqrt(variance))
                flux *= self.scores[1] - self.scores[0]
            rows.append(row | {"flux": flux})
        return rows

    def _partition_rows(self) -> list[dict[str, Scalar]]:
        def partition(pore: Pore, name: str, outside: Liquid) -> Scalar:
            return pore.size.hindrance[name].steric * self._crowding(pore.size, outside)

        return [
            {
                "solute": name,
                "radius": pore.size.radius,
                "steric_partition": pore.size.hindrance[name].steric,
                "wall_partition": partition(pore, name, self.point.wall),
                "permeate_partition": partition(pore, name, pore.permeate),
                "passage": pore.passage[name],
            }
            for name in self.solutes
            for pore in self.pores.values()
        ]

    def _length_rows(self) -> list[dict[str, Scalar]]:
        """Activity inside the pore nearest to the mean radius, over that at its entrance."""
        pore = min(self.pores.values(), key=lambda pore: abs(value(pore.size.radius - self.sizes.mean)))
        rows = []
        for name in self.solutes:
            outlet, flow, peclet = map(
                value, (pore.size.hindrance[name].steric * pore.gamma, pore.flow[name], pore.peclet[name])
            )
            activity = [pores.upstream_activity(outlet, flow * (1 - k / 40), peclet * (1 - k / 40)) for k in range(41)]
            rows += [
                {"solute": name, "position": k / 40, "relative_activity": a / activity[0]}
                for k, a in enumerate(activity)
            ]
        return rows


def _weight(pore: Pore) -> Scalar:
    return pore.size.weight


def _stalled_weight(pore: Pore) -> Scalar:
    """A smooth step, which is a half where the effective pressure is zero."""
    return pore.size.weight * (STALL_WIDTH / 2) ** 2 / (pore.forward**2 + (STALL_WIDTH / 2) ** 2)
