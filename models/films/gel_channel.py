"""Proteins along a channel of any shape, behind any membrane: polarization, osmosis, gel, and the falling pressure."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import pairwise
from typing import ClassVar, NamedTuple

from pyomo.environ import Block, Constraint, Expr_if, Var, exp, log

from porewise.data.cases.schema.membrane import Channel, Numerics
from porewise.data.library.solutes import sphere_radius

from ..modelling.domain import RADAU_POINTS, radau_rule
from ..physics import fouling, mass_transfer
from ..physics.smooth import Scalar, larger, positive_part
from ..point.point import Category, Profiles, Summary
from ..properties.field import Acidity
from ..properties.species import CHARGE, PROTEIN_WITH_IONS
from ..solver.limits import Limit
from .donnan import DonnanWall
from .gel import REGIMES, bulk_gel_limit, limiting_flux_limit, regime_under_gel
from .mean_layer import ProteinDiffusivity, developing_factor, stagnant_factor
from .stagnant_layer import StagnantLayer

GEL_ONSET_WIDTH = 0.01
EXCESS_WIDTH = 1e-3
"""Narrower, since what smoothing leaves of a gel's growth adds up over time."""

THINNEST_GEL = 0.01
"""Its resistance over the membrane's."""

THINNEST_ENTRY = 2.0
"""A developing layer's Sherwood number over the developed one, below which it fills much of the channel."""


def _guessed_gel(name: str, _: float) -> str:
    return f"The flux rests on the gel concentration of {name}, a guess. Fit solutes.{name}.gel_volume_fraction."


@dataclass(frozen=True)
class Layer:
    """The wall at one place. Its mass transfer coefficient is ``uniform + growing / root``, at root = (z/L)^(1/3)."""

    ratios: dict[str, Scalar]
    concentrations: dict[str, Scalar]
    uniform: Scalar
    growing: Scalar


class GelState(NamedTuple):
    """The gel at one place. Of these three, the unknown ``gelling`` gives two, as its negative and its positive part.

    The negative part is ``log_saturation``. In a steady state the positive part is ``resistance``. While a gel grows,
    its resistance is a state in time, and the positive part is ``excess``. Both parts are smoothed.

    Attributes:
        log_saturation: ln of the wall's protein over the gel's.
        resistance: The gel's, over the membrane's.
        excess: The share by which the flux exceeds the critical one.
    """

    log_saturation: Scalar
    resistance: Scalar
    excess: Scalar

    @classmethod
    def of(cls, gelling: Scalar, growing_resistance: Scalar | None) -> "GelState":
        if growing_resistance is None:
            return cls(-positive_part(-gelling, GEL_ONSET_WIDTH), positive_part(gelling, GEL_ONSET_WIDTH), 0.0)
        return cls(-positive_part(-gelling, EXCESS_WIDTH), growing_resistance, positive_part(gelling, EXCESS_WIDTH))


class GelChannel(StagnantLayer):
    """At each place, the flux J and the gel's resistance R obey

        J = k(z) ln(phi_wall / phi_bulk)                     the layer; k holds the mean diffusivity across it
        J = (dP(z) - pi_wall) / (eta (R_m + R))              Eq. 33 of the protein paper, with the gel in series
        R >= 0,  phi_wall <= phi_gel,  and one of the two is an equality

    The last line is met by one unknown that may take either sign, ``gelling``: see ``GelState``.

    The membrane's law is solved once, for the wall's mean composition and the pressure behind the gel. The local flux
    departs from it by the local pressure and the local osmotic pressure.
    """

    citation = "Protein film and gel: after Aguirre-Montesdeoca et al., J. Membr. Sci. 578 (2019) 111"
    needs = frozenset({PROTEIN_WITH_IONS})
    carries = needs | {CHARGE}
    profile_tables = ("channel",)
    stalled_below = 1e-6
    grows_gel = True
    has_constant_diffusivity: ClassVar[bool] = False

    @classmethod
    def mesh_points(cls, table: Channel, numerics: Numerics) -> int:
        return RADAU_POINTS * numerics.film_elements * (RADAU_POINTS * numerics.channel_elements + 1)

    @cached_property
    def _is_plain(self) -> bool:
        """A given coefficient is the protein's own, whatever its concentration."""
        return self.has_constant_diffusivity or self.channel.mass_transfer_coefficient is not None

    @cached_property
    def _develops(self) -> bool:
        flow = self.point.flow
        return self.follows_flow and flow.duct is not None and not (flow.has_own_constants or self._is_plain)

    @cached_property
    def _grows(self) -> bool:
        return self._develops or (self.channel.outlet_film_thickness is not None and not self._is_plain)

    @cached_property
    def _lead(self) -> str:
        """The protein whose Peclet number is the unknown."""
        return self.reference if self.reference in self.proteins.species else next(iter(self.proteins.species))

    def build(self) -> None:
        block = self.block
        self.donnan = DonnanWall(self)
        self.proteins = self.donnan.proteins
        self._transfer = {
            name: self.define("transfer", "Mean mass transfer coefficient", self.coefficient(name), name, unit="um/s")
            for name in self.solutes
        }
        self.weights = {1.0: 1.0}
        if self._grows or self.point.pressure_drop is not None:
            elements = self.setup.numerics.channel_elements
            if self.point.deposit.gel:
                elements += 1  # A growing gel's edge moves upstream.
            self.weights = {s: 3 * s**2 * w for s, w in radau_rule(elements).items()}
        block.log_membrane_pressure = Var(initialize=0.0, doc="ln of the pressure behind the gel, over the mean")
        self._add_places()
        self._add_mean_wall()
        if self.setup.law.holds_proteins:
            self._add_limiting_flux()

    @property
    def acidity(self) -> Acidity:
        return self.donnan.step

    @property
    def stalling_pressure(self) -> Scalar:
        """The osmotic pressure without the small solutes that pass."""
        return self.point.wall.osmotic_pressure - self.point.permeate.osmotic_pressure

    @cached_property
    def membrane_pressure(self) -> Scalar:
        behind_gel = self.point.pressure * exp(self.block.log_membrane_pressure)
        return self.define("membrane_pressure", "Pressure across the membrane, behind the gel", behind_gel, unit="bar")

    @cached_property
    def _diffusivity(self) -> ProteinDiffusivity:
        return ProteinDiffusivity(self.proteins, self.define.within("diffusion"))

    def _layer(self, block: Block, peclet: Scalar, passages: Mapping[str, Scalar]) -> Layer:
        define, flow, transfer = self.define.on(block), self.point.flow, self._transfer[self._lead]
        ratios = {}
        for name, passage in passages.items():
            ratio = 1 / mass_transfer.bulk_over_wall(passage, peclet * transfer / self._transfer[name])
            ratios[name] = define("wall_ratio", "Wall over bulk concentration", ratio, name)
        concentrations = self.proteins.concentrations(ratios)
        if self._is_plain:
            return Layer(ratios, concentrations, transfer, 0.0)
        rise = log(self.proteins.fraction(concentrations) / self.proteins.volume_fraction)
        rise = define("rise", "ln of the wall's over the bulk's volume fraction", rise)
        factor, diffusivity = (
            stagnant_factor(self._diffusivity, rise, define.within("stagnant")),
            self.diffusivity(self._lead),
        )
        if not self._grows:
            return Layer(ratios, concentrations, factor * transfer, 0.0)
        if not self._develops:
            return Layer(ratios, concentrations, 0.0, factor * diffusivity / self.channel.outlet_film_thickness)
        block.developing = Block()
        elements = 2 * self.setup.numerics.film_elements
        laminar = developing_factor(block.developing, self._diffusivity, rise, elements, define.on(block.developing))
        length: Scalar = self.channel.length
        laminar *= (diffusivity**2 * flow.shear_rate / (3 * length)) ** (1 / 3)
        turbulent = factor * flow.turbulent_sherwood(diffusivity) * diffusivity / flow.diameter
        return Layer(ratios, concentrations, flow.turbulence * turbulent, (1 - flow.turbulence) * laminar)

    def _pressure(self, root: float) -> Scalar:
        mean, drop = self.point.pressure, self.point.pressure_drop
        return mean if drop is None else mean + drop * (0.5 - root**3)

    def _add_places(self) -> None:
        block, point, places = self.block, self.point, list(self.weights)
        block.peclet = Var(places, initialize=0.0, doc="Flux over the mass transfer coefficient")
        block.gelling = Var(places, initialize=-2.0, doc="ln of the share of the gel, or else the gel's resistance")
        block.drive = Var(places, initialize=1.0, doc="Local flux over that of pure water")
        growing = point.deposit.gel
        self.gel = {s: GelState.of(block.gelling[s], growing(s) if growing else None) for s in places}
        block.place = Block(places)
        passages = {
            name: self.define("passage", "Real passage: the permeate over the wall", point.real_passage(name), name)
            for name in self.proteins.species
        }
        self.layers = {s: self._layer(block.place[s], block.peclet[s], passages) for s in places}
        block.transport = Constraint(
            places,
            rule=lambda b, s: (
                b.peclet[s] * (self.layers[s].uniform + self.layers[s].growing / s) / point.water_flux
                == self.setup.ramp.polarization * b.drive[s] / (1 + self.gel[s].excess)
            ),
            doc="The layer carries back what the flux brings",
        )
        block.gel_limit = Constraint(
            places,
            rule=lambda _, s: log(self.proteins.gel_share(self.layers[s].concentrations)) == self.gel[s].log_saturation,
            doc="The wall is at most a gel",
        )
        mean = self.proteins.colloid_pressure({name: point.wall.concentration(name) for name in passages})
        mean = self.define("mean_colloid_pressure", "Mean colloid pressure at the mean wall", mean, unit="bar")
        fluidity = self.medium.water_viscosity / point.permeate.viscosity

        def local_flux(_: Block, s: float) -> Scalar:
            osmotic = self.setup.ramp.osmosis * (self.proteins.colloid_pressure(self.layers[s].concentrations) - mean)
            surplus = fluidity * (self._pressure(s) - self.membrane_pressure - osmotic) / point.pressure
            return block.drive[s] * (1 + self.gel[s].resistance) == point.flux / point.water_flux + surplus

        block.local_flux = Constraint(places, rule=local_flux, doc="Darcy's law through the gel and the membrane")
        block.mean_flux = Constraint(
            expr=point.flux / point.water_flux == sum(w * block.drive[s] for s, w in self.weights.items()),
            doc="Mean flux over the length",
        )

    def _gelling(self, root: float) -> Scalar:
        """What results report: the gel's resistance where there is a gel, and else ln of the wall's saturation."""
        gel, own = self.point.deposit.gel, self.block.gelling[root]
        return Expr_if(own <= -GEL_ONSET_WIDTH, own, gel(root)) if gel else own

    def resistance_per_permeate(self, specific_resistance: Scalar | None) -> Scalar:
        """The gel's resistance over the membrane's, per permeate and area, if all the protein that is
        brought stayed.
        """
        return self._resistance_per_thickness(specific_resistance) * self._bulk_over_gel

    def growth(self, root: float, specific_resistance: Scalar | None) -> Scalar:
        """The growth of the gel's resistance over the membrane's, per time."""
        flux = self.block.drive[root] * self.point.water_flux
        (log_saturation, gel, excess), rise = self.gel[root], -log(self._bulk_over_gel)
        # Below the critical flux a gel wears away, for as long as there is one.
        excess += log_saturation / rise * gel / (abs(gel) + THINNEST_GEL)
        thickening = fouling.gel_growth(flux, rise, excess)
        return self._resistance_per_thickness(specific_resistance) * thickening

    @cached_property
    def _bulk_over_gel(self) -> Scalar:
        return self.proteins.gel_share(self.proteins.concentrations())

    def _resistance_per_thickness(self, specific_resistance: Scalar | None) -> Scalar:
        if specific_resistance is None:
            lead = self.proteins.species[self._lead]
            specific_resistance = fouling.carman_kozeny(2 * sphere_radius(lead.volume), lead.gel_fraction)
        return specific_resistance / self.setup.resistance

    def _add_mean_wall(self) -> None:
        """Weighted with the permeate that each place gives."""
        point, ratios = self.point, {}
        shares = {s: w * positive_part(self.block.drive[s], 1e-4) for s, w in self.weights.items()}
        for name in self.proteins.species:
            mean = sum(share * self.layers[s].ratios[name] for s, share in shares.items()) / sum(shares.values())
            ratios[name] = log(mean) + point.dilation
        for name in self.donnan.small:
            peclet = self.setup.ramp.polarization * point.flux / self._transfer[name]
            film = (
                1.0 if self.setup.law.holds_proteins else mass_transfer.bulk_over_wall(point.real_passage(name), peclet)
            )
            ratios[name] = self.donnan.log_ratio(name) - log(film)
        self.block.mean_wall = Constraint(
            self.solutes,
            rule=lambda _, name: point.block.log_polarization[name] == ratios[name],
            doc="Mean wall over the length",
        )

    def _add_limiting_flux(self) -> None:
        block = self.block.gel = Block()
        block.peclet = Var(initialize=0.0, doc="Peclet number at which the wall gels")
        layer = self._gel = self._layer(block, block.peclet, dict.fromkeys(self.proteins.species, 0.0))
        short = 0.9 * (1 - self.setup.ramp.osmosis) * log(self._bulk_over_gel)  # A cold start begins with a thin layer.
        share = self.proteins.gel_share(layer.concentrations)
        block.is_gel = Constraint(expr=log(share) == short, doc="The wall is a gel")
        limiting = block.peclet * (layer.uniform + 1.5 * layer.growing)
        self.limiting_flux = self.define("limiting_flux", "Limiting flux with gel everywhere", limiting, unit="um/s")

    @cached_property
    def _highest_gelling(self) -> Scalar:
        return reduce(larger, map(self._gelling, self.weights))

    @cached_property
    def _coverage(self) -> Scalar:
        """``gelling`` is taken as linear between the places, and as constant before the first."""
        gelling = [(s**3, self._gelling(s)) for s in self.weights]
        covered = gelling[0][0] * Expr_if(gelling[0][1] <= 0, 0, 1)
        for (start, before), (end, after) in pairwise(gelling):
            covered += (end - start) * (larger(before, 0) + larger(after, 0)) / (abs(before) + abs(after) + 1e-12)
        return covered

    def summary(self) -> Summary:
        summary = super().summary() | self.donnan.summary()
        summary |= {
            "gel_coverage": self._coverage,
            "gel_margin": -self._highest_gelling,
            "gel_resistance": larger(self._gelling(1.0), 0) * self.setup.resistance,
        }
        if not self.setup.law.holds_proteins:
            return summary
        critical = self.block.gel.peclet * (self._gel.uniform + self._gel.growing)
        gel_pressure = self.proteins.colloid_pressure(self._gel.concentrations)
        stage = regime_under_gel(self.point.flux, self.limiting_flux)
        return summary | {
            "regime": Category(Expr_if(self._highest_gelling <= 0, 0, stage), REGIMES),
            "limiting_flux": self.limiting_flux,
            "critical_flux": critical,
            "critical_pressure": gel_pressure + critical * self.point.permeate.viscosity * self.setup.resistance,
            "gel_osmotic_pressure": gel_pressure,
        }

    def limits(self) -> Iterator[Limit]:
        yield from super().limits()
        proteins, flow = self.proteins, self.point.flow
        yield bulk_gel_limit(self._bulk_over_gel, upper=0.995, near=0.03)
        for name, species in proteins.species.items():
            is_given = species.given.gel_volume_fraction is not None or species.given.gel_concentration is not None
            if not (is_given or species.entry.is_papers_protein):
                yield Limit("gel guess", self._highest_gelling, partial(_guessed_gel, name), upper=0.0)
        if self._develops and flow.duct:
            entry = flow.entry_sherwood(self.diffusivity(self._lead)) / flow.duct.developed
            words = "The protein's layer fills much of the channel. The model takes it as thin, so the flux is too low."
            yield Limit("thin layer", entry, lambda _: words, lower=THINNEST_ENTRY)
        if self.setup.law.holds_proteins and not self.point.deposit.gel:
            yield limiting_flux_limit(self.setup.ramp.polarization * self.point.flux, self.limiting_flux)

    def profiles(self) -> Profiles:
        rows = [
            {
                "position": s**3,
                "pressure": self._pressure(s),
                "flux": self.block.drive[s] * self.point.water_flux,
                "volume_fraction": self.proteins.fraction(layer.concentrations),
                "gel_resistance": larger(self._gelling(s), 0) * self.setup.resistance,
            }
            for s, layer in self.layers.items()
        ]
        return {"channel": rows if len(rows) > 1 else [rows[0] | {"position": 0.0}, rows[0]]}


class ClassicGelChannel(GelChannel):
    """The gel model with a constant Fick diffusivity and one mean coefficient: under gel, J = k ln(c_gel / c)."""

    citation = "Gel polarization: Blatt, Dravid, Michaels and Nelsen, in Membrane Science and Technology (1970) 47"
    has_constant_diffusivity = True
