"""The published laws for water and alcohol (Nguyen et al., J. Membr. Sci. 601 (2020) 117907)."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from porewise.data.errors import InputError

from .pore_theory import Effects, thickness_over_porosity
from .smooth import Scalar, polynomial, positive_part

TABULATED_WATER_VISCOSITY = 1.005
"""mPa s at 20 degC, in Table 2."""


def virial_concentration(concentration: Scalar, excluded_volume: Scalar) -> Scalar:
    """The osmotic pressure over RT, Eq. 17."""
    return concentration * (1 + excluded_volume * concentration / 2)


def log_relative_viscosity(concentration: Scalar, table: Sequence[Sequence[float]]) -> Scalar:
    """The polynomial through water and Table 3's mixtures (mol/L, mPa s). It levels off a tenth beyond the last."""
    molarity, viscosity = np.array(table).T
    slopes = np.log(viscosity / TABULATED_WATER_VISCOSITY) / molarity
    coefficients = np.linalg.solve(np.vander(molarity, increasing=True), slopes).tolist()
    end = 1.1 * float(molarity[-1])
    held = 1e-3 * concentration - positive_part(1e-3 * concentration - end, 0.01) + positive_part(-end, 0.01)
    return held * polynomial(coefficients, held)


def mixed_solubility_parameter(parts: Iterable[tuple[Scalar, Scalar]]) -> Scalar:
    """Eq. 21, from each solvent's volume and solubility parameter."""
    volumes, parameters = zip(*parts)
    return sum(volume * parameter for volume, parameter in zip(volumes, parameters)) / sum(volumes)


def fedors_solubility_parameter(groups: Iterable[tuple[float, float, float]]) -> float:
    """A solubility parameter by Fedors' sum over groups (Nguyen et al. 2020, Eq. 22).

    Args:
        groups: For each kind of group, its count, its cohesion energy in J/mol, and its volume in m3/mol.

    Returns:
        The solubility parameter, in Pa^0.5.

    Raises:
        InputError: Unless the energies and the volumes each add up to a positive number.

    Examples:
        >>> from porewise.models import fedors_solubility_parameter
        >>> propane = [(2, 4710, 33.5e-6), (1, 4940, 16.1e-6)]  # Two CH3 and one CH2.
        >>> round(fedors_solubility_parameter(propane))
        13145
    """
    energy, volume = sum((count * np.array(group) for count, *group in groups), np.zeros(2))
    if not (energy > 0 and volume > 0):
        raise InputError("groups must add up to a positive cohesion energy and a positive volume.")
    return math.sqrt(energy / volume)


class Swelling(NamedTuple):
    pore_radius: float
    thickness_over_porosity: float


def swelling(reflection: float, solute_radius: float, resistance: float) -> Swelling:
    """The pores that explain a reflection coefficient and a hydraulic resistance (Nguyen et al. 2020, Eqs. 14 and 24).

    Args:
        reflection: The solute's reflection coefficient.
        solute_radius: Its Stokes radius, in m.
        resistance: The membrane's hydraulic resistance, in 1/m.

    Returns:
        A named tuple of ``pore_radius`` and ``thickness_over_porosity``, both in m.

    Raises:
        InputError: Unless the reflection lies between 0 and 1, and the other two are positive.

    Examples:
        >>> from porewise.models import swelling
        >>> pores = swelling(reflection=0.64, solute_radius=0.31e-9, resistance=3.6e13)
        >>> round(1e9 * pores.pore_radius, 2)  # nm
        0.46
    """
    if not (0 < reflection < 1 and solute_radius > 0 and resistance > 0):
        raise InputError("reflection must lie between 0 and 1, and solute_radius and resistance must be positive.")
    roots = (Effects(wall_friction=False).reflection(Polynomial([0, 1])) - reflection).roots()
    (ratio,) = (float(root.real) for root in roots if root.imag == 0 and 0 < root.real < 1)
    return Swelling(solute_radius / ratio, thickness_over_porosity(resistance, solute_radius / ratio))
