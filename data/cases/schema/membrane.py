"""The tables that describe a membrane point: ``[membrane]``, ``[channel]``, ``[operation]`` and ``[numerics]``."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .base import (
    Diffusivity,
    Duration,
    Flux,
    Fraction,
    Gap,
    Invalid,
    Length,
    Pressure,
    Radius,
    SolutePermeability,
    Table,
    Temperature,
    Thickness,
    TransferCoefficient,
    Velocity,
    default,
    plain,
    quantity,
    table_for,
)
from .implied import completed
from .listing import Listing
from .ratings import CUTOFF_SOLUTES, Datasheet
from .solution import Acidity

OsmoticDifference = Literal["reflected", "full"]

ChargeDensity = Annotated[float, quantity("mol/m^3", "-50 mol/m^3", lower=-math.inf, plausible=(0, 2e4))]

Expansion = Annotated[float, quantity("1/K", "0.004 1/K", lower=-0.013, upper=0.039, open_lower=False)]
"""Within these bounds a radius stays positive from 0 to 100 degC."""

ActivationEnergy = Annotated[float, quantity("J/mol", "25 kJ/mol", lower=-5e4, upper=2e5, open_lower=False)]

PERMEABILITIES = 0.005 / 3.6e11, 1e4 / 3.6e11
"""From below any reverse osmosis membrane to beyond any ultrafilter: 0.005 to 10,000 L/(m2 h bar)."""

_NO_PERMEABILITY = (
    'is missing. Give the flux of pure water for each bar, like "5 LMH/bar"; a cutoff does not set it. Or give the '
    "resistance, a datasheet, or the name of one of the library's membranes."
)


class Membrane(Table):
    """The keys that every membrane law shares. ``porewise.models`` exports it as ``MembraneTable``.

    A law's table is a subclass that adds its own keys, for ``register_law``. A dict holds one value per solute.
    Give one of ``permeability``, ``resistance`` and ``datasheet``.

    Attributes:
        model: The name of the law.
        permeability: Pure water's flux over the pressure.
        permeability_temperature: At which that holds, and any permeability to a solute. Without it, it holds at the
            feed's temperature.
        resistance: The hydraulic resistance.
        datasheet: A vendor's test, from which the permeability follows.
        max_temperature: The highest that the membrane stands.
        max_pressure: The same, if it is known.
        min_pH: The lowest, if it is known.
        max_pH: The highest, if it is known.

    Raises:
        InputError: From ``read``, for a table that is not valid.

    Examples:
        >>> from typing import Annotated
        >>> from porewise.models import MembraneTable, quantity
        >>> class SieveTable(MembraneTable):
        ...     sieving: dict[str, Annotated[float, quantity("", "0.5", upper=1.0)]]
        >>> SieveTable.read({"model": "sieve", "resistance": "4e13 1/m", "sieving": {"glucose": "25 %"}}).sieving
        {'glucose': 0.25}
    """

    optional_tables: ClassVar[tuple[str, ...]] = ()
    """Those in which a solute may be left out."""

    model: str
    permeability: Annotated[float, quantity("m/(s*Pa)", "2.5 L/(m^2*h*bar)", plausible=PERMEABILITIES)] | None = None
    permeability_temperature: Temperature | None = None
    resistance: Annotated[float, quantity("1/m", "3.6e13 1/m", plausible=(3.6e10, 1e17))] | None = None
    datasheet: Datasheet | None = None
    # The limit of the polyamide membrane in Aguirre Montesdeoca et al., J. Membr. Sci. 580 (2019) 161, Table 2.
    max_temperature: Temperature = default("50 degC")
    max_pressure: Pressure | None = None
    min_pH: Acidity | None = None
    max_pH: Acidity | None = None

    _listing: Listing | None = None

    @property
    def listing(self) -> Listing | None:
        """What it took from a library, if it was given by its name."""
        return self._listing

    @model_validator(mode="after")
    def _one_permeability(self) -> Self:
        if self.datasheet is not None:
            self._check_datasheet(self.datasheet.solute)
        elif self.permeability or self.resistance or not self.implies_permeability:
            if self.permeability is None and self.resistance is None:
                raise Invalid("permeability", _NO_PERMEABILITY)
            self.exactly_one("permeability", "resistance")
        return self

    def _check_datasheet(self, solute: str | None) -> None:
        for key in ("permeability", "resistance", "permeability_temperature"):
            if getattr(self, key) is not None:
                raise Invalid(key, "and datasheet are both given. Keep one of them.")
        tables = self.per_solute()
        if solute in tables.get("solute_permeability", ()):
            raise Invalid(f"solute_permeability.{solute}", "and datasheet are both given. Keep one of them.")

    @property
    def tracer(self) -> str | None:
        """The library's series with which its cut-off was measured, if it has one."""
        return None

    @property
    def is_rated(self) -> bool:
        """Whether a vendor's figures stand in for some of the law's constants."""
        return self.datasheet is not None

    @property
    def finds_charge(self) -> bool:
        """Whether its sheet's test with a salt determines the pores' charge."""
        return False

    def unrated(self) -> Self:
        """The table with first guesses of those constants in their place, and without its ``listing``."""
        return self.model_validate(self._with_guesses(self.written())) if self.is_rated or self.listing else self

    def _with_guesses(self, table: dict[str, Any]) -> dict[str, Any]:
        if (sheet := self.datasheet) is not None:
            table["permeability"] = f"{sheet.permeate_flow / (sheet.area * sheet.pressure)!r} m/(s*Pa)"
            table["permeability_temperature"] = table.pop("datasheet")["temperature"]
            if sheet.solute is not None and "solute_permeability" in table:
                table["solute_permeability"][sheet.solute] = "1 um/s"
        return table

    @property
    def implies_permeability(self) -> bool:
        return False

    @property
    def needs_ions(self) -> bool:
        """Whether the law carries a salt as its ions."""
        return False

    def per_solute(self) -> dict[str, Mapping[str, float]]:
        return {key: value for key, value in self if isinstance(value, Mapping)}


class PorousMembrane(Membrane):
    """A law with a pore radius, for which a cut-off can stand."""

    pore_radius: Radius | None = None
    cutoff: Annotated[float, quantity("kg/mol", "10 kDa", plausible=(0.05, 2000))] | None = None
    pore_expansion: Expansion | None = None
    cutoff_solute: Literal["sugar", "PEG", "dextran", "protein"] | None = None

    @model_validator(mode="after")
    def _radius_or_cutoff(self) -> Self:
        self.exactly_one("pore_radius", "cutoff")
        if self.cutoff_solute and not self.cutoff:
            raise Invalid("cutoff_solute", "goes with a cutoff, not with a pore_radius.")
        return self

    @property
    def tracer(self) -> str | None:
        return CUTOFF_SOLUTES[self.cutoff_solute or "PEG"] if self.cutoff else None

    @property
    def is_rated(self) -> bool:
        return super().is_rated or self.cutoff is not None

    def _with_guesses(self, table: dict[str, Any]) -> dict[str, Any]:
        if table.pop("cutoff", None):
            table.pop("cutoff_solute", None)
            table["pore_radius"] = f"{max(1e-9, 2 * (getattr(self, 'pore_radius_std', None) or 0.0))!r} m"
        return super()._with_guesses(table)


class PoreMembrane(PorousMembrane):
    model: str = "pore"
    shape: Literal["sphere", "mean_radius", "capsule"] = "mean_radius"
    pore_radius_std: Annotated[float, quantity("m", "0.17 nm", open_lower=False)] | None = default("0 nm")
    thickness: Thickness | None = None
    pressure_term: bool = True
    pore_liquid: Literal["consistent", "ideal"] | None = None
    staverman: bool | None = None
    nonideal_pores: bool | None = None
    backflow: bool = False

    @model_validator(mode="after")
    def _spread_below_mean(self) -> Self:
        if self.pore_radius_std is None and not self.cutoff:
            raise Invalid("pore_radius_std", 'is empty. For pores of one size, write "0 nm".')
        if self.pore_radius and self.pore_radius_std and self.pore_radius_std > self.pore_radius:
            raise Invalid("pore_radius_std", "is larger than pore_radius. So wide a spread cannot be solved. Lower it.")
        return self

    def _with_guesses(self, table: dict[str, Any]) -> dict[str, Any]:
        return super()._with_guesses({"pore_radius_std": "0.1 nm"} | table)


class SolutionDiffusionMembrane(Membrane):
    model: str = "solution_diffusion"
    optional_tables = ("neutral_permeability",)

    solute_permeability: dict[str, SolutePermeability] = {}
    neutral_permeability: dict[str, SolutePermeability] = {}
    solute_activation_energy: ActivationEnergy | None = None

    @model_validator(mode="after")
    def _energy_has_a_temperature(self) -> Self:
        if self.solute_activation_energy is not None and not (self.permeability_temperature or self.datasheet):
            raise Invalid(
                "solute_activation_energy", "needs permeability_temperature, at which the permeabilities hold."
            )
        return self


class SpieglerKedemMembrane(SolutionDiffusionMembrane):
    model: str = "spiegler_kedem"
    reflection: dict[str, Fraction] = {}
    osmotic_difference: OsmoticDifference = "reflected"


class ExtendedPoreMembrane(PorousMembrane):
    model: str = "extended_pore"
    thickness_over_porosity: Thickness | None = None
    steric_hindrance: bool = True
    wall_friction: bool = True
    pressure_gradient: bool = True
    osmotic_difference: OsmoticDifference = "reflected"


class DspmDeMembrane(PorousMembrane):
    model: str = "dspm_de"
    optional_tables = ("partition_factor",)

    thickness_over_porosity: Thickness | None = None
    charge_density: ChargeDensity | None = default("0 mol/m^3")
    charge_exponent: Annotated[float, quantity("", "0.8", upper=2.0, open_lower=False)] | None = None
    charge_reference: Annotated[float, quantity("mol/m^3", "10 mol/m^3", plausible=(1e-3, 1e4))] = default("10 mol/m^3")
    pore_dielectric: Annotated[float, quantity("", "45", lower=6.0, upper=88.0, open_lower=False)] | None = None
    partition_factor: dict[str, Annotated[float, quantity("", "2", plausible=(1e-6, 1e6))]] = {}

    @model_validator(mode="after")
    def _charge_is_given_or_found(self) -> Self:
        if self.charge_density is None and not (self.datasheet and self.datasheet.solute):
            raise Invalid("charge_density", 'is empty. For pores without charge, write "0 mol/m^3".')
        return self

    @property
    def finds_charge(self) -> bool:
        return self.charge_density is None

    def _with_guesses(self, table: dict[str, Any]) -> dict[str, Any]:
        guesses = {"charge_density": "-10 mol/m^3", "pore_dielectric": 50} if self.finds_charge else {}
        return super()._with_guesses(guesses | table)

    @property
    def implies_permeability(self) -> bool:
        return self.thickness_over_porosity is not None

    @property
    def needs_ions(self) -> bool:
        return True


class FixedMembrane(Membrane):
    model: str = "fixed"
    rejection: dict[str, Annotated[float, quantity("", "0.9", lower=-1.0, upper=1.0)]] = {}


MEMBRANE_TABLES: dict[str, type[Membrane]] = {
    "pore": PoreMembrane,
    "spiegler_kedem": SpieglerKedemMembrane,
    "solution_diffusion": SolutionDiffusionMembrane,
    "extended_pore": ExtendedPoreMembrane,
    "dspm_de": DspmDeMembrane,
    "retentive": Membrane,
    "fixed": FixedMembrane,
}


def _membrane(table: Any) -> Any:
    """A table that was made by its class, without a feed in view, may still have to be completed."""
    if isinstance(table, Membrane) and table.is_rated and table.listing is None:
        table = plain(table)
    if not isinstance(table, dict):
        return table
    table, listing = completed(table)
    membrane = table_for(MEMBRANE_TABLES, "model", table)
    membrane._listing = listing
    return membrane


AnyMembrane = Annotated[Membrane, BeforeValidator(_membrane)]


class Channel(Table):
    """The keys that every film shares. A film's table may add its own."""

    polarization: str = "maxwell_stefan"
    mass_transfer_coefficient: TransferCoefficient | None = None
    film_thickness: Annotated[float, quantity("m", "30 um", open_lower=False, plausible=(1e-9, 5e-3))] | None = None
    velocity: Velocity | None = None
    feed_flux: Annotated[float, quantity("m/s", "6 L/min/m^2", plausible=(1e-6, 0.1))] | None = None
    spacer_height: Gap | None = None
    spacer_porosity: Annotated[float, quantity("", "0.93", upper=1.0, plausible=(0.2, 1))] | None = None
    height: Gap | None = None
    diameter: Gap | None = None
    stirrer_speed: Annotated[float, quantity("rad/s", "300 rpm", plausible=(0.1, 1000))] | None = None
    cell_diameter: Annotated[float, quantity("m", "44 mm", plausible=(3e-3, 1))] | None = None
    sherwood_coefficient: Annotated[float, quantity("", "0.2", plausible=(1e-4, 100))] | None = None
    reynolds_exponent: Annotated[float, quantity("", "0.6", upper=1.5, open_lower=False)] | None = None
    film_solute: str | None = None
    length: Length | None = None
    outlet_film_thickness: Thickness | None = None
    diffusivity: Diffusivity | None = None

    @model_validator(mode="before")
    @classmethod
    def _velocity_is_no_flow_per_area(cls, table: Any) -> Any:
        """A cassette's feed flow for each area of membrane has the dimension of a velocity."""
        given = table.get("velocity") if isinstance(table, dict) else None
        if not isinstance(given, str) or not re.search(r"\d\s*(m?[lL]\b|LM[HM]|gpm|gfd)", given):
            return table
        raise Invalid("velocity", f"is {given!r}, which is a flow for each area of membrane. Write it as feed_flux.")

    @model_validator(mode="after")
    def _one_film(self) -> Self:
        if self.velocity is not None and self.feed_flux is not None:
            raise Invalid("velocity", "and feed_flux are both given. Keep one of them.")
        if self.film_thickness is not None:
            for other in ("mass_transfer_coefficient", "outlet_film_thickness"):
                if getattr(self, other) is not None:
                    raise Invalid("film_thickness", f"and {other} are both given. Keep one of them.")
        return self

    @model_validator(mode="after")
    def _one_whole_shape(self) -> Self:
        shapes = [key for key in ("spacer_height", "height", "diameter", "stirrer_speed") if getattr(self, key)]
        if len(shapes) > 1:
            raise Invalid(shapes[0], f"and {shapes[1]} are both given. Keep one of them.")
        for key in ("stirrer_speed", "cell_diameter") if self.stirrer_speed or self.cell_diameter else ():
            if getattr(self, key) is None:
                raise Invalid(key, "is missing. It goes with a stirred cell.")
        return self

    @property
    def depth(self) -> Any:
        """A spacer's or a duct's volume for each area of membrane. Both walls of a flat channel are membrane."""
        own: Any = self
        if own.diameter is not None:
            return own.diameter / 4
        return (own.spacer_height * own.spacer_porosity if own.height is None else own.height) / 2

    @property
    def is_duct(self) -> bool:
        """An open slit or tube."""
        return self.height is not None or self.diameter is not None

    @property
    def has_shape(self) -> bool:
        return self.has_spacer or self.is_duct or self.stirrer_speed is not None

    @property
    def has_own_sherwood(self) -> bool:
        return self.sherwood_coefficient is not None and self.reynolds_exponent is not None

    @property
    def has_spacer(self) -> bool:
        is_flowing = self.velocity is not None or self.feed_flux is not None
        return is_flowing and self.spacer_height is not None and self.spacer_porosity is not None

    def with_velocity(self) -> Self:
        """A feed flow for each area of membrane gives the velocity, unless elements have given one."""
        own: Any = self
        if own.feed_flux is None or own.velocity is not None:
            return self
        return self.model_copy(update={"velocity": own.feed_flux * own.length / own.depth})


CHANNEL_TABLES: dict[str, type[Channel]] = dict.fromkeys(("maxwell_stefan", "film", "none"), Channel)

AnyChannel = Annotated[
    Channel, BeforeValidator(lambda table: table_for(CHANNEL_TABLES, "polarization", table, "maxwell_stefan"))
]


class PointTables(Table):
    """A membrane and its channel, as a unit model takes them."""

    membrane: AnyMembrane
    channel: AnyChannel


class Operation(Table):
    pressure: Pressure | None = None
    flux: Flux | None = None
    duration: Duration | None = None

    @model_validator(mode="after")
    def _pressure_or_flux(self) -> Self:
        self.exactly_one("pressure", "flux")
        return self


class Numerics(Table):
    """The solver, and mesh sizes. Each element has three Radau collocation points."""

    solver: Literal["auto", "ipopt"] = "auto"
    pores: Annotated[int, Field(ge=8, le=1000)] = 24
    film_elements: Annotated[int, Field(ge=1, le=100)] = 2
    pore_elements: Annotated[int, Field(ge=1, le=30)] = 4
    channel_elements: Annotated[int, Field(ge=1, le=100)] = 2
    elements: Annotated[int, Field(ge=1, le=200)] = 3
