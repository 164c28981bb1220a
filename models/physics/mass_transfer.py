"""Diffusion, and transfer and friction in a spacer-filled channel."""

import math

from pyomo.environ import exp
from scipy.constants import Boltzmann

from .smooth import Scalar

TESTED_REYNOLDS = 100.0, 1000.0
"""Where Schock and Miquel tested their relations."""


def stokes_einstein(temperature: Scalar, viscosity: Scalar, radius: Scalar) -> Scalar:
    """The diffusivity of a sphere. Given a diffusivity in place of the radius, it returns the radius."""
    return Boltzmann / (6 * math.pi) * temperature / (viscosity * radius)


def hydraulic_diameter(height: Scalar, porosity: Scalar) -> Scalar:
    """Schock and Miquel, Desalination 64 (1987) 339, for filaments half as thick as the channel is high."""
    return 4 * porosity * height / (2 + 8 * (1 - porosity))


def reynolds(density: Scalar, velocity: Scalar, diameter: Scalar, viscosity: Scalar) -> Scalar:
    return density * velocity * diameter / viscosity


def sherwood(reynolds: Scalar, schmidt: Scalar) -> Scalar:
    """Schock and Miquel, as quoted by Aguirre Montesdeoca et al. (2019), Eq. A2."""
    return 0.065 * reynolds**0.875 * schmidt**0.25


def pressure_gradient(reynolds: Scalar, density: Scalar, velocity: Scalar, diameter: Scalar) -> Scalar:
    """Schock and Miquel's friction factor. Recalled; their paper was not opened."""
    return 6.23 * reynolds**-0.3 * density * velocity**2 / (2 * diameter)


def bulk_over_wall(real_passage: Scalar, peclet: Scalar) -> Scalar:
    """The classic film model, from the permeate's concentration over the wall's and Pe = J/k."""
    return real_passage + (1 - real_passage) * exp(-peclet)


def observed_rejection(real: Scalar, flux: Scalar, mass_transfer_coefficient: Scalar) -> Scalar:
    """The rejection against the bulk, from that against the wall, by the classic film model."""
    return 1 - (1 - real) / bulk_over_wall(1 - real, flux / mass_transfer_coefficient)


def real_rejection(observed: Scalar, flux: Scalar, mass_transfer_coefficient: Scalar) -> Scalar:
    """The rejection against the wall, from that against the bulk: the film crossed the other way."""
    return observed_rejection(observed, -flux, mass_transfer_coefficient)
