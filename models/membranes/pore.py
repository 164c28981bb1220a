"""The pore model: every pore size has its own osmotic balance, effective pressure and permeate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from pyomo.dae import ContinuousSet, Integral
from pyomo.environ import Constraint, Expression, Var, value

from porewise.data.cases.schema.membrane import Numerics, PoreMembrane

from ..modelling.intermediates import Intermediates
from ..physics import pores
from ..physics.smooth import Scalar, positive_part, precise_positive_part
from ..point.point import Profiles, Submodel, Summary
from ..properties.liquid import Liquid
from ..properties.species import CHARGE, PROTEIN_WITH_IONS
from ..solver.limits import Limit
from .neutral_permeate import NeutralPermeate, needs_field
from .pore_liquid import PoreLiquid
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
    molar_flow: Scalar


class PoreLaw(Submodel[PoreMembrane]):
    """Eqs. 16, 17, 19 and 24 of the sugar paper.

    The integrals run over the standard score s of the flow-weighted log radius, not over r. A size's ``weight`` is such
    that f_R(r) r^4 / eta(r) dr = weight(s) ds, times a constant that cancels from every ratio below. The unknowns are
    indexed by that score, and the intermediates by a pore's number.
    """

    citation = "Pore model: Aguirre Montesdeoca et al., J. Membr. Sci. 570-571 (2019) 322 and 580 (2019) 161"
    carries = frozenset({PROTEIN_WITH_IONS, CHARGE})
    profile_tables = ("pores", "partition", "along_pore")

    @classmethod
    def mesh_points(cls, table: PoreMembrane, numerics: Numerics) -> int:
        return 1 if table.pore_radius_std == 0 else numerics.pores

    def build(self) -> None:
        self.pressure = self.point.film.membrane_pressure
        self.water_flux = self.setup.permeability * self.pressure
        self.liquid = PoreLiquid(self.setup)
        self.sizes = self.setup.shared(PoreSizes, lambda: PoreSizes(self.setup))
        self.scores = list(self.sizes.by_score)
        self._add_unknowns()
        self._add_field()
        self._add_solute_passage()
        self._add_osmotic_balance()
        self._add_total_flux()
        self._add_mixed_permeate()
        self._add_reported_integrals()

    @property
    def _has_mean_gamma(self) -> bool:
        """Whether a pore's activity coefficient is the mean of its two mouths', which makes it an unknown."""
        return self.liquid.is_nonideal and not self.liquid.is_consistent

    @property
    def _is_capped(self) -> bool:
        return not (self.liquid.is_consistent and self.liquid.is_nonideal)

    def _add_unknowns(self) -> None:
        block = self.block
        if not self.sizes.is_single:
            block.score = ContinuousSet(initialize=self.scores, doc="Standard score of the flow-weighted log radius")
        index = self.scores if self.sizes.is_single else block.score
        block.effective_pressure = Var(
            index, initialize=1.0, bounds=(0, None), doc="Effective pressure over the applied pressure"
        )
        block.permeate_gamma = Var(index, initialize=1.0, bounds=(0.1, None), doc="Activity coefficient at the outlet")
        if self._has_mean_gamma:
            block.pore_gamma = Var(index, initialize=1.0, bounds=(0.1, None), doc="Mean activity coefficient inside")

    def _add_field(self) -> None:
        """The pores sieve ions by their size. ``mixed`` is their permeate over the wall, before a field acts on it."""
        point = self.point
        self._field = NeutralPermeate(self) if needs_field(self) else None
        factors = self._field.step.partition if self._field else {}
        self.mixed = {name: point.passage[name] / factors.get(name, 1) for name in self.solutes}
        if self._field:
            self._field.add_neutrality({name: point.real_passage(name) / factor for name, factor in factors.items()})

    def _add_solute_passage(self) -> None:
        pushed = self.setup.ramp.osmosis * self.pressure / self.medium.RT if self.membrane.pressure_term else 0.0
        # A salt's chemical potential counts each of its ions, which share the push.
        self._pressure_peclet = {
            name: self.define("pressure_peclet", "V dP / (R T)", species.volume / species.particles * pushed, name)
            for name, species in self.medium.species.items()
            if name in self.solutes
        }
        self.pores = {score: self._pore(score, size) for score, size in self.sizes.by_score.items()}

    def _pore(self, score: float, size: PoreSize) -> Pore:
        wall, define = self.point.wall, self.define.within("pore").at(size.number)
        forward, gamma = self.block.effective_pressure[score], self.block.permeate_gamma[score]
        pressure, pore_gamma = forward * self.pressure, self._pore_gamma(score, size, define)
        flows, peclets, passages = {}, {}, {}
        for name, hindered in size.hindrance.items():
            flow = define(
                "flow",
                "Velocity times length over the diffusivity in the pore",
                hindered.flow_per_pressure * pressure,
                name,
            )
            peclet = hindered.convective * flow + self._pressure_peclet[name]  # Eq. C10, with Y from Eq. C8.
            flows[name], peclets[name] = flow * pore_gamma, define("peclet", "Peclet number", peclet, name)
            partitions = hindered.steric * wall.activity_coefficient, hindered.steric * gamma
            passage = pores.passage(*partitions, flows[name], peclets[name])
            passages[name] = define("passage", "This pore's permeate over the wall, in mole fractions", passage, name)
        permeate = wall.nearby(passages, define.within("permeate"))

        osmotic = wall.osmotic_pressure - permeate.osmotic_pressure  # Eq. 19.
        if self.liquid.has_staverman:
            osmotic = osmotic - self.liquid.osmotic_difference(size, wall, permeate, define)
        drive = define(
            "drive", "Effective over applied pressure", 1 - self.setup.ramp.osmosis * osmotic / self.pressure
        )
        conductance = size.weight
        if self.liquid.is_consistent:
            conductance = size.weight * self.liquid.fluidity(size, wall, define)
            conductance = define("conductance", "Density of the flow at the applied pressure", conductance)
        molar_flow = conductance * forward * self.medium.water_volume / permeate.molar_volume
        molar_flow = define("molar_flow", "Density of the flow in moles, with pure water's as the unit", molar_flow)
        return Pore(size, conductance, forward, drive, gamma, flows, peclets, passages, permeate, molar_flow)

    def _pore_gamma(self, score: float, size: PoreSize, define: Intermediates) -> Scalar:
        """The activity coefficient that turns the activity in a pore into the mole fraction that is carried."""
        if not self.liquid.is_nonideal:
            return 1.0
        if self._has_mean_gamma:
            return self.block.pore_gamma[score]
        gamma = self.liquid.flowing_activity_coefficient(size, self.point.wall)
        return define("activity_coefficient", "Activity coefficient of the liquid that flows in", gamma)

    def _add_osmotic_balance(self) -> None:
        block, by_score = self.block, self.pores
        block.osmotic_balance = Constraint(
            self.scores,
            rule=lambda _, s: by_score[s].forward == precise_positive_part(by_score[s].drive, STALL_WIDTH),
            doc="The effective pressure is the applied one less osmosis, or else zero",
        )
        block.outlet_activity = Constraint(
            self.scores,
            rule=lambda _, s: (
                by_score[s].gamma * (by_score[s].permeate.free_water + by_score[s].permeate.particles) == 1
            ),
            doc="The hydration law for each pore's permeate",
        )
        if self._has_mean_gamma:
            block.pore_activity = Constraint(
                self.scores, rule=lambda b, s: b.pore_gamma[s] == self._mean_gamma(s), doc="The mean of the two mouths"
            )

    def _mean_gamma(self, score: float) -> Scalar:
        pore = self.pores[score]
        return sum(self.liquid.activity_coefficient(pore.size, side) for side in (self.point.wall, pore.permeate)) / 2

    def _integral(self, name: str, density: Callable[[Pore], Scalar]) -> Scalar:
        terms = {score: density(pore) for score, pore in self.pores.items()}
        if self.sizes.is_single:
            return terms[0.0]
        integral = Integral(self.block.score, wrt=self.block.score, rule=lambda _, s: terms[s], ctype=Expression)
        self.block.add_component(name, integral)
        return integral

    def _net_drive(self, pore: Pore) -> Scalar:
        return pore.drive if self.membrane.backflow else pore.forward

    def _water_conductance(self) -> Scalar:
        total = self._integral("water", lambda pore: pore.size.weight)
        return self.setup.define("water_conductance", "Integral of the pores' weights", total)

    def _add_total_flux(self) -> None:
        """Eq. 24: J_v = (P_n / dz) (pi / 8) integral of f_R r^4 dP_e / eta dr.

        For pure water dP_e is dP, and the flux is known from the permeability. Dividing the two removes P_n / dz:

            J_v / J_water = integral of weight dP_e / dP ds, over the integral of weight ds
        """
        point, block = self.point, self.block
        self.conductance = self.setup.shared("conductance", self._water_conductance)
        volume_flow = self._integral("volume_flow", lambda pore: pore.conductance * self._net_drive(pore))
        block.mean_drive = Var(initialize=1.0, doc="The pores' flow over that of pure water")
        block.total_flow = Constraint(
            expr=volume_flow == self.conductance * block.mean_drive, doc="The flow of all pores together, Eq. 24"
        )
        held = block.mean_drive
        if self._is_capped:
            held = HIGHEST_DRIVE - positive_part(HIGHEST_DRIVE - block.mean_drive, 1e-6)
        block.total_flux = Constraint(expr=point.flux / self.water_flux == held, doc="The pores' flow is the flux")

    def _surplus(self, name: str, pore: Pore) -> Scalar:
        """Solute from a pore, less what its flow would carry at the mixed permeate's composition."""
        mixed = self.mixed[name]
        excess = pore.molar_flow * (pore.passage[name] - mixed)
        return excess + pore.conductance * (pore.forward - pore.drive) * mixed if self.membrane.backflow else excess

    def _add_mixed_permeate(self) -> None:
        """Eq. 17: C_p,i = integral of f_R r^4 C_T(r) x_i(r) dP_e / eta dr, over the integral of f_R r^4 dP_e / eta dr.

        Summed over all components it gives the permeate's C_T, and C_p,i / C_T is its mole fraction x_i. So

            integral of weight dP_e C_T(r) (x_i(r) - x_i) ds = 0

        The first three factors are a pore's ``molar_flow``. Both mole fractions are over the wall's.
        """
        surplus = {n: self._integral(f"surplus_{k}", partial(self._surplus, n)) for k, n in enumerate(self.solutes)}
        self.block.permeate_mixing = Constraint(
            self.solutes, rule=lambda _, name: surplus[name] == 0, doc="The permeate is the mixture of all pores'"
        )

    def _add_reported_integrals(self) -> None:
        self.radius_flow = self._integral(
            "radius_flow", lambda pore: pore.conductance * pore.forward * pore.size.radius
        )
        self.forward_flow = self._integral("forward_flow", lambda pore: pore.conductance * pore.forward)
        self.stalled = self._integral("stalled", _stalled_weight) / self.conductance

    def summary(self) -> Summary:
        sizes = self.sizes
        # P_n / dz, from Eq. 24 for pure water.
        density = 8 / (math.pi * self.setup.resistance * pores.moment(4, sizes.mean, sizes.variance) * self.conductance)
        summary = {
            "flux_weighted_radius": self.radius_flow / self.forward_flow,
            "stalled_share": self.stalled,
            "pores_over_thickness": density,
        }
        if self.membrane.thickness is not None:
            summary["porosity"] = (
                density * self.membrane.thickness * math.pi * pores.moment(2, sizes.mean, sizes.variance)
            )
        return summary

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
                    "stronger than the liquid at the membrane. The flux is held at that of pure water, and the "
                    'rejections are not reliable. Set membrane.pore_liquid = "consistent".'
                ),
                upper=HIGHEST_DRIVE,
            )
        if not (self.liquid.is_consistent or self.medium.is_published):
            yield self._ideal_liquid_limit()

    def _ideal_liquid_limit(self) -> Limit:
        """What the ideal liquid leaves out of the flux, in a pore in the middle of the flow."""
        pore = self.pores[min(self.scores, key=abs)]
        wall, unnamed = self.point.wall, Intermediates()
        neglected = 1 - self.liquid.fluidity(pore.size, wall, unnamed)
        if not self.liquid.has_staverman:
            neglected += abs(self.liquid.osmotic_difference(pore.size, wall, pore.permeate, unnamed)) / self.pressure
        return Limit(
            "ideal pore liquid",
            neglected,
            lambda _: (
                "The pores hold enough solute to change the flux, but their liquid is taken as ideal and as thin as "
                'water. Set membrane.pore_liquid = "consistent", which is the default from format 2 on.'
            ),
            upper=NOTABLE_FLUX_ERROR,
        )

    def profiles(self) -> Profiles:
        return {"pores": self._size_rows(), "partition": self._partition_rows(), "along_pore": self._length_rows()}

    def _size_rows(self) -> list[dict[str, Scalar]]:
        sizes, point = self.sizes, self.point
        scale = value(self.water_flux / self.conductance)
        rows = []
        for pore in self.pores.values():
            radius, flux = value(pore.size.radius), value(scale * pore.conductance * self._net_drive(pore))
            row = {"radius": radius, "effective_pressure": pore.drive * self.pressure}
            if not sizes.is_single:
                variance = value(sizes.variance)
                row["number_density"] = pores.number_density(radius, sizes.mean, variance)
                row["flux_density"] = flux / point.flux / (radius * math.sqrt(variance))
                flux *= self.scores[1] - self.scores[0]
            rows.append(row | {"flux": flux})
        return rows

    def _partition_rows(self) -> list[dict[str, Scalar]]:
        def partition(pore: Pore, name: str, outside: Liquid) -> Scalar:
            return pore.size.hindrance[name].steric * self.liquid.crowding(pore.size, outside)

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


def _stalled_weight(pore: Pore) -> Scalar:
    """A smooth step, which is a half where the effective pressure is zero."""
    return pore.size.weight * (STALL_WIDTH / 2) ** 2 / (pore.forward**2 + (STALL_WIDTH / 2) ** 2)
