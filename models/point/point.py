"""A membrane point: a film joined to a membrane law by the wall's composition and the fluxes."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar, cast

from pyomo.environ import Block, Constraint, Expr_if, Var, exp, log, units

from porewise.data.cases.schema.membrane import Channel, DspmDeMembrane, ExtendedPoreMembrane, Membrane, Numerics
from porewise.data.display import FLUX, PRESSURE

from ..modelling.intermediates import Intermediates, intermediate
from ..modelling.settings import magnitude
from ..physics import pore_theory, water
from ..physics.smooth import Scalar, share
from ..properties.field import Acidity
from ..properties.liquid import Liquid
from ..properties.medium import Medium, Memo, Mixture
from ..properties.saturation import saturation_indices
from ..properties.speciation import Speciation
from ..properties.species import Trait
from ..solver.compiler.definitions import keep_positive
from ..solver.compiler.twins import mark_as_recurring
from ..solver.limits import Limit
from .crossflow import CrossFlow

STALL, LIMITING_FLUX = "stall", "limiting flux"
"""The topics of two limits whose meaning depends on whether the pressure or the flux is given."""

TOO_LITTLE_WATER = "the membrane would pass more solute than the water that passes with it can dissolve"

HIGHEST_PRESSURE = 1e8
BLOCKED_FROM = 1e4
"""Times the clean membrane's resistance."""

Summary = dict[str, Any]
"""Nested tables of Scalars, under result keys."""

Profiles = dict[str, list[dict[str, Any]]]
"""Tables as lists of rows. A cell is a Scalar or a name."""


@dataclass(frozen=True)
class Category:
    """A result that is one of a few words, picked by an expression's value."""

    index: Scalar
    words: tuple[str, ...]


@dataclass(frozen=True)
class Deposit:
    """What has settled on the membrane at a point.

    Attributes:
        log_resistance: ln of the blocked membrane's resistance over the clean one's. The excess lies in series with it.
        gel: For a gel that is still growing, its resistance over the membrane's at each of the film's places.
    """

    log_resistance: Scalar = None
    gel: Callable[[float], Scalar] | None = None


CLEAN = Deposit()


OneSizePores = ExtendedPoreMembrane | DspmDeMembrane
TableT = TypeVar("TableT", bound=Membrane)


class Submodel(Generic[TableT]):
    """A film or a membrane law at one point. ``build`` adds its equations to ``block``.

    Attributes:
        membrane, channel: The case's tables, with Pyomo expressions in SI units for their numbers.
        define: Names an intermediate on ``block``.
    """

    citation: ClassVar[str] = ""

    carries: ClassVar[frozenset[Trait]] = frozenset()
    """The traits of solutes that it can take. Every submodel takes solutes that have none."""

    needs: ClassVar[frozenset[Trait]] = frozenset()
    """The traits that some solute must have."""

    holds_proteins: ClassVar[bool] = False
    """Of a law: whether it passes no protein at all."""

    holds_small_solutes: ClassVar[bool] = False
    """Of a law: whether it is meant for them, so that their osmotic pressure counts even beside a protein."""

    transports_ions: ClassVar[bool] = False
    """Of a law: whether its own equations keep the permeate neutral, from a neutral liquid at the wall."""

    weak_charge: Scalar = 0.0
    """Of a law: the charge with which weak acids and water's ions cross, in a mole of permeate."""

    profile_tables: ClassVar[tuple[str, ...]] = ()
    """The names in ``profiles``."""

    def __init__(self, block: Block, point: "Point") -> None:
        self.block = block
        self.point = point
        self.setup = point.setup
        self.medium = self.setup.medium
        self.membrane = cast(TableT, self.setup.membrane)
        self.channel = self.setup.channel
        self.define = point.define.on(block)
        self.solutes = list(self.medium.mixture.dissolved)
        self.build()

    @classmethod
    def mesh_points(cls, table: Any, numerics: Numerics) -> int:
        """How many places it resolves for each solute. ``table`` is its own: the channel's or the membrane's."""
        return 1

    @classmethod
    def refusal(cls, mixture: Mixture) -> str | None:
        """A clause on why it cannot take these solutes, beyond what ``carries`` and ``needs`` say."""
        return None

    def build(self) -> None:
        """Add one equation per solute. A law adds one more, for the flux."""

    def summary(self) -> Summary:
        return {}

    def limits(self) -> Iterator[Limit]:
        return iter(())

    def profiles(self) -> Profiles:
        return {}


class Film(Submodel[Membrane]):
    """Determines ``point.block.log_polarization``."""

    sets_flux: ClassVar[bool] = False
    """Whether the film finds the flux itself, in the law's place."""

    grows_gel: ClassVar[bool] = False
    """Whether it can carry a gel that is still growing."""

    stalled_below: ClassVar[float] = 1e-4
    """The share of the pure water flux below which nothing permeates. What is left there comes from smoothing."""

    @classmethod
    def check(cls, channel: Channel, law: type[Submodel], key: str) -> None:
        """Refuse a channel that lacks a key, or a law that the film cannot be joined to. ``key`` is the table's."""

    def join(self, law: Submodel) -> None:
        """Add the equations that need more of the law than the permeate's composition."""

    @property
    def acidity(self) -> Acidity:
        """The pH at the wall, and the forms of the small solutes there."""
        return Speciation.of(self.point.bulk)

    @property
    def stalling_pressure(self) -> Scalar:
        """The osmotic pressure that a refusal quotes when nothing permeates."""
        return self.point.bulk.osmotic_pressure

    @property
    def membrane_pressure(self) -> Scalar:
        """What is left for the membrane itself, behind any deposit."""
        return self.point.pressure

    def coefficient(self, name: str) -> Scalar | None:
        """A solute's mass transfer coefficient, if the film has one."""
        return None


class Ramps(NamedTuple):
    """Factors on five effects. They are 1 in every solution, and a cold start raises them from 0, in this order.

    Without osmosis to hold the flux back, a film would run to any concentration.
    """

    ion_transport: Scalar
    friction: Scalar
    osmosis: Scalar
    polarization: Scalar
    fouling: Scalar


@dataclass
class Setup(Memo):
    """What the points of one unit share. ``given`` is the membrane's table, which other units may share too."""

    medium: Medium
    given: Membrane
    channel: Channel
    numerics: Numerics
    define: Intermediates
    film: type[Film]
    law: type[Submodel]
    ramp: Ramps

    @cached_property
    def membrane(self) -> Membrane:
        """The table with the pores as wide as they are at this temperature."""
        given: Any = self.given
        if getattr(given, "pore_expansion", None) is None:
            return given
        growth = self.define(
            "pore_growth", "Pore radius over that at 25 degC", 1 + given.pore_expansion * (self.medium.celsius - 25)
        )
        sizes = [key for key in ("pore_radius", "pore_radius_std") if hasattr(given, key)]
        return given.model_copy(update={key: getattr(given, key) * growth for key in sizes})

    @cached_property
    def resistance(self) -> Scalar:
        membrane = self.membrane
        if membrane.resistance is not None:
            return membrane.resistance
        if membrane.permeability is None:
            pores = cast(OneSizePores, membrane)
            return pore_theory.resistance(pores.thickness_over_porosity, pores.pore_radius)
        measured_at = membrane.permeability_temperature
        viscosity = self.medium.water_viscosity if measured_at is None else water.viscosity(measured_at)
        resistance = 1 / (membrane.permeability * viscosity)
        return self.define("resistance", "Hydraulic resistance of the clean membrane", resistance, unit="1/pm")

    @property
    def thickness_over_porosity(self) -> Scalar:
        """The thickness over the porosity of a membrane with pores of one radius: as given, or else by Hagen and
        Poiseuille's law.
        """
        pores = cast(OneSizePores, self.membrane)
        if pores.thickness_over_porosity is not None:
            return pores.thickness_over_porosity
        return pore_theory.thickness_over_porosity(self.resistance, pores.pore_radius)

    def bulk_liquid(self, block: Block, mass_fractions: Mapping[str, Scalar]) -> Liquid:
        """The liquid in the channel at the point that ``block`` will hold."""
        define = self.define.on(block).within("bulk")
        named = {name: define("mass_fraction", "Mass fraction", w, name) for name, w in mass_fractions.items()}
        return Liquid.by_mass(self.medium, named, define=define)

    def local_pressure(self, block: Block, pressure: Scalar) -> Scalar:
        return self.define.on(block)("pressure", "Local transmembrane pressure", pressure, unit="bar")

    @intermediate("um/s/bar")
    def permeability(self) -> Scalar:
        """Permeability to pure water at the feed's temperature"""
        return 1 / (self.resistance * self.medium.water_viscosity)


class Point:
    """The unknowns are ratios of mole fractions, so that a solute at zero concentration is harmless.

    Attributes:
        wall_ratio: Wall over bulk, by solute.
        passage: Permeate over wall, by solute.
        sieving: Permeate over bulk, by solute.
        speed: The cross-flow velocity over that in the channel's table.
        applied_pressure: The mean across the membrane. It falls by ``pressure_drop`` from the inlet to the outlet.
        pressure: The same, less what a blocking deposit takes.
    """

    unknowns: Mapping[str, Scalar] = {}
    """Those of the bulk liquid: its pH, and the charges that follow from that."""

    def __init__(
        self,
        block: Block,
        setup: Setup,
        bulk: Liquid,
        pressure: Scalar,
        speed: Scalar = 1.0,
        drop: Scalar = None,
        deposit: Deposit = CLEAN,
        is_whole_channel: bool = True,
    ) -> None:
        """A whole channel has the pressure drop of its flow. Any other point has ``drop``, if its unit gives one."""
        self.is_whole_channel = is_whole_channel
        self.block = block
        self.setup = setup
        self.bulk = bulk
        self.applied_pressure = self.pressure = pressure
        self.deposit = deposit
        self.speed = speed
        self.define = setup.define.on(block)
        self.flow = CrossFlow(setup.channel, bulk, speed, self.define.within("flow"))
        self.has_own_drop = is_whole_channel and self.flow.has_friction
        self.pressure_drop = setup.ramp.friction * self.flow.pressure_drop if self.has_own_drop else drop
        if deposit.log_resistance is not None:
            block.log_pressure_left = Var(initialize=0.0, doc="ln of the pressure behind the deposit, over the applied")
            behind = pressure * exp(block.log_pressure_left)
            self.pressure = self.define("pressure_left", "Pressure left behind the deposit", behind, unit="bar")
        if setup.medium.mixture.is_buffered:
            self.unknowns = Speciation.of(bulk).unknowns
        self._add_unknowns()
        self.permeate = bulk.nearby(self.sieving, self.define.within("permeate"))
        self._add_equations()

    @cached_property
    def wall(self) -> Liquid:
        return self.bulk.nearby(self.wall_ratio, self.define.within("wall"))

    def _add_equations(self) -> None:
        self.block.film, self.block.membrane = Block(), Block()
        mark_as_recurring(self.block.film)
        mark_as_recurring(self.block.membrane)
        self.film = self.setup.film(self.block.film, self)
        self.wall.shared(Acidity, lambda: self.film.acidity)
        self.law = self.setup.law(self.block.membrane, self)
        self.film.join(self.law)
        if self.deposit.log_resistance is not None:
            self._add_deposit()

    def _add_deposit(self) -> None:
        excess = self.setup.resistance * (exp(self.deposit.log_resistance) - 1)
        lost = self.flux * self.permeate.viscosity * excess / self.pressure
        self.block.deposit = Constraint(expr=self.block.log_pressure_left + log(1 + lost) == 0, doc="Darcy's law")

    def _add_unknowns(self) -> None:
        block, define, names = self.block, self.define, self.setup.medium.mixture.dissolved
        block.flux = Var(initialize=1e-5, units=units.m / units.s, doc="Permeate volume flux")
        keep_positive(block.flux)
        block.log_polarization = Var(names, initialize=0.0, doc="ln of wall over bulk mole fraction")
        block.passage = Var(names, initialize=0.5, doc="Permeate over wall mole fraction")
        self.flux, self.passage = magnitude(block.flux), dict(block.passage.items())
        self.water_flux = define(
            "water_flux", "Flux of pure water", self.setup.permeability * self.pressure, unit="um/s"
        )
        self.wall_ratio, self.sieving = dict[str, Scalar](), dict[str, Scalar]()
        for name in names:
            ratio = define("wall_ratio", "Wall over bulk mole fraction", exp(block.log_polarization[name]), name)
            self.wall_ratio[name] = ratio
            self.sieving[name] = define("sieving", "Permeate over bulk mole fraction", ratio * self.passage[name], name)
        for name in (name for name in self.bulk.x if name not in names):
            is_bound = self.bulk.species[name].entry.kind == "bound"
            ratio, sieving = (
                (self._of_proteins(self.wall_ratio), self._of_proteins(self.sieving)) if is_bound else (1, 0)
            )
            self.wall_ratio[name], self.sieving[name], self.passage[name] = ratio, sieving, sieving / ratio
        self.sieving = {name: self.sieving[name] for name in self.bulk.x}

    def _of_proteins(self, ratios: Mapping[str, Scalar]) -> Scalar:
        """The mean by mass."""
        masses = {name: self.bulk.mass_fraction(name) + 1e-30 for name in self.setup.medium.mixture.colloid_charges}
        return sum(mass * ratios[name] for name, mass in masses.items()) / sum(masses.values())

    @intermediate()
    def dilation(self) -> Scalar:
        """ln of the molar volume at the wall over that in the bulk"""
        return log(self.wall.molar_volume / self.bulk.molar_volume)

    def side(self, outlet: str) -> Liquid:
        return self.permeate if outlet == "permeate" else self.bulk

    def real_passage(self, name: str) -> Scalar:
        """Permeate over wall concentration, in the volume that is open to the solute."""
        return self.passage[name] * self.wall.open_volume(name) / self.permeate.open_volume(name)

    def mass_sieving(self, name: str) -> Scalar:
        """Permeate over bulk mass fraction."""
        return self.sieving[name] * self.bulk.molar_mass / self.permeate.molar_mass

    @property
    def mass_flux(self) -> Scalar:
        return self.flux * self.permeate.density

    def rejections(self) -> Summary:
        by_volume = self.bulk.molar_volume / self.permeate.molar_volume
        return {
            "observed_rejection": {name: 1 - ratio * by_volume for name, ratio in self.sieving.items()},
            "observed_rejection_by_mass": {name: 1 - self.mass_sieving(name) for name in self.sieving},
            "observed_rejection_by_mole": {name: 1 - ratio for name, ratio in self.sieving.items()},
            "real_rejection": {name: 1 - self.real_passage(name) for name in self.sieving},
        }

    def summary(self) -> Summary:
        permeate, names = self.permeate, list(self.sieving)
        own = {
            "flux": self.flux,
            "pressure": self.applied_pressure,
            "feed_mass_fraction": self.bulk.total_mass_fraction,
            **self.rejections(),
            "solute_mass_flux": {name: self.mass_flux * permeate.mass_fraction(name) for name in names},
            "purity": {name: share(permeate.mass_fraction(name), permeate.total_mass_fraction) for name in names},
            "osmotic_pressure": self.bulk.osmotic_pressure,
            "wall_osmotic_pressure": self.wall.osmotic_pressure,
            "wall_over_bulk": {n: self.wall_ratio[n] * self.bulk.molar_volume / self.wall.molar_volume for n in names},
        }
        return own | self.channel_pressures() | self.blocking() | self.summary_of_submodels()

    def saturation_indices(self) -> dict[str, Scalar]:
        return saturation_indices(self.wall)

    def summary_of_submodels(self) -> Summary:
        acidity = {"wall_pH": self.film.acidity.pH} if self.setup.medium.mixture.is_buffered else {}
        return self.film.summary() | self.law.summary() | acidity

    def blocking(self) -> Summary:
        return (
            {} if (log_resistance := self.deposit.log_resistance) is None else {"resistance_ratio": exp(log_resistance)}
        )

    def channel_pressures(self) -> Summary:
        if not self.has_own_drop:
            return {}
        return {
            "pressure_drop": self.pressure_drop,
            "inlet_pressure": self.applied_pressure + self.pressure_drop / 2,
            "outlet_pressure": self.applied_pressure - self.pressure_drop / 2,
        }

    def profiles(self) -> Profiles:
        return self.film.profiles() | self.law.profiles()

    def limits(self) -> Iterator[Limit]:
        """Of several fatal limits that are met together, the first is given as the cause."""
        if self.deposit.log_resistance is not None:
            yield Limit(
                "blocked",
                self.deposit.log_resistance,
                lambda _: "the membrane is blocked",
                upper=math.log(BLOCKED_FROM),
                fatal=True,
                near=math.log(BLOCKED_FROM / 30),
            )
        yield from self.film.limits()
        yield from self._stall_limits()
        yield Limit(
            "pressure",
            self.applied_pressure,
            lambda reached: f"more than {FLUX.text(reached)} would take over {PRESSURE.text(HIGHEST_PRESSURE)}",
            upper=HIGHEST_PRESSURE,
            fatal=True,
            shown=self.flux,
        )
        yield Limit(
            "permeate",
            self.permeate.free_water,
            lambda _: TOO_LITTLE_WATER,
            lower=0.01,
            fatal=True,
            near=0.2,
        )
        yield Limit("permeate", self.permeate.water_fraction, lambda _: TOO_LITTLE_WATER, upper=1 + 1e-6, fatal=True)
        yield from self.wall.limits("at the membrane")
        if self.flow.has_friction:
            yield from self.bulk.viscosity_limits("in the channel")
        if self.has_own_drop:
            yield Limit(
                "outlet pressure",
                self.channel_pressures()["outlet_pressure"],
                lambda outlet: (
                    f"The pressure drop leaves {PRESSURE.text(outlet)} across the membrane at the outlet. That takes "
                    "a back pressure on the permeate, some of which then flows back. Lower the velocity."
                ),
                lower=0.0,
            )
        yield from self.law.limits()

    def _stall_limits(self) -> Iterator[Limit]:
        """Where the pressure drop exceeds the mean pressure, it is a likelier cause of a stall than osmosis."""
        by_osmosis = Limit(
            STALL,
            self.flux / self.water_flux,
            lambda osmotic: (
                "the pressure does not overcome the osmotic pressure of the retained solutes, so nothing permeates. "
                f"The liquid's osmotic pressure is {PRESSURE.text(osmotic)}"
            ),
            lower=self.film.stalled_below,
            fatal=True,
            shown=self.film.stalling_pressure,
            near=0.02,
        )
        if self.has_own_drop:
            yield replace(
                by_osmosis,
                topic="stall by friction",
                value=Expr_if(self.pressure_drop <= self.pressure, 1.0, by_osmosis.value),
                describe=lambda drop: (
                    f"the pressure drop along the channel, {PRESSURE.text(drop)} or more, leaves too little at the "
                    "outlet, so nothing permeates on balance. Lower the velocity, or raise the pressure"
                ),
                shown=self.pressure_drop,
            )
        yield by_osmosis
