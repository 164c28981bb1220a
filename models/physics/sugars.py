"""The published laws for sugars (Aguirre Montesdeoca et al., J. Membr. Sci. 580 (2019) 161, Appendix A)."""

import math

from scipy.constants import Boltzmann

from .smooth import Scalar


def stokes_radius(molar_mass: Scalar) -> Scalar:
    """The radius for which Stokes' law gives Sano and Yamamoto's diffusivity, Eq. A5, at every temperature."""
    return Boltzmann * 9.5e13 / (6 * math.pi) * (1e3 * molar_mass) ** (1 / 3)


def log_relative_viscosity(mole_fraction: Scalar, molar_mass: Scalar) -> Scalar:
    """One sugar's term of Eq. A6. The sum over sugars is that equation with the number-average molar mass."""
    return mole_fraction * (162 * molar_mass - 9.842)
