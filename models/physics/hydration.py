"""Hydration: bound water is no solvent (Aguirre Montesdeoca et al., J. Membr. Sci. 580 (2019) 161).

Amounts are per mole of solution. ``particles`` counts solute molecules and ions, and ``free_water`` the unbound water.
"""

from pyomo.environ import log

from .smooth import Scalar


def activity_coefficient(free_water: Scalar, particles: Scalar) -> Scalar:
    """Eq. 6, the same for every solute."""
    return 1 / (free_water + particles)


def log_water_activity(free_water: Scalar, particles: Scalar) -> Scalar:
    """Eq. 20. As two logarithms, it is undefined wherever no free water is left, and has no second branch there."""
    return log(free_water) - log(free_water + particles)


def osmotic_pressure(log_activity: Scalar, molar_energy: Scalar, water_volume: Scalar) -> Scalar:
    """Eq. 21. ``molar_energy`` is RT."""
    return -molar_energy / water_volume * log_activity
