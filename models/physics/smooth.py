"""Smooth stand-ins for kinks and for 0/0."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from pyomo.environ import Expr_if, sqrt, tanh

Scalar: TypeAlias = Any
"""A float, or a Pyomo expression without units."""


def positive_part(x: Scalar, width: float = 1e-3) -> Scalar:
    """``max(x, 0)``, which it exceeds by ``width / 2`` at zero and by ``width**2 / (4 |x|)`` further out."""
    return 0.5 * (x + sqrt(x**2 + width**2))


def mean_decay(peclet: Scalar) -> Scalar:
    """``(1 - exp(-Pe)) / Pe`` for Pe >= 0, to 1e-7. Written with tanh, which loses no digits near zero."""
    half = 0.5 * peclet + 5e-8
    return 1 / (half + half / tanh(half))


def polynomial(coefficients: Sequence[Scalar], x: Scalar) -> Scalar:
    """Horner's scheme. The constant term comes first."""
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = coefficient + x * total
    return total


def share(part: Scalar, whole: Scalar) -> Scalar:
    """``part / whole``, and zero where there is nothing to share."""
    return Expr_if(whole > 0, part / (whole + 1e-100), 0.0)
