"""A membrane point: a film joined to a membrane law by the wall's composition and the fluxes."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

from pyomo.environ import Block, Var, exp, units

from porewise.data.display import FLUX, PRESSURE
from porewise.data.schema.membrane import Numerics

from ..limits import Limit
from ..physics import water
from ..physics.smooth import Scalar, share
from ..properties.liquid import Liquid
from ..properties.medium import Medium
from ..properties.ranges import composition_limits
from ..settings import magnitude

Summary = dict[str, Any]
"""Nested tables of Scalars, under result keys."""

Profiles = dict[str, list[dict[str, Any]]]
"""Tables as lists of rows. A cell is a Scalar or a name."""

HIGHEST_PRESSURE = 1e8


@dataclass(frozen=True)
class Word:
    """A result that is one of a few words, picked by an expression's value."""

    index: Scalar
    words: tuple[str, ...]


class Part:
    """A film or a membrane law at one point. ``build`` adds its equations to ``block``."""

    citation: ClassVar[str] = ""

    def __init__(self, block: Block, point: "Point") -> None:
        self.block, self.point, self.setup = block, point, point.setup
        self.medium, self.keep = self.setup.medium, self.setup.medium.keep
        self.membrane, self.channel = self.setup.membrane, self.setup.channel
        self.solutes = list(self.medium.species)
        self.build()

    def build(self) -> None:
        """Add one equation per solute. A law adds one more, for the flux."""

    def summary(self) -> Summary:
        return {}

    def limits(self) -> Iterator[Limit]:
        return iter(())

    def profiles(self) -> Profiles:
        return {}


class Film(Part):
    """Determines ``point.wall_ratio``."""

    sets_flux: ClassVar[bool] = False
    """Whether the film finds the flux itself, in the law's place."""

    stalled_below: ClassVar[float] = 1e-4
    """The share of the pure water flux below which nothing permeates. What is left there comes from smoothing."""


@dataclass
class Setup:
    """What the points of one unit share. The ramps, from ``osmosis`` on, are 1; a cold start raises them from 0."""

    medium: Medium
    membrane: Any
    channel: Any
    numerics: Numerics
    osmosis: Scalar
    polarization: Scalar
    friction: Scalar
    film: type[Film]
    law: type[Part]
    _shared: dict[Hashable, Any] = field(default_factory=dict)

    def shared(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """Something that is the same at every point, made at the first."""
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]

    @cached_property
    def resistance(self) -> Scalar:
        membrane = self.membrane
        if membrane.resistance is not None:
            return membrane.resistance
        measured_at = membrane.permeability_temperature
        viscosity = self.medium.water_viscosity if measured_at is None else water.viscosity(measured_at)
        return self.medium.keep(1 / (membrane.permeability * viscosity))

    @cached_property
    def permeability(self) -> Scalar:
        """To pure water at the medium's temperature."""
        return self.medium.keep(1 / (self.resistance * self.medium.water_viscosity))


class Point:
    """The unknowns are ratios of mole fractions, so that a solute at zero concentration is harmless.

    Attributes:
        wall_ratio: Wall over bulk, by solute.
        passage: Permeate over wall, by solute.
        speed: The cross-flow velocity over that in the channel's table.
    """

    def __init__(self, block: Block, setup: Setup, bulk: Liquid, pressure: Scalar, speed: Scalar = 1.0) -> None:
        self.block, self.setup, self.bulk, self.pressure, self.speed = block, setup, bulk, pressure, speed
        medium, names = setup.medium, list(bulk.x)
        block.flux = Var(initialize=1e-5, bounds=(0, None), units=units.m / units.s, doc="Permeate volume flux")
        block.log_polarization = Var(names, initialize=0.0, doc="ln of wall over bulk mole fraction")
        block.passage = Var(names, initialize=0.5, doc="Permeate over wall mole fraction")
        self.flux, self.passage = magnitude(block.flux), block.passage
        self.water_flux = medium.keep(setup.permeability * pressure)
        self.wall_ratio = {name: medium.keep(exp(block.log_polarization[name])) for name in names}
        self.sieving = {name: medium.keep(self.wall_ratio[name] * self.passage[name]) for name in names}
        self.wall, self.permeate = bulk.nearby(self.wall_ratio), bulk.nearby(self.sieving)
        block.film, block.membrane = Block(), Block()
        self.film = setup.film(block.film, self)
        self.law = setup.law(block.membrane, self)

    def side(self, outlet: str) -> Liquid:
        return self.permeate if outlet == "permeate" else self.bulk

    def real_passage(self, name: str) -> Scalar:
        """Permeate over wall concentration, per volume."""
        return self.passage[name] * self.wall.molar_volume / self.permeate.molar_volume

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
            "pressure": self.pressure,
            "feed_mass_fraction": self.bulk.total_mass_fraction,
            **self.rejections(),
            "solute_mass_flux": {name: self.mass_flux * permeate.mass_fraction(name) for name in names},
            "purity": {name: share(permeate.mass_fraction(name), permeate.total_mass_fraction) for name in names},
            "osmotic_pressure": self.bulk.osmotic_pressure,
            "wall_osmotic_pressure": self.wall.osmotic_pressure,
            "wall_over_bulk": {n: self.wall_ratio[n] * self.bulk.molar_volume / self.wall.molar_volume for n in names},
        }
        return own | self.film.summary() | self.law.summary()

    def profiles(self) -> Profiles:
        return self.film.profiles() | self.law.profiles()

    def limits(self) -> Iterator[Limit]:
        yield from self.film.limits()
        yield Limit(
            "stall",
            self.flux / self.water_flux,
            lambda osmotic: (
                "the pressure does not overcome the osmotic pressure of the retained solutes, so nothing permeates. "
                f"The liquid's osmotic pressure is {PRESSURE.text(osmotic)}"
            ),
            lower=self.film.stalled_below,
            fatal=True,
            shown=self.bulk.osmotic_pressure,
            near=0.02,
        )
        yield Limit(
            "pressure",
            self.pressure,
            lambda flux: f"more than {FLUX.text(flux)} would take over {PRESSURE.text(HIGHEST_PRESSURE)}",
            upper=HIGHEST_PRESSURE,
            fatal=True,
            shown=self.flux,
        )
        yield Limit(
            "permeate",
            self.permeate.free_water,
            lambda _: "the membrane passes too little water, on balance, to carry the solutes that it passes",
            lower=0.01,
            upper=1 + 1e-6,
            fatal=True,
            near=0.2,
        )
        yield from composition_limits(self.wall, "at the membrane")
        yield from self.law.limits()
