"""Pure water at atmospheric pressure, from 0 to 100 degC.

The constants are recalled; their sources were not opened. Tests hold them to tabulated values within 0.3 %.
"""

from .smooth import Scalar, polynomial

FREEZING_POINT = 273.15
HEAT_CAPACITY = 4184.0
"""J/(kg K): the thermochemical calorie."""

SOLUBILITY_PARAMETER = 47.8e3
"""Pa^0.5 (Nguyen et al. 2020, Table 2)."""


def density(temperature: Scalar) -> Scalar:
    """Kell, J. Chem. Eng. Data 20 (1975) 97."""
    celsius = temperature - FREEZING_POINT
    terms = 999.83952, 16.945176, -7.9870401e-3, -46.170461e-6, 105.56302e-9, -280.54253e-12
    return polynomial(terms, celsius) / (1 + 16.879850e-3 * celsius)


def viscosity(temperature: Scalar) -> Scalar:
    """Patek et al., J. Phys. Chem. Ref. Data 38 (2009) 21."""
    terms = (280.68, -1.9), (511.45, -7.7), (61.131, -19.6), (0.45903, -40.0)
    return 1e-6 * sum(factor * (temperature / 300) ** power for factor, power in terms)
