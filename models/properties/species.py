"""A solute's constants as the laws need them: the library's, changed by the user's settings."""

from dataclasses import dataclass
from typing import Any

from porewise.data.schema.solution import Titration
from porewise.data.solutes import Calibration, Entry, sphere_radius

from ..physics import mass_transfer, sugars, water
from ..physics.smooth import Scalar

DIFFUSIVITY_TEMPERATURE = water.FREEZING_POINT + 25
"""Where the diffusivities of the library and of users hold."""


@dataclass(frozen=True)
class Species:
    """``volume`` holds ``water_in_volume`` waters. ``hydration`` is the water that activities count as bound."""

    entry: Entry
    molar_mass: Scalar
    particles: Scalar
    volume: Scalar
    water_in_volume: Scalar
    hydration: Scalar
    stokes_radius: Scalar
    cap_radius: Scalar
    half_length: Scalar
    ion_radii: tuple[Scalar, ...]
    gel_fraction: Scalar
    titration: Titration | None
    calibration: Calibration | None
    has_given_volume: bool
    is_users: bool

    @property
    def kind(self) -> str:
        return self.entry.kind

    @property
    def mean_radius(self) -> Scalar:
        return (self.cap_radius + self.half_length) / 2


def first_given(*choices: Any) -> Any:
    return next((choice for choice in choices if choice is not None), None)


def _radius_from(diffusivity: Scalar) -> Scalar:
    temperature = DIFFUSIVITY_TEMPERATURE
    return mass_transfer.stokes_einstein(temperature, water.viscosity(temperature), diffusivity)


def _stokes_radius(entry: Entry, given: Any, molar_mass: Scalar) -> Scalar:
    if given.stokes_radius is not None or given.diffusivity is not None:
        return _radius_from(given.diffusivity) if given.stokes_radius is None else given.stokes_radius
    if entry.kind == "salt":  # Nernst and Hartley: a 1:1 salt has the harmonic mean of its ions' diffusivities.
        return sum(map(_radius_from, entry.ion_diffusivities)) / 2
    known = _radius_from(entry.diffusivity) if entry.diffusivity else entry.stokes_radius
    return known * (molar_mass / entry.molar_mass) ** (1 / 3) if known else sugars.stokes_radius(molar_mass)


def _shape(entry: Entry, given: Any, volume: Scalar, stokes_radius: Scalar) -> tuple[Scalar, Scalar]:
    """Cap radius and half length. A round solute whose size is known only by its Stokes radius has that radius."""
    if given.cap_radius is not None:
        return given.cap_radius, first_given(given.half_length, given.cap_radius)
    if entry.cap_radius and entry.half_length and entry.rings > 1:
        growth = (volume / entry.molar_volume) ** (1 / 3)
        return entry.cap_radius * growth, entry.half_length * growth
    by_volume = given.molar_volume is not None or (entry.kind == "sugar" and given.stokes_radius is None)
    radius = sphere_radius(volume) if by_volume or entry.kind == "protein" else stokes_radius
    return radius, radius


def make_species(entry: Entry, given: Any, physics: Any) -> Species:
    """``given`` and ``physics`` are tables, or views of them with variables."""
    molar_mass = first_given(given.molar_mass, entry.molar_mass)
    scale = molar_mass / entry.molar_mass
    volume = first_given(given.molar_volume, entry.molar_volume * scale)
    calibration = entry.calibration if physics.properties == "calibrated" else None
    water_in_volume = first_given(given.hydration_number, entry.hydration_number * scale)
    per_ring = physics.hydration_number if entry.rings else None
    hydration = first_given(
        given.hydration_number,
        None if per_ring is None else per_ring * entry.rings * scale,
        calibration and calibration.bound_water * molar_mass,
        water_in_volume,
    )
    stokes_radius = _stokes_radius(entry, given, molar_mass)
    cap_radius, half_length = _shape(entry, given, volume, stokes_radius)
    ions = [_radius_from(diffusivity) for diffusivity in entry.ion_diffusivities]
    return Species(
        entry=entry,
        molar_mass=molar_mass,
        particles=first_given(given.particles, entry.particles),
        volume=volume,
        water_in_volume=water_in_volume,
        hydration=hydration if physics.hydration and entry.kind != "protein" else 0.0,
        stokes_radius=stokes_radius,
        cap_radius=cap_radius,
        half_length=half_length,
        ion_radii=tuple(ion * stokes_radius * 2 / sum(ions) for ion in ions),
        gel_fraction=first_given(given.gel_volume_fraction, entry.gel_volume_fraction),
        titration=given.titration or entry.titration,
        calibration=calibration,
        has_given_volume=given.molar_volume is not None,
        is_users=given.molar_mass is not None,
    )
